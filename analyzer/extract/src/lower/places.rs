//! The places where state outlives a call, and which of them may lead to the same cell.
//!
//! ```ignore
//! struct Session { current: Arc<Mutex<String>> }  // may be the same lock as `StatusBar.shown`, which has that type,
//! struct Keyring { text: RefCell<String> }        // but only a `&RefCell<String>` can lead to this cell
//! ```

use super::threads::Thread;
use super::{Held, Program};
use crate::query::{ItemsExt, is_code, mentions_any, search};
use rustc_hash::FxHashSet;
use std::rc::Rc;
use sysm_calculus::flow::{ANY_PLACE, Neighbours};
use sysm_calculus::{DefId, Name};
use sysm_semantics::Memo;
use sysm_semantics::names::{ItemId, ItemKind};
use sysm_semantics::types::tree::{Body, Callee, ExprId, ExprKind};
use sysm_semantics::types::{Mutability, Ty, TyKind};

/// The last pointer on the way to a cell.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Hold {
    Owned,
    Counted,
    Borrowed,
}

#[derive(Clone, Copy, PartialEq)]
enum Role {
    /// Of this struct or enum, with the name that it has in the source.
    Field(ItemId, Name),
    Static(ItemId),
    Capture,
    Parameter,
    /// Untrusted code passes such a value to the interface.
    Supplied,
    /// Untrusted code is passed such a value, or gets one back from the interface.
    Handed,
}

struct Place {
    name: Name,
    ty: Ty,
    role: Role,
    cells: Vec<(Ty, Hold)>,
}

#[derive(Default)]
pub struct Places {
    all: Vec<Place>,
    seen: FxHashSet<Ty>,
    threads: Vec<Thread>,
    /// The structs and enums that interface functions borrow as whole parameters.
    borrowed: Vec<ItemId>,
    neighbours: Memo<Name, Rc<Neighbours>>,
    held: Memo<Ty, Rc<[ItemId]>>,
    is_fresh: Memo<Name, bool>,
}

impl Program {
    /// The place of a parameter that holds cells with no place of their own. Those of one type share it.
    pub fn parameter_place(&self, ty: Ty) -> Option<Name> {
        let has_cell = self.facts.focus.follows_secrets && !self.cells(ty, false).is_empty();
        has_cell.then(|| Name::new(&format!("::{}", self.types.display(ty.peel_refs()))))
    }

    /// Whether whoever is given a value of this type can keep a cell in it, and look inside that.
    pub fn shares_cell(&self, ty: Ty) -> bool {
        let shares = |ty: Ty, next: &mut Vec<Ty>| {
            match ty.kind() {
                TyKind::Adt(item, args) if self.repr.has_places(item) => {
                    let fields = self.types.fields(item, args).into_iter();
                    next.extend(fields.filter(|it| self.items().is_public_field(item, it.0)).map(|it| it.1));
                }
                // A closure that is only lent cannot be kept.
                TyKind::Ref(_, to) if is_code(to) => {}
                TyKind::Dyn(Some(object)) => return self.facts.is_code_trait(object.item),
                _ => self.contents().parts(ty, next),
            }
            self.cells(ty, false).iter().any(|(_, hold)| *hold == Hold::Counted)
        };
        self.facts.focus.follows_secrets && search(ty, shares)
    }

    /// The types of the cells that a value points to, and so may share with others.
    pub(super) fn shared_cells(&self, ty: Ty) -> Vec<Ty> {
        self.cells(ty, true).into_iter().filter(|cell| cell.1 != Hold::Owned).map(|cell| cell.0).collect()
    }

    /// Whether this is a tuple, or a variant like one, in which a secret that is put in one `part` may be found through
    /// another. Fields with names are places, which are related by their types.
    pub(super) fn may_repeat_handle(&self, whole: Ty, variant: Option<ItemId>, part: Ty) -> bool {
        let parts = match (whole.kind(), variant) {
            _ if !self.facts.focus.follows_secrets => return false,
            (TyKind::Tuple(parts), _) => parts.to_vec(),
            (TyKind::Adt(adt, args), Some(variant)) if !self.repr.has_places(adt) => {
                let fields = self.types.fields(variant, args).into_iter();
                fields.filter(|(name, _)| self.repr.field_name(variant, *name) == *name).map(|it| it.1).collect()
            }
            _ => return false,
        };
        let own = self.shared_cells(part);
        parts.iter().filter(|&&other| self.shared_cells(other).iter().any(|cell| own.contains(cell))).count() > 1
    }

