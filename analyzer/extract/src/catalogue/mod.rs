//! What library functions do, as data. The analysis stops at a catalogued function.

pub mod describe;
mod effects;
mod entry;
pub mod files;
pub mod key;
mod library;
pub mod pattern;
mod scan;
#[cfg(test)]
mod tests;

pub use entry::{Act, Callbacks, Entry, Polls, TypeEntry, UNNAMED};
pub use files::ArgumentUse;

use files::{Section, written};
use library::Library;
use std::cell::OnceCell;
use std::rc::Rc;
use sysm_calculus::walk::reachable;
use sysm_calculus::{Builtin, Builtins};
use sysm_semantics::Memo;
use sysm_semantics::names::{ItemId, Items};
use sysm_semantics::types::Types;
use sysm_workspace::{CrateId, CrateKind, Workspace};

/// The most that unread code can do by itself. It runs a guest only through an engine, whose entries say so.
const BY_ANY_CODE: Builtins = Builtins::ALL.without(Builtins::of(&[Builtin::Untrusted]));

const VALID: &str = "a test reads every library of the embedded catalogue";

/// Answers for the items of one workspace. A library's rules are prepared when it is first asked about.
#[derive(Default)]
pub struct Catalogue {
    /// Each crate's position among the libraries of the files.
    places: Memo<CrateId, Option<usize>>,
    libraries: Memo<usize, Rc<Library>>,
    words: OnceCell<scan::Words>,
    functions: Memo<ItemId, Option<Rc<Entry>>>,
    types: Memo<ItemId, Option<Rc<TypeEntry>>>,
    bounds: Memo<CrateId, Builtins>,
    answers: Memo<(CrateId, Builtins), bool>,
}

impl Catalogue {
    /// What stands in for a function, or `None` if its body is to be read. Every function of a catalogued crate has
    /// an entry, and so do a few in crates that are otherwise read.
    pub fn function(&self, types: &Types, function: ItemId) -> Option<Rc<Entry>> {
        let library = self.library(types.items.workspace(), types.items[function].krate)?;
        self.functions.get_or(function, || library.function(&describe::function(types, function)))
    }

    /// Whether only a wildcard calls the function harmless, so that it has to be listed in `judged.txt`.
    pub fn needs_judging(&self, types: &Types, function: ItemId) -> bool {
        let library = self.library(types.items.workspace(), types.items[function].krate);
        library.is_some_and(|library| library.needs_judging(&describe::function(types, function)))
    }

    /// What is known of a library's struct, enum, union or trait, or `None` if its fields and `Drop` are to be read.
    pub fn type_entry(&self, types: &Types, adt: ItemId) -> Option<Rc<TypeEntry>> {
        let library = self.library(types.items.workspace(), types.items[adt].krate)?;
        self.types.get_or(adt, || library.of_type(&describe::item(&types.items, adt, None)))
    }

    /// Whether a function of this name is listed under `traces`, for its own library or for all.
    pub fn traces(&self, items: &Items, function: ItemId, how: ArgumentUse) -> bool {
        let own = self.section(items.workspace(), items[function].krate);
        let lists = own.into_iter().chain(written().set.get(library::COMMON)).filter_map(|it| it.traces.get(&how));
        lists.flatten().any(|name| items[function].name == name.as_str())
    }

    /// Whether entries stand in for the crate's functions. They never do for a member of the workspace.
    pub fn is_catalogued(&self, workspace: &Workspace, krate: CrateId) -> bool {
        self.section(workspace, krate).is_some_and(|section| !section.is_read())
    }

    /// Whether the crate may perform one of `wanted`, itself or through its dependencies. If not, it can do only what
    /// the closures and trait impls that it is handed do.
    pub fn may(&self, workspace: &Workspace, krate: CrateId, wanted: Builtins) -> bool {
        self.answers.get_or((krate, wanted), || {
            let dependencies = |id| workspace.krate(id).dependencies.iter().map(|&(_, below)| below);
            let unless_catalogued = |id| (!self.is_catalogued(workspace, id)).then(|| dependencies(id));
            let mut below = reachable([krate], |id| unless_catalogued(id).into_iter().flatten());
            // A catalogued crate answers without a scan.
            below.sort_by_cached_key(|&id| !self.is_catalogued(workspace, id));
            // A missing crate may also call whatever a policy names.
            wanted.contains(Builtin::Panic)
                || below.iter().any(|&id| workspace.krate(id).package.is_missing)
                || below.iter().any(|&id| self.own_bound(workspace, id).meets(wanted))
        })
    }

    fn own_bound(&self, workspace: &Workspace, krate: CrateId) -> Builtins {
        self.bounds.get_or(krate, || {
            let section = self.section(workspace, krate);
            let described = section.map_or(Builtins::NONE, |section| section.most(written()).expect(VALID));

            match workspace.krate(krate).kind {
                _ if self.is_catalogued(workspace, krate) => described,
                // What it generates cannot be seen.
                CrateKind::ProcMacro => BY_ANY_CODE,
                _ => described | scan::own_bound(workspace, krate, self.words()) & BY_ANY_CODE,
            }
        })
    }

    fn words(&self) -> &scan::Words {
        self.words.get_or_init(|| {
            let mut all = scan::Words::default();
            for (actions, words) in written().library.iter().flat_map(|library| &library.words) {
                let actions = effects::actions(actions.split(' ')).expect(VALID);
                for word in words.iter().flat_map(|word| [word, word.trim_end_matches("::")]) {
                    *all.entry(word).or_default() |= actions;
                }
            }
            all
        })
    }

    fn place(&self, workspace: &Workspace, krate: CrateId) -> Option<usize> {
        self.places.get_or(krate, || {
            let package = &workspace.krate(krate).package;
            let name = package.name.replace('-', "_");
            let is_impostor = !krate.is_std() && matches!(&*name, "std" | "core" | "alloc");
            let place = written().library.iter().rposition(|library| library.crates.contains(&name));
            place.filter(|_| !package.is_member && !package.is_missing && !is_impostor)
        })
    }

    pub fn section(&self, workspace: &Workspace, krate: CrateId) -> Option<&'static Section> {
        Some(&written().library[self.place(workspace, krate)?])
    }

    fn library(&self, workspace: &Workspace, krate: CrateId) -> Option<Rc<Library>> {
        let at = self.place(workspace, krate)?;
        Some(self.libraries.get_or(at, || Rc::new(Library::new(&written().library[at], written()).expect(VALID))))
    }
}
