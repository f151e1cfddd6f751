//! indoc's macros are std's, with the indentation taken off the text.

macro_rules! indoc { ($text:expr $(,)?) => { $text }; }
macro_rules! concatdoc { ($($part:tt)*) => { $std::__unknown!(&'static str) }; }
macro_rules! formatdoc { ($($arg:tt)*) => { $std::format!($($arg)*) }; }
macro_rules! printdoc { ($($arg:tt)*) => { $std::print!($($arg)*) }; }
macro_rules! eprintdoc { ($($arg:tt)*) => { $std::eprint!($($arg)*) }; }
macro_rules! writedoc { ($($arg:tt)*) => { $std::write!($($arg)*) }; }
