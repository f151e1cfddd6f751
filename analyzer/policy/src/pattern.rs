//! The syntax of patterns: how a policy names code and actions.

use std::fmt;
use sysm_calculus::Builtins;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Pattern {
    /// `fs.write`, or a group such as `fs`.
    Builtin { name: String, actions: Builtins },
    /// `#[op2]`, holding the path between the brackets.
    Attribute(String),
    /// `host::rename(from, to) -> Status::Granted`. A bare name may also be a sandbox's or one that a guest uses.
    Item(ItemPattern),
    /// `read host::Vm::mode -> Mode::Debug`
    Read { path: String, success: Option<Constant> },
    /// `write host::KEY`
    Write { path: String },
    /// A guest-visible name that is no path, such as `+` or `get-config`.
    GuestName(String),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct ItemPattern {
    /// Segments joined by `::`, which may hold `*` and `**`.
    pub path: String,
    pub subjects: Subjects<Parameter>,
    /// Only calls whose arguments are these constants.
    pub conditions: Vec<(Parameter, Constant)>,
    pub success: Option<Constant>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Subjects<P> {
    /// Possibly none.
    Listed(Vec<P>),
    /// `(*)`: a guard for every subject.
    Every,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Parameter {
    Named(String),
    /// The receiver is 0.
    Position(usize),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Constant {
    Bool(bool),
    Int(i64),
    Text(String),
    /// A variant or a `const`, with the constants that it holds: `Flag::Write`, `Ok(Status::Granted)`.
    Path(String, Vec<Constant>),
    /// `_`
    Any,
}

impl fmt::Display for Pattern {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Pattern::Builtin { name, .. } | Pattern::GuestName(name) => out.write_str(name),
            Pattern::Attribute(path) => write!(out, "#[{path}]"),
            Pattern::Item(item) => item.fmt(out),
            Pattern::Read { path, success: None } => write!(out, "read {path}"),
            Pattern::Read { path, success: Some(value) } => write!(out, "read {path} -> {value}"),
            Pattern::Write { path } => write!(out, "write {path}"),
        }
    }
}

impl fmt::Display for ItemPattern {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut arguments: Vec<String> = match &self.subjects {
            Subjects::Listed(parameters) => parameters.iter().map(Parameter::to_string).collect(),
            Subjects::Every => vec!["*".to_owned()],
        };
        arguments.extend(self.conditions.iter().map(|(parameter, value)| format!("{parameter} = {value}")));
        out.write_str(&self.path)?;
        if !arguments.is_empty() {
            write!(out, "({})", arguments.join(", "))?;
        }
        self.success.iter().try_for_each(|value| write!(out, " -> {value}"))
    }
}

impl fmt::Display for Parameter {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Parameter::Named(name) => name.fmt(out),
            Parameter::Position(position) => position.fmt(out),
        }
    }
}

impl fmt::Display for Constant {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Constant::Bool(value) => value.fmt(out),
            Constant::Int(value) => value.fmt(out),
            Constant::Text(text) => write!(out, "{text:?}"),
            Constant::Path(path, fields) if fields.is_empty() => path.fmt(out),
            Constant::Path(path, fields) => {
                write!(out, "{path}({})", fields.iter().map(Constant::to_string).collect::<Vec<_>>().join(", "))
            }
            Constant::Any => out.write_str("_"),
        }
    }
}
