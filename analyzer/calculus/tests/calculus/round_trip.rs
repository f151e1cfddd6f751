//! Printing and then parsing gives the same program, whatever its names. So does serialising its definitions.

use crate::program;
use proptest::prelude::*;
use std::sync::Arc;
use sysm_calculus::logic::Relation;
use sysm_calculus::logic::{ActionAtom, Assertion, Comparison, Connective, Formula, Interval, Quantifier, Slot};
use sysm_calculus::*;

/// Plain names, and those that look like something else.
const NAMES: &[&str] = &[
    "x",
    "y",
    "f",
    "x'",
    "x#2",
    "Some",
    "a::b",
    "a::B",
    "_",
    "if",
    "load",
    "exit",
    "letc",
    "any",
    "code",
    "op",
    "read",
    "io",
    "fs.read",
    "mem",
    "contains",
    "static",
    "may",
    "0",
    "01",
    "70000",
    "",
    "a b",
    "<T as U>::m",
    "é`\"\\\n\u{1b}",
];
const DEFS: &[&str] = &["f", "x", "Some", "a::b", "load", "<T as U>::m", "def"];
const OPS: &[Op] = &[Op::Not, Op::Eq, Op::Less, Op::Add, Op::Sub, Op::And, Op::Or];

/// Builds a well-scoped program from bytes. Fewer and smaller bytes give a smaller one, so failures shrink.
#[derive(Default)]
struct Builder {
    bytes: Vec<u8>,
    scope: Vec<Name>,
    labels: Vec<Name>,
    performed: Vec<(Action, usize)>,
}

impl Builder {
    fn below(&mut self, count: usize) -> usize {
        usize::from(self.bytes.pop().unwrap_or(0)) % count
    }

    fn flip(&mut self) -> bool {
        self.below(2) == 1
    }

    fn one_of<T: Copy>(&mut self, options: &[T]) -> T {
        options[self.below(options.len())]
    }

    fn several<T>(&mut self, least: usize, mut each: impl FnMut(&mut Self) -> T) -> Vec<T> {
        (0..least + self.below(3)).map(|_| each(self)).collect()
    }

    fn name(&mut self) -> Name {
        Name::new(self.one_of(NAMES))
    }

    fn def(&mut self) -> DefId {
        DefId(self.below(DEFS.len()) as u32)
    }

    fn binding<T>(&mut self, names: &[Name], body: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.scope.len();
        self.scope.extend(names);
        let built = body(self);
        self.scope.truncate(outer);
        built
    }

    fn literal(&mut self) -> Literal {
        match self.below(5) {
            0 => Literal::Int(self.one_of(&[0, 1, -1, i64::MAX, i64::MIN])),
            1 => Literal::Bool(self.flip()),
            2 => Literal::Text(self.name()),
            3 => Literal::Thread(self.one_of(&[0, u32::MAX])),
            _ => Literal::Location(7),
        }
    }

    fn record<T>(&mut self, mut field: impl FnMut(&mut Self) -> T) -> (Tag, Vec<(Name, T)>) {
        let tags = [Tag::Tuple, Tag::Named(self.name()), Tag::Code(self.def())];
        let (positional, mut positions) = (self.flip(), (0..).map(Name::index));
        let fields =
            self.several(0, |this| (positions.next().filter(|_| positional).unwrap_or(this.name()), field(this)));
        (self.one_of(&tags), fields)
    }

    fn exprs(&mut self, least: usize) -> Vec<Expr> {
        self.several(least, Self::expr)
    }

