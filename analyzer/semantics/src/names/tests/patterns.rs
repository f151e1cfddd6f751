//! Path patterns and the suggestions for those that name nothing.

use super::*;

const HOST: &str = "
    pub mod api { use std::fs::write; pub use crate::inner::open; pub fn read() {} pub mod deep { pub fn open() {} } }
    mod inner { pub fn open() {} }
    pub struct Perms { table: u8 }
    impl Perms { fn check_read() {} fn check_write() {} }
    pub trait Store { fn put(); fn provided() {} }
    impl Store for Perms { fn put() {} }";

#[test]
fn patterns_name_items_fields_and_members() {
    let items = Items::from_text(HOST);
    for (pattern, expected) in [
        ("host::api::open", "host::inner::open"),
        ("host::api::write", ""),
        ("host::api::*", "host::inner::open host::api::read host::api::deep"),
        ("h*t::**::open", "host::inner::open host::api::deep::open"),
        ("host::Perms::check_*", "host::Perms::check_read host::Perms::check_write"),
        ("host::Perms::table", "host::Perms::table"),
        ("host::Perms::put", "host::Perms::put"),
        ("host::Perms::provided", "host::Store::provided"),
        ("host::Store::put", "host::Store::put"),
        ("std::vec::Vec::push", "alloc::vec::Vec::push"),
        ("str::parse", "str::parse"),
        ("std::any::Any::is", "core::any::Any::is core::any::Any::is core::any::Any::is"),
        ("str::to_uppercase", "str::to_uppercase"),
        ("std::ffi::CStr::to_string_lossy", "core::ffi::c_str::CStr::to_string_lossy"),
    ] {
        let found: Vec<String> =
            items.patterns().find(pattern).into_iter().map(|named| items.patterns().named_path(named)).collect();
        assert_eq!(found.join(" "), expected, "for `{pattern}`");
    }
}

#[test]
fn suggests_respellings_and_other_modules() {
    let items = Items::from_text(HOST);
    for (pattern, expected) in [
        ("host::api::raed", "host::api::read"),
        ("hots::api::read", "host::api::read"),
        ("host::Perm::check_read", "host::Perms::check_read"),
        ("host::read", "host::api::read"),
    ] {
        assert_eq!(items.patterns().nearest(pattern).first().map(String::as_str), Some(expected), "for `{pattern}`");
    }
}

#[test]
fn a_star_stands_for_any_run_of_characters() {
    assert!(matches_wildcards("a*b*c", "abc") && matches_wildcards("*", "") && matches_wildcards("a*c", "acac"));
    assert!(!matches_wildcards("ab*bc", "abc") && !matches_wildcards("a*x*c", "abc") && !matches_wildcards("a", "ab"));
}
