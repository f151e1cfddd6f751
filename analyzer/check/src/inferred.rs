//! With no policy: the check that most interface functions pass before an action, and those that skip it.

use crate::{
    init::Habit,
    link::{Linker, Plan},
    places::Places,
    policy::{ActionSet, CallAction, Form, Resolved, Subjects},
    stage::Stage,
    verify::{Charge, Demand, Judgment, Party, Trial},
};
use rustc_hash::FxHashSet;
use std::collections::BTreeMap;
use sysm_calculus::{Builtin, DefId};
use sysm_extract::lower::{DefKind, Program, Shape};
use sysm_reports::{Level, Rule, Surface, Verdict};
use sysm_semantics::names::ItemId;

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

pub struct Inference {
    pub habit: Habit,
    pub charges: Vec<Charge>,
}

pub fn infer(stage: &Stage, resolved: &Resolved, places: Places<'_>, surface: &Surface) -> Vec<Inference> {
    let mut inferences = Vec::new();
    let plan = Plan::never(Default::default());
    let linker = Linker::new(stage, resolved, &plan, None);
    for (at, sandbox) in stage.sandboxes.iter().enumerate() {
        let shown = surface.sandboxes.iter().filter(|it| it.name == sandbox.name).flat_map(|it| &it.interfaces);
        let parties = Party::members(&linker, places, at);
        for action in GUARDED {
            let reaching = shown.clone().filter(|it| !it.granted && it.action_names().contains(&action.name()));
            let reaching: FxHashSet<_> = reaching.map(|interface| &interface.location).collect();
            let is_lowered = |party: &&Party| party.defs.iter().all(|def| linker.as_synthetic(*def).is_none());
            let siblings: Vec<&Party> =
                parties.iter().filter(is_lowered).filter(|it| reaching.contains(&it.location)).collect();
            let tried = families(&stage.program, &siblings).into_iter();
            let tried = tried.map(|family| try_family(stage, resolved, places, at, action, &family, &siblings));
            let usual = tried.filter(|it| it.habit.kept >= 2 && it.habit.kept > it.habit.skipped);
            inferences.extend(usual.min_by_key(|inference| inference.habit.skipped));
        }
    }
    inferences
}

fn try_family(
    stage: &Stage,
    resolved: &Resolved,
    places: Places<'_>,
    sandbox: usize,
    action: Builtin,
    family: &[ItemId],
    siblings: &[&Party],
) -> Inference {
    let items = stage.program.items();
    let mut guards: Vec<String> = family.iter().map(|guard| items.path(*guard)).collect();
    guards.sort();
    guards.dedup();
    let call = |&function| CallAction {
        function,
        subjects: Subjects::Listed(Vec::new()),
        conditions: Vec::new(),
        success: None,
    };
    let form = Form::Needs {
        action: ActionSet { label: action.to_string(), builtins: action.into(), ..ActionSet::default() },
        guard: ActionSet {
            label: common_pattern(&guards),
            calls: family.iter().map(call).collect(),
            ..ActionSet::default()
        },
        same: false,
        until: None,
    };
    let mut plan = Plan::of_invariant(&stage.program.types, &form);
    plan.seeks_violations_only = true;
    let (demand, rule, level) = (Demand::Invariant(&form), Rule::InferredGuard, Level::Warning);
    let trial =
        Trial { name: "inferred", demand, rule, level, sandboxes: &[sandbox], functions: &[], explains: &|_| false };
    let mut judgments = trial.hold(&Linker::new(stage, resolved, &plan, None), places);
    judgments.retain(|judgment| siblings.iter().any(|sibling| sibling.location == judgment.party.location));
    let (skipping, keeping): (Vec<Judgment>, Vec<_>) =
        judgments.into_iter().partition(|it| it.verdict == Verdict::Violated);
    let (kept, skipped) = (keeping.len(), skipping.len());
    let note =
        format!("{kept} of the {} interface functions that reach `{action}` pass that check first", kept + skipped);
    let mut charges: Vec<Charge> = skipping.into_iter().filter_map(|it| it.charges.into_iter().next()).collect();
    charges.iter_mut().for_each(|charge| charge.finding.notes = vec![note.clone()]);
    let sandbox = stage.sandboxes[sandbox].name.clone();
    Inference { habit: Habit { sandbox, action: action.to_string(), guards, kept, skipped }, charges }
}

