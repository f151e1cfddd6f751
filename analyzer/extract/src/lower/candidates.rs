//! What a trait object, function pointer or open type parameter may turn out to be.

use super::dispatch::Dispatch;
use super::values::{is_open, mentions, mentions_any};
use super::{Held, Memo, Program, Usage};
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};
use std::cell::{Cell, RefCell};
use std::rc::Rc;
use sysm_calculus::{Name, Tag};
use sysm_semantics::names::{ItemId, TypeHead};
use sysm_semantics::types::tree::FnRef;
use sysm_semantics::types::{Lang, OpaqueId, Param, Selection, TraitRef, Ty, TyKind, Tys};

type Set<T> = IndexSet<T, FxBuildHasher>;
type Coercions = Set<(Ty, Source)>;

/// A type whose values are turned into objects.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Source {
    pub ty: Ty,
    /// Whether the object holds a pointer to the value, as one made from `&mut T` does.
    pub is_borrowed: bool,
}

#[derive(Default)]
pub(super) struct Known {
    /// Each coercion, as the object type and what is turned into it, under the object's trait.
    coercions: RefCell<FxHashMap<Option<ItemId>, Coercions>>,
    /// The closures, functions and futures that each type parameter is instantiated with.
    arguments: RefCell<FxHashMap<Param, Set<Ty>>>,
    /// Function pointer types whose values may come from outside the program.
    foreign: RefCell<Set<Ty>>,
    /// Object types whose values an initializer that could not be read may make.
    unread: RefCell<Set<Ty>>,
    /// The traits whose objects are also made of another trait's.
    upcast: RefCell<Set<Option<ItemId>>>,
    /// Counts the changes to all of the above.
    version: Cell<usize>,
    tags: Memo<Source, Name>,
    tag_counts: Memo<Name, usize>,
    read_impls: Memo<ItemId, Rc<[ItemId]>>,
    blanket_impls: Memo<ItemId, Rc<[ItemId]>>,
    implementers: Memo<TraitRef, Rc<[Ty]>>,
}

impl Known {
    pub fn version(&self) -> usize {
        self.version.get()
    }

    /// A number that grows whenever the candidates for a value of this type may have.
    pub fn version_for(&self, ty: Ty) -> usize {
        let coerced = || self.coercions.borrow().get(&principal(ty)).map_or(0, Set::len) + self.unread.borrow().len();
        match ty.kind() {
            TyKind::Dyn(_) if self.upcast.borrow().contains(&principal(ty)) => self.version(),
            TyKind::Dyn(_) => coerced(),
            TyKind::FnPtr(..) => coerced() + self.foreign.borrow().len(),
            TyKind::Param(param) => self.arguments.borrow().get(&param).map_or(0, Set::len),
            _ => 0,
        }
    }

    fn changed(&self, is_new: bool) {
        self.version.set(self.version.get() + usize::from(is_new));
    }
}

fn principal(object: Ty) -> Option<ItemId> {
    if let TyKind::Dyn(Some(principal)) = object.kind() { Some(principal.item) } else { None }
}

impl Program {
    pub(super) fn note_coercion(&self, object: Ty, source: Source) {
        if matches!(source.ty.kind(), TyKind::Dyn(_)) && principal(source.ty) != principal(object) {
            self.candidates.upcast.borrow_mut().insert(principal(object));
        }
        let is_new =
            self.candidates.coercions.borrow_mut().entry(principal(object)).or_default().insert((object, source));
        self.candidates.changed(is_new);
    }

    pub(super) fn note_instance(&self, function: FnRef) {
        if function.args.iter().any(|&ty| self.is_code(self.innermost(ty))) {
            for (&param, &ty) in self.types.generics(function.item).params.iter().zip(function.args.iter()) {
                if self.is_code(self.innermost(ty)) && ty.kind() != TyKind::Param(param) {
                    self.candidates
                        .changed(self.candidates.arguments.borrow_mut().entry(param).or_default().insert(ty));
                }
            }
        }
    }

    /// A library function that returns a trait object may make it of an argument, as `FutureExt::boxed` does.
    pub(super) fn note_library_coercions(&self, function: FnRef, params: Tys) {
        self.types.signature(function.item).output.walk(&mut |declared| {
            if let TyKind::Dyn(_) = declared.kind()
                && let object = self.types.instantiate(declared, function.args)
                && let TyKind::Dyn(Some(of)) = object.kind()
            {
                for ty in params.iter().map(|&ty| self.innermost(ty)).filter(|&ty| ty != object && !self.is_inert(ty)) {
                    let args = [ty].into_iter().chain(of.args.iter().copied()).collect();
                    if self.types.select(TraitRef { item: of.item, args }) != Selection::No {
                        self.note_coercion(object, Source { ty, is_borrowed: false });
                    }
                }
            }
            true
        });
    }

