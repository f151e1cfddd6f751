//! Blocks, branches, loops and early exits.
//!
//! ```ignore
//! for rule in rules { if rule.denies(path) { return Err(Denied) } }
//! let text = read(path)?;
//! ```

use super::Lowering;
use super::jumps::Destination;
use super::operator::not;
use super::ownership::{MovePath, Root, ScopeKind};
use super::pattern::{Alternative, borrows, borrows_mutably};
use super::place::{Base, Place, project};
use sysm_calculus::{CompKind, Expr, Name, Pattern, Tag};
use sysm_semantics::types::tree::{Arm, Block, ExprId, ExprKind, FnRef, LabelId, Pat, PatKind, Stmt};
use sysm_semantics::types::{Lang, Ty, TyKind};

impl Lowering<'_> {
    fn scoped_value(&mut self, expr: Option<ExprId>) -> Expr {
        expr.map_or(Expr::UNIT, |expr| self.scoped(|this| this.value(expr)))
    }

    pub(super) fn block(&mut self, block: &Block) -> Expr {
        let lower = |this: &mut Self| {
            this.enter(if block.label.is_some() { ScopeKind::Both } else { ScopeKind::Variables });
            block.stmts.iter().for_each(|stmt| this.statement(stmt));
            let value = match block.tail {
                Some(tail) if this.edition < 2024 => this.value(tail),
                tail => this.scoped_value(tail),
            };
            this.leave();
            value
        };
        match block.label {
            Some(label) => self.labelled(Destination::Break(label), lower),
            None => lower(self),
        }
    }

    fn statement(&mut self, stmt: &Stmt) {
        if !self.out.is_reachable() {
            return;
        }
        let depth = self.ownership.depth() - 1;
        self.enter(ScopeKind::Temporaries);
        match stmt {
            &Stmt::Expr(expr) => self.at(expr, |this| {
                let (ty, value) = (this.type_of(expr), this.value(expr));
                if this.needs_drop(ty) {
                    this.out.drop_value(ty, value);
                }
            }),
            Stmt::Let { pat, init: None, .. } => self.declare_empty(pat),
            &Stmt::Let { ref pat, init: Some(init), otherwise } => {
                self.extend_temporaries(init, borrows(pat), depth);
                self.at(init, |this| this.initialise(pat, init, otherwise));
            }
        }
        self.leave();
    }

    fn initialise(&mut self, pat: &Pat, init: ExprId, otherwise: Option<ExprId>) {
        if let (&PatKind::Bind { local, by_ref: None, sub: None }, None) = (&pat.kind, otherwise) {
            let value = self.value(init);
            return self.declare(local, value);
        }
        let place = self.scrutinee(init, borrows_mutably(pat));
        if otherwise.is_some() {
            let alternatives = [Alternative::of(pat), Alternative::REST];
            self.select(&place, &alternatives, &mut |this, at| match at {
                0 => Expr::UNIT,
                _ => this.without_scrutinee(|this| {
                    this.scoped_value(otherwise);
                    this.out.end(CompKind::Stuck)
                }),
            });
        }
        self.bind(pat, place);
    }

    /// Lowers a branch that starts by dropping the temporaries of the innermost scope, and never comes back to it.
    fn without_scrutinee(&mut self, lower: impl FnOnce(&mut Self) -> Expr) -> Expr {
        let owners = self.drop_scope_early();
        let value = lower(self);
        self.restore_scope(owners);
        value
    }

    /// The place that patterns are matched against.
    pub(super) fn scrutinee(&mut self, expr: ExprId, will_change: bool) -> Place {
        let mut place = self.place(expr, will_change);
        if let Base::Value(value) = &place.base
            && !matches!(value, Expr::Record(Tag::Tuple, _))
        {
            place.base = Base::Value(self.out.share("", value.clone()));
        }
        self.show_reads_once(&mut place);
        place
    }

    pub(super) fn lazy_boolean(&mut self, left: ExprId, right: ExprId, decided_by: bool) -> Expr {
        let left = self.scoped_value(Some(left));
        let rest = |this: &mut Self| this.scoped_value(Some(right));
        self.either(left, |this, left| if left == decided_by { Expr::bool(left) } else { rest(this) })
    }

    pub(super) fn conditional(&mut self, condition: ExprId, then: ExprId, otherwise: Option<ExprId>) -> Expr {
        let taken = |this: &mut Self, holds: bool| this.scoped_value(if holds { Some(then) } else { otherwise });
        // A chain of jumps keeps what each test has shown, which one merged boolean would not.
        let chained = match &self.tree[condition].kind {
            ExprKind::Let(pat, scrutinee) => return self.if_let(pat, *scrutinee, then, otherwise),
            ExprKind::And(..) => true,
            ExprKind::Or(..) => false,
            _ => {
                let condition = self.scoped_value(Some(condition));
                return self.either(condition, taken);
            }
        };
        self.labelled(Destination::Chosen, |this| {
            this.try_alternative(|this| {
                this.require(condition, chained);
                taken(this, chained)
            });
            taken(this, !chained)
        })
    }

    /// Since edition 2024 the scrutinee's temporaries are dropped before `else`.
    fn if_let(&mut self, pat: &Pat, scrutinee: ExprId, then: ExprId, otherwise: Option<ExprId>) -> Expr {
        let is_rescoped = self.edition >= 2024;
        if is_rescoped {
            self.enter(ScopeKind::Both);
        }
        let place = self.scrutinee(scrutinee, borrows_mutably(pat));
        let alternatives = [Alternative::of(pat), Alternative::REST];
        let value = self.select(&place, &alternatives, &mut |this, at| match (at, is_rescoped) {
            (0, _) => {
                let value = this.scoped(|this| {
                    this.bind(pat, place.clone());
                    this.value(then)
                });
                if is_rescoped { this.without_scrutinee(|_| value) } else { value }
            }
            (_, true) => this.without_scrutinee(|this| this.scoped_value(otherwise)),
            (_, false) => this.scoped_value(otherwise),
        });
        if is_rescoped {
            self.forget_scope();
        }
        value
    }

    /// Lowers one alternative of a choice. A jump to `Next` goes on after it.
    pub(super) fn try_alternative(&mut self, lower: impl FnOnce(&mut Self) -> Expr) {
        if self.out.is_reachable() {
            self.labelled(Destination::Next, |this| {
                let value = this.scoped(lower);
                this.jump(Destination::Chosen, value)
            });
        }
    }

    /// Goes on only if the condition is `wanted`, with the variables that it binds.
    pub(super) fn require(&mut self, condition: ExprId, wanted: bool) {
        self.at(condition, |this| match (&this.tree[condition].kind, wanted) {
            (&ExprKind::And(left, right), true) | (&ExprKind::Or(left, right), false) => {
                this.require(left, wanted);
                this.require(right, wanted);
            }
            (ExprKind::Let(pat, scrutinee), true) => {
                let place = this.scrutinee(*scrutinee, borrows_mutably(pat));
                this.test(pat, place.clone());
                this.bind(pat, place);
            }
            _ => {
                let holds = this.scoped_value(Some(condition));
                this.require_true(if wanted { holds } else { not(holds) });
            }
        });
    }

    pub(super) fn require_true(&mut self, holds: Expr) {
        self.either(holds, |this, holds| if holds { Expr::UNIT } else { this.jump(Destination::Next, Expr::UNIT) });
    }

    /// A `let` whose variables nothing can use.
    pub(super) fn lone_let(&mut self, condition: ExprId) -> Expr {
        self.labelled(Destination::Chosen, |this| {
            this.try_alternative(|this| {
                this.require(condition, true);
                Expr::bool(true)
            });
            Expr::bool(false)
        })
    }

    pub(super) fn match_expression(&mut self, scrutinee: ExprId, arms: &[Arm]) -> Expr {
        let place = self.scrutinee(scrutinee, arms.iter().any(|arm| borrows_mutably(&arm.pat)));
        let tries = |arm| self.tries(arm).into_iter().map(move |pat| (pat, arm));
        let arms: Vec<(&Pat, &Arm)> = arms.iter().flat_map(tries).collect();
        let alternatives = Vec::from_iter(arms.iter().map(|it| Alternative { pat: Some(it.0), guard: it.1.guard }));
        self.select(&place, &alternatives, &mut |this, at| {
            this.scoped(|this| {
                this.bind(arms[at].0, place.clone());
                this.value(arms[at].1.body)
            })
        })
    }

    pub(super) fn repeat(&mut self, label: LabelId, round: impl FnOnce(&mut Self)) -> Expr {
        self.labelled(Destination::Break(label), |this| {
            let mut fork = this.fork();
            // The entry of the loop meets the end of each round.
            this.branch(&mut fork, |_| Expr::UNIT);
            let body = this.branch(&mut fork, |this| {
                this.labelled(Destination::Continue(label), |this| {
                    this.scoped(|this| {
                        round(this);
                        Expr::UNIT
                    })
                })
            });
            this.rejoin(fork);
            this.out.end(CompKind::Loop(Box::new(body.comp)))
        })
    }

    pub(super) fn for_loop(&mut self, label: LabelId, pat: &Pat, iterator: ExprId, next: FnRef, body: ExprId) -> Expr {
        self.scoped(|this| {
            let (ty, value, next) = (this.type_of(iterator), this.value(iterator), this.instantiate(next));
            let next = this.program.defs.function(next);
            let cell = this.out.bind_as("iterator", CompKind::Alloc(value));
            this.at(iterator, |this| {
                this.own(MovePath::whole(Root::Operand(iterator)), Base::Pointer(cell.clone()), ty)
            });
            this.repeat(label, |this| {
                let item = this.at(iterator, |this| {
                    this.calling(Some(next), |out| out.call_with_elements(next, vec![cell], true))
                });
                let item = this.unwrap_or_else(item, ["Some", "None"].map(Tag::named), |this, _| {
                    this.jump(Destination::Break(label), Expr::UNIT)
                });
                let ty = this.ty(pat.ty);
                let place = this.temporary(Root::Temporary(body), ty, item, borrows_mutably(pat));
                this.bind(pat, place);
                this.scoped_value(Some(body));
            })
        })
    }

    /// The content of the first of two variants. For the second, `fail` is given its content and does not come back.
    fn unwrap_or_else(&mut self, value: Expr, tags: [Tag; 2], fail: impl FnOnce(&mut Self, Expr) -> Expr) -> Expr {
        let value = self.out.share("", value);
        let content = project(value.clone(), Name::index(0));
        let mut fork = self.fork();
        let success = self.branch(&mut fork, |_| Expr::UNIT);
        let failure = self.branch(&mut fork, |this| fail(this, content.clone()));
        self.rejoin(fork);
        let patterns = tags.map(|tag| Pattern::Record(tag, Vec::new()));
        self.out.case(value, patterns.into_iter().zip([success, failure]).collect());
        content
    }

    pub(super) fn question_mark(
        &mut self,
        operand: ExprId,
        branch: FnRef,
        rebuild: FnRef,
        convert: Option<FnRef>,
    ) -> Expr {
        let program = self.program;
        let (ty, value, rebuild) = (self.type_of(operand), self.value(operand), self.instantiate(rebuild));
        let returned = rebuild.args.at(0);
        let is = |ty: Ty, lang| program.types.lang_args(ty, lang).is_some();
        let both_are = |lang| {
            [(ty, returned), (returned, ty)].iter().any(|&(a, b)| is(a, lang) && (is(b, lang) || b.is_unknown()))
        };
        if both_are(Lang::Option) {
            let none = Expr::positional(Tag::named("None"), []);
            return self.unwrap_or_else(value, ["Some", "None"].map(Tag::named), |this, _| {
                this.jump(Destination::Return, none)
            });
        }
        if both_are(Lang::Result) {
            return self.unwrap_or_else(value, ["Ok", "Err"].map(Tag::named), |this, error| {
                let error = this.convert_error(error, convert, returned);
                this.jump(Destination::Return, Expr::positional(Tag::named("Err"), [error]))
            });
        }
        let branch = self.instantiate(branch);
        let flow = self.out.call(program.defs.function(branch), vec![value], true);
        let variants = program.types.lang(Lang::ControlFlow).map(|it| program.types.variants(it)).unwrap_or_default();
        let Ok(tags) = <[Tag; 2]>::try_from(Vec::from_iter(variants.iter().map(|&it| program.repr.tag(it)))) else {
            return self.out.unknown(Name::new("`ControlFlow` is not known"), vec![flow]);
        };
        self.unwrap_or_else(flow, tags, |this, residual| {
            let result = this.out.call(program.defs.function(rebuild), vec![residual], true);
            this.jump(Destination::Return, result)
        })
    }

    fn convert_error(&mut self, error: Expr, convert: Option<FnRef>, returned: Ty) -> Expr {
        let wanted = if let TyKind::Adt(_, args) = returned.kind() { args.at(1) } else { Ty::unknown() };
        let fallback = self.program.types.lang_method(Lang::From, "from", &[wanted, Ty::unknown()]);
        match convert.map(|convert| self.instantiate(convert)).or(fallback) {
            Some(convert) if convert.args.at(0) != convert.args.at(1) || convert.args.at(0).has_unknown() => {
                self.out.call(self.program.defs.function(convert), vec![error], true)
            }
            _ => error,
        }
    }
}
