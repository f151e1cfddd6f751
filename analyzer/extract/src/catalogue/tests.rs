//! The catalogue's files, its patterns and the scan of other crates.

use super::Catalogue;
use super::files::{self, FILES};
use super::library::Library;
use super::pattern::alternatives;
use rustc_hash::FxHashSet;
use std::rc::Rc;
use sysm_calculus::{Builtin, Builtins, Name};
use sysm_semantics::names::{Items, Named};
use sysm_semantics::types::Types;
use sysm_workspace::Workspace;

fn types_of(text: &str) -> Types {
    Types::new(Rc::new(Items::from_text(text)))
}

/// Each function with the entry that it must have, or `read`.
#[track_caller]
fn assert_entries(text: &str, expected: &[(&str, &str)]) {
    let (types, catalogue) = (types_of(text), Catalogue::default());
    for &(path, expected) in expected {
        let Some(&Named::Item(function)) = types.items.patterns().find(path).first() else {
            panic!("there is no `{path}`")
        };
        let entry = catalogue.function(&types, function).map_or("read".to_owned(), |entry| entry.to_string());
        assert_eq!(entry, expected, "{path}");
    }
}

/// Whether the crate `dep`, which `text` goes on to define, may perform the action.
fn may(action: &str, text: &str) -> bool {
    let workspace = Workspace::from_text(&format!("//- crate dep external {text}"));
    let krate = workspace.crates_named(Name::new("dep")).next().unwrap();
    Catalogue::default().may(&workspace, krate, Builtins::named(action).unwrap())
}

#[test]
fn every_library_can_be_prepared() {
    let written = files::parse(FILES).unwrap();
    let mut seen = FxHashSet::default();
    for library in &written.library {
        Library::new(library, &written).unwrap();
        library.most(&written).unwrap();
        library.crates.iter().for_each(|name| assert!(seen.insert(name), "`{name}` is described twice"));
    }
}

#[test]
fn every_file_is_embedded() {
    let folder = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/catalogue")).unwrap();
    for name in folder.map(|entry| entry.unwrap().file_name().into_string().unwrap()) {
        if let Some(stem) = name.strip_suffix(".toml") {
            assert!(FILES.iter().any(|&(embedded, _)| embedded == stem), "{name}");
        }
    }
}

#[test]
fn braces_multiply_out() {
    assert_eq!(alternatives("{a, b{1, 2}}::{x, y}").unwrap(), ["a::x", "a::y", "b1::x", "b1::y", "b2::x", "b2::y"]);
    assert!(alternatives("a::{b").is_err());
}

#[test]
fn std_is_described_by_what_it_is_for() {
    assert_entries(
        "",
        &[
            ("std::fs::copy", "fs.read(0) fs.write(1)"),
            ("std::fs::hard_link", "fs.write(0, 1)"),
            ("std::fs::File::set_len", "io(0)"),
            ("std::fs::Metadata::len", "quiet"),
            ("std::path::Path::exists", "fs.read(0)"),
            ("std::path::Path::join", "quiet"),
            ("std::net::UdpSocket::send_to", "net(2) io(0)"),
            ("std::process::Child::kill", "process(0)"),
            ("std::thread::spawn", "thread spawns"),
            ("std::collections::HashMap::new", "holds"),
        ],
    );
}

#[test]
fn an_undescribed_function_of_a_library_that_acts_is_unseen() {
    let text = "//- crate tokio external
        pub mod fs { mod inner { pub fn write(a: u8, b: u8) {} } pub use inner::write; pub fn novel() {} }
        pub mod sync { pub fn novel() {} pub struct Notify; impl Notify { pub fn notify_one() {} } }";
    assert_entries(
        text,
        &[
            ("tokio::fs::write", "fs.write(0)"),
            ("tokio::fs::novel", "unseen(fs.read, fs.write, io)"),
            ("tokio::sync::Notify::notify_one", "unseen(panic)"),
            ("tokio::sync::novel", "unseen(fs.read, fs.write, io, net, process, stdio, time, thread, panic)"),
        ],
    );
}

