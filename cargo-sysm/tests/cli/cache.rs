//! The cache changes how long a check takes, and nothing else.

use crate::support::{API, Host, Run};
use std::{collections::BTreeSet, fs, path::PathBuf, thread};

fn cached_files(host: &Host) -> Vec<PathBuf> {
    let entries = walkdir::WalkDir::new(host.aside("cache")).into_iter().flatten();
    entries.filter(|entry| entry.file_type().is_file()).map(walkdir::DirEntry::into_path).collect()
}

#[track_caller]
fn agrees_with_a_fresh_check(host: &Host, flags: &[&str], status: i32) {
    let check = |more: &[&str]| host.sysm(&[&["--format", "json"], flags, more].concat()).exits(status).stdout;
    assert_eq!(check(&[]), check(&["--no-cache"]));
}

#[test]
fn output_is_the_same_cold_warm_and_for_any_number_of_threads() {
    let host = Host::new().without_guard();
    for format in ["human", "json", "sarif", "html"] {
        let check = |flags: &[&str]| host.sysm(&[&["--format", format], flags].concat()).exits(1).stdout;
        let fresh = check(&["--no-cache", "-j1"]);
        for flags in [&["--no-cache", "-j2"][..], &["--no-cache", "-j16"], &[], &[]] {
            assert_eq!(check(flags), fresh);
        }
    }
}

#[test]
fn a_second_check_reuses_the_report_and_no_cache_writes_nothing() {
    let host = Host::new();
    host.sysm(&["--no-cache"]).exits(0);
    assert!(cached_files(&host).is_empty());
    let written = || {
        host.sysm(&[]).exits(0);
        let reports = cached_files(&host).into_iter().filter(|file| file.starts_with(host.aside("cache/reports")));
        Vec::from_iter(reports.map(|file| file.metadata().unwrap().modified().unwrap()))
    };
    written();
    let stored = written();
    assert!(!stored.is_empty());
    assert_eq!(written(), stored);
}

#[test]
fn an_edit_that_keeps_the_size_and_the_time_is_noticed() {
    let host = Host::new();
    host.sysm(&[]).exits(0);
    let time = host.path("src/api.rs").metadata().unwrap().modified().unwrap();
    host.edit("src/api.rs", "check(path)", "check(text)");
    fs::File::options().write(true).open(host.path("src/api.rs")).unwrap().set_modified(time).unwrap();
    agrees_with_a_fresh_check(&host, &[], 1);
}

#[test]
fn the_policy_features_and_a_file_that_was_missing_are_in_the_key() {
    let host = Host::new();
    host.append("Cargo.toml", "\n[features]\nwipe = []\n");
    host.append(
        "src/api.rs",
        "\n#[cfg(feature = \"wipe\")]\npub fn wipe() {\n    let _ = fs::remove_file(\"a\");\n}\n",
    );
    agrees_with_a_fresh_check(&host, &[], 0);
    agrees_with_a_fresh_check(&host, &["--features", "wipe"], 1);
    host.edit("sysm.toml", "\"process\"", "\"fs.read\"");
    agrees_with_a_fresh_check(&host, &[], 1);

    let host = Host::new();
    host.append("src/api.rs", "\npub mod more;\n");
    host.sysm(&[]);
    host.write("src/api/more.rs", "pub fn wipe() {\n    let _ = std::fs::remove_file(\"a\");\n}\n");
    agrees_with_a_fresh_check(&host, &[], 1);
    host.write("src/api.rs", API);
    agrees_with_a_fresh_check(&host, &[], 0);
}

#[test]
fn an_edit_to_a_dependency_that_did_not_need_reading_is_noticed() {
    let host = Host::new().with_helper("pub mod inner;\npub use inner::help;\n");
    host.write("../helper/src/inner.rs", "pub fn help() {}\n");
    agrees_with_a_fresh_check(&host, &[], 0);
    host.edit("../helper/src/inner.rs", "{}", "{ let _ = std::fs::remove_file(\"a\"); }");
    agrees_with_a_fresh_check(&host, &[], 1);
}

