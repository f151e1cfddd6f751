//! One workspace under one policy, and the questions that can be asked of it.
//!
//! This is where the front end meets the checker. It is internal to `cargo-sysm`: no stable API.

mod graph;
mod terms;

use std::{cell::OnceCell, path::PathBuf, rc::Rc};
use sysm_calculus::{Builtins, Progress};
use sysm_check::{Checker, SURFACE_ACTIONS};
use sysm_extract::resolve::{self, Resolution};
use sysm_extract::{Extraction, focus, lower::Program};
use sysm_policy::{Policy, PolicyError};
use sysm_reports::{CallGraph, Explanation, Report, Surface};
use sysm_semantics::{names::Items, types::Types};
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
    resolution: Resolution,
    /// Shows only what the policy speaks of. Verdicts come from here, whatever else is asked.
    narrow: OnceCell<Extraction>,
    /// Also shows every action of the surface.
    wide: OnceCell<Extraction>,
}

impl<'a> Analysis<'a> {
    /// `likely_files` are read in the background: see [`Analysis::files_loaded`].
    pub fn new(
        workspace: &Workspace,
        policy: Option<&'a Policy>,
        likely_files: &[PathBuf],
        progress: &Progress,
    ) -> Result<Analysis<'a>, Error> {
        progress.enter("Reading the workspace");
        let mut items = Items::new(workspace.clone());
        items.progress = progress.clone();
        let types = Rc::new(Types::new(Rc::new(items)));
        types.items.sources().expect(likely_files);
        types.items.collector().read_members();
        let resolution = resolve::resolve(&types, policy)?;
        Ok(Analysis { policy, types, resolution, narrow: OnceCell::new(), wide: OnceCell::new() })
    }

    /// The finished report. Under a policy its surface lists no actions, since finding them all reads much more.
    pub fn check(&self) -> Report {
        let checker = self.checker(self.narrow());
        if self.policy.is_some() { checker.check() } else { checker.check_inferred() }
    }

    /// As [`Analysis::check`], with the actions that each interface function reaches.
    pub fn check_with_surface(&self) -> Report {
        let report = self.check();
        if self.policy.is_some() { Report { surface: self.surface(), ..report } } else { report }
    }

    pub fn surface(&self) -> Surface {
        self.checker(self.wide()).surface(SURFACE_ACTIONS)
    }

    /// The calls in the selected packages that lie between the functions of a pattern and an action.
    pub fn graph(&self, from: Option<&str>, to: Option<&str>) -> Result<CallGraph, Error> {
        graph::graph(&self.types, self.policy, || focus(&self.types, &self.resolution, Builtins::NONE), from, to)
    }

    pub fn terms(&self, pattern: &str) -> Result<String, Error> {
        terms::terms(&Program::new(self.types.clone(), focus(&self.types, &self.resolution, Builtins::ALL)), pattern)
    }

    pub fn explain(&self, pattern: &str) -> Result<Vec<Explanation>, Error> {
        let functions = resolve::functions(&self.types, pattern).map_err(Error::Query)?;
        Ok(self.checker(self.narrow()).explain(&functions))
    }

    /// The text of a first policy.
    pub fn init(&self) -> String {
        self.checker(self.wide()).draft_policy()
    }

    /// Every path read or looked for so far, with the BLAKE3 hash of the file that was there.
    pub fn files_read(&self) -> Vec<(PathBuf, Option<[u8; 32]>)> {
        self.types.items.files.read_so_far()
    }

    /// The files loaded so far, in order. The next analysis of this workspace is likely to need the same.
    pub fn files_loaded(&self) -> Vec<PathBuf> {
        self.types.items.sources().files().iter().map(|file| file.path().to_owned()).collect()
    }

    fn checker<'c>(&'c self, extraction: &'c Extraction) -> Checker<'c> {
        Checker::new(extraction, self.policy, &self.resolution.resolved, &extraction.sandboxes, &extraction.loaders)
    }

    fn narrow(&self) -> &Extraction {
        match self.policy {
            Some(_) => self.narrow.get_or_init(|| self.extraction(Builtins::NONE)),
            None => self.wide(),
        }
    }

    fn wide(&self) -> &Extraction {
        self.wide.get_or_init(|| self.extraction(SURFACE_ACTIONS))
    }

    fn extraction(&self, also: Builtins) -> Extraction {
        Extraction::new(&self.types, &self.resolution, also, self.policy.is_none())
    }
}
