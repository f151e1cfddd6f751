//! Models of the attribute macros that change what an item does. They are known by their last names.
//!
//! ```ignore
//! #[tracing::instrument(skip(key))] // formats `path` before the body runs
//! fn open(path: &Path, key: Key) {}
//! ```

use crate::derive::{input::DeriveInput, pin_project};
use crate::{ast::*, parse, tokens::*};
use sysm_calculus::Name;

/// Adds `item` to `items` as its attribute macros would leave it, and then the items that they put beside it.
pub(crate) fn expand(mut item: Item, dialect: &Dialect, items: &mut Vec<Item>) {
    let mut added = Vec::new();
    for attr in &item.attrs {
        match (attr.path.last_name().map_or("", Name::as_str), &mut item.kind) {
            ("test" | "bench", ItemKind::Fn(_))
                if attr.is_understood() && !dialect.options.cfg.contains("test", None) =>
            {
                return;
            }
            // The runtime's attribute makes the function wait for its body.
            ("main", ItemKind::Fn(function)) if attr.is_understood() => function.is_async = false,
            ("instrument", ItemKind::Fn(function)) => instrument(function, attr, dialect),
            ("pinned_drop", ItemKind::Impl(block)) => pinned_drop(block, attr),
            ("pin_project", _) => match DeriveInput::new(&item, attr.loc, CrateKey::STD, dialect) {
                Ok(input) => added.extend(pin_project::items(&input, &attr.list())),
                Err(error) => added.push(Item::broken(error)),
            },
            _ => {}
        }
    }
    items.push(item);
    items.append(&mut added);
}

/// `impl PinnedDrop` is the type's `Drop`.
fn pinned_drop(block: &mut Impl, attr: &Attr) {
    let segment =
        |name| Segment { ident: Ident { name: Name::new(name), mark: Mark::ROOT, loc: attr.loc }, args: Vec::new() };
    let drop =
        Path { root: PathRoot::Crate(CrateKey::STD), segments: ["ops", "Drop"].map(segment).into(), loc: attr.loc };
    block.header = block.header.map(|header| ImplHeader { of_trait: Some(drop), ..header });
}

/// Before the body, a subscriber may have the span's fields evaluated and the parameters formatted.
fn instrument(function: &mut Function, attr: &Attr, dialect: &Dialect) {
    let (Ok(signature), Some(body)) = (function.sig.get(), &function.body) else { return };
    let options = attr.list();
    let option = |name| options.iter().find(|option| option.path.is(name));
    let skipped = option("skip").map(Attr::list).unwrap_or_default();
    let mark = Mark::generated(CrateKey::STD, attr.loc.site);
    // Inner attributes are passed over wherever they stand, so the new statements can come first.
    let Some((&braces, statements)) = body.tokens().split_first() else { return };
    let mut tokens = vec![braces];
    for param in signature.params.iter().filter(|_| option("skip_all").is_none()) {
        if let PatKind::Ident { ident, .. } = param.pat.kind
            && !skipped.iter().any(|skip| skip.path.is(ident.name.as_str()))
        {
            let value = Token { kind: TokenKind::Ident(ident.name), span: ident.loc.written, mark: ident.mark };
            tokens.extend(mark.quote_around(DEBUG, &[value]));
        }
    }
    if let Some(AttrArgs::List(fields)) = option("fields").map(|fields| &fields.args) {
        let mut fields = Cursor::new(fields);
        while !fields.is_empty() {
            tokens.extend(span_field(&mut fields, mark));
            fields.bump_tt();
        }
    }
    tokens.extend_from_slice(statements);
    token::close_group(&mut tokens, 0);
    let tokens = Tokens::new(tokens, braces.loc(), body.tokens().depth());
    function.body = Some(Lazy::new(tokens, dialect, parse::block));
}

const DEBUG: &str = r#"if $any { $std::format!("{:?}", ()); }"#;

/// Moves past one of the `fields(..)`, and gives the statement that records it.
fn span_field(cursor: &mut Cursor, mark: Mark) -> Vec<Token> {
    let mut ahead = *cursor;
    while ahead.operator_len() == 0 && !ahead.is_empty() || ahead.is(".") {
        ahead.bump();
    }
    let has_value = ahead.eat("=");
    if has_value {
        *cursor = ahead;
    }
    match (cursor.eat("%"), cursor.eat("?"), parse::fragment::take_expr(cursor).rest()) {
        (true, _, value) => mark.quote_around(r#"if $any { $std::format!("{}", ()); }"#, value),
        (_, true, value) => mark.quote_around(DEBUG, value),
        (.., value) if has_value => mark.quote_around("if $any { let _ = &(); }", value),
        // A bare name only declares a field.
        _ => Vec::new(),
    }
}
