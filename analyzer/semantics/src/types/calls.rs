//! The calls that are written in a body, with what each calls.
//!
//! ```ignore
//! file.read(buffer);  // exact: `<File as Read>::read`
//! plugin.start();     // dispatch, if `plugin` is a `&dyn Plugin`
//! ```

use super::tree::{Body, Callee, ExprKind, FnRef, Written};
use super::{Resolved, Ty, TyKind, Types};
use crate::names::{ItemId, ItemKind};
use sysm_calculus::Name;
use sysm_syntax::{Loc, apparent_calls};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Resolution {
    Exact,
    Dispatch,
    Guess,
    Unknown,
}

/// A call that is written out in a body.
pub struct CallSite {
    pub name: Name,
    /// Of the name. A call in a macro's definition belongs on the line where it is written.
    pub loc: Loc,
    pub targets: Vec<String>,
    pub resolution: Resolution,
    /// Why it is a guess or unknown.
    pub reason: Option<Name>,
    /// In a call of a trait's method, the type that implements it.
    pub self_ty: Option<Ty>,
}

/// How a callee was resolved, to what, and why no better.
type Targets = (Resolution, Vec<ItemId>, Option<Name>);

impl Types {
    /// The calls written in an item's body, closures included, in source order. Those of a module, trait or impl are
    /// the ones in its code that could not be read.
    pub fn calls(&self, item: ItemId) -> Vec<CallSite> {
        let mut sites = Vec::new();
        if let Some(body) = self.body(item) {
            for expr in &body.exprs {
                match &expr.kind {
                    ExprKind::Call { callee, written: Some(name), .. } => sites.push(site(self, &body, callee, *name)),
                    ExprKind::Unknown { reason, operands } if operands.is_empty() => {
                        let loc = if std::ptr::eq(expr, &body[body.value]) { self.items[item].loc } else { expr.loc };
                        sites.extend(unread_calls(self, loc, *reason));
                    }
                    _ => {}
                }
            }
        } else if matches!(self.items[item].kind, ItemKind::Module | ItemKind::Trait | ItemKind::Impl) {
            for hole in self.items.own_holes(item) {
                sites.extend(unread_calls(self, hole.loc, Name::new(&hole.reason)));
            }
        }
        sites.sort_by_key(|site| (site.loc.site.start, site.loc.written.start));
        sites
    }
}

fn unread_calls(types: &Types, loc: Loc, reason: Name) -> impl Iterator<Item = CallSite> {
    let (resolution, reason) = (Resolution::Unknown, Some(reason));
    let site = move |name, loc| CallSite { name, loc, targets: Vec::new(), resolution, reason, self_ty: None };
    apparent_calls(types.items.sources(), loc).into_iter().map(move |call| site(call.name, call.loc))
}

fn site(types: &Types, body: &Body, callee: &Callee, written: Written) -> CallSite {
    let (resolution, targets, reason) = callee_targets(types, body, callee);
    let user = types.items[body.id.item].krate;
    let name = |target| method_of_unnamed(types, callee).unwrap_or_else(|| types.public_name(target, user));
    let mut targets: Vec<String> = targets.into_iter().map(name).collect();
    targets.sort();
    targets.dedup();
    let self_ty = match callee {
        Callee::Fn(function) => types.trait_of(function.item).map(|_| function.args.at(0)),
        _ => None,
    };
    CallSite { name: written.name, loc: written.loc, targets, resolution, reason, self_ty }
}

/// The inherent methods of types that have no stable path of their own, spelt as rustc spells them:
/// `<*mut u8>::add`, `<(dyn Any + 'static)>::is`, `AtomicU8::load`.
fn method_of_unnamed(types: &Types, callee: &Callee) -> Option<String> {
    let Callee::Fn(function) = callee else { return None };
    let inherent = types.items.generic_parent(function.item).filter(|_| types.trait_of(function.item).is_none())?;
    let owner = types.type_of(inherent).subst(&function.args);
    let name = types.items[function.item].name;
    match owner.kind() {
        TyKind::Ptr(..) => Some(format!("<{}>::{name}", types.display(owner))),
        TyKind::Dyn(_) => Some(format!("<({} + 'static)>::{name}", types.display(owner))),
        TyKind::Adt(item, args) if types.items.std_name(item) == Some("Atomic") => {
            let content = match args.at(0).kind() {
                TyKind::Prim(prim) => prim.name(),
                _ => "ptr",
            };
            Some(format!("{}{}{}::{name}", types.items.path(item), content[..1].to_uppercase(), &content[1..]))
        }
        _ => None,
    }
}

fn callee_targets(types: &Types, body: &Body, callee: &Callee) -> Targets {
    match callee {
        Callee::Fn(function) => function_targets(types, *function),
        Callee::Value(value, _) => match body[*value].ty.kind() {
            TyKind::FnDef(item, args) => function_targets(types, FnRef { item, args }),
            TyKind::Unknown => (Resolution::Unknown, Vec::new(), Some("the callee's type is unknown".into())),
            _ => (Resolution::Dispatch, Vec::new(), None),
        },
        Callee::Guess { candidates, .. } => {
            let targets = candidates.iter().map(|candidate| candidate.item).collect();
            (Resolution::Guess, targets, Some("the receiver's type is unknown".into()))
        }
        Callee::Unknown { reason } => (Resolution::Unknown, Vec::new(), Some(*reason)),
    }
}

fn function_targets(types: &Types, function: FnRef) -> Targets {
    match types.resolve(function) {
        Resolved::Item(found) => (Resolution::Exact, vec![found.item], None),
        Resolved::Builtin(_) => (Resolution::Exact, vec![function.item], None),
        Resolved::Dyn(_) | Resolved::Generic => (Resolution::Dispatch, dispatched(types, function.item), None),
        Resolved::Unknown(reason) => (Resolution::Guess, vec![function.item], Some(reason)),
    }
}

/// A trait's method and, if the trait is the workspace's, the workspace's impls of it.
fn dispatched(types: &Types, method: ItemId) -> Vec<ItemId> {
    let (items, workspace) = (&types.items, types.items.workspace());
    let own_trait = types.trait_of(method).filter(|&it| workspace.is_member(items[it].krate));
    let impls = own_trait.into_iter().flat_map(|it| types.impls_of(it));
    let members = impls.filter_map(|it| items.member(it, items[method].name, crate::names::Namespace::Value));
    members.chain([method]).collect()
}
