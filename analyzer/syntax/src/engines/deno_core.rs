//! deno_core's attributes, and the derives on its error types: deno_error's `JsError` and boxed_error's `Boxed`.
//!
//! ```ignore
//! #[op2]
//! fn op_read(#[string] path: String) -> Result<(), FsError> {}
//! ```

use super::{Engine, Library};
use crate::derive::input::{DeriveInput, VariantInfo, find};
use crate::derive::{INHERENT, Model, model, thiserror};
use crate::{ast::*, tokens::*};

pub(super) const ENGINE: Engine = Engine {
    libraries: &[
        Library { crates: &["deno_error", "deno_error_macro"], derives: &[JS_ERROR], ..Library::EMPTY },
        Library { crates: &["boxed_error"], derives: &[BOXED], ..Library::EMPTY },
    ],
    attributes: "op op2",
    helpers: "string buffer arraybuffer anybuffer smi bigint number global cppgc to_v8 fast nofast getter setter
        constructor method static_method async_method rename required reentrant symbol stack_trace class inherit property",
    ..Engine::EMPTY
};

const JS_ERROR: Model = model("JsError", &["JsErrorClass"], js_error);
const BOXED: Model = model("Boxed", &["Deref", "Display", "Error", "From", INHERENT], boxed);

fn js_error(input: &DeriveInput) -> Vec<Item> {
    let text = "$std::borrow::Cow<'static, str>";
    let body = |method| input.match_self(|case| delegate(input, case, method));
    let members = format!(
        "fn get_class(&self) -> {text} {{ {} }}
        fn get_message(&self) -> {text} {{ $std::string::ToString::to_string(self); {} }}
        fn get_additional_properties(&self) -> $lib::AdditionalProperties {{ {} }}
        fn get_ref(&self) -> &dyn $std::error::Error {{ self }}",
        body("get_class"),
        body("get_message"),
        body("get_additional_properties"),
    );
    vec![input.implement("$lib::JsErrorClass", &members)]
}

/// Evaluates the expressions in a case's attributes, and calls the method of a field that it inherits from.
fn delegate(input: &DeriveInput, case: &VariantInfo, method: &str) -> String {
    let attrs = || case.attrs.iter().chain(input.attrs);
    let arguments =
        |attr: &Attr| if let AttrArgs::List(tokens) = &attr.args { tokens.to_string() } else { String::new() };
    let inherits = attrs()
        .any(|attr| (attr.path.is("class") || attr.path.is("properties")) && arguments(attr).trim() == "inherit");
    let mut code = case.for_fields(|at, field| {
        let is_source = find(&field.attrs, "inherit").is_some() || inherits && case.fields.len() == 1;
        if is_source { format!("$lib::JsErrorClass::{method}(__{at});") } else { String::new() }
    });
    for attr in attrs() {
        let AttrArgs::List(tokens) = &attr.args else { continue };
        let mut value = Cursor::new(tokens);
        if attr.path.is("property") && method == "get_additional_properties" {
            value.take_until("=");
            value.eat("=");
        } else if !attr.path.is("class") || method != "get_class" || tokens.len() == 1 {
            continue;
        }
        code += &format!("let _ = &({});", value.to_tokens());
    }
    code + "$any"
}

fn boxed(input: &DeriveInput) -> Vec<Item> {
    let inner = input.cases.first().and_then(|case| match &case.fields.first()?.ty.kind {
        TypeKind::Path(boxed) => match boxed.path.segments.last()?.args.first()? {
            GenericArg::Type(inner) if let TypeKind::Path(inner) = &inner.kind => Some(inner.path.to_string()),
            _ => None,
        },
        _ => None,
    });
    let Some(inner) = inner else { return input.unmodelled() };
    let suffix = if inner.ends_with("Data") { "data" } else { "kind" };
    let mut impls = input.implement_freely(&format!(
        "impl {inner} {{ pub fn into_box(self) -> $type {{ $type($std::boxed::Box::new(self)) }} }}
        impl $type {{
            pub fn as_{suffix}(&self) -> &{inner} {{ &self.0 }}
            pub fn into_{suffix}(self) -> {inner} {{ *self.0 }}
        }}
        impl $std::ops::Deref for $type {{ type Target = {inner}; fn deref(&self) -> &{inner} {{ &self.0 }} }}
        impl $std::error::Error for $type {{
            fn source(&self) -> $std::option::Option<&dyn $std::error::Error> {{ $std::error::Error::source(&*self.0) }}
        }}
        impl<E> $std::convert::From<E> for $type where {inner}: $std::convert::From<E> {{
            fn from(error: E) -> Self {{ <{inner} as $std::convert::From<E>>::from(error).into_box() }}
        }}"
    ));
    impls.push(thiserror::display(input, "display"));
    impls
}
