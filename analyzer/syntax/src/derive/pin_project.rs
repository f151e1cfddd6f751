//! `#[pin_project]`: the projected types, and the methods that make them.
//!
//! ```ignore
//! #[pin_project]
//! struct Timed<F> { #[pin] future: F, start: Instant }
//! ```

use super::input::{DeriveInput, find, value_of};
use crate::ast::*;

/// Each method, which is also the option that names its type; the end of the name otherwise; and how it borrows.
const PROJECTIONS: [(&str, &str, &str); 2] =
    [("project", "Projection", "&mut "), ("project_ref", "ProjectionRef", "&")];

pub(crate) fn items(input: &DeriveInput, options: &[Attr]) -> Vec<Item> {
    let mut items = Vec::new();
    let mut methods = String::new();
    for (method, suffix, borrow) in PROJECTIONS {
        let name = value_of(options, method).unwrap_or_else(|| format!("__{}{suffix}", input.ident.name));
        let is_pinned = |field: &Field| find(&field.attrs, "pin").is_some();
        items.extend(input.sibling_type(&name, |field| match is_pinned(field) {
            true => format!("$std::pin::Pin<{borrow}{}>", field.ty_tokens),
            false => format!("{borrow}{}", field.ty_tokens),
        }));
        let arms = input.cases.iter().map(|case| {
            let value = case.with(|at, field| match is_pinned(field) {
                true => format!("$std::pin::Pin::new_unchecked(__{at})"),
                false => format!("__{at}"),
            });
            format!("{} => {},", case.pattern("__"), value.replacen("Self", &name, 1))
        });
        let unpinned = if method == "project" { "self.get_unchecked_mut()" } else { "self.get_ref()" };
        let signature = format!("fn {method}(self: $std::pin::Pin<{borrow}Self>) -> {name}<{}>", input.parameters());
        methods += &format!("pub(crate) {signature} {{ match {unpinned} {{ {} }} }}", arms.collect::<String>());
    }
    items.push(input.implement("", &methods));
    items
}
