//! Which function a call calls, whether or not it is written.

use super::check;

#[test]
fn methods_are_tried_in_the_compilers_order() {
    check(
        r#"
        struct Disk;
        trait Store { fn put(&self) {} fn take(self) where Self: Sized {} }
        impl Store for Disk { fn put(&self) {} fn take(self) {} }
        impl Disk { fn put(&self) {} fn take(&self) {} fn share(self: std::rc::Rc<Self>) {} }
        fn f(disk: Disk, shared: std::rc::Rc<Disk>, text: &String, bytes: [u8; 2]) {
            disk.put(); //> Disk.put
            Store::put(&disk); //> <Disk as Store>.put
            disk.take(); //> <Disk as Store>.take
            shared.clone().share(); //> <Rc as Clone>.clone, Disk.share
            text.clone().trim(); //> <String as Clone>.clone, str.trim
            bytes.first(); //> <[T]>.first
            std::sync::atomic::AtomicU8::new(0); //> AtomicU8.new
            bytes.as_ptr().is_null(); //> <[T]>.as_ptr, <*const u8>.is_null
        }"#,
    );
}

#[test]
fn only_visible_methods_and_traits_in_scope_count() {
    check(
        r#"
        mod inner {
            pub struct Door;
            impl Door { fn open(&self) {} }
            pub trait Hidden { fn open(&self) {} }
            impl Hidden for Door {}
        }
        trait Seen { fn open(&self) {} }
        impl Seen for inner::Door {}
        fn f(door: inner::Door) {
            door.open(); //> Seen.open
        }"#,
    );
}

#[test]
fn arrays_iterate_by_edition() {
    check(
        r#"
        //- crate host edition:2018
        fn f() {
            let first = [1u8].into_iter().next(); //: Option<&u8>
        }"#,
    );
    check("fn f() {\nlet first = [1u8].into_iter().next(); //: Option<u8>\n}");
}

#[test]
fn objects_and_parameters_dispatch() {
    check(
        r#"
        trait Store { fn put(&self); }
        struct Disk;
        impl Store for Disk { fn put(&self) {} }
        fn f<S: Store>(one: S, other: Box<dyn Store>, error: Box<dyn std::error::Error + Send>) {
            one.put(); //> dispatch <Disk as Store>.put | Store.put
            other.put(); //> dispatch <Disk as Store>.put | Store.put
            error.source(); //> dispatch Error.source
            error.is::<std::fmt::Error>(); //> <(dyn Error + 'static)>.is
        }"#,
    );
}

#[test]
fn implied_calls_are_written_out() {
    check(
        r#"
        use std::{collections::HashMap, ops::Add, sync::MutexGuard};
        #[derive(PartialEq, Debug)]
        struct Money(u32);
        impl Add for Money { type Output = u32; fn add(self, _: Money) -> u32 { 0 } }
        struct Fault;
        impl From<u8> for Fault { fn from(_: u8) -> Fault { Fault } }
        fn f(mut guard: MutexGuard<Vec<u8>>, map: HashMap<String, u8>, result: Result<(), u8>) -> Result<(), Fault> {
            guard.len(); //~ <MutexGuard as Deref>.deref
            guard.clear(); //~ <MutexGuard as DerefMut>.deref_mut
            guard[0] = 1; //~ <MutexGuard as DerefMut>.deref_mut, <Vec as IndexMut>.index_mut
            map["key"]; //~ <HashMap as Index>.index
            Money(1) + Money(2); //~ <Money as Add>.add
            Money(1) == Money(2); //~ <Money as PartialEq>.eq
            &1 + 2 < 4; //~
            format_args!("{:?}", Money(1)); //~ <Money as Debug>.fmt
            for _ in 0..2 {} //~ <I as IntoIterator>.into_iter, <Range as Iterator>.next
            result?; //~ <Fault as From>.from
            Ok(())
        }"#,
    );
}

