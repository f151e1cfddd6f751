//! Items, expressions, `cfg`, old editions and syntax errors.

use super::*;
use crate::ast::*;

#[track_caller]
fn check_names(text: &str, expected: &str) {
    let name = |item: &Item| match &item.kind {
        ItemKind::Broken(_) => "broken",
        _ => item.name().map_or("-", |name| name.as_str()),
    };
    assert_eq!(items(text, &host(Edition::E2021)).iter().map(name).collect::<Vec<_>>().join(" "), expected);
}

#[track_caller]
fn check_errors(text: &str, expected: &[&str]) {
    assert_eq!(errors_in(Edition::E2021, text), expected);
}

#[test]
fn every_kind_of_item_is_found_and_parses() {
    let text = r#"
        extern crate a as b; use a::*; mod c; pub(in crate::x) mod d { fn inner() {} }
        pub const unsafe extern "C" fn e<const N: usize>(x: A<{ N + 1 }, { 2 }>) -> m! { u8 } where A<{ N }>: B, { }
        struct F<T>(pub (u8, u8), pub(crate) T) where T: Fn() -> u8; union G { a: u8 } enum H { A = 1 << 2, B { x: u8 } }
        unsafe trait I<T = u8>: J<Item = T> + 'static where T: Copy { type K<'a>: L where Self: 'a; const M: u8; fn n(&self); }
        impl<T> !Send for F<T> {} type O<T> = Vec<T>; const P: A<Item = u8>= Q { a: 1 }; static mut R: [u8; 1] = [0];
        macro_rules! s { () => {} } s!(); s! {} unsafe extern "C" { pub safe fn t(x: u8, ...); static U: u8; }
        fn r#fn() -> ! { loop {} } const _: () = ();"#;
    check_names(text, "b - c d e F G H I - O P R s - - t U fn _");
    check_errors(text, &[]);
}

#[test]
fn use_trees_are_flattened() {
    let found = items("use ::a::{self, b::{c as d, *}, e::self as f};", &host(Edition::E2021));
    let ItemKind::Use(imports) = &found[0].kind else { panic!("not a `use`") };
    let show = |import: &Import| match import.kind {
        ImportKind::Single { binding, only_types } => format!("{} {} {only_types}", import.path, binding.name),
        ImportKind::Glob => format!("{} *", import.path),
    };
    assert_eq!(
        imports.iter().map(show).collect::<Vec<_>>(),
        ["::a a true", "::a::b::c d false", "::a::b *", "::a::e f true"]
    );
}

#[test]
fn receivers_are_known_without_parsing() {
    let text = "fn a(&'x mut self); fn b<F: Fn(u8) -> u8>(self: Box<Self>); fn c(self::S(x): S); fn d(this: Self);";
    let has_self = |item: &Item| matches!(&item.kind, ItemKind::Fn(function) if function.has_self);
    assert_eq!(items(text, &host(Edition::E2021)).iter().map(has_self).collect::<Vec<_>>(), [true, true, false, false]);
}

#[test]
fn cfg_applies_to_items() {
    check_names(
        "#[cfg(unix)] fn a() {} #[cfg(test)] fn b() {} #[cfg(all(unix, not(feature = \"on\"),))] fn c() {}",
        "a",
    );
    check_names("#[cfg_attr(unix, cfg_attr(true, cfg(any())))] fn a() {} #[cfg_attr(test, cfg(false))] fn b() {}", "b");
    check_names("#[test] fn a() {} #[tokio::test] async fn b() {} #[other::test] fn c() {}", "c");
    check_names("#![cfg(windows)] fn a() {}", "");
    check_names("#[cfg(test)] extern \"C\" { fn a(); }", "");
    check_names("#[cfg(not(a, b))] fn a() {}", "broken");
    check_names("#[cfg(not(r#true))] fn a() {} #[cfg(not(true))] fn b() {}", "a");
}

