//! The keys of each table of a policy.

pub const POLICY: &[&str] = &["version", "actions", "sandbox", "invariant", "identity", "engine", "assume", "allow"];
pub const SANDBOX: &[&str] = &["untrusted", "engine", "interfaces", "within"];
pub const INVARIANT: &[&str] = &[
    "description",
    "level",
    "within",
    "never",
    "between",
    "every",
    "needs",
    "same",
    "until",
    "secret",
    "never-reaches",
    "except-through",
    "start",
    "states",
];
pub const IDENTITY: &[&str] = &["description", "load", "check", "known", "keeps", "within"];
pub const ENGINE: &[&str] = &[
    "crates",
    "register",
    "names",
    "hooks",
    "attributes",
    "rename",
    "skip",
    "generators",
    "generated",
    "helpers",
    "packages",
    "variant-prefix",
    "symbols",
    "objects",
    "conversions",
    "invoke",
    "grants",
];
/// Of a value in `grants`, where it is a table and not just the actions.
pub const GRANT: &[&str] = &["actions", "with", "since", "before", "unless-feature"];
pub const ALLOW: &[&str] = &["rule", "within", "reason"];