    /// The types of the cells in a value. Those in structs and closures have places of their own, and count if `is_deep`.
    fn cells(&self, ty: Ty, is_deep: bool) -> Vec<(Ty, Hold)> {
        let (mut seen, mut pending, mut found) = (FxHashSet::default(), vec![(ty, Hold::Owned)], Vec::new());
        while let Some((ty, hold)) = pending.pop() {
            if self.repr.is_too_large(ty) || !self.contents().has_cell(ty) || !seen.insert((ty, hold)) {
                continue;
            }
            let inner = match ty.kind() {
                TyKind::Ref(Mutability::Shared, _) | TyKind::Ptr(..) => Hold::Borrowed,
                TyKind::Adt(item, _) if self.items().is_std(item, &["Rc", "Arc", "Weak"]) => Hold::Counted,
                TyKind::Adt(item, _) if self.repr.has_places(item) && !is_deep => continue,
                TyKind::Closure(..) | TyKind::AsyncBlock(..) if !is_deep => continue,
                _ => hold,
            };
            found.extend(self.is_cell(ty).then_some((ty, hold)));
            let mut parts = Vec::new();
            self.contents().parts(ty, &mut parts);
            pending.extend(parts.into_iter().map(|part| (part, inner)));
        }
        found
    }

    /// Whether the type holds only std's cells, pointers and data.
    fn is_bare(&self, ty: Ty) -> bool {
        self.contents().holds(ty).iter().all(|held| matches!(*held, Held::Adt(it) if self.items()[it].krate.is_std()))
    }
}

impl Places {
    /// `trusted` and `entries` are the definitions under obligation. The adversary calls the latter.
    pub fn new(
        program: &Program,
        trusted: &[DefId],
        entries: &[DefId],
        is_untrusted: &dyn Fn(DefId) -> bool,
    ) -> Places {
        let (mut places, items, any) = (Places::default(), program.items(), Name::new(ANY_PLACE));
        let (untrusted, own): (Vec<DefId>, _) =
            program.workspace_code().into_iter().partition(|&def| is_untrusted(def));
        let params = untrusted.into_iter().flat_map(|def| program.defs.parameters(def)).map(|param| param.ty);
        params.filter(|&ty| program.shares_cell(ty)).for_each(|ty| places.add(program, any, ty, Role::Handed));
        let started = program.threads(&own);
        let threads = Vec::from_iter(started.iter().filter_map(|thread| thread.code.ok()));
        started.iter().flat_map(|thread| thread.held.iter().flatten()).for_each(|&ty| places.add_parts(program, ty));
        places.threads = started;
        for &def in trusted.iter().chain(entries).chain(&threads) {
            for param in program.defs.parameters(def) {
                places.add_parts(program, param.ty);
                if let (TyKind::Ref(..), TyKind::Adt(item, _)) = (param.ty.kind(), param.ty.peel_refs().kind())
                    && entries.contains(&def)
                    && items.in_workspace(item)
                {
                    places.borrowed.push(item);
                }
                let Some(name) = program.parameter_place(param.ty) else { continue };
                places.add(program, name, param.ty, Role::Parameter);
                if entries.contains(&def) && program.is_bare(param.ty) {
                    places.add(program, name, param.ty, Role::Supplied);
                }
            }
        }
        for &def in entries {
            let (output, params) = (program.defs.info(def).output, program.defs.parameters(def));
            let is_filled = |ty: &Ty| program.repr.indirections(*ty) > 0 && program.is_bare(*ty);
            let filled = params.iter().map(|param| param.ty).filter(is_filled);
            let given = filled.chain([program.types.future_output(output).unwrap_or(output)]);
            given.filter(|&ty| program.shares_cell(ty)).for_each(|ty| places.add(program, any, ty, Role::Handed));
        }
        for item in items.workspace_items() {
            match items[item].kind {
                ItemKind::Static | ItemKind::Const => {
                    places.add(program, program.facts.path_of(item), program.types.type_of(item), Role::Static(item));
                }
                ItemKind::Struct | ItemKind::Enum => {
                    places.add_parts(program, Ty::new(TyKind::Adt(item, program.types.identity(item))));
                }
                _ => {}
            }
        }
        places
    }

