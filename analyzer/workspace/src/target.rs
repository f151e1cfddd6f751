//! The platform that the code is checked for, and the `cfg`s that it sets.

use super::LoadError;
use super::cargo::{output_of, tool};
use super::cfg::{CfgOption, CfgSet, option_of};
use super::config::ProjectConfig;
use cargo_platform::Platform;
use std::env;

#[derive(Clone, Debug)]
pub struct Target {
    pub triple: String,
    pub(super) cfg: CfgSet,
}

impl Target {
    /// A target from the lines that `rustc --print cfg` gives, without `debug_assertions`.
    pub(super) fn new<'a>(triple: &str, cfgs: impl IntoIterator<Item = &'a str>) -> Target {
        let cfgs = cfgs.into_iter().filter(|&cfg| cfg != "debug_assertions").filter_map(parse_option);
        Target { triple: triple.to_owned(), cfg: CfgSet { enabled: cfgs.collect(), ..CfgSet::default() } }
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
        let flags = target.rustflags(config, |name| env::var(name).ok());
        target.cfg.enabled.extend(cfgs_of_flags(&flags));
        Ok(target)
    }

    /// Each `cfg` as a name with, perhaps, a value.
    pub fn cfgs(&self) -> impl Iterator<Item = CfgOption> {
        self.cfg.enabled.iter().copied()
    }

    pub(super) fn is(&self, platform: &Platform) -> bool {
        match platform {
            Platform::Name(triple) => *triple == self.triple,
            Platform::Cfg(predicate) => self.cfg.evaluate(predicate) == Ok(true),
        }
    }

    /// The first of cargo's four sources of flags that is set. A variable that stands for a key of the configuration
    /// adds to what the files give for that key.
    pub(super) fn rustflags(&self, config: &ProjectConfig, variable: impl Fn(&str) -> Option<String>) -> Vec<String> {
        let words = |name: &str| Some(variable(name)?.split_whitespace().map(str::to_owned).collect::<Vec<_>>());
        let encoded = variable("CARGO_ENCODED_RUSTFLAGS").map(|all| all.split('\x1f').map(str::to_owned).collect());
        encoded.or_else(|| words("RUSTFLAGS")).unwrap_or_else(|| {
            let applies = |platform: &str| platform.parse().is_ok_and(|platform| self.is(&platform));
            let for_target = config.target_rustflags.iter().filter(|(platform, _)| applies(platform));
            let mut flags: Vec<String> = for_target.flat_map(|(_, flags)| flags.clone()).collect();
            let triple = self.triple.to_uppercase().replace(['-', '.'], "_");
            flags.extend(words(&format!("CARGO_TARGET_{triple}_RUSTFLAGS")).unwrap_or_default());
            if flags.is_empty() {
                flags = [config.rustflags.clone(), words("CARGO_BUILD_RUSTFLAGS").unwrap_or_default()].concat();
            }
            flags
        })
    }
}

fn cfgs_of_flags(flags: &[String]) -> impl Iterator<Item = CfgOption> {
    let values = flags.iter().enumerate().filter_map(|(position, flag)| match flag.as_str() {
        "--cfg" => flags.get(position + 1).map(String::as_str),
        flag => flag.strip_prefix("--cfg="),
    });
    values.filter_map(parse_option)
}

fn parse_option(text: &str) -> Option<CfgOption> {
    text.parse().ok().map(|cfg| option_of(&cfg))
}
