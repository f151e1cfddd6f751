//! `--baseline-rev`: checks an earlier revision too, and keeps what is new.

mod git;
mod renames;
mod weakened;

pub use git::GitError;

use crate::{
    checking,
    cli::Cli,
    error::Error,
    project::{self, Project},
};
use git::Git;
use renames::Renames;
use std::{
    fs, io,
    path::{Path, PathBuf},
};
use sysm_policy::{Patterns, Policy, PolicySpan};
use sysm_reports::{
    Exception, Finding, Location, Report,
    baseline::{Baseline, Comparison, weakening},
};
use sysm_workspace::{LoadOptions, Workspace};

/// A revision that git has.
pub struct Revision<'a> {
    name: &'a str,
    commit: String,
    git: Git,
}

/// What a revision is compared by.
#[derive(Default)]
pub struct Before {
    report: Report,
    /// How the policy has been loosened since.
    weakenings: Vec<Finding>,
}

/// A revision's files in a temporary folder, as deep in it as the repository is in the file system.
struct Snapshot<'a> {
    scratch: tempfile::TempDir,
    repository: &'a Path,
    revision: &'a str,
}

impl<'a> Revision<'a> {
    pub fn find(name: &'a str, project: &Project) -> Result<Revision<'a>, Error> {
        let git = Git::around(project.workspace.root())?;
        Ok(Revision { name, commit: git.commit(name)?, git })
    }

    pub fn check(&self, cli: &Cli, project: &Project) -> Result<Before, Error> {
        let snapshot = Snapshot::take(self, project)?;
        let checked = snapshot.check(cli, project);
        checked.map_err(|cause| Error::Baseline { revision: self.name.into(), cause: snapshot.reword(&cause) })
    }

    pub fn compare(&self, cli: &Cli, project: &Project, before: Before, report: Report) -> (Report, Baseline) {
        let applies_within = |exception: &Exception, function: &str| {
            let mut tables = project.policy.iter().flat_map(|policy| &policy.allow);
            tables.any(|allow| {
                let holds = |within: &Patterns| within.iter().any(|it| weakened::holds_function(it, function));
                *allow.rule == exception.rule.to_string()
                    && allow.reason == exception.reason
                    && allow.within.as_ref().is_none_or(holds)
            })
        };
        let comparison = Comparison {
            revision: self.name,
            before: &before.report,
            weakenings: before.weakenings,
            applies_within: &applies_within,
            acceptances: &cli.check.accept,
        };
        comparison.apply(report)
    }
}

impl<'a> Snapshot<'a> {
    fn take(revision: &'a Revision, project: &Project) -> Result<Snapshot<'a>, GitError> {
        let scratch = tempfile::Builder::new().prefix("sysm-baseline-").tempdir()?;
        let snapshot = Snapshot { scratch, repository: &revision.git.root, revision: revision.name };
        revision.git.export(&revision.commit, &snapshot.mirror(snapshot.repository))?;
        snapshot.borrow_untracked(project)?;
        Ok(snapshot)
    }

    /// Where a path of the real file system is in the temporary folder.
    fn mirror(&self, path: &Path) -> PathBuf {
        let scratch = self.scratch.path();
        let scratch =
            if cfg!(unix) { scratch.canonicalize().unwrap_or_else(|_| scratch.into()) } else { scratch.into() };
        let parts = path.components().filter(|part| matches!(part, std::path::Component::Normal(_)));
        parts.fold(scratch, |mirrored, part| mirrored.join(part))
    }

    /// The copy of a path that is in the repository, whether or not the revision has it.
    fn counterpart(&self, path: &Path) -> Option<PathBuf> {
        let path = std::path::absolute(path).ok()?;
        let path = path.parent()?.canonicalize().ok()?.join(path.file_name()?);
        path.starts_with(self.repository).then(|| self.mirror(&path))
    }

    /// What git does not hold is taken as it is now: an ignored lockfile or vendor folder, and crates beside the
    /// repository.
    fn borrow_untracked(&self, project: &Project) -> io::Result<()> {
        let workspace = &project.workspace;
        let is_inside = |copy: &Path| {
            let folder = copy.parent().and_then(|folder| folder.canonicalize().ok());
            folder.is_some_and(|folder| folder.starts_with(self.mirror(self.repository)))
        };
        let lockfile = workspace.root().join("Cargo.lock");
        if let Some(copy) = self.counterpart(&lockfile).filter(|copy| is_inside(copy)) {
            // Cargo may rewrite it, which must not happen through a link.
            let source = if copy.exists() { &copy } else { &lockfile };
            if let Ok(contents) = fs::read_to_string(source) {
                crate::output::replace(&copy, &contents)?;
            }
        }
        let packages = workspace.crates().filter(|id| !id.is_std()).map(|id| &workspace.krate(id).package);
        for package in packages.filter(|package| !package.is_local || !package.folder().starts_with(self.repository)) {
            let folders = package.folder().ancestors();
            let missing = folders.take_while(|folder| self.mirror(folder).symlink_metadata().is_err()).last();
            let is_behind_link = |folder: &Path| self.mirror(folder).ancestors().any(Path::is_symlink);
            if let Some(folder) = missing.filter(|folder| !is_behind_link(folder)) {
                git::symlink(folder, &self.mirror(folder))?;
            }
        }
        Ok(())
    }

    fn check(&self, cli: &Cli, now: &Project) -> Result<Before, Error> {
        let options = project::load_options(cli);
        let here = std::env::current_dir().unwrap_or_default();
        let nearest = here.ancestors().map(|folder| folder.join("Cargo.toml")).find(|manifest| manifest.is_file());
        let manifests = [options.manifest_path.clone().or(nearest), Some(now.workspace.root().join("Cargo.toml"))];
        let mut manifests = manifests.iter().flatten().filter_map(|manifest| self.counterpart(manifest));
        let moved = || renames::moved_manifest(now.workspace.root(), &self.mirror(self.repository), self.repository);
        let Some(manifest) = manifests.find(|manifest| manifest.is_file()).or_else(moved) else {
            // The workspace is new, and so is everything in it.
            return Ok(Before::default());
        };
        let options = LoadOptions {
            manifest_path: Some(manifest),
            offline: options.offline || options.frozen,
            locked: false,
            frozen: false,
            cache_dir: None,
            ..options
        };
        let Some(workspace) = load_what_exists(options)? else { return Ok(Before::default()) };
        // A policy that the revision lacks is compared with the one that the workspace had then.
        let policy_file = cli.check.policy.as_ref().map(|file| self.counterpart(file).unwrap_or_else(|| file.clone()));
        let policy_file = policy_file.filter(|file| file.is_file());
        let (policy, weakenings) = match project::find_policy(&workspace, policy_file.as_deref()) {
            Ok(policy) => {
                let weakenings = policy.as_ref().map(|old| weakenings(old, workspace.root(), now));
                (policy, weakenings.unwrap_or_default())
            }
            // Refusing here would make a broken policy impossible to mend.
            Err(cause) => {
                let message = "the baseline's policy cannot be read, so this one may demand less".into();
                let finding = weakening(message, locate(now, PolicySpan::default()));
                (None, vec![Finding { notes: vec![self.reword(&cause)], ..finding }])
            }
        };
        // A change that brings the first policy is not blamed for what that policy finds in old code.
        let then = Project {
            workspace,
            policy: policy.or_else(|| now.policy.clone()),
            progress: Default::default(),
            copy_in: Some(self.mirror(Path::new(""))),
        };
        Ok(Before { report: checking::report(cli, &then, true)?.0, weakenings })
    }

    /// Names files as `REV:path` instead of by their temporary paths.
    fn reword(&self, cause: &Error) -> String {
        let copy = self.mirror(self.repository).join("");
        cause.to_string().replace(&*copy.to_string_lossy(), &format!("{}:", self.revision))
    }
}

/// Leaves out the packages and features that the change adds. There is no workspace if it adds every selected package.
fn load_what_exists(options: LoadOptions) -> Result<Option<Workspace>, Error> {
    if let Ok(workspace) = Workspace::load(&options) {
        return Ok(Some(workspace));
    }
    let mut known = LoadOptions { packages: Vec::new(), features: Vec::new(), ..options.clone() };
    let mut workspace = Workspace::load(&known)?;
    let mut try_with = |add: &dyn Fn(&mut LoadOptions)| {
        let mut wider = known.clone();
        add(&mut wider);
        if let Ok(loaded) = Workspace::load(&wider) {
            (known, workspace) = (wider, loaded);
        }
    };
    options.packages.iter().for_each(|package| try_with(&|it| it.packages.push(package.clone())));
    let features = options.features.iter().flat_map(|list| list.split([',', ' ']));
    features.for_each(|feature| try_with(&|it| it.features.push(feature.into())));
    Ok((options.packages.is_empty() || !known.packages.is_empty()).then_some(workspace))
}

fn weakenings(old: &Policy, old_root: &Path, now: &Project) -> Vec<Finding> {
    match &now.policy {
        Some(new) if old.text == new.text => Vec::new(),
        Some(new) => {
            let found = weakened::weakenings(old, new, &Renames::between(old_root, now.workspace.root()));
            found
                .into_iter()
                .map(|it| Finding { level: it.level, ..weakening(it.message, locate(now, it.place)) })
                .collect()
        }
        None => vec![weakening("the policy was removed".into(), locate(now, PolicySpan::default()))],
    }
}

/// A place in the project's policy, or the start of its manifest if it has none.
fn locate(project: &Project, place: PolicySpan) -> Location {
    let root = project.workspace.root();
    let Some(policy) = &project.policy else {
        return Location::new("Cargo.toml", &fs::read_to_string(root.join("Cargo.toml")).unwrap_or_default(), 0..0);
    };
    let file = policy.file.canonicalize().unwrap_or_else(|_| policy.file.clone());
    let file = project::relative(&file, root).unwrap_or_else(|| file.display().to_string());
    Location::new(file, &policy.text, place.start as usize..place.end as usize)
}
