//! Macro expansion, one step at a time: `macro_rules!`, std's built-in macros, and models of libraries' macros.

mod bindgen;
mod eager;
pub(super) mod format;
mod fragment;
mod matcher;
mod models;
mod native;
mod paste;
mod rules;
mod template;

use super::ast::{Item, ItemKind, MacroCall, Path};
use super::hygiene::Origin;
use super::token::Budget;
use super::{CrateKey, Dialect, Edition, Loc, Sources, SyntaxError, Token, Tokens, limits};
pub(super) use fragment::take_expr;
use native::Native;
use rules::Rules;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use sysm_calculus::{FileId, Name};

/// What an expansion is charged however little it makes, which bounds how many there can be.
const EXPANSION_COST: usize = 256;

/// A macro that can be expanded. It is cheap to clone.
#[derive(Clone, Debug)]
pub struct Macro {
    definition: Definition,
    krate: CrateKey,
}

#[derive(Clone, Debug)]
enum Definition {
    Rules(Arc<Rules>),
    Native(Native),
}

/// What built-in macros ask of the place where they are used.
pub trait MacroHost {
    fn dialect(&self) -> &Dialect;
    fn sources(&self) -> &Sources;
    /// The macro that `path` names here, for the arguments of `concat!`, `include!` and `format_args!`.
    fn resolve(&self, path: &Path) -> Option<Macro>;
    /// A variable that cargo would set, such as `CARGO_MANIFEST_DIR`. Never the analyser's own environment.
    fn env(&self, name: &str) -> Option<String>;
    /// Loads the file of an `include!`, or says why it is missing or may not be read.
    fn include(&self, path: &std::path::Path) -> Result<FileId, String>;
    fn module_path(&self) -> String;
}

impl Macro {
    /// The macro of an `ItemKind::MacroRules` item. Its rules are read on first use; a fault in them is reported then.
    pub fn define(item: &Item, krate: CrateKey, edition: Edition) -> Option<Macro> {
        Some(Macro { definition: Definition::Rules(Arc::new(rules_of(item, edition)?)), krate })
    }

    /// A macro of `std`, `core` or `alloc`, by its bare name.
    pub fn builtin(name: Name) -> Option<Macro> {
        Macro::model(Name::new("std"), name, CrateKey::STD)
    }

    /// The model that stands in for the macro `name` of the library `crate_name`, procedural or not.
    /// In it `$crate` is `krate`. Ask before looking at the crate's own definition.
    pub fn model(crate_name: Name, name: Name, krate: CrateKey) -> Option<Macro> {
        Some(Macro { definition: models::of(crate_name)?.get(&name)?.clone(), krate })
    }

    /// The names of the macros of a library that have models, for `#[macro_use] extern crate` and globs.
    pub fn modelled(crate_name: Name) -> Vec<Name> {
        models::of(crate_name).map_or_else(Vec::new, |models| models.keys().copied().collect())
    }

    /// One step of expansion. Depth and size are limited here: the tokens carry what has been used.
    pub fn expand(&self, call: &MacroCall, host: &dyn MacroHost) -> Result<Tokens, SyntaxError> {
        let expansion = Expansion::start(call, self.krate, host)?;
        let tokens = match &self.definition {
            Definition::Rules(rules) => rules.expand(&expansion)?,
            Definition::Native(native) => native.expand(&expansion)?,
        };
        expansion.charge(tokens.len())?;
        Ok(Tokens::new(crate::fitted(tokens), call.loc, Some(expansion.budget)))
    }
}

fn rules_of(item: &Item, edition: Edition) -> Option<Rules> {
    let ItemKind::MacroRules(tokens) = &item.kind else { return None };
    let options = item.attr("macro_export").map(|export| export.list()).unwrap_or_default();
    let has_local_inner_macros = options.iter().any(|option| option.path.is("local_inner_macros"));
    let edition = tokens.first().and_then(|first| first.mark.edition()).unwrap_or(edition);
    Some(Rules::new(tokens.clone(), edition, has_local_inner_macros))
}

/// One use of a macro, while it is being expanded.
struct Expansion<'a> {
    call: &'a MacroCall,
    krate: CrateKey,
    host: &'a dyn MacroHost,
    budget: Budget,
}

impl<'a> Expansion<'a> {
    fn start(call: &'a MacroCall, krate: CrateKey, host: &'a dyn MacroHost) -> Result<Expansion<'a>, SyntaxError> {
        let mut budget = call.args.budget().cloned().unwrap_or_default();
        budget.depth += 1;
        let expansion = Expansion { call, krate, host, budget };
        if expansion.budget.depth > limits::MACRO_DEPTH {
            // A macro that calls itself twice would come here again and again.
            expansion.budget.spent.fetch_max(limits::MACRO_WORK, Ordering::Relaxed);
            return Err(expansion.error(format!("is nested beyond the limit of {} macro calls", limits::MACRO_DEPTH)));
        }
        if let Some(fault) = call.args.iter().find_map(Token::fault) {
            return Err(fault);
        }
        expansion.charge(EXPANSION_COST)?;
        Ok(expansion)
    }

    fn charge(&self, work: usize) -> Result<(), SyntaxError> {
        if self.budget.spent.fetch_add(work, Ordering::Relaxed) + work > limits::MACRO_WORK {
            return Err(
                self.error(format!("takes more work to expand than the limit of {} tokens", limits::MACRO_WORK))
            );
        }
        Ok(())
    }

    fn origin(&self, definition: Loc, edition: Edition) -> Origin {
        Origin { krate: self.krate, edition, definition, site: self.call.loc.site }
    }

    /// An error that reads "`name!` .." and goes on with `predicate`.
    fn error(&self, predicate: impl std::fmt::Display) -> SyntaxError {
        let name = self.call.path.last_name().unwrap_or_default();
        SyntaxError::new(format!("`{name}!` {predicate}"), self.call.loc)
    }
}
