//! Inference, held against small programs.
