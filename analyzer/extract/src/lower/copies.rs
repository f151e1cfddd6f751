//! Library calls, where secrets are followed: which arguments a result can lead back to, and which it only copies.
//!
//! ```ignore
//! let mut stream = TcpStream::connect(address)?;  // what is written to `stream` does not reach `address`
//! let all = vec![Rc::clone(&cell)];               // what is written through `all` reaches `cell`
//! ```

use super::Program;
use super::builder::Builder;
use crate::query::{ItemsExt, TypesExt, is_code, is_open, mentions_any, only_items, search};
use rustc_hash::FxHashSet;
use sysm_calculus::flow::COPIED;
use sysm_calculus::{CompKind, Expr, Name, Tag};
use sysm_semantics::types::{Mutability, Selection, TraitRef, Ty, TyKind, Tys};

/// std's types that hold nothing but their type arguments, and cannot be written through.
const DATA: &[&str] = &[
    "String",
    "Vec",
    "VecDeque",
    "HashMap",
    "HashSet",
    "BTreeMap",
    "BTreeSet",
    "BinaryHeap",
    "LinkedList",
    "Option",
    "Result",
    "Global",
    "RandomState",
    "Path",
    "OsStr",
    "CStr",
    "SocketAddr",
    "SocketAddrV4",
    "SocketAddrV6",
    "IpAddr",
    "Ipv4Addr",
    "Ipv6Addr",
    "Range",
    "RangeInclusive",
    "RangeFrom",
    "RangeTo",
    "RangeFull",
    "PhantomData",
];

impl Program {
    /// Whether nothing can be written through a value of this type, and nothing that is written elsewhere changes it.
    pub(super) fn is_data(&self, ty: Ty) -> bool {
        !search(ty, |ty, next| {
            self.contents().parts(ty, next);
            match ty.kind() {
                TyKind::Ref(Mutability::Mut, _) | TyKind::Ptr(..) => true,
                TyKind::Adt(item, _) if self.items().is_std(item, &["Error"]) => self.errors_hold_cells(),
                TyKind::Adt(item, _) if let Some(entry) = self.facts.library_type(item) => {
                    !(entry.is_pointer || entry.is_value || self.items().is_std(item, DATA))
                }
                _ => is_open(ty) || is_code(ty),
            }
        })
    }

    /// Whether the workspace defines or handles an error with a cell in it, which an `io::Error` could box.
    fn errors_hold_cells(&self) -> bool {
        let (items, types) = (self.items(), &self.types);
        let has_cell = |ty: Ty, next: &mut Vec<Ty>| {
            self.contents().parts(ty, next);
            if let TyKind::Adt(item, args) = ty.kind()
                && !self.facts.is_catalogued(item)
            {
                next.extend(types.field_types(item, args));
            }
            self.is_cell(ty)
        };
        self.cache.errors_hold_cells.get_or((), || {
            let found = Vec::from_iter(only_items(items.patterns().find("std::error::Error")));
            let is_error = |ty| found.iter().any(|&of| types.select(TraitRef::new(of, &[ty])) != Selection::No);
            let defined = items.workspace_items().into_iter().filter(|&it| items[it].kind.is_adt());
            let mut all = FxHashSet::from_iter(defined.map(|it| Ty::new(TyKind::Adt(it, types.identity(it)))));
            for body in self.facts.workspace_bodies().into_iter().filter_map(|item| types.body(item)) {
                all.extend(body.exprs.iter().map(|expr| expr.ty.peel_refs()));
            }
            let is_written = |ty: &Ty| matches!(ty.kind(), TyKind::Adt(item, _) if !self.facts.is_catalogued(item));
            all.into_iter().filter(is_written).any(|ty| search(ty, has_cell) && is_error(ty))
        })
    }

    pub(super) fn is_cell(&self, ty: Ty) -> bool {
        self.facts.is_library(ty, |it| it.is_cell && !it.is_lazy && !it.is_sender)
    }

    /// Whether this is a `&mut` or a cell whose content is data.
    fn leads_to_data(&self, ty: Ty) -> bool {
        match (ty.kind(), self.repr.innermost(ty)) {
            (TyKind::Ref(Mutability::Mut, content), _) => self.is_data(content),
            (_, cell) if let TyKind::Adt(_, args) = cell.kind() => {
                self.is_cell(cell) && self.repr.indirections(ty) == 0 && args.iter().all(|&it| self.is_data(it))
            }
            _ => false,
        }
    }
}

impl Builder<'_> {
    /// A value computed from these, which does not lead back to them.
    pub fn copy(&mut self, values: Vec<Expr>) -> Expr {
        self.any(vec![Expr::positional(Tag::named(COPIED), values)])
    }

    /// What stands for an operand of this type in a computation that is not followed.
    pub fn detached(&mut self, value: Expr, ty: Ty) -> Expr {
        let is_copied = self.program.facts.focus.follows_secrets && self.program.is_data(ty);
        if is_copied && !matches!(value, Expr::Literal(_)) { self.copy(vec![value]) } else { value }
    }

    /// The same for the arguments of a call. Data that the call may change is no longer the value that it came from.
    pub fn detach_all(&mut self, types: Tys, arguments: &[Expr], written: &[usize]) -> Vec<Expr> {
        for &at in written.iter().filter(|&&at| at < arguments.len()) {
            if self.program.facts.focus.follows_secrets && self.program.leads_to_data(types.at(at)) {
                let content = self.copy(vec![arguments[at].clone()]);
                self.run(CompKind::Store(arguments[at].clone(), content));
            }
        }
        arguments.iter().enumerate().map(|(at, argument)| self.detached(argument.clone(), types.at(at))).collect()
    }

    /// The whole of a call that runs nothing, if it makes a cell or only moves data about.
    pub fn move_data(
        &mut self,
        name: &str,
        types: Tys,
        output: Ty,
        arguments: &[Expr],
        written: &[usize],
    ) -> Option<Expr> {
        let program = self.program;
        if !program.facts.focus.follows_secrets || types.len() != arguments.len() {
            return None;
        }
        let borrows = |ty: Ty, next: &mut Vec<Ty>| {
            program.contents().parts(ty, next);
            matches!(ty.kind(), TyKind::Ref(Mutability::Mut, _)) || is_code(ty)
        };
        if let ("new", TyKind::Adt(_, args), [content]) = (name, output.kind(), arguments)
            && program.is_cell(output)
            && args.contains(&types.at(0))
            && !search(types.at(0), borrows)
        {
            let cell = self.any(Vec::new());
            self.run(CompKind::Store(cell.clone(), content.clone()));
            return Some(cell);
        }
        let is_data = |at: usize| program.leads_to_data(types.at(at)) || !written.contains(&at);
        if !program.is_data(output) || !(0..types.len()).all(is_data) {
            return None;
        }
        let is_error = |ty: Ty| matches!(ty.kind(), TyKind::Adt(item, _) if program.items().is_std(item, &["Error"]));
        if mentions_any(output, is_error) && types.iter().any(|&ty| !program.shared_cells(ty).is_empty()) {
            self.assume(Name::new(
                "an error that a library returns keeps none of the cells that the library was given",
            ));
        }
        for &at in written {
            let content = self.copy(arguments.to_vec());
            self.run(CompKind::Store(arguments[at].clone(), content));
        }
        Some(if output.is_unit() { Expr::UNIT } else { self.copy(arguments.to_vec()) })
    }
}
