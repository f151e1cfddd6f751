//! A small host in a temporary folder, and ways to edit, commit and check it.

use serde_json::Value;
use std::{
    fs,
    path::{Path, PathBuf},
    process::Command,
};

pub const PROGRAM: &str = env!("CARGO_BIN_EXE_cargo-sysm");
pub const NO_RULES: [&str; 0] = [];

pub const POLICY: &str = r#"version = 1

[sandbox.guests]
interfaces = ["host::api"]

[invariant.no-process]
never = "process"

[invariant.checked]
every = "fs.write"
needs = "host::guard::check(path)"
same = true
"#;

pub const API: &str = r#"use std::{fs, io};

pub fn load(path: &str) -> io::Result<String> {
    fs::read_to_string(path)
}

pub fn save(path: &str, text: &str) -> io::Result<()> {
    crate::guard::check(path)?;
    fs::write(path, text)
}
"#;

const GUARD: &str = r#"use std::io;

pub fn check(path: &str) -> io::Result<()> {
    if path.starts_with("data/") { Ok(()) } else { Err(io::ErrorKind::PermissionDenied.into()) }
}
"#;

/// A path in this product's own repository.
pub fn ours(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap().join(path)
}

pub struct Host {
    scratch: tempfile::TempDir,
    pub repository: PathBuf,
    pub workspace: PathBuf,
}

impl Host {
    /// One that keeps its policy.
    pub fn new() -> Host {
        Host::in_folder("")
    }

    /// One whose workspace is this folder of its repository.
    pub fn in_folder(folder: &str) -> Host {
        let scratch = tempfile::tempdir().unwrap();
        let repository = scratch.path().canonicalize().unwrap().join("repository");
        let host = Host { scratch, workspace: repository.join(folder), repository };
        host.write(
            "Cargo.toml",
            "[package]\nname = \"host\"\nversion = \"0.1.0\"\nedition = \"2024\"\n\n[workspace]\n",
        );
        host.write(".gitignore", "Cargo.lock\n");
        host.write("sysm.toml", POLICY);
        host.write("src/lib.rs", "pub mod api;\nmod guard;\n");
        host.write("src/api.rs", API);
        host.write("src/guard.rs", GUARD);
        host
    }

    /// A path that is outside the repository.
    pub fn aside(&self, name: &str) -> PathBuf {
        self.scratch.path().join(name)
    }

    pub fn path(&self, file: &str) -> PathBuf {
        self.workspace.join(file)
    }

    pub fn read(&self, file: &str) -> String {
        fs::read_to_string(self.path(file)).unwrap()
    }

    pub fn write(&self, file: &str, text: &str) {
        fs::create_dir_all(self.path(file).parent().unwrap()).unwrap();
        fs::write(self.path(file), text).unwrap();
    }

    pub fn append(&self, file: &str, text: &str) {
        self.write(file, &(self.read(file) + text));
    }

    pub fn remove(&self, file: &str) {
        fs::remove_file(self.path(file)).unwrap();
    }

    #[track_caller]
    pub fn edit(&self, file: &str, old: &str, new: &str) {
        let text = self.read(file);
        assert_holds(&text, old);
        self.write(file, &text.replace(old, new));
    }

    /// Adds a crate beside the workspace, with this source, whose `help` guests can call.
    pub fn with_helper(self, source: &str) -> Host {
        self.write("../helper/Cargo.toml", "[package]\nname = \"helper\"\nversion = \"0.1.0\"\nedition = \"2024\"\n");
        self.write("../helper/src/lib.rs", source);
        self.append("Cargo.toml", "\n[dependencies]\nhelper = { path = \"../helper\" }\n");
        self.append("src/api.rs", "\npub fn help() {\n    helper::help()\n}\n");
        self
    }

    pub fn without_guard(self) -> Host {
        self.edit("src/api.rs", "    crate::guard::check(path)?;\n", "");
        self
    }

    #[track_caller]
    pub fn git(&self, arguments: &[&str]) -> String {
        let mut git = Command::new("git");
        git.env("GIT_CONFIG_GLOBAL", self.aside("no-config")).current_dir(&self.repository);
        git.args(["-c", "user.name=Test", "-c", "user.email=test@example.com"]).args(arguments);
        Run::of(&mut git).exits(0).stdout.trim().into()
    }

    pub fn committed(self) -> Host {
        self.git(&["init", "--quiet", "--initial-branch=main"]);
        self.git(&["add", "--all"]);
        self.git(&["commit", "--quiet", "--message=Change the host"]);
        self
    }

    /// `cargo sysm`, with a cache of its own.
    pub fn command(&self, arguments: &[&str]) -> Command {
        let mut command = Command::new(PROGRAM);
        command.arg("sysm").args(arguments).current_dir(&self.workspace);
        command.env("SYSM_CACHE_DIR", self.aside("cache")).env_remove("CARGO_TERM_COLOR").env_remove("CLICOLOR_FORCE");
        command
    }

    pub fn sysm(&self, arguments: &[&str]) -> Run {
        Run::of(&mut self.command(arguments))
    }

    /// The JSON of a check against the last commit.
    pub fn changes(&self) -> Run {
        self.sysm(&["--baseline-rev", "HEAD", "--format", "json"])
    }
}

pub struct Run {
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Run {
    pub fn of(command: &mut Command) -> Run {
        let output = command.output().unwrap_or_else(|error| panic!("cannot run {command:?}: {error}"));
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Run { status: output.status.code(), stdout: text(output.stdout), stderr: text(output.stderr) }
    }

    #[track_caller]
    pub fn exits(self, status: i32) -> Run {
        assert_eq!(self.status, Some(status), "\n{}{}", self.stdout, self.stderr);
        self
    }

    /// It could not check, and says this of the cause.
    #[track_caller]
    pub fn refuses(self, cause: &str) {
        let run = self.exits(2);
        assert_holds(&run.stderr, cause);
        assert_eq!(run.stdout, "");
    }

    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.stdout).unwrap_or_else(|_| panic!("no JSON:\n{}{}", self.stdout, self.stderr))
    }

    #[track_caller]
    pub fn rules(&self) -> Vec<String> {
        each(&self.json()["findings"], "/rule")
    }
}

/// The text at this JSON pointer in each element of an array.
#[track_caller]
pub fn each(array: &Value, pointer: &str) -> Vec<String> {
    let texts = array.as_array().unwrap().iter().map(|element| element.pointer(pointer)?.as_str().map(String::from));
    texts.collect::<Option<_>>().unwrap_or_else(|| panic!("no {pointer} in {array:#}"))
}

#[track_caller]
pub fn assert_holds(text: &str, part: &str) {
    assert!(text.contains(part), "no {part:?} in:\n{text}");
}