    fn expr(&mut self) -> Expr {
        match self.below(22) {
            1 => Expr::Def(self.def()),
            2 => {
                let param = self.name();
                Expr::Lambda(param, Arc::new(self.binding(&[param], Self::expr)))
            }
            3 => Expr::TypeLambda(self.name(), Arc::new(self.expr())),
            4 => Expr::Apply(Arc::new(self.expr()), self.exprs(1)),
            5 => Expr::Instantiate(Arc::new(self.expr())),
            6 => Expr::Comp(Arc::new(self.suspended())),
            7 => {
                let (tag, fields) = self.record(Self::expr);
                Expr::Record(tag, fields)
            }
            8 => Expr::Field(Arc::new(self.expr()), self.name()),
            9 => Expr::FieldPointer(Arc::new(self.expr()), self.name()),
            10 => Expr::Static(self.name()),
            11 | 12 => Expr::Op(self.one_of(OPS), self.exprs(0)),
            13..19 if !self.scope.is_empty() => Expr::Var(self.one_of(&self.scope.clone())),
            _ => Expr::Literal(self.literal()),
        }
    }

    fn suspended(&mut self) -> Comp {
        let outer = std::mem::take(&mut self.labels);
        let comp = self.comp();
        self.labels = outer;
        *comp
    }

    fn arm(&mut self) -> Arm {
        let (tag, fields) = self.record(Self::name);
        let mut patterns = vec![Pattern::Otherwise, Pattern::Literal(self.literal()), Pattern::Record(tag, fields)];
        let pattern = patterns.remove(self.below(3));
        let body = *self.binding(&walk::bound_by(&pattern).collect::<Vec<_>>(), Self::comp);
        Arm { pattern, body }
    }

    fn step(&mut self) -> Step {
        let step = Step { comp: *self.comp(), binds: self.flip().then(|| self.name()) };
        self.scope.extend(step.binds);
        step
    }

    fn comp(&mut self) -> Box<Comp> {
        let kind = match self.below(23) {
            0 => CompKind::Ret(self.expr()),
            1 | 2 => {
                let (builtin, name) = (self.one_of(Builtin::ALL), self.name());
                let action =
                    self.one_of(&[builtin.into(), Action::Named(name), Action::Read(name), Action::Write(name)]);
                let subjects = self.exprs(0);
                self.performed.push((action, subjects.len()));
                CompKind::Act { action, subjects, others: self.exprs(0) }
            }
            3 => CompKind::Run(self.expr()),
            4 => self.binding(&[], |this| CompKind::Seq(this.several(1, Self::step), this.comp())),
            5 => CompKind::If(self.expr(), self.comp(), self.comp()),
            6 => CompKind::Case(self.expr(), self.several(0, Self::arm)),
            7 => {
                let (function, param) = (self.name(), self.name());
                let body = Arc::new(self.binding(&[function, param], Self::suspended));
                CompKind::Fix { function, param, body, argument: self.expr() }
            }
            8 => CompKind::Loop(self.comp()),
            9 => {
                let label = self.name();
                self.labels.push(label);
                let body = self.comp();
                self.labels.pop();
                CompKind::Block(label, body)
            }
            10 if !self.labels.is_empty() => CompKind::Exit(self.one_of(&self.labels.clone()), self.expr()),
            11 => CompKind::Alloc(self.expr()),
            12 => CompKind::Load(self.expr()),
            13 => CompKind::Store(self.expr(), self.expr()),
            14 => CompKind::Any { reads: self.exprs(0), writes: self.exprs(0) },
            15 => CompKind::Spawn(Box::new(self.suspended())),
            16 => {
                let some = self.several(0, |this| this.one_of(Builtin::ALL)).into_iter().collect();
                let may = self.one_of(&[some, Builtins::ALL, Builtins::FOREIGN]);
                CompKind::Unknown(
                    Arc::new(Unseen { reason: self.name(), may, may_be_named: self.flip() }),
                    self.exprs(0),
                )
            }
            17 => CompKind::Guess(self.name(), self.comp()),
            18 => {
                let (cause, doubt) = (self.one_of(&Interruption::ALL), self.flip().then(|| self.name()));
                CompKind::Interrupt { cause, payload: self.expr(), doubt }
            }
            19 => CompKind::Try { cleanup: self.comp(), body: self.comp() },
            20 => CompKind::Catch(self.one_of(&Interruption::ALL), self.comp()),
            21 => CompKind::Poll { future: self.expr(), may_drop: self.flip(), body: self.comp() },
            _ => CompKind::Stuck,
        };
        Box::new(Comp::new(kind, Span::NOWHERE))
    }

