//! The impls that the models of libraries' derives write can be found, and are well typed.

use super::check;

#[test]
fn strum_converts_between_variants_and_text() {
    check(
        r#"
        //- crate host deps:strum
        use strum::IntoEnumIterator;
        #[derive(strum::AsRefStr, strum::Display, strum::EnumIter, strum::EnumString, strum::IntoStaticStr, strum::FromRepr)]
        enum Mode { Read, #[strum(to_string = "mode {0}")] Other(u8), #[strum(default)] Named(String) }
        fn f(mode: Mode) {
            let name = mode.as_ref(); //: &str
            let parsed = "read".parse::<Mode>(); //: Result<Mode, ParseError>
            let first = Mode::iter().next().or(Mode::from_repr(0)); //: Option<Mode>
            <&str>::from(&mode); //> <&str as From>.from
        }
        //- crate strum external
        pub struct ParseError;
        pub trait IntoEnumIterator { type Iterator; fn iter() -> Self::Iterator; }"#,
    );
}

#[test]
fn strum_tests_for_each_variant() {
    check(
        r#"
        //- crate host deps:strum
        #[derive(strum::EnumIs)]
        enum Address { NotSet, Ipv64(u8) }
        fn f(address: Address) {
            let _ = address.is_not_set() || address.is_ipv_64(); //> Address.is_not_set, Address.is_ipv_64
        }
        //- crate strum external"#,
    );
}

#[test]
fn mlua_copies_a_value_out_of_a_userdata() {
    check(
        r#"
        //- crate host deps:mlua
        use mlua::FromLua;
        #[derive(Clone, mlua::FromLua)]
        struct Area(u8);
        fn f(value: mlua::Value, lua: &mlua::Lua) {
            Area::from_lua(value, lua); //> <Area as FromLua>.from_lua
        }
        //- crate mlua external
        pub struct Lua;
        pub struct AnyUserData;
        pub enum Value { Nil, UserData(AnyUserData) }
        pub type Result<T> = std::result::Result<T, ()>;
        impl AnyUserData { pub fn borrow<T>(&self) -> Result<Box<T>> { Err(()) } }
        pub trait FromLua: Sized { fn from_lua(value: Value, lua: &Lua) -> Result<Self>; }"#,
    );
}

#[test]
fn derive_more_forwards_to_fields() {
    check(
        r#"
        //- crate host deps:derive_more
        use derive_more::{AsRef, Constructor, Deref, DerefMut, Display, From, Into};
        #[derive(AsRef, Constructor, Deref, DerefMut, Display, From, Into)]
        #[as_ref(forward)]
        struct Name(String);
        #[derive(From)]
        #[from(forward)]
        struct Loose(String);
        fn f(mut name: Name) {
            name.clear(); //~ <Name as DerefMut>.deref_mut
            let bytes: &[u8] = name.as_ref(); //> <Name as AsRef>.as_ref
            Name::from(String::from(Name::new("".to_owned()))); //~
            Loose::from("a"); //> guess
        }
        //- crate derive_more external"#,
    );
}

#[test]
fn enum_as_inner_names_accessors_after_variants() {
    check(
        r#"
        //- crate host deps:enum_as_inner
        #[derive(enum_as_inner::EnumAsInner)]
        enum Record { AAAA(u128), HTTPServer { port: u16, is_up: bool }, Empty }
        fn f(record: Record) {
            let address = record.as_aaaa(); //: Option<&u128>
            let server = record.into_http_server(); //: Result<(u16, bool), Record>
        }
        //- crate enum_as_inner external"#,
    );
}

#[test]
fn denos_errors_are_boxed_and_classed() {
    check(
        r#"
        //- crate host deps:boxed_error,deno_error,thiserror
        #[derive(Debug, boxed_error::Boxed, deno_error::JsError)]
        struct Fault(Box<FaultKind>);
        #[derive(Debug, thiserror::Error, deno_error::JsError)]
        #[property("code" = self.code())]
        enum FaultKind { #[class(type)] #[error("io")] Io(#[from] std::io::Error) }
        impl FaultKind { fn code(&self) -> u8 { 0 } }
        fn f(kind: FaultKind, result: std::io::Result<()>) -> Result<(), Fault> {
            result?; //~ <Fault as From>.from
            Err(kind.into_box()) //> FaultKind.into_box
        }
        //- crate boxed_error external
        //- crate thiserror external
        //- crate deno_error external
        pub struct AdditionalProperties;
        pub trait JsErrorClass {}"#,
    );
}
