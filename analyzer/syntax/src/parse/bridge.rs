//! Hands our tokens to syn.
//!
//! syn is shown only the shape of the code. Names, literals, attributes, macro arguments and nested items are
//! placeholders, and each token's span is its index among ours, through which `convert` finds the real thing.

use super::edition_2015::{Repair, Repairs};
use super::grouping::{delimiter_for, with_turbofish};
use super::nesting::Nesting;
use super::{attr, item_bounds, outline};
use crate::{ast::*, limits, tokens::*};
use proc_macro2::{self as pm, Spacing, TokenStream, TokenTree};
use quote::TokenStreamExt;
use rustc_hash::FxHashMap;
use std::cell::RefCell;
use std::rc::Rc;
use sysm_calculus::ensure_sufficient_stack;

/// What some tokens are, as far as that changes how they are handed over.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Context {
    Plain,
    Stmts,
    Signature,
    ImplHeader,
}

pub(super) struct Bridged {
    pub stream: TokenStream,
    /// The items that each placeholder stands for, by its index.
    pub items: FxHashMap<usize, Vec<Item>>,
    /// Enough bytes of stack to parse the stream and drop the tree.
    pub stack: usize,
}

thread_local! {
    /// The spans of one long line. That in column `n + 1` stands for the token of index `n`.
    static SPANS: RefCell<Rc<[pm::Span]>> = RefCell::default();
}

/// The index of the token that had this span, unless syn made the span up.
pub(super) fn index_of(span: pm::Span) -> Option<usize> {
    span.start().column.checked_sub(1)
}

pub(super) fn bridge(
    tokens: &Tokens,
    dialect: &Dialect,
    context: Context,
    repairs: &Repairs,
) -> Result<Bridged, SyntaxError> {
    let spans = &spans_for(tokens.len());
    let mut bridge = Bridge { spans, dialect, repairs, items: FxHashMap::default(), deepest: 0, count: 0 };
    let mut stream = TokenStream::new();
    bridge.sequence(Cursor::new(tokens), context == Context::Stmts, 0, &mut stream)?;
    if context == Context::ImplHeader {
        stream.append(pm::Group::new(pm::Delimiter::Brace, TokenStream::new()));
    }
    let stack = (256 << 10) + bridge.deepest * (32 << 10) + bridge.count * 256;
    Ok(Bridged { stream, items: bridge.items, stack })
}

/// Shared and not borrowed, since reading a nested item can parse other tokens in the meantime.
fn spans_for(count: usize) -> Rc<[pm::Span]> {
    SPANS.with_borrow_mut(|spans| {
        if spans.len() <= count {
            let line = ";".repeat((count + 2).next_power_of_two().max(1024));
            *spans = line.parse().into_iter().flat_map(TokenStream::into_iter).skip(1).map(|it| it.span()).collect();
        }
        Rc::clone(spans)
    })
}

struct Bridge<'a> {
    spans: &'a [pm::Span],
    dialect: &'a Dialect,
    repairs: &'a Repairs,
    items: FxHashMap<usize, Vec<Item>>,
    deepest: usize,
    count: usize,
}

type Outcome = Result<(), SyntaxError>;

