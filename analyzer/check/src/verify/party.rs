//! Who is under obligation.

use crate::{link::Linker, places::Places, sandbox::Sandbox};
use sysm_calculus::{Builtin, DefId, Span};
use sysm_reports::Location;
use sysm_semantics::names::ItemId;

/// An interface function, a grant, or a trusted function.
#[derive(Clone)]
pub struct Party {
    pub function: String,
    pub item: Option<ItemId>,
    pub location: Location,
    /// Its source. Nowhere, if it has none.
    pub extent: Span,
    /// What is run for it.
    pub defs: Vec<DefId>,
    pub role: Role,
}

#[derive(Clone, PartialEq, Eq)]
pub enum Role {
    Interface,
    /// With the name of the engine's function that grants it.
    Granted(String),
    /// A built-in action on a whitelist.
    Given,
    Trusted,
}

impl Party {
    pub fn trusted(linker: &Linker<'_>, places: Places<'_>, item: ItemId) -> Party {
        let program = linker.program;
        let extent = places.items[item].loc.site;
        Party {
            function: program.types.function_name(item),
            item: Some(item),
            location: places.of_span_or_policy(places.heading(Some(item), extent)),
            extent,
            defs: vec![program.entry(program.root(item))],
            role: Role::Trusted,
        }
    }

    /// In the order of [`Linker::members`].
    pub fn members(linker: &Linker<'_>, places: Places<'_>, at: usize) -> Vec<Party> {
        let sandbox: &Sandbox = &linker.stage.sandboxes[at];
        let party = |function: &str, item, location, extent, role| Party {
            function: function.into(),
            item,
            location,
            extent,
            defs: Vec::new(),
            role,
        };
        let functions = sandbox.interfaces.iter().map(|it| {
            let location = places.of_span_or_policy(places.heading(it.item, it.span));
            party(&it.function, it.item, location, it.span, Role::Interface)
        });
        let grants = sandbox.grants.iter().map(|it| {
            party(
                &it.function,
                it.item,
                places.of_span_or_policy(it.span),
                Span::NOWHERE,
                Role::Granted(it.name.clone()),
            )
        });
        let given = sandbox.given.iter().map(|it| {
            let name = Vec::from_iter(it.value.iter().map(Builtin::name)).join(", ");
            party(&name, None, places.of_place(it.place), Span::NOWHERE, Role::Given)
        });
        functions
            .chain(grants)
            .chain(given)
            .zip(linker.members(at))
            .map(|(party, defs)| Party { defs, ..party })
            .collect()
    }

    /// Whether a definition is this function, or a closure in it.
    pub fn owns(&self, linker: &Linker<'_>, def: DefId) -> bool {
        linker.info(def).is_some_and(|info| !info.span.is_nowhere() && self.extent.contains(info.span))
    }
}
