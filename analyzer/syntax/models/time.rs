//! time's macros make constants. Their types are those of the crate that re-exports them, so the use decides.

macro_rules! date { ($($text:tt)*) => { $any }; }
macro_rules! datetime { ($($text:tt)*) => { $any }; }
macro_rules! format_description { ($($text:tt)*) => { $any }; }
macro_rules! offset { ($($text:tt)*) => { $any }; }
macro_rules! time { ($($text:tt)*) => { $any }; }
