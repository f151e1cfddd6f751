//! Workspaces written as one string, for tests.

use super::{Crate, CrateId, CrateKind, Package, Target, Workspace};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use sysm_calculus::Name;

const ROOT: &str = "/fixture";

const LINUX: &[&str] = &[
    "unix",
    r#"panic="unwind""#,
    r#"target_arch="x86_64""#,
    r#"target_endian="little""#,
    r#"target_env="gnu""#,
    r#"target_family="unix""#,
    r#"target_os="linux""#,
    r#"target_pointer_width="64""#,
];

impl Workspace {
    /// A workspace in memory, for 64-bit Linux. Text before any header is the root of a crate named `host`.
    ///
    /// `//- FILE` starts a file of the current crate. `//- crate NAME` starts a crate and its `lib.rs`; it may be
    /// followed by `deps:a,b`, `features:x,y`, `edition:2018`, `proc-macro`, `build` if it has a `build.rs`,
    /// and `external` for one that is no member.
    #[doc(hidden)]
    pub fn from_text(text: &str) -> Workspace {
        let mut headers: Vec<Vec<&str>> = Vec::new();
        let mut memory: BTreeMap<PathBuf, String> = BTreeMap::new();
        let mut file = "lib.rs";
        for line in text.lines().skip_while(|line| line.trim().is_empty()) {
            let header = line.trim_start().strip_prefix("//- ").map(|it| it.split_whitespace().collect::<Vec<_>>());
            match header.as_deref() {
                Some(["crate", rest @ ..]) if !rest.is_empty() => {
                    headers.push(rest.to_vec());
                    file = "lib.rs";
                }
                Some([name]) => file = name,
                _ => {}
            }
            if headers.is_empty() {
                headers.push(vec!["host"]);
            }
            let content = memory.entry(Path::new(ROOT).join(headers[headers.len() - 1][0]).join(file)).or_default();
            if header.is_none() {
                content.push_str(line);
                content.push('\n');
            }
        }
        let crates = headers.iter().map(|header| described_crate(header, &headers)).collect();
        let target = Target::new("x86_64-unknown-linux-gnu", LINUX.iter().copied());
        Workspace { memory, ..Workspace::of_crates(ROOT.into(), crates, target) }
    }
}

fn described_crate(header: &[&str], all: &[Vec<&str>]) -> Crate {
    let name = header[0];
    let list =
        |key: &'static str| header.iter().filter_map(move |word| word.strip_prefix(key)).flat_map(|it| it.split(','));
    let id_of = |name: &str| all.iter().position(|it| it[0] == name).map(|it| CrateId(CrateId::STD.0 + 1 + it as u32));
    let folder = Path::new(ROOT).join(name);
    Crate {
        name: Name::new(name),
        kind: if header.contains(&"proc-macro") { CrateKind::ProcMacro } else { CrateKind::Library },
        package: Package {
            name: name.to_owned(),
            version: "1.0.0".to_owned(),
            manifest_path: folder.join("Cargo.toml"),
            build_script: header.contains(&"build").then(|| folder.join("build.rs")),
            is_member: !header.contains(&"external"),
            ..Package::default()
        },
        root_file: folder.join("lib.rs"),
        edition: list("edition:").find_map(|year| year.parse().ok()).unwrap_or(2021),
        features: list("features:").map(Name::new).collect(),
        dependencies: list("deps:").filter_map(|name| Some((Name::new(name), id_of(name)?))).collect(),
    }
}
