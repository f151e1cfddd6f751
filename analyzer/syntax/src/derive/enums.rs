//! Derives that take an enum apart or number its variants: enum-as-inner's and num_enum's.

use super::subject::{Case, Subject};
use super::{INHERENT, Model, model};
use crate::ast::Item;

pub(super) const AS_INNER: &[Model] = &[model("EnumAsInner", &[INHERENT], as_inner)];

pub(super) const NUM_ENUM: &[Model] = &[
    model("IntoPrimitive", &["From"], |it| match it.repr() {
        Some(repr) => vec![it.convert("$subject", repr, &format!("value as {repr}"))],
        None => it.unmodelled(),
    }),
    model("TryFromPrimitive", &["TryFrom", "TryFromPrimitive"], from_number),
];

fn as_inner(subject: &Subject) -> Vec<Item> {
    vec![subject.implement("", &subject.cases.iter().map(accessors).collect::<String>())]
}

fn accessors(case: &Case) -> String {
    let (name, pattern) = (snake_case(case.name.as_str()), case.pattern("__"));
    let test = format!("pub fn is_{name}(&self) -> bool {{ match self {{ {pattern} => true, _ => false }} }}");
    let list = |text: &dyn Fn(usize, String) -> String| {
        let parts: Vec<String> =
            case.fields.iter().enumerate().map(|(at, it)| text(at, it.ty_tokens.to_string())).collect();
        format!("({})", parts.join(", "))
    };
    let values = list(&|at, _| format!("__{at}"));
    let borrowed = |suffix: &str, borrow: &str| {
        format!(
            "pub fn as_{name}{suffix}({borrow} self) -> $std::option::Option<{}> {{
                match self {{ {pattern} => $std::option::Option::Some({values}), _ => $std::option::Option::None }}
            }}",
            list(&|_, ty| format!("{borrow} {ty}"))
        )
    };
    let owned = format!(
        "pub fn into_{name}(self) -> $std::result::Result<{}, Self> {{
            match self {{ {pattern} => $std::result::Result::Ok({values}), other => $std::result::Result::Err(other) }}
        }}",
        list(&|_, ty| ty)
    );
    [test, borrowed("", "&"), borrowed("_mut", "&mut"), owned].concat()
}

/// `HTTPServer` gives `http_server`.
pub(super) fn snake_case(name: &str) -> String {
    let letters: Vec<char> = name.chars().collect();
    let mut snake = String::new();
    for (at, letter) in letters.iter().enumerate() {
        let follows_lower = at > 0 && !letters[at - 1].is_uppercase() && letters[at - 1] != '_';
        let starts_word =
            at > 0 && letters[at - 1].is_uppercase() && letters.get(at + 1).is_some_and(|it| it.is_lowercase());
        if letter.is_uppercase() && (follows_lower || starts_word) {
            snake.push('_');
        }
        snake.extend(letter.to_lowercase());
    }
    snake
}

fn from_number(subject: &Subject) -> Vec<Item> {
    let is_plain = super::subject::options(subject.attrs, "num_enum").is_empty();
    let Some(repr) = subject.repr().filter(|_| is_plain) else { return subject.unmodelled() };
    let members = |name| {
        format!(
            "type Error = $lib::TryFromPrimitiveError<Self>;
            fn {name}(_: {repr}) -> $std::result::Result<Self, $lib::TryFromPrimitiveError<Self>> {{ $any }}"
        )
    };
    let own = format!("type Primitive = {repr}; const NAME: &str = $any; {}", members("try_from_primitive"));
    vec![
        subject.implement(&format!("$std::convert::TryFrom<{repr}>"), &members("try_from")),
        subject.implement("$lib::TryFromPrimitive", &own),
    ]
}
