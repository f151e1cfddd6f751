//! What a build script's text tells of the `cfg`s that it would set. The script is never run.

use super::{CfgSet, Cursor, Delimiter, Token, Tokens, literal};
use sysm_calculus::Name;

const DIRECTIVE: &str = "rustc-cfg=";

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
        for (name, value) in unconditional_directives(Cursor::new(script)).into_iter().filter_map(option) {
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

/// The directives of the `println!` statements that stand directly in `main`, before anything that could return.
fn unconditional_directives(script: Cursor) -> Vec<&'static str> {
    let mut found = Vec::new();
    let Some(mut body) = main_body(script) else { return found };
    let mut is_statement_start = true;
    while let Some(token) = body.peek() {
        let tree = &body.rest()[..token.tree_len()];
        if tree.iter().any(|token| matches!(token.word(), "return" | "exit")) {
            break;
        }
        if is_statement_start && token.word() == "println" {
            found.extend(
                body.skipped().skipped().inside().peek().and_then(directive).filter(|text| !text.contains('{')),
            );
        }
        is_statement_start = token.is_punct(b';') || token.delimiter() == Some(Delimiter::Brace);
        body.bump();
    }
    found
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
