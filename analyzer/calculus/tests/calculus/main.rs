//! Tests of the text form, the machine and assertions, in one binary.

mod assertions;
mod machine;
mod parsing;
mod programs;
mod round_trip;

use sysm_calculus::{Program, text};

#[track_caller]
fn program(source: &str) -> Program {
    text::parse(source).unwrap_or_else(|error| panic!("{error} in\n{source}"))
}
