//! The call graph, as a list of calls.

use serde::Serialize;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct CallGraph {
    pub calls: Vec<Call>,
}

impl CallGraph {
    pub fn shares(&self) -> Shares {
        let count = |resolution| self.calls.iter().filter(|call| call.resolution == resolution).count();
        Shares {
            exact: count(Resolution::Exact),
            dispatch: count(Resolution::Dispatch),
            guess: count(Resolution::Guess),
            unknown: count(Resolution::Unknown),
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
pub struct Call {
    pub file: String,
    /// The line of the callee's name.
    pub line: u32,
    pub caller: String,
    /// The callee's name as written.
    pub name: String,
    pub targets: Vec<String>,
    pub resolution: Resolution,
    /// Why it is a guess or unknown.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reason: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Resolution {
    Exact,
    /// Through a trait object, a type parameter or a closure value.
    Dispatch,
    /// The receiver's type is unknown, so the targets are every method that could fit.
    Guess,
    Unknown,
}

impl Resolution {
    pub fn name(self) -> &'static str {
        match self {
            Resolution::Exact => "exact",
            Resolution::Dispatch => "dispatch",
            Resolution::Guess => "guess",
            Resolution::Unknown => "unknown",
        }
    }
}

/// How many calls were resolved in each way.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Shares {
    pub exact: usize,
    pub dispatch: usize,
    pub guess: usize,
    pub unknown: usize,
}

impl Shares {
    pub fn kinds(self) -> [(&'static str, usize); 4] {
        [
            (Resolution::Exact.name(), self.exact),
            (Resolution::Dispatch.name(), self.dispatch),
            (Resolution::Guess.name(), self.guess),
            (Resolution::Unknown.name(), self.unknown),
        ]
    }

    pub fn total(self) -> usize {
        self.exact + self.dispatch + self.guess + self.unknown
    }

    /// The share of the total that so many calls are, to one decimal.
    pub fn percent(self, calls: usize) -> f64 {
        (1000.0 * calls as f64 / self.total().max(1) as f64).round() / 10.0
    }
}
