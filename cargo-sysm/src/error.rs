//! Why a command could not run. Each of these is exit status 2.

use crate::baseline::GitError;
use std::{io, path::PathBuf};

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("{0}")]
    Usage(String),
    #[error(transparent)]
    Workspace(#[from] sysm_workspace::LoadError),
    #[error(transparent)]
    Policy(#[from] sysm_policy::PolicyError),
    #[error(transparent)]
    Analysis(#[from] sysm_analysis::Error),
    #[error(transparent)]
    Git(#[from] GitError),
    #[error("the baseline `{revision}` could not be checked: {cause}")]
    Baseline { revision: String, cause: String },
    #[error("{}:{source}", .file.display())]
    Program { file: PathBuf, source: sysm_calculus::text::ParseError },
    #[error("there is a policy already, in `{}`; `init` never overwrites one", .0.display())]
    PolicyExists(PathBuf),
    #[error("cannot read `{}`: {source}", .file.display())]
    Read { file: PathBuf, source: io::Error },
    #[error("cannot write `{}`: {source}", .file.display())]
    Write { file: PathBuf, source: io::Error },
    #[error("cannot write to standard output: {0}")]
    StandardOutput(io::Error),
    #[error("cannot start a thread: {0}")]
    Thread(io::Error),
    #[error("the analysis stopped on a bug in cargo-sysm, so nothing was proved; please report the message above")]
    Bug,
}
