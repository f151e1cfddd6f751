//! Token trees, kept flat: a group is followed by its contents.

use super::*;
use std::fmt;
use std::ops::{Deref, Range};
use std::sync::Arc;
use sysm_calculus::{Name, Span};

#[derive(Clone, Copy, Debug)]
pub struct Token {
    pub kind: TokenKind,
    /// Where it was written. A group's span takes in both delimiters.
    pub span: Span,
    pub mark: Mark,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum TokenKind {
    /// An identifier, keyword or `_`.
    Ident(Name),
    /// `r#name`, without the prefix.
    RawIdent(Name),
    /// With its quote.
    Lifetime(Name),
    /// As written, with quotes and suffix.
    Literal(Name),
    /// `is_joint` if it and the next token are part of one operator, such as `::` or `>>=`.
    Punct {
        char: u8,
        is_joint: bool,
    },
    /// The next `len` tokens are its contents.
    Group {
        delimiter: Delimiter,
        len: u32,
    },
    DollarCrate(CrateKey),
    /// Text that is no token, with the reason.
    Invalid(Name),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Delimiter {
    Paren,
    Bracket,
    Brace,
    /// The invisible delimiters around what a macro's fragment matched.
    Fragment(Fragment),
}

/// A fragment specifier of `macro_rules!`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Fragment {
    Block,
    Expr,
    Ident,
    Item,
    Lifetime,
    Literal,
    Meta,
    Pat,
    PatParam,
    Path,
    Stmt,
    Tt,
    Ty,
    Vis,
}

/// A name, without any `r#`. Locals and labels are the same only if name and mark both are.
#[derive(Clone, Copy, Debug)]
pub struct Ident {
    pub name: Name,
    pub mark: Mark,
    pub loc: Loc,
}

impl Token {
    pub fn loc(&self) -> Loc {
        Loc { written: self.span, site: self.mark.site().unwrap_or(self.span) }
    }

    /// How many tokens the tree that starts here has.
    pub fn tree_len(&self) -> usize {
        match self.kind {
            TokenKind::Group { len, .. } => 1 + len as usize,
            _ => 1,
        }
    }

    /// The name of an identifier, raw or not, or of a keyword.
    pub fn name(&self) -> Option<Name> {
        match self.kind {
            TokenKind::Ident(name) | TokenKind::RawIdent(name) => Some(name),
            _ => None,
        }
    }

    pub fn ident(&self) -> Option<Ident> {
        Some(Ident { name: self.name()?, mark: self.mark, loc: self.loc() })
    }

    /// The text of an identifier or keyword that is not raw; otherwise empty.
    pub fn word(&self) -> &'static str {
        match self.kind {
            TokenKind::Ident(name) => name.as_str(),
            _ => "",
        }
    }

    /// Why this is no token, if it is invalid.
    pub(crate) fn error(&self) -> Option<SyntaxError> {
        match self.kind {
            TokenKind::Invalid(reason) => Some(SyntaxError::new(reason.as_str(), self.loc())),
            _ => None,
        }
    }

    pub fn is_punct(&self, wanted: u8) -> bool {
        matches!(self.kind, TokenKind::Punct { char, .. } if char == wanted)
    }

    pub fn is_joint(&self) -> bool {
        matches!(self.kind, TokenKind::Punct { is_joint: true, .. })
    }

    pub fn delimiter(&self) -> Option<Delimiter> {
        match self.kind {
            TokenKind::Group { delimiter, .. } => Some(delimiter),
            _ => None,
        }
    }
}

/// A sequence of whole token trees. Cloning and slicing share the tokens.
#[derive(Clone)]
pub struct Tokens {
    buffer: Arc<Buffer>,
    start: u32,
    end: u32,
}

struct Buffer {
    tokens: Vec<Token>,
    loc: Loc,
    /// How many macro calls, each made by the one before, led to them.
    depth: usize,
}