/// Groups of possible checks that most siblings call, the most called first. Checks with one owner and one first word
/// are a group, and so are all those of one type or trait.
fn families(program: &Program, siblings: &[&Party]) -> Vec<Vec<ItemId>> {
    let items = program.items();
    let mut families: BTreeMap<String, (Vec<ItemId>, FxHashSet<usize>)> = BTreeMap::new();
    for (sibling, party) in siblings.iter().enumerate() {
        for check in possible_checks(program, &party.defs) {
            let path = items.path(check);
            let (owner, name) = path.rsplit_once("::").unwrap_or(("", &path));
            let first_word = name.split('_').next().unwrap_or(name);
            let is_method = program.types.signature(check).has_self;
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
    let is_named_so = |check: &ItemId| items[*check].name.as_str().split('_').any(is_checking);
    families
        .sort_by_key(|(checks, callers)| (!checks.iter().all(is_named_so), usize::MAX - callers.len(), checks.len()));
    let mut families: Vec<Vec<ItemId>> = families.into_iter().map(|(checks, _)| checks).collect();
    families.dedup();
    families.truncate(MAX_FAMILIES);
    families
}

/// What the workspace's code calls, on the way from these definitions, that can refuse and does not do the deed.
fn possible_checks(program: &Program, roots: &[DefId]) -> Vec<ItemId> {
    let items = program.items();
    let (mut pending, mut seen, mut checks) = (roots.to_vec(), FxHashSet::default(), Vec::new());
    while let Some(def) = pending.pop() {
        for callee in program.callees(def).iter().filter(|callee| seen.insert(**callee)) {
            let info = program.info(*callee);
            let is_own = info.item.is_none_or(|item| items.workspace().is_member(items[item].krate));
            let function = info.implements.or(info.item).filter(|item| !items[*item].krate.is_std());
            if let (Some(function), DefKind::Function | DefKind::Library | DefKind::Dispatcher) = (function, info.kind)
            {
                let is_named_so = items[function].name.as_str().split('_').any(is_checking);
                let is_verdict = |shape: &Shape| matches!(shape, Shape::Unit | Shape::Bool);
                let can_refuse = match program.shape(info.output) {
                    Shape::Result(inner) | Shape::Option(inner) => is_named_so || (is_own && is_verdict(&inner)),
                    shape => is_named_so && is_verdict(&shape),
                };
                if can_refuse && (is_named_so || !does_a_deed(program, *callee)) {
                    checks.push(function);
                }
            }
            let is_handed_code = info.kind == DefKind::Library && !info.params.is_empty();
            pending.extend((is_own || is_handed_code).then_some(*callee));
        }
    }
    checks
}

/// Whether a function can reach one of the actions that checks are for.
fn does_a_deed(program: &Program, def: DefId) -> bool {
    use sysm_calculus::{Action, CompKind, walk::Node};
    let (mut pending, mut seen, mut found) = (vec![def], FxHashSet::default(), false);
    while let Some(def) = pending.pop().filter(|_| !found) {
        Node::Expr(&program.definition(def).body).walk(&mut |node, _| {
            found |= matches!(node, Node::Comp(comp)
                if matches!(comp.kind, CompKind::Act { action: Action::Builtin(action), .. } if GUARDED.contains(&action)));
        });
        pending.extend(program.callees(def).iter().filter(|callee| seen.insert(**callee)));
    }
    found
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
