//! Scans the workspace for what it registers with an engine, grants through it, and runs on it.

mod attributes;
mod calls;
mod registrations;

pub use attributes::has_attribute;

use super::values::{At, FrameId, Tracer};
use super::{CallRole, Engine};
use crate::catalogue::Catalogue;
use crate::query::ItemsExt;
use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxHashMap, FxHashSet};
use std::rc::Rc;
use sysm_calculus::Span;
use sysm_calculus::ensure_sufficient_stack;
use sysm_semantics::names::{CrateId, ItemId};
use sysm_semantics::types::tree::ExprId;
use sysm_semantics::types::{BodyId, ClosureId, Ty, Types};

/// A function, constant or static; or a closure, without those inside it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum CodeId {
    Item(ItemId),
    Closure(ClosureId),
    /// The attribute or impl that registers this function, which is not part of what the function does.
    Mark(ItemId),
}

impl CodeId {
    pub fn item(self) -> ItemId {
        match self {
            CodeId::Item(item) | CodeId::Mark(item) => item,
            CodeId::Closure(closure) => closure.body.item,
        }
    }
}

/// A place in the workspace.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Site {
    pub code: CodeId,
    pub span: Span,
}

/// What is registered, as the user thinks of it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum HostFn {
    Code(CodeId),
    /// Whatever a value of this type can be.
    Dynamic(Ty),
    Unseen(Rc<str>),
}

#[derive(Clone, Debug, Default)]
pub struct Registration {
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
pub struct GrantCall {
    pub site: Site,
    pub function: ItemId,
    pub rule: usize,
    /// False where it depends on an argument that is no constant.
    pub is_certain: bool,
    /// Whether this is one of the calls that the rule needs besides its own.
    pub only_enables: bool,
}

#[derive(Debug)]
pub enum Event {
    Registered(Site, HostFn, Registration),
    Granted(GrantCall),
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

impl Event {
    /// The function or closure, if this is the registration of one.
    pub fn registers(&self) -> Option<CodeId> {
        if let Event::Registered(_, HostFn::Code(code), _) = self { Some(*code) } else { None }
    }
}

/// What a search that begins at a function has found out about it.
#[derive(Clone, Copy, Default)]
struct EngineSummary {
    /// What it does with the engine depends on its arguments or its type arguments.
    is_wrapper: bool,
    uses_engine: bool,
}

/// The search from one function.
struct Search {
    root: ItemId,
    summary: EngineSummary,
    /// Calls that were followed though their arguments do not matter, by the place in the workspace if there is one.
    followed: FxHashSet<(Option<At>, ItemId)>,
    frames_left: usize,
    /// Whether it has met a function whose own search is under way.
    met_recursion: bool,
    settled: FxHashSet<ExprId>,
}

struct UseScanner<'a> {
    tracer: Tracer<'a>,
    /// None while the function's own search is under way.
    summaries: FxHashMap<ItemId, Option<EngineSummary>>,
    /// For each wrapper that the workspace has written, the expressions whose outcome its callers cannot change.
    settled: FxHashMap<ItemId, FxHashSet<ExprId>>,
    /// Each with the wrapper whose parameters it depends on. A caller's view of it replaces that one.
    events: Vec<(Event, Option<ItemId>)>,
    called: FxHashSet<ItemId>,
    /// What each function or closure of the workspace calls, names or holds.
    edges: IndexMap<CodeId, IndexSet<CodeId>>,
}

/// All that the workspace does with one engine.
#[derive(Debug)]
pub struct ScanResult {
    pub events: Vec<Event>,
    pub edges: IndexMap<CodeId, IndexSet<CodeId>>,
}

pub fn scan(types: &Types, catalogue: &Catalogue, engine: &Engine) -> ScanResult {
    let (summaries, settled, called, edges) = <_>::default();
    let mut scanner = UseScanner {
        tracer: Tracer::new(types, catalogue, engine),
        summaries,
        settled,
        events: Vec::new(),
        called,
        edges,
    };
    let items = &*types.items;
    let workspace = items.workspace();
    let users =
        Vec::from_iter(workspace.crates().filter(|&id| workspace.is_member(id) && engine.is_used_by(workspace, id)));
    let all = items.workspace_items();
    items.progress.enter("Finding the interface");
    for (done, &item) in all.iter().enumerate().filter(|it| users.contains(&items[*it.1].krate)) {
        items.progress.set(done, all.len());
        if items.is_body_owner(item) && scanner.tracer.follows(item) {
            scanner.summary(item);
        }
    }
    let UseScanner { events, called, edges, .. } = scanner;
    let stands = |(_, wrapper): &(Event, Option<ItemId>)| wrapper.is_none_or(|wrapper| !called.contains(&wrapper));
    let mut events: Vec<Event> = events.into_iter().filter(stands).map(|(event, _)| event).collect();
    events.extend(attributes::marked(types, engine, &all, &events));
    events.extend(attributes::generated(types, engine, &all));
    events.extend(attributes::unread(items, engine, &users));
    ScanResult { events, edges }
}

/// What the workspace passes as these parameters, also through its own wrappers.
pub fn passed_as(types: &Types, catalogue: &Catalogue, parameters: &[(ItemId, usize)]) -> Vec<Ty> {
    let mut engine = Engine::default();
    for &(function, position) in parameters {
        engine.crates.insert(types.items[function].krate);
        let registers = CallRole::Register { name: None, function: position, is_hook: false };
        engine.meanings.entry(function).or_default().push(registers);
    }
    let events = if parameters.is_empty() { Vec::new() } else { scan(types, catalogue, &engine).events };
    let code = events.into_iter().flat_map(|event| match event {
        Event::Registered(_, _, registration) => registration.callables,
        _ => IndexSet::new(),
    });
    code.collect::<IndexSet<Ty>>().into_iter().collect()
}

impl UseScanner<'_> {
    fn summary(&mut self, item: ItemId) -> Option<EngineSummary> {
        if let Some(&known) = self.summaries.get(&item) {
            return known;
        }
        self.summaries.insert(item, None);
        let (summary, followed, settled) = <_>::default();
        let mut search = Search { root: item, summary, followed, frames_left: 10_000, met_recursion: false, settled };
        if let Some(frame) = self.tracer.begin(item) {
            ensure_sufficient_stack(|| self.scan_frame(&mut search, frame));
        }
        if search.summary.is_wrapper && self.tracer.is_written(item) {
            self.settled.insert(item, search.settled);
        }
        self.summaries.insert(item, Some(search.summary));
        Some(search.summary)
    }

    /// `is_open` says that the event depends on the parameters of the function where the search began.
    fn record(&mut self, search: &mut Search, event: Event, is_open: bool) {
        search.summary.uses_engine = true;
        search.summary.is_wrapper |= is_open;
        if self.tracer.is_written(search.root) {
            self.events.push((event, is_open.then_some(search.root)));
        }
    }

    /// The place to report for `at`, given the frames that supply what matters to it.
    fn site(&self, at: At, suppliers: &[FrameId]) -> Site {
        let at = self.tracer.site(at, suppliers);
        let index = &self.tracer[at.frame].index;
        let closure = index.notable.iter().find(|(expr, _)| *expr == at.expr).and_then(|(_, closure)| *closure);
        Site { code: code_in(index.body.id, closure), span: self.tracer.span(at) }
    }
}

fn code_in(body: BodyId, closure: Option<u32>) -> CodeId {
    closure.map_or(CodeId::Item(body.item), |index| CodeId::Closure(ClosureId { body, index }))
}
