//! Writes out the right side of a rule, with what its variables matched.
//!
//! ```ignore
//! macro_rules! sum { ($($e:expr),*) => { 0 $(+ $e)* } }
//! sum!(1, 2); // `0 + 1 + 2`
//! ```

use super::matcher::{Binding, Variable};
use super::rules::repetition_suffix;
use super::{Expanded, Expansion};
use crate::{limits, tokens::*};
use smallvec::SmallVec;
use sysm_calculus::ensure_sufficient_stack;

/// Flat like tokens are: a group or repetition is followed by its contents.
#[derive(Debug)]
pub(super) struct Template {
    pieces: Vec<Piece>,
}

#[derive(Debug)]
enum Piece {
    Token(Token),
    /// The group's token, and how many pieces it holds.
    Group(Token, usize),
    /// `$crate`, at the place of this token.
    Crate(Token),
    Variable {
        index: usize,
        fragment: Fragment,
        at: Token,
    },
    Repetition {
        len: usize,
        separator: Vec<Token>,
        variables: Vec<usize>,
    },
}

struct Compiler<'a> {
    pieces: Vec<Piece>,
    variables: &'a [Variable],
    has_local_inner_macros: bool,
}

impl Template {
    pub fn compile(
        body: Cursor,
        variables: &[Variable],
        has_local_inner_macros: bool,
    ) -> Result<Template, SyntaxError> {
        let mut compiler = Compiler { pieces: Vec::new(), variables, has_local_inner_macros };
        compiler.sequence(body)?;
        Ok(Template { pieces: compiler.pieces })
    }

    pub fn transcribe(&self, bindings: &[Binding], origin: Origin, expansion: &Expansion) -> Expanded {
        let out = Vec::with_capacity(self.pieces.len());
        let current = bindings.iter().collect();
        let mut transcriber = Transcriber { expansion, origin, current, marks: SmallVec::new(), out };
        transcriber.sequence(&self.pieces)?;
        Ok(transcriber.out)
    }
}

impl Compiler<'_> {
    fn sequence(&mut self, mut cursor: Cursor) -> Result<(), SyntaxError> {
        let mut may_start_path = true;
        while let Some(&next) = cursor.peek() {
            let start = cursor;
            cursor.bump_tt();
            if next.delimiter().is_some() {
                let group = self.pieces.len();
                self.pieces.push(Piece::Token(next));
                ensure_sufficient_stack(|| self.sequence(start.inside()))?;
                self.pieces[group] = Piece::Group(next, self.pieces.len() - group - 1);
            } else if !(next.is_punct(b'$') && self.substitution(&mut cursor)?) {
                let is_call = token::may_name_macro(&next) && cursor.is("!") && cursor.skipped().delimiter().is_some();
                if self.has_local_inner_macros && is_call && may_start_path {
                    let colon =
                        |is_joint| Piece::Token(Token { kind: TokenKind::Punct { char: b':', is_joint }, ..next });
                    self.pieces.extend([Piece::Crate(next), colon(true), colon(false)]);
                }
                self.pieces.extend(start.until(cursor).rest().iter().copied().map(Piece::Token));
            }
            may_start_path = !start.is("::") && !start.is("$");
        }
        Ok(())
    }

    /// Reads what follows a `$`. An unknown name is left as it is, for a macro that this one defines.
    fn substitution(&mut self, cursor: &mut Cursor) -> Result<bool, SyntaxError> {
        let Some(&at) = cursor.peek() else { return Ok(false) };
        if let Some(body) = cursor.eat_group(Delimiter::Paren) {
            let (separator, _) = repetition_suffix(cursor)?;
            let start = self.pieces.len();
            self.pieces.push(Piece::Token(at));
            ensure_sufficient_stack(|| self.sequence(body))?;
            let contents = &self.pieces[start + 1..];
            let used = |piece: &Piece| if let Piece::Variable { index, .. } = piece { Some(*index) } else { None };
            let mut variables: Vec<usize> = contents.iter().filter_map(used).collect();
            variables.sort_unstable();
            variables.dedup();
            self.pieces[start] = Piece::Repetition { len: contents.len(), separator, variables };
            return Ok(true);
        }
        if cursor.eat_word("crate") {
            self.pieces.push(Piece::Crate(at));
            return Ok(true);
        }
        let namesakes = || self.variables.iter().enumerate().filter(|(_, it)| Some(it.ident.name) == at.name());
        let found = namesakes().find(|(_, it)| it.ident.mark == at.mark).or_else(|| namesakes().next());
        let Some((index, variable)) = found else { return Ok(false) };
        cursor.bump();
        self.pieces.push(Piece::Variable { index, fragment: variable.fragment, at });
        Ok(true)
    }
}

