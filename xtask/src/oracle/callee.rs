//! Function paths, cut down to what rustc and the analysis write alike: the last name and what owns it.

use std::fmt;

#[derive(Debug, PartialEq, Eq)]
pub struct Callee {
    pub name: String,
    /// The module, type or trait before the name; for `<Type as Trait>`, both. Empty if the path is one name.
    owners: Vec<String>,
    /// The bare name of the type in `<Type as Trait>`, with a `&` for each reference to it.
    pub self_type: Option<String>,
}

impl Callee {
    pub fn parse(path: &str) -> Callee {
        let segments = split_top_level(path, "::");
        let is_turbofish = |index: usize, segment: &str| {
            let follows_type = index > 0 && segments[index - 1].starts_with(char::is_uppercase);
            let is_impl = segment.starts_with("<impl ") && index + 1 < segments.len() && !follows_type;
            index > 0 && segment.starts_with('<') && !is_impl
        };
        let mut named =
            segments.iter().enumerate().filter(|(index, it)| !is_turbofish(*index, it)).map(|(_, it)| *it).rev();
        let name = named.next().unwrap_or_default().to_owned();
        let Some(owner) = named.next() else { return Callee { name, owners: Vec::new(), self_type: None } };
        let inner = owner.strip_prefix('<').and_then(|it| it.strip_suffix('>')).unwrap_or(owner);
        let sides = split_top_level(inner.strip_prefix("impl ").unwrap_or(inner), " as ");
        let self_type = (sides.len() == 2).then(|| type_name(sides[0]));
        let owners = sides.iter().flat_map(|side| split_top_level(side, " for "));
        Callee { name, owners: owners.map(|it| type_name(it).replace('&', "")).collect(), self_type }
    }

    pub fn may_be(&self, other: &Callee) -> bool {
        self.name == other.name && (self.owners.is_empty() || self.owners.iter().any(|it| other.owners.contains(it)))
    }
}

impl fmt::Display for Callee {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}::{}", self.owners.join("/"), self.name)
    }
}

/// `&'a mut a::B<C>` gives `&B`.
pub fn type_name(text: &str) -> String {
    let text = text.trim();
    if let Some(rest) = text.strip_prefix('&') {
        let rest = if rest.starts_with('\'') { rest.split_once(' ').map_or(rest, |(_, rest)| rest) } else { rest };
        return format!("&{}", type_name(rest));
    }
    match ["mut ", "dyn ", "(dyn ", "*const ", "*mut "].iter().find_map(|prefix| text.strip_prefix(prefix)) {
        Some(rest) => type_name(rest),
        None if text.starts_with('[') => "slice".to_owned(),
        None if text.starts_with('(') => "tuple".to_owned(),
        None => {
            let last = split_top_level(split_top_level(text, " ")[0], "::").pop().unwrap_or(text);
            last.split('<').next().unwrap_or(last).to_owned()
        }
    }
}

/// Splits where the separator stands outside all brackets.
pub fn split_top_level<'a>(text: &'a str, separator: &str) -> Vec<&'a str> {
    let (mut parts, mut start, mut depth) = (Vec::new(), 0, 0);
    for (at, character) in text.char_indices() {
        if depth == 0 && at >= start && text[at..].starts_with(separator) {
            parts.push(&text[start..at]);
            start = at + separator.len();
        }
        match character {
            '<' | '(' | '[' | '{' => depth += 1,
            '>' if text[..at].ends_with('-') => {}
            '>' | ')' | ']' | '}' => depth -= 1,
            _ => {}
        }
    }
    parts.push(&text[start..]);
    parts
}

#[cfg(test)]
mod tests {
    use super::Callee;

    #[test]
    fn keeps_the_name_and_its_owners() {
        for (path, expected) in [
            ("std::fs::read::<&str>", "fs::read"),
            ("std::vec::Vec::<u8>::push", "Vec::push"),
            ("core::slice::<impl [u8]>::len", "slice::len"),
            ("std::option::Option::<impl Fn() -> u8>::map::<u8, impl Fn()>", "Option::map"),
            ("<&'a mut a::B<C> as d::E<F>>::g", "B/E::g"),
            ("a::<impl b::C for d::E>::f", "C/E::f"),
            ("<(dyn a::B + 'static)>::c", "B::c"),
        ] {
            assert_eq!(Callee::parse(path).to_string(), expected);
        }
    }

    #[test]
    fn tells_a_reference_from_its_target() {
        assert_eq!(Callee::parse("<&a::B as Clone>::clone").self_type.as_deref(), Some("&B"));
    }
}
