//! What the rhai engine's `#[export_module]` adds to a module.
//!
//! ```ignore
//! #[export_module]
//! mod api { pub fn area(shape: Shape) -> f64 { .. } } // sees `Shape` through a `use super::*` that is not written
//! ```

use crate::names::{ItemId, Items};
use sysm_syntax::{ast, lex_model, parse};

/// The attribute adds an import to its module and to those inside it.
pub fn implicit_items(items: &Items, module: ItemId) -> Vec<ast::Item> {
    let mut attrs = items.ancestors(module).flat_map(|outer| items[outer].attrs());
    if !attrs.any(|attr| attr.path.last_name().is_some_and(|name| name == "export_module")) {
        return Vec::new();
    }
    parse::module(&lex_model("use super::*;"), items.files.dialect(items[module].krate)).items
}
