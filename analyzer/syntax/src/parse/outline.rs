//! Splits tokens into items, leaving their parts as tokens.

use super::skim::*;
use super::{imports, parts};
use crate::ast::*;
use crate::attr::Attrs;
use crate::{Cursor, Delimiter, Dialect, Fragment, Lazy, SyntaxError, Tokens};
use crate::{attribute_macros, limits, token};
use sysm_calculus::Name;

pub(super) fn module(tokens: &Tokens, dialect: &Dialect) -> Module {
    let mut outline = Outline::new(dialect);
    let attrs = outline.contents(Cursor::new(tokens));
    Module { attrs, items: outline.items }
}

/// Moves past one item. It may be off, and an `extern` block is many.
pub(crate) fn item(cursor: &mut Cursor, dialect: &Dialect) -> Vec<Item> {
    let mut outline = Outline::new(dialect);
    outline.item(cursor, Attrs::default());
    outline.items
}

/// Such a function exists only in a build of the tests.
fn marks_test(attr: &Attr) -> bool {
    attr.path.last_name().is_some_and(|name| name == "test" || name == "bench") && attr.is_understood()
}

struct Outline<'a> {
    dialect: &'a Dialect,
    /// The ABI of the `extern` block that is being read.
    foreign_abi: Option<Name>,
    items: Vec<Item>,
}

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
        while let Err(error) = attrs.read_outer(cursor, &self.dialect.cfg) {
            self.items.push(Item::broken(error));
        }
        let start = *cursor;
        if let Err(error) = limits::with_stack(|| self.attributed_item(cursor, attrs)) {
            if cursor.at == start.at || !is_next_item(*cursor) {
                *cursor = start;
                skip_broken_item(cursor);
            }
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
        let is_test = matches!(kind, ItemKind::Fn(_)) && attrs.list.iter().any(marks_test);
        if !attrs.is_off && (!is_test || self.dialect.cfg.contains(Name::new("test"), None)) {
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
                return Ok((None, ItemKind::Use(imports::read(through_semicolon(cursor)?)?)));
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
                let definition = through_semicolon(cursor)?.skipped().skipped();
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
        let mut rest = through_semicolon(cursor)?;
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
