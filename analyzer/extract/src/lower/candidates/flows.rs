//! Which coercions can have made a trait object or function pointer, where the workspace shows them all.
//!
//! ```ignore
//! static GUEST: [fn(); 2] = [idle, fence];
//! GUEST[number]();   // `idle` or `fence`, whatever else has this type
//! ```
//!
//! The answer is what a search backwards along the flows of values finds. It gives up where a value may come from code
//! that is not followed: a caller of a `pub` function, a trait's method, a dependency, or source that was not read.

use super::edges::{self, Edges};
use super::{Coerced, Origins, may_equal};
use crate::lower::facts::ItemFacts;
use crate::lower::repr::Representation;
use crate::query::{ItemsExt, TypesExt, is_code, is_open, search};
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};
use std::cell::RefCell;
use std::rc::Rc;
use sysm_calculus::Name;
use sysm_semantics::Memo;
use sysm_semantics::names::{ItemId, ItemKind, Named};
use sysm_semantics::types::tree::{ExprId, FnRef, LocalId};
use sysm_semantics::types::{Mutability, Ty, TyKind, Types};
use sysm_syntax::ast::{Attr, AttrArgs, Visibility};

/// How many nodes a search visits.
const MAX_NODES: usize = 500;

/// std's types through which nothing can be written that another value holds, unless their arguments allow it.
pub(super) const OWNERS: &[&str] =
    &["Option", "Result", "Box", "Rc", "Arc", "Pin", "Vec", "VecDeque", "HashMap", "BTreeMap", "Iter"];

/// The attributes and derives that give no other code a way to an item.
const INERT: &[&str] = &[
    "doc",
    "allow",
    "expect",
    "warn",
    "deny",
    "forbid",
    "cfg",
    "inline",
    "cold",
    "must_use",
    "non_exhaustive",
    "path",
    "Debug",
    "Clone",
    "Copy",
    "Default",
    "PartialEq",
    "Eq",
    "Hash",
];

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Node {
    /// All code that is not followed.
    Anywhere,
    Made(Coerced),
    Expr(ItemId, ExprId),
    Local(ItemId, LocalId),
    Param(ItemId, usize),
    /// A static, a constant, or the result of a function.
    Item(ItemId),
    Field(ItemId, Name),
    /// What std gets from impls that a body hands it, though no expression has its type.
    Unnamed(ItemId),
}

impl Node {
    fn item(self) -> Option<ItemId> {
        match self {
            Node::Anywhere | Node::Made(_) | Node::Unnamed(_) => None,
            Node::Expr(item, _)
            | Node::Local(item, _)
            | Node::Param(item, _)
            | Node::Item(item)
            | Node::Field(item, _) => Some(item),
        }
    }
}

/// A flow into a node.
#[derive(Clone, Copy)]
pub(super) struct Edge {
    pub from: Node,
    pub ty: Ty,
    /// Whether the value went the other way, so that only what is written through it comes back.
    pub is_back: bool,
}

/// What stands for a field of one of the workspace's types. Either is sound, and each tells apart what the other merges.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Fields {
    /// The value that has the field.
    ByValue,
    /// One node for that field of all values.
    ByName,
}

pub(super) struct Flows {
    pub types: Rc<Types>,
    pub facts: Rc<ItemFacts>,
    pub repr: Rc<Representation>,
    pub edges: RefCell<FxHashMap<(Fields, Node), Vec<Edge>>>,
    /// Whether each body, or all in each module, could be read in full.
    added: Memo<(Fields, ItemId), bool>,
    /// The answers of [`Search::carries`].
    carries: Memo<(Fields, Ty, Ty), (bool, bool)>,
}

/// One search for objects of one type.
#[derive(Clone, Copy)]
struct Search<'s> {
    flows: &'s Flows,
    fields: Fields,
    object: Ty,
    /// Whether it starts in untrusted source. Trusted code must expect more of that than what is written.
    is_untrusted: bool,
}

impl Flows {
    pub fn new(facts: &Rc<ItemFacts>, repr: &Rc<Representation>) -> Flows {
        let (edges, added, carries) = Default::default();
        Flows { types: facts.types.clone(), facts: facts.clone(), repr: repr.clone(), edges, added, carries }
    }

