//! Typed bodies to terms.
