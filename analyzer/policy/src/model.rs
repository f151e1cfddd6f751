//! A policy as it was written: plain data that knows nothing of the workspace.

use super::Pattern;
use indexmap::IndexMap;
use std::path::PathBuf;

/// Where something stands in the policy's file.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct PolicySpan {
    /// Starts at 1.
    pub line: u32,
    /// In characters; starts at 1.
    pub column: u32,
    /// Byte offsets into [`Policy::text`].
    pub start: u32,
    pub end: u32,
}

/// A value and its place. Equality ignores the place, so that two revisions of a policy can be compared.
#[derive(Clone, Debug)]
pub struct Located<T> {
    pub value: T,
    pub place: PolicySpan,
}

impl<T: PartialEq> PartialEq for Located<T> {
    fn eq(&self, other: &Located<T>) -> bool {
        self.value == other.value
    }
}

impl<T> std::ops::Deref for Located<T> {
    type Target = T;
    fn deref(&self) -> &T {
        &self.value
    }
}

/// One string or a list of them. Names from `[actions]` have been replaced by what they stand for.
pub type Patterns = Vec<Located<Pattern>>;

#[derive(Clone, Debug, Default)]
pub struct Policy {
    /// `sysm.toml`, or the manifest that holds the policy.
    pub file: PathBuf,
    /// The whole of that file.
    pub text: String,
    pub actions: IndexMap<String, Located<Patterns>>,
    /// Each of these tables is in the file's order, and the place of an entry is that of its name.
    pub sandboxes: IndexMap<String, Located<SandboxRule>>,
    pub invariants: IndexMap<String, Located<InvariantRule>>,
    pub identities: IndexMap<String, Located<IdentityRule>>,
    pub engines: IndexMap<String, Located<EngineRule>>,
    pub assume: Vec<Assume>,
    pub allow: Vec<Located<Allow>>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct SandboxRule {
    pub untrusted: Patterns,
    pub engine: Option<Located<String>>,
    /// The whitelist. Without one, an engine's sandbox accepts whatever is registered.
    pub interfaces: Option<Patterns>,
    /// The code whose registrations, grants and invocations count; all of it if there is none.
    pub within: Option<Patterns>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Level {
    Warning,
    #[default]
    Error,
}

#[derive(Clone, Debug, PartialEq)]
pub struct InvariantRule {
    pub description: Option<String>,
    pub level: Located<Level>,
    pub form: InvariantKind<ActionPatterns>,
    /// Names of sandboxes and patterns of trusted functions; every sandbox if there is none.
    pub within: Option<Patterns>,
}

/// The actions under one key of an invariant.
#[derive(Clone, Debug)]
pub struct ActionPatterns {
    /// As the user wrote them, for messages: `fs.write`, `check_write`, `net or process`.
    pub label: String,
    pub patterns: Patterns,
    pub place: PolicySpan,
}

impl PartialEq for ActionPatterns {
    fn eq(&self, other: &ActionPatterns) -> bool {
        self.patterns == other.patterns
    }
}

/// The five forms of invariant, over sets of actions as written or as resolved.
#[derive(Clone, Debug, PartialEq)]
pub enum InvariantKind<A> {
    Never { action: A },
    NeverBetween { action: A, open: A, close: A },
    Needs { action: A, guard: A, same: bool, until: Option<A> },
    Secret { source: A, sink: A, except_through: Option<A> },
    States(StateTable<A>),
}

/// States and actions are numbered by their positions in `states` and `actions`.
#[derive(Clone, Debug, PartialEq)]
pub struct StateTable<A> {
    pub states: Vec<String>,
    pub start: usize,
    pub actions: Vec<A>,
    pub transitions: Vec<Transition>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Transition {
    pub from: usize,
    pub action: usize,
    pub to: usize,
}

impl<A> InvariantKind<A> {
    /// Every set of actions that the invariant mentions.
    pub fn sets(&self) -> Vec<&A> {
        match self {
            InvariantKind::Never { action } => vec![action],
            InvariantKind::NeverBetween { action, open, close } => vec![action, open, close],
            InvariantKind::Needs { action, guard, until, .. } => [action, guard].into_iter().chain(until).collect(),
            InvariantKind::Secret { source, sink, except_through } => {
                [source, sink].into_iter().chain(except_through).collect()
            }
            InvariantKind::States(table) => table.actions.iter().collect(),
        }
    }

    pub fn map<B>(&self, mut convert: impl FnMut(&A) -> B) -> InvariantKind<B> {
        match self {
            InvariantKind::Never { action } => InvariantKind::Never { action: convert(action) },
            InvariantKind::NeverBetween { action, open, close } => {
                InvariantKind::NeverBetween { action: convert(action), open: convert(open), close: convert(close) }
            }
            InvariantKind::Needs { action, guard, same, until } => InvariantKind::Needs {
                action: convert(action),
                guard: convert(guard),
                same: *same,
                until: until.as_ref().map(convert),
            },
            InvariantKind::Secret { source, sink, except_through } => InvariantKind::Secret {
                source: convert(source),
                sink: convert(sink),
                except_through: except_through.as_ref().map(convert),
            },
            InvariantKind::States(table) => InvariantKind::States(StateTable {
                states: table.states.clone(),
                start: table.start,
                actions: table.actions.iter().map(convert).collect(),
                transitions: table.transitions.clone(),
            }),
        }
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct IdentityRule {
    pub description: Option<String>,
    /// `code.load` if there is none.
    pub load: Option<ActionPatterns>,
    /// Signature and digest checks if there is none.
    pub check: Option<ActionPatterns>,
    pub known: Option<Located<Pattern>>,
    /// Names of invariants.
    pub keeps: Vec<Located<String>>,
    pub within: Option<Patterns>,
}

/// An entry of `[assume]`: these functions perform these actions and no others.
#[derive(Clone, Debug, PartialEq)]
pub struct Assume {
    pub functions: Located<Pattern>,
    pub actions: Patterns,
}

/// An exception. Its place is that of its `[[allow]]` header.
#[derive(Clone, Debug, PartialEq)]
pub struct Allow {
    pub rule: Located<String>,
    /// The functions in which findings are excepted; all of them if there is none.
    pub within: Option<Patterns>,
    pub reason: String,
}

/// How a host talks to an engine. The built-in engines are written in the same keys.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct EngineRule {
    /// The engine's own crates, perhaps with `*`. Their code is not searched for registrations.
    pub crates: Vec<String>,
    /// Calls that make a function callable by the guest: `(name, function)` or `(function)`.
    pub register: Patterns,
    /// The same for a function that needs no whitelist entry: an object's method, or one that the guest sets off.
    pub hooks: Patterns,
    /// Calls that give the guest's name to a function that was wrapped earlier: `(name, value)`.
    pub names: Patterns,
    /// Attributes that make a function callable by the guest.
    pub attributes: Patterns,
    /// Options of attributes that hold the guest's name for a function: `rhai_fn.name`.
    pub rename: Vec<String>,
    /// Options of attributes that keep a function from the guest: `rhai_fn.skip`.
    pub skip: Vec<String>,
    /// The names of macros that generate traits whose implementations the guest calls.
    pub generators: Vec<String>,
    /// The names of such traits, perhaps with `*`, for when the macro's use cannot be found.
    pub generated: Vec<String>,
    /// The names of generated traits or methods that the guest does not call, but that run as part of its calls.
    pub helpers: Vec<String>,
    /// Traits whose implementations hold registrations. One in a dependency counts once its type reaches the engine.
    pub packages: Patterns,
    /// What the guest sees in front of a name that is given as a variant, which it sees in lower case.
    pub variant_prefix: Option<String>,
    /// Calls that look up native code, whose type is their first type argument. Nothing confines such a guest.
    pub symbols: Patterns,
    /// Traits whose implementations register an object's methods, which count once the type reaches the engine.
    pub objects: Patterns,
    /// The names of traits, perhaps with `*`, through which the engine converts a function's arguments and result.
    pub conversions: Vec<String>,
    /// Calls that hand control to the guest.
    pub invoke: Patterns,
    pub grants: Vec<GrantRule>,
}

impl EngineRule {
    /// Adds all that `more` says.
    pub fn extend(&mut self, more: &EngineRule) {
        self.crates.extend_from_slice(&more.crates);
        self.register.extend_from_slice(&more.register);
        self.names.extend_from_slice(&more.names);
        self.hooks.extend_from_slice(&more.hooks);
        self.attributes.extend_from_slice(&more.attributes);
        self.rename.extend_from_slice(&more.rename);
        self.skip.extend_from_slice(&more.skip);
        self.generators.extend_from_slice(&more.generators);
        self.generated.extend_from_slice(&more.generated);
        self.helpers.extend_from_slice(&more.helpers);
        self.packages.extend_from_slice(&more.packages);
        self.variant_prefix = more.variant_prefix.clone().or(self.variant_prefix.take());
        self.symbols.extend_from_slice(&more.symbols);
        self.objects.extend_from_slice(&more.objects);
        self.conversions.extend_from_slice(&more.conversions);
        self.invoke.extend_from_slice(&more.invoke);
        self.grants.extend_from_slice(&more.grants);
    }
}

/// Authority that a call gives the guest with no host function.
#[derive(Clone, Debug, PartialEq)]
pub struct GrantRule {
    /// A condition on a set of flags holds if the argument includes that flag.
    pub call: Located<Pattern>,
    pub actions: sysm_calculus::Builtins,
    /// If there are any, it grants only where the host also makes one of these calls.
    pub with: Patterns,
    /// It applies from this release of the called function's crate.
    pub since: Option<Release>,
    /// It applies up to this release, which is not included.
    pub before: Option<Release>,
    /// It does not apply where that crate has this feature.
    pub unless_feature: Option<String>,
}

/// The numbers of a version: `48` or `0.12`.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Release(Vec<u64>);

impl Release {
    /// What follows a `-` or `+` is ignored.
    pub fn parse(text: &str) -> Option<Release> {
        let numbers = text.split(['-', '+']).next()?.split('.');
        numbers.map(|number| number.parse().ok()).collect::<Option<_>>().map(Release)
    }
}
