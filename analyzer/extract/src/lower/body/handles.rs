//! Cells in values whose parts terms do not keep apart, such as a collection or what a library returns.
//!
//! ```ignore
//! let (left, right) = pairs.remove(0);    // a secret that is put in `left` may be found in `right`
//! jobs[at].target.borrow_mut().clear();   // `jobs` may no longer be what a guard has checked
//! ```

use super::Lowering;
use super::place::Base;
use sysm_calculus::flow::CELLS_INSIDE;
use sysm_calculus::{CompKind, Expr, Name, Pattern, Tag};
use sysm_semantics::types::Ty;

impl Lowering<'_> {
    /// A field of a tuple or variant. Unless it is of a tuple that was seen to be made, another field may be a handle to the
    /// same cell. A variant's tag is known from any match, and so does not show that it was seen.
    pub(super) fn among_handles(&mut self, whole: &Base, part: Base) -> Base {
        let (Base::Value(of) | Base::Pointer(of), Base::Value(own) | Base::Pointer(own)) = (whole, &part) else {
            return part;
        };
        let (value, is_pointer) = (self.load(whole), matches!(whole, Base::Pointer(_)));
        let [apart, also_apart] = [(); 2].map(|()| self.out.branch(|_| own.clone()));
        let shared =
            self.out.branch(|out| out.any_writing(vec![of.clone()], Vec::from_iter(is_pointer.then(|| of.clone()))));
        let shared = self.out.guessed(Name::new("two parts of a value may be handles to one cell"), shared);
        let either = self.out.branch(|out| out.choose(vec![also_apart, shared]));
        let found =
            self.out.case(value, vec![(Pattern::Record(Tag::Tuple, Vec::new()), apart), (Pattern::Otherwise, either)]);
        if is_pointer { Base::Pointer(found) } else { Base::Value(found) }
    }

    /// Whoever takes a `part` with a cell from a container may change that cell.
    pub(super) fn reach_into(&mut self, container: &Expr, ty: Ty, part: Ty) {
        let contents = self.program.contents();
        if self.program.facts.focus.follows_checked && contents.is_container_of_cells(ty) && contents.has_cell(part) {
            let now = self.out.any(Vec::new());
            self.out.run(CompKind::Store(container.clone().field(Name::new(CELLS_INSIDE)), now));
        }
    }
}
