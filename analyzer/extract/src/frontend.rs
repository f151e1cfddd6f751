//! Answers the checker's questions about terms, items and source text.

use crate::Extraction;
use crate::lower::{Held, Places};
use crate::query::{ItemsExt, TypesExt};
use std::path::Path;
use std::rc::Rc;
use sysm_calculus::flow::Neighbours;
use sysm_calculus::frontend::{Comment, DefInfo, DefKind, Excerpt, Frontend, ItemInfo, Notes, SandboxId, Signature};
use sysm_calculus::{DefId, Expr, Interruption, Name, Progress, Span, Term};
use sysm_semantics::names::{HoleKind, ItemId, ItemKind};
use sysm_semantics::types::tree::{Callee, ExprId, ExprKind};
use sysm_semantics::types::{Mutability, Ty, TyKind};
use sysm_workspace::without_dots;

/// How many bytes of a line an excerpt has on each side of its span.
const NEAR: usize = 512;

impl Frontend for Extraction {
    fn term(&self, def: DefId) -> Term {
        self.program.term(def)
    }

    fn info(&self, def: DefId) -> DefInfo {
        self.program.defs.info(def).shared
    }

    fn signature(&self, def: DefId) -> Signature {
        crate::signature::of(&self.program, def)
    }

    fn notes(&self, def: DefId) -> Rc<Notes> {
        self.program.notes(def)
    }

    fn entry(&self, def: DefId) -> DefId {
        self.program.defs.entry(def)
    }

    fn may_return(&self, function: DefId, callee: DefId) -> bool {
        let wanted = self.program.defs.info(callee).open_type.map_or(Held::Code(callee), Held::Dynamic);
        self.program.contents().holds(self.program.defs.info(function).output).contains(&wanted)
    }

    fn propagates(&self, def: DefId, cause: Interruption) -> bool {
        self.program.propagates(def, cause)
    }

    fn unwinds(&self) -> bool {
        self.program.unwinds()
    }

    fn is_untrusted(&self, def: DefId, sandbox: SandboxId) -> bool {
        self.untrusted[sandbox.0].contains(&self.program, def)
    }

    fn parameter_place(&self, def: DefId, position: usize) -> Option<Name> {
        let info = self.program.facts.focus.follows_secrets.then(|| self.program.defs.info(def))?;
        self.program.parameter_place(info.params.get(position)?.ty)
    }

    fn writes_raw(&self, def: DefId) -> bool {
        let (info, items) = (self.program.defs.info(def), self.program.items());
        let is_written = matches!(info.kind, DefKind::Function | DefKind::Closure | DefKind::AsyncBlock);
        let function = info.item.filter(|&it| is_written && items.in_workspace(it));
        let Some(body) = function.and_then(|it| self.program.types.body(it)) else { return false };
        let has_cell = |ty: Ty| self.program.contents().has_cell(ty);
        let is_pointer = |ty: Ty| match ty.kind() {
            TyKind::Adt(item, _) => items.is_std(item, &["NonNull"]),
            TyKind::Ptr(how, to) => how == Mutability::Mut || has_cell(to),
            _ => false,
        };
        let is_raw = |id: &ExprId| is_pointer(body[*id].ty.peel_refs());
        let lets_write = |ty: Ty| has_cell(ty) || self.program.contents().can_write(ty, false);
        let reinterprets = |item: ItemId| items.is_std(item, &["transmute", "transmute_copy"]);
        body.exprs.iter().any(|expr| match &expr.kind {
            ExprKind::Deref(pointer) => is_pointer(body[*pointer].ty),
            ExprKind::Fn(it) => reinterprets(it.item),
            ExprKind::Field(of, _) if let TyKind::Adt(item, _) = body[*of].ty.kind() => {
                items.is(item, ItemKind::Union) && lets_write(expr.ty)
            }
            ExprKind::Call { callee: Callee::Fn(it), args, .. } => {
                reinterprets(it.item) && lets_write(expr.ty)
                    || items[it.item].function().is_some_and(|it| it.is_unsafe) && args.iter().any(is_raw)
            }
            _ => false,
        })
    }

    fn neighbours(&self, place: Name) -> Rc<Neighbours> {
        let is_untrusted = |def| self.untrusted.iter().any(|it| it.contains(&self.program, def));
        let places =
            self.places.get_or_init(|| Places::new(&self.program, &self.trusted, &self.entries, &is_untrusted));
        places.neighbours(&self.program, place)
    }

