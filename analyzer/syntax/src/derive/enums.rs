//! Derives that take an enum apart or number its variants: enum-as-inner's and num_enum's.
//!
//! ```ignore
//! #[derive(EnumAsInner)] // makes `is_file`, `as_file`, `as_file_mut` and `into_file`
//! enum Entry { File(File) }
//! ```

use super::input::{DeriveInput, VariantInfo, options};
use super::{INHERENT, Model, model};
use crate::ast::*;
use heck::ToSnakeCase;

pub(crate) const AS_INNER: &[Model] = &[model("EnumAsInner", &[INHERENT], as_inner)];

pub(crate) const NUM_ENUM: &[Model] = &[
    model("IntoPrimitive", &["From"], |it| match it.repr() {
        Some(repr) => it.convert("$type", repr, &format!("value as {repr}")),
        None => it.unmodelled(),
    }),
    model("TryFromPrimitive", &["TryFrom", "TryFromPrimitive"], from_number),
];

fn as_inner(input: &DeriveInput) -> Vec<Item> {
    vec![input.implement("", &input.cases.iter().map(accessors).collect::<String>())]
}

fn accessors(case: &VariantInfo) -> String {
    let (name, pattern) = (case.name.as_str().to_snake_case(), case.pattern("__"));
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

fn from_number(input: &DeriveInput) -> Vec<Item> {
    let is_plain = options(input.attrs, "num_enum").is_empty();
    let Some(repr) = input.repr().filter(|_| is_plain) else { return input.unmodelled() };
    let members = |name| {
        format!(
            "type Error = $lib::TryFromPrimitiveError<Self>;
            fn {name}(_: {repr}) -> $std::result::Result<Self, $lib::TryFromPrimitiveError<Self>> {{ $any }}"
        )
    };
    let own = format!("type Primitive = {repr}; const NAME: &str = $any; {}", members("try_from_primitive"));
    vec![
        input.implement(&format!("$std::convert::TryFrom<{repr}>"), &members("try_from")),
        input.implement("$lib::TryFromPrimitive", &own),
    ]
}
