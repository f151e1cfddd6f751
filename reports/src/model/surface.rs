//! What each sandbox offers to untrusted code.

use super::{Location, Step};
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Surface {
    pub sandboxes: Vec<Sandbox>,
}

impl Surface {
    /// Sorts everything and drops repeats.
    pub fn finish(mut self) -> Surface {
        self.sandboxes.sort_by(|a, b| a.name.cmp(&b.name));
        for sandbox in &mut self.sandboxes {
            for interface in &mut sandbox.interfaces {
                interface.actions.sort_by(|a, b| a.action.cmp(&b.action));
                interface.actions.dedup_by(|a, b| a.action == b.action);
            }
            let interfaces = &mut sandbox.interfaces;
            interfaces.sort_by(|a, b| (&a.location, &a.name, &a.function).cmp(&(&b.location, &b.name, &b.function)));
            interfaces.dedup();
            sandbox.invocations.sort();
            sandbox.invocations.dedup();
        }
        self
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Sandbox {
    pub name: String,
    pub engine: Option<String>,
    pub interfaces: Vec<Interface>,
    pub invocations: Vec<Invocation>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Interface {
    /// What the guest sees, or the function's own name where the source shows no other.
    pub name: String,
    pub function: String,
    /// The same as in this function's obligations.
    pub location: Location,
    pub actions: Vec<Reach>,
    /// Why it may reach more than `actions`: one reason for each thing it reaches that could not be seen.
    pub unseen: Vec<String>,
    /// Whether the engine gives this by itself, with no host function.
    pub granted: bool,
}

impl Interface {
    pub fn action_names(&self) -> Vec<&str> {
        self.actions.iter().map(|reach| reach.action.as_str()).collect()
    }
}

/// An action that an interface function can reach.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Reach {
    pub action: String,
    /// A shortest way there. It may be empty.
    pub path: Vec<Step>,
}

/// A place where control passes to untrusted code.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Invocation {
    pub location: Location,
    pub function: String,
}
