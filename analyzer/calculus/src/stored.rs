//! Definitions as they are kept: with their outlines, and open or packed into about a tenth of the memory.

use crate::{Definition, outline::Outline};
use std::sync::Arc;

/// The most stack that packing or unpacking takes for each node, which may be a level of nesting.
const STACK_PER_NODE: usize = 2048;

/// A definition. It is cheap to clone.
#[derive(Clone, Debug)]
pub struct Term {
    pub outline: Arc<Outline>,
    stored: Stored,
}

#[derive(Clone, Debug)]
enum Stored {
    Open(Arc<Definition>),
    /// The bytes hold the numbers of names, and so mean nothing to another process.
    Packed(Arc<[u8]>),
}

impl Term {
    pub fn packed(self) -> Term {
        let buffer = Vec::with_capacity(8 * self.outline.nodes);
        let bytes = self.with_stack(|| postcard::to_extend(&*self.open(), buffer));
        Term { stored: Stored::Packed(bytes.expect("a vector takes any term").into()), ..self }
    }

    /// Each call unpacks a packed one anew.
    pub fn open(&self) -> Arc<Definition> {
        match &self.stored {
            Stored::Open(definition) => Arc::clone(definition),
            Stored::Packed(bytes) => {
                Arc::new(self.with_stack(|| postcard::from_bytes(bytes)).expect("only `packed` makes the bytes"))
            }
        }
    }

    fn with_stack<T>(&self, recurse: impl FnOnce() -> T) -> T {
        let needed = (256 << 10) + self.outline.nodes * STACK_PER_NODE;
        stacker::maybe_grow(needed, needed, recurse)
    }
}

impl From<Arc<Definition>> for Term {
    fn from(definition: Arc<Definition>) -> Term {
        Term { outline: Outline::of(&definition).into(), stored: Stored::Open(definition) }
    }
}

impl From<Definition> for Term {
    fn from(definition: Definition) -> Term {
        Arc::new(definition).into()
    }
}

#[cfg(test)]
mod tests {
    use crate::{Definition, Expr, Name, Term};

    #[test]
    fn a_deep_term_comes_back_the_same_on_another_thread() {
        let variable = Name::new("x");
        let body = (0..500).fold(Expr::Var(variable), |inner, at| inner.field(Name::index(at)));
        let open = Term::from(Definition { type_params: Vec::new(), params: vec![variable], body });
        let packed = open.clone().packed();
        assert_eq!(std::thread::spawn(move || packed.open()).join().unwrap(), open.open());
    }
}
