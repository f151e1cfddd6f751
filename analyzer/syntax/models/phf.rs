//! A perfect hash table holds its values, which may be functions. The rest of it is any constant.

macro_rules! phf_map {
    ($($(#[$attr:meta])* $key:expr => $value:expr),* $(,)?) => {
        $crate::Map { entries: &[$($(#[$attr])* ($any, $value)),*], ..$any }
    };
}

macro_rules! phf_set { ($($key:tt)*) => { $std::__unknown!($crate::Set<_>) }; }
