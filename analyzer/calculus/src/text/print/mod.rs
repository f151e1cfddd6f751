//! Prints a program. This file has items, names and expressions, with parentheses only where they are needed.
//!
//! ```text
//! def next = λn. n + 1
//! def two = next (next 0)
//! ```

mod comp;
mod formula;

use super::spelling::{self, Level};
use crate::logic::Formula;
use crate::{Action, Builtin, DefId, Definition, Expr, Literal, Name, Op, Program, Tag, ensure_sufficient_stack};
use rustc_hash::{FxHashMap, FxHashSet};

/// Prints definitions as a file that parses back to them. Where `names` gives two ids one name, the later gets `#2`.
pub fn print_definitions<'d>(
    definitions: impl IntoIterator<Item = (DefId, &'d Definition)>,
    names: &dyn Fn(DefId) -> Name,
) -> String {
    Printer::new(names).list(definitions, "", Printer::definition).externs().finish()
}

pub fn print_program(program: &Program) -> String {
    Printer::new(&|def| program.module.name(def))
        .list(program.module.definitions(), "", Printer::definition)
        .list(&program.threads, "", |out, thread| out.item("thread").comp(thread).put("\n"))
        .list(&program.assertions, "", Printer::assertion)
        .externs()
        .finish()
}

pub fn print_formula(formula: &Formula, names: &dyn Fn(DefId) -> Name) -> String {
    Printer::new(names).formula(formula, Level::Lambda).finish()
}

/// Deeper code is not indented further, so that the text stays linear in the size of the term.
const MAX_INDENT: usize = 40;

