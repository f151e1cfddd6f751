//! Patterns: testing a place against one, and binding its variables.
//!
//! ```ignore
//! match request { Request::Read(path) if allowed(&path) => serve(path), _ => refuse() }
//! let Some(key) = key else { return };
//! ```

use super::Lowering;
use super::closure::UseKind;
use super::jumps::Destination;
use super::ownership::{MovePath, Root};
use super::place::{Base, Place};
use crate::fold;
use crate::lower::glue::Layout;
use crate::query::ItemsExt;
use sysm_calculus::ensure_sufficient_stack;
use sysm_calculus::{CompKind, Expr, Literal, Name, Op, Pattern, Tag};
use sysm_semantics::names::ItemId;
use sysm_semantics::types::Mutability;
use sysm_semantics::types::tree::{self, Arm, ExprId, LocalId, Pat, PatKind};

#[derive(Clone, Copy)]
pub(super) struct Alternative<'t> {
    /// Without one, anything matches.
    pub pat: Option<&'t Pat>,
    pub guard: Option<ExprId>,
}

impl<'t> Alternative<'t> {
    pub const REST: Alternative<'static> = Alternative { pat: None, guard: None };

    pub fn of(pat: &'t Pat) -> Alternative<'t> {
        Alternative { pat: Some(pat), guard: None }
    }
}

/// How each variable is bound, in order. Those behind a reference are left out unless `through_references`.
fn bindings(pat: &Pat, through_references: bool) -> Vec<(LocalId, Option<Mutability>)> {
    let (mut found, mut pending) = (Vec::new(), vec![pat]);
    while let Some(pat) = pending.pop() {
        match pat.kind {
            PatKind::Bind { local, by_ref, .. } if found.iter().all(|&(other, _)| other != local) => {
                found.push((local, by_ref))
            }
            PatKind::Deref(_) if !through_references => continue,
            _ => {}
        }
        pending.extend(Vec::from_iter(pat.parts()).into_iter().rev());
    }
    found
}

/// Whether the pattern borrows a part of the very value that it is matched against.
pub(super) fn borrows(pat: &Pat) -> bool {
    bindings(pat, false).iter().any(|(_, by_ref)| by_ref.is_some())
}

pub(super) fn borrows_mutably(pat: &Pat) -> bool {
    bindings(pat, false).iter().any(|&(_, by_ref)| by_ref == Some(Mutability::Mut))
}

/// The pattern behind the references and `@` bindings that this one starts with.
fn head(mut pat: &Pat) -> &Pat {
    while let PatKind::Deref(inner) | PatKind::Bind { sub: Some(inner), .. } = &pat.kind {
        pat = inner;
    }
    pat
}

type Bound = Vec<(LocalId, Expr)>;

impl Lowering<'_> {
    /// Runs `body` with the position of the first alternative that matches. It does not bind the pattern's variables.
    pub(super) fn select(
        &mut self,
        place: &Place,
        alternatives: &[Alternative],
        body: &mut dyn FnMut(&mut Self, usize) -> Expr,
    ) -> Expr {
        let simple = |it: &Alternative| {
            it.pat.map_or(Some(Pattern::Otherwise), |pat| self.simple(pat)).filter(|_| it.guard.is_none())
        };
        if let Some(patterns) = alternatives.iter().map(simple).collect() {
            return self.select_by_case(place, alternatives, patterns, body);
        }
        self.labelled(Destination::Chosen, |this| {
            for (at, alternative) in alternatives.iter().enumerate() {
                if at + 1 == alternatives.len() && alternative.pat.is_none() {
                    return if this.out.is_reachable() { body(this, at) } else { Expr::UNIT };
                }
                let try_it = |this: &mut Self| {
                    alternative.pat.into_iter().for_each(|pat| this.test(pat, place.clone()));
                    if let (Some(pat), Some(guard)) = (alternative.pat, alternative.guard) {
                        this.lend(pat, place.clone());
                        this.require(guard, true);
                    }
                };
                // Only a guard can own anything, and `body` may end the innermost scope.
                if alternative.guard.is_some() {
                    this.try_alternative(|this| {
                        try_it(this);
                        body(this, at)
                    });
                } else if this.out.is_reachable() {
                    this.labelled(Destination::Next, |this| {
                        try_it(this);
                        let value = body(this, at);
                        this.jump(Destination::Chosen, value)
                    });
                }
            }
            this.out.end(CompKind::Stuck)
        })
    }

