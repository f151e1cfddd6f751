//! Asks the kernel about generated programs, and holds each answer against the machine.

mod adversary;
mod confinement;
mod dice;
mod host;
mod invariant;
mod sample;
mod world;

use dice::Dice;
use sample::{IDENTITY, INVARIANT, Sample, Subject};
use std::{collections::BTreeMap, fmt};
use sysm_kernel::{self as kernel, Judgment, Theorem};
use sysm_monitors::{Interpreter, Solution, solve};

/// Traces for each program that is proved, and for each that only a weakened rule would prove.
const RUNS: usize = 18;
const RUNS_IF_REFUSED: usize = 6;

/// The rule that a proof ends in.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Claim {
    Honest,
    Confine,
    Eq,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Premise {
    NoAction,
    OnlyTheInterface,
    HandingOver,
    InterfaceKeeps,
    AnyOrder,
    KnownCodeKeeps,
    Identified,
    SameValue,
}

impl Claim {
    pub const ALL: [Claim; 3] = [Claim::Honest, Claim::Confine, Claim::Eq];
}

impl Premise {
    pub const ALL: [Premise; 8] = [
        Premise::NoAction,
        Premise::OnlyTheInterface,
        Premise::HandingOver,
        Premise::InterfaceKeeps,
        Premise::AnyOrder,
        Premise::KnownCodeKeeps,
        Premise::Identified,
        Premise::SameValue,
    ];

    fn description(self) -> &'static str {
        match self {
            Premise::NoAction => "Confine: the code performs no action",
            Premise::OnlyTheInterface => "Confine: it names only the interface",
            Premise::HandingOver => "Confine: what is handed over is interface",
            Premise::InterfaceKeeps => "Confine: the interface keeps the invariant",
            Premise::AnyOrder => "Confine: it does so in any order of calls",
            Premise::KnownCodeKeeps => "Eq: the known code has the type",
            Premise::Identified => "Eq: the code was identified",
            Premise::SameValue => "Eq: it is the very value identified",
        }
    }
}

#[derive(Clone, Copy, Default)]
pub struct Counts {
    pub asked: u64,
    pub proved: u64,
    /// Those proved whose traces had an action that the invariant judges.
    pub exercised: u64,
}

#[derive(Default)]
pub struct Tally {
    programs: u64,
    pub claims: BTreeMap<Claim, Counts>,
    /// For each premise, how many programs lack only that one and have a trace that breaks the invariant.
    pub needed: BTreeMap<Premise, u64>,
    /// By seed: the program and the trace.
    pub unsound: BTreeMap<u64, String>,
}

/// What the kernel said of a claim.
enum Answer {
    Proved,
    /// The rule without this premise would prove it.
    Lacks(Premise),
    Refused,
}

impl Tally {
    pub fn of(seeds: impl IntoIterator<Item = u64>) -> Tally {
        let mut tally = Tally::default();
        seeds.into_iter().for_each(|seed| tally.try_seed(seed));
        tally
    }

    pub fn plus(mut self, other: Tally) -> Tally {
        self.programs += other.programs;
        for (claim, more) in other.claims {
            let counts = self.claims.entry(claim).or_default();
            counts.asked += more.asked;
            counts.proved += more.proved;
            counts.exercised += more.exercised;
        }
        other.needed.into_iter().for_each(|(premise, more)| *self.needed.entry(premise).or_default() += more);
        self.unsound.extend(other.unsound);
        self
    }

    fn try_seed(&mut self, seed: u64) {
        let mut dice = Dice(fastrand::Rng::with_seed(seed));
        let sample = Sample::generate(&mut dice);
        self.programs += 1;
        for (claim, answer) in answers(&sample, seed % 2 == 1) {
            let subject = if claim == Claim::Confine { Subject::UntrustedCode } else { Subject::Main };
            let counts = self.claims.entry(claim).or_default();
            counts.asked += 1;
            match answer {
                Answer::Proved => {
                    let observed = sample.observe(subject, RUNS, &mut dice);
                    counts.proved += 1;
                    counts.exercised += u64::from(observed.exercised);
                    self.unsound.extend(observed.breach.map(|breach| (seed, format!("{breach}proved by {claim:?}\n"))));
                }
                Answer::Lacks(premise) if sample.observe(subject, RUNS_IF_REFUSED, &mut dice).breach.is_some() => {
                    *self.needed.entry(premise).or_default() += 1;
                }
                Answer::Lacks(_) | Answer::Refused => {}
            }
        }
    }
}

