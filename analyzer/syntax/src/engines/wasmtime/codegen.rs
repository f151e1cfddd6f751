//! Writes the Rust that stands for WIT's types and for the calls of a guest's exports.

use super::wit::{Body, Declaration, Members, WitType};
use crate::tokens::*;
use heck::{ToShoutySnakeCase, ToSnakeCase, ToUpperCamelCase};
use std::collections::BTreeMap;

/// Stands in each module for what is not modelled, so that a name which is missing there is known to be generated.
const REST: &str = "wasmtime::component::bindgen! { @ }";

pub const DERIVE: &str = "#[derive(Clone, Debug, PartialEq, Eq)]";

const STORE: &str = "store: impl wasmtime::AsContextMut";

#[derive(Default)]
struct RustModule {
    text: String,
    inner: BTreeMap<String, RustModule>,
}

pub struct Writer<'a> {
    /// The keys of the `with` option, as WIT paths. The item for each is `__with` and its position.
    with: &'a [Vec<String>],
    is_async: bool,
    root: RustModule,
}

/// Where declarations stand.
#[derive(Clone, Copy)]
struct WitScope<'p> {
    package: &'p [&'p str],
    /// Empty in a world.
    module: &'p [&'p str],
}

impl WitScope<'_> {
    /// The Rust path of the interface that a WIT path names here.
    fn path_to(self, written: &[&str]) -> String {
        let package = if written.len() == 1 { self.package } else { &[] };
        let names: Vec<String> = package.iter().chain(written).map(|name| snake(name)).collect();
        self.root() + &names.join("::")
    }

    fn root(self) -> String {
        "self::".to_owned() + &"super::".repeat(self.module.len())
    }
}

impl<'a> Writer<'a> {
    pub fn new(with: &'a [Vec<String>], is_async: bool) -> Writer<'a> {
        Writer { with, is_async, root: RustModule::default() }
    }

    pub fn finish(self) -> String {
        fn text(module: RustModule) -> String {
            let inner = module.inner.into_iter().map(|(name, inner)| format!("pub mod {name} {{ {} }}", text(inner)));
            module.text + REST + &inner.collect::<String>()
        }
        text(self.root)
    }

    fn write(&mut self, module: &[&str], text: &str) {
        module.iter().fold(&mut self.root, |outer, name| outer.inner.entry(snake(name)).or_default()).text += text;
    }

    /// The path of what `with` puts in place of this package, interface or resource.
    fn replacement(&self, scope: WitScope, path: &[&str]) -> Option<String> {
        let (position, key) =
            self.with.iter().enumerate().find(|(_, key)| path.get(..key.len()).is_some_and(|it| **key == *it))?;
        let rest: String = path[key.len()..].iter().map(|name| format!("::{}", snake(name))).collect();
        Some(format!("{}__with{position}{rest}", scope.root()))
    }

    pub fn interface(&mut self, package: &[&str], module: &[&str], body: &Body) {
        let scope = WitScope { package, module };
        match self.replacement(scope, module) {
            Some(path) => self.write(module, &format!("pub use {path}::*;")),
            None => self.types(scope, body),
        }
        // The type of a value has a name of its own, because that of a resource is a handle.
        for (name, declaration) in body {
            self.value_type(scope, name, declaration);
        }
    }

    fn value_type(&mut self, scope: WitScope, name: &str, declaration: &Declaration) {
        let name = name.to_upper_camel_case();
        let ty = match declaration {
            Declaration::Resource => format!("wasmtime::component::Resource<{name}>"),
            Declaration::Use(from, original) => {
                format!("{}::__{}", scope.path_to(from), original.to_upper_camel_case())
            }
            Declaration::Alias(aliased) => ty(aliased),
            Declaration::Record(_) | Declaration::Variant(_) | Declaration::Flags(_) => name.clone(),
            _ => return,
        };
        self.write(scope.module, &format!("pub type __{name} = {ty};"));
    }

    fn types(&mut self, scope: WitScope, body: &Body) {
        for (written, declaration) in body {
            let name = written.to_upper_camel_case();
            let text = match declaration {
                Declaration::Record(fields) => format!("{DERIVE} pub struct {name} {{ {} }}", typed(fields, "pub ")),
                Declaration::Variant(cases) => {
                    let case = |(name, holds): &(&str, Option<WitType>)| {
                        name.to_upper_camel_case()
                            + &holds.as_ref().map_or(",".to_owned(), |it| format!("({}),", ty(it)))
                    };
                    format!("{DERIVE} pub enum {name} {{ {} }}", cases.iter().map(case).collect::<String>())
                }
                Declaration::Flags(all) => flags(&name, "u128", all.iter().map(|flag| flag.0)),
                Declaration::Resource => match self.replacement(scope, &[scope.module, &[written]].concat()) {
                    Some(path) => format!("pub use {path} as {name};"),
                    None => format!("pub enum {name} {{}}"),
                },
                Declaration::Alias(aliased) => format!("pub type {name} = {};", ty(aliased)),
                Declaration::Use(from, original) => {
                    format!("pub type {name} = {}::{};", scope.path_to(from), original.to_upper_camel_case())
                }
                _ => continue,
            };
            self.write(scope.module, &text);
        }
    }

    /// `find` gives the declarations of the interface at a full path.
    pub fn world<'b>(
        &mut self,
        package: &[&str],
        name: &str,
        body: &Body,
        find: impl Fn(&[&str]) -> Option<&'b Body<'b>>,
    ) {
        let (scope, name) = (WitScope { package, module: &[] }, name.to_upper_camel_case());
        self.interface(package, &[], body);
        let mut methods = String::new();
        for (written, declaration) in body {
            match declaration {
                Declaration::Interface(inner) => self.interface(package, &[written], inner),
                Declaration::Export(exported) => match &**exported {
                    Declaration::Interface(inner) => methods += &self.export(package, &[written], inner),
                    function => methods += &self.call(written, function),
                },
                Declaration::ExportOf(path) => {
                    let path = [if path.len() == 1 { package } else { &[] }, path].concat();
                    methods.extend(find(&path).map(|inner| self.export(&path[..path.len() - 1], &path, inner)));
                }
                _ => {}
            }
        }
        let instantiate = |head: &str| {
            format!(
                "pub {head}<T>({STORE}, component: &wasmtime::component::Component, linker: &wasmtime::component::Linker<T>)
                 -> wasmtime::Result<{name}> {{ let _ = linker.instantiate(store, component); $any }}"
            )
        };
        methods += &(instantiate("fn instantiate") + &instantiate("async fn instantiate_async"));
        methods += "pub fn add_to_linker<T, D>(linker: &mut wasmtime::component::Linker<T>, get: impl Sized) -> wasmtime::Result<()> { $any }";
        self.write(scope.module, &format!("pub struct {name}; impl {name} {{ {methods} }}"));
    }

