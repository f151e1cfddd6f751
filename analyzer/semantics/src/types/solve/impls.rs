//! Finds the impls that may apply to a goal, opening only the crates that the orphan rule allows to hold them.
//!
//! ```ignore
//! impl From<io::Error> for host::Error { .. }
//! // `host::Error: From<io::Error>` is looked for in `host` and std only
//! ```

use super::Solver;
use crate::names::{CrateId, HoleKind, ItemId, Namespace, TypeHead};
use crate::types::{TraitRef, Ty, TyKind, Types};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use std::rc::Rc;
use sysm_calculus::Name;

/// One crate's impls of a trait for types with one head.
#[derive(Default)]
pub(in crate::types) struct CandidateImpls {
    all: Rc<[ItemId]>,
    /// By the head of the trait's first argument, since an error type may have hundreds of `From`.
    by_argument: FxHashMap<TypeHead, Rc<[ItemId]>>,
}

impl Solver<'_> {
    pub(super) fn candidate_impls(&self, goal: TraitRef) -> SmallVec<[Rc<[ItemId]>; 4]> {
        let types = self.types;
        let mut crates: SmallVec<[CrateId; 4]> = SmallVec::new();
        let mut add = |krate: CrateId| {
            let krate = if krate.is_std() { CrateId::CORE } else { krate };
            if !crates.contains(&krate) {
                crates.push(krate);
            }
        };
        add(types.items[goal.item].krate);
        for &arg in goal.args.iter() {
            match types.peel_fundamental(arg).kind() {
                TyKind::Adt(item, _) => add(types.items[item].krate),
                TyKind::Dyn(Some(object)) => add(types.items[object.item].krate),
                TyKind::Var(_) | TyKind::Unknown => add(self.krate),
                _ => {}
            }
        }
        let head = types.head(goal.self_ty());
        let argument = goal.args.get(1).map_or(TypeHead::Any, |&arg| types.head(arg));
        let mut lists = SmallVec::new();
        for krate in crates {
            let impls = types
                .cache
                .trait_impls
                .get_guarded((krate, goal.item, head), || types.index_impls(krate, goal.item, head));
            match argument {
                TypeHead::Any => lists.push(Rc::clone(&impls.all)),
                _ => lists.extend([argument, TypeHead::Any].iter().filter_map(|it| impls.by_argument.get(it).cloned())),
            }
        }
        lists
    }

    pub(super) fn may_match_impl(&self, item: ItemId, goal: TraitRef) -> bool {
        let header = self.types.impl_header(item).trait_ref;
        header.is_some_and(|it| it.args.iter().zip(goal.args.iter()).all(|(&a, &b)| self.may_match(a, b)))
    }

    /// A quick test of a declared type, whose parameters match anything, against a type in a goal.
    pub fn may_match(&self, declared: Ty, actual: Ty) -> bool {
        use TyKind::*;
        match (declared.kind(), self.table.kind(actual)) {
            (Param(_) | Projection(..) | Unknown, _) | (_, Unknown) => true,
            (declared, Var(_)) => self.table.var_kind(actual).is_some_and(|kind| kind.admits(declared)),
            (Adt(a, xs), Adt(b, ys)) => a == b && xs.iter().zip(ys.iter()).all(|(&x, &y)| self.may_match(x, y)),
            (Ref(a, x), Ref(b, y)) | (Ptr(a, x), Ptr(b, y)) => a == b && self.may_match(x, y),
            (Tuple(xs), Tuple(ys)) => xs.len() == ys.len(),
            (Prim(a), Prim(b)) => a == b,
            (Const(_), Param(_)) => true,
            (declared, actual) => std::mem::discriminant(&declared) == std::mem::discriminant(&actual),
        }
    }

    /// Whether a macro that could not be expanded may have written an impl for the goal.
    pub(super) fn may_have_unseen_impl(&self, goal: TraitRef) -> bool {
        goal.args.iter().any(|&arg| self.types.may_have_unseen_impls(self.types.peel_fundamental(arg)))
    }
}

impl Types {
    fn index_impls(&self, krate: CrateId, of_trait: ItemId, head: TypeHead) -> Rc<CandidateImpls> {
        let all = self.items.impls().of_trait(krate, of_trait, head);
        let mut lists: FxHashMap<TypeHead, Vec<ItemId>> = FxHashMap::default();
        for &item in &all {
            let argument = self.impl_header(item).trait_ref.and_then(|header| header.args.get(1).copied());
            let argument = argument.filter(|it| !matches!(it.kind(), TyKind::Param(_) | TyKind::Projection(..)));
            lists.entry(argument.map_or(TypeHead::Any, |it| self.head(it))).or_default().push(item);
        }
        let by_argument = lists.into_iter().map(|(key, list)| (key, list.into())).collect();
        Rc::new(CandidateImpls { all: all.into(), by_argument })
    }

