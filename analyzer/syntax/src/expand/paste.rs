//! The `paste!` macro, which joins what is in `[< .. >]` into one identifier.
//!
//! ```ignore
//! paste! { fn [<get_ Name:snake>]() {} }
//! get_name();
//! ```

use super::Definition::{self, Procedural};
use super::{Expanded, Expansion};
use crate::tokens::*;
use heck::{ToLowerCamelCase, ToSnakeCase, ToUpperCamelCase};
use sysm_calculus::Name;
use sysm_calculus::ensure_sufficient_stack;

pub(crate) const MACROS: &[(&str, Definition)] =
    &[("paste", Procedural(paste)), ("item", Procedural(paste)), ("expr", Procedural(paste))];

fn paste(args: Cursor, expansion: &Expansion) -> Expanded {
    let mut out = Vec::with_capacity(args.rest().len());
    copy(args, expansion, &mut out).map(|()| out)
}

fn copy(mut cursor: Cursor, expansion: &Expansion, out: &mut Vec<Token>) -> Result<(), SyntaxError> {
    while let Some(&next) = cursor.peek() {
        let inside = cursor.inside();
        cursor.bump();
        if next.delimiter() == Some(Delimiter::Bracket) && is_paste(inside) {
            let name = joined(Cursor { at: inside.at + 1, end: inside.end - 1, ..inside })?;
            expansion.charge(name.len() / 8)?;
            let kind = if name.starts_with('\'') { TokenKind::Lifetime } else { TokenKind::Ident };
            out.push(Token { kind: kind(Name::new(&name)), ..next });
        } else {
            let group = out.len();
            out.push(next);
            ensure_sufficient_stack(|| copy(inside, expansion, out))?;
            token::close_group(out, group);
        }
    }
    Ok(())
}

fn is_paste(inside: Cursor) -> bool {
    let closers = trees(inside.rest()).filter(|tree| tree[0].is_punct(b'>')).count();
    let last = trees(inside.rest()).last();
    inside.is("<") && closers == 1 && last.is_some_and(|tree| tree[0].is_punct(b'>'))
}

fn joined(mut cursor: Cursor) -> Result<String, SyntaxError> {
    let mut parts: Vec<String> = Vec::new();
    while !cursor.is_empty() {
        if !cursor.eat(":") {
            let tree = cursor.until(cursor.skipped());
            parts.push(tree.rest().iter().map(spelling).collect());
            cursor.bump();
            continue;
        }
        let part = parts.pop().unwrap_or_default();
        parts.push(match cursor.word() {
            "lower" => part.to_lowercase(),
            "upper" => part.to_uppercase(),
            "snake" => snake_case(&part),
            "camel" | "upper_camel" => part.to_upper_camel_case(),
            "lower_camel" => part.to_lower_camel_case(),
            "snake_edge" => part.to_snake_case(),
            _ => return Err(cursor.expected("a case such as `snake`")),
        });
        cursor.bump();
    }
    Ok(parts.concat())
}

fn spelling(token: &Token) -> String {
    match token.kind {
        TokenKind::Ident(name) | TokenKind::RawIdent(name) | TokenKind::Lifetime(name) => name.to_string(),
        TokenKind::Literal(text) => literal::string(token).unwrap_or(text).as_str().replace('-', "_"),
        _ => String::new(),
    }
}

/// Unlike most, `paste!` starts a word at every capital: `HTTP` is `h_t_t_p`.
fn snake_case(name: &str) -> String {
    let mut snake = String::new();
    for char in name.chars() {
        if char.is_uppercase() && !snake.is_empty() && !snake.ends_with('_') {
            snake.push('_');
        }
        snake.extend(char.to_lowercase());
    }
    snake
}
