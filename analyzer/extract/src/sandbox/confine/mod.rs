//! Confine's side conditions on untrusted source: it performs no action, and names only the whitelist.
//!
//! ```ignore
//! mod plugin { fn run() { std::fs::read("key");      // an action
//!                         crate::reset_quota(); } }  // not on the whitelist
//! ```

mod effects;
mod items;

use super::interfaces::{Interfaces, name_of, path_of};
use super::{SandboxDecl, Untrusted, Whitelist};
use crate::lower::Program;
use crate::query::ItemsExt;
use effects::{CallChain, Effect, Use};
use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxHashMap, FxHashSet};
use std::rc::Rc;
use sysm_calculus::frontend::{DefKind, Mention, Mentioned, SandboxId};
use sysm_calculus::walk::reachable;
use sysm_calculus::{Action, Builtin, Builtins, DefId, Span};
use sysm_policy::sandbox::{Condition, SideConditionFailure, TraceStep};
use sysm_policy::{Access, ActionSet, InvariantKind, Resolved};
use sysm_semantics::names::{ItemId, ItemKind, Named};

/// What untrusted source may always do.
const OPEN: Builtins = Builtins::of(&[Builtin::Panic, Builtin::Lock, Builtin::Unlock, Builtin::Untrusted]);

/// The functions and fields that a sandbox's invariants treat as actions. Guards are left out: passing one is harmless.
#[derive(Default)]
pub(super) struct NamedActions {
    calls: FxHashSet<ItemId>,
    uses: FxHashSet<(Named, bool)>,
}

impl NamedActions {
    pub fn of(resolved: &Resolved, sandbox: SandboxId) -> NamedActions {
        let mut named = NamedActions::default();
        let invariants = resolved.invariants.iter();
        for invariant in invariants.filter(|it| it.sandboxes.contains(&sandbox) || !it.functions.is_empty()) {
            let sets: Vec<&ActionSet> = match &invariant.form {
                InvariantKind::Needs { action, until, .. } => [action].into_iter().chain(until).collect(),
                InvariantKind::Secret { source, .. } => vec![source],
                form => form.sets(),
            };
            for set in sets {
                named.calls.extend(set.calls.iter().map(|call| call.function));
                named.uses.extend(set.uses.iter().map(|used| (used.item, used.access == Access::Write)));
            }
        }
        named
    }
}

/// The words of a [`SideConditionFailure`].
struct Text {
    subject: String,
    message: String,
    help: String,
}

struct Confine<'a, 'p> {
    program: &'p Program,
    sandbox: &'a str,
    untrusted: &'a Untrusted,
    whitelist: &'a Whitelist,
    named: &'a NamedActions,
    forbidden: Builtins,
    interfaces: &'a mut Interfaces<'p>,
    /// What each definition that is not untrusted was found to lead to.
    paths: FxHashMap<Use, Rc<[CallChain]>>,
    failures: IndexMap<(Span, Condition, String), SideConditionFailure>,
}

pub(super) fn check<'p>(
    program: &'p Program,
    declared: &SandboxDecl,
    named: &NamedActions,
    untrusted: &Untrusted,
    interfaces: &mut Interfaces<'p>,
) -> Vec<SideConditionFailure> {
    let given = declared.builtins.iter().fold(OPEN, |all, it| all | it.value);
    let nothing = Whitelist::default();
    let mut confine = Confine {
        program,
        sandbox: &declared.name,
        untrusted,
        whitelist: declared.whitelist.as_ref().unwrap_or(&nothing),
        named,
        forbidden: Builtins::ALL.without(given),
        interfaces,
        paths: FxHashMap::default(),
        failures: IndexMap::new(),
    };
    let items = program.items();
    let has_code =
        |&&item: &&ItemId| items[item].function().is_none_or(|it| it.body.is_some() || items[item].krate.is_std());
    let bodies = untrusted.source.bodies.iter().filter(has_code).map(|&item| program.defs.root(item));
    let closures = untrusted.closures.iter().map(|&it| program.defs.closure(it));
    let written = reachable(bodies.chain(closures), |def| program.closures_in(def));
    // Generic code is checked as it is written, and then as it is used: only an instance shows whose impls it calls.
    let reached = program.close(&Vec::from_iter(written.iter().copied()));
    let holders =
        untrusted.source.bodies.iter().copied().chain(untrusted.closures.iter().map(|closure| closure.body.item));
    let instances = holders.flat_map(|item| program.defs.instances(item)).chain(reached);
    let instances: IndexSet<DefId> =
        instances.filter(|&def| !written.contains(&def) && untrusted.is_written(program, def)).collect();
    program.close(&Vec::from_iter(instances.iter().copied()));
    written.iter().for_each(|&def| confine.definition(def, true));
    instances.iter().for_each(|&def| confine.definition(def, false));
    confine.items();
    confine.failures.into_values().collect()
}

impl Confine<'_, '_> {
    fn is_trusted(&self, item: ItemId) -> bool {
        let items = self.program.items();
        let is_own = |item| self.untrusted.owns(item);
        items.in_workspace(item)
            && !is_own(item)
            && !(items[item].kind == ItemKind::Variant && items[item].parent.is_some_and(is_own))
    }

    fn is_listed(&self, def: DefId) -> bool {
        self.program.defs.info(def).callee_items().any(|function| self.whitelist.functions.contains_key(&function))
    }

