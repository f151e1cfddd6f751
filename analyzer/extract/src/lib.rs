//! Turns a Rust workspace into System M terms, from its sources alone.
//!
//! Data goes one way: workspace, syntax, names, types, terms. This crate is internal to `cargo-sysm`: no stable API.

pub mod catalogue;
pub mod lower;
pub mod names;
pub mod syntax;
pub mod types;
pub mod workspace;

/// The same list with no room to spare, for one that is kept. `shrink_to_fit` leaves it up to half empty.
fn fitted<T>(mut list: Vec<T>) -> Vec<T> {
    if list.len() == list.capacity() {
        return list;
    }
    let mut exact = Vec::with_capacity(list.len());
    exact.append(&mut list);
    exact
}
