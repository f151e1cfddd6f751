//! Prints an item's signature on one line, in stable Rust, without lifetimes.

use super::library::{Key, Library, is_unstable};
use super::select::is_left_out;
use rustdoc_types::*;
use std::collections::BTreeSet;

/// Bounds that only the compiler can judge, and that never decide which impl applies.
const IMPLIED_BOUNDS: [&str; 2] = ["Destruct", "Tuple"];

/// Bounds that stable Rust spells `?Sized`.
const UNSIZED_BOUNDS: [&str; 2] = ["MetaSized", "PointeeSized"];

/// Each method gives `None` for what mentions something that the table leaves out.
pub struct Printer<'a> {
    library: &'a Library<'a>,
    krate: usize,
    /// The items that are printed by their bare names.
    short: Option<&'a BTreeSet<Key>>,
    pub mentioned: Vec<Key>,
}

impl<'a> Printer<'a> {
    pub fn new(library: &'a Library<'a>, krate: usize, short: Option<&'a BTreeSet<Key>>) -> Printer<'a> {
        Printer { library, krate, short, mentioned: Vec::new() }
    }

    /// The item without its visibility.
    pub fn item(&mut self, item: &Item) -> Option<String> {
        let name = item.name.as_deref().unwrap_or_default();
        Some(match &item.inner {
            ItemEnum::Module(_) => format!("mod {name};"),
            ItemEnum::Function(function) => self.function(name, function)?,
            ItemEnum::Struct(definition) => self.structure(name, definition)?,
            ItemEnum::Union(Union { generics, .. }) => {
                let (params, clause) = self.generics(generics)?;
                format!("struct {name}{params}{clause} {{}}")
            }
            ItemEnum::Enum(definition) => {
                let (params, clause) = self.generics(&definition.generics)?;
                let variants = self.list(&definition.variants, ", ", |it, &id| it.item(it.member(id)?))?;
                format!("enum {name}{params}{clause} {{ {variants} }}")
            }
            ItemEnum::Variant(variant) => match &variant.kind {
                VariantKind::Plain => name.to_owned(),
                VariantKind::Tuple(fields) => {
                    format!("{name}({})", self.list(fields, ", ", |it, id| it.field((*id)?))?)
                }
                VariantKind::Struct { fields, .. } => format!("{name} {{ {} }}", self.named_fields(fields, "")?),
            },
            ItemEnum::Trait(definition) => {
                let (params, clause) = self.generics(&definition.generics)?;
                let bounds = self.bounds(&definition.bounds)?;
                let supertraits: Vec<&str> = bounds.split(" + ").filter(|&bound| bound != "?Sized").collect();
                let supertraits = prefixed(": ", supertraits.join(" + "));
                // An unstable method yields to a library's of the same name, as `intersperse` does to itertools'.
                let members = self.members(&definition.items, |member| match has_body(member) {
                    true => (!is_unstable(member) || is_unstable(item)).then_some("#[provided] "),
                    false => Some(""),
                });
                let auto = if definition.is_auto { "auto " } else { "" };
                format!("{auto}trait {name}{params}{supertraits}{clause} {{{members}}}")
            }
            ItemEnum::Impl(definition) => self.implementation(definition)?,
            ItemEnum::TypeAlias(TypeAlias { type_, generics }) => {
                format!("type {name}{} = {};", self.generics(generics)?.0, self.ty(type_)?)
            }
            ItemEnum::AssocType { generics, bounds, type_ } => {
                let value = type_.as_ref().map_or(Some(String::new()), |ty| self.ty(ty))?;
                let bounds = if type_.is_some() { String::new() } else { prefixed(": ", self.bounds(bounds)?) };
                format!("type {name}{}{bounds}{};", self.generics(generics)?.0, prefixed(" = ", value))
            }
            ItemEnum::Constant { type_, .. } | ItemEnum::AssocConst { type_, .. } if name != "_" => {
                format!("const {name}: {};", self.ty(type_)?)
            }
            ItemEnum::Static(definition) => format!("static {name}: {};", self.ty(&definition.type_)?),
            _ => return None,
        })
    }

    /// `Trait for Type`, or the type alone.
    pub fn impl_subject(&mut self, definition: &Impl) -> Option<String> {
        let ty = self.ty(&definition.for_)?;
        let Some(of_trait) = &definition.trait_ else { return Some(ty) };
        // `Fn(A)` may not be written in an impl's header.
        let of_trait = match of_trait.args.as_deref() {
            Some(GenericArgs::Parenthesized { inputs, .. }) => {
                format!("{}<{}>", self.path(&Path { args: None, ..of_trait.clone() })?, self.tuple(inputs)?)
            }
            _ => self.path(of_trait)?,
        };
        Some(format!("{}{of_trait} for {ty}", if definition.is_negative { "!" } else { "" }))
    }

    fn implementation(&mut self, definition: &Impl) -> Option<String> {
        let (params, clause) = self.generics(&definition.generics)?;
        let members = match &definition.trait_ {
            None => {
                // `thread_local!` expands to a call of the unstable `LocalKey::new`.
                let is_key = matches!(&definition.for_, Type::ResolvedPath(path) if path.path == "LocalKey");
                let is_usable = |it: &Item| !is_unstable(it) || is_key && it.name.as_deref() == Some("new");
                let prefix = |it: &Item| (it.visibility == Visibility::Public && is_usable(it)).then_some("pub ");
                Some(self.members(&definition.items, prefix)).filter(|members| !members.is_empty())?
            }
            Some(path) => {
                let of_trait = self.library.resolve(self.krate, path.id)?;
                let ItemEnum::Trait(declared) = &self.library.item(of_trait).inner else { return None };
                let declared = declared.items.iter().map(|&id| self.library.item(Key { id, ..of_trait }));
                let hidden: Vec<_> = declared.filter(|it| has_body(it) && is_unstable(it)).map(|it| &it.name).collect();
                self.members(&definition.items, |member| (!hidden.contains(&&member.name)).then_some(""))
            }
        };
        Some(format!("impl{params} {}{clause} {{{members}}}", self.impl_subject(definition)?))
    }

    fn member(&self, id: Id) -> Option<&'a Item> {
        self.library.crates[self.krate].index.get(&id)
    }

