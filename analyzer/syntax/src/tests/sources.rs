//! Files, and places in them.

use super::*;
use crate::{Position, Sources};

fn load(bytes: &[u8]) -> Result<String, String> {
    let folder = tempfile::tempdir().unwrap();
    let (sources, path) = (Sources::default(), folder.path().join("lib.rs"));
    std::fs::write(&path, bytes).unwrap();
    sources.load(&path).map(|id| sources.tokens(id).to_string()).map_err(|error| error.cause)
}

#[test]
fn ordinary_variations_read_as_the_clean_file() {
    let clean = load(b"const A: &str = \"x\ny\";\n");
    assert_eq!(load(b"\xef\xbb\xbfconst A: &str = \"x\r\ny\";\r\n"), clean);
    assert_eq!(load(b"#!/usr/bin/env cargo\nconst A: &str = \"x\ny\";"), clean);
    assert_eq!(load(b"#![no_std]").unwrap(), "#![no_std]");
}

#[test]
fn unreadable_files_say_why() {
    assert_eq!(load(b"fn a() {}\n// \xff"), Err("line 2 is not valid UTF-8".into()));
    let folder = tempfile::tempdir().unwrap();
    assert_eq!(Sources::default().load(folder.path()).unwrap_err().cause, "it is not a regular file");
    let huge = folder.path().join("huge.rs");
    std::fs::File::create(&huge).unwrap().set_len(crate::limits::FILE_BYTES + 1).unwrap();
    assert_eq!(Sources::default().load(&huge).unwrap_err().cause, "it is larger than the limit of 32 MiB");
}

#[test]
fn columns_count_characters() {
    let host = host(Edition::E2021);
    let ident = items("\n/* 日本語 */ fn größe() {}", &host)[0].ident.unwrap();
    let file = host.sources().file(ident.loc.site.file).unwrap();
    assert_eq!(ident.name, "größe");
    assert_eq!(file.position(ident.loc.site.start), Position { line: 2, column: 14 });
    assert_eq!((file.line(1), file.line(2), file.line(3)), ("", "/* 日本語 */ fn größe() {}", ""));
}
