//! Holds the catalogue against the source of the crates that it describes.

use std::collections::{BTreeMap, BTreeSet};
use sysm_calculus::Name;
use sysm_extract::catalogue::files::{JUDGED, Section, written};
use sysm_extract::catalogue::key::{FunctionKey, TypeKey};
use sysm_extract::catalogue::pattern::{FunctionPattern, TypePattern, alternatives};
use sysm_extract::catalogue::{Catalogue, Entry, UNNAMED, describe};
use sysm_semantics::names::{CrateId, ItemId, ItemKind, TypeHead};
use sysm_semantics::types::Types;
use sysm_semantics::types::tree::{Callee, ExprKind};

const VALID: &str = "the analyser's tests read every library of the catalogue";

const PRIMITIVES: &str = "bool char str f32 f64 i8 i16 i32 i64 i128 isize u8 u16 u32 u64 u128 usize";

/// What has been learnt from the workspaces so far. A name need only be right for one release of its crate.
#[derive(Default)]
pub struct Audit {
    /// For each pattern of a library that was seen, its alternatives that matched something.
    matched: BTreeMap<(String, &'static str), BTreeSet<String>>,
    faults: BTreeSet<String>,
    crates: BTreeSet<String>,
    entries: BTreeMap<String, String>,
    /// The library, type and name of each function that only a wildcard calls harmless.
    to_judge: BTreeSet<[&'static str; 3]>,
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
                        let name = key.judged_as().filter(|_| catalogue.needs_judging(types, *function));
                        self.to_judge.extend(name.map(|(owner, name)| [library.crates[0].as_str(), owner, name]));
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
            let used: BTreeSet<&str> = matched.iter().flat_map(|text| names_in(text)).collect();
            let all = alternatives(spelt).expect(VALID);
            let unused: BTreeSet<&str> =
                all.iter().flat_map(|it| names_in(it)).filter(|it| !used.contains(it)).collect();
            (!unused.is_empty()).then(|| format!("{section}: {unused:?} in `{spelt}` match nothing"))
        });
        misspelt.chain(self.faults.iter().cloned()).collect()
    }

    /// The functions that a wildcard would call harmless, and that `judged.txt` lacks.
    pub fn unjudged(&self) -> Vec<String> {
        let fault = |[library, owner, name]: &[&str; 3]| format!("{library}: nobody has judged `{owner}::{name}`");
        self.to_judge.difference(&judged()).map(fault).collect()
    }

    /// The text of `judged.txt` with those functions added.
    pub fn all_judged(&self) -> String {
        let mut lines: BTreeMap<_, Vec<_>> = BTreeMap::new();
        for &[library, owner, name] in self.to_judge.union(&judged()) {
            lines.entry((library, owner)).or_default().push(name);
        }
        lines.iter().map(|((library, owner), names)| format!("{library} {owner} {}\n", names.join(" "))).collect()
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
                // Macros write impls inside `const _`.
                ItemKind::Module | ItemKind::Trait | ItemKind::Impl | ItemKind::Const => {
                    pending.extend(items.children(item).iter())
                }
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

fn judged() -> BTreeSet<[&'static str; 3]> {
    let mut all = BTreeSet::new();
    for line in JUDGED.lines() {
        if let [library, owner, ref names @ ..] = line.split(' ').collect::<Vec<_>>()[..] {
            all.extend(names.iter().map(|name| [library, owner, name]));
        }
    }
    all
}

fn has_rules(library: &Section) -> bool {
    !library.uses.is_empty() || patterns(library).chain(type_patterns(library)).next().is_some()
}

fn patterns(section: &Section) -> impl Iterator<Item = &str> {
    section.does.values().flatten().chain(section.models.keys()).chain(section.panics.keys()).map(String::as_str)
}

fn type_patterns(section: &Section) -> impl Iterator<Item = &str> {
    section.types.values().flatten().map(String::as_str)
}

fn names_in(pattern: &str) -> impl Iterator<Item = &str> {
    pattern.split([':', '<', '>', ' ']).filter(|name| !name.is_empty())
}

fn fault_of(types: &Types, function: ItemId, entry: &Entry) -> Option<String> {
    let subjects = entry.acts.iter().flat_map(|act| act.subjects.iter().copied()).filter(|&at| at != UNNAMED);
    let last = subjects.chain(entry.same).chain(entry.keeps).chain(entry.verifies).max();
    if let Some(position) = last.filter(|&last| last >= types.signature(function).params.len()) {
        return Some(format!("it has no parameter {position}"));
    }
    // A function's model is typed once, whatever the run watches.
    if entry.model.is_some() && entry.panic_model.is_some() {
        return Some("it is under both `models` and `panics`".to_owned());
    }
    let body = types.model_body(function, entry.model.as_deref().or(entry.panic_model.as_deref())?);
    body.exprs.iter().find_map(|expr| match &expr.kind {
        ExprKind::Unknown { reason, .. } | ExprKind::Call { callee: Callee::Unknown { reason }, .. } => {
            Some(format!("in its model, {reason}"))
        }
        ExprKind::Call { callee: Callee::Guess { name, .. }, .. } => Some(format!("its model guesses at `{name}`")),
        _ => None,
    })
}

#[cfg(test)]
mod tests {
    use super::Audit;
    use std::rc::Rc;
    use sysm_semantics::names::Items;
    use sysm_semantics::types::Types;

    #[test]
    fn the_entries_of_std_fit_its_signatures() {
        let mut audit = Audit::default();
        audit.add(&Types::new(Rc::new(Items::from_text(""))), |_| true);
        // A set's other names belong to the other libraries that use it.
        let shared = ["files", "sockets", "commands", "guards", "borrows", "common"];
        let is_shared = |fault: &String| shared.iter().any(|it| fault.starts_with(&format!("set.{it}")));
        let mut faults = audit.faults();
        faults.retain(|fault| !is_shared(fault));
        faults.extend(audit.unjudged());
        assert!(faults.is_empty(), "{}", faults.join("\n"));
        let undescribed: Vec<_> = audit.entries().iter().filter(|(_, entry)| entry.contains("unseen")).collect();
        assert!(undescribed.is_empty(), "{undescribed:#?}");
    }
}
