//! Symbolic values. Two that are equal stand for the same value at run time.

use crate::{Literal, Name, Tag};
use rustc_hash::FxHasher;
use std::{
    cell::Cell,
    cmp::Ordering,
    hash::{Hash, Hasher},
    rc::Rc,
};

#[derive(Clone, Debug)]
pub(super) struct Value(Rc<Shared>);

#[derive(Debug)]
struct Shared {
    node: Node,
    hash: u64,
    size: u32,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) enum Node {
    /// Some value. `from` is what it was directly computed from, where the monitor asks.
    Symbol {
        id: u32,
        secret: bool,
        from: Vec<Value>,
    },
    /// A pointer to memory that the function under study allocated.
    Cell(u32),
    Static(Name),
    Literal(Literal),
    Record(Tag, Vec<(Name, Value)>),
    /// An unknown record with some fields replaced.
    Updated(Value, Vec<(Name, Value)>),
    /// An unknown value that is known to have this tag.
    Tagged(Tag, Value),
    Part(Value, Access),
    Equal(Value, Value),
    Not(Value),
    /// One of these.
    Choice(u32, Vec<Value>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) enum Access {
    Field(Name),
    /// From a pointer to a record, the pointer to a field.
    Pointer(Name),
    /// What was behind a pointer when the function was called.
    Content,
}

/// What a branch tests.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) enum Head {
    Literal(Literal),
    Tag(Tag),
}

impl Head {
    pub fn bool(value: bool) -> Head {
        Head::Literal(Literal::Bool(value))
    }
}

impl Value {
    pub fn new(node: Node) -> Value {
        let mut hasher = FxHasher::default();
        node.hash(&mut hasher);
        let mut size = 1u32;
        node.each_child(&mut |child| size = size.saturating_add(child.size()));
        Value(Rc::new(Shared { node, hash: hasher.finish(), size }))
    }

    pub fn literal(literal: Literal) -> Value {
        Value::new(Node::Literal(literal))
    }

    pub fn unit() -> Value {
        Value::new(Node::Record(Tag::Tuple, Vec::new()))
    }

    pub fn node(&self) -> &Node {
        &self.0.node
    }

    pub fn size(&self) -> u32 {
        self.0.size
    }

    pub fn head(&self) -> Option<Head> {
        match self.node() {
            Node::Literal(literal) => Some(Head::Literal(*literal)),
            Node::Record(tag, _) | Node::Tagged(tag, _) => Some(Head::Tag(*tag)),
            _ => None,
        }
    }

    /// The head of a value that is nothing but its head.
    pub fn constant(&self) -> Option<Head> {
        match self.node() {
            Node::Literal(_) => self.head(),
            Node::Record(Tag::Named(_), fields) if fields.is_empty() => self.head(),
            _ => None,
        }
    }

    pub fn untagged(&self) -> &Value {
        match self.node() {
            Node::Tagged(_, inner) => inner,
            _ => self,
        }
    }

    pub fn part(&self, access: Access) -> Value {
        match (self.node(), access) {
            (Node::Record(_, fields) | Node::Updated(_, fields), Access::Field(name))
                if let Some((_, field)) = fields.iter().find(|(own, _)| *own == name) =>
            {
                field.clone()
            }
            (Node::Updated(base, _) | Node::Tagged(_, base), Access::Field(_)) => base.part(access),
            (Node::Part(record, Access::Pointer(name)), Access::Content) => record.part(access).field(*name),
            _ => Value::new(Node::Part(self.clone(), access)),
        }
    }

    pub fn field(&self, name: Name) -> Value {
        self.part(Access::Field(name))
    }

    pub fn with_field(&self, name: Name, field: Value) -> Value {
        let replace = |fields: &[(Name, Value)]| {
            let mut fields = fields.to_vec();
            match fields.iter_mut().find(|(own, _)| *own == name) {
                Some(slot) => slot.1 = field.clone(),
                None => fields.push((name, field.clone())),
            }
            fields
        };
        Value::new(match self.node() {
            Node::Record(tag, fields) => Node::Record(*tag, replace(fields)),
            Node::Updated(base, fields) => Node::Updated(base.clone(), replace(fields)),
            _ => Node::Updated(self.clone(), replace(&[])),
        })
    }

    pub fn equal(left: Value, right: Value) -> Value {
        match left.constant().zip(right.constant()) {
            Some((left, right)) if comparable(left, right) => Value::literal(Literal::Bool(left == right)),
            _ if left == right && matches!(left.node(), Node::Static(_)) => Value::literal(Literal::Bool(true)),
            _ => Value::new(Node::Equal(left, right)),
        }
    }

    pub fn not(&self) -> Value {
        match self.node() {
            Node::Literal(Literal::Bool(value)) => Value::literal(Literal::Bool(!value)),
            _ => Value::new(Node::Not(self.clone())),
        }
    }

