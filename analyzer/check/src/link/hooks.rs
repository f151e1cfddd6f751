//! Wrappers that make the calls that an invariant names show in the trace.

use super::{
    Linker,
    build::{Sequence, act, any, comp, either, if_tagged, payload, skip},
    plan::{Hook, Plan, Role, VERIFIED},
    success::{Success, if_expected},
};
use crate::policy::{CallAction, Form, Subjects};
use sysm_calculus::{
    Action, Builtin, Comp, CompKind, DefId, Expr, Name, Tag,
    kernel::{Kernel, Monitor},
};
use sysm_extract::lower::{DefInfo, DefKind, Held, Shape, Usage};
use sysm_semantics::types::Ty;

/// A definition that is being wrapped.
pub(super) struct Site<'s> {
    pub def: DefId,
    pub info: &'s DefInfo,
    pub params: &'s [Expr],
}

impl Linker<'_> {
    /// A dispatcher has none: each of its choices has its own.
    pub(super) fn hooks_of(&self, info: &DefInfo, acts: &[Action]) -> Vec<Hook> {
        let Some(function) = info.item.filter(|_| is_call(info.kind)) else { return Vec::new() };
        let names = [function].into_iter().chain(info.implements.filter(|declared| *declared != function));
        let mut hooks: Vec<Hook> = names.flat_map(|name| self.plan.hooks.get(&name)).flatten().cloned().collect();
        let plain = |subjects| CallAction {
            function,
            subjects: Subjects::Listed(subjects),
            conditions: Vec::new(),
            success: None,
        };
        if let Some(message) = info.verifies.filter(|_| self.plan.is_identity()) {
            hooks.push(Hook {
                call: plain(vec![message]),
                role: Role::Check,
                event: Action::Named(Name::new(VERIFIED)),
            });
        }
        let is_source = |act: &&Action| matches!(act, Action::Builtin(builtin) if self.plan.sources.contains(*builtin));
        hooks.extend(acts.iter().find(is_source).map(|&event| Hook {
            call: plain(Vec::new()),
            role: Role::Source,
            event,
        }));
        hooks
    }

    pub(super) fn hooked(&self, site: &Site<'_>, hooks: &[Hook], body: Comp) -> Comp {
        let is_guard = |hook: &&Hook| matches!(hook.role, Role::Guard | Role::Check);
        let mut whole = body;
        for hook in hooks.iter().filter(|hook| matches!(hook.role, Role::Cleanser | Role::Source)) {
            let marked = self.with_result_marked(site, hook, whole.clone());
            whole = self.when_met(site, hook, marked, &whole);
        }
        let mut steps = Sequence::default();
        for hook in hooks.iter().filter(|hook| matches!(hook.role, Role::Called | Role::Load)) {
            let mut announce = Sequence::default();
            let subjects = self.subjects(site, hook, &mut announce);
            steps.run(self.when_met(
                site,
                hook,
                announce.end(act(hook.event, subjects, site.params.to_vec())),
                &skip(),
            ));
        }
        whole = steps.end(whole);
        // A guard's own body is exempt, so where it is one the body is not run at all.
        hooks
            .iter()
            .filter(is_guard)
            .fold(whole, |whole, hook| self.when_met(site, hook, self.guard(site, hook, hooks), &whole))
    }

    fn when_met(&self, site: &Site<'_>, hook: &Hook, then: Comp, otherwise: &Comp) -> Comp {
        hook.call.conditions.iter().fold(then, |then, (position, expected)| {
            let mut steps = Sequence::default();
            let argument = self.content(site, *position, &mut steps);
            steps.end(if_expected(self.program, &argument, expected, then, otherwise))
        })
    }

    fn content(&self, site: &Site<'_>, position: usize, steps: &mut Sequence) -> Expr {
        match site.params.get(position).zip(site.info.params.get(position)) {
            Some((param, declared)) => steps.load("subject", param.clone(), self.program.indirections(declared.ty)),
            None => steps.bind("subject", any(Vec::new(), Vec::new())),
        }
    }

    fn subjects(&self, site: &Site<'_>, hook: &Hook, steps: &mut Sequence) -> Vec<Expr> {
        let positions = match (&hook.call.subjects, hook.role) {
            (Subjects::Listed(none), Role::Load | Role::Check) if none.is_empty() => (0..site.params.len())
                .filter(|at| site.info.params.get(*at).is_none_or(|it| it.name != "self"))
                .collect(),
            (Subjects::Listed(positions), _) => positions.clone(),
            (Subjects::Every, Role::Guard | Role::Check) => Vec::new(),
            (Subjects::Every, _) => (0..site.params.len()).collect(),
        };
        let is_path = |at: usize| site.info.params.get(at).is_some_and(|param| self.names_a_file(param.ty, false));
        let subject = |at| match hook.role {
            Role::Load if is_path(at) => steps.bind("contents", any(Vec::new(), Vec::new())),
            _ => self.content(site, at, steps),
        };
        positions.into_iter().map(subject).collect()
    }

    /// Text given to a function of the workspace may be source code. Given to a library that loads code, it is a path.
    pub(super) fn names_a_file(&self, ty: Ty, text_too: bool) -> bool {
        let shown = self.program.types.display(ty);
        let words: Vec<&str> = shown.split(|it: char| !it.is_alphanumeric()).collect();
        let has = |names: &[&str]| words.iter().any(|word| names.contains(word));
        has(&["Path", "PathBuf", "OsStr", "OsString", "File"]) || (text_too && !has(&["u8", "Bytes"]))
    }

    fn guard(&self, site: &Site<'_>, hook: &Hook, hooks: &[Hook]) -> Comp {
        let mut steps = Sequence::default();
        if let Some(event) = self.revocation(site.def, hooks) {
            steps.run(act(event, Vec::new(), Vec::new()));
        }
        let mut subjects = self.subjects(site, hook, &mut steps);
        let changed = (0..site.params.len())
            .filter(|at| site.info.params.get(*at).is_some_and(|it| self.program.indirections(it.ty) > 0));
        let changed: Vec<Expr> = changed.map(|at| site.params[at].clone()).collect();
        let is_changed = !changed.is_empty();
        let result = steps.bind("result", any(site.params.to_vec(), changed));
        // A guard that is lent its subject vouches for what it leaves there, too.
        if is_changed {
            subjects.extend(self.subjects(site, hook, &mut steps));
        }
        let shape = self.program.shape(site.info.output);
        if matches!(shape, Shape::Future(_)) {
            let subjects = Expr::positional(Tag::Tuple, subjects);
            return steps.end(Comp::ret(Expr::positional(pending_tag(hook), [subjects])));
        }
        steps.end(self.success(hook, &result, &shape, &subjects))
    }

    fn success(&self, hook: &Hook, result: &Expr, shape: &Shape, subjects: &[Expr]) -> Comp {
        let then = |value: Option<Expr>| {
            let kept = subjects.iter().filter(|_| value.is_none() || hook.role == Role::Check).cloned();
            act(hook.event, kept.chain(value.clone()).collect(), Vec::new())
        };
        Success { program: self.program, then: &then }.test(result, shape, hook.call.success.as_ref())
    }

    /// An action that ends earlier guards, if this guard is or can reach one.
    fn revocation(&self, def: DefId, hooks: &[Hook]) -> Option<Action> {
        let (Monitor::Needs(needs), Some(until)) = (&self.plan.monitor, &self.plan.until) else { return None };
        let plan = Plan::of_invariant(&self.program.types, &Form::Never { action: until.clone() });
        let linker = Linker::new(self.stage, self.resolved, &plan, None);
        let revokes = hooks.iter().any(|hook| needs.until.contains(hook.event))
            || Kernel::new(&linker, plan.monitor.clone()).matters(def);
        let mut events = needs.until.others.iter().copied().chain(needs.until.builtins.iter().map(Action::from));
        events.find(|event| revokes && !needs.action.contains(*event))
    }

    /// A guard that returns a future stands for a record of its subjects until whatever awaits that type is given it.
    pub(super) fn awaiting(&self, site: &Site<'_>, body: Comp) -> Comp {
        let (Some(future), true) = (site.params.first(), is_await(site.info.kind)) else { return body };
        self.future_guards().into_iter().fold(body, |body, (hook, output)| {
            let is_its_own = matches!(site.info.kind, DefKind::Open(..))
                || self.program.holds(output).contains(&Held::Code(site.def));
            let (Shape::Future(shape), true) = (self.program.shape(output), is_its_own) else { return body };
            let mut steps = Sequence::default();
            let result = steps.bind("result", any(Vec::new(), Vec::new()));
            let awaited = steps.end(self.success(&hook, &result, &shape, &[payload(future)]));
            if_tagged(future.clone(), pending_tag(&hook), awaited, body)
        })
    }

    /// The guards that return a future, each with its type.
    pub(super) fn future_guards(&self) -> Vec<(Hook, Ty)> {
        let types = &self.program.types;
        let guards = self.plan.hooks.values().flatten().filter(|hook| matches!(hook.role, Role::Guard | Role::Check));
        let outputs =
            guards.map(|hook| (hook.clone(), self.program.info(self.program.root(hook.call.function)).output));
        let mut guards: Vec<_> = outputs.filter(|(_, output)| types.future_output(*output).is_some()).collect();
        guards.sort_by_key(|(hook, _)| hook.event);
        guards
    }

    /// Makes what a call yields, and what it leaves behind `&mut` parameters, secret or clean.
    fn with_result_marked(&self, site: &Site<'_>, hook: &Hook, body: Comp) -> Comp {
        let mut steps = Sequence::default();
        let result = steps.bind("result", if hook.role == Role::Cleanser { aside(body) } else { body });
        let mark = match hook.role {
            Role::Source => steps.bind("secret", act(hook.event, Vec::new(), Vec::new())),
            _ => steps.bind("clean", any(Vec::new(), Vec::new())),
        };
        for (param, declared) in site.params.iter().zip(&site.info.params) {
            if declared.name == "self" && hook.role == Role::Cleanser && self.program.indirections(declared.ty) > 0 {
                steps.run(any(Vec::new(), vec![param.clone()]));
            } else if declared.name != "self" && self.program.indirections(declared.ty) == 1 {
                let content = steps.bind("content", any(vec![mark.clone()], Vec::new()));
                steps.run(comp(CompKind::Store(param.clone(), content)));
            }
        }
        steps.end(marked(&result, &self.program.shape(site.info.output), &mark, hook.role))
    }

    /// A library's loads by path load whatever the file holds by then, which no check has seen.
    pub(super) fn loads_by_path(&self, info: &DefInfo, acts: &[Action]) -> bool {
        let is_bytes = |param: &sysm_extract::lower::Parameter| !self.names_a_file(param.ty, true);
        let is_load = self.plan.is_identity() && acts.contains(&Builtin::CodeLoad.into());
        is_load && info.kind == DefKind::Library && !info.params.iter().any(is_bytes)
    }
}

