//! What each kind of call reaches.

use super::{blind_spots, check, check_reaches, lower};

const STORES: &str = r#"trait Store { fn put(&self); }
    struct Disk; impl Store for Disk { fn put(&self) { log("@disk") } }
    struct Memory; impl Store for Memory { fn put(&self) { log("@memory") } }"#;

#[test]
fn generic_code_is_instantiated_for_each_call() {
    check_reaches(&format!("{STORES} fn save(s: impl Store) {{ s.put() }} fn main() {{ save(Disk) }}"), "@disk");
}

#[test]
fn an_object_runs_the_method_of_the_value_behind_it() {
    check(&format!("{STORES} fn main() {{ let s: &dyn Store = &Memory; s.put() }}"), "@memory");
    check("fn one() { log(1) } fn two() { log(2) } fn main() { let _: fn() = one; let f: fn() = two; f() }", "2");
}

#[test]
fn an_open_type_may_be_each_implementer() {
    check_reaches(&format!("{STORES} fn main(s: &dyn Store) {{ s.put() }}"), "@disk @memory");
    check_reaches(&format!("{STORES} fn main<S: Store>(s: S) {{ s.put() }}"), "@disk @memory");
}

#[test]
fn a_stored_closure_may_be_any_that_the_workspace_makes() {
    let source = r#"fn main(hooks: &[Box<dyn Fn(u8)>]) { hooks[0](1) }
        fn keep(hook: impl Fn(u8) + 'static) -> Box<dyn Fn(u8)> { Box::new(hook) }
        fn elsewhere() { keep(|_| log("@kept")); let _: Box<dyn Fn()> = Box::new(|| log("@other")); }"#;
    check_reaches(source, "@kept");
}

#[test]
fn a_library_calls_what_its_bounds_allow() {
    let with = |body: &str| {
        format!(
            r#"#[derive(PartialEq, Eq)] struct Key;
            impl std::hash::Hash for Key {{ fn hash<H: std::hash::Hasher>(&self, h: &mut H) {{ h.write_u8(1); log("@hash") }} }}
            impl std::fmt::Debug for Key {{
                fn fmt(&self, _: &mut std::fmt::Formatter) -> std::fmt::Result {{ log("@debug"); Ok(()) }}
            }}
            #[derive(Debug)] struct Plain(u8);
            fn main() {{ {body} }}"#
        )
    };
    check_reaches(&with("std::collections::HashSet::new().insert(Key);"), "@hash");
    check_reaches(&with(r#"format!("{:?}", vec![Some(Key)]);"#), "@debug");
    check_reaches(&with(r#"format!("{:?}", Plain(1)); let _: &dyn std::fmt::Debug = &Key;"#), "");
    check_reaches(&with(r#"[1].iter().map(|_| log("@map")).filter(|_| true).count();"#), "@map");
    check_reaches(&with(r#"[1].iter().map(|_| log("@map"));"#), "");
}

#[test]
fn a_lazy_static_runs_its_own_function() {
    let source = r#"use std::sync::LazyLock;
        static USED: LazyLock<u8> = LazyLock::new(|| { log("@used"); 1 });
        static OTHER: LazyLock<u8> = LazyLock::new(|| { log("@other"); 1 });
        fn main() -> u8 { *USED }"#;
    check_reaches(source, "@used");
    let source = r#"use std::sync::LazyLock;
        const fn make() -> LazyLock<u8> { LazyLock::new(|| { log("@made"); 1 }) }
        static USED: LazyLock<u8> = make();
        fn main() -> u8 { *USED }"#;
    check_reaches(source, "@made");
}

#[test]
fn a_crate_that_can_do_nothing_still_runs_the_code_that_it_stores() {
    let source = r#"fn main(hooks: &dep::Hooks) { hooks.run(); dep::apply(|| log("@given")) }
        fn make() -> dep::Hooks { dep::Hooks::new(|| log("@stored")) }
        //- crate dep external
        pub struct Hooks(Box<dyn Fn()>);
        impl Hooks {
            pub fn new(hook: impl Fn() + 'static) -> Hooks { Hooks(Box::new(hook)) }
            pub fn run(&self) { (self.0)() }
        }
        pub fn apply(step: impl Fn()) { step() }"#;
    check_reaches(source, "@given @stored");
}

#[test]
fn what_cannot_be_seen_is_unknown() {
    let is_blind = |source, reason: &str| {
        let found = blind_spots(source);
        assert!(found.iter().any(|it| it.contains(reason)), "{found:?}");
    };
    is_blind("fn main() { missing() }", "missing");
    is_blind(r#"unsafe extern "C" { fn outside(); } fn main() { unsafe { outside() } }"#, "foreign");
    is_blind("trait Plugin { fn run(&self); } fn main(plugin: &dyn Plugin) { plugin.run() }", "no implementation");
    is_blind(
        "fn own() {} fn main() { let _: fn() = own; let f: fn() = unsafe { std::mem::transmute(1usize) }; f() }",
        "foreign",
    );
    is_blind(
        "static HOOK: fn() = missing!(); fn own() {} fn main() { let _: fn() = own; HOOK() }",
        "could not be read",
    );
    is_blind("fn grow<T>(t: T) { grow(Some(t)) } fn main() { grow(1) }", "too large");
    is_blind("fn double<T: Copy>(t: T) { double((t, t)) } fn main() { double(1) }", "too large");
}

#[test]
fn what_is_taken_on_trust_is_listed() {
    let is_assumed = |source, text: &str| {
        let (program, defs) = lower(source);
        let found: Vec<_> = defs.iter().flat_map(|&def| program.notes(def).assumptions.clone()).collect();
        assert!(found.iter().any(|it| it.as_str().contains(text)), "{found:?}");
    };
    is_assumed("#[rewrite::all] fn main() {}", "`#[rewrite::all]`");
    is_assumed("trait State { fn id(&self); } fn main(state: impl State) { state.id() }", "`host::State`");
    is_assumed(
        "trait S { fn id(&self) {} } impl S for u8 {} fn main(s: &dyn S) { s.id() }",
        "outside the source that was read",
    );
}

#[test]
fn a_crate_that_can_do_nothing_is_read_only_where_code_can_pass() {
    let dep = r#"
        //- crate dep external
        pub struct Error(Box<dyn std::fmt::Display>);
        pub struct Hook(pub Box<dyn Fn()>);
        pub fn fail(_: &str) -> Error { unresolved!() }
        pub fn wrap<T: std::fmt::Display>(_: T) -> Error { unresolved!() }
        pub fn show(_: &Error) { unresolved!() }
        pub fn hook() -> Hook { unresolved!() }"#;
    for (call, is_read) in [("fail(\"\")", false), ("wrap(1)", true), ("show(unknown())", true), ("hook()", true)] {
        assert_eq!(!blind_spots(&format!("fn main() {{ dep::{call}; }}{dep}")).is_empty(), is_read, "{call}");
    }
}

#[test]
fn adapters_that_multiply_instances_end_in_unseen_code() {
    let adapter = |n| {
        format!(
            "struct A{n}<S>(S); impl<S: Step> Step for A{n}<S> {{ fn step<X>(&self, x: X) {{ self.0.step((x, [0; {n}])) }} }}"
        )
    };
    let adapters: String = (0..12).map(adapter).collect();
    let source =
        format!("trait Step {{ fn step<X>(&self, x: X); }} {adapters} fn main<S: Step, X>(s: S, x: X) {{ s.step(x) }}");
    assert!(lower(&source).1.len() < 40_000);
    assert!(blind_spots(&source).iter().any(|reason| reason.ends_with("it has too many instances")));
}

#[test]
fn a_dependency_drops_none_of_the_workspaces_types_that_it_was_not_given() {
    let source = r#"struct Other; impl Drop for Other { fn drop(&mut self) { log("@other") } }
        fn main(_: dep::Holder) {}
        //- crate dep external
        pub trait Parser { fn parse(&self); }
        pub struct Generic<T>(T);
        impl<T> Parser for Generic<T> { fn parse(&self) {} }
        pub struct Holder(Box<dyn Parser>, Vec<generated::Missing>);
        pub fn acts() { std::process::exit(0) }"#;
    check_reaches(source, "");
}

#[test]
fn an_impl_whose_bounds_fail_is_no_candidate() {
    let source = r#"trait Element { fn id(); } struct Packed<T: ?Sized>(Box<T>);
        impl<T: Element + ?Sized> AsRef<T> for Packed<T> { fn as_ref(&self) -> &T { log("@packed"); &self.0 } }
        fn main(text: impl AsRef<str>) { text.as_ref(); }"#;
    check_reaches(source, "");
}
