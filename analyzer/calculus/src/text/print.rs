//! Terms to text.

use super::spelling::{self, Level};
use crate::{
    Action, Arm, Blind, Builtin, Builtins, Comp, CompKind, DefId, Definition, Expr, Literal, Name, Op, Pattern, Step,
    Tag, deeper,
};
use rustc_hash::{FxHashMap, FxHashSet};

/// Prints definitions as a file that parses back to them. Where `names` gives two ids one name, the later gets `#2`.
pub fn print_definitions<'d>(
    definitions: impl IntoIterator<Item = (DefId, &'d Definition)>,
    names: &dyn Fn(DefId) -> Name,
) -> String {
    let mut printer = Printer::new(names);
    printer.definitions(definitions);
    printer.externs();
    printer.finish()
}

pub fn print_expr(expr: &Expr, names: &dyn Fn(DefId) -> Name) -> String {
    let mut printer = Printer::new(names);
    printer.expr(expr, Level::Lambda);
    printer.finish()
}

pub fn print_comp(comp: &Comp, names: &dyn Fn(DefId) -> Name) -> String {
    let mut printer = Printer::new(names);
    printer.sequence(comp);
    printer.finish()
}

/// Deeper code is not indented further, so that the text stays linear in the size of the term.
const MAX_INDENT: usize = 40;

pub(crate) struct Printer<'n> {
    names: &'n dyn Fn(DefId) -> Name,
    chosen: FxHashMap<DefId, Name>,
    taken: FxHashSet<Name>,
    defined: FxHashSet<Name>,
    pub(super) scope: Vec<Name>,
    indent: usize,
    out: String,
}

