//! Finds what looks like a call in code that could not be read, so that the call graph can list it as a guess.
//!
//! ```ignore
//! unknown_macro! { check(path); remove::<File>(path) }
//! // `check` and `remove` look like calls
//! ```

use crate::{source::Sources, tokens::*};
use std::ops::Range;

/// The lower-case names before `(` or `::<` at a place. A place in an attribute stands for what the attribute is on.
pub fn apparent_calls(sources: &Sources, loc: Loc) -> Vec<Ident> {
    let span = if loc.written.is_nowhere() { loc.site } else { loc.written };
    let all = sources.tokens(span.file);
    let [first, end] = [span.start, span.end].map(|offset| all.partition_point(|token| token.span.start < offset));
    let tokens = &all[attributed(&all, first).unwrap_or(first..end.max(first))];
    let (mut names, mut at) = (Vec::new(), 0);
    while let Some(token) = tokens.get(at) {
        let rest = &tokens[at + 1..];
        let has_arguments = match rest {
            [next, ..] if next.delimiter() == Some(Delimiter::Paren) => true,
            [first, _, third, ..] => first.is_punct(b':') && third.is_punct(b'<'),
            _ => false,
        };
        let is_function =
            |it: &Ident| !it.name.as_str().starts_with(char::is_uppercase) && !token::is_keyword(it.name.as_str());
        names.extend(token.ident().filter(|it| has_arguments && is_function(it)));
        // An attribute, and the name that follows `fn`, are passed over.
        at += 1 + rest.first().filter(|_| token.is_punct(b'#') || token.word() == "fn").map_or(0, Token::tree_len);
    }
    names
}

/// The item or statement whose attribute holds the token at `inside`.
fn attributed(all: &[Token], inside: usize) -> Option<Range<usize>> {
    let (mut at, mut level_end) = (0, all.len());
    let start = loop {
        let end = at + all.get(at).filter(|_| at < inside)?.tree_len();
        if end <= inside {
            at = end;
        } else if at > 0 && all[at - 1].is_punct(b'#') {
            break end;
        } else {
            (at, level_end) = (at + 1, end);
        }
    };
    let mut end = start;
    while let Some(token) = all[..level_end].get(end) {
        end += token.tree_len();
        if token.is_punct(b';') || token.delimiter() == Some(Delimiter::Brace) {
            break;
        }
    }
    Some(start..end)
}
