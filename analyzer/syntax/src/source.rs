//! Source files: reading them, ahead of need where there are spare cores, and turning offsets into lines and columns.

use crate::background::{Background, lock};
use crate::{ast::*, limits, tokens::*};
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use std::fs;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, OnceLock, PoisonError, RwLock, RwLockReadGuard};
use sysm_calculus::FileId;

/// Every file that has been read. It is `Sync`; ids are given in the order of the calls.
#[derive(Default)]
pub struct Sources {
    table: RwLock<Table>,
    /// The files that are being read ahead.
    prefetched: RwLock<FxHashMap<PathBuf, Arc<Mutex<Prefetch>>>>,
    background: Background,
}

enum Prefetch {
    Waiting,
    Ready(Contents),
    Taken,
}

#[derive(Default)]
struct Table {
    files: Vec<Arc<SourceFile>>,
    ids: FxHashMap<PathBuf, FileId>,
}

pub struct SourceFile {
    id: FileId,
    path: PathBuf,
    text: String,
    hash: [u8; 32],
    line_starts: OnceLock<Vec<u32>>,
    /// How many characters come before each block of the text, so that a column is quick to find on a long line.
    block_starts: OnceLock<Vec<u32>>,
    tokens: OnceLock<Tokens>,
}

/// A line and a column, both from 1. Columns count characters.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Position {
    pub line: u32,
    pub column: u32,
}

#[derive(Clone, Debug, thiserror::Error)]
#[error("cannot read {}: {cause}", path.display())]
pub struct SourceError {
    pub path: PathBuf,
    pub cause: String,
}

impl Sources {
    /// Reads a file, once for each path. The caller has checked that the path may be read.
    pub fn load(&self, path: &Path) -> Result<FileId, SourceError> {
        if let Some(&id) = self.table().ids.get(path) {
            return Ok(id);
        }
        let text = self.read(path).map_err(|cause| SourceError { path: path.to_owned(), cause })?;
        Ok(self.insert(path, text))
    }

    /// Has the spare cores read and lex the files that are likely to be loaded, in this order. Nothing but the time
    /// depends on the list: a file is known only once it has been loaded.
    pub fn expect(&self, paths: &[PathBuf]) {
        let mut prefetched = self.prefetched.write().unwrap_or_else(PoisonError::into_inner);
        for (likely_id, path) in (0..).map(FileId).zip(paths.iter().cloned()) {
            let slot = Arc::new(Mutex::new(Prefetch::Waiting));
            prefetched.insert(path.clone(), Arc::clone(&slot));
            self.background.add(move || {
                let mut slot = lock(&slot);
                if let Prefetch::Waiting = *slot
                    && let Ok(text) = read(&path).map(Contents::new)
                {
                    *slot = Prefetch::Ready(Contents { tokens: Some(lex::tokens(likely_id, &text.text)), ..text });
                }
            });
        }
    }

    /// Has the spare cores parse every part of an item.
    pub fn parse_ahead(&self, item: &Item) {
        let item = item.clone();
        self.background.add(move || drop(item.syntax_errors()));
    }

    fn read(&self, path: &Path) -> Result<Contents, String> {
        let slot = self.prefetched.read().unwrap_or_else(PoisonError::into_inner).get(path).cloned();
        match slot.map(|slot| std::mem::replace(&mut *lock(&slot), Prefetch::Taken)) {
            Some(Prefetch::Ready(text)) => Ok(text),
            _ => read(path).map(Contents::new),
        }
    }

    /// Reads the files in parallel, and gives those that can be read.
    pub fn load_all(&self, paths: &[PathBuf]) -> Vec<FileId> {
        let unread = paths.par_iter().filter(|path| !self.table().ids.contains_key(*path));
        // A file that cannot be read is reported by whoever loads it in earnest.
        let texts: Vec<_> = unread.filter_map(|path| Some((path, self.read(path).ok()?))).collect();
        texts.into_iter().map(|(path, text)| self.insert(path, text)).collect()
    }

    /// Adds a file that is not on disk, unless the path is taken. A later `load` of the path gives it.
    pub fn add(&self, path: &Path, text: &str) -> FileId {
        self.insert(path, Contents::new(text.to_owned()))
    }

    pub fn file(&self, id: FileId) -> Option<Arc<SourceFile>> {
        self.table().files.get(id.0 as usize).cloned()
    }

    pub fn files(&self) -> Vec<Arc<SourceFile>> {
        self.table().files.clone()
    }

