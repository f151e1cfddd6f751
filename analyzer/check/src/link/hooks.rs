//! Wrappers that make the calls that an invariant names show in the trace.
//!
//! ```ignore
//! permissions.check(&path)?;  // a guard: its event happens where it has returned `Ok`
//! store.put(key, value);      // a named call: its event happens first, and then its body
//! ```

use super::build::{Sequence, act, any, comp, either, if_tagged, payload, skip};
use super::instrumentation::{Hook, HookKind, Instrumentation, VERIFIED};
use super::success::{Success, if_expected};
use super::{Deferred, Linker, Wrapped};
use indexmap::IndexSet;
use sysm_calculus::flow::CHECKED_CELL;
use sysm_calculus::frontend::{DefInfo, DefKind, Parts, Shape, Usage};
use sysm_calculus::walk::{Node, reachable};
use sysm_calculus::{Action, Builtin, Comp, CompKind, DefId, Expr, Interruption, Name, Tag};
use sysm_kernel::Property;
use sysm_policy::{CallAction, InvariantKind, Subjects};

/// A guard that returns a future.
pub(super) struct FutureGuard {
    hook: Hook,
    def: DefId,
    output: Shape,
}

impl Linker<'_> {
    /// A dispatcher has none: each of its choices has its own.
    pub(super) fn hooks_of(&self, info: &DefInfo, acts: &[Action]) -> Vec<Hook> {
        let Some(function) = info.item.filter(|_| is_call(info.kind)) else { return Vec::new() };
        let names = [function].into_iter().chain(info.implements.filter(|declared| *declared != function));
        let mut hooks: Vec<Hook> =
            names.flat_map(|name| self.instrumentation.hooks.get(&name)).flatten().cloned().collect();
        let plain = |subjects| CallAction::any(function, subjects);
        if let Some(message) = info.verifies.filter(|_| self.is_identity()) {
            hooks.push(Hook {
                call: plain(vec![message]),
                kind: HookKind::IdentityCheck,
                event: Action::Named(Name::new(VERIFIED)),
            });
        }
        let is_source = |act: &&Action| {
            matches!(act, Action::Builtin(_))
                && self.instrumentation.form.sources().is_some_and(|it| it.contains(**act))
        };
        hooks.extend(acts.iter().find(is_source).map(|&event| Hook {
            call: plain(Vec::new()),
            kind: HookKind::Source,
            event,
        }));
        hooks
    }

    pub(super) fn hooked(&self, wrapped: &Wrapped<'_>, hooks: &[Hook], body: Comp) -> Comp {
        let mut whole = body;
        for hook in hooks.iter().filter(|hook| matches!(hook.kind, HookKind::Sanitiser | HookKind::Source)) {
            let marked = self.with_result_marked(wrapped, hook, whole.clone());
            whole = self.when_met(wrapped, hook, marked, &whole);
        }
        let mut steps = Sequence::default();
        let shows_first =
            |hook: &&Hook| matches!(hook.kind, HookKind::Called | HookKind::Used | HookKind::Sink | HookKind::Load);
        for hook in hooks.iter().filter(shows_first) {
            let mut announce = Sequence::default();
            let subjects = self.subjects(wrapped, hook, false, &mut announce);
            if matches!(hook.kind, HookKind::Used | HookKind::Load)
                && wrapped.signature.params.iter().any(|it| !it.parts.possible_cells.is_empty())
            {
                announce.run(self.used_with_possible_cells(wrapped, hook));
            }
            let others = if hook.kind == HookKind::Sink && !subjects.is_empty() {
                Vec::new()
            } else {
                self.arguments(wrapped, &mut announce)
            };
            steps.run(self.when_met(wrapped, hook, announce.end(act(hook.event, subjects, others)), &skip()));
        }
        whole = steps.end(whole);
        // A guard's own body is exempt, so where it is one the body is not run at all.
        hooks
            .iter()
            .filter(|hook| is_guard(hook))
            .fold(whole, |whole, hook| self.when_met(wrapped, hook, self.guard(wrapped, hook, hooks), &whole))
    }

    /// A path that shows the action on all the cells that its subjects may have, and goes no further.
    fn used_with_possible_cells(&self, wrapped: &Wrapped<'_>, hook: &Hook) -> Comp {
        let mut steps = Sequence::default();
        let subjects = self.subjects(wrapped, hook, true, &mut steps);
        steps.run(act(hook.event, subjects, Vec::new()));
        let reason = Name::new("a cell in the value may have changed since it was checked");
        either(vec![comp(CompKind::Guess(reason, Box::new(steps.end(comp(CompKind::Stuck))))), skip()])
    }

    fn when_met(&self, wrapped: &Wrapped<'_>, hook: &Hook, then: Comp, otherwise: &Comp) -> Comp {
        hook.call.conditions.iter().fold(then, |then, (position, expected)| {
            let mut steps = Sequence::default();
            let argument = wrapped.content(*position, &mut steps);
            steps.end(if_expected(self.frontend, &argument, expected, then, otherwise))
        })
    }

    fn subjects(&self, wrapped: &Wrapped<'_>, hook: &Hook, all_cells: bool, steps: &mut Sequence) -> Vec<Expr> {
        let positions = match (&hook.call.subjects, hook.kind) {
            (Subjects::Listed(none), HookKind::Used | HookKind::Load | HookKind::IdentityCheck) if none.is_empty() => {
                (0..wrapped.params.len())
                    .filter(|at| wrapped.signature.params.get(*at).is_none_or(|it| !it.is_receiver))
                    .collect()
            }
            (Subjects::Listed(positions), _) => positions.clone(),
            (Subjects::Every, HookKind::Guard | HookKind::IdentityCheck) => Vec::new(),
            (Subjects::Every, _) => (0..wrapped.params.len()).collect(),
        };
        let mut subjects = Vec::new();
        for at in positions {
            let param = wrapped.signature.params.get(at);
            let is_by_path = hook.kind == HookKind::Load && param.is_some_and(|param| param.is_file);
            let subject = if is_by_path { steps.choose("contents") } else { wrapped.content(at, steps) };
            subjects.extend(self.with_cells(subject, param.map(|param| &param.parts), all_cells, steps));
        }
        subjects
    }

    /// A value, and where it must stay the same, what its cells hold now: a change through one makes it another.
    fn with_cells(&self, value: Expr, parts: Option<&Parts>, all_cells: bool, steps: &mut Sequence) -> Vec<Expr> {
        let cells = parts
            .iter()
            .filter(|_| self.instrumentation.demands_same)
            .flat_map(|parts| parts.cells.iter().chain(parts.possible_cells.iter().filter(move |_| all_cells)));
        let contents = cells.flat_map(|path| {
            let cell = path.iter().fold(value.clone(), |it, name| it.field(*name));
            [steps.load("cell", cell.clone(), 1), Expr::positional(Tag::named(CHECKED_CELL), [cell])]
        });
        [value.clone()].into_iter().chain(contents).collect()
    }

    /// What is taken on trust where a checked value could change unseen: through its cells, or a raw pointer.
    pub fn assumed_unchanged(&self, def: DefId) -> Option<String> {
        let is_checked = self.instrumentation.demands_same && self.checker.as_synthetic(def).is_none();
        let info = is_checked.then(|| self.frontend.info(def))?;
        if self.frontend.writes_raw(def) {
            return Some(format!(
                "what `{}` writes through a raw pointer is no checked value, unless the pointer is seen to come from a `&mut` to it",
                info.name
            ));
        }
        let hook = self.hooks_of(&info, &[]).into_iter().find(is_guard)?;
        let (signature, named) = (self.frontend.signature(def), &hook.call.subjects);
        let is_subject = |at| matches!(named, Subjects::Listed(positions) if positions.contains(&at));
        let subjects = signature.params.iter().enumerate().filter(|(at, _)| is_subject(*at)).map(|(_, it)| &it.parts);
        let checked = Vec::from_iter(subjects.chain([&signature.output_parts]));
        if checked.iter().any(|parts| parts.may_hide_cells) {
            return Some(format!(
                "no cell of what `{}` has checked is changed before it is used: by another thread or handle, or inside a collection, a trait object or a deeply nested value",
                info.name
            ));
        }
        let has_cells = checked.iter().any(|parts| !parts.cells.is_empty() || !parts.possible_cells.is_empty());
        has_cells.then(|| {
            format!(
                "no other thread or handle changes the cells of what `{}` has checked, before it is used",
                info.name
            )
        })
    }

    fn guard(&self, wrapped: &Wrapped<'_>, hook: &Hook, hooks: &[Hook]) -> Comp {
        let mut steps = Sequence::default();
        if let Some(event) = self.revocation(wrapped.def, hooks) {
            steps.run(act(event, Vec::new(), Vec::new()));
        }
        self.not_exempt(wrapped.def).into_iter().for_each(|call| steps.run(call));
        self.interruptions(wrapped.def).into_iter().for_each(|step| steps.run(step));
        let mut subjects = self.subjects(wrapped, hook, true, &mut steps);
        let lent = wrapped.declared_params().filter(|(_, declared)| declared.pointer_depth > 0);
        let changed: Vec<Expr> = lent.map(|(param, _)| param.clone()).collect();
        let is_changed = !changed.is_empty();
        let result = steps.bind("result", any(wrapped.params.to_vec(), changed));
        // A guard that is lent its subject vouches for what it leaves there, too.
        if is_changed {
            subjects.extend(self.subjects(wrapped, hook, true, &mut steps));
        }
        let shape = &wrapped.signature.output;
        if matches!(shape, Shape::Future(_)) {
            let subjects = Expr::positional(Tag::Tuple, subjects);
            return steps.end(Comp::ret(Expr::positional(pending_tag(hook), [subjects])));
        }
        steps.end(self.success(hook, &result, shape, &wrapped.signature.output_parts, &subjects))
    }

    /// The ways in which a function whose body is not run can be left half way.
    pub(super) fn interruptions(&self, function: DefId) -> Vec<Comp> {
        let mut found = IndexSet::new();
        for def in reachable([function], |def| self.frontend.notes(def).callees.to_vec()) {
            Node::Expr(&self.frontend.definition(def).body).walk(&mut |node, _| match node {
                Node::Comp(&Comp { kind: CompKind::Interrupt { cause, doubt, .. }, .. }) => {
                    _ = found.insert((cause, doubt))
                }
                Node::Comp(Comp { kind: CompKind::Unknown(unseen, _), .. }) if unseen.may.contains(Builtin::Panic) => {
                    found.insert((Interruption::Panic, Some(Name::new("code that could not be seen may panic"))));
                }
                _ => {}
            });
        }
        found
            .into_iter()
            .map(|(cause, doubt)| comp(CompKind::Interrupt { cause, payload: Expr::UNIT, doubt }))
            .collect()
    }

    fn success(&self, hook: &Hook, result: &Expr, shape: &Shape, parts: &Parts, subjects: &[Expr]) -> Comp {
        let then = |value: Option<Expr>| {
            let kept =
                if value.is_none() || hook.kind == HookKind::IdentityCheck { subjects.to_vec() } else { Vec::new() };
            let mut steps = Sequence::default();
            let returned = value.map(|value| self.with_cells(value, Some(parts), true, &mut steps)).unwrap_or_default();
            steps.end(act(hook.event, kept.into_iter().chain(returned).collect(), Vec::new()))
        };
        Success { frontend: self.frontend, then: &then }.test(result, shape, hook.call.success.as_ref())
    }

    /// An action that ends earlier guards, if this guard is or can reach one.
    fn revocation(&self, def: DefId, hooks: &[Hook]) -> Option<Action> {
        let revocation = self.instrumentation.revocation.as_ref()?;
        let never = InvariantKind::Never { action: revocation.written.clone() };
        let never = Instrumentation::of_invariant(self.frontend, Property::Unstated, &never);
        let revokes = hooks.iter().any(|hook| revocation.actions.contains(hook.event))
            || Linker::new(self.checker, &never, Deferred::default()).interpreter().matters(def);
        revokes.then_some(revocation.event)
    }

    /// A guard that returns a future stands for a record of its subjects until whatever awaits that type is given it.
    pub(super) fn awaiting(&self, wrapped: &Wrapped<'_>, body: Comp) -> Comp {
        let Some(future) = wrapped.params.first() else { return body };
        let is_open = matches!(wrapped.info.kind, DefKind::Open(_));
        let awaited = self.future_guards().iter().filter(|it| is_open || self.frontend.may_return(it.def, wrapped.def));
        awaited.fold(body, |body, FutureGuard { hook, def, output }| {
            let mut steps = Sequence::default();
            let result = steps.choose("result");
            let parts = self.frontend.signature(*def).output_parts;
            let awaited = steps.end(self.success(hook, &result, output, &parts, &[payload(future)]));
            if_tagged(future.clone(), pending_tag(hook), awaited, body)
        })
    }

    pub(super) fn future_guards(&self) -> &[FutureGuard] {
        self.future_guards.get_or_init(|| {
            let future_guard = |hook: &Hook| {
                let def = self.frontend.root(hook.call.function);
                let Shape::Future(output) = self.frontend.signature(def).output else { return None };
                Some(FutureGuard { hook: hook.clone(), def, output: *output })
            };
            let hooks = self.instrumentation.hooks.values().flatten();
            let mut guards: Vec<_> = hooks.filter(|hook| is_guard(hook)).filter_map(future_guard).collect();
            guards.sort_by_key(|guard| guard.hook.event);
            guards
        })
    }
}

fn is_guard(hook: &Hook) -> bool {
    matches!(hook.kind, HookKind::Guard | HookKind::IdentityCheck)
}

fn pending_tag(hook: &Hook) -> Tag {
    Tag::named(&format!("pending {}", hook.event))
}

fn is_call(kind: DefKind) -> bool {
    matches!(kind, DefKind::Function | DefKind::Library | DefKind::Constructor | DefKind::Open(Usage::Method(_)))
}

pub(super) fn is_await(kind: DefKind) -> bool {
    matches!(kind, DefKind::AsyncBlock | DefKind::Future(_) | DefKind::Open(Usage::Await))
}
