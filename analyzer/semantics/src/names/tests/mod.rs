//! Tests of name resolution, on workspaces written as text.

mod impls;
mod macros;
mod paths;
mod patterns;
mod standard;

use super::*;
use sysm_syntax::{ast, lex_model, parse};

/// The one item that a pattern names.
fn item(items: &Items, pattern: &str) -> ItemId {
    match items.patterns().find(pattern)[..] {
        [Named::Item(item)] => item,
        ref other => panic!("`{pattern}` names {other:?}"),
    }
}

/// Checks what paths mean beside the function `here`. Each line is `PATH => DEFINING PATH`, with ` + REST` for
/// segments that are left over; a path that is not to resolve gives its error.
#[track_caller]
fn check(text: &str, expected: &str) {
    let items = Items::from_text(text);
    let scope = items[item(&items, "**::here")].scope();
    for (written, wanted) in expected.lines().filter_map(|line| line.trim().split_once(" => ")) {
        let ty = parse::ty(&lex_model(written), items.files.dialect(CrateId::STD)).unwrap();
        let ast::TypeKind::Path(ast::QPath { path, .. }) = ty.kind else { panic!("`{written}` is no path") };
        let resolve = |namespace| items.resolver().resolve(scope, &path, namespace);
        let found = match resolve(Namespace::Value).or_else(|_| resolve(Namespace::Type)) {
            Ok(target) => {
                path.names().skip(target.used).fold(items.path(target.item), |it, name| format!("{it} + {name}"))
            }
            Err(error) => error.to_string(),
        };
        assert_eq!(found, wanted, "for `{written}`");
    }
}

fn hole_reasons(text: &str) -> Vec<String> {
    let items = Items::from_text(text);
    items.holes(item(&items, "host")).iter().map(|hole| hole.reason.to_string()).collect()
}
