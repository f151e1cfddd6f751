//! tauri's procedural macros. Commands are found by their attribute.

macro_rules! generate_handler {
    ($($commands:tt)*) => { |_| -> bool { $any } };
}

macro_rules! generate_context {
    ($($options:tt)*) => { $any };
}
