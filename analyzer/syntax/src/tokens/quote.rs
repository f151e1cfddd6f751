//! Makes tokens from text, for the code that built-in macros, derives and models generate.

use super::*;
use sysm_calculus::Span;

impl Mark {
    /// A new mark for what a macro of `krate` generates at `site` without any rules.
    pub(crate) fn generated(krate: CrateKey, site: Span) -> Mark {
        Mark::fresh(Mark::ROOT, Origin { krate, edition: Edition::E2024, definition: Loc::NOWHERE, site })
    }

    /// The tokens of `text` with this mark. `$lib` is the macro's crate.
    pub(crate) fn quote(self, text: &str) -> Vec<Token> {
        let library = TokenKind::DollarCrate(self.krate().unwrap_or(CrateKey::STD));
        let kind = |token: &Token| if token.word() == lex::LIBRARY { library } else { token.kind };
        lex_model(text).iter().map(|token| Token { kind: kind(token), mark: self, ..*token }).collect()
    }

    /// As `quote`, with `contents` put in the last `()` of `text`.
    pub(crate) fn quote_around(self, text: &str, contents: &[Token]) -> Vec<Token> {
        let mut tokens = self.quote(text);
        let Some(hole) = tokens.iter().rposition(|token| token.delimiter().is_some()) else { return tokens };
        for (at, token) in tokens[..=hole].iter_mut().enumerate() {
            if let TokenKind::Group { len, .. } = &mut token.kind
                && at + *len as usize >= hole
            {
                *len += contents.len() as u32;
            }
        }
        tokens.splice(hole + 1..hole + 1, contents.iter().copied());
        tokens
    }
}
