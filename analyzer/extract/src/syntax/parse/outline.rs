//! Splits tokens into items, leaving their parts as tokens.

use super::{imports, parts};
use crate::syntax::ast::*;
use crate::syntax::attr::{self, Attrs};
use crate::syntax::{Cursor, Delimiter, Dialect, Fragment, Lazy, SyntaxError, TokenKind, Tokens};
use crate::syntax::{attribute_macros, limits, literal, token};
use sysm_calculus::Name;

pub(super) fn module(tokens: &Tokens, dialect: &Dialect) -> Module {
    let mut outline = Outline::new(dialect);
    let attrs = outline.contents(Cursor::new(tokens));
    Module { attrs, items: outline.items }
}

/// Moves past one item. It may be off, and an `extern` block is many.
pub(in crate::syntax) fn item(cursor: &mut Cursor, dialect: &Dialect) -> Vec<Item> {
    let mut outline = Outline::new(dialect);
    outline.item(cursor, Attrs::default());
    outline.items
}

/// Moves past one item, if one is next.
pub(in crate::syntax) fn skip_item(cursor: &mut Cursor) -> Option<()> {
    while attr::eat_outer(cursor).is_some() {}
    if let Some(Fragment::Item | Fragment::Stmt) = cursor.fragment() {
        return cursor.bump().map(|_| ());
    }
    skip_visibility(cursor);
    qualifiers(cursor);
    match cursor.word() {
        "use" | "const" | "static" | "type" => {
            cursor.take_until(";");
            cursor.expect(";").ok()
        }
        "macro_rules" if cursor.skipped().is("!") => macro_rules(cursor).ok().map(drop),
        _ if starts_item(*cursor) || cursor.is_block() => header_and_body(cursor).ok().map(drop),
        _ => macro_call(cursor).ok().map(drop),
    }
}

/// Whether the statement at `cursor` is an item. A macro call counts as none.
pub(in crate::syntax) fn starts_item(mut cursor: Cursor) -> bool {
    while attr::eat_outer(&mut cursor).is_some() {}
    skip_visibility(&mut cursor);
    let next = cursor.skipped();
    let is_named = next.peek().is_some_and(token::is_segment);
    match cursor.word() {
        "fn" | "struct" | "enum" | "trait" | "impl" | "mod" | "use" | "type" | "extern" => true,
        "const" => is_named || matches!(next.word(), "_" | "fn" | "unsafe" | "async" | "extern"),
        "static" => is_named || next.word() == "mut",
        "unsafe" | "async" => matches!(next.word(), "fn" | "impl" | "trait" | "extern" | "unsafe"),
        "union" | "macro" => is_named,
        "macro_rules" => next.is("!") && next.skipped().delimiter().is_none(),
        _ => cursor.fragment() == Some(Fragment::Item),
    }
}

pub(in crate::syntax) fn skip_visibility(cursor: &mut Cursor) {
    if cursor.fragment() == Some(Fragment::Vis) || cursor.eat_word("pub") && restriction(*cursor).is_some() {
        cursor.bump();
    }
}

