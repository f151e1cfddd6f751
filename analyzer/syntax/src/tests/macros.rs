//! `macro_rules!`: matching, transcription and hygiene.

use super::*;
use crate::ast::{ExprKind, PatKind, Stmt};

#[track_caller]
fn check(rules: &str, arguments: &str, expected: &str) {
    assert_eq!(expansion_in(Edition::E2021, &format!("macro_rules! m {{ {rules} }}\nm!({arguments})")), expected);
}

/// Checks that a fragment takes all of `taken` and nothing of `left`.
#[track_caller]
fn check_extent(specifier: &str, taken: &str, left: &str) {
    let rules = format!("($taken:{specifier} $($left:tt)*) => {{ [$($left)*] }}");
    check(&rules, &format!("{taken} {left}"), &format!("[{}]", left.replace(' ', "")));
}

#[test]
fn expressions_end_where_rustc_ends_them() {
    for expr in [
        "|a, b: Map<K, V>| -> u8 { a }",
        "async move |a||b, c| a",
        "a::<B, C>(d).e::<F, G>()?.await as H<I, J>",
        "<A as B<C, D>>::E { f } < g",
        "if let A { b } | C = d && e { f } else if g { h } else { i }.j()",
        "'a: for B { c } in 0.. { break 'a }",
        "&raw const *a..=-1",
        "return",
        "#[a] m! { b } + match c {}",
        "..",
    ] {
        check_extent("expr", expr, ", next");
        check_extent("expr", expr, "=> next");
    }
}

#[test]
fn other_fragments_end_where_rustc_ends_them() {
    check_extent("ty", "&'a mut Map<K, Vec<V>>", "> next");
    check_extent("ty", "dyn for<'a> Fn(&'a u8) -> u8 + Send + 'static", "= next");
    check_extent("ty", "unsafe extern \"C\" fn(u8) -> *const <A as B>::C", ", next");
    check_extent("path", "::a::B<C, D>::E", "{ next }");
    check_extent("pat", "| a @ 1..=2 | &B { c } | ref mut d | -1..", "if next");
    check_extent("pat_param", "A(b)", "| next");
    check_extent("stmt", "let Some(a): B<C, D> = e else { f }", "; next");
    check_extent("stmt", "if a { b }", "- next");
    check_extent("item", "#[a] pub(crate) const fn b<C>() -> D<{ 1 }> { }", "next");
    check_extent("item", "static A: B = B { c };", "next");
    check_extent("meta", "a::b = 1 + 2", ", next");
    check_extent("vis", "pub", "(u8, u8)");
    check_extent("vis", "", "next");
    check_extent("literal", "-1", "- next");
    check_extent("tt", ">>=", "= next");
}

#[test]
fn editions_change_what_fragments_take() {
    let text = "macro_rules! m { ($p:pat $(| $q:pat)*) => { [$($q)*] } } m!(a | b)";
    assert_eq!([Edition::E2018, Edition::E2021].map(|edition| expansion_in(edition, text)), ["[b]", "[]"]);
    let text = "macro_rules! m { ($e:expr) => { expr }; (_) => { token } } m!(_)";
    assert_eq!([Edition::E2021, Edition::E2024].map(|edition| expansion_in(edition, text)), ["token", "expr"]);
}

