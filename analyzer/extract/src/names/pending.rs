//! Signatures whose bodies are being written.

use super::*;
use crate::syntax::{Dialect, Sources, ast};
use crate::workspace::Workspace;
use std::rc::Rc;
use sysm_calculus::Name;

/// Every item of a workspace, its dependencies and std, read on demand.
pub struct Items {}

/// Where a path leads. It stops at a type or trait: the segments from `used` on name what is associated with it.
/// `Enum::Variant` leads to the variant.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PathTarget {
    pub item: ItemId,
    pub used: usize,
}

/// A block with its items declared and its statement macros expanded.
pub struct OpenBlock<'a> {
    /// `Let` and `Expr` only, each with the scope of its names. A macro that failed is an `ExprKind::Broken`.
    pub stmts: Vec<(&'a ast::Stmt, Scope)>,
}

/// The outermost constructor of an impl's `Self` type, with aliases followed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum TypeHead {
    /// A struct, enum, union, foreign type or primitive, or `dyn` of this trait.
    Item(ItemId),
    Ref,
    Ptr,
    Slice,
    Array,
    Tuple,
    FnPtr,
    Never,
    /// A type parameter, or a type that is not known from names alone.
    Any,
}

/// What a path pattern can name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Named {
    Item(ItemId),
    /// A field of this struct, union or variant.
    Field(ItemId, Name),
}

impl std::ops::Index<ItemId> for Items {
    type Output = Item;
    fn index(&self, id: ItemId) -> &Item { todo!() }
}

impl Items {
    pub fn new(workspace: Workspace) -> Items { todo!() }
    /// For tests: see [`Workspace::from_text`].
    pub fn from_text(text: &str) -> Items { Items::new(Workspace::from_text(text)) }
    pub fn workspace(&self) -> &Workspace { todo!() }
    pub fn sources(&self) -> &Sources { todo!() }
    pub fn dialect(&self, krate: CrateId) -> &Dialect { todo!() }
    pub fn root(&self, krate: CrateId) -> ItemId { todo!() }
    /// The crates of which something has been read so far.
    pub fn opened_crates(&self) -> Vec<CrateId> { todo!() }

    /// What a module, trait, impl or enum declares, in source order, with macros expanded.
    pub fn children(&self, item: ItemId) -> Rc<[ItemId]> { todo!() }
    /// The member of a trait or impl, or the variant of an enum.
    pub fn member(&self, container: ItemId, name: Name, namespace: Namespace) -> Option<ItemId> { todo!() }
    /// The item and all below it: through modules, traits, impls, enums and bodies. Derived impls are left out.
    pub fn descendants(&self, item: ItemId) -> Vec<ItemId> { todo!() }
    /// The item, its parent, and so on up to the crate's root.
    pub fn ancestors(&self, item: ItemId) -> impl Iterator<Item = ItemId> { std::iter::successors(Some(item), |&it| self[it].parent) }
    /// The scope inside a module.
    pub fn scope_in(&self, module: ItemId) -> Scope { todo!() }
    /// The module that a scope is, or is in.
    pub fn module_of(&self, scope: Scope) -> ItemId { todo!() }
    pub fn variant(&self, variant: ItemId) -> Option<&ast::Variant> { todo!() }
    /// Of a struct, union or variant.
    pub fn fields(&self, item: ItemId) -> Option<&ast::Fields> { todo!() }
    /// The defining path: `krate::module::function`, `krate::module::Type::method`, `krate::module::Trait::method`.
    pub fn path(&self, item: ItemId) -> String { todo!() }

    /// Whether it has no `pub` of any kind. The members of traits and of trait impls, and variants, are not private.
    pub fn is_private(&self, item: ItemId) -> bool { todo!() }
    pub fn is_visible(&self, item: ItemId, from: Scope) -> bool { todo!() }
    pub fn is_field_visible(&self, owner: ItemId, field: &ast::Field, from: Scope) -> bool { todo!() }

    /// `namespace` is that of the last segment. Locals, type parameters and `Self` are the caller's to try first.
    pub fn resolve(&self, scope: Scope, path: &ast::Path, namespace: Namespace) -> Result<PathTarget, Unresolved> { todo!() }
    /// One bare name, as in a pattern.
    pub fn resolve_name(&self, scope: Scope, name: Name, namespace: Namespace) -> Option<ItemId> { todo!() }
    /// The item at a path such as `core::ops::Deref` or `core::ops::Deref::deref`; types come before values.
    pub fn std_item(&self, path: &str) -> Option<ItemId> { todo!() }
    pub fn primitive(&self, name: Name) -> Option<ItemId> { todo!() }
    /// The traits in scope, the prelude's too, that have a function or constant of this name.
    /// The trait of the enclosing impl or trait is the caller's to add.
    pub fn traits_with(&self, scope: Scope, member: Name) -> Rc<[ItemId]> { todo!() }

    /// `owner` is the function, constant or static whose body holds the block.
    ///
    /// This and the `expand_*` functions know syntax by its address, so that its items are declared only once:
    /// it must come from `Lazy::get` or from one of them, or otherwise be kept alive.
    pub fn open_block<'a>(&'a self, owner: ItemId, scope: Scope, block: &'a ast::Block) -> OpenBlock<'a> { todo!() }
    /// A macro that failed is `Broken`. The result may be a macro call again.
    pub fn expand_expr(&self, scope: Scope, call: &ast::MacroCall) -> &ast::Expr { todo!() }
    pub fn expand_type(&self, scope: Scope, call: &ast::MacroCall) -> &ast::Type { todo!() }
    pub fn expand_pat(&self, scope: Scope, call: &ast::MacroCall) -> &ast::Pat { todo!() }

    pub fn impl_header(&self, item: ItemId) -> Option<&ast::ImplHeader> { todo!() }
    /// The trait that an impl is of; none if it is inherent or the trait cannot be resolved.
    pub fn impl_trait(&self, item: ItemId) -> Option<ItemId> { todo!() }
    pub fn impl_head(&self, item: ItemId) -> TypeHead { todo!() }
    pub fn inherent_impls(&self, head: TypeHead) -> Vec<ItemId> { todo!() }
    /// The impls of a trait in one crate that are for this head or for `Any`; with the head `Any`, all of them.
    /// Derived ones are included, negative ones are not. `core`, `alloc` and `std` count as one crate.
    /// An impl can only be in the crate of its trait or of a type among its arguments.
    pub fn trait_impls(&self, krate: CrateId, of_trait: ItemId, head: TypeHead) -> Vec<ItemId> { todo!() }
    /// The impls, inherent or not, for a type or `dyn` trait, in its own crate and in the workspace.
    pub fn impls_on(&self, item: ItemId) -> Vec<ItemId> { todo!() }

    /// What could not be read in an item or below it. For a crate's root this reads the whole crate.
    pub fn holes(&self, item: ItemId) -> Vec<Rc<Hole>> { todo!() }
    /// What could not be read directly in a module, trait or impl; for a type, its derives that have no model.
    pub fn own_holes(&self, item: ItemId) -> Vec<Rc<Hole>> { todo!() }

    /// What `krate::a::b*::**::c` names, by defining paths and re-exports, whatever the visibility. After a type come
    /// its fields, variants and the members of its impls; after a function, the items in its body.
    pub fn find(&self, pattern: &str) -> Vec<Named> { todo!() }
    /// The same within one crate, whose name the pattern leaves out.
    pub fn find_in(&self, krate: CrateId, pattern: &str) -> Vec<Named> { todo!() }
    /// Up to three paths that are close to a pattern which names nothing.
    pub fn nearest(&self, pattern: &str) -> Vec<String> { todo!() }
}
