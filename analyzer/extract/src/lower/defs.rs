//! The table of definitions: an id for each instance of a function, closure, drop or dynamic call.
//!
//! ```ignore
//! let first = parse::<u32>(text);    // one definition of `parse`
//! let second = parse::<Rule>(text);  // another
//! ```

use super::candidates::{Candidates, Dispatch};
use super::describe::TypedDefInfo;
use super::facts::{ItemFacts, Treatment};
use super::repr::Representation;
use super::unique::UniqueNames;
use crate::query::{ItemsExt, TypesExt, object_bound};
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};
use std::cell::{Cell, RefCell};
use std::rc::Rc;
use sysm_calculus::frontend::{DefKind, Usage};
use sysm_calculus::{DefId, Name};
use sysm_semantics::Memo;
use sysm_semantics::names::{ItemId, ItemKind};
use sysm_semantics::types::tree::FnRef;
use sysm_semantics::types::{ClosureId, Resolved, Ty, TyKind, Types, Tys};

/// How many instances of one generic function are read.
const MAX_INSTANCES: usize = 4000;

/// A call on a type parameter leads to every impl, and where those call on, the instances multiply at each step. So
/// those whose arguments hold parameters have a limit in common, past the first few of each function.
const MAX_OPEN_INSTANCES: usize = 10_000;
const FREE_INSTANCES: usize = 8;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum DefKey {
    Function(FnRef),
    /// With the types of its arguments. Where one is a trait object made for the call, the type behind it.
    Library(FnRef, Tys),
    /// A trait's method whose impl the compiler supplies.
    Builtin(FnRef),
    /// A call that cannot be followed, for this reason.
    Unseen(FnRef, Name),
    Closure(ClosureId, Tys),
    Future(DefId),
    Constructor(FnRef),
    Initializer(FnRef),
    /// Runs the function that a lazy static was made with.
    Force(ItemId),
    Drop(Ty),
    Dispatcher(Dispatch),
    Open(Dispatch),
    Entry(DefId),
}

/// Gives each definition its id, and finds the one that a call runs.
pub struct DefTable {
    pub(super) types: Rc<Types>,
    pub(super) facts: Rc<ItemFacts>,
    repr: Rc<Representation>,
    pub(super) candidates: Rc<Candidates>,
    state: Interned,
}

#[derive(Default)]
struct Interned {
    /// A key's position is its id.
    keys: RefCell<IndexSet<DefKey, FxBuildHasher>>,
    by_item: RefCell<FxHashMap<ItemId, Vec<DefId>>>,
    /// What each function is, once its impl has been found.
    functions: Memo<FnRef, DefId>,
    infos: Memo<DefId, Rc<TypedDefInfo>>,
    labels: UniqueNames<DefId>,
    /// How many count against [`MAX_OPEN_INSTANCES`].
    open: Cell<usize>,
}

impl DefKey {
    /// The function whose signature a definition has.
    pub fn function(self) -> Option<FnRef> {
        match self {
            DefKey::Function(function)
            | DefKey::Library(function, _)
            | DefKey::Builtin(function)
            | DefKey::Unseen(function, _)
            | DefKey::Constructor(function) => Some(function),
            DefKey::Dispatcher(dispatch) | DefKey::Open(dispatch) => dispatch.method(),
            _ => None,
        }
    }

    pub fn item(self) -> Option<ItemId> {
        match self {
            DefKey::Initializer(FnRef { item, .. }) | DefKey::Force(item) => Some(item),
            DefKey::Closure(closure, _) => Some(closure.body.item),
            _ => self.function().map(|function| function.item),
        }
    }

    /// The function that a call of the definition calls, as its signature declares it.
    pub fn callee(self) -> Option<ItemId> {
        self.function().filter(|_| !matches!(self, DefKey::Constructor(_))).map(|function| function.item)
    }
}

impl DefTable {
    pub(super) fn new(facts: &Rc<ItemFacts>, repr: &Rc<Representation>, candidates: &Rc<Candidates>) -> DefTable {
        let (types, facts, repr, candidates) = (facts.types.clone(), facts.clone(), repr.clone(), candidates.clone());
        DefTable { types, facts, repr, candidates, state: Interned::default() }
    }

