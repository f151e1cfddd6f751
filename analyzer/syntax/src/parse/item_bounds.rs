//! The outer shape of an item: where it starts and ends, and the words before its name.
//!
//! ```ignore
//! pub(crate) const unsafe fn a() {} // ends with its body
//! static B: S = S { c: 1 };         // ends with its `;`
//! ```

use super::attr;
use crate::{ast::*, tokens::*};

pub(super) type Named = (Option<Ident>, ItemKind);

/// Moves past one item, if one is next.
pub(crate) fn skip_item(cursor: &mut Cursor) -> Option<()> {
    while attr::eat_outer(cursor).is_some() {}
    if let Some(Fragment::Item | Fragment::Stmt) = cursor.fragment() {
        return cursor.bump().map(|_| ());
    }
    skip_visibility(cursor);
    qualifiers(cursor);
    match cursor.word() {
        "use" | "const" | "static" | "type" => through_semicolon(cursor).ok().map(drop),
        "macro_rules" if cursor.skipped().is("!") => macro_rules(cursor).ok().map(drop),
        _ if starts_item(*cursor) || cursor.is_block() => header_and_body(cursor).ok().map(drop),
        _ => macro_call(cursor).ok().map(drop),
    }
}

/// Whether the statement at `cursor` is an item. A macro call counts as none.
pub(crate) fn starts_item(mut cursor: Cursor) -> bool {
    while attr::eat_outer(&mut cursor).is_some() {}
    skip_visibility(&mut cursor);
    let next = cursor.skipped();
    let is_named = next.is_segment();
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

pub(crate) fn skip_visibility(cursor: &mut Cursor) {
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

pub(super) fn visibility(cursor: &mut Cursor) -> Result<Visibility, SyntaxError> {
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
pub(super) struct Qualifiers {
    pub is_async: bool,
    pub is_unsafe: bool,
    pub is_auto: bool,
    pub is_extern: bool,
}

pub(super) fn qualifiers(cursor: &mut Cursor) -> Qualifiers {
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
                found.is_extern = true;
                if literal::only_string(next.until(next.skipped())).is_some() {
                    cursor.bump();
                }
            }
            _ => return found,
        }
        cursor.bump();
    }
}

/// Whether this can only be the start of an item, so that an item before it lacks its end.
pub(super) fn is_next_item(cursor: Cursor) -> bool {
    match cursor.word() {
        "pub" | "struct" | "enum" | "mod" | "trait" => true,
        "fn" => cursor.skipped().is_segment(),
        _ => false,
    }
}

/// Moves past a `;`, and gives what came before it.
pub(super) fn through_semicolon<'a>(cursor: &mut Cursor<'a>) -> Result<Cursor<'a>, SyntaxError> {
    let start = *cursor;
    while !(cursor.is_empty() || cursor.starts_with(b';') || is_next_item(*cursor)) {
        cursor.bump();
    }
    let passed = start.until(*cursor);
    cursor.expect(";").map(|()| passed)
}

/// Moves up to the `;` or the body that ends an item's header.
fn skip_header(cursor: &mut Cursor) {
    let keyword = cursor.at;
    while let Some(next) = cursor.peek() {
        let after = cursor.skipped();
        let is_const_argument = after.starts_with(b'>') || after.is(",");
        if next.is_punct(b';')
            || cursor.is_block() && !is_const_argument
            || cursor.at > keyword && is_next_item(*cursor)
        {
            return;
        }
        let is_macro_call = after.is("!") && token::may_name_macro(next);
        *cursor = if is_macro_call { after.skipped().skipped() } else { after };
    }
}

/// Moves past a header and its `;` or body. Gives the header, and the body with its braces.
pub(super) fn header_and_body<'a>(cursor: &mut Cursor<'a>) -> Result<(Cursor<'a>, Option<Cursor<'a>>), SyntaxError> {
    let start = *cursor;
    skip_header(cursor);
    let end = *cursor;
    if cursor.eat(";") {
        return Ok((start.until(end), None));
    }
    if !cursor.is_block() {
        return Err(end.expected("`;` or a body"));
    }
    cursor.bump();
    Ok((start.until(end), Some(end.until(*cursor).unwrapped())))
}

/// Moves past `<..>`, if it is next.
pub(crate) fn skip_angles(cursor: &mut Cursor) {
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
pub(super) fn has_receiver(mut cursor: Cursor) -> bool {
    skip_angles(&mut cursor);
    let mut first = cursor.inside();
    while attr::eat_outer(&mut first).is_some() {}
    first.eat_char(b'&');
    if first.is_lifetime() {
        first.bump();
    }
    first.eat_word("mut");
    first.eat_word("self") && !first.is("::")
}

/// Moves past at least one tree, and stops after a `;` or a body, or where another item seems to start.
pub(super) fn skip_broken_item(cursor: &mut Cursor) {
    let is_item = starts_item(*cursor);
    while let Some(token) = cursor.bump() {
        if token.is_punct(b';') || token.delimiter() == Some(Delimiter::Brace) || !is_item && starts_item(*cursor) {
            return;
        }
    }
}

pub(super) fn extern_crate(cursor: &mut Cursor) -> Result<Named, SyntaxError> {
    *cursor = cursor.skipped().skipped();
    let krate = cursor.ident()?;
    let binding = if cursor.eat_word("as") { cursor.ident()? } else { krate };
    cursor.expect(";")?;
    Ok((Some(binding), ItemKind::ExternCrate(krate.name)))
}

pub(super) fn macro_rules(cursor: &mut Cursor) -> Result<Named, SyntaxError> {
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

pub(super) fn macro_call(cursor: &mut Cursor) -> Result<MacroCall, SyntaxError> {
    let start = *cursor;
    let path = cursor.simple_path().ok().filter(|_| cursor.eat("!")).ok_or_else(|| start.expected("an item"))?;
    let delimiter = cursor.delimiter().ok_or_else(|| cursor.expected("the macro's arguments"))?;
    let args = cursor.inside().to_tokens();
    cursor.bump();
    let loc = start.until(*cursor).loc();
    if delimiter != Delimiter::Brace && !cursor.is_empty() {
        cursor.expect(";")?;
    }
    Ok(MacroCall { path, args, loc })
}
