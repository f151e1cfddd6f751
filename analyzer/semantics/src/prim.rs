//! The primitive types.

use strum_macros::{EnumString, IntoStaticStr, VariantNames};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, EnumString, IntoStaticStr, VariantNames)]
#[strum(serialize_all = "lowercase")]
pub enum Prim {
    Bool,
    Char,
    Str,
    I8,
    I16,
    I32,
    I64,
    I128,
    Isize,
    U8,
    U16,
    U32,
    U64,
    U128,
    Usize,
    F16,
    F32,
    F64,
    F128,
}

impl Prim {
    pub fn named(name: &str) -> Option<Prim> {
        name.parse().ok()
    }

    pub fn name(self) -> &'static str {
        self.into()
    }

    pub fn is_integer(self) -> bool {
        (Prim::I8 as u8..=Prim::Usize as u8).contains(&(self as u8))
    }

    pub fn is_float(self) -> bool {
        self as u8 >= Prim::F16 as u8
    }
}
