//! derive_more's derives for newtypes. One with options that change its impls has no model.

use super::subject::{Case, Subject, find, options, spelt};
use super::{INHERENT, Model, model, thiserror};
use crate::ast::{AttrArgs, Field, Item};

pub(super) const MODELS: &[Model] = &[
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
fn chosen<'a>(subject: &Subject<'a>, helper: &str) -> Option<(&'a Field, bool)> {
    let fields = subject.cases.first().filter(|_| !subject.is_enum)?.fields;
    let is_ignored =
        |field: &&Field| options(&field.attrs, helper).iter().any(|it| it.path.is("ignore") || it.path.is("skip"));
    let kept: Vec<&Field> = fields.iter().filter(|field| !is_ignored(field)).collect();
    let marked: Vec<&Field> = kept.iter().copied().filter(|field| find(&field.attrs, helper).is_some()).collect();
    let [field] = (if marked.is_empty() { kept } else { marked })[..] else { return None };
    let given = [options(subject.attrs, helper), options(&field.attrs, helper)].concat();
    given.iter().all(|option| option.path.is("forward")).then_some((field, !given.is_empty()))
}

fn deref(subject: &Subject, name: &str, method: &str, borrow: &str) -> Vec<Item> {
    let Some((field, forwards)) = chosen(subject, method) else { return subject.unmodelled() };
    let (target, star) = if forwards { ("<$field as $std::ops::Deref>::Target", "*") } else { ("$field", "") };
    let declared = if name == "Deref" { format!("type Target = {target};") } else { String::new() };
    let place = spelt(field.ident.name);
    let members =
        format!("{declared} fn {method}({borrow} self) -> {borrow} {target} {{ {borrow} {star}self.{place} }}");
    vec![subject.implement_over(field, &format!("$std::ops::{name}"), &members)]
}

fn borrow(subject: &Subject, name: &str, method: &str, borrow: &str) -> Vec<Item> {
    let Some((field, forwards)) = chosen(subject, method) else { return subject.unmodelled() };
    let (of_trait, place) = (format!("$std::convert::{name}"), format!("{borrow} self.{}", spelt(field.ident.name)));
    if !forwards {
        let member = format!("fn {method}({borrow} self) -> {borrow} $field {{ {place} }}");
        return vec![subject.implement_over(field, &format!("{of_trait}<$field>"), &member)];
    }
    vec![subject.implement_freely(&format!(
        "impl<__T: ?Sized> {of_trait}<__T> for $subject where {}: {of_trait}<__T> {{
            fn {method}({borrow} self) -> {borrow} __T {{ {of_trait}::{method}({place}) }}
        }}",
        field.ty_tokens
    ))]
}

/// The fields as one value: a lone field itself, and otherwise a tuple.
fn together(case: &Case, text: impl Fn(usize, &Field) -> String) -> String {
    match case.fields {
        [only] => text(0, only),
        _ => format!("({})", case.for_fields(|at, field| text(at, field) + ",")),
    }
}

fn has_options(subject: &Subject, helper: &str) -> bool {
    let of_fields = subject.cases.iter().flat_map(|case| case.fields).flat_map(|field| &field.attrs);
    let mut all = subject.attrs.iter().chain(subject.cases.iter().flat_map(|case| case.attrs)).chain(of_fields);
    all.any(|attr| attr.path.is(helper) && !matches!(attr.args, AttrArgs::None))
}

fn from(subject: &Subject) -> Vec<Item> {
    if has_options(subject, "from") {
        return subject.unmodelled();
    }
    let is_marked = |case: &Case| find(case.attrs, "from").is_some();
    let any_marked = subject.cases.iter().any(is_marked);
    let wanted = subject.cases.iter().filter(|case| if any_marked { is_marked(case) } else { !case.fields.is_empty() });
    let implement = |case: &Case| {
        let source = together(case, |_, field| field.ty_tokens.to_string());
        let parts = together(case, |at, _| format!("__{at}"));
        let method = format!("fn from({parts}: {source}) -> Self {{ {} }}", case.pattern("__"));
        subject.implement(&format!("$std::convert::From<{source}>"), &method)
    };
    wanted.map(implement).collect()
}

fn into(subject: &Subject) -> Vec<Item> {
    let ([case], false) = (&subject.cases[..], subject.is_enum || has_options(subject, "into")) else {
        return subject.unmodelled();
    };
    let target = together(case, |_, field| field.ty_tokens.to_string());
    vec![subject.convert("$subject", &target, &together(case, |_, field| format!("value.{}", spelt(field.ident.name))))]
}

fn constructor(subject: &Subject) -> Vec<Item> {
    let [case] = &subject.cases[..] else { return subject.unmodelled() };
    let params = case.for_fields(|at, field| format!("__{at}: {},", field.ty_tokens));
    vec![subject.implement("", &format!("pub fn new({params}) -> Self {{ {} }}", case.pattern("__")))]
}
