//! The primitive types.

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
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
    const NAMES: [(Prim, &str); 19] = [
        (Prim::Bool, "bool"),
        (Prim::Char, "char"),
        (Prim::Str, "str"),
        (Prim::I8, "i8"),
        (Prim::I16, "i16"),
        (Prim::I32, "i32"),
        (Prim::I64, "i64"),
        (Prim::I128, "i128"),
        (Prim::Isize, "isize"),
        (Prim::U8, "u8"),
        (Prim::U16, "u16"),
        (Prim::U32, "u32"),
        (Prim::U64, "u64"),
        (Prim::U128, "u128"),
        (Prim::Usize, "usize"),
        (Prim::F16, "f16"),
        (Prim::F32, "f32"),
        (Prim::F64, "f64"),
        (Prim::F128, "f128"),
    ];

    pub fn named(name: &str) -> Option<Prim> {
        Prim::NAMES.iter().find(|(_, text)| *text == name).map(|(prim, _)| *prim)
    }

    pub fn name(self) -> &'static str {
        Prim::NAMES[self as usize].1
    }

    pub fn is_integer(self) -> bool {
        (Prim::I8 as u8..=Prim::Usize as u8).contains(&(self as u8))
    }

    pub fn is_float(self) -> bool {
        self as u8 >= Prim::F16 as u8
    }
}
