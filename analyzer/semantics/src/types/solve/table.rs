//! Inference variables and unification.
//!
//! `ena` would replace only the few lines that bind and roll back, and its lookups need `&mut`.

use crate::types::ty::MAX_SIZE;
use crate::types::{Predicate, Prim, Ty, TyKind, Tys};
use sysm_calculus::ensure_sufficient_stack;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum VarKind {
    Any,
    /// Of an integer literal.
    Int,
    /// Of a float literal.
    Float,
}

impl VarKind {
    /// Whether a variable of this kind can be a type of that one.
    pub fn admits(self, ty: TyKind) -> bool {
        match (self, ty) {
            (VarKind::Int, TyKind::Prim(prim)) => prim.is_integer(),
            (VarKind::Float, TyKind::Prim(prim)) => prim.is_float(),
            _ => self == VarKind::Any,
        }
    }
}

#[derive(Clone, Copy)]
struct Var {
    kind: VarKind,
    value: Option<Ty>,
}

#[derive(Default)]
pub struct InferenceTable {
    vars: Vec<Var>,
    /// The variables that have values, in the order in which they got them.
    bound: Vec<u32>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct TableSnapshot {
    vars: usize,
    bound: usize,
}

impl InferenceTable {
    pub fn fresh(&mut self) -> Ty {
        self.fresh_of(VarKind::Any)
    }

    pub fn fresh_of(&mut self, kind: VarKind) -> Ty {
        self.vars.push(Var { kind, value: None });
        Ty::new(TyKind::Var(self.vars.len() as u32 - 1))
    }

    pub fn snapshot(&self) -> TableSnapshot {
        TableSnapshot { vars: self.vars.len(), bound: self.bound.len() }
    }

    pub fn roll_back(&mut self, to: TableSnapshot) {
        for var in self.bound.drain(to.bound..) {
            self.vars[var as usize].value = None;
        }
        self.vars.truncate(to.vars);
    }

    /// How many variables have values. It grows whenever something is learnt.
    pub fn progress(&self) -> usize {
        self.bound.len()
    }

    pub fn has_value(&self, var: u32) -> bool {
        self.vars[var as usize].value.is_some()
    }

    /// Follows variables until the outermost constructor shows, or a variable has no value.
    pub fn shallow(&self, mut ty: Ty) -> Ty {
        while let TyKind::Var(var) = ty.kind()
            && let Some(value) = self.vars[var as usize].value
        {
            ty = value;
        }
        ty
    }

    pub fn kind(&self, ty: Ty) -> TyKind {
        self.shallow(ty).kind()
    }

    /// Of a variable that has no value yet.
    pub fn var_kind(&self, ty: Ty) -> Option<VarKind> {
        match self.kind(ty) {
            TyKind::Var(var) => Some(self.vars[var as usize].kind),
            _ => None,
        }
    }

    /// Whether nothing at all is known of the type yet.
    pub fn is_open(&self, ty: Ty) -> bool {
        self.var_kind(ty) == Some(VarKind::Any)
    }

    /// Puts in the value of each variable that has one.
    pub fn resolve(&self, ty: Ty) -> Ty {
        self.replace_vars(ty, &mut { MAX_SIZE }, &|var, _| var)
    }

    pub fn resolve_all(&self, types: Tys) -> Tys {
        if types.has_var() { types.map(|ty| self.resolve(ty)) } else { types }
    }

    pub fn resolve_predicate(&self, predicate: Predicate) -> Predicate {
        if predicate.types().any(Ty::has_var) { predicate.map(|ty| self.resolve(ty)) } else { predicate }
    }

    /// The type with no variable left in it.
    pub fn finish(&self, ty: Ty) -> Ty {
        self.replace_vars(ty, &mut { MAX_SIZE }, &|_, kind| match kind {
            VarKind::Any => Ty::unknown(),
            VarKind::Int => Ty::prim(Prim::I32),
            VarKind::Float => Ty::prim(Prim::F64),
        })
    }

    fn replace_vars(&self, ty: Ty, fuel: &mut u32, open: &impl Fn(Ty, VarKind) -> Ty) -> Ty {
        let ty = self.shallow(ty);
        match ty.kind() {
            _ if !ty.has_var() => ty,
            TyKind::Var(var) => open(ty, self.vars[var as usize].kind),
            _ if *fuel == 0 => Ty::unknown(),
            _ => {
                *fuel -= 1;
                ensure_sufficient_stack(|| ty.map_children(|child| self.replace_vars(child, fuel, open)))
            }
        }
    }

    /// The types with their variables renamed by kind and by order of appearance, so that like goals are equal.
    pub fn canonical(&self, types: Tys) -> Tys {
        fn rename(table: &InferenceTable, ty: Ty, seen: &mut Vec<u32>) -> Ty {
            match ty.kind() {
                _ if !ty.has_var() => ty,
                TyKind::Var(var) => {
                    let position = seen.iter().position(|&it| it == var).unwrap_or(seen.len());
                    seen.extend((position == seen.len()).then_some(var));
                    Ty::new(TyKind::Var((position as u32) << 2 | table.vars[var as usize].kind as u32))
                }
                _ => ty.map_children(|child| rename(table, child, seen)),
            }
        }
        let mut seen = Vec::new();
        self.resolve_all(types).map(|ty| rename(self, ty, &mut seen))
    }

