//! Calls of functions, methods, constructors and values.
//!
//! ```ignore
//! let file = File::open(path); let wrapped = Some(file);
//! file.read(buffer); (self.callback)(1);
//! ```

use super::method::Failure;
use super::{Hint, Inference, Typed};
use crate::names::engines::Generated;
use crate::names::{ItemKind, Namespace};
use crate::types::solve::Holds;
use crate::types::tree::{CallMode, Callee, ExprId, ExprKind, FnRef, Written};
use crate::types::{Intrinsic, Lang, Ty, TyKind, Tys};
use sysm_calculus::Name;
use sysm_syntax::Loc;
use sysm_syntax::ast::{self, GenericArg};

/// How a value of some type is called.
struct Callable {
    params: Tys,
    result: Ty,
    mode: CallMode,
}

/// All of a call but the callee.
#[derive(Clone, Copy)]
pub(super) struct CallArgs<'a> {
    /// Already inferred, and adjusted to the method if that is known.
    receiver: Option<ExprId>,
    args: &'a [ast::Expr],
    written: Option<Written>,
    hint: Hint,
}

impl<'a> CallArgs<'a> {
    pub fn new(args: &'a [ast::Expr], name: Option<ast::Ident>, hint: Hint) -> CallArgs<'a> {
        CallArgs { receiver: None, args, written: name.map(|it| Written { name: it.name, loc: it.loc }), hint }
    }

    fn node(self, callee: Callee, args: Vec<ExprId>) -> ExprKind {
        ExprKind::Call { callee, args: self.receiver.into_iter().chain(args).collect(), written: self.written }
    }
}

impl Inference<'_> {
    pub(super) fn call(&mut self, callee: &ast::Expr, args: &[ast::Expr], hint: Hint) -> Typed {
        let ast::ExprKind::Path(path) = &callee.kind else {
            let name = if let ast::ExprKind::Field { field, .. } = callee.kind { Some(field) } else { None };
            let value = self.expr(callee, None);
            return self.call_value(value, CallArgs::new(args, name, hint));
        };
        let name = path.path.segments.last().map(|segment| segment.ident);
        let call = CallArgs::new(args, name, hint);
        if let Some(local) = self.local_expr(path, callee.loc) {
            return self.call_value(local, call);
        }
        // Only the model of a macro can spell a name with `$`.
        let is_in_model = |name: &&str| self.id.is_model || name.starts_with('$');
        if let Some(intrinsic) = name.map(|it| it.name.as_str()).filter(is_in_model).and_then(Intrinsic::named) {
            let kind = ExprKind::Intrinsic(intrinsic, self.untyped_args(args));
            return (kind, if intrinsic.diverges() { Ty::never() } else { self.fresh_or_unit() });
        }
        match self.resolve_path(path, Namespace::Value) {
            Ok(found) => match self.types.items[found.item].kind {
                ItemKind::Function => self.call_function(found, call),
                ItemKind::Struct | ItemKind::Variant => self.construct(found, call),
                _ => {
                    let value = self.item_expr(found, callee.loc);
                    self.call_value(value, call)
                }
            },
            Err(reason) => match self.generated(path, Namespace::Value) {
                Some(Generated::Inert) => (ExprKind::Intrinsic(Intrinsic::Any, self.untyped_args(args)), self.fresh()),
                Some(Generated::TraitMethod(name)) if let Some(callee) = self.guess_in_unresolved_traits(name) => {
                    self.untyped_call(callee, call)
                }
                _ => self.unknown_call(&reason, call),
            },
        }
    }

    pub(super) fn method_call(&mut self, on: &ast::Expr, name: Name, generics: &[GenericArg], call: CallArgs) -> Typed {
        let receiver = self.expr(on, None);
        if self.solver.table.resolve(self.ty(receiver)).has_var() {
            self.solver.solve();
        }
        let call = CallArgs { receiver: Some(receiver), ..call };
        match self.probe(self.ty(receiver), name) {
            Ok(pick) => {
                let (function, receiver) = self.apply_pick(&pick, receiver);
                let function = self.with_written_args(function, generics);
                self.solver.require_bounds(function.item, function.args);
                self.call_function(function, CallArgs { receiver: Some(receiver), ..call })
            }
            Err(Failure::Undecided) => match self.guess(name, call.args.len() + 1) {
                Some(callee) => self.untyped_call(callee, call),
                None => self.unknown_call(&format!("the receiver of `{name}` has an unknown type"), call),
            },
            Err(Failure::Missing) => {
                let ty = self.solver.table.resolve(self.ty(receiver));
                self.unknown_call(&self.types.not_found(ty, format_args!("method `{name}`")), call)
            }
        }
    }

