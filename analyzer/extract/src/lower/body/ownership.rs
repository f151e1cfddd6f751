//! Scopes, moves and drops.
//!
//! Where a value is moved on some paths only, it gets a flag in a cell. Which values need one is found by lowering the
//! body without, so that most terms have none.
//!
//! ```ignore
//! let guard = lock.lock();
//! if done { drop(guard) }   // at the end of the scope, a flag says whether `guard` is still to be dropped
//! ```

use super::Lowering;
use super::place::{Base, Place};
use crate::lower::glue::Layout;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use sysm_calculus::{CompKind, Expr, Name, Span};
use sysm_semantics::names::ItemId;
use sysm_semantics::types::Ty;
use sysm_semantics::types::tree::{ExprId, LocalId};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Root {
    Local(LocalId),
    Parameter(usize),
    Temporary(ExprId),
    /// A value that waits for the operands after it.
    Operand(ExprId),
}

/// A field, with its variant if it is an enum's.
pub(in crate::lower) type Part = (Option<ItemId>, Name);

/// A variable or temporary, or a part of one that can be moved out of it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct MovePath {
    pub root: Root,
    pub parts: SmallVec<[Part; 2]>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum ScopeKind {
    Variables,
    Temporaries,
    Both,
}

#[derive(Clone)]
pub(super) struct ScheduledDrop {
    path: MovePath,
    base: Base,
    ty: Ty,
    span: Span,
}

struct Scope {
    kind: ScopeKind,
    owners: Vec<ScheduledDrop>,
}

/// The paths without a flag that have been moved from.
pub(super) type Moved = Vec<MovePath>;

pub(super) struct Ownership {
    scopes: Vec<Scope>,
    pub moved: Moved,
    /// The paths that need a flag. The first `with_flags` of them have one in this pass.
    flagged: Vec<MovePath>,
    with_flags: usize,
    /// The cell of each flag, by its place in `flagged`. It is true while there is a value to drop.
    flags: FxHashMap<usize, Expr>,
    /// Temporaries that live as long as the variables of the `let` that borrows them, with the depth of its scope.
    pub extended: FxHashMap<ExprId, usize>,
    /// The cells of those that are made in a branch.
    pub reserved: FxHashMap<ExprId, Base>,
}

impl MovePath {
    pub fn whole(root: Root) -> MovePath {
        MovePath { root, parts: SmallVec::new() }
    }

    pub fn join(&self, part: Part) -> MovePath {
        MovePath { root: self.root, parts: self.parts.iter().copied().chain([part]).collect() }
    }

    fn contains(&self, inner: &MovePath) -> bool {
        self.root == inner.root && inner.parts.starts_with(&self.parts)
    }
}

impl Ownership {
    pub fn new(flagged: Vec<MovePath>) -> Ownership {
        let (scopes, moved, flags, extended, reserved) = Default::default();
        Ownership { scopes, moved, with_flags: flagged.len(), flagged, flags, extended, reserved }
    }

    /// All the paths that need a flag, if some had none.
    pub fn into_missing_flags(self) -> Option<Vec<MovePath>> {
        (self.flagged.len() > self.with_flags).then_some(self.flagged)
    }

    pub fn depth(&self) -> usize {
        self.scopes.len()
    }

    pub fn owns_anything(&self) -> bool {
        self.scopes.iter().flat_map(|it| &it.owners).any(|it| !self.moved.contains(&it.path))
    }

    /// What has been moved from, of what the outermost `depth` scopes own.
    pub fn moved_within(&self, depth: usize) -> Moved {
        let is_alive = |path: &&MovePath| {
            self.scopes[..depth].iter().flat_map(|it| &it.owners).any(|it| it.path.root == path.root)
        };
        self.moved.iter().filter(is_alive).cloned().collect()
    }

    /// Goes on from where paths with these states meet.
    pub fn meet(&mut self, states: Vec<Moved>) {
        for path in states.iter().flatten() {
            if !states.iter().all(|state| state.contains(path)) && !self.flagged.contains(path) {
                self.flagged.push(path.clone());
            }
        }
        if let Some(first) = states.into_iter().next() {
            self.moved = first;
        }
    }

    fn flags_within<'a>(&'a self, path: &'a MovePath) -> impl Iterator<Item = usize> + 'a {
        (0..self.with_flags).filter(|&at| path.contains(&self.flagged[at]))
    }

    fn flag(&self, path: &MovePath) -> Option<Expr> {
        self.flags.get(&self.flagged[..self.with_flags].iter().position(|it| it == path)?).cloned()
    }

    fn is_owned(&self, path: &MovePath) -> bool {
        self.scopes.iter().flat_map(|scope| &scope.owners).any(|owner| owner.path.contains(path))
    }

    fn is_partly_moved(&self, path: &MovePath) -> bool {
        self.moved.iter().chain(&self.flagged[..self.with_flags]).any(|it| path.contains(it) && it != path)
    }
}