#[test]
fn what_is_not_known_is_never_exact() {
    check(
        r#"
        struct Disk;
        impl Disk { fn put(&self) {} }
        fn f(value: Missing, shared: std::sync::Arc<Missing>) {
            value.put(); //> guess
            value.or_else(|| 1); //> guess
            (&value).clone(); //> guess
            shared.put(); //> guess
            shared.clone(); //> <Arc as Clone>.clone
            value.no_such_method(); //> unknown
            missing::make(); //> unknown
            Disk.no_such_method(); //> unknown
            String::from(value); //> guess
        }"#,
    );
}

#[test]
fn unread_code_may_hold_the_method() {
    check(
        r#"
        #[derive(elsewhere::Convert, elsewhere::Show)]
        struct Made(u8);
        elsewhere::declare!(Generated);
        fn f(value: &Generated) {
            value.len(); //> unknown
            Made::from(1u8); //> guess
            let text = Made(1).to_string(); //: String
        }"#,
    );
}

#[test]
fn a_library_function_is_named_by_its_public_path() {
    check(
        r#"
        //- crate host deps:facade
        fn f() {
            std::iter::repeat(1); //> iter.repeat
            facade::start(); //> facade.start
            facade::tools::stop(); //> tools.stop
        }
        //- crate facade external deps:inner
        pub use inner::start;
        mod hidden { pub fn stop() {} }
        pub mod tools { pub use crate::hidden::stop; }
        //- crate inner external
        mod private { pub fn start() {} }
        pub use private::start;"#,
    );
}

#[test]
fn an_impl_for_an_unresolved_type_fits_no_known_one() {
    check(
        r#"
        struct Address;
        impl From<Missing> for Address { fn from(_: Missing) -> Address { Address } }
        impl From<u8> for Address { fn from(_: u8) -> Address { Address } }
        fn f(all: [Missing; 2]) {
            Address::from(1u8); //> <Address as From>.from
            Address::from('a'); //> guess
            all.len(); //> <[T]>.len
        }"#,
    );
}

#[test]
fn a_coercion_may_call_a_deref_that_is_unread() {
    check(
        r#"
        #[derive(elsewhere::Pointer)]
        struct Name(String);
        fn take(_: &str) {}
        fn pass(_: &Missing) {}
        fn f(name: Name, other: Missing) {
            take(&name); //~ open
            take(&other); //~ open
            pass(&other); //~
        }"#,
    );
}

#[test]
fn a_rhai_module_sees_its_parents_names() {
    check(
        r#"
        fn helper() {}
        #[export_module]
        mod api {
            fn f() { helper() } //> host.helper
            mod inner { fn g() { helper() } } //> host.helper
        }"#,
    );
}

#[test]
fn calls_in_a_macro_that_is_not_expanded_are_unknown() {
    check(
        r#"
        elsewhere::declare! { fn made() { start() } } //> unknown
        fn f() {
            elsewhere::run!(if (ready) { Some(all.parse::<u8>()) }); //> unknown
        }"#,
    );
}

#[test]
fn calls_under_an_option_of_the_build_script_are_unknown() {
    check(
        r#"
        //- crate host build
        #[cfg(maybe)]
        #[derive(hint(none))]
        fn perhaps() { start() } //> unknown
        fn start() { start() } //> host.start
        //- build.rs
        fn main() { if probe() { println!("cargo:rustc-cfg=maybe"); } }"#,
    );
}

#[test]
fn only_known_names_from_a_binding_generator_are_trusted() {
    let program = |generator: &str, linked: &str, called: &str| {
        format!(
            "//- crate host deps:wasmtime
            mod bindings {{ wasmtime::{generator}!(); }}
            struct State;
            impl bindings::Host for State {{ fn log(&self) {{}} }}
            fn f() {{
                bindings::add_to_linker(); //> {linked}
                bindings::Host::log(&State); //> {called}
                bindings::run(); //> unknown
            }}
            //- crate wasmtime external"
        )
    };
    check(&program("bindgen", "", "guess"));
    check(&program("other", "unknown", "unknown"));
}
