//! Works out how a crate is to be parsed: its edition and its `cfg` options.

use crate::{ast::*, tokens::*};
use crate::{attribute_macros, build_script};
use std::sync::Arc;
use sysm_workspace::{CfgSet, CrateId, Workspace};

impl Dialect {
    pub fn new(edition: Edition, cfg: CfgSet) -> Dialect {
        Dialect { edition, options: Arc::new(ParseOptions { cfg, expand_attributes: attribute_macros::expand }) }
    }

    /// `script` is the source of the crate's build script.
    pub fn of_crate(workspace: &Workspace, krate: CrateId, script: Option<Tokens>) -> Dialect {
        let mut cfg = workspace.cfg(krate);
        let possible = script.map(|script| build_script::follow(&script, &mut cfg)).unwrap_or_default();
        // A dependency's script mostly probes the compiler's version, and its options are taken to be off.
        if workspace.is_member(krate) {
            cfg.open.extend(possible);
        }
        let edition = match workspace.krate(krate).edition {
            ..=2015 => Edition::E2015,
            2016..=2018 => Edition::E2018,
            2019..=2021 => Edition::E2021,
            _ => Edition::E2024,
        };
        Dialect::new(edition, cfg)
    }
}