impl Bridge<'_> {
    fn sequence(&mut self, mut cursor: Cursor, has_stmts: bool, outer: usize, out: &mut TokenStream) -> Outcome {
        let mut nesting = Nesting::default();
        let mut previous: Option<Cursor> = None;
        let mut at_statement = has_stmts;
        while !cursor.is_empty() {
            let here = cursor;
            if at_statement && item_bounds::starts_item(cursor) {
                self.items.insert(here.at, outline::item(&mut cursor, self.dialect));
                self.text(&["use", "x", ";"], here.at, out);
                continue;
            }
            if attr::eat_inner(&mut cursor).is_some() || skip_const_bound(&mut cursor, previous) {
                continue;
            }
            if attr::eat_outer(&mut cursor).is_some() {
                self.text(&["#"], here.at, out);
                let name = TokenTree::from(pm::Ident::new("x", self.spans[here.at]));
                self.group(pm::Delimiter::Bracket, name.into(), here.at + 1, out);
                at_statement = false;
                continue;
            }
            let depth = outer + nesting.step(cursor);
            self.check_limits(depth, cursor)?;
            for repair in self.repairs.get(&here.at).into_iter().flatten() {
                self.text(if let Repair::Dyn = repair { &["dyn"] } else { &["_", ":"] }, here.at, out);
            }
            ensure_sufficient_stack(|| self.tree(here, previous, depth, out))?;
            cursor.bump_tt();
            at_statement = has_stmts && (here.is(";") || here.is_block() || here.fragment().is_some());
            previous = Some(here);
        }
        Ok(())
    }

    fn check_limits(&mut self, depth: usize, cursor: Cursor) -> Outcome {
        self.count += 1;
        self.deepest = self.deepest.max(depth);
        if depth > 2 * limits::TREE_DEPTH {
            return Err(too_deep(cursor.here()));
        }
        if self.count > limits::PART_TOKENS {
            let message = format!("this item has more tokens than the limit of {}", limits::PART_TOKENS);
            return Err(SyntaxError::new(message, cursor.here()));
        }
        Ok(())
    }

    fn tree(&mut self, cursor: Cursor, previous: Option<Cursor>, depth: usize, out: &mut TokenStream) -> Outcome {
        let (index, next) = (cursor.at, &cursor.tokens[cursor.at]);
        match next.kind {
            TokenKind::Ident(_) => self.text(&[self.spelling(cursor)], index, out),
            TokenKind::RawIdent(_) => self.text(&["x"], index, out),
            TokenKind::DollarCrate(_) => self.text(&["crate"], index, out),
            TokenKind::Lifetime(_) => {
                self.punct('\'', Spacing::Joint, index, out);
                self.text(&["x"], index, out);
            }
            TokenKind::Literal(text) => self.literal(text.as_str(), previous.is_some_and(|it| it.is(".")), index, out),
            TokenKind::Punct { .. } => {
                let end = index + cursor.operator_len();
                for at in index..end {
                    let TokenKind::Punct { char, .. } = cursor.tokens[at].kind else { break };
                    self.punct(char.into(), if at + 1 < end { Spacing::Joint } else { Spacing::Alone }, at, out);
                }
            }
            TokenKind::Group { delimiter: Delimiter::Fragment(fragment), .. } => {
                self.fragment(fragment, cursor, previous, depth + 1, out)?;
            }
            TokenKind::Group { delimiter, .. } => {
                let mut stream = TokenStream::new();
                if !is_macro_arguments(cursor, previous) {
                    self.sequence(cursor.inside(), delimiter == Delimiter::Brace, depth + 1, &mut stream)?;
                }
                let delimiter = match delimiter {
                    Delimiter::Brace => pm::Delimiter::Brace,
                    Delimiter::Bracket => pm::Delimiter::Bracket,
                    _ => pm::Delimiter::Parenthesis,
                };
                self.group(delimiter, stream, index, out);
            }
            TokenKind::Invalid(reason) => return Err(SyntaxError::new(reason.as_str(), next.loc())),
        }
        Ok(())
    }

    /// syn looks through invisible delimiters in some places and not in others, so it is shown none.
    fn fragment(
        &mut self,
        fragment: Fragment,
        cursor: Cursor,
        previous: Option<Cursor>,
        depth: usize,
        out: &mut TokenStream,
    ) -> Outcome {
        let (inside, after) = (cursor.inside(), cursor.skipped());
        let mut stream = TokenStream::new();
        self.sequence(inside, fragment == Fragment::Stmt, depth, &mut stream)?;
        match delimiter_for(fragment, cursor, previous) {
            Some(delimiter) => self.group(delimiter, stream, cursor.at, out),
            None if matches!(fragment, Fragment::Path | Fragment::Ty) => out.extend(with_turbofish(stream)),
            None => out.extend(stream),
        }
        if fragment == Fragment::Stmt && !after.is(";") && (inside.word() == "let" || !after.is_empty()) {
            self.text(&[";"], cursor.at, out);
        }
        Ok(())
    }

    /// The word itself if syn's grammar knows it.
    fn spelling(&self, cursor: Cursor) -> &'static str {
        let (word, after) = (cursor.word(), cursor.skipped());
        let is_2015 = || cursor.tokens[cursor.at].mark.edition().unwrap_or(self.dialect.edition) == Edition::E2015;
        match word {
            "try" if after.is("!") => "x",
            "async" | "await" | "try" if is_2015() => "x",
            "dyn" if is_2015() && !may_start_bound(after) => "x",
            "union" | "raw" => word,
            _ if token::is_keyword(word) => word,
            _ => "x",
        }
    }

    /// In `pair.0.1` the fields are lexed as one number. They become placeholders that count its parts.
    fn literal(&self, text: &str, is_field: bool, index: usize, out: &mut TokenStream) {
        let push = |mut literal: pm::Literal, out: &mut TokenStream| {
            literal.set_span(self.spans[index]);
            out.append(literal);
        };
        if !text.starts_with(|first: char| first.is_ascii_digit()) {
            return push(pm::Literal::string(""), out);
        }
        push(pm::Literal::u8_unsuffixed(0), out);
        if let Some((_, second)) = text.split_once('.').filter(|_| is_field) {
            self.text(&["."], index, out);
            if !second.is_empty() {
                push(pm::Literal::u8_unsuffixed(1), out);
            }
        }
    }

    /// Appends words and single characters.
    fn text(&self, pieces: &[&str], index: usize, out: &mut TokenStream) {
        for piece in pieces {
            match piece.as_bytes() {
                [char @ (b';' | b':' | b'.' | b'#')] => self.punct(char::from(*char), Spacing::Alone, index, out),
                _ => out.append(pm::Ident::new(piece, self.spans[index])),
            }
        }
    }

    fn punct(&self, char: char, spacing: Spacing, index: usize, out: &mut TokenStream) {
        let mut punct = pm::Punct::new(char, spacing);
        punct.set_span(self.spans[index]);
        out.append(punct);
    }

    fn group(&self, delimiter: pm::Delimiter, stream: TokenStream, index: usize, out: &mut TokenStream) {
        let mut group = pm::Group::new(delimiter, stream);
        group.set_span(self.spans[index]);
        out.append(group);
    }
}

