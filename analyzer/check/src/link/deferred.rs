//! Work that is made in one place and run in another.
//!
//! ```ignore
//! self.tasks.push(async move { fs::remove_file(path) });  // its maker answers for it
//! while let Some(task) = self.tasks.pop() { task.await; }
//! ```

use super::Linker;
use super::build::{Sequence, comp, replace_steps};
use rustc_hash::FxHashSet;
use std::sync::Arc;
use sysm_calculus::frontend::DefKind;
use sysm_calculus::walk::{Node, reachable};
use sysm_calculus::{Comp, CompKind, DefId, Definition, Expr, Span, Tag};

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
    pub(super) fn starting_work(&self, def: DefId, definition: Arc<Definition>) -> Arc<Definition> {
        let notes = self.frontend.notes(def);
        let made = notes.mentions.iter().filter_map(|it| Some((it.code()?, it.span)));
        let started: Vec<_> = made
            .filter(|(code, _)| self.deferred.started.contains(code) || self.is_stored_future(def, *code))
            .collect();
        if started.is_empty() {
            return definition;
        }
        replace_steps(&definition, &|step| {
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
        let mut receiver = record.clone();
        for _ in 0..params.first().map_or(0, |param| param.pointer_depth) {
            receiver = steps.bind("work", comp(CompKind::Alloc(receiver)));
        }
        let rest: Vec<Expr> = params.iter().skip(1).map(|_| steps.choose("argument")).collect();
        steps.end(Comp::call(self.frontend.entry(code), [vec![receiver], rest].concat(), span))
    }

    /// A future that its maker neither awaits nor returns has been put away for someone else to run. That may be in a
    /// crate that is not loaded, so the maker answers for it.
    fn is_stored_future(&self, maker: DefId, code: DefId) -> bool {
        let frontend = self.frontend;
        self.instrumentation.is_order_independent
            && matches!(frontend.info(code).kind, DefKind::AsyncBlock | DefKind::Future(_))
            && !frontend.notes(maker).callees.contains(&code)
            && !frontend.signature(maker).may_return_future
            && !frontend.may_return(maker, code)
            && !reachable([maker], |def| frontend.notes(def).callees.to_vec()).contains(&code)
    }
}
