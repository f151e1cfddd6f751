//! Modules, imports, globs and preludes.

use super::*;

#[test]
fn follows_imports_renames_and_relative_paths() {
    check(
        "mod a { pub mod b { pub fn f() {} pub enum E { V(u8) } } pub use self::b::f as g; }
         mod c { use super::a::{self, b::{E, E::V}}; use crate::a::g; fn here() {} }",
        "g => host::a::b::f
         a::b::f => host::a::b::f
         self::super::a::g => host::a::b::f
         V => host::a::b::E::V
         E::new => host::a::b::E + new
         a::h => cannot resolve `h`",
    );
}

#[test]
fn a_glob_yields_to_a_name_and_hides_the_prelude() {
    check(
        "mod a { pub fn f() {} pub fn g() {} pub struct Option; fn drop() {} } use a::*; fn f() {} fn here() {}",
        "f => host::f
         g => host::a::g
         Option => host::a::Option
         drop => core::mem::drop",
    );
}

#[test]
fn a_glob_passes_on_only_what_each_importer_sees() {
    check(
        "mod a { use crate::b::*; pub use crate::c::*; } mod b { pub fn private() {} }
         mod c { pub fn open() {} pub(in crate::c) fn inner() {} pub(crate) fn wide() {} }
         fn parents() {} mod user { use crate::a::*; use super::*; fn here() {} }",
        "open => host::c::open
         wide => host::c::wide
         parents => host::parents
         private => cannot resolve `private`
         inner => cannot resolve `inner`",
    );
}

#[test]
fn cycles_of_imports_end() {
    check(
        "mod a { pub use crate::b::*; pub use crate::b::x; pub fn f() {} }
         mod b { pub use crate::a::*; pub use crate::a::x; } use b::*; fn here() {}",
        "f => host::a::f
         x => cannot resolve `x`",
    );
}

#[test]
fn many_globs_that_lead_nowhere_take_no_time() {
    let globs: String = (0..200).map(|index| format!("use missing{index}::*;")).collect();
    check(&format!("{globs} fn here() {{}}"), "x => cannot resolve `x`");
}

#[test]
fn a_long_chain_of_imports_does_not_overflow_the_stack() {
    let chain: String = (0..20_000).map(|index| format!("use self::f{} as f{index};", index + 1)).collect();
    check(&format!("{chain} fn f20000() {{}} fn here() {{}}"), "f0 => host::f20000");
}

#[test]
fn an_import_may_have_the_name_of_its_crate() {
    check(
        "//- crate host deps:dep
         extern crate dep as other;
         mod m { use dep::dep; fn here() {} }
         //- crate dep external
         pub fn dep() {} pub fn f() {}",
        "dep => dep::dep
         dep::f => dep::f
         ::other::f => dep::f",
    );
}

#[test]
fn imports_start_at_the_root_in_2015() {
    check(
        "//- crate host edition:2015
         mod a { pub fn f() {} } mod b { use a::f; use std::fs; fn here() {} }",
        "f => host::a::f
         ::a::f => host::a::f
         fs::read => std::fs::read
         TryFrom => cannot resolve `TryFrom`",
    );
}

#[test]
fn a_module_does_not_hide_a_primitive() {
    check(
        "use std::{str, u8}; fn here() {}",
        "str => str
         str::len => str + len
         str::from_utf8 => core::str::converts::from_utf8
         u8::from => u8 + from
         core::primitive::u8 => u8",
    );
}

#[test]
fn finds_the_files_of_modules() {
    check(
        r#"mod a; #[path = "other/name.rs"] mod p; mod inline { pub mod deep; } fn here() {}
         //- a.rs
         pub mod b; #[path = "beside.rs"] pub mod c;
         //- a/b/mod.rs
         pub fn f() {}
         //- beside.rs
         pub fn f() {}
         //- other/name.rs
         pub mod q;
         //- other/q.rs
         pub fn f() {}
         //- inline/deep.rs
         pub fn f() {}"#,
        "a::b::f => host::a::b::f
         a::c::f => host::a::c::f
         p::q::f => host::p::q::f
         inline::deep::f => host::inline::deep::f",
    );
}

