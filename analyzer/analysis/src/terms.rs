//! Functions as System M terms, in the text form that `cargo sysm run` reads.

use crate::Error;
use sysm_calculus::{text, walk::reachable};
use sysm_extract::lower::Program;
use sysm_extract::resolve;

/// Each function that the pattern names, followed by its closures and `async` blocks. What they call is external.
pub fn terms(program: &Program, pattern: &str) -> Result<String, Error> {
    let mut functions = resolve::functions(&program.types, pattern).map_err(Error::Query)?;
    functions.sort_by_cached_key(|&function| program.types.function_name(function));
    let defs = functions.iter().flat_map(|&it| reachable([program.defs.root(it)], |def| program.closures_in(def)));
    let definitions = Vec::from_iter(defs.map(|def| (def, program.definition(def))));
    Ok(text::print_definitions(definitions.iter().map(|(def, it)| (*def, &**it)), &|def| program.defs.label(def)))
}
