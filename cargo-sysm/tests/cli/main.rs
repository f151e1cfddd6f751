//! The command, as its users run it.

#[cfg(unix)]
mod action;
mod bad_input;
mod baseline;
mod budgets;
mod cache;
mod commands;
mod engine_pages;
mod generated;
mod growth;
mod hostile;
mod keep_going;
mod long_line;
mod macro_work;
mod memoir;
mod odd_input;
mod output;
mod premises;
mod shared_cells;
mod support;
mod tools;
mod unfollowed;
mod weakened;