    /// `prefix` gives what goes before a member, or leaves it out.
    fn members(&mut self, ids: &[Id], prefix: impl Fn(&Item) -> Option<&'static str>) -> String {
        let members: Vec<&Item> = ids.iter().filter_map(|&id| self.member(id)).collect();
        members.into_iter().filter_map(|member| Some(format!("{}{}", prefix(member)?, self.item(member)?))).collect()
    }

    /// Only public fields are shown.
    fn structure(&mut self, name: &str, definition: &Struct) -> Option<String> {
        let (params, clause) = self.generics(&definition.generics)?;
        let is_public = |id: &Id| self.member(*id).is_some_and(|field| field.visibility == Visibility::Public);
        Some(match &definition.kind {
            StructKind::Unit => format!("struct {name}{params}{clause};"),
            StructKind::Tuple(fields) if fields.iter().all(|id| id.as_ref().is_some_and(is_public)) => {
                let fields = self.list(fields, ", ", |it, id| Some(format!("pub {}", it.field((*id)?)?)))?;
                format!("struct {name}{params}({fields}){clause};")
            }
            StructKind::Tuple(_) => format!("struct {name}{params}{clause} {{}}"),
            StructKind::Plain { fields, .. } => {
                let fields: Vec<Id> = fields.iter().copied().filter(is_public).collect();
                format!("struct {name}{params}{clause} {{{}}}", self.named_fields(&fields, "pub ")?)
            }
        })
    }

    fn named_fields(&mut self, fields: &[Id], visibility: &str) -> Option<String> {
        self.list(fields, ", ", |it, &id| {
            Some(format!("{visibility}{}: {}", it.member(id)?.name.as_ref()?, it.field(id)?))
        })
    }

    fn field(&mut self, id: Id) -> Option<String> {
        let ItemEnum::StructField(ty) = &self.member(id)?.inner else { return None };
        self.ty(ty)
    }

