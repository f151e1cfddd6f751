//! strum's derives, which turn an enum's variants into text and back.
//!
//! ```ignore
//! #[derive(Display, EnumString)]
//! enum Mode { Read, #[strum(default)] Other(String) }
//! ```

use super::input::{DeriveInput, VariantInfo, find, options, value_of};
use super::{INHERENT, Model, model, thiserror};
use crate::ast::*;
use heck::ToSnakeCase;
use sysm_calculus::Name;

pub(crate) const MODELS: &[Model] = &[
    model("AsRefStr", &["AsRef"], |it| {
        vec![it.implement("$std::convert::AsRef<str>", &format!("fn as_ref(&self) -> &str {{ {} }}", text(it)))]
    }),
    model("Display", &["Display"], display),
    model("EnumCount", &["EnumCount"], |it| vec![it.implement("$lib::EnumCount", "const COUNT: usize = $any;")]),
    model("EnumIs", &[INHERENT], tests_of_variants),
    model("EnumIter", &["IntoEnumIterator"], iterator),
    model("EnumString", &["FromStr", "TryFrom"], from_text),
    model("FromRepr", &[INHERENT], from_repr),
    model("IntoStaticStr", &["From"], into_text),
    model("VariantNames", &["VariantNames"], |it| {
        vec![it.implement("$lib::VariantNames", "const VARIANTS: &[&str] = $any;")]
    }),
];

fn has(case: &VariantInfo, option: &str) -> bool {
    find(&options(case.attrs, "strum"), option).is_some()
}

fn text(input: &DeriveInput) -> String {
    let inner = "$std::convert::AsRef::<str>::as_ref(__0)";
    input.match_self(|case| if has(case, "transparent") { inner } else { "$any" }.into())
}

fn string(attrs: &[Attr], option: &str) -> Option<Name> {
    find(&options(attrs, "strum"), option)?.string()
}

fn with_defaults(case: &VariantInfo) -> String {
    case.with(|_, field| match string(&field.attrs, "default_with").or_else(|| string(case.attrs, "default_with")) {
        Some(function) => format!("{function}()"),
        None => "$std::default::Default::default()".into(),
    })
}

fn display(input: &DeriveInput) -> Vec<Item> {
    vec![thiserror::implement_display(input, |case| match string(case.attrs, "to_string") {
        Some(template) => thiserror::write_template(template.as_str(), case),
        None if has(case, "default") || has(case, "transparent") => "$std::fmt::Display::fmt(__0, __out)".into(),
        None => "__out.write_str($any)".into(),
    })]
}

fn tests_of_variants(input: &DeriveInput) -> Vec<Item> {
    let test = |case: &VariantInfo| {
        // strum also starts a word at each number.
        let mut name = String::new();
        for letter in case.name.as_str().to_snake_case().chars() {
            if letter.is_ascii_digit() && name.ends_with(|last: char| !last.is_ascii_digit()) {
                name.push('_');
            }
            name.push(letter);
        }
        format!("pub fn is_{name}(&self) -> bool {{ match self {{ {} => true, _ => false }} }}", case.pattern("__"))
    };
    let enabled = input.cases.iter().filter(|case| !has(case, "disabled"));
    vec![input.implement("", &enabled.map(test).collect::<String>())]
}

/// The iterator's own type has no model, so a vector's stands in for it.
fn iterator(input: &DeriveInput) -> Vec<Item> {
    let all: Vec<String> = input.cases.iter().map(with_defaults).collect();
    let members = format!(
        "type Iterator = $std::vec::IntoIter<Self>;
        fn iter() -> Self::Iterator {{ $std::iter::IntoIterator::into_iter($std::vec![{}]) }}",
        all.join(", ")
    );
    vec![input.implement("$lib::IntoEnumIterator", &members)]
}

fn from_text(input: &DeriveInput) -> Vec<Item> {
    let own = options(input.attrs, "strum");
    let option = |name| value_of(&own, name);
    let error = option("parse_err_ty").unwrap_or_else(|| "$lib::ParseError".into());
    let failure = option("parse_err_fn").map_or_else(|| "$any".into(), |function| format!("{function}(text)"));
    let found = input.cases.iter().map(|case| match has(case, "default") {
        true => case.with(|_, _| "$std::convert::Into::into(text)".into()),
        false => with_defaults(case),
    });
    let choices = found.map(|value| format!("$std::result::Result::Ok({value})"));
    let body = DeriveInput::any_of(choices.chain([format!("$std::result::Result::Err({failure})")]));
    let function = |name| format!("fn {name}(text: &str) -> $std::result::Result<Self, {error}> {{ {body} }}");
    vec![
        input.implement("$std::str::FromStr", &format!("type Err = {error}; {}", function("from_str"))),
        input.implement("$std::convert::TryFrom<&str>", &format!("type Error = {error}; {}", function("try_from"))),
    ]
}

fn from_repr(input: &DeriveInput) -> Vec<Item> {
    let found = input.cases.iter().map(|case| format!("$std::option::Option::Some({})", with_defaults(case)));
    let body = DeriveInput::any_of(found.chain(["$std::option::Option::None".into()]));
    let repr = input.repr().unwrap_or("usize");
    vec![input.implement("", &format!("pub fn from_repr(_: {repr}) -> $std::option::Option<Self> {{ {body} }}"))]
}

fn into_text(input: &DeriveInput) -> Vec<Item> {
    ["$type", "&$type"].map(|from| input.convert(from, "&str", "$any")).concat()
}
