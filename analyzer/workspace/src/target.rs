//! The platform that the code is checked for, and the `cfg`s that it sets.

use super::LoadError;
use super::cargo::{output_of, tool};
use super::config::ProjectConfig;
use cargo_platform::{Cfg, Platform};
use std::env;
use sysm_calculus::Name;

#[derive(Clone, Debug)]
pub struct Target {
    pub triple: String,
    cfgs: Vec<Cfg>,
}

impl Target {
    /// A target from the lines that `rustc --print cfg` gives, without `debug_assertions`.
    pub fn new<'a>(triple: &str, cfgs: impl IntoIterator<Item = &'a str>) -> Target {
        let cfgs = cfgs.into_iter().filter(|&cfg| cfg != "debug_assertions").filter_map(|cfg| cfg.parse().ok());
        Target { triple: triple.to_owned(), cfgs: cfgs.collect() }
    }

    /// Asks rustc about the given target, or else the configured one, or else the host.
    pub(super) fn query(given: Option<&str>, config: &ProjectConfig) -> Result<Target, LoadError> {
        let from_environment = env::var("CARGO_BUILD_TARGET").ok();
        let chosen = given.or(from_environment.as_deref()).or(config.target.as_deref());
        let chosen = chosen.filter(|&triple| triple != "host-tuple");
        let mut command = tool("RUSTC", "rustc");
        command.args(["--print=host-tuple", "--print=cfg"]).args(chosen.map(|triple| format!("--target={triple}")));
        let output = output_of(command, "rustc --print cfg")?;
        let output = String::from_utf8_lossy(&output);
        let mut lines = output.lines();
        let host = lines.next().unwrap_or_default();
        let mut target = Target::new(chosen.unwrap_or(host), lines);
        let flags = target.rustflags(config);
        target.cfgs.extend(cfgs_of_flags(&flags));
        Ok(target)
    }

    /// Each `cfg` as a name with, perhaps, a value.
    pub fn cfgs(&self) -> impl Iterator<Item = (Name, Option<Name>)> {
        self.cfgs.iter().map(|cfg| match cfg {
            Cfg::Name(name) => (Name::new(name.as_str()), None),
            Cfg::KeyPair(key, value) => (Name::new(key.as_str()), Some(Name::new(value))),
        })
    }

    pub(super) fn is(&self, platform: &Platform) -> bool {
        platform.matches(&self.triple, &self.cfgs)
    }

    /// The first of cargo's four sources of flags that is set.
    fn rustflags(&self, config: &ProjectConfig) -> Vec<String> {
        if let Ok(flags) = env::var("CARGO_ENCODED_RUSTFLAGS") {
            return flags.split('\x1f').map(str::to_owned).collect();
        }
        if let Ok(flags) = env::var("RUSTFLAGS") {
            return flags.split_whitespace().map(str::to_owned).collect();
        }
        let applies = |platform: &str| platform.parse().is_ok_and(|platform| self.is(&platform));
        let for_target = config.target_rustflags.iter().filter(|(platform, _)| applies(platform));
        let flags: Vec<String> = for_target.flat_map(|(_, flags)| flags.clone()).collect();
        if flags.is_empty() { config.rustflags.clone() } else { flags }
    }
}

fn cfgs_of_flags(flags: &[String]) -> impl Iterator<Item = Cfg> {
    let values = flags.iter().enumerate().filter_map(|(position, flag)| match flag.as_str() {
        "--cfg" => flags.get(position + 1).map(String::as_str),
        flag => flag.strip_prefix("--cfg="),
    });
    values.filter_map(|value| value.parse().ok())
}
