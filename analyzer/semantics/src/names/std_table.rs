//! The embedded table of std's signatures, which `cargo xtask std-table` writes.
//!
//! It is text in sections. After `@mod PATH` come a module's items, in Rust's syntax and without bodies. After
//! `@impls HEAD` come the impls for one head, a line each: the trait's name, the crate and the impl, between tabs.
//! After `@names` come the types and traits that the table calls by their bare names, each with its path.
//! A trait's method that has a default is marked `#[provided]`.
//! Only the sections, and of the impls only the lines, that a name leads to are parsed.

use super::{Component, CrateId, ItemId, ItemKind, Namespace, TypeHead};
use crate::Memo;
use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};
use std::sync::LazyLock;
use sysm_calculus::Name;
use sysm_syntax::{Edition, ast, lex_model, parse};

const TABLE: &str = include_str!("../../std/signatures.txt");

/// The text of each section, by its heading.
static SECTIONS: LazyLock<IndexMap<&str, &str, FxBuildHasher>> =
    LazyLock::new(|| TABLE.split('@').skip(1).filter_map(|section| section.split_once('\n')).collect());

static NAMES: LazyLock<FxHashMap<&str, &str>> = LazyLock::new(|| {
    SECTIONS.get("names").into_iter().flat_map(|text| text.lines()).filter_map(|line| line.split_once('\t')).collect()
});

/// Parses std's items from the table as they are asked for.
pub type StdTable<'a> = Component<'a, StdTableState>;

#[derive(Default)]
pub struct StdTableState {
    /// By the address of the impl's line.
    impls: Memo<*const u8, Option<ItemId>>,
    names: Memo<Name, Option<ItemId>>,
    preludes: Memo<Edition, Option<ItemId>>,
}

impl StdTable<'_> {
    /// The item at a path such as `core::ops::Deref` or `core::ops::Deref::deref`; types come before values.
    pub fn item(&self, path: &str) -> Option<ItemId> {
        let mut names = path.split("::").map(Name::new);
        let root = self.root(self.dependency(CrateId::STD, names.next()?)?);
        names.try_fold(root, |container, name| {
            let find = |container, namespace| {
                self.fixpoint(|| self.resolver().lookup(container, name, namespace, Some(container)))
            };
            let inherent = || {
                let impls = self.impls().inherent(TypeHead::Item(container));
                impls.into_iter().find_map(|item| find(item, Namespace::Value))
            };
            find(container, Namespace::Type).or_else(|| find(container, Namespace::Value)).or_else(inherent)
        })
    }

    pub(super) fn prelude(&self, krate: CrateId) -> Option<ItemId> {
        let edition = self.files.dialect(krate).edition;
        self.state.preludes.get_or(edition, || {
            self.item(match edition {
                Edition::E2015 | Edition::E2018 => "std::prelude::v1",
                Edition::E2021 => "std::prelude::rust_2021",
                Edition::E2024 => "std::prelude::rust_2024",
            })
        })
    }

    /// What a bare name means inside the table.
    pub(super) fn bare_name(&self, name: Name) -> Option<ItemId> {
        self.state.names.get_or(name, || self.item(NAMES.get(name.as_str())?))
    }

    pub(super) fn module_items(&self, module: ItemId) -> Vec<ast::Item> {
        let text = SECTIONS.get(&*format!("mod {}", self.path(module)));
        text.map(|text| self.parse(text)).unwrap_or_default()
    }

    /// The impls for a head, or for every head, whose trait's name is wanted. That of an inherent impl is empty.
    pub(crate) fn impls_for(&self, head: Option<TypeHead>, is_wanted: impl Fn(&str) -> bool) -> Vec<ItemId> {
        let sections: Vec<&str> = match head {
            Some(TypeHead::Item(item)) if !self[item].krate.is_std() => Vec::new(),
            Some(head) => SECTIONS.get(&*format!("impls {}", self.head_name(head))).into_iter().copied().collect(),
            None => SECTIONS.iter().filter(|(heading, _)| heading.starts_with("impls ")).map(|it| *it.1).collect(),
        };
        let lines = sections.into_iter().flat_map(str::lines).filter_map(|line| line.split_once('\t'));
        let wanted = lines.filter(|(of_trait, _)| is_wanted(of_trait));
        wanted.filter_map(|(_, rest)| self.state.impls.get_or(rest.as_ptr(), || self.declare_impl(rest))).collect()
    }

    fn declare_impl(&self, line: &str) -> Option<ItemId> {
        let (krate, text) = line.split_once('\t')?;
        let root = self.root(self.dependency(CrateId::STD, Name::new(krate))?);
        let syntax = self.parse(text).pop()?;
        Some(self.add_item(self.collector().new_item(ItemKind::Impl, syntax, root, self.scope_in(root))))
    }

    fn parse(&self, text: &str) -> Vec<ast::Item> {
        parse::module(&lex_model(text), self.files.dialect(CrateId::STD)).items
    }
}