    /// The file's tokens, lexed once. What cannot be lexed is a `TokenKind::Invalid`, which parses as broken.
    pub fn tokens(&self, id: FileId) -> Tokens {
        match self.file(id) {
            Some(file) => file.tokens.get_or_init(|| lex::of_file(id, lex::tokens(id, &file.text))).clone(),
            None => lex_model(""),
        }
    }

    fn table(&self) -> RwLockReadGuard<'_, Table> {
        self.table.read().unwrap_or_else(PoisonError::into_inner)
    }

    fn insert(&self, path: &Path, Contents { text, hash, tokens }: Contents) -> FileId {
        let Table { files, ids } = &mut *self.table.write().unwrap_or_else(PoisonError::into_inner);
        *ids.entry(path.to_owned()).or_insert_with(|| {
            let id = FileId(files.len() as u32);
            let tokens = tokens.map_or_else(OnceLock::new, |tokens| lex::of_file(id, tokens).into());
            let (line_starts, block_starts) = Default::default();
            files.push(Arc::new(SourceFile {
                id,
                path: path.to_owned(),
                text,
                hash,
                line_starts,
                block_starts,
                tokens,
            }));
            id
        })
    }
}

struct Contents {
    text: String,
    hash: [u8; 32],
    tokens: Option<Vec<Token>>,
}

impl Contents {
    fn new(read: String) -> Contents {
        Contents { hash: blake3::hash(read.as_bytes()).into(), text: normalise(read), tokens: None }
    }
}

fn read(path: &Path) -> Result<String, String> {
    // Opening a pipe would wait for ever, so look first.
    let metadata = fs::metadata(path).map_err(|error| error.to_string())?;
    if !metadata.is_file() {
        return Err("it is not a regular file".into());
    }
    if metadata.len() > limits::FILE_BYTES {
        return Err(format!("it is larger than the limit of {} MiB", limits::FILE_BYTES >> 20));
    }
    let mut bytes = Vec::with_capacity(metadata.len() as usize + 1);
    let outcome = fs::File::open(path).and_then(|file| file.take(limits::FILE_BYTES).read_to_end(&mut bytes));
    outcome.map_err(|error| error.to_string())?;
    String::from_utf8(bytes).map_err(|error| {
        let valid = &error.as_bytes()[..error.utf8_error().valid_up_to()];
        format!("line {} is not valid UTF-8", 1 + memchr::memchr_iter(b'\n', valid).count())
    })
}

fn normalise(mut text: String) -> String {
    if text.starts_with('\u{feff}') {
        text.remove(0);
    }
    if memchr::memchr(b'\r', text.as_bytes()).is_some() { text.replace("\r\n", "\n") } else { text }
}

impl SourceFile {
    pub fn id(&self) -> FileId {
        self.id
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The text that spans index: without a byte-order mark, and with `\n` for `\r\n`.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// The BLAKE3 hash of the bytes as they were read.
    pub fn hash(&self) -> [u8; 32] {
        self.hash
    }

    pub fn position(&self, offset: u32) -> Position {
        let offset = self.text.floor_char_boundary(offset as usize);
        let starts = self.line_starts();
        let line = starts.partition_point(|&start| start as usize <= offset);
        let column = 1 + self.characters_before(offset) - self.characters_before(starts[line - 1] as usize);
        Position { line: line as u32, column }
    }

    fn characters_before(&self, offset: usize) -> u32 {
        const BLOCK: usize = 256;
        let count = |bytes: &[u8]| bytes.iter().filter(|&&byte| byte & 0xc0 != 0x80).count() as u32;
        let starts = self.block_starts.get_or_init(|| {
            let ends = self.text.as_bytes().chunks(BLOCK).scan(0, |sum, block| {
                *sum += count(block);
                Some(*sum)
            });
            std::iter::once(0).chain(ends).collect()
        });
        starts[offset / BLOCK] + count(&self.text.as_bytes()[offset - offset % BLOCK..offset])
    }

    /// The text of a line, from 1, without its end.
    pub fn line(&self, line: u32) -> &str {
        let start = line.checked_sub(1).and_then(|index| self.line_starts().get(index as usize));
        start.and_then(|&start| self.text[start as usize..].split('\n').next()).unwrap_or("")
    }

    /// Each `//` comment that is no doc comment.
    pub fn line_comments(&self) -> Vec<sysm_calculus::Span> {
        lex::line_comments(self.id, &self.text)
    }

    fn line_starts(&self) -> &[u32] {
        self.line_starts.get_or_init(|| {
            let ends = memchr::memchr_iter(b'\n', self.text.as_bytes());
            std::iter::once(0).chain(ends.map(|end| end as u32 + 1)).collect()
        })
    }
}
