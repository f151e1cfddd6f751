//! Tests of the syntax layer. Each gives source text and the expected outcome as text.

mod derives;
mod engines;
mod limits;
mod macros;
mod models;
mod parsing;
mod single_file;
mod sketch;
mod sources;

use super::ast::Item;
use super::{CfgSet, Edition, MacroHost, SyntaxError, parse};
use single_file::SingleFileHost;

fn host(edition: Edition) -> SingleFileHost {
    let mut cfg = CfgSet::default();
    cfg.insert("unix", None);
    cfg.insert("feature", Some("on"));
    cfg.open.insert(("probed".into(), None));
    SingleFileHost::new(edition, cfg)
}

/// The error as `line:column: message`.
fn describe(error: &SyntaxError, host: &SingleFileHost) -> String {
    let position = host.sources().file(error.loc.site.file).map(|file| file.position(error.loc.site.start));
    position.map_or_else(|| error.to_string(), |at| format!("{}:{}: {error}", at.line, at.column))
}

fn items(text: &str, host: &SingleFileHost) -> Vec<Item> {
    parse::module(&host.lex(text), host.dialect()).items
}

/// The text with its macros expanded and without spaces, or the error.
fn expansion_in(edition: Edition, text: &str) -> String {
    let host = host(edition);
    match host.expand_all(&host.lex(text)) {
        Ok(tokens) => tokens.to_string().replace(' ', ""),
        Err(error) => describe(&error, &host),
    }
}

/// The sketch of statements after their macros are expanded, or the error.
fn sketch_in(edition: Edition, text: &str) -> String {
    let host = host(edition);
    match host.expand_all(&host.lex(text)).and_then(|tokens| parse::stmts(&tokens, host.dialect())) {
        Ok(stmts) => sketch::stmts(&stmts),
        Err(error) => describe(&error, &host),
    }
}

#[track_caller]
fn check_sketch(text: &str, expected: &str) {
    assert_eq!(sketch_in(Edition::E2021, text), expected);
}

/// Every syntax error in a file, however deep.
fn errors_in(edition: Edition, text: &str) -> Vec<String> {
    let host = host(edition);
    let mut faults: Vec<_> =
        items(text, &host).iter().flat_map(Item::syntax_errors).map(|it| describe(&it, &host)).collect();
    faults.dedup();
    faults
}
