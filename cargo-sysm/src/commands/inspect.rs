//! The commands that show what the analysis sees and judge nothing.

use super::{Done, load};
use crate::{
    cli::{Cli, Format},
    error::Error,
    output,
    project::{self, Project},
};
use std::io;
use sysm_calculus::Progress;
use sysm_reports::{
    Rule,
    format::{self, dot, human, json, markdown},
};
use sysm_workspace::Workspace;

pub(super) fn init(cli: &Cli, progress: &Progress) -> Result<Done, Error> {
    if !cli.output.format.is_empty() || cli.output.output.is_some() {
        return Err(Error::Usage("`init` writes sysm.toml, or the file that `--policy` names, and no report".into()));
    }
    progress.enter("Asking cargo about the workspace");
    let project = Project {
        workspace: Workspace::load(&project::load_options(cli))?,
        policy: None,
        progress: progress.clone(),
        copy_in: None,
    };
    let file = cli.check.policy.clone().unwrap_or_else(|| project.workspace.root().join("sysm.toml"));
    if file.symlink_metadata().is_ok() {
        return Err(Error::PolicyExists(file));
    }
    if cli.check.policy.is_none()
        && let Some(policy) = project::find_policy(&project.workspace, None)?
    {
        return Err(Error::PolicyExists(policy.file));
    }
    let policy = project.query(|analysis| Ok(analysis.init()))?;
    output::create(&file, &policy).map_err(|source| match source.kind() {
        io::ErrorKind::AlreadyExists => Error::PolicyExists(file.clone()),
        _ => Error::Write { file: file.clone(), source },
    })?;
    Ok(Done { notes: vec![format!("wrote `{}`; read it, then run `cargo sysm`", file.display())], ..Done::default() }
        .noting_missing(&project))
}

pub(super) fn surface(cli: &Cli, progress: &Progress) -> Result<Done, Error> {
    let sinks = output::sinks(&cli.output, &[Format::Human, Format::Json, Format::Markdown])?;
    let project = load(cli, progress)?;
    let surface = project.query(|analysis| Ok(analysis.surface().finish()))?;
    Ok(Done::render(sinks, |sink| match sink.format {
        Format::Json => json::surface(&surface),
        Format::Markdown => markdown::surface(&surface),
        _ => human::surface(&surface, sink.look),
    })
    .noting_missing(&project))
}

pub(super) fn terms(cli: &Cli, progress: &Progress, pattern: &str) -> Result<Done, Error> {
    let sinks = output::sinks(&cli.output, &[Format::Human])?;
    let project = load(cli, progress)?;
    let terms = project.query(|analysis| Ok(analysis.terms(pattern)?))?;
    Ok(Done::render(sinks, |_| format::terminal(&terms)).noting_missing(&project))
}

pub(super) fn graph(cli: &Cli, progress: &Progress, from: Option<&str>, to: Option<&str>) -> Result<Done, Error> {
    let sinks = output::sinks(&cli.output, &[Format::Dot, Format::Json, Format::Human])?;
    let project = load(cli, progress)?;
    let graph = project.query(|analysis| Ok(analysis.graph(from, to)?))?;
    let done = Done::render(sinks, |sink| match sink.format {
        Format::Json => json::graph(&graph),
        Format::Human => human::graph(&graph, sink.look),
        _ => dot::graph(&graph),
    });
    Ok(Done { notes: Vec::from_iter((cli.output.verbose > 0).then(|| human::shares(graph.shares()))), ..done }
        .noting_missing(&project))
}

pub(super) fn explain(cli: &Cli, progress: &Progress, topic: &str) -> Result<Done, Error> {
    match topic.parse::<Rule>() {
        Ok(rule) => {
            let sinks = output::sinks(&cli.output, &[Format::Human])?;
            Ok(Done::render(sinks, |sink| human::rule(&rule, sink.look)))
        }
        Err(unknown) if topic.contains('/') => {
            let rules = Rule::FIXED.map(String::from).join(", ");
            Err(Error::Usage(format!("{unknown}; the rules are invariant/NAME, {rules}")))
        }
        Err(_) => {
            let sinks = output::sinks(&cli.output, &[Format::Human, Format::Json])?;
            let project = load(cli, progress)?;
            let explanations = project.query(|analysis| Ok(analysis.explain(topic)?))?;
            Ok(Done::render(sinks, |sink| match sink.format {
                Format::Json => json::explanations(&explanations),
                _ => human::explanations(&explanations, sink.look),
            })
            .noting_missing(&project))
        }
    }
}
