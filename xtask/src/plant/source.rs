//! Finds bodies and statements in a file by its tokens alone, so that no fault of the product's parser hides one.

use ra_ap_rustc_lexer::{FrontmatterAllowed, TokenKind, tokenize};
use std::ops::{Range, RangeInclusive};

pub struct Source {
    pub text: String,
    tokens: Vec<Token>,
}

struct Token {
    bytes: Range<usize>,
    line: u32,
    /// How many brackets are around it. A bracket is outside itself.
    depth: usize,
}

pub struct Body {
    /// The function's, or `{closure}`.
    pub name: String,
    /// From the name, or the closure's last `|`, to the closing brace.
    pub lines: RangeInclusive<u32>,
    /// The offsets and lines where a statement can be put: at the start, and after each of its own but the last.
    pub gaps: Vec<(usize, u32)>,
}

impl Source {
    pub fn new(text: String) -> Source {
        let (mut tokens, mut start, mut line, mut depth) = (Vec::new(), 0, 1, 0_usize);
        for token in tokenize(&text, FrontmatterAllowed::No) {
            let bytes = start..start + token.len as usize;
            let written = &text[bytes.clone()];
            start = bytes.end;
            depth = depth.saturating_sub(usize::from(matches!(written, ")" | "]" | "}")));
            if !matches!(
                token.kind,
                TokenKind::Whitespace | TokenKind::LineComment { .. } | TokenKind::BlockComment { .. }
            ) {
                tokens.push(Token { bytes, line, depth });
            }
            depth += usize::from(matches!(written, "(" | "[" | "{"));
            line += written.matches('\n').count() as u32;
        }
        Source { text, tokens }
    }

    fn word(&self, at: usize) -> &str {
        self.tokens.get(at).map_or("", |token| &self.text[token.bytes.clone()])
    }

    /// The tokens from this one on that are within the same brackets and no others.
    fn siblings(&self, at: usize) -> impl Iterator<Item = usize> {
        let depth = self.tokens[at].depth;
        let inside = (at..self.tokens.len()).take_while(move |&it| self.tokens[it].depth >= depth);
        inside.filter(move |&it| self.tokens[it].depth == depth)
    }

    /// Those of functions, and of closures that have braces.
    pub fn bodies(&self) -> Vec<Body> {
        (0..self.tokens.len()).filter_map(|at| self.body_from(at)).collect()
    }

    fn body_from(&self, at: usize) -> Option<Body> {
        let name = match (self.word(at), self.word(at + 1), self.word(at + 2)) {
            ("fn", name, "(" | "<") => name,
            ("|", "{", _) | ("|", "-", ">") => "{closure}",
            _ => return None,
        };
        let open =
            self.siblings(at).find(|&it| matches!(self.word(it), "{" | ";")).filter(|&it| self.word(it) == "{")?;
        let close = self.siblings(open).nth(1)?;
        let ends = (open + 1..close - 1).filter(|&it| self.word(it) == ";");
        let ends = ends.filter(|&it| self.tokens[it].depth == self.tokens[open].depth + 1);
        let gaps = [open].into_iter().chain(ends).map(|it| (self.tokens[it].bytes.end, self.tokens[it].line));
        Some(Body {
            name: name.to_owned(),
            lines: self.tokens[at].line..=self.tokens[close].line,
            gaps: gaps.collect(),
        })
    }

    /// The statement `….name(…)?;` at this line, if nothing uses its value, so that the code compiles without it.
    pub fn bare_call(&self, line: u32, name: &str) -> Option<Range<usize>> {
        let at = (0..self.tokens.len()).find(|&it| self.tokens[it].line == line && self.word(it) == name)?;
        let depth = self.tokens[at].depth;
        let is_boundary = |it: usize| {
            self.tokens[it].depth < depth || self.tokens[it].depth == depth && matches!(self.word(it), ";" | "}")
        };
        let start = (0..at).rfind(|&it| is_boundary(it))? + 1;
        let end = self.siblings(at).find(|&it| self.word(it) == ";")?;
        let mut words = self.siblings(start).take_while(|&it| it < end).map(|it| self.word(it));
        let is_bare = self.word(end - 1) == "?" && !words.any(|word| matches!(word, "=" | "return" | "{"));
        is_bare.then(|| self.tokens[start].bytes.start..self.tokens[end].bytes.end)
    }
}

#[cfg(test)]
mod tests {
    use super::Source;

    const TEXT: &str = "fn declared();
fn f(a: [u8; 2]) -> R { // {
    perms.check(\"};\")?;
    let path = perms.check(a)?;
    run(|it| { it; });
}";

    #[test]
    fn finds_bodies_and_the_gaps_between_their_statements() {
        let bodies = Source::new(TEXT.to_owned()).bodies();
        let found: Vec<(&str, Vec<u32>)> =
            bodies.iter().map(|body| (&*body.name, body.gaps.iter().map(|gap| gap.1).collect())).collect();
        assert_eq!(found, [("f", vec![2, 3, 4]), ("{closure}", vec![5])]);
    }

    #[test]
    fn deletes_only_a_call_whose_value_is_unused() {
        let source = Source::new(TEXT.to_owned());
        assert_eq!(source.bare_call(3, "check").map(|bytes| &TEXT[bytes]), Some("perms.check(\"};\")?;"));
        assert_eq!(source.bare_call(4, "check"), None);
    }
}
