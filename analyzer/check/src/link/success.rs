//! Terms that test whether a value is a given constant, or a success.
//!
//! ```ignore
//! fn check(path: &Path) -> Result<(), Denied>  // succeeds with `Ok`
//! fn query(path: &Path) -> State               // needs = "query -> Granted"
//! ```

use super::build::{Sequence, branch, comp, if_tagged, payload, skip};
use sysm_calculus::frontend::{Frontend, Shape};
use sysm_calculus::{Arm, Comp, CompKind, Expr, Name, Op, Pattern, Tag};
use sysm_policy::Expected;

pub fn if_expected(frontend: &dyn Frontend, value: &Expr, expected: &Expected, then: Comp, otherwise: &Comp) -> Comp {
    let equals = |constant| Expr::Op(Op::Eq, vec![value.clone(), constant]);
    match expected {
        Expected::Any => then,
        Expected::Literal(literal) => branch(equals(Expr::Literal(*literal)), then, otherwise.clone()),
        Expected::Const(item) => branch(equals(frontend.constant(*item)), then, otherwise.clone()),
        Expected::Variant { item, fields, .. } => {
            let test_field = |then, (at, field)| {
                if_expected(frontend, &value.clone().field(Name::index(at)), field, then, otherwise)
            };
            let then = fields.iter().enumerate().fold(then, test_field);
            let Expr::Record(tag, _) = frontend.constant(*item) else { return otherwise.clone() };
            if_tagged(value.clone(), tag, then, otherwise.clone())
        }
    }
}

/// What to do where a guard has succeeded.
pub struct Success<'s> {
    pub frontend: &'s dyn Frontend,
    /// Is given the value that the guard returned, if it returns one besides its verdict.
    pub then: &'s dyn Fn(Option<Expr>) -> Comp,
}

impl Success<'_> {
    /// Yields the result again, spelt out as far as the test has seen it, so that the caller's own test agrees.
    pub fn test(&self, result: &Expr, shape: &Shape, expected: Option<&Expected>) -> Comp {
        let names_wrapper = |expected: &Expected| matches!(expected, Expected::Variant { name, .. } if ["Ok", "Err", "Some", "None"].contains(&name.as_str()));
        let in_result = |inner| {
            let failure = Expr::positional(Tag::named("Err"), [payload(result)]);
            self.inside(result, "Ok", inner, expected, failure)
        };
        let tested = match (shape, expected) {
            (Shape::Option(inner), _) if !expected.is_some_and(names_wrapper) => {
                return self.inside(result, "Some", inner, expected, Expr::positional(Tag::named("None"), []));
            }
            (Shape::Result(inner), Some(Expected::Variant { name, .. })) if *name == "Some" || *name == "None" => {
                return in_result(inner);
            }
            (Shape::Result(inner), Some(Expected::Variant { name, fields, .. }))
                if *name == "Ok"
                    && let [field] = fields.as_slice() =>
            {
                return self.inside(
                    result,
                    "Ok",
                    inner,
                    Some(field),
                    Expr::positional(Tag::named("Err"), [payload(result)]),
                );
            }
            (Shape::Result(inner), _) if !expected.is_some_and(names_wrapper) => return in_result(inner),
            (_, Some(expected)) => {
                if_expected(self.frontend, result, expected, (self.then)(self.carried(result, expected)), &skip())
            }
            (Shape::Unit, None) => (self.then)(None),
            (Shape::Bool, None) => branch(result.clone(), (self.then)(None), skip()),
            (Shape::Other | Shape::Code, None) => (self.then)(Some(result.clone())),
            (Shape::Unknown, None) => {
                let succeeded = || (self.then)(Some(payload(result)));
                let some = if_tagged(result.clone(), Tag::named("Some"), succeeded(), skip());
                if_tagged(result.clone(), Tag::named("Ok"), succeeded(), some)
            }
            (Shape::Enum | Shape::FieldlessEnum(_) | Shape::Future(_) | Shape::Option(_) | Shape::Result(_), None) => {
                skip()
            }
        };
        let mut steps = Sequence::default();
        steps.run(tested);
        steps.end(self.spelt_out(result, shape))
    }

    fn inside(&self, result: &Expr, tag: &str, shape: &Shape, expected: Option<&Expected>, failure: Expr) -> Comp {
        // `Ok` of an enum is a success, unless the enum is no more than a verdict itself.
        let shape = match shape {
            Shape::Enum | Shape::Unknown => &Shape::Other,
            shape => shape,
        };
        let (tag, mut steps) = (Tag::named(tag), Sequence::default());
        let value = steps.bind("verdict", self.test(&payload(result), shape, expected));
        if_tagged(result.clone(), tag, steps.end(Comp::ret(Expr::positional(tag, [value]))), Comp::ret(failure))
    }

    /// A boolean or a verdict, as one of the constants that it can be.
    fn spelt_out(&self, result: &Expr, shape: &Shape) -> Comp {
        const MAX_VARIANTS: usize = 8;
        match shape {
            Shape::Bool => branch(result.clone(), Comp::ret(Expr::bool(true)), Comp::ret(Expr::bool(false))),
            Shape::FieldlessEnum(tags) if (1..=MAX_VARIANTS).contains(&tags.len()) => {
                let arm = |&tag| Arm {
                    pattern: Pattern::Record(tag, Vec::new()),
                    body: Comp::ret(Expr::positional(tag, [])),
                };
                comp(CompKind::Case(result.clone(), tags.iter().map(arm).collect()))
            }
            Shape::Option(_) => {
                let some = Comp::ret(Expr::positional(Tag::named("Some"), [payload(result)]));
                if_tagged(result.clone(), Tag::named("None"), Comp::ret(Expr::positional(Tag::named("None"), [])), some)
            }
            _ => Comp::ret(result.clone()),
        }
    }

    /// The part of a result that `expected` leaves open.
    fn carried(&self, result: &Expr, expected: &Expected) -> Option<Expr> {
        match expected {
            Expected::Any => Some(result.clone()),
            Expected::Variant { fields, .. } if let [only] = fields.as_slice() => self.carried(&payload(result), only),
            Expected::Variant { has_fields, .. } => has_fields.then(|| result.clone()),
            Expected::Literal(_) | Expected::Const(_) => None,
        }
    }
}
