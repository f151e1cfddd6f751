//! The flows of values in one body.
//!
//! ```ignore
//! let first = table[0];    // from `table` to `first`
//! table.push(command);     // from `command` to the call, and back from there through the `&mut` to `table`
//! ```

use super::Coerced;
use super::flows::{Edge, Fields, Flows, Node, OWNERS};
use crate::lower::facts::Treatment;
use crate::query::{ItemsExt, TypesExt, is_code, is_open, mentions_any, search};
use sysm_calculus::Name;
use sysm_semantics::names::{ItemId, ItemKind};
use sysm_semantics::types::tree::{Body, Callee, Coercion, ExprId, ExprKind, FnRef, Pat, PatKind, Stmt};
use sysm_semantics::types::{Lang, Resolved, Selection, TraitRef, Ty, TyKind};

/// std's traits whose methods only look at a value.
const OBSERVING: &[&str] = &["PartialEq", "PartialOrd", "Ord", "Hash", "Debug", "Display"];

/// How deep the impls that a call of std needs are followed.
const MAX_IMPLS: usize = 12;

/// Adds the edges of a body, unless some of it is not known.
pub(super) fn add(flows: &Flows, fields: Fields, body: &Body) -> bool {
    let is_unread = |kind: &ExprKind| {
        use Callee::{Guess, Unknown};
        matches!(
            kind,
            ExprKind::Unknown { .. } | ExprKind::Asm(_) | ExprKind::Call { callee: Guess { .. } | Unknown { .. }, .. }
        )
    };
    if !body.mismatches.is_empty() || body.exprs.iter().any(|expr| expr.ty.has_unknown() || is_unread(&expr.kind)) {
        return false;
    }
    let edges = Edges::new(flows, fields, body);
    body.params.iter().enumerate().for_each(|(at, pat)| edges.bind(Node::Param(edges.item, at), pat));
    edges.give(body.value, edges.result());
    (0..body.exprs.len()).for_each(|at| edges.expr(ExprId(at as u32)));
    true
}

pub(super) struct Edges<'f> {
    flows: &'f Flows,
    fields: Fields,
    body: &'f Body,
    item: ItemId,
}