#[test]
fn an_open_option_is_an_error_only_where_it_decides() {
    check_names("#[cfg(any(probed, unix))] fn a() {} #[cfg(all(probed, test))] fn b() {}", "a");
    let open = ["1:7: `cfg(probed)` is up to the build script, which is never run"];
    check_errors("#[cfg(all(unix, not(probed = \"x\")))] fn a() {}", &open);
    check_errors("#[cfg(any(probed, test))] fn a() {}", &open);
}

#[test]
fn cfg_applies_within_bodies() {
    check_sketch(
        "#[cfg(test)] a(); #[cfg(test)] let b; #[cfg(test)] { c } #[cfg(test)] d.e = f; #[cfg(test)] m!(); g",
        "g",
    );
    check_sketch("f([#[cfg(test)] a, b], S { #[cfg(test)] c, d })", "f([b], S { d: d })");
    check_sketch("match a { #[cfg(test)] 1 => b, _ => c }", "match a { _ => c }");
    check_sketch("#[cfg(test)] fn a() {} #[cfg(unix)] fn b() {} c", "item b c");
}

#[test]
fn expressions_keep_their_names_and_values() {
    check_sketch("a.0.1 + r#type.2.b(0x10u8) * -c", "(((a.0).1) Add ((type.2).b(16u8) Mul (Neg c)))");
    check_sketch(
        r###"("a\n\u{e9}", r#"b"c"#, b'x', 1f32)"###,
        r#"("a\né", "b\"c", Byte(120), Float { digits: "1", suffix: Some("f32") })"#,
    );
    check_sketch("match a { -1 | 2 => b, -3..=4 => c }", "match a { or((Neg 1), 2) => b, (Neg 3) to 4 => c }");
    check_sketch("a::<Token![const]>()", "a<..>()");
    check_sketch("if !(a) { <T as U>::v::<u8>() }", "if (Not a) { <T>::v<u8>() }");
    check_sketch(
        "const { a }; unsafe { b }; const C: u8 = 1; struct D; union.e()",
        "{ a }; { b }; item C item D union.e()",
    );
}

#[test]
fn the_2015_edition_is_read() {
    let text = "trait T { fn a(u8, &self::B, Map<K, V>); fn async(&self, &Fn(u8) -> u8); }
                type C = Box<::std::ops::FnMut(u8) + Send>;
                fn d(dyn: u8) { let await = try!(async(dyn)); let _: &dyn T; match dyn { 0...9 => () } }";
    assert_eq!(errors_in(Edition::E2015, text), [""; 0]);
    assert_eq!(sketch_in(Edition::E2015, "a as &Fn(u8)"), "(a as &dyn(Fn<(u8), ()>))");
}

#[test]
fn a_syntax_error_costs_one_item() {
    let text = "fn a() { let = 1; }\nstray words fn b() {}\nuse c::;\nfn d() {}";
    check_names(text, "a broken b broken d");
    assert_eq!(
        errors_in(Edition::E2021, text).iter().map(|fault| &fault[..4]).collect::<Vec<_>>(),
        ["1:14", "2:1:", "3:7:"]
    );
}

#[test]
fn an_item_that_lacks_its_end_does_not_swallow_the_next() {
    check_names(
        "fn a() pub fn b() {} const C: u8 = 1 fn d() {} use e struct F; type G = fn(u8);",
        "broken b broken d broken F G",
    );
}

#[test]
fn errors_in_delimiters_are_also_seen_from_outside() {
    check_names("fn a() { if b { }\nfn c() {}", "a broken");
    check_errors("mod a { fn b( }", &["1:13: this delimiter is never closed"]);
    check_errors("fn a() {} }", &["1:11: this delimiter closes nothing"]);
    check_errors("fn a() { \"open }", &["1:10: this literal is never closed"]);
    check_errors("/* open", &["1:1: this comment is never closed"]);
    check_errors("fn a() { § }", &["1:10: this character cannot be used in Rust"]);
}

#[test]
fn what_cannot_be_understood_is_broken_in_place() {
    check_sketch("a(340282366920938463463374607431768211456)", "a(broken(this literal is not valid))");
    check_sketch("a(yield b)", "a(broken(this syntax is not part of stable Rust))");
}