    /// Gives each literal's variable that is still open its default type.
    pub fn default_literals(&mut self) {
        for var in 0..self.vars.len() as u32 {
            if let Var { kind: VarKind::Int | VarKind::Float, value: None } = self.vars[var as usize] {
                self.bind(var, self.finish(Ty::new(TyKind::Var(var))));
            }
        }
    }

    /// Makes two types equal, or changes nothing. An unknown type equals any, and makes what it meets unknown.
    pub fn unify(&mut self, left: Ty, right: Ty) -> bool {
        self.unify_all(&[left], &[right])
    }

    pub fn unify_all(&mut self, left: &[Ty], right: &[Ty]) -> bool {
        let before = self.snapshot();
        let is_equal = self.equate_all(left, right, &mut { MAX_SIZE });
        if !is_equal {
            self.roll_back(before);
        }
        is_equal
    }

    pub fn can_unify_all(&mut self, left: &[Ty], right: &[Ty]) -> bool {
        let before = self.snapshot();
        let is_equal = self.unify_all(left, right);
        self.roll_back(before);
        is_equal
    }

    fn equate_all(&mut self, left: &[Ty], right: &[Ty], fuel: &mut u32) -> bool {
        left.len() == right.len() && left.iter().zip(right).all(|(&left, &right)| self.equate(left, right, fuel))
    }

    fn equate(&mut self, left: Ty, right: Ty, fuel: &mut u32) -> bool {
        use TyKind::*;
        let (left, right) = (self.shallow(left), self.shallow(right));
        if left == right || *fuel == 0 {
            return true;
        }
        *fuel -= 1;
        ensure_sufficient_stack(|| match (left.kind(), right.kind()) {
            (Var(one), Var(other)) => match (self.vars[one as usize].kind, self.vars[other as usize].kind) {
                // The newer points to the older, which keeps chains short.
                (first, second) if first == second => self.bind(one.max(other), if one < other { left } else { right }),
                (VarKind::Any, _) => self.bind(one, right),
                (_, VarKind::Any) => self.bind(other, left),
                _ => false,
            },
            (Var(var), _) => self.assign(var, right),
            (_, Var(var)) => self.assign(var, left),
            (Unknown, _) | (_, Unknown) => {
                let mut children = Vec::new();
                for ty in [left, right].into_iter().filter(|ty| ty.has_var()) {
                    ty.kind().for_each_child(|child| children.push(child));
                }
                children.into_iter().all(|child| self.equate(child, Ty::unknown(), fuel))
            }
            (Const(None), Const(_) | Param(_)) | (Const(_) | Param(_), Const(None)) => true,
            (Adt(a, xs), Adt(b, ys))
            | (FnDef(a, xs), FnDef(b, ys))
            | (AsyncFn(a, xs), AsyncFn(b, ys))
            | (Projection(a, xs), Projection(b, ys)) => a == b && self.equate_all(&xs, &ys, fuel),
            (Opaque(a, xs), Opaque(b, ys)) => a == b && self.equate_all(&xs, &ys, fuel),
            (Ref(a, x), Ref(b, y)) | (Ptr(a, x), Ptr(b, y)) => a == b && self.equate(x, y, fuel),
            (Slice(x), Slice(y)) => self.equate(x, y, fuel),
            (Array(x, m), Array(y, n)) => self.equate_all(&[x, m], &[y, n], fuel),
            (Tuple(xs), Tuple(ys)) => self.equate_all(&xs, &ys, fuel),
            (FnPtr(xs, x), FnPtr(ys, y)) => self.equate_all(&xs, &ys, fuel) && self.equate(x, y, fuel),
            (Closure(a, _, x), Closure(b, _, y)) | (AsyncBlock(a, _, x), AsyncBlock(b, _, y)) => {
                a == b && self.equate(x, y, fuel)
            }
            (Dyn(Some(a)), Dyn(Some(b))) => {
                a.item == b.item
                    && self.equate_all(&a.args, &b.args, fuel)
                    && a.bindings.iter().zip(b.bindings).all(|(x, y)| x.0 != y.0 || self.equate(x.1, y.1, fuel))
            }
            _ => false,
        })
    }

    fn assign(&mut self, var: u32, value: Ty) -> bool {
        if !self.vars[var as usize].kind.admits(value.kind()) {
            // A literal stays a number, whatever it meets.
            return value.is_unknown();
        }
        let (value, mut occurs) = (self.resolve(value), false);
        value.for_each_var(|inner| occurs |= inner == var);
        !occurs && self.bind(var, value)
    }

    fn bind(&mut self, var: u32, value: Ty) -> bool {
        self.vars[var as usize].value = Some(value);
        self.bound.push(var);
        true
    }
}
