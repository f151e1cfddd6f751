//! Identities of findings that outlast moved lines, reformatting and renamed files.

use super::Finding;
use std::collections::HashMap;

/// Numbers findings that are otherwise alike in the order given.
pub(super) fn assign<'a>(findings: impl Iterator<Item = &'a mut Finding>) {
    let mut seen = HashMap::new();
    for finding in findings {
        let mut hasher = blake3::Hasher::new();
        for part in [finding.rule.to_string(), without_modules(&finding.function), without_modules(&finding.subject)] {
            hasher.update(part.as_bytes()).update(&[0]);
        }
        let hash = hasher.update(&finding.location.words.to_le_bytes()).finalize();
        let count = seen.entry(hash).and_modify(|count| *count += 1).or_insert(1);
        finding.fingerprint = format!("{}:{count}", &hash.to_hex()[..20]);
    }
}

/// Drops the crate and modules from each path, since renaming a file renames its module.
pub(crate) fn without_modules(paths: &str) -> String {
    let mut kept = String::new();
    let mut segments = paths.split("::").peekable();
    while let Some(segment) = segments.next() {
        let before_word = segment.trim_end_matches(is_word);
        let is_module = segment[before_word.len()..].starts_with(|first: char| first.is_lowercase() || first == '_')
            && segments.peek().is_some_and(|next| next.starts_with(is_word));
        kept += if is_module { before_word } else { segment };
        if !is_module && segments.peek().is_some() {
            kept += "::";
        }
    }
    kept
}

/// Hashes the words of some source, leaving out comments and the modules of paths.
pub(super) fn hash_words(source: &str) -> u64 {
    let mut hasher = blake3::Hasher::new();
    let mut rest = source;
    while let Some(first) = rest.chars().next() {
        let length = if rest.starts_with("//") {
            rest.find('\n').unwrap_or(rest.len())
        } else if rest.starts_with("/*") {
            rest.find("*/").map_or(rest.len(), |end| end + 2)
        } else if first == '"' {
            let length = rest[1..].find('"').map_or(rest.len(), |end| end + 2);
            hasher.update(&rest.as_bytes()[..length]);
            length
        } else if is_word(first) {
            let length = rest.find(|next| !is_word(next)).unwrap_or(rest.len());
            if !rest[length..].trim_start().starts_with("::") {
                hasher.update(&rest.as_bytes()[..length]).update(&[0]);
            }
            length
        } else {
            first.len_utf8()
        };
        rest = &rest[length..];
    }
    let mut bytes = [0; 8];
    hasher.finalize_xof().fill(&mut bytes);
    u64::from_le_bytes(bytes)
}

fn is_word(character: char) -> bool {
    character.is_alphanumeric() || character == '_'
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn modules_are_dropped_and_types_kept() {
        assert_eq!(without_modules("host::api::read"), "read");
        assert_eq!(without_modules("host::api::Files::read"), "Files::read");
        assert_eq!(without_modules("<a::Tidy as a::b::Plugin>::run"), "<Tidy as Plugin>::run");
        assert_eq!(without_modules("host::setup::{closure#0}"), "setup::{closure#0}");
    }

    #[test]
    fn layout_and_comments_do_not_change_the_words() {
        let plain = hash_words("disk::save(path, \"a//b\")");
        assert_eq!(plain, hash_words("store::save(\n    path, // where\n    /* what */ \"a//b\",\n)"));
        assert_ne!(plain, hash_words("disk::save(path, \"a//c\")"));
        assert_ne!(plain, hash_words("disk::save(other, \"a//b\")"));
    }
}
