//! What a trait object, function pointer or open type parameter may turn out to be.
//!
//! ```ignore
//! let plugin: Box<dyn Plugin> = Box::new(Logger);   // `Logger` becomes a candidate for `dyn Plugin`
//! retry(|| fetch(url));                             // the closure, one for the `F` of `retry`
//! ```

mod edges;
mod flows;

use super::Held;
use super::facts::ItemFacts;
use super::repr::Representation;
use super::unique::UniqueNames;
use crate::query::{ItemsExt, TypesExt, is_code, is_open, mentions, mentions_any, object_bound};
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};
use smallvec::SmallVec;
use std::cell::{Cell, RefCell};
use std::rc::Rc;
use sysm_calculus::frontend::Usage;
use sysm_calculus::walk::reachable;
use sysm_calculus::{Name, Tag};
use sysm_semantics::Memo;
use sysm_semantics::names::{ItemId, ItemKind, TypeHead};
use sysm_semantics::types::tree::{ExprId, FnRef};
use sysm_semantics::types::{Lang, OpaqueId, Param, Selection, TraitRef, Ty, TyKind, Types, Tys};

type Set<T> = IndexSet<T, FxBuildHasher>;
type Coercions = Set<(Ty, Coerced)>;

/// A type whose values are turned into objects.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Coerced {
    pub ty: Ty,
    /// Whether the object holds a pointer to the value, as one made from `&mut T` does.
    pub is_borrowed: bool,
}

/// A use of a value whose code is not known from its type.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Dispatch {
    pub ty: Ty,
    pub usage: Usage,
    /// Of a method, its type arguments. Of a call, a placeholder for each argument.
    pub args: Tys,
    /// Where the receiver comes from, if that is known.
    pub origins: Option<OriginsId>,
}

/// All that can have made some object.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Origins {
    pub sources: Vec<Coerced>,
    /// The interface functions whose callers may have passed it.
    pub suppliers: Vec<ItemId>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct OriginsId(usize);

impl Dispatch {
    pub fn call(ty: Ty, arguments: usize) -> Dispatch {
        Dispatch { ty, usage: Usage::Call, args: (0..arguments).map(|_| Ty::unit()).collect(), origins: None }
    }

    pub fn method(self) -> Option<FnRef> {
        if let Usage::Method(item) = self.usage { Some(FnRef { item, args: self.args }) } else { None }
    }

    /// Whether values carry a tag that says what they are.
    pub fn is_tagged(self) -> bool {
        matches!(self.ty.kind(), TyKind::Dyn(_) | TyKind::FnPtr(..))
    }
}

/// Grows as code is lowered: each coercion and each instance may add a candidate.
pub struct Candidates {
    types: Rc<Types>,
    facts: Rc<ItemFacts>,
    repr: Rc<Representation>,
    flows: flows::Flows,
    state: Collected,
}

#[derive(Default)]
struct Collected {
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
    /// Each object type that is downcast, with the type that is asked for.
    downcasts: RefCell<Set<(Ty, Ty)>>,
    /// What the result of a downcast to each type leads to.
    exposed: Memo<Ty, Rc<[Ty]>>,
    origins: RefCell<Set<Origins>>,
    tags: UniqueNames<Coerced>,
    implementations: Memo<FnRef, Rc<[FnRef]>>,
    blanket_impls: Memo<ItemId, Rc<[ItemId]>>,
    bounds: Memo<Ty, Rc<[TraitRef]>>,
    /// What [`Candidates::coerced_to`] gave, and at which version.
    sources: Memo<Ty, (usize, Rc<[Coerced]>)>,
    implementers: Memo<TraitRef, Rc<[Ty]>>,
}

impl Candidates {
    pub(super) fn new(facts: &Rc<ItemFacts>, repr: &Rc<Representation>) -> Candidates {
        let (flows, state) = (flows::Flows::new(facts, repr), Collected::default());
        Candidates { types: facts.types.clone(), facts: facts.clone(), repr: repr.clone(), flows, state }
    }

    pub(super) fn version(&self) -> usize {
        self.state.version.get()
    }

