//! The index of impls.

use super::*;

/// The paths of the first members of the impls of a trait that may be for `host::S`.
fn impls_for_s(text: &str, of_trait: &str) -> Vec<String> {
    let items = Items::from_text(text);
    let s = item(&items, "host::S");
    let impls = items.impls().of_trait(items[s].krate, item(&items, of_trait), TypeHead::Item(s));
    impls.into_iter().map(|it| items.path(items.children(it)[0])).collect()
}

#[test]
fn finds_impls_through_aliases_and_blankets() {
    let text = "struct S; struct Other; trait T { fn f(); } type Alias = S; use T as Renamed;
                mod m { impl crate::Renamed for crate::Alias { fn f() {} } }
                impl T for Other { fn f() {} } impl<X: Copy> T for X { fn f() {} } impl T for Missing { fn f() {} }";
    assert_eq!(impls_for_s(text, "host::T"), ["host::S::f", "<X as host::T>::f"]);
}

#[test]
fn finds_impls_hidden_in_bodies() {
    let hidden = "impl Drop for S { fn drop(&mut self) {} }";
    for place in [
        format!("const _: () = {{ {hidden} }};"),
        format!("impl S {{ fn f() {{ let _ = || {{ {hidden} }}; }} }}"),
        format!("macro_rules! hide {{ () => {{{{ {hidden} }}}} }} fn f() {{ let _ = hide!(); }}"),
    ] {
        assert_eq!(impls_for_s(&format!("struct S; {place}"), "std::ops::Drop"), ["host::S::drop"], "in `{place}`");
    }
}

#[test]
fn a_derive_makes_an_impl() {
    let text = "use std::fmt::Debug; #[derive(Debug, core::clone::Clone)] struct S;";
    assert_eq!(impls_for_s(text, "std::fmt::Debug"), ["host::S::fmt"]);
    assert_eq!(impls_for_s(text, "std::clone::Clone"), ["host::S::clone"]);
    assert_eq!(impls_for_s(text, "std::hash::Hash"), [""; 0]);
}

#[test]
fn an_impl_inside_a_type_is_a_hole() {
    let text = "fn plain(_: impl Copy) {} struct S([u8; { impl Drop for S { fn drop(&mut self) {} } 1 }]);";
    assert_eq!(hole_reasons(text), ["an impl inside a type is not read"]);
}

/// A dependency's plain impls are filed without being parsed, and the workspace's are parsed.
#[test]
fn a_dependency_has_the_impls_that_a_member_would() {
    let source = "pub struct S<X = ()>(X); pub struct Other; pub trait T { fn f(); } type Alias = S<u8>;
        pub trait Project { type Out; }
        macro_rules! by_macro { ($t:ty, $name:ident) => { impl T for $t { fn $name() {} } } }
        impl T for Alias { fn alias() {} }
        impl<F: Fn(u8) -> Vec<u8>> self::T for crate::S<Vec<F>> where F: Copy { fn generic() {} }
        impl<Other> T for Other { fn shadowing() {} }
        impl<X: Project> T for X::Out { fn projected() {} }
        impl T for <Other as Project>::Out { fn qualified() {} }
        impl !T for S<i8> { fn negative() {} }
        impl T for Other { fn other() {} }
        impl T for &S { fn reference() {} }
        impl S { fn inherent() {} }
        by_macro!(S<u16>, expanded);";
    for (header, krate) in [("//- crate host", "host"), ("//- crate host deps:dep\n//- crate dep external", "dep")] {
        let items = Items::from_text(&format!("{header}\n{source}"));
        let (s, t) = (item(&items, &format!("{krate}::S")), item(&items, &format!("{krate}::T")));
        assert_eq!(items.workspace().is_member(items[s].krate), krate == "host");
        let names = |impls: Vec<ItemId>| Vec::from_iter(impls.into_iter().map(|it| items[items.children(it)[0]].name));
        let expected = ["alias", "generic", "expanded", "shadowing", "projected", "qualified"];
        assert_eq!(names(items.impls().of_trait(items[s].krate, t, TypeHead::Item(s))), expected);
        assert_eq!(names(items.impls().inherent(TypeHead::Item(s))), ["inherent"]);
    }
}