impl Tokens {
    /// `loc` is the place to blame when there are no tokens.
    pub(crate) fn new(tokens: Vec<Token>, loc: Loc, depth: usize) -> Tokens {
        Tokens { start: 0, end: tokens.len() as u32, buffer: Arc::new(Buffer { tokens, loc, depth }) }
    }

    pub(crate) fn slice(&self, range: Range<usize>) -> Tokens {
        let (start, end) = (self.start + range.start as u32, self.start + range.end as u32);
        Tokens { buffer: Arc::clone(&self.buffer), start, end }
    }

    /// These tokens, as if `depth` macro calls had made them.
    pub(crate) fn at_depth(&self, depth: usize) -> Tokens {
        Tokens::new(self.to_vec(), self.loc(), depth)
    }

    pub(crate) fn depth(&self) -> usize {
        self.buffer.depth
    }

    /// Whether a macro made them.
    pub fn is_expansion(&self) -> bool {
        self.depth() > 0
    }

    pub fn loc(&self) -> Loc {
        match (self.first(), trees(self).last()) {
            (Some(first), Some(last)) => first.loc().to(last[0].loc()),
            _ => self.start.checked_sub(1).map_or(self.buffer.loc, |before| self.buffer.tokens[before as usize].loc()),
        }
    }
}

impl Deref for Tokens {
    type Target = [Token];

    fn deref(&self) -> &[Token] {
        &self.buffer.tokens[self.start as usize..self.end as usize]
    }
}

/// Each outermost tree of `tokens`.
pub fn trees(mut tokens: &[Token]) -> impl Iterator<Item = &[Token]> {
    std::iter::from_fn(move || {
        let (tree, rest) = tokens.split_at(tokens.first()?.tree_len());
        tokens = rest;
        Some(tree)
    })
}

impl fmt::Debug for Tokens {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "`{self}`")
    }
}

impl fmt::Display for Tokens {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&print::stringify(self))
    }
}

/// Makes the group at `group` hold every token after it.
pub(crate) fn close_group(tokens: &mut [Token], group: usize) {
    let contents = tokens.len() - group - 1;
    if let TokenKind::Group { len, .. } = &mut tokens[group].kind {
        *len = contents as u32;
    }
}

/// The words that cannot be names, as of the 2018 edition.
pub(crate) fn is_keyword(word: &str) -> bool {
    #[rustfmt::skip]
    return matches!(
        word,
        "_" | "abstract" | "as" | "async" | "await" | "become" | "box" | "break" | "const" | "continue" | "crate" | "do"
            | "dyn" | "else" | "enum" | "extern" | "false" | "final" | "fn" | "for" | "if" | "impl" | "in" | "let"
            | "loop" | "macro" | "match" | "mod" | "move" | "mut" | "override" | "priv" | "pub" | "ref" | "return"
            | "Self" | "self" | "static" | "struct" | "super" | "trait" | "true" | "try" | "type" | "typeof" | "unsafe"
            | "unsized" | "use" | "virtual" | "where" | "while" | "yield"
    );
}

/// Whether the token is a name, or a keyword that paths use.
pub(crate) fn is_segment(token: &Token) -> bool {
    match token.kind {
        TokenKind::Ident(name) => {
            !is_keyword(name.as_str()) || matches!(name.as_str(), "self" | "Self" | "super" | "crate" | "try")
        }
        TokenKind::RawIdent(_) | TokenKind::DollarCrate(_) => true,
        _ => false,
    }
}

/// Whether `!` and a group after the token would be a macro call, and not a negation as in `if !(..)`.
pub(crate) fn may_name_macro(token: &Token) -> bool {
    is_segment(token) || token.word() == "await"
}

/// The same list with no room to spare, for one that is kept. `shrink_to_fit` leaves it up to half empty.
pub fn fitted<T>(mut list: Vec<T>) -> Vec<T> {
    if list.len() == list.capacity() {
        return list;
    }
    let mut exact = Vec::with_capacity(list.len());
    exact.append(&mut list);
    exact
}