    /// A number that grows whenever the candidates for a value of this type may have.
    pub(super) fn version_for(&self, ty: Ty) -> usize {
        let coerced =
            || self.state.coercions.borrow().get(&principal(ty)).map_or(0, Set::len) + self.state.unread.borrow().len();
        match ty.kind() {
            TyKind::Dyn(_) if self.state.upcast.borrow().contains(&principal(ty)) => self.version(),
            TyKind::Dyn(_) => coerced(),
            TyKind::FnPtr(..) => coerced() + self.state.foreign.borrow().len(),
            TyKind::Param(param) => self.state.arguments.borrow().get(&param).map_or(0, Set::len),
            _ => 0,
        }
    }

    fn changed(&self, is_new: bool) {
        self.state.version.set(self.state.version.get() + usize::from(is_new));
    }

    /// Whether the choices depend on what code anywhere in the workspace does with its values.
    pub(super) fn needs_workspace(&self, dispatch: Dispatch) -> bool {
        match dispatch.ty.kind() {
            TyKind::Dyn(Some(object)) => !self.facts.is_own(object.item),
            TyKind::Dyn(None) | TyKind::FnPtr(..) => true,
            TyKind::Param(_) => dispatch.method().is_none(),
            _ => false,
        }
    }

    pub(super) fn note_coercion(&self, object: Ty, source: Coerced) {
        if matches!(source.ty.kind(), TyKind::Dyn(_)) && principal(source.ty) != principal(object) {
            self.state.upcast.borrow_mut().insert(principal(object));
        }
        let is_new = self.state.coercions.borrow_mut().entry(principal(object)).or_default().insert((object, source));
        self.changed(is_new);
    }

    /// Where the `object`s in the value of an expression, or else anywhere in a body, come from, if the workspace shows it.
    pub(super) fn find_origins(&self, body: ItemId, value: Option<ExprId>, object: Ty) -> Option<OriginsId> {
        let origins = self.flows.origins(body, value, object)?;
        origins.sources.iter().for_each(|&source| self.note_coercion(object, source));
        Some(OriginsId(self.state.origins.borrow_mut().insert_full(origins).0))
    }

    /// Where a receiver comes from, unless foreign code may have made it in a way that flows do not show.
    pub(super) fn origins(&self, dispatch: Dispatch) -> Option<Origins> {
        let id = dispatch.origins.filter(|_| !self.may_be_foreign(dispatch.ty))?;
        Some(self.state.origins.borrow()[id.0].clone())
    }

    /// Whether the source is a function or closure in untrusted source.
    pub(super) fn is_untrusted(&self, source: Coerced) -> bool {
        match source.ty.kind() {
            TyKind::FnDef(item, _) => self.facts.focus.untrusted_items.contains(&item),
            TyKind::Closure(id, ..) => self.facts.focus.untrusted_items.contains(&id.body.item),
            _ => false,
        }
    }

    pub(super) fn note_downcast(&self, object: Ty, target: Ty) {
        self.state.downcasts.borrow_mut().insert((object, target));
    }

    /// The object types whose downcasts can yield a receiver of this type, given the types that each result `exposes`.
    pub fn downcast_to<I: Iterator<Item = Ty>>(&self, receiver: Ty, exposes: impl Fn(Ty) -> I) -> Set<Ty> {
        let all = self.state.downcasts.borrow().clone().into_iter();
        let exposed =
            |target| self.state.exposed.get_or(target, || exposes(target).filter(|it| !is_open(*it)).collect());
        all.filter(|it| exposed(it.1).iter().any(|&held| may_equal(held, receiver))).map(|it| it.0).collect()
    }

