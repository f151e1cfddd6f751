//! Which file holds a module, and which files may be read at all.

use super::{CrateId, ItemId, Items, Memo};
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use std::cell::{OnceCell, RefCell};
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Component, Path, PathBuf};
use std::rc::Rc;
use sysm_calculus::FileId;
use sysm_syntax::{ast, parse};

/// How many modules may share one file through `#[path]`. It bounds a tree that doubles at each level.
const MAX_USES_OF_FILE: usize = 256;

#[derive(Default)]
pub(super) struct Files {
    /// The folders whose files may be read, with links resolved.
    readable: OnceCell<BTreeSet<PathBuf>>,
    /// The folder in which each module was declared.
    declared_in: Memo<ItemId, Option<Rc<Folder>>>,
    /// The folder of what each module declares.
    inside: Memo<ItemId, Rc<Folder>>,
    file_of: Memo<ItemId, FileId>,
    uses: Memo<FileId, usize>,
    /// The items of the files whose modules are about to be read.
    outlined: RefCell<FxHashMap<(CrateId, FileId), ast::Module>>,
    /// Each folder with its links resolved.
    real_folders: Memo<PathBuf, Option<PathBuf>>,
    /// Every path that was tried, with the file that it gave.
    tried: RefCell<BTreeMap<PathBuf, Option<FileId>>>,
}

/// Where the files of the modules declared at some place are.
pub(super) struct Folder {
    by_name: PathBuf,
    /// What `#[path]` is relative to.
    by_attribute: PathBuf,
}

impl Folder {
    fn at(path: PathBuf) -> Rc<Folder> {
        Rc::new(Folder { by_name: path.clone(), by_attribute: path })
    }

    fn beside(file: &Path) -> Rc<Folder> {
        Folder::at(file.parent().unwrap_or(file).to_owned())
    }
}

impl Items {
    /// Every path that has been read or looked for, with the hash of its bytes if it was read.
    pub fn files_read(&self) -> Vec<(PathBuf, Option<[u8; 32]>)> {
        let hash = |file: FileId| Some(self.sources.file(file)?.hash());
        self.files.tried.borrow().iter().map(|(path, file)| (path.clone(), file.and_then(hash))).collect()
    }

    /// The file of a crate's root, or of a module that is not inline.
    pub fn module_file(&self, module: ItemId) -> Option<FileId> {
        self.opened(module);
        self.files.file_of.get(module)
    }

    pub(super) fn place_module(&self, module: ItemId, folder: Option<Rc<Folder>>) {
        let around = || self.files.inside.get(self.parent_module(module)?);
        self.files.declared_in.set(module, folder.or_else(around));
    }

    pub(super) fn folder_of_file(&self, file: FileId) -> Option<Rc<Folder>> {
        Some(Folder::beside(self.sources.file(file)?.path()))
    }

    pub(super) fn enter_inline_module(&self, module: ItemId) -> Option<Rc<Folder>> {
        let outer = self.files.declared_in.get(module)??;
        let folder = Folder::at(match self.path_attribute(module) {
            Some(path) => outer.by_attribute.join(path),
            None => outer.by_name.join(self[module].name.as_str()),
        });
        self.files.inside.set(module, Rc::clone(&folder));
        Some(folder)
    }

    pub(super) fn enter_module_file(&self, module: ItemId) -> Result<(FileId, Rc<Folder>), String> {
        let name = self[module].name;
        let mut candidates = self.candidates(module);
        let Some(position) = candidates.iter().position(|(path, _)| self.exists(path)) else {
            let tried: Vec<String> = candidates.iter().map(|(path, _)| format!("`{}`", self.shown(path))).collect();
            return Err(format!("the file of module `{name}` is missing: there is no {}", tried.join(" or ")));
        };
        let (path, folder) = candidates.swap_remove(position);
        let file = self.load(&path)?;
        if self.ancestors(module).any(|outer| self.files.file_of.get(outer) == Some(file)) {
            return Err(format!("module `{name}` contains itself, through `{}`", self.shown(&path)));
        }
        let uses = self.files.uses.get(file).unwrap_or(0);
        if uses == MAX_USES_OF_FILE {
            return Err(format!("`{}` is the file of more than {MAX_USES_OF_FILE} modules", self.shown(&path)));
        }
        self.files.uses.set(file, uses + 1);
        self.files.file_of.set(module, file);
        self.files.inside.set(module, Rc::clone(&folder));
        Ok((file, folder))
    }

    /// Reads, lexes and outlines the files of these modules in parallel.
    pub(super) fn preload(&self, krate: CrateId, modules: &[ItemId]) {
        let is_inline = |module: ItemId| {
            self[module].syntax.as_ref().is_some_and(|syntax| matches!(syntax.kind, ast::ItemKind::Mod(Some(_))))
        };
        let file = |&module: &ItemId| self.candidates(module).iter().find_map(|(path, _)| self.admit(path).ok());
        let paths: Vec<PathBuf> = modules.iter().filter(|&&module| !is_inline(module)).filter_map(file).collect();
        if paths.len() > 1 {
            let (sources, dialect) = (&self.sources, self.dialect(krate));
            let outline = |file| ((krate, file), parse::module(&sources.tokens(file), dialect));
            let outlines: Vec<_> = sources.load_all(&paths).into_par_iter().map(outline).collect();
            self.files.outlined.borrow_mut().extend(outlines);
        }
    }

