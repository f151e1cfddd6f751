//! Terms that test whether a value is a given constant, or a success.

use super::build::{branch, if_tagged, payload, skip};
use crate::policy::Expected;
use sysm_calculus::{Comp, Expr, Name, Op, Tag};
use sysm_extract::lower::{Program, Shape};

pub fn if_expected(program: &Program, value: &Expr, expected: &Expected, then: Comp, otherwise: &Comp) -> Comp {
    let equals = |constant| Expr::Op(Op::Eq, vec![value.clone(), constant]);
    match expected {
        Expected::Any => then,
        Expected::Literal(literal) => branch(equals(Expr::Literal(*literal)), then, otherwise.clone()),
        Expected::Const(item) => branch(equals(program.constant(*item)), then, otherwise.clone()),
        Expected::Variant { item, fields, .. } => {
            let test_field =
                |then, (at, field)| if_expected(program, &value.clone().field(Name::index(at)), field, then, otherwise);
            let then = fields.iter().enumerate().fold(then, test_field);
            if_tagged(value.clone(), program.tag(*item), then, otherwise.clone())
        }
    }
}

/// What to do where a guard has succeeded.
pub struct Success<'s> {
    pub program: &'s Program,
    /// Is given the value that the guard returned, if it returns one besides its verdict.
    pub then: &'s dyn Fn(Option<Expr>) -> Comp,
}

impl Success<'_> {
    pub fn test(&self, result: &Expr, shape: &Shape, expected: Option<&Expected>) -> Comp {
        let names_wrapper = |expected: &Expected| matches!(expected, Expected::Variant { name, .. } if ["Ok", "Err", "Some", "None"].contains(&name.as_str()));
        match (shape, expected) {
            (Shape::Option(inner), _) if !expected.is_some_and(names_wrapper) => {
                self.inside(result, "Some", inner, expected)
            }
            (Shape::Result(inner), Some(Expected::Variant { name, .. })) if *name == "Some" || *name == "None" => {
                self.inside(result, "Ok", inner, expected)
            }
            (Shape::Result(inner), _) if !expected.is_some_and(names_wrapper) => {
                self.inside(result, "Ok", inner, expected)
            }
            (_, Some(expected)) => {
                if_expected(self.program, result, expected, (self.then)(self.carried(result, expected)), &skip())
            }
            (Shape::Unit, None) => (self.then)(None),
            (Shape::Bool, None) => branch(result.clone(), (self.then)(None), skip()),
            (Shape::Other, None) => (self.then)(Some(result.clone())),
            (Shape::Unknown, None) => {
                let some = self.inside(result, "Some", &Shape::Unknown, None);
                if_tagged(result.clone(), Tag::named("Ok"), (self.then)(Some(payload(result))), some)
            }
            (Shape::Enum(_) | Shape::Future(_) | Shape::Option(_) | Shape::Result(_), None) => skip(),
        }
    }

    fn inside(&self, result: &Expr, tag: &str, shape: &Shape, expected: Option<&Expected>) -> Comp {
        // `Ok` of an enum is a success, unless the enum is no more than a verdict itself.
        let shape = match shape {
            Shape::Enum(item) if self.program.types.variants(*item).iter().any(|it| self.has_fields(*it)) => {
                &Shape::Other
            }
            Shape::Unknown => &Shape::Other,
            shape => shape,
        };
        if_tagged(result.clone(), Tag::named(tag), self.test(&payload(result), shape, expected), skip())
    }

    /// The part of a result that `expected` leaves open.
    fn carried(&self, result: &Expr, expected: &Expected) -> Option<Expr> {
        match expected {
            Expected::Any => Some(result.clone()),
            Expected::Variant { fields, .. } if let [only] = fields.as_slice() => self.carried(&payload(result), only),
            Expected::Variant { item, .. } => self.has_fields(*item).then(|| result.clone()),
            Expected::Literal(_) | Expected::Const(_) => None,
        }
    }

    fn has_fields(&self, variant: sysm_extract::names::ItemId) -> bool {
        let types = &self.program.types;
        !types.fields(variant, types.identity(variant)).is_empty()
    }
}