    /// Unsafe code that is not read may make up function pointers, as `dlsym` and `transmute` do.
    pub(super) fn note_foreign_pointers(&self, params: Tys, output: Ty) {
        for held in self.holds(output) {
            if let Held::Dynamic(pointer) = held
                && matches!(pointer.kind(), TyKind::FnPtr(..))
                && !params.iter().any(|&param| mentions(param, pointer))
            {
                self.candidates.changed(self.candidates.foreign.borrow_mut().insert(pointer));
            }
        }
    }

    /// Code that could not be read makes a value of this type, and so perhaps the objects in it.
    pub(super) fn note_unread_maker(&self, made: Ty) {
        for held in self.holds(made) {
            if let Held::Dynamic(object) = held {
                self.candidates.changed(self.candidates.unread.borrow_mut().insert(object));
            }
        }
    }

    pub(super) fn may_be_unread(&self, object: Ty) -> bool {
        self.candidates.unread.borrow().iter().any(|&unread| !is_open(unread) && may_equal(unread, object))
    }

    /// Whether a value of this function pointer type may come from outside the program, as a library's symbol does.
    pub fn may_be_foreign(&self, pointer: Ty) -> bool {
        self.candidates.foreign.borrow().iter().any(|&foreign| may_equal(foreign, pointer))
    }

    /// The tag of the objects made from a type. No other source has it.
    pub(super) fn source_tag(&self, source: Source) -> Tag {
        Tag::Named(self.candidates.tags.get_or(source, || {
            let prefix = if source.is_borrowed { "borrowed " } else { "" };
            let name = Name::new(&format!("{prefix}{}", self.types.display(source.ty)));
            let count = self.candidates.tag_counts.get(name).unwrap_or(0) + 1;
            self.candidates.tag_counts.set(name, count);
            Name::new(&if count == 1 { format!("<{name}>") } else { format!("<{name}>#{count}") })
        }))
    }

    /// Everything that the source turns into this object type, open types included.
    fn coerced_to(&self, object: Ty) -> Set<Source> {
        self.coercions_into(object).1
    }

    /// The object with the objects that are turned into it, and the other types that are turned into any of them.
    fn coercions_into(&self, object: Ty) -> (Set<Ty>, Set<Source>) {
        let coercions = self.candidates.coercions.borrow();
        let (mut objects, mut sources, mut next) = (Set::from_iter([object]), Set::default(), 0);
        while let Some(&object) = objects.get_index(next) {
            next += 1;
            for &(_, source) in
                coercions.get(&principal(object)).into_iter().flatten().filter(|it| may_equal(it.0, object))
            {
                match source.ty.kind() {
                    TyKind::Dyn(_) => objects.insert(source.ty),
                    _ => sources.insert(source),
                };
            }
        }
        (objects, sources)
    }

    /// The types behind an object: those that are turned into it, and the implementers of a trait that is read.
    pub(super) fn sources_of(&self, object: Ty) -> Vec<Source> {
        let mut sources = self.coerced_to(object);
        sources.retain(|source| !is_open(source.ty));
        if let TyKind::Dyn(Some(of)) = object.kind()
            && (self.is_read(of.item) || sources.is_empty() && !self.is_code_trait(of.item))
        {
            let args = [Ty::unknown()].into_iter().chain(of.args.iter().copied()).collect();
            for ty in self.implementers(TraitRef { item: of.item, args }) {
                // The survey has found the instances of a dependency's generic impl, if it has any.
                let is_surveyed = !self.is_own(self.items()[of.item].krate);
                let covers =
                    |source: &Source| source.ty == ty || is_surveyed && !is_open(ty) && may_equal(ty, source.ty);
                if !sources.iter().any(covers) && !matches!(ty.kind(), TyKind::Dyn(_)) {
                    sources.insert(Source { ty, is_borrowed: false });
                }
            }
        }
        sources.into_iter().collect()
    }

