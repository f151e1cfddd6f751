//! The functions that may be checks, grouped into families.
//!
//! ```ignore
//! permissions.check_read(path)?;    // one family, by their owner and their first word
//! permissions.check_write(path)?;
//! ```

use crate::verify::EntryPoint;
use indexmap::IndexSet;
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::rc::Rc;
use sysm_calculus::DefId;
use sysm_calculus::frontend::{DefKind, Frontend, ItemId, ItemInfo, Owner, Shape};
use sysm_monitors::Interpreter;

/// A function whose name has one of these words may be a check whatever it returns.
const CHECKING_WORDS: &str = "check checked verify ensure require assert validate authorize authorise authorized permit \
    permits permitted permission permissions allow allows allowed can may has guard demand enforce access scope scoped resolve";

/// How many of the most used families of checks are tried for each action.
const MAX_FAMILIES: usize = 4;

/// How many of the definitions nearest to an interface function are searched for its checks.
const MAX_SEARCHED: usize = 1_000;

pub struct CheckFinder<'f> {
    frontend: &'f dyn Frontend,
    /// Tells what reaches a guarded action.
    guarded: Interpreter<'f>,
    roles: FxHashMap<DefId, CalleeRole>,
    /// The families of each possible check.
    keys: FxHashMap<ItemId, Rc<[String]>>,
}

/// What the search makes of a callee.
#[derive(Clone, Copy)]
struct CalleeRole {
    check: Option<ItemId>,
    is_entered: bool,
}

impl<'f> CheckFinder<'f> {
    pub fn new(frontend: &'f dyn Frontend, guarded: Interpreter<'f>) -> CheckFinder<'f> {
        CheckFinder { frontend, guarded, roles: FxHashMap::default(), keys: FxHashMap::default() }
    }

    /// The families that most siblings call, the most called first.
    pub fn families(&mut self, siblings: &[&EntryPoint]) -> Vec<Vec<ItemId>> {
        let mut families: BTreeMap<String, (BTreeSet<ItemId>, FxHashSet<usize>)> = BTreeMap::new();
        for (sibling, entry) in siblings.iter().enumerate() {
            for check in self.possible_checks(&entry.defs) {
                for key in self.keys(check).iter() {
                    let (checks, callers) = families.entry(key.clone()).or_default();
                    checks.insert(check);
                    callers.insert(sibling);
                }
            }
        }
        let mut families: Vec<_> =
            families.into_values().filter(|(_, it)| it.len() >= 2 && 2 * it.len() > siblings.len()).collect();
        let is_named_so = |check: &ItemId| self.has_checking_name(*check);
        families.sort_by_cached_key(|(checks, callers)| {
            (!checks.iter().all(is_named_so), usize::MAX - callers.len(), checks.len())
        });
        let families: IndexSet<Vec<ItemId>> = families.into_iter().map(|(checks, _)| Vec::from_iter(checks)).collect();
        families.into_iter().take(MAX_FAMILIES).collect()
    }

    /// Checks with one owner and one first word are a family, and so are all those of one type or trait.
    fn keys(&mut self, check: ItemId) -> Rc<[String]> {
        let keys = self.keys.entry(check).or_insert_with(|| {
            let ItemInfo { path, is_method, .. } = self.frontend.item(check);
            let (owner, name) = path.rsplit_once("::").unwrap_or(("", &path));
            let first_word = name.split('_').next().unwrap_or(name);
            let keys = [
                Some(format!("{owner}::{first_word}")),
                is_method.then(|| format!("{owner}::~")),
                is_checking(first_word).then(|| format!("~{first_word}")),
            ];
            keys.into_iter().flatten().collect()
        });
        Rc::clone(keys)
    }

    /// What the workspace's code calls, on the way from these definitions, that can refuse and does not act itself.
    fn possible_checks(&mut self, roots: &[DefId]) -> IndexSet<ItemId> {
        let (mut pending, mut seen) = (VecDeque::from_iter(roots.iter().copied()), FxHashSet::default());
        let mut checks = IndexSet::new();
        while let Some(def) = pending.pop_front().filter(|_| seen.len() < MAX_SEARCHED) {
            for &callee in self.frontend.notes(def).callees.iter().filter(|callee| seen.insert(**callee)) {
                let role = self.roles.get(&callee).copied().unwrap_or_else(|| self.role(callee));
                self.roles.insert(callee, role);
                checks.extend(role.check);
                pending.extend(role.is_entered.then_some(callee));
            }
        }
        checks
    }

    fn role(&self, callee: DefId) -> CalleeRole {
        let (frontend, info) = (self.frontend, self.frontend.info(callee));
        let is_own = info.owner.is_none_or(|owner| owner == Owner::Workspace);
        let is_check = |&function: &ItemId| {
            let is_named_so = self.has_checking_name(function);
            let is_verdict = |shape: &Shape| matches!(shape, Shape::Unit | Shape::Bool);
            let can_refuse = (is_named_so || is_own)
                && match frontend.signature(callee).output {
                    Shape::Result(inner) | Shape::Option(inner) => is_named_so || is_verdict(&inner),
                    shape => is_named_so && is_verdict(&shape),
                };
            can_refuse && (is_named_so || !self.guarded.matters(callee))
        };
        let is_call = matches!(info.kind, DefKind::Function | DefKind::Library | DefKind::Dispatcher);
        let function = info.implements.or(info.item).filter(|_| info.trait_owner.or(info.owner) != Some(Owner::Std));
        let is_handed_code = info.kind == DefKind::Library && !frontend.definition(callee).params.is_empty();
        CalleeRole { check: function.filter(|it| is_call && is_check(it)), is_entered: is_own || is_handed_code }
    }

    fn has_checking_name(&self, function: ItemId) -> bool {
        self.frontend.item(function).path.rsplit("::").take(1).flat_map(|name| name.split('_')).any(is_checking)
    }
}

fn is_checking(word: &str) -> bool {
    CHECKING_WORDS.split_whitespace().any(|known| known == word)
}
