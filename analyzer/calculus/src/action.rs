//! Action symbols: what a trace is made of.

use crate::Name;
use serde::{Deserialize, Serialize};
use std::{fmt, ops};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Action {
    Builtin(Builtin),
    /// A call that a policy names, or an action of a `.sysm` program.
    Named(Name),
    /// A use of the static or field with this path. The subject is the value read.
    Read(Name),
    /// A change to the static or field with this path.
    Write(Name),
}

impl From<Builtin> for Action {
    fn from(builtin: Builtin) -> Action {
        Action::Builtin(builtin)
    }
}

impl fmt::Display for Action {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Action::Builtin(builtin) => builtin.fmt(out),
            Action::Named(name) => name.fmt(out),
            Action::Read(path) => write!(out, "read {path}"),
            Action::Write(path) => write!(out, "write {path}"),
        }
    }
}

macro_rules! builtins {
    ($($variant:ident = $name:literal,)*) => {
        /// The actions that every policy can name.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
        pub enum Builtin {
            $(#[serde(rename = $name)] $variant,)*
        }

        impl Builtin {
            pub const ALL: &[Builtin] = &[$(Builtin::$variant),*];

            pub fn name(self) -> &'static str {
                match self {
                    $(Builtin::$variant => $name,)*
                }
            }
        }
    };
}

builtins! {
    FsRead = "fs.read",
    FsWrite = "fs.write",
    Io = "io",
    Net = "net",
    Process = "process",
    Exit = "exit",
    EnvRead = "env.read",
    EnvWrite = "env.write",
    Stdio = "stdio",
    Time = "time",
    Random = "random",
    Thread = "thread",
    Ffi = "ffi",
    Unsafe = "unsafe",
    Panic = "panic",
    Lock = "lock",
    Unlock = "unlock",
    CodeLoad = "code.load",
    Untrusted = "untrusted",
}

impl Builtin {
    pub fn named(name: &str) -> Option<Builtin> {
        Builtin::ALL.iter().copied().find(|builtin| builtin.name() == name)
    }
}

impl fmt::Display for Builtin {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.pad(self.name())
    }
}

/// A set of built-in actions.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Builtins(u32);

impl Builtins {
    pub const NONE: Builtins = Builtins(0);
    pub const ALL: Builtins = Builtins((1 << Builtin::ALL.len()) - 1);
    /// What a foreign function may turn out to do.
    pub const FOREIGN: Builtins =
        Builtins::ALL.without(Builtins::of(&[Builtin::Lock, Builtin::Unlock, Builtin::Untrusted]));

    pub const fn of(mut builtins: &[Builtin]) -> Builtins {
        let mut bits = 0;
        while let [first, rest @ ..] = builtins {
            bits |= 1 << *first as u32;
            builtins = rest;
        }
        Builtins(bits)
    }

    /// One action by its name, or the group `fs` or `env`.
    pub fn named(name: &str) -> Option<Builtins> {
        match name {
            "fs" => Some(Builtins::of(&[Builtin::FsRead, Builtin::FsWrite])),
            "env" => Some(Builtins::of(&[Builtin::EnvRead, Builtin::EnvWrite])),
            _ => Builtin::named(name).map(Builtins::from),
        }
    }

    pub const fn without(self, other: Builtins) -> Builtins {
        Builtins(self.0 & !other.0)
    }

    pub fn contains(self, builtin: Builtin) -> bool {
        self.meets(builtin.into())
    }

    pub fn meets(self, other: Builtins) -> bool {
        self.0 & other.0 != 0
    }

    pub fn is_empty(self) -> bool {
        self.0 == 0
    }

    pub fn iter(self) -> impl Iterator<Item = Builtin> {
        Builtin::ALL.iter().copied().filter(move |builtin| self.contains(*builtin))
    }
}

impl From<Builtin> for Builtins {
    fn from(builtin: Builtin) -> Builtins {
        Builtins::of(&[builtin])
    }
}

impl FromIterator<Builtin> for Builtins {
    fn from_iter<I: IntoIterator<Item = Builtin>>(builtins: I) -> Builtins {
        builtins.into_iter().fold(Builtins::NONE, |set, builtin| set | builtin.into())
    }
}

impl ops::BitOr for Builtins {
    type Output = Builtins;
    fn bitor(self, other: Builtins) -> Builtins {
        Builtins(self.0 | other.0)
    }
}

impl ops::BitOrAssign for Builtins {
    fn bitor_assign(&mut self, other: Builtins) {
        self.0 |= other.0;
    }
}

impl ops::BitAnd for Builtins {
    type Output = Builtins;
    fn bitand(self, other: Builtins) -> Builtins {
        Builtins(self.0 & other.0)
    }
}

impl fmt::Debug for Builtins {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_set().entries(self.iter().map(Builtin::name)).finish()
    }
}
