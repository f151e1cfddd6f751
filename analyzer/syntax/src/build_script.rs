//! What a build script's text tells of the `cfg`s that it would set. The script is never run.

use super::{CfgSet, Cursor, Delimiter, Token, Tokens, literal};
use sysm_calculus::Name;

const DIRECTIVE: &str = "rustc-cfg=";

const MAX_NESTING: usize = 8;

/// Options that the compiler sets, which a script's strings name only to test them.
const COMPILERS_OWN: [&str; 5] = ["debug_assertions", "doc", "test", "unix", "windows"];

impl CfgSet {
    /// Sets the options that a build script is sure to set, and gives those that it may set.
    pub fn follow_build_script(&mut self, script: &Tokens) -> Vec<(Name, Option<Name>)> {
        let mut decided = self.follow_aliases(Cursor::new(script));
        // Tauri's build libraries, and the scripts of its plugins, tell the two kinds of platform apart.
        if script.iter().any(|token| matches!(token.word(), "tauri_build" | "tauri_plugin" | "tauri_utils")) {
            let is_mobile = ["android", "ios"].iter().any(|&os| self.contains("target_os".into(), Some(os.into())));
            self.insert(if is_mobile { "mobile" } else { "desktop" }, None);
            decided.extend(["mobile", "desktop"].map(Name::new));
        }
        let certain = main_body(Cursor::new(script)).map(|body| self.certain_directives(body, 0));
        for (name, value) in certain.into_iter().flatten().filter_map(option) {
            self.insert(name.as_str(), value.map(Name::as_str));
        }
        let mut written: Vec<&str> = script.iter().filter_map(directive).collect();
        if written.iter().any(|text| text.is_empty() || text.starts_with('{')) {
            // The name is computed, most likely from another of the script's strings.
            let strings = script.iter().filter_map(literal::string).map(Name::as_str);
            written.extend(strings.filter(|text| !COMPILERS_OWN.contains(text) && !text.starts_with("target_")));
        }
        let possible = written.into_iter().filter_map(option);
        possible.filter(|&(name, value)| !decided.contains(&name) && !self.contains(name, value)).collect()
    }

    /// Evaluates each `cfg_aliases! { name: { predicate }, .. }`, and gives the names.
    fn follow_aliases(&mut self, script: Cursor) -> Vec<Name> {
        let mut decided = Vec::new();
        let mut cursor = main_body(script).unwrap_or(script);
        while !cursor.is_empty() {
            if !(cursor.eat_word("cfg_aliases") && cursor.eat("!")) {
                cursor.bump();
                continue;
            }
            for mut alias in cursor.inside().split_commas() {
                let Ok(name) = alias.ident() else { continue };
                let Ok(holds) = self.evaluate(alias.skipped().inside()) else { continue };
                if holds {
                    self.insert(name.name.as_str(), None);
                }
                decided.push(name.name);
            }
        }
        decided
    }

    /// The directives of the `println!` statements that stand directly in a block, or under a test of features that
    /// holds, before anything that could return.
    fn certain_directives(&self, mut body: Cursor, depth: usize) -> Vec<&'static str> {
        let mut found = Vec::new();
        let mut is_statement_start = true;
        while let Some(token) = body.peek() {
            let tree = &body.rest()[..token.tree_len()];
            if may_return(tree) {
                break;
            }
            if is_statement_start && token.word() == "println" {
                found.extend(
                    body.skipped().skipped().inside().peek().and_then(directive).filter(|text| !text.contains('{')),
                );
            } else if is_statement_start && depth < MAX_NESTING {
                found.extend(self.taken_branch(body).into_iter().flat_map(|it| self.certain_directives(it, depth + 1)));
            }
            is_statement_start = token.is_punct(b';') || token.delimiter() == Some(Delimiter::Brace);
            body.bump();
        }
        found
    }

    /// The block of `if cfg!(feature = "name") { .. }`, if that holds. Any other option would be the host's.
    fn taken_branch<'a>(&self, mut statement: Cursor<'a>) -> Option<Cursor<'a>> {
        let is_test = statement.eat_word("if") && statement.eat_word("cfg") && statement.eat("!");
        let predicate = statement.eat_group(Delimiter::Paren).filter(|_| is_test)?;
        let is_of_features = |token: &Token| matches!(token.word(), "" | "feature" | "all" | "any" | "not");
        let holds = predicate.rest().iter().all(is_of_features) && matches!(self.evaluate(predicate), Ok(true));
        statement.eat_group(Delimiter::Brace).filter(|_| holds)
    }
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
fn option(text: &str) -> Option<(Name, Option<Name>)> {
    let (name, value) =
        text.split_once('=').map_or((text, None), |(name, value)| (name, Some(value.trim_matches('"'))));
    let is_word = !name.is_empty() && name.chars().all(|char| char.is_alphanumeric() || char == '_');
    is_word.then(|| (Name::new(name), value.filter(|value| !value.contains('{')).map(Name::new)))
}
