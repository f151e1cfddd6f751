//! The types of expressions and patterns.

use super::check;

#[test]
fn later_uses_fix_earlier_types() {
    check(
        r#"
        fn f(text: &str) -> Result<u16, std::num::ParseIntError> {
            let mut all = Vec::new(); //: Vec<u64>
            all.push(1);
            let sum: u64 = all[0];
            let alone = 1; //: i32
            let start: *const i8 = text.as_ptr() as *const _;
            let half = 0.5; //: f64
            let parsed = text.parse()?; //: u16
            Ok(parsed)
        }"#,
    );
}

#[test]
fn patterns_bind_through_references() {
    check(
        r#"
        struct Pair { left: String, right: (u8, bool) }
        const LIMIT: u8 = 3;
        fn f(pair: &Pair, mut maybe: Option<Pair>, bytes: &[u8]) {
            let Pair { left, .. } = pair; //: &String
            let Pair { right: (.., flag), .. } = pair; //: &bool
            let &Pair { right: (count, _), .. } = pair; //: u8
            if let Some(Pair { left, .. }) = &mut maybe {} //: &mut String
            if let Some(ref whole) = maybe {} //: &Pair
            if let [first, rest @ ..] = bytes {} //: &[u8]
            match (count, 'a') { (LIMIT, letter) | (0, letter) => {} _ => {} } //: char
            let (mut a, mut b) = (Default::default(), 0); //: u8
            (a, b) = (true, count);
        }"#,
    );
}

#[test]
fn closures_take_their_signatures_from_bounds() {
    check(
        r#"
        fn apply<R>(step: impl FnOnce(&str) -> R) -> R { step("") }
        fn make() -> impl Fn(Vec<u8>) -> usize {
            |bytes| bytes.len() //> Vec.len
        }
        fn f(names: Vec<String>) {
            let length = apply(|text| text.len()); //: usize
            let firsts = names.iter().filter_map(|name| name.chars().next()).collect::<Vec<_>>(); //: Vec<char>
            let boxed: Box<dyn Fn(u8) -> u32> = Box::new(|byte| byte.count_ones()); //> Box.new, u8.count_ones
            let total = names.iter().map(String::len).fold(0, |sum, it| sum + it); //: usize
            let size = make()(vec![]); //: usize
        }"#,
    );
}

#[test]
fn branches_are_coerced_to_one_type() {
    check(
        r#"
        trait Shape {}
        struct Dot;
        impl Shape for Dot {}
        impl Shape for u8 {}
        fn one() {}
        fn two() {}
        fn f(flag: bool, owned: String) {
            let shape: Box<dyn Shape> = if flag { Box::new(Dot) } else { Box::new(1u8) };
            let text = if flag { "a" } else { &owned }; //: &str
            let step = if flag { one } else { two }; //: fn()
            let found = loop { if flag { break 'x'; } }; //: char
            let early = 'block: { if flag { break 'block 1u8; } return; }; //: u8
            let shared: std::sync::Arc<std::sync::Mutex<dyn Shape>> = std::sync::Arc::new(std::sync::Mutex::new(Dot));
            let late: Vec<Box<dyn Shape>> = vec![Box::new(Dot) as _, Box::new(1u8)];
        }"#,
    );
}

#[test]
fn futures_yield_their_outputs() {
    check(
        r#"
        use std::{future::Future, pin::Pin};
        async fn fetch() -> Option<u8> { None }
        fn later() -> Pin<Box<dyn Future<Output = String>>> {
            Box::pin(async { Default::default() }) //> Box.pin, <String as Default>.default
        }
        fn boxed() -> Pin<Box<dyn Future<Output = Option<u8>>>> { fetch() }
        async fn f(job: impl Future<Output = bool>, step: impl AsyncFn(u8) -> char) {
            let fetched = fetch().await; //: Option<u8>
            let text = later().await; //: String
            let done = job.await; //: bool
            let inner = async { 1u16 }.await; //: u16
            let letter = step(1).await; //: char
            let made = (async |byte: u8| byte)(1).await; //: u8
        }"#,
    );
}

#[test]
fn macros_keep_their_locals_apart() {
    check(
        r#"
        fn f() {
            let value = 1u8;
            macro_rules! outer_value { () => { value } }
            macro_rules! shadow { ($use:expr) => {{ let value = 'a'; $use }} }
            let value = true;
            let at_definition = outer_value!(); //: u8
            let at_use = shadow!(value); //: bool
        }"#,
    );
}

#[test]
fn an_item_of_a_block_hides_an_outer_local() {
    check(
        r#"
        fn f() {
            let step = || ();
            step(); //> dispatch
            {
                step(); //> f.step
                fn step() {}
            }
        }"#,
    );
}

#[test]
fn a_name_that_may_be_an_unread_constant_may_fail_to_match() {
    use crate::types::tree::{ExprKind, PatKind};
    let (types, function) = super::function_f("use unread::FLAG; fn f(it: u8) { match it { FLAG => {} other => {} } }");
    let body = types.body(function).unwrap();
    let arms = body.exprs.iter().find_map(|it| if let ExprKind::Match(_, arms) = &it.kind { Some(arms) } else { None });
    let kinds: Vec<&PatKind> = arms.unwrap().iter().map(|arm| &arm.pat.kind).collect();
    assert!(matches!(kinds[..], [PatKind::Unknown(_), PatKind::Bind { .. }]));
}
