//! Tests of loading, on workspaces written to disk and described by the real cargo.

use super::*;
use std::fs;
use tempfile::TempDir;

/// A folder with these files. A manifest that is given only its dependencies and features gets a `[package]` and a library.
fn project(files: &[(&str, &str)]) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    files.iter().for_each(|(path, text)| write(&folder, path, text));
    folder
}

fn write(folder: &TempDir, path: &str, text: &str) {
    let file = folder.path().join(path);
    fs::create_dir_all(file.parent().unwrap()).unwrap();
    match path.strip_suffix("/Cargo.toml") {
        Some(package) => {
            let name = package.rsplit('/').next().unwrap();
            write(folder, &format!("{package}/src/lib.rs"), "");
            fs::write(file, format!("[package]\nname = '{name}'\nversion = '1.0.0'\nedition = '2021'\n{text}"))
        }
        None => fs::write(file, text),
    }
    .unwrap();
}

fn load(folder: &TempDir, options: LoadOptions) -> Result<Workspace, LoadError> {
    Workspace::load(&LoadOptions { manifest_path: Some(folder.path().join("Cargo.toml")), offline: true, ..options })
}

/// Each crate as `name[features](dependencies)`.
fn outline(folder: &TempDir, options: LoadOptions) -> String {
    let workspace = load(folder, options).unwrap();
    let describe = |krate: &Crate| {
        let features: Vec<&str> = krate.features.iter().map(|name| name.as_str()).collect();
        let dependencies: Vec<&str> = krate.dependencies.iter().map(|(name, _)| name.as_str()).collect();
        format!("{}[{}]({})", krate.name, features.join(","), dependencies.join(","))
    };
    workspace.crates().filter(|id| !id.is_std()).map(|id| describe(workspace.krate(id))).collect::<Vec<_>>().join(" ")
}

const ROOT: (&str, &str) = ("Cargo.toml", "[workspace]\nmembers = ['crates/*']\nresolver = '2'");

#[test]
fn features_are_those_of_a_build_of_the_selected_packages() {
    let folder = project(&[
        ROOT,
        (
            "crates/app/Cargo.toml",
            "[features]\nmore = ['dep:extra', 'renamed/fast']
             [dependencies]\nrenamed = { package = 'lib', path = '../lib' }\nextra = { path = '../extra', optional = true }
             [dev-dependencies]\nrenamed = { package = 'lib', path = '../lib', features = ['testing'] }",
        ),
        ("crates/extra/Cargo.toml", ""),
        ("crates/lib/Cargo.toml", "[features]\ndefault = []\nfast = []\ntesting = []"),
    ]);
    let app = LoadOptions { packages: vec!["app".into()], ..LoadOptions::default() };
    assert_eq!(outline(&folder, app.clone()), "app[](renamed) lib[default]()");
    let more = LoadOptions { features: vec!["more".into()], ..app };
    assert_eq!(outline(&folder, more), "app[more](extra,renamed) extra[]() lib[default,fast]()");

    let wrong = LoadOptions { packages: vec!["ap".into()], ..LoadOptions::default() };
    assert!(matches!(load(&folder, wrong), Err(LoadError::NoSuchPackage { .. })));
}

#[test]
fn the_project_may_vendor_but_not_name_a_compiler() {
    let config = "[build]\nrustc = 'absent-compiler'\nrustc-wrapper = 'absent-wrapper'
                  [source.crates-io]\nreplace-with = 'vendored'\n[source.vendored]\ndirectory = 'vendor'";
    let folder = project(&[
        ROOT,
        (".cargo/config.toml", config),
        ("crates/app/Cargo.toml", "[dependencies]\nkept = '1'"),
        ("vendor/kept/Cargo.toml", ""),
        ("vendor/kept/.cargo-checksum.json", r#"{"files":{}}"#),
    ]);
    assert_eq!(outline(&folder, LoadOptions::default()), "app[](kept) kept[]()");
}

#[test]
fn a_kept_answer_is_dropped_when_the_workspace_changes() {
    let folder = project(&[ROOT, ("crates/a/Cargo.toml", "")]);
    let cache = tempfile::tempdir().unwrap();
    let cached = || outline(&folder, LoadOptions { cache_dir: Some(cache.path().into()), ..LoadOptions::default() });
    assert_eq!(cached(), "a[]()");
    let answer = fs::read_dir(cache.path().join("metadata")).unwrap().next().unwrap().unwrap().path();
    let written = || answer.metadata().unwrap().modified().unwrap();
    let first = written();
    assert_eq!((cached().as_str(), written()), ("a[]()", first));

    write(&folder, "crates/a/src/bin/tool.rs", "");
    assert_eq!(cached(), "a[]() tool[](a)");
    write(&folder, "crates/b/Cargo.toml", "");
    assert_eq!(cached(), "a[]() tool[](a) b[]()");
    write(&folder, "crates/b/Cargo.toml", "[features]\ndefault = []");
    assert_eq!(cached(), "a[]() tool[](a) b[default]()");
    fs::write(&answer, &fs::read(&answer).unwrap()[..500]).unwrap();
    assert_eq!(cached(), "a[]() tool[](a) b[default]()");
}

#[test]
fn a_bad_manifest_is_reported_with_its_place() {
    let error = load(&project(&[("Cargo.toml", "[workspace]\nmembers = [")]), LoadOptions::default()).unwrap_err();
    assert!(error.to_string().contains("Cargo.toml:2"), "{error}");
}

#[test]
fn rustflags_come_from_the_first_source_that_is_set() {
    const BUILD: (&str, &str) = ("CARGO_BUILD_RUSTFLAGS", "--cfg build");
    const TARGET: (&str, &str) = ("CARGO_TARGET_THUMBV8M_MAIN_NONE_EABI_RUSTFLAGS", "--cfg target");
    let flags = |config: &config::ProjectConfig, variables: &[(&str, &str)]| {
        let variable = |name: &str| variables.iter().find(|it| it.0 == name).map(|it| it.1.to_owned());
        Target::new("thumbv8m.main-none-eabi", ["unix"]).rustflags(config, variable).join(" ")
    };
    let mut config = config::ProjectConfig { rustflags: vec!["--cfg=file".into()], ..Default::default() };
    assert_eq!(flags(&config, &[BUILD]), "--cfg=file --cfg build");
    assert_eq!(flags(&config, &[BUILD, TARGET]), "--cfg target");
    assert_eq!(flags(&config, &[BUILD, (TARGET.0, "")]), "--cfg=file --cfg build");
    assert_eq!(flags(&config, &[("CARGO_TARGET_WASM32_WASIP1_RUSTFLAGS", "--cfg other")]), "--cfg=file");
    assert_eq!(flags(&config, &[BUILD, TARGET, ("RUSTFLAGS", "")]), "");
    assert_eq!(flags(&config, &[("RUSTFLAGS", "-g"), ("CARGO_ENCODED_RUSTFLAGS", "--cfg\x1fa")]), "--cfg a");

    config.target_rustflags.push(("cfg(unix)".into(), vec!["--cfg=on_unix".into()]));
    assert_eq!(flags(&config, &[BUILD]), "--cfg=on_unix");
    assert_eq!(flags(&config, &[BUILD, TARGET]), "--cfg=on_unix --cfg target");
}
