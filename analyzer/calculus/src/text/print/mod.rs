//! Terms to text.

mod comp;
mod formula;

use super::spelling::{self, Level};
use crate::logic::Formula;
use crate::{Action, Builtin, Comp, DefId, Definition, Expr, Literal, Name, Op, Program, Tag, deeper};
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

pub fn print_program(program: &Program) -> String {
    let names = |def| program.module.name(def);
    let mut printer = Printer::new(&names);
    printer.definitions(program.module.definitions());
    for thread in &program.threads {
        printer.item("thread");
        printer.comp(thread);
        printer.put("\n");
    }
    for assertion in &program.assertions {
        printer.item("assert");
        printer.label(assertion.name);
        printer.put(": ");
        printer.formula(&assertion.formula);
        printer.put("\n");
    }
    printer.externs();
    printer.finish()
}

pub fn print_formula(formula: &Formula, names: &dyn Fn(DefId) -> Name) -> String {
    let mut printer = Printer::new(names);
    printer.formula(formula);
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
    scope: Vec<Name>,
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
    fn item(&mut self, keyword: &str) {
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

    fn binding(&mut self, names: impl IntoIterator<Item = Name>, body: impl FnOnce(&mut Self)) {
        let outer = self.scope.len();
        self.scope.extend(names);
        body(self);
        self.scope.truncate(outer);
    }

    /// A name where only a name can stand.
    fn label(&mut self, name: Name) {
        self.word_if(!spelling::is_reserved(name.as_str()), name);
    }

    /// A name where an expression can stand.
    fn variable(&mut self, name: Name) {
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

    fn definitions<'d>(&mut self, definitions: impl IntoIterator<Item = (DefId, &'d Definition)>) {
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
    fn externs(&mut self) {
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

    fn exprs(&mut self, exprs: &[Expr]) {
        self.list(exprs, ", ", |this, expr| this.expr(expr, Level::Lambda));
    }

    fn arguments(&mut self, arguments: &[Expr]) {
        for argument in arguments {
            self.put(" ");
            self.expr(argument, Level::Atom);
        }
    }

    fn expr(&mut self, expr: &Expr, needed: Level) {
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
}

fn level(expr: &Expr) -> Level {
    match expr {
        Expr::Lambda(..) | Expr::TypeLambda(..) => Level::Lambda,
        Expr::Apply(..) | Expr::Instantiate(_) => Level::Application,
        Expr::Op(op, _) => spelling::operator(*op).1,
        _ => Level::Atom,
    }
}
