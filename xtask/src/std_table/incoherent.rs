//! The inherent impls that rustdoc leaves out of its JSON: those for `dyn` types, and alloc's for core's types.
//!
//! In a copy of the source they are made impls for a wrapper of the crate's own, and the wrapper is taken off rustdoc's output.

use crate::product::copy_folder;
use rustdoc_types::{Crate, GenericArg, GenericArgs, ItemEnum, Type};
use std::fs;
use std::path::Path;

const WRAPPER: &str = "Incoherent";
const MARKER: &str = "#[rustc_allow_incoherent_impl]";

pub fn copy_wrapped(name: &str, library: &Path, copy: &Path) -> anyhow::Result<()> {
    // The crates include files from these folders.
    for folder in ["alloc", "core", "portable-simd", "stdarch/crates/core_arch"] {
        copy_folder(&library.join(folder), &copy.join(folder))?;
    }
    for entry in walkdir::WalkDir::new(copy.join(name).join("src")) {
        let file = entry?.into_path();
        if file.extension().is_some_and(|extension| extension == "rs") {
            fs::write(&file, wrapped(&fs::read_to_string(&file)?))?;
        }
    }
    let root = copy.join(name).join("src/lib.rs");
    Ok(fs::write(&root, format!("{}\nstruct {WRAPPER}<T: ?Sized>(T);\n", fs::read_to_string(&root)?))?)
}

fn wrapped(source: &str) -> String {
    let mut lines: Vec<String> = source.lines().map(str::to_owned).collect();
    let mut header = None;
    for index in 0..lines.len() {
        if lines[index].starts_with("impl") {
            header = Some(index);
        }
        let is_for_object = lines[index].starts_with("impl dyn ");
        if (is_for_object || lines[index].trim() == MARKER)
            && let Some(header) = header.take()
            && let Some((start, ty)) = lines[header].trim_end_matches(" {").split_once(' ')
        {
            lines[header] = format!("{start} crate::{WRAPPER}<{ty}> {{");
        }
    }
    lines.join("\n")
}

pub fn unwrap(described: &mut Crate) {
    for item in described.index.values_mut() {
        if let ItemEnum::Impl(definition) = &mut item.inner
            && definition.trait_.is_none()
            && let Type::ResolvedPath(path) = &definition.for_
            && path.path.ends_with(WRAPPER)
            && let Some(GenericArgs::AngleBracketed { args, .. }) = path.args.as_deref()
            && let [GenericArg::Type(inner)] = &args[..]
        {
            definition.for_ = inner.clone();
        }
    }
}
