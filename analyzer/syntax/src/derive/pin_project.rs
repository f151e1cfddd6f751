//! `#[pin_project]`: the projected types, and the methods that make them.

use super::subject::{Subject, find};
use crate::ast::*;

/// Each method, which is also the option that names its type; the end of the name otherwise; and how it borrows.
const PROJECTIONS: [(&str, &str, &str); 2] =
    [("project", "Projection", "&mut "), ("project_ref", "ProjectionRef", "&")];

pub(crate) fn items(subject: &Subject, options: &[Attr]) -> Vec<Item> {
    let mut items = Vec::new();
    let mut methods = String::new();
    for (method, suffix, borrow) in PROJECTIONS {
        let name = match find(options, method).map(|option| &option.args) {
            Some(AttrArgs::Value(name)) => name.to_string(),
            _ => format!("__{}{suffix}", subject.ident.name),
        };
        let is_pinned = |field: &Field| find(&field.attrs, "pin").is_some();
        items.extend(subject.sibling_type(&name, |field| match is_pinned(field) {
            true => format!("$std::pin::Pin<{borrow}{}>", field.ty_tokens),
            false => format!("{borrow}{}", field.ty_tokens),
        }));
        let arms = subject.cases.iter().map(|case| {
            let value = case.with(|at, field| match is_pinned(field) {
                true => format!("$std::pin::Pin::new_unchecked(__{at})"),
                false => format!("__{at}"),
            });
            format!("{} => {},", case.pattern("__"), value.replacen("Self", &name, 1))
        });
        let unpinned = if method == "project" { "self.get_unchecked_mut()" } else { "self.get_ref()" };
        let signature = format!("fn {method}(self: $std::pin::Pin<{borrow}Self>) -> {name}<{}>", subject.parameters());
        methods += &format!("pub(crate) {signature} {{ match {unpinned} {{ {} }} }}", arms.collect::<String>());
    }
    items.push(subject.implement("", &methods));
    items
}
