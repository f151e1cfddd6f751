//! What a build script's text tells of the `cfg`s that it would set. The script is never run.
//!
//! ```ignore
//! println!("cargo:rustc-cfg=fast");                // sure to be set
//! if probe() { println!("cargo:rustc-cfg=simd"); } // left open
//! ```

use crate::engines::ENGINES;
use crate::parse::cfg::holds;
use crate::tokens::*;
use sysm_calculus::Name;
use sysm_workspace::{CfgOption, CfgSet};

const DIRECTIVE: &str = "rustc-cfg=";

const MAX_NESTING: usize = 8;

/// Options that the compiler sets, which a script's strings name only to test them.
const COMPILERS_OWN: [&str; 5] = ["debug_assertions", "doc", "test", "unix", "windows"];

/// Sets the options that a build script is sure to set, and gives those that it may set.
pub(crate) fn follow(script: &Tokens, cfg: &mut CfgSet) -> Vec<CfgOption> {
    let main = main_body(Cursor::new(script));
    let (mut cursor, mut decided) = (main.unwrap_or(Cursor::new(script)), Vec::new());
    while let Some(token) = cursor.bump() {
        if token.word() == "cfg_aliases" && cursor.eat("!") {
            follow_aliases(cursor.inside(), cfg, &mut decided);
        }
    }
    for engine in ENGINES.iter().filter(|it| script.iter().any(|token| it.build_crates.contains(&token.word()))) {
        follow_aliases(Cursor::new(&lex_model(engine.cfg_aliases)), cfg, &mut decided);
    }
    let certain = main.map(|body| certain_directives(body, cfg, 0));
    cfg.enabled.extend(certain.into_iter().flatten().filter_map(option));
    let mut written: Vec<&str> = script.iter().filter_map(directive).collect();
    if written.iter().any(|text| text.is_empty() || text.starts_with('{')) {
        // The name is computed, most likely from another of the script's strings.
        let strings = script.iter().filter_map(literal::string).map(Name::as_str);
        written.extend(strings.filter(|text| !COMPILERS_OWN.contains(text) && !text.starts_with("target_")));
    }
    let possible = written.into_iter().filter_map(option);
    possible.filter(|option| !decided.contains(&option.0) && !cfg.enabled.contains(option)).collect()
}

/// Evaluates each `name: { predicate }` in the arguments of `cfg_aliases!`.
fn follow_aliases(aliases: Cursor, cfg: &mut CfgSet, decided: &mut Vec<Name>) {
    for mut alias in aliases.split_commas() {
        if let (Ok(ident), Ok(is_set)) = (alias.ident(), holds(alias.skipped().inside(), cfg)) {
            cfg.enabled.extend(is_set.then_some((ident.name, None)));
            decided.push(ident.name);
        }
    }
}

/// The directives of the `println!` statements that stand directly in a block, or under a test of features that
/// holds, before anything that could return.
fn certain_directives(mut body: Cursor, cfg: &CfgSet, depth: usize) -> Vec<&'static str> {
    let mut found = Vec::new();
    let mut is_statement_start = true;
    while let Some(token) = body.peek() {
        let tree = &body.rest()[..token.tree_len()];
        if may_return(tree) {
            break;
        }
        if is_statement_start && token.word() == "println" {
            let template = body.skipped().skipped().inside().peek();
            found.extend(template.and_then(directive).filter(|text| !text.contains('{')));
        } else if is_statement_start && depth < MAX_NESTING {
            found.extend(taken_branch(body, cfg).into_iter().flat_map(|it| certain_directives(it, cfg, depth + 1)));
        }
        is_statement_start = token.is_punct(b';') || token.delimiter() == Some(Delimiter::Brace);
        body.bump();
    }
    found
}

/// The block of `if cfg!(feature = "name") { .. }`, if that holds. Any other option would be the host's.
fn taken_branch<'a>(mut statement: Cursor<'a>, cfg: &CfgSet) -> Option<Cursor<'a>> {
    let is_test = statement.eat_word("if") && statement.eat_word("cfg") && statement.eat("!");
    let predicate = statement.eat_group(Delimiter::Paren).filter(|_| is_test)?;
    let is_of_features = |token: &Token| matches!(token.word(), "" | "feature" | "all" | "any" | "not");
    let is_taken = predicate.rest().iter().all(is_of_features) && matches!(holds(predicate, cfg), Ok(true));
    statement.eat_group(Delimiter::Brace).filter(|_| is_taken)
}

fn may_return(tokens: &[Token]) -> bool {
    tokens.iter().any(|token| matches!(token.word(), "return" | "exit"))
}

fn main_body(mut script: Cursor) -> Option<Cursor> {
    while !(script.eat_word("fn") && script.word() == "main") {
        script.bump()?;
    }
    while script.delimiter() != Some(Delimiter::Brace) {
        script.bump()?;
    }
    Some(script.inside())
}

/// What follows `cargo:rustc-cfg=` in a string.
fn directive(token: &Token) -> Option<&'static str> {
    Some(literal::string(token)?.as_str().split_once(DIRECTIVE)?.1.trim_end())
}

/// `name` or `name="value"`. A value that is computed is left out.
fn option(text: &str) -> Option<CfgOption> {
    let (name, value) =
        text.split_once('=').map_or((text, None), |(name, value)| (name, Some(value.trim_matches('"'))));
    let is_word = !name.is_empty() && name.chars().all(|char| char.is_alphanumeric() || char == '_');
    is_word.then(|| (Name::new(name), value.filter(|value| !value.contains('{')).map(Name::new)))
}
