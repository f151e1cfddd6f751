//! Keeps what a macro's fragment matched in one piece for syn, which is shown no invisible delimiters.
//!
//! ```ignore
//! macro_rules! triple { ($e:expr) => { $e * 3 } }
//! triple!(1 + 2); // syn sees `(1 + 2) * 3`
//! ```

use crate::tokens::*;
use proc_macro2::{self as pm, Spacing, TokenStream, TokenTree};

/// The real delimiters that a fragment needs in order to stay in one piece where it stands.
pub(super) fn delimiter_for(fragment: Fragment, cursor: Cursor, previous: Option<Cursor>) -> Option<pm::Delimiter> {
    let (inside, after) = (cursor.inside().unwrapped(), cursor.skipped());
    let follows = |operator| previous.is_some_and(|it| it.is(operator));
    let has = |wanted: &[u8]| trees(inside.rest()).any(|tree| wanted.iter().any(|&char| tree[0].is_punct(char)));
    let needs_parens = match fragment {
        Fragment::Expr | Fragment::Literal => {
            let is_negative_literal = matches!(inside.rest(), [minus, _] if minus.is_punct(b'-')) && !after.is(".");
            let is_path = inside.rest().iter().all(|it| token::is_segment(it) || it.is_punct(b':'));
            let is_open_ended = matches!(inside.word(), "return" | "break" | "yield");
            let is_atom =
                inside.skipped().is_empty() && !is_open_ended && !(inside.is_block() && after.operator_len() > 0);
            let is_statement =
                (after.peek().and_then(Token::name).is_some() || after.fragment().is_some() || after.is("#"))
                    && previous.is_none_or(|it| it.is(";") || it.is_block() || it.fragment().is_some())
                    && !matches!(after.word(), "as" | "if" | "in" | "else")
                    && !after.is_block();
            if (is_negative_literal || is_path || is_atom) && !is_statement {
                return None;
            }
            if is_statement
                || (follows("<") || follows(",")) && after.starts_with(b'>')
                || follows("<") && after.is(",")
            {
                return Some(pm::Delimiter::Brace);
            }
            true
        }
        Fragment::Ty => {
            let is_cast = previous.is_some_and(|it| it.word() == "as") && after.starts_with(b'<');
            let is_pointee = previous.is_some_and(|it| {
                it.starts_with(b'&') || matches!(it.word(), "mut" | "const") || it.is("->") || it.is_lifetime()
            });
            is_cast || is_pointee && has(b"+")
        }
        Fragment::Pat | Fragment::PatParam => has(b"|") || follows("&"),
        _ => false,
    };
    needs_parens.then_some(pm::Delimiter::Parenthesis)
}

/// Writes `Vec<u8>` as `Vec::<u8>`, which can also stand in an expression or a pattern.
pub(super) fn with_turbofish(stream: TokenStream) -> Vec<TokenTree> {
    let mut trees: Vec<TokenTree> = Vec::new();
    for tree in stream {
        if let (TokenTree::Punct(angle), Some(TokenTree::Ident(name))) = (&tree, trees.last())
            && angle.as_char() == '<'
            && name == "x"
            && !matches!(trees.iter().nth_back(1), Some(TokenTree::Punct(quote)) if quote.as_char() == '\'')
        {
            trees.extend([Spacing::Joint, Spacing::Alone].map(|spacing| pm::Punct::new(':', spacing).into()));
        }
        trees.push(tree);
    }
    trees
}
