//! Calls and `.await`.
//!
//! ```ignore
//! let reply = client.send(request);   // only makes a future, if `send` is `async`
//! reply.await?;                       // runs it
//! ```

use super::Lowering;
use super::place::{Base, element};
use crate::lower::{builder::Builder, callbacks::CallbackFinder, defs::DefKey};
use sysm_calculus::{Action, CompKind, DefId, Expr, Name};
use sysm_semantics::types::tree::{CallMode, Callee, Coercion, ExprId, ExprKind, FnRef};
use sysm_semantics::types::{Lang, Mutability, Ty, TyKind, Tys};

impl Lowering<'_> {
    /// If the call `is_awaited`, yields the output of its future.
    pub(super) fn call(&mut self, id: ExprId, is_awaited: bool) -> Expr {
        let ExprKind::Call { callee, args, written } = &self.tree[id].kind else { return self.value(id) };
        let implicit = written.is_none();
        let result = match callee {
            &Callee::Fn(function) => {
                let function = self.instantiate(function);
                let (def, arguments, read) = self.prepare(function, args);
                if is_awaited && self.program.defs.runs_to_end(def) {
                    return self.with_cleanup(|out| out.call(def, arguments, implicit));
                }
                if !self.program.facts.is_read(function.item) {
                    self.before_library_call(function, args, &arguments);
                    for (&arg, value) in args.iter().zip(&arguments) {
                        let (given, output) = (self.type_of(arg), self.type_of(id));
                        self.reach_into(value, given, output);
                    }
                }
                let element = self.vector_element(function, &arguments);
                let result = match self.program.defs.key(def) {
                    DefKey::Constructor(made) => {
                        self.program.repr.construct(made.item, (0..).map(Name::index).zip(arguments).collect())
                    }
                    _ if self.program.defs.runs_to_end(def) => self.out.call_lazily(def, arguments, implicit),
                    _ if let Some(future) = self.polled(id, def, args, &arguments) => {
                        self.calling(Some(def), |out| out.poll(future, true, |out| out.call(def, arguments, implicit)))
                    }
                    _ => self.calling(Some(def), |out| out.call_with_elements(def, arguments, implicit)),
                };
                let mut result = element.unwrap_or(result);
                // A copy of a cell is another cell, and another lock.
                let is_copy = matches!(self.program.items()[function.item].name.as_str(), "clone" | "to_owned");
                if is_copy && self.program.contents().owns_cell(self.type_of(id)) {
                    result = self.out.any(vec![result]);
                }
                if let Some(path) = read {
                    self.out.act(Action::Read(path), vec![result.clone()], Vec::new());
                }
                if self.program.types.signature(function.item).output.is_never() && !self.program.defs.runs_to_end(def)
                {
                    return self.out.end(CompKind::Stuck);
                }
                result
            }
            &Callee::Value(callable, mode) => {
                let place = self.place(callable, false);
                let origins = self.origins_of(callable, place.ty);
                let consumes = mode == CallMode::FnOnce || self.program.is_consumed_by_call(place.ty);
                let value = if consumes { self.take(&place) } else { self.read(&place) };
                let arguments = self.operands(args);
                let code = self.program.defs.code_of(place.ty.peel_refs());
                self.calling(code, |out| out.call_value_from(origins, place.ty, value, arguments, consumes))
            }
            Callee::Guess { name, candidates } => self.guess(*name, candidates, args),
            &Callee::Unknown { reason } => {
                let arguments = self.operands(args);
                self.calling(None, |out| out.unknown(reason, arguments))
            }
        };
        let ty = self.type_of(id);
        if is_awaited { self.wait_for(ty, result) } else { result }
    }

    /// The pointer to the future, if this call polls one by hand. A function that is read does its own polling.
    fn polled(&mut self, call: ExprId, def: DefId, args: &[ExprId], arguments: &[Expr]) -> Option<Expr> {
        let program = self.program;
        if !program.is_poll(self.type_of(call))
            || self.tree.id.is_model
            || program.is_plain(def)
            || matches!(program.defs.key(def), DefKey::Function(_))
        {
            return None;
        }
        let depth = program.repr.indirections(self.type_of(*args.first()?));
        (depth > 0).then(|| self.out.adjust(arguments[0].clone(), depth, 1))
    }

    /// What a function that is not read does because of what it is given, or of the profile.
    fn before_library_call(&mut self, function: FnRef, args: &[ExprId], arguments: &[Expr]) {
        let program = self.program;
        self.check_library_overflow(function);
        for (&arg, value) in args.iter().zip(arguments) {
            self.write_out(arg, value);
            let ty = program.repr.innermost(self.type_of(arg));
            if let TyKind::Adt(_, lazy) = ty.kind()
                && program.facts.focus.follows_secrets
                && program.facts.is_library(ty, |it| it.is_lazy && lazy.len() == 2)
                && !self.is_lazy_static(arg)
            {
                let function = self.out.any(vec![value.clone()]);
                let run = |out: &mut Builder| out.call_value(lazy[1], function, Vec::new(), false);
                self.out.maybe(|out| out.fill(value.clone(), run));
            }
        }
    }

    /// What `vector[index]` is, if the index is a constant and the elements are not kept as a list.
    fn vector_element(&self, function: FnRef, arguments: &[Expr]) -> Option<Expr> {
        let [vector, index] = arguments else { return None };
        let name = element(index)?;
        let all = function.args.first().filter(|&&all| !self.program.has_list(all))?;
        self.program.types.lang_args(*all, Lang::Vec)?;
        self.program.facts.implements(function.item, Lang::Index).then(|| vector.clone().field(name))
    }

    pub(super) fn await_expression(&mut self, future: ExprId) -> Expr {
        if let ExprKind::Call { .. } = self.tree[future].kind {
            return self.at(future, |this| this.call(future, true));
        }
        let (ty, value) = (self.type_of(future), self.value(future));
        self.wait_for(ty, value)
    }

    fn wait_for(&mut self, ty: Ty, future: Expr) -> Expr {
        self.with_cleanup(|out| out.await_value(ty, future))
    }

    /// Finds the callee and evaluates the arguments. Also gives the watched cell that the call only reads.
    fn prepare(&mut self, function: FnRef, args: &[ExprId]) -> (DefId, Vec<Expr>, Option<Name>) {
        let program = self.program;
        let def = program.defs.function(function);
        let DefKey::Library(mut found, declared) = program.defs.key(def) else {
            return (self.narrowed(def, args), self.operands(args), None);
        };

        // A library sees through an object that is made for it alone, so that not every `dyn Debug` is a candidate.
        let mut given = args.to_vec();
        let mut params = declared.to_vec();
        if program.facts.is_opaque_library(found.item) {
            for (at, &written) in program.types.signature(found.item).params.iter().enumerate().take(args.len()) {
                if let ExprKind::Coerce(Coercion::Unsize, source) = self.tree[args[at]].kind
                    && matches!(program.repr.innermost(written).kind(), TyKind::Dyn(_))
                {
                    (given[at], params[at]) = (source, self.type_of(source));
                }
            }
        }
        if !params.is_empty() && args.first().is_some_and(|&receiver| self.is_lazy_static(receiver)) {
            found.args = found.args.map(without_function_pointers);
            params[0] = without_function_pointers(params[0]);
        }
        let def = program.defs.intern(DefKey::Library(found, Tys::new(&params)));
        let summary = program.summary(def);

        let cell = args.first().and_then(|&receiver| self.cell_read_by(&summary, receiver));
        let outer = self.muted;
        self.muted = cell.map(|(expr, _)| expr).or(outer);
        let arguments = self.operands(&given);
        self.muted = outer;
        self.show_replacements(&summary, &params);
        (def, arguments, cell.map(|(_, path)| path))
    }

    /// Whether the expression is a borrow of a static whose use has run its function already.
    fn is_lazy_static(&mut self, mut expr: ExprId) -> bool {
        while let ExprKind::Borrow(_, inner) | ExprKind::Deref(inner) = self.tree[expr].kind {
            expr = inner;
        }
        let ty = self.type_of(expr);
        matches!(self.tree[expr].kind, ExprKind::Static(item) if self.program.facts.is_read(item) && self.program.facts.is_library(ty, |it| it.is_lazy))
    }

    /// A method of a receiver whose type is not known: any of the candidates, each of them a guess.
    fn guess(&mut self, name: Name, candidates: &[FnRef], args: &[ExprId]) -> Expr {
        let program = self.program;
        let Some((&receiver, rest)) = args.split_first() else { return self.out.any(Vec::new()) };
        let depth_of =
            |candidate: &FnRef| program.repr.indirections(program.types.signature(candidate.item).params.at(0));
        let may_change = candidates.iter().any(|candidate| depth_of(candidate) > 0);
        let place = self.place(receiver, false);
        let value = self.read(&place);
        let pointer =
            (may_change && !matches!(place.base, Base::Value(_))).then(|| self.borrow(&place, Mutability::Mut));
        let arguments = self.operands(rest);
        let reason = Name::new(&format!("the type of the receiver of `{name}` could not be inferred"));

        let mut branches = Vec::new();
        for &candidate in candidates {
            let def = program.defs.function(candidate);
            if !program.is_plain(def) {
                let branch = self.out.branch(|out| {
                    let receiver = out.adjust(value.clone(), 0, depth_of(&candidate));
                    out.call(def, [receiver].into_iter().chain(arguments.iter().cloned()).collect(), false)
                });
                branches.push(self.out.guessed(reason, branch));
            }
        }
        // The candidates do not know the types of the other arguments, so what those can run is run here.
        let types: Tys = rest.iter().map(|&argument| self.type_of(argument)).collect();
        let callbacks = CallbackFinder::new(program).values(types);
        if !callbacks.is_empty() {
            let branch = self.out.branch(|out| out.call_back(&callbacks, types, &arguments, &arguments));
            branches.push(self.out.guessed(reason, branch));
        }
        let mut reads = arguments.clone();
        if !branches.is_empty() {
            branches.push(self.out.branch(|_| Expr::UNIT));
            reads.push(self.out.choose(branches));
        }
        let changed =
            types.iter().zip(arguments).filter(|(ty, _)| program.contents().can_write(**ty, true)).map(|(_, it)| it);
        let writes = changed.chain(pointer).chain(may_change.then(|| value.clone())).collect();
        reads.push(value);
        self.out.any_writing(reads, writes)
    }
}

fn without_function_pointers(ty: Ty) -> Ty {
    match ty.kind() {
        TyKind::FnPtr(params, _) if params.is_empty() => Ty::never(),
        TyKind::Ref(..) => ty.map_children(without_function_pointers),
        TyKind::Adt(item, args) if args.len() == 2 => Ty::adt(item, &[args[0], without_function_pointers(args[1])]),
        _ => ty,
    }
}
