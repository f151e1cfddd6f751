//! What a `.sysm` file holds.

use crate::logic::Assertion;
use crate::{Comp, Module, Span};

/// Definitions, the threads that start with the program, and what is asserted of its traces.
#[derive(Clone, Debug, Default)]
pub struct Program {
    pub module: Module,
    pub threads: Vec<Comp>,
    pub assertions: Vec<Assertion>,
    /// The offset of each line after the first, if the program was read from text.
    pub(crate) line_starts: Vec<u32>,
}

impl Program {
    pub fn new(module: Module, threads: Vec<Comp>, assertions: Vec<Assertion>) -> Program {
        Program { module, threads, assertions, line_starts: Vec::new() }
    }

    pub(crate) fn line(&self, span: Span) -> Option<usize> {
        (!span.is_nowhere()).then(|| self.line_starts.partition_point(|start| *start <= span.start) + 1)
    }
}
