//! One test for each package under `fixtures/cases`: its findings must be those that its sources mark.
//!
//! Blank lines divide a file into blocks. `//~ RULE RULE` (in TOML, `#~`) demands each of those rules somewhere in its
//! block, `RULE|RULE` either, and `RULE?` tolerates one. Any other finding is a fault.
//!
//! Verdicts count too: an obligation must be `proved` unless its block has a mark for it, and a package that has
//! invariants must have obligations. `//~ open?` marks one whose only finding is elsewhere, or is excepted.

use libtest_mimic::{Arguments, Failed, Trial};
use serde::Deserialize;
use std::{
    fs,
    ops::RangeInclusive,
    path::{Path, PathBuf},
    process::{Command, ExitCode},
};
use sysm_reports::{Level, Verdict};
use walkdir::WalkDir;

fn main() -> ExitCode {
    let cases = Path::new(env!("CARGO_MANIFEST_DIR")).join("../fixtures/cases");
    let policies = files(&cases).into_iter().filter(|file| file.ends_with("sysm.toml"));
    let trials = Vec::from_iter(policies.map(|policy| {
        let name = policy.parent().unwrap();
        let folder = cases.join(name);
        Trial::test(name.to_string_lossy(), move || run(&folder))
    }));
    assert!(!trials.is_empty(), "there is no case in {}", cases.display());
    libtest_mimic::run(&Arguments::from_args(), trials).exit_code()
}

#[derive(Deserialize)]
struct Report {
    findings: Vec<Finding>,
    obligations: Vec<Obligation>,
}

#[derive(Deserialize)]
struct Obligation {
    invariant: String,
    function: String,
    verdict: Verdict,
    file: PathBuf,
    line: usize,
}

#[derive(Deserialize)]
struct Finding {
    rule: String,
    level: Level,
    message: String,
    file: PathBuf,
    line: usize,
}

struct Mark {
    file: PathBuf,
    block: RangeInclusive<usize>,
    rules: String,
}

impl Mark {
    fn accepts(&self, finding: &Finding) -> bool {
        self.file == finding.file
            && self.block.contains(&finding.line)
            && self.rules.trim_end_matches('?').split('|').any(|rule| rule == finding.rule)
    }

    fn excuses(&self, obligation: &Obligation) -> bool {
        let excuses = |rule: &str| match (rule, obligation.verdict) {
            ("open", _) | ("unproved", Verdict::Unproved) | ("eq/unidentified", Verdict::Violated) => true,
            (rule, verdict) => {
                verdict == Verdict::Violated && rule.strip_prefix("invariant/") == Some(&obligation.invariant)
            }
        };
        self.file == obligation.file
            && self.block.contains(&obligation.line)
            && self.rules.trim_end_matches('?').split('|').any(excuses)
    }
}

fn run(case: &Path) -> Result<(), Failed> {
    let copy = tempfile::tempdir()?;
    let mut marks = Vec::new();
    for file in files(case) {
        let mut contents = fs::read(case.join(&file))?;
        if file.ends_with("sysm.toml") || file.extension().is_some_and(|extension| extension == "rs") {
            contents = take_marks(&file, str::from_utf8(&contents)?, &mut marks).into();
        }
        let file = copy.path().join(file);
        fs::create_dir_all(file.parent().unwrap())?;
        fs::write(file, contents)?;
    }
    let mut check = Command::new(env!("CARGO_BIN_EXE_cargo-sysm"));
    let output = check.args(["sysm", "--no-cache", "--format", "json"]).current_dir(&copy).output()?;
    let Ok(Report { findings, obligations }) = serde_json::from_slice(&output.stdout) else {
        return Err(format!("no report ({}): {}", output.status, String::from_utf8_lossy(&output.stderr)).into());
    };

    let missed = marks.iter().filter(|mark| !mark.rules.ends_with('?') && !findings.iter().any(|it| mark.accepts(it)));
    let missed = missed.map(|mark| format!("{}:{}: missed {}", mark.file.display(), mark.block.start(), mark.rules));
    let extra = findings.iter().filter(|finding| !marks.iter().any(|mark| mark.accepts(finding)));
    let extra = extra.map(|it| format!("{}:{}: unexpected {}: {}", it.file.display(), it.line, it.rule, it.message));
    let mut faults = Vec::from_iter(missed.chain(extra));
    let open = obligations.iter().filter(|obligation| obligation.verdict != Verdict::Proved);
    let unmarked = open.filter(|obligation| !marks.iter().any(|mark| mark.excuses(obligation)));
    faults.extend(
        unmarked.map(|it| {
            format!("{}:{}: `{}` is not proved of `{}`", it.file.display(), it.line, it.invariant, it.function)
        }),
    );
    faults.extend(unobliged(case, &marks, &obligations)?);
    let status = i32::from(findings.iter().any(|finding| finding.level == Level::Error));
    faults.extend((output.status.code() != Some(status)).then(|| format!("{}, expected {status}", output.status)));
    if faults.is_empty() { Ok(()) } else { Err(faults.join("\n").into()) }
}

/// The invariants of the policy that put nothing under obligation, so that silence about them would say nothing.
fn unobliged(case: &Path, marks: &[Mark], obligations: &[Obligation]) -> Result<Vec<String>, Failed> {
    let policy = fs::read_to_string(case.join("sysm.toml"))?;
    let names = policy.lines().filter_map(|line| line.strip_prefix("[invariant.")?.split([']', '.']).next());
    let is_marked = marks.iter().any(|mark| mark.rules.contains("policy/unmatched"));
    let idle = names.filter(|name| !is_marked && !obligations.iter().any(|it| it.invariant == *name));
    Ok(idle.map(|name| format!("nothing is under `{name}`")).collect())
}

/// The text with its marks blanked, so that the check cannot see them.
fn take_marks(file: &Path, text: &str, marks: &mut Vec<Mark>) -> String {
    let lines: Vec<(usize, &str)> = (1..).zip(text.lines()).collect();
    let mut blanked = String::new();
    for block in lines.chunk_by(|a, b| !a.1.trim().is_empty() && !b.1.trim().is_empty()) {
        let numbers = block[0].0..=block[block.len() - 1].0;
        for (_, line) in block {
            let tilde = ["//~", "#~"].iter().find_map(|start| Some(line.find(start)? + start.len() - 1));
            let (code, rules) = tilde.map_or((*line, ""), |tilde| (&line[..tilde], &line[tilde + 1..]));
            let mark = |rules: &str| Mark { file: file.into(), block: numbers.clone(), rules: rules.into() };
            marks.extend(rules.split_whitespace().map(mark));
            blanked.extend([code, "\n"]);
        }
    }
    blanked
}

/// By their paths from the folder, and without what a build leaves there.
fn files(folder: &Path) -> Vec<PathBuf> {
    let entries = WalkDir::new(folder).sort_by_file_name().into_iter().filter_entry(|it| it.file_name() != "target");
    let files = entries.map(Result::unwrap).filter(|entry| entry.file_type().is_file());
    files.map(|entry| entry.path().strip_prefix(folder).unwrap().into()).collect()
}
