//! The scope of macros, and what they declare.

use super::*;

#[test]
fn textual_scope_follows_the_order_of_the_source() {
    check(
        "#[macro_use] mod m { macro_rules! make { ($n:ident) => { pub fn $n() {} } } }
         mod early { make!(f); }
         macro_rules! make { ($n:ident) => { pub fn second() {} } }
         mod late { make!(f); } fn here() {}",
        "early::f => host::early::f
         late::second => host::late::second",
    );
}

#[test]
fn a_macro_may_be_named_by_path_before_it_is_written() {
    check(
        "crate::exported!(a); m::local!(b); mod user { use crate::m::local; local!(c); }
         mod m {
             #[macro_export] macro_rules! exported { ($n:ident) => { pub fn $n() {} } }
             macro_rules! local { ($n:ident) => { $crate::exported!($n); } }
             pub(crate) use local;
         }
         fn here() {}",
        "a => host::a
         b => host::b
         user::c => host::user::c",
    );
}

#[test]
fn macros_come_from_dependencies() {
    check(
        "//- crate host deps:dep
         #[macro_use] extern crate dep;
         outer!(f); fn here() {}
         //- crate dep external
         mod deep {
             #[macro_export(local_inner_macros)] macro_rules! outer { ($n:ident) => { inner!($n); } }
             #[macro_export] macro_rules! inner { ($n:ident) => { use $crate::g as $n; } }
         }
         pub fn g() {}",
        "f => dep::g",
    );
}

#[test]
fn a_name_that_a_derive_may_define_is_blamed_on_it() {
    check(
        "#[derive(Clone, Builder)] struct Config;
         mod data { #[derive(Kinds)] #[kinds(name(Sort))] pub enum Command {} }
         use data::Sort; fn here() {}",
        "ConfigBuilder::new => cannot resolve `ConfigBuilder`: `#[derive(Builder)]` is a procedural macro, which is never run
         Sort::Open => cannot resolve `Sort`: `#[derive(Kinds)]` is a procedural macro, which is never run
         Other::new => cannot resolve `Other`",
    );
}

#[test]
fn a_name_that_a_procedural_macro_may_define_is_blamed_on_it() {
    check(
        "//- crate host deps:maker
         mod made { maker::make!(); } use made::imported; fn here() {}
         //- crate maker proc-macro external
         #[proc_macro] pub fn make() {}",
        "made::f => cannot resolve `f`: `maker::make!` is a procedural macro, which is never run
         imported => cannot resolve `imported`: `maker::make!` is a procedural macro, which is never run",
    );
}

#[test]
fn what_cannot_be_expanded_is_a_hole() {
    assert_eq!(
        hole_reasons("nowhere!(); #[derive(Clone, Strange)] struct S; impl S { absent!(); }"),
        [
            "cannot find the macro `nowhere!`",
            "`#[derive(Strange)]` is a procedural macro, which is never run",
            "cannot find the macro `absent!`",
        ]
    );
}

#[test]
fn an_included_file_declares_modules_beside_itself() {
    check(
        "include!(\"sub/part.rs\"); fn here() {}\n//- sub/part.rs\nmod m;\n//- sub/m.rs\npub fn f() {}",
        "m::f => host::m::f",
    );
}

#[test]
fn a_body_declares_its_items_once() {
    let items = Items::from_text(
        "macro_rules! make { () => { struct Made; } }
         fn outer() { make!(); if true { fn here() {} } use std::fs::read; }",
    );
    let here = item(&items, "host::outer::here");
    let resolved = |name: &str| items.resolver().resolve_name(items[here].scope(), name.into(), Namespace::Value);
    assert_eq!(resolved("Made"), Some(item(&items, "host::outer::Made")));
    assert_eq!(resolved("read"), items.std_table().item("std::fs::read"));

    let outer = item(&items, "host::outer");
    let syntax = items.bodies().syntax(outer);
    let body = syntax.block.as_ref().unwrap().as_ref().unwrap();
    let open = items.bodies().expander(&syntax).open_block(outer, items[outer].scope(), body);
    assert_eq!(items.resolver().resolve_name(open[0].1, "Made".into(), Namespace::Value), resolved("Made"));
}

#[test]
fn a_file_may_share_its_macros_from_the_inside() {
    check(
        "mod defs; mod user { make!(); } fn here() {}
         //- defs.rs
         #![macro_use] macro_rules! make { () => { pub fn f() {} } }",
        "user::f => host::user::f",
    );
}

#[test]
fn an_import_of_what_could_not_be_read_hides_the_prelude() {
    check(
        "mod made { absent!(); } use made::drop; fn here() {}",
        "drop => cannot resolve `drop`: cannot find the macro `absent!`",
    );
}
