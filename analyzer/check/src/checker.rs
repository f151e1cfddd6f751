//! One program under one policy: what every part of a check shares, and how places in them are reported.

use crate::exceptions::Exceptions;
use crate::link::Synthetics;
use rustc_hash::FxHashMap;
use rustc_hash::FxHashSet;
use std::cell::{OnceCell, RefCell};
use sysm_calculus::frontend::{DefKind, Frontend, ItemId, SandboxId};
use sysm_calculus::{DefId, Span};
use sysm_policy::{Policy, PolicySpan, Resolved, sandbox::Sandbox};
use sysm_reports::Location;

/// The places of spans of so many bytes are kept: all that one macro call makes has the whole call as its span.
const LONG_SPAN: u32 = 1024;

pub struct Checker<'c> {
    pub(crate) frontend: &'c dyn Frontend,
    pub(crate) policy: Option<&'c Policy>,
    pub(crate) resolved: &'c Resolved,
    pub(crate) sandboxes: &'c [Sandbox],
    /// For each identity, the functions from which every load of the workspace is reached.
    pub(crate) loaders: &'c [Vec<ItemId>],
    pub(crate) synthetics: Synthetics,
    exceptions: OnceCell<Exceptions>,
    long_spans: RefCell<FxHashMap<Span, Option<Location>>>,
}

impl<'c> Checker<'c> {
    pub fn new(
        frontend: &'c dyn Frontend,
        policy: Option<&'c Policy>,
        resolved: &'c Resolved,
        sandboxes: &'c [Sandbox],
        loaders: &'c [Vec<ItemId>],
    ) -> Checker<'c> {
        let (synthetics, exceptions, long_spans) = Default::default();
        Checker { frontend, policy, resolved, sandboxes, loaders, synthetics, exceptions, long_spans }
    }

    pub(crate) fn sandbox(&self, id: SandboxId) -> &'c Sandbox {
        &self.sandboxes[id.0]
    }

    pub(crate) fn sandbox_ids(&self) -> impl Iterator<Item = SandboxId> + use<> {
        (0..self.sandboxes.len()).map(SandboxId)
    }

    /// What a caller from outside runs when it calls this function.
    pub(crate) fn entry(&self, function: ItemId) -> DefId {
        self.frontend.entry(self.frontend.root(function))
    }

    /// `starts`, and what `next` leads to from them through at most this many functions whose bodies are read.
    pub(crate) fn nearby(
        &self,
        starts: impl IntoIterator<Item = DefId>,
        hops: usize,
        next: impl Fn(DefId) -> Vec<DefId>,
    ) -> FxHashSet<DefId> {
        let (mut found, mut frontier) = (FxHashSet::default(), Vec::from_iter(starts));
        for _ in 0..=hops {
            let mut pending = std::mem::take(&mut frontier);
            while let Some(def) = pending.pop() {
                for other in if found.insert(def) { next(def) } else { Vec::new() } {
                    if self.frontend.info(other).kind == DefKind::Function { &mut frontier } else { &mut pending }
                        .push(other);
                }
            }
        }
        found
    }

    /// They are gathered as late as can be, since files go on being read.
    pub(crate) fn exceptions(&self) -> &Exceptions {
        self.exceptions.get_or_init(|| Exceptions::gather(self))
    }

    pub(crate) fn locate(&self, span: Span) -> Option<Location> {
        let find = || {
            let excerpt = self.frontend.excerpt(span)?;
            let near = Location::new(excerpt.file, &excerpt.text, excerpt.range);
            let location = near.after(excerpt.lines_above, excerpt.characters_before);
            Some(if excerpt.is_in_dependency { location.in_dependency() } else { location })
        };
        if span.end.saturating_sub(span.start) < LONG_SPAN {
            return find();
        }
        self.long_spans.borrow_mut().entry(span).or_insert_with(find).clone()
    }

    /// Where the policy says something. With no policy, it is the root manifest.
    pub(crate) fn locate_in_policy(&self, place: PolicySpan) -> Location {
        let Some(policy) = self.policy else { return Location::new("Cargo.toml", "", 0..0) };
        Location::new(self.frontend.file_name(&policy.file), &policy.text, place.start as usize..place.end as usize)
    }

    /// A span that is nowhere stands at the start of the policy.
    pub(crate) fn locate_or_policy(&self, span: Span) -> Location {
        self.locate(span).unwrap_or_else(|| self.locate_in_policy(PolicySpan::default()))
    }
}
