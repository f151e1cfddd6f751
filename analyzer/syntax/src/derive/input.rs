//! The type that a derive is on, and helpers that write impls for it.
//!
//! ```ignore
//! #[derive(Clone)]
//! enum Entry<T> { File(T), Gone } // one `DeriveInput`, with a `VariantInfo` for each variant
//! ```

use crate::{ast::*, parse, tokens::*};
use sysm_calculus::Name;

pub(crate) struct DeriveInput<'a> {
    pub ident: Ident,
    pub attrs: &'a [Attr],
    /// A struct is one case, an enum one for each variant, and a union none.
    pub cases: Vec<VariantInfo<'a>>,
    pub is_enum: bool,
    generics: &'a Generics,
    at: Loc,
    mark: Mark,
    dialect: &'a Dialect,
}

pub(crate) struct VariantInfo<'a> {
    /// `Self` or `Self::Variant`.
    path: String,
    pub name: Name,
    pub attrs: &'a [Attr],
    pub shape: Shape,
    pub fields: &'a [Field],
}

/// A name as source text, whatever the edition.
pub(crate) fn escaped(name: Name) -> String {
    if token::is_keyword(name.as_str()) { format!("r#{name}") } else { name.to_string() }
}

impl VariantInfo<'_> {
    /// `Self::Variant { a: .., b: .. }` as a pattern or a value, given the text for each field and its position.
    pub fn with(&self, mut text: impl FnMut(usize, &Field) -> String) -> String {
        let fields = self.fields.iter().enumerate();
        let fields: String = fields.map(|(at, it)| format!("{}: {}, ", escaped(it.ident.name), text(at, it))).collect();
        format!("{} {{ {fields}}}", self.path)
    }

    /// The pattern that binds the fields as `prefix0`, `prefix1` and so on.
    pub fn pattern(&self, prefix: &str) -> String {
        self.with(|at, _| format!("{prefix}{at}"))
    }

    pub fn for_fields(&self, mut text: impl FnMut(usize, &Field) -> String) -> String {
        self.fields.iter().enumerate().map(|(at, field)| text(at, field)).collect()
    }
}

/// The entries of every `#[helper(..)]` among `attrs`.
pub(crate) fn options(attrs: &[Attr], helper: &str) -> Vec<Attr> {
    attrs.iter().filter(|attr| attr.path.is(helper)).flat_map(Attr::list).collect()
}

pub(crate) fn find<'a>(attrs: &'a [Attr], name: &str) -> Option<&'a Attr> {
    attrs.iter().find(|attr| attr.path.is(name))
}

/// The text after `name =` among `options`.
pub(crate) fn value_of(options: &[Attr], name: &str) -> Option<String> {
    if let AttrArgs::Value(tokens) = &find(options, name)?.args { Some(tokens.to_string()) } else { None }
}

