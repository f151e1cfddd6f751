//! The items of std that the language itself refers to.
//!
//! ```ignore
//! for line in lines { .. } // `IntoIterator` and `Iterator`
//! total += price?;         // `AddAssign` and `Try`
//! ```

use super::tree::FnRef;
use super::{Declarations, TraitRef, Ty, TyKind, Tys};
use crate::names::{ItemId, Namespace};
use std::cell::OnceCell;
use sysm_calculus::Name;

macro_rules! lang_items {
    ($($module:literal: $($name:ident)*;)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, strum_macros::EnumString)]
        pub enum Lang {
            $($($name,)*)*
        }

        const PATHS: &[(&str, &str)] = &[$($(($module, stringify!($name)),)*)*];
    };
}

lang_items! {
    "alloc::boxed": Box;
    "alloc::rc": Rc;
    "alloc::string": String;
    "alloc::sync": Arc;
    "alloc::vec": Vec;
    "core::cell": UnsafeCell;
    "core::clone": Clone;
    "core::cmp": PartialEq PartialOrd;
    "core::convert": From;
    "core::ffi": CStr;
    "core::fmt": Arguments Display Debug LowerHex UpperHex Octal Binary LowerExp UpperExp Pointer;
    "core::future": Future IntoFuture;
    "core::iter": Iterator IntoIterator;
    "core::marker": Copy PhantomData Sized;
    "core::mem": ManuallyDrop;
    "core::ops": Add Sub Mul Div Rem BitAnd BitOr BitXor Shl Shr Neg Not;
    "core::ops": AddAssign SubAssign MulAssign DivAssign RemAssign;
    "core::ops": BitAndAssign BitOrAssign BitXorAssign ShlAssign ShrAssign;
    "core::ops": ControlFlow Deref DerefMut Drop Index IndexMut Try FromResidual;
    "core::ops": Fn FnMut FnOnce AsyncFn AsyncFnMut AsyncFnOnce;
    "core::ops": Range RangeFrom RangeFull RangeInclusive RangeTo RangeToInclusive;
    "core::option": Option;
    "core::pin": Pin;
    "core::result": Result;
}

pub(super) type LangItems = [OnceCell<Option<ItemId>>; PATHS.len()];

impl Declarations {
    pub fn lang(&self, lang: Lang) -> Option<ItemId> {
        let (module, name) = PATHS[lang as usize];
        *self.lang_items[lang as usize].get_or_init(|| self.items.std_table().item(&format!("{module}::{name}")))
    }

    pub fn is_lang(&self, item: ItemId, lang: Lang) -> bool {
        self.lang(lang) == Some(item)
    }

    /// The arguments of `ty`, if it is this type of std.
    pub fn lang_args(&self, ty: Ty, lang: Lang) -> Option<Tys> {
        match ty.kind() {
            TyKind::Adt(item, args) if self.is_lang(item, lang) => Some(args),
            _ => None,
        }
    }

    pub(super) fn lang_type(&self, lang: Lang, args: &[Ty]) -> Ty {
        self.lang(lang).map_or_else(Ty::unknown, |item| Ty::adt(item, args))
    }

    pub(super) fn lang_bound(&self, lang: Lang, args: &[Ty]) -> Option<TraitRef> {
        Some(TraitRef::new(self.lang(lang)?, args))
    }

    pub(super) fn lang_assoc(&self, lang: Lang, name: &str) -> Option<ItemId> {
        self.items.member(self.lang(lang)?, Name::new(name), Namespace::Type)
    }

    /// `<args[0] as Trait<args[1..]>>::name`, not normalised.
    pub(super) fn lang_projection(&self, lang: Lang, name: &str, args: &[Ty]) -> Ty {
        self.lang_assoc(lang, name).map_or_else(Ty::unknown, |assoc| Ty::projection(assoc, args))
    }

    /// A method of one of std's traits, with `Self` first among the arguments.
    pub fn lang_method(&self, lang: Lang, name: &str, args: &[Ty]) -> Option<FnRef> {
        let item = self.items.member(self.lang(lang)?, Name::new(name), Namespace::Value)?;
        Some(FnRef { item, args: Tys::new(args) })
    }
}
