//! Forms of the 2015 edition that syn rejects, and the tokens that repair them.
//!
//! ```ignore
//! trait Visit { fn visit(u8); } // is read as `fn visit(_: u8)`
//! type Hook = Box<Fn(u8)>;      // is read as `Box<dyn Fn(u8)>`
//! ```

use super::attr;
use super::item_bounds::skip_angles;
use crate::tokens::*;
use rustc_hash::FxHashMap;

#[derive(Clone, Copy)]
pub(super) enum Repair {
    /// `_:` before the type in `fn f(u8);`
    Pattern,
    /// `dyn` before the trait in `Box<Fn(u8)>`
    Dyn,
}

/// What to insert before the token of each index.
pub(super) type Repairs = FxHashMap<usize, Vec<Repair>>;

pub(super) fn repairs(tokens: &Tokens, is_signature: bool) -> Repairs {
    let mut repairs = Repairs::default();
    if is_signature {
        for index in unnamed_params(Cursor::new(tokens)) {
            repairs.entry(index).or_default().push(Repair::Pattern);
        }
    }
    for index in (0..tokens.len()).filter_map(|index| bare_closure_type(tokens, index)) {
        repairs.entry(index).or_default().push(Repair::Dyn);
    }
    repairs
}

fn unnamed_params(signature: Cursor) -> Vec<usize> {
    let mut cursor = signature.skipped().skipped();
    skip_angles(&mut cursor);
    let mut params = cursor.inside();
    let mut unnamed = Vec::new();
    while !params.is_empty() {
        while attr::eat_outer(&mut params).is_some() {}
        let start = params.at;
        let mut is_named = false;
        while !params.is_empty() && !params.eat(",") {
            is_named |= params.is(":") || params.is("...") || params.word() == "self" && !params.skipped().is("::");
            if params.starts_with(b'<') { skip_angles(&mut params) } else { params.bump_tt() }
        }
        unnamed.extend((!is_named).then_some(start));
    }
    unnamed
}

/// Where the type starts, if the token at `index` is the `Fn` of a trait object that has no `dyn`.
fn bare_closure_type(tokens: &Tokens, index: usize) -> Option<usize> {
    let is_called = tokens.get(index + 1)?.delimiter() == Some(Delimiter::Paren);
    if !is_called || !matches!(tokens[index].word(), "Fn" | "FnMut" | "FnOnce") {
        return None;
    }
    let mut start = index;
    while start >= 2 && tokens[start - 2].is_punct(b':') && tokens[start - 2].is_joint() {
        start -= 2;
        start -= usize::from(start > 0 && token::is_segment(&tokens[start - 1]));
    }
    let Some(before) = tokens[..start].last() else { return Some(start) };
    let is_type = match before.kind {
        TokenKind::Punct { char, .. } => matches!(char, b'<' | b'&' | b'=' | b','),
        TokenKind::Lifetime(_) | TokenKind::Group { .. } => true,
        _ => matches!(before.word(), "mut" | "const" | "for" | "as"),
    };
    is_type.then_some(start)
}
