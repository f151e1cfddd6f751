//! What a policy's text is read as, and what is refused.

use crate::{InvariantKind, Level, Patterns, Policy, PolicyError, Transition};
use std::path::Path;

fn parse(text: &str) -> Result<Policy, PolicyError> {
    Policy::parse(Path::new("sysm.toml"), format!("version = 1\n{text}"))
}

#[track_caller]
fn refuses(text: &str, expected: &str) {
    assert_eq!(parse(text).unwrap_err().to_string(), format!("sysm.toml:{expected}"));
}

fn spelt(patterns: &Patterns) -> Vec<String> {
    patterns.iter().map(|pattern| format!("{} at {}", pattern.value, pattern.place.line)).collect()
}

#[test]
fn names_of_actions_stand_for_their_patterns_in_any_order() {
    let text = "[actions]\nall = ['one', 'net']\none = 'host::f(path)'\n[invariant.a]\nnever = ['all', 'one', 'fs']";
    let policy = parse(text).unwrap();
    let InvariantKind::Never { action } = &policy.invariants["a"].form else { panic!("another form") };
    assert_eq!(action.label, "all or one or fs");
    assert_eq!(spelt(&action.patterns), ["host::f(path) at 4", "net at 3", "fs at 6"]);
    assert_eq!(policy.invariants["a"].level.value, Level::Error);
}

#[test]
fn tables_keep_the_order_and_places_of_the_file() {
    let policy =
        parse("[sandbox.z]\nengine = 'rhai'\n[sandbox.a]\ninterfaces = []\n[[allow]]\nrule = 'unproved'\nreason = 'é'");
    let policy = policy.unwrap();
    let places: Vec<_> =
        policy.sandboxes.iter().map(|(name, it)| (name.as_str(), it.place.line, it.place.column)).collect();
    assert_eq!(places, [("z", 2, 10), ("a", 4, 10)]);
    assert_eq!(policy.allow[0].place.line, 6);
}

#[test]
fn a_state_table_numbers_its_states_and_actions() {
    let policy =
        parse("[invariant.a]\nstart = 'y'\nstates = { x = { net = 'y' }, y = { io = 'x', net = 'y' } }").unwrap();
    let InvariantKind::States(table) = &policy.invariants["a"].form else { panic!("another form") };
    let steps: Vec<_> = table.transitions.iter().map(|&Transition { from, action, to }| (from, action, to)).collect();
    assert_eq!((table.start, steps), (1, vec![(0, 0, 1), (1, 1, 0), (1, 0, 1)]));
}

#[test]
fn an_unknown_name_gets_the_nearest_known_one() {
    refuses("[sandbox.a]\ninterface = 'x'", "3:1: unknown key `interface`; did you mean `interfaces`?");
    refuses("[invariants.a]\nnever = 'net'", "2:2: unknown key `invariants`; did you mean `invariant`?");
    refuses(
        "[invariant.a]\nsecret = 'a'\nnever_reaches = 'io'",
        "4:1: unknown key `never_reaches`; did you mean `never-reaches`?",
    );
    refuses("[invariant.a]\nnever = 'net'\nlevel = 'warn'", "4:9: unknown level `warn`; did you mean `warning`?");
    refuses("[identity.a]\nkeeps = 'b'", "3:9: unknown invariant `b`; there are none");
    refuses(
        "[[allow]]\nrule = 'confine/actions'",
        "3:8: unknown rule `confine/actions`; did you mean `confine/action`?",
    );
}

#[test]
fn a_rule_that_would_say_nothing_is_refused() {
    refuses("[invariant.a]\nnever = []", "3:9: `never` cannot be empty");
    refuses("[invariant.a]\nevery = 'net'", "2:1: an invariant with `every` needs `needs`");
    refuses("[invariant.a]\nlevel = 'error'", "2:12: `a` needs one of `never`, `every`, `secret` or `states`");
    refuses(
        "[invariant.a]\nnever = 'net'\nsame = true",
        "4:1: `never` and `same` belong to different forms of invariant",
    );
    refuses("[sandbox.a]", "2:10: `a` needs `untrusted`, `engine` or `interfaces`");
    refuses("[[allow]]\nrule = 'unproved'\nreason = ' '", "4:10: an exception needs its reason");
}

#[test]
fn a_value_of_the_wrong_shape_is_refused_where_it_stands() {
    refuses(
        "[sandbox.a]\nuntrusted = ['a', 3]",
        "3:19: `untrusted` must be a string or a list of strings, not an integer",
    );
    refuses("[sandbox]\nengine = 'rhai'", "3:1: `engine` must be in a table with a name of its own");
    refuses("[actions]\na = 'b'\nb = 'a'", "3:1: `a` is defined by itself, or through too many other names");
    refuses("[actions]\nnet = 'a::b'", "3:1: `net` is a built-in action; choose another name");
    refuses("[engine.a]\nnames = 'a::set(x)'", "3:9: `a::set(x)` should have the form `krate::set(name, value)`");
    refuses("[assume]\n'a::' = []", "3:1: cannot read the pattern `a::`: expected a name at the end");
}

#[test]
fn what_looks_right_and_is_not_is_named() {
    let refusal = |text: &str| Policy::parse(Path::new("sysm.toml"), text.to_owned()).unwrap_err().to_string();
    assert_eq!(refusal("version = '1'"), "sysm.toml:1:11: `version` must be a whole number, not a string");
    let copied = refusal("version = 1\n[invariant.a]\nnever =\u{a0}'net'");
    assert!(copied.starts_with("sysm.toml:3:") && copied.contains("this line has U+00A0"), "{copied}");
    assert!(!refusal("version = 1 # \u{a0}\nnever").contains("U+"));
}
