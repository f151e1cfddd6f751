//! One thing that is wrong, the path to it, and the exceptions that set findings aside.

use super::{Location, Rule};
use serde::{Deserialize, Serialize};
use std::fmt;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Level {
    Error,
    Warning,
}

impl fmt::Display for Level {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(match self {
            Level::Error => "error",
            Level::Warning => "warning",
        })
    }
}

/// Texts are in rustc's style: lower case, no full stop, names in backticks.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Finding {
    pub rule: Rule,
    pub level: Level,
    /// One sentence that stands alone.
    pub message: String,
    /// The function it is reported in; empty for a finding about the policy.
    pub function: String,
    /// What tells it from others of its rule at the same place, such as the action or the invariant. It is part of
    /// the fingerprint, so it holds no line number.
    pub subject: String,
    pub location: Location,
    /// A few words under the marked source.
    pub label: Option<String>,
    /// From the function under obligation down to the action.
    pub trace: Vec<Step>,
    pub notes: Vec<String>,
    pub help: Option<String>,
    /// Set by [`Report::finish`](super::Report::finish).
    pub fingerprint: String,
}

impl Finding {
    /// A finding at its rule's default level. Set the other fields with `..Finding::new(...)`.
    pub fn new(rule: Rule, message: impl Into<String>, location: Location) -> Finding {
        Finding {
            level: rule.default_level(),
            rule,
            message: message.into(),
            function: String::new(),
            subject: String::new(),
            location,
            label: None,
            trace: Vec::new(),
            notes: Vec::new(),
            help: None,
            fingerprint: String::new(),
        }
    }
}

/// One point on a path, such as "calls `save`" or "`std::fs::write` performs `fs.write`".
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Step {
    /// The function whose body holds `location`.
    pub function: String,
    pub location: Location,
    pub message: String,
}

/// A `// sysm: allow(RULE) REASON` comment or an `[[allow]]` table.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Exception {
    pub rule: Rule,
    pub reason: String,
    pub location: Location,
    /// Whether it is a comment in the source.
    pub inline: bool,
}

/// A finding that an exception sets aside.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Allowed {
    pub finding: Finding,
    pub exception: Exception,
}
