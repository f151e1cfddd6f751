//! Closures and `async` blocks: what they capture, and their own definitions.
//!
//! ```ignore
//! let mut count = 0;
//! let mut log = |line| { count += 1; write(&path, line) };   // holds a pointer to `count`, and the value of `path`
//! ```

use super::ownership::{MovePath, Part, Root};
use super::place::{Base, Place};
use super::{Lowering, settle};
use crate::lower::Program;
use crate::lower::builder::LoweredDef;
use crate::lower::defs::DefKey;
use crate::lower::glue::Layout;
use std::rc::Rc;
use sysm_calculus::flow::CAPTURE;
use sysm_calculus::frontend::Mentioned;
use sysm_calculus::{Expr, Name, Tag};
use sysm_semantics::types::tree::{Body, LocalId};
use sysm_semantics::types::{ClosureId, Mutability, Ty, TyKind, Tys};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum UseKind {
    Read,
    Change,
    /// A move of a value whose drop matters.
    Move,
}

pub(super) struct Use {
    local: LocalId,
    path: MovePath,
    kind: UseKind,
}

#[derive(Default)]
pub(in crate::lower) struct Captures {
    pub list: Vec<Capture>,
    /// Whether running it uses up what it owns, so that it is not dropped afterwards.
    pub are_consumed: bool,
}

pub(in crate::lower) struct Capture {
    local: LocalId,
    pub ty: Ty,
    /// Its field in the closure's record.
    pub field: Name,
    /// Whether the closure changes it. The field is then a pointer: to the local, or to a copy if that is moved in.
    is_changed: bool,
    is_moved_in: bool,
    /// The parts of the local that the closure owns, with their types.
    owned: Vec<(Vec<Part>, Ty)>,
    /// The parts of the local that the closure uses.
    used: Vec<Vec<Part>>,
}

impl Capture {
    pub fn field_type(&self) -> Ty {
        if self.is_changed { Ty::reference(Mutability::Mut, self.ty) } else { self.ty }
    }
}

impl Captures {
    pub fn owned_types(&self) -> Vec<Ty> {
        self.list.iter().flat_map(|capture| &capture.owned).map(|&(_, ty)| ty).collect()
    }

    pub fn layout(&self) -> Layout {
        let owners = || self.list.iter().filter(|capture| !capture.owned.is_empty());
        match owners().all(|capture| !capture.is_changed && capture.owned[0].0.is_empty()) {
            true => Layout::Variants(vec![(None, owners().map(|capture| (capture.field, capture.ty)).collect())]),
            false => Layout::Contents(self.owned_types()),
        }
    }
}

impl Program {
    /// Found by lowering the closure once with every capture in a cell.
    pub(in crate::lower) fn captures(&self, id: ClosureId, args: Tys) -> Rc<Captures> {
        self.cache.captures.get_or_guarded((id, args), Rc::default, || {
            let tree = self.types.body_of(id);
            let closure = &tree.closures[id.index as usize];
            let mut uses = Vec::new();
            if !closure.captures.is_empty() {
                let mut trial = Lowering::new(self, &tree, args, Vec::new());
                trial.uses = Some(Vec::new());
                trial.params.push(Name::new("self"));
                trial.locals.extend(closure.captures.iter().map(|&local| (local, Base::Pointer(Expr::UNIT))));
                trial.function(&closure.params, closure.value);
                uses = trial.uses.unwrap_or_default();
            }
            let mut captures =
                Captures { list: Vec::new(), are_consumed: matches!(closure.ty.kind(), TyKind::AsyncBlock(..)) };
            for &local in &closure.captures {
                let uses: Vec<&Use> = uses.iter().filter(|it| it.local == local).collect();
                captures.are_consumed |= uses.iter().any(|it| it.kind == UseKind::Move);
                let mut capture = self.capture(&tree, args, local, closure.is_move, &uses);
                if self.facts.focus.follows_secrets {
                    let function = self.facts.path_of(id.body.item);
                    capture.field = Name::new(&format!("{function}::{CAPTURE}#{}}}.{}", id.index, capture.field));
                }
                if captures.list.iter().any(|other| other.field == capture.field) {
                    capture.field = Name::new(&format!("{}_{}", capture.field, local.0));
                }
                captures.list.push(capture);
            }
            Rc::new(captures)
        })
    }