    pub(super) fn note_instance(&self, function: FnRef) {
        for (position, &ty) in function.args.iter().enumerate().filter(|(_, ty)| is_code(self.repr.innermost(**ty))) {
            if let Some(&param) = self.types.generics(function.item).params.get(position) {
                self.changed(self.state.arguments.borrow_mut().entry(param).or_default().insert(ty));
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
                for ty in params.iter().map(|&ty| self.repr.innermost(ty)).filter(|&ty| ty != object) {
                    if !self.repr.is_inert(ty) && self.types.select(object_bound(ty, of)) != Selection::No {
                        self.note_coercion(object, Coerced { ty, is_borrowed: false });
                    }
                }
            }
            true
        });
    }

    /// Unsafe code that is not read may make up function pointers, as `dlsym` and `transmute` do.
    pub(super) fn note_foreign_pointers(&self, params: Tys, output: &[Held]) {
        for &held in output {
            if let Held::Dynamic(pointer) = held
                && matches!(pointer.kind(), TyKind::FnPtr(..))
                && !params.iter().any(|&param| mentions(param, pointer))
            {
                self.changed(self.state.foreign.borrow_mut().insert(pointer));
            }
        }
    }

    /// Code that could not be read makes a value that holds these, and so perhaps the objects among them.
    pub(super) fn note_unread_maker(&self, made: &[Held]) {
        for &held in made {
            if let Held::Dynamic(object) = held {
                self.changed(self.state.unread.borrow_mut().insert(object));
            }
        }
    }

    pub(super) fn may_be_unread(&self, object: Ty) -> bool {
        self.state.unread.borrow().iter().any(|&unread| !is_open(unread) && may_equal(unread, object))
    }

    /// Whether a value of this function pointer type may come from outside the program, as a library's symbol does.
    pub fn may_be_foreign(&self, pointer: Ty) -> bool {
        self.state.foreign.borrow().iter().any(|&foreign| may_equal(foreign, pointer))
    }

    /// The tag of the objects made from a type. No other source has it.
    pub(super) fn object_tag(&self, source: Coerced) -> Tag {
        let prefix = if source.is_borrowed { "borrowed " } else { "" };
        Tag::Named(self.state.tags.get(source, || Name::new(&format!("<{prefix}{}>", self.types.display(source.ty)))))
    }

    /// The object with the objects that are turned into it, and the other types that are turned into any of them.
    fn coercions_into(&self, object: Ty) -> (Set<Ty>, Set<Coerced>) {
        let coercions = self.state.coercions.borrow();
        let sources = |object: Ty| {
            let same_trait = coercions.get(&principal(object)).into_iter().flatten();
            same_trait.filter(move |it| may_equal(it.0, object)).map(|it| it.1)
        };
        let is_object = |ty: &Ty| matches!(ty.kind(), TyKind::Dyn(_));
        let objects = reachable([object], |object| sources(object).map(|it| it.ty).filter(is_object));
        let others = objects.iter().flat_map(|&object| sources(object)).filter(|it| !is_object(&it.ty)).collect();
        (objects, others)
    }

    /// The types behind an object: those that are turned into it, and the implementers of a trait that is read.
    pub(super) fn coerced_to(&self, object: Ty) -> Vec<Coerced> {
        let version = self.version_for(object);
        let known = self.state.sources.get(object).filter(|known| known.0 == version).map(|known| known.1);
        let sources = known.unwrap_or_else(|| self.find_sources(object).into());
        self.state.sources.set(object, (version, Rc::clone(&sources)));
        sources.to_vec()
    }

    fn find_sources(&self, object: Ty) -> Vec<Coerced> {
        let mut sources = self.coercions_into(object).1;
        sources.retain(|source| !is_open(source.ty));
        if let TyKind::Dyn(Some(of)) = object.kind()
            && (self.facts.is_read(of.item) || sources.is_empty() && !self.facts.is_code_trait(of.item))
        {
            for ty in self.implementers(object_bound(Ty::unknown(), of)) {
                // Lowering the workspace has found the instances of a dependency's generic impl, if it has any.
                let has_instances = !self.facts.is_own(of.item);
                let covers =
                    |source: &Coerced| source.ty == ty || has_instances && !is_open(ty) && may_equal(ty, source.ty);
                if !sources.iter().any(covers) && !matches!(ty.kind(), TyKind::Dyn(_)) {
                    sources.insert(Coerced { ty, is_borrowed: false });
                }
            }
        }
        sources.into_iter().collect()
    }

    fn implementers(&self, goal: TraitRef) -> Vec<Ty> {
        let work_out = || {
            let impls = self.matching_impls(goal).into_iter().filter(|&(found, _)| self.facts.is_read(found));
            impls.map(|(found, _)| self.types.impl_header(found).self_ty).collect()
        };
        self.state.implementers.get_or(goal, work_out).to_vec()
    }

    /// The impls that a library has of its own trait for every type that keeps some bounds.
    fn blanket_impls(&self, of: ItemId) -> Rc<[ItemId]> {
        self.state.blanket_impls.get_or(of, || {
            let is_blanket = |&found: &ItemId| {
                !self.facts.is_read(found) && self.types.items.impls().self_head(found) == TypeHead::Any
            };
            let of_any_head = self.types.items.impls().of_trait(self.types.items[of].krate, of, TypeHead::Never);
            of_any_head.into_iter().filter(is_blanket).collect()
        })
    }

    /// What each impl that may apply has for a method whose `Self`, or another argument of the trait, is open.
    pub(super) fn implementations(&self, method: FnRef) -> Rc<[FnRef]> {
        self.state.implementations.get_or(method, || self.find_implementations(method).into())
    }

    fn find_implementations(&self, method: FnRef) -> Vec<FnRef> {
        let Some(of) = self.types.trait_of(method.item) else { return Vec::new() };
        let goal = self.types.trait_ref(of, method.args);
        let with_own = |parent: Tys| parent.iter().chain(&method.args[goal.args.len()..]).copied().collect();
        let implementation = |(found, args): (ItemId, Tys)| {
            Some(match self.types.items.override_in(found, method.item) {
                Some(item) => FnRef { item, args: with_own(args) },
                // A library's default is covered by the open call.
                None if !self.facts.is_read(method.item) => return None,
                None => {
                    let header = self.types.impl_header(found).trait_ref?;
                    FnRef { args: with_own(header.args.map(|ty| self.types.instantiate(ty, args))), ..method }
                }
            })
        };
        self.matching_impls(goal).into_iter().filter_map(implementation).collect()
    }

    pub(super) fn has_candidates(&self, dispatch: Dispatch) -> bool {
        match dispatch.method() {
            _ if dispatch.is_tagged() => !self.coerced_to(dispatch.ty).is_empty(),
            Some(method) => !self.implementations(method).is_empty(),
            None => !self.stand_ins(dispatch).is_empty(),
        }
    }

    /// The impls that may be what holds of a goal with open types, each with its own arguments.
    fn matching_impls(&self, goal: TraitRef) -> Vec<(ItemId, Tys)> {
        let matching = |found: ItemId| {
            let written = self.types.impl_header(found).trait_ref?;
            let mut args = self.types.identity(found).to_vec();
            let mut pairs = written.args.iter().zip(goal.args.iter());
            let fits = pairs.all(|(&written, &wanted)| bind(written, wanted, &mut args));
            let args = Tys::new(&args);
            let may_hold = |bound: TraitRef| self.is_marker(bound) || self.types.select(bound) != Selection::No;
            let applies = fits
                && self.keeps_bounds(goal.self_ty(), written.self_ty())
                && self.types.bounds_at(found, args).into_iter().all(may_hold);
            applies.then_some((found, args))
        };
        let (read, blanket) = (self.facts.read_impls(goal.item), self.blanket_impls(goal.item));
        let read =
            if self.is_dependency_parameter(goal.self_ty()) && !self.facts.is_read(goal.item) { &[] } else { &*read };
        read.iter().chain(blanket.iter()).copied().filter_map(matching).collect()
    }

    /// Whether this is a dependency's type parameter, left open because the workspace never instantiates it. It is
    /// then none of the workspace's types, unless one of those implements a trait that the dependency asks for.
    fn is_dependency_parameter(&self, ty: Ty) -> bool {
        match ty.kind() {
            TyKind::Param(param) => !self.facts.is_own(param.owner),
            TyKind::Projection(_, args) => self.is_dependency_parameter(args.at(0)),
            _ => false,
        }
    }

    /// Whether the trait has no members, as `Send` has none.
    fn is_marker(&self, bound: TraitRef) -> bool {
        self.types.items.children(bound.item).is_empty()
    }

    /// The bounds that are declared on an open type, without those of marker traits.
    fn declared_bounds(&self, open: Ty) -> Rc<[TraitRef]> {
        let TyKind::Param(param) = open.kind() else { return Rc::default() };
        self.state.bounds.get_or(open, || self.find_bounds(open, param))
    }

    fn find_bounds(&self, open: Ty, param: Param) -> Rc<[TraitRef]> {
        let mut bounds = self.types.bounds_at(param.owner, self.types.identity(param.owner));
        if self.types.items.is(param.owner, ItemKind::Trait) {
            bounds.insert(0, TraitRef { item: param.owner, args: self.types.identity(param.owner) });
        }
        let own = bounds.into_iter().filter(|bound| bound.self_ty() == open);
        own.flat_map(|bound| self.types.supertraits(bound)).filter(|&it| !self.is_marker(it)).collect()
    }

    /// Whether `candidate` can stand for an open type, given the bounds on that.
    fn keeps_bounds(&self, open: Ty, candidate: Ty) -> bool {
        let holds = |bound: TraitRef| {
            let args = bound.args.iter().skip(1).map(|&ty| if ty.has_param() { Ty::unknown() } else { ty });
            self.types.select(TraitRef { args: [candidate].into_iter().chain(args).collect(), ..bound })
                != Selection::No
        };
        candidate.has_param() || self.declared_bounds(open).iter().copied().all(holds)
    }

    /// The types that may stand for an open one, where a value of it is called, awaited or dropped.
    pub(super) fn stand_ins(&self, dispatch: Dispatch) -> Vec<Ty> {
        let open = dispatch.ty;
        let mut found = Set::default();
        match open.kind() {
            TyKind::Param(param) => found.extend(self.state.arguments.borrow().get(&param).into_iter().flatten()),
            TyKind::Projection(member, args) | TyKind::Opaque(OpaqueId { function: member, .. }, args) => {
                let implementers =
                    self.types.trait_of(member).map(|of| self.implementers(self.types.trait_ref(of, args)));
                for implementer in implementers.into_iter().flatten() {
                    let replace = |ty: Ty| if ty == args.at(0) { implementer } else { ty };
                    found.insert(self.types.normalise(open.map_children(replace)));
                }
            }
            _ => {}
        }
        if dispatch.usage == Usage::Drop && matches!(open.kind(), TyKind::Param(_) | TyKind::Unknown) {
            let bounds = self.declared_bounds(open);
            let bound = bounds.iter().find(|bound| self.facts.is_read(bound.item)).or(bounds.first()).copied();
            let destructors = || self.types.lang(Lang::Drop).map(|drop| TraitRef::new(drop, &[open]));
            found.extend(bound.or_else(destructors).into_iter().flat_map(|bound| self.implementers(bound)));
        }
        found.into_iter().filter(|&ty| ty != open).collect()
    }

    /// The types that the source turns into this object type, other objects among them.
    pub fn turned_into(&self, object: Ty) -> Vec<Ty> {
        let (objects, sources) = self.coercions_into(object);
        objects.into_iter().skip(1).chain(sources.into_iter().map(|source| source.ty)).collect()
    }

    /// Whether a receiver of this type can be a value of one of the `given` types: trait objects, function pointers,
    /// associated types and `impl Trait`s. The last two are told by name alone. Ask after [`close`](super::Program::close).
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

    /// A test of whether something that an argument holds can be a receiver of this type, also after it has been
    /// stored. Ask after [`close`](super::Program::close).
    pub fn suppliers(&self, receiver: Ty) -> impl Fn(&Held) -> bool {
        let sources = self.coercions_into(receiver).1;
        move |held| match *held {
            Held::Dynamic(ty) if is_open(ty) || is_open(receiver) => {
                mentions(receiver, ty) && is_open(receiver) || sources.iter().any(|source| mentions(source.ty, ty))
            }
            Held::Dynamic(object) => may_equal(object, receiver),
            _ => false,
        }
    }
}

