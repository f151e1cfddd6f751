//! With no policy: the check that most interface functions pass before an action, and those that skip it.
//!
//! ```ignore
//! fn save(p: &Path) -> Result<()> { check(p)?; fs::write(p, "") }  // as most of its siblings do
//! fn erase(p: &Path) -> Result<()> { fs::remove_file(p) }          // so this one is warned of
//! ```

use crate::init::{Draft, InferredGuard};
use crate::link::{Deferred, Instrumentation, Linker, acts_of};
use crate::verify::{Decision, EntryPoint, PendingFinding, Specification};
use crate::{Checker, SURFACE_ACTIONS};
use rustc_hash::FxHashSet;
use std::collections::BTreeMap;
use sysm_calculus::frontend::{DefKind, Frontend, ItemId, ItemInfo, Owner, SandboxId, Shape};
use sysm_calculus::{Action, Builtin, Builtins, DefId, walk::reachable};
use sysm_kernel::Property;
use sysm_policy::{ActionSet, CallAction, InvariantKind};
use sysm_reports::{Level, Report, Rule, Surface, Verdict};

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

/// A function whose name has one of these words may be a check whatever it returns.
const CHECKING_WORDS: &str = "check checked verify ensure require assert validate authorize authorise authorized permit \
    permits permitted permission permissions allow allows allowed can may has guard demand enforce access scope scoped resolve";

/// How many of the most used families of checks are tried for each action.
const MAX_FAMILIES: usize = 4;

/// A guard, and a finding for each function that skips it.
type Inference = (InferredGuard, Vec<PendingFinding>);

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
        let surface = self.surface(SURFACE_ACTIONS);
        let (guards, findings): (Vec<_>, Vec<_>) = self.sandbox_ids().flat_map(|id| self.infer(id, &surface)).unzip();
        (Report { surface, ..self.report(findings.into_iter().flatten().collect()) }.finish(), guards)
    }

    fn infer(&self, id: SandboxId, surface: &Surface) -> Vec<Inference> {
        let shown =
            surface.sandboxes.iter().filter(|it| it.name == self.sandbox(id).name).flat_map(|it| &it.interfaces);
        let members =
            EntryPoint::members(&Linker::new(self, &Instrumentation::never(Builtins::NONE), Deferred::default()), id);
        let infer = |action: Builtin| {
            let reaching = shown.clone().filter(|it| !it.granted && it.action_names().contains(&action.name()));
            let reaching: FxHashSet<_> = reaching.map(|interface| &interface.location).collect();
            let is_lowered = |entry: &&EntryPoint| entry.defs.iter().all(|def| self.as_synthetic(*def).is_none());
            let siblings =
                Vec::from_iter(members.iter().filter(is_lowered).filter(|it| reaching.contains(&it.location)));
            let tried =
                families(self.frontend, &siblings).into_iter().map(|it| self.try_family(id, action, &it, &siblings));
            tried
                .filter(|(guard, _)| guard.kept >= 2 && guard.kept > guard.skipped)
                .min_by_key(|(guard, _)| guard.skipped)
        };
        GUARDED.into_iter().filter_map(infer).collect()
    }

    fn try_family(&self, id: SandboxId, action: Builtin, family: &[ItemId], siblings: &[&EntryPoint]) -> Inference {
        let mut guards: Vec<String> = family.iter().map(|guard| self.frontend.item(*guard).path).collect();
        guards.sort();
        guards.dedup();
        let calls = family.iter().map(|function| CallAction::any(*function, Vec::new())).collect();
        let form = InvariantKind::Needs {
            action: ActionSet { label: action.to_string(), builtins: action.into(), ..ActionSet::default() },
            guard: ActionSet { label: common_pattern(&guards), calls, ..ActionSet::default() },
            same: false,
            until: None,
        };
        let mut instrumentation = Instrumentation::of_invariant(self.frontend, Property::Unstated, &form);
        instrumentation.seeks_violations_only = true;
        let (rule, level) = (Rule::InferredGuard, Level::Warning);
        let specification =
            Specification { name: "inferred", instrumentation, rule, level, sandboxes: &[id], threads: Vec::new() };
        let mut decisions = specification.verify(self, &|_| false).decisions;
        decisions.retain(|decision| siblings.iter().any(|sibling| sibling.location == decision.entry.location));
        let (skipping, keeping): (Vec<Decision>, Vec<_>) =
            decisions.into_iter().partition(|it| it.verdict() == Verdict::Violated);
        let (kept, skipped) = (keeping.len(), skipping.len());
        let note =
            format!("{kept} of the {} interface functions that reach `{action}` pass that check first", kept + skipped);
        let mut findings =
            Vec::from_iter(skipping.into_iter().filter_map(|it| it.result.err()?.findings.into_iter().next()));
        findings.iter_mut().for_each(|pending| pending.finding.notes = vec![note.clone()]);
        let sandbox = self.sandbox(id).name.clone();
        (InferredGuard { sandbox, action: action.to_string(), guards, kept, skipped }, findings)
    }
}

