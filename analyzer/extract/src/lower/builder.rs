//! Writes a computation one step at a time.

use super::Program;
use rustc_hash::FxHashSet;
use std::mem;
use std::sync::{Arc, OnceLock};
use sysm_calculus::frontend::{Mention, Mentioned, Notes};
use sysm_calculus::{
    Action, Arm, Builtin, Builtins, Comp, CompKind, Definition, Expr, Interruption, Literal, Name, Op, Pattern, Span,
    Step, Unseen,
};
use sysm_semantics::types::Ty;
use sysm_syntax::fitted;

/// A `match` on text with more arms than this is not written as comparisons.
const MAX_COMPARED: usize = 16;

/// A definition, and what was learnt while it was written.
pub(super) type LoweredDef = (Definition, Notes);

pub(super) struct Builder<'p> {
    pub program: &'p Program,
    /// The place of the steps that are written next.
    pub span: Span,
    pub notes: Notes,
    sequence: Sequence,
    /// The sequences around it, outermost first.
    enclosing: Vec<Sequence>,
    names: FxHashSet<Name>,
}

/// Shows that an inner sequence has been started, and must be closed or spliced.
#[must_use]
pub(super) struct Opened(());

#[derive(Default)]
struct Sequence {
    steps: Vec<Step>,
    /// The step that never yields, once there is one. Whatever is written after it is left out.
    end: Option<Comp>,
}

/// A finished sequence.
pub(super) struct Branch {
    pub comp: Comp,
    pub yields: bool,
}

