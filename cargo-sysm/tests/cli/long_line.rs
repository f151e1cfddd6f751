//! Many findings on one line, as generated code has them.

use crate::support::{Host, assert_holds, each};

const COUNT: usize = 300;

fn host(separator: &str) -> Host {
    let host = Host::new();
    let function = |at| format!("pub fn é{at}(path: &str) {{ let _ = std::fs::write(path, \"{at}\"); }}{separator}");
    host.write("src/api.rs", &String::from_iter((0..COUNT).map(function)));
    host
}

#[test]
fn places_and_fingerprints_do_not_depend_on_the_length_of_the_line() {
    let (joined, apart) = (host(" "), host("\n"));
    let [found, expected] = [&joined, &apart].map(|it| it.sysm(&["--format=json"]).exits(1).json()["findings"].take());
    assert_eq!(each(&found, "/fingerprint"), each(&expected, "/fingerprint"));

    let line = joined.read("src/api.rs");
    let columns = Vec::from_iter(line.match_indices("std::fs").map(|(at, _)| 1 + line[..at].chars().count() as u64));
    assert_eq!(Vec::from_iter(found.as_array().unwrap().iter().filter_map(|it| it["column"].as_u64())), columns);
    let shown = joined.sysm(&[]).exits(1).stdout;
    assert_holds(&shown, &format!("src/api.rs:1:{}\n", columns[COUNT - 1]));
    assert_holds(&shown, &format!("std::fs::write(path, \"{}\")", COUNT - 1));
}

#[test]
fn neither_a_format_nor_the_cache_repeats_the_line_for_each_finding() {
    let host = host(&format!("/*{}*/", "-".repeat(1_000)));
    let most = COUNT * host.read("src/api.rs").len() / 20;
    for format in ["human", "json", "sarif", "github", "markdown", "html"] {
        assert!(host.sysm(&["--format", format]).exits(1).stdout.len() < most, "{format}");
    }
    for report in std::fs::read_dir(host.aside("cache/reports")).unwrap() {
        assert!(report.unwrap().metadata().unwrap().len() < most as u64);
    }
}
