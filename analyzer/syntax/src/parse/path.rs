//! Reads a path that has no generic arguments.
//!
//! ```ignore
//! use ::std::fs;
//! $crate::log!(..);
//! ```

use crate::{ast::*, tokens::*};
use sysm_calculus::ensure_sufficient_stack;

impl Cursor<'_> {
    /// A path with no generic arguments. It stops before a `::` that no name follows.
    pub fn simple_path(&mut self) -> Result<Path, SyntaxError> {
        let mut path = Path { root: PathRoot::Relative, segments: Vec::with_capacity(1), loc: self.here() };
        if self.eat("::") {
            path.root = PathRoot::Global;
        }
        loop {
            self.path_segments(&mut path)?;
            let mut ahead = *self;
            if !(ahead.eat("::") && (ahead.fragment().is_some() || ahead.peek().and_then(Token::name).is_some())) {
                return Ok(path);
            }
            *self = ahead;
        }
    }

    /// Adds a name to `path`, or the names of a fragment.
    pub fn path_segments(&mut self, path: &mut Path) -> Result<(), SyntaxError> {
        let Some(next) = self.peek() else { return Err(self.expected("a path")) };
        match next.kind {
            TokenKind::DollarCrate(krate) => path.root = PathRoot::Crate(krate),
            TokenKind::Group { delimiter: Delimiter::Fragment(_), .. } => {
                let mut inside = self.inside().unwrapped();
                let matched = ensure_sufficient_stack(|| inside.simple_path())?;
                if !inside.is_empty() {
                    return Err(inside.expected("the end of the path"));
                }
                if matched.root != PathRoot::Relative {
                    path.root = matched.root;
                }
                path.segments.extend(matched.segments);
            }
            _ => match next.ident() {
                Some(ident) if token::is_segment(next) || matches!(next.word(), "async" | "await" | "dyn") => {
                    path.segments.push(Segment { ident, args: Vec::new() });
                }
                _ => return Err(self.expected("a path")),
            },
        }
        path.loc = path.loc.to(next.loc());
        self.bump();
        Ok(())
    }
}
