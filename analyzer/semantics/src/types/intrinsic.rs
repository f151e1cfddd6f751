//! The functions that only a model can call. A model is Rust text that stands in for a library function's body.
//!
//! ```ignore
//! __act("fs.write", (_0,), _1);
//! __any(_0)
//! ```

/// A call in a model whose callee is one of these names.
///
/// Arguments are evaluated as in any call, against no expected type, and what is moved in is never dropped. The result
/// takes whatever type its context asks for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, strum_macros::EnumString)]
#[strum(serialize_all = "snake_case")]
pub enum Intrinsic {
    /// `__act("fs.write", (subject, …), other, …)` performs a built-in action. The tuple is written in place.
    Act,
    /// `__any(value, …)` is any value computed from these. It writes through each that is a `&mut`.
    Any,
    /// `__same(value)` is that very value, at another type.
    Same,
    /// `__record("Tag", field, …)` builds a record with positional fields.
    Record,
    /// `__field(record, 0)` is a positional field of a record.
    Field,
    /// `__is(value, "Tag")` is whether the value is a record with that tag. Of an unknown value it may be either.
    Is,
    /// `__type_is(value, "str", …)` is the constant that says whether the value's type, behind any pointers, is a
    /// primitive or a library's type with one of these names.
    TypeIs,
    /// `__type_from(value, "sha2", …)` is the constant that says whether the value's type mentions a type that one of
    /// these crates defines.
    TypeFrom,
    /// `__is_opaque_error(&error)` is the constant that says whether this is a library's error that only says what went
    /// wrong, and does not quote the input.
    IsOpaqueError,
    /// `__calls_impls()` is the constant that says whether the function's bounds let it call a written method.
    CallsImpls,
    /// `__spawn(expression)` evaluates its argument on a new thread, and is any value computed from the result.
    Spawn,
    /// `__catch(expression)` is `Ok` of its argument, or `Err` of the payload where that panics.
    Catch,
    /// `__abandon(future)`, in a macro `$abandon`, runs a future up to some wait, if at all, and polls it no more.
    Abandon,
    /// `$interleave(&future, …)` checks futures that are polled together against each other, and leaves them as they are.
    Interleave,
    /// `__panic(part, …)` performs `panic` with a message of these parts, and unwinds. Its type is `!`.
    Panic,
    /// `__stuck()` goes no further. Its type is `!`.
    Stuck,
    /// `__rest()` consumes the parameters and does what the entry says apart from its model.
    Rest,
}

impl Intrinsic {
    pub fn named(name: &str) -> Option<Intrinsic> {
        name.strip_prefix("__").or(name.strip_prefix('$'))?.parse().ok()
    }

    pub fn diverges(self) -> bool {
        matches!(self, Intrinsic::Panic | Intrinsic::Stuck)
    }
}