/// Holds a body to the invariant, and goes on without its effects: what it stores has passed through it.
fn aside(body: Comp) -> Comp {
    let mut steps = Sequence::default();
    steps.run(body);
    either(vec![steps.end(comp(CompKind::Stuck)), any(Vec::new(), Vec::new())])
}

/// A source's failure is not its secret. A cleanser's is as clean as its success.
fn marked(result: &Expr, shape: &Shape, mark: &Expr, role: Role) -> Comp {
    let (tag, inner) = match shape {
        Shape::Result(inner) if role == Role::Source => (Tag::named("Ok"), inner),
        Shape::Option(inner) if role == Role::Source => (Tag::named("Some"), inner),
        Shape::Unit => return Comp::ret(result.clone()),
        _ => return any(vec![mark.clone()], Vec::new()),
    };
    let mut steps = Sequence::default();
    let value = steps.bind("value", marked(&payload(result), inner, mark, role));
    if_tagged(result.clone(), tag, steps.end(Comp::ret(Expr::positional(tag, [value]))), Comp::ret(result.clone()))
}

fn pending_tag(hook: &Hook) -> Tag {
    Tag::named(&format!("pending {}", hook.event))
}

fn is_call(kind: DefKind) -> bool {
    matches!(kind, DefKind::Function | DefKind::Library | DefKind::Constructor | DefKind::Open(_, Usage::Method(_)))
}

pub(super) fn is_await(kind: DefKind) -> bool {
    matches!(kind, DefKind::AsyncBlock(_) | DefKind::Future(_) | DefKind::Open(_, Usage::Await))
}
