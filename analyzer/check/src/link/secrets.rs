//! Marks where a secret comes from, and where it is made clean.
//!
//! ```ignore
//! let key = vault.key()?;   // a source: what it yields on success is secret
//! let tag = seal(&key);     // a sanitiser: what it yields is not
//! ```

use super::build::{Sequence, act, any, comp, either, if_tagged, payload};
use super::instrumentation::{Hook, HookKind};
use super::{Linker, Wrapped};
use sysm_calculus::flow::KEPT;
use sysm_calculus::frontend::{Named, Parts, Shape};
use sysm_calculus::{Comp, CompKind, Expr, Span, Tag};
use sysm_policy::Subjects;

impl Linker<'_> {
    /// A call's arguments, and a secret if the type of one holds a field that is secret.
    pub(super) fn arguments(&self, wrapped: &Wrapped<'_>, steps: &mut Sequence) -> Vec<Expr> {
        let secrets = wrapped.signature.params.iter().filter_map(|param| self.secret_in(&param.parts, steps));
        wrapped.params.iter().cloned().chain(secrets).collect()
    }

    pub(super) fn secret_in(&self, parts: &Parts, steps: &mut Sequence) -> Option<Expr> {
        let mut secret = self.instrumentation.secret_parts.iter();
        let field = secret.find(|it| matches!(it.item, Named::Field(owner, _) if parts.types.contains(&owner)))?;
        Some(steps.bind("secret", act(field.action(), Vec::new(), Vec::new())))
    }

    /// The secret that stands for this argument, if a source's pattern names it.
    pub(super) fn secret_argument(hooks: &[Hook], position: usize, steps: &mut Sequence) -> Option<Expr> {
        let names_it =
            |hook: &&Hook| matches!(&hook.call.subjects, Subjects::Listed(named) if named.contains(&position));
        let hook = hooks.iter().filter(|hook| hook.kind == HookKind::Source).find(names_it)?;
        Some(steps.bind("secret", act(hook.event, Vec::new(), Vec::new())))
    }

    /// Untrusted code can keep a handle to a cell that it is given, or that it returns.
    pub(super) fn with_cells_kept(&self, wrapped: &Wrapped<'_>, body: Comp) -> Comp {
        let mut steps = Sequence::default();
        let result = steps.bind("returned", body);
        let given = wrapped.declared_params().filter(|(_, it)| it.parts.shares_cell).map(|(param, _)| param.clone());
        let kept = Vec::from_iter(given.chain(wrapped.signature.output_parts.shares_cell.then(|| result.clone())));
        if !kept.is_empty() && self.instrumentation.form.sources().is_some() {
            steps.run(any(Vec::new(), vec![Expr::positional(Tag::named(KEPT), kept)]));
        }
        steps.end(Comp::ret(result))
    }

    /// Holds a body to the invariant, and goes on without its effects: what it stores has passed through it.
    fn aside(&self, wrapped: &Wrapped<'_>, body: Comp) -> Comp {
        let (mut held, mut skipped) = (Sequence::default(), Sequence::default());
        held.run(comp(CompKind::Try { body: Box::new(body), cleanup: Box::new(comp(CompKind::Stuck)) }));
        self.interruptions(wrapped.def).into_iter().for_each(|step| skipped.run(step));
        either(vec![held.end(comp(CompKind::Stuck)), skipped.end(any(Vec::new(), Vec::new()))])
    }

    /// Makes what a call yields, and what it leaves behind `&mut` parameters, secret or clean.
    pub(super) fn with_result_marked(&self, wrapped: &Wrapped<'_>, hook: &Hook, body: Comp) -> Comp {
        let mut steps = Sequence::default();
        let result =
            steps.bind("result", if hook.kind == HookKind::Sanitiser { self.aside(wrapped, body) } else { body });
        let mark = match hook.kind {
            HookKind::Source => steps.bind("secret", act(hook.event, Vec::new(), Vec::new())),
            _ => steps.choose("clean"),
        };
        for (param, declared) in wrapped.declared_params() {
            if declared.is_receiver && hook.kind == HookKind::Sanitiser && declared.pointer_depth > 0 {
                steps.run(any(Vec::new(), vec![param.clone()]));
            } else if !declared.is_receiver && declared.pointer_depth == 1 {
                let content = steps.bind("content", any(vec![mark.clone()], Vec::new()));
                steps.run(comp(CompKind::Store(param.clone(), content)));
            }
        }
        if hook.kind == HookKind::Source {
            // One that has no result to put its secret in may leave it behind any argument.
            if is_verdict(&wrapped.signature.output) {
                let lent = wrapped.declared_params().filter(|(_, it)| it.pointer_depth > 0 || it.parts.may_be_written);
                steps.run(any(vec![mark.clone()], lent.map(|(param, _)| param.clone()).collect()));
            }
            for closure in self.given_closures(wrapped.def) {
                let rest = self.frontend.definition(closure).params.len().saturating_sub(1);
                let captured = steps.bind("captured", any(wrapped.params.to_vec(), Vec::new()));
                steps.run(Comp::call(closure, [vec![captured], vec![mark.clone(); rest]].concat(), Span::NOWHERE));
            }
        }
        steps.end(marked(&result, &wrapped.signature.output, &mark, hook.kind))
    }
}

/// A source's failure is not its secret. A sanitiser's is as clean as its success.
fn marked(result: &Expr, shape: &Shape, mark: &Expr, kind: HookKind) -> Comp {
    let (tag, inner) = match shape {
        Shape::Result(inner) if kind == HookKind::Source => (Tag::named("Ok"), inner),
        Shape::Option(inner) if kind == HookKind::Source => (Tag::named("Some"), inner),
        Shape::Unit => return Comp::ret(result.clone()),
        _ => return any(vec![mark.clone()], Vec::new()),
    };
    let mut steps = Sequence::default();
    let value = steps.bind("value", marked(&payload(result), inner, mark, kind));
    if_tagged(result.clone(), tag, steps.end(Comp::ret(Expr::positional(tag, [value]))), Comp::ret(result.clone()))
}

fn is_verdict(shape: &Shape) -> bool {
    match shape {
        Shape::Result(inner) | Shape::Option(inner) | Shape::Future(inner) => is_verdict(inner),
        _ => *shape == Shape::Unit,
    }
}
