//! What patterns match.

use super::resolve;
use crate::engines::BUILT_IN;
use std::{path::Path, rc::Rc};
use sysm_policy::{Expected, InvariantKind, Policy, Subjects};
use sysm_semantics::names::Items;
use sysm_semantics::types::Types;

const HOST: &str = "
    //- crate host deps:time
    pub enum Flag { Read, Write }
    pub static KEY: u8 = 0;
    pub struct Perms { debug: bool }
    impl Perms {
        pub fn check_read(&self, _path: &str) {}
        pub fn check_all(&self) {}
        pub fn has(&self, flag: Flag) -> Option<Flag> { None }
    }
    pub trait Store { fn put(&self, key: u8); }
    impl Store for Perms { fn put(&self, other: u8) {} }
    mod inner { #[op2] pub fn moved() {} }
    pub use inner::moved as renamed;
    //- crate time external
    pub fn now() {}";

/// What `never = PATTERN` stands for, or what is wrong with it.
#[track_caller]
fn check(pattern: &str, expected: &str) {
    let text = format!("version = 1\n[invariant.a]\nnever = '{pattern}'\nwithin = 'host'");
    let policy = Policy::parse(Path::new("sysm.toml"), text).unwrap();
    let types = Types::new(Rc::new(Items::from_text(HOST)));
    let resolved = match resolve(&types, Some(&policy)) {
        Ok(resolved) => resolved,
        Err(error) => return assert_eq!(error.to_string(), expected),
    };
    let InvariantKind::Never { action } = &resolved.resolved.invariants[0].form else { panic!("another form") };
    let constant = |expected: &Expected| match expected {
        Expected::Variant { item, .. } => types.items.path(*item),
        other => format!("{other:?}"),
    };
    let mut found: Vec<String> = action.builtins.iter().map(|builtin| builtin.to_string()).collect();
    for call in &action.calls {
        let mut text = types.items.path(call.function);
        if call.subjects != Subjects::Listed(Vec::new()) {
            text += &format!(" {:?}", call.subjects);
        }
        text.extend(call.conditions.iter().map(|(position, value)| format!(" {position}={}", constant(value))));
        found.push(text + &call.success.as_ref().map(|it| format!(" -> {}", constant(it))).unwrap_or_default());
    }
    found.extend(action.uses.iter().map(|used| types.items.patterns().named_path(used.item)));
    if let Some(unmatched) = resolved.resolved.unmatched.first() {
        assert!(action.incomplete);
        found = vec![format!("{} {:?}", unmatched.message, unmatched.nearest.first())];
    }
    assert_eq!(found.join(", "), expected);
}

#[test]
fn paths_wildcards_and_attributes_name_functions() {
    check("host::renamed", "host::inner::moved");
    check("host::**::mov*", "host::inner::moved");
    check("#[op2]", "host::inner::moved");
    check("host::Store", "host::Store::put");
    check("write host::Perms::debug", "host::Perms::debug");
}

#[test]
fn subjects_and_constants_are_found_by_name() {
    check("host::Perms::check_*(path)", "host::Perms::check_read Listed([1]), host::Perms::check_all");
    check("host::Perms::put(key)", "host::Perms::put Listed([1])");
    check("host::Perms::has(flag = Flag::Write) -> Read", "host::Perms::has 1=host::Flag::Write -> host::Flag::Read");
}

#[test]
fn a_slip_in_any_part_is_unmatched() {
    check("fs.wirte", r#"`fs.wirte` matches nothing Some("fs.write")"#);
    check("host::Perms::hass", r#"`host::Perms::hass` matches nothing Some("host::Perms::has")"#);
    check("host::Store::put(kye)", r#"`host::Store::put` has no parameter `kye` Some("key")"#);
    check("host::Perms::has(flag = Flag::Wirte)", r#"`Flag::Wirte` names no variant or constant Some("Flag::Write")"#);
    check("host::KEY", r#"`host::KEY` names no function Some("read host::KEY")"#);
    check("read host::renamed", "`read host::renamed` names no static or field None");
}

#[test]
fn a_name_that_is_an_action_and_a_crate_must_say_which() {
    check("time", "sysm.toml:3:9: `time` is both an action and a crate; write `action time` or `time::**`");
    check("action time", "time");
    check("time::**", "time::now");
}

#[test]
fn each_built_in_engine_is_well_formed() {
    assert_eq!(BUILT_IN.len(), 9);
    assert!(BUILT_IN.values().all(|rule| !rule.crates.is_empty() && !rule.invoke.is_empty()));
}

#[test]
fn a_field_cannot_be_untrusted() {
    let text = "version = 1\n[sandbox.a]\nuntrusted = 'host::Perms::debug'".to_owned();
    let policy = Policy::parse(Path::new("sysm.toml"), text).unwrap();
    let types = Types::new(Rc::new(Items::from_text(HOST)));
    let error = resolve(&types, Some(&policy)).err().unwrap().to_string();
    assert!(error.starts_with("sysm.toml:3:13: `host::Perms::debug` is a field, which is no code"), "{error}");
}
