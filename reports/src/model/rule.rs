//! The names that findings are reported under.

use super::Level;
use serde::{Deserialize, Serialize};
use std::{fmt, str::FromStr};

#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
pub enum Rule {
    ConfineAction,
    ConfineInterface,
    /// The policy's invariant of this name.
    Invariant(String),
    EqUnidentified,
    Unproved,
    InferredGuard,
    PolicyUnmatched,
    PolicyUnusedAllow,
    SurfaceWidened,
    PolicyWeakened,
}

const INVARIANT_PREFIX: &str = "invariant/";

impl Rule {
    /// Every rule whose name does not come from the policy.
    pub const FIXED: [Rule; 9] = [
        Rule::ConfineAction,
        Rule::ConfineInterface,
        Rule::EqUnidentified,
        Rule::Unproved,
        Rule::InferredGuard,
        Rule::PolicyUnmatched,
        Rule::PolicyUnusedAllow,
        Rule::SurfaceWidened,
        Rule::PolicyWeakened,
    ];

    pub fn default_level(&self) -> Level {
        match self {
            Rule::Unproved | Rule::InferredGuard | Rule::PolicyUnusedAllow => Level::Warning,
            _ => Level::Error,
        }
    }
}

impl fmt::Display for Rule {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(match self {
            Rule::ConfineAction => "confine/action",
            Rule::ConfineInterface => "confine/interface",
            Rule::Invariant(name) => return write!(out, "{INVARIANT_PREFIX}{name}"),
            Rule::EqUnidentified => "eq/unidentified",
            Rule::Unproved => "unproved",
            Rule::InferredGuard => "inferred/guard",
            Rule::PolicyUnmatched => "policy/unmatched",
            Rule::PolicyUnusedAllow => "policy/unused-allow",
            Rule::SurfaceWidened => "surface/widened",
            Rule::PolicyWeakened => "policy/weakened",
        })
    }
}

#[derive(Debug, thiserror::Error)]
#[error("there is no rule `{0}`")]
pub struct UnknownRule(pub String);

impl FromStr for Rule {
    type Err = UnknownRule;

    fn from_str(text: &str) -> Result<Rule, UnknownRule> {
        match text.strip_prefix(INVARIANT_PREFIX) {
            Some(name) if !name.is_empty() => Ok(Rule::Invariant(name.into())),
            _ => Rule::FIXED.into_iter().find(|rule| rule.to_string() == text).ok_or_else(|| UnknownRule(text.into())),
        }
    }
}

impl From<Rule> for String {
    fn from(rule: Rule) -> String {
        rule.to_string()
    }
}

impl TryFrom<String> for Rule {
    type Error = UnknownRule;

    fn try_from(text: String) -> Result<Rule, UnknownRule> {
        text.parse()
    }
}
