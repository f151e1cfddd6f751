//! What the library functions that hosts use around a registration do with their arguments.

use super::trace::Trace;
use super::{At, Atom, Flow};
use crate::sandbox::Role;
use sysm_calculus::Name;
use sysm_semantics::names::ItemId;
use sysm_semantics::types::tree::{BinOp, Callee, ExprKind};
use sysm_semantics::types::{Prim, TyKind};

/// Their result is their first argument, or holds just what that holds.
const PASSING: &[&str] = &[
    "as_bytes",
    "as_deref",
    "as_mut",
    "as_ref",
    "as_slice",
    "as_str",
    "borrow",
    "box_new",
    "clone",
    "cloned",
    "collect",
    "context",
    "copied",
    "deref",
    "deref_mut",
    "drain",
    "expect",
    "filter",
    "flatten",
    "from",
    "from_iter",
    "into",
    "into_boxed_slice",
    "into_iter",
    "into_lua",
    "into_lua_err",
    "into_owned",
    "into_vec",
    "iter",
    "iter_mut",
    "map_err",
    "must_use",
    "new",
    "next",
    "ok",
    "ok_or",
    "ok_or_else",
    "peekable",
    "pin",
    "pop",
    "rev",
    "skip",
    "take",
    "to_owned",
    "to_string",
    "to_vec",
    "try_from",
    "try_into",
    "unwrap",
    "with_context",
    "format",
];

/// They give each element of their first argument to a closure.
const MAPPING: &[&str] =
    &["and_then", "filter", "filter_map", "flat_map", "for_each", "inspect", "map", "try_for_each"];

/// They change a container without adding to it.
const SHUFFLING: &[&str] = &["by_ref", "clear", "dedup", "drain", "next", "pop", "remove", "reserve", "retain", "take"];

impl<'a> Flow<'a> {
    /// What a call means to the engine. Where the receiver's type is unknown, what any method of that name means.
    pub fn roles(&self, call: At) -> Vec<&'a Role> {
        let roles = &self.engine.roles;
        let ExprKind::Call { callee, args, written } = &self[call.frame].outline.body[call.expr].kind else {
            return Vec::new();
        };
        let is_named = |name: Name| roles.keys().copied().filter(move |&item| self.items[item].name == name);
        let functions: Vec<ItemId> = match callee {
            Callee::Fn(named) if roles.contains_key(&named.item) => vec![named.item],
            Callee::Fn(named) if is_named(self.items[named.item].name).next().is_some() => {
                self.function(call.frame, *named).1.map(|runs| runs.item).into_iter().collect()
            }
            Callee::Guess { candidates, .. } => candidates.iter().map(|candidate| candidate.item).collect(),
            Callee::Unknown { .. } => {
                let fits = |&item: &ItemId| {
                    let signature = self.types.signature(item);
                    let takes_functions = |role: &Role| matches!(role, Role::Register { .. } | Role::Name { .. });
                    signature.has_self
                        && signature.params.len() == args.len()
                        && roles[&item].iter().any(takes_functions)
                };
                written.iter().flat_map(|written| is_named(written.name)).filter(fits).collect()
            }
            Callee::Fn(_) | Callee::Value(..) => Vec::new(),
        };
        functions.iter().filter_map(|function| roles.get(function)).flatten().collect()
    }
}

