//! The abstract domain: what is known at one point of a definition, and how two such states are joined and widened.

mod cells;
mod derived;
mod flags;
mod garbage;
mod join;
mod lists;
mod memory;
mod monitor;
mod polling;
mod seed;
mod state;
mod taint;
mod value;
mod widen;

pub use cells::{shared_cells, sharing_reason};
pub use derived::Function;
pub use join::merge;
pub use lists::vouched_paths;
pub use monitor::{MonitorState, Polarity};
pub use polling::Polling;
pub use seed::Seed;
pub use state::{Fact, Outcome, State};
pub use taint::{sources, with_ancestors};
pub use value::{Access, Head, Sym, SymKind, Symbols, insert_sorted};
pub use widen::{LoopHead, Widening};