impl<'a> DeriveInput<'a> {
    pub fn new(item: &'a Item, at: Loc, krate: CrateKey, dialect: &'a Dialect) -> Result<DeriveInput<'a>, SyntaxError> {
        let misplaced = || SyntaxError::new("only a struct, enum or union can have a derive", at);
        let ident = item.ident.ok_or_else(misplaced)?;
        let case =
            |path, name, attrs, it: &'a Fields| VariantInfo { path, name, attrs, shape: it.shape, fields: &it.list };
        let (generics, cases) = match &item.kind {
            ItemKind::Struct(parts) => {
                let parts = parts.get().map_err(Clone::clone)?;
                (&parts.generics, vec![case("Self".into(), ident.name, &item.attrs, &parts.fields)])
            }
            ItemKind::Union(parts) => (&parts.get().map_err(Clone::clone)?.generics, Vec::new()),
            ItemKind::Enum(parts) => {
                let parts = parts.get().map_err(Clone::clone)?;
                let variants = parts.variants.iter();
                let path = |it: &Variant| format!("Self::{}", escaped(it.ident.name));
                (&parts.generics, variants.map(|it| case(path(it), it.ident.name, &it.attrs, &it.fields)).collect())
            }
            _ => return Err(misplaced()),
        };
        // Models repeat the fields' types, so derives within those would multiply at each level.
        let mut types = cases.iter().flat_map(|case| case.fields).flat_map(|field| field.ty_tokens.iter());
        if let Some(attribute) = types.find(|token| token.is_punct(b'#')) {
            return Err(SyntaxError::new("a derive cannot be modelled over an attribute in a type", attribute.loc()));
        }
        let (is_enum, mark) = (matches!(item.kind, ItemKind::Enum(_)), Mark::generated(krate, at.site));
        Ok(DeriveInput { ident, attrs: &item.attrs, cases, is_enum, generics, at, mark, dialect })
    }

    /// `match self {..}`, with the fields bound by reference as `__0`, `__1` and so on.
    pub fn match_self(&self, mut arm: impl FnMut(&VariantInfo) -> String) -> String {
        if self.cases.is_empty() {
            return "$any".into();
        }
        let arms: String =
            self.cases.iter().map(|case| format!("{} => {{ {} }}", case.pattern("__"), arm(case))).collect();
        format!("match self {{ {arms} }}")
    }

    /// An expression that is any one of `choices`.
    pub fn any_of(choices: impl IntoIterator<Item = String>) -> String {
        let arms: Vec<String> = choices.into_iter().collect();
        let Some((last, others)) = arms.split_last() else { return "$any".into() };
        let others: String = others.iter().map(|choice| format!("_ if $any => {choice},")).collect();
        format!("match () {{ {others} _ => {last} }}")
    }

    /// `impl Trait for Type { members }`, or an inherent impl if `of_trait` is empty.
    pub fn implement(&self, of_trait: &str, members: &str) -> Item {
        self.implement_with(of_trait, members, |_| {})
    }

    /// As `implement`, and each type parameter must have the trait too.
    pub fn implement_bounded(&self, of_trait: &str, members: &str) -> Item {
        self.implement_with(of_trait, members, |header| {
            let types = header.generics.params.iter().filter(|it| matches!(it.kind, GenericParamKind::Type { .. }));
            let bounds: Vec<Bound> =
                header.of_trait.iter().map(|it| Bound { path: it.clone(), is_maybe: false }).collect();
            let predicates = types.map(|param| Predicate { ty: param.ident.into(), bounds: bounds.clone() });
            header.generics.predicates.extend(predicates.collect::<Vec<_>>());
        })
    }

    /// The generic parameters as arguments, between commas.
    pub fn parameters(&self) -> String {
        self.generics.params.iter().map(|param| escaped(param.ident.name) + ",").collect()
    }

    /// A type of the same shape and generics, given the text of each field's type.
    pub fn sibling_type(&self, name: &str, ty: impl Fn(&Field) -> String) -> Vec<Item> {
        let vis = if self.is_enum { "" } else { "pub" };
        let fields = |case: &VariantInfo| match case.shape {
            Shape::Named => {
                format!("{{ {} }}", case.for_fields(|_, it| format!("{vis} {}: {},", escaped(it.ident.name), ty(it))))
            }
            Shape::Tuple => format!("({})", case.for_fields(|_, it| format!("{vis} {},", ty(it)))),
            Shape::Unit => String::new(),
        };
        let text = match self.is_enum {
            true => format!(
                "enum {name} {{ {} }}",
                self.cases.iter().map(|it| escaped(it.name) + &fields(it) + ",").collect::<String>()
            ),
            false => format!("struct {name} {};", self.cases.iter().map(fields).collect::<String>()),
        };
        let mut items = parse::module(&self.tokens(&format!("pub(crate) {text}")), self.dialect).items;
        let generics = || self.generics.clone();
        for item in &mut items {
            match &mut item.kind {
                ItemKind::Struct(parts) => *parts = parts.map(|it| Struct { generics: generics(), ..it }),
                ItemKind::Enum(parts) => *parts = parts.map(|it| Enum { generics: generics(), ..it }),
                _ => {}
            }
        }
        items
    }

    /// Whole impls, in which `$type` is the type. They have no model if the type is generic.
    pub fn implement_freely(&self, text: &str) -> Vec<Item> {
        if !self.generics.params.is_empty() {
            return self.unmodelled();
        }
        let tokens = self.tokens(&text.replace("$type", &escaped(self.ident.name)));
        parse::module(&tokens, self.dialect).items.into_iter().map(|it| Item { attrs: self.marker(), ..it }).collect()
    }

    /// `impl From<from> for to`, whose `body` calls its parameter `value`.
    pub fn convert(&self, from: &str, to: &str, body: &str) -> Vec<Item> {
        self.implement_freely(&format!(
            "impl $std::convert::From<{from}> for {to} {{ fn from(value: {from}) -> Self {{ {body} }} }}"
        ))
    }

    /// What a model gives for a use that it does not cover.
    pub fn unmodelled(&self) -> Vec<Item> {
        vec![Item::broken(SyntaxError::new("this use of the derive has no model", self.at))]
    }

    /// The integer type of `#[repr(..)]`.
    pub fn repr(&self) -> Option<&'static str> {
        let names = options(self.attrs, "repr").into_iter().filter_map(|it| it.path.last_name());
        names.map(Name::as_str).find(|name| name.starts_with(['u', 'i']))
    }

    fn marker(&self) -> Vec<Attr> {
        let loc = Loc { site: self.at.site, ..Loc::NOWHERE };
        let marker = Ident { name: Name::new("automatically_derived"), mark: self.mark, loc };
        vec![Attr { path: marker.into(), args: AttrArgs::None, loc }]
    }

    fn implement_with(&self, of_trait: &str, members: &str, adjust: impl FnOnce(&mut ImplHeader)) -> Item {
        let of_trait = match (!of_trait.is_empty()).then(|| parse::ty(&self.tokens(of_trait), self.dialect)) {
            None => None,
            Some(Ok(Type { kind: TypeKind::Path(path), .. })) => Some(path.path),
            Some(_) => return Item::broken(SyntaxError::new("the options of this derive cannot be read", self.at)),
        };
        let args = self.generics.params.iter().map(|param| GenericArg::Type(param.ident.into())).collect();
        let path = Path { segments: vec![Segment { ident: self.ident, args }], ..self.ident.into() };
        let self_ty = Type { kind: TypeKind::Path(path.into()), loc: self.ident.loc };
        let mut header = ImplHeader { generics: self.generics.clone(), of_trait, is_negative: false, self_ty };
        adjust(&mut header);
        let body = Lazy::new(self.tokens(members), self.dialect, |tokens, dialect| Ok(parse::module(tokens, dialect)));
        let header = Lazy::ready(header, self.tokens(""), self.dialect);
        let (attrs, loc) = (self.marker(), Loc { site: self.at.site, ..Loc::NOWHERE });
        let kind = ItemKind::Impl(Impl { is_unsafe: false, header, body });
        Item { attrs, vis: Visibility::Private, ident: None, kind, loc }
    }

    /// Generated text as tokens. `$lib` is the derive's library.
    fn tokens(&self, text: &str) -> Tokens {
        Tokens::new(self.mark.quote(text), self.at, 0)
    }
}
