//! The parsers that are fuzzed, each with its good inputs and what must hold of it.

use std::rc::Rc;
use sysm_calculus::text;
use sysm_policy::{Pattern, Policy};
use sysm_semantics::names::Items;
use sysm_semantics::types::{Types, tree::ExprKind};
use sysm_syntax::{CfgSet, CrateKey, Derive, Dialect, Edition, Sources, Tokens, parse};

#[derive(Clone, Copy, Debug, clap::ValueEnum)]
pub enum Target {
    /// A policy's patterns: parsed, printed, parsed again and looked up
    Patterns,
    /// Whole policy files
    Policy,
    /// `.sysm` programs: parsed, printed and parsed again
    Sysm,
    /// Macro definitions and calls: matched, expanded, parsed and typed
    Macros,
    /// Rust items: parsed in full, with their derives
    Rust,
}

#[derive(Debug, PartialEq)]
pub enum Outcome {
    Accepted,
    Refused,
    Wrong(String),
}

const RUST_WORDS: &str = "$ $( )* ),* )+ )? $x $x:tt $x:expr $x:ty $x:vis $x:pat $x:stmt $x:item $x:path $x:meta $crate
    m!( ) ( [ ] { } () {} < > << >> :: : ; , . .. ..= => -> = ! & && | || * - + ? @ # #[a] 'a r#a _ 1.0 \"{}\" \"{a:1$}\"
    fn impl dyn as if else match for in let mut const unsafe async move return break where pub use struct self Self";

impl Target {
    pub fn seeds(self) -> Vec<String> {
        let seeds: Vec<&str> = match self {
            Target::Patterns => include_str!("seeds/patterns.txt").lines().collect(),
            Target::Policy => vec![
                include_str!("../../../fixtures/memoir/sysm.toml"),
                include_str!("../../../fixtures/plugin-host/sysm.toml"),
            ],
            Target::Sysm => vec![
                include_str!("../../../fixtures/programs/confine.sysm"),
                include_str!("../../../fixtures/programs/memoir.sysm"),
                include_str!("../../../fixtures/programs/race.sysm"),
            ],
            Target::Macros => include_str!("seeds/macros.txt").split("\n\n").collect(),
            Target::Rust => include_str!("seeds/rust.txt").split("\n\n").collect(),
        };
        seeds.into_iter().map(String::from).collect()
    }

    /// What is worth inserting, between spaces.
    pub fn words(self) -> &'static str {
        match self {
            Target::Patterns => ":: * ** ( ) , = -> #[ ] (*) read write fs fs.read < > as r# true self",
            Target::Policy => {
                "[ ] [[ ]] { } = , . \"\" [] true never every needs same until between secret states within"
            }
            Target::Sysm => "( ) { } [ ] , ; . = => -> @ | _ \\ λ fix comp ret act letc lete if then else case forall",
            Target::Macros | Target::Rust => RUST_WORDS,
        }
    }

    pub fn attempt(self, input: &str) -> Outcome {
        match self {
            Target::Patterns => pattern(input),
            Target::Policy => verdict(Policy::parse("sysm.toml".as_ref(), input.into()).is_ok()),
            Target::Sysm => round_trip(input, |input| text::parse(input).ok().map(|it| text::print_program(&it))),
            Target::Macros => macros(input),
            Target::Rust => rust(input),
        }
    }
}

fn verdict(is_accepted: bool) -> Outcome {
    if is_accepted { Outcome::Accepted } else { Outcome::Refused }
}

/// What is printed must read back as itself.
fn round_trip(input: &str, reprint: impl Fn(&str) -> Option<String>) -> Outcome {
    match reprint(input) {
        None => Outcome::Refused,
        Some(printed) if reprint(&printed).as_ref() == Some(&printed) => Outcome::Accepted,
        Some(_) => Outcome::Wrong("what was printed reads back differently".into()),
    }
}

fn pattern(input: &str) -> Outcome {
    thread_local! {
        static ITEMS: Items = Items::from_text(
            "pub mod api { pub use super::*; pub fn read() {} pub mod api { pub use crate::api::*; } }
             pub struct Vm { table: u8 } impl Vm { fn check_a(&self) {} } pub trait Store { fn put(&self); }",
        );
    }
    // Looking in every crate reads all of std, which is slow and tries nothing new.
    if let Ok(Pattern::Item(item)) = input.parse()
        && item.path.starts_with("host::")
    {
        ITEMS.with(|items| drop((items.patterns().find(&item.path), items.patterns().nearest(&item.path))));
    }
    round_trip(input, |input| input.parse::<Pattern>().ok().map(|pattern| pattern.to_string()))
}

/// Expands the statements as the body of a function, in a crate that has the libraries which the seeds use.
fn macros(input: &str) -> Outcome {
    const LIBRARIES: [&str; 6] = ["anyhow", "cfg_if", "log", "paste", "tokio", "tracing"];
    let libraries = LIBRARIES.map(|name| format!("//- crate {name} external\n")).concat();
    let header = format!("//- crate host edition:{} deps:{}", edition(input).1, LIBRARIES.join(","));
    let items = Rc::new(Items::from_text(&format!("{libraries}{header}\nuse std::arch::asm; fn f() {{\n{input}\n}}")));
    let (types, host) = (Types::new(items.clone()), items.root(items.workspace().selected()[0]));
    let bodies: Vec<_> = items.descendants(host).into_iter().filter_map(|item| types.body(item)).collect();
    let is_read = parse::stmts(&lex(input), &dialect(input)).is_ok();
    // The error of an expansion names its macro.
    let failed =
        |kind: &ExprKind| matches!(kind, ExprKind::Unknown { reason, .. } if reason.to_string().contains("!`"));
    verdict(is_read && !bodies.iter().flat_map(|body| &body.exprs).any(|expr| failed(&expr.kind)))
}

fn edition(input: &str) -> (Edition, u16) {
    [(Edition::E2018, 2018), (Edition::E2021, 2021), (Edition::E2024, 2024)][input.len() % 3]
}

fn dialect(input: &str) -> Dialect {
    Dialect::new(edition(input).0, CfgSet::default())
}

fn lex(input: &str) -> Tokens {
    let sources = Sources::default();
    sources.tokens(sources.add("lib.rs".as_ref(), input))
}

fn rust(input: &str) -> Outcome {
    let dialect = dialect(input);
    let mut items = parse::module(&lex(input), &dialect).items;
    for item in items.clone() {
        for path in item.derives() {
            let derives = Derive::named(path.last_name().unwrap_or_default());
            items.extend(derives.flat_map(|it| it.expand(&item, path.loc, CrateKey(1), &dialect)).flatten());
        }
    }
    verdict(items.iter().all(|item| item.syntax_errors().is_empty()))
}