    fn select_by_case(
        &mut self,
        place: &Place,
        alternatives: &[Alternative],
        mut patterns: Vec<Pattern>,
        body: &mut dyn FnMut(&mut Self, usize) -> Expr,
    ) -> Expr {
        if let Some(last) = patterns.iter().position(|pattern| *pattern == Pattern::Otherwise) {
            patterns.truncate(last + 1);
        }
        let first = match (patterns.first(), alternatives.first().and_then(|it| it.pat)) {
            (None, _) => return self.out.end(CompKind::Stuck),
            (Some(Pattern::Otherwise), _) | (_, None) => return body(self, 0),
            (_, Some(first)) => first,
        };
        if let [_, rest @ Pattern::Otherwise] = patterns.as_mut_slice() {
            *rest = self.complement(head(first));
        }
        let tested = self.head_place(first, place.clone());
        let value = self.read(&tested);
        let mut fork = self.fork();
        let mut arms = Vec::new();
        for (at, pattern) in patterns.into_iter().enumerate() {
            arms.push((pattern, self.branch(&mut fork, |this| body(this, at))));
        }
        self.rejoin(fork);
        self.out.case(value, arms)
    }

    /// The one arm of a `Case` that tests all of a pattern, if there is one.
    fn simple(&self, pat: &Pat) -> Option<Pattern> {
        match &head(pat).kind {
            _ if self.is_irrefutable(pat) => Some(Pattern::Otherwise),
            &PatKind::Literal(written) => fold::literal(written).map(Pattern::Literal),
            PatKind::Adt { variant, fields } if fields.iter().all(|(_, field)| self.is_irrefutable(field)) => {
                (!self.program.repr.is_pointer(self.program.items().adt_of(*variant)))
                    .then(|| self.program.repr.variant_pattern(*variant))
            }
            _ => None,
        }
    }

