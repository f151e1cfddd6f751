//! anyhow's macros make an error and do nothing else.

macro_rules! anyhow {
    ($template:literal $(,)?) => { $crate::Error::msg($std::format!($template)) };
    ($error:expr $(,)?) => { $crate::Error::msg($error) };
    ($($arg:tt)*) => { $crate::Error::msg($std::format!($($arg)*)) };
}

macro_rules! format_err {
    ($($arg:tt)*) => { $crate::anyhow!($($arg)*) };
}

macro_rules! bail {
    ($($arg:tt)*) => { return $std::result::Result::Err($crate::anyhow!($($arg)*)) };
}

macro_rules! ensure {
    ($condition:expr $(,)?) => { if !$condition { $crate::bail!("condition failed"); } };
    ($condition:expr, $($arg:tt)*) => { if !$condition { $crate::bail!($($arg)*); } };
}
