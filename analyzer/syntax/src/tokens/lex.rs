//! Text to token trees. Lexing never fails: an error becomes a token that no parser accepts.

use super::*;
use crate::limits;
use ra_ap_rustc_lexer::{self as raw, DocStyle, FrontmatterAllowed, LiteralKind};
use sysm_calculus::{FileId, Name, Span};
use unicode_normalization::UnicodeNormalization;

// Identifiers that no source file can spell.
/// Any value, in a model.
pub(crate) const ANY: &str = "$any";
/// The library, in the model of a derive.
pub(crate) const LIBRARY: &str = "$lib";
/// The calls that the parser turns into `ExprKind::FormatArgs` and `ExprKind::Asm`.
pub(crate) const FORMAT_ARGS: &str = "$format_args";
pub(crate) const ASM: &str = "$asm";

const OPERATORS: [&[u8]; 25] = [
    b"::", b"->", b"=>", b"==", b"!=", b"<=", b">=", b"&&", b"||", b"..", b"...", b"..=", b"<<", b">>", b"<<=", b">>=",
    b"+=", b"-=", b"*=", b"/=", b"%=", b"^=", b"&=", b"|=", b"<-",
];

const MAX_SCRATCH: usize = 1 << 17;

thread_local! {
    /// Tokens are gathered here and then copied, so that no file keeps room to spare.
    static SCRATCH: std::cell::Cell<Vec<Token>> = const { std::cell::Cell::new(Vec::new()) };
}

pub(crate) fn tokens(file: FileId, text: &str) -> Vec<Token> {
    Lexer::new(file, text).run(raw::strip_shebang(text).unwrap_or(0))
}

/// The tokens may have been lexed before the file had its id.
pub(crate) fn of_file(file: FileId, mut tokens: Vec<Token>) -> Tokens {
    if tokens.first().is_some_and(|first| first.span.file != file) {
        tokens.iter_mut().for_each(|token| token.span.file = file);
    }
    Tokens::new(tokens, Loc::at(Span { file, start: 0, end: 0 }), 0)
}

pub(crate) fn line_comments(file: FileId, text: &str) -> Vec<Span> {
    let mut end = 0;
    let comment = |token: raw::Token| {
        end += token.len;
        let is_plain = token.kind == raw::TokenKind::LineComment { doc_style: None };
        is_plain.then_some(Span { file, start: end - token.len, end })
    };
    raw::tokenize(text, FrontmatterAllowed::No).filter_map(comment).collect()
}

/// Tokens of text that is in no file; their spans are nowhere. `$std` and `$any` are read as in models.
pub fn lex_model(text: &str) -> Tokens {
    Tokens::new(Lexer::new(Span::NOWHERE.file, text).run(0), Loc::NOWHERE, 0)
}

struct Lexer<'a> {
    file: FileId,
    text: &'a str,
    tokens: Vec<Token>,
    /// The groups that are not closed yet, innermost last.
    open: Vec<usize>,
    /// How many of `open` are around the outermost macro call's arguments, while in them.
    macro_depth: Option<usize>,
    /// Where in the text the latest operator starts and ends.
    operator: (usize, usize),
    /// The first error that may have put items in the wrong group. It is repeated at the top level.
    structural_error: Option<Token>,
}

