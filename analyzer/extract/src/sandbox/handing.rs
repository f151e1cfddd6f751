//! Closes the interface under handing over: code that trusted code passes or returns to untrusted code.
//!
//! ```ignore
//! pub fn opener() -> Box<dyn Fn(&str)> {       // an interface function
//!     Box::new(|path| remove(path)) }           // so this closure is one too
//! ```

use super::Untrusted;
use super::interfaces::Interfaces;
use crate::lower::Program;
use crate::query::{ItemsExt, is_code, is_open};
use rustc_hash::FxHashSet;
use sysm_calculus::frontend::{DefKind, Owner};
use sysm_calculus::walk::reachable;
use sysm_calculus::{DefId, Span};
use sysm_semantics::names::ItemKind;
use sysm_semantics::types::{Ty, TyKind};

/// Objects of these traits are there to be shown or compared. What they run is judged where untrusted source uses it.
pub(super) const DESCRIPTIVE: &[&str] = &["Any", "Debug", "Display", "Error"];

/// A type can lead to ever larger ones.
pub(super) const MAX_DEPTH: usize = 16;

/// The types that the holder of a value can get at: through pointers, libraries' containers, and `pub` fields.
pub(super) fn accessible(program: &Program, ty: Ty) -> impl Iterator<Item = Ty> + use<> {
    let (types, items) = (&program.types, program.items());
    let parts = |ty: Ty| {
        let mut parts = Vec::new();
        match ty.kind() {
            TyKind::Adt(adt, args) if items.in_workspace(adt) && ty.depth() < MAX_DEPTH => {
                for variant in types.variants(adt) {
                    let is_public = |name| items.is(adt, ItemKind::Enum) || items.is_public_field(variant, name);
                    parts.extend(types.fields(variant, args).into_iter().filter(|it| is_public(it.0)).map(|it| it.1));
                }
            }
            _ if is_code(ty) || is_open(ty) => {}
            kind => kind.for_each_child(|child| parts.push(child)),
        }
        parts
    };
    reachable([ty], parts).into_iter()
}

/// The code, trait objects and open types among those that are [`accessible`].
pub(super) fn exposed(program: &Program, ty: Ty) -> impl Iterator<Item = Ty> + use<> {
    accessible(program, ty).filter(|&ty| is_code(ty) || is_open(ty) && !ty.is_unknown())
}

/// The functions and closures that using a value of this type can run first.
pub(super) fn chosen_by(program: &Program, ty: Ty) -> Vec<DefId> {
    let (first, kind) = (program.defs.uses(ty), |def| program.defs.info(def).kind);
    program.close(&Vec::from_iter(first.iter().copied().filter(|&def| kind(def) == DefKind::Dispatcher)));
    let mut reached = program.calls_through(first, |def| kind(def) == DefKind::Dispatcher);
    reached.retain(|&def| !matches!(kind(def), DefKind::Dispatcher | DefKind::Open(..) | DefKind::Drop));
    reached
}

pub(super) fn close(program: &Program, untrusted: &mut Untrusted, interfaces: &mut Interfaces) {
    let (types, items) = (&program.types, program.items());
    let parameters_of =
        |ty: Ty| exposed(program, ty).filter_map(|it| types.callable(it)).flat_map(|it| it.0.as_slice());
    let mut given: Vec<(Ty, Span)> = Vec::new();
    let source = &untrusted.source;
    for &function in source.bodies.iter().chain(&source.methods).filter(|&&it| items.is(it, ItemKind::Function)) {
        let instances = program.defs.instances(function).into_iter().map(|def| program.defs.info(def));
        let called = instances.filter(|info| matches!(info.kind, DefKind::Function | DefKind::Dispatcher));
        let skipped = types.signature(function).has_self.into();
        let declared = types.signature(function).params.iter().skip(skipped).copied().collect::<Vec<_>>();
        let actual = called.flat_map(|info| info.params.iter().skip(skipped).map(|it| it.ty).collect::<Vec<_>>());
        given.extend(actual.chain(declared).map(|ty| (ty, items[function].loc.site)));
    }
    for &(function, position) in &untrusted.source.parameters {
        let callback = types.signature(function).params.at(position);
        given.extend(parameters_of(callback).map(|&ty| (ty, items[function].loc.site)));
    }

    let (mut seen_types, mut seen_entries) = (FxHashSet::default(), FxHashSet::default());
    loop {
        for (entry, span) in interfaces.entries().into_iter().filter(|(entry, _)| seen_entries.insert(*entry)) {
            let info = program.defs.info(entry);
            given.push((info.output, span));
            for param in info.params.iter().filter(|param| param.name != "self") {
                given.extend(parameters_of(param.ty).map(|&ty| (ty, span)));
                // What it stores behind a `&mut` is handed over too.
                let is_lent = matches!(param.ty.peel_refs().kind(), TyKind::Dyn(_) | TyKind::Param(_));
                given.extend((program.repr.indirections(param.ty) > 0 && !is_lent).then_some((param.ty, span)));
            }
        }
        if given.is_empty() {
            return;
        }
        for (ty, span) in std::mem::take(&mut given) {
            untrusted.returned.add_access(program, ty);
            for held in exposed(program, ty).filter(|&held| seen_types.insert(held)) {
                for def in handed_with(program, held) {
                    if !untrusted.is_written(program, def) && interfaces.add_handed(def, span) {
                        untrusted.add_caller_of_code(program, def);
                    }
                }
            }
        }
    }
}

/// What the holder of a value can run without naming it. The methods of the host's own traits must be named.
fn handed_with(program: &Program, ty: Ty) -> Vec<DefId> {
    let items = program.items();
    match ty.kind() {
        TyKind::Dyn(Some(of)) if !items[of.item].krate.is_std() || items.is_std(of.item, DESCRIPTIVE) => Vec::new(),
        TyKind::Dyn(_) if program.types.callable(ty).is_none() => {
            let is_own = |def: DefId| program.defs.info(def).owner == Some(Owner::Workspace);
            let reached = program.calls_through(chosen_by(program, ty), |def| !is_own(def));
            reached.into_iter().filter(|&it| is_own(it)).collect()
        }
        TyKind::Param(_) | TyKind::Projection(..) | TyKind::Opaque(..) => Vec::new(),
        _ => chosen_by(program, ty),
    }
}
