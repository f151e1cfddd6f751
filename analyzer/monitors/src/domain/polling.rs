//! What is known of a future that waits while other code runs on its thread.
//!
//! The rest of such a future is not typed from where it waits. It is covered by running the future in one piece, which
//! is right only if the other code leaves things no worse than it found them.
//!
//! ```ignore
//! join!(async { check()?; pause().await; write() }, async { revoke() });  // the second disturbs the first
//! ```

use super::{
    monitor::Polarity,
    state::State,
    value::{Access, SymKind},
};
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher, Hash};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Polling {
    /// No future waits.
    #[default]
    Alone,
    /// A future is being run up to a wait, and the monitor has seen nothing of it yet.
    Starting,
    /// The same, once the monitor has seen a step of it.
    Started,
    /// A future waits. Unless nothing in it can fail, this is how it left things.
    Waiting(Option<Standing>),
    /// Something that the waiting future may rely on has been revoked.
    Disturbed,
    /// A future goes on after it was disturbed.
    Resumed,
}

/// As much of a state as a waiting future can rely on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Standing {
    row: usize,
    /// How many things are open, and a hash of which.
    open: (usize, u64),
    /// A hash of where secrets lie, or of what has been overwritten if a guard has vouched for what a cell holds.
    memory: u64,
}

impl Polling {
    pub fn waits(self) -> bool {
        matches!(self, Polling::Waiting(_) | Polling::Disturbed)
    }

    /// After a step that the monitor sees.
    pub fn after_step(self, revokes: bool) -> Polling {
        match self {
            Polling::Starting => Polling::Started,
            Polling::Waiting(Some(_)) if revokes => Polling::Disturbed,
            other => other,
        }
    }
}

impl State {
    /// Notes that a future waits from here on, unless one does already.
    pub fn start_waiting(&mut self, polarity: Polarity, may_fail: bool) {
        if !matches!(self.monitor.polling, Polling::Waiting(Some(_)) | Polling::Disturbed) {
            self.monitor.polling = Polling::Waiting(may_fail.then(|| self.standing(polarity)));
        }
    }

    pub fn is_disturbed(&self, polarity: Polarity) -> bool {
        let Polling::Waiting(Some(then)) = self.monitor.polling else {
            return self.monitor.polling == Polling::Disturbed;
        };
        let now = self.standing(polarity);
        now.row != then.row
            || now.open.0 >= then.open.0 && now.open != then.open
            || then.memory != 0 && now.memory != then.memory
    }

    fn standing(&self, polarity: Polarity) -> Standing {
        let (monitor, memory) = (&self.monitor, &self.memory);
        if polarity == Polarity::Must {
            let has_cell = monitor.subjects.iter().any(|it| matches!(it.kind(), SymKind::Part(_, Access::Content)));
            let memory = if has_cell { digest(&memory.clobbered) } else { 0 };
            return Standing { row: monitor.row, open: (0, 0), memory };
        }
        let stored = memory.stored();
        let shared = stored.filter(|(place, it)| !matches!(place.kind(), SymKind::Cell(_)) && self.holds_secret(it));
        let secrets = (Vec::from_iter(shared.map(|(place, _)| place)), &self.tainted, &monitor.secret_fields);
        let unnamed = [monitor.holds_without_subject, monitor.holds_for_all, monitor.inherited];
        let open = monitor.subjects.len() + unnamed.into_iter().filter(|is_open| *is_open).count();
        Standing { row: monitor.row, open: (open, digest((&monitor.subjects, unnamed))), memory: digest(secrets) }
    }
}

/// Never 0. It stands in for values, which a monitor's state cannot hold across calls.
fn digest(value: impl Hash) -> u64 {
    BuildHasherDefault::<DefaultHasher>::default().hash_one(value) | 1
}
