//! Associated types, impl selection and instantiation.

use super::check;

#[test]
fn associated_types_normalise() {
    check(
        r#"
        trait Source { type Item: Clone; type Batch<T>; fn next(&self) -> Self::Item; fn batch(&self) -> Self::Batch<u8>; }
        trait Bytes: Source<Item = u8> {}
        impl Source for bool { type Item = char; type Batch<T> = Vec<T>; fn next(&self) -> char { 'a' } fn batch(&self) -> Vec<u8> { vec![] } }
        fn f<S: Source, B: Bytes, I: IntoIterator<Item = String>>(any: S, bytes: B, all: I, object: &mut dyn Iterator<Item = u16>) {
            let letter = true.next(); //: char
            let batch = true.batch(); //: Vec<u8>
            let byte = bytes.next(); //: u8
            any.next().clone(); //> dispatch <bool as Source>.next | Source.next, dispatch Clone.clone
            let first = all.into_iter().next(); //: Option<String>
            let pairs = object.enumerate().last(); //: Option<(usize, u16)>
        }"#,
    );
}

#[test]
fn bounds_choose_among_impls() {
    check(
        r#"
        trait Small {}
        impl Small for u8 {}
        trait Show { fn show(&self) -> u8 { 0 } }
        impl<T: Small> Show for T { fn show(&self) -> u8 { 1 } }
        impl Show for String { fn show(&self) -> u8 { 2 } }
        struct Cell<T>(T);
        impl Cell<u8> { fn get(&self) -> u8 { 0 } }
        impl Cell<char> { fn get(&self) -> char { 'a' } }
        fn f(cells: Vec<Result<u8, char>>) {
            1u8.show(); //> <T as Show>.show
            String::new().show(); //> String.new, <String as Show>.show
            let letter = Cell('a').get(); //: char
            let all = cells.into_iter().collect::<Result<Vec<_>, _>>(); //: Result<Vec<u8>, char>
            let error: Box<dyn std::error::Error> = From::from("text"); //> <Box as From>.from
        }"#,
    );
}

#[test]
fn impls_are_found_in_dependencies() {
    check(
        r#"
        //- crate host deps:dep
        use dep::Ext;
        struct Own;
        impl From<Own> for dep::Value { fn from(_: Own) -> Self { dep::Value } }
        fn f() {
            String::from(dep::Value); //> <String as From>.from
            dep::Value::from(Own).describe(); //> <Value as From>.from, Ext.describe
        }
        //- crate dep external
        pub struct Value;
        impl From<Value> for String { fn from(_: Value) -> String { String::new() } }
        pub trait Ext { fn describe(&self) {} }
        impl<T: ?Sized> Ext for T {}"#,
    );
}

/// The result of `host::f` with every `impl Trait` revealed.
fn revealed(source: &str) -> String {
    let (types, function) = super::function_f(source);
    super::short(&types.display(types.normalise(types.signature(function).output)))
}

#[test]
fn impl_trait_is_revealed() {
    assert_eq!(revealed("fn g<T>(it: T) -> impl Sized { Some(it) } fn f() -> impl Sized { g(1u8) }"), "Option<u8>");
    let in_trait = "
        trait Make { fn make() -> Vec<impl Sized>; }
        impl Make for u8 { fn make() -> Vec<impl Sized> { vec!['a'] } }
        fn f() -> impl Sized { u8::make() }";
    assert_eq!(revealed(in_trait), "Vec<char>");
}

#[test]
fn a_blanket_impl_tells_its_own_associated_type_from_its_parameters() {
    check(
        r#"
        trait Stream { type Item; fn all(self) -> Self::Item; }
        impl<T: Iterator> Stream for T { type Item = Vec<T::Item>; fn all(self) -> Self::Item { self.collect() } }
        fn f() {
            let bytes = Stream::all("a".bytes()); //: Vec<u8>
        }"#,
    );
}

#[test]
fn const_arguments_choose_among_impls() {
    check(
        r#"
        struct Grid<const N: usize>;
        impl Grid<2> { fn cell(&self) -> u8 { 0 } }
        impl Grid<3> { fn cell(&self) -> char { 'a' } }
        const SIDE: usize = 1 + 2;
        const fn side() -> usize { 2 }
        fn f(known: Grid<SIDE>, computed: Grid<{ side() }>) {
            let letter = known.cell(); //: char
            computed.cell(); //> guess
        }"#,
    );
}

#[test]
fn a_librarys_repeated_impls_count_once() {
    check(
        r#"
        //- crate host deps:dep
        use std::{any::Any, error::Error};
        const fn side() -> usize { 2 }
        fn f(any: Box<dyn Any + Send>, fault: dep::Fault) {
            let byte = any.downcast::<u8>().ok(); //: Option<Box<u8>>
            Box::<dyn Error>::from(fault); //> <Box as From>.from
            <[u8; side()]>::default().len(); //> <[T; 10] as Default>.default, <[T]>.len
        }
        #[test]
        fn not_built() { f() } //>
        //- crate dep external
        pub struct Fault;
        impl From<Fault> for Box<dyn std::error::Error> { fn from(_: Fault) -> Self { loop {} } }
        impl From<Fault> for Box<dyn std::error::Error + Send> { fn from(_: Fault) -> Self { loop {} } }"#,
    );
}

#[test]
fn a_macro_that_mentions_drop_may_have_written_a_destructor() {
    let has_destructor = |derive: &str| {
        let (types, function) = super::function_f(&format!(
            "//- crate host deps:tidy,plain
            #[derive({derive})] struct Scratch;
            fn f(_: Scratch) {{}}
            //- crate tidy proc-macro external
            #[proc_macro_derive(Tidy)] pub fn tidy() {{ quote!(impl Drop for #name {{}}) }}
            //- crate plain proc-macro external
            #[proc_macro_derive(Plain)] pub fn plain() {{}}"
        ));
        types.destructor(types.signature(function).params[0]).is_some()
    };
    assert!(has_destructor("tidy::Tidy"));
    assert!(!has_destructor("plain::Plain"));
}
