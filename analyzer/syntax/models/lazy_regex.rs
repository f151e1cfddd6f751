//! lazy-regex's macros check their patterns in the build, so making the regex cannot fail.

macro_rules! regex { ($pattern:tt $($flags:ident)?) => { $std::__unknown!(&'static $crate::Regex) }; }
macro_rules! bytes_regex { ($pattern:tt $($flags:ident)?) => { $std::__unknown!(&'static $crate::BytesRegex) }; }
macro_rules! lazy_regex { ($pattern:tt $($flags:ident)?) => { $crate::Lazy::new(|| $std::__unknown!($crate::Regex)) }; }
macro_rules! regex_is_match { ($pattern:tt, $text:expr $(,)?) => { $crate::regex!($pattern).is_match($text) }; }