    pub(super) fn outline(&self, krate: CrateId, file: FileId) -> ast::Module {
        let ready = self.files.outlined.borrow_mut().remove(&(krate, file));
        ready.unwrap_or_else(|| parse::module(&self.sources.tokens(file), self.dialect(krate)))
    }

    /// Loads a file of the workspace or of a dependency, or says why not.
    pub(super) fn load(&self, path: &Path) -> Result<FileId, String> {
        let unreadable = |cause| format!("cannot read `{}`: {cause}", self.shown(path));
        let real = self.admit(path).map_err(unreadable);
        let file = real.and_then(|real| self.sources.load(&real).map_err(|error| unreadable(error.cause)));
        self.files.tried.borrow_mut().insert(path.to_owned(), file.as_ref().ok().copied());
        file
    }

    /// The files that may hold a module, each with the folder that its own modules then have.
    fn candidates(&self, module: ItemId) -> Vec<(PathBuf, Rc<Folder>)> {
        let owning_folder = |file: PathBuf| (file.clone(), Folder::beside(&file));
        let Some(outer) = self.files.declared_in.get(module) else {
            return vec![owning_folder(self.workspace.krate(self[module].krate).root_file.clone())];
        };
        let Some(outer) = outer else { return Vec::new() };
        if let Some(path) = self.path_attribute(module) {
            return vec![owning_folder(outer.by_attribute.join(path))];
        }
        let inner = outer.by_name.join(self[module].name.as_str());
        let plain = Rc::new(Folder { by_name: inner.clone(), by_attribute: outer.by_name.clone() });
        vec![(inner.with_extension("rs"), plain), owning_folder(inner.join("mod.rs"))]
    }

    fn path_attribute(&self, module: ItemId) -> Option<&'static str> {
        Some(self[module].syntax.as_ref()?.attr("path")?.string()?.as_str())
    }

    fn exists(&self, path: &Path) -> bool {
        let exists = self.in_memory(path).is_some() || path.exists();
        if !exists {
            self.files.tried.borrow_mut().insert(path.to_owned(), None);
        }
        exists
    }

    fn in_memory(&self, path: &Path) -> Option<PathBuf> {
        let memory = self.workspace.files_in_memory();
        (!memory.is_empty()).then(|| without_dots(path)).filter(|path| memory.contains_key(path))
    }

    /// The path to read, if with its links resolved it is a plain file of the workspace or of a dependency.
    fn admit(&self, path: &Path) -> Result<PathBuf, String> {
        if let Some(path) = self.in_memory(path) {
            return Ok(path);
        }
        let (real, is_file) = self.real(path).map_err(|error| error.to_string())?;
        let readable = self.files.readable.get_or_init(|| self.readable_folders());
        if !real.ancestors().any(|folder| readable.contains(folder)) {
            return Err("it is outside the workspace and its dependencies".to_owned());
        }
        if !is_file {
            return Err("it is not a plain file".to_owned());
        }
        // Windows resolves to verbatim paths, which would not be relative to the workspace's root.
        Ok(if cfg!(windows) { without_dots(path) } else { real })
    }

    /// The path with its links resolved, and whether it is a plain file. Resolving asks about every folder on the way.
    fn real(&self, path: &Path) -> std::io::Result<(PathBuf, bool)> {
        if let (Some(folder), Some(name)) = (path.parent(), path.file_name())
            && path.symlink_metadata()?.is_file()
            && let Some(folder) = self.files.real_folders.get_or(folder.to_owned(), || folder.canonicalize().ok())
        {
            return Ok((folder.join(name), true));
        }
        path.canonicalize().map(|real| (real.clone(), real.is_file()))
    }

    fn readable_folders(&self) -> BTreeSet<PathBuf> {
        let crates = self.workspace.crates().filter(|krate| !krate.is_std());
        let packages = crates.map(|krate| self.workspace.krate(krate).package.folder());
        let folders = packages.map(|folder| git_checkout(folder).unwrap_or(folder)).chain([self.workspace.root()]);
        folders.filter_map(|folder| folder.canonicalize().ok()).collect()
    }

    fn shown(&self, path: &Path) -> String {
        path.strip_prefix(self.workspace.root()).unwrap_or(path).to_string_lossy().replace('\\', "/")
    }
}

/// The whole repository of a git dependency, whose packages may share files: `git/checkouts/NAME/REVISION`.
fn git_checkout(package: &Path) -> Option<&Path> {
    package.ancestors().find(|folder| folder.ancestors().nth(2).is_some_and(|above| above.ends_with("git/checkouts")))
}

fn without_dots(path: &Path) -> PathBuf {
    let mut clean = PathBuf::new();
    for component in path.components() {
        if component != Component::ParentDir || !clean.pop() {
            clean.push(component);
        }
    }
    clean
}
