//! How much source may ask of the analyser. Past a limit, the part is an error and never harmless.

/// Bytes in a source file.
pub const FILE_BYTES: u64 = 32 << 20;
/// Tokens in a source file.
pub const FILE_TOKENS: usize = 4_000_000;
/// Brackets within brackets.
pub const BRACKET_DEPTH: usize = 512;
/// `all`, `any` and `not` within one another in a `cfg`.
pub const CFG_DEPTH: usize = 128;
/// Tokens in one signature, body or initialiser, apart from the arguments of macros.
pub const PART_TOKENS: usize = 1_000_000;
/// Levels of an expression, pattern or type. Each operator or method of a chain is a level.
pub const TREE_DEPTH: usize = 2_048;
/// Macro calls made by macro calls.
pub const MACRO_DEPTH: usize = 1_024;
/// Repetitions within repetitions in a rule of a macro.
pub const REPETITION_DEPTH: usize = 64;
/// Tokens made by one expansion.
pub const EXPANSION_TOKENS: usize = 1_000_000;
/// Tokens made and matched by all the macro calls of one body or module.
pub const MACRO_WORK: usize = 2_000_000;
/// What each token of the body or module adds to that, so that many plain calls are no fault.
pub const MACRO_WORK_PER_TOKEN: usize = 256;
/// The most that it can come to.
pub const MOST_MACRO_WORK: usize = 32_000_000;
