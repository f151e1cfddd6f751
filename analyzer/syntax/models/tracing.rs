//! tracing's macros evaluate and format their fields and hand them over, if a subscriber wants them.

macro_rules! __fields {
    () => {};
    (, $($rest:tt)*) => { $crate::__fields!($($rest)*); };
    ($option:ident : $($rest:tt)*) => { $crate::__fields!(_ = $($rest)*); };
    (_ = ? $value:expr $(, $($rest:tt)*)?) => { $crate::field::display($std::format!("{:?}", $value)); $crate::__fields!($($($rest)*)?); };
    (_ = % $value:expr $(, $($rest:tt)*)?) => { $crate::field::display($std::format!("{}", $value)); $crate::__fields!($($($rest)*)?); };
    (_ = $value:expr $(, $($rest:tt)*)?) => { $crate::field::display($std::mem::size_of_val(&$value)); $crate::__fields!($($($rest)*)?); };
    ($($key:tt).+ = $($rest:tt)*) => { $crate::__fields!(_ = $($rest)*); };
    ({ $($field:tt)* } $($rest:tt)*) => { $crate::__fields!($($field)*); $crate::__fields!($($rest)*); };
    ($template:literal $($rest:tt)*) => { $crate::field::display($std::format!($template $($rest)*)); };
    ($($name:ident)::+ ! $($rest:tt)*) => { $crate::field::display($std::format!($($name)::+ ! $($rest)*)); };
    ($($rest:tt)*) => { $crate::__fields!(_ = $($rest)*); };
}

// A span's name and level are constants, so only what follows them matters.
macro_rules! __span {
    ($option:ident : $value:expr, $($rest:tt)*) => { { let _ = &$value; $crate::__span!($($rest)*) } };
    ($name:expr $(, $($field:tt)*)?) => { { if $any { $crate::__fields!($($($field)*)?); } $crate::Span::none() } };
}

macro_rules! span {
    ($option:ident : $value:expr, $($rest:tt)*) => { { let _ = &$value; $crate::span!($($rest)*) } };
    ($level:expr, $($rest:tt)*) => { $crate::__span!($($rest)*) };
}

macro_rules! error_span { ($($arg:tt)*) => { $crate::__span!($($arg)*) }; }
macro_rules! warn_span { ($($arg:tt)*) => { $crate::__span!($($arg)*) }; }
macro_rules! info_span { ($($arg:tt)*) => { $crate::__span!($($arg)*) }; }
macro_rules! debug_span { ($($arg:tt)*) => { $crate::__span!($($arg)*) }; }
macro_rules! trace_span { ($($arg:tt)*) => { $crate::__span!($($arg)*) }; }

macro_rules! event { ($($arg:tt)*) => { if $any { $crate::__fields!($($arg)*); } }; }
macro_rules! error { ($($arg:tt)*) => { if $any { $crate::__fields!($($arg)*); } }; }
macro_rules! warn { ($($arg:tt)*) => { if $any { $crate::__fields!($($arg)*); } }; }
macro_rules! info { ($($arg:tt)*) => { if $any { $crate::__fields!($($arg)*); } }; }
macro_rules! debug { ($($arg:tt)*) => { if $any { $crate::__fields!($($arg)*); } }; }
macro_rules! trace { ($($arg:tt)*) => { if $any { $crate::__fields!($($arg)*); } }; }

macro_rules! enabled { ($($arg:tt)*) => { $std::__unknown!(bool) }; }
macro_rules! event_enabled { ($($arg:tt)*) => { $std::__unknown!(bool) }; }
macro_rules! span_enabled { ($($arg:tt)*) => { $std::__unknown!(bool) }; }
