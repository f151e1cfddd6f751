//! What is known of each item, and of the places where items could not be read.

use super::CrateId;
use std::cell::Cell;
use std::rc::Rc;
use std::sync::Arc;
use sysm_calculus::Name;
use sysm_syntax::{Loc, ast};

pub use sysm_calculus::frontend::ItemId;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum ItemKind {
    /// Also the root of a crate.
    Module,
    Function,
    Struct,
    Union,
    Enum,
    Variant,
    Trait,
    Impl,
    /// Also an associated or a foreign type.
    TypeAlias,
    Const,
    Static,
    Macro,
    /// `u8`, `str` and the like.
    Primitive,
}

#[derive(Debug)]
pub struct Item {
    pub kind: ItemKind,
    /// Empty for an impl.
    pub name: Name,
    pub krate: CrateId,
    /// The module, trait, impl or enum that holds it, or the function, constant or static in whose body it stands.
    pub parent: Option<ItemId>,
    /// The whole item. Nowhere, for std's.
    pub loc: Loc,
    /// Whether a derive made this impl, or the impl that holds this.
    pub is_derived: bool,
    /// None for a crate's root, a variant, a primitive and a modelled macro.
    pub syntax: Option<ast::Item>,
    pub(super) visibility: Visibility,
    pub(super) scope: Scope,
    /// What a module, trait, impl or enum declares, once that has been asked for.
    pub(super) table: Cell<Option<TableId>>,
}

/// A place from which names are looked up: a module or a block, and the `macro_rules!` written before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Scope {
    pub(super) table: TableId,
    /// The latest `macro_rules!`, whose own scope leads to the one before.
    pub(super) macros: Option<ItemId>,
}

/// The names that one module or block declares.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct TableId(pub u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Visibility {
    Public,
    /// In this module and those below it.
    Within(ItemId),
}

/// The innermost module around all who must see a name; none if they are in different crates.
pub(super) type VisibleFrom = Option<ItemId>;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Namespace {
    Type,
    Value,
    Macro,
}

/// The outermost constructor of an impl's `Self` type, with aliases followed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, strum_macros::IntoStaticStr)]
#[strum(serialize_all = "lowercase")]
pub enum TypeHead {
    /// A struct, enum, union, foreign type or primitive, or `dyn` of this trait.
    Item(ItemId),
    #[strum(serialize = "reference")]
    Ref,
    #[strum(serialize = "pointer")]
    Ptr,
    Slice,
    Array,
    Tuple,
    #[strum(serialize = "fn")]
    FnPtr,
    Never,
    /// A type parameter, or a type that is not known from names alone.
    #[strum(serialize = "_")]
    Any,
    /// A type whose name leads nowhere, such as one that a procedural macro defines.
    #[strum(serialize = "unknown")]
    Unresolved,
}

/// Source that could not be read, and that may define anything.
#[derive(Clone, Debug)]
pub struct Hole {
    pub kind: HoleKind,
    /// The module, trait, impl or function that it stands in; for a derive, the type.
    pub within: ItemId,
    pub loc: Loc,
    pub reason: Arc<str>,
}

#[derive(Clone, Debug)]
pub enum HoleKind {
    /// A syntax error, or a file that is missing or may not be read.
    Unreadable,
    /// A call of a macro that is procedural, was not found or failed.
    Macro(ast::MacroCall),
    /// A derive that has no model, by the last segment of its path.
    Derive(Name),
}

/// Why a path leads nowhere.
#[derive(Clone, Debug, thiserror::Error)]
#[error("cannot resolve `{name}`{}", hole.as_ref().map(|hole| format!(": {}", hole.reason)).unwrap_or_default())]
pub struct Unresolved {
    /// The segment that was not found.
    pub name: Name,
    /// Unread source that may define it.
    pub hole: Option<Rc<Hole>>,
}

impl ItemKind {
    pub fn is_adt(self) -> bool {
        matches!(self, ItemKind::Struct | ItemKind::Union | ItemKind::Enum)
    }
}

impl Scope {
    /// That of what nothing encloses: the roots of crates, primitives and built-in macros.
    pub(super) const OUTSIDE: Scope = Scope { table: TableId(0), macros: None };
}

impl Item {
    /// A public item that has no syntax.
    pub(super) fn bare(kind: ItemKind, name: Name, krate: CrateId) -> Item {
        Item {
            kind,
            name,
            krate,
            parent: None,
            loc: Loc::NOWHERE,
            is_derived: false,
            syntax: None,
            visibility: Visibility::Public,
            scope: Scope::OUTSIDE,
            table: Cell::new(None),
        }
    }

    /// Where the names in its signature and body are looked up.
    pub fn scope(&self) -> Scope {
        self.scope
    }

    pub fn attrs(&self) -> &[ast::Attr] {
        self.syntax.as_ref().map_or(&[], |syntax| &syntax.attrs)
    }

    /// What kind of item its syntax is, with the parts of that.
    pub(crate) fn ast(&self) -> Option<&ast::ItemKind> {
        Some(&self.syntax.as_ref()?.kind)
    }

    pub fn function(&self) -> Option<&ast::Function> {
        match self.ast()? {
            ast::ItemKind::Fn(function) => Some(function),
            _ => None,
        }
    }

    pub(crate) fn generics(&self) -> Option<&ast::Generics> {
        Some(match self.ast()? {
            ast::ItemKind::Fn(function) => &function.sig.get().ok()?.generics,
            ast::ItemKind::Struct(record) | ast::ItemKind::Union(record) => &record.get().ok()?.generics,
            ast::ItemKind::Enum(choice) => &choice.get().ok()?.generics,
            ast::ItemKind::Trait(declared) => &declared.header.get().ok()?.generics,
            ast::ItemKind::Impl(declared) => &declared.header.get().ok()?.generics,
            ast::ItemKind::TypeAlias(alias) => &alias.get().ok()?.generics,
            _ => return None,
        })
    }

    pub(crate) fn signature(&self) -> Option<&ast::Signature> {
        self.function()?.sig.get().ok()
    }

    /// The place of its name, or else of the whole item.
    pub fn name_loc(&self) -> Loc {
        self.syntax.as_ref().and_then(|syntax| syntax.ident).map_or(self.loc, |ident| ident.loc)
    }
}
