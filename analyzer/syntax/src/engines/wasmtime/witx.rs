//! wiggle's `from_witx!`: the types that its witx files declare.
//!
//! ```ignore
//! wiggle::from_witx!({ witx: ["api.witx"] });
//! fn close(fd: types::Fd) -> types::Errno {}
//! ```

use super::codegen::{DERIVE, flags, snake};
use super::{MAX_FILES, UNMODELLED};
use crate::expand::{Expanded, Expansion, eager};
use crate::tokens::*;
use heck::ToUpperCamelCase;
use indexmap::IndexSet;
use std::path::PathBuf;

/// Stands for what is not modelled, so that a name which is missing is known to be generated.
const REST: &str = "wiggle::from_witx! { @ }";

/// How deeply lists may nest.
const MAX_DEPTH: usize = 32;

/// A word, or a list with its first word apart.
#[derive(Debug, Default)]
struct SExpr {
    head: String,
    rest: Vec<SExpr>,
}

impl SExpr {
    fn name(&self) -> &str {
        self.head.trim_start_matches('$')
    }

    /// The parts that are no annotation.
    fn parts(&self) -> impl Iterator<Item = &SExpr> {
        self.rest.iter().filter(|part| part.annotation().is_none())
    }

    /// The type in `(@witx tag u8)` or `(@witx repr u8)`.
    fn annotation(&self) -> Option<&SExpr> {
        match &self.rest[..] {
            [kind, ty] if self.head == "@witx" && matches!(kind.name(), "tag" | "repr") => Some(ty),
            _ => None,
        }
    }
}

pub(super) fn expand(mut args: Cursor, expansion: &Expansion) -> Expanded {
    let entries = args.eat_group(Delimiter::Brace).ok_or_else(|| expansion.error(UNMODELLED))?;
    let root = expansion.host.env("CARGO_MANIFEST_DIR").unwrap_or_default();
    let (mut files, mut forms, mut types) = (IndexSet::new(), Vec::new(), String::new());
    for (key, value) in super::options(entries) {
        match key {
            "witx" => {
                for path in value.inside().split_commas() {
                    let path = eager::text(path, expansion)?.known.replace("$CARGO_MANIFEST_DIR", &root);
                    files.insert(PathBuf::from(&root).join(path));
                }
            }
            "witx_literal" => forms.extend(parse(&eager::text(value, expansion)?.known)),
            "errors" => types.extend(value.inside().split_commas().filter_map(trappable)),
            _ => {}
        }
    }
    let mut next = 0;
    while let Some(path) = files.get_index(next).filter(|_| next < MAX_FILES).cloned() {
        next += 1;
        let Some(file) = expansion.host.sources().file(expansion.include(&path)?) else { continue };
        expansion.charge(file.text().len() / 8)?;
        let read = parse(file.text());
        let used = read.iter().filter(|form| form.head == "use").flat_map(|form| form.rest.first());
        files.extend(used.map(|name| path.with_file_name(name.head.trim_matches('"'))));
        forms.extend(read);
    }
    types.extend(forms.iter().filter_map(|form| declaration(form, &forms)));
    Ok(expansion.mark().quote(&format!("{REST} pub mod types {{ {REST} {types} }}")))
}

fn parse(text: &str) -> Vec<SExpr> {
    let lines = text.lines().map(|line| line.split(";;").next().unwrap_or_default());
    let spaced: String = lines.map(|line| line.replace('(', " ( ").replace(')', " ) ") + " ").collect();
    let mut open = vec![SExpr { head: "file".to_owned(), rest: Vec::new() }];
    for word in spaced.split_whitespace() {
        let finished = match word {
            "(" if open.len() > MAX_DEPTH => break,
            "(" => {
                open.push(SExpr::default());
                continue;
            }
            ")" if open.len() > 1 => open.pop(),
            _ => Some(SExpr { head: word.to_owned(), rest: Vec::new() }),
        };
        match (open.last_mut(), finished) {
            (Some(list), Some(form)) if list.head.is_empty() => list.head = form.head,
            (Some(list), Some(form)) => list.rest.push(form),
            _ => {}
        }
    }
    open.swap_remove(0).rest
}

