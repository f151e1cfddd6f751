//! Finds the syntax errors in an item, by parsing all of it.
//!
//! ```ignore
//! fn a() { let = 1; } // an error in the body alone
//! fn b() {}
//! ```

use super::*;
use sysm_calculus::ensure_sufficient_stack;

impl Item {
    /// The syntax errors in the item's parts and members.
    ///
    /// Macros' arguments are not looked into, nor items in a block within a function's body.
    pub fn syntax_errors(&self) -> Vec<SyntaxError> {
        let mut errors = Vec::new();
        self.add_errors(&mut errors);
        errors
    }

    fn add_errors(&self, errors: &mut Vec<SyntaxError>) {
        let (own, members) = match &self.kind {
            ItemKind::Broken(error) => (Some(error), None),
            ItemKind::Mod(body) => (None, body.as_ref()),
            ItemKind::Trait(Trait { header, body, .. }) => (header.get().err(), Some(body)),
            ItemKind::Impl(Impl { header, body, .. }) => (header.get().err(), Some(body)),
            ItemKind::Struct(parts) | ItemKind::Union(parts) => (parts.get().err(), None),
            ItemKind::Enum(parts) => (parts.get().err(), None),
            ItemKind::TypeAlias(parts) => (parts.get().err(), None),
            ItemKind::Const(Constant { ty, value }) | ItemKind::Static(Static { ty, value, .. }) => {
                errors.extend(ty.get().err().cloned());
                (value.as_ref().and_then(|value| value.get().err()), None)
            }
            ItemKind::Fn(Function { sig, body, .. }) => {
                errors.extend(sig.get().err().cloned());
                return body.iter().for_each(|body| body.inspect(|block| add_errors_of_body(block, errors)));
            }
            ItemKind::ExternCrate(_) | ItemKind::Use(_) | ItemKind::MacroRules(_) | ItemKind::MacroCall(_) => return,
        };
        errors.extend(own.cloned());
        // A list of members always parses: its errors are broken items.
        for member in members.into_iter().flat_map(Lazy::get).flat_map(|module| &module.items) {
            ensure_sufficient_stack(|| member.add_errors(errors));
        }
    }
}

fn add_errors_of_body(body: Result<&Block, &SyntaxError>, errors: &mut Vec<SyntaxError>) {
    errors.extend(body.err().cloned());
    for stmt in body.iter().flat_map(|block| &block.stmts) {
        if let Stmt::Item(item) = stmt {
            ensure_sufficient_stack(|| item.add_errors(errors));
        }
    }
}