fn answers(sample: &Sample, is_shallow: bool) -> Vec<(Claim, Answer)> {
    let interpreter = Interpreter::new(sample, sample.monitor.form(), INVARIANT);
    let interpreter = if is_shallow { interpreter.shallow() } else { interpreter };
    let (plugin, main) = (sample.def("plugin"), sample.def("main"));
    let roots = [sample.adversary.interface.as_slice(), &[plugin, main]].concat();
    let solution = solve(&interpreter, &roots).expect("the kernel accepts what the search found");
    let rules = solution.rules(&|_| None);
    let confined = match rules.honest_thread(plugin).map(|theorem| Theorem::assumptions([&theorem])).as_deref() {
        Ok([]) => Answer::Proved,
        Ok([only]) => match only.claim {
            kernel::Claim::PerformsNoAction(_) => Answer::Lacks(Premise::NoAction),
            kernel::Claim::NamesOnlyInterface(_) => Answer::Lacks(Premise::OnlyTheInterface),
            _ => Answer::Lacks(Premise::HandingOver),
        },
        Ok(_) => Answer::Refused,
        Err(_) if sample.adversary.interface.iter().all(|it| rules.honest_thread(*it).is_ok()) => {
            Answer::Lacks(Premise::AnyOrder)
        }
        Err(_) => Answer::Lacks(Premise::InterfaceKeeps),
    };
    let trusted = match rules.honest_thread(main) {
        Ok(theorem) => (Claim::Honest, outright(&theorem)),
        Err(_) if sample.loads => (Claim::Eq, eq(sample, &solution)),
        Err(_) => (Claim::Honest, Answer::Refused),
    };
    vec![(Claim::Confine, confined), trusted]
}

fn outright(theorem: &Theorem) -> Answer {
    // That only the known code passes the check is true of each sample.
    if Theorem::assumptions([theorem]).iter().all(|it| matches!(it.claim, kernel::Claim::IsKnown(_))) {
        Answer::Proved
    } else {
        Answer::Refused
    }
}

fn eq(sample: &Sample, solution: &Solution<'_>) -> Answer {
    let main = sample.def("main");
    let identity = |same| {
        let (form, loader) = (invariant::identity(same), sample.loading_only());
        solve(&Interpreter::new(&loader, &form, IDENTITY), &[main]).ok()?.rules(&|_| None).honest_thread(main).ok()
    };
    let assumed = |judgment: Judgment| (judgment.property == IDENTITY).then(|| Theorem::assume(judgment));
    match (solution.rules(&assumed).honest_thread(main), identity(true), identity(false)) {
        (Ok(_), Some(identified), _) => match solution.rules(&|_| Some(identified.clone())).honest_thread(main) {
            Ok(theorem) => outright(&theorem),
            Err(_) => Answer::Refused,
        },
        (Ok(_), None, Some(_)) => Answer::Lacks(Premise::SameValue),
        (Ok(_), None, None) => Answer::Lacks(Premise::Identified),
        (Err(_), Some(_), _) if sample.keeps_without_known_code() => Answer::Lacks(Premise::KnownCodeKeeps),
        _ => Answer::Refused,
    }
}

impl fmt::Display for Tally {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some((seed, breach)) = self.unsound.iter().min_by_key(|(_, breach)| breach.len()) {
            writeln!(out, "The smallest unsound program has seed {seed}:\n\n{breach}")?;
            writeln!(out, "Unsound seeds: {:?}\n", self.unsound.keys())?;
        }
        writeln!(out, "{} programs\n\nrule        asked   proved   of those, exercised", self.programs)?;
        for claim in Claim::ALL {
            let Counts { asked, proved, exercised } = self.claims.get(&claim).copied().unwrap_or_default();
            writeln!(out, "{:<8} {asked:>8} {proved:>8} {exercised:>21}", format!("{claim:?}"))?;
        }
        writeln!(out, "\n{:<44} programs that break the rule without it", "premise")?;
        for premise in Premise::ALL {
            writeln!(out, "{:<44} {}", premise.description(), self.needed.get(&premise).unwrap_or(&0))?;
        }
        writeln!(out, "\n{} proofs broken by a trace", self.unsound.len())
    }
}
