//! std's collections of plain data, whose elements terms keep as a list.
//!
//! ```ignore
//! for path in &paths { .. }    // each `path` is a member of the list of `paths`
//! let first = &paths[slot];    // the same member each time
//! ```
//!
//! Any other function that can change a collection leaves an unknown one in its place.

mod pieces;
mod pure;

use super::{Program, builder::Builder, defs::DefKey, library::LibrarySummary};
use crate::query::{ItemsExt, TypesExt};
use std::sync::Arc;
use sysm_calculus::primitive::{self, ALL, COVERS, EACH, EMPTY, GUARDS, HOLDS, MEMBER, PUSH, RELEASES, WITH};
use sysm_calculus::{Action, Builtin, CompKind, DefId, Expr, Literal, Name, Op, Pattern, Tag};
use sysm_semantics::types::tree::FnRef;
use sysm_semantics::types::{Lang, Prim, Ty, TyKind, Tys};

const SEQUENCES: &[&str] = &["Vec", "VecDeque"];
const SETS: &[&str] = &["HashSet", "BTreeSet"];
const MAPS: &[&str] = &["HashMap", "BTreeMap"];
const ITERATORS: &[&str] = &["Iter", "IntoIter", "Keys", "IntoKeys", "Values", "IntoValues", "Drain"];
/// The adapters whose `next` has a model.
const ADAPTERS: &[&str] =
    &["Map", "Filter", "FilterMap", "TakeWhile", "Cloned", "Copied", "Enumerate", "Rev", "Skip", "Take"];
/// A longer array that is written out is some value.
const MAX_WRITTEN: usize = 8;

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Sequence,
    Set,
    Map,
    /// A sequence of lock guards.
    Guards,
}

fn text(text: &str) -> Expr {
    Expr::Literal(Literal::Text(Name::new(text)))
}

fn each(collection: &Expr) -> Expr {
    collection.clone().field(Name::new(EACH))
}

fn empty() -> Expr {
    primitive::apply(EMPTY, Vec::new())
}

fn with(collection: Expr, field: &str, value: Expr) -> Expr {
    primitive::apply(WITH, vec![collection, text(field), value])
}

fn holding(list: Expr) -> Expr {
    with(text("collection"), EACH, list)
}

fn member(list: Expr, key: Expr) -> Expr {
    primitive::apply(MEMBER, vec![list, key])
}

impl Program {
    /// Bytes and characters are left out: they are text more than they are elements.
    fn collection(&self, ty: Ty) -> Option<Kind> {
        let (kind, elements) = match ty.kind() {
            TyKind::Slice(element) | TyKind::Array(element, _) => (Kind::Sequence, vec![element]),
            TyKind::Adt(item, args) if self.items().is_std(item, SEQUENCES) => (Kind::Sequence, vec![args.at(0)]),
            TyKind::Adt(item, args) if self.items().is_std(item, SETS) => (Kind::Set, vec![args.at(0)]),
            TyKind::Adt(item, args) if self.items().is_std(item, MAPS) => (Kind::Map, vec![args.at(0), args.at(1)]),
            _ => return None,
        };
        let unlocks =
            |ty| self.facts.is_library(ty, |it| it.drop.acts.iter().any(|it| it.action == Builtin::Unlock.into()));
        match (kind, elements[0].kind()) {
            (Kind::Sequence, TyKind::Prim(Prim::U8 | Prim::Char)) => None,
            (Kind::Sequence, _) if unlocks(elements[0]) => self.facts.wants(Builtin::Lock).then_some(Kind::Guards),
            _ => elements.iter().all(|&it| self.contents().is_immutable(it)).then_some(kind),
        }
    }

    pub(super) fn has_list(&self, ty: Ty) -> bool {
        self.collection(ty) == Some(Kind::Sequence)
    }

    fn is_list_iterator(&self, ty: Ty) -> bool {
        let TyKind::Adt(item, args) = ty.kind() else { return false };
        let is_of_collection = || {
            let path = self.facts.path_of(item);
            ["::slice::", "::array::", "::vec::", "::collections::"].iter().any(|module| path.as_str().contains(module))
        };
        let is_text = args.len() < 2 && matches!(args.at(0).kind(), TyKind::Prim(Prim::U8 | Prim::Char));
        self.items().is_std(item, ITERATORS)
            && is_of_collection()
            && !is_text
            && args.iter().all(|&it| self.contents().is_immutable(it))
    }
}

