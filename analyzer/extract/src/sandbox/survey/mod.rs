//! Finds what the workspace registers with an engine, grants through it, and runs on it.

mod calls;
mod hosted;
mod marks;
mod registrations;

pub(crate) use hosted::{Hosted, Surveyed};
pub(crate) use marks::{carried, member_items};

use super::flow::{At, Flow, FrameId};
use super::{Engine, Role};
use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxHashMap, FxHashSet};
use std::rc::Rc;
use sysm_calculus::{Builtins, Span};
use sysm_semantics::names::{CrateId, ItemId, ItemKind};
use sysm_semantics::types::{BodyId, ClosureId, Ty, Types};

/// A function, constant or static; or a closure, without those inside it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Unit {
    Item(ItemId),
    Closure(ClosureId),
    /// The attribute or impl that registers this function, which is not part of what the function does.
    Mark(ItemId),
}

impl Unit {
    pub fn item(self) -> ItemId {
        match self {
            Unit::Item(item) | Unit::Mark(item) => item,
            Unit::Closure(closure) => closure.body.item,
        }
    }
}

/// A place in the workspace.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Site {
    pub unit: Unit,
    pub span: Span,
}

/// What is registered, as the user thinks of it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Face {
    Code(Unit),
    /// Whatever a value of this type can be.
    Dynamic(Ty),
    Unseen(Rc<str>),
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Registration {
    /// The guest's names for it, as far as they are constants.
    pub names: IndexSet<String>,
    /// The types of what the engine calls: the function itself, or a wrapper's closure around it.
    pub callables: IndexSet<Ty>,
    /// Whether it is given to the guest in a way that needs no whitelist entry.
    pub is_handed: bool,
    /// The dependency that supplies it, if the workspace does not.
    pub supplier: Option<CrateId>,
    /// Whether the workspace gives it a name.
    pub is_named_here: bool,
}

/// One call of a function that has a grant rule.
#[derive(Clone, Debug)]
struct Granting {
    site: Site,
    function: ItemId,
    rule: usize,
    /// False where it depends on an argument that is no constant.
    is_certain: bool,
    /// Whether this is one of the calls that the rule needs besides its own.
    only_enables: bool,
}

#[derive(Debug)]
enum Event {
    Registered(Site, Face, Registration),
    Granted(Granting),
    Invoked(Site),
    /// A value of this struct or enum reaches the engine.
    Reached(Site, ItemId),
    /// A package from this dependency does.
    Packaged(Site, CrateId),
    /// Native code is looked up at this type.
    LookedUp(Ty),
    /// Callers outside the workspace choose what is registered here.
    Delegated(Site),
}

/// What a search that begins at a function has found out about it.
#[derive(Clone, Copy, Default)]
struct Summary {
    /// What it does with the engine depends on its arguments or its type arguments.
    is_wrapper: bool,
    uses_engine: bool,
}

/// The search from one function.
struct Search {
    root: ItemId,
    summary: Summary,
    /// Calls that were followed though their arguments do not matter, by the place in the workspace.
    followed: FxHashSet<(At, ItemId)>,
    frames_left: usize,
}

struct Survey<'a> {
    flow: Flow<'a>,
    summaries: FxHashMap<ItemId, Summary>,
    /// Each with the wrapper whose parameters it depends on. A caller's view of it replaces that one.
    events: Vec<(Event, Option<ItemId>)>,
    called: FxHashSet<ItemId>,
    /// What each unit of the workspace calls, names or holds.
    edges: IndexMap<Unit, IndexSet<Unit>>,
}

/// All that the workspace does with one engine.
#[derive(Debug)]
struct Findings {
    events: Vec<Event>,
    edges: IndexMap<Unit, IndexSet<Unit>>,
}

fn survey(types: &Types, engine: &Engine) -> Findings {
    let (summaries, called, edges) = <_>::default();
    let mut survey = Survey { flow: Flow::new(types, engine), summaries, events: Vec::new(), called, edges };
    let items = &*types.items;
    let workspace = items.workspace();
    let uses_engine = |id: CrateId| workspace.with_dependencies(id).iter().any(|below| engine.crates.contains(below));
    let users: FxHashSet<CrateId> =
        workspace.crates().filter(|&id| workspace.is_member(id) && uses_engine(id)).collect();
    let all = member_items(items);
    for &item in all.iter().filter(|&&item| users.contains(&items[item].krate)) {
        if matches!(items[item].kind, ItemKind::Function | ItemKind::Const | ItemKind::Static)
            && survey.flow.follows(item)
        {
            survey.summary(item);
        }
    }
    let Survey { events, called, edges, .. } = survey;
    let stands = |(_, wrapper): &(Event, Option<ItemId>)| wrapper.is_none_or(|wrapper| !called.contains(&wrapper));
    let mut events: Vec<Event> = events.into_iter().filter(stands).map(|(event, _)| event).collect();
    events.extend(marks::marked(types, engine, &all, &events));
    events.extend(marks::generated(types, engine, &all));
    events.extend(marks::unread(items, engine, &users));
    Findings { events, edges }
}

/// What the workspace passes as these parameters, also through its own wrappers.
pub(crate) fn supplied(types: &Types, parameters: &[(ItemId, usize)]) -> Vec<Ty> {
    let mut engine = Engine::default();
    for &(function, position) in parameters {
        engine.crates.insert(types.items[function].krate);
        engine.roles.entry(function).or_default().push(Role::Register {
            name: None,
            function: position,
            is_hook: false,
        });
    }
    let events = if parameters.is_empty() { Vec::new() } else { survey(types, &engine).events };
    let code = events.into_iter().flat_map(|event| match event {
        Event::Registered(_, _, registration) => registration.callables,
        _ => IndexSet::new(),
    });
    code.collect::<IndexSet<Ty>>().into_iter().collect()
}

impl Survey<'_> {
    fn summary(&mut self, item: ItemId) -> Summary {
        if let Some(&known) = self.summaries.get(&item) {
            return known;
        }
        self.summaries.insert(item, Summary::default());
        let mut search =
            Search { root: item, summary: Summary::default(), followed: <_>::default(), frames_left: 10_000 };
        if let Some(frame) = self.flow.begin(item) {
            sysm_calculus::deeper(|| self.scan(&mut search, frame));
        }
        self.summaries.insert(item, search.summary);
        search.summary
    }

    /// `is_open` says that the event depends on the parameters of the function where the search began.
    fn record(&mut self, search: &mut Search, event: Event, is_open: bool) {
        search.summary.uses_engine = true;
        search.summary.is_wrapper |= is_open;
        if self.flow.is_written(search.root) {
            self.events.push((event, is_open.then_some(search.root)));
        }
    }

    /// The place to report for `at`, given the frames that supply what matters to it.
    fn site(&self, at: At, suppliers: &[FrameId]) -> Site {
        let at = self.flow.site(at, suppliers);
        let outline = &self.flow[at.frame].outline;
        let closure = outline.notable.iter().find(|(expr, _)| *expr == at.expr).and_then(|(_, closure)| *closure);
        Site { unit: unit_in(outline.body.id, closure), span: self.flow.span(at) }
    }
}

fn unit_in(body: BodyId, closure: Option<u32>) -> Unit {
    closure.map_or(Unit::Item(body.item), |index| Unit::Closure(ClosureId { body, index }))
}

/// What a workspace call gives the guest with no host function.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Authority {
    pub actions: Builtins,
    pub perhaps: Builtins,
}