    /// The patterns that an arm is tried with. Its guard runs once for each alternative that matches.
    pub(super) fn tries<'t>(&mut self, arm: &'t Arm) -> Vec<&'t Pat> {
        if arm.guard.is_none() || !self.may_match_twice(&arm.pat) {
            return vec![&arm.pat];
        }
        if let PatKind::Or(all) = &arm.pat.kind
            && !all.iter().any(|it| self.may_match_twice(it))
        {
            return all.iter().collect();
        }
        self.out.assume(Name::new("a guard under nested alternatives runs at most twice, on what the first binds"));
        vec![&arm.pat; 2]
    }

    fn may_match_twice(&self, pat: &Pat) -> bool {
        let tests = pat.parts().map(|it| self.simple(it).filter(|it| *it != Pattern::Otherwise));
        let tests = if let PatKind::Or(_) = pat.kind { tests.collect() } else { Vec::new() };
        (0..tests.len()).any(|at| tests[at].is_none() || tests[..at].contains(&tests[at]))
            || pat.parts().any(|it| ensure_sufficient_stack(|| self.may_match_twice(it)))
    }

    /// What matches where this pattern's outermost test fails.
    fn complement(&self, pat: &Pat) -> Pattern {
        match pat.kind {
            PatKind::Literal(tree::Literal::Bool(value)) => Pattern::Literal(Literal::Bool(!value)),
            PatKind::Adt { variant, .. } => match self.program.types.variants(self.program.items().adt_of(variant))[..]
            {
                [first, second] => self.program.repr.variant_pattern(if first == variant { second } else { first }),
                _ => Pattern::Otherwise,
            },
            _ => Pattern::Otherwise,
        }
    }

    fn variant_of_enum(&self, variant: ItemId) -> Option<ItemId> {
        (self.program.items().adt_of(variant) != variant).then_some(variant)
    }

    fn is_irrefutable(&self, pat: &Pat) -> bool {
        let is_tested = match pat.kind {
            PatKind::Wild | PatKind::Bind { .. } | PatKind::Deref(_) | PatKind::Tuple(_) => false,
            PatKind::Adt { variant, .. } => self.variant_of_enum(variant).is_some(),
            _ => true,
        };
        !is_tested && pat.parts().all(|child| ensure_sufficient_stack(|| self.is_irrefutable(child)))
    }

    fn head_place(&mut self, mut pat: &Pat, mut place: Place) -> Place {
        while let PatKind::Deref(inner) | PatKind::Bind { sub: Some(inner), .. } = &pat.kind {
            if let PatKind::Deref(_) = pat.kind {
                let ty = self.ty(inner.ty);
                place = self.dereference(place, ty);
            }
            pat = inner;
        }
        place
    }

    /// Visits the patterns directly inside one, each with its place. Alternatives are not visited.
    fn for_each_part(&mut self, pat: &Pat, place: &Place, mut visit: impl FnMut(&mut Self, &Pat, Place)) {
        let variant = if let PatKind::Adt { variant, .. } = pat.kind { self.variant_of_enum(variant) } else { None };
        for (at, child) in pat.parts().enumerate() {
            if let PatKind::Wild = child.kind {
                continue;
            }
            let ty = self.ty(child.ty);
            let part = match &pat.kind {
                PatKind::Adt { fields, .. } | PatKind::Tuple(fields) => {
                    let whole = Place { ty: self.ty(pat.ty), ..place.clone() };
                    self.field(whole, variant, fields[at].0, ty)
                }
                PatKind::Deref(_) => self.dereference(place.clone(), ty),
                PatKind::Slice { before, rest, after }
                    if let Base::Value(all) = &place.base
                        && let parts = [before.len(), rest.iter().len(), after.len()]
                        && let Some(found) = self.out.matched(place.ty, all.clone(), at, parts) =>
                {
                    Place { base: Base::Value(found), ty, path: None, ..place.clone() }
                }
                PatKind::Slice { .. } | PatKind::Unknown(_) => self.somewhere_in(place.clone(), Vec::new(), ty),
                PatKind::Or(_) => return,
                _ => place.clone(),
            };
            ensure_sufficient_stack(|| visit(self, child, part));
        }
    }

    /// Goes on only if the pattern matches, and otherwise to the next alternative.
    pub(super) fn test(&mut self, pat: &Pat, place: Place) {
        if self.is_irrefutable(pat) {
            return;
        }
        let outermost = match &pat.kind {
            PatKind::Or(alternatives) => return self.test_any(alternatives, &place),
            PatKind::Wild | PatKind::Bind { .. } | PatKind::Deref(_) | PatKind::Tuple(_) => Some(Pattern::Otherwise),
            &PatKind::Adt { variant, .. } => match self.variant_of_enum(variant) {
                None => Some(Pattern::Otherwise),
                Some(_) if self.program.repr.is_pointer(self.program.items().adt_of(variant)) => None,
                Some(variant) => Some(self.program.repr.variant_pattern(variant)),
            },
            &PatKind::Literal(written) => fold::literal(written).map(Pattern::Literal),
            &PatKind::Const(constant) if self.program.contents().compares_structurally(place.ty) => {
                let (value, constant) = (self.read(&place), self.constant(constant));
                return self.require_true(Expr::Op(Op::Eq, vec![value, constant]));
            }
            PatKind::Const(_) | PatKind::Slice { .. } | PatKind::Range | PatKind::Unknown(_) => None,
        };
        match outermost {
            Some(Pattern::Otherwise) => {}
            Some(pattern) => {
                let (value, mut fork) = (self.read(&place), self.fork());
                let matched = self.branch(&mut fork, |_| Expr::UNIT);
                let failed = self.branch(&mut fork, |this| this.jump(Destination::Next, Expr::UNIT));
                self.rejoin(fork);
                self.out.case(value, vec![(pattern, matched), (self.complement(pat), failed)]);
            }
            None => {
                self.read(&place);
                let matches = self.out.any(Vec::new());
                self.require_true(matches);
            }
        }
        self.for_each_part(pat, &place, Self::test);
    }

    fn test_any(&mut self, alternatives: &[Pat], place: &Place) {
        let all: Vec<Alternative> = alternatives.iter().map(Alternative::of).chain([Alternative::REST]).collect();
        let matches = self.select(place, &all, &mut |_, at| Expr::bool(at < alternatives.len()));
        self.require_true(matches);
    }

    /// Declares the variables of a pattern that is known to match.
    pub(super) fn bind(&mut self, pat: &Pat, place: Place) {
        let mut bound = Vec::new();
        self.extract(pat, place, true, &mut bound);
        bound.into_iter().for_each(|(local, value)| self.declare(local, value));
    }

    /// Lets a guard see the variables of a pattern, before anything is moved into them.
    fn lend(&mut self, pat: &Pat, place: Place) {
        let mut bound = Vec::new();
        self.extract(pat, place, false, &mut bound);
        self.locals.extend(bound.into_iter().map(|(local, value)| (local, Base::Value(value))));
    }

    /// Declares variables that are given their values later.
    pub(super) fn declare_empty(&mut self, pat: &Pat) {
        for (local, _) in bindings(pat, true) {
            self.declare_as(local, Expr::UNIT, true);
            self.mark_moved(&MovePath::whole(Root::Local(local)));
        }
    }

    fn extract(&mut self, pat: &Pat, place: Place, moves: bool, bound: &mut Bound) {
        let is_emptied = moves && self.is_emptied(pat, &place);
        match &pat.kind {
            &PatKind::Bind { local, by_ref, .. } => {
                let value = match by_ref {
                    Some(_) if self.is_bound_to_read(pat, &place) => self.read(&place),
                    Some(mutability) => self.borrow(&place, mutability),
                    None if moves && self.is_bound_to_read(pat, &place) => self.take_to_read(&place),
                    None if moves => self.take(&place),
                    None => self.read(&place),
                };
                bound.push((local, value));
            }
            PatKind::Or(alternatives) => return self.extract_any(pat, alternatives, &place, moves, bound),
            _ => {}
        }
        if !bindings(pat, true).is_empty() {
            self.for_each_part(pat, &place, |this, part, place| this.extract(part, place, moves && !is_emptied, bound));
        }
        if is_emptied {
            self.note_use(&place, UseKind::Move);
            self.give_up(&place);
        }
    }

    /// Whether the pattern moves out all that there is to drop, so that the place counts as moved as a whole.
    fn is_emptied(&mut self, pat: &Pat, place: &Place) -> bool {
        let is_record = matches!(pat.kind, PatKind::Adt { .. } | PatKind::Tuple(_));
        let is_temporary = place.path.as_ref().is_some_and(|path| !matches!(path.root, Root::Local(_)));
        let moves_something = |this: &mut Self| {
            bindings(pat, false).into_iter().any(|(local, by_ref)| {
                let ty = this.ty(this.tree[local].ty);
                by_ref.is_none() && this.needs_drop(ty)
            })
        };
        let is_enum = matches!(pat.kind, PatKind::Adt { variant, .. } if self.variant_of_enum(variant).is_some());
        is_record
            && self.needs_drop(place.ty)
            && (is_temporary || is_enum && moves_something(self))
            && self.leaves_nothing(pat)
    }

    fn leaves_nothing(&mut self, pat: &Pat) -> bool {
        let ty = self.ty(pat.ty);
        let (variant, fields) = match &pat.kind {
            _ if !self.needs_drop(ty) => return true,
            PatKind::Bind { by_ref, .. } => return by_ref.is_none(),
            PatKind::Adt { variant, fields } if !self.program.drops().drop_acts(ty) => {
                (self.variant_of_enum(*variant), fields)
            }
            PatKind::Tuple(fields) => (None, fields),
            _ => return false,
        };
        let Layout::Variants(variants) = self.program.drops().layout(ty) else { return false };
        let mut declared = variants.into_iter().filter(|it| it.0 == variant).flat_map(|it| it.1);
        declared.all(|(name, ty)| match fields.iter().find(|(field, _)| *field == name) {
            Some((_, field)) => ensure_sufficient_stack(|| self.leaves_nothing(field)),
            None => !self.needs_drop(ty),
        })
    }

    fn extract_any(&mut self, pat: &Pat, alternatives: &[Pat], place: &Place, moves: bool, bound: &mut Bound) {
        let locals = bindings(pat, true);
        if locals.is_empty() {
            return;
        }
        let all: Vec<Alternative> = alternatives.iter().map(Alternative::of).collect();
        let values = self.select(place, &all, &mut |this, at| {
            let mut found = Vec::new();
            this.extract(&alternatives[at], place.clone(), moves, &mut found);
            let value_of = |&(local, _): &(LocalId, _)| {
                found.iter().find(|it| it.0 == local).map_or(Expr::UNIT, |it| it.1.clone())
            };
            Expr::positional(Tag::Tuple, locals.iter().map(value_of))
        });
        let values = self.out.share("", values);
        bound.extend(locals.iter().enumerate().map(|(at, &(local, _))| (local, values.clone().field(Name::index(at)))));
    }
}
