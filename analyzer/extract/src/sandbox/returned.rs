//! The closures, futures and trait objects that untrusted code can return or store. To use one is to run that code.
//!
//! ```ignore
//! trait Plugin { fn hook(&self) -> Box<dyn Fn()>; }   // untrusted
//! plugin.hook()();                                    // so is the second call
//! ```

use super::handing::{DESCRIPTIVE, MAX_DEPTH, accessible, exposed};
use crate::lower::Program;
use crate::query::{ItemsExt, TypesExt};
use indexmap::IndexSet;
use sysm_calculus::frontend::Usage;
use sysm_semantics::names::{ItemId, ItemKind, Named};
use sysm_semantics::types::{Mutability, TraitRef, Ty, TyKind};

/// Their types. A value whose maker is known is still followed to it, whatever its type.
#[derive(Debug, Default)]
pub(super) struct Returned {
    types: IndexSet<Ty>,
}

impl Returned {
    /// The adversary implements this method.
    pub fn add_method(&mut self, program: &Program, method: ItemId) {
        let signature = program.types.signature(method);
        // A signature that could not be read has a receiver and no parameters.
        let params = signature.params.get(signature.has_self.into()..).unwrap_or_default();
        self.add_call(program, params, signature.output);
    }

    /// The adversary chooses a value of this type, and so what comes of using it.
    pub fn add_uses_of(&mut self, program: &Program, ty: Ty) {
        let types = &program.types;
        if let Some((params, output)) = types.callable(ty) {
            return self.add_call(program, &params, output);
        }
        if let Some(output) = types.future_output(ty) {
            self.add_value(program, output);
        }
        let TyKind::Dyn(Some(object)) = ty.kind() else { return };
        object.bindings.iter().for_each(|&(_, bound)| self.add_value(program, bound));
        self.add_trait(program, object.item);
    }

    /// The adversary implements this trait, and so its supertraits. What those of std yield is in their bindings.
    pub fn add_trait(&mut self, program: &Program, item: ItemId) {
        let (types, items) = (&program.types, program.items());
        let traits = types.supertraits(TraitRef { item, args: types.identity(item) });
        for of in traits.into_iter().filter(|of| !items[of.item].krate.is_std()) {
            for &member in items.children(of.item).iter() {
                match items[member].kind {
                    ItemKind::Function => self.add_method(program, member),
                    ItemKind::Const => self.add_value(program, types.type_of(member)),
                    _ => {}
                }
            }
        }
    }

    /// The adversary may name this static, constant or field.
    pub fn add_listed(&mut self, program: &Program, data: Named) {
        match data {
            Named::Item(_) => self.add_access(program, program.types.named_type(data)),
            Named::Field(..) => self.add_value(program, program.types.named_type(data)),
        }
    }

    /// The adversary holds a value of this type, and can store into its cells and behind its `&mut`s.
    pub fn add_access(&mut self, program: &Program, ty: Ty) {
        for part in accessible(program, ty) {
            match part.kind() {
                // An object that is only lent cannot be replaced.
                TyKind::Ref(Mutability::Mut, place) if !matches!(place.kind(), TyKind::Dyn(_)) => {
                    self.add_value(program, place);
                }
                _ if program.facts.is_library(part, |it| it.is_cell) => self.add_value(program, part),
                _ => {}
            }
        }
    }

    fn add_call(&mut self, program: &Program, params: &[Ty], output: Ty) {
        self.add_value(program, output);
        params.iter().for_each(|&param| self.add_access(program, param));
    }

    /// The adversary makes a value of this type.
    pub fn add_value(&mut self, program: &Program, ty: Ty) {
        for held in exposed(program, ty) {
            let is_chosen =
                matches!(held.kind(), TyKind::Dyn(_) | TyKind::FnPtr(..) | TyKind::Opaque(..) | TyKind::Projection(..));
            if is_chosen && self.types.insert(held) && held.depth() < MAX_DEPTH {
                self.add_uses_of(program, held);
            }
        }
    }

    /// Whether this use of a value of this type, whose maker is not known, may run what the adversary gave back.
    pub fn may_be(&self, program: &Program, receiver: Ty, usage: Usage) -> bool {
        // Errors are dropped everywhere, and nearly all are the host's own.
        let is_error = matches!(receiver.kind(), TyKind::Dyn(Some(of)) if program.items().is_std(of.item, DESCRIPTIVE));
        !(self.types.is_empty() || is_error && usage == Usage::Drop)
            && program.candidates.may_come_from(receiver, &self.types)
    }
}
