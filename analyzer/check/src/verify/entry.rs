//! Entry points: the functions and grants that must keep an invariant.

use crate::{Checker, link::Linker};
use sysm_calculus::frontend::{ItemId, SandboxId};
use sysm_calculus::{Builtin, DefId, Span};
use sysm_reports::Location;

/// An interface function, a grant, or a trusted function.
#[derive(Clone)]
pub struct EntryPoint {
    pub function: String,
    pub item: Option<ItemId>,
    pub location: Location,
    /// Its source. Nowhere, if it has none.
    pub extent: Span,
    /// What is run for it.
    pub defs: Vec<DefId>,
    pub kind: EntryKind,
}

#[derive(Clone, PartialEq, Eq)]
pub enum EntryKind {
    Interface,
    /// With the name of the engine's function that grants it.
    Granted(String),
    /// A built-in action on a whitelist.
    WhitelistedAction,
    Trusted,
}

impl EntryPoint {
    /// A function that is run from the start of a thread.
    pub fn trusted(checker: &Checker<'_>, item: ItemId) -> EntryPoint {
        let info = checker.frontend.item(item);
        let entry = EntryPoint::function(checker, &info.display_name, Some(item), info.span);
        EntryPoint { defs: vec![checker.entry(item)], kind: EntryKind::Trusted, ..entry }
    }

    /// Source with nothing to run yet. It is reported at the function's name, if it is the whole of a function.
    pub fn function(checker: &Checker<'_>, name: &str, item: Option<ItemId>, extent: Span) -> EntryPoint {
        let info =
            item.map(|item| checker.frontend.item(item)).filter(|it| it.span == extent && !it.name_span.is_nowhere());
        let location = checker.locate_or_policy(info.map_or(extent, |info| info.name_span));
        EntryPoint { function: name.into(), item, location, extent, defs: Vec::new(), kind: EntryKind::Interface }
    }

    /// In the order of [`Linker::members`].
    pub fn members(linker: &Linker<'_>, id: SandboxId) -> Vec<EntryPoint> {
        let (checker, sandbox) = (linker.checker, linker.checker.sandbox(id));
        let authority = |function, item, location, kind| EntryPoint {
            function,
            item,
            location,
            extent: Span::NOWHERE,
            defs: Vec::new(),
            kind,
        };
        let functions =
            sandbox.interfaces.iter().map(|it| EntryPoint::function(checker, &it.function, it.item, it.span));
        let grants = sandbox.grants.iter().map(|it| {
            authority(
                it.function.clone(),
                it.item,
                checker.locate_or_policy(it.span),
                EntryKind::Granted(it.name.clone()),
            )
        });
        let given = sandbox.given.iter().map(|it| {
            let name = Vec::from_iter(it.value.iter().map(Builtin::name)).join(", ");
            authority(name, None, checker.locate_in_policy(it.place), EntryKind::WhitelistedAction)
        });
        let own = linker
            .own_actions(id)
            .into_iter()
            .map(|(function, _)| EntryPoint { kind: EntryKind::Interface, ..EntryPoint::trusted(checker, function) });
        let entries = functions.chain(grants).chain(given).chain(own).zip(linker.members(id));
        entries.map(|(entry, defs)| EntryPoint { defs, ..entry }).collect()
    }

    /// Whether a definition is this function, or a closure in it.
    pub fn owns(&self, checker: &Checker<'_>, def: DefId) -> bool {
        checker.info(def).is_some_and(|info| !info.span.is_nowhere() && self.extent.contains(info.span))
    }
}
