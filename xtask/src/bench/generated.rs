//! Large workspaces whose every function is under obligation.

use std::fmt::Write;
use std::fs;
use std::path::Path;

const LINES_PER_FUNCTION: usize = 20;
const FUNCTIONS_PER_MODULE: usize = 50;
const FAN_OUT: usize = 100;

const MANIFEST: &str = "[package]\nname = \"large\"\nversion = \"1.0.0\"\nedition = \"2024\"\n\n[workspace]\n";

const POLICY: &str = r#"version = 1
[sandbox.calls]
interfaces = ["large::api"]
[invariant.no-process]
never = "process"
[invariant.writes-are-checked]
every = "fs.write"
needs = "large::Host::check"
"#;

const ROOT: &str = "pub struct Host { pub allowed: bool, pub counts: Vec<usize> }
impl Host {
    pub fn check(&self) -> Result<(), String> { if self.allowed { Ok(()) } else { Err(String::new()) } }
}
pub mod api {
    pub fn enter(host: &mut crate::Host, path: &str) -> Result<usize, String> { crate::m0::f0(host, path) }
}
";

#[derive(Clone, Copy, Debug)]
pub enum Shape {
    Chain,
    Fan,
    Cycle,
}

impl Shape {
    pub const ALL: [Shape; 3] = [Shape::Chain, Shape::Fan, Shape::Cycle];

    pub fn description(self) -> &'static str {
        match self {
            Shape::Chain => "one chain of calls",
            Shape::Fan => "a tree with a fan-out of 100",
            Shape::Cycle => "one cycle with back edges",
        }
    }

    fn callees(self, function: usize, count: usize) -> Vec<usize> {
        match self {
            Shape::Chain => (function + 1..count).take(1).collect(),
            Shape::Fan => (function * FAN_OUT + 1..count).take(FAN_OUT).collect(),
            Shape::Cycle => vec![(function + 1) % count, function / 2],
        }
    }
}

pub fn write(folder: &Path, shape: Shape, lines: usize) -> anyhow::Result<()> {
    let source = folder.join("src");
    fs::create_dir_all(&source)?;
    fs::write(folder.join("Cargo.toml"), MANIFEST)?;
    fs::write(folder.join("sysm.toml"), POLICY)?;
    let count = lines / LINES_PER_FUNCTION;
    let mut root = ROOT.to_owned();
    for (module, first) in (0..count).step_by(FUNCTIONS_PER_MODULE).enumerate() {
        writeln!(root, "mod m{module};")?;
        let functions = (first..count).take(FUNCTIONS_PER_MODULE).map(|it| function(it, &shape.callees(it, count)));
        fs::write(source.join(format!("m{module}.rs")), functions.collect::<String>())?;
    }
    Ok(fs::write(source.join("lib.rs"), root)?)
}

fn function(number: usize, callees: &[usize]) -> String {
    let call = |callee: &usize| {
        format!("        total += crate::m{}::f{callee}(host, path)?;\n", callee / FUNCTIONS_PER_MODULE)
    };
    let calls: String = callees.iter().map(call).collect();
    format!(
        r#"pub fn f{number}(host: &mut crate::Host, path: &str) -> Result<usize, String> {{
    let mut total = {number};
    for part in path.split('/') {{
        total += part.len();
    }}
    let large = host.counts.iter().filter(|count| **count > total).count();
    match large {{
        0 => host.counts.push(total),
        1 => return Err(format!("{{path}} has {{total}}")),
        _ => {{
            host.check()?;
            std::fs::write(path, "text").map_err(|error| error.to_string())?;
        }}
    }}
    if total % 2 == 0 {{
{calls}    }}
    Ok(total)
}}

"#
    )
}
