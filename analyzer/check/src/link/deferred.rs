//! Work that is made in one place and run in another.

use super::{
    Linker,
    build::{Sequence, any, comp, replace_steps},
};
use rustc_hash::FxHashSet;
use std::sync::Arc;
use sysm_calculus::{Comp, CompKind, DefId, Definition, Expr, Tag, kernel::Monitor, walk::Node};
use sysm_extract::lower::{DefKind, Held, Mentioned};

/// Closures and futures that are judged where they are made, and not where they are run.
#[derive(Clone, Default)]
pub struct Deferred {
    pub started: FxHashSet<DefId>,
    pub exempt: FxHashSet<DefId>,
}

impl Linker<'_> {
    /// Whether what held when deferred work was made still holds whenever it runs.
    pub fn guards_last(&self) -> bool {
        matches!(&self.plan.monitor, Monitor::Needs(needs) if needs.until.is_empty())
    }

    /// Starts, where `def` makes it, each piece of work that is judged there.
    pub(super) fn starting_work(&self, def: DefId, definition: Arc<Definition>) -> Arc<Definition> {
        let notes = self.program.notes(def);
        let made = notes
            .mentions
            .iter()
            .filter_map(|it| if let Mentioned::Code(code) = it.what { Some((code, it.span)) } else { None });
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

    fn start(&self, code: DefId, record: &Expr, span: sysm_calculus::Span) -> Comp {
        let (info, mut steps) = (self.program.info(code), Sequence::default());
        let mut receiver = record.clone();
        for _ in 0..info.params.first().map_or(0, |param| self.program.indirections(param.ty)) {
            receiver = steps.bind("work", comp(CompKind::Alloc(receiver)));
        }
        let rest: Vec<Expr> =
            info.params.iter().skip(1).map(|_| steps.bind("argument", any(Vec::new(), Vec::new()))).collect();
        steps.end(Comp::call(self.program.entry(code), [vec![receiver], rest].concat(), span))
    }

    /// A future that its maker neither awaits nor returns has been put away for someone else to run. That may be in a
    /// crate that is not loaded, so the maker answers for it.
    fn is_stored_future(&self, maker: DefId, code: DefId) -> bool {
        let program = self.program;
        if !(self.guards_last() || matches!(self.plan.monitor, Monitor::Never(_)))
            || !matches!(program.info(code).kind, DefKind::AsyncBlock(_) | DefKind::Future(_))
            || program.callees(maker).contains(&code)
        {
            return false;
        }
        let is_returned = |held: &Held| match held {
            Held::Code(def) => *def == code,
            Held::Dynamic(ty) => program.types.future_output(*ty).is_some(),
            Held::Adt(_) | Held::Unknown => false,
        };
        let output = program.info(maker).output;
        if program.types.future_output(output).is_some() || program.holds(output).iter().any(is_returned) {
            return false;
        }
        let (mut pending, mut seen) = (std::collections::VecDeque::from([maker]), FxHashSet::default());
        while let Some(def) = pending.pop_front() {
            if def == code {
                return false;
            }
            pending.extend(program.callees(def).iter().filter(|callee| seen.insert(**callee)));
        }
        true
    }
}
