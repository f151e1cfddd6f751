//! A lazy static is a `LazyLock`.

macro_rules! lazy_static {
    ($($(#[$attr:meta])* $vis:vis static ref $name:ident : $ty:ty = $init:expr;)*) => {
        $($(#[$attr])* $vis static $name: $std::sync::LazyLock<$ty> = $std::sync::LazyLock::new(|| $init);)*
    };
}
