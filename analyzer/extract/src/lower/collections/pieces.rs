//! std's methods that rearrange a sequence or cut it up. What they leave and yield has only elements of the old one.
//!
//! ```ignore
//! paths.sort_by_key(|path| path.len());   // the same elements, in an unknown order
//! for batch in paths.chunks(8) { .. }     // some of them
//! ```

use super::{each, member, with};
use crate::lower::builder::Builder;
use crate::query::TypesExt;
use std::sync::Arc;
use sysm_calculus::primitive::{self, ALL, EACH};
use sysm_calculus::{CompKind, DefId, Expr, Literal, Name, Tag};
use sysm_semantics::types::{Tys, tree::FnRef};

/// The methods of a sequence that only move its elements about, or take some out.
const REARRANGING: &str = "truncate swap rotate_left rotate_right sort_by sort_by_key sort_by_cached_key \
    sort_unstable_by sort_unstable_by_key remove swap_remove split_off drain reserve shrink_to_fit";
/// The methods of a slice that give an iterator over parts of it, and those iterators.
const CUTTING: &[&str] = &["chunks", "chunks_exact", "rchunks", "rchunks_exact", "windows"];
pub(super) const PIECES: &[&str] = &["Chunks", "ChunksExact", "RChunks", "RChunksExact", "Windows"];

impl Builder<'_> {
    /// Calls a function of std, and adds where the elements went if it is one of these.
    pub(super) fn call_with_pieces(
        &mut self,
        callee: DefId,
        params: Tys,
        arguments: Vec<Expr>,
        implicit: bool,
    ) -> Expr {
        let (program, function) = (self.program, self.program.summary(callee).function);
        let name = program.items()[function.item].name;
        let receiver = params.first().filter(|&&ty| program.has_list(program.repr.innermost(ty)));
        match (receiver.map(|&ty| program.repr.indirections(ty)), name.as_str()) {
            // Nothing is left of a secret.
            (_, "truncate") if arguments.get(1) == Some(&Expr::Literal(Literal::Int(0))) => {}
            (Some(1), name) if REARRANGING.split_whitespace().any(|it| it == name) => {
                let old = self.load(arguments[0].clone());
                let result = self.call(callee, arguments.clone(), implicit);
                return self.rearranged(function, &arguments[0], &old, result);
            }
            (Some(0), name) if CUTTING.contains(&name) => {
                let all = primitive::apply(ALL, vec![each(&arguments[0])]);
                let position = self.call(callee, arguments, implicit);
                let fields = vec![(Name::new("all"), all), (Name::new("position"), position)];
                return self.share("", Expr::Record(Tag::named("Pieces"), fields));
            }
            (Some(0), "split_at") => {
                let result = self.call(callee, arguments.clone(), implicit);
                let halves = [0, 1].map(|at| self.piece(result.clone().field(Name::index(at)), each(&arguments[0])));
                return Expr::positional(Tag::Tuple, halves);
            }
            _ => {}
        }
        self.call(callee, arguments, implicit)
    }

    /// Says that what a method left behind `pointer`, and what it took out, are elements of the `old` sequence.
    fn rearranged(&mut self, method: FnRef, pointer: &Expr, old: &Expr, result: Expr) -> Expr {
        let new = self.load(pointer.clone());
        let new = self.piece(new, each(old));
        self.run(CompKind::Store(pointer.clone(), new));
        let (program, key) = (self.program, self.any(vec![result.clone()]));
        match program.items()[method.item].name.as_str() {
            // Those of a `VecDeque` give an `Option`.
            "remove" | "swap_remove" if program.types.output_type(method) == method.args.at(0) => {
                self.share("", member(each(old), key))
            }
            "split_off" if program.has_list(program.types.output_type(method)) => self.piece(result, each(old)),
            "drain" => self.iterator(member(each(old), key)),
            _ => result,
        }
    }

    /// A sequence of which it is only known that its elements are in `list`.
    pub(super) fn piece(&mut self, unknown: Expr, list: Expr) -> Expr {
        let elements = self.some_of(list);
        self.share("", with(unknown, EACH, elements))
    }

    pub(super) fn next_piece(&mut self, pointer: &Expr) -> Expr {
        let iterator = self.load(pointer.clone());
        let [is_some, position, unknown] = [(); 3].map(|()| self.any(vec![iterator.clone()]));
        self.run(CompKind::Store(Expr::FieldPointer(Arc::new(pointer.clone()), Name::new("position")), position));
        let piece = self.piece(unknown, iterator.field(Name::new("all")));
        self.optional(is_some, piece)
    }
}