/// The error type that `errno => trappable Error` asks for.
fn trappable(mut entry: Cursor) -> Option<String> {
    let code = entry.take_until("=>").word().to_upper_camel_case();
    let name = (entry.eat("=>") && entry.eat_word("trappable")).then(|| entry.word())?;
    Some(format!(
        "#[derive(Debug)] pub struct {name};
         impl {name} {{
             pub fn trap(cause: impl Sized) -> Self {{ $any }}
             pub fn context(self, text: impl Sized) -> Self {{ $any }}
             pub fn downcast(self) -> Result<{code}, wiggle::anyhow::Error> {{ $any }}
             pub fn downcast_ref(&self) -> Option<&{code}> {{ $any }}
         }}
         impl From<{code}> for {name} {{ fn from(code: {code}) -> Self {{ $any }} }}
         impl $std::error::Error for {name} {{}}
         impl $std::fmt::Display for {name} {{ fn fmt(&self, out: &mut $std::fmt::Formatter) -> $std::fmt::Result {{ $any }} }}"
    ))
}

fn declaration(form: &SExpr, all: &[SExpr]) -> Option<String> {
    let ([name, body], "typename") = (&form.rest[..], form.name()) else { return None };
    let name = name.name().to_upper_camel_case();
    let tag = body.rest.iter().find_map(SExpr::annotation);
    let bits = tag.map_or("u32".to_owned(), ty);
    let case = |name: &str, holds: Option<&SExpr>| {
        let name = if name == "2big" { "TooBig".to_owned() } else { name.to_upper_camel_case() };
        name + &holds.map_or(",".to_owned(), |holds| format!("({}),", ty(holds)))
    };
    let choice = |cases: String| format!("{DERIVE} pub enum {name} {{ {cases} }}");
    let from =
        |from: &str, to: &str| format!("impl From<{from}> for {to} {{ fn from(value: {from}) -> Self {{ $any }} }}");
    let numbered = from(&name, &bits)
        + &format!(
            "impl TryFrom<{bits}> for {name} {{ type Error = wiggle::GuestError; fn try_from(value: {bits}) -> Result<Self, Self::Error> {{ $any }} }}"
        );
    let declared = match body.name() {
        "enum" => {
            format!("#[derive(Copy)] {} {numbered}", choice(body.parts().map(|it| case(it.name(), None)).collect()))
        }
        "variant" => {
            choice(body.parts().filter_map(|it| Some(case(it.rest.first()?.name(), it.rest.get(1)))).collect())
        }
        "union" => {
            let names = &all.iter().find(|it| it.rest.first().map(SExpr::name) == tag.map(SExpr::name))?.rest.get(1)?;
            choice(names.parts().zip(body.parts()).map(|(name, holds)| case(name.name(), Some(holds))).collect())
        }
        "flags" => flags(&name, &bits, body.parts().map(SExpr::name)) + &numbered,
        "record" => {
            let field = |it: &SExpr| Some(format!("pub {}: {},", snake(it.rest.first()?.name()), ty(it.rest.get(1)?)));
            format!("{DERIVE} pub struct {name} {{ {} }}", body.parts().filter_map(field).collect::<String>())
        }
        "handle" => {
            let conversions = ["u32", "i32"].map(|number| from(number, &name) + &from(&name, number)).concat();
            format!("{DERIVE} #[derive(Copy, Hash)] pub struct {name}(u32); {conversions}")
        }
        _ => return Some(format!("pub type {name} = {};", ty(body))),
    };

    let in_memory = format!(
        "impl wiggle::GuestType for {name} {{
             fn guest_size() -> u32 {{ $any }}
             fn guest_align() -> usize {{ $any }}
             fn read(memory: &wiggle::GuestMemory, at: wiggle::GuestPtr<Self>) -> Result<Self, wiggle::GuestError> {{ $any }}
             fn write(memory: &mut wiggle::GuestMemory, at: wiggle::GuestPtr<Self>, value: Self) -> Result<(), wiggle::GuestError> {{ $any }}
         }}"
    );
    Some(declared + &in_memory)
}

fn ty(form: &SExpr) -> String {
    match (form.head.as_str(), &form.rest[..]) {
        (name, _) if name.starts_with('$') => name.to_upper_camel_case(),
        ("string", _) => "wiggle::GuestPtr<str>".to_owned(),
        ("list", [element]) => format!("wiggle::GuestPtr<[{}]>", ty(element)),
        ("tuple", parts) => format!("({})", parts.iter().map(|part| ty(part) + ",").collect::<String>()),
        ("@witx", [_, target]) => format!("wiggle::GuestPtr<{}>", ty(target)),
        ("@witx", [kind]) => if kind.head == "usize" { "u32" } else { "u8" }.to_owned(),
        (signed @ ("s8" | "s16" | "s32" | "s64"), _) => signed.replace('s', "i"),
        (name, _) => snake(name),
    }
}