impl<'p> Builder<'p> {
    pub fn new(program: &'p Program) -> Builder<'p> {
        let (sequence, enclosing, names) = Default::default();
        Builder { program, span: Span::NOWHERE, notes: Notes::default(), sequence, enclosing, names }
    }

    /// A variable or label that the definition does not have yet.
    pub fn fresh(&mut self, wanted: &str) -> Name {
        let mut name = if wanted.is_empty() { numbered(self.names.len()) } else { Name::new(wanted) };
        let mut suffix = self.names.len();
        while !self.names.insert(name) {
            name = Name::new(&format!("{}_{suffix}", if wanted.is_empty() { "v" } else { wanted }));
            suffix += 1;
        }
        name
    }

    pub fn is_reachable(&self) -> bool {
        self.sequence.end.is_none()
    }

    pub fn comp(&self, kind: CompKind) -> Comp {
        Comp::new(kind, self.span)
    }

    fn push(&mut self, binds: Option<Name>, kind: CompKind) {
        if self.is_reachable() {
            let comp = self.comp(kind);
            self.sequence.steps.push(Step { binds, comp });
        }
    }

    pub fn run(&mut self, kind: CompKind) {
        self.push(None, kind);
    }

    pub fn bind(&mut self, kind: CompKind) -> Expr {
        self.bind_as("", kind)
    }

    pub fn bind_as(&mut self, wanted: &str, kind: CompKind) -> Expr {
        let name = self.fresh(wanted);
        self.push(Some(name), kind);
        Expr::Var(name)
    }

    /// The value in a form that is cheap to repeat.
    pub fn share(&mut self, wanted: &str, value: Expr) -> Expr {
        match &value {
            Expr::Var(_) | Expr::Literal(_) | Expr::Static(_) => value,
            Expr::Record(_, fields) if fields.is_empty() => value,
            _ => self.bind_as(wanted, CompKind::Ret(value)),
        }
    }

    /// Ends the sequence with a step that never yields.
    pub fn end(&mut self, kind: CompKind) -> Expr {
        if self.is_reachable() {
            self.sequence.end = Some(self.comp(kind));
        }
        Expr::UNIT
    }

    /// Writes a step that holds branches, and ends the sequence if none of them yields.
    pub fn join(&mut self, kind: CompKind, yields: bool) -> Expr {
        if yields { self.bind(kind) } else { self.end(kind) }
    }

    /// Starts an inner sequence.
    pub fn open(&mut self) -> Opened {
        self.enclosing.push(mem::take(&mut self.sequence));
        Opened(())
    }

    fn take_inner(&mut self, _: Opened) -> Sequence {
        mem::replace(&mut self.sequence, self.enclosing.pop().unwrap_or_default())
    }

    /// The variables that steps have bound and that the next step can use.
    pub fn bound(&self) -> impl Iterator<Item = Name> {
        self.enclosing.iter().chain([&self.sequence]).flat_map(|it| &it.steps).filter_map(|step| step.binds)
    }

    pub fn close(&mut self, opened: Opened, value: Expr) -> Branch {
        let Sequence { mut steps, end } = self.take_inner(opened);
        let yields = end.is_none();
        let is_value = |step: &mut Step| matches!(value, Expr::Var(name) if step.binds == Some(name));
        let last = end.or_else(|| steps.pop_if(is_value).map(|step| step.comp));
        let last = last.unwrap_or_else(|| self.comp(CompKind::Ret(value)));
        Branch { comp: Comp::seq(fitted(steps), last), yields }
    }

    /// Goes on with the steps of the inner sequence as steps of the outer one.
    pub fn splice(&mut self, opened: Opened) {
        let inner = self.take_inner(opened);
        if self.is_reachable() {
            self.sequence.steps.extend(inner.steps);
            self.sequence.end = inner.end;
        }
    }

    pub fn branch(&mut self, write: impl FnOnce(&mut Self) -> Expr) -> Branch {
        let outer = self.open();
        let value = write(self);
        self.close(outer, value)
    }

    pub fn finish(mut self, params: Vec<Name>, value: Expr) -> LoweredDef {
        let body = self.close(Opened(()), value).comp;
        (Definition::function(params, body), self.notes)
    }

    pub fn if_else(&mut self, condition: Expr, then: Branch, otherwise: Branch) -> Expr {
        let yields = then.yields || otherwise.yields;
        self.join(CompKind::If(condition, Box::new(then.comp), Box::new(otherwise.comp)), yields)
    }

    pub fn when(&mut self, condition: Expr, then: Branch) {
        self.run(CompKind::If(condition, Box::new(then.comp), Box::new(Comp::ret(Expr::UNIT))));
    }

    pub fn case(&mut self, value: Expr, mut arms: Vec<(Pattern, Branch)>) -> Expr {
        // The text may be a digest's, which identifies code where it is found equal to another.
        if let [(Pattern::Literal(text @ Literal::Text(_)), _), _, ..] = arms[..]
            && arms.len() <= MAX_COMPARED
            && self.program.facts.focus.follows_digests
        {
            let (test, then) = (Expr::Op(Op::Eq, vec![value.clone(), Expr::Literal(text)]), arms.remove(0).1);
            let otherwise = self.branch(|it| it.case(value, arms));
            return self.if_else(test, then, otherwise);
        }
        let yields = arms.iter().any(|(_, branch)| branch.yields);
        let arms = arms.into_iter().map(|(pattern, branch)| Arm { pattern, body: branch.comp }).collect();
        self.join(CompKind::Case(value, arms), yields)
    }

    /// Steps that may or may not run.
    pub fn maybe(&mut self, write: impl FnOnce(&mut Self)) {
        let outer = self.open();
        write(self);
        let is_empty = self.sequence.steps.is_empty() && self.is_reachable();
        let branch = self.close(outer, Expr::UNIT);
        if !is_empty {
            let choice = self.any(Vec::new());
            self.when(choice, branch);
        }
    }

    /// Any one of the branches.
    pub fn choose(&mut self, mut branches: Vec<Branch>) -> Expr {
        let Some(last) = branches.pop() else { return self.end(CompKind::Stuck) };
        if branches.is_empty() {
            return self.join(last.comp.kind, last.yields);
        }
        let choice = self.any(Vec::new());
        let numbered = (0..).zip(branches).map(|(number, branch)| (Pattern::Literal(Literal::Int(number)), branch));
        self.case(choice, numbered.chain([(Pattern::Otherwise, last)]).collect())
    }

    /// The branches any number of times, in any order.
    pub fn repeat(&mut self, mut branches: Vec<Branch>) {
        let done = self.fresh("done");
        branches.push(Branch { comp: self.comp(CompKind::Exit(done, Expr::UNIT)), yields: false });
        let round = self.branch(|builder| builder.choose(branches));
        let rounds = self.comp(CompKind::Loop(Box::new(round.comp)));
        self.run(CompKind::Block(done, Box::new(rounds)));
    }

    /// Marks a branch as one that may not be what runs here.
    pub fn guessed(&self, reason: Name, branch: Branch) -> Branch {
        Branch { comp: self.comp(CompKind::Guess(reason, Box::new(branch.comp))), yields: branch.yields }
    }

    pub fn any(&mut self, reads: Vec<Expr>) -> Expr {
        self.any_writing(reads, Vec::new())
    }

    pub fn any_writing(&mut self, mut reads: Vec<Expr>, writes: Vec<Expr>) -> Expr {
        reads.retain(|read| !is_constant(read) && !writes.contains(read));
        self.bind(CompKind::Any { reads, writes })
    }

    /// Any value made of these, which are or are inside a `ty`. If that may hold a pointer, so may the result.
    pub fn mixed(&mut self, ty: Ty, values: Vec<Expr>) -> Expr {
        if self.program.contents().can_write(ty, false) {
            self.any_writing(Vec::new(), values)
        } else {
            self.any(values)
        }
    }

    pub fn alloc(&mut self, value: Expr) -> Expr {
        self.bind(CompKind::Alloc(value))
    }

    pub fn load(&mut self, pointer: Expr) -> Expr {
        self.bind(CompKind::Load(pointer))
    }

    /// Turns a value that is behind `from` pointers into one that is behind `to`.
    pub fn adjust(&mut self, mut value: Expr, from: usize, to: usize) -> Expr {
        for _ in to..from {
            value = self.load(value);
        }
        for _ in from..to {
            value = self.alloc(value);
        }
        value
    }

    /// Turns a value into one of another type that leads to the same content, such as a `&mut T` into a `&T`.
    pub fn convert(&mut self, value: Expr, from: Ty, to: Ty) -> Expr {
        self.adjust(value, self.program.repr.indirections(from), self.program.repr.indirections(to))
    }

    /// Performs the action, unless it is a built-in one that the run does not care about.
    pub fn act(&mut self, action: Action, subjects: Vec<Expr>, others: Vec<Expr>) {
        if self.program.facts.wants(action) {
            self.run(CompKind::Act { action, subjects, others });
        }
    }

    /// Code that may do anything at all.
    pub fn unknown(&mut self, reason: Name, arguments: Vec<Expr>) -> Expr {
        self.note_interruption(Interruption::Panic);
        self.bind(CompKind::Unknown(Arc::new(Unseen::anything(reason)), arguments))
    }

    /// Code outside the workspace that may perform these built-in actions. It is left out if none is wanted.
    pub fn unseen(&mut self, may: Builtins, reason: impl FnOnce() -> String, arguments: &[Expr]) {
        // `unsafe` counts only in source that is read.
        let may = may.without(self.program.facts.focus.actions & Builtin::Unsafe.into());
        if may.meets(self.program.facts.focus.actions) {
            let blind = Unseen { reason: Name::new(&reason()), may, may_be_named: false };
            self.run(CompKind::Unknown(Arc::new(blind), arguments.to_vec()));
            if may.contains(Builtin::Panic) {
                self.note_interruption(Interruption::Panic);
            }
        } else if may.contains(Builtin::Panic) {
            self.perhaps_panic();
        }
    }

    pub fn mention(&mut self, what: Mentioned) {
        self.notes.mentions.push(Mention { what, span: self.span });
    }

    pub fn assume(&mut self, assumption: Name) {
        if !self.notes.assumptions.contains(&assumption) {
            self.notes.assumptions.push(assumption);
        }
    }
}

fn is_constant(value: &Expr) -> bool {
    match value {
        Expr::Literal(_) => true,
        Expr::Record(_, fields) => fields.iter().all(|(_, field)| is_constant(field)),
        _ => false,
    }
}

fn numbered(number: usize) -> Name {
    let name = |number| Name::new(&format!("v{number}"));
    static SMALL: OnceLock<Vec<Name>> = OnceLock::new();
    SMALL.get_or_init(|| (0..256).map(name).collect()).get(number).copied().unwrap_or_else(|| name(number))
}
