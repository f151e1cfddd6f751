//! Reads attributes, and applies `cfg` and `cfg_attr` as it does.
//!
//! ```ignore
//! #[cfg_attr(unix, path = "unix.rs")] // is read as `#[path = "unix.rs"]`, or as nothing
//! mod os;
//! ```

use super::cfg;
use crate::{ast::*, tokens::*};
use sysm_calculus::Name;
use sysm_calculus::ensure_sufficient_stack;

/// The attributes of one piece of syntax.
#[derive(Default)]
pub(super) struct Attrs {
    pub list: Vec<Attr>,
    /// Whether a `cfg` among them is false.
    pub is_off: bool,
}

impl Attrs {
    /// Adds what is between an attribute's brackets.
    pub fn add(&mut self, contents: Cursor, dialect: &Dialect) -> Result<(), SyntaxError> {
        let contents = contents.unwrapped();
        let mut arguments = contents.skipped().inside();
        let is_bare = !contents.skipped().is("::");
        match contents.word() {
            _ if self.is_off => {}
            "doc" | "inline" | "allow" | "must_use" if is_bare => {}
            "cfg" if is_bare => {
                // Where it cannot be told, the owner is left out: it may be one of several of the same name.
                let holds = cfg::holds(arguments.take_until(","), &dialect.options.cfg);
                self.is_off = !matches!(holds, Ok(true));
                holds?;
            }
            "cfg_attr" if is_bare => {
                if cfg::holds(arguments.take_until(","), &dialect.options.cfg)? && arguments.eat(",") {
                    ensure_sufficient_stack(|| arguments.split_commas().try_for_each(|attr| self.add(attr, dialect)))?;
                }
            }
            "unsafe" => ensure_sufficient_stack(|| self.add(arguments, dialect))?,
            _ => self.list.push(meta(contents)?),
        }
        Ok(())
    }
}

/// Moves past one `#[..]` and gives its contents.
pub(crate) fn eat_outer<'a>(cursor: &mut Cursor<'a>) -> Option<Cursor<'a>> {
    eat_attribute(cursor, b"#")
}

/// Moves past one `#![..]` and gives its contents.
pub(super) fn eat_inner<'a>(cursor: &mut Cursor<'a>) -> Option<Cursor<'a>> {
    eat_attribute(cursor, b"#!")
}

fn eat_attribute<'a>(cursor: &mut Cursor<'a>, prefix: &[u8]) -> Option<Cursor<'a>> {
    let mut ahead = *cursor;
    let contents = prefix.iter().all(|&char| ahead.eat_char(char)).then(|| ahead.eat_group(Delimiter::Bracket))??;
    *cursor = ahead;
    Some(contents)
}

fn meta(contents: Cursor) -> Result<Attr, SyntaxError> {
    let mut cursor = contents.unwrapped();
    // Helper attributes use keywords as keys, as in `#[serde(crate = "..")]` and `#[op2(async)]`.
    let path = match cursor.peek().and_then(|first| first.ident()) {
        Some(ident) if !cursor.skipped().is("::") => {
            cursor.bump();
            ident.into()
        }
        _ => cursor.simple_path()?,
    };
    let args = if cursor.is_empty() {
        AttrArgs::None
    } else if cursor.eat("=") {
        AttrArgs::Value(cursor.to_tokens())
    } else if cursor.delimiter().is_some() && cursor.skipped().is_empty() {
        AttrArgs::List(cursor.inside().to_tokens())
    } else {
        return Err(cursor.expected("`=`, a list or the end of the attribute"));
    };
    Ok(Attr { path, args, loc: contents.loc() })
}

impl Attr {
    /// The entries of `#[name(a, b = "c", d(e))]`, each as an attribute. Entries of other forms are left out.
    pub fn list(&self) -> Vec<Attr> {
        let AttrArgs::List(tokens) = &self.args else { return Vec::new() };
        Cursor::new(tokens).split_commas().filter_map(|entry| meta(entry).ok()).collect()
    }

    /// The string of `#[name = "string"]`.
    pub fn string(&self) -> Option<Name> {
        let AttrArgs::Value(tokens) = &self.args else { return None };
        literal::only_string(Cursor::new(tokens))
    }
}

impl Item {
    /// The paths in the item's `#[derive(..)]` attributes.
    pub fn derives(&self) -> Vec<Path> {
        let lists = self.attrs.iter().filter(|attr| attr.path.last_name().is_some_and(|name| name == "derive"));
        lists.flat_map(Attr::list).map(|derive| derive.path).collect()
    }
}