    fn capture(&self, tree: &Body, args: Tys, local: LocalId, is_move: bool, uses: &[&Use]) -> Capture {
        let ty = self.types.instantiate(tree[local].ty, args);
        let is_split = self.facts.edition(tree.id.item) >= 2021;
        let outermost = |keep: &dyn Fn(&Use) -> bool| {
            let paths =
                uses.iter().filter(|it| keep(it)).map(|it| if is_split { it.path.parts.to_vec() } else { Vec::new() });
            let mut paths: Vec<Vec<Part>> = paths.collect();
            paths.sort_by_key(Vec::len);
            let mut kept: Vec<Vec<Part>> = Vec::new();
            for path in paths {
                if !kept.iter().any(|outer| path.starts_with(outer)) {
                    kept.push(path);
                }
            }
            kept
        };
        let used = outermost(&|_| true);
        let is_moved =
            |path: &[Part]| uses.iter().any(|it| it.kind == UseKind::Move && it.path.parts.starts_with(path));
        let owned = used.iter().filter(|path| is_move || is_moved(path));
        let owned = owned.map(|path| (path.clone(), path.iter().fold(ty, |ty, &(_, name)| self.field_type(ty, name))));
        Capture {
            local,
            ty,
            field: tree[local].name,
            is_changed: uses.iter().any(|it| it.kind == UseKind::Change),
            is_moved_in: is_move,
            owned: owned.filter(|&(_, ty)| self.drops().needs_drop(ty)).collect(),
            used,
        }
    }

    fn field_type(&self, of: Ty, name: Name) -> Ty {
        let found = match self.repr.innermost(of).kind() {
            TyKind::Adt(item, args) => self.types.fields(item, args).into_iter().find(|it| it.0 == name).map(|it| it.1),
            TyKind::Tuple(fields) => name.as_str().parse().ok().map(|at| fields.at(at)),
            _ => None,
        };
        found.unwrap_or_else(Ty::unknown)
    }

    /// Whether calling a value of this type, as a closure is called, uses it up.
    pub(super) fn is_consumed_by_call(&self, ty: Ty) -> bool {
        matches!(self.repr.innermost(ty).kind(), TyKind::Closure(id, args, _) if self.captures(id, args).are_consumed)
    }
}

pub(in crate::lower) fn lower_closure(program: &Program, id: ClosureId, args: Tys) -> LoweredDef {
    let (tree, captures) = (program.types.body_of(id), program.captures(id, args));
    let closure = &tree.closures[id.index as usize];
    settle(program, &tree, args, |lowering| {
        lowering.out.span = lowering.site(closure.loc);
        let record = lowering.out.fresh("captured");
        lowering.params.push(record);
        for capture in &captures.list {
            let field = lowering.out.share(tree[capture.local].name.as_str(), Expr::Var(record).field(capture.field));
            // Copies of a closure have their own state, but in terms they share a cell.
            if capture.is_changed && capture.is_moved_in && !captures.are_consumed {
                lowering.out.any_writing(Vec::new(), vec![field.clone()]);
            }
            let base = if capture.is_changed { Base::Pointer(field) } else { Base::Value(field) };
            lowering.locals.insert(capture.local, base);
            for (parts, _) in capture.owned.iter().filter(|_| captures.are_consumed) {
                let place = lowering.part_of(capture.local, parts);
                let path = MovePath { root: Root::Local(capture.local), parts: parts.iter().copied().collect() };
                lowering.own(path, place.base, place.ty);
            }
        }
        lowering.function(&closure.params, closure.value)
    })
}

impl Lowering<'_> {
    pub(super) fn note_use(&mut self, place: &Place, kind: UseKind) {
        if let (Some(uses), Some((local, path))) = (&mut self.uses, &place.origin) {
            uses.push(Use { local: *local, path: path.clone(), kind });
        }
    }

    /// The place of a part of a local. Naming it is not a use of the fields on the way.
    fn part_of(&mut self, local: LocalId, parts: &[Part]) -> Place {
        let mentions = self.out.notes.mentions.len();
        let mut place = self.local(local);
        for &(_, name) in parts {
            let ty = self.program.field_type(place.ty, name);
            place.ty = self.program.repr.innermost(place.ty);
            place = self.field(place, None, name, ty);
        }
        self.out.notes.mentions.truncate(mentions);
        Place { watches: Vec::new(), ..place }
    }

    pub(super) fn make_closure(&mut self, id: ClosureId) -> Expr {
        let (def, captures) =
            (self.program.defs.intern(DefKey::Closure(id, self.args)), self.program.captures(id, self.args));
        let mut fields = Vec::new();
        for capture in &captures.list {
            let base = self.local(capture.local).base;
            let is_shared_cell = capture.is_changed && !capture.is_moved_in;
            let value = match base {
                Base::Pointer(cell) if is_shared_cell => cell,
                base => {
                    let value = self.load(&base);
                    if capture.is_changed { self.out.alloc(value) } else { value }
                }
            };
            fields.push((capture.field, value));
            for parts in &capture.used {
                let place = self.part_of(capture.local, parts);
                self.note_use(&place, if is_shared_cell { UseKind::Change } else { UseKind::Read });
            }
            for (parts, _) in &capture.owned {
                let place = self.part_of(capture.local, parts);
                self.give_up(&place);
            }
        }
        self.out.mention(Mentioned::Code(def));
        Expr::Record(Tag::Code(def), fields)
    }
}
