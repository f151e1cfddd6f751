//! What well-known libraries do.