/// Each method that writes returns the printer, so that a form is printed as its grammar rule reads.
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
        let (chosen, taken, defined) = Default::default();
        Printer { names, chosen, taken, defined, scope: Vec::new(), indent: 0, out: String::new() }
    }

    pub fn finish(&mut self) -> String {
        std::mem::take(&mut self.out)
    }

    pub fn put(&mut self, text: &str) -> &mut Self {
        self.out.push_str(text);
        self
    }

    pub fn put_if(&mut self, wanted: bool, text: &str) -> &mut Self {
        if wanted { self.put(text) } else { self }
    }

    /// Starts an item, after a blank line unless it is the first.
    fn item(&mut self, keyword: &str) -> &mut Self {
        self.put_if(!self.out.is_empty(), "\n").put(keyword).put(" ")
    }

    fn line(&mut self) -> &mut Self {
        let depth = self.indent.min(MAX_INDENT);
        self.put("\n").list(0..depth, "", |this, _| this.put("  "))
    }

    pub fn list<T, F>(&mut self, items: impl IntoIterator<Item = T>, between: &str, mut each: F) -> &mut Self
    where
        F: FnMut(&mut Self, T) -> &mut Self,
    {
        items.into_iter().enumerate().fold(self, |this, (at, item)| each(this.put_if(at > 0, between), item))
    }

    /// Prints `body` with these variables in scope. What it binds, and its indentation, end with it.
    fn scoped(
        &mut self,
        names: impl IntoIterator<Item = Name>,
        body: impl FnOnce(&mut Self) -> &mut Self,
    ) -> &mut Self {
        let (bound, indent) = (self.scope.len(), self.indent);
        self.scope.extend(names);
        body(self).scope.truncate(bound);
        self.indent = indent;
        self
    }

    fn indent(&mut self, levels: usize) -> &mut Self {
        self.indent += levels;
        self
    }

    fn parenthesised(&mut self, wanted: bool, body: impl FnOnce(&mut Self) -> &mut Self) -> &mut Self {
        ensure_sufficient_stack(|| body(self.put_if(wanted, "(")).put_if(wanted, ")"))
    }

    /// A name where only a name can stand.
    fn label(&mut self, name: Name) -> &mut Self {
        self.word_if(!spelling::is_reserved(name.as_str()), name)
    }

    /// A name where an expression can stand.
    fn variable(&mut self, name: Name) -> &mut Self {
        self.word_if(!spelling::is_reserved(name.as_str()) && !spelling::is_constructor(name.as_str()), name)
    }

    fn word_if(&mut self, allowed: bool, name: Name) -> &mut Self {
        let text = name.as_str();
        if allowed && spelling::is_word(text) { self.put(text) } else { self.put(&spelling::quoted(text, '`')) }
    }

    fn field_name(&mut self, name: Name) -> &mut Self {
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

    pub fn def(&mut self, def: DefId) -> &mut Self {
        let name = self.name_of(def);
        self.put_if(self.scope.contains(&name), "::").variable(name)
    }

    fn definition(&mut self, (def, Definition { type_params, params, body }): (DefId, &Definition)) -> &mut Self {
        let name = self.name_of(def);
        self.defined.insert(name);
        self.item("def").label(name).put(" = ").binders("Λ", type_params).binders("λ", params);
        self.scoped(params.iter().copied(), |this| this.expr(body, Level::Or)).put("\n")
    }

    fn binders(&mut self, symbol: &str, names: &[Name]) -> &mut Self {
        let any = !names.is_empty();
        self.put_if(any, symbol).list(names.iter().copied(), " ", Self::label).put_if(any, ". ")
    }

    /// Declares what was named and not defined.
    fn externs(&mut self) -> &mut Self {
        let mut externs: Vec<Name> =
            self.taken.difference(&self.defined).copied().filter(|name| !spelling::is_path(name.as_str())).collect();
        externs.sort();
        if externs.is_empty() { self } else { self.item("extern").list(externs, ", ", Self::label).put("\n") }
    }

    pub fn literal(&mut self, literal: Literal) -> &mut Self {
        self.put(&match literal {
            Literal::Bool(value) => value.to_string(),
            Literal::Int(value) => value.to_string(),
            Literal::Text(text) => spelling::quoted(text.as_str(), '"'),
            Literal::Thread(id) => format!("ι{id}"),
            Literal::Location(id) => format!("ℓ{id}"),
        })
    }

    /// The shape that record expressions, patterns and values share.
    pub fn record<'f, T, F>(&mut self, tag: Tag, fields: &'f [(Name, T)], mut each: F) -> &mut Self
    where
        F: for<'a> FnMut(&'a mut Self, &'f T) -> &'a mut Self,
    {
        let positional = is_positional(fields);
        let constructor = matches!(tag, Tag::Named(name) if spelling::is_constructor(name.as_str()));
        match tag {
            Tag::Tuple => self.put_if(!positional, "_"),
            Tag::Named(name) => self.word_if(constructor, name),
            Tag::Code(def) => {
                let name = self.name_of(def);
                self.put("code(").label(name).put(")")
            }
        };
        let (open, close) = match (tag, fields.len()) {
            (Tag::Code(_), 0) => ("", ""),
            (_, 0) if constructor => ("", ""),
            (Tag::Tuple, 1) if positional => ("(", ",)"),
            _ if positional && (constructor || tag == Tag::Tuple) => ("(", ")"),
            _ => ("{", "}"),
        };
        self.put(open).list(fields, ", ", |this, (name, field)| {
            each(if positional { this } else { this.field_name(*name).put(": ") }, field)
        });
        self.put(close)
    }

    fn exprs<'e>(&mut self, exprs: impl IntoIterator<Item = &'e Expr>) -> &mut Self {
        self.list(exprs, ", ", |this, expr| this.expr(expr, Level::Lambda))
    }

    /// `name(a, b)`
    fn form<'e>(&mut self, name: &str, operands: impl IntoIterator<Item = &'e Expr>) -> &mut Self {
        self.put(name).put("(").exprs(operands).put(")")
    }

    fn arguments(&mut self, arguments: &[Expr]) -> &mut Self {
        self.list(arguments, "", |this, argument| this.put(" ").expr(argument, Level::Atom))
    }

    fn expr(&mut self, expr: &Expr, needed: Level) -> &mut Self {
        self.parenthesised(level(expr) < needed, |this| match expr {
            Expr::Var(name) => this.variable(*name),
            Expr::Literal(literal) => this.literal(*literal),
            Expr::Def(def) => this.def(*def),
            Expr::Lambda(param, body) => this.binders("λ", &[*param]).scoped([*param], |this| this.exprs([&**body])),
            Expr::TypeLambda(param, body) => this.binders("Λ", &[*param]).expr(body, Level::Lambda),
            Expr::Apply(function, arguments) => {
                let instantiated = matches!(**function, Expr::Instantiate(_));
                this.expr(function, if instantiated { Level::Application } else { Level::Atom }).arguments(arguments)
            }
            Expr::Instantiate(function) => this.expr(function, Level::Application).put(" ·"),
            Expr::Comp(comp) => this.enclosed("comp(", comp, ")"),
            Expr::Record(tag, fields) => this.record(*tag, fields, |this, field| this.expr(field, Level::Lambda)),
            Expr::Field(base, name) => this.expr(base, Level::Atom).put(".").field_name(*name),
            Expr::FieldPointer(base, name) => this.expr(base, Level::Atom).put("→").field_name(*name),
            Expr::Static(path) => this.put("static(").label(*path).put(")"),
            Expr::Op(op, operands) => this.operation(*op, operands),
        })
    }

    fn operation(&mut self, op: Op, operands: &[Expr]) -> &mut Self {
        let (symbol, level) = spelling::operator(op);
        let (on_left, on_right) = spelling::operand_levels(level);
        match operands {
            [operand] if op == Op::Not => self.put(symbol).expr(operand, Level::Not),
            [left, right] if op != Op::Not => {
                self.expr(left, on_left).put(&format!(" {symbol} ")).expr(right, on_right)
            }
            _ => self.form(&format!("op({symbol})"), operands),
        }
    }

    pub fn action(&mut self, action: Action) -> &mut Self {
        match action {
            Action::Builtin(builtin) => self.put(builtin.name()),
            Action::Named(name) if Builtin::named(name.as_str()).is_some() => self.word_if(false, name),
            Action::Named(name) => self.label(name),
            Action::Read(path) => self.put("read[").label(path).put("]"),
            Action::Write(path) => self.put("write[").label(path).put("]"),
        }
    }
}

fn is_positional<T>(fields: &[(Name, T)]) -> bool {
    (0..).zip(fields).all(|(position, (name, _))| *name == Name::index(position))
}

fn level(expr: &Expr) -> Level {
    match expr {
        Expr::Lambda(..) | Expr::TypeLambda(..) => Level::Lambda,
        Expr::Apply(..) | Expr::Instantiate(_) => Level::Application,
        Expr::Op(op, _) => spelling::operator(*op).1,
        _ => Level::Atom,
    }
}
