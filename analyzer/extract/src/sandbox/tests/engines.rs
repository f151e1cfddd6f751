//! Registrations, grants and invocations, on a small engine that the policy describes.

const ENGINE: &str = r##"
[engine.vm]
register = ["vm::Vm::define(name, function)", "vm::wrap(function)"]
names = "vm::Vm::set(name, value)"
attributes = "#[vm::export]"
rename = "option.name"
skip = "option.skip"
generators = "bindings"
helpers = "convert_*"
objects = "vm::Object"
invoke = "vm::Vm::run"

[engine.vm.grants]
"vm::Vm::open(libraries = Libraries::DISK)" = "fs.read"
"vm::Vm::online" = { actions = "net", with = "vm::Vm::allow(1 = true)" }

[sandbox.guests]
engine = "vm"
"##;

const VM: &str = "
//- crate vm external
pub struct Vm;
pub struct Function;
pub enum Value { Function(Function) }
#[derive(Clone, Copy)]
pub struct Libraries(u32);
pub trait Object { fn methods(vm: &mut Vm); }
pub fn wrap(function: impl Fn()) -> Result<Function, ()> { Err(()) }
impl Libraries {
    pub const MATH: Libraries = Libraries(1);
    pub const DISK: Libraries = Libraries(1 << 1);
    pub const ALL: Libraries = Libraries(u32::MAX);
}
impl std::ops::BitOr for Libraries {
    type Output = Libraries;
    fn bitor(self, other: Libraries) -> Libraries { Libraries(self.0 | other.0) }
}
impl Vm {
    pub fn define(&mut self, name: impl AsRef<str>, function: impl Fn()) {}
    pub fn set<V>(&mut self, name: &str, value: V) {}
    pub fn open(&mut self, libraries: Libraries) {}
    pub fn online(&mut self) {}
    pub fn allow(&mut self, on: bool) {}
    pub fn run<A>(&self, argument: A) {}
}
";

#[track_caller]
fn check(keys: &str, source: &str, expected: &[&str]) {
    super::check(
        &format!("{ENGINE}{keys}"),
        &format!("//- crate host deps:vm,kit\nuse vm::*;\n{source}\n{VM}"),
        expected,
    );
}

#[test]
fn names_are_followed_through_constants_locals_and_conversions() {
    let source = r#"
        const NAME: &str = "by_const";
        fn a() {} fn b() {} fn c() {}
        pub fn set_up(vm: &mut Vm, n: u8) -> Result<(), ()> {
            vm.define(NAME.to_string(), a);
            let wrapped = wrap(b)?;
            vm.set("later", Value::Function(wrapped));
            vm.define(format!("c{n}"), c);
            Ok(())
        }"#;
    check("", source, &["registered by_const: host::a", "registered later: host::b", "registered c: host::c"]);
}

#[test]
fn a_table_keeps_each_name_with_its_function() {
    let source = r#"
        fn a() {} fn b() {} fn c() {} fn d() {} fn e() {} fn f() {}
        const TABLE: &[(&str, fn())] = &[("one", a), ("two", b)];
        pub fn set_up(vm: &mut Vm) {
            for (name, function) in TABLE { vm.define(name, function); }
            let mut more: Vec<(&str, Box<dyn Fn()>)> = Vec::new();
            more.push(("three", Box::new(c)));
            more.push(("four", Box::new(d)));
            more.into_iter().for_each(|(name, function)| vm.define(name, function));
            let mut add = |name: &str, function: fn()| vm.define(name, function);
            add("five", e);
            add("six", f);
        }"#;
    let names = ["one", "two", "three", "four", "five", "six"].iter().zip('a'..);
    let expected: Vec<String> = names.map(|(name, function)| format!("registered {name}: host::{function}")).collect();
    check("", source, &Vec::from_iter(expected.iter().map(String::as_str)));
}

#[test]
fn a_registration_belongs_to_the_code_that_supplies_the_function() {
    let source = r#"
        fn a() {} fn b() {}
        fn timed(vm: &mut Vm, name: &str, inner: impl Fn()) { vm.define(name, move || inner()) }
        pub fn set_up(vm: &mut Vm) { timed(vm, "first", a); kit::offer(vm, "second", b); }
        //- crate kit external deps:vm
        pub fn offer(vm: &mut vm::Vm, name: &str, function: impl Fn()) { vm.set(name, vm::wrap(function).unwrap()) }"#;
    check(
        "interfaces = []",
        source,
        &[
            "registered first: host::a",
            "registered second: host::b",
            r#"confine/interface first: timed(vm, "first", a)"#,
            r#"confine/interface second: kit::offer(vm, "second", b)"#,
            "assumed: the functions that the dependency `kit` marks for `vm` are checked separately",
        ],
    );
}

#[test]
fn a_dependency_may_register_its_own_functions() {
    let source = r#"
        pub fn set_up(vm: &mut Vm) { kit::install(vm) }
        //- crate kit external deps:vm
        fn own() {}
        pub fn install(vm: &mut vm::Vm) { vm.define("extra", own) }"#;
    check("interfaces = []", source, &["registered extra: kit::own", "confine/interface extra: kit::install(vm)"]);
}

