//! Definitions as they are kept: open, or packed into about a tenth of the memory.

use crate::Definition;
use std::sync::Arc;

/// The most stack that packing or unpacking takes for each byte, which may be a level of nesting.
const STACK_PER_BYTE: usize = 256;

/// A definition. It is cheap to clone.
#[derive(Clone, Debug)]
pub struct Term(Form);

#[derive(Clone, Debug)]
enum Form {
    Open(Arc<Definition>),
    /// The bytes hold the numbers of names, and so mean nothing to another process.
    Packed(Arc<[u8]>),
}

impl Term {
    /// `nodes` is how many expressions and computations it has.
    pub fn packed(definition: &Definition, nodes: usize) -> Term {
        let bytes = with_stack(8 * nodes, || postcard::to_extend(definition, Vec::with_capacity(8 * nodes)));
        Term(Form::Packed(bytes.expect("a vector takes any term").into()))
    }

    /// Each call unpacks a packed one anew.
    pub fn open(&self) -> Arc<Definition> {
        match &self.0 {
            Form::Open(definition) => Arc::clone(definition),
            Form::Packed(bytes) => Arc::new(
                with_stack(bytes.len(), || postcard::from_bytes(bytes)).expect("only `packed` makes the bytes"),
            ),
        }
    }

    /// What only its clones share with it, as long as one of them lives.
    pub fn address(&self) -> usize {
        match &self.0 {
            Form::Open(definition) => Arc::as_ptr(definition).addr(),
            Form::Packed(bytes) => bytes.as_ptr().addr(),
        }
    }
}

fn with_stack<T>(bytes: usize, recurse: impl FnOnce() -> T) -> T {
    let needed = (64 << 10) + bytes * STACK_PER_BYTE;
    stacker::maybe_grow(needed, needed, recurse)
}

impl From<Arc<Definition>> for Term {
    fn from(definition: Arc<Definition>) -> Term {
        Term(Form::Open(definition))
    }
}

impl From<Definition> for Term {
    fn from(definition: Definition) -> Term {
        Arc::new(definition).into()
    }
}
