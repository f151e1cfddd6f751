//! The derives on Deno's error types: deno_error's `JsError` and boxed_error's `Boxed`.

use super::subject::{Case, Subject, find, spelt};
use super::{INHERENT, Model, model};
use crate::Cursor;
use crate::ast::{Attr, AttrArgs, GenericArg, Item, TypeKind};

pub(super) const DENO_ERROR: &[Model] = &[model("JsError", &["JsErrorClass"], js_error)];
pub(super) const BOXED_ERROR: &[Model] = &[model("Boxed", &["Deref", "Display", "Error", "From", INHERENT], boxed)];

fn js_error(subject: &Subject) -> Vec<Item> {
    let text = "$std::borrow::Cow<'static, str>";
    let body = |method| subject.match_self(|case| delegate(subject, case, method));
    let members = format!(
        "fn get_class(&self) -> {text} {{ {} }}
        fn get_message(&self) -> {text} {{ $std::string::ToString::to_string(self); {} }}
        fn get_additional_properties(&self) -> $lib::AdditionalProperties {{ {} }}
        fn get_ref(&self) -> &dyn $std::error::Error {{ self }}",
        body("get_class"),
        body("get_message"),
        body("get_additional_properties"),
    );
    vec![subject.implement("$lib::JsErrorClass", &members)]
}

/// Evaluates the expressions in a case's attributes, and calls the method of a field that it inherits from.
fn delegate(subject: &Subject, case: &Case, method: &str) -> String {
    let attrs = || case.attrs.iter().chain(subject.attrs);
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

fn boxed(subject: &Subject) -> Vec<Item> {
    let inner = subject.cases.first().and_then(|case| match &case.fields.first()?.ty.kind {
        TypeKind::Path(boxed) => match boxed.path.segments.last()?.args.first()? {
            GenericArg::Type(inner) if let TypeKind::Path(inner) = &inner.kind => Some(inner.path.to_string()),
            _ => None,
        },
        _ => None,
    });
    let Some(inner) = inner else { return subject.unmodelled() };
    let (outer, error) = (spelt(subject.ident.name), "$std::error::Error");
    let suffix = if inner.ends_with("Data") { "data" } else { "kind" };
    let impls = [
        format!("impl {inner} {{ pub fn into_box(self) -> {outer} {{ {outer}($std::boxed::Box::new(self)) }} }}"),
        format!(
            "impl {outer} {{
                pub fn as_{suffix}(&self) -> &{inner} {{ &self.0 }}
                pub fn into_{suffix}(self) -> {inner} {{ *self.0 }}
            }}"
        ),
        format!(
            "impl $std::ops::Deref for {outer} {{ type Target = {inner}; fn deref(&self) -> &{inner} {{ &self.0 }} }}"
        ),
        format!(
            "impl {error} for {outer} {{
                fn source(&self) -> $std::option::Option<&dyn {error}> {{ {error}::source(&*self.0) }}
            }}"
        ),
        format!(
            "impl<E> $std::convert::From<E> for {outer} where {inner}: $std::convert::From<E> {{
                fn from(error: E) -> Self {{ <{inner} as $std::convert::From<E>>::from(error).into_box() }}
            }}"
        ),
    ];
    impls
        .iter()
        .map(|text| subject.implement_freely(text))
        .chain([super::thiserror::display(subject, "display")])
        .collect()
}
