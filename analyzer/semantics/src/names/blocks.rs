//! The blocks of one body, with their macro calls expanded and their items declared.
//!
//! ```ignore
//! fn run() { use std::fs::read; println!("{:?}", read("a")); } // the block has a name table of its own
//! ```

use super::collect::DeclSite;
use super::item::TableId;
use super::{Component, ItemId, Scope};
use crate::Memo;
use elsa::{FrozenMap, FrozenVec};
use rustc_hash::FxBuildHasher;
use std::rc::Rc;
use sysm_calculus::ensure_sufficient_stack;
use sysm_syntax::{Dialect, Loc, SyntaxError, Token, Tokens, ast, parse};

pub type Expander<'a> = Component<'a, BodySyntax>;

/// All the syntax of a body. It is most of what reading one costs in memory, and so is kept only until that is typed.
#[derive(Default)]
pub struct BodySyntax {
    /// That of a function.
    pub block: Option<Result<ast::Block, SyntaxError>>,
    blocks: Memo<(*const ast::Block, Loc, ItemId, Scope), OpenBlock>,
    stmts: FrozenVec<Vec<ast::Stmt>>,
    exprs: Expansions<ast::Expr>,
    pats: Expansions<ast::Pat>,
}

impl BodySyntax {
    pub(super) fn new(block: Option<Result<ast::Block, SyntaxError>>) -> BodySyntax {
        BodySyntax { block, ..BodySyntax::default() }
    }
}

/// A call is known by the address of its arguments, which are kept so that no other call can come to have it.
pub(super) type Expansions<T> = FrozenMap<(*const [Token], Scope), Box<(T, Tokens)>, FxBuildHasher>;

/// The table of the names in a block, and its statements.
type OpenBlock = (TableId, Rc<[StmtRef]>);

pub(super) type Parser<T> = fn(&Tokens, &Dialect) -> Result<T, SyntaxError>;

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

impl<'a> Expander<'a> {
    /// Declares the items of a block and expands its statement macros. Gives its `Let` and `Expr` statements, each with
    /// the scope of its names. `owner` is the function, constant or static whose body holds the block.
    ///
    /// A block is known by its address, so that its items are declared only once: it should come from
    /// [`BodySyntax::block`], from here or from an `expand_*` function.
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
                self.bodies().add_block_table(opening.owner, table);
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
        let mut stmts =
            self.bodies().parse_expansion((owner, false), scope, call, parse::stmts).unwrap_or_else(|error| {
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
            self.bodies().parse_expansion((owner, false), scope, call, parse::expr).unwrap_or_else(broken)
        })
    }

    pub fn expand_pat(&self, owner: ItemId, scope: Scope, call: &ast::MacroCall) -> &'a ast::Pat {
        let broken = |error| ast::Pat { kind: ast::PatKind::Broken(error), loc: call.loc };
        cached(&self.state.pats, scope, call, || {
            self.bodies().parse_expansion((owner, false), scope, call, parse::pat).unwrap_or_else(broken)
        })
    }
}

pub(super) fn cached<'a, T>(
    known: &'a Expansions<T>,
    scope: Scope,
    call: &ast::MacroCall,
    expand: impl FnOnce() -> T,
) -> &'a T {
    let key = (std::ptr::from_ref::<[Token]>(&call.args), scope);
    &known.get(&key).unwrap_or_else(|| known.insert(key, Box::new((expand(), call.args.clone())))).0
}
