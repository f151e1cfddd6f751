//! What a program's runs show of one invariant.

use crate::extraction::judge::{Bearing, Event, Invariant};

pub struct Runs {
    /// By function: whether it was under way at a breach.
    pub is_broken: Vec<bool>,
    /// By function: whether it was under way at an event that the invariant watches.
    pub is_exercised: Vec<bool>,
    /// The shortest start of a run that breaks the invariant though it has entered only proved functions.
    pub refutation: Option<String>,
}

impl Runs {
    /// A proof may rest on what the sandbox's other functions do, so one that shares a run with a finding stands.
    pub fn judge(invariant: Invariant, traces: &[Vec<Event>], is_proved: &[bool]) -> Runs {
        let none = vec![false; is_proved.len()];
        let mut runs = Runs { is_broken: none.clone(), is_exercised: none, refutation: None };
        let mut shortest: Option<&[Event]> = None;
        for trace in traces {
            let (mut under_way, mut latest, mut are_all_proved) = (Vec::new(), None, true);
            for (at, ((what, subject), bearing)) in invariant.judge(trace.iter().copied()).enumerate() {
                let function = || subject[1..].parse::<usize>().expect("the guest logs a function's name");
                if what == "enter" {
                    under_way.push(function());
                    are_all_proved &= is_proved[function()];
                } else if what == "leave" {
                    // A panic may have skipped the ends of inner calls.
                    under_way.truncate(under_way.iter().rposition(|it| *it == function()).unwrap_or(0));
                    latest = Some(function());
                }
                // The guest sees a result just after the function has left.
                let seen = latest.filter(|_| under_way.is_empty());
                for &function in under_way.iter().chain(&seen).filter(|_| bearing != Bearing::Unwatched) {
                    runs.is_exercised[function] = true;
                    runs.is_broken[function] |= bearing == Bearing::Breaks;
                }
                if bearing == Bearing::Breaks && are_all_proved && shortest.is_none_or(|it| at + 1 < it.len()) {
                    shortest = Some(&trace[..=at]);
                }
            }
        }
        let written = |(what, subject): &Event| format!("{what}({subject})");
        runs.refutation = shortest.map(|events| events.iter().map(written).collect::<Vec<_>>().join(" "));
        runs
    }
}

#[cfg(test)]
mod tests {
    use super::{Invariant, Runs};
    use crate::extraction::judge::events;

    #[test]
    fn only_a_run_of_proved_functions_refutes() {
        let traces = [events("enter=f0 open= enter=f1 send=a leave=f1 close= leave=f0", false).collect()];
        let refutation = |is_proved| Runs::judge(Invariant::Closed, &traces, is_proved).refutation;
        assert_eq!(refutation(&[true, true]).as_deref(), Some("enter(f0) open() enter(f1) send(a)"));
        assert_eq!(refutation(&[false, true]), None);
        assert_eq!(refutation(&[true, false]), None);
    }
}