#[test]
fn all_that_one_call_takes_from_a_dependency_is_one_interface_function() {
    let source = r#"
        pub fn set_up(vm: &mut Vm) { kit::install(vm) }
        //- crate kit external deps:vm
        pub fn install(vm: &mut vm::Vm) { vm.define("one", || ()); vm.define("two", || ()) }"#;
    check("interfaces = 'one'", source, &["registered kit: kit", "confine/interface two: kit::install(vm)"]);
    check("interfaces = 'kit'", source, &["registered kit: kit"]);
}

#[test]
fn a_wrapper_that_nothing_calls_is_an_assumption() {
    let source = "pub fn offer(vm: &mut Vm, function: impl Fn()) { vm.define(\"a\", function) }";
    check("", source, &["assumed: code outside the workspace registers nothing through `host::offer`"]);
}

#[test]
fn what_is_handed_to_the_guest_needs_no_whitelist_entry() {
    let source = r#"
        struct Given; struct Kept;
        impl Object for Given { fn methods(vm: &mut Vm) { vm.define("given", || ()) } }
        impl Object for Kept { fn methods(vm: &mut Vm) { vm.define("kept", || ()) } }
        fn inner() {} fn passed() {}
        fn outer() { let _ = wrap(inner); }
        pub fn set_up(vm: &mut Vm) { vm.define("outer", outer); vm.set("object", Some(Given)); vm.run(wrap(passed)); }"#;
    check(
        "interfaces = 'outer'",
        source,
        &[
            "handed given: <host::Given as vm::Object>::methods::{closure}",
            "handed inner: host::inner",
            "handed passed: host::passed",
            "registered outer: host::outer",
            "invoked: host::set_up",
        ],
    );
}

#[test]
fn within_keeps_the_registrations_of_that_code_and_what_they_hand_over() {
    let source = r#"
        fn inner() {} fn other() {}
        fn outer() { let _ = wrap(inner); }
        pub fn one(vm: &mut Vm) { vm.define("outer", outer) }
        pub fn two(vm: &mut Vm) { vm.define("other", other); vm.run(()) }"#;
    check("within = 'host::one'", source, &["handed inner: host::inner", "registered outer: host::outer"]);
}

#[test]
fn attributes_mark_functions_impls_and_modules() {
    let source = r#"
        #[vm::export] #[option(name = "+", name = "add")] fn sum() {}
        #[vm::export] mod all { pub fn open() {} fn private() {} #[option(skip)] pub fn skipped() {} }
        struct Thing;
        #[export] impl Thing { fn method(&self) {} }
        #[cfg(test)] #[vm::export] fn decoy() {}"#;
    let expected =
        ["registered +/add: host::sum", "registered open: host::all::open", "registered method: host::Thing::method"];
    check("", source, &expected);
}

#[test]
fn an_impl_of_a_generated_trait_is_an_interface() {
    let source =
        "vm::bindings!(); struct State; impl api::Host for State { fn get(&self) {} fn convert_error(&self) {} }";
    let lines = super::describe(ENGINE, &format!("//- crate host deps:vm\n{source}{VM}"));
    assert!(matches!(&lines[..], [only] if only.starts_with("registered get: ")), "{lines:?}");
}

#[test]
fn a_grant_is_judged_by_its_constant_arguments() {
    let source = "
        pub fn math(vm: &mut Vm) { vm.open(Libraries::MATH) }
        pub fn both(vm: &mut Vm) { vm.open(Libraries::MATH | Libraries::DISK) }
        pub fn any(vm: &mut Vm, libraries: Libraries) { vm.open(libraries) }
        fn wrapper(vm: &mut Vm, libraries: Libraries) { vm.open(libraries) }
        pub fn all(vm: &mut Vm) { wrapper(vm, Libraries::MATH); wrapper(vm, Libraries::ALL) }
        pub fn offline(vm: &mut Vm) { vm.online(); vm.allow(false) }";
    check(
        "",
        source,
        &[
            r#"grant {"fs.read"} perhaps {}: host::both"#,
            r#"grant {} perhaps {"fs.read"}: host::any"#,
            r#"grant {"fs.read"} perhaps {}: host::all"#,
        ],
    );
    let source = "pub fn online(vm: &mut Vm) { vm.online(); vm.allow(true) }";
    check(
        "interfaces = 'time'",
        source,
        &[r#"grant {"net"} perhaps {}: host::online"#, "confine/interface net: online()"],
    );
}

#[test]
fn source_that_may_hide_a_registration_is_an_unseen_interface() {
    let source = "pub fn set_up(vm: &mut Vm) { vm.run(()); unknown!(vm.define(\"a\", a)); unknown!(1); }";
    check("", source, &["unseen set_up: host::set_up", "invoked: host::set_up"]);
}

#[test]
fn a_name_or_an_engine_that_is_never_used_is_unmatched() {
    let source = "fn a() {} pub fn set_up(vm: &mut Vm) { vm.define(\"read\", a) }";
    let expected = ["unmatched: nothing is registered under the name `raed`", "registered read: host::a"];
    check("interfaces = ['raed', 'host::a']", source, &expected);
    let expected = ["unmatched: the code under `within` registers nothing with `vm`, and runs no guest on it"];
    check("within = 'host::a'", source, &expected);
    let expected = ["unmatched: the workspace does not depend on `rhai`; it may be behind a feature"];
    super::check("[sandbox.a]\nengine = 'rhai'", "fn a() {}", &expected);
}