    fn add(&mut self, program: &Program, name: Name, ty: Ty, role: Role) {
        self.all.push(Place { name, ty, role, cells: program.cells(ty, false) });
        self.add_parts(program, ty);
    }

    fn add_parts(&mut self, program: &Program, ty: Ty) {
        let mut pending = vec![ty];
        while let Some(ty) = pending.pop() {
            if program.repr.is_too_large(ty) || !self.seen.insert(ty) {
                continue;
            }
            let mut place = |name, ty, role| self.all.push(Place { name, ty, role, cells: program.cells(ty, false) });
            match ty.kind() {
                TyKind::Adt(item, args) if program.facts.library_type(item).is_none() => {
                    for variant in program.types.variants(item) {
                        for (name, field) in program.types.fields(variant, args) {
                            place(program.repr.field_name(variant, name), field, Role::Field(item, name));
                        }
                    }
                }
                TyKind::Closure(id, args, _) | TyKind::AsyncBlock(id, args, _) => {
                    program.captures(id, args).list.iter().for_each(|it| place(it.field, it.ty, Role::Capture));
                }
                _ => {}
            }
            program.contents().parts(ty, &mut pending);
        }
    }

    pub fn neighbours(&self, program: &Program, name: Name) -> Rc<Neighbours> {
        self.neighbours.get_or(name, || {
            let mut found = Neighbours::default();
            for place in self.all.iter().filter(|place| place.name == name && name != ANY_PLACE) {
                self.add_neighbours(program, place, &mut found);
            }
            found.is_opaque |= name == ANY_PLACE;
            Rc::new(found)
        })
    }

    fn add_neighbours(&self, program: &Program, place: &Place, found: &mut Neighbours) {
        let holds = |ty: Ty, adt: ItemId| self.held.get_or(ty, || held_in(program, ty)).contains(&adt);
        let owner = if let Role::Field(owner, _) = place.role { Some(owner) } else { None };
        let holds_owner = |ty: Ty| owner.is_some_and(|owner| holds(ty, owner));
        found.has_cell |= !place.cells.is_empty()
            || matches!(place.role, Role::Static(_)) && program.contents().has_cell(place.ty)
            || matches!(place.role, Role::Static(item) if program.items().is_mutable_static(item));
        found.is_opaque |= place.role == Role::Parameter && !program.is_bare(place.ty);
        found.is_exposed |= place.role == Role::Supplied;
        found.is_passed_in_parts |=
            owner.is_some() && self.borrowed.iter().any(|&it| Some(it) != owner && holds(place.ty, it));
        // All of the place is secret, and so are the shared cells of the structs in it.
        let mut cells = program.cells(place.ty, true);
        cells.retain(|cell| cell.1 != Hold::Owned || place.cells.contains(cell));
        let mut sharing = Vec::new();
        for other in self.all.iter().filter(|other| other.name.as_str().parse::<usize>().is_err()) {
            let is_inside = matches!(other.role, Role::Field(its, _) if holds(place.ty, its))
                && other.cells.iter().any(|own| cells.iter().any(|cell| cell.0 == own.0 && cell.1 != Hold::Owned));
            let is_alias = is_inside || self.may_share(program, (place, &cells), other);
            match other.role {
                Role::Supplied | Role::Handed => {
                    let is_public =
                        matches!(place.role, Role::Field(of, name) if program.items().is_public_field(of, name));
                    found.is_exposed |= is_alias || is_public && holds_owner(other.ty);
                }
                Role::Static(item) if is_alias => {
                    found.statics.push(other.name);
                    sharing.push(item);
                }
                Role::Static(item) if holds_owner(other.ty) => {
                    found.above.push(other.name);
                    sharing.push(item);
                }
                _ if is_alias && other.name != place.name => found.aliases.push(other.name),
                _ if holds_owner(other.ty) => found.above.push(other.name),
                _ => {}
            }
        }
        sharing.extend(if let Role::Static(item) = place.role { Some(item) } else { None });
        let has_alias = |its: &(Ty, Hold)| cells.iter().any(|own| own.1 != Hold::Owned && own.0 == its.0);
        let shares = |&ty: &Ty| {
            program.contents().has_cell(ty) && (holds_owner(ty) || program.cells(ty, true).iter().any(has_alias))
        };
        for thread in &self.threads {
            let names = |item: &ItemId| thread.statics.as_ref().is_none_or(|all| all.contains(item));
            if sharing.iter().any(names) || thread.held.as_ref().is_none_or(|held| held.iter().any(shares)) {
                match thread.code {
                    Ok(code) => found.threads.extend(Some(code).filter(|code| !found.threads.contains(code))),
                    Err(reason) => _ = found.unseen_thread.get_or_insert(reason),
                }
            }
        }
    }