#[test]
fn repetitions_nest_and_take_separators() {
    check(
        "($($k:ident: $($v:literal)|*);+ $(;)?) => { $($(($k, $v))*)&&* }",
        "a: 1 | 2; b:; c: 3;",
        "(a,1)(a,2)&&&&(c,3)",
    );
    check("($(a)* a b) => { matched }", "a a a b", "matched");
    check("($($a:ident)? $(, $b:tt)*) => { $($a)? $($b)=>* }", ", 1, 2", "1=>2");
    check("(Vec<$t:ty>) => { $t > }", "Vec<Vec<u8>>", "Vec<u8>>");
    check("($(#[$a:meta])+ $b:ident) => { $b }", "/// Text.\n b", "b");
    check(r##"(#[doc = r" A"] #[doc = r#" "B" "#]) => { matched }"##, "/// A\n /** \"B\" */", "matched");
}

#[test]
fn a_matched_fragment_is_opaque() {
    let inner = "macro_rules! n { (1) => { token }; ($l:literal) => { literal }; ($t:tt) => { tree } }";
    let text =
        |specifier, argument| format!("{inner} macro_rules! m {{ ($e:{specifier}) => {{ n!($e) }} }} m!({argument})");
    let outcomes =
        [("tt", "1"), ("expr", "1"), ("expr", "1 + 2")].map(|(specifier, argument)| text(specifier, argument));
    assert_eq!(outcomes.map(|text| expansion_in(Edition::E2021, &text)), ["token", "literal", "tree"]);
}

#[test]
fn a_fragment_stays_in_one_piece() {
    let through = |specifier: &str, body: &str, argument: &str, expected: &str| {
        check_sketch(&format!("macro_rules! m {{ ($x:{specifier}) => {{ {body} }} }} m!({argument})"), expected);
    };
    through("expr", "$x * 3", "1 + 2", "((1 Add 2) Mul 3)");
    through("expr", "$x.abs()", "-1", "(Neg 1).abs()");
    through("expr", "$x()", "a.b", "(a.b)()");
    through("expr", "if $x {}", "S { a }", "if S { a: a } {  }");
    through("expr", "f::<$x>()", "1 + 2", "f<{ (1 Add 2) }>()");
    through("expr", "match a { $x..=9 => b }", "-1", "match a { (Neg 1) to 9 => b }");
    through("expr", "#[cfg(unix)] $x #[cfg(test)] b", "a!()", "{ a! }");
    through("ty", "a as $x < b", "u8", "((a as u8) Lt b)");
    through("ty", "a as &$x", "dyn A + B", "(a as &dyn(A, B))");
    through("path", "$x { a }", "S<u8>", "S<u8> { a: a }");
    through("pat", "match a { &$x => b }", "1 | 2", "match a { &or(1, 2) => b }");
    through("stmt", "$x b", "let a = 1", "let a = 1; b");
    through("item", "#[cfg(test)] $x b", "fn a() {}", "b");
    through("block", "if a $x else $x", "{ b }", "if a { b } else { b }");
}

#[test]
fn macros_define_macros() {
    let text =
        "macro_rules! outer { ($name:ident $d:tt) => { macro_rules! $name { ($a:tt $d($b:tt)*) => { $d($b)* $a } } } }
                outer!(inner $) inner!(1 2 3)";
    assert_eq!(expansion_in(Edition::E2021, text), "231");
}

#[test]
fn local_inner_macros_start_at_the_crate() {
    let text = "#[macro_export(local_inner_macros)] macro_rules! m { () => { a!(); b::c!(); if !(d) {} } }";
    let host = host(Edition::E2021);
    let defined = crate::Macro::define(&items(text, &host)[0], crate::CrateKey(0), Edition::E2021);
    let crate::ast::ItemKind::MacroCall(call) = &items("m!();", &host)[0].kind else { panic!("not a call") };
    assert_eq!(
        defined.unwrap().expand(call, &host, &crate::MacroWork::new(Vec::new(), false)).unwrap().to_string(),
        "$crate::a!(); b::c!(); if !(d) {}"
    );
}

#[test]
fn a_macro_has_its_own_locals_and_the_place_of_its_use() {
    let text = "macro_rules! m { ($e:expr) => { let x = $e; } } m!(x)";
    let host = host(Edition::E2021);
    let stmts = parse::stmts(&host.expand_all(&host.lex(text)).unwrap(), host.dialect()).unwrap();
    let Stmt::Let(statement) = &stmts[0] else { panic!("not a `let`") };
    let (PatKind::Ident { ident: own, .. }, Some(ExprKind::Path(path))) =
        (&statement.pat.kind, statement.init.as_ref().map(|init| &init.kind))
    else {
        panic!("not `let x = x`")
    };
    let given = path.path.as_ident().unwrap();
    assert_ne!(own.mark, given.mark);
    assert_eq!(own.mark.outer(), Some(given.mark));
    let source = |span: sysm_calculus::Span| &text[span.start as usize..span.end as usize];
    assert_eq!([own.loc.written, own.loc.site, given.loc.site].map(source), ["x", "m!(x)", "x"]);
}

#[test]
fn failures_name_the_macro_and_the_place() {
    check("(a) => {}", "b", "2:1: `m!` has no rule that matches these arguments");
    check("($a:word) => {}", "b", "2:1: `m!` has a faulty definition: expected a fragment specifier");
    check("($($a:tt)*) => { $a }", "b", "2:1: `m!` uses `$a` outside its repetition");
    check("($a:tt) => { $($a)* }", "b", "2:1: `m!` repeats something in which no variable repeats");
    let uneven = "2:1: `m!` repeats variables together that matched different numbers of times";
    check("([$($a:tt)*] $($b:tt)*) => { $($a $b)* }", "[1] 2 3", uneven);
}