#[test]
fn a_description_adds_to_a_shared_model() {
    let text = "//- crate reqwest_middleware external
        pub struct RequestBuilder;
        impl RequestBuilder { pub fn send(self) {} }";
    assert_entries(text, &[("reqwest_middleware::RequestBuilder::send", "unseen(fs.read, fs.write) model")]);
}

#[test]
fn a_crate_that_is_read_may_have_entries() {
    let text = "//- crate deno_permissions external\npub fn write_audit() {}\npub fn other() {}";
    assert_entries(text, &[("deno_permissions::write_audit", "io time"), ("deno_permissions::other", "read")]);
}

#[test]
fn a_member_of_the_workspace_is_read_whatever_its_name() {
    assert_entries("//- crate log\npub fn logger() {}", &[("log::logger", "read")]);
    assert_entries("//- crate log external\npub fn logger() {}", &[("log::logger", "quiet")]);
}

#[test]
fn a_crate_may_do_what_its_words_lead_to() {
    for text in [
        "\nuse std::fs as disk;",
        "\nuse std::{io, r#fs};",
        "\nmacro_rules! m { ($m:ident) => { std::$m::write(1, 2) } } fn f() { m!(fs) }",
        "\n#[cfg(not(test))] fn f() { std::fs::write(1, 2) }",
        "\n#[cfg(set_by_a_build_script)] fn f() { std::fs::write(1, 2) }",
        "features:on\n#[cfg(all(unix, feature = \"on\"))] fn f() { std::fs::write(1, 2) }",
        "\nstruct S { #[cfg(test)] a: u8 } fn f() { std::fs::write(1, 2) }",
        "\n#[cfg(windows)] mod os;\n#[cfg(unix)] mod os;\n//- os.rs\nuse std::fs;",
        "\n#[cfg(test)] mod a;\n#[path = \"a.rs\"] mod b;\n//- a.rs\nuse std::fs;",
        "deps:below\n//- crate below external\npub use std::fs::*;",
        "deps:tempfile\n//- crate tempfile external\n",
    ] {
        assert!(may("fs.write", text), "{text}");
    }
}

#[test]
fn a_crate_that_can_bring_in_other_words_may_do_anything() {
    for text in [
        "\nextern \"C\" { fn f(); }",
        "\nfn f() { core::arch::asm!(\"syscall\") }",
        "\ninclude!(concat!(env!(\"OUT_DIR\"), \"/made.rs\"));",
        "\ninclude!(\"made.in\");",
        "\n#[path = \"../elsewhere.rs\"] mod a;",
        "deps:maker\n//- crate maker external proc-macro\n",
    ] {
        assert!(may("process", text), "{text}");
    }
}

#[test]
fn words_that_are_not_built_do_not_count() {
    for text in [
        "\n// std::fs::write\nconst S: &str = \"std::fs\";",
        "\nfn f(s: S) { s.fs; }",
        "\n#[cfg(test)] mod tests { use std::fs; }",
        "\n#[cfg(test)] mod tests;\n//- tests/mod.rs\nuse std::fs;",
        "\n#[cfg(any(windows, feature = \"off\"))] pub fn f() { std::fs::write(1, 2) }",
        "\nfn f(p: &Path) -> bool { p.exists() }",
        "deps:sha2\n//- crate sha2 external deps:libc\n//- crate libc external\n",
    ] {
        assert!(!may("fs.write", text), "{text}");
    }
}

#[test]
fn generated_code_may_do_anything_but_run_a_guest_without_an_engine() {
    let may = |dependencies: &str, action: Builtin| {
        let workspace = Workspace::from_text(&format!(
            "//- crate dep external deps:{dependencies}\n//- crate derives external proc-macro\n//- crate wasmi external"
        ));
        let dep = workspace.crates_named("dep".into()).next().unwrap();
        Catalogue::default().may(&workspace, dep, action.into())
    };
    assert!(may("derives", Builtin::Net));
    assert!(!may("derives", Builtin::Untrusted));
    assert!(may("derives,wasmi", Builtin::Untrusted));
}
