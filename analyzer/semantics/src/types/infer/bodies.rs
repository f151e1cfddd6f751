//! Types each body when it is asked for, and keeps the result for as long as it is needed or there is room.

use super::Inference;
use crate::Memo;
use crate::names::{BodySyntax, CrateId, ItemId};
use crate::types::tree::{Body, Pat, PatKind};
use crate::types::{BodyId, ClosureId, Ty, Types};
use std::{cell::Cell, rc::Rc};
use sysm_calculus::Name;
use sysm_syntax::{Loc, ast, lex_model, parse};

/// While the typed bodies have no more expressions than this, none is let go.
const KEPT_EXPRS: usize = 400_000;

#[derive(Default)]
pub struct BodyCache {
    bodies: Memo<BodyId, Option<Rc<Body>>>,
    heads: Memo<ClosureId, Rc<ClosureHead>>,
    exprs: Cell<usize>,
}

/// What is known of a closure or `async` block, apart from its code.
pub struct ClosureHead {
    pub ty: Ty,
    /// With the name of each that has a plain one.
    pub params: Vec<(Option<Name>, Ty)>,
    pub loc: Loc,
}

impl Types {
    /// The typed body of a function, constant or static; none if it is declared without one.
    pub fn body(&self, item: ItemId) -> Option<Rc<Body>> {
        let (id, cache) = (BodyId { item, is_model: false }, &self.cache.bodies);
        cache.bodies.get_guarded(id, || {
            // Its macros are then expanded in one order whoever asks first, which matters if they pass their limit.
            self.items.bodies().open_inside(item);
            let body = self.infer(id, &self.items.bodies().syntax(item));
            self.items.bodies().close(item);
            cache.exprs.update(|exprs| exprs + body.as_ref().map_or(0, |body| body.exprs.len()));
            body.map(Rc::new)
        })
    }

    fn infer(&self, id: BodyId, syntax: &BodySyntax) -> Option<Body> {
        let inference = || Inference::new(self, id, syntax);
        let body = match self.items[id.item].ast()? {
            ast::ItemKind::Fn(function) => match (function.sig.get(), syntax.block.as_ref()?) {
                (Ok(signature), Ok(block)) => inference().function(signature, block),
                (Err(error), _) | (_, Err(error)) => inference().unreadable(error),
            },
            ast::ItemKind::Const(ast::Constant { value, .. }) | ast::ItemKind::Static(ast::Static { value, .. }) => {
                match value.as_ref()?.get() {
                    Ok(value) => inference().expression(value),
                    Err(error) => inference().unreadable(error),
                }
            }
            _ => return None,
        };
        // A type that was not expanded is only unknown, which alone would not show.
        Some(self.items.accounts().check_types(id.item).map_or_else(|it| inference().unreadable(&it), |()| body))
    }

    /// Lets go of a function's body if room is short and it `is_done` with. It is typed again if it is asked for after
    /// all, so one that may declare items is kept, or they would be declared twice.
    pub fn release_body(&self, item: ItemId, is_done: impl FnOnce(&Body) -> bool) {
        let (id, cache) = (BodyId { item, is_model: false }, &self.cache.bodies);
        if cache.exprs.get() > KEPT_EXPRS
            && let Some(body) = cache.bodies.get(id).flatten().filter(|body| is_done(body))
            && !self.items.bodies().may_declare_items(item)
        {
            (0..body.closures.len() as u32).for_each(|index| _ = self.closure_head(ClosureId { body: id, index }));
            cache.bodies.remove(id);
            cache.exprs.update(|exprs| exprs - body.exprs.len());
        }
    }

    /// Infers `text`, a block whose parameters are `_0`, `_1` and so on, against the signature of a function.
    pub fn model_body(&self, function: ItemId, text: &str) -> Rc<Body> {
        let (id, bodies) = (BodyId { item: function, is_model: true }, &self.cache.bodies.bodies);
        bodies.get(id).flatten().unwrap_or_else(|| {
            let parsed = parse::expr(&lex_model(&format!("{{ {text} }}")), self.items.files.dialect(CrateId::STD));
            let syntax = BodySyntax::default();
            let body = Rc::new(match &parsed {
                Ok(model) => Inference::new(self, id, &syntax).expression(model),
                Err(error) => Inference::new(self, id, &syntax).unreadable(error),
            });
            bodies.set(id, Some(Rc::clone(&body)));
            body
        })
    }

    /// The body that holds a closure.
    pub fn body_of(&self, closure: ClosureId) -> Rc<Body> {
        let kept = self.cache.bodies.bodies.get(closure.body).flatten();
        kept.or_else(|| self.body(closure.body.item)).expect("a closure's id comes only from its finished body")
    }

    pub fn closure_head(&self, id: ClosureId) -> Rc<ClosureHead> {
        self.cache.bodies.heads.get_or(id, || {
            let body = self.body_of(id);
            let name =
                |pat: &Pat| if let PatKind::Bind { local, .. } = pat.kind { Some(body[local].name) } else { None };
            let closure = &body.closures[id.index as usize];
            let params = closure.params.iter().map(|pat| (name(pat), pat.ty)).collect();
            Rc::new(ClosureHead { ty: closure.ty, params, loc: closure.loc })
        })
    }
}
