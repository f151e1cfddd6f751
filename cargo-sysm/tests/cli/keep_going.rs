//! `--keep-going`, with dependencies that are nowhere.

use crate::support::{Host, Run, assert_holds, each};
use std::{fs, path::Path, process::Command};

const POLICY: &str = "version = 1\n[sandbox.guests]\ninterfaces = ['host::api']\n[invariant.calm]\nnever = 'process'\n";
const NOWHERE: &str = "git = 'file:///sysm-nowhere/gone'";

/// `tables` follow the manifest's own. Cargo has a home of its own, in which it has downloaded nothing.
fn host(tables: &str, api: &str) -> Host {
    let host = Host::new();
    host.append("Cargo.toml", tables);
    host.write("sysm.toml", POLICY);
    host.write("src/api.rs", &format!("pub fn apart(text: &str) -> usize {{ text.len() }}\n{api}"));
    host
}

fn package(host: &Host, folder: &str, version: &str, tables: &str, source: &str) {
    let name = folder.rsplit('/').next().unwrap().trim_end_matches(char::is_numeric);
    let manifest = format!("[package]\nname = '{name}'\nversion = '{version}'\nedition = '2021'\n{tables}");
    host.write(&format!("{folder}/Cargo.toml"), &manifest);
    host.write(&format!("{folder}/src/lib.rs"), source);
    host.write(&format!("{folder}/.cargo-checksum.json"), r#"{"files":{}}"#);
}

/// Has crates.io be the folder `../vendor`.
fn vendor(host: &Host) {
    fs::create_dir_all(host.path("../vendor")).unwrap();
    host.write(".cargo/config.toml", "[source.crates-io]\nreplace-with = 'v'\n[source.v]\ndirectory = '../vendor'\n");
}

/// Makes a git repository of a folder, and gives the key that depends on it.
fn published(host: &Host, folder: &str) -> String {
    for arguments in [&["init", "--quiet"][..], &["add", "--all"], &["commit", "--quiet", "--message=Start"]] {
        host.git(&[&["-C", folder], arguments].concat());
    }
    format!("git = 'file://{}'", host.path(folder).canonicalize().unwrap().display())
}

fn run(host: &Host, arguments: &[&str]) -> Run {
    let mut command: Command = host.command(arguments);
    Run::of(command.env("CARGO_HOME", host.aside("cargo")).env("CARGO_NET_RETRY", "0"))
}

fn files(folder: &Path) -> Vec<(std::path::PathBuf, Option<Vec<u8>>)> {
    let entries = walkdir::WalkDir::new(folder).sort_by_file_name().into_iter().flatten();
    entries.map(|it| (it.path().to_owned(), fs::read(it.path()).ok())).collect()
}

/// Each function named `needs…` is unproved for want of `gone`, the others are proved, and no file has changed.
#[track_caller]
fn goes_on(host: &Host, arguments: &[&str]) -> Run {
    let before = files(&host.repository);
    let run = run(host, &[&["--keep-going", "--format=json"], arguments].concat()).exits(0);
    assert_eq!(before, files(&host.repository));
    assert_holds(&run.stderr, "went on without `gone`");
    let report = run.json();
    assert_holds(&each(&report["assumptions"], "/message").concat(), "`gone` could not be had");
    assert!(!each(&report["obligations"], "/function").is_empty());
    for obligation in report["obligations"].as_array().unwrap() {
        let needs = obligation["function"].as_str().unwrap().contains("needs");
        assert_eq!(obligation["verdict"], if needs { "unproved" } else { "proved" }, "{obligation:#}");
        assert!(!needs || obligation["reason"].as_str().unwrap().contains("`gone`"), "{obligation:#}");
    }
    run
}

const NEEDS: &str = "pub fn needs() { gone::go() }";

#[test]
fn a_dependency_may_be_missing_from_any_source() {
    for source in [NOWHERE, "path = '../gone'", "path = 'gone', version = '2'", "version = '1'"] {
        let host = host(&format!("[dependencies]\ngone = {{ {source}, features = ['more'] }}"), NEEDS);
        vendor(&host);
        run(&host, &[]).refuses("--keep-going");
        goes_on(&host, &[]);
    }
    goes_on(&host("[dependencies]\ngone = '1'", NEEDS), &["--offline"]);
}

#[test]
fn a_dependency_may_be_declared_in_any_way() {
    for (tables, api) in [
        ("[dev-dependencies]\ngone = { @ }", ""),
        ("[build-dependencies]\ngone = { @ }", ""),
        ("[dependencies]\ngone = { @, optional = true }", ""),
        ("[dependencies]\ngone = { @, optional = true }\n[features]\ndefault = ['gone/more']", NEEDS),
        (
            "[workspace.dependencies]\ngone = { @ }\n[dependencies]\ngone = { workspace = true, features = ['a'] }",
            NEEDS,
        ),
        ("[target.'cfg(all())'.dependencies]\nother = { @, package = 'gone' }", "pub fn needs() { other::go() }"),
    ] {
        for source in [NOWHERE, "path = '../gone'"] {
            goes_on(&host(&tables.replace('@', source), api), &[]);
        }
    }
}

#[test]
fn a_missing_member_is_a_missing_dependency() {
    goes_on(&host("members = ['gone']\n[dependencies]\ngone = { path = 'gone' }", NEEDS), &[]);
}

#[test]
fn what_a_missing_patch_replaces_is_not_read_instead() {
    for source in [NOWHERE, "path = '../gone'"] {
        for (file, is_direct) in [("Cargo.toml", true), ("Cargo.toml", false), (".cargo/config.toml", true)] {
            let host = match is_direct {
                true => host("[dependencies]\ngone = '1'", NEEDS),
                false => host("[dependencies]\nmiddle = '1'", "pub fn needs() { middle::go() }"),
            };
            vendor(&host);
            package(&host, "../vendor/gone", "1.2.0", "", "pub fn go() {}");
            package(&host, "../vendor/middle", "1.0.0", "[dependencies]\ngone = '1'", "pub fn go() { gone::go() }");
            host.append(file, &format!("\n[patch.crates-io]\ngone = {{ {source} }}"));
            goes_on(&host, &[]);
        }
    }
}

const MIDDLE: &str = "pub fn go() { gone::go() } pub fn stay() {} pub struct Holder(gone::Thing);";
const USES_MIDDLE: &str = "pub fn needs() { middle::go() } pub fn needs_drop(_held: middle::Holder) {}
    pub fn stays() { middle::stay() }";

#[test]
fn a_dependency_of_a_dependency_costs_only_what_needs_it() {
    let local = host("[dependencies]\nmiddle = { path = '../middle' }", USES_MIDDLE);
    package(&local, "../middle", "1.0.0", &format!("[dependencies]\ngone = {{ {NOWHERE} }}"), MIDDLE);
    goes_on(&local, &[]);

    let vendored = host("[dependencies]\nmiddle = '1'", USES_MIDDLE);
    vendor(&vendored);
    package(&vendored, "../vendor/gone", "1.0.0", "", "");
    package(
        &vendored,
        "../vendor/middle",
        "1.0.0",
        "[dependencies]\ngone = { version = '2', features = ['a'] }",
        MIDDLE,
    );
    goes_on(&vendored, &[]);
}

#[test]
fn a_repository_may_need_one_that_has_gone() {
    let host = host("", USES_MIDDLE);
    package(&host, "../gone", "1.0.0", "[features]\na = []", "pub fn go() {} pub struct Thing;");
    let tables = format!("[dependencies]\ngone = {{ {}, features = ['a'] }}", published(&host, "../gone"));
    package(&host, "../middle", "1.0.0", &tables, MIDDLE);
    host.append("Cargo.toml", &format!("[dependencies]\nmiddle = {{ {} }}", published(&host, "../middle")));
    run(&host, &[]).exits(0);
    [host.aside("cargo"), host.aside("gone")].iter().for_each(|it| fs::remove_dir_all(it).unwrap());
    goes_on(&host, &["--locked", "--no-cache"]);

    // With no lock file, nothing says which version would do for it.
    host.remove("Cargo.lock");
    assert_holds(&run(&host, &["--keep-going"]).exits(0).stderr, "went on without `middle`");
}

#[test]
fn the_rest_keep_their_locked_versions() {
    let host = host("[dependencies]\nkept = '1'\ngone = '1'", &format!("{NEEDS} pub fn stays() {{ kept::go() }}"));
    vendor(&host);
    package(&host, "../vendor/kept", "1.0.0", "", "pub fn go() {}");
    package(&host, "../vendor/gone", "1.0.0", "", "pub fn go() {}");
    run(&host, &[]).exits(0);
    package(&host, "../vendor/kept2", "1.1.0", "", "pub fn go() { std::process::Command::new(\"a\").spawn(); }");
    fs::remove_dir_all(host.path("../vendor/gone")).unwrap();
    goes_on(&host, &[]);
}

#[test]
fn whatever_names_a_missing_crate_is_unproved() {
    let api = "
        pub fn needs_macro() { gone::run!() }
        pub fn needs_macro_use() { run!() }
        pub fn needs_method(it: &gone::Thing) { it.go() }
        pub fn needs_operator(it: &gone::Thing) -> bool { it == it }
        pub fn needs_formatting(it: &gone::Thing) -> String { format!(\"{it}\") }
        pub fn needs_field(it: &gone::Thing) -> u8 { it.size }
        pub fn needs_coercion(it: &gone::Thing) { apart(it); }
        pub fn needs_order(all: &mut Vec<gone::Thing>) { all.sort() }
        pub fn needs_conversion(it: Result<(), gone::Error>) -> Result<(), String> { Ok(it?) }
        pub fn needs_object_drop(_it: Box<dyn gone::Trait>) {}
        pub fn needs_sum(it: &gone::Thing) { let _ = 1 + it; }
        pub fn needs_bound(it: &impl gone::Trait) { it.go() }
        pub fn needs_object(it: &dyn gone::Trait) { it.go() }
        pub fn needs_drop(_it: gone::Thing) {}
        pub fn needs_field_drop(_it: Vec<crate::Holder>) {}
        pub fn needs_derived_drop() { let _it = crate::Derived; }
        pub fn needs_derived_method(it: &crate::Derived) { it.go() }
        pub fn needs_block_glob() { use gone::*; apart(\"\"); }
        pub fn needs_reexport() { crate::mixed::go() }
        #[gone::wrap] pub fn needs_attribute() {}
        pub mod globs { use gone::prelude::*; pub fn needs_glob() { go() } pub fn apart() -> Option<u8> { Some(1) } }
        pub mod traits { use gone::Trait; pub fn needs_trait(text: &str) { text.go() } }
        pub mod hidden { use gone::println; pub fn needs_import() { println!() } }";
    let host = host(&format!("[dependencies]\ngone = {{ {NOWHERE} }}"), api);
    host.append(
        "src/lib.rs",
        "#[macro_use] extern crate gone; pub struct Holder(gone::Thing); #[derive(gone::Derive)] pub struct Derived;
         mod own { pub fn go() {} } mod mixed { pub use crate::own::*; pub use gone::go; }",
    );
    assert_eq!(each(&goes_on(&host, &[]).json()["obligations"], "/verdict").len(), 25);
}

#[test]
fn a_model_does_not_stand_in_for_a_missing_library() {
    let host = host(&format!("[dependencies]\nlog = {{ {NOWHERE} }}"), "pub fn needs() { log::info!(\"up\") }");
    let verdicts = each(&run(&host, &["--keep-going", "--format=json"]).exits(0).json()["obligations"], "/verdict");
    assert_eq!(verdicts, ["proved", "unproved"]);
}

#[test]
fn a_missing_engine_is_no_empty_pass() {
    let api = "pub fn set_up(engine: &mut rhai::Engine) { engine.register_fn(\"size\", apart); }";
    let host = host(&format!("[dependencies]\nrhai = {{ {NOWHERE} }}"), api);
    host.edit("sysm.toml", "interfaces = ['host::api']", "engine = 'rhai'");
    let report = run(&host, &["--keep-going", "--format=json", "--deny-warnings"]).exits(1).json();
    assert_eq!(each(&report["obligations"], "/verdict"), ["unproved"]);
    assert_holds(&each(&report["findings"], "/message").concat(), "`rhai` could not be had");
    host.remove("sysm.toml");
    assert_holds(&run(&host, &["surface", "--keep-going", "--format=json"]).exits(0).stdout, "`rhai` could not be had");
}

#[test]
fn a_missing_crate_that_is_given_the_engine_may_register_anything() {
    let tables = format!("[dependencies]\nrhai = {{ path = '../rhai' }}\ngone = {{ {NOWHERE} }}");
    let host = host(&tables, "pub fn needs(engine: &mut rhai::Engine) { gone::install(engine) }");
    package(&host, "../rhai", "1.0.0", "", "pub struct Engine;");
    host.edit("sysm.toml", "interfaces = ['host::api']", "engine = 'rhai'");
    goes_on(&host, &[]);
}

#[test]
fn neither_cache_nor_baseline_outlives_the_absence() {
    let host = host("[dependencies]\ngone = { path = '../gone' }", NEEDS).committed();
    assert_eq!(goes_on(&host, &[]).stdout, goes_on(&host, &[]).stdout);
    let changes = || run(&host, &["--keep-going", "--baseline-rev=HEAD", "--format=json"]);
    assert_eq!(changes().exits(0).rules(), [""; 0]);

    package(&host, "../gone", "1.0.0", "", "pub fn go() { std::process::Command::new(\"a\").spawn(); }");
    let found = run(&host, &["--keep-going", "--format=json"]).exits(1);
    assert_eq!((found.rules(), found.stderr.contains("went on")), (vec!["invariant/calm".into()], false));
    assert!(!host.path("Cargo.lock").exists());
    changes().exits(0);
}

#[test]
fn other_faults_still_end_the_run() {
    let host = host(&format!("[dependencies]\ngone = {{ {NOWHERE} }}\nbad = {{ path = '../bad' }}"), "");
    host.write("../bad/Cargo.toml", "[package");
    run(&host, &["--keep-going"]).refuses("bad/Cargo.toml:1");
}

#[test]
fn a_missing_type_may_be_behind_a_trait_object() {
    let api = "pub fn dropped(it: gone::Type) { let _object: Box<dyn Send> = Box::new(it); }
        pub fn called(it: &mut gone::Type) { let object: &mut dyn Iterator<Item = u8> = it; object.next(); }";
    let host = host(&format!("\n[dependencies]\ngone = {{ {NOWHERE} }}\n"), api);
    let report = run(&host, &["--keep-going", "--format=json"]).json();
    assert_eq!(each(&report["obligations"], "/verdict"), ["proved", "unproved", "unproved"]);
}
