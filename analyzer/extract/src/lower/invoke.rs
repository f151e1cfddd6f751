//! Calling, awaiting and dropping a value whose type is known.
//!
//! ```ignore
//! let reply = handler(request);   // a closure, a function or a `dyn Fn`
//! reply.await;                    // an `async` block, or a type with its own `poll`
//! ```

use super::builder::Builder;
use super::candidates::{Dispatch, OriginsId};
use super::defs::DefKey;
use crate::query::TypesExt;
use sysm_calculus::frontend::{Mention, Mentioned, Usage};
use sysm_calculus::{Builtin, Comp, CompKind, DefId, Expr, Name, Pattern, Tag};
use sysm_semantics::names::ItemId;
use sysm_semantics::types::tree::FnRef;
use sysm_semantics::types::{Lang, Ty, TyKind, Tys};

impl Builder<'_> {
    /// Runs a definition. A library function that does nothing wanted is written in place.
    pub fn call(&mut self, callee: DefId, mut arguments: Vec<Expr>, implicit: bool) -> Expr {
        let program = self.program;
        let arity = program.defs.arity(callee);
        while arguments.len() < arity {
            arguments.push(self.any(Vec::new()));
        }
        // What a variadic function is given beyond its parameters may be written through.
        let extra = arguments.split_off(arity);
        if !extra.is_empty() {
            self.any_writing(arguments.clone(), extra);
        }
        let is_foreign_object =
            |ty: Ty| matches!(ty.kind(), TyKind::Dyn(of) if of.is_none_or(|of| !program.facts.is_own(of.item)));
        // The impls of a missing dependency are not among the candidates, and no catalogue says what they do.
        if let DefKey::Open(Dispatch { ty, args, .. }) = program.defs.key(callee)
            && (ty.has_unknown() || is_foreign_object(ty) || args.iter().any(|it| it.has_unknown()))
            && let Some(reason) = program.items().missing_type()
        {
            return self.unknown(Name::new(&reason), arguments);
        }
        let mut waits = self.waits_unseen(callee);
        if waits {
            self.maybe_wait();
        }
        if let DefKey::Library(..) = program.defs.key(callee) {
            let summary = program.summary(callee);
            if summary.is_plain {
                return self.apply_summary(&summary, arguments);
            }
            // A lock is not held until the wait for it is over.
            waits &=
                summary.entry.model.is_none() && !summary.entry.acts.iter().any(|it| it.action == Builtin::Lock.into());
        }
        self.mention(Mentioned::Call { callee, implicit });
        let result = self.bind(Comp::call(callee, arguments, self.span).kind);
        if waits {
            self.maybe_wait();
        }
        result
    }

    /// A call as Rust makes it: that of an `async fn` only makes a future.
    pub fn call_lazily(&mut self, callee: DefId, arguments: Vec<Expr>, implicit: bool) -> Expr {
        if !self.program.defs.runs_to_end(callee) {
            return self.call(callee, arguments, implicit);
        }
        let future = self.program.defs.intern(DefKey::Future(callee));
        self.mention(Mentioned::Code(future));
        Expr::positional(Tag::Code(future), arguments)
    }

    /// Follows references and smart pointers to what they hold. Also says whether that is owned.
    fn behind_pointers(&mut self, mut ty: Ty, mut value: Expr) -> (Ty, Expr, bool) {
        let mut is_owned = true;
        while let Some(pointee) = self.program.repr.pointee(ty) {
            if pointee.is_indirect {
                value = self.load(value);
            }
            is_owned &= pointee.is_owned;
            ty = pointee.ty;
        }
        (ty, value, is_owned)
    }

    /// Calls a closure, function or callable object. If the call `consumes` it, it is dropped too.
    pub fn call_value(&mut self, ty: Ty, value: Expr, arguments: Vec<Expr>, consumes: bool) -> Expr {
        self.call_value_from(None, ty, value, arguments, consumes)
    }

    /// The same, for what may be an object with known origins.
    pub fn call_value_from(
        &mut self,
        origins: Option<OriginsId>,
        ty: Ty,
        value: Expr,
        mut arguments: Vec<Expr>,
        consumes: bool,
    ) -> Expr {
        let program = self.program;
        let (ty, value, is_owned) = self.behind_pointers(ty, value);
        let (callee, drops_itself) = match ty.kind() {
            TyKind::FnDef(item, args) => {
                return self.call_lazily(program.defs.function(FnRef { item, args }), arguments, true);
            }
            TyKind::Closure(id, args, _) => (DefKey::Closure(id, args), program.captures(id, args).are_consumed),
            _ if ty.is_never() || program.repr.is_library_supplied(ty) => {
                return self.any_writing(vec![value], arguments);
            }
            // A library's wrapper, such as `AssertUnwindSafe`.
            TyKind::Adt(item, args) if !program.facts.is_read(item) && program.types.callable(args.at(0)).is_some() => {
                let inner = self.any_writing(Vec::new(), vec![value]);
                return self.call_value(args.at(0), inner, arguments, consumes);
            }
            _ => (
                DefKey::Dispatcher(Dispatch { origins, ..Dispatch::call(ty, arguments.len()) }),
                program.repr.is_called_once(ty),
            ),
        };
        let value = self.share("", value);
        arguments.insert(0, value.clone());
        let result = self.call(program.defs.intern(callee), arguments, true);
        if consumes && is_owned && !drops_itself {
            self.drop_value(ty, value);
        }
        result
    }

    /// Runs a future to its end.
    pub fn await_value(&mut self, ty: Ty, value: Expr) -> Expr {
        let program = self.program;
        let (ty, value, is_owned) = self.behind_pointers(ty, value);
        let callee = match ty.kind() {
            TyKind::AsyncBlock(id, args, _) => DefKey::Closure(id, args),
            TyKind::AsyncFn(item, args) => {
                let function = program.defs.function(FnRef { item, args });
                match program.defs.key(function) {
                    // The trait's method is `async`, and its impl returns a future instead.
                    DefKey::Function(found) if !program.defs.runs_to_end(function) => {
                        return self.await_value(program.types.output_type(found), value);
                    }
                    _ => DefKey::Future(function),
                }
            }
            TyKind::Adt(..) => return self.poll_until_ready(ty, value, is_owned),
            _ if ty.is_never() || program.repr.is_library_supplied(ty) => {
                self.maybe_wait();
                return self.any(vec![value]);
            }
            _ => DefKey::Dispatcher(Dispatch { ty, usage: Usage::Await, args: Tys::EMPTY, origins: None }),
        };
        self.call(program.defs.intern(callee), vec![value], true)
    }

    fn poll_until_ready(&mut self, ty: Ty, future: Expr, is_owned: bool) -> Expr {
        let program = self.program;
        let Some(poll) = program.types.lang_method(Lang::Future, "poll", &[ty]) else {
            return self.unknown(Name::new("`Future::poll` is not known"), vec![future]);
        };
        let poll = program.defs.function(poll);
        let cell = self.alloc(future);
        let ready = self.fresh("ready");
        let round = self.branch(|builder| {
            let context = builder.any(Vec::new());
            let polled = builder.call(poll, vec![cell.clone(), context], true);
            let polled = builder.share("", polled);
            let output = polled.clone().field(Name::index(0));
            let exit = builder.branch(|builder| builder.end(CompKind::Exit(ready, output)));
            builder.case_or_nothing(polled, vec![(Pattern::Record(Tag::named("Ready"), Vec::new()), exit)]);
            builder.maybe_wait();
            Expr::UNIT
        });
        let rounds = CompKind::Block(ready, Box::new(self.comp(CompKind::Loop(Box::new(round.comp)))));
        if !is_owned || !program.drops().needs_drop(ty) {
            return self.bind(rounds);
        }
        let drop_future = |builder: &mut Self| {
            let future = builder.load(cell.clone());
            builder.drop_value(ty, future);
            Expr::UNIT
        };
        let (body, cleanup) = (self.branch(|builder| builder.bind(rounds)), self.branch(drop_future));
        let output = self.try_(body, cleanup);
        drop_future(self);
        output
    }

    /// To use a lazy static or constant may be to run its function. To use one that points to a cell is to borrow
    /// that, as its initializer does.
    pub fn maybe_force(&mut self, item: ItemId, ty: Ty) {
        let program = self.program;
        if program.facts.is_own(item) && program.contents().points_to_cell(ty) {
            let borrows = self.branch(|it| it.call(program.defs.root(item), Vec::new(), true));
            let reason = Name::new(&format!("`{}` points to a cell", program.facts.path_of(item)));
            self.run(self.guessed(reason, borrows).comp.kind);
        }
        if program.facts.is_read(item) && program.facts.is_library(ty, |it| it.is_lazy) {
            self.maybe(|it| drop(it.call(program.defs.intern(DefKey::Force(item)), Vec::new(), true)));
        }
    }

    /// Runs the function of a lazy static: the one that its initializer names, or else any of its type.
    pub fn force(&mut self, item: ItemId) {
        let program = self.program;
        let (notes, lazy) = (program.notes(program.defs.root(item)), Expr::Static(program.facts.path_of(item)));
        let named: Vec<DefId> = notes.mentions.iter().filter_map(Mention::code).collect();
        let is_indirect = |mention: &Mention| match mention.what {
            Mentioned::Call { callee, .. } => !matches!(program.defs.key(callee), DefKey::Library(..)),
            other => matches!(other, Mentioned::Const(_) | Mentioned::Static(_)),
        };
        if !named.is_empty() && !notes.mentions.iter().any(is_indirect) {
            return named.into_iter().for_each(|code| self.fill(lazy.clone(), |it| it.call(code, Vec::new(), true)));
        }
        let TyKind::Adt(_, args) = program.types.type_of(item).kind() else { return };
        if let TyKind::FnPtr(..) = args.at(1).kind() {
            let function = self.any(Vec::new());
            self.fill(lazy, |it| it.call_value(args.at(1), function, Vec::new(), false));
        }
    }

    /// Puts what its function yields in a lazy value. Only the flow of a secret depends on that.
    pub fn fill(&mut self, lazy: Expr, run: impl FnOnce(&mut Self) -> Expr) {
        let made = run(self);
        if self.program.facts.focus.follows_secrets {
            self.any_writing(vec![made], vec![lazy]);
        }
    }

    pub fn drop_value(&mut self, ty: Ty, value: Expr) {
        if self.program.drops().needs_drop(ty) {
            self.call(self.program.drops().dropper(ty), vec![value], true);
        }
    }

    /// A method that the compiler implements for closures, functions, tuples and `async` code.
    pub fn builtin_method(&mut self, method: FnRef, params: Vec<Expr>) -> Expr {
        let program = self.program;
        let (ty, receiver) = (method.args.at(0), params.first().cloned().unwrap_or(Expr::UNIT));
        let receiver_type = program.types.parameter_types(method).at(0);
        match (program.items()[method.item].name.as_str(), params.get(1)) {
            ("call" | "call_mut" | "call_once" | "async_call" | "async_call_mut" | "async_call_once", Some(tuple)) => {
                let count = program.types.callable(ty).map_or(0, |(params, _)| params.len());
                let arguments = (0..count).map(|at| tuple.clone().field(Name::index(at))).collect();
                self.call_value(receiver_type, receiver, arguments, true)
            }
            ("poll", _) => {
                let ready =
                    self.branch(|it| Expr::positional(Tag::named("Ready"), [it.await_value(receiver_type, receiver)]));
                let pending = self.branch(|_| Expr::positional(Tag::named("Pending"), []));
                self.choose(vec![ready, pending])
            }
            ("clone", _) => self.clone_parts(method, ty, receiver),
            _ => self.apply_summary(&program.summary(program.defs.library_function(method)), params),
        }
    }

    fn clone_parts(&mut self, clone: FnRef, ty: Ty, value: Expr) -> Expr {
        let program = self.program;
        let mut clone_of = |part: Ty, value: Expr| match program.types.is_copy(part) {
            true => value,
            false => self.call(program.defs.function(FnRef { args: Tys::new(&[part]), ..clone }), vec![value], true),
        };
        match ty.kind() {
            TyKind::Tuple(fields) => {
                let field = |(at, &part)| clone_of(part, value.clone().field(Name::index(at)));
                Expr::positional(Tag::Tuple, fields.iter().enumerate().map(field).collect::<Vec<_>>())
            }
            TyKind::Closure(id, args, _) => {
                for part in program.captures(id, args).owned_types() {
                    clone_of(part, value.clone().field(Name::new("captured")));
                }
                value
            }
            TyKind::Array(element, _) => {
                clone_of(element, value.clone().field(Name::new("element")));
                value
            }
            _ => value,
        }
    }
}