impl<'f> Edges<'f> {
    pub fn new(flows: &'f Flows, fields: Fields, body: &'f Body) -> Edges<'f> {
        Edges { flows, fields, body, item: body.id.item }
    }

    fn edge(&self, into: Node, edge: Edge) {
        if into != Node::Anywhere
            && !matches!(edge.ty.peel_refs().kind(), TyKind::Prim(_) | TyKind::Never)
            && !edge.ty.is_unit()
        {
            self.flows.edges.borrow_mut().entry((self.fields, into)).or_default().push(edge);
        }
    }

    fn flow(&self, from: Node, to: Node, ty: Ty) {
        self.edge(to, Edge { from, ty, is_back: false });
        self.edge(from, Edge { from: to, ty, is_back: true });
    }

    fn give(&self, value: ExprId, to: Node) {
        self.flow(self.node(value), to, self.body[value].ty);
    }

    /// What an `async fn` yields goes to whatever polls it.
    fn result(&self) -> Node {
        let function = self.flows.types.items[self.item].function();
        if function.is_some() && self.flows.types.signature(self.item).is_async {
            Node::Anywhere
        } else {
            Node::Item(self.item)
        }
    }

    /// A place, and a borrow of it, have the node of what holds the place.
    pub fn node(&self, id: ExprId) -> Node {
        match self.body[id].kind {
            ExprKind::Local(local) => Node::Local(self.item, local),
            ExprKind::Static(item) | ExprKind::Const(FnRef { item, .. }) if self.is_followed(item) => Node::Item(item),
            ExprKind::Static(_) | ExprKind::Const(_) => Node::Anywhere,
            ExprKind::Deref(of) | ExprKind::Index(of, _) | ExprKind::Borrow(_, of) => self.node(of),
            ExprKind::Field(of, name) => match self.body[of].ty.kind() {
                TyKind::Adt(owner, _) => self.field(self.node(of), owner, name),
                _ => self.node(of),
            },
            _ => Node::Expr(self.item, id),
        }
    }

    fn field(&self, whole: Node, variant: ItemId, name: Name) -> Node {
        let Flows { types, facts, .. } = self.flows;
        match self.fields {
            _ if types.items[variant].krate.is_std() => whole,
            _ if !facts.is_own(variant) || types.items.is(variant, ItemKind::Union) => Node::Anywhere,
            Fields::ByValue => whole,
            Fields::ByName if types.items.is(variant, ItemKind::Variant) => Node::Anywhere,
            Fields::ByName if self.may_be_unsized(variant) && self.is_last_field(variant, name) => Node::Anywhere,
            Fields::ByName => Node::Field(variant, name),
        }
    }

    fn is_last_field(&self, owner: ItemId, name: Name) -> bool {
        self.flows.types.items.fields(owner).and_then(|it| it.list.last()).is_none_or(|last| last.ident.name == name)
    }

    /// Whether code that cannot even name the last field may make an object of it, as `&Slot<T>` to `&Slot<dyn Run>` does.
    fn may_be_unsized(&self, owner: ItemId) -> bool {
        let types = &self.flows.types;
        let is_inline = |ty: Ty, next: &mut Vec<Ty>| {
            if let TyKind::Adt(item, args) = ty.kind()
                && !types.items.is_std(item, OWNERS)
            {
                next.extend(args.iter());
            }
            is_open(ty)
        };
        types.field_types(owner, types.identity(owner)).last().is_some_and(|last| search(last, is_inline))
    }

    /// Whether a use of this item is one of a body in the workspace.
    fn is_followed(&self, item: ItemId) -> bool {
        let Flows { types, facts, .. } = self.flows;
        facts.is_own(item)
            && types.items.has_body(item)
            && !self.flows.is_member_of_trait(item)
            && matches!(facts.treatment(item), Treatment::Read)
    }

    fn bind(&self, value: Node, pat: &Pat) {
        match &pat.kind {
            &PatKind::Bind { local, .. } => self.flow(value, Node::Local(self.item, local), self.body[local].ty),
            PatKind::Adt { variant, fields } => {
                return fields.iter().for_each(|(name, part)| self.bind(self.field(value, *variant, *name), part));
            }
            PatKind::Unknown(parts) => {
                self.edge(value, Edge { from: Node::Anywhere, ty: Ty::unknown(), is_back: false });
                return parts.iter().for_each(|part| self.bind(Node::Anywhere, part));
            }
            _ => {}
        }
        pat.parts().for_each(|part| self.bind(value, part));
    }

    fn expr(&self, id: ExprId) {
        let (own, ty) = (Node::Expr(self.item, id), self.body[id].ty);
        let from_anywhere = || self.flow(Node::Anywhere, own, ty);
        match &self.body[id].kind {
            ExprKind::Call { callee, args, .. } => {
                let given: Vec<(Node, Ty)> = args.iter().map(|&it| (self.node(it), self.body[it].ty)).collect();
                match *callee {
                    Callee::Fn(function) => self.call(function, &given, own, ty),
                    Callee::Value(callable, _) if self.hides_signature(self.body[callable].ty) => {
                        self.unfollowed(&given, own, ty)
                    }
                    Callee::Value(callable, _) => args.iter().chain([&callable]).for_each(|&it| self.give(it, own)),
                    _ => {}
                }
            }
            ExprKind::For { pat, iterator, next, .. } => {
                self.call(*next, &[(self.node(*iterator), self.body[*iterator].ty)], own, pat.ty);
                self.bind(own, pat);
            }
            ExprKind::Closure(closure) => {
                let closure = &self.body.closures[closure.index as usize];
                closure.params.iter().for_each(|pat| self.bind(own, pat));
                self.give(closure.value, own);
                // An `async` block yields to whatever polls it, which no call shows.
                if matches!(ty.kind(), TyKind::AsyncBlock(..)) {
                    from_anywhere();
                }
            }
            &ExprKind::Fn(function) => {
                let types = &self.flows.types;
                for (at, &param) in types.parameter_types(function).iter().enumerate() {
                    let is_function = types.items.is(function.item, ItemKind::Function);
                    let field = || self.field(Node::Anywhere, function.item, Name::index(at));
                    self.flow(
                        Node::Anywhere,
                        if is_function { Node::Param(function.item, at) } else { field() },
                        param,
                    );
                }
                self.flow(Node::Item(function.item), Node::Anywhere, types.output_type(function));
                from_anywhere();
            }
            &ExprKind::Coerce(coercion, operand) => self.coerce(coercion, operand, own, ty),
            ExprKind::Adt { variant, fields, base } => {
                fields.iter().for_each(|&(name, value)| self.give(value, self.field(own, *variant, name)));
                base.iter().for_each(|&base| self.give(base, own));
                self.made(*variant, own, ty);
            }
            ExprKind::Tuple(parts) | ExprKind::Array(parts) => parts.iter().for_each(|&part| self.give(part, own)),
            &ExprKind::Repeat(part) => self.give(part, own),
            &ExprKind::Assign(place, value) => self.give(value, self.node(place)),
            ExprKind::Block(block) => {
                for stmt in &block.stmts {
                    if let Stmt::Let { pat, init: Some(init), .. } = stmt {
                        self.bind(self.node(*init), pat);
                    }
                }
                block.tail.iter().for_each(|&tail| self.give(tail, own));
                block.label.iter().for_each(|_| from_anywhere());
            }
            ExprKind::If { then, otherwise, .. } => otherwise.iter().chain([then]).for_each(|&it| self.give(it, own)),
            ExprKind::Let(pat, value) => self.bind(self.node(*value), pat),
            ExprKind::Match(value, arms) => arms.iter().for_each(|arm| {
                self.bind(self.node(*value), &arm.pat);
                self.give(arm.body, own);
            }),
            &ExprKind::Return(Some(value)) => self.returned(|result| self.give(value, result)),
            &ExprKind::Try { operand, from_residual, .. } => {
                let (types, returned) = (&self.flows.types, from_residual.args.at(0));
                if types.lang_args(self.body[operand].ty, Lang::Option).is_none() {
                    let failure = types.lang_args(returned, Lang::Result).map_or(returned, |args| args.at(1));
                    self.returned(|result| self.flow(Node::Anywhere, result, failure));
                    let given = self.body[operand].ty;
                    let given = types.lang_args(given, Lang::Result).map_or(given, |args| args.at(1));
                    self.flow(self.node(operand), Node::Anywhere, given);
                }
                self.give(operand, own);
            }
            ExprKind::Format { args, .. } => args.iter().for_each(|(value, _)| self.give(*value, Node::Anywhere)),
            &(ExprKind::Await(value) | ExprKind::Cast(value) | ExprKind::Break(_, Some(value))) => {
                self.give(value, Node::Anywhere);
                from_anywhere();
            }
            _ if self.node(id) == own => from_anywhere(),
            _ => {}
        }
    }

    /// Visits all that a `return` may leave.
    fn returned(&self, visit: impl Fn(Node)) {
        let all = (0..).map(ExprId).zip(&self.body.exprs).filter(|_| !self.body.closures.is_empty());
        let closures = all.filter(|it| matches!(it.1.kind, ExprKind::Closure(_))).map(|it| Node::Expr(self.item, it.0));
        closures.chain([self.result()]).for_each(visit);
    }

    /// A `Drop` may write through what the value holds.
    fn made(&self, variant: ItemId, value: Node, ty: Ty) {
        if self.flows.facts.is_own(variant) && self.flows.types.destructor(ty).is_some() {
            self.flow(value, Node::Anywhere, ty);
        }
    }

    fn coerce(&self, coercion: Coercion, operand: ExprId, own: Node, to: Ty) {
        let (Flows { types, facts, repr, .. }, from) = (self.flows, self.body[operand].ty);
        let (source, object, is_borrowed) = match coercion {
            Coercion::FnPointer => (from, to, false),
            Coercion::RawPointer => return self.flow(self.node(operand), own, to),
            Coercion::Unsize => {
                let (source, object) = types.unsized_parts(from, to);
                (source, object, repr.indirections(to) > 0)
            }
        };
        let is_called = match (source.kind(), object.kind()) {
            (TyKind::FnPtr(..), TyKind::FnPtr(..)) | (TyKind::Array(..), TyKind::Slice(_)) => {
                return self.give(operand, own);
            }
            (TyKind::Dyn(_), _) if source == object => return self.give(operand, own),
            (TyKind::FnDef(..) | TyKind::Closure(..), TyKind::FnPtr(..)) => true,
            (TyKind::Dyn(_), _) | (_, TyKind::Dyn(None)) => {
                return self.unfollowed(&[(self.node(operand), from)], own, to);
            }
            (_, TyKind::Dyn(Some(of))) => facts.is_code_trait(of.item) && types.callable(source).is_some(),
            _ => return self.unfollowed(&[(self.node(operand), from)], own, to),
        };
        self.edge(own, Edge { from: Node::Made(Coerced { ty: source, is_borrowed }), ty: object, is_back: false });
        // The other fields of a struct whose last becomes an object stay as they are.
        if repr.innermost(to) != object
            && mentions_any(to, |it| matches!(it.kind(), TyKind::Adt(of, _) if facts.is_own(of)))
        {
            self.give(operand, own);
        }
        // A call of the object is one of the function. Its methods are not followed.
        self.flow(self.node(operand), if is_called { own } else { Node::Anywhere }, from);
        if !is_called {
            object.kind().for_each_child(|part| self.flow(Node::Anywhere, own, part));
        }
    }

    /// Whether this is an object of a trait whose supertraits may take or yield what its type does not show.
    fn hides_signature(&self, ty: Ty) -> bool {
        let Flows { types, repr, .. } = self.flows;
        matches!(repr.innermost(ty).kind(), TyKind::Dyn(Some(of)) if !types.items[of.item].krate.is_std())
    }

    fn unfollowed(&self, given: &[(Node, Ty)], result: Node, output: Ty) {
        given.iter().for_each(|&(value, ty)| self.flow(value, Node::Anywhere, ty));
        self.flow(Node::Anywhere, result, output);
    }

    fn call(&self, function: FnRef, given: &[(Node, Ty)], result: Node, output: Ty) {
        let (item, items) = (function.item, &self.flows.types.items);
        if matches!(items[item].kind, ItemKind::Struct | ItemKind::Variant) {
            let field = |at| self.field(result, item, Name::index(at));
            given.iter().enumerate().for_each(|(at, &(value, ty))| self.flow(value, field(at), ty));
            self.made(item, result, output);
        } else if self.is_followed(item) {
            given.iter().enumerate().for_each(|(at, &(value, ty))| self.flow(value, Node::Param(item, at), ty));
            self.flow(Node::Item(item), result, output);
            // Linking may replace what a named function yields, as it does that of a load.
            if self.flows.facts.is_named(item) {
                self.flow(Node::Anywhere, result, output);
            }
        } else if self.only_moves(function, result) {
            given.iter().for_each(|&(value, ty)| self.flow(value, result, ty));
        } else {
            self.unfollowed(given, result, output);
            if items[item].krate.is_std() && function.args.iter().any(|&ty| !self.flows.repr.is_inert(ty)) {
                self.flow(Node::Anywhere, Node::Unnamed(self.item), Ty::unknown());
            }
        }
    }

    /// Whether this is a function of std that can only move the objects that it is given, since it does not know them.
    fn only_moves(&self, function: FnRef, call: Node) -> bool {
        let Flows { types, facts, .. } = self.flows;
        let Resolved::Item(found) = types.resolve(function) else { return false };
        let (item, signature) = (&types.items[found.item], types.signature(found.item));
        let own = types.trait_of(found.item).map(|of| types.trait_ref(of, found.args));
        item.krate.is_std()
            && !item.function().is_some_and(|it| it.is_unsafe)
            && !matches!(facts.treatment(found.item), Treatment::Replaced(_))
            && !signature.params.iter().chain([&signature.output]).any(|&ty| mentions_any(ty, is_code))
            && own.into_iter().chain(types.bounds_at(found.item, found.args)).all(|it| self.is_std_impl(it, call, 0))
    }

    fn is_std_impl(&self, bound: TraitRef, call: Node, depth: usize) -> bool {
        let Flows { types, facts, .. } = self.flows;
        let items = &types.items;
        types.supertraits(bound).into_iter().all(|goal| {
            let (goal, ty) = (TraitRef { args: goal.args.map(|ty| types.normalise(ty)), ..goal }, goal.self_ty());
            if items.is_std(goal.item, &["Any", "Error", "Future", "IntoFuture"]) || depth > MAX_IMPLS {
                return false;
            }
            let is_copied = types.is_lang(goal.item, Lang::Clone) && types.is_copy(ty);
            match types.select(goal) {
                _ if items.children(goal.item).is_empty() => true,
                _ if facts.is_code_trait(goal.item) => !self.hides_signature(ty),
                _ if items.is_std(goal.item, OBSERVING) => {
                    ty.walk(&mut |part| {
                        if is_open(part) || matches!(part.kind(), TyKind::Adt(item, _) if !items[item].krate.is_std()) {
                            self.flow(call, Node::Anywhere, part);
                        }
                        true
                    });
                    true
                }
                Selection::Impl(found, args) if items[found].krate.is_std() => {
                    let makes_objects = mentions_any(types.impl_header(found).self_ty, is_code) && !is_copied;
                    !makes_objects
                        && types.bounds_at(found, args).into_iter().all(|it| self.is_std_impl(it, call, depth + 1))
                }
                Selection::Impl(found, _) => is_copied && items[found].is_derived,
                Selection::Builtin => is_copied,
                Selection::Dyn => {
                    ty.kind().for_each_child(|part| self.flow(Node::Anywhere, call, part));
                    !self.hides_signature(ty)
                }
                _ => false,
            }
        })
    }
}
