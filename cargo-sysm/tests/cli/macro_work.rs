//! The limit on the macro work of a body or module. Without it, none of these would fit in memory.

use crate::support::{Host, assert_holds};

const POLICY: &str = "version = 1\n[sandbox.guests]\ninterfaces = ['host::api']\n[invariant.calm]\nnever = 'process'\n";

/// Each `x` doubles what these make.
const MACROS: &str = "
    macro_rules! lets { () => { let _ = 1; }; (x $($t:tt)*) => { lets!($($t)*); lets!($($t)*); } }
    macro_rules! sums { () => { 1 }; (x $($t:tt)*) => { sums!($($t)*) + sums!($($t)*) } }
    macro_rules! types { () => { u8 }; (x $($t:tt)*) => { (types!($($t)*), types!($($t)*)) } }
    macro_rules! items { () => { const _: u8 = 1; }; (x $($t:tt)*) => { items!($($t)*); items!($($t)*); } }
    macro_rules! mods { () => {}; (x $($t:tt)*) => { pub mod a { mods!($($t)*); } pub mod b { mods!($($t)*); } } }
    macro_rules! fns { () => {}; (x $($t:tt)*) => { fn a() { fns!($($t)*); } fn b() { fns!($($t)*); } a(); b(); } }
    macro_rules! tokens { ([] $($t:tt)*) => {}; ([x $($x:tt)*] $($t:tt)*) => { tokens!([$($x)*] $($t)* $($t)*); } }
    macro_rules! paths { ([] $($t:tt)*) => {}; ([x $($x:tt)*] $($t:tt)*) => { paths!([$($x)*] a $($t)*); paths!([$($x)*] b $($t)*); } }
";

const NEIGHBOUR: &str = "pub mod apart { items!(x x x); pub fn calm() { lets!(x x x); } }";

/// Each obligation's function, verdict and reason.
fn check(api: &str) -> Vec<[String; 3]> {
    let host = Host::new();
    host.write("sysm.toml", POLICY);
    host.write("src/api.rs", &format!("{MACROS}{api}"));
    let report = host.sysm(&["--format=json"]).json();
    let read =
        |it: &serde_json::Value| ["function", "verdict", "reason"].map(|key| it[key].as_str().unwrap_or("").into());
    report["obligations"].as_array().unwrap().iter().map(read).collect()
}

/// Something in `api` passes the limit, and its neighbours on both sides do not notice.
#[track_caller]
fn passes_limit(api: &str) {
    let found = check(&format!("pub mod before {{ {NEIGHBOUR} }} pub mod heavy {{ {api} }} {NEIGHBOUR}"));
    let (calm, heavy): (Vec<_>, Vec<_>) = found.iter().partition(|it| it[0].ends_with("calm"));
    assert_eq!(Vec::from_iter(calm.iter().map(|it| &it[1])), ["proved"; 2]);
    assert!(!heavy.is_empty());
    for [_, verdict, reason] in heavy {
        assert_eq!(verdict, "unproved");
        assert_holds(reason, "more work than its limit");
    }
}

fn xs(count: usize) -> String {
    "x ".repeat(count)
}

#[test]
fn the_calls_of_a_body_count_together() {
    let call = format!("lets!({});", xs(10));
    assert_eq!(check(&format!("pub fn one() {{ {call} }}"))[0][1], "proved");
    passes_limit(&format!("pub fn many() {{ {} }}", call.repeat(200)));
    passes_limit(&format!("pub fn many() {{ {} }}", format!("let _ = sums!({});", xs(10)).repeat(200)));
    passes_limit(&format!("pub fn many() {{ {} }}", format!("tokens!([{}] a);", xs(18)).repeat(200)));
    passes_limit(&format!("pub fn unlike() {{ paths!([{}]); }}", xs(40)));
}

#[test]
fn the_calls_of_a_module_or_impl_count_together() {
    let calls = format!("items!({});", xs(10)).repeat(200);
    passes_limit(&calls);
    passes_limit(&format!("pub struct Host; impl Host {{ {calls} }}"));
}

#[test]
fn what_macros_nest_counts_with_the_outermost() {
    passes_limit(&format!("mods!({});", xs(40)));
    passes_limit(&format!("pub fn nested() {{ fns!({}); }}", xs(40)));
}

#[test]
fn many_bodies_may_each_pass_the_limit() {
    passes_limit(&String::from_iter((0..200).map(|at| format!("pub fn f{at}() {{ lets!({}); }}", xs(14 + at % 9)))));
}

#[test]
fn types_count_too() {
    passes_limit(&format!("pub fn given(_it: &types!({})) {{}}", xs(40)));
    passes_limit(&format!("pub fn local() {{ let _it: types!({}); }}", xs(40)));
}

#[test]
fn bodies_that_one_macro_makes_have_a_limit_each() {
    let maker = format!(
        "macro_rules! make {{ () => {{ pub fn heavy() {{ lets!({}); }} pub fn light() {{ lets!(x); }} }} }}",
        xs(40)
    );
    let mut verdicts = check(&format!("{maker} make!();"));
    verdicts.sort();
    assert_eq!([&verdicts[0][1], &verdicts[1][1]], ["unproved", "proved"]);
}

#[test]
fn an_action_beside_the_macros_is_still_found() {
    let api = format!("pub fn both() {{ lets!({}); let _ = std::process::Command::new(\"a\").spawn(); }}", xs(40));
    assert_eq!(check(&api)[0][1], "violated");
}

#[test]
fn many_plain_calls_are_within_the_limit() {
    let found = check(&format!("{} pub fn long() {{ {} }}", "items!();".repeat(10_000), "lets!();".repeat(10_000)));
    assert_eq!(Vec::from_iter(found.iter().map(|it| &it[1])), ["proved"]);
}

#[test]
fn a_destructor_may_be_among_what_was_not_expanded() {
    let calls = format!("items!({}); destructor!(crate::api::Guard);", xs(30));
    for place in [format!("mod far {{ {calls} }}"), format!("fn far() {{ {calls} }}")] {
        let found = check(&format!(
            "macro_rules! destructor {{ ($t:ty) => {{ impl Drop for $t {{ fn drop(&mut self) {{}} }} }} }}
            pub struct Guard; pub fn take(_guard: Guard) {{}} {place}"
        ));
        assert_eq!(found.iter().find(|it| it[0].ends_with("take")).unwrap()[1], "unproved");
    }
}
