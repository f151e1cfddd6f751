//! Splits tokens into items, leaving their parts as tokens.
//!
//! ```ignore
//! mod api;
//! fn run(guest: Guest) { .. } // only the name and the qualifiers are read here
//! ```

use super::attr::{self, Attrs};
use super::item_bounds::*;
use super::{imports, item_parts};
use crate::{ast::*, tokens::*};
use sysm_calculus::ensure_sufficient_stack;

/// A file, or what a macro made in a module, trait, impl or `extern` block. Errors are `ItemKind::Broken`.
pub fn module(tokens: &Tokens, dialect: &Dialect) -> Module {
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

struct Outline<'a> {
    dialect: &'a Dialect,
    /// Whether an `extern` block is being read.
    is_foreign: bool,
    items: Vec<Item>,
}

impl<'a> Outline<'a> {
    fn new(dialect: &'a Dialect) -> Outline<'a> {
        Outline { dialect, is_foreign: false, items: Vec::new() }
    }

    /// Reads inner attributes and items, and gives the attributes.
    fn contents(&mut self, mut cursor: Cursor) -> Vec<Attr> {
        let mut attrs = Attrs::default();
        let mut inner = std::iter::from_fn(|| attr::eat_inner(&mut cursor));
        if let Err(error) = inner.try_for_each(|contents| attrs.add(contents, self.dialect)) {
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
        while let Some(contents) = attr::eat_outer(cursor) {
            self.items.extend(attrs.add(contents, self.dialect).err().map(Item::broken));
        }
        let start = *cursor;
        if let Err(error) = ensure_sufficient_stack(|| self.attributed_item(cursor, attrs)) {
            if cursor.at == start.at || !is_next_item(*cursor) {
                *cursor = start;
                skip_broken_item(cursor);
            }
            let lexical = start.until(*cursor).rest().iter().find_map(Token::error);
            self.items.push(Item::broken(lexical.unwrap_or(error)));
        }
    }

    fn attributed_item(&mut self, cursor: &mut Cursor, attrs: Attrs) -> Result<(), SyntaxError> {
        let start = *cursor;
        if let Some(Fragment::Item | Fragment::Stmt) = cursor.fragment() {
            cursor.bump();
            self.item(&mut start.inside(), attrs);
            return Ok(());
        }
        let vis = visibility(cursor)?;
        let qualifiers = qualifiers(cursor);
        if qualifiers.is_extern
            && let Some(block) = cursor.eat_group(Delimiter::Brace)
        {
            if !attrs.is_off {
                let was_foreign = std::mem::replace(&mut self.is_foreign, true);
                self.contents(block);
                self.is_foreign = was_foreign;
            }
            return Ok(());
        }
        let (ident, kind) = self.kind(cursor, qualifiers)?;
        if !attrs.is_off {
            let item = Item { attrs: attrs.list, vis, ident, kind, loc: start.until(*cursor).loc() };
            (self.dialect.options.expand_attributes)(item, self.dialect, &mut self.items);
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
                let header = self.lazy(header, item_parts::impl_header);
                return Ok((None, ItemKind::Impl(Impl { is_unsafe: qualifiers.is_unsafe, header, body })));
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
                    sig: self.lazy(header, item_parts::signature),
                    body: body.map(|body| self.lazy(body, item_parts::block)),
                    has_self: has_receiver(next.skipped()),
                    is_async: qualifiers.is_async,
                    is_unsafe: qualifiers.is_unsafe,
                    is_foreign: self.is_foreign,
                })
            }
            "struct" => ItemKind::Struct(self.whole(cursor, item_parts::structure)?),
            "union" if next.is_segment() => ItemKind::Union(self.whole(cursor, item_parts::union)?),
            "enum" => ItemKind::Enum(self.whole(cursor, item_parts::enumeration)?),
            "trait" => {
                let (header, body) = header_and_body(cursor)?;
                let body = self.members(body.unwrap_or(cursor.until(*cursor)));
                let header = self.lazy(header.skipped().skipped(), item_parts::trait_header);
                ItemKind::Trait(Trait { header, body, is_auto: qualifiers.is_auto })
            }
            "type" => {
                let definition = through_semicolon(cursor)?.skipped().skipped();
                ItemKind::TypeAlias(self.lazy(definition, item_parts::type_alias))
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

    fn lazy<T>(&self, part: Cursor, parser: PartParser<T>) -> Lazy<T> {
        Lazy::new(part.to_tokens(), self.dialect, parser)
    }

    fn whole<T>(&self, cursor: &mut Cursor, parser: PartParser<T>) -> Result<Lazy<T>, SyntaxError> {
        let start = *cursor;
        header_and_body(cursor)?;
        Ok(self.lazy(start.until(*cursor), parser))
    }

    fn members(&self, braces: Cursor) -> Lazy<Module> {
        self.lazy(braces.inside(), |tokens, dialect| Ok(module(tokens, dialect)))
    }
}