impl Builder<'_> {
    /// `[first, second]`
    pub fn array(&mut self, ty: Ty, elements: Vec<Expr>) -> Expr {
        match self.program.collection(ty) {
            Some(kind) if elements.len() <= MAX_WRITTEN => {
                let start = self.no_elements(kind);
                elements.into_iter().fold(start, |all, element| self.added(kind, all, element))
            }
            _ => self.mixed(ty, elements),
        }
    }

    /// `all[index]`, unless it could be another value the next time.
    pub fn element(&mut self, ty: Ty, all: Expr, index_type: Ty, index: Expr) -> Option<Expr> {
        let program = self.program;
        let is_whole = program.types.lang_args(index_type, Lang::RangeFull).is_some();
        if is_whole || !program.contents().is_immutable(ty) || !program.contents().is_immutable(index_type) {
            return None;
        }
        let (ty, is_position) = (program.repr.innermost(ty), index_type == Ty::prim(Prim::Usize));
        // A list has no tuple for a position, so nothing takes a key for one.
        let key = || Expr::positional(Tag::Tuple, [index.clone()]);
        let part =
            || primitive::apply(&format!("index of {}", program.types.display(ty)), vec![all.clone(), index.clone()]);
        let element = match program.collection(ty) {
            Some(Kind::Sequence) if is_position => member(each(&all), index),
            Some(Kind::Sequence) => with(part(), EACH, member(each(&all), key())),
            Some(Kind::Map) => member(each(&all), key()).field(Name::index(1)),
            // At a constant position it is a field, and so a part of what a guard has vouched for.
            None if matches!(index, Expr::Literal(_)) => return None,
            None if matches!(ty.kind(), TyKind::Slice(_) | TyKind::Array(..) | TyKind::Prim(Prim::Str))
                || [Lang::Vec, Lang::String].iter().any(|&lang| program.types.lang_args(ty, lang).is_some()) =>
            {
                primitive::apply(if is_position { "byte" } else { "bytes" }, vec![all, index])
            }
            _ => return None,
        };
        Some(self.share("", element))
    }

    /// What the part `at` of a slice pattern matches, which has these numbers of parts before and after its `..`.
    pub fn matched(&mut self, ty: Ty, all: Expr, at: usize, [before, rest, after]: [usize; 3]) -> Option<Expr> {
        let (index_type, index) = match before + rest + after - at {
            _ if at < before => (Ty::prim(Prim::Usize), Expr::Literal(Literal::Int(at as i64))),
            _ if at < before + rest => (Ty::unit(), text(&format!("all but {before} and {after}"))),
            1 => (Ty::prim(Prim::Usize), text("last")),
            from_end => (Ty::prim(Prim::Usize), text(&format!("{from_end} from the end"))),
        };
        self.element(ty, all, index_type, index)
    }

    /// Runs a definition, or says in place what one of std's does to a collection.
    pub fn call_with_elements(&mut self, callee: DefId, arguments: Vec<Expr>, implicit: bool) -> Expr {
        let program = self.program;
        let params = match program.defs.key(callee) {
            DefKey::Library(FnRef { item, .. }, params)
                if program.items()[item].krate.is_std()
                    && !program.facts.is_named(item)
                    && params.len() == arguments.len() =>
            {
                params
            }
            _ => return self.call(callee, arguments, implicit),
        };
        let summary = program.summary(callee);
        let name = program.items()[summary.function.item].name;
        // These change nothing, so their result can be put in the place of the call's.
        if name == "index" || name == "get" {
            let result = self.call(callee, arguments.clone(), implicit);
            return self.on_elements(&summary, params, &arguments).unwrap_or(result);
        }
        if name == "clear" && program.collection(program.repr.innermost(params.at(0))) == Some(Kind::Guards) {
            let old = self.load(arguments[0].clone());
            self.call(callee, arguments, implicit);
            self.about_guards(RELEASES, vec![old]);
            return Expr::UNIT;
        }
        // Only a range makes `drain` panic.
        let is_whole = name == "drain" && program.types.lang_args(params.at(1), Lang::RangeFull).is_some();
        let known = match summary.is_plain && summary.entry.same.is_none() && (is_whole || !summary.entry.may_panic) {
            true if name != "collect" => self.on_elements(&summary, params, &arguments),
            _ => self.collected(&summary, &arguments),
        };
        known.unwrap_or_else(|| self.call_with_pieces(callee, params, arguments, implicit))
    }

    fn on_elements(&mut self, summary: &LibrarySummary, params: Tys, arguments: &[Expr]) -> Option<Expr> {
        let (program, function) = (self.program, summary.function);
        let item = &program.items()[function.item];
        let (ty, depth) = (program.repr.innermost(params.at(0)), program.repr.indirections(params.at(0)));
        match (item.name.as_str(), arguments, depth) {
            ("next" | "next_back", [iterator], 1) if program.is_list_iterator(ty) => Some(self.next(iterator)),
            ("next" | "next_back", [iterator], 1)
                if let TyKind::Adt(of, args) = ty.kind()
                    && program.items().is_std(of, pieces::PIECES)
                    && program.has_list(Ty::new(TyKind::Slice(args.at(0)))) =>
            {
                Some(self.next_piece(iterator))
            }
            ("new" | "with_capacity" | "default", [] | [_], 0)
                if let Some(kind) = program.collection(program.types.output_type(function))
                    && (item.name == "with_capacity") == (arguments.len() == 1)
                    && !matches!(program.types.output_type(function).kind(), TyKind::Array(..)) =>
            {
                Some(self.no_elements(kind))
            }
            ("from", [array], 0)
                if program.has_list(ty)
                    && matches!(ty.kind(), TyKind::Array(..))
                    && program.collection(program.types.output_type(function)).is_some() =>
            {
                Some(holding(self.some_of(each(array))))
            }
            ("index", [all, index], 0) => self.element(ty, all.clone(), params[1], index.clone()),
            ("get", [all, index], 0) => {
                let found = self.element(ty, all.clone(), params[1], index.clone())?;
                Some(self.optional(primitive::apply("has", arguments.to_vec()), found))
            }
            (name, [all], 0) if let Some(kind) = program.collection(ty) => self.looked_at(name, kind, all),
            (name, [pointer, rest @ ..], 1) if let Some(kind) = program.collection(ty) => {
                self.changed(name, kind, pointer, rest)
            }
            _ => self.pure_call(summary, params, arguments),
        }
    }

    /// The result of a method that leaves the collection as it is.
    fn looked_at(&mut self, name: &str, kind: Kind, all: &Expr) -> Option<Expr> {
        let is_empty = || primitive::apply(COVERS, vec![empty(), each(all)]);
        Some(match (name, kind) {
            (_, Kind::Guards) => return None,
            ("iter" | "into_iter", _) => self.iterator(each(all)),
            ("keys" | "into_keys", Kind::Map) => self.iterator(each(all).field(Name::index(0))),
            ("values" | "into_values", Kind::Map) => self.iterator(each(all).field(Name::index(1))),
            ("len", _) => self.share("", primitive::apply("length", vec![all.clone()])),
            ("is_empty", _) => self.share("", is_empty()),
            ("first" | "front" | "last" | "back", Kind::Sequence) => {
                let key = if matches!(name, "first" | "front") { Expr::Literal(Literal::Int(0)) } else { text("last") };
                self.optional(Expr::Op(Op::Not, vec![is_empty()]), member(each(all), key))
            }
            ("split_first" | "split_last", Kind::Sequence) => {
                let key = if name == "split_first" { Expr::Literal(Literal::Int(0)) } else { text("last") };
                let rest = self.any(vec![all.clone()]);
                let both = Expr::positional(Tag::Tuple, [member(each(all), key), self.piece(rest, each(all))]);
                self.optional(Expr::Op(Op::Not, vec![is_empty()]), both)
            }
            _ => return None,
        })
    }

    /// The result of a method that changes the collection behind `pointer`.
    fn changed(&mut self, name: &str, kind: Kind, pointer: &Expr, rest: &[Expr]) -> Option<Expr> {
        let modelled: &[&str] = match kind {
            Kind::Guards => &["push", "push_back", "iter_mut", "into_iter"],
            Kind::Sequence => &[
                "push",
                "push_back",
                "pop",
                "pop_front",
                "pop_back",
                "sort",
                "sort_unstable",
                "dedup",
                "reverse",
                "drain",
            ],
            Kind::Set | Kind::Map => &["insert", "drain"],
        };
        if !modelled.contains(&name) {
            return None;
        }
        let old = self.load(pointer.clone());
        let (new, result) = match (name, rest) {
            ("push" | "push_back", [element]) => (self.added(kind, old, element.clone()), Expr::UNIT),
            ("insert", _) => {
                let element =
                    if kind == Kind::Map { Expr::positional(Tag::Tuple, rest.to_vec()) } else { rest[0].clone() };
                let replaced = self.any(vec![old.clone(), rest[0].clone()]);
                (self.added(kind, old, element), replaced)
            }
            ("drain", _) => (holding(empty()), self.iterator(each(&old))),
            // A guard can only be swapped for another, whose own lock then stays open.
            ("iter_mut" | "into_iter", _) => {
                let iterator = self.any_writing(Vec::new(), vec![pointer.clone()]);
                (with(old, GUARDS, self.load(pointer.clone())), iterator)
            }
            _ => {
                let pops = name.starts_with("pop");
                let nothing = self.branch(|_| if pops { Expr::positional(Tag::named("None"), []) } else { Expr::UNIT });
                let some = self.branch(|it| {
                    let left = with(old.clone(), EACH, it.some_of(each(&old)));
                    it.run(CompKind::Store(pointer.clone(), left));
                    if pops { Expr::positional(Tag::named("Some"), [it.some_of(each(&old))]) } else { Expr::UNIT }
                });
                return Some(self.if_else(primitive::apply(COVERS, vec![empty(), each(&old)]), nothing, some));
            }
        };
        self.run(CompKind::Store(pointer.clone(), new));
        Some(result)
    }

    /// One element of a list, or several in any order.
    fn some_of(&mut self, list: Expr) -> Expr {
        let key = self.any(Vec::new());
        self.share("", member(list, key))
    }

    fn optional(&mut self, is_some: Expr, value: Expr) -> Expr {
        let some = self.branch(|_| Expr::positional(Tag::named("Some"), [value]));
        let none = self.branch(|_| Expr::positional(Tag::named("None"), []));
        self.if_else(is_some, some, none)
    }

    fn no_elements(&mut self, kind: Kind) -> Expr {
        if kind == Kind::Guards { self.any(Vec::new()) } else { holding(empty()) }
    }

    fn added(&mut self, kind: Kind, all: Expr, element: Expr) -> Expr {
        let longer = primitive::apply(PUSH, vec![each(&all), element.clone()]);
        let new = match kind {
            Kind::Sequence => with(all, EACH, longer),
            // An element may take the place of an equal one.
            Kind::Set | Kind::Map => with(all, EACH, self.some_of(longer)),
            Kind::Guards => {
                self.about_guards(HOLDS, vec![element.clone(), all.clone()]);
                let guards = self.any_writing(vec![all.clone()], vec![element]);
                with(all, GUARDS, guards)
            }
        };
        self.share("", new)
    }

    fn about_guards(&mut self, action: &str, subjects: Vec<Expr>) {
        self.act(Action::Named(Name::new(action)), subjects, Vec::new());
    }

    /// What follows when a collection has dropped its elements. An array may have lost some to a pattern.
    pub fn release_guards(&mut self, ty: Ty, all: Expr) {
        if matches!(ty.kind(), TyKind::Adt(..)) && self.program.collection(ty) == Some(Kind::Guards) {
            self.about_guards(RELEASES, vec![all]);
        }
    }

    /// Its position keeps it from counting as vouched for where its elements are.
    fn iterator(&mut self, list: Expr) -> Expr {
        let fields = [("all", primitive::apply(ALL, vec![list])), ("seen", empty()), ("position", Expr::UNIT)];
        self.share("", Expr::Record(Tag::named("Elements"), fields.map(|(name, it)| (Name::new(name), it)).into()))
    }

    fn next(&mut self, pointer: &Expr) -> Expr {
        let iterator = self.load(pointer.clone());
        let [all, seen] = ["all", "seen"].map(|name| iterator.clone().field(Name::new(name)));
        let is_over = primitive::apply(COVERS, vec![seen.clone(), all.clone()]);
        let none = self.branch(|_| Expr::positional(Tag::named("None"), []));
        let some = self.branch(|it| {
            let element = it.some_of(all);
            let seen = primitive::apply(PUSH, vec![seen, element.clone()]);
            it.run(CompKind::Store(Expr::FieldPointer(Arc::new(pointer.clone()), Name::new("seen")), seen));
            Expr::positional(Tag::named("Some"), [element])
        });
        self.if_else(is_over, none, some)
    }

    /// `collect` as a loop that adds each item, also into a `Result` or an `Option`.
    fn collected(&mut self, summary: &LibrarySummary, arguments: &[Expr]) -> Option<Expr> {
        let (program, FnRef { item, args }) = (self.program, summary.function);
        if !program.items().is_std(item, &["collect"]) || summary.calls_impls() {
            return None;
        }
        let (source, output, types) = (args.at(0), args.at(1), &program.types);
        let wrapper = [(Lang::Result, "Ok"), (Lang::Option, "Some")]
            .into_iter()
            .find_map(|(lang, tag)| Some((types.lang_args(output, lang)?.at(0), Tag::named(tag))));
        let collection = wrapper.map_or(output, |it| it.0);
        let kind = program.collection(collection).or(collection.is_unit().then_some(Kind::Sequence))?;
        let is_adapter = matches!(source.kind(), TyKind::Adt(item, _) if program.items().is_std(item, ADAPTERS));
        let drops =
            program.drops().needs_drop(source) || kind != Kind::Guards && program.drops().needs_drop(collection);
        if drops || !is_adapter && !program.is_list_iterator(source) {
            return None;
        }
        let next = program.defs.function(types.lang_method(Lang::Iterator, "next", &[source])?);
        let (iterator, start) = (self.alloc(arguments.first()?.clone()), self.no_elements(kind));
        let (cell, done) = (self.alloc(start), self.fresh("done"));
        let round = self.branch(|it| {
            let next = it.call(next, vec![iterator], true);
            let mut element = it.content_or_exit(next, Tag::named("Some"), |it| {
                let all = if collection.is_unit() { Expr::UNIT } else { it.load(cell.clone()) };
                it.end(CompKind::Exit(
                    done,
                    wrapper.into_iter().fold(all, |all, (_, tag)| Expr::positional(tag, [all])),
                ))
            });
            if let Some((_, tag)) = wrapper {
                element = it.content_or_exit(element.clone(), tag, |it| {
                    let all = it.load(cell.clone());
                    it.drop_value(collection, all);
                    let failure = match tag == Tag::named("Ok") {
                        true => Expr::positional(Tag::named("Err"), [element.field(Name::index(0))]),
                        false => Expr::positional(Tag::named("None"), []),
                    };
                    it.end(CompKind::Exit(done, failure))
                });
            }
            let all = it.load(cell.clone());
            let longer = it.added(kind, all, element);
            it.run(CompKind::Store(cell, longer));
            Expr::UNIT
        });
        let rounds = self.comp(CompKind::Loop(Box::new(round.comp)));
        Some(self.bind(CompKind::Block(done, Box::new(rounds))))
    }

    fn content_or_exit(&mut self, value: Expr, tag: Tag, exit: impl FnOnce(&mut Self) -> Expr) -> Expr {
        let (stay, exit) = (self.branch(|_| Expr::UNIT), self.branch(exit));
        self.case(value.clone(), vec![(Pattern::Record(tag, Vec::new()), stay), (Pattern::Otherwise, exit)]);
        value.field(Name::index(0))
    }
}
