//! A library's function or type, as the catalogue's patterns see it.

use std::fmt;
use sysm_calculus::Name;

/// A type or trait. One that has no name of its own is `[]`, `[;]`, `&`, `&mut`, `ptr`, `()`, `fn` or `dyn`, and a
/// type parameter is `_`.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct TypeKey {
    /// Where it is defined, from the crate down.
    pub modules: Vec<Name>,
    pub name: Name,
    /// The name of its first type argument.
    pub argument: Option<Name>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct FunctionKey {
    /// Where it is defined, from the crate down.
    pub modules: Vec<Name>,
    pub owner: Parent,
    pub name: Name,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Parent {
    Module,
    /// An inherent method's type, or the trait that declares the method.
    Type(TypeKey),
    Impl {
        self_type: TypeKey,
        of_trait: TypeKey,
    },
}

impl FunctionKey {
    /// Its type and name in `judged.txt`. Most impls do what their trait is for, and so need no judging.
    pub fn judged_as(&self) -> Option<(&'static str, &'static str)> {
        match &self.owner {
            Parent::Module => Some(("fn", self.name.as_str())),
            Parent::Type(owner) => Some((owner.name.as_str(), self.name.as_str())),
            Parent::Impl { self_type, of_trait } => {
                let may_act = matches!(of_trait.name.as_str(), "Default" | "Extend" | "FromIterator");
                may_act.then_some((self_type.name.as_str(), of_trait.name.as_str()))
            }
        }
    }
}

impl fmt::Display for TypeKey {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.modules.iter().try_for_each(|module| write!(out, "{module}::"))?;
        self.name.fmt(out)?;
        self.argument.iter().try_for_each(|argument| write!(out, "<{argument}>"))
    }
}

impl fmt::Display for FunctionKey {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.owner {
            Parent::Module => self.modules.iter().try_for_each(|module| write!(out, "{module}::"))?,
            Parent::Type(owner) => write!(out, "{owner}::")?,
            Parent::Impl { self_type, of_trait } => write!(out, "<{self_type} as {of_trait}>::")?,
        }
        self.name.fmt(out)
    }
}
