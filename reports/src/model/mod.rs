//! The data that the checker fills in. Any string may come from the checked project, so each format escapes it.

mod explanation;
mod finding;
pub(crate) mod fingerprint;
mod graph;
mod location;
mod report;
mod rule;
mod surface;

pub use explanation::{Argument, Derivation, Explanation};
pub use finding::{Allowed, Exception, Finding, Level, Step};
pub use graph::{Call, CallGraph, Resolution, Shares};
pub use location::{Location, Origin};
pub use report::{Assumption, Invariant, Obligation, Report, Tally, Verdict};
pub use rule::{Rule, UnknownRule};
pub use surface::{Interface, Invocation, Reach, Sandbox, Surface};
