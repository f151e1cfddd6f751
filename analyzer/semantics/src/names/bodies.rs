//! The items inside bodies.
//!
//! ```ignore
//! const _: () = { impl Plugin for Host {} };                   // an impl counts wherever it stands
//! ```

use super::blocks::{BodySyntax, Expander, Expansions, Parser, cached};
use super::item::TableId;
use super::multimap::MultiMap;
use super::{Component, CrateId, HoleKind, ItemId, ItemKind, Namespace, Scope, walk};
use crate::Memo;
use std::rc::Rc;
use sysm_calculus::Name;
use sysm_syntax::{Delimiter, Lazy, Macro, SyntaxError, Token, TokenKind, Tokens, ast, parse};

/// Finds the items and expands the macro calls inside bodies.
pub type Bodies<'a> = Component<'a, BodiesState>;

#[derive(Default)]
pub struct BodiesState {
    /// The bodies that have been parsed and not typed yet.
    open: Memo<ItemId, Rc<BodySyntax>>,
    types: Expansions<ast::Type>,
    /// The tables of the blocks in each body that declare anything.
    tables: MultiMap<ItemId, TableId>,
    /// The bodies of which every block has been opened.
    walked: Memo<ItemId, ()>,
    /// Items whose bodies have not been searched for impls.
    unsearched: MultiMap<CrateId, ItemId>,
}

impl<'a> Bodies<'a> {
    /// The syntax of a body, which stays the same until it is [closed](Self::close).
    pub fn syntax(&self, owner: ItemId) -> Rc<BodySyntax> {
        self.state.open.get_or(owner, || {
            let written = self[owner].function().and_then(|function| function.body.as_ref());
            Rc::new(BodySyntax::new(written.map(Lazy::take)))
        })
    }

    /// Frees the syntax of a body that has been walked and typed.
    pub fn close(&self, owner: ItemId) {
        self.state.open.remove(owner);
    }

    pub fn expander(&self, syntax: &'a BodySyntax) -> Expander<'a> {
        Component { items: self.items, state: syntax }
    }

    pub(super) fn add_block_table(&self, owner: ItemId, table: TableId) {
        self.state.tables.push(owner, table);
    }

    pub fn expand_type(&self, owner: ItemId, scope: Scope, call: &ast::MacroCall) -> &'a ast::Type {
        let broken = |error| ast::Type { kind: ast::TypeKind::Broken(error), loc: call.loc };
        cached(&self.state.types, scope, call, || {
            self.parse_expansion((owner, true), scope, call, parse::ty).unwrap_or_else(broken)
        })
    }

    pub(super) fn parse_expansion<T>(
        &self,
        (owner, is_type): (ItemId, bool),
        scope: Scope,
        call: &ast::MacroCall,
        parse: Parser<T>,
    ) -> Result<T, SyntaxError> {
        let (krate, work) = (self.crate_of(scope), self.accounts().of(owner, is_type));
        let tokens =
            self.macros().expand(scope, call, &work).inspect_err(|_| self.accounts().note_failure(krate, &work))?;
        parse(&tokens, self.files.dialect(krate))
    }

    pub(super) fn block_tables(&self, owner: ItemId) -> Vec<TableId> {
        self.state.tables.get(owner)
    }

    /// Notes a new item whose body may hold impls.
    pub(super) fn add(&self, item: ItemId) {
        self.state.unsearched.push(self[item].krate, item);
    }

    /// Reads a crate far enough to know all its impls, which may stand in bodies too.
    pub(super) fn read_crate(&self, krate: CrateId) {
        self.fixpoint(|| self.collector().read_modules(krate));
        for batch in self.state.unsearched.drain(krate) {
            let keyword = TokenKind::Ident(Name::new("impl"));
            let has_impl = |tokens: &[Token]| tokens.iter().any(|token| token.kind == keyword);
            for item in batch {
                // What a dependency's macros make inside a body is found when that body is read.
                // `const _` is there only to hold items.
                let expands = self.workspace.is_member(krate) || self[item].name == "_";
                if self.body_tokens(item).is_some_and(|it| has_impl(it) || expands && self.may_call_own_macro(item, it))
                {
                    self.open_inside(item);
                }
            }
            self.fixpoint(|| self.collector().read_modules(krate));
        }
    }