    /// All that the `object`s in the value of an expression can have been made of; with none, those of the whole body.
    pub fn origins(&self, body: ItemId, value: Option<ExprId>, object: Ty) -> Option<Origins> {
        let is_made_by_std =
            matches!(object.kind(), TyKind::Dyn(Some(it)) if self.types.items.is_std(it.item, &["Any", "Error"]));
        if !self.facts.is_own(body) || object.has_unknown() || is_made_by_std {
            return None;
        }
        let is_untrusted = self.facts.focus.untrusted_items.contains(&body);
        let search = |fields| Search { flows: self, fields, object, is_untrusted }.from(body, value);
        let found = match search(Fields::ByValue) {
            Some(found) if found.sources.len() == 1 || value.is_none() || !found.suppliers.is_empty() => found,
            Some(mut found) => {
                if let Some(other) = search(Fields::ByName).filter(|other| other.suppliers.is_empty()) {
                    found.sources.retain(|source| other.sources.contains(source));
                }
                found
            }
            None => value.and_then(|_| search(Fields::ByName))?,
        };
        Some(found).filter(|found| *found != Origins::default())
    }
}

impl Search<'_> {
    fn from(self, body: ItemId, value: Option<ExprId>) -> Option<Origins> {
        let tree = self.flows.types.body(body).filter(|_| self.add_body(body))?;
        let node = |value| Edges::new(self.flows, self.fields, &tree).node(value);
        let mut nodes = IndexSet::<_, FxBuildHasher>::from_iter(value.map(node));
        if value.is_none() {
            let values = (0..).map(ExprId).zip(&tree.exprs).map(|(id, expr)| (node(id), expr.ty));
            let params = tree.params.iter().enumerate().map(|(at, pat)| (Node::Param(body, at), pat.ty));
            let locals = (0..).zip(&tree.locals).map(|(at, local)| (Node::Local(body, LocalId(at)), local.ty));
            nodes.extend(values.chain(params).chain(locals).filter(|it| self.carries(it.1).0).map(|it| it.0));
            nodes.insert(Node::Unnamed(body));
        }
        let (mut found, mut followed) = (Origins::default(), FxHashSet::default());
        // What needs no more bodies goes first, since most searches give up.
        let cost = |node: &&Node| !matches!(node, Node::Expr(..) | Node::Local(..) | Node::Made(_));
        while let Some(&node) = nodes.iter().filter(|node| !followed.contains(*node)).min_by_key(cost) {
            followed.insert(node);
            let is_supplied = matches!(node, Node::Param(function, at) if self.is_callback(function, at));
            match node {
                Node::Param(function, _) if is_supplied => found.suppliers.push(function),
                Node::Made(source) => found.sources.push(source),
                _ => {}
            }
            self.add_writers(node, is_supplied)?;
            for edge in self.flows.edges.borrow().get(&(self.fields, node)).into_iter().flatten() {
                // What untrusted source passes is what any adversary may.
                if is_supplied
                    && edge.from.item().is_some_and(|it| self.flows.facts.focus.untrusted_items.contains(&it))
                {
                    continue;
                }
                let (holds, is_writable) = self.carries(edge.ty);
                let is_made = matches!(edge.from, Node::Made(_));
                if is_made && may_equal(edge.ty, self.object) || !is_made && holds && (is_writable || !edge.is_back) {
                    (edge.from != Node::Anywhere && nodes.len() < MAX_NODES).then_some(())?;
                    nodes.insert(edge.from);
                }
            }
        }
        Some(found)
    }

    /// Whether the parameter is the very callback, of an interface function that not every adversary can call.
    fn is_callback(self, function: ItemId, at: usize) -> bool {
        let Flows { types, facts, repr, .. } = self.flows;
        let is_itself = |ty| repr.innermost(ty) == self.object && !self.carries(ty).1;
        facts.focus.callers_differ.contains(&function)
            && is_itself(types.signature(function).params.at(at))
            && types.callable(self.object).is_some()
            && !self.is_untrusted
    }

    /// Adds each body that can put a value in the node, unless other code can too.
    fn add_writers(self, node: Node, is_supplied: bool) -> Option<()> {
        let Flows { types, facts, .. } = self.flows;
        let items = &types.items;
        let (item, is_shared) = match node {
            Node::Anywhere => return None,
            Node::Made(source) => return (!source.ty.has_param() && !source.ty.has_opaque()).then_some(()),
            Node::Expr(item, _) | Node::Local(item, _) | Node::Unnamed(item) => (item, false),
            Node::Param(item, _) | Node::Field(item, _) => (item, true),
            Node::Item(item) if items.is(item, ItemKind::Function) => {
                (item, self.carries(types.signature(item).output).1)
            }
            Node::Item(item) => (item, items.is_mutable_static(item) || self.carries(types.type_of(item)).1),
        };
        let is_untrusted = facts.focus.untrusted_items.contains(&item);
        (self.is_untrusted || !is_untrusted).then_some(())?;
        let (named, visibility) = match node {
            Node::Field(_, name) => {
                // A derive may fill it by an impl for the workspace's own object.
                let is_own = matches!(self.object.kind(), TyKind::Dyn(Some(of)) if facts.is_own(of.item));
                let is_derived = is_own && items[item].attrs().iter().any(|attr| attr.path.is("derive"));
                let field = items.fields(item)?.list.iter().find(|field| field.ident.name == name)?;
                (Named::Field(item, name), Some(&field.vis).filter(|_| !is_derived)?)
            }
            _ => (Named::Item(item), &items[item].syntax.as_ref().filter(|_| self.add_body(item))?.vis),
        };
        if !is_shared {
            return Some(());
        }
        if is_supplied {
            let mut crates = items.workspace().crates().filter(|&krate| facts.is_own_crate(krate));
            return (!self.flows.is_member_of_trait(item) && crates.all(|it| self.add_module(items.root(it))))
                .then_some(());
        }
        let scope = match visibility {
            Visibility::Private => items.ancestors(item).find(|&it| items.is(it, ItemKind::Module))?,
            Visibility::Restricted(_) => items.root(items[item].krate),
            Visibility::Public => return None,
        };
        let mut enclosing = items.ancestors(item).filter(|&it| items[it].parent.is_some());
        let is_closed = !facts.focus.exposed.contains(&named)
            && !self.flows.is_member_of_trait(item)
            && enclosing.all(|it| items[it].attrs().iter().all(is_inert));
        (is_closed && self.add_module(scope)).then_some(())
    }

    fn add_module(self, module: ItemId) -> bool {
        let items = &self.flows.types.items;
        self.flows.added.get_or((self.fields, module), || {
            let mut bodies = items.descendants(module).into_iter().filter(|&it| items.has_body(it));
            items.holes(module).is_empty() && bodies.all(|body| self.add_body(body))
        })
    }

    fn add_body(self, item: ItemId) -> bool {
        let Flows { types, added, .. } = self.flows;
        added
            .get_or((self.fields, item), || types.body(item).is_some_and(|it| edges::add(self.flows, self.fields, &it)))
    }

    /// Whether a value of this type can hold the object, and whether its holder can put one where another sees it.
    fn carries(self, ty: Ty) -> (bool, bool) {
        let Flows { types, facts, carries, .. } = self.flows;
        let parts = |ty: Ty, next: &mut Vec<Ty>| {
            ty.kind().for_each_child(|child| next.push(child));
            match ty.kind() {
                TyKind::Adt(item, args) if self.fields == Fields::ByValue && facts.is_own(item) => {
                    next.extend(types.field_types(item, args));
                }
                TyKind::FnDef(item, args) => {
                    next.extend(types.parameter_types(FnRef { item, args }).iter());
                    next.push(types.output_type(FnRef { item, args }));
                }
                _ => {}
            }
        };
        let holds = |ty| {
            search(ty, |part, next| {
                parts(part, next);
                is_open(part) || is_code(part) && may_equal(part, self.object)
            })
        };
        let is_writable = |part: Ty, next: &mut Vec<Ty>| {
            let first = next.len();
            parts(part, next);
            let lets_write = match part.kind() {
                TyKind::Ref(Mutability::Mut, to) => !matches!(to.kind(), TyKind::Dyn(_)),
                TyKind::Adt(item, _) => !facts.is_own(item) && !types.items.is_std(item, OWNERS),
                kind => is_code(part) || matches!(kind, TyKind::Ptr(..)),
            };
            is_open(part) || lets_write && next[first..].iter().any(|&inner| holds(inner))
        };
        carries.get_or((self.fields, ty, self.object), || (holds(ty), search(ty, is_writable)))
    }
}

impl Flows {
    /// Whether it is declared in a trait or implements one, so that code can use it without naming it.
    pub fn is_member_of_trait(&self, item: ItemId) -> bool {
        let items = &self.types.items;
        items[item].parent.is_some_and(|parent| match items[parent].kind {
            ItemKind::Impl => {
                self.types.impl_header(parent).trait_ref.is_some() || self.facts.declaration_of(item).is_some()
            }
            kind => kind == ItemKind::Trait,
        })
    }
}

fn is_inert(attr: &Attr) -> bool {
    let is_listed = |name: Name| INERT.contains(&name.as_str());
    match &attr.args {
        AttrArgs::List(names) if attr.path.is("derive") => names.iter().filter_map(|it| it.name()).all(is_listed),
        _ => attr.path.last_name().is_some_and(is_listed),
    }
}