fn principal(object: Ty) -> Option<ItemId> {
    if let TyKind::Dyn(Some(principal)) = object.kind() { Some(principal.item) } else { None }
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
    let children = |ty: Ty| {
        let mut all = SmallVec::<[Ty; 8]>::new();
        ty.kind().for_each_child(|child| all.push(child));
        all
    };
    have_same_head(written.kind(), wanted.kind())
        && children(written).into_iter().zip(children(wanted)).all(|(written, wanted)| bind(written, wanted, args))
}

/// Whether two types differ at most in the types inside them.
fn have_same_head(left: TyKind, right: TyKind) -> bool {
    use TyKind::*;
    match (left, right) {
        (Dyn(Some(left)), Dyn(Some(right))) => left.item == right.item,
        (Adt(left, _), Adt(right, _)) | (FnDef(left, _), FnDef(right, _)) | (AsyncFn(left, _), AsyncFn(right, _)) => {
            left == right
        }
        (Closure(left, ..), Closure(right, ..)) | (AsyncBlock(left, ..), AsyncBlock(right, ..)) => left == right,
        (Ref(left, _), Ref(right, _)) | (Ptr(left, _), Ptr(right, _)) => left == right,
        (Tuple(left), Tuple(right)) | (FnPtr(left, _), FnPtr(right, _)) => left.len() == right.len(),
        (Slice(_), Slice(_)) | (Array(..), Array(..)) => true,
        _ => left == right,
    }
}