    /// Declares all that stands directly in an item.
    pub(crate) fn open_inside(&self, item: ItemId) {
        match self[item].kind {
            ItemKind::Module | ItemKind::Trait | ItemKind::Impl | ItemKind::Enum => drop(self.complete_table(item)),
            ItemKind::Function | ItemKind::Const | ItemKind::Static => self.state.walked.get_or(item, || {
                if self.may_declare_items(item) {
                    walk::open_blocks(self, item);
                }
            }),
            _ => {}
        }
    }

    /// Whether the body of a function, constant or static may declare anything.
    pub fn may_declare_items(&self, item: ItemId) -> bool {
        self.body_tokens(item).is_some_and(|it| has_item_keyword(it) || self.may_call_own_macro(item, it))
    }

    /// An impl may stand in a constant inside a type, as in `[u8; { impl .. }]`. Such places are not searched.
    pub(super) fn note_impl_in_signature(&self, item: ItemId) {
        let Some(tokens) = self.signature_tokens(item) else { return };
        let mut braces_end = 0;
        for (at, token) in tokens.iter().enumerate() {
            if token.delimiter() == Some(Delimiter::Brace) {
                braces_end = braces_end.max(at + token.tree_len());
            } else if at < braces_end && token.word() == "impl" {
                return self.add_hole(HoleKind::Unreadable, item, token.loc(), "an impl inside a type is not read");
            }
        }
    }

    pub(super) fn signature_tokens(&self, item: ItemId) -> Option<&Tokens> {
        Some(match self[item].ast() {
            Some(ast::ItemKind::Fn(it)) => it.sig.tokens(),
            Some(ast::ItemKind::Struct(it) | ast::ItemKind::Union(it)) => it.tokens(),
            Some(ast::ItemKind::Enum(it)) => it.tokens(),
            Some(ast::ItemKind::Trait(it)) => it.header.tokens(),
            Some(ast::ItemKind::Impl(it)) => it.header.tokens(),
            Some(ast::ItemKind::TypeAlias(it)) => it.tokens(),
            Some(ast::ItemKind::Const(ast::Constant { ty, .. }) | ast::ItemKind::Static(ast::Static { ty, .. })) => {
                ty.tokens()
            }
            _ => return None,
        })
    }

    pub(super) fn body_tokens(&self, item: ItemId) -> Option<&Tokens> {
        Some(match self[item].ast()? {
            ast::ItemKind::Fn(function) => function.body.as_ref()?.tokens(),
            ast::ItemKind::Const(ast::Constant { value, .. }) | ast::ItemKind::Static(ast::Static { value, .. }) => {
                value.as_ref()?.tokens()
            }
            ast::ItemKind::Trait(ast::Trait { body, .. }) | ast::ItemKind::Impl(ast::Impl { body, .. }) => {
                body.tokens()
            }
            _ => return None,
        })
    }

    /// Whether there is a call of any macro but those of std's that make no item.
    fn may_call_own_macro(&self, item: ItemId, tokens: &[Token]) -> bool {
        let is_call = |at: usize| tokens[at + 1].is_punct(b'!') && tokens[at + 2].delimiter().is_some();
        (0..tokens.len().saturating_sub(2)).filter(|&at| is_call(at)).any(|at| {
            let Some(name) = tokens[at].name() else { return tokens[at].delimiter().is_some() };
            if matches!(tokens[at].word(), "if" | "while" | "return" | "match") {
                return false;
            }
            let is_bare = at == 0 || !tokens[at - 1].is_punct(b':');
            let is_plain = is_bare && Macro::builtin(name).is_some() && name != "thread_local" && name != "include";
            let called = || self.resolver().resolve_name(self[item].scope, name, Namespace::Macro);
            !is_plain || called().is_none_or(|called| !self[called].krate.is_std())
        })
    }
}

fn has_item_keyword(tokens: &[Token]) -> bool {
    const KEYWORDS: [&str; 12] =
        ["const", "enum", "extern", "fn", "impl", "mod", "static", "struct", "trait", "type", "union", "use"];
    tokens.iter().any(|token| KEYWORDS.contains(&token.word()))
}