    fn implementers(&self, goal: TraitRef) -> Vec<Ty> {
        let work_out = || {
            let impls = self.matching_impls(goal).into_iter().filter(|&(found, _)| self.is_read(found));
            impls.map(|(found, _)| self.types.impl_header(found).self_ty).collect()
        };
        self.candidates.implementers.get_or(goal, work_out).to_vec()
    }

    /// A trait's impls in the workspace, and in its own crate if that is read.
    pub(super) fn read_impls(&self, of: ItemId) -> Rc<[ItemId]> {
        self.candidates.read_impls.get_or(of, || {
            let items = self.items();
            let home = self.is_read(of).then_some(items[of].krate);
            let crates = items.workspace().crates().filter(|&krate| self.is_own(krate) || Some(krate) == home);
            crates.flat_map(|krate| items.trait_impls(krate, of, TypeHead::Any)).collect()
        })
    }

    /// The impls that a library has of its own trait for every type that keeps some bounds.
    fn blanket_impls(&self, of: ItemId) -> Rc<[ItemId]> {
        self.candidates.blanket_impls.get_or(of, || {
            let is_blanket = |&found: &ItemId| !self.is_read(found) && self.items().impl_head(found) == TypeHead::Any;
            let of_any_head = self.items().trait_impls(self.items()[of].krate, of, TypeHead::Never);
            of_any_head.into_iter().filter(is_blanket).collect()
        })
    }

    /// The impls that may be what holds of a goal with open types, each with its own arguments.
    pub(super) fn matching_impls(&self, goal: TraitRef) -> Vec<(ItemId, Tys)> {
        let matching = |found: ItemId| {
            let written = self.types.impl_header(found).trait_ref?;
            let mut args = self.types.identity(found).to_vec();
            let mut pairs = written.args.iter().zip(goal.args.iter());
            let fits = pairs.all(|(&written, &wanted)| bind(written, wanted, &mut args));
            let args = Tys::new(&args);
            let may_hold = |bound: TraitRef| self.types.select(bound) != Selection::No;
            let applies = fits
                && self.keeps_bounds(goal.self_ty(), written.self_ty())
                && self.bounds(found, args).into_iter().filter(|it| !self.members(it.item).is_empty()).all(may_hold);
            applies.then_some((found, args))
        };
        let (read, blanket) = (self.read_impls(goal.item), self.blanket_impls(goal.item));
        let read = if self.is_dependency_parameter(goal.self_ty()) && !self.is_read(goal.item) { &[] } else { &*read };
        read.iter().chain(blanket.iter()).copied().filter_map(matching).collect()
    }

    /// Whether this is a dependency's type parameter, left open because the workspace never instantiates it. It is
    /// then none of the workspace's types, unless one of those implements a trait that the dependency asks for.
    fn is_dependency_parameter(&self, ty: Ty) -> bool {
        match ty.kind() {
            TyKind::Param(param) => !self.is_own(self.items()[param.owner].krate),
            TyKind::Projection(_, args) => self.is_dependency_parameter(args.at(0)),
            _ => false,
        }
    }

    /// The bounds that are declared on an open type.
    fn declared_bounds(&self, open: Ty) -> Vec<TraitRef> {
        let TyKind::Param(param) = open.kind() else { return Vec::new() };
        let mut bounds = self.bounds(param.owner, self.types.identity(param.owner));
        if self.is_trait(param.owner) {
            bounds.insert(0, TraitRef { item: param.owner, args: self.types.identity(param.owner) });
        }
        let own = bounds.into_iter().filter(|bound| bound.self_ty() == open);
        own.flat_map(|bound| self.types.supertraits(bound)).filter(|it| !self.members(it.item).is_empty()).collect()
    }

    /// Whether `candidate` can stand for an open type, given the bounds on that.
    fn keeps_bounds(&self, open: Ty, candidate: Ty) -> bool {
        let holds = |bound: TraitRef| {
            let args = bound.args.iter().skip(1).map(|&ty| if ty.has_param() { Ty::unknown() } else { ty });
            self.types.select(TraitRef { args: [candidate].into_iter().chain(args).collect(), ..bound })
                != Selection::No
        };
        candidate.has_param() || self.declared_bounds(open).into_iter().all(holds)
    }

