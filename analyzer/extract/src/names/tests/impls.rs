//! The index of impls.

use super::*;

/// The paths of the first members of the impls of a trait that may be for `host::S`.
fn impls_for_s(text: &str, of_trait: &str) -> Vec<String> {
    let items = Items::from_text(text);
    let s = item(&items, "host::S");
    let impls = items.trait_impls(items[s].krate, item(&items, of_trait), TypeHead::Item(s));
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
