//! Whether a sandbox's untrusted code can go on while an interface function is half way.
//!
//! ```ignore
//! let _ = catch_unwind(|| plugin.run());   // the plugin runs again after an interface function has panicked
//! join!(api::import(), api::export());     // in untrusted source: one is called while the other waits
//! ```

use super::Untrusted;
use crate::lower::Program;
use sysm_calculus::frontend::{DefKind, Mention};
use sysm_calculus::walk::reachable;
use sysm_calculus::{CompKind, DefId};
use sysm_policy::sandbox::Sandbox;

pub fn find_resumptions(program: &Program, sandbox: &mut Sandbox, untrusted: &Untrusted) {
    let is_interface = |def: DefId| {
        let info = program.defs.info(def);
        info.kind == DefKind::Function && sandbox.interfaces.iter().any(|it| it.item == info.item)
    };
    let enters = |catcher: DefId| {
        program.close(&[catcher]).into_iter().any(|def| is_interface(def) || untrusted.contains(program, def))
    };
    let outlives_panics = program.unwinds() && catchers(program).into_iter().any(enters);

    let own = reachable(sandbox.functions.iter().map(|function| program.defs.root(*function)), |def| {
        let notes = program.notes(def);
        let next = notes.callees.iter().copied().chain(notes.mentions.iter().filter_map(Mention::code));
        Vec::from_iter(next.filter(|it| !is_interface(*it)))
    });
    let interleaves = own.into_iter().any(|def| program.has_step(def, |step| matches!(step, CompKind::Poll { .. })));
    (sandbox.outlives_panics, sandbox.interleaves) = (outlives_panics, interleaves);
}

/// Each instance of a function that catches panics.
fn catchers(program: &Program) -> Vec<DefId> {
    // To lower a whole workspace is slow, and most never catch.
    if program.is_spelt("catch_unwind") {
        program.lower_workspace();
    }
    program.catchers()
}
