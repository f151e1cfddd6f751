//! What the library functions that hosts use around a registration do with their arguments.
//!
//! ```ignore
//! let name = "read".to_owned();                      // still "read"
//! let libs = StdLib::IO.union(StdLib::OS);           // a set of flags
//! ```

use super::trace::Query;
use super::{At, Tracer, ValueKind};
use crate::catalogue::ArgumentUse;
use crate::engines::CallRole;
use crate::query::ItemsExt;
use sysm_calculus::{Literal, Name};
use sysm_semantics::names::ItemId;
use sysm_semantics::types::tree::{BinOp, Callee, ExprKind};
use sysm_semantics::types::{Lang, Prim, Ty};

impl<'a> Tracer<'a> {
    fn does(&self, function: ItemId, how: ArgumentUse) -> bool {
        self.catalogue.traces(self.items, function, how)
    }

    /// Whether the call yields its first argument: by its name, or by the entry that lowering goes by.
    fn passes_on(&self, call: At, function: ItemId) -> bool {
        let entry = || self.catalogue.function(self.types, self.callee(call)?.1?.item);
        self.does(function, ArgumentUse::Passes) || entry().is_some_and(|entry| entry.same == Some(0))
    }

    /// What a call means to the engine. Where the receiver's type is unknown, what any method of that name means.
    pub fn meanings(&self, call: At) -> Vec<&'a CallRole> {
        let meanings = &self.engine.meanings;
        let ExprKind::Call { callee, args, written } = &self[call.frame].index.body[call.expr].kind else {
            return Vec::new();
        };
        let is_named = |name: Name| meanings.keys().copied().filter(move |&item| self.items[item].name == name);
        let functions: Vec<ItemId> = match callee {
            Callee::Fn(named) if meanings.contains_key(&named.item) => vec![named.item],
            Callee::Fn(named) if self.names.contains(&self.items[named.item].name) => {
                self.function(call.frame, *named).1.map(|runs| runs.item).into_iter().collect()
            }
            Callee::Guess { candidates, .. } => candidates.iter().map(|candidate| candidate.item).collect(),
            Callee::Unknown { .. } => {
                let fits = |&item: &ItemId| {
                    let signature = self.types.signature(item);
                    let takes_functions =
                        |meaning: &CallRole| matches!(meaning, CallRole::Register { .. } | CallRole::Name { .. });
                    signature.has_self
                        && signature.params.len() == args.len()
                        && meanings[&item].iter().any(takes_functions)
                };
                written.iter().flat_map(|written| is_named(written.name)).filter(fits).collect()
            }
            Callee::Fn(_) | Callee::Value(..) => Vec::new(),
        };
        functions.iter().filter_map(|function| meanings.get(function)).flatten().collect()
    }
}

impl Query<'_, '_> {
    pub fn library_call(&mut self, at: At, function: ItemId, path: &[Name]) {
        let item = &self.tracer.items[function];
        let (name, is_std) = (item.name.as_str(), item.krate.is_std());
        let argument = |position| self.tracer.argument(at, position);
        let is_builder =
            |first: At| self.tracer.engine.crates.contains(&item.krate) && self.tracer.ty(first) == self.tracer.ty(at);
        let is_conversion = |first: At| name != "to_string" || is_text(self.tracer, first);
        match (name, argument(0), argument(1)) {
            ("new" | "default", None, _) | ("with_capacity", ..) if is_std && !is_text(self.tracer, at) => {}
            ("map" | "and_then" | "filter_map" | "flat_map" | "then", _, Some(closure)) if is_std => {
                self.results_of(closure, at, path);
            }
            ("chain" | "unwrap_or" | "or", Some(first), Some(second)) if is_std => {
                self.choose(at, 0, |it| it.expr(first, path));
                self.choose(at, 1, |it| it.expr(second, path));
            }
            // The name of a variant, as `MetaMethod::name` gives it, is what the guest sees of that variant.
            ("name", Some(variant), None) if self.tracer.engine.crates.contains(&item.krate) => {
                self.expr(variant, path)
            }
            ("new", Some(_), Some(_)) => self.found(ValueKind::Unknown, at),
            (_, Some(first), _) if self.tracer.passes_on(at, function) && is_conversion(first) || is_builder(first) => {
                self.expr(first, path)
            }
            _ => self.found(ValueKind::Unknown, at),
        }
    }

    /// Evaluates an operation on a set of flags, if that is what the call is.
    pub fn flags(&mut self, at: At, function: ItemId) -> bool {
        if self.tracer.items.in_workspace(function) {
            return false;
        }
        match (self.tracer.items[function].name.as_str(), self.tracer.argument(at, 0), self.tracer.argument(at, 1)) {
            ("all", None, _) => self.found(ValueKind::Literal(Literal::Int(-1)), at),
            ("empty", None, _) if !self.tracer.items[function].krate.is_std() => {
                self.found(ValueKind::Literal(Literal::Int(0)), at)
            }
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
        let function =
            self.tracer.callee(call).map(|(named, _)| named.item).filter(|&it| !self.tracer.items.in_workspace(it));
        let name = function.map_or("", |function| self.tracer.items[function].name.as_str());
        let is_text = self.tracer.argument(call, 0).is_some_and(|first| is_text(self.tracer, first));
        let is_pair = self.tracer.argument(call, 2).is_some();
        match (name, path.split_first()) {
            _ if is_text => self.found(ValueKind::Unknown, call),
            ("push" | "push_back" | "push_front" | "extend" | "extend_from_slice" | "insert" | "bitor_assign", _)
                if !is_pair =>
            {
                self.choose(container, call.expr.0 as usize, |it| it.argument(call, 1, path));
            }
            ("insert", Some((field, rest))) => {
                let position = if *field == Name::index(0) { 1 } else { 2 };
                self.choose(container, call.expr.0 as usize, |it| it.argument(call, position, rest));
            }
            _ if function.is_some_and(|it| self.tracer.does(it, ArgumentUse::Shrinks)) => {}
            _ => self.found(ValueKind::Unknown, call),
        }
    }

    /// The argument that a library function gives to a closure.
    pub fn mapped_over(&mut self, call: At, function: ItemId, position: usize, path: &[Name]) {
        match self.tracer.items[function].krate.is_std()
            && self.tracer.does(function, ArgumentUse::Maps)
            && position == 0
        {
            true => self.argument(call, 0, path),
            false => self.found(ValueKind::Unknown, call),
        }
    }
}

fn is_text(tracer: &Tracer, at: At) -> bool {
    let ty = tracer.ty(at).peel_refs();
    ty == Ty::prim(Prim::Str) || tracer.types.lang_args(ty, Lang::String).is_some()
}