    /// Writes an exported interface, and returns the world's method that leads to it.
    fn export(&mut self, package: &[&str], path: &[&str], body: &Body) -> String {
        let module = [&["exports"], path].concat();
        self.interface(package, &module, body);
        let calls: String = body.iter().map(|(name, function)| self.call(name, function)).collect();
        self.write(&module, &format!("pub struct Guest; impl Guest {{ {calls} }}"));
        let module: Vec<String> = module.iter().map(|name| snake(name)).collect();
        format!("pub fn {}(&self) -> &{}::Guest {{ $any }}", module[1..].join("_"), module.join("::"))
    }

    fn call(&self, name: &str, function: &Declaration) -> String {
        let Declaration::Function(params, result) = function else { return String::new() };
        let declared: String = (0..params.len()).map(|at| format!("arg{at}: impl Sized,")).collect();
        let arguments: String = (0..params.len()).map(|at| format!("arg{at},")).collect();
        format!(
            "pub {} fn call_{}(&self, {STORE}, {declared}) -> wasmtime::Result<{}> {{
                 let function: wasmtime::component::TypedFunc<_, ()> = $any;
                 let _ = function.call(store, ({arguments}));
                 $any
             }}",
            if self.is_async { "async" } else { "" },
            name.to_snake_case(),
            result.as_ref().map_or("()".to_owned(), ty),
        )
    }
}

pub fn snake(name: &str) -> String {
    let name = name.to_snake_case();
    if token::is_keyword(&name) || name == "gen" { name + "_" } else { name }
}

fn typed(members: &Members, prefix: &str) -> String {
    members.iter().filter_map(|(name, it)| Some(format!("{prefix}{}: {},", snake(name), ty(it.as_ref()?)))).collect()
}

fn ty(written: &WitType) -> String {
    let argument = |at: usize| written.args.get(at).map_or("()".to_owned(), ty);
    match written.name {
        "_" => "()".to_owned(),
        "bool" | "char" | "u8" | "u16" | "u32" | "u64" | "f32" | "f64" => written.name.to_owned(),
        "s8" | "s16" | "s32" | "s64" => written.name.replace('s', "i"),
        "float32" | "float64" => written.name.replace("loat", ""),
        "string" => "$std::string::String".to_owned(),
        "list" => format!("$std::vec::Vec<{}>", argument(0)),
        "option" => format!("$std::option::Option<{}>", argument(0)),
        "result" => format!("$std::result::Result<{}, {}>", argument(0), argument(1)),
        "tuple" => format!("({})", written.args.iter().map(|it| ty(it) + ",").collect::<String>()),
        "own" | "borrow" => argument(0),
        name => format!("__{}", name.to_upper_camel_case()),
    }
}

pub fn flags<'f>(name: &str, bits: &str, all: impl Iterator<Item = &'f str>) -> String {
    let mut text = format!("{DERIVE} #[derive(Copy, Default)] pub struct {name}({bits}); impl {name} {{");
    text.extend(all.map(|flag| format!("pub const {}: {name} = $any;", flag.to_shouty_snake_case())));
    text += &format!(
        "pub fn empty() -> Self {{ $any }} pub fn all() -> Self {{ $any }} pub fn bits(&self) -> {bits} {{ $any }}
         pub fn from_bits(bits: {bits}) -> Option<Self> {{ $any }} pub fn from_bits_truncate(bits: {bits}) -> Self {{ $any }}
         pub fn contains(&self, other: Self) -> bool {{ $any }} pub fn intersects(&self, other: Self) -> bool {{ $any }}
         pub fn is_empty(&self) -> bool {{ $any }} }}"
    );
    for operator in ["BitOr", "BitAnd", "BitXor"] {
        let method = operator.to_lowercase();
        text += &format!(
            "impl $std::ops::{operator} for {name} {{ type Output = Self; fn {method}(self, other: Self) -> Self {{ $any }} }}
             impl $std::ops::{operator}Assign for {name} {{ fn {method}_assign(&mut self, other: Self) {{ *self = $any; }} }}"
        );
    }
    text + &format!("impl $std::ops::Not for {name} {{ type Output = Self; fn not(self) -> Self {{ $any }} }}")
}
