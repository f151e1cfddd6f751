//! Finds where a fragment such as `$e:expr` ends.
//!
//! Groups are passed over unread. That loses nothing: once rustc has begun a fragment, a mistake in it is an error and
//! not a reason to try the next rule. What is matched is parsed in full where the macro puts it.
//!
//! ```ignore
//! macro_rules! pair { ($a:expr, $b:expr) => { .. } }
//! pair!(|x, y| x, f::<A, B>()); // only the second comma ends an expression
//! ```

use super::attr;
use super::item_bounds::{self, skip_angles};
use crate::tokens::*;
use sysm_calculus::ensure_sufficient_stack;

/// What follows the `:` of a macro's variable.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Specifier {
    pub fragment: Fragment,
    /// Whether an expression may start with `_` or `const`, as it may since the 2024 edition.
    takes_any_expr: bool,
}

impl Specifier {
    pub fn read(cursor: &mut Cursor, edition: Edition) -> Result<Specifier, SyntaxError> {
        let start = *cursor;
        let ident = cursor.ident()?;
        let edition = ident.mark.edition().unwrap_or(edition);
        let fragment = match ident.name.as_str() {
            "block" => Fragment::Block,
            "expr" | "expr_2021" => Fragment::Expr,
            "ident" => Fragment::Ident,
            "item" => Fragment::Item,
            "lifetime" => Fragment::Lifetime,
            "literal" => Fragment::Literal,
            "meta" => Fragment::Meta,
            "pat" if edition >= Edition::E2021 => Fragment::Pat,
            "pat" | "pat_param" => Fragment::PatParam,
            "path" => Fragment::Path,
            "stmt" => Fragment::Stmt,
            "tt" => Fragment::Tt,
            "ty" => Fragment::Ty,
            "vis" => Fragment::Vis,
            _ => return Err(start.expected("a fragment specifier")),
        };
        Ok(Specifier { fragment, takes_any_expr: ident.name == "expr" && edition >= Edition::E2024 })
    }

