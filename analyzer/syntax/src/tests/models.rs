//! Built-in macros and the models of libraries' macros.

use super::*;

/// Checks that the expansion parses, and has these parts in this order.
#[track_caller]
fn check_has(text: &str, parts: &[&str]) {
    let sketch = sketch_in(Edition::E2021, text);
    let mut rest = sketch.as_str();
    for part in parts {
        rest = rest.split_once(part).unwrap_or_else(|| panic!("`{part}` is not in its place in `{sketch}`")).1;
    }
}

#[test]
fn format_strings_name_their_traits_and_arguments() {
    check_sketch(
        r#"format_args!("a{{ {} {b:#?} {0:x} {c:>w$.p$e}", d, c = e)"#,
        r#"<"a{ ", Display d, " ", Debug b, " ", LowerHex d, " ", LowerExp e>"#,
    );
    check_sketch(
        r#"format_args!("{:.*}{:}>5p}{:?<3}", 2, a, b, c::<D, E>(),)"#,
        "<Display a, Pointer b, Display c<D, E>()>",
    );
    check_sketch(r#"format_args!(concat!("{", "}", 1, stringify!(a::b(c))), d)"#, r#"<Display d, "1a::b(c)">"#);
    for bad in [r#""{""#, r#""}""#, r#""{}""#, r#""{1}", a"#, r#""", a"#] {
        check_sketch(&format!("format_args!({bad})"), "broken(this format string is not valid)");
    }
}

#[test]
fn a_lone_panic_message_is_a_template_only_since_2021() {
    assert_eq!(sketch_in(Edition::E2018, r#"panic!("{a}")"#), r#"panic_any("{a}")"#);
    assert_eq!(sketch_in(Edition::E2021, r#"panic!("{a}")"#), "panic_any(format(<Display a>))");
    assert_eq!(sketch_in(Edition::E2018, r#"panic!("{}", a)"#), "panic_any(format(<Display a>))");
}

#[test]
fn std_macros_show_what_they_call() {
    check_sketch("assert!(a || b)", "if (Not (a Or b)) { panic_any(()) }");
    check_sketch("debug_assert!(a)", "if false { if (Not a) { panic_any(()) }; }");
    check_has(r#"assert_eq!(a, b, "{}", c)"#, &["Eq", "Display c", "Debug left, \" \", Debug right"]);
    check_sketch(r#"writeln!(a.b, "{c}")"#, "(a.b).write_fmt(<Display c>)");
    check_sketch("matches!(a, 1 | 2 if b)", "match a { or(1, 2) => true, _ => false }");
    check_sketch("vec![a; 2]", "from_elem(a, 2)");
    check_sketch("(cfg!(unix), cfg!(test), line!())", "(true, false, 1u32)");
    check_sketch("thread_local!(static A: u8 = const { 1 }; pub static B: u8 = b());", "item A item B");
    check_sketch(r#"asm!("", in(reg) a, b = inout(reg) c => d, out("x") _, options(pure))"#, "asm(a, c, d)");
    check_sketch("cfg_select! { test => { a } unix => b, _ => c }", "b");
}

#[test]
fn what_only_a_build_knows_is_any_text_but_no_file() {
    check_sketch("cfg!(probed)", "{ let value = any; value }");
    check_sketch(r#"concat!(env!("A"), "b")"#, "{ let value = any; value }");
    let expected = "1:1: `include!` names a file by `OUT_DIR`, which only a build would know";
    check_sketch(r#"include!(concat!(env!("OUT_DIR"), "/a.rs"))"#, expected);
    check_sketch(r#"compile_error!("no")"#, "1:1: `compile_error!` stops the build: no");
}

#[test]
fn logging_only_formats() {
    check_has(
        r#"log::warn!(target: t(), k:? = a, l:% = b, c; "{}", d)"#,
        &["if any", "t()", "Debug a", "Display b", "&c", "Display d"],
    );
    check_has(r#"log::log!(level(), "{a}")"#, &["level()", "Display a"]);
    check_has(
        r#"tracing::info!(target: "t", a.b = ?c, %d, e, "f" = g(), "{}", h)"#,
        &["Debug c", "Display d", "&e", "g()", "Display h"],
    );
    check_has(r#"tracing::event!(Level::INFO, { a = b }, "{c}")"#, &["&b", "Display c"]);
    check_has(r#"tracing::span!(parent: p, Level::INFO, "name", ?a)"#, &["&p", "Debug a", "none()"]);
}

#[test]
fn error_macros_return_early() {
    check_sketch(r#"anyhow::ensure!(a, "{b}")"#, "if (Not a) { return Err(msg(format(<Display b>))); }");
    check_sketch("eyre::eyre!(a)", "msg(a)");
}

#[test]
fn concurrent_futures_run_in_either_order_or_not_at_all() {
    check_has("tokio::join!(a(), b())", &["a()", "b()", "if any", ".await", "else", ".await"]);
    check_has("futures::try_join!(a(), b(),)", &["a()", "b()", "Err(error)", "Ok("]);
    let select =
        "tokio::select! { biased; Some(x) = a(), if p => { b(x) } _ = c() => match d {} y = e() => f(), else => g() }";
    check_has(
        select,
        &[
            "p",
            "a()",
            "c()",
            "e()",
            "if any { Some(future.await) }",
            "Some(Some(x)) => { b(x) }",
            "match d",
            "f()",
            "g()",
        ],
    );
    check_has("tokio::select! { Some(x) = a() => b }", &["panic_any"]);
    assert!(!sketch_in(Edition::E2021, "tokio::select! { x = a() => b }").contains("panic_any"));
    check_has("futures::select! { x = a => b, complete => c(), default => d() }", &["c()", "d()"]);
}

#[test]
fn constants_keep_the_functions_in_them() {
    check_sketch(r#"phf::phf_map! { "a" => b, #[cfg(test)] "c" => d }"#, "Map { entries: (&[(any, b)]) }");
    check_sketch(r#"hex_literal::hex!("00" "ff")"#, "{ let value = any; value }");
}

#[test]
fn macros_that_make_items() {
    check_sketch(
        "cfg_if::cfg_if! { if #[cfg(test)] { fn a() {} } else if #[cfg(unix)] { fn b() {} } else { fn c() {} } }",
        "item b",
    );
    check_sketch("lazy_static::lazy_static! { /// Text.\n pub static ref A: u8 = a(); }", "item A");
    check_sketch(
        r#"paste::paste! { fn [<get_ FooBar:snake _ "x" 1>]() {} [<a_b:camel>]([<c>::D]) }"#,
        "item get_foo_bar_x1 AB([<c>::D])",
    );
}
