//! Patterns that name actions, with their subjects and constants.

use super::code::Reach;
use super::{Matcher, Result};
use crate::query::{ItemsExt, TypesExt, only_items};
use indexmap::IndexSet;
use sysm_calculus::{Literal, Name};
use sysm_policy::{
    Access, ActionSet, CallAction, Constant, Expected, ItemPattern, Located, Parameter, Pattern, PolicySpan, Subjects,
    UseAction, nearest,
};
use sysm_semantics::names::{ItemId, ItemKind, Named};
use sysm_semantics::types::{Ty, TyKind};

/// Why a pattern does not fit a function, and what might have been meant.
pub(super) type PatternError = (String, Vec<String>);

impl Matcher<'_> {
    pub(super) fn actions(
        &mut self,
        label: &str,
        place: PolicySpan,
        patterns: &[Located<Pattern>],
    ) -> Result<ActionSet> {
        let mut set = ActionSet { label: label.to_owned(), place, ..ActionSet::default() };
        let reported = self.unmatched.len();
        for pattern in patterns {
            match &pattern.value {
                Pattern::Builtin { name, actions } => {
                    self.refuse_ambiguous(pattern, name)?;
                    set.builtins |= *actions;
                }
                Pattern::Read { success, .. } => set.uses.extend(self.uses(pattern, Some(success))?),
                Pattern::Write { .. } => set.uses.extend(self.uses(pattern, None)?),
                _ => set.calls.extend(self.calls(pattern)?),
            }
        }
        set.incomplete = self.unmatched.len() > reported;
        Ok(set)
    }

    /// Each value of a struct that a secret's pattern names is secret, so each read of one of its fields is a source.
    pub(super) fn add_secret_types(&mut self, patterns: &[Located<Pattern>], source: &mut ActionSet) {
        for pattern in patterns {
            let Pattern::Item(ItemPattern { path, .. }) = &pattern.value else { continue };
            let found = only_items(self.items.patterns().find(path));
            for owner in found.filter(|item| !path.ends_with('*') && self.items.is(*item, ItemKind::Struct)) {
                let fields = self.types.fields(owner, self.types.identity(owner)).into_iter();
                source.uses.extend(
                    fields.map(|(name, _)| self.use_action(Named::Field(owner, name), Access::Read { success: None })),
                );
                // It need have no function.
                self.unmatched.retain(|it| it.place != pattern.place);
            }
        }
        source.incomplete = self.unmatched.iter().any(|it| patterns.iter().any(|pattern| pattern.place == it.place));
    }

    fn use_action(&self, item: Named, access: Access) -> UseAction {
        let path = Name::new(&self.items.patterns().named_path(item));
        UseAction { item, path, is_flag: self.is_flag(self.types.named_type(item)), access }
    }

    /// `read` holds what follows the arrow of a read; a write has none.
    fn uses(&mut self, pattern: &Located<Pattern>, read: Option<&Option<Constant>>) -> Result<Vec<UseAction>> {
        let reported = self.unmatched.len();
        let mut data = self.code(pattern, Reach::All)?.data;
        data.retain(|named| !matches!(named, Named::Item(item) if self.items[*item].kind == ItemKind::Const));
        let mut uses = Vec::new();
        for &item in &data {
            let (Named::Item(owner) | Named::Field(owner, _), ty) = (item, self.types.named_type(item));
            let success = read.and_then(Option::as_ref).map(|it| self.expected(it, ty, owner));
            match success.transpose() {
                Ok(success) => {
                    uses.push(self.use_action(item, read.map_or(Access::Write, |_| Access::Read { success })))
                }
                Err((message, near)) => self.report(pattern, message, near),
            }
        }
        if data.is_empty() && self.unmatched.len() == reported {
            self.report(pattern, format!("`{}` names no static or field", pattern.value), Vec::new());
        }
        Ok(uses)
    }

    /// Of several functions, those that the pattern does not fit are left out. It is reported if it fits none.
    fn calls(&mut self, pattern: &Located<Pattern>) -> Result<Vec<CallAction>> {
        let reported = self.unmatched.len();
        let mut functions = self.code(pattern, Reach::All)?.functions;
        // A function in another's body is part of that one, and is no action by itself.
        let all = functions.clone();
        functions.retain(|&function| !self.items.ancestors(function).skip(1).any(|outer| all.contains(&outer)));
        let (mut calls, mut misfit, mut fits) = (Vec::new(), None, false);
        for &function in &functions {
            let Pattern::Item(item) = &pattern.value else {
                calls.push(CallAction::any(function, Vec::new()));
                continue;
            };
            match self.call(item, function) {
                Ok(call) => {
                    fits = true;
                    calls.push(call);
                }
                Err(why) => {
                    misfit.get_or_insert(why);
                    // It is still the action, though the policy has no word for its subject.
                    let no_subjects = ItemPattern { subjects: Subjects::Listed(Vec::new()), ..item.clone() };
                    calls.extend(self.call(&no_subjects, function));
                }
            }
        }
        match misfit {
            Some((message, near)) if !fits => self.report(pattern, message, near),
            None if calls.is_empty() && self.unmatched.len() == reported => {
                let near = ["read", "write"].map(|access| format!("{access} {}", pattern.value));
                self.report(pattern, format!("`{}` names no function", pattern.value), near.into());
            }
            _ => {}
        }
        Ok(calls)
    }

    pub(super) fn call(&self, pattern: &ItemPattern, function: ItemId) -> Result<CallAction, PatternError> {
        let subjects = match &pattern.subjects {
            Subjects::Every => Subjects::Every,
            Subjects::Listed(listed) => {
                Subjects::Listed(listed.iter().map(|it| self.position(function, it)).collect::<Result<_, _>>()?)
            }
        };
        let mut conditions = Vec::new();
        for (parameter, constant) in &pattern.conditions {
            let position = self.position(function, parameter)?;
            let ty = self.types.signature(function).params.at(position);
            conditions.push((position, self.expected(constant, ty, function)?));
        }
        let success =
            pattern.success.as_ref().map(|it| self.expected(it, self.types.signature(function).output, function));
        Ok(CallAction { function, subjects, conditions, success: success.transpose()? })
    }

    /// The functions under `[assume]`, each with its subjects: those that the key lists, or else every parameter.
    pub(super) fn assumed(&mut self, pattern: &Located<Pattern>) -> Result<Vec<(ItemId, Vec<usize>)>> {
        if matches!(&pattern.value, Pattern::Item(item) if !item.conditions.is_empty() || item.success.is_some()) {
            let message = "an assumption holds for every call, so it takes no `=` or `->`";
            return Err(self.policy.error(pattern.place, message));
        }
        let subjects = |matcher: &Self, call: CallAction| match call.subjects {
            Subjects::Listed(listed) if !listed.is_empty() => (call.function, listed),
            _ => (call.function, (0..matcher.parameters(call.function).len()).collect()),
        };
        Ok(self.calls(pattern)?.into_iter().map(|call| subjects(self, call)).collect())
    }

    /// Each parameter's name, without a leading `_`; empty where it is a pattern.
    fn parameters(&self, function: ItemId) -> Vec<&'static str> {
        let names = self.items.parameter_names(function).into_iter();
        names.map(|name| name.map_or("", |name| name.as_str().trim_start_matches('_'))).collect()
    }

    fn position(&self, function: ItemId, parameter: &Parameter) -> Result<usize, PatternError> {
        let names = self.parameters(function);
        let found = match parameter {
            Parameter::Position(position) => Some(*position).filter(|&position| position < names.len()),
            Parameter::Named(name) => {
                // An impl may call a parameter otherwise than its trait does.
                let declared = self.types.implemented(function).map(|it| self.parameters(it)).unwrap_or_default();
                let name = name.trim_start_matches('_');
                [&names, &declared].iter().find_map(|names| names.iter().position(|it| !it.is_empty() && *it == name))
            }
        };
        let near = || names.iter().filter(|name| !matches!(**name, "" | "self")).map(|&name| name.to_owned()).collect();
        found.ok_or_else(|| (format!("`{}` has no parameter `{parameter}`", self.items.path(function)), near()))
    }

    /// A constant as it is written in a policy. It is looked for in `ty`, then by its path, then in `user`'s crate.
    fn expected(&self, constant: &Constant, ty: Ty, user: ItemId) -> Result<Expected, PatternError> {
        let (path, fields) = match constant {
            Constant::Any => return Ok(Expected::Any),
            Constant::Bool(value) => return Ok(Expected::Literal(Literal::Bool(*value))),
            Constant::Int(value) => return Ok(Expected::Literal(Literal::Int(*value))),
            Constant::Text(text) => return Ok(Expected::Literal(Literal::Text(Name::new(text)))),
            Constant::Path(path, fields) => (path, fields),
        };
        let items = self.items;
        let is_constant = |&item: &ItemId| matches!(items[item].kind, ItemKind::Variant | ItemKind::Const);
        let among = |found: Vec<Named>| only_items(found).find(is_constant);
        let own = self.constants_of(ty);
        let suffix = format!("::{path}");
        let found = (own.iter().copied().find(|&item| items.path(item).ends_with(&suffix)))
            .or_else(|| among(items.patterns().find(path)))
            .or_else(|| among(items.patterns().find(&format!("core::option::Option{suffix}"))))
            .or_else(|| among(items.patterns().find(&format!("core::result::Result{suffix}"))))
            .or_else(|| among(items.patterns().find_in(items[user].krate, &format!("**{suffix}"))));
        let Some(item) = found else {
            let known: Vec<String> = own.iter().map(|&item| items.short_path(item)).collect();
            let near = nearest(path, known.iter().map(String::as_str));
            return Err((format!("`{path}` names no variant or constant"), near));
        };
        if items[item].kind == ItemKind::Const {
            return Ok(Expected::Const(item));
        }
        let fields = fields.iter().map(|field| self.expected(field, ty, user)).collect::<Result<_, _>>()?;
        // `Continue(())` is only a verdict.
        let mut args = self.types.identity(item);
        ty.walk(&mut |part| match part.kind() {
            TyKind::Adt(adt, given) if adt == items.adt_of(item) => {
                args = given;
                false
            }
            _ => true,
        });
        let has_fields = self.types.fields(item, args).iter().any(|(_, field)| !field.is_unit());
        Ok(Expected::Variant { item, name: items[item].name, has_fields, fields })
    }

    /// Whether it is a `bool`, or a library's cell or atomic of one.
    fn is_flag(&self, ty: Ty) -> bool {
        let TyKind::Adt(item, args) = ty.peel_refs().kind() else { return ty == Ty::bool() };
        args.iter().all(|&it| it == Ty::bool())
            && self.catalogue.type_entry(self.types, item).is_some_and(|it| it.is_flag)
    }

    /// The variants and associated constants of the types in `ty`, outermost first.
    fn constants_of(&self, ty: Ty) -> IndexSet<ItemId> {
        let (items, mut found) = (self.items, IndexSet::new());
        ty.walk(&mut |part| {
            if let TyKind::Adt(adt, _) = part.kind() {
                let impls = if items[adt].krate.is_std() { Vec::new() } else { items.impls().on_type(adt) };
                let owners = impls.into_iter().chain((items[adt].kind == ItemKind::Enum).then_some(adt));
                let members = owners.flat_map(|owner| items.children(owner).to_vec());
                found.extend(members.filter(|&it| matches!(items[it].kind, ItemKind::Variant | ItemKind::Const)));
            }
            true
        });
        found
    }
}
