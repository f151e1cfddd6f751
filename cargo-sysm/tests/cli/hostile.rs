//! Text from the checked project stays text in every format.

use crate::support::{Host, assert_holds};

const TEXT: &str = "<script>alert(1)</script> | ::error::x ##[error]y {0} [a](1) \x1b[31m \u{202e} `";

/// A host with that text in a folder's name, a line of source, a description and an exception's reason.
pub fn host() -> Host {
    let host = Host::in_folder(if cfg!(unix) { "<script> | ::error {0}\x1b[31m" } else { "{0} host" });
    let description = serde_json::to_string(&format!("{TEXT}\n::error::next line")).unwrap();
    host.append("sysm.toml", &format!("description = {description}\n"));
    let host = host.committed().without_guard();
    host.edit("src/api.rs", "fs::write(path, text)", &format!("fs::write(path, text) // {TEXT}"));
    let excepted = format!("    // sysm: allow(invariant/checked) {TEXT}\n    let _ = fs::remove_file(\"a\");");
    host.append("src/api.rs", &format!("\npub fn wipe() {{\n{excepted}\n}}\n"));
    host
}

#[test]
fn no_format_lets_text_act() {
    let host = host();
    for format in ["human", "json", "sarif", "github", "markdown", "html"] {
        let output = host.sysm(&["--baseline-rev", "HEAD", "-v", "--format", format]).exits(1).stdout;
        assert!(!output.contains(['\x1b', '\u{202e}']), "{output}");
        assert!(!output.contains("##["), "{output}");
        let is_ours = |line: &str| format == "github" && line.starts_with("::error file=");
        assert!(output.lines().all(|line| is_ours(line) || !line.trim_start().starts_with("::")), "{output}");
        assert_holds(&output, "alert(1)");
        if matches!(format, "markdown" | "html") {
            assert!(!output.contains("<script>alert") && !output.contains("<script> |"), "{output}");
        }
    }
}

#[test]
fn an_error_message_does_not_either() {
    let host = Host::new();
    host.append("sysm.toml", "\"\\u001b[31m\\n::error::x\" = 1\n");
    let message = host.sysm(&[]).exits(2).stderr;
    assert!(!message.contains('\x1b') && !message.lines().any(|line| line.trim_start().starts_with("::")), "{message}");
}
