//! Functions as System M terms, in the text form that `cargo sysm run` reads.

use crate::Error;
use indexmap::IndexSet;
use sysm_calculus::{DefId, text};
use sysm_extract::lower::{DefKind, Mentioned, Program};
use sysm_extract::resolve;

/// Each function that the pattern names, followed by its closures and `async` blocks. What they call is external.
pub fn terms(program: &Program, pattern: &str) -> Result<String, Error> {
    let mut functions = resolve::functions(&program.types, pattern).map_err(Error::Query)?;
    functions.sort_by_cached_key(|&function| program.types.function_name(function));
    let mut defs: IndexSet<DefId> = IndexSet::new();
    for function in functions {
        let mut next = defs.len();
        defs.insert(program.root(function));
        while let Some(&def) = defs.get_index(next) {
            next += 1;
            for mention in &program.notes(def).mentions {
                if let Mentioned::Code(code) | Mentioned::Call { callee: code, .. } = mention.what
                    && matches!(program.info(code).kind, DefKind::Closure | DefKind::AsyncBlock)
                    && program.info(code).item == Some(function)
                {
                    defs.insert(code);
                }
            }
        }
    }
    let definitions = Vec::from_iter(defs.iter().map(|&def| (def, program.definition(def))));
    Ok(text::print_definitions(definitions.iter().map(|(def, it)| (*def, &**it)), &|def| program.label(def)))
}