/// The path in the `(crate)` or `(in path)` at `cursor`. After `pub`, other parentheses are a tuple's type.
fn restriction(mut cursor: Cursor<'_>) -> Option<Cursor<'_>> {
    let mut inside = cursor.eat_group(Delimiter::Paren)?;
    let is_keyword = matches!(inside.word(), "crate" | "self" | "super") && inside.skipped().is_empty();
    (is_keyword || inside.eat_word("in")).then_some(inside)
}

fn visibility(cursor: &mut Cursor) -> Result<Visibility, SyntaxError> {
    let start = *cursor;
    skip_visibility(cursor);
    let mut written = start.until(*cursor).unwrapped();
    if !written.eat_word("pub") {
        return Ok(Visibility::Private);
    }
    Ok(match restriction(written) {
        Some(mut path) => Visibility::Restricted(Box::new(path.simple_path()?)),
        None => Visibility::Public,
    })
}

/// The words that may come before an item's keyword.
#[derive(Clone, Copy, Default)]
struct Qualifiers {
    is_async: bool,
    is_unsafe: bool,
    is_auto: bool,
    abi: Option<Name>,
}

fn qualifiers(cursor: &mut Cursor) -> Qualifiers {
    let mut found = Qualifiers::default();
    loop {
        let next = cursor.skipped();
        match cursor.word() {
            "unsafe" => found.is_unsafe = true,
            "async" if !next.word().is_empty() => found.is_async = true,
            "auto" if next.word() == "trait" => found.is_auto = true,
            "default" | "safe" | "final" if !next.word().is_empty() => {}
            "const" if matches!(next.word(), "fn" | "unsafe" | "async" | "extern" | "trait" | "impl") => {}
            "extern" if next.word() != "crate" => {
                let abi = literal::only_string(next.until(next.skipped()));
                found.abi = abi.or_else(|| Some(Name::new("C")));
                if abi.is_some() {
                    cursor.bump();
                }
            }
            _ => return found,
        }
        cursor.bump();
    }
}

/// Moves up to the `;` or the body that ends an item's header.
fn skip_header(cursor: &mut Cursor) {
    while let Some(next) = cursor.peek() {
        let after = cursor.skipped();
        let is_const_argument = after.starts_with(b'>') || after.is(",");
        if next.is_punct(b';') || cursor.is_block() && !is_const_argument {
            return;
        }
        let is_macro_call = after.is("!") && token::may_name_macro(next);
        *cursor = if is_macro_call { after.skipped().skipped() } else { after };
    }
}

/// Moves past a header and its `;` or body. Gives the header, and the body with its braces.
fn header_and_body<'a>(cursor: &mut Cursor<'a>) -> Result<(Cursor<'a>, Option<Cursor<'a>>), SyntaxError> {
    let start = *cursor;
    skip_header(cursor);
    let end = *cursor;
    if cursor.eat(";") {
        return Ok((start.until(end), None));
    }
    cursor.bump().ok_or_else(|| end.expected("`;` or a body"))?;
    Ok((start.until(end), Some(end.until(*cursor).unwrapped())))
}

/// Moves past `<..>`, if it is next.
pub(in crate::syntax) fn skip_angles(cursor: &mut Cursor) {
    let mut depth = 0usize;
    while depth > 0 && !cursor.is_empty() || cursor.starts_with(b'<') {
        if cursor.eat_char(b'<') {
            depth += 1;
        } else if cursor.eat_char(b'>') {
            depth -= 1;
        } else if !cursor.eat("->") {
            cursor.bump();
        }
        if depth == 0 {
            return;
        }
    }
}

/// Whether the parameters after a function's name start with `self`.
fn has_receiver(mut cursor: Cursor) -> bool {
    skip_angles(&mut cursor);
    let mut first = cursor.inside();
    while attr::eat_outer(&mut first).is_some() {}
    first.eat_char(b'&');
    if first.peek().is_some_and(|next| matches!(next.kind, TokenKind::Lifetime(_))) {
        first.bump();
    }
    first.eat_word("mut");
    first.eat_word("self") && !first.is("::")
}

struct Outline<'a> {
    dialect: &'a Dialect,
    /// The ABI of the `extern` block that is being read.
    foreign_abi: Option<Name>,
    items: Vec<Item>,
}

type Named = (Option<Ident>, ItemKind);

