//! The values of literals.
//!
//! ```ignore
//! 0x10u8    // 16, with the suffix `u8`
//! "a\u{e9}" // the string `aé`
//! ```

use super::*;
use sysm_calculus::Name;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Lit {
    Bool(bool),
    Int { value: u128, suffix: Option<Name> },
    Float { digits: Name, suffix: Option<Name> },
    Char(char),
    Byte(u8),
    Str(Name),
    ByteStr(Box<[u8]>),
    CStr(Box<[u8]>),
}

/// The value of a literal as it was written, or `None` if it has a bad escape or is too large.
pub(crate) fn decode(text: &str) -> Option<Lit> {
    if let Ok(value) = text.parse() {
        return Some(Lit::Int { value, suffix: None });
    }
    if let Some(plain) = text.strip_prefix('"').and_then(|rest| rest.strip_suffix('"'))
        && !plain.contains('\\')
    {
        return Some(Lit::Str(Name::new(plain)));
    }
    // Converting digits takes quadratic time, and no number needs this many.
    if text.len() > 4096 && text.starts_with(|first: char| first.is_ascii_digit()) {
        return None;
    }
    let suffix = |suffix: &str| (!suffix.is_empty()).then(|| Name::new(suffix));
    Some(match syn::Lit::new(text.parse().ok()?) {
        syn::Lit::Str(lit) => Lit::Str(Name::new(&lit.value())),
        syn::Lit::ByteStr(lit) => Lit::ByteStr(lit.value().into()),
        syn::Lit::CStr(lit) => Lit::CStr(lit.value().into_bytes().into()),
        syn::Lit::Byte(lit) => Lit::Byte(lit.value()),
        syn::Lit::Char(lit) => Lit::Char(lit.value()),
        syn::Lit::Int(lit) if lit.suffix().starts_with('f') => {
            Lit::Float { digits: Name::new(lit.base10_digits()), suffix: suffix(lit.suffix()) }
        }
        syn::Lit::Int(lit) => Lit::Int { value: lit.base10_parse().ok()?, suffix: suffix(lit.suffix()) },
        syn::Lit::Float(lit) => Lit::Float { digits: Name::new(lit.base10_digits()), suffix: suffix(lit.suffix()) },
        _ => return None,
    })
}

/// The value of a token that is a string literal.
pub(crate) fn string(token: &Token) -> Option<Name> {
    let TokenKind::Literal(text) = token.kind else { return None };
    match decode(text.as_str())? {
        Lit::Str(value) => Some(value),
        _ => None,
    }
}

/// The value of a string literal that is all that is left at `cursor`.
pub(crate) fn only_string(cursor: Cursor) -> Option<Name> {
    match cursor.unwrapped().rest() {
        [only] => string(only),
        _ => None,
    }
}
