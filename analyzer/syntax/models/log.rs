//! log's macros format their arguments and hand them to the logger, if the level is on.

macro_rules! __arguments {
    () => {};
    (logger: $logger:expr, $($rest:tt)*) => { let _ = &$logger; $crate::__arguments!($($rest)*); };
    (target: $target:expr, $($rest:tt)*) => { let _ = &$target; $crate::__arguments!($($rest)*); };
    ($($key:tt $(: $capture:tt)? $(= $value:expr)?),+ ; $($rest:tt)+) => {
        $($crate::__value!($($capture)?; $($value,)? $key);)+
        $crate::__arguments!($($rest)+);
    };
    ($($arg:tt)+) => { $crate::__record!($std::format!($($arg)+)); };
}

macro_rules! __record {
    ($text:expr) => { $crate::Record::builder().args($std::format_args!("{}", $text)); };
}

macro_rules! __value {
    (; $value:expr $(, $key:tt)?) => { $crate::__record!($std::mem::size_of_val(&$value)); };
    (%; $value:expr $(, $key:tt)?) => { $crate::__record!($value); };
    (display; $value:expr $(, $key:tt)?) => { $crate::__record!($value); };
    ($other:tt; $value:expr $(, $key:tt)?) => { $crate::__record!($std::format!("{:?}", $value)); };
}

macro_rules! log {
    (logger: $logger:expr, $($rest:tt)*) => { { let _ = &$logger; $crate::log!($($rest)*) } };
    (target: $target:expr, $($rest:tt)*) => { { let _ = &$target; $crate::log!($($rest)*) } };
    ($level:expr, $($rest:tt)*) => { { let _ = $level; $crate::info!($($rest)*) } };
}

macro_rules! log_enabled {
    ($(logger: $logger:expr,)? $(target: $target:expr,)? $level:expr $(,)?) => {
        { $(let _ = &$logger;)? $(let _ = &$target;)? let _ = $level; $std::__unknown!(bool) }
    };
}

macro_rules! error { ($($arg:tt)*) => { if $any { $crate::__arguments!($($arg)*); } }; }
macro_rules! warn { ($($arg:tt)*) => { if $any { $crate::__arguments!($($arg)*); } }; }
macro_rules! info { ($($arg:tt)*) => { if $any { $crate::__arguments!($($arg)*); } }; }
macro_rules! debug { ($($arg:tt)*) => { if $any { $crate::__arguments!($($arg)*); } }; }
macro_rules! trace { ($($arg:tt)*) => { if $any { $crate::__arguments!($($arg)*); } }; }