    /// The types that may stand for an open one, where a value of it is called, awaited or dropped.
    pub(super) fn stand_ins(&self, dispatch: Dispatch) -> Vec<Ty> {
        let open = dispatch.ty;
        let mut found = Set::default();
        match open.kind() {
            TyKind::Param(param) => found.extend(self.candidates.arguments.borrow().get(&param).into_iter().flatten()),
            TyKind::Projection(member, args) | TyKind::Opaque(OpaqueId { function: member, .. }, args) => {
                let implementers = self.trait_of(member).map(|of| self.implementers(self.trait_ref(of, args)));
                for implementer in implementers.into_iter().flatten() {
                    let replace = |ty: Ty| if ty == args.at(0) { implementer } else { ty };
                    found.insert(self.types.normalise(open.map_children(replace)));
                }
            }
            _ => {}
        }
        let destructors = || self.types.lang(Lang::Drop).map(|drop| TraitRef::new(drop, &[open]));
        let bound = match dispatch.usage {
            Usage::Drop if matches!(open.kind(), TyKind::Param(_) | TyKind::Unknown) => {
                let bounds = self.declared_bounds(open);
                bounds.iter().find(|bound| self.is_read(bound.item)).or(bounds.first()).copied().or_else(destructors)
            }
            _ => None,
        };
        found.extend(bound.into_iter().flat_map(|bound| self.implementers(bound)));
        found.into_iter().filter(|&ty| ty != open).collect()
    }

    /// The types that the source turns into this object type, other objects among them.
    pub fn turned_into(&self, object: Ty) -> Vec<Ty> {
        let (objects, sources) = self.coercions_into(object);
        objects.into_iter().skip(1).chain(sources.into_iter().map(|source| source.ty)).collect()
    }

    /// Whether a receiver of this type can be a value of one of the `given` types: trait objects, function pointers,
    /// associated types and `impl Trait`s. The last two are told by name alone. Ask after [`Program::close`].
    pub fn may_come_from<'t>(&self, receiver: Ty, given: impl IntoIterator<Item = &'t Ty>) -> bool {
        let (objects, sources) = self.coercions_into(receiver);
        given.into_iter().any(|&given| {
            if !is_open(given) {
                return objects.iter().any(|&object| !is_open(object) && may_equal(given, object));
            }
            let is_given = |ty: Ty| match (ty.kind(), given.kind()) {
                (TyKind::Opaque(own, _), TyKind::Opaque(other, _)) => own == other,
                (TyKind::Projection(own, _), TyKind::Projection(other, _)) => own == other,
                _ => false,
            };
            is_given(receiver) || sources.iter().any(|source| mentions_any(source.ty, is_given))
        })
    }

    /// A test of whether what is passed as a function's parameter can be a receiver of this type, also after it has
    /// been stored. Ask after [`Program::close`].
    pub fn suppliers(&self, receiver: Ty) -> impl Fn(ItemId, usize) -> bool {
        let sources = self.coerced_to(receiver);
        let reaches = move |held: Held| match held {
            Held::Dynamic(ty) if is_open(ty) || is_open(receiver) => {
                mentions(receiver, ty) && is_open(receiver) || sources.iter().any(|source| mentions(source.ty, ty))
            }
            Held::Dynamic(object) => may_equal(object, receiver),
            _ => false,
        };
        move |function, parameter| {
            self.holds(self.types.signature(function).params.at(parameter)).into_iter().any(&reaches)
        }
    }
}

/// Whether the two may be one type, once what is open in them is known.
fn may_equal(left: Ty, right: Ty) -> bool {
    bind(left, right, &mut [])
}

/// As [`may_equal`], and notes in `args` what the parameters of `written` stand for.
fn bind(written: Ty, wanted: Ty, args: &mut [Ty]) -> bool {
    if let TyKind::Param(param) = written.kind()
        && let Some(slot) = args.get_mut(param.index as usize)
    {
        let is_first = *slot == written;
        if is_first {
            *slot = wanted;
        }
        return is_first || may_equal(*slot, wanted);
    }
    let is_any = |ty: Ty| is_open(ty) || matches!(ty.kind(), TyKind::Const(None));
    if written == wanted || is_any(written) || is_any(wanted) {
        return true;
    }
    let (mut left, mut right) = (Vec::new(), Vec::new());
    written.kind().for_each_child(|child| left.push(child));
    wanted.kind().for_each_child(|child| right.push(child));
    let is_same_head = match (principal(written), principal(wanted)) {
        (Some(left), Some(right)) => left == right,
        _ => written.map_children(|_| Ty::unit()) == wanted.map_children(|_| Ty::unit()),
    };
    is_same_head && left.into_iter().zip(right).all(|(written, wanted)| bind(written, wanted, args))
}
