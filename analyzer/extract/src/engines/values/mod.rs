//! Traces the arguments of a call back to the constants and functions that they can be, through the host's wrappers.
//!
//! It ignores the order of statements, so it finds every value that an argument can have, and says so where it loses
//! the trail. A container stands for its elements. Terms cannot serve here: they keep neither a list's elements nor the
//! place where a value is written.
//!
//! ```ignore
//! for (name, function) in [("read", read as Hook), ("list", list)] {
//!     engine.register_fn(name, function);   // "read" goes with `read`, and "list" with `list`
//! }
//! ```

mod index;
mod library;
mod trace;

pub use index::BodyIndex;

use super::Engine;
use crate::catalogue::Catalogue;
use crate::query::{ItemsExt, TypesExt};
use rustc_hash::{FxHashMap, FxHashSet};
use std::rc::Rc;
use sysm_calculus::{Literal, Name, Span};
use sysm_semantics::Memo;
use sysm_semantics::names::{CrateId, ItemId, Items};
use sysm_semantics::types::tree::{Callee, ExprId, ExprKind, FnRef};
use sysm_semantics::types::{Resolved, Ty, Types};

/// How many wrappers are followed, one inside another.
pub const MAX_FRAMES: usize = 24;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct FrameId(usize);

/// An expression, in one call of the function that holds it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct At {
    pub frame: FrameId,
    pub expr: ExprId,
}

/// A body, as reached by one chain of calls.
pub struct Frame {
    pub function: FnRef,
    pub index: Rc<BodyIndex>,
    /// What leads here. The function where the search began has nothing.
    pub caller: Option<At>,
    /// Whether its parameters are the arguments of `caller`.
    is_bound: bool,
    depth: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum ValueKind {
    /// A set of flags is an integer, which is -1 for all of them.
    Literal(Literal),
    /// A variant without fields, or a constant whose value is not known.
    Constant(ItemId),
    /// A function or closure, by its type.
    Code(Ty),
    /// What the engine's registering function returns.
    Wrapped,
    /// It comes from a parameter of the function where the search began.
    Given,
    Unknown,
}

/// One value that an expression can have.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Traced {
    pub kind: ValueKind,
    /// Where it is written.
    pub at: At,
    /// The element of each list and the arm of each branch that it was taken from.
    choices: Vec<(At, usize)>,
}

impl Traced {
    pub fn new(kind: ValueKind, at: At) -> Traced {
        Traced { kind, at, choices: Vec::new() }
    }

    /// This value, in the calls where another argument has that one.
    pub fn given(&self, other: &Traced) -> Traced {
        Traced { choices: [&self.choices[..], &other.choices].concat(), ..*self }
    }

    /// Whether two arguments can have these values in the same call.
    pub fn goes_with(&self, other: &Traced) -> bool {
        self.choices.iter().all(|(at, choice)| other.choices.iter().all(|it| it.0 != *at || it.1 == *choice))
    }
}

pub struct Tracer<'a> {
    pub types: &'a Types,
    pub items: &'a Items,
    pub engine: &'a Engine,
    catalogue: &'a Catalogue,
    indexes: Memo<ItemId, Option<Rc<BodyIndex>>>,
    followed: Memo<CrateId, bool>,
    /// The names of the functions that mean something to the engine.
    names: FxHashSet<Name>,
    frames: Vec<Frame>,
    entered: FxHashMap<(At, FnRef), FrameId>,
}

impl std::ops::Index<FrameId> for Tracer<'_> {
    type Output = Frame;

    fn index(&self, id: FrameId) -> &Frame {
        &self.frames[id.0]
    }
}