    /// `is_as_written` is false for an instance, whose calls the source may not name.
    fn definition(&mut self, def: DefId, is_as_written: bool) {
        let program = self.program;
        let placed = |span: Span| if span.is_nowhere() { program.defs.info(def).span } else { span };
        for (effect, span) in self.effects(def) {
            self.report_path(def, placed(span), &CallChain { effect, calls: Vec::new(), through: None });
        }
        for &Mention { what, span } in &program.notes(def).mentions {
            let span = placed(span);
            match what {
                Mentioned::Call { callee, implicit } => self.uses_code(def, callee, span, is_as_written && !implicit),
                Mentioned::Code(code) => self.uses_code(def, code, span, is_as_written),
                Mentioned::Static(item) => self.uses_data(def, Named::Item(item), span),
                Mentioned::Field(owner, name) => self.uses_data(def, Named::Field(owner, name), span),
                Mentioned::Const(_) => {}
            }
        }
    }

    fn uses_code(&mut self, user: DefId, used: DefId, span: Span, is_named: bool) {
        let (info, items) = (self.program.defs.info(used), self.program.items());
        if let DefKind::Future(function) = info.kind {
            return self.uses_code(user, function, span, is_named);
        }
        // A constant that points to a cell is a name for the static that holds it.
        if info.kind == DefKind::Initializer && info.item.is_some_and(|it| items.is(it, ItemKind::Const)) {
            let notes = self.program.calls_through(vec![used], |_| true).into_iter().map(|def| self.program.notes(def));
            for mention in Vec::from_iter(notes.flat_map(|it| it.mentions.clone())) {
                if let Mentioned::Static(item) = mention.what {
                    self.uses_data(user, Named::Item(item), span);
                }
            }
        }
        let is_untrusted_method =
            info.kind == DefKind::Dispatcher && info.item.is_some_and(|it| self.untrusted.source.methods.contains(&it));
        match info.callee_items().next().filter(|&item| is_named && self.is_trusted(item) && !items[item].is_derived) {
            Some(item) if !self.is_listed(used) && !is_untrusted_method => {
                self.report_unlisted(user, span, &items.path(item), "the function");
            }
            _ => self.paths_from(user, used, span).iter().for_each(|path| self.report_path(user, span, path)),
        }
    }

    fn uses_data(&mut self, user: DefId, data: Named, span: Span) {
        let (Named::Item(item) | Named::Field(item, _)) = data;
        if self.is_trusted(item) && !self.whitelist.data.contains(&data) {
            let kind = if matches!(data, Named::Field(..)) { "the private field" } else { "the static" };
            self.report_unlisted(user, span, &self.program.items().patterns().named_path(data), kind);
        }
    }

    fn report_unlisted(&mut self, user: DefId, span: Span, path: &str, kind: &str) {
        let message = format!("untrusted code uses {kind} `{path}`, which the whitelist of `{}` lacks", self.sandbox);
        let help = format!("use a listed function instead, or add \"{path}\" to `interfaces`");
        let text = Text { subject: path.to_owned(), message, help };
        self.report(self.program.defs.info(user).item, span, Condition::Interface, text, Vec::new());
    }

    fn report_path(&mut self, user: DefId, span: Span, path: &CallChain) {
        let program = self.program;
        let (subject, does) = match &path.effect {
            Effect::Act(action) => (action.to_string(), format!("performs `{action}`")),
            Effect::Call(function) => {
                let path = path_of(program, *function);
                (path.clone(), format!("calls `{path}`, which an invariant names"))
            }
            Effect::Unseen(reason) => ("unseen".to_owned(), format!("runs what cannot be checked: {reason}")),
        };
        let callers = [(user, span)].into_iter().chain(path.calls.iter().copied()).collect::<Vec<_>>();
        let step = |(at, &(def, span)): (usize, &(DefId, Span))| {
            let message = callers
                .get(at + 1)
                .map_or_else(|| does.clone(), |next| format!("calls `{}`", program.defs.info(next.0).name));
            TraceStep { function: name_of(program, def), span, message }
        };
        let trace = callers.iter().enumerate().map(step).filter(|step| !step.span.is_nowhere()).collect();
        let item = program.defs.info(user).item;
        if let Some(trusted) = path.through {
            let (subject, sandbox) = (program.items().path(trusted), self.sandbox);
            let message =
                format!("untrusted code sets off `{subject}`, which {does} and is not on the whitelist of `{sandbox}`");
            let help = format!("if it may, add \"{subject}\" to `interfaces`");
            return self.report(item, span, Condition::Interface, Text { subject, message, help }, trace);
        }
        let help = match &path.effect {
            Effect::Act(Action::Builtin(builtin)) => {
                format!("go through an interface function, or add \"{builtin}\" to `interfaces`")
            }
            Effect::Unseen(_) => {
                "untrusted source must be readable as it is written; `[assume]` can say what a dependency does"
                    .to_owned()
            }
            _ => "go through an interface function".to_owned(),
        };
        let message = format!("untrusted code {does}");
        self.report(item, span, Condition::Action, Text { subject, message, help }, trace);
    }

    /// The first report of a subject at a place is the one that stays.
    fn report(&mut self, item: Option<ItemId>, span: Span, condition: Condition, text: Text, trace: Vec<TraceStep>) {
        let Text { subject, message, help } = text;
        let function = item.map_or_else(String::new, |item| path_of(self.program, item));
        let breach =
            SideConditionFailure { condition, message, help, subject: subject.clone(), function, item, span, trace };
        self.failures.entry((span, condition, subject)).or_insert(breach);
    }
}
