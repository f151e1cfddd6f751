//! Work that is made in one place and run in another.
//!
//! ```ignore
//! self.tasks.push(async move { fs::remove_file(path) });  // its maker answers for it
//! while let Some(task) = self.tasks.pop() { task.await; }
//! ```

use super::Linker;
use super::build::{Sequence, comp, replace_steps};
use rustc_hash::FxHashSet;
use sysm_calculus::frontend::{DefKind, Parameter};
use sysm_calculus::walk::{Node, reachable};
use sysm_calculus::{Comp, CompKind, DefId, Expr, Span, Tag, Term};

/// How many definitions are searched for a call of a piece of work. If none is found, its maker answers for it.
const MAX_SEARCHED: usize = 2_000;

/// Closures and futures that are judged where they are made, and not where they are run.
#[derive(Clone, Default)]
pub struct Deferred {
    /// Started by their makers, to see whether they are guarded there.
    pub started: FxHashSet<DefId>,
    /// Known to be guarded there, and so typed as doing nothing.
    pub exempt: FxHashSet<DefId>,
}

impl Linker<'_> {
    /// Starts, where `def` makes it, each piece of work that is judged there.
    pub(super) fn starting_work(&self, def: DefId, term: Term) -> Term {
        let notes = self.frontend.notes(def);
        let made = notes.mentions.iter().filter_map(|it| Some((it.code()?, it.span)));
        let started: Vec<_> = made
            .filter(|(code, _)| self.deferred.started.contains(code) || self.is_left_to_others(def, *code))
            .collect();
        if started.is_empty() {
            return term;
        }
        replace_steps(&term, &|step| {
            let mut steps = Sequence::default();
            Node::Comp(step).walk(&mut |node, _| {
                if let Node::Expr(record @ Expr::Record(Tag::Code(code), _)) = node
                    && let Some((_, span)) = started.iter().find(|(own, _)| own == code)
                {
                    steps.run(comp(CompKind::Spawn(Box::new(self.start(*code, record, *span)))));
                }
            });
            Some(steps.end(step.clone()))
        })
    }

    fn start(&self, code: DefId, record: &Expr, span: Span) -> Comp {
        let (params, mut steps) = (self.frontend.signature(code).params, Sequence::default());
        let takes_record =
            matches!(self.frontend.info(code).kind, DefKind::Closure | DefKind::AsyncBlock | DefKind::Future(_));
        let argument = |(at, param): (usize, &Parameter)| match at == 0 && takes_record {
            true => {
                (0..param.pointer_depth).fold(record.clone(), |it, _| steps.bind("work", comp(CompKind::Alloc(it))))
            }
            false => steps.choose("argument"),
        };
        let arguments = params.iter().enumerate().map(argument).collect();
        steps.end(Comp::call(self.frontend.entry(code), arguments, span))
    }

    /// A future that its maker neither awaits nor returns has been put away for someone else to run. That may be in a
    /// crate that is not loaded, so the maker answers for it. Under an identity it answers for all code that it makes
    /// and does not run, since no function under obligation may be the one that does.
    fn is_left_to_others(&self, maker: DefId, code: DefId) -> bool {
        let frontend = self.frontend;
        let is_future = matches!(frontend.info(code).kind, DefKind::AsyncBlock | DefKind::Future(_));
        let is_answered_for = match is_future {
            // Either way it is judged the same whenever it runs.
            true => self.instrumentation.is_stateless || self.instrumentation.form.guards_are_permanent(),
            false => self.is_identity() && !self.instrumentation.seeks_violations_only,
        };
        is_answered_for
            && !frontend.notes(maker).callees.contains(&code)
            && !(is_future && (frontend.signature(maker).may_return_future || frontend.may_return(maker, code)))
            && !self.is_run_nearby(maker, code)
    }

    /// Whether one of the definitions nearest below the maker calls the code, or is a dispatcher that may.
    fn is_run_nearby(&self, maker: DefId, code: DefId) -> bool {
        let (mut left, mut is_run) = (MAX_SEARCHED, false);
        reachable([maker], |def| {
            if is_run || left == 0 {
                return Vec::new();
            }
            let callees = self.frontend.notes(def).callees.clone();
            (left, is_run) = (left - 1, callees.contains(&code));
            if self.frontend.info(def).kind == DefKind::Dispatcher { Vec::new() } else { callees.to_vec() }
        });
        is_run
    }
}