impl<'n> Printer<'n> {
    pub fn new(names: &'n dyn Fn(DefId) -> Name) -> Printer<'n> {
        Printer {
            names,
            chosen: FxHashMap::default(),
            taken: FxHashSet::default(),
            defined: FxHashSet::default(),
            scope: Vec::new(),
            indent: 0,
            out: String::new(),
        }
    }

    pub fn finish(self) -> String {
        self.out
    }

    pub fn put(&mut self, text: &str) {
        self.out.push_str(text);
    }

    /// Starts an item, after a blank line unless it is the first.
    pub(super) fn item(&mut self, keyword: &str) {
        if !self.out.is_empty() {
            self.put("\n");
        }
        self.put(keyword);
        self.put(" ");
    }

    fn line(&mut self) {
        self.out.push('\n');
        self.out.extend(std::iter::repeat_n("  ", self.indent.min(MAX_INDENT)));
    }

    pub fn list<T>(&mut self, items: impl IntoIterator<Item = T>, between: &str, mut each: impl FnMut(&mut Self, T)) {
        for (position, item) in items.into_iter().enumerate() {
            if position > 0 {
                self.put(between);
            }
            each(self, item);
        }
    }

    pub(super) fn binding(&mut self, names: impl IntoIterator<Item = Name>, body: impl FnOnce(&mut Self)) {
        let outer = self.scope.len();
        self.scope.extend(names);
        body(self);
        self.scope.truncate(outer);
    }

    /// A name where only a name can stand.
    pub(super) fn label(&mut self, name: Name) {
        self.word_if(!spelling::is_reserved(name.as_str()), name);
    }

    /// A name where an expression can stand.
    pub(super) fn variable(&mut self, name: Name) {
        self.word_if(!spelling::is_reserved(name.as_str()) && !spelling::is_constructor(name.as_str()), name);
    }

    fn word_if(&mut self, allowed: bool, name: Name) {
        if allowed && spelling::is_word(name.as_str()) {
            self.put(name.as_str());
        } else {
            spelling::quote(name.as_str(), '`', &mut self.out);
        }
    }

    fn field_name(&mut self, name: Name) {
        match name.as_str().parse::<u16>() {
            Ok(position) if Name::index(position.into()) == name => self.put(name.as_str()),
            _ => self.label(name),
        }
    }

    fn name_of(&mut self, def: DefId) -> Name {
        *self.chosen.entry(def).or_insert_with(|| {
            let wanted = (self.names)(def);
            let numbered = (2..).map(|number| Name::new(&format!("{wanted}#{number}")));
            std::iter::once(wanted).chain(numbered).find(|name| self.taken.insert(*name)).unwrap_or(wanted)
        })
    }

    pub fn def(&mut self, def: DefId) {
        let name = self.name_of(def);
        if self.scope.contains(&name) {
            self.put("::");
        }
        self.variable(name);
    }

    pub(super) fn definitions<'d>(&mut self, definitions: impl IntoIterator<Item = (DefId, &'d Definition)>) {
        for (def, definition) in definitions {
            let name = self.name_of(def);
            self.defined.insert(name);
            self.item("def");
            self.label(name);
            self.put(" = ");
            for (binder, params) in [("Λ", &definition.type_params), ("λ", &definition.params)] {
                if !params.is_empty() {
                    self.put(binder);
                    self.list(params, " ", |this, param| this.label(*param));
                    self.put(". ");
                }
            }
            self.binding(definition.params.iter().copied(), |this| this.expr(&definition.body, Level::Or));
            self.put("\n");
        }
    }

    /// Declares what was named and not defined.
    pub(super) fn externs(&mut self) {
        let mut externs: Vec<Name> =
            self.taken.difference(&self.defined).copied().filter(|name| !spelling::is_path(name.as_str())).collect();
        externs.sort();
        if !externs.is_empty() {
            self.item("extern");
            self.list(externs, ", ", Self::label);
            self.put("\n");
        }
    }

    pub fn literal(&mut self, literal: Literal) {
        match literal {
            Literal::Bool(value) => self.put(if value { "true" } else { "false" }),
            Literal::Int(value) => self.put(&value.to_string()),
            Literal::Text(text) => spelling::quote(text.as_str(), '"', &mut self.out),
            Literal::Thread(id) => self.put(&format!("ι{id}")),
            Literal::Location(id) => self.put(&format!("ℓ{id}")),
        }
    }

    /// The shape that record expressions, patterns and values share.
    pub fn record<T>(&mut self, tag: Tag, fields: &[(Name, T)], mut each: impl FnMut(&mut Self, &T)) {
        let in_place = |(position, (name, _)): (usize, &(Name, T))| *name == Name::index(position);
        let positional = fields.iter().enumerate().all(in_place);
        let round = match tag {
            Tag::Tuple => {
                self.put(if positional { "" } else { "_" });
                positional
            }
            Tag::Named(name) => {
                let constructor = spelling::is_constructor(name.as_str());
                self.word_if(constructor, name);
                if constructor && fields.is_empty() {
                    return;
                }
                constructor && positional
            }
            Tag::Code(def) => {
                self.put("code(");
                let name = self.name_of(def);
                self.label(name);
                self.put(")");
                if fields.is_empty() {
                    return;
                }
                false
            }
        };
        self.put(if round { "(" } else { "{" });
        self.list(fields, ", ", |this, (name, field)| {
            if !positional {
                this.field_name(*name);
                this.put(": ");
            }
            each(this, field);
        });
        self.put(match (round, tag, fields.len()) {
            (true, Tag::Tuple, 1) => ",)",
            (true, ..) => ")",
            (false, ..) => "}",
        });
    }

    pub(super) fn exprs(&mut self, exprs: &[Expr]) {
        self.list(exprs, ", ", |this, expr| this.expr(expr, Level::Lambda));
    }

    fn arguments(&mut self, arguments: &[Expr]) {
        for argument in arguments {
            self.put(" ");
            self.expr(argument, Level::Atom);
        }
    }

    pub(super) fn expr(&mut self, expr: &Expr, needed: Level) {
        let enclosed = level(expr) < needed;
        self.put(if enclosed { "(" } else { "" });
        deeper(|| self.bare_expr(expr));
        self.put(if enclosed { ")" } else { "" });
    }

    fn bare_expr(&mut self, expr: &Expr) {
        match expr {
            Expr::Var(name) => self.variable(*name),
            Expr::Literal(literal) => self.literal(*literal),
            Expr::Def(def) => self.def(*def),
            Expr::Lambda(param, body) | Expr::TypeLambda(param, body) => {
                let binds_value = matches!(expr, Expr::Lambda(..));
                self.put(if binds_value { "λ" } else { "Λ" });
                self.label(*param);
                self.put(". ");
                self.binding(binds_value.then_some(*param), |this| this.expr(body, Level::Lambda));
            }
            Expr::Apply(function, arguments) => {
                let instantiated = matches!(**function, Expr::Instantiate(_));
                self.expr(function, if instantiated { Level::Application } else { Level::Atom });
                self.arguments(arguments);
            }
            Expr::Instantiate(function) => {
                self.expr(function, Level::Application);
                self.put(" ·");
            }
            Expr::Comp(comp) => self.enclosed("comp(", comp, ")"),
            Expr::Record(tag, fields) => self.record(*tag, fields, |this, field| this.expr(field, Level::Lambda)),
            Expr::Field(base, name) | Expr::FieldPointer(base, name) => {
                self.expr(base, Level::Atom);
                self.put(if matches!(expr, Expr::Field(..)) { "." } else { "→" });
                self.field_name(*name);
            }
            Expr::Static(path) => {
                self.put("static(");
                self.label(*path);
                self.put(")");
            }
            Expr::Op(op, operands) => self.operation(*op, operands),
        }
    }

    fn operation(&mut self, op: Op, operands: &[Expr]) {
        let (symbol, level) = spelling::operator(op);
        match operands {
            [operand] if op == Op::Not => {
                self.put(symbol);
                self.expr(operand, Level::Not);
            }
            [left, right] if op != Op::Not => {
                let (left_level, right_level) = spelling::operand_levels(level);
                self.expr(left, left_level);
                self.put(&format!(" {symbol} "));
                self.expr(right, right_level);
            }
            _ => {
                self.put(&format!("op({symbol})("));
                self.exprs(operands);
                self.put(")");
            }
        }
    }

    pub fn action(&mut self, action: Action) {
        match action {
            Action::Builtin(builtin) => self.put(builtin.name()),
            Action::Named(name) => {
                self.word_if(Builtin::named(name.as_str()).is_none() && !spelling::is_reserved(name.as_str()), name);
            }
            Action::Read(path) | Action::Write(path) => {
                self.put(if matches!(action, Action::Read(_)) { "read[" } else { "write[" });
                self.label(path);
                self.put("]");
            }
        }
    }

    /// A computation between brackets: on this line if it is simple, and otherwise indented.
    fn enclosed(&mut self, open: &str, comp: &Comp, close: &str) {
        if is_simple(comp) {
            self.put(open);
            self.comp(comp);
            self.put(close);
        } else {
            self.indented(open, comp, close);
        }
    }

    fn indented(&mut self, open: &str, comp: &Comp, close: &str) {
        self.put(open);
        self.indent += 1;
        self.line();
        self.sequence(comp);
        self.indent -= 1;
        self.line();
        self.put(close);
    }

    fn sequence(&mut self, comp: &Comp) {
        let CompKind::Seq(steps, last) = &comp.kind else { return self.comp(comp) };
        self.binding(None, |this| {
            for step in steps {
                this.step(step);
                this.scope.extend(step.binds);
                this.put(";");
                this.line();
            }
            this.comp(last);
        });
    }

    fn step(&mut self, step: &Step) {
        match (step.binds, &step.comp.kind) {
            (Some(name), CompKind::Ret(value)) => {
                self.put("let ");
                self.variable(name);
                self.put(" = ");
                self.expr(value, Level::Lambda);
            }
            (Some(name), _) => {
                self.variable(name);
                self.put(" ← ");
                self.comp(&step.comp);
            }
            (None, _) => self.comp(&step.comp),
        }
    }

    fn form(&mut self, open: &str, operands: &[&Expr]) {
        self.put(open);
        self.list(operands, ", ", |this, operand| this.expr(operand, Level::Lambda));
        self.put(")");
    }

    pub(super) fn comp(&mut self, comp: &Comp) {
        deeper(|| match &comp.kind {
            CompKind::Act { action, subjects, others } => {
                self.put("act(");
                self.action(*action);
                self.arguments(subjects);
                self.put(if others.is_empty() { "" } else { " with" });
                self.arguments(others);
                self.put(")");
            }
            CompKind::Ret(value) if is_tuple(value) => {
                self.put("ret");
                self.expr(value, Level::Atom);
            }
            CompKind::Ret(value) => self.form("ret(", &[value]),
            CompKind::Run(suspended) => self.expr(suspended, Level::Lambda),
            CompKind::Seq(..) => self.indented("{", comp, "}"),
            CompKind::If(condition, then, otherwise) => self.conditional(condition, then, otherwise),
            CompKind::Case(scrutinee, arms) => self.case(scrutinee, arms),
            CompKind::Fix { function, param, body, argument } => {
                self.put("(fix ");
                self.label(*function);
                self.put("(");
                self.label(*param);
                self.binding([*function, *param], |this| this.indented(").", body, ") "));
                self.expr(argument, Level::Atom);
            }
            CompKind::Loop(body) => self.indented("loop {", body, "}"),
            CompKind::Block(label, body) => {
                self.put("block(");
                self.label(*label);
                self.indented(") {", body, "}");
            }
            CompKind::Exit(label, value) => {
                self.put("exit(");
                self.label(*label);
                self.form(", ", &[value]);
            }
            CompKind::Alloc(value) => self.form("alloc(", &[value]),
            CompKind::Load(pointer) => self.form("load(", &[pointer]),
            CompKind::Store(pointer, value) => self.form("store(", &[pointer, value]),
            CompKind::Any { reads, writes } => {
                self.put("any(");
                self.exprs(reads);
                if !writes.is_empty() {
                    self.put(if reads.is_empty() { "into " } else { " into " });
                    self.exprs(writes);
                }
                self.put(")");
            }
            CompKind::Spawn(body) => self.enclosed("spawn(", body, ")"),
            CompKind::Unknown(blind, arguments) => self.unknown(blind, arguments),
            CompKind::Guess(reason, body) => {
                self.put("guess(");
                self.literal(Literal::Text(*reason));
                self.indented(") {", body, "}");
            }
            CompKind::Stuck => self.put("stuck"),
        });
    }

    fn conditional(&mut self, condition: &Expr, then: &Comp, otherwise: &Comp) {
        self.put("if ");
        self.expr(condition, Level::Lambda);
        let short = is_simple(then) && is_simple(otherwise);
        if short {
            self.put(" then ");
            self.comp(then);
        } else {
            self.indented(" then {", then, "}");
        }
        if short || matches!(otherwise.kind, CompKind::If(..)) {
            self.put(" else ");
            self.comp(otherwise);
        } else {
            self.indented(" else {", otherwise, "}");
        }
    }

    fn case(&mut self, scrutinee: &Expr, arms: &[Arm]) {
        self.put("case ");
        self.expr(scrutinee, Level::Lambda);
        self.put(" of {");
        self.indent += 1;
        for arm in arms {
            self.line();
            self.put("| ");
            match &arm.pattern {
                Pattern::Record(tag, fields) => self.record(*tag, fields, |this, variable| this.variable(*variable)),
                Pattern::Literal(literal) => self.literal(*literal),
                Pattern::Otherwise => self.put("_"),
            }
            self.put(" ⇒");
            self.indent += 2;
            if is_simple(&arm.body) {
                self.put(" ")
            } else {
                self.line()
            }
            self.binding(crate::walk::bound_by(&arm.pattern), |this| this.sequence(&arm.body));
            self.indent -= 2;
        }
        self.indent -= 1;
        self.line();
        self.put("}");
    }

    fn unknown(&mut self, blind: &Blind, arguments: &[Expr]) {
        self.put("unknown(");
        self.literal(Literal::Text(blind.reason));
        let mut may = match blind.may {
            Builtins::ALL => vec!["builtins"],
            Builtins::FOREIGN => vec!["foreign"],
            some => some.iter().map(Builtin::name).collect(),
        };
        may.extend(blind.may_be_named.then_some("named"));
        self.put(if may.is_empty() { "" } else { " may " });
        self.list(may, ", ", Self::put);
        self.put(")");
        self.arguments(arguments);
    }
}

fn level(expr: &Expr) -> Level {
    match expr {
        Expr::Lambda(..) | Expr::TypeLambda(..) => Level::Lambda,
        Expr::Apply(..) | Expr::Instantiate(_) => Level::Application,
        Expr::Op(op, _) => spelling::operator(*op).1,
        _ => Level::Atom,
    }
}

fn is_tuple(expr: &Expr) -> bool {
    matches!(expr, Expr::Record(Tag::Tuple, fields) if (0..).zip(fields).all(|(at, field)| field.0 == Name::index(at)))
}

/// Whether it has no computation directly inside it.
fn is_simple(comp: &Comp) -> bool {
    use CompKind::{Block, Case, Fix, Guess, If, Loop, Seq, Spawn};
    !matches!(comp.kind, Seq(..) | If(..) | Case(..) | Fix { .. } | Loop(_) | Block(..) | Spawn(_) | Guess(..))
}
