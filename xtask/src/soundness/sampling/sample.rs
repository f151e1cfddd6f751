//! One generated program, as the kernel sees it and as the machine runs it.

use super::adversary::{Adversary, Cheat};
use super::confinement;
use super::dice::Dice;
use super::host::{self, Plan, Signature};
use super::invariant::{self, Monitor};
use super::world::World;
use std::sync::Arc;
use sysm_calculus::machine::{self, Limits};
use sysm_calculus::{Comp, DefId, Definition, Expr, Name, Program, text};
use sysm_kernel::{Judgment, Loaded, Meaning, Property, Theorem};
use sysm_monitors::{Actions, Definitions, Interpreter, solve};

pub const INVARIANT: Property = Property::Invariant(0);
pub const IDENTITY: Property = Property::Identity(0);

const LIMITS: Limits = Limits { steps: 1_500, actions: 30, states: 0 };

#[derive(Clone)]
pub struct Sample {
    pub monitor: Monitor,
    /// Its threads are the three [`Subject`]s, in order.
    program: Program,
    pub adversary: Arc<sysm_kernel::Adversary>,
    pub loads: bool,
    is_loaded_code_idle: bool,
}

/// What a thread runs.
#[derive(Clone, Copy)]
pub enum Subject {
    Main,
    UntrustedCode,
    /// Actions that break nothing themselves, and must not help or hinder another thread.
    Bystander,
}

#[derive(Default)]
pub struct Observed {
    /// The program, and a trace that breaks the invariant.
    pub breach: Option<String>,
    /// Whether some trace had an action that the invariant judges.
    pub exercised: bool,
}

/// The kernel sees `plugin` as any confined code and `loaded` as `known`. The machine runs what they really are.
impl Definitions for Sample {
    fn meaning(&self, def: DefId) -> Meaning {
        match (self.program.module.name(def).as_str(), self.program.module.get(def)) {
            ("plugin", _) => Meaning::Adversary(self.adversary.clone()),
            ("loaded", _) if self.is_loaded_code_idle => Meaning::Term(idle_code().into()),
            ("loaded", _) => Meaning::Loaded(Arc::new(Loaded {
                identity: IDENTITY,
                known: Some(self.def("known")),
                other_loaders: None,
            })),
            (_, Some(definition)) => Meaning::Term(definition.clone().into()),
            (_, None) => Meaning::Unseen(Name::new("it is external")),
        }
    }

    fn adversary(&self) -> Option<DefId> {
        Some(self.def("plugin"))
    }
}

impl Sample {
    pub fn generate(dice: &mut Dice) -> Sample {
        let monitor = invariant::generate(dice);
        let is_quiet = dice.percent(50);
        let loads = !is_quiet && dice.percent(40);
        let count = 2 + dice.below(4);
        let name = |at| if at + 1 == count { "main".into() } else { format!("f{at}") };
        let functions: Vec<_> = (0..count).map(|at| Signature::generate(dice, name(at))).collect();
        let listed: Vec<bool> = (0..count).map(|at| at + 1 < count && dice.percent(55)).collect();

        let mut source = host::LIBRARY.to_owned();
        for (at, is_interface) in listed.iter().copied().enumerate() {
            let plan = Plan {
                monitor: &monitor,
                functions: &functions,
                at,
                is_interface,
                is_quiet,
                loads: loads && at + 1 == count,
            };
            source += &host::definition(dice, &plan);
        }
        let known = dice.one_of(&["ret(0)", "act(c x)", "act(g x); act(a x); act(c x)", "act(a x)"]);
        source += &format!("def known = λx. comp({known})\n");
        source += "def loaded = λx. comp(if x = 0 then known x else { act(c); y ← act(g 9); act(a 8 y) })\n";
        source += "def plugin = λgiven. comp(untrusted_code given)\n";

        let cheat = dice.percent(10).then(|| dice.one_of(&[Cheat::Acts, Cheat::NamesPrivateCode]));
        let visible = functions.iter().zip(&listed).take(count - 1);
        let visible = visible.filter(|(_, is_listed)| **is_listed || cheat == Some(Cheat::NamesPrivateCode));
        let known: Vec<_> = visible.map(|(function, _)| function).collect();
        source += &Adversary { dice, known: known.clone(), cheat, scope: Vec::new(), room: 8 }.definition();
        // Its callbacks are part of the untrusted code, but Confine is not shown them, so they do not cheat.
        let known = if cheat.is_some() { Vec::new() } else { known };
        let start = Adversary { dice, known, cheat: None, scope: Vec::new(), room: 2 }.call(&functions[count - 1]);
        source += &format!("thread {start}\nthread untrusted_code same\nthread {}\n", bystander(&monitor));

        let program = text::parse(&source).unwrap_or_else(|error| panic!("{error} in\n{source}"));
        let (module, listed) = (&program.module, functions.iter().zip(listed).filter(|(_, is_listed)| *is_listed));
        let interface = listed.filter_map(|(function, _)| module.find(&function.name)).collect();
        let adversary = Arc::new(confinement::adversary(module, interface, dice.percent(60)));
        Sample { monitor, program, adversary, loads, is_loaded_code_idle: false }
    }

