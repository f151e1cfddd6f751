//! Copies a revision out of git's objects. The working tree and the index are never touched, and no filter or hook runs.

use std::{
    fs,
    io::{self, BufRead, BufReader, Read, Write},
    path::{Component, Path, PathBuf},
    process::{Command, Stdio},
    thread,
};

#[derive(Debug, thiserror::Error)]
pub enum GitError {
    #[error("`--baseline-rev` needs git, which could not be run: {0}")]
    Missing(io::Error),
    #[error("`--baseline-rev` needs a git repository, and none could be opened at `{}`: {cause}", .folder.display())]
    NoRepository { folder: PathBuf, cause: String },
    #[error(
        "the revision `{0}` is not in this shallow clone\n\
         help: run `git fetch --unshallow`, or in a GitHub workflow give actions/checkout `fetch-depth: 0`"
    )]
    Shallow(String),
    #[error(
        "git knows no revision `{0}`\n\
         help: check its spelling, or `git fetch` it; a branch that is only on the remote is `origin/NAME`"
    )]
    UnknownRevision(String),
    #[error("git could not read the baseline: {0}")]
    Failed(String),
    #[error("cannot copy the baseline to a temporary folder: {0}")]
    Copy(#[from] io::Error),
}

pub struct Git {
    /// The top of the working tree.
    pub root: PathBuf,
}

enum Kind {
    File,
    Link,
    Submodule,
}

struct Entry {
    kind: Kind,
    object: String,
    path: PathBuf,
}

impl Git {
    pub fn around(folder: &Path) -> Result<Git, GitError> {
        let here = Git { root: folder.into() };
        match here.ask(&["rev-parse", "--show-cdup"]) {
            Ok(up) => Ok(Git { root: folder.join(String::from_utf8_lossy(&up).trim()).canonicalize()? }),
            Err(GitError::Failed(cause)) => Err(GitError::NoRepository { folder: folder.into(), cause }),
            Err(other) => Err(other),
        }
    }

    /// The id of the commit that the user named.
    pub fn commit(&self, revision: &str) -> Result<String, GitError> {
        match self.ask(&["rev-parse", "--verify", "--quiet", "--end-of-options", &format!("{revision}^{{commit}}")]) {
            Ok(id) => Ok(String::from_utf8_lossy(&id).trim().into()),
            Err(_) if self.ask(&["rev-parse", "--is-shallow-repository"])?.starts_with(b"true") => {
                Err(GitError::Shallow(revision.into()))
            }
            Err(_) => Err(GitError::UnknownRevision(revision.into())),
        }
    }

    /// Writes the commit's files into a new folder, with those of each submodule that is checked out.
    pub fn export(&self, commit: &str, folder: &Path) -> Result<(), GitError> {
        let mut links = Vec::new();
        self.export_files(commit, folder, &mut links)?;
        // Links come last and never inside one another, so that nothing is written through one.
        for (link, target) in links {
            if !link.ancestors().take_while(|above| *above != folder).any(Path::is_symlink) {
                symlink(&target, &link)?;
            }
        }
        Ok(())
    }

    fn export_files(&self, commit: &str, folder: &Path, links: &mut Vec<(PathBuf, PathBuf)>) -> Result<(), GitError> {
        fs::create_dir_all(folder)?;
        let listing = self.ask(&["ls-tree", "-r", "-z", "--full-tree", commit])?;
        let entries = listing.split(|byte| *byte == 0).filter_map(Entry::parse);
        let (submodules, blobs): (Vec<_>, Vec<_>) = entries.partition(|entry| matches!(entry.kind, Kind::Submodule));
        self.read_blobs(&blobs, |entry, contents| {
            let path = folder.join(&entry.path);
            fs::create_dir_all(path.parent().unwrap_or(folder))?;
            if let Kind::Link = entry.kind {
                links.push((path, io::read_to_string(contents)?.into()));
            } else {
                io::copy(contents, &mut fs::File::create(path)?)?;
            }
            Ok(())
        })?;
        for entry in submodules {
            let submodule = Git { root: self.root.join(&entry.path) };
            if submodule.root.join(".git").exists() {
                submodule.export_files(&submodule.commit(&entry.object)?, &folder.join(&entry.path), links)?;
            }
        }
        Ok(())
    }

    fn read_blobs(
        &self,
        blobs: &[Entry],
        mut take: impl FnMut(&Entry, &mut dyn Read) -> io::Result<()>,
    ) -> Result<(), GitError> {
        let mut command = self.command(&["cat-file", "--batch"]);
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null());
        let mut git = command.spawn().map_err(GitError::Missing)?;
        let (mut requests, replies) = git.stdin.take().zip(git.stdout.take()).expect("both are piped");
        let read = thread::scope(|scope| {
            scope.spawn(move || blobs.iter().try_for_each(|entry| writeln!(requests, "{}", entry.object)));
            let mut replies = BufReader::new(replies);
            for entry in blobs {
                let mut header = String::new();
                replies.read_line(&mut header)?;
                let missing = || GitError::Failed(format!("it lacks the contents of `{}`", entry.path.display()));
                let size = header.split_whitespace().nth(2).and_then(|size| size.parse().ok()).ok_or_else(missing)?;
                take(entry, &mut (&mut replies).take(size))?;
                replies.read_exact(&mut [0]).map_err(|_| missing())?;
            }
            Ok(())
        });
        git.wait()?;
        read
    }

    fn ask(&self, arguments: &[&str]) -> Result<Vec<u8>, GitError> {
        let output = self.command(arguments).output().map_err(GitError::Missing)?;
        match output.status.success() {
            true => Ok(output.stdout),
            false => Err(GitError::Failed(String::from_utf8_lossy(&output.stderr).trim().into())),
        }
    }

    fn command(&self, arguments: &[&str]) -> Command {
        let mut git = Command::new("git");
        // A git hook sets these for its own folder, which would misplace the repository's root.
        git.env_remove("GIT_DIR").env_remove("GIT_WORK_TREE").env_remove("GIT_INDEX_FILE");
        git.arg("-C").arg(&self.root).args(["-c", "core.fsmonitor=false", "-c", "safe.bareRepository=explicit"]);
        git.args(arguments);
        git
    }
}

impl Entry {
    /// Reads `MODE TYPE OBJECT<tab>PATH`. A path that could leave the folder is no entry.
    fn parse(record: &[u8]) -> Option<Entry> {
        let record = String::from_utf8_lossy(record);
        let (header, path) = record.split_once('\t')?;
        let [mode, _, object] = *header.split(' ').collect::<Vec<_>>() else { return None };
        let kind = match mode {
            "120000" => Kind::Link,
            "160000" => Kind::Submodule,
            _ => Kind::File,
        };
        let is_plain = |part| matches!(part, Component::Normal(name) if !name.eq_ignore_ascii_case(".git"));
        Path::new(path).components().all(is_plain).then(|| Entry { kind, object: object.into(), path: path.into() })
    }
}

#[cfg(unix)]
pub fn symlink(target: &Path, link: &Path) -> io::Result<()> {
    std::os::unix::fs::symlink(target, link)
}

#[cfg(windows)]
pub fn symlink(target: &Path, link: &Path) -> io::Result<()> {
    match link.with_file_name("").join(target).is_dir() {
        true => std::os::windows::fs::symlink_dir(target, link),
        false => std::os::windows::fs::symlink_file(target, link),
    }
}
