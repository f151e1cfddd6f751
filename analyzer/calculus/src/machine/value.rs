//! What a variable stands for while a program runs. A term with an environment does the work of substitution.

use super::shared::{List, Shared};
use crate::text::{Printer, spelling};
use crate::walk::Node;
use crate::{Comp, DefId, Expr, Literal, Module, Name, Op, Tag};
use rustc_hash::FxHashSet;

pub type Env<'p> = List<(Name, Value<'p>)>;

#[derive(Clone, Debug)]
pub enum Value<'p> {
    Literal(Literal),
    Record(Tag, Shared<[(Name, Value<'p>)]>),
    /// A cell, and the fields that lead to a part of it.
    Pointer(u32, Shared<[Name]>),
    /// A value that no program can take apart or forge: a key, a hash, a ciphertext.
    Sealed(Name, Shared<[Value<'p>]>),
    /// Something computed from these values. What it is gets chosen only when a branch depends on it.
    Derived(Origin, Shared<[Value<'p>]>),
    /// A definition, with this many types and these arguments given so far.
    Applied(DefId, u32, Shared<[Value<'p>]>),
    /// A function, a suspended computation, or an argument that has not been reduced.
    Closure(&'p Expr, Env<'p>),
    /// The `f` of this `fix`, and its argument once it has one.
    Recursive(&'p Comp, Env<'p>, Shared<[Value<'p>]>),
}

/// What tells a derived value from others with the same parts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Origin {
    Fresh(u32),
    Static(Name),
    Field(Name),
    Op(Op),
}

pub fn lookup<'e, 'p>(env: &'e Env<'p>, name: Name) -> Option<&'e Value<'p>> {
    env.iter().find(|(bound, _)| *bound == name).map(|(_, value)| value)
}

impl<'p> Value<'p> {
    pub fn unit() -> Value<'p> {
        Value::positional(Tag::Tuple, [])
    }

    pub fn bool(value: bool) -> Value<'p> {
        Value::Literal(Literal::Bool(value))
    }

    pub fn int(value: i64) -> Value<'p> {
        Value::Literal(Literal::Int(value))
    }

    pub fn positional(tag: Tag, fields: impl IntoIterator<Item = Value<'p>>) -> Value<'p> {
        Value::Record(tag, (0..).map(Name::index).zip(fields).collect())
    }

    pub fn sealed(maker: &str, parts: impl IntoIterator<Item = Value<'p>>) -> Value<'p> {
        Value::Sealed(Name::new(maker), parts.into_iter().collect())
    }

    pub fn derived(origin: Origin, parts: impl IntoIterator<Item = Value<'p>>) -> Value<'p> {
        Value::Derived(origin, parts.into_iter().collect())
    }

    /// The values directly inside it; for code, those of its free variables.
    pub fn parts(&self) -> Vec<&Value<'p>> {
        fn captured<'e, 'p>(code: Node<'_>, env: &'e Env<'p>) -> impl Iterator<Item = &'e Value<'p>> {
            code.free_variables().into_iter().filter_map(|name| lookup(env, name))
        }
        match self {
            Value::Literal(_) | Value::Pointer(..) => Vec::new(),
            Value::Record(_, fields) => fields.iter().map(|(_, field)| field).collect(),
            Value::Sealed(_, parts) | Value::Derived(_, parts) | Value::Applied(_, _, parts) => parts.iter().collect(),
            Value::Closure(code, env) => captured(Node::Expr(code), env).collect(),
            Value::Recursive(fix, env, argument) => captured(Node::Comp(fix), env).chain(argument.iter()).collect(),
        }
    }

    /// Itself and each value inside it, once each however often it is shared. `opens` says which to look into.
    pub fn within(&self, opens: impl Fn(&Value<'p>) -> bool) -> Vec<&Value<'p>> {
        let (mut found, mut seen, mut next) = (vec![self], FxHashSet::default(), 0);
        while let Some(value) = found.get(next).copied() {
            next += 1;
            if opens(value) {
                found.extend(value.parts().into_iter().filter(|part| seen.insert(std::ptr::from_ref(*part))));
            }
        }
        found
    }

    pub fn is_derived(&self) -> bool {
        matches!(self, Value::Derived(..))
    }

    /// Whether it holds that value or was computed from it. A sealed value gives nothing away.
    pub fn contains(&self, part: &Value<'p>) -> bool {
        self.within(|value| !matches!(value, Value::Sealed(..))).contains(&part)
    }

    /// What is left when each record that has fields is taken apart.
    pub fn leaves(&self) -> Vec<&Value<'p>> {
        let mut leaves = self.within(Value::has_fields);
        leaves.retain(|value| !value.has_fields());
        leaves
    }

    /// Whether that value is this one, a field of it, a field of that, and so on.
    pub fn has_part(&self, part: &Value<'p>) -> bool {
        let parts = self.within(Value::has_fields);
        let mut wholes = std::iter::successors(Some(part), |part| match part {
            Value::Derived(Origin::Field(_), whole) => whole.first(),
            _ => None,
        });
        wholes.any(|whole| parts.contains(&whole))
    }

    fn has_fields(&self) -> bool {
        matches!(self, Value::Record(_, fields) if !fields.is_empty())
    }

    /// Whether the two agree in all but their parts, with those of records in the same order.
    fn same_head(&self, other: &Value<'p>) -> bool {
        match (self, other) {
            (Value::Literal(left), Value::Literal(right)) => left == right,
            (Value::Record(left, _), Value::Record(right, _)) => left == right,
            (Value::Pointer(left, path), Value::Pointer(right, other)) => left == right && **path == **other,
            (Value::Sealed(left, _), Value::Sealed(right, _)) => left == right,
            (Value::Derived(left, _), Value::Derived(right, _)) => left == right,
            (Value::Applied(left, types, _), Value::Applied(right, other, _)) => left == right && types == other,
            (Value::Closure(left, _), Value::Closure(right, _)) => std::ptr::eq(*left, *right) || left == right,
            (Value::Recursive(left, ..), Value::Recursive(right, ..)) => std::ptr::eq(*left, *right) || left == right,
            _ => false,
        }
    }

    /// As a program would write it, cut short where it is large.
    pub fn show(&self, module: &Module) -> String {
        const MOST_PARTS: usize = 60;
        self.print(&mut Printer::new(&|def| module.name(def)), &mut { MOST_PARTS }).finish()
    }

    fn print<'o, 'n>(&self, out: &'o mut Printer<'n>, room: &mut usize) -> &'o mut Printer<'n> {
        let Some(left) = room.checked_sub(1) else { return out.put("…") };
        *room = left;
        let escaped = |name: &Name| name.as_str().escape_debug().to_string();
        let (out, parts) = match self {
            Value::Literal(literal) => return out.literal(*literal),
            Value::Record(tag, fields) => return out.record(*tag, fields, |out, field| field.print(out, room)),
            Value::Pointer(cell, path) => {
                return out
                    .put(&format!("cell#{cell}"))
                    .list(&**path, "", |out, name| out.put("→").put(&escaped(name)));
            }
            Value::Closure(Expr::Comp(_), _) => return out.put("comp(…)"),
            Value::Closure(Expr::Lambda(..) | Expr::TypeLambda(..), _) | Value::Recursive(..) => return out.put("λ…"),
            Value::Closure(..) => return out.put("…"),
            Value::Derived(Origin::Static(path), _) => return out.put(&escaped(path)),
            Value::Derived(Origin::Field(name), parts) => {
                return out.list(&**parts, "", |out, base| base.print(out, room)).put(".").put(&escaped(name));
            }
            Value::Sealed(maker, parts) => (out.put(maker.as_str()), parts),
            Value::Derived(Origin::Op(op), parts) => (out.put(spelling::operator(*op).0), parts),
            Value::Derived(Origin::Fresh(number), parts) => (out.put(&format!("any#{number}")), parts),
            Value::Applied(def, _, arguments) => (out.def(*def), arguments),
        };
        let any = !parts.is_empty();
        out.put_if(any, "⟨").list(&**parts, ", ", |out, part| part.print(out, room)).put_if(any, "⟩")
    }
}

/// Structural equality, which for code is syntactic. The order in which fields were written does not matter.
impl PartialEq for Value<'_> {
    fn eq(&self, other: &Self) -> bool {
        // Values share their parts, so a large comparison must not repeat a pair.
        const SMALL: usize = 64;
        let (mut pending, mut compared, mut count) = (Vec::new(), FxHashSet::default(), 0);
        let mut pair = Some((self, other));
        while let Some((left, right)) = pair.take().or_else(|| pending.pop()) {
            count += 1;
            let addresses = (std::ptr::from_ref(left), std::ptr::from_ref(right));
            if addresses.0 == addresses.1 || count > SMALL && !compared.insert(addresses) {
                continue;
            }
            if !left.same_head(right) {
                return false;
            }
            if let (Value::Record(_, fields), Value::Record(_, others)) = (left, right) {
                let before = pending.len();
                pending.extend(fields.iter().filter_map(|(name, field)| Some((field, named(others, *name)?))));
                if fields.len() != others.len() || pending.len() - before != fields.len() {
                    return false;
                }
            } else {
                let (parts, others) = (left.parts(), right.parts());
                if parts.len() != others.len() {
                    return false;
                }
                pending.extend(parts.into_iter().zip(others));
            }
        }
        true
    }
}

pub fn named<'f, 'p>(fields: &'f [(Name, Value<'p>)], name: Name) -> Option<&'f Value<'p>> {
    fields.iter().find(|(field, _)| *field == name).map(|(_, value)| value)
}