    fn call_function(&mut self, mut function: FnRef, call: CallArgs) -> Typed {
        let signature = self.types.signature(function.item);
        let declared = signature.params.iter().skip(usize::from(call.receiver.is_some()));
        let params: Vec<Ty> = declared.map(|&param| self.solver.instantiate(param, function.args)).collect();
        let result = self.solver.normalize(self.types.call_result(function.item, function.args));
        let is_variadic = self.types.items[function.item].signature().is_some_and(|it| it.is_variadic);
        if params.len() != call.args.len() && !is_variadic {
            let name = self.types.function_name(function.item);
            return self.unknown_call(&format!("the arguments do not fit `{name}`"), call);
        }
        let (args, all_fit) = self.arguments(&params, call, result);
        if !all_fit && self.types.trait_of(function.item).is_some() {
            // The impl would be chosen by types that have just proved wrong.
            function.args = function.args.map(|_| Ty::unknown());
        }
        (call.node(Callee::Fn(function), args), result)
    }

    /// `Variant(..)` or `Struct(..)`
    fn construct(&mut self, variant: FnRef, call: CallArgs) -> Typed {
        let params = self.types.declared_fields(variant.item).map(|ty| self.solver.instantiate(ty, variant.args));
        let ty = self.type_of(variant);
        let (args, _) = self.arguments(&params, call, ty);
        let fields = args.into_iter().enumerate().map(|(index, arg)| (Name::index(index), arg)).collect();
        (ExprKind::Adt { variant: variant.item, fields, base: None }, ty)
    }

    fn call_value(&mut self, value: ExprId, call: CallArgs) -> Typed {
        let (derefs, found) = self.auto_deref(self.ty(value), |this, ty| this.callable(ty, call.args.len()));
        let Ok(Callable { params, result, mode }) = found else {
            return self.untyped_call(Callee::Value(value, CallMode::FnMut), call);
        };
        let value = self.apply_derefs(value, &derefs);
        if mode == CallMode::FnMut {
            self.make_mutable(value);
        }
        (call.node(Callee::Value(value, mode), self.arguments(&params, call, result).0), result)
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
        let plain = ([Lang::Fn, Lang::FnMut, Lang::FnOnce], "Output");
        let asynchronous = ([Lang::AsyncFn, Lang::AsyncFnMut, Lang::AsyncFnOnce], "CallOnceFuture");
        [plain, asynchronous].into_iter().find_map(|(traits @ [.., once], result)| {
            let mut modes = traits.into_iter().zip([CallMode::Fn, CallMode::FnMut, CallMode::FnOnce]);
            let (_, mode) = modes.find(|&(lang, _)| self.holds(lang, &args) >= Holds::Maybe)?;
            Some(Callable { params, result: self.project(once, result, &args), mode })
        })
    }

    /// A call of which no type is known.
    fn untyped_call(&mut self, callee: Callee, call: CallArgs) -> Typed {
        (call.node(callee, self.untyped_args(call.args)), Ty::unknown())
    }

    fn unknown_call(&mut self, reason: &str, call: CallArgs) -> Typed {
        self.untyped_call(Callee::Unknown { reason: Name::new(reason) }, call)
    }

    pub(super) fn untyped_args(&mut self, args: &[ast::Expr]) -> Vec<ExprId> {
        args.iter().map(|arg| self.expr(arg, None)).collect()
    }

    /// A call that nobody wrote.
    pub(super) fn implicit_call(&mut self, function: Option<FnRef>, args: Vec<ExprId>, result: Ty, loc: Loc) -> ExprId {
        let missing = || Callee::Unknown { reason: Name::new("an operator's trait is missing from std") };
        let callee = function.map_or_else(missing, Callee::Fn);
        self.push(ExprKind::Call { callee, args, written: None }, result, loc)
    }

    /// Infers arguments, closures last so that the others can tell their parameters. Says whether all had their types.
    fn arguments(&mut self, params: &[Ty], call: CallArgs, result: Ty) -> (Vec<ExprId>, bool) {
        let (args, hints) = (call.args, self.hints_from_result(params, result, call.hint));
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
