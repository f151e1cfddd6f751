//! What a definition is made of, as far as any monitor can care. It is found once, and serves every invariant.

use crate::{Action, Comp, CompKind, DIGEST, DefId, Definition, Expr, Interruption, Name, Op, Tag, Unseen, walk::Node};
use std::sync::Arc;

#[derive(Debug, Default)]
pub struct Outline {
    /// How many computations it is made of.
    pub size: usize,
    /// The same, with its expressions.
    pub(crate) nodes: usize,
    pub arity: usize,
    /// Whether it is an expression and no computation.
    pub is_pure: bool,
    /// What it runs by name.
    pub callees: Vec<DefId>,
    /// Those of them that it runs when it is left half way.
    pub cleanups: Vec<DefId>,
    /// Whether it then does more than call those.
    pub acts_in_cleanup: bool,
    /// How it may be left half way, and why that is not sure.
    pub interruptions: Vec<(Interruption, Option<Name>)>,
    pub actions: Vec<Action>,
    pub unseen_code: Vec<Arc<Unseen>>,
    /// Whether it tests bits, as code that reads flags does.
    pub masks: bool,
    pub makes_digests: bool,
    /// Whether it goes on after a future is left half way.
    leaves_futures: bool,
    /// Whether it may run something that it does not name, or is not in the form that the interpreter reads.
    pub is_irregular: bool,
}

/// The definition at the head of an application.
pub fn head(expr: &Expr) -> Option<DefId> {
    match expr {
        Expr::Def(def) => Some(*def),
        Expr::Apply(function, _) | Expr::Instantiate(function) => head(function),
        _ => None,
    }
}

/// What a computation runs by name, and whether it also acts by itself or runs what it does not name.
pub fn callees_of(comp: &Comp) -> (Vec<DefId>, bool) {
    let (mut callees, mut acts) = (Vec::new(), false);
    Node::Comp(comp).walk(&mut |node, _| match node {
        Node::Comp(Comp { kind: CompKind::Run(expr), .. }) if let Some(def) = head(expr) => callees.push(def),
        Node::Comp(Comp { kind: CompKind::Run(_) | CompKind::Act { .. } | CompKind::Unknown(..), .. }) => acts = true,
        _ => {}
    });
    (callees, acts)
}

impl Outline {
    pub fn calling(callees: &[DefId]) -> Outline {
        Outline { size: 1, callees: callees.to_vec(), ..Outline::default() }
    }

    pub fn of(definition: &Definition) -> Outline {
        let mut outline = Outline { arity: definition.params.len(), ..Outline::calling(&[]) };
        let body = match &definition.body {
            Expr::Comp(body) => Node::Comp(body),
            pure => {
                (outline.is_irregular, outline.is_pure) = (true, true);
                Node::Expr(pure)
            }
        };
        let mut run = None;
        body.walk(&mut |node, _| {
            outline.nodes += 1;
            match node {
                Node::Comp(comp) => outline.note_comp(&comp.kind, &mut run),
                Node::Expr(expr) => outline.note_expr(expr, &mut run),
            }
        });
        outline.callees.shrink_to_fit();
        outline.cleanups.shrink_to_fit();
        outline
    }

    /// Whether a monitor can see nothing of it but what its callees, seen or not, do when they are run to their ends or panic.
    pub fn only_calls(&self) -> bool {
        !self.is_irregular && !self.leaves_futures && self.actions.is_empty()
    }

    fn note_comp(&mut self, comp: &CompKind, run: &mut Option<DefId>) {
        self.size += usize::from(!matches!(comp, CompKind::Interrupt { .. }));
        match comp {
            CompKind::Act { action, .. } if !self.actions.contains(action) => self.actions.push(*action),
            CompKind::Unknown(unseen, _) => self.unseen_code.push(unseen.clone()),
            &CompKind::Interrupt { cause, doubt, .. } if !self.interruptions.contains(&(cause, doubt)) => {
                self.interruptions.push((cause, doubt));
            }
            CompKind::Try { cleanup, .. } => {
                let (callees, acts) = callees_of(cleanup);
                self.cleanups.extend(callees);
                self.acts_in_cleanup |= acts;
            }
            CompKind::Poll { .. } | CompKind::Catch(Interruption::Await, _) => self.leaves_futures = true,
            CompKind::Fix { .. } => self.is_irregular = true,
            CompKind::Run(expr) => {
                *run = head(expr);
                self.is_irregular |= run.is_none();
            }
            _ => {}
        }
    }

    /// The head of what is `run` is the first definition that the walk meets.
    fn note_expr(&mut self, expr: &Expr, run: &mut Option<DefId>) {
        match expr {
            Expr::Def(def) if run.take().is_some() => self.callees.push(*def),
            Expr::Record(Tag::Named(tag), _) if *tag == DIGEST => self.makes_digests = true,
            Expr::Op(Op::And, _) => self.masks = true,
            Expr::Lambda(..) | Expr::TypeLambda(..) | Expr::Comp(_) => self.is_irregular = true,
            _ => {}
        }
    }
}