    pub(in crate::types) fn head(&self, ty: Ty) -> TypeHead {
        match ty.kind() {
            TyKind::Adt(item, _) => TypeHead::Item(item),
            TyKind::Dyn(Some(object)) => TypeHead::Item(object.item),
            TyKind::Prim(prim) => self.items.primitive(Name::new(prim.name())).map_or(TypeHead::Any, TypeHead::Item),
            TyKind::Ref(..) => TypeHead::Ref,
            TyKind::Ptr(..) => TypeHead::Ptr,
            TyKind::Slice(_) => TypeHead::Slice,
            TyKind::Array(..) => TypeHead::Array,
            TyKind::Tuple(_) => TypeHead::Tuple,
            TyKind::FnPtr(..) => TypeHead::FnPtr,
            TyKind::Var(_) | TyKind::Unknown | TyKind::Dyn(None) => TypeHead::Any,
            // Only blanket impls apply to the rest, and this head has hardly any others.
            _ => TypeHead::Never,
        }
    }

    /// Whether two impls are one thing written twice. Libraries repeat an impl for `dyn Trait + Send`, which is the
    /// same type here, and std also repeats them for each ABI and each length of an array.
    pub(in crate::types) fn is_duplicate(&self, first: ItemId, second: ItemId) -> bool {
        fn shape(ty: Ty, erases_lengths: bool) -> Ty {
            match ty.kind() {
                TyKind::Param(param) => Ty::new(TyKind::Var(param.index)),
                TyKind::Const(_) if erases_lengths => Ty::new(TyKind::Const(None)),
                _ => ty.map_children(|child| shape(child, erases_lengths)),
            }
        }
        let krate = self.items[first].krate;
        let [one, other] = [first, second].map(|item| {
            let header = self.impl_header(item);
            shape(header.trait_ref.map_or(header.self_ty, |bound| Ty::tuple(&bound.args)), krate.is_std())
        });
        let mut has_object = false;
        one.walk(&mut |ty| {
            has_object |= matches!(ty.kind(), TyKind::Dyn(_));
            true
        });
        one == other && !one.has_unknown() && (krate.is_std() || has_object && !self.items.workspace().is_member(krate))
    }

    /// What is inside the wrappers that the orphan rule looks through.
    pub(super) fn peel_fundamental(&self, mut ty: Ty) -> Ty {
        loop {
            ty = match ty.kind() {
                TyKind::Ref(_, target) => target,
                TyKind::Adt(item, args) if matches!(self.items.std_name(item), Some("Box" | "Pin")) => args.at(0),
                _ => return ty,
            }
        }
    }

    /// The functions and constants of this name in the inherent impls of a type.
    pub(in crate::types) fn inherent_members(&self, ty: Ty, name: Name) -> Rc<[ItemId]> {
        let head = self.head(ty);
        if matches!(head, TypeHead::Any | TypeHead::Never | TypeHead::Ref) {
            return Rc::default();
        }
        self.cache.inherent_members.get_guarded((head, name), || {
            let impls = self.cache.inherent_impls.get_guarded(head, || self.items.impls().inherent(head).into());
            impls.iter().filter_map(|&item| self.items.member(item, name, Namespace::Value)).collect()
        })
    }

    /// Whether the type has a derive with no model, or stands beside a macro call that could not be expanded, or in a crate
    /// whose macros passed a limit.
    pub(in crate::types) fn may_have_unseen_impls(&self, ty: Ty) -> bool {
        let TyKind::Adt(item, _) = ty.kind() else { return false };
        let items = &self.items;
        let is_exposed = || {
            let beside = items.own_holes(items.module_of(items[item].scope()));
            items[item].attrs().iter().any(|attr| !attr.is_understood())
                || beside.iter().any(|hole| !matches!(hole.kind, HoleKind::Derive(_)))
        };
        // A type's own holes are not remembered, since a derive leaves one only when it is expanded.
        !items[item].krate.is_std()
            && (self.cache.unseen_impls.get_guarded(item, is_exposed)
                || !items.own_holes(item).is_empty()
                || items.accounts().is_cut_short(items[item].krate))
    }

    /// Says that a type has no such `member` or impl, and which derive may have made it.
    pub(in crate::types) fn not_found(&self, ty: Ty, member: std::fmt::Arguments<'_>) -> String {
        let holes = match ty.peel_refs().kind() {
            TyKind::Adt(item, _) if !self.items[item].krate.is_std() => self.items.own_holes(item),
            _ => Vec::new(),
        };
        let cause = holes.first().map(|hole| format!(": {}", hole.reason)).unwrap_or_default();
        format!("no {member} was found for `{}`{cause}", self.display(ty))
    }

    /// The impls of a trait in its own crate, the workspace and every crate opened so far.
    pub fn impls_of(&self, trait_item: ItemId) -> Vec<ItemId> {
        let (workspace, home) = (self.items.workspace(), self.items[trait_item].krate);
        let members = workspace.crates().filter(|&krate| workspace.is_member(krate));
        let crates = members.chain(self.items.opened_crates()).chain([home]);
        let mut crates: Vec<_> = crates.map(|krate| if krate.is_std() { CrateId::CORE } else { krate }).collect();
        crates.sort();
        crates.dedup();
        crates.retain(|&krate| home.is_std() || krate == home || workspace.with_dependencies(krate).contains(&home));
        crates.into_iter().flat_map(|krate| self.items.impls().of_trait(krate, trait_item, TypeHead::Any)).collect()
    }
}
