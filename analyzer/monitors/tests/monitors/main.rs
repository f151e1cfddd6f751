//! Tests of the monitors and the kernel on small programs, in one binary.

mod agreement;
mod refusals;
mod rules;

use std::sync::Arc;
use sysm_calculus::{Action, DefId, Module, Name, Program, text};
use sysm_kernel::{Adversary, Loaded, Meaning, Property};
use sysm_monitors::{Actions, Definitions};

const INVARIANT: Property = Property::Invariant(0);
const IDENTITY: Property = Property::Identity(0);

#[track_caller]
fn program(source: &str) -> Program {
    text::parse(source).unwrap_or_else(|error| panic!("{error} in\n{source}"))
}

fn set(name: &str) -> Actions {
    Actions::from_iter([Action::Named(Name::new(name))])
}

/// `plugin` is any code confined to the definitions whose names start with `api`, and `loaded` is `known`.
struct Terms<'m>(&'m Module);

impl Definitions for Terms<'_> {
    fn meaning(&self, def: DefId) -> Meaning {
        let all = self.0.definitions().map(|(def, _)| def);
        let interface = all.filter(|def| self.0.name(*def).as_str().starts_with("api")).collect();
        match self.0.name(def).as_str() {
            "plugin" => Meaning::Adversary(Arc::new(Adversary { interface, is_read: true, ..Adversary::default() })),
            "loaded" => Meaning::Loaded(Arc::new(Loaded {
                identity: IDENTITY,
                known: self.0.find("known"),
                other_loaders: None,
            })),
            _ => Meaning::Term(self.0.get(def).unwrap().clone().into()),
        }
    }

    fn adversary(&self) -> Option<DefId> {
        self.0.find("plugin")
    }
}
