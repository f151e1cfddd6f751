//! The items and macro calls inside bodies, and the scopes of blocks.
//!
//! ```ignore
//! fn run() { use std::fs::read; println!("{:?}", read("a")); } // the block has a name table of its own
//! const _: () = { impl Plugin for Host {} };                   // an impl counts wherever it stands
//! ```

use super::collect::DeclSite;
use super::item::TableId;
use super::multimap::MultiMap;
use super::{Component, CrateId, HoleKind, ItemId, ItemKind, Namespace, Scope, walk};
use crate::Memo;
use elsa::{FrozenMap, FrozenVec};
use rustc_hash::FxBuildHasher;
use std::rc::Rc;
use sysm_calculus::Name;
use sysm_calculus::ensure_sufficient_stack;
use sysm_syntax::{Delimiter, Dialect, Loc, Macro, SyntaxError, Token, TokenKind, Tokens, ast, parse};

/// Finds the items and expands the macro calls inside bodies.
pub type Bodies<'a> = Component<'a, BodiesState>;

#[derive(Default)]
pub struct BodiesState {
    blocks: Memo<(*const ast::Block, Loc, ItemId, Scope), OpenBlock>,
    stmts: FrozenVec<Vec<ast::Stmt>>,
    exprs: Expansions<ast::Expr>,
    types: Expansions<ast::Type>,
    pats: Expansions<ast::Pat>,
    /// The tables of the blocks in each body that declare anything.
    tables: MultiMap<ItemId, TableId>,
    /// The bodies of which every block has been opened.
    walked: Memo<ItemId, ()>,
    /// Items whose bodies have not been searched for impls.
    unsearched: MultiMap<CrateId, ItemId>,
}

/// A call is known by the address of its arguments, which are kept so that no other call can come to have it.
type Expansions<T> = FrozenMap<(*const [Token], Scope), Box<(T, Tokens)>, FxBuildHasher>;

/// The table of the names in a block, and its statements.
type OpenBlock = (TableId, Rc<[StmtRef]>);

type Parser<T> = fn(&Tokens, &Dialect) -> Result<T, SyntaxError>;

/// A statement of an open block.
struct StmtRef {
    /// The expansion that holds it, if it is not the block's own.
    expansion: Option<usize>,
    index: usize,
    macros: Option<ItemId>,
}

/// A block that is being opened.
struct BlockCollector {
    owner: ItemId,
    at: DeclSite,
    has_table: bool,
    placed: Vec<StmtRef>,
}

impl<'a> Bodies<'a> {
    /// Declares the items of a block and expands its statement macros. Gives its `Let` and `Expr` statements, each with
    /// the scope of its names. `owner` is the function, constant or static whose body holds the block.
    ///
    /// A block is known by its address, so that its items are declared only once: it should come from `Lazy::get`,
    /// from here or from an `expand_*` function.
    pub fn open_block(&self, owner: ItemId, scope: Scope, block: &'a ast::Block) -> Vec<(&'a ast::Stmt, Scope)> {
        if block.stmts.iter().all(|stmt| matches!(stmt, ast::Stmt::Let(_) | ast::Stmt::Expr { .. })) {
            return block.stmts.iter().map(|stmt| (stmt, scope)).collect();
        }
        let (table, placed) = self.state.blocks.get_or((block, block.loc, owner, scope), || {
            let at = DeclSite { table: scope.table, scope, folder: None };
            let mut opening = BlockCollector { owner, at, has_table: false, placed: Vec::new() };
            let was_resolving = self.is_resolving.replace(true);
            self.open_stmts(&block.stmts, None, &mut opening);
            self.is_resolving.set(was_resolving);
            self.fixpoint(|| ());
            // Items are in scope in the whole block, also before the first of them.
            (opening.at.table, opening.placed.into())
        });
        let stmts = placed.iter().filter_map(|placed| {
            let stmts = placed.expansion.map_or(&block.stmts[..], |expansion| &self.state.stmts[expansion]);
            Some((stmts.get(placed.index)?, Scope { table, macros: placed.macros }))
        });
        stmts.collect()
    }