impl Lowering<'_> {
    pub(super) fn enter(&mut self, kind: ScopeKind) {
        self.ownership.scopes.push(Scope { kind, owners: Vec::new() });
    }

    /// Ends the innermost scope, and drops what it owns.
    pub(super) fn leave(&mut self) {
        self.drop_down_to(self.ownership.depth() - 1);
        self.forget_scope();
    }

    /// Ends the innermost scope, whose values have been dropped or moved.
    pub(super) fn forget_scope(&mut self) {
        self.empty_scope();
        self.ownership.scopes.pop();
    }

    fn empty_scope(&mut self) -> Vec<ScheduledDrop> {
        let Ownership { scopes, moved, .. } = &mut self.ownership;
        let owners = scopes.last_mut().map(|scope| std::mem::take(&mut scope.owners)).unwrap_or_default();
        moved.retain(|path| !owners.iter().any(|owner| owner.path.contains(path)));
        owners
    }

    /// Drops what the innermost scope owns, on this path only. Returns it, for [`Lowering::restore_scope`].
    pub(super) fn drop_scope_early(&mut self) -> Vec<ScheduledDrop> {
        self.drop_down_to(self.ownership.depth() - 1);
        self.empty_scope()
    }

    pub(super) fn restore_scope(&mut self, owners: Vec<ScheduledDrop>) {
        if let Some(scope) = self.ownership.scopes.last_mut() {
            scope.owners = owners;
        }
    }

    pub(super) fn scoped(&mut self, lower: impl FnOnce(&mut Self) -> Expr) -> Expr {
        self.enter(ScopeKind::Both);
        let value = lower(self);
        self.leave();
        value
    }

    /// Drops what the scopes from `depth` inwards own, as leaving them does.
    pub(super) fn drop_down_to(&mut self, depth: usize) {
        if !self.out.is_reachable() {
            return;
        }
        let owners: Vec<ScheduledDrop> =
            self.ownership.scopes[depth..].iter().flat_map(|it| &it.owners).cloned().collect();
        let span = self.out.span;
        for owner in owners.into_iter().rev() {
            self.out.span = owner.span;
            self.drop_path(&owner.path, &owner.base, owner.ty);
        }
        self.out.span = span;
    }

    pub(super) fn needs_drop(&self, ty: Ty) -> bool {
        // A model leaves the type of a value open where it does not matter.
        let is_left_open = self.tree.id.is_model && ty.is_unknown();
        !is_left_open
            && self.program.drops().needs_drop(self.program.drops().as_dropped_by(self.tree.id.item, self.args, ty))
    }

    /// Has a value dropped when its scope ends.
    pub(super) fn own(&mut self, path: MovePath, base: Base, ty: Ty) {
        if !self.needs_drop(ty) {
            return;
        }
        for at in self.ownership.flags_within(&path).collect::<Vec<_>>() {
            let flag = self.out.bind_as("live", CompKind::Alloc(Expr::bool(true)));
            self.ownership.flags.insert(at, flag);
        }
        let Ownership { scopes, extended, .. } = &mut self.ownership;
        let innermost = |other| scopes.iter().rposition(|scope| scope.kind != other).unwrap_or(0);
        let depth = match path.root {
            Root::Temporary(expr) => extended.get(&expr).copied().unwrap_or_else(|| innermost(ScopeKind::Variables)),
            Root::Operand(_) => scopes.len() - 1,
            Root::Local(_) | Root::Parameter(_) => innermost(ScopeKind::Temporaries),
        };
        scopes[depth].owners.push(ScheduledDrop { path, base, ty, span: self.out.span });
    }

    /// Takes back a value that was given to the innermost scope.
    pub(super) fn disown(&mut self, root: Root) {
        if let Some(scope) = self.ownership.scopes.last_mut() {
            scope.owners.retain(|owner| owner.path.root != root);
        }
    }

    pub(super) fn mark_moved(&mut self, path: &MovePath) {
        if let Some(flag) = self.ownership.flag(path) {
            self.out.run(CompKind::Store(flag, Expr::bool(false)));
        } else if self.ownership.is_owned(path) && !self.ownership.moved.contains(path) {
            self.ownership.moved.push(path.clone());
        }
    }

    /// Drops what a place holds, before it is given another value.
    pub(super) fn drop_before_assigning(&mut self, place: &Place) {
        if !self.needs_drop(place.ty) {
            return;
        }
        let Some(path) = &place.path else {
            let old = self.load(&place.base);
            return self.out.drop_value(place.ty, old);
        };
        self.drop_path(path, &place.base, place.ty);
        self.ownership.moved.retain(|moved| !path.contains(moved));
        for at in self.ownership.flags_within(path).collect::<Vec<_>>() {
            if let Some(flag) = self.ownership.flags.get(&at).cloned() {
                self.out.run(CompKind::Store(flag, Expr::bool(true)));
            }
        }
    }

    fn drop_path(&mut self, path: &MovePath, base: &Base, ty: Ty) {
        if !self.needs_drop(ty) || self.ownership.moved.contains(path) {
            return;
        }
        let Some(flag) = self.ownership.flag(path) else { return self.drop_what_is_left(path, base, ty) };
        let is_live = self.out.load(flag);
        let outer = self.out.open();
        self.drop_what_is_left(path, base, ty);
        let dropping = self.out.close(outer, Expr::UNIT);
        self.out.when(is_live, dropping);
    }

    fn drop_what_is_left(&mut self, path: &MovePath, base: &Base, ty: Ty) {
        let layout = self.ownership.is_partly_moved(path).then(|| self.program.drops().layout(ty));
        let value = self.load(base);
        match layout {
            Some(Layout::Owner(content)) => self.drop_what_is_left(path, &Base::Value(value), content),
            Some(Layout::Variants(variants)) => {
                let mut arms = Vec::new();
                for (variant, fields) in variants {
                    let outer = self.out.open();
                    for (name, field) in fields {
                        let part = value.clone().field(self.program.repr.field_in(ty, name));
                        self.drop_path(&path.join((variant, name)), &Base::Value(part), field);
                    }
                    arms.extend(self.out.close_variant(outer, variant));
                }
                self.out.case_or_nothing(value, arms);
            }
            // Some of it is gone, and the layout does not say which.
            Some(_) => self.out.maybe(|out| out.drop_value(ty, value)),
            None => self.out.drop_value(ty, value),
        }
    }
}
