//! What general code learns from the table of engines.

use super::*;

#[test]
fn an_engines_attributes_are_understood() {
    let text = "#[deno_core::op2] #[string] #[tauri::command] #[rhai_fn] #[other::command] #[other::lua] fn a() {}";
    let found = items(text, &host(Edition::E2021));
    let understood: Vec<bool> = found[0].attrs.iter().map(|attr| attr.is_understood()).collect();
    assert_eq!(understood, [true, true, true, true, false, false]);
}

#[test]
fn tauris_build_library_tells_platforms_apart() {
    let script = crate::lex_model(r#"fn main() { tauri_build::build(); if a { println!("cargo:rustc-cfg=mobile") } }"#);
    for (os, expected) in [("linux", [true, false]), ("ios", [false, true])] {
        let mut cfg = CfgSet::default();
        cfg.insert("target_os", Some(os));
        assert_eq!(crate::build_script::follow(&script, &mut cfg), []);
        assert_eq!(["desktop", "mobile"].map(|name| cfg.contains(name, None)), expected);
    }
}
