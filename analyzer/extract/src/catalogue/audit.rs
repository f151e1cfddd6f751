//! Holds the catalogue against the source of the crates that it describes.

use super::files::{Section, written};
use super::key::{FunctionKey, TypeKey};
use super::pattern::{FunctionPattern, TypePattern, alternatives};
use super::{Catalogue, Entry, VALID, describe};
use rustc_hash::FxHashSet;
use std::collections::{BTreeMap, BTreeSet};
use sysm_calculus::Name;
use sysm_semantics::names::{CrateId, ItemId, ItemKind, TypeHead};
use sysm_semantics::types::Types;
use sysm_semantics::types::tree::{Callee, ExprKind};

const PRIMITIVES: &str = "bool char str f32 f64 i8 i16 i32 i64 i128 isize u8 u16 u32 u64 u128 usize";

/// What has been learnt from the workspaces so far. A name need only be right for one release of its crate.
#[derive(Default)]
pub struct Audit {
    /// For each pattern of a library that was seen, its alternatives that matched something.
    matched: BTreeMap<(String, &'static str), BTreeSet<String>>,
    faults: BTreeSet<String>,
    crates: BTreeSet<String>,
    entries: BTreeMap<String, String>,
}

#[derive(Default)]
struct CrateItems {
    functions: Vec<(ItemId, FunctionKey)>,
    types: Vec<TypeKey>,
}

impl Audit {
    /// Reads the whole of each crate of the workspace that has rules and for which `is_wanted` holds.
    pub fn add(&mut self, types: &Types, is_wanted: impl Fn(&str) -> bool) {
        let catalogue = Catalogue::default();
        let workspace = types.items.workspace();
        for krate in workspace.crates() {
            let name = workspace.krate(krate).package.name.replace('-', "_");
            let Some(library) = catalogue.section(workspace, krate).filter(|_| is_wanted(&name)) else { continue };
            self.crates.insert(name);
            let sections = library.with_sets(written()).expect(VALID);
            if !has_rules(library) {
                continue;
            }
            let contents = CrateItems::of(types, krate);
            let names =
                [library.crates[0].clone()].into_iter().chain(library.uses.iter().map(|it| format!("set.{it}")));
            for (section, name) in sections.iter().zip(names.chain(["set.common".to_owned()])) {
                self.match_patterns(&name, section, &contents);
            }
            for (function, key) in &contents.functions {
                if let Some(entry) = catalogue.function(types, *function) {
                    self.faults.extend(fault_of(types, *function, &entry).map(|fault| format!("`{key}`: {fault}")));
                    if !types.items.is_private(*function) {
                        self.entries.insert(key.to_string(), entry.to_string());
                    }
                }
            }
        }
    }

    fn match_patterns(&mut self, name: &str, section: &'static Section, contents: &CrateItems) {
        let mut record = |spelt: &'static str, matches: &dyn Fn(&str) -> bool| {
            let matched = self.matched.entry((name.to_owned(), spelt)).or_default();
            matched.extend(alternatives(spelt).expect(VALID).into_iter().filter(|text| matches(text)));
        };
        for spelt in patterns(section) {
            record(spelt, &|text| {
                let pattern = FunctionPattern::parse(text);
                let name = pattern.plain_name();
                contents.functions.iter().any(|(_, key)| name.is_none_or(|it| it == key.name) && pattern.matches(key))
            });
        }
        for spelt in type_patterns(section) {
            record(spelt, &|text| {
                let pattern = TypePattern::parse(text);
                contents.types.iter().any(|key| pattern.matches(key))
            });
        }
    }

    /// Names that match nothing, positions past the last parameter, and models that cannot be typed.
    ///
    /// Braces multiply out to combinations that do not exist, so it is enough that each name is in one that does.
    pub fn faults(&self) -> Vec<String> {
        let misspelt = self.matched.iter().filter_map(|((section, spelt), matched)| {
            let used: FxHashSet<&str> = matched.iter().flat_map(|text| names_in(text)).collect();
            let all = alternatives(spelt).expect(VALID);
            let unused: BTreeSet<&str> =
                all.iter().flat_map(|it| names_in(it)).filter(|it| !used.contains(it)).collect();
            (!unused.is_empty()).then(|| format!("{section}: {unused:?} in `{spelt}` match nothing"))
        });
        misspelt.chain(self.faults.iter().cloned()).collect()
    }

    /// The first crate of each library that has rules, if no workspace had it.
    pub fn missing_crates(&self) -> Vec<&'static str> {
        let all = written().library.iter().filter(|it| has_rules(it)).flat_map(|it| it.crates.first());
        all.filter(|name| !self.crates.contains(*name)).map(String::as_str).collect()
    }

    /// Each function that is not private, with its entry.
    pub fn entries(&self) -> &BTreeMap<String, String> {
        &self.entries
    }
}

impl CrateItems {
    fn of(types: &Types, krate: CrateId) -> CrateItems {
        let items = &*types.items;
        let mut contents = CrateItems::default();
        let mut pending = vec![items.root(krate)];
        if krate == CrateId::CORE {
            let primitives = PRIMITIVES.split(' ').filter_map(|name| items.primitive(Name::new(name)));
            let heads = primitives.map(TypeHead::Item).chain([TypeHead::Slice, TypeHead::Array, TypeHead::Ptr]);
            pending.extend(heads.flat_map(|head| items.impls().inherent(head)));
        }
        while let Some(item) = pending.pop() {
            let kind = items[item].kind;
            match kind {
                ItemKind::Function => contents.functions.push((item, describe::function(types, item))),
                ItemKind::Module | ItemKind::Trait | ItemKind::Impl => pending.extend(items.children(item).iter()),
                _ => {}
            }
            if matches!(kind, ItemKind::Struct | ItemKind::Enum | ItemKind::Union | ItemKind::Trait) {
                contents.types.push(describe::item(items, item, None));
                // std's impls are in no module.
                pending.extend(match kind {
                    _ if !krate.is_std() => Vec::new(),
                    ItemKind::Trait => items.impls().of_trait(krate, item, TypeHead::Any),
                    _ => items.impls().inherent(TypeHead::Item(item)),
                });
            }
        }
        contents
    }
}

fn has_rules(library: &Section) -> bool {
    !library.uses.is_empty() || patterns(library).chain(type_patterns(library)).next().is_some()
}

fn patterns(section: &Section) -> impl Iterator<Item = &str> {
    section.does.values().flatten().chain(section.models.keys()).map(String::as_str)
}

fn type_patterns(section: &Section) -> impl Iterator<Item = &str> {
    section.types.values().flatten().map(String::as_str)
}

fn names_in(pattern: &str) -> impl Iterator<Item = &str> {
    pattern.split([':', '<', '>', ' ']).filter(|name| !name.is_empty())
}

fn fault_of(types: &Types, function: ItemId, entry: &Entry) -> Option<String> {
    let subjects = entry.acts.iter().flat_map(|act| act.subjects.iter().copied());
    let last = subjects.chain(entry.same).chain(entry.verifies).max();
    if let Some(position) = last.filter(|&last| last >= types.signature(function).params.len()) {
        return Some(format!("it has no parameter {position}"));
    }
    let body = types.model_body(function, entry.model.as_deref()?);
    body.exprs.iter().find_map(|expr| match &expr.kind {
        ExprKind::Unknown { reason, .. } | ExprKind::Call { callee: Callee::Unknown { reason }, .. } => {
            Some(format!("in its model, {reason}"))
        }
        ExprKind::Call { callee: Callee::Guess { name, .. }, .. } => Some(format!("its model guesses at `{name}`")),
        _ => None,
    })
}