    /// The cursor after the fragment, if one is next.
    pub fn skip(self, mut cursor: Cursor<'_>) -> Option<Cursor<'_>> {
        let next = cursor.peek()?;
        let at = &mut cursor;
        match self.fragment {
            Fragment::Tt => at.bump_tt(),
            Fragment::Ident => {
                one(at, next.name().is_some_and(|name| name != "_") || matches!(next.kind, TokenKind::DollarCrate(_)))?
            }
            Fragment::Lifetime => one(at, at.is_lifetime())?,
            Fragment::Block => one(at, at.is_block())?,
            Fragment::Literal => literal(at)?,
            Fragment::Vis if may_follow_visibility(*at) => item_bounds::skip_visibility(at),
            Fragment::Vis => return None,
            Fragment::Path => path(at, PathStyle::Type)?,
            Fragment::Ty => ty(at, true)?,
            Fragment::Pat => pattern(at)?,
            Fragment::PatParam => single_pattern(at)?,
            Fragment::Expr if matches!(next.word(), "_" | "const") && !self.takes_any_expr => return None,
            Fragment::Expr if next.word() == "let" => return None,
            Fragment::Expr => expr(at, Braces::MayBeStruct)?,
            Fragment::Meta => meta(at)?,
            Fragment::Item => item_bounds::skip_item(at)?,
            Fragment::Stmt => statement(at)?,
        }
        Some(cursor)
    }
}

/// Moves past one tree if it `fits`.
fn one(cursor: &mut Cursor, fits: bool) -> Option<()> {
    fits.then(|| cursor.bump().map(|_| ()))?
}

fn is_written_group(cursor: Cursor) -> bool {
    cursor.delimiter().is_some() && cursor.fragment().is_none()
}

fn may_follow_visibility(mut cursor: Cursor) -> bool {
    cursor.is(",") || !cursor.word().is_empty() || cursor.fragment().is_some() || ty(&mut cursor, false).is_some()
}

fn literal(cursor: &mut Cursor) -> Option<()> {
    cursor.eat("-");
    let mut value = cursor.until(cursor.skipped()).unwrapped();
    value.eat("-");
    let is_literal = matches!(value.unwrapped().rest(), [only]
        if matches!(only.kind, TokenKind::Literal(_)) || matches!(only.word(), "true" | "false"));
    one(cursor, is_literal)
}

fn meta(cursor: &mut Cursor) -> Option<()> {
    if cursor.fragment() == Some(Fragment::Meta) {
        return one(cursor, true);
    }
    if !cursor.eat_word("unsafe") {
        cursor.simple_path().ok()?;
    }
    if cursor.eat("=") {
        return expr(cursor, Braces::MayBeStruct);
    }
    one(cursor, is_written_group(*cursor)).or(Some(()))
}

fn statement(cursor: &mut Cursor) -> Option<()> {
    if item_bounds::starts_item(*cursor) {
        return item_bounds::skip_item(cursor);
    }
    while attr::eat_outer(cursor).is_some() {}
    if cursor.fragment() == Some(Fragment::Stmt) || cursor.is(";") {
        return one(cursor, true);
    }
    if !cursor.eat_word("let") {
        // A statement that ends with a block needs no `;`, so no operator but `.` and `?` goes on with it.
        let mut ahead = *cursor;
        let is_block_like =
            cursor.is_block() || matches!(cursor.word(), "if" | "match" | "for" | "while" | "loop" | "unsafe");
        if is_block_like && operand(&mut ahead, Braces::MayBeStruct).is_some() && !ahead.is(".") && !ahead.is("?") {
            *cursor = ahead;
            return Some(());
        }
        return expr(cursor, Braces::MayBeStruct);
    }
    pattern(cursor)?;
    if cursor.eat(":") {
        ty(cursor, true)?;
    }
    if cursor.eat("=") {
        expr(cursor, Braces::MayBeStruct)?;
    }
    if cursor.eat_word("else") { one(cursor, cursor.is_block()) } else { Some(()) }
}

#[derive(Clone, Copy, PartialEq)]
enum PathStyle {
    /// `Vec<u8>` and `Fn(u8)`
    Type,
    /// `Vec::<u8>`
    Value,
}

fn path(cursor: &mut Cursor, style: PathStyle) -> Option<()> {
    cursor.eat("::");
    loop {
        let is_name = cursor.is_segment() || matches!(cursor.word(), "async" | "await" | "dyn");
        one(cursor, is_name || matches!(cursor.fragment(), Some(Fragment::Path | Fragment::Ty)))?;
        let mut ahead = *cursor;
        let may_have_arguments = ahead.eat("::") || style == PathStyle::Type;
        if may_have_arguments && (ahead.is("<") || ahead.is("<<") || ahead.is("<-")) {
            skip_angles(&mut ahead);
            *cursor = ahead;
        } else if style == PathStyle::Type && cursor.eat_group(Delimiter::Paren).is_some() && cursor.eat("->") {
            return ty(cursor, false);
        }
        if !cursor.eat("::") {
            return Some(());
        }
    }
}

/// A path that may start with `<T as Trait>`, or a macro call.
fn qualified_path(cursor: &mut Cursor, style: PathStyle) -> Option<()> {
    if cursor.is("<") || cursor.is("<<") {
        skip_angles(cursor);
    }
    path(cursor, style)?;
    if cursor.is("!") && is_written_group(cursor.skipped()) {
        *cursor = cursor.skipped().skipped();
    }
    Some(())
}

fn ty(cursor: &mut Cursor, mut may_add_bounds: bool) -> Option<()> {
    loop {
        if cursor.eat("&") || cursor.eat("&&") || cursor.eat("*") {
            one(cursor, cursor.is_lifetime());
            one(cursor, matches!(cursor.word(), "mut" | "const"));
            may_add_bounds = false;
        } else if cursor.eat_word("for") {
            skip_angles(cursor);
        } else if cursor.eat_word("extern") {
            one(cursor, cursor.word() != "fn");
        } else if cursor.eat_word("fn") {
            cursor.eat_group(Delimiter::Paren)?;
            if !cursor.eat("->") {
                return Some(());
            }
        } else if !(cursor.eat_word("dyn") || cursor.eat_word("impl") || cursor.eat_word("unsafe") || cursor.eat("?")) {
            let is_single = matches!(cursor.delimiter(), Some(Delimiter::Paren | Delimiter::Bracket))
                || cursor.is("!")
                || cursor.word() == "_"
                || cursor.is_lifetime();
            one(cursor, is_single).or_else(|| ensure_sufficient_stack(|| qualified_path(cursor, PathStyle::Type)))?;
            if !(may_add_bounds && cursor.eat("+")) {
                return Some(());
            }
        }
    }
}

fn pattern(cursor: &mut Cursor) -> Option<()> {
    cursor.eat("|");
    single_pattern(cursor)?;
    while cursor.eat("|") {
        single_pattern(cursor)?;
    }
    Some(())
}

fn single_pattern(cursor: &mut Cursor) -> Option<()> {
    loop {
        while cursor.eat("&")
            || cursor.eat("&&")
            || one(cursor, matches!(cursor.word(), "ref" | "mut" | "box")).is_some()
        {}
        if !is_range_operator(*cursor) {
            pattern_atom(cursor)?;
        }
        if is_range_operator(*cursor) {
            cursor.bump_tt();
            let mut ahead = *cursor;
            if pattern_atom(&mut ahead).is_some() {
                *cursor = ahead;
            }
        }
        if !cursor.eat("@") {
            return Some(());
        }
    }
}

fn pattern_atom(cursor: &mut Cursor) -> Option<()> {
    use Fragment::{Expr, Pat, PatParam};
    let is_single = cursor.word() == "_"
        || matches!(cursor.delimiter(), Some(Delimiter::Paren | Delimiter::Bracket))
        || matches!(cursor.fragment(), Some(Pat | PatParam | Expr));
    if one(cursor, is_single).or_else(|| literal(cursor)).is_none() {
        qualified_path(cursor, PathStyle::Value)?;
        one(cursor, matches!(cursor.delimiter(), Some(Delimiter::Paren | Delimiter::Brace)));
    }
    Some(())
}

fn is_range_operator(cursor: Cursor) -> bool {
    cursor.is("..") || cursor.is("..=") || cursor.is("...")
}

/// What braces after a path are.
#[derive(Clone, Copy, PartialEq)]
enum Braces {
    MayBeStruct,
    /// In the head of an `if`, `match`, `while` or `for`.
    AreBody,
}

const BINARY_OPERATORS: [&str; 30] = [
    "+", "-", "*", "/", "%", "^", "&", "|", "&&", "||", "<<", ">>", "==", "!=", "<", ">", "<=", ">=", "=", "+=", "-=",
    "*=", "/=", "%=", "^=", "&=", "|=", "<<=", ">>=", "<-",
];

fn expr(cursor: &mut Cursor, braces: Braces) -> Option<()> {
    loop {
        if !is_range_operator(*cursor) {
            ensure_sufficient_stack(|| operand(cursor, braces))?;
            postfixes(cursor)?;
        }
        let is_range = is_range_operator(*cursor);
        if !is_range && (cursor.operator_len() == 0 || !BINARY_OPERATORS.iter().any(|operator| cursor.is(operator))) {
            return Some(());
        }
        cursor.bump_tt();
        if is_range && !starts_expr(*cursor, braces) {
            return Some(());
        }
    }
}

fn starts_expr(cursor: Cursor, braces: Braces) -> bool {
    match cursor.peek().map(|next| next.kind) {
        None => false,
        Some(TokenKind::Punct { .. }) => {
            ["-", "!", "*", "&", "&&", "|", "||", "<", "<<", "::", "..", "..=", "#"].iter().any(|it| cursor.is(it))
        }
        Some(_) => !(matches!(cursor.word(), "as" | "else" | "in") || braces == Braces::AreBody && cursor.is_block()),
    }
}

fn postfixes(cursor: &mut Cursor) -> Option<()> {
    loop {
        if cursor.eat(".") {
            cursor.bump()?;
            if cursor.eat("::") {
                skip_angles(cursor);
            }
        } else if cursor.eat_word("as") {
            ty(cursor, false)?;
        } else if cursor.is("?") || matches!(cursor.delimiter(), Some(Delimiter::Paren | Delimiter::Bracket)) {
            cursor.bump();
        } else {
            return Some(());
        }
    }
}

/// Moves past prefix operators, attributes and labels, and the operand after them.
fn operand(cursor: &mut Cursor, braces: Braces) -> Option<()> {
    loop {
        if cursor.eat("&") || cursor.eat("&&") {
            one(cursor, cursor.word() == "raw" && matches!(cursor.skipped().word(), "const" | "mut"));
            one(cursor, cursor.word() == "mut" || cursor.word() == "const" && !cursor.skipped().is_block());
        } else if cursor.is_lifetime() && cursor.skipped().is(":") {
            *cursor = cursor.skipped().skipped();
        } else if !(cursor.eat("-") || cursor.eat("!") || cursor.eat("*") || attr::eat_outer(cursor).is_some()) {
            break;
        }
    }
    let after = cursor.skipped();
    let is_closure_or_block = after.is_block() || after.starts_with(b'|') || after.word() == "move";
    match cursor.word() {
        "for" if after.is("<") => {
            *cursor = after;
            skip_angles(cursor);
            closure_or_block(cursor, braces)
        }
        "if" | "while" | "match" | "for" => headed_block(cursor),
        "async" | "unsafe" | "const" | "loop" | "move" | "static" | "try" if is_closure_or_block => {
            closure_or_block(cursor, braces)
        }
        "let" => {
            *cursor = after;
            pattern(cursor)?;
            cursor.eat("=").then(|| expr(cursor, braces))?
        }
        "return" | "break" | "continue" | "yield" => {
            *cursor = after;
            one(cursor, cursor.is_lifetime());
            if starts_expr(*cursor, braces) { expr(cursor, braces) } else { Some(()) }
        }
        _ if cursor.is("|") || cursor.is("||") => closure_or_block(cursor, braces),
        word => {
            use Fragment::{Block, Expr, Literal};
            let is_single =
                word == "_" || is_written_group(*cursor) || matches!(cursor.fragment(), Some(Expr | Literal | Block));
            if one(cursor, is_single).or_else(|| literal(cursor)).is_none() {
                qualified_path(cursor, PathStyle::Value)?;
                one(cursor, braces == Braces::MayBeStruct && cursor.delimiter() == Some(Delimiter::Brace));
            }
            Some(())
        }
    }
}

/// `if`, `while`, `match` or `for`, with any `else` branches.
fn headed_block(cursor: &mut Cursor) -> Option<()> {
    loop {
        let keyword = cursor.bump()?.word();
        if keyword == "for" {
            pattern(cursor)?;
            cursor.eat_word("in").then_some(())?;
        }
        expr(cursor, Braces::AreBody)?;
        one(cursor, cursor.is_block())?;
        if keyword != "if" || !cursor.eat_word("else") {
            return Some(());
        }
        if cursor.word() != "if" {
            return one(cursor, cursor.is_block());
        }
    }
}

fn closure_or_block(cursor: &mut Cursor, braces: Braces) -> Option<()> {
    while !cursor.word().is_empty() {
        cursor.bump();
    }
    if !cursor.eat_char(b'|') {
        return one(cursor, cursor.is_block());
    }
    while !cursor.eat_char(b'|') {
        cursor.bump()?;
    }
    if !cursor.eat("->") {
        return expr(cursor, braces);
    }
    ty(cursor, false)?;
    one(cursor, cursor.is_block())
}

/// Moves past an expression and gives it. If none is next, it takes all up to a comma.
pub(crate) fn take_expr<'a>(cursor: &mut Cursor<'a>) -> Cursor<'a> {
    let start = *cursor;
    if expr(cursor, Braces::MayBeStruct).is_none() {
        *cursor = start;
        cursor.take_until(",");
    }
    start.until(*cursor)
}
