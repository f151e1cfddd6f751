//! With no policy: the check that most interface functions pass before an action, and those that skip it.
//!
//! ```ignore
//! fn save(p: &Path) -> Result<()> { check(p)?; fs::write(p, "") }  // as most of its siblings do
//! fn erase(p: &Path) -> Result<()> { fs::remove_file(p) }          // so this one is warned of
//! ```

mod checks;

use crate::init::{Draft, InferredGuard};
use crate::link::{Deferred, Instrumentation, Linker, Summarise};
use crate::surface::Summaries;
use crate::verify::{EntryPoint, PendingFinding, Specification};
use crate::{Checker, SURFACE_ACTIONS};
use checks::CheckFinder;
use indexmap::IndexMap;
use rustc_hash::{FxHashMap, FxHashSet};
use std::{collections::BTreeMap, rc::Rc};
use sysm_calculus::frontend::{ItemId, SandboxId};
use sysm_calculus::{Builtin, Builtins, DefId, walk::reachable};
use sysm_kernel::Property;
use sysm_policy::{ActionSet, CallAction, InvariantKind, sandbox::Code};
use sysm_reports::{Level, Report, Rule, Surface};

const GUARDED: [Builtin; 8] = [
    Builtin::FsRead,
    Builtin::FsWrite,
    Builtin::Net,
    Builtin::Process,
    Builtin::EnvRead,
    Builtin::EnvWrite,
    Builtin::Exit,
    Builtin::CodeLoad,
];

/// Through how many helpers a check is still seen to guard their callers.
const HELPER_HOPS: usize = 3;

/// The code that the interface reaches.
#[derive(Default)]
struct Survey {
    summaries: Rc<Summaries>,
    callers: FxHashMap<DefId, Vec<DefId>>,
    /// The definitions that are or implement each function.
    instances: FxHashMap<ItemId, Vec<DefId>>,
}

/// A guard, and a finding for each function that skips it.
type Inference = (InferredGuard, Vec<PendingFinding>);

/// The interface functions that reach an action, and how likely a family of checks is to be their guard: 0 is most.
struct Siblings<'e> {
    action: Builtin,
    rank: usize,
    entries: Vec<&'e EntryPoint>,
}

