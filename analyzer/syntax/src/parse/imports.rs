//! Flattens a `use` tree into its leaves.
//!
//! ```ignore
//! use std::{fs, io::*};
//! // is read as `use std::fs;` and `use std::io::*;`
//! ```

use crate::{ast::*, limits, tokens::*};
use sysm_calculus::ensure_sufficient_stack;

pub(super) fn read(tree: Cursor) -> Result<Vec<Import>, SyntaxError> {
    let mut imports = Vec::new();
    read_tree(tree, Path { root: PathRoot::Relative, segments: Vec::new(), loc: tree.here() }, &mut imports)?;
    Ok(imports)
}

fn read_tree(mut cursor: Cursor, mut path: Path, imports: &mut Vec<Import>) -> Result<(), SyntaxError> {
    path.loc = cursor.here();
    if cursor.eat("::") {
        path.root = PathRoot::Global;
    }
    loop {
        if cursor.eat("*") {
            imports.push(Import { path, kind: ImportKind::Glob });
            break;
        }
        if let Some(branches) = cursor.eat_group(Delimiter::Brace) {
            for branch in branches.split_commas() {
                ensure_sufficient_stack(|| read_tree(branch, path.clone(), imports))?;
            }
            break;
        }
        if path.segments.len() > limits::BRACKET_DEPTH {
            return Err(cursor.expected(&format!("a path within the limit of {} names", limits::BRACKET_DEPTH)));
        }
        cursor.path_segments(&mut path)?;
        if !cursor.eat("::") {
            imports.push(leaf(&mut cursor, path)?);
            break;
        }
    }
    if cursor.is_empty() { Ok(()) } else { Err(cursor.expected("`;`")) }
}

fn leaf(cursor: &mut Cursor, mut path: Path) -> Result<Import, SyntaxError> {
    let has_prefix = path.segments.len() > 1 || path.root != PathRoot::Relative;
    let only_types = has_prefix && path.segments.pop_if(|last| last.ident.name == "self").is_some();
    let binding = match path.segments.last() {
        _ if cursor.eat_word("as") => cursor.ident()?,
        Some(last) => last.ident,
        None => return Err(cursor.expected("`as`")),
    };
    Ok(Import { path, kind: ImportKind::Single { binding, only_types } })
}
