//! eyre's macros make an error and do nothing else.

macro_rules! eyre {
    ($template:literal $(,)?) => { $crate::Report::msg($std::format!($template)) };
    ($error:expr $(,)?) => { $crate::Report::msg($error) };
    ($($arg:tt)*) => { $crate::Report::msg($std::format!($($arg)*)) };
}

macro_rules! format_err {
    ($($arg:tt)*) => { $crate::eyre!($($arg)*) };
}

macro_rules! bail {
    ($($arg:tt)*) => { return $std::result::Result::Err($crate::eyre!($($arg)*)) };
}

macro_rules! ensure {
    ($condition:expr $(,)?) => { if !$condition { $crate::bail!("condition failed"); } };
    ($condition:expr, $($arg:tt)*) => { if !$condition { $crate::bail!($($arg)*); } };
}
