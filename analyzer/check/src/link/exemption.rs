//! A guard's own body is exempt from its invariant, and is not typed. This finds what it runs that is not its own.
//!
//! ```ignore
//! fn check(path: &Path, on_refusal: impl FnOnce()) -> bool {
//!     log_to_file(path); plugin.audit(path); on_refusal(); false }  // only the first call is exempt
//! ```

use super::Linker;
use super::build::{Sequence, comp};
use indexmap::IndexSet;
use rustc_hash::FxHashSet;
use sysm_calculus::frontend::{DefKind, Mention};
use sysm_calculus::{Builtin, Comp, CompKind, DefId, Name, Span, walk::reachable};

impl Linker<'_> {
    /// Calls of the untrusted code, loaded code and given closures that a guard may run, and under an identity its loads.
    pub(super) fn not_exempt(&self, guard: DefId) -> Vec<Comp> {
        let (frontend, mut callees) = (self.frontend, IndexSet::new());
        reachable([guard], |def| {
            let info = frontend.info(def);
            let acts = self.modelled_acts(def, &info);
            let sandboxes = self.sandboxes_entered(def, &info, &acts);
            let is_load =
                self.is_identity() && (self.loaded_by(&info).is_some() || acts.contains(&Builtin::CodeLoad.into()));
            if def != guard
                && (is_load || self.identity_of(def, &info, self.is_native(&info, &acts, &sandboxes)).is_some())
            {
                callees.insert(def);
                return Vec::new();
            }
            callees.extend(sandboxes.iter().map(|id| self.checker.adversary(*id)));
            if sandboxes.is_empty() { frontend.notes(def).callees.to_vec() } else { Vec::new() }
        });
        callees.extend(self.given_closures(guard));
        let call = |def: DefId| {
            let (arity, mut steps) =
                (self.checker.source(def).map_or(0, |def| frontend.definition(def).params.len()), Sequence::default());
            let arguments = (0..arity).map(|_| steps.choose("given")).collect();
            let call = steps.end(Comp::call(def, arguments, Span::NOWHERE));
            comp(CompKind::Guess(Name::new("a guard may run this before it has succeeded"), Box::new(call)))
        };
        callees.into_iter().map(call).collect()
    }

    /// The closures that an instance of a generic function calls and does not make.
    pub(super) fn given_closures(&self, def: DefId) -> Vec<DefId> {
        let (frontend, mut made) = (self.frontend, FxHashSet::default());
        let reached = reachable([def], |def| {
            let notes = frontend.notes(def);
            made.extend(notes.mentions.iter().filter_map(Mention::code));
            Vec::from_iter(notes.callees.iter().copied().filter(|it| frontend.info(*it).kind != DefKind::Dispatcher))
        });
        reached.into_iter().filter(|def| frontend.info(*def).kind == DefKind::Closure && !made.contains(def)).collect()
    }
}