    pub(super) fn intern(&self, key: DefKey) -> DefId {
        let (position, is_new) = self.state.keys.borrow_mut().insert_full(key);
        let def = DefId(position as u32);
        if is_new && let Some(item) = key.item() {
            self.state.by_item.borrow_mut().entry(item).or_default().push(def);
        }
        def
    }

    /// A function, constant or static with its type parameters left open.
    pub fn root(&self, item: ItemId) -> DefId {
        let open = self.types.generic(item);
        match matches!(self.types.items[item].kind, ItemKind::Const | ItemKind::Static) {
            true => self.intern(DefKey::Initializer(open)),
            false if self.facts.is_required(item) => self.function(open),
            false => self.resolved_function(open),
        }
    }

    /// The [`DefTable::entry`] of a [`DefTable::root`].
    pub fn root_entry(&self, item: ItemId) -> DefId {
        self.entry(self.root(item))
    }

    /// What a caller from outside runs: `def`, then the future that it returns, if it returns one.
    pub fn entry(&self, def: DefId) -> DefId {
        let returns_future = self.repr.future_output(self.info(def).output).is_some();
        if returns_future { self.intern(DefKey::Entry(def)) } else { def }
    }

    /// The closure with the type parameters of its function left open.
    pub fn closure(&self, closure: ClosureId) -> DefId {
        self.intern(DefKey::Closure(closure, self.types.identity(closure.body.item)))
    }

    /// The tag of a function, closure or future of this type.
    pub(super) fn code_of(&self, ty: Ty) -> Option<DefId> {
        match ty.kind() {
            TyKind::FnDef(item, args) => Some(self.function(FnRef { item, args })),
            TyKind::Closure(id, args, _) | TyKind::AsyncBlock(id, args, _) => {
                Some(self.intern(DefKey::Closure(id, args)))
            }
            TyKind::AsyncFn(item, args) => Some(self.intern(DefKey::Future(self.function(FnRef { item, args })))),
            _ => None,
        }
    }

    /// What using a value of this type can run: the call of something callable, or each method of a trait object.
    pub fn uses(&self, ty: Ty) -> Vec<DefId> {
        let ty = self.repr.innermost(self.types.normalise(ty));
        let dispatcher = |dispatch| vec![self.intern(DefKey::Dispatcher(dispatch))];
        if let Some(code) = self.code_of(ty) {
            return vec![code];
        }
        if let Some((params, _)) = self.types.callable(ty) {
            return dispatcher(Dispatch::call(ty, params.len()));
        }
        if self.types.future_output(ty).is_some() && !matches!(ty.kind(), TyKind::Adt(..)) {
            return dispatcher(Dispatch { ty, usage: Usage::Await, args: Tys::EMPTY, origins: None });
        }
        let TyKind::Dyn(Some(object)) = ty.kind() else { return Vec::new() };
        let mut methods = Vec::new();
        for of in self.types.supertraits(object_bound(ty, object)) {
            for item in self.types.items.methods(of.item) {
                if self.facts.may_be_written(item) && self.types.signature(item).has_self {
                    methods.push(self.function(self.types.member_at(item, of.args)));
                }
            }
        }
        methods
    }

    pub(super) fn key(&self, def: DefId) -> DefKey {
        self.state.keys.borrow()[def.0 as usize]
    }

    /// As [`DefTable::info`] has it, without the cost of the rest.
    pub fn item(&self, def: DefId) -> Option<ItemId> {
        self.key(def).item()
    }

    pub fn kind(&self, def: DefId) -> DefKind {
        self.kind_of(self.key(def))
    }

    /// The definitions made so far whose item is this one, closures included.
    pub fn instances(&self, item: ItemId) -> Vec<DefId> {
        self.state.by_item.borrow().get(&item).cloned().unwrap_or_default()
    }

    pub fn info(&self, def: DefId) -> Rc<TypedDefInfo> {
        self.state.infos.get_or(def, || Rc::new(self.describe(def)))
    }

    /// A name that no other definition has, for printing terms.
    pub fn label(&self, def: DefId) -> Name {
        self.state.labels.get(def, || self.info(def).name)
    }

