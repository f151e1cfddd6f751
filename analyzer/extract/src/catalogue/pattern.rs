//! The patterns that the catalogue's files name functions and types with.

use super::key::{FunctionKey, Parent, TypeKey};
use sysm_calculus::Name;
use sysm_semantics::names::matches_wildcards;

/// Every text that the braces in `text` stand for: `{a, b}::c` is `a::c` and `b::c`.
pub fn alternatives(text: &str) -> Result<Vec<String>, String> {
    let Some(open) = text.find('{') else { return Ok(vec![text.to_owned()]) };
    let (mut depth, mut start, mut choices) = (0, open + 1, Vec::new());
    for (at, byte) in text.bytes().enumerate().skip(open) {
        match byte {
            b'{' => depth += 1,
            b'}' if depth > 1 => depth -= 1,
            b',' | b'}' if depth == 1 => {
                choices.extend(alternatives(text[start..at].trim())?);
                start = at + 1;
                if byte == b'}' {
                    let (before, after) = (&text[..open], alternatives(&text[start..])?);
                    let join = |choice| after.iter().map(move |after| format!("{before}{choice}{after}"));
                    return Ok(choices.iter().flat_map(join).collect());
                }
            }
            _ => {}
        }
    }
    Err(format!("a brace in `{text}` is not closed"))
}

/// One name, in which `*` is any run of characters.
#[derive(Clone, Copy, Debug)]
enum Word {
    Plain(Name),
    Any,
    Wild(&'static str),
}

impl Word {
    fn new(text: &str) -> Word {
        match text {
            "*" | "**" => Word::Any,
            _ if text.contains('*') => Word::Wild(Name::new(text).as_str()),
            _ => Word::Plain(Name::new(text)),
        }
    }

    fn matches(self, name: Name) -> bool {
        match self {
            Word::Plain(plain) => plain == name,
            Word::Any => true,
            Word::Wild(pattern) => matches_wildcards(pattern, name.as_str()),
        }
    }

    /// A plain name says the most, and then a longer pattern says more.
    fn precision(self) -> usize {
        match self {
            Word::Plain(_) => usize::MAX,
            Word::Any => 0,
            Word::Wild(pattern) => pattern.len() - pattern.matches('*').count(),
        }
    }
}

/// Modules that enclose an item, in this order. Any may be left out, so private ones need not be written.
#[derive(Clone, Debug, Default)]
struct Within(Vec<Word>);

impl Within {
    fn new(path: &str) -> Within {
        Within(path.split("::").filter(|module| !module.is_empty()).map(Word::new).collect())
    }

    fn matches(&self, modules: &[Name]) -> bool {
        let mut modules = modules.iter();
        self.0.iter().all(|word| modules.any(|&module| word.matches(module)))
    }
}

/// `module::Name` or `Name<Argument>`.
#[derive(Clone, Debug)]
pub struct TypePattern {
    within: Within,
    name: Word,
    argument: Option<Word>,
}

impl TypePattern {
    pub fn parse(text: &str) -> TypePattern {
        let generic = text.strip_suffix('>').and_then(|text| text.split_once('<'));
        let (path, argument) = generic.map_or((text, None), |(path, argument)| (path, Some(Word::new(argument))));
        let (within, name) = path.rsplit_once("::").unwrap_or(("", path));
        TypePattern { within: Within::new(within), name: Word::new(name), argument }
    }

    pub fn matches(&self, key: &TypeKey) -> bool {
        self.name.matches(key.name)
            && self.within.matches(&key.modules)
            && self.argument.is_none_or(|word| key.argument.is_some_and(|argument| word.matches(argument)))
    }

    pub fn precision(&self) -> (usize, usize) {
        (self.name.precision(), self.within.0.len() + usize::from(self.argument.is_some()))
    }
}

#[derive(Clone, Debug)]
pub struct FunctionPattern {
    form: PatternKind,
    name: Word,
}

#[derive(Clone, Debug)]
enum PatternKind {
    /// `module::**`: all that is defined below it, or for a type that is.
    Below(Within),
    /// `Type::**` or `Trait::**`: its methods, inherent or in any impl.
    Around(TypePattern),
    /// `module::name`
    Free(Within),
    /// `Type::name`, `Trait::name` or `<str>::name`
    Member(TypePattern),
    /// `<Type as Trait>::name`
    Impl(TypePattern, TypePattern),
}

/// Of two patterns that match, the one for which this is greater applies.
pub type Precision = (usize, (usize, usize), (usize, usize));

impl FunctionPattern {
    pub fn parse(text: &str) -> FunctionPattern {
        let (owner, name) = text.rsplit_once("::").unwrap_or(("", text));
        let is_type = |owner: &str| owner.rsplit("::").next().is_some_and(|last| last.contains(char::is_uppercase));
        let form = match owner.strip_prefix('<').and_then(|owner| owner.strip_suffix('>')) {
            Some(inner) => match inner.split_once(" as ") {
                Some((self_type, of_trait)) => {
                    PatternKind::Impl(TypePattern::parse(self_type), TypePattern::parse(of_trait))
                }
                None => PatternKind::Member(TypePattern::parse(inner)),
            },
            None if name == "**" && is_type(owner) => PatternKind::Around(TypePattern::parse(owner)),
            None if name == "**" => PatternKind::Below(Within::new(owner)),
            None if is_type(owner) => PatternKind::Member(TypePattern::parse(owner)),
            None => PatternKind::Free(Within::new(owner)),
        };
        FunctionPattern { form, name: Word::new(name) }
    }

    /// The only name that it matches, if there is just one.
    pub fn plain_name(&self) -> Option<Name> {
        if let Word::Plain(name) = self.name { Some(name) } else { None }
    }

    pub fn matches(&self, key: &FunctionKey) -> bool {
        let owner_matches = match (&self.form, &key.owner) {
            (PatternKind::Below(within), Parent::Type(owner) | Parent::Impl { self_type: owner, .. }) => {
                within.matches(&key.modules) || within.matches(&owner.modules)
            }
            (PatternKind::Below(within) | PatternKind::Free(within), Parent::Module) => within.matches(&key.modules),
            (PatternKind::Member(pattern) | PatternKind::Around(pattern), Parent::Type(owner)) => {
                pattern.matches(owner)
            }
            (PatternKind::Around(pattern), Parent::Impl { self_type, of_trait }) => {
                pattern.matches(self_type) || pattern.matches(of_trait)
            }
            (PatternKind::Impl(left, right), Parent::Impl { self_type, of_trait }) => {
                right.matches(of_trait) && left.matches(self_type)
            }
            _ => false,
        };
        owner_matches && self.name.matches(key.name)
    }

    pub fn precision(&self) -> Precision {
        let name = self.name.precision();
        match &self.form {
            PatternKind::Below(within) => (0, (0, 0), (0, within.0.len())),
            PatternKind::Around(owner) => (0, (0, 0), (1, owner.precision().0)),
            PatternKind::Free(within) => (name, (1, within.0.len()), (0, 0)),
            PatternKind::Member(owner) => (name, owner.precision(), (1, 0)),
            PatternKind::Impl(self_type, of_trait) => {
                let (trait_name, detail) = of_trait.precision();
                (name, self_type.precision(), (trait_name.saturating_add(2), detail))
            }
        }
    }
}