impl Checker<'_> {
    /// The finished report with no policy.
    pub fn check_inferred(&self) -> Report {
        self.report_inferred().0
    }

    /// The text of a first policy.
    pub fn draft_policy(&self) -> String {
        let (report, guards) = self.report_inferred();
        let whitelists = self.sandboxes.iter().map(|sandbox| (sandbox.name.clone(), sandbox.whitelist.clone()));
        Draft { report: &report, whitelists: whitelists.collect(), guards }.policy()
    }

    fn report_inferred(&self) -> (Report, Vec<InferredGuard>) {
        let (surface, summaries) = self.surface_and_summaries(SURFACE_ACTIONS);
        self.frontend.progress().enter("Looking for checks that some functions skip");
        let survey = self.survey(summaries);
        let (guards, findings): (Vec<_>, Vec<_>) =
            self.sandbox_ids().flat_map(|id| self.infer(id, &surface, &survey)).unzip();
        (Report { surface, ..self.report(findings.into_iter().flatten().collect()) }.finish(), guards)
    }

    /// Each family of checks is tried once, for all the actions before which it is commonly called.
    fn infer(&self, id: SandboxId, surface: &Surface, survey: &Survey) -> Vec<Inference> {
        let sandbox = &self.sandbox(id).name;
        let shown = surface.sandboxes.iter().filter(|it| it.name == *sandbox).flat_map(|it| &it.interfaces);
        let guarded = Instrumentation::never(Builtins::of(&GUARDED)).inferring(self.far_from(&[], survey));
        let linker = Linker::new(self, &guarded, Deferred::default());
        let mut members = EntryPoint::members(&linker, id);
        members.retain(|entry| entry.defs.iter().all(|def| self.as_synthetic(*def).is_none()));
        let mut finder = CheckFinder::new(self.frontend, linker.interpreter());
        let mut by_family: IndexMap<Vec<ItemId>, Vec<Siblings>> = IndexMap::new();
        for action in GUARDED {
            let reaching = shown.clone().filter(|it| !it.granted && it.action_names().contains(&action.name()));
            let reaching: FxHashSet<_> = reaching.map(|interface| &interface.location).collect();
            let entries = Vec::from_iter(members.iter().filter(|it| reaching.contains(&it.location)));
            for (rank, family) in finder.families(&entries).into_iter().enumerate() {
                by_family.entry(family).or_default().push(Siblings { action, rank, entries: entries.clone() });
            }
        }
        let mut best: BTreeMap<Builtin, (usize, Inference)> = BTreeMap::new();
        for (family, all) in &by_family {
            for (siblings, (guard, findings)) in all.iter().zip(self.try_family(sandbox, family, all, survey)) {
                let is_better =
                    |(rank, (other, _)): &(usize, Inference)| (guard.skipped, siblings.rank) < (other.skipped, *rank);
                if guard.kept >= 2 && guard.kept > guard.skipped && best.get(&siblings.action).is_none_or(is_better) {
                    best.insert(siblings.action, (siblings.rank, (guard, findings)));
                }
            }
        }
        GUARDED.iter().filter_map(|action| Some(best.remove(action)?.1)).collect()
    }

    /// Summaries for all but the interface functions and the helpers that are close to a check of this family.
    fn far_from(&self, family: &[ItemId], survey: &Survey) -> Summarise {
        let checks = family.iter().flat_map(|check| survey.instances.get(check)).flatten().copied();
        let near = self.nearby(checks, HELPER_HOPS, |def| survey.callers.get(&def).cloned().unwrap_or_default());
        let summaries = Rc::clone(&survey.summaries);
        Box::new(move |def| summaries.get(&def).copied().filter(|_| !near.contains(&def)))
    }

    fn survey(&self, mut summaries: Summaries) -> Survey {
        let interfaces = self.sandboxes.iter().flat_map(|sandbox| &sandbox.interfaces);
        let own: FxHashSet<ItemId> = interfaces.clone().filter_map(|interface| interface.item).collect();
        let entries = interfaces.flat_map(|it| if let Code::Entries(entries) = &it.code { &entries[..] } else { &[] });
        let mut survey = Survey::default();
        reachable(entries.copied(), |def| {
            let (info, callees) = (self.frontend.info(def), self.frontend.notes(def).callees.to_vec());
            for item in [info.item, info.implements].into_iter().flatten() {
                survey.instances.entry(item).or_default().push(def);
            }
            if info.item.is_some_and(|item| own.contains(&item)) {
                summaries.remove(&def);
            }
            callees.iter().for_each(|&callee| survey.callers.entry(callee).or_default().push(def));
            callees
        });
        Survey { summaries: Rc::new(summaries), ..survey }
    }

    fn try_family(&self, sandbox: &str, family: &[ItemId], all: &[Siblings], survey: &Survey) -> Vec<Inference> {
        let mut guards: Vec<String> = family.iter().map(|guard| self.frontend.item(*guard).path).collect();
        guards.sort();
        guards.dedup();
        let calls = family.iter().map(|function| CallAction::any(*function, Vec::new())).collect();
        let form = InvariantKind::Needs {
            action: ActionSet { builtins: all.iter().map(|it| it.action).collect(), ..ActionSet::default() },
            guard: ActionSet { label: common_pattern(&guards), calls, ..ActionSet::default() },
            same: false,
            until: None,
        };
        let instrumentation = Instrumentation::of_invariant(self.frontend, Property::Unstated, &form)
            .inferring(self.far_from(family, survey));
        let entries: IndexMap<&[DefId], &EntryPoint> =
            all.iter().flat_map(|it| &it.entries).map(|&entry| (&entry.defs[..], entry)).collect();
        let (rule, level, threads) =
            (Rule::InferredGuard, Level::Warning, entries.values().copied().cloned().collect());
        let specification = Specification { name: "inferred", instrumentation, rule, level, sandboxes: &[], threads };
        let decisions = specification.verify(self, &|_| false).decisions.into_iter();
        let failures = decisions.filter_map(|it| Some((it.entry.defs, it.result.err()?.findings)));
        let mut failures: FxHashMap<Vec<DefId>, Vec<PendingFinding>> = failures.collect();

        let infer = |Siblings { action, entries, .. }: &Siblings| {
            let is_skip =
                |it: &PendingFinding| it.finding.rule == Rule::InferredGuard && it.finding.subject == action.name();
            let first_skip = |entry: &&EntryPoint| {
                let findings = failures.get_mut(&entry.defs)?;
                Some(findings.remove(findings.iter().position(is_skip)?))
            };
            let mut findings: Vec<PendingFinding> = entries.iter().filter_map(first_skip).collect();
            let (kept, skipped) = (entries.len() - findings.len(), findings.len());
            let note = format!(
                "{kept} of the {} interface functions that reach `{action}` pass that check first",
                entries.len()
            );
            findings.iter_mut().for_each(|pending| pending.finding.notes = vec![note.clone()]);
            let (sandbox, action, guards) = (sandbox.into(), action.to_string(), guards.clone());
            (InferredGuard { sandbox, action, guards, kept, skipped }, findings)
        };
        all.iter().map(infer).collect()
    }
}

/// The one path, or what all begin with and a star.
fn common_pattern(paths: &[String]) -> String {
    let (Some(first), Some(last)) = (paths.first(), paths.last()) else { return String::new() };
    let shared: String = first.chars().zip(last.chars()).take_while(|(a, b)| a == b).map(|(a, _)| a).collect();
    match paths.len() {
        1 => shared,
        _ if shared.contains("::") => shared + "*",
        _ => paths.join(" or "),
    }
}