    /// What a call of this function, or of this trait's method, runs.
    pub(super) fn function(&self, function: FnRef) -> DefId {
        self.state.functions.get_or(function, || self.find_function(function))
    }

    fn find_function(&self, function: FnRef) -> DefId {
        if matches!(self.types.items[function.item].kind, ItemKind::Struct | ItemKind::Variant) {
            return self.intern(DefKey::Constructor(function));
        }
        if function.args.iter().any(|&ty| self.repr.is_too_large(ty)) {
            return self.too_large(function, "its type arguments are too large");
        }
        let receiver = function.args.at(0);
        let dispatch = |ty| Dispatch { ty, usage: Usage::Method(function.item), args: function.args, origins: None };
        match self.types.resolve(function) {
            Resolved::Item(found) => self.resolved_function(found),
            _ if self.facts.focus.replaced.contains_key(&function.item) => self.library_function(function),
            Resolved::Builtin(_) => self.intern(DefKey::Builtin(function)),
            _ if self.repr.is_library_supplied(receiver) => self.library_function(function),
            Resolved::Dyn(object) => self.intern(DefKey::Dispatcher(dispatch(object))),
            Resolved::Generic => self.intern(DefKey::Dispatcher(dispatch(receiver))),
            Resolved::Unknown(_) if self.types.trait_of(function.item).is_some() && self.is_undetermined(function) => {
                self.intern(DefKey::Dispatcher(dispatch(receiver)))
            }
            Resolved::Unknown(_) if self.is_library_business(function) => self.library_function(function),
            Resolved::Unknown(reason) => self.intern(DefKey::Unseen(function, reason)),
        }
    }

    /// Whether a type that chooses the impl could not be inferred.
    pub(super) fn is_undetermined(&self, method: FnRef) -> bool {
        method.args.iter().take(self.types.generics(method.item).parent_count).any(|ty| ty.has_unknown())
    }

    /// Whether only a library can have written the impl, so that failing to find it hides nothing.
    fn is_library_business(&self, method: FnRef) -> bool {
        let of_library = |ty: &Ty| match ty.peel_refs().kind() {
            TyKind::Adt(item, _) => !self.facts.is_read(item),
            _ => true,
        };
        let chosen_by = self.types.generics(method.item).parent_count;
        !self.facts.is_read(method.item) && method.args.iter().take(chosen_by).all(of_library)
    }

    /// This very item, with no search for an impl.
    pub(super) fn resolved_function(&self, function: FnRef) -> DefId {
        if !matches!(self.facts.treatment(function.item), Treatment::Read) {
            return self.library_function(function);
        }
        if let Some(position) = self.state.keys.borrow().get_index_of(&DefKey::Function(function)) {
            return DefId(position as u32);
        }
        let count = self.state.by_item.borrow().get(&function.item).map_or(0, Vec::len);
        let mut is_affordable = count <= MAX_INSTANCES;
        if count >= FREE_INSTANCES
            && function.args.iter().any(|ty| ty.has_param())
            && function.args != self.types.identity(function.item)
        {
            self.state.open.set(self.state.open.get() + 1);
            is_affordable = self.state.open.get() <= MAX_OPEN_INSTANCES;
        }
        if !is_affordable {
            return self.too_large(function, "it has too many instances");
        }
        if count == 0 {
            self.types.items.collector().parse_ahead(function.item);
        }
        self.candidates.note_instance(function);
        self.intern(DefKey::Function(function))
    }

    pub(super) fn library_function(&self, function: FnRef) -> DefId {
        self.intern(DefKey::Library(function, self.types.parameter_types(function)))
    }

    fn too_large(&self, function: FnRef, why: &str) -> DefId {
        let reason = Name::new(&format!("`{}` was not followed: {why}", self.types.function_name(function.item)));
        self.intern(DefKey::Unseen(self.types.generic(function.item), reason))
    }

    /// Whether the definition stands for an `async fn`, so that running it is awaiting a call of that.
    pub(super) fn runs_to_end(&self, def: DefId) -> bool {
        self.key(def).callee().is_some_and(|item| self.types.signature(item).is_async)
    }
}
