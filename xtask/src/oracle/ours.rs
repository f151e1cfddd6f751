//! The calls that the analysis finds in a package.

use super::callee::{Callee, type_name};
use super::compiler::CompilerCall;
use std::collections::BTreeMap;
use std::fmt;
use std::path::Path;
use std::rc::Rc;
use sysm_calculus::Name;
use sysm_semantics::names::{ItemId, Items, matches_wildcards};
use sysm_semantics::types::tree::ExprKind;
use sysm_semantics::types::{Resolution, Resolved, TyKind, Types};
use sysm_syntax::Loc;
use sysm_workspace::{LoadOptions, Workspace};

pub struct OurCall {
    pub file: String,
    pub line: u32,
    name: Name,
    pub resolution: Resolution,
    pub targets: Vec<Callee>,
    /// As [`Callee::self_type`], where it is a struct, an enum or a primitive.
    pub self_type: Option<String>,
    reason: Option<Name>,
}

#[derive(Default)]
pub struct Inferred {
    calls: BTreeMap<(String, u32), Vec<OurCall>>,
    /// The expressions that could not be read, resolved or typed, each with its place.
    pub faults: Vec<String>,
}

impl Inferred {
    /// Of the package, or else of its dependencies whose names match.
    pub fn of(package: &Path, dependencies: &[String]) -> anyhow::Result<Inferred> {
        let options = LoadOptions { manifest_path: Some(package.join("Cargo.toml")), ..LoadOptions::default() };
        let types = Types::new(Rc::new(Items::new(Workspace::load(&options)?)));
        let mut inferred = Inferred::default();
        let workspace = types.items.workspace();
        let is_named = |name: Name| dependencies.iter().any(|pattern| matches_wildcards(pattern, name.as_str()));
        let mut crates: Vec<_> =
            workspace.crates().filter(|&it| !it.is_std() && is_named(workspace.krate(it).name)).collect();
        if dependencies.is_empty() {
            crates = workspace.selected().to_vec();
        }
        for krate in crates {
            // A dependency's files are shown with its folder.
            let folder = workspace.krate(krate).package.folder();
            let package = folder.parent().filter(|_| !dependencies.is_empty()).unwrap_or(folder);
            for item in types.items.descendants(types.items.root(krate)) {
                inferred.add_calls(&types, item, package);
                inferred.add_faults(&types, item, package);
            }
        }
        Ok(inferred)
    }

    fn add_calls(&mut self, types: &Types, item: ItemId, package: &Path) {
        for call in types.calls(item) {
            let Some((file, line)) = place(types, call.loc, package) else { continue };
            let self_type =
                call.self_ty.filter(|ty| matches!(ty.peel_refs().kind(), TyKind::Adt(..) | TyKind::Prim(_)));
            self.calls.entry((file.clone(), line)).or_default().push(OurCall {
                file,
                line,
                name: call.name,
                resolution: call.resolution,
                targets: call.targets.iter().map(|target| Callee::parse(target)).collect(),
                self_type: self_type.map(|ty| type_name(&types.display(ty))),
                reason: call.reason,
            });
        }
    }

    fn add_faults(&mut self, types: &Types, item: ItemId, package: &Path) {
        let Some(body) = types.body(item) else { return };
        let unread = body.exprs.iter().filter_map(|expr| match expr.kind {
            ExprKind::Unknown { reason, .. } => Some((expr.loc, reason.to_string())),
            _ => None,
        });
        let misfits = body.mismatches.iter().map(|it| {
            (it.loc, format!("expected `{}`, found `{}`", types.display(it.expected), types.display(it.found)))
        });
        let implied = body.exprs.iter().flat_map(|expr| expr.kind.implied_calls().into_iter().map(|it| (expr.loc, it)));
        let unresolved = implied.filter_map(|(loc, function)| match types.resolve(function) {
            Resolved::Unknown(reason) => Some((loc, format!("implied call: {reason}"))),
            _ => None,
        });
        let mut faults: Vec<(Loc, String)> = unread.chain(misfits).chain(unresolved).collect();
        // After any other fault, a type that is unknown is no news.
        if faults.is_empty() && types.calls(item).iter().all(|call| call.reason.is_none()) {
            let untyped = body.exprs.iter().find(|expr| expr.ty.has_unknown());
            faults.extend(untyped.map(|expr| (expr.loc, format!("only partly typed: `{}`", types.display(expr.ty)))));
        }
        for (loc, fault) in faults {
            let (file, line) = place(types, loc, package).unwrap_or_default();
            self.faults.push(format!("{file}:{line}: {fault}"));
        }
    }

    pub fn calls(&self) -> impl Iterator<Item = &OurCall> {
        self.calls.values().flatten()
    }

    /// The calls of the same name within the lines of one of the compiler's.
    pub fn near(&self, call: &CompilerCall) -> Vec<&OurCall> {
        let lines = (call.file.clone(), *call.lines.start())..=(call.file.clone(), *call.lines.end());
        self.calls.range(lines).flat_map(|(_, calls)| calls).filter(|it| it.name == call.callee.name.as_str()).collect()
    }
}

/// Where it is written in the package, or else where the macro that holds it is used.
fn place(types: &Types, loc: Loc, package: &Path) -> Option<(String, u32)> {
    [loc.written, loc.site].into_iter().find_map(|span| {
        let file = types.items.sources().file(span.file)?;
        Some((file.path().strip_prefix(package).ok()?.display().to_string(), file.position(span.start).line))
    })
}

impl OurCall {
    pub fn is_resolved(&self) -> bool {
        matches!(self.resolution, Resolution::Exact | Resolution::Dispatch)
    }
}

impl fmt::Display for OurCall {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{:?} `{}`", self.resolution, self.name)?;
        match (self.reason, self.targets.first()) {
            (Some(reason), _) => write!(out, ": {reason}"),
            (None, Some(target)) => write!(out, " {target} {}", self.self_type.as_deref().unwrap_or_default()),
            (None, None) => Ok(()),
        }
    }
}
