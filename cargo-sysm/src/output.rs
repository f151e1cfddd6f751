//! Where each format goes, and writing it there.

use crate::{
    cli::{self, Format, OutputFlags},
    error::Error,
};
use clap::{ColorChoice, ValueEnum};
use std::{
    fs,
    io::{self, Write},
    path::{Path, PathBuf},
};
use sysm_reports::format::{
    self,
    human::{Detail, Look},
};

/// One format and its destination, which is standard output if there is no file.
pub struct Sink {
    pub format: Format,
    pub file: Option<PathBuf>,
    pub look: Look,
}

/// The sinks that the flags ask for, given a command's formats with its default first.
pub fn sinks(flags: &OutputFlags, offered: &[Format]) -> Result<Vec<Sink>, Error> {
    let mut requests: Vec<_> = flags.format.iter().map(|request| (request.format, request.file.as_ref())).collect();
    if requests.iter().all(|(_, file)| file.is_some()) {
        let implied = flags.output.as_deref().and_then(implied_format).filter(|format| offered.contains(format));
        requests.insert(0, (implied.unwrap_or(offered[0]), None));
    }
    let detail = match (flags.quiet, flags.verbose) {
        (true, _) => Detail::Quiet,
        (_, 0) => Detail::Normal,
        _ => Detail::Verbose,
    };
    let mut sinks: Vec<Sink> = Vec::new();
    for (format, file) in requests {
        let file = file.or(flags.output.as_ref()).filter(|file| file.as_os_str() != "-").cloned();
        if !offered.contains(&format) {
            return Err(Error::Usage(format!("this command has no format {format}; it has {}", cli::list(offered))));
        }
        // A workflow's log is the one place where two formats belong together.
        let is_log = |format| file.is_none() && matches!(format, Format::Human | Format::Github);
        if let Some(other) = sinks.iter().find(|it| it.file == file && !(is_log(it.format) && is_log(format))) {
            let other = other.format;
            return Err(Error::Usage(format!(
                "{other} and {format} would go to the same place; give one a file of its own: `--format {format}=FILE`"
            )));
        }
        let color = match file {
            None => wants_color(flags, &io::stdout()),
            Some(_) => flags.color == Some(ColorChoice::Always),
        };
        sinks.push(Sink { format, file, look: Look { color, detail } });
    }
    Ok(sinks)
}

fn implied_format(file: &Path) -> Option<Format> {
    match file.extension()?.to_str()? {
        "md" => Some(Format::Markdown),
        extension => Format::from_str(extension, true).ok(),
    }
}

fn wants_color(flags: &OutputFlags, stream: &impl anstream::stream::RawStream) -> bool {
    let from_cargo = || ColorChoice::from_str(&std::env::var("CARGO_TERM_COLOR").ok()?, true).ok();
    match flags.color.or_else(from_cargo).unwrap_or_default() {
        ColorChoice::Always => true,
        ColorChoice::Never => false,
        ColorChoice::Auto => anstream::AutoStream::choice(stream) != anstream::ColorChoice::Never,
    }
}

impl Sink {
    /// A reader that has gone away, as `head` does, is no error.
    pub fn write(&self, text: &str) -> Result<(), Error> {
        let unless_closed = |result: io::Result<()>| result.err().filter(|it| it.kind() != io::ErrorKind::BrokenPipe);
        let failure = match &self.file {
            Some(file) => unless_closed(replace(file, text)).map(|source| Error::Write { file: file.clone(), source }),
            None => unless_closed(print(io::stdout().lock(), text)).map(Error::StandardOutput),
        };
        failure.map_or(Ok(()), Err)
    }
}

fn print<S>(stream: S, text: &str) -> io::Result<()>
where
    S: anstream::stream::RawStream + anstream::stream::AsLockedWrite,
{
    // The text holds colours only if they are wanted; this lets an old Windows console show them.
    let mut stream = anstream::AutoStream::always(stream);
    stream.write_all(text.as_bytes())?;
    stream.flush()
}

/// Gives the file its new contents whole, or leaves it as it was.
pub fn replace(file: &Path, text: &str) -> io::Result<()> {
    let existing = fs::metadata(file).ok();
    let is_stream = existing.as_ref().is_some_and(|it| !it.is_file() || names_a_descriptor(file));
    if is_stream {
        return fs::OpenOptions::new().append(true).open(file)?.write_all(text.as_bytes());
    }
    if existing.as_ref().is_some_and(|it| it.permissions().readonly()) {
        return Err(io::ErrorKind::PermissionDenied.into());
    }
    let draft = draft_beside(file, text)?;
    if let Some(existing) = existing {
        draft.as_file().set_permissions(existing.permissions())?;
    }
    // Renaming replaces a symbolic link instead of following it, so a checkout cannot aim a report at another file.
    draft.persist(file).map(drop).map_err(|failure| failure.error)
}

/// Writes a new file whole, and fails if there is one.
pub fn create(file: &Path, text: &str) -> io::Result<()> {
    draft_beside(file, text)?.persist_noclobber(file).map(drop).map_err(|failure| failure.error)
}

fn names_a_descriptor(file: &Path) -> bool {
    ["/dev/stdout", "/dev/stderr", "/dev/fd", "/proc"].iter().any(|place| file.starts_with(place))
}

fn draft_beside(file: &Path, text: &str) -> io::Result<tempfile::NamedTempFile> {
    let folder = std::path::absolute(file)?.parent().map(Path::to_owned).unwrap_or_default();
    // Not `tempfile_in`, which makes the file private and puts its random name into errors.
    let mut draft = tempfile::Builder::new().prefix(".sysm-").make_in(folder, |path| fs::File::create_new(path))?;
    draft.as_file_mut().write_all(text.as_bytes())?;
    Ok(draft)
}

#[derive(Clone, Copy)]
pub enum Tone {
    Error,
    Note,
}

/// A line on standard error. If that is closed there is nobody to tell.
pub fn say(flags: &OutputFlags, tone: Tone, message: &str) {
    let (style, word) = match tone {
        Tone::Error => (clap_cargo::style::ERROR, "error"),
        Tone::Note => (clap_cargo::style::NOTE, "note"),
    };
    let word = if wants_color(flags, &io::stderr()) { format!("{style}{word}{style:#}") } else { word.into() };
    let _ = print(io::stderr().lock(), &format!("{word}: {}\n", format::terminal(message.trim_end())));
}
