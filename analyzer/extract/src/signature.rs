//! What the checker is told of the types of a definition's parameters and result.
//!
//! ```ignore
//! fn load(path: &Path) -> io::Result<Box<dyn Plugin>>  // a file; a `Result` of code
//! fn fill(buffer: &mut Vec<u8>) -> bool                // plain data, one pointer away; a boolean
//! ```

use crate::lower::{Held, Program, TypedParam};
use crate::query::{ItemsExt, is_code, is_open, mentions_any, search};
use sysm_calculus::flow::CELLS_INSIDE;
use sysm_calculus::frontend::{Parameter, Parts, Signature};
use sysm_calculus::{DefId, Name};
use sysm_semantics::names::{ItemId, ItemKind};
use sysm_semantics::types::{Lang, Mutability, Prim, Ty, TyKind};

/// Cells are looked for this many structs and enums deep.
const CELL_DEPTH: usize = 3;

pub fn of(program: &Program, def: DefId) -> Signature {
    let info = program.defs.info(def);
    let is_future = |ty: Ty| program.types.future_output(ty).is_some();
    let is_open_future = |held: &Held| matches!(*held, Held::Dynamic(ty) if is_future(ty));
    let is_bytes = |ty: Ty| ty == Ty::prim(Prim::U8) || program.facts.is_library(ty, |it| it.is_bytes);
    let is_buffer =
        |held: &Held| matches!(held, Held::Adt(item) if program.items().is_std(*item, &["String", "Vec", "Global"]));
    let function = info.callee_items().next();
    let parameter = |(position, param): (usize, &TypedParam)| Parameter {
        parts: parts(program, param.ty, param.ty),
        is_receiver: param.name == "self",
        pointer_depth: program.repr.indirections(param.ty),
        is_file: program.facts.names_file(param.ty)
            || function.is_some_and(|it| is_bounded_by_file(program, it, position)),
        is_bytes: mentions_any(param.ty, is_bytes),
        is_plain_data: program.contents().holds(param.ty).iter().all(is_buffer),
    };
    let is_sender = |receiver: &TypedParam| program.facts.is_library(receiver.ty.peel_refs(), |it| it.is_sender);
    Signature {
        params: info.params.iter().enumerate().map(parameter).collect(),
        output: program.repr.shape(info.output),
        output_parts: parts(program, info.output, on_success(program, info.output)),
        may_return_future: is_future(info.output) || program.contents().holds(info.output).iter().any(is_open_future),
        may_pass_code: info.params.iter().map(|it| it.ty).chain([info.output]).any(|ty| may_hold_code(program, ty)),
        publishes: info.item.is_some_and(|it| {
            program.facts.publishes(it) || program.facts.may_send(it) && info.params.first().is_some_and(is_sender)
        }),
    }
}

/// What is inside the futures, `Result`s and `Option`s that a function returns.
fn on_success(program: &Program, ty: Ty) -> Ty {
    let ty = program.types.future_output(ty).unwrap_or(ty);
    let wrapped = [Lang::Result, Lang::Option].into_iter().find_map(|lang| program.types.lang_args(ty, lang));
    wrapped.map_or(ty, |args| on_success(program, args.at(0)))
}

/// The cells are those of `checked`, which is the part of the value that a guard vouches for.
fn parts(program: &Program, ty: Ty, checked: Ty) -> Parts {
    let adt = |held: &Held| if let Held::Adt(item) = held { Some(*item) } else { None };
    let mut parts = Parts {
        types: program.contents().holds(ty).iter().filter_map(adt).collect(),
        shares_cell: program.shares_cell(ty),
        may_be_written: mentions_any(ty, |it| {
            is_code(it) || matches!(it.kind(), TyKind::Ref(how, _) if how != Mutability::Shared)
        }),
        ..Parts::default()
    };
    if program.facts.focus.follows_checked {
        add_cells(program, checked, Route { fields: Vec::new(), depth: CELL_DEPTH, is_sure: true }, &mut parts);
    }
    parts
}

/// The way from a value to a part of it.
struct Route {
    fields: Vec<Name>,
    /// How many more structs and enums it may enter.
    depth: usize,
    /// Whether it enters no variant.
    is_sure: bool,
}

/// Looks through pointers, tuples, `Option`, `Result` and the workspace's structs and enums.
fn add_cells(program: &Program, ty: Ty, route: Route, parts: &mut Parts) {
    let (items, contents, ty) = (program.items(), program.contents(), program.repr.innermost(ty));
    let to = |name: Name| [&route.fields[..], &[name]].concat();
    match ty.kind() {
        _ if program.facts.is_library(ty, |it| it.is_cell) => {
            parts.may_hide_cells |=
                matches!(ty.kind(), TyKind::Adt(_, args) if args.iter().any(|&it| contents.has_cell(it)));
            if route.is_sure { &mut parts.cells } else { &mut parts.possible_cells }.push(route.fields);
        }
        _ if contents.is_container_of_cells(ty) => {
            parts.may_hide_cells = true;
            parts.possible_cells.push(to(Name::new(CELLS_INSIDE)));
        }
        _ if !contents.has_cell(ty)
            && !contents
                .holds(ty)
                .iter()
                .any(|it| matches!(it, Held::Dynamic(it) if matches!(it.kind(), TyKind::Dyn(_)))) => {}
        TyKind::Tuple(all) => {
            for (at, &part) in all.iter().enumerate() {
                add_cells(program, part, Route { fields: to(Name::index(at)), ..route }, parts);
            }
        }
        TyKind::Adt(item, args) if items.is_std(item, &["Option", "Result"]) => {
            for &part in args.iter() {
                add_cells(program, part, Route { fields: to(Name::index(0)), is_sure: false, ..route }, parts);
            }
        }
        TyKind::Adt(item, args) if route.depth > 0 && items.in_workspace(item) => {
            let (depth, is_sure) = (route.depth - 1, route.is_sure && items.is(item, ItemKind::Struct));
            for (name, part) in program.types.variants(item).into_iter().flat_map(|it| program.types.fields(it, args)) {
                add_cells(
                    program,
                    part,
                    Route { fields: to(program.repr.field_name(item, name)), depth, is_sure },
                    parts,
                );
            }
        }
        _ => parts.may_hide_cells = true,
    }
}

/// What a dependency's type holds may be out of sight, and a raw pointer can lead to anything.
fn may_hold_code(program: &Program, ty: Ty) -> bool {
    let items = program.items();
    let is_seen = |held: &Held| matches!(*held, Held::Adt(it) if items[it].krate.is_std() || items.in_workspace(it));
    !program.contents().holds(ty).iter().all(is_seen)
}

/// Whether the parameter is declared with a bound such as `AsRef<Path>`, which makes a path even of a `&str`.
fn is_bounded_by_file(program: &Program, function: ItemId, position: usize) -> bool {
    let types = &program.types;
    search(types.signature(function).params.at(position), |ty, next| {
        ty.kind().for_each_child(|child| next.push(child));
        for predicate in types.predicates(function).iter().filter(|it| is_open(ty) && it.self_ty() == ty) {
            let implied = predicate.as_trait().into_iter().flat_map(|bound| types.supertraits(bound));
            next.extend(predicate.types().chain(implied.flat_map(|bound| bound.args.to_vec())));
        }
        program.facts.names_file(ty)
    })
}