pub(super) fn too_deep(loc: Loc) -> SyntaxError {
    SyntaxError::new(format!("this is nested or chained beyond the limit of {} levels", limits::TREE_DEPTH), loc)
}

fn may_start_bound(cursor: Cursor) -> bool {
    let is_name = cursor.is_segment() || cursor.is_lifetime();
    let is_group = matches!(cursor.delimiter(), Some(Delimiter::Paren | Delimiter::Fragment(_)));
    is_name || is_group || cursor.is("?") || cursor.word() == "for"
}

fn is_macro_arguments(group: Cursor, previous: Option<Cursor>) -> bool {
    let before_bang = group.at.checked_sub(2).map(|index| &group.tokens[index]);
    previous.is_some_and(|bang| bang.is("!")) && before_bang.is_some_and(token::may_name_macro)
}

/// Moves past the `~const`, `[const]` or `const` that nightly puts before a trait. No analysis depends on it.
fn skip_const_bound(cursor: &mut Cursor, previous: Option<Cursor>) -> bool {
    let after = cursor.skipped();
    let is_modifier = match cursor.peek().map(|next| next.kind) {
        Some(TokenKind::Punct { char: b'~', .. }) => after.word() == "const",
        Some(TokenKind::Group { delimiter: Delimiter::Bracket, len: 1 }) => {
            cursor.inside().word() == "const" && !previous.is_some_and(|it| it.is("!"))
        }
        _ => {
            cursor.word() == "const"
                && after.is_segment()
                && previous.is_some_and(|it| it.word() == "impl" || it.starts_with(b'>') || it.is(":") || it.is("+"))
        }
    };
    if is_modifier {
        *cursor = if cursor.starts_with(b'~') { after.skipped() } else { after };
    }
    is_modifier
}
