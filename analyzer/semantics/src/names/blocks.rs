//! The items and macro calls inside bodies.

use super::collect::Cursor;
use super::item::TableId;
use super::{ItemId, Items, Memo, Scope, with_stack};
use elsa::{FrozenMap, FrozenVec};
use rustc_hash::{FxBuildHasher, FxHashMap};
use std::cell::RefCell;
use std::rc::Rc;
use sysm_syntax::{Dialect, Loc, SyntaxError, Token, Tokens, ast, parse};

/// A block with its items declared and its statement macros expanded.
pub struct OpenBlock<'a> {
    /// `Let` and `Expr` only, each with the scope of its names. A macro that failed is an `ExprKind::Broken`.
    pub stmts: Vec<(&'a ast::Stmt, Scope)>,
}

#[derive(Default)]
pub(super) struct Bodies {
    blocks: Memo<(*const ast::Block, Loc, ItemId, Scope), Rc<[Placed]>>,
    stmts: FrozenVec<Vec<ast::Stmt>>,
    exprs: Expansions<ast::Expr>,
    types: Expansions<ast::Type>,
    pats: Expansions<ast::Pat>,
    /// The tables of the blocks in each body that declare anything.
    pub tables: RefCell<FxHashMap<ItemId, Vec<TableId>>>,
    /// The bodies of which every block has been opened.
    pub walked: Memo<ItemId, ()>,
}

/// A call is known by the address of its arguments, which are kept so that no other call can come to have it.
type Expansions<T> = FrozenMap<(*const [Token], Scope), Box<(T, Tokens)>, FxBuildHasher>;

/// A statement of an open block.
#[derive(Clone, Copy)]
struct Placed {
    /// The expansion that holds it, if it is not the block's own.
    expansion: Option<usize>,
    index: usize,
    macros: Option<ItemId>,
    table: TableId,
}

/// A block that is being opened.
struct Opening {
    owner: ItemId,
    at: Cursor,
    has_table: bool,
    placed: Vec<Placed>,
}

impl Items {
    /// `owner` is the function, constant or static whose body holds the block.
    ///
    /// A block is known by its address, so that its items are declared only once: it should come from `Lazy::get`,
    /// from here or from an `expand_*` function.
    pub fn open_block<'a>(&'a self, owner: ItemId, scope: Scope, block: &'a ast::Block) -> OpenBlock<'a> {
        if block.stmts.iter().all(|stmt| matches!(stmt, ast::Stmt::Let(_) | ast::Stmt::Expr { .. })) {
            return OpenBlock { stmts: block.stmts.iter().map(|stmt| (stmt, scope)).collect() };
        }
        let placed = self.bodies.blocks.get_or((block, block.loc, owner, scope), || {
            let at = Cursor { table: scope.table, scope, folder: None };
            let mut opening = Opening { owner, at, has_table: false, placed: Vec::new() };
            let was_busy = self.is_busy.replace(true);
            self.open_stmts(&block.stmts, None, &mut opening);
            self.is_busy.set(was_busy);
            self.settled(|| ());
            // Items are in scope in the whole block, also before the first of them.
            opening.placed.iter().map(|&placed| Placed { table: opening.at.table, ..placed }).collect()
        });
        let stmts = placed.iter().filter_map(|placed| {
            let stmts = placed.expansion.map_or(&block.stmts[..], |expansion| &self.bodies.stmts[expansion]);
            Some((stmts.get(placed.index)?, Scope { table: placed.table, macros: placed.macros }))
        });
        OpenBlock { stmts: stmts.collect() }
    }

    fn open_stmts(&self, stmts: &[ast::Stmt], expansion: Option<usize>, opening: &mut Opening) {
        for stmt in stmts {
            let ast::Stmt::Item(item) = stmt else { continue };
            if !std::mem::replace(&mut opening.has_table, true) {
                let table = self.add_table(opening.owner, Some(opening.at.table));
                (opening.at.table, opening.at.scope.table) = (table, table);
                self.bodies.tables.borrow_mut().entry(opening.owner).or_default().push(table);
            }
            self.declare_early(item, &opening.at);
        }
        for (index, stmt) in stmts.iter().enumerate() {
            let Scope { table, macros } = opening.at.scope;
            match stmt {
                ast::Stmt::Item(item) => self.declare((**item).clone(), &mut opening.at),
                ast::Stmt::Macro { call, has_semi } => {
                    let made = self.expand_stmts(opening.at.scope, call, *has_semi);
                    let expansion = self.bodies.stmts.len();
                    let made = self.bodies.stmts.push_get(made);
                    with_stack(|| self.open_stmts(made, Some(expansion), opening));
                }
                _ => opening.placed.push(Placed { expansion, index, macros, table }),
            }
        }
    }

    fn expand_stmts(&self, scope: Scope, call: &ast::MacroCall, ends_in_semi: bool) -> Vec<ast::Stmt> {
        // The macro may be made by a call that has been put off.
        while self.find_macro(scope, &call.path).is_none() && self.expand_deferred() {}
        let mut stmts = self.parse_expansion(scope, call, parse::stmts).unwrap_or_else(|error| {
            let expr = ast::Expr { kind: ast::ExprKind::Broken(error), loc: call.loc };
            vec![ast::Stmt::Expr { expr, has_semi: false }]
        });
        if let Some(ast::Stmt::Expr { has_semi, .. } | ast::Stmt::Macro { has_semi, .. }) = stmts.last_mut() {
            *has_semi |= ends_in_semi;
        }
        stmts
    }

    /// A macro that failed is `Broken`. The result may be a macro call again.
    pub fn expand_expr(&self, scope: Scope, call: &ast::MacroCall) -> &ast::Expr {
        let broken = |error| ast::Expr { kind: ast::ExprKind::Broken(error), loc: call.loc };
        kept(&self.bodies.exprs, scope, call, || self.parse_expansion(scope, call, parse::expr).unwrap_or_else(broken))
    }

    pub fn expand_type(&self, scope: Scope, call: &ast::MacroCall) -> &ast::Type {
        let broken = |error| ast::Type { kind: ast::TypeKind::Broken(error), loc: call.loc };
        kept(&self.bodies.types, scope, call, || self.parse_expansion(scope, call, parse::ty).unwrap_or_else(broken))
    }

    pub fn expand_pat(&self, scope: Scope, call: &ast::MacroCall) -> &ast::Pat {
        let broken = |error| ast::Pat { kind: ast::PatKind::Broken(error), loc: call.loc };
        kept(&self.bodies.pats, scope, call, || self.parse_expansion(scope, call, parse::pat).unwrap_or_else(broken))
    }

    fn parse_expansion<T>(
        &self,
        scope: Scope,
        call: &ast::MacroCall,
        parse: impl Fn(&Tokens, &Dialect) -> Result<T, SyntaxError>,
    ) -> Result<T, SyntaxError> {
        parse(&self.expand(scope, call)?, self.dialect(self.crate_of(scope)))
    }
}

fn kept<'a, T>(known: &'a Expansions<T>, scope: Scope, call: &ast::MacroCall, expand: impl FnOnce() -> T) -> &'a T {
    let key = (std::ptr::from_ref::<[Token]>(&call.args), scope);
    &known.get(&key).unwrap_or_else(|| known.insert(key, Box::new((expand(), call.args.clone())))).0
}