#[test]
fn damaged_entries_are_ignored() {
    let host = Host::new().without_guard();
    let truncate = |text: &[u8]| text[..text.len() / 2].to_vec();
    let alter = |text: &[u8]| String::from_utf8_lossy(text).replace("\"error\"", "\"warning\"").into_bytes();
    for damage in [truncate, alter, |_: &[u8]| Vec::new()] {
        host.sysm(&[]).exits(1);
        cached_files(&host).iter().for_each(|file| fs::write(file, damage(&fs::read(file).unwrap())).unwrap());
        agrees_with_a_fresh_check(&host, &[], 1);
    }
}

#[test]
fn runs_at_the_same_time_agree() {
    let host = Host::new().without_guard();
    let expected = host.sysm(&["--no-cache"]).stdout;
    thread::scope(|scope| {
        for _ in 0..4 {
            scope.spawn(|| assert_eq!(host.sysm(&[]).exits(1).stdout, expected));
        }
    });
}

#[test]
fn a_folder_that_cannot_be_written_costs_nothing() {
    let host = Host::new().without_guard();
    let expected = host.sysm(&["--no-cache"]);
    fs::write(host.aside("cache"), "a file, so nothing can be made inside it").unwrap();
    let run = host.sysm(&[]).exits(1);
    assert_eq!((run.stdout, run.stderr), (expected.stdout, expected.stderr));
}

#[test]
fn by_default_it_is_in_the_users_cache_folder() {
    let host = Host::new();
    Run::of(host.command(&[]).env_remove("SYSM_CACHE_DIR").env("XDG_CACHE_HOME", host.aside("user"))).exits(0);
    assert!(host.aside("user/cargo-sysm/reports").is_dir());
    assert!(!host.path("target").exists());
}

#[test]
fn files_that_are_read_ahead_count_only_if_they_are_needed() {
    let host = Host::new().without_guard();
    host.write("src/api.rs", &format!("pub mod early;\npub mod late;\n{API}"));
    host.write("src/api/early.rs", "// sysm: allow(invariant/no-such) an exception that is unused\n");
    host.write("src/api/late.rs", "pub fn wipe() {\n    let _ = std::fs::remove_file(\"a\");\n}\n");
    agrees_with_a_fresh_check(&host, &[], 1);
    assert!(cached_files(&host).iter().any(|file| file.starts_with(host.aside("cache/reading"))));
    host.edit("src/api.rs", "pub mod early;", "");
    agrees_with_a_fresh_check(&host, &[], 1);
}

#[test]
fn random_edits_give_the_same_report_with_and_without_it() {
    const FILES: [&str; 3] = ["src/api/near.rs", "src/far.rs", "../helper/src/lib.rs"];
    const STEPS: [&str; 5] =
        ["", "let _ = std::fs::write(path, \"\");", "let _ = std::fs::read(path);", "unknown!(path);", "next(path);"];
    let host = Host::new().with_helper("pub fn help() {}\n").committed();
    host.append("src/api.rs", "pub mod near;\n");
    host.append("src/lib.rs", "mod far;\n");
    let write = |file: usize, body: &str| {
        let next = ["use crate::far::step as next;", "use helper::step as next;", "fn next(_: &str) {}"][file];
        host.write(FILES[file], &format!("{next}\npub fn help() {{}}\npub fn step(path: &str) {{ {body} }}\n"));
    };
    (0..FILES.len()).for_each(|file| write(file, "next(path);"));
    let mut random = fastrand::Rng::with_seed(1);
    let mut reports = BTreeSet::new();
    for round in 0..20 {
        let body: String = (0..3).filter_map(|_| random.choice(STEPS)).collect();
        write(random.usize(..FILES.len()), &body);
        let baseline: &[&str] = if round % 2 == 0 { &[] } else { &["--baseline-rev", "HEAD"] };
        let check = |more: &[&str]| host.sysm(&[&["--format", "json"], baseline, more].concat()).json();
        let fresh = check(&["--no-cache"]);
        assert_eq!(check(&[]), fresh, "after edit {round}");
        reports.insert(fresh["findings"].to_string());
    }
    assert!(reports.len() > 4, "the edits change too little: {reports:?}");
}

#[test]
fn the_report_on_a_baseline_is_reused() {
    let host = Host::new().committed();
    let reports = || cached_files(&host).iter().filter(|file| file.starts_with(host.aside("cache/reports"))).count();
    host.edit("src/api.rs", "check(path)", "check(text)");
    let first = host.changes().exits(1).stdout;
    assert_eq!(reports(), 2);
    assert_eq!(host.changes().exits(1).stdout, first);
    assert_eq!(reports(), 2);
}
