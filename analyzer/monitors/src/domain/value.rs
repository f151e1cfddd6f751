//! Symbolic values. Two that are equal stand for the same value at run time.

use super::derived::Function;
use rustc_hash::FxHasher;
use std::{
    cell::Cell,
    cmp::Ordering,
    hash::{Hash, Hasher},
    sync::Arc,
};
use sysm_calculus::{Literal, Name, Tag};

/// A symbolic value. It is cheap to clone, compare and hash.
#[derive(Clone, Debug)]
pub struct Sym(Arc<Shared>);

#[derive(Debug)]
struct Shared {
    kind: SymKind,
    hash: u64,
    size: u32,
    /// The most fields that a record in it has.
    width: u32,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum SymKind {
    /// Some value. `from` is what it was directly computed from, where the monitor asks.
    Symbol {
        id: u32,
        secret: bool,
        from: Vec<Sym>,
    },
    /// A pointer to memory that the function under study allocated.
    Cell(u32),
    Static(Name),
    Literal(Literal),
    Record(Tag, Vec<(Name, Sym)>),
    /// An unknown record with some fields replaced.
    Updated(Sym, Vec<(Name, Sym)>),
    /// An unknown value that is known to have this tag.
    Tagged(Tag, Sym),
    Part(Sym, Access),
    Equal(Sym, Sym),
    Not(Sym),
    /// The bits of a number that a constant has too.
    Masked(Sym, i64),
    /// A function of these operands, so the same value wherever it is computed.
    Derived(Function, Vec<Sym>),
    /// One of these.
    Choice(u32, Vec<Sym>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Access {
    Field(Name),
    /// From a pointer to a record, the pointer to a field.
    Pointer(Name),
    /// What was behind a pointer when the function was called.
    Content,
}

/// What a branch tests.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Head {
    Literal(Literal),
    Tag(Tag),
}

impl Head {
    pub fn bool(value: bool) -> Head {
        Head::Literal(Literal::Bool(value))
    }
}

impl Sym {
    pub fn new(kind: SymKind) -> Sym {
        let mut hasher = FxHasher::default();
        kind.hash(&mut hasher);
        let mut size = 1u32;
        let mut width =
            if let SymKind::Record(_, all) | SymKind::Updated(_, all) = &kind { all.len() as u32 } else { 0 };
        kind.each_child(&mut |child| (size, width) = (size.saturating_add(child.size()), width.max(child.width())));
        Sym(Arc::new(Shared { kind, hash: hasher.finish(), size, width }))
    }

    pub fn literal(literal: Literal) -> Sym {
        Sym::new(SymKind::Literal(literal))
    }

    pub fn unit() -> Sym {
        Sym::new(SymKind::Record(Tag::Tuple, Vec::new()))
    }

    pub fn kind(&self) -> &SymKind {
        &self.0.kind
    }

    pub fn size(&self) -> u32 {
        self.0.size
    }

    pub fn width(&self) -> u32 {
        self.0.width
    }

    pub fn head(&self) -> Option<Head> {
        match self.kind() {
            SymKind::Literal(literal) => Some(Head::Literal(*literal)),
            SymKind::Record(tag, _) | SymKind::Tagged(tag, _) => Some(Head::Tag(*tag)),
            _ => None,
        }
    }

    /// The head of a value that is nothing but its head.
    pub fn constant(&self) -> Option<Head> {
        match self.kind() {
            SymKind::Literal(_) => self.head(),
            SymKind::Record(Tag::Named(_), fields) if fields.is_empty() => self.head(),
            _ => None,
        }
    }

    pub fn untagged(&self) -> &Sym {
        match self.kind() {
            SymKind::Tagged(_, inner) => inner,
            _ => self,
        }
    }

    pub fn part(&self, access: Access) -> Sym {
        match (self.kind(), access) {
            (SymKind::Record(_, fields) | SymKind::Updated(_, fields), Access::Field(name))
                if let Some((_, field)) = fields.iter().find(|(own, _)| *own == name) =>
            {
                field.clone()
            }
            (SymKind::Updated(..), Access::Field(name)) if let Some(element) = self.element(name) => element,
            (SymKind::Derived(Function::Empty | Function::Push, _), Access::Field(_)) => {
                self.map(&mut |operand| operand.part(access))
            }
            (SymKind::Derived(Function::Pure(_) | Function::Part(_), _), _) => {
                Sym::new(SymKind::Derived(Function::Part(access), vec![self.clone()]))
            }
            (SymKind::Updated(base, _) | SymKind::Tagged(_, base), Access::Field(_)) => base.part(access),
            (SymKind::Part(record, Access::Pointer(name)), Access::Content) => record.part(access).field(*name),
            _ => Sym::new(SymKind::Part(self.clone(), access)),
        }
    }

    pub fn field(&self, name: Name) -> Sym {
        self.part(Access::Field(name))
    }

    pub fn with_field(&self, name: Name, field: Sym) -> Sym {
        let replace = |fields: &[(Name, Sym)]| {
            let mut fields = fields.to_vec();
            match fields.iter_mut().find(|(own, _)| *own == name) {
                Some(slot) => slot.1 = field.clone(),
                None => fields.push((name, field.clone())),
            }
            fields
        };
        Sym::new(match self.kind() {
            SymKind::Record(tag, fields) => SymKind::Record(*tag, replace(fields)),
            SymKind::Updated(base, fields) => SymKind::Updated(base.clone(), replace(fields)),
            _ => SymKind::Updated(self.clone(), replace(&[])),
        })
    }

    pub fn equal(left: Sym, right: Sym) -> Sym {
        match left.constant().zip(right.constant()) {
            Some((left, right)) if comparable(left, right) => Sym::literal(Literal::Bool(left == right)),
            _ if left == right && matches!(left.kind(), SymKind::Static(_)) => Sym::literal(Literal::Bool(true)),
            _ => Sym::new(SymKind::Equal(left, right)),
        }
    }

    pub fn not(&self) -> Sym {
        match self.kind() {
            SymKind::Literal(Literal::Bool(value)) => Sym::literal(Literal::Bool(!value)),
            _ => Sym::new(SymKind::Not(self.clone())),
        }
    }

    pub fn masked(&self, mask: i64) -> Sym {
        match self.kind() {
            SymKind::Literal(Literal::Int(bits)) => Sym::literal(Literal::Int(bits & mask)),
            SymKind::Masked(inner, earlier) => inner.masked(earlier & mask),
            SymKind::Derived(Function::Or, both)
                if let SymKind::Literal(Literal::Int(bits)) = both[1].kind()
                    && [0, mask].contains(&(bits & mask)) =>
            {
                both[usize::from(bits & mask != 0)].masked(mask)
            }
            _ if let Some(masked) = self.on_each_side(|side| side.masked(mask)) => masked,
            _ => Sym::new(SymKind::Masked(self.clone(), mask)),
        }
    }

    /// This value, what it is a part of, and so on.
    pub fn wholes(&self) -> impl Iterator<Item = &Sym> {
        std::iter::successors(Some(self), |value| match value.kind() {
            SymKind::Part(whole, _) => Some(whole),
            _ => None,
        })
    }

    pub fn root(&self) -> &Sym {
        self.wholes().last().unwrap_or(self)
    }

    pub fn is_part_of(&self, whole: &Sym) -> bool {
        self.wholes().any(|own| own == whole)
    }

    /// Whether it is made only of symbols, cells and choices whose number is below `limit`.
    pub fn is_older_than(&self, limit: u32) -> bool {
        match self.kind() {
            SymKind::Symbol { id, .. } | SymKind::Cell(id) | SymKind::Choice(id, _) => *id < limit,
            kind => {
                let mut older = true;
                kind.each_child(&mut |child| older = older && child.is_older_than(limit));
                older
            }
        }
    }

    /// Whether it is made only of statics and constants, and so means the same to every function.
    pub fn is_global(&self) -> bool {
        self.is_older_than(0)
    }

    /// Rebuilds a compound value from the images of its children.
    pub fn map(&self, image: &mut dyn FnMut(&Sym) -> Sym) -> Sym {
        match self.kind() {
            SymKind::Symbol { .. } | SymKind::Cell(_) | SymKind::Static(_) | SymKind::Literal(_) => self.clone(),
            SymKind::Record(tag, fields) => {
                Sym::new(SymKind::Record(*tag, fields.iter().map(|(name, field)| (*name, image(field))).collect()))
            }
            SymKind::Updated(base, fields) => {
                fields.iter().fold(image(base), |record, (name, field)| record.with_field(*name, image(field)))
            }
            SymKind::Tagged(tag, inner) => match image(inner) {
                known if known.head().is_some() => known,
                unknown => Sym::new(SymKind::Tagged(*tag, unknown)),
            },
            SymKind::Part(whole, access) => image(whole).part(*access),
            SymKind::Equal(left, right) => Sym::equal(image(left), image(right)),
            SymKind::Not(inner) => image(inner).not(),
            SymKind::Masked(inner, mask) => image(inner).masked(*mask),
            SymKind::Derived(function, operands) => Sym::derived(*function, operands.iter().map(image).collect()),
            SymKind::Choice(id, options) => Sym::new(SymKind::Choice(*id, options.iter().map(image).collect())),
        }
    }
}

/// Heads of different kinds can belong to one value seen at two types, so they are never told apart.
pub fn comparable(left: Head, right: Head) -> bool {
    match (left, right) {
        (Head::Literal(left), Head::Literal(right)) => std::mem::discriminant(&left) == std::mem::discriminant(&right),
        (Head::Tag(_), Head::Tag(_)) => true,
        _ => false,
    }
}

impl SymKind {
    pub fn each_child(&self, visit: &mut dyn FnMut(&Sym)) {
        match self {
            SymKind::Symbol { .. } | SymKind::Cell(_) | SymKind::Static(_) | SymKind::Literal(_) => {}
            SymKind::Record(_, fields) => fields.iter().for_each(|(_, field)| visit(field)),
            SymKind::Updated(base, fields) => {
                visit(base);
                fields.iter().for_each(|(_, field)| visit(field));
            }
            SymKind::Tagged(_, inner) | SymKind::Part(inner, _) | SymKind::Not(inner) | SymKind::Masked(inner, _) => {
                visit(inner)
            }
            SymKind::Equal(left, right) => [left, right].into_iter().for_each(visit),
            SymKind::Choice(_, all) | SymKind::Derived(_, all) => all.iter().for_each(visit),
        }
    }
}

impl PartialEq for Sym {
    #[inline]
    fn eq(&self, other: &Sym) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
            || self.0.hash == other.0.hash
                && match (self.kind(), other.kind()) {
                    // Origins have origins, and share them, so the hash stands in for them.
                    (SymKind::Symbol { id, .. }, SymKind::Symbol { id: its, .. }) => id == its,
                    (kind, its) => kind == its,
                }
    }
}

impl Eq for Sym {}

impl Hash for Sym {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        hasher.write_u64(self.0.hash);
    }
}

