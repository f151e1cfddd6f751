//! Calls of functions, methods and values.

use super::method::Failure;
use super::{Hint, Inference};
use crate::names::{ItemKind, Namespace};
use crate::types::Intrinsic;
use crate::types::solve::Holds;
use crate::types::tree::{CallMode, Callee, ExprId, ExprKind, FnRef, Written};
use crate::types::{Lang, Ty, TyKind, Tys};
use sysm_calculus::Name;
use sysm_syntax::{Loc, ast};

/// How a value of some type is called.
struct Callable {
    params: Tys,
    result: Ty,
    mode: CallMode,
}

impl Inference<'_> {
    pub(super) fn call(&mut self, callee: &ast::Expr, args: &[ast::Expr], hint: Hint, loc: Loc) -> ExprId {
        let ast::ExprKind::Path(path) = &callee.kind else {
            let written =
                if let ast::ExprKind::Field { field, .. } = &callee.kind { Some(written(*field)) } else { None };
            let value = self.expr(callee, None);
            return self.call_value(value, args, written, hint, loc);
        };
        let name = path.path.segments.last().map(|segment| written(segment.ident));
        if let Some(local) = self.local_expr(path, callee.loc) {
            return self.call_value(local, args, name, hint, loc);
        }
        if let Some(intrinsic) = name.filter(|_| self.id.is_model).and_then(|it| Intrinsic::named(it.name.as_str())) {
            let args = self.loose_args(args);
            let ty = if intrinsic.diverges() { Ty::never() } else { self.fresh_or_unit() };
            return self.push(ExprKind::Intrinsic(intrinsic, args), ty, loc);
        }
        match self.resolve_path(path, Namespace::Value) {
            Ok(found) => match self.types.items[found.item].kind {
                ItemKind::Function => self.call_function(found, None, args, name, hint, loc),
                ItemKind::Struct | ItemKind::Variant => self.construct(found, args, hint, loc),
                _ => {
                    let value = self.item_expr(found, callee.loc);
                    self.call_value(value, args, name, hint, loc)
                }
            },
            Err(_) if self.is_generated_and_quiet(path, Namespace::Value) => {
                let operands = self.loose_args(args);
                self.generated_value(operands, loc)
            }
            Err(reason) => {
                let callee = self.generated_method(path).unwrap_or(Callee::Unknown { reason: Name::new(&reason) });
                self.blind_call(callee, None, args, name, loc)
            }
        }
    }

    pub(super) fn method_call(
        &mut self,
        receiver: &ast::Expr,
        method: ast::Ident,
        generics: &[ast::GenericArg],
        args: &[ast::Expr],
        hint: Hint,
        loc: Loc,
    ) -> ExprId {
        let receiver = self.expr(receiver, None);
        if self.solver.table.resolve(self.ty(receiver)).has_var() {
            self.solver.solve();
        }
        let callee = match self.probe(self.ty(receiver), method.name) {
            Ok(pick) => {
                let (function, receiver) = self.apply_pick(&pick, receiver);
                let function = self.with_written_args(function, generics);
                self.solver.require_bounds(function.item, function.args);
                return self.call_function(function, Some(receiver), args, Some(written(method)), hint, loc);
            }
            Err(Failure::Undecided) => self.guess(method.name, args.len() + 1),
            Err(Failure::Missing) => {
                let ty = self.solver.table.resolve(self.ty(receiver));
                let reason = self.types.lacks(ty, format_args!("method `{}`", method.name));
                Callee::Unknown { reason: Name::new(&reason) }
            }
        };
        self.blind_call(callee, Some(receiver), args, Some(written(method)), loc)
    }

    fn call_function(
        &mut self,
        mut function: FnRef,
        receiver: Option<ExprId>,
        args: &[ast::Expr],
        written: Option<Written>,
        hint: Hint,
        loc: Loc,
    ) -> ExprId {
        let signature = self.types.signature(function.item);
        let declared = signature.params.iter().skip(usize::from(receiver.is_some()));
        let params: Vec<Ty> = declared.map(|param| self.solver.normalize(param.subst(&function.args))).collect();
        let result = self.solver.normalize(self.types.call_result(function.item, function.args));
        let is_variadic = self.types.written_signature(function.item).is_some_and(|it| it.is_variadic);
        if params.len() != args.len() && !is_variadic {
            let name = self.types.function_name(function.item);
            let reason = Name::new(&format!("the arguments do not fit `{name}`"));
            return self.blind_call(Callee::Unknown { reason }, receiver, args, written, loc);
        }
        let (args, all_fit) = self.arguments(&params, args, result, hint);
        if !all_fit && self.types.trait_of(function.item).is_some() {
            // The impl would be chosen by types that have just proved wrong.
            function.args = function.args.map(|_| Ty::unknown());
        }
        let args = receiver.into_iter().chain(args).collect();
        self.push(ExprKind::Call { callee: Callee::Fn(function), args, written }, result, loc)
    }

    /// `Variant(..)` or `Struct(..)`
    fn construct(&mut self, variant: FnRef, args: &[ast::Expr], hint: Hint, loc: Loc) -> ExprId {
        let params = self.types.declared_fields(variant.item).map(|ty| self.solver.normalize(ty.subst(&variant.args)));
        let ty = self.type_of(variant);
        let (args, _) = self.arguments(&params, args, ty, hint);
        let fields = args.into_iter().enumerate().map(|(index, arg)| (Name::index(index), arg)).collect();
        self.push(ExprKind::Adt { variant: variant.item, fields, base: None }, ty, loc)
    }

    fn call_value(
        &mut self,
        value: ExprId,
        args: &[ast::Expr],
        written: Option<Written>,
        hint: Hint,
        loc: Loc,
    ) -> ExprId {
        let (derefs, found) = self.auto_deref(self.ty(value), |this, ty| this.callable(ty, args.len()));
        let Ok(Callable { params, result, mode }) = found else {
            return self.blind_call(Callee::Value(value, CallMode::FnMut), None, args, written, loc);
        };
        let value = self.apply_derefs(value, &derefs);
        if mode == CallMode::FnMut {
            self.make_mutable(value);
        }
        let (args, _) = self.arguments(&params, args, result, hint);
        self.push(ExprKind::Call { callee: Callee::Value(value, mode), args, written }, result, loc)
    }

    fn callable(&mut self, ty: Ty, arity: usize) -> Option<Callable> {
        if let Some((params, result)) = self.solver.own_signature(ty) {
            let mode = if let TyKind::Closure(..) = ty.kind() { CallMode::FnMut } else { CallMode::Fn };
            return Some(Callable { params, result, mode });
        }
        if !matches!(ty.kind(), TyKind::Param(_) | TyKind::Dyn(_) | TyKind::Opaque(..) | TyKind::Projection(..)) {
            return None;
        }
        let params: Tys = (0..arity).map(|_| self.fresh()).collect();
        let args = [ty, Ty::tuple(&params)];
        let traits = [
            (Lang::Fn, CallMode::Fn, Lang::FnOnce, "Output"),
            (Lang::FnMut, CallMode::FnMut, Lang::FnOnce, "Output"),
            (Lang::FnOnce, CallMode::FnOnce, Lang::FnOnce, "Output"),
            (Lang::AsyncFn, CallMode::Fn, Lang::AsyncFnOnce, "CallOnceFuture"),
            (Lang::AsyncFnMut, CallMode::FnMut, Lang::AsyncFnOnce, "CallOnceFuture"),
            (Lang::AsyncFnOnce, CallMode::FnOnce, Lang::AsyncFnOnce, "CallOnceFuture"),
        ];
        let (_, mode, base, result) = traits.into_iter().find(|&(lang, ..)| self.holds(lang, &args) >= Holds::Maybe)?;
        Some(Callable { params, result: self.project(base, result, &args), mode })
    }

    /// A call of which no type is known.
    fn blind_call(
        &mut self,
        callee: Callee,
        receiver: Option<ExprId>,
        args: &[ast::Expr],
        written: Option<Written>,
        loc: Loc,
    ) -> ExprId {
        let args = receiver.into_iter().chain(self.loose_args(args)).collect();
        self.push(ExprKind::Call { callee, args, written }, Ty::unknown(), loc)
    }

    pub(super) fn loose_args(&mut self, args: &[ast::Expr]) -> Vec<ExprId> {
        args.iter().map(|arg| self.expr(arg, None)).collect()
    }

    /// A call that nobody wrote.
    pub(super) fn implicit_call(&mut self, function: Option<FnRef>, args: Vec<ExprId>, result: Ty, loc: Loc) -> ExprId {
        let missing = || Callee::Unknown { reason: Name::new("an operator's trait is missing from std") };
        self.push(
            ExprKind::Call { callee: function.map_or_else(missing, Callee::Fn), args, written: None },
            result,
            loc,
        )
    }

    /// Infers arguments, closures last so that the others can tell their parameters. Says whether all had their types.
    fn arguments(&mut self, params: &[Ty], args: &[ast::Expr], result: Ty, hint: Hint) -> (Vec<ExprId>, bool) {
        let hints = self.hints_from_result(params, result, hint);
        let mut values = vec![ExprId(0); args.len()];
        let mut all_fit = true;
        for closures in [false, true] {
            for (index, arg) in args.iter().enumerate() {
                if matches!(arg.kind, ast::ExprKind::Closure(_)) != closures {
                    continue;
                }
                let Some(&param) = params.get(index) else {
                    values[index] = self.expr(arg, None);
                    continue;
                };
                if param.has_var() {
                    self.solver.solve();
                }
                let (value, fits) = self.argument(arg, param, hints.get(index).copied());
                values[index] = value;
                all_fit &= fits;
            }
        }
        (values, all_fit)
    }

    /// What `params` would be if `result` were what the context would like. Empty if that says nothing.
    pub(super) fn hints_from_result(&mut self, params: &[Ty], result: Ty, hint: Hint) -> Vec<Ty> {
        let table = &mut self.solver.table;
        let Some(hint) = hint.filter(|&hint| result.has_var() && !table.resolve(hint).has_unknown()) else {
            return Vec::new();
        };
        let before = table.snapshot();
        let hints =
            if table.unify(result, hint) { params.iter().map(|&it| table.resolve(it)).collect() } else { Vec::new() };
        table.roll_back(before);
        hints
    }

    pub(super) fn argument(&mut self, written: &ast::Expr, param: Ty, hint: Hint) -> (ExprId, bool) {
        // A bare variable is a hint only for the bounds on it, and the parameter's own come first.
        let hint = hint.filter(|&hint| {
            !hint.is_var() || self.solver.table.is_open(param) && self.solver.bounds_on(param).is_empty()
        });
        let mut value = self.expr(written, hint.or(Some(param)));
        if let Some(hint) = hint.filter(|&hint| hint != param && self.is_coercion_target(hint))
            && self.solver.table.can_unify_all(&[hint], &[param])
            && !self.ty(value).is_unknown()
            && let Some(coerced) = self.try_coerce(value, hint)
        {
            self.solver.table.unify(hint, param);
            return (coerced, true);
        }
        let before = self.mismatches.len();
        value = self.coerce(value, param);
        (value, self.mismatches.len() == before)
    }
}

fn written(ident: ast::Ident) -> Written {
    Written { name: ident.name, loc: ident.loc }
}
