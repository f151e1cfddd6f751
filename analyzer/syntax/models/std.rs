//! What std's macros do. `$std` is the standard library, and `$any` is any value of the type that is wanted.

macro_rules! __unknown {
    ($ty:ty) => { { let value: $ty = $any; value } };
}

macro_rules! file { () => { $std::__unknown!(&'static str) }; }
macro_rules! include_str { ($($path:tt)*) => { $std::__unknown!(&'static str) }; }
macro_rules! include_bytes { ($($path:tt)*) => { $std::__unknown!(&'static [u8]) }; }
macro_rules! option_env { ($($name:tt)*) => { $std::__unknown!($std::option::Option<&'static str>) }; }
macro_rules! offset_of { ($($field:tt)*) => { $std::__unknown!(usize) }; }
macro_rules! is_x86_feature_detected { ($($feature:tt)*) => { $std::__unknown!(bool) }; }
macro_rules! is_aarch64_feature_detected { ($($feature:tt)*) => { $std::__unknown!(bool) }; }
macro_rules! is_riscv_feature_detected { ($($feature:tt)*) => { $std::__unknown!(bool) }; }

macro_rules! format {
    ($($arg:tt)*) => { $std::fmt::format($std::format_args!($($arg)*)) };
}

macro_rules! print {
    ($($arg:tt)*) => { $std::io::_print($std::format_args!($($arg)*)) };
}

macro_rules! println {
    () => { $std::print!("\n") };
    ($($arg:tt)*) => { $std::io::_print($std::format_args!($($arg)*)) };
}

macro_rules! eprint {
    ($($arg:tt)*) => { $std::io::_eprint($std::format_args!($($arg)*)) };
}

macro_rules! eprintln {
    () => { $std::eprint!("\n") };
    ($($arg:tt)*) => { $std::io::_eprint($std::format_args!($($arg)*)) };
}

macro_rules! dbg {
    () => { $std::eprintln!() };
    ($value:expr $(,)?) => { match $value { value => { $std::eprintln!("{:?}", value); value } } };
    ($($value:expr),+ $(,)?) => { ($($std::dbg!($value)),+) };
}

macro_rules! write {
    ($out:expr, $($arg:tt)*) => { $out.write_fmt($std::format_args!($($arg)*)) };
}

macro_rules! writeln {
    ($out:expr $(,)?) => { $out.write_fmt($std::format_args!("\n")) };
    ($out:expr, $($arg:tt)*) => { $out.write_fmt($std::format_args!($($arg)*)) };
}

macro_rules! unreachable { ($($arg:tt)*) => { $std::panic!($($arg)*) }; }
macro_rules! unimplemented { ($($arg:tt)*) => { $std::panic!($($arg)*) }; }
macro_rules! todo { ($($arg:tt)*) => { $std::panic!($($arg)*) }; }

macro_rules! assert {
    ($condition:expr $(, $($arg:tt)*)?) => { if !$condition { $std::panic!($($($arg)*)?) } };
}

macro_rules! __assert_that {
    ($left:expr, $operator:tt, $right:expr $(, $($($arg:tt)+)?)?) => {
        match (&$left, &$right) {
            (left, right) => if !(*left $operator *right) {
                $($($std::format!($($arg)+);)?)?
                $std::panic!("{:?} {:?}", left, right)
            }
        }
    };
}

macro_rules! assert_eq {
    ($left:expr, $($rest:tt)*) => { $std::__assert_that!($left, ==, $($rest)*) };
}

macro_rules! assert_ne {
    ($left:expr, $($rest:tt)*) => { $std::__assert_that!($left, !=, $($rest)*) };
}

macro_rules! debug_assert { ($($arg:tt)*) => { if $std::cfg!(debug_assertions) { $std::assert!($($arg)*); } }; }
macro_rules! debug_assert_eq { ($($arg:tt)*) => { if $std::cfg!(debug_assertions) { $std::assert_eq!($($arg)*); } }; }
macro_rules! debug_assert_ne { ($($arg:tt)*) => { if $std::cfg!(debug_assertions) { $std::assert_ne!($($arg)*); } }; }

macro_rules! matches {
    ($value:expr, $pattern:pat $(if $guard:expr)? $(,)?) => {
        match $value { $pattern $(if $guard)? => true, _ => false }
    };
}

macro_rules! vec {
    () => { $std::vec::Vec::new() };
    ($value:expr; $count:expr) => { $std::vec::from_elem($value, $count) };
    ($($element:tt)+) => { <[_]>::into_vec($std::boxed::Box::new([$($element)+])) };
}

macro_rules! r#try {
    ($result:expr $(,)?) => { $result? };
}

macro_rules! ready {
    ($poll:expr $(,)?) => {
        match $poll {
            $std::task::Poll::Ready(value) => value,
            $std::task::Poll::Pending => return $std::task::Poll::Pending,
        }
    };
}

macro_rules! pin {
    ($value:expr $(,)?) => { $std::pin::Pin::new_unchecked(&mut { $value }) };
}

macro_rules! addr_of { ($place:expr) => { &raw const $place }; }
macro_rules! addr_of_mut { ($place:expr) => { &raw mut $place }; }

macro_rules! thread_local {
    ($($(#[$attr:meta])* $vis:vis static $name:ident : $ty:ty = $init:expr);* $(;)?) => {
        $(
            $(#[$attr])*
            $vis static $name: $std::thread::LocalKey<$ty> =
                $std::thread::LocalKey::new(|_| { let value: $ty = $init; &raw const value });
        )*
    };
}
