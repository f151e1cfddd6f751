//! serde's derives: they reach the serializer, each field's impl, and the functions that the options name.
//!
//! ```ignore
//! #[derive(Deserialize)]
//! struct Config { #[serde(default = "home")] root: PathBuf } // calls `home`
//! ```

use super::input::{DeriveInput, VariantInfo, find, options};
use super::{INHERENT, Model, model};
use crate::ast::*;
use sysm_calculus::Name;

pub(crate) const MODELS: &[Model] = &[
    model("Serialize", &["Serialize", INHERENT], serialize),
    model("Deserialize", &["Deserialize", INHERENT], deserialize),
];

/// serde_repr's, which write an enum as its number.
pub(crate) const REPR_MODELS: &[Model] = &[
    model("Serialize_repr", &["Serialize"], |it| vec![it.implement("$lib::Serialize", SERIALIZE_NUMBER)]),
    model("Deserialize_repr", &["Deserialize"], deserialize),
];

const SERIALIZE_NUMBER: &str = "
    fn serialize<__S: $lib::Serializer>(&self, serializer: __S) -> $std::result::Result<__S::Ok, __S::Error> {
        $lib::Serialize::serialize(&(*self as i64), serializer)
    }";

/// The entries of `#[serde(..)]`.
struct Options(Vec<Attr>);

impl Options {
    fn of(attrs: &[Attr]) -> Options {
        Options(options(attrs, "serde"))
    }

    fn has(&self, name: &str) -> bool {
        find(&self.0, name).is_some()
    }

    fn path(&self, name: &str) -> Option<Name> {
        find(&self.0, name)?.string()
    }

    /// The function that takes the place of the trait's `method`.
    fn replacement(&self, method: &str) -> Option<String> {
        let own = self.path(&format!("{method}_with")).map(|function| function.to_string());
        own.or_else(|| Some(format!("{}::{method}", self.path("with")?)))
    }

    /// What makes a value that the input lacks.
    fn default(&self) -> Option<String> {
        let standard = || self.has("default").then(|| "$std::default::Default::default()".into());
        self.path("default").map(|function| format!("{function}()")).or_else(standard)
    }
}

/// With `remote`, the derive makes an inherent function over another type.
fn implement(input: &DeriveInput, of_trait: &str, method: impl Fn(&str, &str) -> String) -> Vec<Item> {
    vec![match Options::of(input.attrs).path("remote") {
        Some(remote) => input.implement(INHERENT, &format!("pub {}", method(remote.as_str(), "__remote"))),
        None => input.implement(of_trait, &method("Self", "self")),
    }]
}

fn serialize(input: &DeriveInput) -> Vec<Item> {
    let container = Options::of(input.attrs);
    let body = match container.path("into") {
        Some(proxy) => {
            let value = "$std::convert::Into::into($std::clone::Clone::clone(self))";
            format!("let proxy: {proxy} = {value}; $lib::Serialize::serialize(&proxy, __serializer)")
        }
        None => input.match_self(|case| serialize_case(input, case, &container)),
    };
    implement(input, "$lib::Serialize", |ty, receiver| {
        let output = "$std::result::Result<__S::Ok, __S::Error>";
        let body = match receiver {
            "self" => body.clone(),
            _ => format!("let __self: &Self = $any; {}", body.replacen("match self", "match __self", 1)),
        };
        format!("fn serialize<__S: $lib::Serializer>({receiver}: &{ty}, __serializer: __S) -> {output} {{ {body} }}")
    })
}

fn serialize_case(input: &DeriveInput, case: &VariantInfo, container: &Options) -> String {
    let variant = Options::of(if input.is_enum { case.attrs } else { &[] });
    if let Some(function) = variant.replacement("serialize") {
        return format!("{function}({} __serializer)", case.for_fields(|at, _| format!("__{at},")));
    }
    if variant.has("skip") || variant.has("skip_serializing") {
        return "$any".into();
    }
    let fields = case.for_fields(serialize_field);
    let is_flattened = case.fields.iter().any(|field| Options::of(&field.attrs).has("flatten"));
    let is_variant = input.is_enum && !["tag", "untagged"].iter().any(|it| container.has(it) || variant.has(it));
    let suffix = if is_variant { "_variant" } else { "_struct" };
    let names = if is_variant { "$any, $any, $any" } else { "$any" };
    let start = |method: &str, more: &str| format!("$lib::Serializer::serialize_{method}(__serializer, {more})");
    let sized = |method: &str| start(method, &format!("{names}, $any"));
    let compound = |start: String, of_trait: &str, step: &str| {
        format!("let mut __out = {start}?; $lib::ser::{of_trait}::{step}?; $lib::ser::{of_trait}::end(__out)")
    };
    let shape = match (case.shape, case.fields.len(), is_variant) {
        _ if container.has("transparent") => "$any".into(),
        _ if is_flattened => compound(start("map", "$any"), "SerializeMap", "serialize_entry(&mut __out, \"\", &())"),
        (Shape::Unit, ..) if !container.has("tag") => start(&format!("unit{suffix}"), names),
        (Shape::Tuple, 1, _) => start(&format!("newtype{suffix}"), &format!("{names}, &()")),
        (Shape::Tuple, ..) => {
            let of_trait = if is_variant { "SerializeTupleVariant" } else { "SerializeTupleStruct" };
            compound(sized(&format!("tuple{suffix}")), of_trait, "serialize_field(&mut __out, &())")
        }
        _ => {
            let (method, of_trait) =
                if is_variant { ("struct_variant", "SerializeStructVariant") } else { ("struct", "SerializeStruct") };
            compound(sized(method), of_trait, "serialize_field(&mut __out, \"\", &())")
        }
    };
    fields + &shape
}

