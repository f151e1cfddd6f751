//! The GitHub action's shell steps, run as a runner would on a local repository.

use crate::support::{Host, PROGRAM, Run, assert_holds, ours};
use std::{collections::HashMap, fs, path::Path, process::Command};

const BASE: &str = "github.event.pull_request.base.sha";
const HEAD: &str = "github.event.pull_request.head.sha";
const WIDENED: &str = "contains(github.event.pull_request.labels.*.name, 'accept surface/widened')";

struct Job {
    /// That of the step that failed, or of the last.
    status: Option<i32>,
    log: String,
    summary: String,
    /// The values of expressions, the steps' outputs among them.
    context: HashMap<String, String>,
}

/// The value of the first `key: value` line.
fn field<'a>(block: &'a str, key: &str) -> Option<&'a str> {
    block.lines().find_map(|line| line.trim().strip_prefix(key)?.strip_prefix(": ")).map(|it| it.trim_start())
}

fn run_action(host: &Host, checkout: &Path, given: &[(&str, &str)]) -> Job {
    let folder = ours(".github/actions/check");
    let action = fs::read_to_string(folder.join("action.yml")).unwrap();
    let given = given.iter().chain(&[("inputs.program", PROGRAM)]).map(|&(key, value)| (key.into(), value.into()));
    let mut job = Job { status: None, log: String::new(), summary: String::new(), context: given.collect() };
    let (outputs, summary) = (host.aside("outputs"), host.aside("summary"));
    fs::write(&summary, "").unwrap();
    for step in action.split("\n    - id: ").skip(1) {
        let Some(script) = field(step, "run") else { continue };
        let mut bash = Command::new("bash");
        bash.args(["--noprofile", "--norc", "-eo", "pipefail", "-c", script]).current_dir(checkout);
        bash.env("GITHUB_ACTION_PATH", &folder).env("GITHUB_WORKSPACE", checkout).env("RUNNER_TEMP", host.aside(""));
        bash.env("GITHUB_OUTPUT", &outputs).env("GITHUB_STEP_SUMMARY", &summary);
        bash.env("SYSM_CACHE_DIR", host.aside("cache"));
        for (name, expression) in step.lines().filter_map(|line| line.trim().strip_suffix(" }}")?.split_once(": ${{ "))
        {
            let input = expression.strip_prefix("inputs.").map(|name| action.split_once(&format!("\n  {name}:\n")));
            let default =
                input.map(|it| field(it.expect("the input is declared").1, "default").unwrap().trim_matches('"'));
            bash.env(name, job.context.get(expression).map(String::as_str).or(default).unwrap_or_default());
        }
        fs::write(&outputs, "").unwrap();
        let run = Run::of(&mut bash);
        for (name, value) in fs::read_to_string(&outputs).unwrap().lines().filter_map(|line| line.split_once('=')) {
            job.context.insert(format!("steps.{}.outputs.{name}", step.lines().next().unwrap()), value.into());
        }
        job.log += &(run.stdout + &run.stderr);
        job.status = run.status;
        if run.status != Some(0) {
            break;
        }
    }
    Job { summary: fs::read_to_string(summary).unwrap(), ..job }
}

#[test]
fn a_removed_guard_fails_the_job_after_the_reports_are_ready() {
    let host = Host::in_folder("my host").committed();
    let base = host.git(&["rev-parse", "HEAD"]);
    host.write("../.cargo/config.toml", "[alias]\nsysm = \"version\"\n");
    let host = host.without_guard().committed();
    let job = run_action(&host, &host.repository, &[(BASE, &base), ("inputs.manifest-path", "my host/Cargo.toml")]);
    assert_eq!(job.status, Some(1), "{}", job.log);
    assert_holds(&job.log, "::error file=my host/src/api.rs,line=8,");
    assert_holds(&job.summary, "### New findings");
    assert_holds(&fs::read_to_string(&job.context["steps.check.outputs.sarif"]).unwrap(), "my%20host/src/api.rs");
}

#[test]
fn a_label_or_an_input_accepts_a_new_function() {
    let host = Host::new().committed();
    let base = host.git(&["rev-parse", "HEAD"]);
    host.append("src/api.rs", "\npub fn ping() {}\n");
    let host = host.committed();
    let status = |more| run_action(&host, &host.repository, &[(BASE, &base), more]).status;
    assert_eq!(status((WIDENED, "false")), Some(1));
    assert_eq!(status((WIDENED, "true")), Some(0));
    assert_eq!(status(("inputs.accept", "policy/weakened, surface/widened")), Some(0));
}

#[test]
fn a_shallow_test_merge_is_compared_with_its_first_parent() {
    let host = Host::new().committed();
    let stale_base = host.git(&["rev-parse", "HEAD"]);
    host.git(&["switch", "--quiet", "--create", "topic"]);
    host.write("README.md", "Unrelated.");
    let host = host.committed();
    let head = host.git(&["rev-parse", "HEAD"]);
    host.git(&["switch", "--quiet", "main"]);
    let host = host.without_guard().committed();
    host.git(&["merge", "--quiet", "--no-edit", "topic"]);
    host.git(&["clone", "--quiet", "--depth=1", &format!("file://{}", host.repository.display()), "../shallow"]);
    let job = run_action(&host, &host.aside("shallow"), &[(BASE, &stale_base), (HEAD, &head)]);
    assert_eq!(job.status, Some(0), "{}", job.log);
    assert_holds(&job.summary, "1 finding already in");
}

#[test]
fn a_push_is_checked_whole_and_inputs_are_never_shell() {
    let host = Host::new().without_guard().committed();
    assert_eq!(run_action(&host, &host.repository, &[]).status, Some(1));
    let marker = host.aside("marker");
    let job = run_action(&host, &host.repository, &[("inputs.policy", &format!("$(touch {})", marker.display()))]);
    assert_eq!(job.status, Some(2));
    assert_holds(&job.summary, "could not check");
    assert!(!marker.exists() && !job.context.contains_key("steps.check.outputs.sarif"));
}
