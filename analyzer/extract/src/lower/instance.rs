//! The table of definitions: what each one stands for, and its term once that is asked for.

use super::builder::Builder;
use super::dispatch::Dispatch;
use super::source::Treatment;
use super::{DefInfo, Notes, Program, Usage, body, deeper, variables};
use rustc_hash::FxHashMap;
use std::rc::Rc;
use std::sync::Arc;
use sysm_calculus::walk::Node;
use sysm_calculus::{CompKind, DefId, Definition, Expr, Name};
use sysm_semantics::names::ItemId;
use sysm_semantics::types::tree::FnRef;
use sysm_semantics::types::{ClosureId, Resolved, Ty, TyKind, Tys};

/// How many instances of one generic function are read.
const MAX_INSTANCES: usize = 4000;

/// A call on a type parameter leads to every impl, and where those call on, the instances multiply at each step. So
/// those whose arguments hold parameters have a limit in common, past the first few of each function.
const MAX_OPEN_INSTANCES: usize = 10_000;
const FREE_INSTANCES: usize = 8;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Key {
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

#[derive(Default)]
pub(super) struct Instances {
    ids: FxHashMap<Key, DefId>,
    slots: Vec<Slot>,
    by_item: FxHashMap<ItemId, Vec<DefId>>,
    /// What each function is, once its impl has been found.
    functions: FxHashMap<FnRef, DefId>,
    /// How many labels have been made from each name.
    labelled: FxHashMap<Name, usize>,
    /// How many count against [`MAX_OPEN_INSTANCES`].
    open: usize,
}

struct Slot {
    key: Key,
    info: Option<Rc<DefInfo>>,
    label: Option<Name>,
    lowered: Option<Lowered>,
}

#[derive(Clone)]
pub(super) struct Lowered {
    pub definition: Arc<Definition>,
    pub notes: Rc<Notes>,
    /// For a term that grows with the candidates, how many were known when it was made.
    version: usize,
}

impl Key {
    pub fn item(self) -> Option<ItemId> {
        match self {
            Key::Function(function)
            | Key::Library(function, _)
            | Key::Builtin(function)
            | Key::Unseen(function, _)
            | Key::Constructor(function)
            | Key::Initializer(function) => Some(function.item),
            Key::Closure(closure, _) => Some(closure.body.item),
            Key::Force(item) => Some(item),
            Key::Dispatcher(dispatch) | Key::Open(dispatch) => dispatch.method().map(|method| method.item),
            Key::Future(_) | Key::Drop(_) | Key::Entry(_) => None,
        }
    }
}

impl Program {
    pub(super) fn intern(&self, key: Key) -> DefId {
        let instances = &mut *self.instances.borrow_mut();
        *instances.ids.entry(key).or_insert_with(|| {
            let def = DefId(instances.slots.len() as u32);
            instances.slots.push(Slot { key, info: None, label: None, lowered: None });
            if let Some(item) = key.item() {
                instances.by_item.entry(item).or_default().push(def);
            }
            def
        })
    }

    pub(super) fn key(&self, def: DefId) -> Key {
        self.instances.borrow().slots[def.0 as usize].key
    }

    /// The definitions made so far whose [`DefInfo::item`] is this one, closures included.
    pub fn instances(&self, item: ItemId) -> Vec<DefId> {
        self.instances.borrow().by_item.get(&item).cloned().unwrap_or_default()
    }

    pub fn info(&self, def: DefId) -> Rc<DefInfo> {
        let known = self.instances.borrow().slots[def.0 as usize].info.clone();
        known.unwrap_or_else(|| {
            let info = Rc::new(self.describe(def));
            self.instances.borrow_mut().slots[def.0 as usize].info = Some(info.clone());
            info
        })
    }

    /// A name that no other definition has, for printing terms.
    pub fn label(&self, def: DefId) -> Name {
        let name = self.info(def).name;
        let Instances { slots, labelled, .. } = &mut *self.instances.borrow_mut();
        *slots[def.0 as usize].label.get_or_insert_with(|| {
            let count = labelled.entry(name).or_default();
            *count += 1;
            if *count == 1 { name } else { Name::new(&format!("{name}#{count}")) }
        })
    }

    /// What a call of this function, or of this trait's method, runs.
    pub(super) fn function(&self, function: FnRef) -> DefId {
        let known = self.instances.borrow().functions.get(&function).copied();
        known.unwrap_or_else(|| {
            let def = self.find_function(function);
            self.instances.borrow_mut().functions.insert(function, def);
            def
        })
    }

    fn find_function(&self, function: FnRef) -> DefId {
        if self.is_constructor(function.item) {
            return self.intern(Key::Constructor(function));
        }
        if function.args.iter().any(|&ty| self.is_too_large(ty)) {
            return self.too_large(function, "its type arguments are too large");
        }
        let receiver = function.args.at(0);
        let dispatch = |ty| Dispatch { ty, usage: Usage::Method(function.item), args: function.args };
        match self.types.resolve(function) {
            Resolved::Item(found) => self.resolved_function(found),
            _ if self.focus.replaced.contains_key(&function.item) => self.library_function(function),
            Resolved::Builtin(_) => self.intern(Key::Builtin(function)),
            _ if self.is_library_supplied(receiver) => self.library_function(function),
            Resolved::Dyn(object) => self.intern(Key::Dispatcher(dispatch(object))),
            Resolved::Generic => self.intern(Key::Dispatcher(dispatch(receiver))),
            Resolved::Unknown(_) if self.trait_of(function.item).is_some() && self.is_undetermined(function) => {
                self.intern(Key::Dispatcher(dispatch(receiver)))
            }
            Resolved::Unknown(_) if self.is_library_business(function) => self.library_function(function),
            Resolved::Unknown(reason) => self.intern(Key::Unseen(function, reason)),
        }
    }

    /// Whether a type that chooses the impl could not be inferred.
    fn is_undetermined(&self, method: FnRef) -> bool {
        method.args.iter().take(self.types.generics(method.item).parent_count).any(|ty| ty.has_unknown())
    }

    /// Whether only a library can have written the impl, so that failing to find it hides nothing.
    fn is_library_business(&self, method: FnRef) -> bool {
        let of_library = |ty: &Ty| match ty.peel_refs().kind() {
            TyKind::Adt(item, _) => !self.is_read(item),
            _ => true,
        };
        let chosen_by = self.types.generics(method.item).parent_count;
        !self.is_read(method.item) && method.args.iter().take(chosen_by).all(of_library)
    }

    /// This very item, with no search for an impl.
    pub(super) fn resolved_function(&self, function: FnRef) -> DefId {
        if !matches!(self.treatment(function.item), Treatment::Read) {
            return self.library_function(function);
        }
        let instances = self.instances.borrow();
        if let Some(&def) = instances.ids.get(&Key::Function(function)) {
            return def;
        }
        let count = instances.by_item.get(&function.item).map_or(0, Vec::len);
        drop(instances);
        let mut is_affordable = count <= MAX_INSTANCES;
        if count >= FREE_INSTANCES
            && function.args.iter().any(|ty| ty.has_param())
            && function.args != self.types.identity(function.item)
        {
            let open = &mut self.instances.borrow_mut().open;
            *open += 1;
            is_affordable = *open <= MAX_OPEN_INSTANCES;
        }
        if !is_affordable {
            return self.too_large(function, "it has too many instances");
        }
        if count == 0 {
            self.items().parse_ahead(function.item);
        }
        self.note_instance(function);
        self.intern(Key::Function(function))
    }

    pub(super) fn library_function(&self, function: FnRef) -> DefId {
        self.intern(Key::Library(function, self.parameter_types(function)))
    }

    fn too_large(&self, function: FnRef, why: &str) -> DefId {
        let reason = Name::new(&format!("`{}` was not followed: {why}", self.types.function_name(function.item)));
        self.intern(Key::Unseen(FnRef { item: function.item, args: self.types.identity(function.item) }, reason))
    }

    pub(super) fn parameter_types(&self, function: FnRef) -> Tys {
        self.types.signature(function.item).params.map(|ty| self.types.instantiate(ty, function.args))
    }

    /// Whether the definition stands for an `async fn`, so that running it is awaiting a call of that.
    pub(super) fn runs_to_end(&self, def: DefId) -> bool {
        match self.key(def) {
            Key::Closure(..) | Key::Initializer(_) | Key::Force(_) | Key::Constructor(_) => false,
            key => key.item().is_some_and(|item| self.types.signature(item).is_async),
        }
    }

    pub(super) fn lowered(&self, def: DefId) -> Lowered {
        let key = self.key(def);
        let version = match key {
            Key::Dispatcher(dispatch) | Key::Open(dispatch) => self.candidates.version_for(dispatch.ty),
            _ => 0,
        };
        let known = self.instances.borrow().slots[def.0 as usize].lowered.clone();
        known.filter(|lowered| lowered.version == version).unwrap_or_else(|| {
            let (definition, notes) = deeper(|| self.lower(def, key));
            let notes = Notes { callees: callees(&definition), ..notes };
            let lowered = Lowered { definition: Arc::new(definition), notes: Rc::new(notes), version };
            self.instances.borrow_mut().slots[def.0 as usize].lowered = Some(lowered.clone());
            lowered
        })
    }

    fn lower(&self, def: DefId, key: Key) -> (Definition, Notes) {
        let read = match key {
            Key::Function(function) | Key::Initializer(function) => {
                self.types.body(function.item).map(|tree| body::lower_item(self, &tree, function.args, None))
            }
            Key::Library(function, _) => {
                let plan = self.plan(def);
                let model = plan.entry.model.as_ref().map(|text| self.types.model_body(function.item, text));
                model.map(|tree| body::lower_item(self, &tree, function.args, Some(&plan)))
            }
            Key::Closure(closure, args) => Some(body::lower_closure(self, closure, args)),
            _ => None,
        };
        read.unwrap_or_else(|| {
            let mut builder = Builder::new(self);
            let params: Vec<Name> = self.parameters(def).iter().map(|it| builder.fresh(it.name.as_str())).collect();
            let value = builder.synthesise(def, key, variables(&params));
            builder.finish(params, value)
        })
    }
}

impl Builder<'_> {
    /// The term of a definition that nobody wrote.
    fn synthesise(&mut self, def: DefId, key: Key, params: Vec<Expr>) -> Expr {
        let program = self.program;
        let first = params.first().cloned().unwrap_or(Expr::UNIT);
        match key {
            Key::Function(_) | Key::Closure(..) => {
                self.unknown(Name::new(&format!("`{}` has no body", program.info(def).name)), params)
            }
            Key::Initializer(_) => self.any(params),
            Key::Library(..) => self.follow_plan(&program.plan(def), params),
            Key::Builtin(method) => self.builtin_method(method, params),
            Key::Unseen(_, reason) => self.unknown(reason, params),
            Key::Future(function) => {
                let arguments = (0..program.arity(function)).map(|at| first.clone().field(Name::index(at))).collect();
                self.call(function, arguments, true)
            }
            Key::Constructor(FnRef { item, .. }) => {
                program.construct(item, (0..).map(Name::index).zip(params).collect())
            }
            Key::Force(item) => {
                self.force(item);
                Expr::UNIT
            }
            Key::Drop(ty) => {
                self.drop_glue(ty, first);
                Expr::UNIT
            }
            Key::Dispatcher(dispatch) => self.dispatcher(dispatch, params),
            Key::Open(dispatch) => self.open_call(dispatch, params),
            Key::Entry(function) => {
                let future = self.call(function, params, true);
                self.await_value(program.info(function).output, future)
            }
        }
    }
}

fn callees(definition: &Definition) -> Rc<[DefId]> {
    let mut found = indexmap::IndexSet::<DefId, rustc_hash::FxBuildHasher>::default();
    Node::Expr(&definition.body).walk(&mut |node, _| {
        if let Node::Comp(comp) = node
            && let CompKind::Run(call) = &comp.kind
        {
            let callee = if let Expr::Apply(callee, _) = call { &**callee } else { call };
            if let Expr::Def(def) = callee {
                found.insert(*def);
            }
        }
    });
    found.into_iter().collect()
}