impl Trace<'_, '_> {
    pub fn library_call(&mut self, at: At, function: ItemId, path: &[Name]) {
        let item = &self.flow.items[function];
        let (name, is_std) = (item.name.as_str(), item.krate.is_std());
        let argument = |position| self.flow.argument(at, position);
        let is_builder =
            |first: At| self.flow.engine.crates.contains(&item.krate) && self.flow.ty(first) == self.flow.ty(at);
        let is_conversion = |first: At| name != "to_string" || is_text(self.flow, first);
        match (name, argument(0), argument(1)) {
            ("new" | "default", None, _) | ("with_capacity", ..) if is_std && !is_text(self.flow, at) => {}
            ("map" | "and_then" | "filter_map" | "flat_map" | "then", _, Some(closure)) if is_std => {
                self.results_of(closure, at, path);
            }
            ("chain" | "unwrap_or" | "or", Some(first), Some(second)) if is_std => {
                self.choose(at, 0, |it| it.expr(first, path));
                self.choose(at, 1, |it| it.expr(second, path));
            }
            // The name of a variant, as `MetaMethod::name` gives it, is what the guest sees of that variant.
            ("name", Some(variant), None) if self.flow.engine.crates.contains(&item.krate) => self.expr(variant, path),
            ("new", Some(_), Some(_)) => self.found(Atom::Unknown, at),
            (_, Some(first), _) if PASSING.contains(&name) && is_conversion(first) || is_builder(first) => {
                self.expr(first, path)
            }
            _ => self.found(Atom::Unknown, at),
        }
    }

    /// Evaluates an operation on a set of flags, if that is what the call is.
    pub fn flags(&mut self, at: At, function: ItemId) -> bool {
        if self.flow.is_member(function) {
            return false;
        }
        match (self.flow.items[function].name.as_str(), self.flow.argument(at, 0), self.flow.argument(at, 1)) {
            ("all", None, _) => self.found(Atom::Number(-1), at),
            ("empty", None, _) if !self.flow.items[function].krate.is_std() => self.found(Atom::Number(0), at),
            ("from_bits_retain" | "from_bits_truncate", Some(bits), None) => self.expr(bits, &[]),
            ("not" | "complement", Some(operand), None) => self.negate(at, operand),
            ("bitor" | "union", Some(left), Some(right)) => self.compute(at, BinOp::BitOr, left, right),
            ("bitand" | "intersection", Some(left), Some(right)) => self.compute(at, BinOp::BitAnd, left, right),
            ("bitxor", Some(left), Some(right)) => self.compute(at, BinOp::BitXor, left, right),
            ("sub" | "difference", Some(left), Some(right)) => self.compute(at, BinOp::Sub, left, right),
            _ => return false,
        }
        true
    }

    /// What a call may put into the local that it borrows mutably. Each call is one choice among `container`.
    pub fn change(&mut self, call: At, container: At, path: &[Name]) {
        let function = self.flow.callee(call).map(|(named, _)| named.item).filter(|&it| !self.flow.is_member(it));
        let name = function.map_or("", |function| self.flow.items[function].name.as_str());
        let is_text = self.flow.argument(call, 0).is_some_and(|first| is_text(self.flow, first));
        let is_pair = self.flow.argument(call, 2).is_some();
        match (name, path.split_first()) {
            _ if is_text => self.found(Atom::Unknown, call),
            ("push" | "push_back" | "push_front" | "extend" | "extend_from_slice" | "insert" | "bitor_assign", _)
                if !is_pair =>
            {
                self.choose(container, call.expr.0 as usize, |it| it.argument(call, 1, path));
            }
            ("insert", Some((field, rest))) => {
                let position = if *field == Name::index(0) { 1 } else { 2 };
                self.choose(container, call.expr.0 as usize, |it| it.argument(call, position, rest));
            }
            _ if SHUFFLING.contains(&name) => {}
            _ => self.found(Atom::Unknown, call),
        }
    }

    /// The argument that a library function gives to a closure.
    pub fn mapped_over(&mut self, call: At, function: ItemId, position: usize, path: &[Name]) {
        let item = &self.flow.items[function];
        match item.krate.is_std() && MAPPING.contains(&item.name.as_str()) && position == 0 {
            true => self.argument(call, 0, path),
            false => self.found(Atom::Unknown, call),
        }
    }
}

fn is_text(flow: &Flow, at: At) -> bool {
    match flow.ty(at).peel_refs().kind() {
        TyKind::Prim(prim) => prim == Prim::Str,
        TyKind::Adt(item, _) => flow.items[item].name == "String",
        _ => false,
    }
}