    /// This value, what it is a part of, and so on.
    pub fn wholes(&self) -> impl Iterator<Item = &Value> {
        std::iter::successors(Some(self), |value| match value.node() {
            Node::Part(whole, _) => Some(whole),
            _ => None,
        })
    }

    pub fn root(&self) -> &Value {
        self.wholes().last().unwrap_or(self)
    }

    pub fn is_part_of(&self, whole: &Value) -> bool {
        self.wholes().any(|own| own == whole)
    }

    /// Whether it is made only of symbols, cells and choices whose number is below `limit`.
    pub fn is_older_than(&self, limit: u32) -> bool {
        match self.node() {
            Node::Symbol { id, .. } | Node::Cell(id) | Node::Choice(id, _) => *id < limit,
            node => {
                let mut older = true;
                node.each_child(&mut |child| older = older && child.is_older_than(limit));
                older
            }
        }
    }

    /// Rebuilds a compound value from the images of its children.
    pub fn map(&self, image: &mut dyn FnMut(&Value) -> Value) -> Value {
        match self.node() {
            Node::Symbol { .. } | Node::Cell(_) | Node::Static(_) | Node::Literal(_) => self.clone(),
            Node::Record(tag, fields) => {
                Value::new(Node::Record(*tag, fields.iter().map(|(name, field)| (*name, image(field))).collect()))
            }
            Node::Updated(base, fields) => {
                fields.iter().fold(image(base), |record, (name, field)| record.with_field(*name, image(field)))
            }
            Node::Tagged(tag, inner) => match image(inner) {
                known if known.head().is_some() => known,
                unknown => Value::new(Node::Tagged(*tag, unknown)),
            },
            Node::Part(whole, access) => image(whole).part(*access),
            Node::Equal(left, right) => Value::equal(image(left), image(right)),
            Node::Not(inner) => image(inner).not(),
            Node::Choice(id, options) => Value::new(Node::Choice(*id, options.iter().map(image).collect())),
        }
    }
}

/// Heads of different kinds can belong to one value seen at two types, so they are never told apart.
pub(super) fn comparable(left: Head, right: Head) -> bool {
    match (left, right) {
        (Head::Literal(left), Head::Literal(right)) => std::mem::discriminant(&left) == std::mem::discriminant(&right),
        (Head::Tag(_), Head::Tag(_)) => true,
        _ => false,
    }
}

impl Node {
    pub fn each_child(&self, visit: &mut dyn FnMut(&Value)) {
        match self {
            Node::Symbol { .. } | Node::Cell(_) | Node::Static(_) | Node::Literal(_) => {}
            Node::Record(_, fields) => fields.iter().for_each(|(_, field)| visit(field)),
            Node::Updated(base, fields) => {
                visit(base);
                fields.iter().for_each(|(_, field)| visit(field));
            }
            Node::Tagged(_, inner) | Node::Part(inner, _) | Node::Not(inner) => visit(inner),
            Node::Equal(left, right) => [left, right].into_iter().for_each(visit),
            Node::Choice(_, options) => options.iter().for_each(visit),
        }
    }
}

impl PartialEq for Value {
    #[inline]
    fn eq(&self, other: &Value) -> bool {
        Rc::ptr_eq(&self.0, &other.0)
            || self.0.hash == other.0.hash
                && match (self.node(), other.node()) {
                    // Origins have origins, and share them, so the hash stands in for them.
                    (Node::Symbol { id, .. }, Node::Symbol { id: its, .. }) => id == its,
                    (node, its) => node == its,
                }
    }
}

impl Eq for Value {}

impl Hash for Value {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        hasher.write_u64(self.0.hash);
    }
}

impl Ord for Value {
    fn cmp(&self, other: &Value) -> Ordering {
        match (self.node(), other.node()) {
            _ if Rc::ptr_eq(&self.0, &other.0) => Ordering::Equal,
            (Node::Symbol { id, .. }, Node::Symbol { id: its, .. }) => (id, self.0.hash).cmp(&(its, other.0.hash)),
            (node, its) => node.cmp(its),
        }
    }
}

impl PartialOrd for Value {
    fn partial_cmp(&self, other: &Value) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

/// Adds to a sorted list that has no repeats.
pub(super) fn insert_sorted<T: Ord>(items: &mut Vec<T>, item: T) {
    if let Err(at) = items.binary_search(&item) {
        items.insert(at, item);
    }
}

/// The supply of numbers for symbols, cells and choices.
pub(super) struct Symbols {
    /// Those below this number stand for the caller's values.
    pub first: u32,
    pub next: Cell<u32>,
    pub follows_origins: bool,
}

impl Symbols {
    pub fn id(&self) -> u32 {
        self.next.replace(self.next.get() + 1)
    }

    pub fn fresh(&self, secret: bool, from: Vec<Value>) -> Value {
        Value::new(Node::Symbol { id: self.id(), secret, from })
    }

    pub fn plain(&self) -> Value {
        self.fresh(false, Vec::new())
    }
}
