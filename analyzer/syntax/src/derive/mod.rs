//! Models of derive macros. Each writes impls that call what the real ones call.

mod builtin;
mod deno;
mod derive_more;
mod enums;
mod mlua;
pub(super) mod pin_project;
mod serde;
mod strum;
mod subject;
mod thiserror;

use super::ast::{Item, ItemKind};
use super::hygiene::Origin;
use super::{CrateKey, Dialect, Edition, Loc, Mark, SyntaxError};
pub(super) use subject::Subject;
use sysm_calculus::Name;

/// A derive macro that has a model.
#[derive(Clone, Copy, Debug)]
pub struct Derive {
    library: &'static Library,
    model: &'static Model,
}

#[derive(Debug)]
struct Library {
    /// The crates that provide the derives. Generated code names the first.
    crates: &'static [&'static str],
    models: &'static [Model],
}

#[derive(Debug)]
struct Model {
    name: &'static str,
    /// The last segments of the traits that it implements. [`INHERENT`] stands for an impl of no trait.
    traits: &'static [&'static str],
    write: fn(&Subject) -> Vec<Item>,
}

const INHERENT: &str = "";

const fn model(name: &'static str, traits: &'static [&'static str], write: fn(&Subject) -> Vec<Item>) -> Model {
    Model { name, traits, write }
}

static LIBRARIES: &[Library] = &[
    Library { crates: &["std", "core", "alloc"], models: builtin::MODELS },
    Library { crates: &["serde", "serde_derive", "serde_core"], models: serde::MODELS },
    Library { crates: &["serde", "serde_repr"], models: serde::REPR_MODELS },
    Library { crates: &["thiserror", "thiserror_impl"], models: thiserror::MODELS },
    Library { crates: &["strum", "strum_macros"], models: strum::MODELS },
    Library { crates: &["derive_more", "derive_more_impl"], models: derive_more::MODELS },
    Library { crates: &["enum_as_inner"], models: enums::AS_INNER },
    Library { crates: &["num_enum", "num_enum_derive"], models: enums::NUM_ENUM },
    Library { crates: &["mlua", "mlua_derive"], models: mlua::MODELS },
    Library { crates: &["deno_error", "deno_error_macro"], models: deno::DENO_ERROR },
    Library { crates: &["boxed_error"], models: deno::BOXED_ERROR },
];

impl Derive {
    /// `crate_name` is the library that the derive's path leads into, such as `serde` or `serde_derive`; `std`,
    /// `core` or `None` for a built-in one.
    pub fn find(crate_name: Option<Name>, name: Name) -> Option<Derive> {
        let crate_name = crate_name.map_or("std", Name::as_str);
        Derive::named(name).find(|derive| derive.library.crates.contains(&crate_name))
    }

    /// The libraries' names that provide a derive of this name, for `#[macro_use] extern crate` and globs.
    pub fn providers(name: Name) -> Vec<Name> {
        Derive::named(name).flat_map(|derive| derive.library.crates).map(|&name| Name::new(name)).collect()
    }

    fn named(name: Name) -> impl Iterator<Item = Derive> {
        let all =
            LIBRARIES.iter().flat_map(|library| library.models.iter().map(move |model| Derive { library, model }));
        all.filter(move |derive| name == derive.model.name)
    }

    /// The last segments of the traits that it may implement, so that expansion can wait until one is wanted.
    pub fn traits(self) -> &'static [&'static str] {
        self.model.traits
    }

    /// Whether it may also make inherent impls.
    pub fn is_inherent(self) -> bool {
        self.model.traits.contains(&INHERENT)
    }

    /// The library that generated code names as `$crate`, such as `serde` for `serde_derive`.
    pub fn runtime(self) -> &'static str {
        self.library.crates[0]
    }

    /// The impls, to be resolved in the item's own scope. `at` is the derive's path; `krate` is the runtime library.
    pub fn expand(self, item: &Item, at: Loc, krate: CrateKey, dialect: &Dialect) -> Result<Vec<Item>, SyntaxError> {
        let origin = Origin { krate, edition: Edition::E2024, definition: Loc::NOWHERE, site: at.site };
        let subject = Subject::new(item, at, Mark::fresh(Mark::ROOT, origin), dialect)?;
        let impls = (self.model.write)(&subject);
        let fault = impls.iter().find_map(|it| if let ItemKind::Broken(error) = &it.kind { Some(error) } else { None });
        fault.cloned().map_or(Ok(impls), Err)
    }
}