    fn function(&mut self, name: &str, function: &Function) -> Option<String> {
        let (params, clause) = self.generics(&function.generics)?;
        let inputs = self.list(&function.sig.inputs, ", ", |it, (name, ty)| {
            let ty = it.ty(ty)?;
            Some(match (name.as_str(), ty.as_str()) {
                ("self", "Self" | "&Self" | "&mut Self") => ty.to_lowercase(),
                _ => format!("{}: {ty}", plain(name)),
            })
        })?;
        let qualifier = if function.header.is_unsafe { "unsafe " } else { "" };
        Some(format!("{qualifier}fn {name}{params}({inputs}){}{clause};", self.output(function.sig.output.as_ref())?))
    }

    fn output(&mut self, output: Option<&Type>) -> Option<String> {
        output.map_or(Some(String::new()), |ty| Some(format!(" -> {}", self.ty(ty)?)))
    }

    /// The parameters with their brackets, and the `where` clause.
    fn generics(&mut self, generics: &Generics) -> Option<(String, String)> {
        let params = self.list(&generics.params, ", ", |it, GenericParamDef { name, kind }| match kind {
            GenericParamDefKind::Type { bounds, default, is_synthetic: false } => {
                let default = default.as_ref().map_or(Some(String::new()), |ty| it.ty(ty))?;
                Some(format!("{name}{}{}", prefixed(": ", it.bounds(bounds)?), prefixed(" = ", default)))
            }
            GenericParamDefKind::Const { type_, .. } => Some(format!("const {name}: {}", it.ty(type_)?)),
            _ => Some(String::new()),
        })?;
        let predicates = self.list(&generics.where_predicates, ", ", |it, predicate| {
            let WherePredicate::BoundPredicate { type_, bounds, .. } = predicate else { return Some(String::new()) };
            Some(prefixed(&format!("{}: ", it.ty(type_)?), it.bounds(bounds)?))
        })?;
        Some((bracketed(params), prefixed(" where ", predicates)))
    }

    fn bounds(&mut self, bounds: &[GenericBound]) -> Option<String> {
        self.list(bounds, " + ", |it, bound| {
            let GenericBound::TraitBound { trait_, modifier, .. } = bound else { return Some(String::new()) };
            match it.library.name(it.library.resolve(it.krate, trait_.id)?) {
                name if IMPLIED_BOUNDS.contains(&name) => Some(String::new()),
                name if UNSIZED_BOUNDS.contains(&name) || *modifier == TraitBoundModifier::Maybe => {
                    Some("?Sized".into())
                }
                _ => it.path(trait_),
            }
        })
    }

    fn ty(&mut self, ty: &Type) -> Option<String> {
        Some(match ty {
            Type::ResolvedPath(path) => self.path(path)?,
            Type::Primitive(name) if name == "f16" || name == "f128" => return None,
            Type::Primitive(name) if name == "never" => "!".to_owned(),
            Type::Generic(name) | Type::Primitive(name) => name.clone(),
            Type::DynTrait(object) => {
                format!("dyn {}", self.list(&object.traits, " + ", |it, of| it.path(&of.trait_))?)
            }
            Type::ImplTrait(bounds) => format!("impl {}", self.bounds(bounds)?),
            Type::FunctionPointer(pointer) => {
                let inputs = self.list(&pointer.sig.inputs, ", ", |it, (_, ty)| it.ty(ty))?;
                format!("fn({inputs}){}", self.output(pointer.sig.output.as_ref())?)
            }
            Type::Tuple(fields) => self.tuple(fields)?,
            Type::Slice(element) => format!("[{}]", self.ty(element)?),
            Type::Array { type_, len } => format!("[{}; {}]", self.ty(type_)?, plain(len)),
            Type::Pat { .. } | Type::Infer => return None,
            Type::RawPointer { is_mutable, type_ } => {
                self.pointer(if *is_mutable { "*mut " } else { "*const " }, type_)?
            }
            Type::BorrowedRef { is_mutable, type_, .. } => {
                self.pointer(if *is_mutable { "&mut " } else { "&" }, type_)?
            }
            Type::QualifiedPath { name, args, self_type, trait_ } => {
                let (base, args) = (self.ty(self_type)?, self.args(args.as_deref())?);
                // rustdoc gives `T::Item` a trait with an empty path and without its arguments.
                match trait_.as_ref().filter(|path| !path.path.is_empty()) {
                    Some(of_trait) => format!("<{base} as {}>::{name}{args}", self.path(of_trait)?),
                    None => format!("{base}::{name}{args}"),
                }
            }
        })
    }