impl<'a> Tracer<'a> {
    pub fn new(types: &'a Types, catalogue: &'a Catalogue, engine: &'a Engine) -> Tracer<'a> {
        let (indexes, followed, entered) = <_>::default();
        let names = engine.meanings.keys().map(|&function| types.items[function].name).collect();
        Tracer { types, items: &types.items, engine, catalogue, indexes, followed, names, frames: Vec::new(), entered }
    }

    /// Whether someone wrote it in the workspace, unlike a function that stands for generated bindings.
    pub fn is_written(&self, item: ItemId) -> bool {
        self.items.in_workspace(item) && !self.items[item].name_loc().written.is_nowhere()
    }

    /// Whether a function may be one of the host's wrappers: it is in the workspace, or in a crate that is built on
    /// the engine and is no engine itself.
    pub fn follows(&mut self, function: ItemId) -> bool {
        let (workspace, engine, krate) = (self.items.workspace(), self.engine, self.items[function].krate);
        let is_wrapping = || {
            !(krate.is_std() || engine.crates.contains(&krate) || engine.other_engines.contains(&krate))
                && engine.is_used_by(workspace, krate)
        };
        !engine.meanings.contains_key(&function)
            && (workspace.is_member(krate) || self.followed.get_or(krate, is_wrapping))
    }

    fn open(&mut self, function: FnRef, caller: Option<At>) -> Option<FrameId> {
        let (types, items) = (self.types, self.items);
        let index = || Some(Rc::new(BodyIndex::new(items, types.body(function.item)?)));
        let index = self.indexes.get_or(function.item, index)?;
        let depth = caller.map_or(0, |caller| self[caller.frame].depth + 1);
        self.frames.push(Frame { function, index, caller, is_bound: true, depth });
        Some(FrameId(self.frames.len() - 1))
    }

    /// Begins a search at a function, constant or static that has a body.
    pub fn begin(&mut self, item: ItemId) -> Option<FrameId> {
        self.open(self.types.generic(item), None)
    }

    pub fn is_running(&self, function: ItemId, frame: FrameId) -> bool {
        self.chain(frame).any(|outer| self[outer].function.item == function)
    }

    /// The frame of a call. There is none if the callee has no body, or if the call is recursive or too deep.
    pub fn enter(&mut self, call: At, function: FnRef) -> Option<FrameId> {
        if let Some(&known) = self.entered.get(&(call, function)) {
            return Some(known);
        }
        if self[call.frame].depth >= MAX_FRAMES || self.is_running(function.item, call.frame) {
            return None;
        }
        let frame = self.open(function, Some(call))?;
        self.entered.insert((call, function), frame);
        Some(frame)
    }

    /// The frame of a function that the engine calls, with arguments of its own, because of the call at `call`.
    pub fn enter_unbound(&mut self, call: At, function: FnRef) -> Option<FrameId> {
        self.enter(call, function).inspect(|frame| self.frames[frame.0].is_bound = false)
    }

    /// A frame, its caller's, and so on.
    pub fn chain(&self, frame: FrameId) -> impl Iterator<Item = FrameId> {
        std::iter::successors(Some(frame), |&frame| self[frame].caller.map(|call| call.frame))
    }

    /// The expression of the workspace that leads to `at`, in the innermost function that also supplies `values`.
    pub fn site(&self, at: At, values: &[FrameId]) -> At {
        let supplies = |frame: FrameId| values.iter().all(|&value| self.chain(value).any(|outer| outer == frame));
        let mut outwards = std::iter::successors(Some(at), |at| self[at.frame].caller);
        outwards.find(|at| self.is_written(self[at.frame].function.item) && supplies(at.frame)).unwrap_or(at)
    }

    /// That of a method call starts at the method's name, so that each call in a chain has its own line.
    pub fn span(&self, at: At) -> Span {
        let body = &self[at.frame].index.body;
        let whole = body[at.expr].loc.site;
        let ExprKind::Call { args, written: Some(name), .. } = &body[at.expr].kind else { return whole };
        let follows_receiver = args.first().is_some_and(|&first| body[first].loc.site.start < name.loc.site.start);
        if follows_receiver && whole.contains(name.loc.site) {
            Span { start: name.loc.site.start, ..whole }
        } else {
            whole
        }
    }

    pub fn ty(&self, at: At) -> Ty {
        self.instantiate(at.frame, self[at.frame].index.body[at.expr].ty)
    }

    pub fn instantiate(&self, frame: FrameId, ty: Ty) -> Ty {
        self.types.instantiate(ty, self[frame].function.args)
    }

    /// The argument of a call at a position.
    pub fn argument(&self, call: At, position: usize) -> Option<At> {
        match &self[call.frame].index.body[call.expr].kind {
            ExprKind::Call { args, .. } => Some(At { expr: *args.get(position)?, ..call }),
            _ => None,
        }
    }

    /// The function that a call names, and the one that it runs if that is known.
    pub fn callee(&self, call: At) -> Option<(FnRef, Option<FnRef>)> {
        let ExprKind::Call { callee: Callee::Fn(named), .. } = &self[call.frame].index.body[call.expr].kind else {
            return None;
        };
        Some(self.function(call.frame, *named))
    }

    pub fn function(&self, frame: FrameId, named: FnRef) -> (FnRef, Option<FnRef>) {
        let named = self.types.instantiate_fn(named, self[frame].function.args);
        (named, if let Resolved::Item(runs) = self.types.resolve(named) { Some(runs) } else { None })
    }
}
