//! Other programs' opinions of the output, the schema and the workflows. `.ci/install-tools` installs them.

use crate::{
    hostile,
    support::{Host, Run, each, ours},
};
use serde_json::Value;
use std::{fs, process::Command};

fn tool(path: &str) -> Command {
    let mut command = Command::new(ours("target/tools").join(path));
    command.current_dir(ours(""));
    command
}

/// The rules that the SARIF Multitool finds broken. It exits with 0 even then.
fn multitool_errors(host: &Host, sarif: &str) -> Vec<String> {
    fs::write(host.aside("in.sarif"), sarif).unwrap();
    let mut validate = tool("node_modules/@microsoft/sarif-multitool-linux/Sarif.Multitool");
    validate.arg("validate").arg(host.aside("in.sarif")).arg("--output").arg(host.aside("out.sarif"));
    validate.args(["--rule-kind", "Sarif;Ghas", "--log", "ForceOverwrite", "--level", "Error"]);
    Run::of(validate.args(["--config", "cargo-sysm/tests/cli/tools/github-rules.xml"])).exits(0);
    let report: Value = serde_json::from_slice(&fs::read(host.aside("out.sarif")).unwrap()).unwrap();
    each(&report["runs"][0]["results"], "/ruleId")
}

#[test]
#[ignore = "needs .ci/install-tools"]
fn the_multitool_accepts_the_sarif_with_githubs_rules_on() {
    let host = hostile::host();
    let sarif = host.sysm(&["--baseline-rev", "HEAD", "--format", "sarif"]).exits(1).stdout;
    assert_eq!(multitool_errors(&host, &sarif), [""; 0]);

    let mut without_region: Value = serde_json::from_str(&sarif).unwrap();
    let location = without_region.pointer_mut("/runs/0/results/0/locations/0/physicalLocation").unwrap();
    location.as_object_mut().unwrap().remove("region");
    assert!(multitool_errors(&host, &without_region.to_string()).contains(&"GH1003".into()));
}

#[test]
#[ignore = "needs .ci/install-tools"]
fn the_page_works_in_chromium() {
    let host = hostile::host();
    host.sysm(&["--output", "report.html"]).exits(1);
    let mut node = Command::new("node");
    node.arg(ours("cargo-sysm/tests/cli/tools/page.js")).arg(host.path("report.html"));
    Run::of(node.env("NODE_PATH", ours("target/tools/node_modules"))).exits(0);
}

#[test]
#[ignore = "needs .ci/install-tools"]
fn the_workflows_pass_actionlint_and_zizmor() {
    Run::of(&mut tool("python/bin/actionlint")).exits(0);
    Run::of(tool("python/bin/zizmor").args(["--offline", "--persona", "pedantic", ".github"])).exits(0);
}

#[test]
#[ignore = "needs .ci/install-tools"]
fn the_schema_accepts_every_fixture_and_refuses_a_misspelt_key() {
    let validate = || {
        let mut command = tool("python/bin/check-jsonschema");
        command.args(["--schemafile", "docs/sysm.schema.json"]);
        command
    };
    let files = walkdir::WalkDir::new(ours("fixtures")).into_iter().map(|entry| entry.unwrap().into_path());
    let policies = files.filter(|file| file.ends_with("sysm.toml") || file.parent().unwrap().ends_with("corpus/fixes"));
    Run::of(validate().args(policies)).exits(0);

    let host = Host::new();
    host.edit("sysm.toml", "never =", "nevr =");
    Run::of(validate().arg(host.path("sysm.toml"))).exits(1);
}