    fn item(&self, item: ItemId) -> ItemInfo {
        let (types, items) = (&self.program.types, self.program.items());
        let is_function = items[item].kind == ItemKind::Function;
        ItemInfo {
            display_name: types.function_name(item),
            path: items.path(item),
            span: items[item].loc.site,
            name_span: items[item].name_loc().site,
            is_function,
            is_method: is_function && types.signature(item).has_self,
            is_private: items.is_private(item),
        }
    }

    fn root(&self, item: ItemId) -> DefId {
        self.program.defs.root(item)
    }

    fn instances(&self, item: ItemId) -> Vec<DefId> {
        self.program.defs.instances(item)
    }

    fn constant(&self, item: ItemId) -> Expr {
        match self.program.items()[item].kind {
            ItemKind::Variant | ItemKind::Struct => Expr::Record(self.program.repr.tag(item), Vec::new()),
            _ => self.program.constant(self.program.types.generic(item)),
        }
    }

    fn progress(&self) -> &Progress {
        &self.program.items().progress
    }

    fn excerpt(&self, span: Span) -> Option<Excerpt> {
        let file = self.program.items().sources().file(span.file)?;
        let text = file.text();
        let start = text.floor_char_boundary(span.start as usize);
        let end = text.floor_char_boundary(span.end as usize).max(start);
        let (from, to) = (text.floor_char_boundary(start.saturating_sub(NEAR)), text.ceil_char_boundary(end + NEAR));
        let first = text[from..start].rfind('\n').map_or(from, |newline| from + newline + 1);
        let last = text[end..to].find('\n').map_or(to, |newline| end + newline);
        let position = file.position(first as u32);
        let in_dependency = self.name_in_dependency(file.path());
        Some(Excerpt {
            is_in_dependency: in_dependency.is_some(),
            file: in_dependency.unwrap_or_else(|| self.file_name(file.path())),
            lines_above: position.line - 1,
            characters_before: position.column - 1,
            text: text[first..last].into(),
            range: start - first..end - first,
        })
    }

    fn file_name(&self, file: &Path) -> String {
        let file = without_dots(&std::path::absolute(file).unwrap_or_else(|_| file.into()));
        let root = self.program.items().workspace().root();
        let Some((up, base)) = root.ancestors().enumerate().find(|(_, base)| file.starts_with(base)) else {
            return slashed(&file);
        };
        "../".repeat(up) + &slashed(file.strip_prefix(base).unwrap_or(&file))
    }

    fn comments(&self, marker: &str) -> Vec<Comment> {
        let mut files = self.program.items().sources().files();
        files.retain(|file| file.text().contains(marker) && self.name_in_dependency(file.path()).is_none());
        files.sort_by(|a, b| a.path().cmp(b.path()));
        let mut comments = Vec::new();
        for file in files {
            for span in file.line_comments() {
                let (text, line) =
                    (&file.text()[span.start as usize..span.end as usize], file.position(span.start).line);
                if text.contains(marker) {
                    let code_line = (line..).find(|line| !file.line(*line).trim_start().starts_with("//"));
                    comments.push(Comment { span, text: text.into(), code_line: code_line.unwrap_or(line) });
                }
            }
        }
        comments
    }

    fn unreadable(&self) -> Vec<(String, Span, ItemId)> {
        let items = self.program.items();
        let members = items.workspace().crates().filter(|&krate| items.workspace().is_member(krate));
        let (mut pending, mut found) = (Vec::from_iter(members.map(|krate| items.root(krate))), Vec::new());
        while let Some(item) = pending.pop() {
            if items[item].kind == ItemKind::Module {
                pending.extend(items.children(item).iter());
                let holes = items.own_holes(item).into_iter().filter(|hole| matches!(hole.kind, HoleKind::Unreadable));
                found.extend(holes.map(|hole| (hole.reason.to_string(), hole.loc.site, item)));
            } else if let Some(syntax) = &items[item].syntax {
                found.extend(
                    syntax.syntax_errors().iter().map(|fault| (fault.message.to_string(), fault.loc.site, item)),
                );
            }
        }
        found
    }
}

impl Extraction {
    /// `name-version/path`, for a file of a downloaded package that is not kept among the workspace's sources.
    fn name_in_dependency(&self, file: &Path) -> Option<String> {
        let workspace = self.program.items().workspace();
        let package = workspace.package_holding(file)?;
        if package.is_member || package.is_local || package.folder().starts_with(workspace.root()) {
            return None;
        }
        Some(format!("{}-{}/{}", package.name, package.version, slashed(file.strip_prefix(package.folder()).ok()?)))
    }
}

fn slashed(path: &Path) -> String {
    Vec::from_iter(path.iter().map(|part| part.to_string_lossy())).join("/")
}
