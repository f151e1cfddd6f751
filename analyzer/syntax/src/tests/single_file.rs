//! Expands the macros of one file by itself, with no name resolution.

use crate::expand::{Macro, MacroHost, MacroWork};
use crate::parse::{item_bounds, outline};
use crate::{ast::*, source::Sources, tokens::*};
use rustc_hash::FxHashMap;
use std::cell::RefCell;
use sysm_calculus::ensure_sufficient_stack;
use sysm_calculus::{FileId, Name};
use sysm_workspace::CfgSet;

/// Knows the macros that it has met by their bare names, std's, and the models of a library by its name.
pub struct SingleFileHost {
    dialect: Dialect,
    sources: Sources,
    work: MacroWork,
    defined: RefCell<FxHashMap<Name, Macro>>,
    /// The library of each `CrateKey` after the first, which is the file's own.
    libraries: RefCell<Vec<Name>>,
}

impl SingleFileHost {
    pub fn new(edition: Edition, cfg: CfgSet) -> SingleFileHost {
        let (sources, defined, libraries) = Default::default();
        SingleFileHost {
            dialect: Dialect::new(edition, cfg),
            sources,
            work: MacroWork::new(Vec::new(), false),
            defined,
            libraries,
        }
    }

    /// The tokens of a new file with this text.
    pub fn lex(&self, text: &str) -> Tokens {
        let path = format!("{}.rs", self.sources.files().len());
        self.sources.tokens(self.sources.add(path.as_ref(), text))
    }

    /// The tokens with every definition taken out and every call replaced, until only unknown macros are left.
    pub fn expand_all(&self, tokens: &Tokens) -> Result<Tokens, SyntaxError> {
        let mut expanded = Vec::new();
        self.copy(Cursor::new(tokens), &mut expanded)?;
        Ok(Tokens::new(expanded, tokens.loc(), 0))
    }

    fn copy(&self, mut cursor: Cursor, out: &mut Vec<Token>) -> Result<(), SyntaxError> {
        while let Some(&next) = cursor.peek() {
            if next.word() == "macro_rules" && item_bounds::starts_item(cursor) {
                self.define(&mut cursor)?;
            } else if let Some((found, call)) = self.call(&mut cursor) {
                let expanded = found.expand(&call, self, &self.work)?;
                ensure_sufficient_stack(|| self.copy(Cursor::new(&expanded), out))?;
            } else {
                let group = out.len();
                out.push(next);
                ensure_sufficient_stack(|| self.copy(cursor.inside(), out))?;
                token::close_group(out, group);
                cursor.bump();
            }
        }
        Ok(())
    }

    fn define(&self, cursor: &mut Cursor) -> Result<(), SyntaxError> {
        for item in outline::item(cursor, &self.dialect) {
            if let ItemKind::Broken(error) = item.kind {
                return Err(error);
            }
            self.defined.borrow_mut().extend(item.name().zip(Macro::define(&item, CrateKey(0), self.dialect.edition)));
        }
        Ok(())
    }

    /// Moves past a call of a known macro.
    fn call(&self, cursor: &mut Cursor) -> Option<(Macro, MacroCall)> {
        let mut ahead = cursor.peek().is_some_and(token::may_name_macro).then_some(*cursor)?;
        let path = ahead.simple_path().ok().filter(|_| ahead.eat("!") && ahead.delimiter().is_some())?;
        let (found, args) = (self.resolve(&path)?, ahead.inside().to_tokens());
        let loc = cursor.until(ahead.skipped()).loc();
        *cursor = ahead.skipped();
        Some((found, MacroCall { path, args, loc }))
    }
}

impl MacroHost for SingleFileHost {
    fn dialect(&self) -> &Dialect {
        &self.dialect
    }

    fn sources(&self) -> &Sources {
        &self.sources
    }

    fn resolve(&self, path: &Path) -> Option<Macro> {
        let name = path.last_name()?;
        let mut libraries = self.libraries.borrow_mut();
        let library = match (path.root, path.segments.as_slice()) {
            (PathRoot::Crate(CrateKey::STD), _) => return Macro::builtin(name),
            (PathRoot::Crate(CrateKey(key)), _) => key.checked_sub(1).map(|index| libraries[index as usize]),
            (_, [library, _, ..]) => Some(library.ident.name),
            _ => None,
        };
        let model = library.and_then(|library| {
            let index = libraries.iter().position(|&known| known == library).unwrap_or_else(|| {
                libraries.push(library);
                libraries.len() - 1
            });
            Macro::model(library, name, CrateKey(1 + index as u32))
        });
        model.or_else(|| self.defined.borrow().get(&name).cloned()).or_else(|| Macro::builtin(name))
    }

    fn env(&self, _: &str) -> Option<String> {
        None
    }

    fn include(&self, path: &std::path::Path) -> Result<FileId, String> {
        let added = self.sources.files().into_iter().find(|file| file.path() == path);
        added.map(|file| file.id()).ok_or_else(|| format!("there is no file {}", path.display()))
    }

    fn module_path(&self) -> String {
        "standalone".into()
    }
}
