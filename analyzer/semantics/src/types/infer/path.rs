//! Paths in expressions and patterns.
//!
//! ```ignore
//! Vec::<u8>::new(); <T as Default>::default();
//! Self::LIMIT; Ordering::Less;
//! ```

use super::method::{Failure, Subject};
use super::{Inference, Typed, unknown};
use crate::names::engines::{self, Generated};
use crate::names::{ItemId, ItemKind, Namespace};
use crate::types::lower::Omitted;
use crate::types::solve::Holds;
use crate::types::tree::{ExprId, ExprKind, FnRef};
use crate::types::{Intrinsic, TraitRef, Ty, TyKind, Tys};
use sysm_syntax::{Loc, ast};

/// An item with its arguments, or why a path leads to none. A struct's or variant's arguments are those of its type.
pub(super) type ResolvedPath = Result<FnRef, String>;

impl Inference<'_> {
    pub(super) fn path_expr(&mut self, path: &ast::QPath, loc: Loc) -> ExprId {
        if let Some(local) = self.local_expr(path, loc) {
            return local;
        }
        match self.resolve_path(path, Namespace::Value) {
            Ok(found) => self.item_expr(found, loc),
            Err(reason) => {
                let (kind, ty) = self.unresolved(path, Namespace::Value, &reason, Vec::new());
                self.push(kind, ty, loc)
            }
        }
    }

    /// What an engine's code generator is known to define at a path that does not resolve.
    pub(super) fn generated(&self, path: &ast::QPath, namespace: Namespace) -> Option<Generated> {
        engines::generated(&self.types.items, self.scope, path, namespace)
    }

    /// The value that an unresolved path makes of its operands.
    pub(super) fn unresolved(&mut self, path: &ast::QPath, space: Namespace, reason: &str, args: Vec<ExprId>) -> Typed {
        match self.generated(path, space) {
            Some(Generated::Inert) => (ExprKind::Intrinsic(Intrinsic::Any, args), self.fresh()),
            _ => unknown(reason, args),
        }
    }

    /// A local or a const parameter.
    pub(super) fn local_expr(&mut self, path: &ast::QPath, loc: Loc) -> Option<ExprId> {
        let ident = path.path.as_ident().filter(|_| path.qself.is_none())?;
        if let Some(local) = self.use_local(ident) {
            return Some(self.push(ExprKind::Local(local), self.locals[local.0 as usize].ty, loc));
        }
        let param = self.types.generics(self.id.item).named(ident.name)?;
        let ty = self.types.const_param_type(param)?;
        Some(self.push(ExprKind::ConstParam(Ty::new(TyKind::Param(param))), ty, loc))
    }

    pub(super) fn item_expr(&mut self, found: FnRef, loc: Loc) -> ExprId {
        let FnRef { item, args } = found;
        let kind = match self.types.items[item].kind {
            ItemKind::Const => ExprKind::Const(found),
            ItemKind::Static => ExprKind::Static(item),
            _ if self.types.items.fields(item).is_some_and(|fields| fields.shape != ast::Shape::Tuple) => {
                ExprKind::Adt { variant: item, fields: Vec::new(), base: None }
            }
            _ => return self.push(ExprKind::Fn(found), Ty::new(TyKind::FnDef(item, args)), loc),
        };
        let ty = self.type_of(found);
        self.push(kind, ty, loc)
    }

    /// Of a constant, static, struct or variant.
    pub(super) fn type_of(&mut self, found: FnRef) -> Ty {
        self.solver.instantiate(self.types.type_of(found.item), found.args)
    }

    /// Resolves a path that names no local, and requires the bounds of what it names.
    /// In the type namespace it must name a struct, union or variant.
    pub(super) fn resolve_path(&mut self, written: &ast::QPath, namespace: Namespace) -> ResolvedPath {
        let found = self.find_item(written, namespace)?;
        self.solver.require_bounds(found.item, found.args);
        Ok(found)
    }

    fn find_item(&mut self, written: &ast::QPath, namespace: Namespace) -> ResolvedPath {
        let (lowering, items) = (self.lowering(), &self.types.items);
        let segments = written.path.segments.as_slice();
        let unresolved = || format!("cannot resolve `{}`", written.path);
        if let Some(qself) = &written.qself {
            if let (Some(of_trait), [member]) = (&qself.as_trait, segments) {
                let (item, last) =
                    lowering.trait_item(of_trait).zip(of_trait.segments.last()).ok_or_else(unresolved)?;
                let given = [lowering.ty_with_placeholders(&qself.ty)];
                return self.trait_member(item, lowering.args(item, &given, &last.args, Omitted::Inferred), member);
            }
            let (ty, used) = lowering.qualified(qself, segments).ok_or_else(unresolved)?;
            return self.relative_to(ty, &written.path, &segments[used..]);
        }
        let is_type_first = segments.len() > 1
            || namespace == Namespace::Type
            || written.path.last_name().is_some_and(|it| it == "Self");
        if let Some(ty) = lowering.parameter(&written.path).filter(|_| is_type_first) {
            return self.relative_to(ty, &written.path, &segments[1..]);
        }
        let target =
            items.resolver().resolve(self.scope, &written.path, namespace).map_err(|error| error.to_string())?;
        let (item, (named, rest)) = (target.item, segments.split_at(target.used.min(segments.len())));
        let last = named.last().ok_or_else(unresolved)?;
        match (items[item].kind, rest) {
            (ItemKind::Function | ItemKind::Const | ItemKind::Static, []) => {
                let args = self.solver.fresh_args(item);
                Ok(self.with_written_args(FnRef { item, args }, &last.args))
            }
            (ItemKind::Variant, []) => {
                let choice = items[item].parent.ok_or_else(unresolved)?;
                let with_args = named.iter().rev().take(2).find(|segment| !segment.args.is_empty()).unwrap_or(last);
                let args =
                    lowering.args(choice, &[], &with_args.args, Omitted::Inferred).map(|arg| self.insert_vars(arg));
                Ok(FnRef { item, args })
            }
            (ItemKind::Trait, [member]) => {
                let args = lowering.args(item, &[crate::types::lower::placeholder()], &last.args, Omitted::Inferred);
                self.trait_member(item, args, member)
            }
            _ => self.relative_to(lowering.item_type(item, last, Omitted::Inferred), &written.path, rest),
        }
    }

    /// `Trait::member`, which may also be a supertrait's member or, in old code, one of `dyn Trait`.
    fn trait_member(&mut self, of_trait: ItemId, read: Tys, member: &ast::Segment) -> ResolvedPath {
        let (types, name) = (self.types, member.ident.name);
        let bound = TraitRef { item: of_trait, args: read.map(|arg| self.insert_vars(arg)) };
        let in_trait = |bound: TraitRef| Some((types.items.member(bound.item, name, Namespace::Value)?, bound));
        match in_trait(bound).or_else(|| types.supertraits(bound).into_iter().find_map(in_trait)) {
            Some((item, bound)) => {
                let args = self.solver.fresh_args(item);
                self.solver.table.unify_all(&args[..bound.args.len().min(args.len())], &bound.args);
                Ok(self.with_written_args(FnRef { item, args }, &member.args))
            }
            None => self.associated(Ty::object(of_trait, Tys::new(&bound.args[1..]), Vec::new()), member),
        }
    }

    /// What follows a type, as it was read, in a path. With nothing after it, the type is a struct or union.
    fn relative_to(&mut self, read: Ty, path: &ast::Path, rest: &[ast::Segment]) -> ResolvedPath {
        let Some((member, between)) = rest.split_last() else {
            let ty = self.insert_vars(read);
            return self.as_record(ty);
        };
        let ty = self.insert_vars(self.lowering().assoc_types(read, path, between));
        self.associated(ty, member).or_else(|reason| {
            // `Self::Output { .. }`
            let ty = self.insert_vars(self.lowering().assoc_types(read, path, rest));
            self.as_record(ty).map_err(|_| reason)
        })
    }

    fn as_record(&mut self, ty: Ty) -> ResolvedPath {
        match self.solved(ty).kind() {
            TyKind::Adt(item, args) if self.types.items.fields(item).is_some() => Ok(FnRef { item, args }),
            _ => Err(format!("`{}` is not known to be a struct", self.show(ty))),
        }
    }

    /// `Type::member`
    fn associated(&mut self, ty: Ty, member: &ast::Segment) -> ResolvedPath {
        let (ty, name, items) = (self.solved(ty), member.ident.name, &self.types.items);
        if let TyKind::Adt(choice, args) = ty.kind()
            && items[choice].kind == ItemKind::Enum
            && let Some(&item) = items.children(choice).iter().find(|&&variant| items[variant].name == name)
        {
            return Ok(FnRef { item, args });
        }
        if ty.is_unknown() {
            return Err(format!("the type that has `{name}` is unknown"));
        }
        let (own, subject) = (self.own_members(ty, name), Subject::Owner(ty));
        let lookup = self.best_of(&own, subject);
        let mut of_traits = || self.best_of(&self.members_in_scope(name), subject);
        let lookup = match lookup {
            Err(Failure::Missing) => of_traits(),
            Ok((_, Holds::IfAuto)) if of_traits().is_ok() => Err(Failure::Undecided),
            own => own,
        };
        match lookup {
            Ok((candidate, _)) => {
                let found = self.confirm(candidate, subject);
                Ok(self.with_written_args(found, &member.args))
            }
            Err(Failure::Undecided) => Err(format!("`{}` has more than one `{name}`", self.show(ty))),
            Err(Failure::Missing) => Err(self.types.not_found(self.solver.table.resolve(ty), format_args!("`{name}`"))),
        }
    }

    /// Ties a function's own arguments to those of a turbofish.
    pub(super) fn with_written_args(&mut self, function: FnRef, written: &[ast::GenericArg]) -> FnRef {
        if !written.is_empty() {
            let inherited = self.types.generics(function.item).parent_count;
            let read = self.lowering().args(function.item, &function.args[..inherited], written, Omitted::Inferred);
            for (&var, &arg) in function.args.iter().zip(read.iter()).skip(inherited) {
                let arg = self.insert_vars(arg);
                self.solver.table.unify(var, arg);
            }
        }
        function
    }
}