    fn slot(&mut self) -> Slot {
        if self.flip() { Slot::Is(self.expr()) } else { Slot::Any }
    }

    fn atom(&mut self) -> ActionAtom {
        let (action, count) = self.one_of(&self.performed.clone());
        let slot = |this: &mut Self| match this.below(5) {
            3 => Slot::Rest,
            4 => Slot::Gathered(this.expr()),
            _ => this.slot(),
        };
        let subjects = (0..count).map(|_| slot(self)).collect();
        let others = self.flip().then(|| self.several(0, slot));
        ActionAtom { action, thread: self.slot(), subjects, others, result: self.slot() }
    }

    fn formula(&mut self) -> Box<Formula> {
        use Comparison::{AtMost, Contains, Equal, Less, Unequal};
        Box::new(match self.below(11) {
            1 | 2 if !self.performed.is_empty() => Formula::Happens(self.atom()),
            3 => Formula::Stuck(self.slot()),
            4 => Formula::Holds(self.one_of(&Relation::VISIBLE), self.expr(), self.expr()),
            5 => Formula::Compare(self.one_of(&[Equal, Unequal, Less, AtMost, Contains]), self.expr(), self.expr()),
            6 => Formula::Not(self.formula()),
            7 => {
                let connective = self.one_of(&[Connective::And, Connective::Or, Connective::Implies]);
                Formula::Joined(connective, self.formula(), self.formula())
            }
            8 => {
                let variables = self.several(1, Self::name);
                let body = self.binding(&variables, Self::formula);
                Formula::Quantified(self.one_of(&[Quantifier::All, Quantifier::Some]), variables, body)
            }
            9 => Formula::At(self.formula(), self.expr()),
            10 => {
                let (start, end) = (self.expr(), self.expr());
                Formula::On(
                    self.formula(),
                    Interval { start, includes_start: self.flip(), end, includes_end: self.flip() },
                )
            }
            _ => Formula::Truth(self.flip()),
        })
    }

    fn program(&mut self) -> Program {
        let mut module = Module::default();
        for name in DEFS {
            let (type_params, params) = (self.several(0, Self::name), self.several(0, Self::name));
            let body = self.binding(&params, Self::expr);
            let def = module.declare(Name::new(name));
            module.define(def, Definition { type_params, params, body });
        }
        let threads = self.several(1, Self::suspended);
        let assertion = |this: &mut Self| Assertion { name: this.name(), formula: this.formula().at(this.expr()) };
        Program::new(module, threads, self.several(1, assertion))
    }
}

#[test]
fn terms_can_be_shared_between_threads() {
    fn is_send_and_sync<T: Send + Sync + 'static>() {}
    is_send_and_sync::<Definition>();
    is_send_and_sync::<Module>();
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 1500, failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn printing_then_parsing_gives_the_same_program(bytes in prop::collection::vec(any::<u8>(), 0..600)) {
        let written = Builder { bytes, ..Builder::default() }.program();
        let printed = text::print_program(&written);
        let read = program(&printed);
        let same = (read.module, read.threads, read.assertions) == (written.module, written.threads, written.assertions);
        prop_assert!(same, "{printed}");
    }

    #[test]
    fn a_definition_survives_json(bytes in prop::collection::vec(any::<u8>(), 0..300)) {
        let program = Builder { bytes, ..Builder::default() }.program();
        // Read from text, it has spans. Equality ignores them, so the JSON is compared too.
        for (_, written) in crate::program(&text::print_program(&program)).module.definitions() {
            let json = serde_json::to_string(written).unwrap();
            let read: Definition = serde_json::from_str(&json).unwrap();
            prop_assert_eq!(&read, written);
            prop_assert_eq!(serde_json::to_string(&read).unwrap(), json);
        }
    }
}