    fn tuple(&mut self, fields: &[Type]) -> Option<String> {
        Some(format!("({}{})", self.list(fields, ", ", Self::ty)?, if fields.len() == 1 { "," } else { "" }))
    }

    fn pointer(&mut self, sigil: &str, target: &Type) -> Option<String> {
        let text = self.ty(target)?;
        let is_sum = matches!(target, Type::DynTrait(_) | Type::ImplTrait(_)) && text.contains(" + ");
        Some(if is_sum { format!("{sigil}({text})") } else { format!("{sigil}{text}") })
    }

    fn path(&mut self, path: &Path) -> Option<String> {
        let key = self.library.resolve(self.krate, path.id).filter(|&key| !is_left_out(self.library, key))?;
        self.mentioned.push(key);
        let args = self.args(path.args.as_deref())?;
        Some(match self.short {
            Some(short) if short.contains(&key) => format!("{}{args}", self.library.name(key)),
            _ => format!("::{}{args}", self.library.path(key)),
        })
    }

    fn args(&mut self, args: Option<&GenericArgs>) -> Option<String> {
        match args {
            None | Some(GenericArgs::ReturnTypeNotation) => Some(String::new()),
            Some(GenericArgs::Parenthesized { inputs, output }) => {
                Some(format!("({}){}", self.list(inputs, ", ", Self::ty)?, self.output(output.as_ref())?))
            }
            Some(GenericArgs::AngleBracketed { args, constraints }) => {
                let args = self.list(args, ", ", |it, arg| match arg {
                    GenericArg::Lifetime(_) => Some(String::new()),
                    GenericArg::Type(ty) => it.ty(ty),
                    GenericArg::Const(constant) => Some(plain(&constant.expr).to_owned()),
                    GenericArg::Infer => Some("_".to_owned()),
                })?;
                let constraints =
                    self.list(constraints, ", ", |it, AssocItemConstraint { name, binding, .. }| match binding {
                        AssocItemConstraintKind::Equality(Term::Type(ty)) => Some(format!("{name} = {}", it.ty(ty)?)),
                        AssocItemConstraintKind::Equality(Term::Constant(_)) => Some(String::new()),
                        AssocItemConstraintKind::Constraint(bounds) => {
                            Some(prefixed(&format!("{name}: "), it.bounds(bounds)?))
                        }
                    })?;
                Some(bracketed(self.list(&[args, constraints], ", ", |_, part| Some(part.clone()))?))
            }
        }
    }

    /// Joins the parts that are not empty.
    fn list<T>(
        &mut self,
        parts: &[T],
        between: &str,
        print: impl Fn(&mut Self, &T) -> Option<String>,
    ) -> Option<String> {
        let mut printed: Vec<String> = parts.iter().map(|part| print(self, part)).collect::<Option<_>>()?;
        printed.retain(|part| !part.is_empty());
        Some(printed.join(between))
    }
}

fn has_body(item: &Item) -> bool {
    matches!(&item.inner, ItemEnum::Function(function) if function.has_body)
}

fn prefixed(prefix: &str, text: String) -> String {
    if text.is_empty() { text } else { format!("{prefix}{text}") }
}

fn bracketed(text: String) -> String {
    if text.is_empty() { text } else { format!("<{text}>") }
}

/// A name or a number as it is; for any other pattern or expression, `_`.
fn plain(text: &str) -> &str {
    let is_word = !text.is_empty() && text.chars().all(|char| char.is_ascii_alphanumeric() || char == '_');
    if is_word { text } else { "_" }
}
