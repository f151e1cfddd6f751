//! Library calls, where secrets are followed: which arguments a result can lead back to, and which it only copies.
//!
//! ```ignore
//! let mut stream = TcpStream::connect(address)?;  // what is written to `stream` does not reach `address`
//! let all = vec![Rc::clone(&cell)];               // what is written through `all` reaches `cell`
//! ```

use super::Program;
use super::builder::Builder;
use crate::query::{ItemsExt, is_code, is_open, search};
use sysm_calculus::flow::COPIED;
use sysm_calculus::{CompKind, Expr, Tag};
use sysm_semantics::names::ItemKind;
use sysm_semantics::types::{Mutability, Ty, TyKind, Tys};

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

    /// Whether the workspace has an error with a cell in it, which an `io::Error` could box.
    fn errors_hold_cells(&self) -> bool {
        let items = self.items();
        let is_such = |item| {
            items.is(item, ItemKind::Impl)
                && self.types.impl_header(item).trait_ref.is_some_and(|it| items.is_std(it.item, &["Error"]))
                && self.contents().has_cell(self.types.type_of(item))
        };
        self.cache.errors_hold_cells.get_or((), || items.workspace_items().into_iter().any(is_such))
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
        for &at in written {
            let content = self.copy(arguments.to_vec());
            self.run(CompKind::Store(arguments[at].clone(), content));
        }
        Some(if output.is_unit() { Expr::UNIT } else { self.copy(arguments.to_vec()) })
    }
}
