//! One workspace under one policy, and the questions that can be asked of it.

use crate::policy::Policy;
use std::path::PathBuf;
use sysm_extract::workspace::Workspace;
use sysm_reports::{CallGraph, Explanation, Report, Surface};

/// Why a question could not be answered. Each of these is exit status 2.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// A pattern or an action on the command line is malformed or matches nothing.
    #[error("{0}")]
    Query(String),
}

pub struct Analysis<'a> {
    pub workspace: &'a Workspace,
    pub policy: Option<&'a Policy>,
}

impl<'a> Analysis<'a> {
    pub fn new(workspace: &'a Workspace, policy: Option<&'a Policy>) -> Result<Analysis<'a>, Error> {
        Ok(Analysis { workspace, policy })
    }

    /// The finished report, with its surface.
    pub fn check(&self) -> Report {
        todo!()
    }

    pub fn surface(&self) -> Surface {
        todo!()
    }

    /// The calls in the selected packages that lie between the functions of a pattern and an action.
    pub fn graph(&self, _from: Option<&str>, _to: Option<&str>) -> Result<CallGraph, Error> {
        todo!()
    }

    pub fn terms(&self, _pattern: &str) -> Result<String, Error> {
        todo!()
    }

    pub fn explain(&self, _pattern: &str) -> Result<Vec<Explanation>, Error> {
        todo!()
    }

    /// The text of a first policy; see [`Draft`](crate::init::Draft).
    pub fn init(&self) -> String {
        todo!()
    }

    /// Every path read or looked for so far, with the BLAKE3 hash of the file that was there.
    pub fn files_read(&self) -> Vec<(PathBuf, Option<[u8; 32]>)> {
        todo!()
    }
}
