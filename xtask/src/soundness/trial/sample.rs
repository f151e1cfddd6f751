//! One generated program, as the kernel sees it and as the machine runs it.

use super::adversary::{Adversary, Cheat};
use super::dice::Dice;
use super::host::{self, Plan, Signature};
use super::invariant;
use super::world::World;
use sysm_calculus::kernel::{Definitions, Kernel, Meaning, Monitor};
use sysm_calculus::machine::{self, Limits};
use sysm_calculus::{Comp, DefId, Definition, Expr, Name, Program, logic, search, text};

const LIMITS: Limits = Limits { steps: 1_500, actions: 30, states: 0 };

#[derive(Clone)]
pub struct Sample {
    pub monitor: Monitor,
    /// Its threads are the three [`Subject`]s, in order.
    program: Program,
    pub interface: Vec<DefId>,
    pub cheat: Option<Cheat>,
    /// Whether the interface lists each function that trusted code may hand over.
    pub is_closed: bool,
    pub loads: bool,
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
            ("plugin", _) => Meaning::Adversary(self.interface.as_slice().into()),
            ("loaded", _) => Meaning::Identified(self.def("known")),
            (_, Some(definition)) => Meaning::Term(definition.clone()),
            (_, None) => Meaning::Unknown(Name::new("it is external")),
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
        let mut sample = Sample { monitor, program, interface: Vec::new(), cheat, is_closed: true, loads };
        let listed = functions.iter().zip(listed).filter(|(_, is_listed)| *is_listed);
        sample.interface = listed.map(|(function, _)| sample.def(&function.name)).collect();
        let makers = [sample.interface.as_slice(), &[sample.def("main")]].concat();
        let mut handed = Kernel::new(&sample, sample.monitor.clone()).handed_over(&makers);
        handed.retain(|def| !sample.interface.contains(def));
        sample.is_closed = handed.is_empty() || dice.percent(60);
        if sample.is_closed {
            sample.interface.extend(handed);
        }
        sample
    }

    pub fn def(&self, name: &str) -> DefId {
        self.program.module.find(name).expect("each sample defines it")
    }

    /// Whether `main` would keep the invariant if the known code did nothing.
    pub fn keeps_without_known_code(&self) -> bool {
        let mut idle = self.clone();
        idle.program
            .module
            .define(self.def("known"), Definition::function(vec![Name::new("x")], Comp::ret(Expr::UNIT)));
        let (kernel, main) = (Kernel::new(&idle, self.monitor.clone()), self.def("main"));
        search::prove(&kernel, &[main]).is_ok_and(|proof| proof.honest(main, &|_| false).is_ok())
    }

    /// Runs the subject under this many schedules, beside a copy of itself or a bystander in some.
    pub fn observe(&self, subject: Subject, runs: usize, dice: &mut Dice) -> Observed {
        let thread = |subject: Subject| self.program.threads[subject as usize].clone();
        let with = |threads: Vec<Comp>| Program::new(self.program.module.clone(), threads, Vec::new());
        let programs = [vec![], vec![thread(Subject::Bystander)], vec![thread(subject)]];
        let programs = programs.map(|others| with([vec![thread(subject)], others].concat()));
        let (formula, judged) = (logic::formula(&self.monitor), invariant::judged(&self.monitor));
        let mut observed = Observed::default();
        for program in programs.iter().cycle().take(runs) {
            let trace = machine::run_with(program, &World(&self.monitor), &mut dice.0, LIMITS).trace;
            let mut actions = trace.events().into_iter().filter_map(|event| event.step.action());
            if !actions.any(|action| judged.iter().any(|set| set.contains(action))) {
                continue;
            }
            observed.exercised = true;
            if !logic::judge(&formula, &trace, &program.module).expect("the trace is short").holds {
                let formula = text::print_formula(&formula, &|def| program.module.name(def));
                let interface: Vec<_> = self.interface.iter().map(|def| program.module.name(*def)).collect();
                let (source, trace) = (text::print_program(program), trace.show(program));
                observed.breach = Some(format!("{source}\ninterface: {interface:?}\ninvariant: {formula}\n{trace}"));
                break;
            }
        }
        observed
    }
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
