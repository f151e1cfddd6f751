//! Procedural macros that only turn literals into a constant.

// hex-literal
macro_rules! hex { ($($digits:literal)*) => { $std::__unknown!([u8; _]) }; }

// const_format
macro_rules! concatcp { ($($part:tt)*) => { $std::__unknown!(&'static str) }; }
macro_rules! formatcp { ($($part:tt)*) => { $std::__unknown!(&'static str) }; }
