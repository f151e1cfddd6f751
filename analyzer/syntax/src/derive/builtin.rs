//! The derives that are built into the compiler.
//!
//! ```ignore
//! #[derive(Clone, Debug, PartialEq)]
//! struct Host { key: Key }
//! ```

use super::input::{DeriveInput, VariantInfo, find};
use super::{Model, model};
use crate::ast::*;

pub(crate) const MODELS: &[Model] = &[
    model("Clone", &["Clone"], clone),
    model("Copy", &["Copy"], |it| vec![it.implement_bounded("$std::marker::Copy", "")]),
    model("Debug", &["Debug"], debug),
    model("Default", &["Default"], default),
    model("Eq", &["Eq"], |it| vec![it.implement_bounded("$std::cmp::Eq", "")]),
    model("Hash", &["Hash"], hash),
    model("Ord", &["Ord"], |it| ordering(it, "Ord", "cmp", "$std::cmp::Ordering")),
    model("PartialEq", &["PartialEq"], partial_eq),
    model("PartialOrd", &["PartialOrd"], |it| ordering(it, "PartialOrd", "partial_cmp", PARTIAL_ORDER)),
];

const PARTIAL_ORDER: &str = "$std::option::Option<$std::cmp::Ordering>";

fn clone(input: &DeriveInput) -> Vec<Item> {
    let body = match input.cases.iter().all(|case| case.fields.is_empty()) {
        true => "*self".into(),
        false => input.match_self(|case| case.with(|at, _| format!("$std::clone::Clone::clone(__{at})"))),
    };
    vec![input.implement_bounded("$std::clone::Clone", &format!("fn clone(&self) -> Self {{ {body} }}"))]
}

fn debug(input: &DeriveInput) -> Vec<Item> {
    let body = input.match_self(|case| {
        let fields = case.for_fields(|at, _| format!("$std::fmt::Debug::fmt(__{at}, out)?;"));
        format!("out.write_str({:?})?; {fields} $any", case.name)
    });
    let method = format!("fn fmt(&self, out: &mut $std::fmt::Formatter<'_>) -> $std::fmt::Result {{ {body} }}");
    vec![input.implement_bounded("$std::fmt::Debug", &method)]
}

fn default(input: &DeriveInput) -> Vec<Item> {
    let case = input.cases.iter().find(|case| !input.is_enum || find(case.attrs, "default").is_some());
    let body = case.map_or("$any".into(), |case| case.with(|_, _| "$std::default::Default::default()".into()));
    let method = format!("fn default() -> Self {{ {body} }}");
    let implement = if input.is_enum { DeriveInput::implement } else { DeriveInput::implement_bounded };
    vec![implement(input, "$std::default::Default", &method)]
}

fn hash(input: &DeriveInput) -> Vec<Item> {
    let variant = if input.is_enum { "$std::hash::Hasher::write_isize(state, $any);" } else { "" };
    let fields = input.match_self(|case| case.for_fields(|at, _| format!("$std::hash::Hash::hash(__{at}, state);")));
    let method = format!("fn hash<__H: $std::hash::Hasher>(&self, state: &mut __H) {{ {variant} {fields} }}");
    vec![input.implement_bounded("$std::hash::Hash", &method)]
}

/// `match (self, other) {..}` with an arm for each case, the other's fields bound as `__other0` and so on.
fn match_both(input: &DeriveInput, arm: impl Fn(&VariantInfo) -> String, if_different: &str) -> String {
    let cases = input.cases.iter();
    let arms =
        cases.map(|case| format!("({}, {}) => {{ {} }}", case.pattern("__"), case.pattern("__other"), arm(case)));
    let otherwise = if input.cases.len() == 1 { String::new() } else { format!("_ => {if_different}") };
    format!("match (self, other) {{ {} {otherwise} }}", arms.collect::<String>())
}

fn partial_eq(input: &DeriveInput) -> Vec<Item> {
    let arm = |case: &VariantInfo| {
        case.for_fields(|at, _| format!("if !(*__{at} == *__other{at}) {{ return false; }}")) + "true"
    };
    let method = format!("fn eq(&self, other: &Self) -> bool {{ {} }}", match_both(input, arm, "false"));
    vec![input.implement_bounded("$std::cmp::PartialEq", &method)]
}

fn ordering(input: &DeriveInput, of_trait: &str, method: &str, output: &str) -> Vec<Item> {
    let compare =
        |at| format!("let order = $std::cmp::{of_trait}::{method}(__{at}, __other{at}); if $any {{ return order; }}");
    let body = match_both(input, |case| case.for_fields(|at, _| compare(at)) + "$any", "$any");
    let method = format!("fn {method}(&self, other: &Self) -> {output} {{ {body} }}");
    vec![input.implement_bounded(&format!("$std::cmp::{of_trait}"), &method)]
}