impl<'a> Outline<'a> {
    fn new(dialect: &'a Dialect) -> Outline<'a> {
        Outline { dialect, foreign_abi: None, items: Vec::new() }
    }

    /// Reads inner attributes and items, and gives the attributes.
    fn contents(&mut self, mut cursor: Cursor) -> Vec<Attr> {
        let mut attrs = Attrs::default();
        if let Err(error) = attrs.read_inner(&mut cursor, &self.dialect.cfg) {
            self.items.push(Item::broken(error));
        }
        while !attrs.is_off && !cursor.is_empty() {
            if !cursor.eat(";") {
                self.item(&mut cursor, Attrs::default());
            }
        }
        attrs.list
    }

    fn item(&mut self, cursor: &mut Cursor, mut attrs: Attrs) {
        if let Err(error) = attrs.read_outer(cursor, &self.dialect.cfg) {
            // The item may or may not be meant to exist, so it is read next, beside the error.
            self.items.push(Item::broken(error));
            return;
        }
        let start = *cursor;
        if let Err(error) = limits::with_stack(|| self.attributed_item(cursor, attrs)) {
            *cursor = start;
            skip_broken_item(cursor);
            let fault = start.until(*cursor).rest().iter().find_map(|token| token.fault());
            self.items.push(Item::broken(fault.unwrap_or(error)));
        }
    }

    fn attributed_item(&mut self, cursor: &mut Cursor, attrs: Attrs) -> Result<(), SyntaxError> {
        let start = *cursor;
        if let Some(Fragment::Item | Fragment::Stmt) = cursor.fragment() {
            cursor.bump();
            let mut inside = start.inside();
            self.item(&mut inside, attrs);
            return Ok(());
        }
        let vis = visibility(cursor)?;
        let qualifiers = qualifiers(cursor);
        if qualifiers.abi.is_some()
            && let Some(block) = cursor.eat_group(Delimiter::Brace)
        {
            if !attrs.is_off {
                let outer_abi = std::mem::replace(&mut self.foreign_abi, qualifiers.abi);
                self.contents(block);
                self.foreign_abi = outer_abi;
            }
            return Ok(());
        }
        let (ident, kind) = self.kind(cursor, qualifiers)?;
        if !attrs.is_off {
            let mut item = Item { attrs: attrs.list, vis, ident, kind, loc: start.until(*cursor).loc() };
            let added = attribute_macros::apply(&mut item, self.dialect);
            self.items.push(item);
            self.items.extend(added);
        }
        Ok(())
    }

    fn kind(&self, cursor: &mut Cursor, qualifiers: Qualifiers) -> Result<Named, SyntaxError> {
        let start = *cursor;
        let mut next = start.skipped();
        let kind = match start.word() {
            "use" => {
                cursor.bump();
                let imports = imports::read(cursor.take_until(";"))?;
                return cursor.expect(";").map(|()| (None, ItemKind::Use(imports)));
            }
            "impl" => {
                let (header, body) = header_and_body(cursor)?;
                let body = self.members(body.ok_or_else(|| start.expected("the body of this `impl`"))?);
                return Ok((None, ItemKind::Impl(Impl { header: self.lazy(header, parts::impl_header), body })));
            }
            "extern" => return extern_crate(cursor),
            "const" | "static" => return self.value(cursor),
            "macro_rules" if next.is("!") && next.skipped().delimiter().is_none() => return macro_rules(cursor),
            "macro" => return macro_rules(cursor),
            "mod" => {
                *cursor = next.skipped();
                let (between, body) = header_and_body(cursor)?;
                if !between.is_empty() {
                    return Err(between.expected("`;` or `{`"));
                }
                ItemKind::Mod(body.map(|body| self.members(body)))
            }
            "fn" => {
                let (header, body) = header_and_body(cursor)?;
                ItemKind::Fn(Function {
                    sig: self.lazy(header, parts::signature),
                    body: body.map(|body| self.lazy(body, parts::block)),
                    has_self: has_receiver(next.skipped()),
                    is_async: qualifiers.is_async,
                    is_unsafe: qualifiers.is_unsafe,
                    is_foreign: self.foreign_abi.is_some(),
                    abi: qualifiers.abi.or(self.foreign_abi),
                })
            }
            "struct" => ItemKind::Struct(self.whole(cursor, parts::structure)?),
            "union" if next.peek().is_some_and(token::is_segment) => ItemKind::Union(self.whole(cursor, parts::union)?),
            "enum" => ItemKind::Enum(self.whole(cursor, parts::enumeration)?),
            "trait" => {
                let (header, body) = header_and_body(cursor)?;
                let body = self.members(body.unwrap_or(cursor.until(*cursor)));
                let header = self.lazy(header.skipped().skipped(), parts::trait_header);
                ItemKind::Trait(Trait { header, body, is_auto: qualifiers.is_auto })
            }
            "type" => {
                let definition = cursor.take_until(";").skipped().skipped();
                cursor.expect(";")?;
                ItemKind::TypeAlias(self.lazy(definition, parts::type_alias))
            }
            _ => return Ok((None, ItemKind::MacroCall(macro_call(cursor)?))),
        };
        Ok((Some(next.ident()?), kind))
    }

    fn value(&self, cursor: &mut Cursor) -> Result<Named, SyntaxError> {
        let is_static = cursor.word() == "static";
        cursor.bump();
        let is_mut = cursor.eat_word("mut");
        let ident = cursor.ident()?;
        cursor.expect(":")?;
        let mut rest = cursor.take_until(";");
        cursor.expect(";")?;
        let ty_start = rest;
        while !rest.is_empty() && !rest.starts_with(b'=') {
            if rest.starts_with(b'<') { skip_angles(&mut rest) } else { rest = rest.skipped() }
        }
        let ty = self.lazy(ty_start.until(rest), super::ty);
        let value = rest.eat_char(b'=').then(|| self.lazy(rest, super::expr));
        let kind = if is_static {
            ItemKind::Static(Static { ty, value, is_mut })
        } else {
            ItemKind::Const(Constant { ty, value })
        };
        Ok((Some(ident), kind))
    }

    fn lazy<T>(&self, part: Cursor, parser: fn(&Tokens, &Dialect) -> Result<T, SyntaxError>) -> Lazy<T> {
        Lazy::new(part.to_tokens(), self.dialect, parser)
    }

    fn whole<T>(
        &self,
        cursor: &mut Cursor,
        parser: fn(&Tokens, &Dialect) -> Result<T, SyntaxError>,
    ) -> Result<Lazy<T>, SyntaxError> {
        let start = *cursor;
        header_and_body(cursor)?;
        Ok(self.lazy(start.until(*cursor), parser))
    }

    fn members(&self, braces: Cursor) -> Lazy<Module> {
        self.lazy(braces.inside(), |tokens, dialect| Ok(module(tokens, dialect)))
    }
}

/// Moves past at least one tree, and stops after a `;` or a body, or where another item seems to start.
fn skip_broken_item(cursor: &mut Cursor) {
    let is_item = starts_item(*cursor);
    while let Some(token) = cursor.bump() {
        if token.is_punct(b';') || token.delimiter() == Some(Delimiter::Brace) || !is_item && starts_item(*cursor) {
            return;
        }
    }
}

fn extern_crate(cursor: &mut Cursor) -> Result<Named, SyntaxError> {
    *cursor = cursor.skipped().skipped();
    let krate = cursor.ident()?;
    let binding = if cursor.eat_word("as") { cursor.ident()? } else { krate };
    cursor.expect(";")?;
    Ok((Some(binding), ItemKind::ExternCrate(krate.name)))
}

fn macro_rules(cursor: &mut Cursor) -> Result<Named, SyntaxError> {
    cursor.bump();
    let is_macro_rules = cursor.eat("!");
    let ident = cursor.ident()?;
    let start = *cursor;
    let delimiter = cursor.delimiter().ok_or_else(|| cursor.expected("the macro's rules"))?;
    cursor.bump();
    // Nightly's `macro name(..) {..}` is one rule.
    let rules = if !is_macro_rules && delimiter == Delimiter::Paren {
        cursor.bump();
        start.until(*cursor)
    } else {
        cursor.eat(";");
        start.inside()
    };
    Ok((Some(ident), ItemKind::MacroRules(rules.to_tokens())))
}

fn macro_call(cursor: &mut Cursor) -> Result<MacroCall, SyntaxError> {
    let start = *cursor;
    let path = cursor.simple_path().ok().filter(|_| cursor.eat("!")).ok_or_else(|| start.expected("an item"))?;
    let delimiter = cursor.delimiter().ok_or_else(|| cursor.expected("the macro's arguments"))?;
    let args = cursor.inside().to_tokens();
    cursor.bump();
    let loc = start.until(*cursor).loc();
    if delimiter != Delimiter::Brace && !cursor.is_empty() {
        cursor.expect(";")?;
    }
    Ok(MacroCall { path, delimiter, args, loc })
}
