//! Types, traits and inference.
