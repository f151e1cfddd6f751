//! Finds the items that a policy's path patterns name, such as `krate::module::Type::check_*` or `krate::**::open`.

use super::impls::MAX_ALIAS_DEPTH;
use super::item::Visibility;
use super::table::Entry;
use super::{Component, CrateId, ItemId, ItemKind, Namespace, TypeHead, matches_wildcards};
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;
use sysm_calculus::Name;

pub use sysm_calculus::frontend::Named;

const MAX_SUGGESTIONS: usize = 3;

/// The Jaro-Winkler similarity from which a name is worth suggesting.
const MIN_SIMILARITY: f64 = 0.75;

/// Finds the items that a path pattern names.
pub type Patterns<'a> = Component<'a, PatternsState>;

#[derive(Default)]
pub struct PatternsState;

type Found = IndexSet<Named, FxBuildHasher>;

impl Patterns<'_> {
    /// What `krate::a::b*::**::c` names, by defining paths and re-exports, whatever the visibility. After a type come
    /// its fields, variants and the members of its impls; after a function, the items in its body.
    ///
    /// A pattern may also start at a primitive type. A leading `**` ranges over the workspace's members.
    pub fn find(&self, pattern: &str) -> Vec<Named> {
        let (first, rest) = pattern.split_once("::").unwrap_or((pattern, ""));
        let rest = if first == "**" { pattern } else { rest };
        self.find_from(self.starts(first).into_iter().map(Named::Item).collect(), rest)
    }

    /// The same within one crate, whose name the pattern leaves out.
    pub fn find_in(&self, krate: CrateId, pattern: &str) -> Vec<Named> {
        self.find_from(Found::from_iter([Named::Item(self.root(krate))]), pattern)
    }

    fn starts(&self, segment: &str) -> Vec<ItemId> {
        let segment = segment.replace('-', "_");
        let crates = || self.workspace.crates();
        let is_named = |&krate: &CrateId| match &*segment {
            "**" => self.workspace.is_member(krate),
            _ => matches_wildcards(&segment, self[self.root(krate)].name.as_str()),
        };
        let mut found: Vec<CrateId> = crates().filter(is_named).collect();
        if found.is_empty() {
            // A member may know a dependency by another name.
            let members = crates().filter(|&krate| self.workspace.is_member(krate));
            found.extend(members.filter_map(|member| self.dependency(member, Name::new(&segment))));
        }
        found.into_iter().map(|krate| self.root(krate)).chain(self.primitive(Name::new(&segment))).collect()
    }

    fn find_from(&self, mut found: Found, pattern: &str) -> Vec<Named> {
        for segment in pattern.split("::").filter(|_| !pattern.is_empty()) {
            if segment == "**" {
                self.add_all_below(&mut found);
            } else {
                let segment = segment.strip_prefix("r#").unwrap_or(segment);
                found = found.into_iter().flat_map(|outer| self.inside(outer, segment)).map(|it| it.1).collect();
            }
        }
        found.into_iter().collect()
    }

    fn add_all_below(&self, found: &mut Found) {
        // A crate that is re-exported whole is not thereby part of the one that does so.
        let is_crate = |named| matches!(named, Named::Item(item) if self[item].parent.is_none());
        let mut next = 0;
        while let Some(&outer) = found.get_index(next) {
            next += 1;
            found.extend(self.inside(outer, "*").into_iter().map(|it| it.1).filter(|&inner| !is_crate(inner)));
        }
    }

    /// What stands directly in something under a name that matches one segment.
    fn inside(&self, outer: Named, segment: &str) -> Vec<(Name, Named)> {
        let Named::Item(outer) = outer else { return Vec::new() };
        let is_match = |name: Name| name != "" && matches_wildcards(segment, name.as_str());
        let children = |item: ItemId| {
            let children = self.children(item).to_vec().into_iter().filter(|&it| self[it].kind != ItemKind::Macro);
            children.map(|child| (self[child].name, Named::Item(child))).filter(|&(name, _)| is_match(name))
        };
        let is_exact = !segment.contains('*');
        let outer = match (self[outer].kind, self.impls().item_head(outer, MAX_ALIAS_DEPTH)) {
            (ItemKind::Module, _) => return self.fixpoint(|| self.inside_module(outer, segment)),
            (ItemKind::TypeAlias, TypeHead::Item(aliased)) if is_exact => aliased,
            _ => outer,
        };
        let fields = self.fields(outer).into_iter().flat_map(|fields| &fields.list).map(|field| field.ident.name);
        let fields = fields.filter(|&name| is_match(name)).map(|name| (name, Named::Field(outer, name)));
        let mut found: Vec<(Name, Named)> = children(outer).chain(fields).collect();
        let kind = self[outer].kind;
        if kind.is_adt() || kind == ItemKind::Primitive || kind == ItemKind::Trait && (found.is_empty() || !is_exact) {
            let written = self.impls().on_type_so_far(outer).into_iter().filter(|&item| !self[item].is_derived);
            found.extend(written.flat_map(children));
            let all = || self.impls().on_type(outer).into_iter();
            if found.is_empty() && is_exact {
                found.extend(all().flat_map(children));
            }
            if found.is_empty() && is_exact {
                found.extend(all().filter_map(|item| self.impls().implemented_trait(item)).flat_map(children));
            }
        }
        found
    }

    /// A module's own items, and what it re-exports. A private `use` gives no path.
    fn inside_module(&self, module: ItemId, segment: &str) -> Vec<(Name, Named)> {
        let table = self.partial_table(module);
        let (resolver, viewer) = (self.resolver(), self.parent_module(module));
        let names: IndexSet<Name, FxBuildHasher> = if segment.contains('*') {
            let all = resolver.with_globs(table, Some(module)).flat_map(|it| self.table(it.0).names.borrow().clone());
            all.filter(|&name| name != "_" && matches_wildcards(segment, name.as_str())).collect()
        } else {
            IndexSet::from_iter([Name::new(segment)])
        };
        let is_path = |entry: &Entry| match *entry {
            Entry::Import(import) => self.import(import).is_reexport,
            Entry::Crate(_, visibility) => visibility != Visibility::Within(module),
            Entry::Item(_) | Entry::Exported(_) => true,
        };
        let find = |name, namespace| {
            let mut entries = self.table(table).entries_named(name).into_iter();
            match entries.find_map(|entry| Some((entry, resolver.binding(entry, namespace)?))) {
                Some((entry, binding)) => is_path(&entry).then_some(binding.item),
                None => resolver.globbed(table, name, namespace, viewer),
            }
        };
        let wanted = names.into_iter().flat_map(|name| [(name, Namespace::Type), (name, Namespace::Value)]);
        let mut found: Vec<_> = wanted.filter_map(|(name, it)| Some((name, Named::Item(find(name, it)?)))).collect();
        found.dedup();
        found
    }

    /// Up to three paths that are close to a pattern which names nothing.
    pub fn nearest(&self, pattern: &str) -> Vec<String> {
        let segments: Vec<&str> = pattern.split("::").collect();
        let is_good = |count: usize| !self.find(&segments[..count].join("::")).is_empty();
        let Some(wrong) = (0..segments.len()).find(|&index| !is_good(index + 1)) else { return Vec::new() };
        let names: Vec<Name> = match wrong {
            0 => self.workspace.crates().map(|krate| self[self.root(krate)].name).collect(),
            _ => {
                let outers = self.find(&segments[..wrong].join("::"));
                outers.into_iter().flat_map(|outer| self.inside(outer, "*")).map(|(name, _)| name).collect()
            }
        };
        let respelt = |name: Name| [&segments[..wrong], &[name.as_str()], &segments[wrong + 1..]].concat().join("::");
        let ranked = by_similarity(segments[wrong], names);
        let (whole, partial): (Vec<_>, Vec<_>) =
            ranked.into_iter().map(respelt).partition(|it| !self.find(it).is_empty());
        // The last name may be right, and stand in another module.
        let start = if wrong == 0 { "**" } else { segments[0] };
        let moved = self.find(&format!("{start}::**::{}", segments[segments.len() - 1]));
        let moved = moved.into_iter().filter(|_| !pattern.ends_with('*')).map(|named| self.named_path(named));
        let mut found: IndexSet<String> = whole.into_iter().chain(moved).collect();
        if found.is_empty() {
            found.extend(partial.iter().map(|path| path.split("::").take(wrong + 1).collect::<Vec<_>>().join("::")));
        }
        found.into_iter().take(MAX_SUGGESTIONS).collect()
    }

    pub fn named_path(&self, named: Named) -> String {
        match named {
            Named::Item(item) => self.path(item),
            Named::Field(owner, name) => format!("{}::{name}", self.path(owner)),
        }
    }
}

/// The names that are like `wanted`, the most alike first.
fn by_similarity(wanted: &str, names: Vec<Name>) -> Vec<Name> {
    let wanted = wanted.replace('*', "").to_lowercase();
    let score = |name: Name| strsim::jaro_winkler(&wanted, &name.as_str().to_lowercase());
    let mut scored: Vec<(f64, Name)> = names.into_iter().map(|name| (score(name), name)).collect();
    scored.retain(|&(score, _)| score >= MIN_SIMILARITY);
    scored.sort_by(|left, right| right.0.total_cmp(&left.0).then(left.1.cmp(&right.1)));
    scored.dedup();
    scored.into_iter().take(2 * MAX_SUGGESTIONS).map(|(_, name)| name).collect()
}