/// Groups of possible checks that most siblings call, the most called first. Checks with one owner and one first word
/// are a group, and so are all those of one type or trait.
fn families(frontend: &dyn Frontend, siblings: &[&EntryPoint]) -> Vec<Vec<ItemId>> {
    let mut families: BTreeMap<String, (Vec<ItemId>, FxHashSet<usize>)> = BTreeMap::new();
    for (sibling, entry) in siblings.iter().enumerate() {
        for check in possible_checks(frontend, &entry.defs) {
            let ItemInfo { path, is_method, .. } = frontend.item(check);
            let (owner, name) = path.rsplit_once("::").unwrap_or(("", &path));
            let first_word = name.split('_').next().unwrap_or(name);
            let keys = [
                Some(format!("{owner}::{first_word}")),
                is_method.then(|| format!("{owner}::~")),
                is_checking(first_word).then(|| format!("~{first_word}")),
            ];
            for key in keys.into_iter().flatten() {
                let (checks, callers) = families.entry(key).or_default();
                checks.extend(Some(check).filter(|check| !checks.contains(check)));
                callers.insert(sibling);
            }
        }
    }
    let mut families: Vec<_> =
        families.into_values().filter(|(_, it)| it.len() >= 2 && 2 * it.len() > siblings.len()).collect();
    let is_named_so = |check: &ItemId| has_checking_name(frontend, *check);
    families
        .sort_by_key(|(checks, callers)| (!checks.iter().all(is_named_so), usize::MAX - callers.len(), checks.len()));
    let mut families: Vec<Vec<ItemId>> = families.into_iter().map(|(checks, _)| checks).collect();
    families.dedup();
    families.truncate(MAX_FAMILIES);
    families
}

/// What the workspace's code calls, on the way from these definitions, that can refuse and does not act itself.
fn possible_checks(frontend: &dyn Frontend, roots: &[DefId]) -> Vec<ItemId> {
    let (mut pending, mut seen, mut checks) = (roots.to_vec(), FxHashSet::default(), Vec::new());
    while let Some(def) = pending.pop() {
        for &callee in frontend.notes(def).callees.iter().filter(|callee| seen.insert(**callee)) {
            let info = frontend.info(callee);
            let is_own = info.owner.is_none_or(|owner| owner == Owner::Workspace);
            let function =
                info.implements.or(info.item).filter(|_| info.trait_owner.or(info.owner) != Some(Owner::Std));
            if let (Some(function), DefKind::Function | DefKind::Library | DefKind::Dispatcher) = (function, info.kind)
            {
                let is_named_so = has_checking_name(frontend, function);
                let is_verdict = |shape: &Shape| matches!(shape, Shape::Unit | Shape::Bool);
                let can_refuse = (is_named_so || is_own)
                    && match frontend.signature(callee).output {
                        Shape::Result(inner) | Shape::Option(inner) => is_named_so || is_verdict(&inner),
                        shape => is_named_so && is_verdict(&shape),
                    };
                if can_refuse && (is_named_so || !reaches_guarded_action(frontend, callee)) {
                    checks.push(function);
                }
            }
            let is_handed_code = info.kind == DefKind::Library && !frontend.definition(callee).params.is_empty();
            pending.extend((is_own || is_handed_code).then_some(callee));
        }
    }
    checks
}

fn reaches_guarded_action(frontend: &dyn Frontend, def: DefId) -> bool {
    let mut found = false;
    reachable([def], |def| {
        found = found || acts_of(&frontend.definition(def)).iter().any(|it| GUARDED.map(Action::from).contains(it));
        if found { Vec::new() } else { frontend.notes(def).callees.to_vec() }
    });
    found
}

fn has_checking_name(frontend: &dyn Frontend, function: ItemId) -> bool {
    frontend.item(function).path.rsplit("::").take(1).flat_map(|name| name.split('_')).any(is_checking)
}

fn is_checking(word: &str) -> bool {
    CHECKING_WORDS.split_whitespace().any(|known| known == word)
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
