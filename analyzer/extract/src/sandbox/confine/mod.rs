//! Confine's side conditions on untrusted source: it performs no action, and names only the whitelist.

mod beneath;
mod items;

use super::Declared;
use super::interfaces::{Interfaces, name_of, path_of};
use super::{Breach, Condition, Sandbox, TraceStep, Untrusted, Whitelist};
use crate::lower::{DefKind, Mention, Mentioned, Program};
use beneath::{Deed, Path};
use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxHashMap, FxHashSet};
use std::rc::Rc;
use sysm_calculus::frontend::SandboxId;
use sysm_calculus::{Action, Builtin, Builtins, DefId, Span};
use sysm_policy::{Access, ActionSet, Form, Resolved};
use sysm_semantics::names::{ItemId, ItemKind, Named};
use sysm_semantics::types::TyKind;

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
                Form::Needs { action, until, .. } => [action].into_iter().chain(until).collect(),
                Form::Secret { source, .. } => vec![source],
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

struct Confine<'a, 'p> {
    program: &'p Program,
    sandbox: &'a str,
    untrusted: &'a Untrusted,
    whitelist: &'a Whitelist,
    named: &'a NamedActions,
    forbidden: Builtins,
    interfaces: &'a mut Interfaces<'p>,
    /// What each definition that is not untrusted was found to lead to.
    paths: FxHashMap<DefId, Rc<[Path]>>,
    breaches: IndexMap<(Span, Condition, String), Breach>,
}

pub(super) fn check<'p>(
    program: &'p Program,
    declared: &Declared,
    named: &NamedActions,
    untrusted: &Untrusted,
    sandbox: &mut Sandbox,
    interfaces: &mut Interfaces<'p>,
) {
    let given = declared.builtins.iter().fold(OPEN, |all, it| all | it.value);
    let nothing = Whitelist::default();
    let mut confine = Confine {
        program,
        sandbox: &declared.name,
        untrusted,
        whitelist: declared.plan.whitelist.as_ref().unwrap_or(&nothing),
        named,
        forbidden: Builtins::ALL.without(given),
        interfaces,
        paths: FxHashMap::default(),
        breaches: IndexMap::new(),
    };
    let items = program.items();
    let has_code =
        |&&item: &&ItemId| items[item].function().is_none_or(|it| it.body.is_some() || items[item].krate.is_std());
    let bodies = untrusted.bodies.iter().filter(has_code).map(|&item| program.root(item));
    let mut written: IndexSet<DefId> = bodies.chain(untrusted.closures.iter().map(|&it| program.closure(it))).collect();
    let mut next = 0;
    while let Some(&def) = written.get_index(next) {
        next += 1;
        let made = program
            .notes(def)
            .mentions
            .iter()
            .filter_map(|it| if let Mentioned::Code(code) = it.what { Some(code) } else { None })
            .collect::<Vec<_>>();
        written.extend(
            made.into_iter().filter(|&code| matches!(program.info(code).kind, DefKind::Closure | DefKind::AsyncBlock)),
        );
    }
    // Generic code is checked as it is written, and then as it is used: only an instance shows whose impls it calls.
    let reached = program.close(&Vec::from_iter(written.iter().copied()));
    let holders = untrusted.bodies.iter().copied().chain(untrusted.closures.iter().map(|closure| closure.body.item));
    let instances = holders.flat_map(|item| program.instances(item)).chain(reached);
    let instances: IndexSet<DefId> =
        instances.filter(|&def| !written.contains(&def) && untrusted.is_written(program, def)).collect();
    program.close(&Vec::from_iter(instances.iter().copied()));
    written.iter().for_each(|&def| confine.definition(def, true));
    instances.iter().for_each(|&def| confine.definition(def, false));
    confine.items();
    let breaches = confine.breaches.into_values().collect::<Vec<_>>();
    sandbox.breaches.extend(breaches);
}

impl Confine<'_, '_> {
    fn is_trusted(&self, item: ItemId) -> bool {
        let items = self.program.items();
        let is_own = |item| self.untrusted.owns(item);
        items.workspace().is_member(items[item].krate)
            && !is_own(item)
            && !(items[item].kind == ItemKind::Variant && items[item].parent.is_some_and(is_own))
    }

    fn is_listed(&self, def: DefId) -> bool {
        let info = self.program.info(def);
        matches!(info.kind, DefKind::Function | DefKind::Library | DefKind::Dispatcher)
            && [info.item, info.implements]
                .iter()
                .flatten()
                .any(|function| self.whitelist.functions.contains_key(function))
    }

