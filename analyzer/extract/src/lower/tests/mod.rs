//! Lowers small programs, runs their terms on the machine, and compares the traces.

mod calls;
mod control;
mod drops;
mod values;

use super::{Focus, Program};
use crate::catalogue::{Act, Callbacks, Entry};
use std::collections::BTreeSet;
use std::rc::Rc;
use sysm_calculus::machine::{self, EventKind, Limits, Value};
use sysm_calculus::text::print_definitions;
use sysm_calculus::walk::Node;
use sysm_calculus::{Action, Builtin, Builtins, Comp, CompKind, DefId, Literal, Module, Name, Span};
use sysm_semantics::names::{ItemId, Items, Named};
use sysm_semantics::types::Types;

const PRELUDE: &str = r#"
pub fn log<T>(_value: T) {}
pub fn unknown<T>() -> T { loop {} }
pub struct Loud(pub &'static str);
impl Drop for Loud { fn drop(&mut self) { log(self.0) } }
"#;

const SEEDS: u64 = 300;

fn item(items: &Items, path: &str) -> ItemId {
    match items.patterns().find(path)[..] {
        [Named::Item(item)] => item,
        ref found => panic!("`{path}` names {found:?}"),
    }
}

/// In the source, `log(x)` shows `x`, `unknown()` is any value, and fields and statics named `watched*` are watched.
fn lower(source: &str) -> (Program, Vec<DefId>) {
    let deps = if source.contains("//- crate dep") { "deps:dep" } else { "" };
    let items = Items::from_text(&format!("//- crate host edition:2024 {deps}{PRELUDE}{source}"));
    let mut focus = Focus { actions: Builtins::ALL.without(Builtin::Panic.into()), ..Focus::default() };
    if source.contains("// with panics") {
        focus.actions = Builtins::ALL;
    }
    let acts = vec![Act { action: Action::Named(Name::new("log")), subjects: vec![0] }];
    let stub = |acts| Rc::new(Entry { acts, callbacks: Callbacks::Never, ..Entry::default() });
    focus.replaced.insert(item(&items, "host::log"), stub(acts));
    focus.replaced.insert(item(&items, "host::unknown"), stub(Vec::new()));
    for named in [items.patterns().find("host::**::watched*"), items.patterns().find("host::WATCHED")].concat() {
        let (what, name) = match named {
            Named::Item(item) => (Named::Item(item), items[item].name),
            Named::Field(owner, name) => (Named::Field(owner, name), name),
        };
        focus.watched.insert(what, name);
    }
    let main = item(&items, "host::main");
    let program = Program::new(Rc::new(Types::new(Rc::new(items))), focus);
    let defs = program.close(&[program.defs.root_entry(main)]);
    (program, defs)
}

fn show(program: &Program, defs: &[DefId]) -> String {
    let definitions: Vec<_> = defs.iter().map(|&def| (def, program.definition(def))).collect();
    print_definitions(definitions.iter().map(|(def, it)| (*def, &**it)), &|def| program.defs.label(def))
}

fn word(step: &EventKind) -> String {
    let EventKind::Acted(call, _) = step else { return "stuck".to_owned() };
    match (call.action, call.subjects.first()) {
        (Action::Named(_), Some(Value::Literal(Literal::Text(text)))) => text.to_string(),
        (Action::Named(_), Some(Value::Literal(Literal::Int(number)))) => number.to_string(),
        (Action::Named(_), _) => "?".to_owned(),
        (action, _) => action.to_string().replace(' ', ":"),
    }
}

/// The traces of `main` that random choices lead to, and its terms.
fn traces(source: &str) -> (BTreeSet<String>, String) {
    let (program, defs) = lower(source);
    let mut module = Module::default();
    for id in 0..=defs.iter().map(|def| def.0).max().unwrap_or(0) + 100 {
        module.declare(Name::new(&id.to_string()));
    }
    for &def in &defs {
        let definition = program.definition(def);
        let mut free = Node::Expr(&definition.body).free_variables();
        free.retain(|name| !definition.params.contains(name));
        assert!(free.is_empty(), "{free:?} is unbound in {}", show(&program, &[def]));
        module.define(def, (*definition).clone());
    }
    let runnable =
        sysm_calculus::Program::new(module, vec![Comp::call(defs[0], Vec::new(), Span::NOWHERE)], Vec::new());
    let trace = |seed| {
        let run = machine::run(&runnable, seed, Limits { steps: 20_000, actions: 30, states: 0 });
        run.trace.events().iter().map(|event| word(&event.step)).collect::<Vec<_>>().join(" ")
    };
    ((0..SEEDS).map(trace).collect(), show(&program, &defs))
}

/// `expected` is every trace, with `|` between them.
#[track_caller]
fn check(source: &str, expected: &str) {
    let (found, terms) = traces(source);
    assert_eq!(found, expected.split('|').map(|trace| trace.trim().to_owned()).collect(), "in\n{terms}");
}

/// The reasons of the `Unknown` steps that `main` can reach.
fn blind_spots(source: &str) -> Vec<String> {
    let (program, defs) = lower(source);
    let mut reasons = Vec::new();
    for def in defs {
        Node::Expr(&program.definition(def).body).walk(&mut |node, _| {
            if let Node::Comp(Comp { kind: CompKind::Unknown(blind, _), .. }) = node {
                reasons.push(blind.reason.to_string());
            }
        });
    }
    reasons
}

/// `expected` is every text that some step can log. For terms in which a library calls back any number of times.
#[track_caller]
fn check_reaches(source: &str, expected: &str) {
    let (program, defs) = lower(source);
    let terms = show(&program, &defs);
    let logged: BTreeSet<&str> = terms.split('"').skip(1).step_by(2).filter(|text| text.starts_with('@')).collect();
    assert_eq!(logged, expected.split_whitespace().collect(), "in\n{terms}");
    assert_eq!(blind_spots(source), [""; 0], "in\n{terms}");
}
