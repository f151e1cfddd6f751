//! The call graph as `cargo sysm graph` shows it: the calls that are written in the selected packages.

use crate::Error;
use petgraph::graphmap::DiGraphMap;
use petgraph::visit::{Dfs, Reversed, Walker};
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};
use std::rc::Rc;
use sysm_calculus::frontend::Mentioned;
use sysm_calculus::{Action, Builtins, CompKind, DefId, Name, Span, walk::Node};
use sysm_extract::lower::{Focus, Program};
use sysm_extract::resolve;
use sysm_policy::{Pattern, Policy};
use sysm_reports::{Call, CallGraph, Resolution};
use sysm_semantics::names::{ItemId, ItemKind, Items};
use sysm_semantics::types::{self, CallSite, Types};

/// Only the calls that the functions of `from` can lead to, and that can lead to the action `to`.
/// `focus` is what the policy says of functions, such as which of them invoke a guest.
pub fn graph(
    types: &Rc<Types>,
    policy: Option<&Policy>,
    focus: impl FnOnce() -> Focus,
    from: Option<&str>,
    to: Option<&str>,
) -> Result<CallGraph, Error> {
    let items = &types.items;
    let mut bodies: Vec<ItemId> =
        items.workspace().selected().iter().flat_map(|&krate| items.descendants(items.root(krate))).collect();
    // A module, trait or impl has calls of its own only in macros that could not be expanded.
    let containers: Vec<ItemId> = bodies
        .extract_if(.., |item| !matches!(items[*item].kind, ItemKind::Function | ItemKind::Const | ItemKind::Static))
        .collect();
    let starts = from.map(|pattern| resolve::functions(types, pattern)).transpose().map_err(Error::Query)?;
    let goal = to.map(|action| Target::named(action, types, policy)).transpose()?;
    let ways = (starts.is_some() || goal.is_some())
        .then(|| PathsToTarget::find(types, focus(), starts.as_ref().unwrap_or(&bodies), goal.as_ref()));

    let mut calls = Vec::new();
    for item in
        bodies.into_iter().chain(containers).filter(|item| ways.as_ref().is_none_or(|ways| ways.0.contains_key(item)))
    {
        let mut sites = types.calls(item);
        sites.retain(|site| goal.is_none() || ways.as_ref().is_some_and(|ways| ways.pass(item, site)));
        let caller = types.function_name(item);
        calls.extend(sites.into_iter().filter_map(|site| call(items, &caller, site)));
    }
    calls.sort();
    Ok(CallGraph { calls })
}

/// A call that a macro of the workspace makes stands in that macro's definition; one that a dependency's does, at its use.
fn call(items: &Items, caller: &str, site: CallSite) -> Option<Call> {
    let root = items.workspace().root();
    let in_file = |span: Span| Some((items.sources().file(span.file)?, span.start));
    let written = in_file(site.loc.written).filter(|(file, _)| file.path().starts_with(root));
    let (file, offset) = written.or_else(|| in_file(site.loc.site))?;
    Some(Call {
        file: file.path().strip_prefix(root).unwrap_or(file.path()).to_string_lossy().replace('\\', "/"),
        line: file.position(offset).line,
        caller: caller.into(),
        name: site.name.to_string(),
        targets: site.targets,
        resolution: match site.resolution {
            types::Resolution::Exact => Resolution::Exact,
            types::Resolution::Dispatch => Resolution::Dispatch,
            types::Resolution::Guess => Resolution::Guess,
            types::Resolution::Unknown => Resolution::Unknown,
        },
        reason: site.reason.map(|reason| reason.to_string()),
    })
}

/// What `--to` names.
#[derive(Default)]
struct Target {
    actions: Builtins,
    functions: FxHashSet<ItemId>,
}

impl Target {
    fn named(action: &str, types: &Types, policy: Option<&Policy>) -> Result<Target, Error> {
        let spell = |pattern: &Pattern| match pattern {
            Pattern::Item(item) => item.path.clone(),
            other => other.to_string(),
        };
        let group = policy.and_then(|policy| policy.actions.get(action));
        let mut goal = Target::default();
        for name in group.map_or(vec![action.into()], |patterns| patterns.iter().map(|it| spell(it)).collect()) {
            match Builtins::named(&name) {
                Some(actions) => goal.actions |= actions,
                None => goal.functions.extend(resolve::functions(types, &name).map_err(Error::Query)?),
            }
        }
        Ok(goal)
    }

    fn is_met_by(&self, program: &Program, def: DefId) -> bool {
        let info = program.defs.info(def);
        let mut is_met = info.item.iter().chain(&info.implements).any(|item| self.functions.contains(item));
        Node::Expr(&program.definition(def).body).walk(&mut |node, _| {
            if let Node::Comp(comp) = node
                && let CompKind::Act { action: Action::Builtin(action), .. } = comp.kind
            {
                is_met |= self.actions.contains(action);
            }
        });
        is_met
    }
}

/// For each function on a way from a start to the goal, the calls by which the ways go on: their places, and the names
/// of their callees.
struct PathsToTarget(FxHashMap<ItemId, Vec<(Span, Option<Name>)>>);

impl PathsToTarget {
    /// Works on terms, where generic functions are instantiated, so one caller of `map` does not lead to every closure.
    fn find(types: &Rc<Types>, mut focus: Focus, starts: &[ItemId], goal: Option<&Target>) -> PathsToTarget {
        if let Some(goal) = goal {
            focus.actions = goal.actions;
            focus.named.extend(&goal.functions);
        }
        let program = Program::new(types.clone(), focus);
        let mut defs = program.close(&Vec::from_iter(starts.iter().map(|&item| program.defs.root_entry(item))));
        if let Some(goal) = goal {
            // `None` stands for the goal.
            let mut graph: DiGraphMap<Option<DefId>, (), FxBuildHasher> = DiGraphMap::default();
            graph.add_node(None);
            for &def in &defs {
                graph.extend(program.callees(def).iter().map(|&callee| (Some(def), Some(callee))));
                graph.extend(goal.is_met_by(&program, def).then_some((Some(def), None)));
            }
            defs = Dfs::new(Reversed(&graph), None).iter(Reversed(&graph)).flatten().collect();
        }
        let on_a_way: FxHashSet<DefId> = defs.iter().copied().collect();
        let mut ways: FxHashMap<ItemId, Vec<_>> = FxHashMap::default();
        for def in defs {
            let Some(item) = program.defs.info(def).item else { continue };
            let onward = ways.entry(item).or_default();
            for mention in &program.notes(def).mentions {
                if let Mentioned::Call { callee, .. } | Mentioned::Code(callee) = mention.what
                    && on_a_way.contains(&callee)
                {
                    onward.push((mention.span, program.defs.info(callee).item.map(|callee| types.items[callee].name)));
                }
            }
        }
        PathsToTarget(ways)
    }

    fn pass(&self, caller: ItemId, site: &CallSite) -> bool {
        let is_target = |name: Name| site.targets.iter().any(|it| it.rsplit("::").next() == Some(name.as_str()));
        let mut around = self.0[&caller].iter().filter(|(span, _)| span.contains(site.loc.site));
        around.any(|(_, callee)| site.targets.is_empty() || callee.is_some_and(is_target))
    }
}