    pub fn def(&self, name: &str) -> DefId {
        self.program.module.find(name).expect("each sample defines it")
    }

    /// As an identity is checked: what is loaded is taken to load no more.
    pub fn loading_only(&self) -> Sample {
        Sample { is_loaded_code_idle: true, ..self.clone() }
    }

    /// Whether `main` would keep the invariant if the known code did nothing.
    pub fn keeps_without_known_code(&self) -> bool {
        let mut idle = self.clone();
        idle.program.module.define(self.def("known"), idle_code());
        let (interpreter, main) = (Interpreter::new(&idle, self.monitor.form(), INVARIANT), self.def("main"));
        let identified = |judgment: Judgment| (judgment.property == IDENTITY).then(|| Theorem::assume(judgment));
        solve(&interpreter, &[main]).is_ok_and(|solution| solution.rules(&identified).honest_thread(main).is_ok())
    }

    /// Runs the subject under this many schedules, beside a copy of itself or a bystander in some.
    pub fn observe(&self, subject: Subject, runs: usize, dice: &mut Dice) -> Observed {
        let thread = |subject: Subject| self.program.threads[subject as usize].clone();
        let with = |threads: Vec<Comp>| Program::new(self.program.module.clone(), threads, Vec::new());
        let programs = [vec![], vec![thread(Subject::Bystander)], vec![thread(subject)]];
        let programs = programs.map(|others| with([vec![thread(subject)], others].concat()));
        let (formula, judged) = (self.monitor.form().formula(&Actions::clone), invariant::judged(&self.monitor));
        let mut observed = Observed::default();
        for program in programs.iter().cycle().take(runs) {
            let trace = machine::run_with(program, &World(&self.monitor), &mut dice.0, LIMITS).trace;
            let mut actions = trace.events().into_iter().filter_map(|event| event.step.action());
            if !actions.any(|action| judged.iter().any(|set| set.contains(action))) {
                continue;
            }
            observed.exercised = true;
            if !machine::evaluate(&formula, &trace, &program.module).expect("the trace is short").holds {
                let formula = text::print_formula(&formula, &|def| program.module.name(def));
                let interface: Vec<_> = self.adversary.interface.iter().map(|def| program.module.name(*def)).collect();
                let (source, trace) = (text::print_program(program), trace.show(program));
                observed.breach = Some(format!("{source}\ninterface: {interface:?}\ninvariant: {formula}\n{trace}"));
                break;
            }
        }
        observed
    }
}

fn idle_code() -> Definition {
    Definition::function(vec![Name::new("x")], Comp::ret(Expr::UNIT))
}

fn bystander(monitor: &Monitor) -> String {
    let judged = invariant::judged(monitor);
    let is_harmless = |name: &&str| {
        !judged.iter().any(|set| invariant::named(&[name]).others.iter().any(|action| set.contains(*action)))
    };
    let acts: String =
        ["g", "b", "c", "g"].into_iter().filter(is_harmless).map(|name| format!("act({name} n); ")).collect();
    format!("{{ n ← any(0); {acts}ret() }}")
}
