//! thiserror's derive: `Display` from each `#[error(..)]`, `Error::source`, and `From` for each `#[from]`.
//!
//! ```ignore
//! #[derive(Error)]
//! enum Failure { #[error("cannot read: {0}")] Io(#[from] io::Error) }
//! ```

use super::input::{DeriveInput, VariantInfo, escaped, find};
use super::{Model, model};
use crate::{ast::*, tokens::*};
use sysm_calculus::ensure_sufficient_stack;

pub(crate) const MODELS: &[Model] = &[model("Error", &["Error", "Display", "From"], error)];

fn error(input: &DeriveInput) -> Vec<Item> {
    let mut impls = vec![source(input)];
    if input.cases.iter().any(|case| message(input, case, "error").is_some()) || input.cases.is_empty() {
        impls.push(display(input, "error"));
    }
    for case in &input.cases {
        for field in case.fields.iter().filter(|field| find(&field.attrs, "from").is_some()) {
            let value = case.with(|_, it| if std::ptr::eq(it, field) { "source" } else { "$any" }.into());
            let method = format!("fn from(source: {}) -> Self {{ {value} }}", field.ty_tokens);
            impls.push(input.implement(&format!("$std::convert::From<{}>", field.ty_tokens), &method));
        }
    }
    impls
}

fn message<'a>(input: &DeriveInput<'a>, case: &VariantInfo<'a>, helper: &str) -> Option<&'a Attr> {
    find(case.attrs, helper).or_else(|| find(input.attrs, helper))
}

fn source(input: &DeriveInput) -> Item {
    let is_source = |field: &Field| {
        field.ident.name == "source" || ["source", "from"].iter().any(|name| find(&field.attrs, name).is_some())
    };
    let body = input.match_self(|case| {
        let options = message(input, case, "error").map(Attr::list).unwrap_or_default();
        let inner = match case.fields.iter().position(is_source) {
            _ if find(&options, "transparent").is_some() => 0,
            Some(at) => at,
            None => return "$std::option::Option::None".into(),
        };
        format!("$std::option::Option::Some(__{inner} as &dyn $std::error::Error)")
    });
    let method = format!("fn source(&self) -> $std::option::Option<&dyn $std::error::Error> {{ {body} }}");
    input.implement("$std::error::Error", &method)
}

/// `Display` from the format string in each `#[helper(..)]`. It may name fields as `{0}`, `{name}`, `.0` or `_0`.
pub(crate) fn display(input: &DeriveInput, helper: &str) -> Item {
    implement_display(input, |case| {
        let arguments = match message(input, case, helper).map(|attr| &attr.args) {
            Some(AttrArgs::List(tokens)) => Cursor::new(tokens),
            _ if case.fields.is_empty() => return format!("__out.write_str({:?})", case.name),
            _ => return "$std::fmt::Display::fmt(__0, __out)".into(),
        };
        field_locals(case) + &write(arguments, case)
    })
}

/// `Display`, given for each variant the code that writes it to `__out`.
pub(crate) fn implement_display(input: &DeriveInput, arm: impl FnMut(&VariantInfo) -> String) -> Item {
    let body = input.match_self(arm);
    let method = format!("fn fmt(&self, __out: &mut $std::fmt::Formatter<'_>) -> $std::fmt::Result {{ {body} }}");
    input.implement("$std::fmt::Display", &method)
}

/// Writes a format string that names fields and has no other arguments.
pub(crate) fn write_template(template: &str, case: &VariantInfo) -> String {
    format!("{} $std::write!(__out, {:?})", field_locals(case), name_positions(template, case))
}

fn field_locals(case: &VariantInfo) -> String {
    case.for_fields(|at, field| format!("let {} = __{at};", local(field.ident.name.as_str())))
}

fn local(field: &str) -> String {
    if field.starts_with(|first: char| first.is_ascii_digit()) { format!("_{field}") } else { escaped(field.into()) }
}

fn write(mut arguments: Cursor, case: &VariantInfo) -> String {
    if arguments.word() == "transparent" {
        return "$std::write!(__out, \"{}\", __0)".into();
    }
    if arguments.eat_word("fmt")
        && arguments.eat("=")
        && literal::only_string(arguments.until(arguments.skipped())).is_none()
    {
        return format!("{}({} __out)", arguments.to_tokens(), case.for_fields(|at, _| format!("__{at},")));
    }
    let first = arguments.take_until(",");
    let Some(template) = literal::only_string(first) else {
        return format!("$std::write!(__out, {} {})", first.to_tokens(), with_locals(arguments));
    };
    let template = name_positions(template.as_str(), case);
    format!("$std::write!(__out, {template:?} {})", with_locals(arguments))
}

/// Rewrites `{0}` as `{_0}` where a field has that position.
fn name_positions(template: &str, case: &VariantInfo) -> String {
    let mut named = String::new();
    let mut rest = template;
    while let Some((before, after)) = rest.split_once('{') {
        named.extend([before, "{"]);
        let digits = &after[..after.find(|it: char| !it.is_ascii_digit()).unwrap_or(after.len())];
        if case.fields.iter().any(|field| field.ident.name == digits) {
            named.push('_');
        }
        rest = after.strip_prefix('{').inspect(|_| named.push('{')).unwrap_or(after);
    }
    named + rest
}

/// The arguments as text, with each `.field` that starts an operand as a local.
fn with_locals(mut cursor: Cursor) -> String {
    let mut text = String::new();
    let mut follows_operand = false;
    while let Some(next) = cursor.peek() {
        let start = cursor;
        cursor.bump_tt();
        let piece = match next.delimiter() {
            Some(delimiter) => {
                let inner = ensure_sufficient_stack(|| with_locals(start.inside()));
                match delimiter {
                    Delimiter::Brace => format!("{{{inner}}}"),
                    Delimiter::Bracket => format!("[{inner}]"),
                    _ => format!("({inner})"),
                }
            }
            None if start.is(".") && !follows_operand => {
                let field = cursor.until(cursor.skipped()).to_tokens().to_string();
                cursor.bump();
                follows_operand = true;
                text += &local(field.trim_start_matches("r#"));
                continue;
            }
            None => start.until(cursor).to_tokens().to_string(),
        };
        text.extend([&piece, " "]);
        let is_keyword = matches!(next.word(), "if" | "match" | "in" | "return" | "while");
        follows_operand = !is_keyword && (start.is("?") || !matches!(next.kind, TokenKind::Punct { .. }));
    }
    text
}
