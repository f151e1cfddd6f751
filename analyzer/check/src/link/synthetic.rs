//! The definitions that linking adds to a program, and their ids.

use crate::Checker;
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;
use std::cell::RefCell;
use sysm_calculus::frontend::{DefInfo, SandboxId};
use sysm_calculus::{Builtin, Builtins, DefId, Name};

/// The ids from here on are not the front end's.
const FIRST_SYNTHETIC: u32 = 1 << 31;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Synthetic {
    /// A wrapped definition's own body.
    Body(DefId),
    /// The untrusted code of a sandbox.
    Adversary(SandboxId),
    /// An interface function, followed by the handing of its results to this sandbox's adversary.
    Returning(DefId, SandboxId),
    /// One use of authority that a sandbox has with no function: what it surely allows, and what it may.
    Authority { sandbox: SandboxId, position: usize, surely: Builtins, perhaps: Builtins },
    /// An interface function that could not be found.
    Missing { sandbox: SandboxId, position: usize, reason: Name },
    /// Code that the identity at this position gives a type. `is_own` says that its caller was seen to load it.
    Loaded { identity: usize, known: Option<DefId>, is_own: bool },
    /// Loaded code while an identity itself is checked, with this many parameters. It is taken to load nothing more.
    LoadsNothing { identity: usize, arity: usize },
}

/// All properties share the ids, since a theorem about one can be a premise of a theorem about another.
#[derive(Default)]
pub struct Synthetics(RefCell<IndexSet<Synthetic, FxBuildHasher>>);

impl Checker<'_> {
    pub(crate) fn synthetic(&self, synthetic: Synthetic) -> DefId {
        DefId(FIRST_SYNTHETIC + self.synthetics.0.borrow_mut().insert_full(synthetic).0 as u32)
    }

    pub(crate) fn as_synthetic(&self, def: DefId) -> Option<Synthetic> {
        self.synthetics.0.borrow().get_index(def.0.checked_sub(FIRST_SYNTHETIC)? as usize).copied()
    }

    pub(crate) fn adversary(&self, sandbox: SandboxId) -> DefId {
        self.synthetic(Synthetic::Adversary(sandbox))
    }

    pub(crate) fn as_adversary(&self, def: DefId) -> Option<SandboxId> {
        if let Some(Synthetic::Adversary(sandbox)) = self.as_synthetic(def) { Some(sandbox) } else { None }
    }

    /// The front end's definition that this one is or wraps.
    pub(crate) fn source(&self, def: DefId) -> Option<DefId> {
        match self.as_synthetic(def) {
            None => Some(def),
            Some(Synthetic::Body(def) | Synthetic::Returning(def, _)) => Some(def),
            Some(_) => None,
        }
    }

    pub(crate) fn info(&self, def: DefId) -> Option<DefInfo> {
        self.source(def).map(|def| self.frontend.info(def))
    }

    /// What people call a definition.
    pub(crate) fn name(&self, def: DefId) -> String {
        match (self.info(def), self.as_synthetic(def)) {
            (Some(info), _) => info.name.to_string(),
            (_, Some(Synthetic::Loaded { known: Some(known), .. })) => self.name(known),
            (_, Some(Synthetic::Loaded { .. })) => "the loaded code".into(),
            (_, Some(Synthetic::Adversary(id))) => format!("the untrusted code of {}", self.sandbox(id).name),
            (_, Some(Synthetic::Authority { surely, perhaps, .. })) => {
                format!("the grant of {}", Vec::from_iter((surely | perhaps).iter().map(Builtin::name)).join(", "))
            }
            _ => "the guest".into(),
        }
    }
}
