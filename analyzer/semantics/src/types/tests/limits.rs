//! Programs that would never compile, or whose types explode, still end.

use super::check;

#[test]
fn cycles_end() {
    check(
        r#"
        type Loop = Vec<Loop>;
        trait A: B<Self::Out> {}
        trait B<T>: A { type Out; }
        trait Grow { type Next; fn grow(&self) {} }
        impl<T> Grow for T where Vec<T>: Grow { type Next = <Vec<T> as Grow>::Next; }
        struct Same;
        impl std::ops::Deref for Same { type Target = Same; fn deref(&self) -> &Same { self } }
        fn own() -> impl Sized { own() }
        fn f<T: A + B<T::Out>>(cycle: Loop, next: <u8 as Grow>::Next, out: T::Out) {
            let copy = cycle; //: Vec<_>
            let grown = next; //: _
            Same.missing(); //> unknown
        }"#,
    );
}

#[test]
fn a_type_that_doubles_becomes_unknown() {
    let doubling = "let pair = (pair, pair);\n".repeat(200);
    check(&format!("fn f() {{ let pair = 1;\n{doubling}let last = 'a'; //: char\n}}"));
}

#[test]
fn a_mismatch_is_recorded() {
    check("fn f() {\nlet byte: u8 = 'a'; //!= char is not u8\n}");
}

#[test]
fn a_long_chain_over_an_open_type_is_inferred() {
    let chain = ".map(|it| it).filter(|_| true).chain(0..1)".repeat(15);
    check(&format!("fn f() {{\nlet all = (0..1){chain}.collect::<Vec<_>>(); let first = all[0]; //: i32\n}}"));
}
