//! A place in a sequence of token trees, for the readers that need no syntax tree.

use super::*;

/// The trees of `tokens[at..end]`. A copy is a bookmark.
#[derive(Clone, Copy)]
pub(crate) struct Cursor<'a> {
    pub tokens: &'a Tokens,
    pub at: usize,
    pub end: usize,
}

impl<'a> Cursor<'a> {
    pub fn new(tokens: &'a Tokens) -> Cursor<'a> {
        Cursor { tokens, at: 0, end: tokens.len() }
    }

    pub fn rest(self) -> &'a [Token] {
        &self.tokens[self.at..self.end]
    }

    pub fn to_tokens(self) -> Tokens {
        self.tokens.slice(self.at..self.end)
    }

    /// What lies between this cursor and a later one.
    pub fn until(self, later: Cursor) -> Cursor<'a> {
        Cursor { end: later.at, ..self }
    }

    pub fn is_empty(self) -> bool {
        self.at == self.end
    }

    pub fn peek(self) -> Option<&'a Token> {
        self.rest().first()
    }

    /// The next token's text if it is an identifier or keyword that is not raw; otherwise empty.
    pub fn word(self) -> &'static str {
        self.peek().map_or("", Token::word)
    }

    pub fn delimiter(self) -> Option<Delimiter> {
        self.peek()?.delimiter()
    }

    pub fn fragment(self) -> Option<Fragment> {
        match self.delimiter()? {
            Delimiter::Fragment(fragment) => Some(fragment),
            _ => None,
        }
    }

    pub fn is_lifetime(self) -> bool {
        self.peek().is_some_and(|next| matches!(next.kind, TokenKind::Lifetime(_)))
    }

    /// Whether a name is next, or a keyword that paths use.
    pub fn is_segment(self) -> bool {
        self.peek().is_some_and(token::is_segment)
    }

    /// Whether a block is next, written or matched by a macro.
    pub fn is_block(self) -> bool {
        matches!(self.delimiter(), Some(Delimiter::Brace | Delimiter::Fragment(Fragment::Block)))
    }

    /// Moves past one tree and gives its first token.
    pub fn bump(&mut self) -> Option<&'a Token> {
        let token = self.peek()?;
        self.at += token.tree_len();
        Some(token)
    }

    /// The cursor after one tree.
    pub fn skipped(mut self) -> Cursor<'a> {
        self.bump();
        self
    }

    /// How many tokens the next operator has; 0 if none is next.
    pub fn operator_len(self) -> usize {
        let rest = self.rest();
        match rest.first().map(|first| first.kind) {
            Some(TokenKind::Punct { .. }) => rest.len().min(1 + rest.iter().take_while(|next| next.is_joint()).count()),
            _ => 0,
        }
    }

    /// Moves past one tree, or one whole operator.
    pub fn bump_tt(&mut self) {
        match self.operator_len() {
            0 => *self = self.skipped(),
            len => self.at += len,
        }
    }

    /// Whether the next operator is exactly `operator`.
    pub fn is(self, operator: &str) -> bool {
        // Nearly every call is settled by the first character.
        self.starts_with(operator.as_bytes()[0])
            && operator.bytes().zip(self.rest()).all(|(char, token)| token.is_punct(char))
            && self.operator_len() == operator.len()
    }

    /// Whether the next operator starts with `char`.
    pub fn starts_with(self, char: u8) -> bool {
        self.peek().is_some_and(|token| token.is_punct(char))
    }

    pub fn eat(&mut self, operator: &str) -> bool {
        let found = self.is(operator);
        self.at += if found { operator.len() } else { 0 };
        found
    }

    /// Moves past one character, which may split an operator.
    pub fn eat_char(&mut self, char: u8) -> bool {
        let found = self.starts_with(char);
        self.at += usize::from(found);
        found
    }

    pub fn eat_word(&mut self, word: &str) -> bool {
        let found = self.word() == word;
        self.at += usize::from(found);
        found
    }

    /// The contents of the next tree, which are empty unless it is a group.
    pub fn inside(self) -> Cursor<'a> {
        let end = self.skipped().at;
        Cursor { at: end.min(self.at + 1), end, ..self }
    }

    /// Moves past a group and gives its contents.
    pub fn eat_group(&mut self, delimiter: Delimiter) -> Option<Cursor<'a>> {
        (self.delimiter()? == delimiter).then(|| std::mem::replace(self, self.skipped()).inside())
    }

    /// Without the invisible delimiters, if any, that enclose all that is left.
    pub fn unwrapped(mut self) -> Cursor<'a> {
        while self.fragment().is_some() && self.skipped().is_empty() {
            self = self.inside();
        }
        self
    }

    /// Moves up to the next `operator` of this level, or to the end, and gives what was passed.
    pub fn take_until(&mut self, operator: &str) -> Cursor<'a> {
        let start = *self;
        while !self.is_empty() && !self.is(operator) {
            self.bump_tt();
        }
        start.until(*self)
    }

    /// The parts between the commas of this level. It knows nothing of angle brackets or closures.
    pub fn split_commas(mut self) -> impl Iterator<Item = Cursor<'a>> {
        std::iter::from_fn(move || {
            let part = (!self.is_empty()).then(|| self.take_until(","))?;
            self.eat(",");
            Some(part)
        })
    }

    /// The place of the next token, or of the last one if there is none.
    pub fn here(self) -> Loc {
        self.peek().map_or_else(|| self.to_tokens().loc(), Token::loc)
    }

    /// The place of all that is left.
    pub fn loc(self) -> Loc {
        self.to_tokens().loc()
    }

    pub fn expected(self, wanted: &str) -> SyntaxError {
        self.peek()
            .and_then(Token::error)
            .unwrap_or_else(|| SyntaxError::new(format!("expected {wanted}"), self.here()))
    }

    pub fn expect(&mut self, operator: &str) -> Result<(), SyntaxError> {
        if self.eat(operator) { Ok(()) } else { Err(self.expected(&format!("`{operator}`"))) }
    }

    /// An identifier or keyword.
    pub fn ident(&mut self) -> Result<Ident, SyntaxError> {
        let ident = self.peek().and_then(Token::ident).ok_or_else(|| self.expected("a name"))?;
        self.at += 1;
        Ok(ident)
    }
}
