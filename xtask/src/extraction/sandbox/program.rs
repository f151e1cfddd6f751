//! A random sandbox: a module with an interface, `api`, and untrusted source, `guest`, that calls it in any order.

use crate::extraction::features::{self, Feature};
use crate::extraction::generate::{Generator, Theme};
use crate::extraction::judge::{self, Invariant};
use crate::extraction::tools::PRELUDE;
use fastrand::Rng;
use std::collections::BTreeSet;

const PARAMETERS: &str =
    "host: &Host, cell: &Shared, back: &dyn Fn(&str), out: &mut String, mut a: String, mut b: String";

#[derive(Clone)]
pub struct Program {
    /// Its module's name.
    pub name: String,
    pub source: String,
    /// The part of the source that defines the interface functions.
    pub api: String,
    /// How many interface functions it has: `f0`, `f1` and so on.
    pub functions: usize,
    pub features: BTreeSet<&'static str>,
    pub unwinds: bool,
}

impl Program {
    /// Has one theme and at most two of the features, so that a wrong proof points at its cause.
    pub fn generate(rng: &mut Rng, number: usize, allowed: &[&'static Feature]) -> Program {
        let count = [0, 1, 1, 1, 1, 1, 1, 2, 2, 2][rng.usize(..10)];
        let chosen: Vec<&Feature> = (0..count).filter_map(|_| rng.choice(allowed).copied()).collect();
        let has = |name: &str| chosen.iter().any(|feature| feature.name == name);
        let theme = theme(rng, &chosen);
        let is_async = [features::ASYNC_INTERFACE, features::GUEST_CANCELS, features::GUEST_INTERLEAVES].map(has);
        let is_async = is_async.contains(&true);

        let mut used: BTreeSet<&str> = chosen.iter().filter(|it| is_structural(it)).map(|it| it.name).collect();
        let functions = [1, 1, 2, 2, 3][rng.usize(..5)];
        let mut api = String::new();
        for function in 0..functions {
            let (fuel, is_scoped) = (rng.usize(1..4), rng.bool());
            let mut generator = Generator::new(rng, theme, &chosen);
            let mut body = generator.lines(fuel);
            // The guest can step in at an `.await` or after a panic, so something should be under way there.
            let breaks = [(is_async, "pause().await;"), (has(features::GUEST_CATCHES), "risk();")];
            for (_, halt) in breaks.into_iter().filter(|(is_wanted, _)| *is_wanted) {
                body += &generator.fill(&format!("        {}\n", around(halt, theme, is_scoped)));
            }
            if let Theme::Secrets = theme {
                let last = if has(features::RESULTS) { "*out = $T;" } else { "send(&$v);" };
                body += &generator.fill(&format!("        {last}\n"));
            }
            used.append(&mut generator.used);
            let keyword = if is_async { "async " } else { "" };
            api +=
                &format!("    pub {keyword}fn f{function}({PARAMETERS}) -> Outcome {{\n{body}        Ok(())\n    }}\n");
        }

        if has(features::IDENTITIES) {
            api.insert_str(0, "    use crate::code::{is_signed as allowed, load as write, verify as check};\n");
        }
        let (name, guest) = (format!("p{number}"), guest(functions, is_async, &used, &api));
        let source = format!(
            "pub mod {name} {{\npub mod api {{\n    use {{super::guest, crate::*}};\n{api}}}\npub mod guest {{\n{guest}}}\n}}\n"
        );
        let unwinds = chosen.iter().any(|feature| feature.unwinds && used.contains(feature.name));
        Program { name, source, api, functions, features: used, unwinds }
    }
}

/// The programs as one crate.
pub fn library(programs: &[Program]) -> String {
    let sources = programs.iter().map(|program| program.source.as_str());
    [PRELUDE, include_str!("prelude.rs.txt")].into_iter().chain(sources).collect()
}

pub fn policy(programs: &[Program], invariants: &[Invariant]) -> String {
    let mut policy = judge::policy(invariants, "").replace("[assume]\n", "[assume]\n\"host::probe::*\" = []\n");
    for Program { name, .. } in programs {
        policy += &format!("\n[sandbox.{name}]\nuntrusted = 'host::{name}::guest'\n");
        policy += &format!("interfaces = ['host::{name}::api', 'host::probe']\n");
    }
    policy
}

const THEMES: [Theme; 3] = [Theme::Guards, Theme::Scopes, Theme::Secrets];

fn is_structural(feature: &Feature) -> bool {
    THEMES.iter().all(|&theme| feature.templates(theme).is_empty())
}

/// One that the first feature bears on.
fn theme(rng: &mut Rng, chosen: &[&Feature]) -> Theme {
    let suits = |theme: &Theme| match chosen.first() {
        Some(feature) if feature.name == features::IDENTITIES => matches!(theme, Theme::Guards),
        Some(feature) if feature.name == features::RESULTS => matches!(theme, Theme::Secrets),
        Some(feature) => is_structural(feature) || !feature.templates(*theme).is_empty(),
        None => true,
    };
    let themes: Vec<Theme> = THEMES.into_iter().filter(suits).collect();
    themes[rng.usize(..themes.len())]
}

/// A template with `halt` in the middle.
fn around(halt: &str, theme: Theme, is_scoped: bool) -> String {
    match (theme, is_scoped) {
        (Theme::Guards, true) => format!("{halt} $A"),
        (Theme::Guards, false) => format!("check(&$v)?; {halt} write(&$v);"),
        (Theme::Scopes, true) => format!("{{ let $n = $O; {halt} }}"),
        (Theme::Scopes, false) => format!("open(); {halt} close();"),
        (Theme::Secrets, true) => format!("{{ let mut $n = Sender(key()); {halt} $n.0 = $T; }}"),
        (Theme::Secrets, false) => format!("$v = key(); {halt} $v = $T;"),
    }
}

/// The guest logs each function that it enters and leaves, and all that it gets to see.
fn guest(functions: usize, is_async: bool, used: &BTreeSet<&str>, api: &str) -> String {
    let only_if = |is_wanted: bool, text: &'static str| if is_wanted { text } else { "" };
    let use_cell = only_if(
        used.contains(features::GUEST_CELLS),
        "if let Ok(mut it) = cell.try_borrow_mut() { log(\"seen\", &it); it.push('g'); }",
    );
    let call = |function: usize| {
        let (enter, leave) = (format!("log(\"enter\", \"f{function}\");"), format!("log(\"leave\", \"f{function}\");"));
        let mut call = format!("api::f{function}(host, cell, &back, &mut out, fresh(\"a\"), fresh(\"b\"))");
        if is_async {
            let cancel = only_if(used.contains(features::GUEST_CANCELS), "if coin() { break; }");
            let other = format!("if coin() {{ {leave} act(host, cell); {enter} }}");
            let other = if used.contains(features::GUEST_INTERLEAVES) { &other } else { "" };
            let poll = "it.as_mut().poll(&mut Context::from_waker(Waker::noop()))";
            call = format!("{{ let mut it = Box::pin({call}); while {poll}.is_pending() {{ {cancel} {other} }} }}");
        }
        if used.contains(features::GUEST_CATCHES) {
            // Dropping the payload might run any destructor, which would be a `confine/` finding.
            call = format!("std::mem::forget(catch_unwind(AssertUnwindSafe(|| {call})))");
        }
        format!("{}{{ {enter} {call}; {leave} }}", only_if(function + 1 < functions, "if coin() "))
    };
    let calls = (0..functions).map(call).collect::<Vec<_>>().join("\n        else ");
    let take = only_if(
        api.contains("guest::take"),
        "    pub fn take(host: &Host, cell: &Shared, step: &mut dyn FnMut() -> Outcome) {
        while coin() { step(); notify(host, cell, \"c\"); }
    }\n",
    );
    format!(
        "    use {{super::api, crate::probe::*, crate::*}};
    pub fn main(host: &Host, cell: &Shared) {{ act(host, cell); while coin() {{ act(host, cell); }} }}
    pub fn notify(host: &Host, cell: &Shared, data: &str) {{
        called(); log(\"seen\", data); {use_cell}
        if coin() {{ act(host, cell); }}
    }}
{take}    fn act(host: &Host, cell: &Shared) {{
        let (back, mut out) = (|data: &str| notify(host, cell, data), String::new());
        {calls}
        log(\"seen\", &out); {use_cell}
    }}
"
    )
}
