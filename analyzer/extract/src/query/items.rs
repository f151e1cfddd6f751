//! Questions about items: whose they are, and what their declarations say.

use sysm_calculus::Name;
use sysm_semantics::names::{CrateId, ItemId, ItemKind, Items, Named, TypeHead};
use sysm_syntax::ast;
use sysm_workspace::CrateKind;

pub trait ItemsExt {
    fn in_workspace(&self, item: ItemId) -> bool;
    /// Whether the item is std's own of one of these names. One that only shares the name is not.
    fn is_std(&self, item: ItemId, names: &[&str]) -> bool;
    /// Whether the item is `core`'s or `alloc`'s.
    fn in_core(&self, item: ItemId) -> bool;
    fn is(&self, item: ItemId, kind: ItemKind) -> bool;
    /// Whether it is a function, a constant or a static.
    fn is_body_owner(&self, item: ItemId) -> bool;
    /// Whether it is one of those, and has a body or a value.
    fn has_body(&self, item: ItemId) -> bool;
    fn is_mutable_static(&self, item: ItemId) -> bool;
    fn is_public_field(&self, owner: ItemId, name: Name) -> bool;
    /// The enum of a variant. A struct or union is its own.
    fn adt_of(&self, variant: ItemId) -> ItemId;
    /// The functions directly in a trait or an impl.
    fn methods(&self, container: ItemId) -> Vec<ItemId>;
    /// What an impl has for a trait's method, unless it leaves it to the default.
    fn override_in(&self, implementation: ItemId, method: ItemId) -> Option<ItemId>;
    /// The impls of a trait in the workspace, and in the trait's own crate unless that is std.
    fn nearby_impls(&self, of_trait: ItemId) -> Vec<ItemId>;
    /// What those impls have for a trait's method.
    fn overrides(&self, method: ItemId) -> Vec<ItemId>;
    /// A parameter that is a pattern has none.
    fn parameter_names(&self, function: ItemId) -> Vec<Option<Name>>;
    /// The last two segments of its path: `Linker::define`.
    fn short_path(&self, item: ItemId) -> String;
    /// Every item of the workspace's libraries and binaries.
    fn workspace_items(&self) -> Vec<ItemId>;
}

impl ItemsExt for Items {
    fn in_workspace(&self, item: ItemId) -> bool {
        self.workspace().is_member(self[item].krate)
    }

    fn is_std(&self, item: ItemId, names: &[&str]) -> bool {
        self[item].krate.is_std() && names.contains(&self[item].name.as_str())
    }

    fn in_core(&self, item: ItemId) -> bool {
        matches!(self[item].krate, CrateId::CORE | CrateId::ALLOC)
    }

    fn is(&self, item: ItemId, kind: ItemKind) -> bool {
        self[item].kind == kind
    }

    fn is_body_owner(&self, item: ItemId) -> bool {
        matches!(self[item].kind, ItemKind::Function | ItemKind::Const | ItemKind::Static)
    }

    fn has_body(&self, item: ItemId) -> bool {
        match self[item].syntax.as_ref().map(|syntax| &syntax.kind) {
            Some(ast::ItemKind::Fn(function)) => function.body.is_some(),
            Some(ast::ItemKind::Const(constant)) => constant.value.is_some(),
            Some(ast::ItemKind::Static(declared)) => declared.value.is_some(),
            _ => false,
        }
    }

    fn is_mutable_static(&self, item: ItemId) -> bool {
        self[item].syntax.as_ref().is_some_and(|it| matches!(&it.kind, ast::ItemKind::Static(it) if it.is_mut))
    }

    fn is_public_field(&self, owner: ItemId, name: Name) -> bool {
        let field = self.fields(owner).and_then(|all| all.list.iter().find(|it| it.ident.name == name));
        field.is_none_or(|field| matches!(field.vis, ast::Visibility::Public))
    }

    fn adt_of(&self, variant: ItemId) -> ItemId {
        self[variant].parent.filter(|_| self.is(variant, ItemKind::Variant)).unwrap_or(variant)
    }

    fn methods(&self, container: ItemId) -> Vec<ItemId> {
        self.children(container).iter().copied().filter(|&it| self.is(it, ItemKind::Function)).collect()
    }

    fn override_in(&self, implementation: ItemId, method: ItemId) -> Option<ItemId> {
        let is_it = |&it: &ItemId| self[it].name == self[method].name && self[it].kind == self[method].kind;
        self.children(implementation).iter().copied().find(is_it)
    }

    fn nearby_impls(&self, of_trait: ItemId) -> Vec<ItemId> {
        let (workspace, home) = (self.workspace(), self[of_trait].krate);
        let crates = workspace.crates().filter(|&id| workspace.is_member(id) || id == home && !id.is_std());
        crates.flat_map(|id| self.impls().of_trait(id, of_trait, TypeHead::Any)).collect()
    }

    fn overrides(&self, method: ItemId) -> Vec<ItemId> {
        let owner =
            self[method].parent.filter(|&it| self.is(it, ItemKind::Trait) && self.is(method, ItemKind::Function));
        owner.into_iter().flat_map(|it| self.nearby_impls(it)).filter_map(|it| self.override_in(it, method)).collect()
    }

    fn parameter_names(&self, function: ItemId) -> Vec<Option<Name>> {
        let signature = self[function].function().and_then(|it| it.sig.get().ok());
        let name = |param: &ast::Param| match &param.pat.kind {
            ast::PatKind::Ident { ident, .. } => Some(ident.name),
            _ => None,
        };
        signature.map(|it| it.params.iter().map(name).collect()).unwrap_or_default()
    }

    fn short_path(&self, item: ItemId) -> String {
        let path = self.path(item);
        path.rmatch_indices("::").nth(1).map_or(&*path, |(at, _)| &path[at + 2..]).to_owned()
    }

    fn workspace_items(&self) -> Vec<ItemId> {
        let workspace = self.workspace();
        let is_wanted = |&id: &CrateId| workspace.is_member(id) && workspace.krate(id).kind != CrateKind::ProcMacro;
        workspace.crates().filter(is_wanted).flat_map(|id| self.descendants(self.root(id))).collect()
    }
}

/// Leaves out the fields.
pub fn only_items(named: impl IntoIterator<Item = Named>) -> impl Iterator<Item = ItemId> {
    named.into_iter().filter_map(|it| if let Named::Item(item) = it { Some(item) } else { None })
}
