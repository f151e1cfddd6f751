//! The models of derives.

use super::*;
use crate::ast::ItemKind;
use crate::{CrateKey, Derive};

/// Each impl that the derives make, as its trait and the sketches of its bodies.
fn derived(text: &str) -> String {
    let host = host(Edition::E2021);
    let item = &items(text, &host)[0];
    let mut shown = String::new();
    for path in item.derives() {
        let library = (path.segments.len() > 1).then(|| path.segments[0].ident.name);
        let derive = Derive::find(library, path.last_name().unwrap()).unwrap();
        for made in derive.expand(item, path.loc, CrateKey(1), host.dialect()).unwrap() {
            assert!(made.syntax_errors().is_empty(), "{:?}", made.syntax_errors());
            let ItemKind::Impl(made) = made.kind else { panic!("not an impl") };
            let of_trait = made.header.get().unwrap().of_trait.clone();
            shown += &format!("impl {}: ", of_trait.map_or("Self".into(), |path| sketch::path(&path.into())));
            for member in &made.body.get().unwrap().items {
                if let ItemKind::Fn(function) = &member.kind {
                    let body = host.expand_all(function.body.as_ref().unwrap().tokens()).unwrap();
                    shown += &sketch::expr(&parse::expr(&body, host.dialect()).unwrap());
                }
            }
        }
    }
    shown
}

#[track_caller]
fn check(text: &str, present: &[&str], absent: &[&str]) {
    let shown = derived(text);
    assert!(present.iter().all(|part| shown.contains(part)), "not all of {present:?} are in {shown}");
    assert!(!absent.iter().any(|part| shown.contains(part)), "one of {absent:?} is in {shown}");
}

#[test]
fn built_in_derives_reach_each_field() {
    let input = "enum A<T> { B(T, #[cfg(test)] u8), #[default] C, D { r#type: u8 } }";
    check(
        &format!("#[derive(Clone)] {input}"),
        &["Self::B { 0: clone(__0) }", "Self::D { type: clone(__0) }"],
        &["__1"],
    );
    check(&format!("#[derive(Default)] {input}"), &["Self::C"], &["Self::B"]);
    let calls = ["fmt(__0, out)", "hash(__0, state)", "(Deref __0) Eq (Deref __other0)", "partial_cmp(__0, __other0)"];
    check(&format!("#[derive(Debug, Hash, PartialEq, Eq, PartialOrd, Ord, Copy)] {input}"), &calls, &[]);
}

#[test]
fn serde_calls_the_functions_that_its_options_name() {
    let text = r#"#[derive(serde::Serialize, serde::Deserialize)] struct A {
        #[serde(with = "hex", default = "zero")] b: u8,
        #[serde(skip)] c: Skipped,
        #[serde(skip_serializing_if = "Option::is_none")] d: Option<Map<K, V>>,
    }"#;
    let calls = [
        "hex::serialize(__0",
        "hex::deserialize(",
        "zero()",
        "c: default()",
        "Option::is_none(__2)",
        "<Option<Map<K, V>>>::deserialize",
    ];
    check(text, &calls, &["serialize(__1", "Skipped"]);
    check(
        r#"#[derive(serde::Deserialize)] #[serde(try_from = "Raw")] struct A(B);"#,
        &["<Raw>::deserialize", "try_from("],
        &["<B>"],
    );
    check(
        r#"#[derive(serde::Serialize)] #[serde(remote = "Far")] enum A { B, C(u8) }"#,
        &["impl Self", "serialize_newtype_variant"],
        &[],
    );
}

#[test]
fn thiserror_formats_fields_and_converts_sources() {
    let text = r#"#[derive(thiserror::Error)] enum A {
        #[error("{{0}} {0:?} {}", .1.display())] B(u8, PathBuf),
        #[error("{name} {}", limit(.name))] C { name: u8 },
        #[error(transparent)] D(#[from] io::Error),
    }"#;
    let parts = [
        r#""{0} ", Debug _0"#,
        "Display _1.display()",
        "Display limit(name)",
        "impl From<io::Error>: { Self::D { 0: source } }",
    ];
    check(text, &parts, &[]);
}

#[test]
fn a_boxed_error_converts_through_its_kind() {
    let text = "#[derive(boxed_error::Boxed)] struct A(Box<AKind>);";
    check(text, &["impl Self: { A(new(self)) }", "impl Deref", "impl From<E>", "into_box()", "impl Display"], &[]);
}

#[test]
fn instrument_formats_the_parameters_that_it_does_not_skip() {
    let host = host(Edition::E2021);
    let found = items("#[tracing::instrument(skip(b), fields(c.d = %e(), f))] fn g(a: A, b: B) { h() }", &host);
    let ItemKind::Fn(function) = &found[0].kind else { panic!("not a function") };
    let body = host.expand_all(function.body.as_ref().unwrap().tokens()).unwrap();
    let expected = "{ if any { format(<Debug a>); } if any { format(<Display e()>); } h() }";
    assert_eq!(sketch::expr(&parse::expr(&body, host.dialect()).unwrap()), expected);
}

#[test]
fn a_runtime_attribute_makes_a_function_wait() {
    let found = items("#[tokio::main] async fn a() {} #[other::main] async fn b() {}", &host(Edition::E2021));
    let is_async = |item: &Item| matches!(&item.kind, ItemKind::Fn(function) if function.is_async);
    assert_eq!(found.iter().map(is_async).collect::<Vec<_>>(), [false, true]);
}

#[test]
fn pin_project_adds_projections_and_a_drop() {
    let text =
        "#[pin_project(project = P)] enum A<T> { B(#[pin] T, u8), C } #[pinned_drop] impl<T> PinnedDrop for A<T> {}";
    let found = items(text, &host(Edition::E2021));
    assert!(found.iter().all(|item| item.syntax_errors().is_empty()));
    let (ItemKind::Enum(projection), ItemKind::Impl(drop)) = (&found[1].kind, &found[4].kind) else {
        panic!("{found:?}")
    };
    let fields = &projection.get().unwrap().variants[0].fields.list;
    assert_eq!(found[1].name().unwrap(), "P");
    assert_eq!(fields.iter().map(|field| sketch::ty(&field.ty)).collect::<Vec<_>>(), ["Pin<&T>", "&u8"]);
    assert_eq!(drop.header.get().unwrap().of_trait.as_ref().unwrap().to_string(), "std::ops::Drop");
}

#[test]
fn attribute_macros_apply_within_bodies() {
    let text = "fn a() { #[instrument] fn b(c: C) {} #[pin_project] struct D(#[pin] E); }";
    assert_eq!(errors_in(Edition::E2021, text), [""; 0]);
}

#[test]
fn models_do_not_multiply_within_types() {
    let text = format!("{}{}", "#[pin_project] struct A([u8; { ".repeat(40), "1 }]);".repeat(40));
    assert!(errors_in(Edition::E2021, &text)[0].contains("an attribute in a type"));
}