impl<'a> Lexer<'a> {
    fn new(file: FileId, text: &'a str) -> Lexer<'a> {
        let tokens = SCRATCH.take();
        Lexer { file, text, tokens, open: Vec::new(), macro_depth: None, operator: (0, 0), structural_error: None }
    }

    fn run(mut self, mut start: usize) -> Vec<Token> {
        let mut cursor = raw::Cursor::new(&self.text[start..], FrontmatterAllowed::No);
        while start < self.text.len() {
            let next = cursor.advance_token();
            let end = start + next.len as usize;
            self.read(next.kind, start, end);
            if self.open.len() > limits::BRACKET_DEPTH {
                self.error(&format!("brackets are nested beyond the limit of {}", limits::BRACKET_DEPTH), start, end);
                break;
            }
            if self.tokens.len() > limits::FILE_TOKENS {
                self.error(&format!("the file has more tokens than the limit of {}", limits::FILE_TOKENS), start, end);
                break;
            }
            start = end;
        }
        if let Some(&group) = self.open.last() {
            let opened = self.tokens[group].span.start as usize;
            self.error("this delimiter is never closed", opened, opened + 1);
        }
        while !self.open.is_empty() {
            self.close_innermost(start);
        }
        self.tokens.extend(self.structural_error);
        if self.tokens.len() > MAX_SCRATCH {
            self.tokens.shrink_to_fit();
            return self.tokens;
        }
        let fitted = self.tokens.to_vec();
        self.tokens.clear();
        SCRATCH.set(self.tokens);
        fitted
    }

    fn read(&mut self, kind: raw::TokenKind, start: usize, end: usize) {
        use raw::TokenKind as Raw;
        let text = &self.text[start..end];
        match kind {
            Raw::Whitespace | Raw::Eof => {}
            Raw::BlockComment { terminated: false, .. } => self.error("this comment is never closed", start, start + 2),
            Raw::LineComment { doc_style } | Raw::BlockComment { doc_style, .. } => {
                // Only a macro's rules can tell whether a doc comment was there.
                if let (Some(style), Some(_)) = (doc_style, self.macro_depth) {
                    self.doc_attribute(style, start, end);
                }
            }
            Raw::Ident | Raw::UnknownPrefix => self.word(text, start, end),
            Raw::RawIdent => self.push(TokenKind::RawIdent(identifier(&text[2..])), start, end),
            Raw::Lifetime { .. } | Raw::UnknownPrefixLifetime | Raw::RawLifetime => {
                self.push(TokenKind::Lifetime(identifier(text)), start, end);
            }
            Raw::Literal { kind, .. } if is_closed(kind) => self.push(TokenKind::Literal(Name::new(text)), start, end),
            Raw::Literal { .. } => self.error("this literal is never closed", start, start + 1),
            Raw::OpenParen => self.open(Delimiter::Paren, start),
            Raw::OpenBracket => self.open(Delimiter::Bracket, start),
            Raw::OpenBrace => self.open(Delimiter::Brace, start),
            Raw::CloseParen => self.close(Delimiter::Paren, start),
            Raw::CloseBracket => self.close(Delimiter::Bracket, start),
            Raw::CloseBrace => self.close(Delimiter::Brace, start),
            Raw::GuardedStrPrefix if text == "##" => (start..end).for_each(|at| self.punct(at)),
            Raw::Unknown | Raw::InvalidIdent | Raw::GuardedStrPrefix | Raw::Frontmatter { .. } => {
                self.push(TokenKind::Invalid(Name::new("this character cannot be used in Rust")), start, end);
            }
            _ => self.punct(start),
        }
    }

    fn span(&self, start: usize, end: usize) -> Span {
        if self.is_model() { Span::NOWHERE } else { Span { file: self.file, start: start as u32, end: end as u32 } }
    }

    fn is_model(&self) -> bool {
        self.file == Span::NOWHERE.file
    }

    fn push(&mut self, kind: TokenKind, start: usize, end: usize) {
        self.tokens.push(Token { kind, span: self.span(start, end), mark: Mark::ROOT });
    }

    fn error(&mut self, reason: &str, start: usize, end: usize) {
        self.push(TokenKind::Invalid(Name::new(reason)), start, end);
        if !self.open.is_empty() && self.structural_error.is_none() {
            self.structural_error = self.tokens.last().copied();
        }
    }

    fn word(&mut self, text: &str, start: usize, end: usize) {
        let kind = match text {
            _ if !self.is_model() || !self.text[..start].ends_with('$') => None,
            "std" => Some(TokenKind::DollarCrate(CrateKey::STD)),
            "abandon" | "any" | "asm" | "format_args" | "interleave" | "lib" => {
                Some(TokenKind::Ident(Name::new(&self.text[start - 1..end])))
            }
            _ => None,
        };
        if kind.is_some() {
            self.tokens.pop();
        }
        self.push(kind.unwrap_or_else(|| TokenKind::Ident(identifier(text))), start, end);
    }

    fn punct(&mut self, at: usize) {
        let bytes = self.text.as_bytes();
        let (operator_start, operator_end) = self.operator;
        self.operator = (at, at + 1);
        if operator_end == at
            && OPERATORS.contains(&&bytes[operator_start..=at])
            && let Some(Token { kind: TokenKind::Punct { is_joint, .. }, .. }) = self.tokens.last_mut()
        {
            *is_joint = true;
            self.operator.0 = operator_start;
        }
        self.push(TokenKind::Punct { char: bytes[at], is_joint: false }, at, at + 1);
    }

    fn doc_attribute(&mut self, style: DocStyle, start: usize, end: usize) {
        let punct = |char| TokenKind::Punct { char, is_joint: false };
        self.push(punct(b'#'), start, end);
        if style == DocStyle::Inner {
            self.push(punct(b'!'), start, end);
        }
        let group = TokenKind::Group { delimiter: Delimiter::Bracket, len: 3 };
        let comment = &self.text[start + 3..end];
        let comment =
            if self.text[start..].starts_with("/*") { comment.strip_suffix("*/").unwrap_or("") } else { comment };
        // Rules can match the very text, which rustc writes as a raw string with as few `#` as will do.
        let most_hashes =
            comment.split('"').skip(1).map(|after| 1 + after.len() - after.trim_start_matches('#').len()).max();
        let hashes = "#".repeat(most_hashes.unwrap_or(0));
        let text = TokenKind::Literal(Name::new(&format!("r{hashes}\"{comment}\"{hashes}")));
        for kind in [group, TokenKind::Ident(Name::new("doc")), punct(b'='), text] {
            self.push(kind, start, end);
        }
    }

    fn open(&mut self, delimiter: Delimiter, at: usize) {
        if let [.., name, bang] = self.tokens.as_slice()
            && self.macro_depth.is_none()
            && bang.is_punct(b'!')
            && token::may_name_macro(name)
        {
            self.macro_depth = Some(self.open.len());
        }
        self.open.push(self.tokens.len());
        self.push(TokenKind::Group { delimiter, len: 0 }, at, at + 1);
    }

    fn close(&mut self, delimiter: Delimiter, at: usize) {
        let Some(depth) = self.open.iter().rposition(|&group| self.tokens[group].delimiter() == Some(delimiter)) else {
            return self.error("this delimiter closes nothing", at, at + 1);
        };
        if let Some(&unclosed) = self.open.get(depth + 1) {
            let opened = self.tokens[unclosed].span.start as usize;
            self.error("this delimiter is never closed", opened, opened + 1);
        }
        while self.open.len() > depth {
            self.close_innermost(at + 1);
        }
    }

    fn close_innermost(&mut self, end: usize) {
        let Some(group) = self.open.pop() else { return };
        if self.macro_depth == Some(self.open.len()) {
            self.macro_depth = None;
        }
        token::close_group(&mut self.tokens, group);
        self.tokens[group].span = self.span(self.tokens[group].span.start as usize, end);
    }
}

/// Spellings that have one normal form (NFC) are one name.
pub(crate) fn identifier(text: &str) -> Name {
    if text.is_ascii() { Name::new(text) } else { Name::new(&text.nfc().collect::<String>()) }
}

fn is_closed(literal: LiteralKind) -> bool {
    use LiteralKind::*;
    match literal {
        Int { .. } | Float { .. } => true,
        Char { terminated } | Byte { terminated } | Str { terminated } => terminated,
        ByteStr { terminated } | CStr { terminated } => terminated,
        RawStr { n_hashes } | RawByteStr { n_hashes } | RawCStr { n_hashes } => n_hashes.is_some(),
    }
}
