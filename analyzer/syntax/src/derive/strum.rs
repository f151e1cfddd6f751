//! strum's derives, which turn an enum's variants into text and back.

use super::subject::{Case, Subject, find, options};
use super::{INHERENT, Model, enums, model, thiserror};
use crate::ast::{Attr, Item};

pub(super) const MODELS: &[Model] = &[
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

fn has(case: &Case, option: &str) -> bool {
    find(&options(case.attrs, "strum"), option).is_some()
}

fn text(subject: &Subject) -> String {
    let inner = "$std::convert::AsRef::<str>::as_ref(__0)";
    subject.match_self(|case| if has(case, "transparent") { inner } else { "$any" }.into())
}

fn with_defaults(case: &Case) -> String {
    case.with(|_, field| match find(&options(&field.attrs, "strum"), "default_with").and_then(Attr::string) {
        Some(function) => format!("{function}()"),
        None => match find(&options(case.attrs, "strum"), "default_with").and_then(Attr::string) {
            Some(function) => format!("{function}()"),
            None => "$std::default::Default::default()".into(),
        },
    })
}

fn display(subject: &Subject) -> Vec<Item> {
    let body =
        subject.match_self(|case| match find(&options(case.attrs, "strum"), "to_string").and_then(Attr::string) {
            Some(template) => thiserror::write_template(template.as_str(), case),
            None if has(case, "default") || has(case, "transparent") => "$std::fmt::Display::fmt(__0, __out)".into(),
            None => "__out.write_str($any)".into(),
        });
    let method = format!("fn fmt(&self, __out: &mut $std::fmt::Formatter<'_>) -> $std::fmt::Result {{ {body} }}");
    vec![subject.implement("$std::fmt::Display", &method)]
}

fn tests_of_variants(subject: &Subject) -> Vec<Item> {
    let test = |case: &Case| {
        // strum also starts a word at each number.
        let mut name = String::new();
        for letter in enums::snake_case(case.name.as_str()).chars() {
            if letter.is_ascii_digit() && name.ends_with(|last: char| !last.is_ascii_digit()) {
                name.push('_');
            }
            name.push(letter);
        }
        format!("pub fn is_{name}(&self) -> bool {{ match self {{ {} => true, _ => false }} }}", case.pattern("__"))
    };
    let enabled = subject.cases.iter().filter(|case| !has(case, "disabled"));
    vec![subject.implement("", &enabled.map(test).collect::<String>())]
}

/// The iterator's own type has no model, so a vector's stands in for it.
fn iterator(subject: &Subject) -> Vec<Item> {
    let all: Vec<String> = subject.cases.iter().map(with_defaults).collect();
    let members = format!(
        "type Iterator = $std::vec::IntoIter<Self>;
        fn iter() -> Self::Iterator {{ $std::iter::IntoIterator::into_iter($std::vec![{}]) }}",
        all.join(", ")
    );
    vec![subject.implement("$lib::IntoEnumIterator", &members)]
}

fn from_text(subject: &Subject) -> Vec<Item> {
    let own = options(subject.attrs, "strum");
    let option = |name| match &find(&own, name)?.args {
        crate::ast::AttrArgs::Value(tokens) => Some(tokens.to_string()),
        _ => None,
    };
    let error = option("parse_err_ty").unwrap_or_else(|| "$lib::ParseError".into());
    let fault = option("parse_err_fn").map_or_else(|| "$any".into(), |function| format!("{function}(text)"));
    let found = subject.cases.iter().map(|case| match has(case, "default") {
        true => case.with(|_, _| "$std::convert::Into::into(text)".into()),
        false => with_defaults(case),
    });
    let choices = found.map(|value| format!("$std::result::Result::Ok({value})"));
    let body = Subject::any_of(choices.chain([format!("$std::result::Result::Err({fault})")]));
    let function = |name| format!("fn {name}(text: &str) -> $std::result::Result<Self, {error}> {{ {body} }}");
    vec![
        subject.implement("$std::str::FromStr", &format!("type Err = {error}; {}", function("from_str"))),
        subject.implement("$std::convert::TryFrom<&str>", &format!("type Error = {error}; {}", function("try_from"))),
    ]
}

fn from_repr(subject: &Subject) -> Vec<Item> {
    let found = subject.cases.iter().map(|case| format!("$std::option::Option::Some({})", with_defaults(case)));
    let body = Subject::any_of(found.chain(["$std::option::Option::None".into()]));
    let repr = subject.repr().unwrap_or("usize");
    vec![subject.implement("", &format!("pub fn from_repr(_: {repr}) -> $std::option::Option<Self> {{ {body} }}"))]
}

fn into_text(subject: &Subject) -> Vec<Item> {
    ["$subject", "&$subject"].map(|from| subject.convert(from, "&str", "$any")).into()
}
