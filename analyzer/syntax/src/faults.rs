//! Finds the syntax errors in an item, by parsing all of it.

use super::ast::*;
use super::{Lazy, SyntaxError, limits};

impl Item {
    /// The syntax errors in the item's parts and members.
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
    fn part_with<T>(&mut self, part: &Lazy<T>, look_inside: impl FnOnce(&mut Faults, &T)) {
        self.parsed(part.get(), look_inside);
    }

    fn parsed<T>(&mut self, parsed: Result<&T, &SyntaxError>, look_inside: impl FnOnce(&mut Faults, &T)) {
        match parsed {
            Ok(parsed) => limits::with_stack(|| look_inside(self, parsed)),
            Err(error) => self.0.push(error.clone()),
        }
    }

    fn part<T>(&mut self, part: &Lazy<T>) {
        self.part_with(part, |_, _| {});
    }

    fn module(&mut self, module: &Module) {
        module.items.iter().for_each(|member| self.item(member));
    }

    fn block(&mut self, block: &Block) {
        for stmt in &block.stmts {
            if let Stmt::Item(inner) = stmt {
                self.item(inner);
            }
        }
    }

    fn item(&mut self, item: &Item) {
        match &item.kind {
            ItemKind::Broken(error) => self.0.push(error.clone()),
            ItemKind::Mod(Some(body)) => self.part_with(body, Faults::module),
            ItemKind::Fn(function) => {
                self.part(&function.sig);
                if let Some(body) = &function.body {
                    body.inspect(|parsed| self.parsed(parsed, Faults::block));
                }
            }
            ItemKind::Struct(parts) | ItemKind::Union(parts) => self.part(parts),
            ItemKind::Enum(parts) => self.part(parts),
            ItemKind::TypeAlias(parts) => self.part(parts),
            ItemKind::Trait(Trait { header, body, .. }) => {
                self.part(header);
                self.part_with(body, Faults::module);
            }
            ItemKind::Impl(Impl { header, body }) => {
                self.part(header);
                self.part_with(body, Faults::module);
            }
            ItemKind::Const(Constant { ty, value }) | ItemKind::Static(Static { ty, value, .. }) => {
                self.part(ty);
                value.iter().for_each(|value| self.part(value));
            }
            ItemKind::Mod(None) | ItemKind::ExternCrate(_) | ItemKind::Use(_) => {}
            ItemKind::MacroRules(_) | ItemKind::MacroCall(_) => {}
        }
    }
}
