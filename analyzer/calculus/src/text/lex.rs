//! Splits text into tokens. Each symbol of the paper has an ASCII spelling too.
//!
//! ```text
//! def twice = λf x. f (f x)
//! def twice = \f x. f (f x)
//! ```

use super::ParseError;
use super::spelling::{continues_word, starts_word};
use crate::{FileId, Literal, Name, Span};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Word(Name),
    Quoted(Name),
    Literal(Literal),
    /// By the spelling that the printer uses.
    Symbol(&'static str),
    End,
}

#[derive(Clone, Copy, Debug)]
pub struct Token {
    pub kind: Kind,
    pub span: Span,
    /// Whether nothing separates it from the token before.
    pub touches: bool,
}

/// Other spellings of symbols, the longer before any that they start with.
const ALTERNATIVES: &[(&str, &str)] = &[
    ("/\\", "Λ"),
    ("\\", "λ"),
    ("<-", "←"),
    ("->", "→"),
    ("=>", "⇒"),
    ("==", "="),
    ("<=", "≤"),
    ("!=", "≠"),
    ("!", "¬"),
    ("&&", "∧"),
    ("||", "∨"),
    ("*", "·"),
    ("…", ".."),
];

const SYMBOLS: &[&str] = &[
    "::", "..", "λ", "Λ", "←", "→", "⇒", "≤", "≠", "¬", "∧", "∨", "·", "∀", "∃", "⊤", "⊥", "(", ")", "{", "}", "[",
    "]", ",", ";", ":", ".", "|", "=", "<", "+", "-", "@",
];

pub fn tokens(source: &str) -> Result<Vec<Token>, ParseError> {
    let mut lexer = Lexer { source, at: source.len() - source.trim_start_matches('\u{feff}').len(), start: 0 };
    if u32::try_from(source.len()).is_err() {
        return Err(lexer.error("the file is too large"));
    }
    let mut tokens: Vec<Token> = Vec::new();
    loop {
        let touches = !lexer.skip_space();
        lexer.start = lexer.at;
        let ends_operand = |last: &Token| !matches!(last.kind, Kind::Symbol(symbol) if symbol != ")" && symbol != "}");
        let kind = lexer.token(touches && tokens.last().is_some_and(ends_operand))?;
        tokens.push(Token { kind, span: lexer.span(), touches });
        if kind == Kind::End {
            return Ok(tokens);
        }
    }
}

struct Lexer<'s> {
    source: &'s str,
    start: usize,
    at: usize,
}

impl<'s> Lexer<'s> {
    fn rest(&self) -> &'s str {
        &self.source[self.at..]
    }

    fn span(&self) -> Span {
        Span { file: FileId(0), start: self.start as u32, end: self.at as u32 }
    }

    fn error(&self, message: impl Into<String>) -> ParseError {
        ParseError::new(self.source, self.span(), message.into())
    }

    fn eat(&mut self, text: &str) -> bool {
        let found = self.rest().starts_with(text);
        self.at += if found { text.len() } else { 0 };
        found
    }

    fn take_while(&mut self, wanted: impl Fn(char) -> bool) -> &'s str {
        let rest = self.rest();
        let length = rest.find(|character| !wanted(character)).unwrap_or(rest.len());
        self.at += length;
        &rest[..length]
    }

    fn next(&mut self) -> Option<char> {
        self.rest().chars().next().inspect(|character| self.at += character.len_utf8())
    }

    fn skip_space(&mut self) -> bool {
        let before = self.at;
        self.take_while(char::is_whitespace);
        while self.eat("//") {
            self.take_while(|character| character != '\n');
            self.take_while(char::is_whitespace);
        }
        self.at > before
    }

    /// `touches_operand` makes the sign in `n-1` an operator.
    fn token(&mut self, touches_operand: bool) -> Result<Kind, ParseError> {
        let rest = self.rest();
        let unsigned = if touches_operand { rest } else { rest.strip_prefix('-').unwrap_or(rest) };
        if unsigned.starts_with(|character: char| character.is_ascii_digit()) {
            self.eat("-");
            return Ok(Kind::Literal(Literal::Int(self.number(self.start)?)));
        }
        if rest.starts_with(starts_word) {
            return Ok(self.word());
        }
        if self.eat("ι") || self.eat("#t") {
            return Ok(Kind::Literal(Literal::Thread(self.number(self.at)?)));
        }
        if self.eat("ℓ") || self.eat("#l") {
            return Ok(Kind::Literal(Literal::Location(self.number(self.at)?)));
        }
        let mut spellings = ALTERNATIVES.iter().copied().chain(SYMBOLS.iter().map(|symbol| (*symbol, *symbol)));
        if let Some((_, symbol)) = spellings.find(|(spelling, _)| self.eat(spelling)) {
            return Ok(Kind::Symbol(symbol));
        }
        match self.next() {
            None => Ok(Kind::End),
            Some('"') => Ok(Kind::Literal(Literal::Text(self.quoted('"')?))),
            Some('`') => Ok(Kind::Quoted(self.quoted('`')?)),
            Some(other) => Err(self.error(format!("unexpected {other:?}; a name that holds it goes in backticks"))),
        }
    }

    fn number<N: std::str::FromStr>(&mut self, from: usize) -> Result<N, ParseError> {
        if self.take_while(|character| character.is_ascii_digit()).is_empty() {
            return Err(self.error("expected a number"));
        }
        self.source[from..self.at].parse().map_err(|_| self.error("this number is too large"))
    }

    fn word(&mut self) -> Kind {
        self.take_while(continues_word);
        while self.rest().strip_prefix("::").is_some_and(|rest| rest.starts_with(starts_word)) {
            self.eat("::");
            self.take_while(continues_word);
        }
        match &self.source[self.start..self.at] {
            "true" => Kind::Literal(Literal::Bool(true)),
            "false" => Kind::Literal(Literal::Bool(false)),
            "forall" => Kind::Symbol("∀"),
            "exists" => Kind::Symbol("∃"),
            word => Kind::Word(Name::new(word)),
        }
    }

    fn quoted(&mut self, delimiter: char) -> Result<Name, ParseError> {
        let mut text = String::new();
        loop {
            match self.next() {
                None | Some('\n') => return Err(self.error(format!("this {delimiter} is not closed on its line"))),
                Some('\\') => text.push(self.escape().ok_or_else(|| self.error("this text has an unknown escape"))?),
                Some(character) if character == delimiter => return Ok(Name::new(&text)),
                Some(character) => text.push(character),
            }
        }
    }

    fn escape(&mut self) -> Option<char> {
        match self.next()? {
            'n' => Some('\n'),
            'r' => Some('\r'),
            't' => Some('\t'),
            'u' if self.eat("{") => {
                let code = u32::from_str_radix(self.take_while(|digit| digit.is_ascii_hexdigit()), 16).ok()?;
                char::from_u32(code).filter(|_| self.eat("}"))
            }
            plain @ ('\\' | '"' | '`') => Some(plain),
            _ => None,
        }
    }
}
