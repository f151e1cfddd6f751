//! Each case is a table with `«old|new»` where it changes, and what is said of the change.

use super::*;

const SANDBOXES: &str = "version = 1\nsandbox.a.interfaces = 'host::a'\nsandbox.b.engine = 'rhai'\n";

#[track_caller]
fn check(table: &str, expected: &[&str]) {
    let revision = |side: usize| {
        let parts = table.split(['«', '»']).map(|part| part.split('|').nth(side).unwrap_or(part));
        Policy::parse("sysm.toml".as_ref(), format!("{SANDBOXES}{}", String::from_iter(parts))).unwrap()
    };
    let (old, new) = (revision(0), revision(1));
    let messages =
        |old, new| Vec::from_iter(weakenings(old, new, &Renames::default()).into_iter().map(|it| it.message));
    assert_eq!(messages(&old, &new), expected);
    assert_eq!(messages(&new, &new), [""; 0]);
}

#[test]
fn a_rewrite_that_demands_as_much_is_not_reported() {
    check("[invariant.«old|new»]\nnever = «'fs'|['fs.write', 'fs.read']»", &[]);
    check("[invariant.i]\nnever = «'host::api::wipe'|'host::api::*'»\n«|description = 'Why.'»", &[]);
    check("[invariant.i]\n«every = 'net'\nneeds = 'host::check'|never = 'net'»", &[]);
    check("[invariant.i]\nnever = 'net'\n«within = 'a'|»", &[]);
    check("«|[actions]\nbad = 'net'\n»[invariant.i]\nnever = «'net'|'bad'»", &[]);
    check("[sandbox.c]\nuntrusted = 'host::P'\ninterfaces = «['host::api', 'stdio']|'host::api::read'»", &[]);
    check("«[[allow]]\nrule = 'unproved'\nreason = 'Why.'|[invariant.i]\nnever = 'net'»", &[]);
    check("[assume]\n'sys::**' = «[]|['net']»", &[]);
}

#[test]
fn a_looser_sandbox() {
    check(
        "[sandbox.c]\ninterfaces = ['host::c'«, 'ipc::*'|»]",
        &["sandbox `c` no longer has `ipc::*` in `interfaces`"],
    );
    check("«[sandbox.c]\nuntrusted = 'host::Plugin'|»", &["sandbox `c` was removed"]);
    check("[sandbox.c]\ninterfaces = ['host::c'«|, 'net'»]", &["sandbox `c` now has `net` in `interfaces`"]);
    check("[sandbox.c]\ninterfaces = 'host::c«::read|»'", &["sandbox `c` now has `host::c` in `interfaces`"]);
    check("[sandbox.c]\nengine = 'mlua'\n«interfaces = 'log'|»", &["sandbox `c` no longer has a whitelist"]);
    check("[sandbox.c]\nengine = 'mlua'\n«|within = 'host::c'»", &["sandbox `c` now applies only `within` some code"]);
    check(
        "[sandbox.c]\nuntrusted = ['host::A'«, 'host::B'|»]",
        &["sandbox `c` no longer has `host::B` in `untrusted`"],
    );
}

#[test]
fn a_looser_invariant() {
    let looser = |keys: &str, how: &str| check(&format!("[invariant.i]\n{keys}"), &[&format!("invariant `i` {how}")]);
    looser("never = 'fs«|.write»'", "no longer has `fs` in `never`");
    looser("never = 'net'\n«|level = 'warning'»", "is now only a warning");
    looser("never = 'net'\n«|within = 'a'»", "no longer applies to `b`");
    looser("never = 'net'\n«within = 'host::main'|»", "no longer has `host::main` in `within`");
    looser("never = 'net'\n«|between = ['lock', 'unlock']»", "has another form, which may demand less");
    looser("never = 'net'\nbetween = ['lock', ['unlock'«|, 'time'»]]", "now has `time` in `between`");
    looser("every = 'net'\nneeds = 'host::check«|*»'", "now has `host::check*` in `needs`");
    looser("every = 'net'\nneeds = 'host::check(«url|*»)'", "now has `host::check(*)` in `needs`");
    looser("every = 'net'\nneeds = 'host::check'\nsame = «true|false»", "no longer has `same = true`");
    looser("every = 'net'\nneeds = 'host::check'\n«until = 'untrusted'|»", "no longer has `untrusted` in `until`");
    let secret = "secret = 'host::key'\nnever-reaches = 'net'\n«|except-through = 'host::seal'»";
    looser(secret, "now has `host::seal` in `except-through`");
    let states = "start = 's'\nstates = { s = { lock = 't'«|, net = 's'» }, t = { net = 't' } }";
    looser(states, "now lets `net` lead from `s` to `s`");
    check("«[invariant.i]\nnever = 'net'|»", &["invariant `i` was removed"]);
}

#[test]
fn a_named_action_that_shrinks_loosens_what_uses_it() {
    let table = "[actions]\nbad = ['net'«, 'process'|»]\n[invariant.i]\nnever = 'bad'";
    check(table, &["invariant `i` no longer has `process` in `never`"]);
}

#[test]
fn a_looser_identity_or_engine() {
    check("[identity.i]\n«check = 'host::verify'|»", &["identity `i` now accepts any signature or digest check"]);
    check("[identity.i]\n«|load = 'host::load'»", &["identity `i` no longer has `code.load` in `load`"]);
    check("[engine.vm]\ninvoke = ['vm::run'«, 'vm::call'|»]", &["engine `vm` no longer has `vm::call` in `invoke`"]);
    check("[engine.vm.grants]\n'vm::std' = 'fs«|.read»'", &["engine `vm` no longer counts all that `vm::std` grants"]);
    check("«|[engine.rhai]\ncrates = 'host'»", &["engine `rhai` now has `host` in `crates`"]);
}

#[test]
fn a_new_assumption_or_exception() {
    check("[assume]\n«|'sys::**' = []»", &["there is a new assumption about `sys::**`"]);
    check("[assume]\n'sys::**' = «['net']|[]»", &["there is a new assumption about `sys::**`"]);
    let allow = "[[allow]]\nrule = 'unproved'\nreason = 'Why.'\n";
    check(&format!("«|{allow}»"), &["there is a new exception to `unproved`"]);
    check(&format!("{allow}«within = 'host::a'|»"), &["there is a new exception to `unproved`"]);
    check(&format!("{allow}within = 'host::a«::f|»'"), &["there is a new exception to `unproved` within `host::a`"]);
}
