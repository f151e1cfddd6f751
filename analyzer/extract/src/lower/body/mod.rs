//! Lowers the typed tree of one function, closure or constant.

mod call;
mod closure;
mod constant;
mod control;
mod expr;
mod extension;
mod format;
mod handles;
mod intrinsic;
mod jumps;
mod lending;
mod narrow;
mod operator;
mod ownership;
mod pattern;
mod place;
mod unwind;
mod watch;

pub(super) use closure::{Captures, lower_closure};

use super::Program;
use super::builder::{Builder, LoweredDef};
use super::library::LibrarySummary;
use crate::query::ItemsExt;
use closure::Use;
use jumps::{Destination, Target};
use ownership::{MovePath, Ownership, Root, ScopeKind};
use place::Base;
use rustc_hash::FxHashMap;
use sysm_calculus::{Expr, Name, Span};
use sysm_semantics::names::ItemKind;
use sysm_semantics::types::tree::{Body, Callee, ExprId, ExprKind, FnRef, LocalId, Pat, PatKind};
use sysm_semantics::types::{Lang, Ty, Tys};
use sysm_syntax::Loc;
use sysm_workspace::Profile;

struct Lowering<'p> {
    program: &'p Program,
    tree: &'p Body,
    /// What the parameters of the body's item stand for.
    args: Tys,
    /// If the body is a model, the rest of its entry.
    summary: Option<&'p LibrarySummary>,
    edition: u16,
    profile: Profile,
    out: Builder<'p>,
    params: Vec<Name>,
    locals: FxHashMap<LocalId, Base>,
    ownership: Ownership,
    targets: Vec<Target>,
    instantiated: FxHashMap<Ty, Ty>,
    /// How locals are used, while a closure's captures are being found.
    uses: Option<Vec<Use>>,
    /// A watched cell whose use is shown by the call that reads it.
    muted: Option<ExprId>,
}

pub(super) fn lower_item(program: &Program, tree: &Body, args: Tys, summary: Option<&LibrarySummary>) -> LoweredDef {
    settle(program, tree, args, |lowering| {
        lowering.summary = summary;
        if summary.is_none() {
            lowering.assume_attributes();
        }
        let value = lowering.function(&tree.params, tree.value);
        // A derived `clone` is the value that it was given, whatever the fields' own do on the way.
        let item = tree.id.item;
        match lowering.params.as_slice() {
            &[original] if program.items()[item].is_derived && program.facts.implements(item, Lang::Clone) => {
                Expr::Var(original)
            }
            _ => value,
        }
    })
}

/// Lowers a body, and again if that shows that it needs drop flags.
fn settle<'p>(
    program: &'p Program,
    tree: &'p Body,
    args: Tys,
    lower: impl Fn(&mut Lowering<'p>) -> Expr,
) -> LoweredDef {
    let mut flagged = Vec::new();
    loop {
        let mut lowering = Lowering::new(program, tree, args, flagged);
        let value = lower(&mut lowering);
        match lowering.ownership.into_missing_flags() {
            Some(needed) => flagged = needed,
            None => return lowering.out.finish(lowering.params, value),
        }
    }
}

impl<'p> Lowering<'p> {
    fn new(program: &'p Program, tree: &'p Body, args: Tys, flagged: Vec<MovePath>) -> Lowering<'p> {
        let mut lowering = Lowering {
            program,
            tree,
            args,
            summary: None,
            edition: program.facts.edition(tree.id.item),
            profile: program.items().workspace().krate(program.items()[tree.id.item].krate).package.profile,
            out: Builder::new(program),
            params: Vec::new(),
            locals: FxHashMap::default(),
            ownership: Ownership::new(flagged),
            targets: Vec::new(),
            instantiated: FxHashMap::default(),
            uses: None,
            muted: None,
        };
        lowering.enter(ScopeKind::Both);
        lowering
    }

    /// An attribute macro may rewrite the function that it is on, or those of an impl or module.
    fn assume_attributes(&mut self) {
        let (items, item) = (self.program.items(), self.tree.id.item);
        let enclosing = items.ancestors(item).take_while(|&it| items[it].parent.is_some());
        let enclosing = Vec::from_iter(enclosing);
        if let Some(krate) = enclosing.iter().find_map(|&it| items.missing_attribute(it)) {
            self.out.span = items[item].name_loc().site;
            self.out
                .unknown(Name::new(&format!("an attribute may rewrite this: {}", items.absence(krate))), Vec::new());
        }
        for attr in enclosing.into_iter().flat_map(|it| items[it].attrs()).filter(|it| !it.is_understood()) {
            self.out.assume(Name::new(&format!("code under `#[{}]` does what it says as written", attr.path)));
        }
    }

    /// Binds the parameters, evaluates the body and drops what the outermost scope owns.
    fn function(&mut self, params: &[Pat], body: ExprId) -> Expr {
        let tree = self.tree;
        self.out.span = self.site(tree[body].loc);
        let first = self.params.len();
        for (at, pat) in params.iter().enumerate() {
            let name = match pat.kind {
                PatKind::Bind { local, .. } => self.out.fresh(tree[local].name.as_str()),
                _ => self.out.fresh(&format!("_{at}")),
            };
            self.params.push(name);
        }
        for (at, pat) in params.iter().enumerate() {
            let value = Expr::Var(self.params[first + at]);
            if let PatKind::Bind { local, by_ref: None, sub: None } = pat.kind {
                self.declare(local, value);
            } else {
                let ty = self.ty(pat.ty);
                let place = self.temporary(Root::Parameter(at), ty, value, pattern::borrows_mutably(pat));
                self.bind(pat, place);
            }
        }
        // What a constant's expression borrows lives for ever.
        if !self.program.items().is(tree.id.item, ItemKind::Function) && params.is_empty() && first == 0 {
            let is_unread = |it: &ExprKind| {
                matches!(it, ExprKind::Unknown { .. } | ExprKind::Call { callee: Callee::Unknown { .. }, .. })
            };
            if tree.exprs.iter().any(|it| is_unread(&it.kind)) {
                let made = self.ty(self.program.types.type_of(tree.id.item));
                self.program.candidates.note_unread_maker(&self.program.contents().holds(made));
            }
            self.enter(ScopeKind::Both);
            return self.value(body);
        }
        let value = self.labelled(Destination::Return, |this| this.scoped(|this| this.value(body)));
        self.leave();
        value
    }

    fn ty(&mut self, ty: Ty) -> Ty {
        if !(ty.has_param() || ty.has_projection() || ty.has_opaque()) {
            return ty;
        }
        *self.instantiated.entry(ty).or_insert_with(|| self.program.types.instantiate(ty, self.args))
    }

    fn type_of(&mut self, expr: ExprId) -> Ty {
        self.ty(self.tree[expr].ty)
    }

    fn instantiate(&mut self, function: FnRef) -> FnRef {
        FnRef { item: function.item, args: function.args.map(|ty| self.ty(ty)) }
    }

    /// The place that steps are given. A model has none.
    fn site(&self, loc: Loc) -> Span {
        if self.tree.id.is_model { Span::NOWHERE } else { loc.site }
    }
}
