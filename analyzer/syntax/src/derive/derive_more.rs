//! derive_more's derives for newtypes. One with options that change its impls has no model.
//!
//! ```ignore
//! #[derive(Deref, From)]
//! struct Root(PathBuf);
//! ```

use super::input::{DeriveInput, VariantInfo, escaped, find, options};
use super::{INHERENT, Model, model, thiserror};
use crate::ast::*;

pub(crate) const MODELS: &[Model] = &[
    model("AsMut", &["AsMut"], |it| borrow(it, "AsMut", "as_mut", "&mut")),
    model("AsRef", &["AsRef"], |it| borrow(it, "AsRef", "as_ref", "&")),
    model("Constructor", &[INHERENT], constructor),
    model("Deref", &["Deref"], |it| deref(it, "Deref", "deref", "&")),
    model("DerefMut", &["DerefMut"], |it| deref(it, "DerefMut", "deref_mut", "&mut")),
    model("Display", &["Display"], |it| vec![thiserror::display(it, "display")]),
    model("From", &["From"], from),
    model("Into", &["From"], into),
];

/// The field of a struct that a helper attribute marks, or its only one; and whether the helper says `forward`.
fn chosen<'a>(input: &DeriveInput<'a>, helper: &str) -> Option<(&'a Field, bool)> {
    let fields = input.cases.first().filter(|_| !input.is_enum)?.fields;
    let is_ignored =
        |field: &&Field| options(&field.attrs, helper).iter().any(|it| it.path.is("ignore") || it.path.is("skip"));
    let kept: Vec<&Field> = fields.iter().filter(|field| !is_ignored(field)).collect();
    let marked: Vec<&Field> = kept.iter().copied().filter(|field| find(&field.attrs, helper).is_some()).collect();
    let [field] = (if marked.is_empty() { kept } else { marked })[..] else { return None };
    let given = [options(input.attrs, helper), options(&field.attrs, helper)].concat();
    given.iter().all(|option| option.path.is("forward")).then_some((field, !given.is_empty()))
}

fn deref(input: &DeriveInput, name: &str, method: &str, borrow: &str) -> Vec<Item> {
    let Some((field, forwards)) = chosen(input, method) else { return input.unmodelled() };
    let ty = field.ty_tokens.to_string();
    let (target, star) = if forwards { (format!("<{ty} as $std::ops::Deref>::Target"), "*") } else { (ty, "") };
    let declared = if name == "Deref" { format!("type Target = {target};") } else { String::new() };
    let place = escaped(field.ident.name);
    let members =
        format!("{declared} fn {method}({borrow} self) -> {borrow} {target} {{ {borrow} {star}self.{place} }}");
    vec![input.implement(&format!("$std::ops::{name}"), &members)]
}

fn borrow(input: &DeriveInput, name: &str, method: &str, borrow: &str) -> Vec<Item> {
    let Some((field, forwards)) = chosen(input, method) else { return input.unmodelled() };
    let (of_trait, place) = (format!("$std::convert::{name}"), format!("{borrow} self.{}", escaped(field.ident.name)));
    let ty = &field.ty_tokens;
    if !forwards {
        let member = format!("fn {method}({borrow} self) -> {borrow} {ty} {{ {place} }}");
        return vec![input.implement(&format!("{of_trait}<{ty}>"), &member)];
    }
    input.implement_freely(&format!(
        "impl<__T: ?Sized> {of_trait}<__T> for $type where {ty}: {of_trait}<__T> {{
            fn {method}({borrow} self) -> {borrow} __T {{ {of_trait}::{method}({place}) }}
        }}"
    ))
}

/// The fields as one value: a lone field itself, and otherwise a tuple.
fn together(case: &VariantInfo, text: impl Fn(usize, &Field) -> String) -> String {
    match case.fields {
        [only] => text(0, only),
        _ => format!("({})", case.for_fields(|at, field| text(at, field) + ",")),
    }
}

fn has_options(input: &DeriveInput, helper: &str) -> bool {
    let of_fields = input.cases.iter().flat_map(|case| case.fields).flat_map(|field| &field.attrs);
    let mut all = input.attrs.iter().chain(input.cases.iter().flat_map(|case| case.attrs)).chain(of_fields);
    all.any(|attr| attr.path.is(helper) && !matches!(attr.args, AttrArgs::None))
}

fn from(input: &DeriveInput) -> Vec<Item> {
    if has_options(input, "from") {
        return input.unmodelled();
    }
    let is_marked = |case: &VariantInfo| find(case.attrs, "from").is_some();
    let any_marked = input.cases.iter().any(is_marked);
    let wanted = input.cases.iter().filter(|case| if any_marked { is_marked(case) } else { !case.fields.is_empty() });
    let implement = |case: &VariantInfo| {
        let source = together(case, |_, field| field.ty_tokens.to_string());
        let parts = together(case, |at, _| format!("__{at}"));
        let method = format!("fn from({parts}: {source}) -> Self {{ {} }}", case.pattern("__"));
        input.implement(&format!("$std::convert::From<{source}>"), &method)
    };
    wanted.map(implement).collect()
}

fn into(input: &DeriveInput) -> Vec<Item> {
    let ([case], false) = (&input.cases[..], input.is_enum || has_options(input, "into")) else {
        return input.unmodelled();
    };
    let target = together(case, |_, field| field.ty_tokens.to_string());
    input.convert("$type", &target, &together(case, |_, field| format!("value.{}", escaped(field.ident.name))))
}

fn constructor(input: &DeriveInput) -> Vec<Item> {
    let [case] = &input.cases[..] else { return input.unmodelled() };
    let params = case.for_fields(|at, field| format!("__{at}: {},", field.ty_tokens));
    vec![input.implement("", &format!("pub fn new({params}) -> Self {{ {} }}", case.pattern("__")))]
}