    fn may_share(&self, program: &Program, (place, cells): (&Place, &[(Ty, Hold)]), other: &Place) -> bool {
        let is_same = |left: Ty, right: Ty| match (left.kind(), right.kind()) {
            (TyKind::Adt(one, _), TyKind::Adt(other, _)) if left.has_param() || right.has_param() => one == other,
            _ => left == right,
        };
        let is_fresh = |place: &Place, cell: Ty| {
            place.role == Role::Supplied
                || place.cells.first().is_some_and(|it| it.0 == cell) && self.is_fresh(program, place)
        };
        let shares = |&(own, hold): &(Ty, Hold), &(its, how): &(Ty, Hold)| match (hold, how) {
            _ if !is_same(own, its) => false,
            (Hold::Counted, Hold::Counted) => !(is_fresh(place, own) && is_fresh(other, its)),
            // Untrusted code keeps no borrow of the host's cells.
            (_, Hold::Borrowed) => !matches!(other.role, Role::Supplied | Role::Handed),
            (hold, _) => hold == Hold::Borrowed,
        };
        cells.iter().any(|own| other.cells.iter().any(|its| shares(own, its)))
    }

    /// Whether a private field only ever gets a pointer that was made for it. Two such fields share no cell.
    fn is_fresh(&self, program: &Program, place: &Place) -> bool {
        let (items, Role::Field(owner, name)) = (program.items(), place.role) else { return false };
        let is_pointer = matches!(place.ty.kind(), TyKind::Adt(it, args) if items.is_std(it, &["Rc", "Arc"]) && program.is_cell(args.at(0)));
        let may_share = |body: &Body| {
            body.exprs.iter().any(|expr| match &expr.kind {
                ExprKind::Adt { variant, fields, .. } if *variant == owner => {
                    fields.iter().any(|&(field, value)| field == name && !is_new(program, body, value))
                }
                ExprKind::Fn(made) | ExprKind::Call { callee: Callee::Fn(made), .. } if made.item == owner => true,
                ExprKind::Assign(to, value) => body[*to].ty == place.ty && !is_new(program, body, *value),
                _ => matches!(expr.ty.kind(), TyKind::Ref(Mutability::Mut, to) if to == place.ty),
            })
        };
        let work_out = || {
            let mut written = program.facts.workspace_bodies().into_iter().filter(|&item| !items[item].is_derived);
            !written.any(|item| program.types.body(item).is_none_or(|body| may_share(&body)))
        };
        is_pointer
            && items.is(owner, ItemKind::Struct)
            && items.in_workspace(owner)
            && !items.is_public_field(owner, name)
            && !mentions_any(place.ty, |it| it.has_param())
            && self.is_fresh.get_or(place.name, work_out)
    }
}

/// The structs and enums in a value, and in what its closures capture.
fn held_in(program: &Program, ty: Ty) -> Rc<[ItemId]> {
    let mut found = Vec::new();
    search(ty, |ty, next| {
        found.extend(if let TyKind::Adt(item, _) = ty.kind() { Some(item) } else { None });
        program.contents().parts(ty, next);
        false
    });
    found.into()
}

/// Whether the expression is `Rc::new(..)` or the like, or the only use of a variable that holds that.
fn is_new(program: &Program, body: &Body, value: ExprId) -> bool {
    if let ExprKind::Local(local) = body[value].kind {
        let uses = program.uses(body);
        return uses.mentions(local).len() == 1 && uses.values.get(&local).is_some_and(|&it| is_new(program, body, it));
    }
    matches!(&body[value].kind, ExprKind::Call { callee: Callee::Fn(function), .. }
        if program.items()[function.item].krate.is_std() && ["new", "default"].contains(&program.items()[function.item].name.as_str()))
}