impl Ord for Sym {
    fn cmp(&self, other: &Sym) -> Ordering {
        match (self.kind(), other.kind()) {
            _ if Arc::ptr_eq(&self.0, &other.0) => Ordering::Equal,
            (SymKind::Symbol { id, .. }, SymKind::Symbol { id: its, .. }) => {
                (id, self.0.hash).cmp(&(its, other.0.hash))
            }
            (kind, its) => kind.cmp(its),
        }
    }
}

impl PartialOrd for Sym {
    fn partial_cmp(&self, other: &Sym) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

/// Adds to a sorted list that has no repeats.
pub fn insert_sorted<T: Ord>(items: &mut Vec<T>, item: T) {
    if let Err(at) = items.binary_search(&item) {
        items.insert(at, item);
    }
}

/// The supply of numbers for symbols, cells and choices.
pub struct Symbols {
    /// Those below this number stand for the caller's values.
    pub first: u32,
    pub next: Cell<u32>,
    pub follows_origins: bool,
}

impl Symbols {
    pub fn id(&self) -> u32 {
        self.next.replace(self.next.get() + 1)
    }

    pub fn fresh(&self, secret: bool, from: Vec<Sym>) -> Sym {
        Sym::new(SymKind::Symbol { id: self.id(), secret, from })
    }

    pub fn plain(&self) -> Sym {
        self.fresh(false, Vec::new())
    }
}
