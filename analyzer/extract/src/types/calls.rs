//! The calls that are written in a body, with what each calls.

use super::tree::{Body, Callee, ExprKind, FnRef};
use super::{Resolved, Ty, TyKind, Types};
use crate::names::ItemId;
use crate::syntax::Loc;
use sysm_calculus::Name;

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

struct Targets(Resolution, Vec<ItemId>, Option<Name>);

impl Types {
    /// The calls written in an item's body, closures included, in source order.
    pub fn calls(&self, item: ItemId) -> Vec<CallSite> {
        let Some(body) = self.body(item) else { return Vec::new() };
        let sites = body.exprs.iter().filter_map(|expr| {
            let ExprKind::Call { callee, written: Some(written), .. } = &expr.kind else { return None };
            let Targets(resolution, targets, reason) = self.targets(&body, callee);
            let name = |target| {
                self.pointer_method(callee).unwrap_or_else(|| self.public_name(target, self.items[item].krate))
            };
            let mut targets: Vec<String> = targets.into_iter().map(name).collect();
            targets.sort();
            targets.dedup();
            let self_ty = match callee {
                Callee::Fn(function) => self.trait_of(function.item).map(|_| function.args.at(0)),
                _ => None,
            };
            Some(CallSite { name: written.name, loc: written.loc, targets, resolution, reason, self_ty })
        });
        let mut sites: Vec<CallSite> = sites.collect();
        sites.sort_by_key(|site| (site.loc.site.start, site.loc.written.start));
        sites
    }

    /// A raw pointer has no name of its own, so its methods are named with what it points to: `<*mut u8>::add`.
    fn pointer_method(&self, callee: &Callee) -> Option<String> {
        let Callee::Fn(function) = callee else { return None };
        let owner = self.type_of(self.generic_parent(function.item)?).subst(&function.args);
        let is_pointer = matches!(owner.kind(), TyKind::Ptr(..));
        is_pointer.then(|| format!("<{}>::{}", self.display(owner), self.items[function.item].name))
    }

    fn targets(&self, body: &Body, callee: &Callee) -> Targets {
        match callee {
            Callee::Fn(function) => self.function_targets(*function),
            Callee::Value(value, _) => match body[*value].ty.kind() {
                TyKind::FnDef(item, args) => self.function_targets(FnRef { item, args }),
                TyKind::Unknown => {
                    Targets(Resolution::Unknown, Vec::new(), Some("the callee's type is unknown".into()))
                }
                _ => Targets(Resolution::Dispatch, Vec::new(), None),
            },
            Callee::Guess { candidates, .. } => {
                let targets = candidates.iter().map(|candidate| candidate.item).collect();
                Targets(Resolution::Guess, targets, Some("the receiver's type is unknown".into()))
            }
            Callee::Unknown { reason } => Targets(Resolution::Unknown, Vec::new(), Some(*reason)),
        }
    }

    fn function_targets(&self, function: FnRef) -> Targets {
        match self.resolve(function) {
            Resolved::Item(found) => Targets(Resolution::Exact, vec![found.item], None),
            Resolved::Builtin(_) => Targets(Resolution::Exact, vec![function.item], None),
            Resolved::Dyn(_) | Resolved::Generic => Targets(Resolution::Dispatch, self.dispatched(function.item), None),
            Resolved::Unknown(reason) => Targets(Resolution::Guess, vec![function.item], Some(reason)),
        }
    }

    /// A trait's method and, if the trait is the workspace's, the workspace's impls of it.
    fn dispatched(&self, method: ItemId) -> Vec<ItemId> {
        let (items, workspace) = (&self.items, self.items.workspace());
        let own_trait = self.trait_of(method).filter(|&it| workspace.is_member(items[it].krate));
        let impls = own_trait.into_iter().flat_map(|it| self.impls_of(it));
        let members = impls.filter_map(|it| items.member(it, items[method].name, crate::names::Namespace::Value));
        members.chain([method]).collect()
    }
}