#[test]
fn a_missing_or_circular_module_is_a_hole() {
    assert_eq!(
        hole_reasons(r#"mod gone; #[path = "lib.rs"] mod again;"#),
        [
            "the file of module `gone` is missing: there is no `host/gone.rs` or `host/gone/mod.rs`",
            "module `again` contains itself, through `host/lib.rs`",
        ]
    );
}

#[test]
fn a_file_outside_the_workspace_is_not_read() {
    let outside = tempfile::tempdir().unwrap();
    let file = outside.path().join("secret.rs");
    std::fs::write(&file, "fn secret() {}").unwrap();
    let reasons = hole_reasons(&format!("#[path = {file:?}] mod m;"));
    assert!(reasons[0].ends_with("it is outside the workspace and its dependencies"), "{reasons:?}");
}

#[test]
fn a_dependency_is_read_only_when_a_name_leads_there() {
    let items =
        Items::from_text("//- crate host deps:dep\nuse dep::f; fn g() {}\n//- crate dep external\npub fn f() {}");
    let scope = items[item(&items, "host::g")].scope();
    let is_open = || items.opened_crates().iter().any(|&krate| items.workspace().krate(krate).name == "dep");
    assert!(items.resolver().resolve_name(scope, "g".into(), Namespace::Value).is_some() && !is_open());
    assert!(items.resolver().resolve_name(scope, "f".into(), Namespace::Value).is_some() && is_open());
}

#[test]
fn traits_come_from_imports_globs_and_the_prelude() {
    let items = Items::from_text(
        "mod t { pub trait A { fn clone(); } pub trait B { fn clone(); } pub trait Unused { fn clone(); } }
         mod prelude { pub use crate::t::B as _; } use {t::A as _, prelude::*}; fn here() {}",
    );
    let traits = items.resolver().traits_with(items[item(&items, "host::here")].scope(), "clone".into());
    let paths: Vec<String> = traits.iter().map(|&it| items.path(it)).collect();
    assert_eq!(paths, ["host::t::A", "host::t::B", "core::clone::Clone"]);
}

#[test]
fn a_build_script_that_tests_a_feature_is_followed() {
    let text = r#"//- crate host build features:on
        #[cfg(first)] fn sure() {} #[cfg(second)] fn open() {} fn here() {}
        //- build.rs
        fn main() {
            if cfg!(feature = "on") { println!("cargo:rustc-cfg=first"); }
            if cfg!(unix) { println!("cargo:rustc-cfg=second"); }
        }"#;
    check(text, "sure => host::sure");
    assert_eq!(hole_reasons(text), ["`cfg(second)` is up to the build script, which is never run"]);
}

#[test]
fn a_build_script_sets_options_or_leaves_them_open() {
    let text = r#"//- crate host build
        #[cfg(always)] fn sure() {} #[cfg(alias)] fn aliased() {} #[cfg(any(other, all(maybe, windows)))] fn off() {}
        #[cfg(any(maybe, unix))] fn anyway() {} #[cfg(not(maybe))] fn open() {} fn here() {}
        //- build.rs
        fn main() {
            cfg_aliases! { alias: { target_os = "linux" }, other: { not(alias) } }
            println!("cargo::rustc-cfg=always");
            if probe() { println!("cargo:rustc-cfg=maybe"); }
        }"#;
    check(text, "sure => host::sure\naliased => host::aliased\nanyway => host::anyway");
    assert_eq!(hole_reasons(text), ["`cfg(maybe)` is up to the build script, which is never run"]);
    assert_eq!(Items::from_text(text).patterns().find("host::o*"), []);
}

#[test]
fn a_known_build_script_chooses_its_modules() {
    check(
        "//- crate host deps:rustix
         fn here() {}
         //- crate rustix external
         #[cfg(linux_raw)] pub fn raw() {} #[cfg(libc)] pub fn portable() {}",
        "rustix::raw => rustix::raw
         rustix::portable => cannot resolve `portable`",
    );
}
