//! An upper bound on how deeply syn will recurse, taken from the tokens: syn itself has no limit.
//!
//! ```ignore
//! let a = !!!!b;    // deep, though it has no brackets
//! let c: A<A<A<u8>>>;
//! ```

use crate::tokens::*;

/// Follows the trees of one group. Whatever may open a level counts as one, until the statement or element ends.
#[derive(Default)]
pub(super) struct Nesting {
    depth: usize,
    /// The depths inside each open `<` or closure's `|`, where a comma ends nothing.
    floors: Vec<usize>,
    in_closure_params: bool,
    follows_operand: bool,
    follows_brace: bool,
}

impl Nesting {
    /// Takes in the tree or operator at `cursor`, and gives the depth there.
    pub fn step(&mut self, cursor: Cursor) -> usize {
        let Some(next) = cursor.peek() else { return self.depth };
        let starts_statement = next.name().is_some() && !matches!(next.word(), "else" | "as" | "in");
        if cursor.is(";") || cursor.is("=>") || self.follows_brace && starts_statement {
            *self = Nesting::default();
        }
        self.follows_brace = next.delimiter() == Some(Delimiter::Brace);
        self.follows_operand = match next.kind {
            TokenKind::Punct { char, .. } => self.operator(char, cursor),
            TokenKind::Ident(name) if token::is_keyword(name.as_str()) && !token::is_segment(next) => {
                let is_operand = matches!(name.as_str(), "_" | "true" | "false" | "await");
                self.depth += usize::from(!is_operand && !matches!(name.as_str(), "as" | "else"));
                is_operand
            }
            TokenKind::Lifetime(_) => false,
            TokenKind::Group { delimiter: Delimiter::Fragment(_), len: 0 } => self.follows_operand,
            _ => true,
        };
        self.depth
    }

    /// Gives whether an operand has just ended.
    fn operator(&mut self, first: u8, cursor: Cursor) -> bool {
        let operator = &cursor.rest()[..cursor.operator_len()];
        let groups_to_the_right = first != b'.' && operator.iter().any(|it| it.is_punct(b'=')) || cursor.is("->");
        match first {
            b',' => self.depth = self.floors.last().copied().unwrap_or(0),
            b';' | b':' | b'#' => {}
            b'<' | b'@' => self.depth += operator.len(),
            _ if groups_to_the_right || !self.follows_operand => self.depth += operator.len(),
            _ => {}
        }
        let is_shift =
            cursor.is("<<") && cursor.rest().get(2).is_some_and(|it| matches!(it.kind, TokenKind::Literal(_)));
        match first {
            b'<' if !is_shift => self.floors.extend(operator.iter().map(|_| self.depth)),
            b'>' => self.floors.truncate(self.floors.len().saturating_sub(operator.len())),
            b'|' if self.in_closure_params => {
                // In `|a||b|` one closure's parameters end and another's start.
                self.in_closure_params = operator.len() == 2;
                self.depth += 1;
                self.floors.pop();
                self.floors.extend(self.in_closure_params.then_some(self.depth));
            }
            b'|' if operator.len() == 1 && !self.follows_operand => {
                self.in_closure_params = true;
                self.floors.push(self.depth);
            }
            _ => {}
        }
        first == b'?'
    }
}
