//! Internal to `cargo-sysm`: no stable API.