    fn open_stmts(&self, stmts: &[ast::Stmt], expansion: Option<usize>, opening: &mut BlockCollector) {
        for stmt in stmts {
            let ast::Stmt::Item(item) = stmt else { continue };
            if !std::mem::replace(&mut opening.has_table, true) {
                let table = self.add_table(opening.owner, Some(opening.at.table));
                (opening.at.table, opening.at.scope.table) = (table, table);
                self.state.tables.push(opening.owner, table);
            }
            self.collector().declare_early(item, &opening.at);
        }
        for (index, stmt) in stmts.iter().enumerate() {
            match stmt {
                ast::Stmt::Item(item) => self.collector().declare((**item).clone(), &mut opening.at),
                ast::Stmt::Macro { call, has_semi } => {
                    let made = self.expand_stmts(opening.owner, opening.at.scope, call, *has_semi);
                    let expansion = self.state.stmts.len();
                    let made = self.state.stmts.push_get(sysm_syntax::fitted(made));
                    ensure_sufficient_stack(|| self.open_stmts(made, Some(expansion), opening));
                }
                _ => opening.placed.push(StmtRef { expansion, index, macros: opening.at.scope.macros }),
            }
        }
    }

    fn expand_stmts(&self, owner: ItemId, scope: Scope, call: &ast::MacroCall, ends_in_semi: bool) -> Vec<ast::Stmt> {
        // The macro may be made by a call that has been put off.
        while self.macros().find(scope, &call.path).is_none() && self.collector().expand_deferred() {}
        let mut stmts = self.parse_expansion((owner, false), scope, call, parse::stmts).unwrap_or_else(|error| {
            let expr = ast::Expr { kind: ast::ExprKind::Broken(error), loc: call.loc };
            vec![ast::Stmt::Expr { expr, has_semi: false }]
        });
        if let Some(ast::Stmt::Expr { has_semi, .. } | ast::Stmt::Macro { has_semi, .. }) = stmts.last_mut() {
            *has_semi |= ends_in_semi;
        }
        stmts
    }

    /// A macro that failed is `Broken`. The result may be a macro call again.
    pub fn expand_expr(&self, owner: ItemId, scope: Scope, call: &ast::MacroCall) -> &'a ast::Expr {
        let broken = |error| ast::Expr { kind: ast::ExprKind::Broken(error), loc: call.loc };
        cached(&self.state.exprs, scope, call, || {
            self.parse_expansion((owner, false), scope, call, parse::expr).unwrap_or_else(broken)
        })
    }

    pub fn expand_type(&self, owner: ItemId, scope: Scope, call: &ast::MacroCall) -> &'a ast::Type {
        let broken = |error| ast::Type { kind: ast::TypeKind::Broken(error), loc: call.loc };
        cached(&self.state.types, scope, call, || {
            self.parse_expansion((owner, true), scope, call, parse::ty).unwrap_or_else(broken)
        })
    }

    pub fn expand_pat(&self, owner: ItemId, scope: Scope, call: &ast::MacroCall) -> &'a ast::Pat {
        let broken = |error| ast::Pat { kind: ast::PatKind::Broken(error), loc: call.loc };
        cached(&self.state.pats, scope, call, || {
            self.parse_expansion((owner, false), scope, call, parse::pat).unwrap_or_else(broken)
        })
    }

    fn parse_expansion<T>(
        &self,
        (owner, is_type): (ItemId, bool),
        scope: Scope,
        call: &ast::MacroCall,
        parse: Parser<T>,
    ) -> Result<T, SyntaxError> {
        parse(
            &self.macros().expand(scope, call, &self.accounts().of(owner, is_type))?,
            self.files.dialect(self.crate_of(scope)),
        )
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

    /// Whether the body of a function, constant or static may declare anything. One that may must be kept once parsed.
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

fn cached<'a, T>(known: &'a Expansions<T>, scope: Scope, call: &ast::MacroCall, expand: impl FnOnce() -> T) -> &'a T {
    let key = (std::ptr::from_ref::<[Token]>(&call.args), scope);
    &known.get(&key).unwrap_or_else(|| known.insert(key, Box::new((expand(), call.args.clone())))).0
}

fn has_item_keyword(tokens: &[Token]) -> bool {
    const KEYWORDS: [&str; 12] =
        ["const", "enum", "extern", "fn", "impl", "mod", "static", "struct", "trait", "type", "union", "use"];
    tokens.iter().any(|token| KEYWORDS.contains(&token.word()))
}
