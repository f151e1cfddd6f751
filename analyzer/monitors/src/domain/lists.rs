//! The elements of collections. To vouch for a list is to vouch for each of its elements.
//!
//! An iterator keeps the list of what it has yielded. That this list is vouched for is an invariant of a loop like any
//! other, and when the iterator runs out it holds of the collection.
//!
//! ```ignore
//! for job in jobs { check(&job.path)?; }
//! for job in jobs { write(&job.path); }  // a member of `jobs.[each].path`, which is vouched for
//! ```

use super::derived::Function;
use super::join::have_same_fields;
use super::state::{Fact, State};
use super::value::{Access, Head, Sym, SymKind, Symbols, insert_sorted};
use sysm_calculus::Name;
use sysm_calculus::flow::element_index;
use sysm_calculus::primitive::{EACH, GUARDS};

/// How many fields deep the parts of an element are told apart.
const MAX_ELEMENT_DEPTH: usize = 4;

impl Sym {
    pub fn empty() -> Sym {
        Sym::new(SymKind::Derived(Function::Empty, Vec::new()))
    }

    pub fn at(&self, path: &[Name]) -> Sym {
        path.iter().fold(self.clone(), |record, name| record.field(*name))
    }

    /// The fields that lead to this value from `whole`.
    fn path_from(&self, whole: &Sym) -> Option<Vec<Name>> {
        match self.kind() {
            _ if self == whole => Some(Vec::new()),
            SymKind::Part(record, Access::Field(name)) => {
                let mut path = record.path_from(whole)?;
                path.push(*name);
                Some(path)
            }
            _ => None,
        }
    }

    /// For a member of a list, or a field of one, the list that it is in.
    pub(super) fn list(&self) -> Option<Sym> {
        let (Function::Member, [list, _]) = self.root().function()? else { return None };
        Some(list.at(&self.path_from(self.root())?))
    }

    /// An element of a list that is written out.
    pub(super) fn nth(&self, at: i64) -> Option<Sym> {
        let (mut list, mut last_first) = (self, Vec::new());
        while let Some((Function::Push, [shorter, element])) = list.function() {
            last_first.push(element);
            list = shorter;
        }
        last_first.into_iter().rev().nth(at.try_into().ok()?).filter(|_| list.is(Function::Empty)).cloned()
    }

    /// Whether it is a collection that something was put into.
    pub fn is_filled(&self) -> bool {
        matches!(self.kind(), SymKind::Updated(_, fields) if fields.iter().any(|it| it.0 == EACH || it.0 == GUARDS))
    }

    /// Any other field of such a collection is one of its elements, as `at0` is.
    pub(super) fn element(&self, name: Name) -> Option<Sym> {
        let SymKind::Updated(_, fields) = self.kind() else { return None };
        let (kind, all) = fields.iter().find(|it| it.0 == EACH || it.0 == GUARDS)?;
        let some =
            || if *kind == EACH { Sym::derived(Function::Pure(name), vec![all.clone()]) } else { all.field(name) };
        Some(element_index(name).and_then(|at| all.nth(at)).unwrap_or_else(some))
    }
}

impl State {
    /// The lists that branches have shown to be empty.
    fn empty_lists(&self) -> impl Iterator<Item = &Sym> {
        self.facts.iter().filter_map(|(about, fact)| match about.function() {
            Some((Function::Covers, [seen, list])) if seen.is(Function::Empty) => {
                (*fact == Fact::Is(Head::bool(true))).then_some(list)
            }
            _ => None,
        })
    }

    pub(super) fn is_empty_list(&self, list: &Sym) -> bool {
        list.is(Function::Empty) || self.empty_lists().any(|empty| list.is_part_of(empty))
    }

    /// What holds of each element that an iterator has yielded holds of each in its list, once there are no more.
    pub(super) fn exhaust(&mut self, seen: &Sym, list: &Sym) {
        if !seen.is(Function::Empty) {
            let paths = vouched_paths(&[(self, seen)]);
            self.monitor.subjects.retain(|subject| !subject.is_part_of(seen));
            paths.iter().for_each(|path| self.vouch(&list.at(path)));
        }
    }

    /// Adds the paths at which a value, or each element of a list, may have been vouched for.
    fn likely_paths(&self, value: &Sym, prefix: &[Name], found: &mut Vec<Vec<Name>>) {
        let subjects = self.monitor.subjects.iter().chain(self.empty_lists());
        let options = self.options(value);
        for subject in subjects {
            let paths = options.iter().chain([value]).filter_map(|whole| subject.path_from(whole.untagged()));
            paths.for_each(|path| insert_sorted(found, [prefix, &path].concat()));
        }
        for option in options.iter().map(Sym::untagged) {
            match option.kind() {
                SymKind::Derived(Function::Push, both) => {
                    both.iter().for_each(|it| self.likely_paths(it, prefix, found))
                }
                SymKind::Record(_, fields) | SymKind::Updated(_, fields) if prefix.len() < MAX_ELEMENT_DEPTH => {
                    for (name, field) in fields {
                        let path = [prefix, &[*name]].concat();
                        self.likely_paths(field, &path, found);
                        insert_sorted(found, path);
                    }
                }
                _ if let Some(list) = option.list() => self.likely_paths(&list, prefix, found),
                _ => {}
            }
        }
    }

    /// A record with the tag and fields that every element of a list has. The list may itself be a record of lists.
    pub(super) fn common_shape(&self, list: &Sym) -> Option<Sym> {
        let mut pending = self.options(list);
        let mut shape: Option<Sym> = None;
        while let Some(part) = pending.pop() {
            match part.kind() {
                SymKind::Derived(Function::Empty | Function::Push, parts) => {
                    pending.extend(parts.iter().flat_map(|part| self.options(part)));
                }
                SymKind::Record(..) if have_same_fields(shape.get_or_insert(part.clone()), &part) => {}
                _ => return None,
            }
        }
        shape
    }

    /// A member as a new value, for a monitor that follows origins. Each field has its own.
    pub fn pick(&self, list: &Sym, key: &Sym, symbols: &Symbols) -> Sym {
        match self.common_shape(list).filter(|_| self.monitor.has_secrets).as_ref().map(Sym::kind) {
            Some(SymKind::Record(tag, fields)) if !fields.is_empty() => {
                let pick = |(name, _): &(Name, Sym)| (*name, self.pick(&list.field(*name), key, symbols));
                Sym::new(SymKind::Record(*tag, fields.iter().map(pick).collect()))
            }
            _ => self.computed_from([list, key], symbols),
        }
    }
}

/// The shortest paths of fields at which each of these values is vouched for in its state.
pub fn vouched_paths(values: &[(&State, &Sym)]) -> Vec<Vec<Name>> {
    let (mut likely, mut paths) = (vec![Vec::new()], Vec::<Vec<Name>>::new());
    for (state, value) in values {
        if !state.monitor.subjects.is_empty() || state.empty_lists().next().is_some() {
            state.likely_paths(value, &[], &mut likely);
        }
    }
    for path in likely.into_iter().filter(|path| path.len() <= MAX_ELEMENT_DEPTH) {
        if !paths.iter().any(|shorter| path.starts_with(shorter))
            && values.iter().all(|(state, value)| state.is_vouched(&value.at(&path)))
        {
            paths.push(path);
        }
    }
    paths
}
