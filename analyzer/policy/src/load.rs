//! Finds the policy's file and decodes it.

use super::{Policy, PolicyError, error::Lines, parse};
use std::io::Read;
use std::path::{Path, PathBuf};

/// Far above any policy that a person wrote.
const MAX_BYTES: u64 = 4 << 20;

impl Policy {
    /// The policy in `explicit`; or else the one in `sysm.toml` at the root or in the metadata of a manifest.
    /// Two policies are an error, since one of them would be ignored.
    pub fn find(root: &Path, manifests: &[PathBuf], explicit: Option<&Path>) -> Result<Option<Policy>, PolicyError> {
        if let Some(file) = explicit {
            return Policy::load(file).map(Some);
        }
        let mut found = Vec::new();
        let file = root.join("sysm.toml");
        if file.symlink_metadata().is_ok() {
            found.push(Policy::load(&file)?);
        }
        let mut manifests = manifests.to_vec();
        manifests.push(root.join("Cargo.toml"));
        manifests.sort();
        manifests.dedup();
        for manifest in manifests.iter().filter(|manifest| manifest.is_file()) {
            let text = read(manifest)?;
            if text.contains("sysm") {
                found.extend(parse::manifest(manifest, text)?);
            }
        }
        match found.as_slice() {
            [first, second, ..] => Err(whole_file(
                &second.file,
                format!("there is a policy in {} too; keep one, or choose with `--policy`", first.file.display()),
            )),
            _ => Ok(found.pop()),
        }
    }

    /// Reads a policy file, or the policy in a `Cargo.toml`.
    pub fn load(file: &Path) -> Result<Policy, PolicyError> {
        Policy::parse(file, read(file)?)
    }

    /// The policy in `text`. `file` names it in messages, and tells whether it is a manifest.
    pub fn parse(file: &Path, text: String) -> Result<Policy, PolicyError> {
        if !file.ends_with("Cargo.toml") {
            return parse::standalone(file, text);
        }
        let missing = "it has no `[workspace.metadata.sysm]` or `[package.metadata.sysm]`";
        parse::manifest(file, text)?.ok_or_else(|| whole_file(file, missing.to_owned()))
    }
}

fn whole_file(file: &Path, message: String) -> PolicyError {
    PolicyError { file: file.to_owned(), place: None, message }
}

fn read(file: &Path) -> Result<String, PolicyError> {
    let mut bytes = Vec::new();
    std::fs::File::open(file)
        .and_then(|opened| opened.take(MAX_BYTES + 1).read_to_end(&mut bytes))
        .map_err(|cause| whole_file(file, format!("cannot read the policy: {cause}")))?;
    if bytes.len() as u64 > MAX_BYTES {
        return Err(whole_file(file, format!("a policy may be at most {} MiB", MAX_BYTES >> 20)));
    }
    decode(&bytes).map_err(|readable| PolicyError {
        place: Some(Lines::new(&readable).place(readable.len()..readable.len())),
        ..whole_file(file, "this is neither UTF-8 nor UTF-16; save the file as UTF-8".to_owned())
    })
}

/// The text, without its byte-order mark and with `\n` ending each line; or as much as comes before the first bad byte.
fn decode(bytes: &[u8]) -> Result<String, String> {
    let text = match bytes {
        [0xff, 0xfe, ..] | [1..=0x7f, 0, ..] => utf16(bytes, u16::from_le_bytes)?,
        [0xfe, 0xff, ..] | [0, 1..=0x7f, ..] => utf16(bytes, u16::from_be_bytes)?,
        _ => match str::from_utf8(bytes) {
            Ok(text) => text.to_owned(),
            Err(error) => return Err(String::from_utf8_lossy(&bytes[..error.valid_up_to()]).into_owned()),
        },
    };
    Ok(text.trim_start_matches('\u{feff}').replace("\r\n", "\n"))
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String, String> {
    let (pairs, odd) = bytes.as_chunks();
    let mut text = String::new();
    for decoded in char::decode_utf16(pairs.iter().copied().map(unit)) {
        match decoded {
            Ok(character) => text.push(character),
            Err(_) => return Err(text),
        }
    }
    if odd.is_empty() { Ok(text) } else { Err(text) }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The names of the sandboxes in the policy that these files make, or the error.
    fn find(files: &[(&str, &[u8])]) -> String {
        let root = tempfile::tempdir().unwrap();
        files.iter().for_each(|(name, bytes)| std::fs::write(root.path().join(name), bytes).unwrap());
        match Policy::find(root.path(), &[], None) {
            Ok(policy) => format!("{:?}", policy.map(|policy| policy.sandboxes.into_keys().collect::<Vec<_>>())),
            Err(error) => {
                error.to_string().replace(&format!("{}{}", root.path().display(), std::path::MAIN_SEPARATOR), "")
            }
        }
    }

    const POLICY: &str = "version = 1\r\n[sandbox.\"é\"]\r\nengine = \"rhai\"\r\n";
    const MANIFEST: &[u8] = b"[package.metadata.sysm]\nversion = 1\nsandbox.a.engine = 'rhai'\n";

    #[test]
    fn every_unicode_encoding_reads_the_same() {
        for text in [POLICY.to_owned(), format!("\u{feff}{POLICY}")] {
            let little: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
            let big: Vec<u8> = text.encode_utf16().flat_map(u16::to_be_bytes).collect();
            for bytes in [text.as_bytes(), &little, &big] {
                assert_eq!(find(&[("sysm.toml", bytes)]), r#"Some(["é"])"#);
            }
        }
    }

    #[test]
    fn a_code_page_is_refused_at_its_first_byte() {
        assert_eq!(
            find(&[("sysm.toml", b"version = 1\n# caf\xe9\n")]),
            "sysm.toml:2:6: this is neither UTF-8 nor UTF-16; save the file as UTF-8"
        );
    }

    #[test]
    fn a_manifest_may_hold_the_policy_but_not_a_second_one() {
        assert_eq!(find(&[("Cargo.toml", b"[package]\nname = 'sysm'\n")]), "None");
        assert_eq!(find(&[("Cargo.toml", MANIFEST)]), r#"Some(["a"])"#);
        assert_eq!(
            find(&[("Cargo.toml", MANIFEST), ("sysm.toml", POLICY.as_bytes())]),
            "Cargo.toml: there is a policy in sysm.toml too; keep one, or choose with `--policy`"
        );
    }
}
