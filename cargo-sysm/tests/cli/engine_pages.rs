//! The example on each page of `docs/engines` has the findings that it says it has.

use crate::support::{Host, ours};
use std::fs;

/// The fenced block that starts with this text.
fn block<'a>(page: &'a str, start: &str) -> &'a str {
    page.split_once(start).and_then(|(_, rest)| rest.split_once("```")).expect(start).0
}

fn check(engine: &str) {
    let page = fs::read_to_string(ours(&format!("docs/engines/{engine}.md"))).unwrap();
    let (host, source) = (Host::new(), block(&page, "```rust\n"));
    host.append("Cargo.toml", block(&page, "# Cargo.toml\n"));
    host.write("sysm.toml", block(&page, "# sysm.toml\n"));
    host.write("src/lib.rs", source);
    let report = host.sysm(&["--format", "json"]).exits(1).json();
    let found = report["findings"].as_array().unwrap().iter().map(|it| format!("{} {}", it["line"], it["rule"]));
    let marked = (1..)
        .zip(source.lines())
        .filter_map(|(number, line)| line.split_once("// reported: ").map(|(_, rule)| format!("{number} {rule:?}")));
    assert_eq!(Vec::from_iter(found), Vec::from_iter(marked), "{:#}", report["findings"]);
}

macro_rules! pages {
    ($($engine:ident)*) => {$(
        #[test]
        #[ignore = "downloads the engine"]
        fn $engine() {
            check(stringify!($engine));
        }
    )*};
}

pages!(deno_core extism libloading mlua rhai tauri wasmer wasmi wasmtime);