fn serialize_field(at: usize, field: &Field) -> String {
    let options = Options::of(&field.attrs);
    if options.has("skip") || options.has("skip_serializing") {
        return String::new();
    }
    let function = options.replacement("serialize").unwrap_or_else(|| "$lib::Serialize::serialize".into());
    let value = options.path("getter").map_or(format!("__{at}"), |getter| format!("&{getter}(__remote)"));
    let call = format!("{{ let __inner: __S = $any; {function}({value}, __inner)?; }}");
    match options.path("skip_serializing_if") {
        Some(is_skipped) => format!("if !{is_skipped}(__{at}) {call}"),
        None => call,
    }
}

const NEXT_DESERIALIZER: &str = "{ let __inner: __D = $any; __inner }";

fn deserialize(input: &DeriveInput) -> Vec<Item> {
    let container = Options::of(input.attrs);
    let proxy = |ty| format!("<{ty} as $lib::Deserialize>::deserialize(__deserializer)?");
    let value = if let Some(ty) = container.path("from") {
        format!("<Self as $std::convert::From<{ty}>>::from({})", proxy(ty))
    } else if let Some(ty) = container.path("try_from") {
        let converted = format!("<Self as $std::convert::TryFrom<{ty}>>::try_from({})", proxy(ty));
        format!("{converted}.map_err(<__D::Error as $lib::de::Error>::custom)?")
    } else {
        let method = if input.is_enum { "enum" } else { "struct" };
        let read =
            format!("$lib::Deserializer::deserialize_{method}(__deserializer, $any, $any, $lib::de::IgnoredAny)?;");
        let default = container.default().map_or(String::new(), |value| format!("let _: Self = {value};"));
        let cases = input.cases.iter().filter_map(|case| deserialize_case(input, case));
        format!("{{ {read} {default} {} }}", DeriveInput::any_of(cases))
    };
    implement(input, "$lib::Deserialize", |ty, _| {
        let output = format!("$std::result::Result<{ty}, __D::Error>");
        let result = if ty == "Self" { "$std::result::Result::Ok(__value)" } else { "$any" };
        let body = format!("let __value: Self = {value}; {result}");
        format!("fn deserialize<__D: $lib::Deserializer>(__deserializer: __D) -> {output} {{ {body} }}")
    })
}

fn deserialize_case(input: &DeriveInput, case: &VariantInfo) -> Option<String> {
    let variant = Options::of(if input.is_enum { case.attrs } else { &[] });
    if variant.has("skip") || variant.has("skip_deserializing") {
        return None;
    }
    Some(match variant.replacement("deserialize") {
        Some(function) if case.fields.len() == 1 => case.with(|_, _| format!("{function}({NEXT_DESERIALIZER})?")),
        Some(function) => format!("{{ {function}({NEXT_DESERIALIZER})?; {} }}", case.with(|_, _| "$any".into())),
        None => case.with(|_, field| deserialize_field(field, Options::of(input.attrs).has("default"))),
    })
}

fn deserialize_field(field: &Field, container_has_default: bool) -> String {
    let options = Options::of(&field.attrs);
    if options.has("skip") || options.has("skip_deserializing") {
        let standard = if container_has_default { "$any" } else { "$std::default::Default::default()" };
        return options.default().unwrap_or_else(|| standard.into());
    }
    let own_impl = || format!("<{} as $lib::Deserialize>::deserialize", field.ty_tokens);
    let read = format!("{}({NEXT_DESERIALIZER})?", options.replacement("deserialize").unwrap_or_else(own_impl));
    options.default().map_or(read.clone(), |default| format!("if $any {{ {read} }} else {{ {default} }}"))
}
