//! `cargo sysm init`: a first policy, written from what the workspace does today.
