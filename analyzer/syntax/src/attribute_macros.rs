//! Models of the attribute macros that change what an item does. They are known by their last names.

use super::ast::*;
use super::derive::{Subject, pin_project};
use super::expand::take_expr;
use super::hygiene::Origin;
use super::{CrateKey, Cursor, Dialect, Edition, Lazy, Loc, Mark, Token, TokenKind, Tokens, lex_model, parse, token};
use sysm_calculus::Name;

/// Changes `item` as its attribute macros would, and gives the items that they add beside it.
pub(super) fn apply(item: &mut Item, dialect: &Dialect) -> Vec<Item> {
    let mut added = Vec::new();
    for index in 0..item.attrs.len() {
        let attr = &item.attrs[index];
        match (attr.path.last_name().map_or("", Name::as_str), &mut item.kind) {
            // The runtime's attribute makes the function wait for its body.
            ("main", ItemKind::Fn(function)) if attr.is_understood() => function.is_async = false,
            ("instrument", ItemKind::Fn(function)) => instrument(function, attr, dialect),
            ("pinned_drop", ItemKind::Impl(block)) => pinned_drop(block, attr),
            ("pin_project", _) => match Subject::new(item, attr.loc, mark_of(attr), dialect) {
                Ok(subject) => added.extend(pin_project::items(&subject, &attr.list())),
                Err(error) => added.push(Item::broken(error)),
            },
            _ => {}
        }
    }
    added
}

fn mark_of(attr: &Attr) -> Mark {
    let origin =
        Origin { krate: CrateKey::STD, edition: Edition::E2024, definition: Loc::NOWHERE, site: attr.loc.site };
    Mark::fresh(Mark::ROOT, origin)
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
    let mut prologue = Prologue { mark: mark_of(attr), tokens: Vec::new() };
    for param in signature.params.iter().filter(|_| option("skip_all").is_none()) {
        if let PatKind::Ident { ident, .. } = param.pat.kind
            && !skipped.iter().any(|skip| skip.path.is(ident.name.as_str()))
        {
            prologue.record(
                "{:?}",
                &[Token { kind: TokenKind::Ident(ident.name), span: ident.loc.written, mark: ident.mark }],
            );
        }
    }
    if let Some(AttrArgs::List(fields)) = option("fields").map(|fields| &fields.args) {
        prologue.fields(Cursor::new(fields));
    }
    // Inner attributes are passed over wherever they stand, so the prologue can come first.
    let Some((&braces, statements)) = body.tokens().split_first() else { return };
    let mut tokens = [&[braces], prologue.tokens.as_slice(), statements].concat();
    token::close_group(&mut tokens, 0);
    let tokens = Tokens::new(tokens, braces.loc(), body.tokens().budget().cloned());
    function.body = Some(Lazy::new(tokens, dialect, parse::block));
}

struct Prologue {
    mark: Mark,
    tokens: Vec<Token>,
}

impl Prologue {
    fn fields(&mut self, mut cursor: Cursor) {
        while !cursor.is_empty() {
            let mut ahead = cursor;
            while ahead.operator_len() == 0 && !ahead.is_empty() || ahead.is(".") {
                ahead.bump();
            }
            let has_value = ahead.eat("=");
            if has_value {
                cursor = ahead;
            }
            let is_display = cursor.eat("%");
            let is_debug = cursor.eat("?");
            let value = take_expr(&mut cursor).rest();
            // A bare name only declares a field.
            match (is_display, is_debug) {
                (true, _) => self.record("{}", value),
                (_, true) => self.record("{:?}", value),
                _ if has_value => self.statement("if $any { let _ = &() ; }", value),
                _ => {}
            }
            cursor.bump_tt();
        }
    }

    fn record(&mut self, template: &str, value: &[Token]) {
        self.statement(&format!("if $any {{ $std::format!({template:?}, ()); }}"), value);
    }

    /// Adds `text` with `value` in its last `()`.
    fn statement(&mut self, text: &str, value: &[Token]) {
        let mut tokens: Vec<Token> = lex_model(text).iter().map(|token| Token { mark: self.mark, ..*token }).collect();
        let Some(hole) = tokens.iter().rposition(|token| token.delimiter().is_some()) else { return };
        for (at, token) in tokens[..=hole].iter_mut().enumerate() {
            if let TokenKind::Group { len, .. } = &mut token.kind
                && at + *len as usize >= hole
            {
                *len += value.len() as u32;
            }
        }
        tokens.splice(hole + 1..hole + 1, value.iter().copied());
        self.tokens.append(&mut tokens);
    }
}
