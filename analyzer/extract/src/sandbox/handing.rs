//! Closes the interface under handing over: code that trusted code passes or returns to untrusted code.

use super::Untrusted;
use super::interfaces::Interfaces;
use crate::lower::{DefKind, Program};
use indexmap::IndexSet;
use rustc_hash::FxHashSet;
use sysm_calculus::{DefId, Span};
use sysm_semantics::names::ItemKind;
use sysm_semantics::types::{Ty, TyKind};
use sysm_syntax::ast::Visibility;

/// Objects of these traits are there to be shown or compared. What they run is judged where untrusted source uses it.
pub(super) const DESCRIPTIVE: &[&str] = &["Any", "Debug", "Display", "Error"];

/// The code, trait objects and open types that the holder of a value can get at: through pointers, std's containers,
/// and the fields that are `pub`.
pub(super) fn exposed(program: &Program, ty: Ty) -> Vec<Ty> {
    accessible(program, ty).1
}

/// Every type on the way, and those that are [`exposed`].
pub(super) fn accessible(program: &Program, ty: Ty) -> (IndexSet<Ty>, Vec<Ty>) {
    let (types, items) = (&program.types, program.items());
    let (mut reached, mut next, mut found) = (IndexSet::from([ty]), 0, Vec::new());
    while let Some(&ty) = reached.get_index(next) {
        next += 1;
        match ty.kind() {
            TyKind::Adt(adt, args) if items.workspace().is_member(items[adt].krate) && ty.depth() < 16 => {
                for variant in types.variants(adt) {
                    let written = items.fields(variant).map_or(&[][..], |fields| &fields.list);
                    let is_open = |at: usize| {
                        items[adt].kind == ItemKind::Enum
                            || written.get(at).is_some_and(|it| matches!(it.vis, Visibility::Public))
                    };
                    reached.extend(
                        types
                            .fields(variant, args)
                            .into_iter()
                            .enumerate()
                            .filter(|(at, _)| is_open(*at))
                            .map(|(_, field)| field.1),
                    );
                }
            }
            TyKind::Adt(..)
            | TyKind::Ref(..)
            | TyKind::Ptr(..)
            | TyKind::Slice(_)
            | TyKind::Array(..)
            | TyKind::Tuple(_) => {
                ty.kind().for_each_child(|child| reached.extend([child]));
            }
            TyKind::Prim(_) | TyKind::Never | TyKind::Const(_) | TyKind::Var(_) | TyKind::Unknown => {}
            _ => found.push(ty),
        }
    }
    (reached, found)
}

/// The functions and closures that using a value of this type can run first.
pub(super) fn chosen_by(program: &Program, ty: Ty) -> Vec<DefId> {
    let first = program.uses(ty);
    let is_indirect = |def: &DefId| program.info(*def).kind == DefKind::Dispatcher;
    program.close(&first.iter().copied().filter(is_indirect).collect::<Vec<_>>());
    let (mut reached, mut next) = (IndexSet::<DefId>::from_iter(first), 0);
    while let Some(&def) = reached.get_index(next) {
        next += 1;
        if is_indirect(&def) {
            reached.extend(program.callees(def).iter());
        }
    }
    reached
        .into_iter()
        .filter(|&def| !matches!(program.info(def).kind, DefKind::Dispatcher | DefKind::Open(..) | DefKind::Drop))
        .collect()
}

pub(super) fn close(program: &Program, untrusted: &mut Untrusted, interfaces: &mut Interfaces) {
    let (types, items) = (&program.types, program.items());
    let parameters_of =
        |ty: Ty| exposed(program, ty).into_iter().filter_map(|it| types.callable(it)).flat_map(|it| it.0.as_slice());
    let mut given: Vec<(Ty, Span)> = Vec::new();
    for &function in
        untrusted.bodies.iter().chain(&untrusted.methods).filter(|&&it| items[it].kind == ItemKind::Function)
    {
        let instances = program.instances(function).into_iter().map(|def| program.info(def));
        let called = instances.filter(|info| matches!(info.kind, DefKind::Function | DefKind::Dispatcher));
        let skipped = types.signature(function).has_self.into();
        let declared = types.signature(function).params.iter().skip(skipped).copied().collect::<Vec<_>>();
        let actual = called.flat_map(|info| info.params.iter().skip(skipped).map(|it| it.ty).collect::<Vec<_>>());
        given.extend(actual.chain(declared).map(|ty| (ty, items[function].loc.site)));
    }
    for &(function, position) in &untrusted.parameters {
        let callback = types.signature(function).params.at(position);
        given.extend(parameters_of(callback).map(|&ty| (ty, items[function].loc.site)));
    }

    let (mut seen_types, mut seen_entries) = (FxHashSet::default(), FxHashSet::default());
    loop {
        for (entry, span) in interfaces.entries().into_iter().filter(|(entry, _)| seen_entries.insert(*entry)) {
            let info = program.info(entry);
            given.push((info.output, span));
            for param in info.params.iter().filter(|param| param.name != "self") {
                given.extend(parameters_of(param.ty).map(|&ty| (ty, span)));
                // What it stores behind a `&mut` is handed over too.
                given.extend(
                    (program.indirections(param.ty) > 0)
                        .then_some((param.ty, span))
                        .filter(|(ty, _)| !matches!(ty.peel_refs().kind(), TyKind::Dyn(_) | TyKind::Param(_))),
                );
            }
        }
        if given.is_empty() {
            return;
        }
        for (ty, span) in std::mem::take(&mut given) {
            untrusted.returned.add_access(program, ty);
            for held in exposed(program, ty).into_iter().filter(|&held| seen_types.insert(held)) {
                for def in handed_with(program, held) {
                    if !untrusted.is_written(program, def) && interfaces.add_handed(def, span) {
                        let info = program.info(def);
                        match (info.kind, info.item) {
                            (DefKind::Function, Some(function)) => untrusted.add_caller_of(program, function),
                            (DefKind::Closure, _) => {
                                let chosen = info.params.iter().filter(|param| param.name != "self");
                                chosen.for_each(|param| untrusted.returned.add_value(program, param.ty));
                            }
                            _ => {}
                        }
                    }
                }
            }
        }
    }
}

/// What the holder of a value can run without naming it. The methods of the host's own traits must be named.
fn handed_with(program: &Program, ty: Ty) -> Vec<DefId> {
    let items = program.items();
    match ty.kind() {
        TyKind::Dyn(Some(object))
            if !items[object.item].krate.is_std() || DESCRIPTIVE.contains(&items[object.item].name.as_str()) =>
        {
            Vec::new()
        }
        TyKind::Dyn(_) if program.types.callable(ty).is_none() => {
            let is_own =
                |def: DefId| program.info(def).item.is_some_and(|item| items.workspace().is_member(items[item].krate));
            let (mut reached, mut next) = (IndexSet::<DefId>::from_iter(chosen_by(program, ty)), 0);
            while let Some(&def) = reached.get_index(next) {
                next += 1;
                if !is_own(def) {
                    reached.extend(program.callees(def).iter());
                }
            }
            reached.into_iter().filter(|&def| is_own(def)).collect()
        }
        TyKind::Param(_) | TyKind::Projection(..) | TyKind::Opaque(..) => Vec::new(),
        _ => chosen_by(program, ty),
    }
}