    /// `is_as_written` is false for an instance, whose calls the source may not name.
    fn definition(&mut self, def: DefId, is_as_written: bool) {
        let program = self.program;
        for (deed, span) in self.deeds(def) {
            self.report_path(def, if span.is_nowhere() { program.info(def).span } else { span }, &Path::direct(deed));
        }
        for &Mention { what, span } in &program.notes(def).mentions {
            let span = if span.is_nowhere() { program.info(def).span } else { span };
            match what {
                Mentioned::Call { callee, implicit } => self.uses_code(def, callee, span, is_as_written && !implicit),
                Mentioned::Code(code) => self.uses_code(def, code, span, is_as_written),
                Mentioned::Static(item) => self.uses_data(def, Named::Item(item), span),
                Mentioned::Field(owner, name) => self.uses_data(def, Named::Field(owner, name), span),
                Mentioned::Const(initializer) => {
                    let info = program.info(initializer);
                    if matches!(info.output.kind(), TyKind::Adt(adt, _) if program.items()[adt].name == "LocalKey") {
                        info.item.into_iter().for_each(|item| self.uses_data(def, Named::Item(item), span));
                    }
                }
            }
        }
    }

    fn uses_code(&mut self, user: DefId, used: DefId, span: Span, is_named: bool) {
        let (info, items) = (self.program.info(used), self.program.items());
        if let DefKind::Future(function) = info.kind {
            return self.uses_code(user, function, span, is_named);
        }
        let is_function = matches!(info.kind, DefKind::Function | DefKind::Library | DefKind::Dispatcher);
        let is_untrusted_method =
            info.kind == DefKind::Dispatcher && info.item.is_some_and(|it| self.untrusted.methods.contains(&it));
        match info.item.filter(|&item| is_named && is_function && self.is_trusted(item) && !items[item].is_derived) {
            Some(item) if !self.is_listed(used) && !is_untrusted_method => {
                self.report_unlisted(user, span, &items.path(item), "the function");
            }
            _ => self.paths_from(used, span).iter().for_each(|path| self.report_path(user, span, path)),
        }
    }

    fn uses_data(&mut self, user: DefId, data: Named, span: Span) {
        let (Named::Item(item) | Named::Field(item, _)) = data;
        if self.is_trusted(item) && !self.whitelist.data.contains(&data) {
            let kind = if matches!(data, Named::Field(..)) { "the private field" } else { "the static" };
            self.report_unlisted(user, span, &self.program.items().named_path(data), kind);
        }
    }

    fn report_unlisted(&mut self, user: DefId, span: Span, path: &str, kind: &str) {
        let message = format!("untrusted code uses {kind} `{path}`, which the whitelist of `{}` lacks", self.sandbox);
        let help = format!("use a listed function instead, or add \"{path}\" to `interfaces`");
        self.report(
            self.program.info(user).item,
            span,
            Condition::Interface,
            path.to_owned(),
            (message, help),
            Vec::new(),
        );
    }

    fn report_path(&mut self, user: DefId, span: Span, path: &Path) {
        let program = self.program;
        let (subject, does) = match &path.deed {
            Deed::Act(action) => (action.to_string(), format!("performs `{action}`")),
            Deed::Call(function) => (
                path_of(program, *function),
                format!("calls `{}`, which an invariant names", path_of(program, *function)),
            ),
            Deed::Unseen(reason) => ("unseen".to_owned(), format!("runs what cannot be checked: {reason}")),
        };
        let callers = [(user, span)].into_iter().chain(path.calls.iter().copied()).collect::<Vec<_>>();
        let step = |(at, &(def, span)): (usize, &(DefId, Span))| {
            let message = callers
                .get(at + 1)
                .map_or_else(|| does.clone(), |next| format!("calls `{}`", program.info(next.0).name));
            TraceStep { function: name_of(program, def), span, message }
        };
        let trace = callers.iter().enumerate().map(step).filter(|step| !step.span.is_nowhere()).collect();
        let item = program.info(user).item;
        if let Some(trusted) = path.through {
            let name = program.items().path(trusted);
            let message = format!(
                "untrusted code sets off `{name}`, which {does} and is not on the whitelist of `{}`",
                self.sandbox
            );
            return self.report(
                item,
                span,
                Condition::Interface,
                name.clone(),
                (message, format!("if it may, add \"{name}\" to `interfaces`")),
                trace,
            );
        }
        let help = match &path.deed {
            Deed::Act(Action::Builtin(builtin)) => {
                format!("go through an interface function, or add \"{builtin}\" to `interfaces`")
            }
            Deed::Unseen(_) => {
                "untrusted source must be readable as it is written; `[assume]` can say what a dependency does"
                    .to_owned()
            }
            _ => "go through an interface function".to_owned(),
        };
        self.report(item, span, Condition::Action, subject, (format!("untrusted code {does}"), help), trace);
    }

    fn report(
        &mut self,
        item: Option<ItemId>,
        span: Span,
        condition: Condition,
        subject: String,
        (message, help): (String, String),
        trace: Vec<TraceStep>,
    ) {
        let function = item.map_or_else(String::new, |item| path_of(self.program, item));
        let breach = Breach { condition, message, help, subject: subject.clone(), function, item, span, trace };
        self.breaches.entry((span, condition, subject)).or_insert(breach);
    }
}
