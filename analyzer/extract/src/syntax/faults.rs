//! Finds the syntax errors in an item, by parsing all of it.

use super::ast::*;
use super::{Lazy, SyntaxError, limits};

impl Item {
    /// The syntax errors in the item's parts and members. What is parsed here is kept for later use.
    ///
    /// Macros' arguments are not looked into, nor items in a block within a function's body.
    pub fn faults(&self) -> Vec<SyntaxError> {
        let mut faults = Faults(Vec::new());
        faults.item(self);
        faults.0
    }
}

struct Faults(Vec<SyntaxError>);

impl Faults {
    fn part<'a, T>(&mut self, part: &'a Lazy<T>) -> Option<&'a T> {
        part.get().inspect_err(|&error| self.0.push(error.clone())).ok()
    }

    fn members(&mut self, body: &Lazy<Module>) {
        for member in self.part(body).iter().flat_map(|module| &module.items) {
            limits::with_stack(|| self.item(member));
        }
    }

    fn item(&mut self, item: &Item) {
        match &item.kind {
            ItemKind::Broken(error) => self.0.push(error.clone()),
            ItemKind::Mod(Some(body)) => self.members(body),
            ItemKind::Fn(function) => {
                self.part(&function.sig);
                let body = function.body.as_ref().and_then(|body| self.part(body));
                for stmt in body.iter().flat_map(|body| &body.stmts) {
                    if let Stmt::Item(inner) = stmt {
                        limits::with_stack(|| self.item(inner));
                    }
                }
            }
            ItemKind::Struct(parts) | ItemKind::Union(parts) => _ = self.part(parts),
            ItemKind::Enum(parts) => _ = self.part(parts),
            ItemKind::TypeAlias(parts) => _ = self.part(parts),
            ItemKind::Trait(Trait { header, body, .. }) => {
                self.part(header);
                self.members(body);
            }
            ItemKind::Impl(Impl { header, body }) => {
                self.part(header);
                self.members(body);
            }
            ItemKind::Const(Constant { ty, value }) | ItemKind::Static(Static { ty, value, .. }) => {
                self.part(ty);
                value.iter().for_each(|value| _ = self.part(value));
            }
            ItemKind::Mod(None) | ItemKind::ExternCrate(_) | ItemKind::Use(_) => {}
            ItemKind::MacroRules(_) | ItemKind::MacroCall(_) => {}
        }
    }
}
