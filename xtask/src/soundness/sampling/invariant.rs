//! Random invariants. Programs use `a` for what is judged, `g` for what guards, opens or is secret, `c` for what
//! closes or revokes, and `b` for a guard of every subject. Unseen code may perform `net`.

use super::dice::Dice;
use sysm_calculus::{Action, Builtin, Name};
use sysm_monitors::forms::{Between, Identified, Needs, Never, Secret, States};
use sysm_monitors::{Actions, Form};

/// The generators write different programs for each form.
#[derive(Clone)]
pub enum Monitor {
    Never(Never),
    Between(Between),
    Needs(Needs),
    Secret(Secret),
    States(States),
}

impl Monitor {
    pub fn form(&self) -> &dyn Form {
        match self {
            Monitor::Never(form) => form,
            Monitor::Between(form) => form,
            Monitor::Needs(form) => form,
            Monitor::Secret(form) => form,
            Monitor::States(form) => form,
        }
    }
}

pub fn named(names: &[&str]) -> Actions {
    names.iter().map(|name| Builtin::named(name).map_or(Action::Named(Name::new(name)), Action::from)).collect()
}

pub fn generate(dice: &mut Dice) -> Monitor {
    let form = dice.below(12);
    // Now and then one action has two parts to play.
    let mut set = |usual: &str| match dice.below(16) {
        0 => named(&[usual, dice.one_of(&["a", "g", "c"])]),
        1 => named(&[usual, "net"]),
        _ => named(&[usual]),
    };
    let (action, guard, close) = (set("a"), set("g"), set("c"));
    match form {
        0 => Monitor::Never(Never(action)),
        1 | 2 => Monitor::Between(Between { action, open: guard, close }),
        3..=7 => {
            let until = if dice.percent(40) { close } else { Actions::default() };
            Monitor::Needs(Needs { action, guard, blanket: named(&["b"]), until, same: form > 3, ..Needs::default() })
        }
        8..=10 => Monitor::Secret(Secret {
            source: named(&["g"]),
            sink: named(&["a", "net", "untrusted"]),
            ..Secret::default()
        }),
        _ => Monitor::States(table(dice, vec![guard, action, close])),
    }
}

/// Open, use and close, with a few more transitions.
fn table(dice: &mut Dice, columns: Vec<Actions>) -> States {
    let mut steps = vec![(0, 0, 1), (1, 1, 1), (1, 2, 0)];
    for _ in 0..dice.below(7) {
        let step = (dice.below(3), dice.below(3), dice.below(3));
        if !steps.iter().any(|known| (known.0, known.1) == (step.0, step.1)) {
            steps.push(step);
        }
    }
    States { names: Vec::new(), start: 0, columns, transitions: steps }
}

/// Only what `verify` or a digest vouched for is loaded.
pub fn identity(same: bool) -> Identified {
    let (action, guard) = (named(&["load"]), named(&["verified"]));
    Identified(Needs { action, guard, same, ..Needs::default() })
}

/// The actions at which a trace can break it.
pub fn judged(monitor: &Monitor) -> Vec<&Actions> {
    match monitor {
        Monitor::Never(Never(action))
        | Monitor::Between(Between { action, .. })
        | Monitor::Needs(Needs { action, .. }) => vec![action],
        Monitor::Secret(Secret { sink, .. }) => vec![sink],
        Monitor::States(table) => table.columns.iter().collect(),
    }
}
