//! One workspace under one policy, and the questions that can be asked of it.

use crate::{
    explain, graph,
    inferred::{self, Inference},
    init::Draft,
    places::Places,
    policy::{self, Policy, PolicyError, Resolved},
    report::Checker,
    stage::{self, SURFACE_ACTIONS, Stage},
    surface::surface,
    terms,
};
use std::{cell::OnceCell, path::PathBuf, rc::Rc};
use sysm_calculus::Builtins;
use sysm_extract::lower::Program;
use sysm_reports::{CallGraph, Explanation, Report, Surface};
use sysm_semantics::names::Items;
use sysm_semantics::types::Types;
use sysm_workspace::Workspace;

/// Why a question could not be answered. Each of these is exit status 2.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// A pattern or an action on the command line is malformed or matches nothing.
    #[error("{0}")]
    Query(String),
    #[error(transparent)]
    Policy(#[from] PolicyError),
}

pub struct Analysis<'a> {
    policy: Option<&'a Policy>,
    types: Rc<Types>,
    resolved: Resolved,
    /// Shows only what the policy speaks of. Verdicts come from here, whatever else is asked.
    narrow: OnceCell<Stage>,
    /// Also shows every action of the surface.
    wide: OnceCell<Stage>,
}

impl<'a> Analysis<'a> {
    /// `likely_files` are read in the background: see [`Analysis::files_loaded`].
    pub fn new(
        workspace: &Workspace,
        policy: Option<&'a Policy>,
        likely_files: &[PathBuf],
    ) -> Result<Analysis<'a>, Error> {
        let types = Rc::new(Types::new(Rc::new(Items::new(workspace.clone()))));
        types.items.sources().expect(likely_files);
        types.items.read_members();
        let resolved = policy::resolve(&types, policy)?;
        Ok(Analysis { policy, types, resolved, narrow: OnceCell::new(), wide: OnceCell::new() })
    }

    /// The finished report. Under a policy its surface lists no actions, since finding them all reads much more.
    pub fn check(&self) -> Report {
        if self.policy.is_none() {
            return self.survey().0;
        }
        let report = self.checker().report(Vec::new());
        Report { surface: surface(self.narrow(), &self.resolved, self.places(), Builtins::NONE), ..report }.finish()
    }

    /// As [`Analysis::check`], with the actions that each interface function reaches.
    pub fn check_with_surface(&self) -> Report {
        let report = self.check();
        if self.policy.is_some() { Report { surface: self.surface(), ..report } } else { report }
    }

    pub fn surface(&self) -> Surface {
        surface(self.wide(), &self.resolved, self.places(), SURFACE_ACTIONS)
    }

    /// The calls in the selected packages that lie between the functions of a pattern and an action.
    pub fn graph(&self, from: Option<&str>, to: Option<&str>) -> Result<CallGraph, Error> {
        graph::graph(&self.types, self.policy, || stage::focus(&self.types, &self.resolved, Builtins::NONE), from, to)
    }

    pub fn terms(&self, pattern: &str) -> Result<String, Error> {
        terms::terms(
            &Program::new(self.types.clone(), stage::focus(&self.types, &self.resolved, Builtins::ALL)),
            pattern,
        )
    }

    pub fn explain(&self, pattern: &str) -> Result<Vec<Explanation>, Error> {
        let functions = policy::functions(&self.types, pattern).map_err(Error::Query)?;
        Ok(explain::explain(self.checker(), &functions))
    }

    /// The text of a first policy; see [`Draft`].
    pub fn init(&self) -> String {
        let (report, habits) = self.survey();
        let whitelists = self.wide().sandboxes.iter().map(|sandbox| (sandbox.name.clone(), sandbox.whitelist()));
        Draft { report: &report, whitelists: whitelists.collect(), habits }.policy()
    }

    /// Every path read or looked for so far, with the BLAKE3 hash of the file that was there.
    pub fn files_read(&self) -> Vec<(PathBuf, Option<[u8; 32]>)> {
        self.types.items.files_read()
    }

    /// The files loaded so far, in order. The next analysis of this workspace is likely to need the same.
    pub fn files_loaded(&self) -> Vec<PathBuf> {
        self.types.items.sources().files().iter().map(|file| file.path().to_owned()).collect()
    }

    /// The check with no policy.
    fn survey(&self) -> (Report, Vec<crate::init::Habit>) {
        let surface = self.surface();
        let inferences = inferred::infer(self.wide(), &self.resolved, self.places(), &surface).into_iter();
        let (habits, charges): (Vec<_>, Vec<_>) =
            inferences.map(|Inference { habit, charges }| (habit, charges)).unzip();
        let report = self.checker().report(charges.into_iter().flatten().collect());
        (Report { surface, ..report }.finish(), habits)
    }

    fn checker(&self) -> Checker<'_> {
        Checker { stage: self.narrow(), resolved: &self.resolved, places: self.places() }
    }

    fn places(&self) -> Places<'_> {
        Places { items: &self.types.items, policy: self.policy }
    }

    fn narrow(&self) -> &Stage {
        match self.policy {
            Some(_) => self.narrow.get_or_init(|| Stage::new(&self.types, &self.resolved, Builtins::NONE)),
            None => self.wide(),
        }
    }

    fn wide(&self) -> &Stage {
        self.wide.get_or_init(|| Stage::new(&self.types, &self.resolved, SURFACE_ACTIONS))
    }
}