struct Transcriber<'a> {
    expansion: &'a Expansion<'a>,
    origin: Origin,
    /// Each variable's binding in the present round of the repetitions that are being written.
    current: Vec<&'a Binding>,
    /// For each mark in the definition, the one that this expansion gives it.
    marks: SmallVec<[(Mark, Mark); 2]>,
    out: Vec<Token>,
}

impl<'a> Transcriber<'a> {
    fn sequence(&mut self, mut pieces: &[Piece]) -> Result<(), SyntaxError> {
        while let Some((piece, rest)) = pieces.split_first() {
            pieces = rest;
            match piece {
                Piece::Token(token) => self.push(*token),
                Piece::Crate(at) => self.push(Token { kind: TokenKind::DollarCrate(self.origin.krate), ..*at }),
                Piece::Variable { index, fragment, at } => self.variable(*index, *fragment, *at)?,
                Piece::Group(token, len) => {
                    let group = self.out.len();
                    self.push(*token);
                    ensure_sufficient_stack(|| self.sequence(&rest[..*len]))?;
                    token::close_group(&mut self.out, group);
                    pieces = &rest[*len..];
                }
                Piece::Repetition { len, separator, variables } => {
                    ensure_sufficient_stack(|| self.repetition(&rest[..*len], separator, variables))?;
                    pieces = &rest[*len..];
                }
            }
            if self.out.len() > limits::EXPANSION_TOKENS {
                self.expansion.charge(self.out.len()).ok();
                let limit = limits::EXPANSION_TOKENS;
                return Err(self.expansion.error(format!("expands to more than the limit of {limit} tokens")));
            }
        }
        Ok(())
    }

    fn push(&mut self, token: Token) {
        let known = self.marks.iter().find(|(written, _)| *written == token.mark).map(|&(_, given)| given);
        let mark = known.unwrap_or_else(|| {
            let given = Mark::fresh(token.mark, self.origin);
            self.marks.push((token.mark, given));
            given
        });
        self.out.push(Token { mark, ..token });
    }

    fn variable(&mut self, index: usize, fragment: Fragment, at: Token) -> Result<(), SyntaxError> {
        let Binding::One(range) = self.current[index] else {
            let name = at.name().unwrap_or_default();
            return Err(self.expansion.error(format!("uses `${name}` outside its repetition")));
        };
        let matched = Cursor { tokens: &self.expansion.call.args, at: range.start, end: range.end };
        let is_wrapped = matched.fragment() == Some(fragment) && matched.skipped().is_empty();
        if !is_wrapped && !matches!(fragment, Fragment::Tt | Fragment::Ident | Fragment::Lifetime) {
            let kind = TokenKind::Group { delimiter: Delimiter::Fragment(fragment), len: range.len() as u32 };
            self.wrap(kind, matched, at);
        }
        self.out.extend_from_slice(matched.rest());
        // The match may have ended within an operator, as `Vec<u8>` does in `Box<Vec<u8>>`.
        if let Some(Token { kind: TokenKind::Punct { is_joint, .. }, .. }) = self.out.last_mut() {
            *is_joint = false;
        }
        Ok(())
    }

    /// Writes the invisible delimiters of a fragment, at the place of what it matched.
    fn wrap(&mut self, kind: TokenKind, matched: Cursor, variable: Token) {
        match matched.peek() {
            Some(first) if first.mark == Mark::ROOT && matched.loc().written == matched.loc().site => {
                self.out.push(Token { kind, span: matched.loc().written, mark: Mark::ROOT });
            }
            Some(first) if first.mark != Mark::ROOT => self.out.push(Token { kind, ..*first }),
            _ => self.push(Token { kind, ..variable }),
        }
    }

    fn repetition(&mut self, body: &[Piece], separator: &[Token], variables: &[usize]) -> Result<(), SyntaxError> {
        let rounds_of = |&index: &usize| match self.current[index] {
            whole @ Binding::Many(rounds) => Some((index, whole, rounds.as_slice())),
            Binding::One(_) => None,
        };
        let repeating: SmallVec<[(usize, &'a Binding, &'a [Binding]); 4]> =
            variables.iter().filter_map(rounds_of).collect();
        let Some(count) = repeating.first().map(|(_, _, rounds)| rounds.len()) else {
            return Err(self.expansion.error("repeats something in which no variable repeats"));
        };
        if repeating.iter().any(|(_, _, rounds)| rounds.len() != count) {
            return Err(self.expansion.error("repeats variables together that matched different numbers of times"));
        }
        // Rounds that write nothing take time all the same.
        self.expansion.charge(count * (1 + body.len() / 8))?;
        for round in 0..count {
            if round > 0 {
                separator.iter().for_each(|&token| self.push(token));
            }
            repeating.iter().for_each(|&(index, _, rounds)| self.current[index] = &rounds[round]);
            self.sequence(body)?;
        }
        repeating.iter().for_each(|&(index, whole, _)| self.current[index] = whole);
        Ok(())
    }
}
