//! Eq's premise of identity: theorems that whoever may have loaded some code loads only what was identified.
//!
//! They are sought wherever loaded code is called, also in functions that the identity's `within` leaves out.

use super::{EntryPoint, Specification, Verified, Verifier};
use crate::Checker;
use crate::link::{Instrumentation, Synthetic};
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;
use sysm_calculus::{DefId, Span};
use sysm_kernel::{Claim, Judgment, Property, Theorem};
use sysm_reports::{Level, Rule};

impl<'s> Specification<'s> {
    pub fn of_identity(checker: &'s Checker<'_>, position: usize, threads: Vec<EntryPoint>) -> Specification<'s> {
        Specification {
            name: &checker.resolved.identities[position].name,
            instrumentation: Instrumentation::of_identity(checker, position),
            rule: Rule::EqUnidentified,
            level: if checker.policy.is_some() { Level::Error } else { Level::Warning },
            sandboxes: &[],
            threads,
        }
    }
}

impl Verifier<'_> {
    /// A load that is excepted is assumed to be identified. What the theorems rest on is added to `outer`.
    pub(super) fn identified<'e>(
        &self,
        callers: impl Iterator<Item = &'e EntryPoint> + Clone,
        outer: &mut Verified,
    ) -> FxHashMap<Judgment, Theorem> {
        let (checker, mut theorems) = (self.checker, FxHashMap::default());
        let identity_of = |def| match checker.as_synthetic(def) {
            Some(Synthetic::Loaded { identity, .. }) => Some(identity),
            _ => None,
        };
        for identity in BTreeSet::from_iter(self.linker.linked().into_iter().filter_map(identity_of)) {
            let others = checker.escaping_loaders(identity).into_iter().map(|def| self.loader(def));
            let one_each =
                |entry: &'e EntryPoint| entry.defs.iter().map(|def| EntryPoint { defs: vec![*def], ..entry.clone() });
            let threads = callers.clone().flat_map(one_each).chain(others).collect();
            let verified = Specification::of_identity(checker, identity, threads).verify(checker, &|_| false);
            for decision in verified.decisions {
                let claims = decision.entry.defs.iter().map(|def| Claim::ThreadKeeps(*def));
                let judgments = claims.map(|claim| Judgment { property: Property::Identity(identity), claim });
                let found = match decision.result {
                    Ok(found) => found,
                    Err(failure) if failure.findings.iter().all(|it| checker.exceptions().covering(it).is_some()) => {
                        judgments.map(Theorem::assume).collect()
                    }
                    Err(_) => Vec::new(),
                };
                theorems.extend(found.into_iter().map(|theorem| (theorem.judgment(), theorem)));
            }
            outer.definitions.extend(verified.definitions);
            outer.assumptions.extend(verified.assumptions);
        }
        theorems
    }

    fn loader(&self, def: DefId) -> EntryPoint {
        let info = self.checker.info(def);
        let (item, extent) = info.map_or((None, Span::NOWHERE), |info| (info.item, info.span));
        EntryPoint { defs: vec![def], ..EntryPoint::function(self.checker, &self.checker.name(def), item, extent) }
    }
}
