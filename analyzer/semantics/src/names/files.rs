//! Which file holds a module, which files may be read at all, and under which `cfg` options.
//!
//! ```ignore
//! mod net;                      // `net.rs` or `net/mod.rs`
//! #[path = "unix.rs"] mod sys;
//! ```

use super::{CrateId, ItemId, ItemTree};
use crate::Memo;
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use std::cell::{OnceCell, RefCell};
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::rc::Rc;
use sysm_calculus::FileId;
use sysm_syntax::{Dialect, Sources, ast, parse};
use sysm_workspace::without_dots;

/// How many modules may share one file through `#[path]`. It bounds a tree that doubles at each level.
const MAX_USES_OF_FILE: usize = 256;

/// The source files of a workspace and its dependencies.
pub struct Files {
    tree: Rc<ItemTree>,
    pub(super) sources: Sources,
    /// One for each crate.
    dialects: Vec<OnceCell<Dialect>>,
    state: FilesState,
}

#[derive(Default)]
struct FilesState {
    /// The folders whose files may be read, with links resolved.
    readable: OnceCell<BTreeSet<PathBuf>>,
    /// The folder in which each module was declared.
    declared_in: Memo<ItemId, Option<Rc<ModuleDir>>>,
    /// The folder of what each module declares.
    inside: Memo<ItemId, Rc<ModuleDir>>,
    /// The file of each module that is not inline.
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
pub(super) struct ModuleDir {
    by_name: PathBuf,
    /// What `#[path]` is relative to.
    by_attribute: PathBuf,
}

impl ModuleDir {
    fn at(path: PathBuf) -> Rc<ModuleDir> {
        Rc::new(ModuleDir { by_name: path.clone(), by_attribute: path })
    }

    fn beside(file: &Path) -> Rc<ModuleDir> {
        ModuleDir::at(file.parent().unwrap_or(file).to_owned())
    }
}

impl Files {
    pub(super) fn new(tree: Rc<ItemTree>) -> Files {
        let sources = Sources::default();
        for (path, text) in tree.workspace.files_in_memory() {
            sources.add(path, text);
        }
        let dialects = tree.workspace.crates().map(|_| OnceCell::new()).collect();
        Files { tree, sources, dialects, state: FilesState::default() }
    }

    /// The edition and `cfg` options with which a crate is read.
    pub fn dialect(&self, krate: CrateId) -> &Dialect {
        self.dialects[krate.index()].get_or_init(|| {
            let workspace = &self.tree.workspace;
            let script = workspace.krate(krate).package.build_script.as_ref().and_then(|it| self.load(it).ok());
            Dialect::of_crate(workspace, krate, script.map(|file| self.sources.tokens(file)))
        })
    }

    /// Every path that has been read or looked for, with the hash of its bytes if it was read.
    pub fn read_so_far(&self) -> Vec<(PathBuf, Option<[u8; 32]>)> {
        let hash = |file: FileId| Some(self.sources.file(file)?.hash());
        self.state.tried.borrow().iter().map(|(path, file)| (path.clone(), file.and_then(hash))).collect()
    }

    pub(super) fn of_module(&self, module: ItemId) -> Option<FileId> {
        self.state.file_of.get(module)
    }

    pub(super) fn place_module(&self, module: ItemId, folder: Option<Rc<ModuleDir>>) {
        let around = || self.state.inside.get(self.tree.parent_module(module)?);
        self.state.declared_in.set(module, folder.or_else(around));
    }

    pub(super) fn folder_of_file(&self, file: FileId) -> Option<Rc<ModuleDir>> {
        Some(ModuleDir::beside(self.sources.file(file)?.path()))
    }

    pub(super) fn enter_inline_module(&self, module: ItemId) -> Option<Rc<ModuleDir>> {
        let outer = self.state.declared_in.get(module)??;
        let folder = ModuleDir::at(match self.path_attribute(module) {
            Some(path) => outer.by_attribute.join(path),
            None => outer.by_name.join(self.tree[module].name.as_str()),
        });
        self.state.inside.set(module, Rc::clone(&folder));
        Some(folder)
    }

    pub(super) fn enter_module_file(&self, module: ItemId) -> Result<(FileId, Rc<ModuleDir>), String> {
        let name = self.tree[module].name;
        let mut candidates = self.candidates(module);
        let Some(position) = candidates.iter().position(|(path, _)| self.exists(path)) else {
            let tried: Vec<String> = candidates.iter().map(|(path, _)| format!("`{}`", self.shown(path))).collect();
            return Err(format!("the file of module `{name}` is missing: there is no {}", tried.join(" or ")));
        };
        let (path, folder) = candidates.swap_remove(position);
        let file = self.load(&path)?;
        if self.tree.ancestors(module).any(|outer| self.state.file_of.get(outer) == Some(file)) {
            return Err(format!("module `{name}` contains itself, through `{}`", self.shown(&path)));
        }
        let uses = self.state.uses.get(file).unwrap_or(0);
        if uses == MAX_USES_OF_FILE {
            return Err(format!("`{}` is the file of more than {MAX_USES_OF_FILE} modules", self.shown(&path)));
        }
        self.state.uses.set(file, uses + 1);
        self.state.file_of.set(module, file);
        self.state.inside.set(module, Rc::clone(&folder));
        Ok((file, folder))
    }

    /// Reads, lexes and outlines the files of these modules in parallel.
    pub(super) fn preload(&self, krate: CrateId, modules: &[ItemId]) {
        let is_inline = |module: ItemId| matches!(self.tree[module].ast(), Some(ast::ItemKind::Mod(Some(_))));
        let file = |&module: &ItemId| self.candidates(module).iter().find_map(|(path, _)| self.admit(path).ok());
        let paths: Vec<PathBuf> = modules.iter().filter(|&&module| !is_inline(module)).filter_map(file).collect();
        if paths.len() > 1 {
            let (sources, dialect) = (&self.sources, self.dialect(krate));
            let outline = |file| ((krate, file), parse::module(&sources.tokens(file), dialect));
            let outlines: Vec<_> = sources.load_all(&paths).into_par_iter().map(outline).collect();
            self.state.outlined.borrow_mut().extend(outlines);
        }
    }

    pub(super) fn outline(&self, krate: CrateId, file: FileId) -> ast::Module {
        let ready = self.state.outlined.borrow_mut().remove(&(krate, file));
        ready.unwrap_or_else(|| parse::module(&self.sources.tokens(file), self.dialect(krate)))
    }

    /// Loads a file of the workspace or of a dependency, or says why not.
    pub(super) fn load(&self, path: &Path) -> Result<FileId, String> {
        let unreadable = |cause| format!("cannot read `{}`: {cause}", self.shown(path));
        let real = self.admit(path).map_err(unreadable);
        let file = real.and_then(|real| self.sources.load(&real).map_err(|error| unreadable(error.cause)));
        self.state.tried.borrow_mut().insert(path.to_owned(), file.as_ref().ok().copied());
        file
    }

    /// The files that may hold a module, each with the folder that its own modules then have.
    fn candidates(&self, module: ItemId) -> Vec<(PathBuf, Rc<ModuleDir>)> {
        let owning_folder = |file: PathBuf| (file.clone(), ModuleDir::beside(&file));
        let Some(outer) = self.state.declared_in.get(module) else {
            return vec![owning_folder(self.tree.workspace.krate(self.tree[module].krate).root_file.clone())];
        };
        let Some(outer) = outer else { return Vec::new() };
        if let Some(path) = self.path_attribute(module) {
            return vec![owning_folder(outer.by_attribute.join(path))];
        }
        let inner = outer.by_name.join(self.tree[module].name.as_str());
        let plain = Rc::new(ModuleDir { by_name: inner.clone(), by_attribute: outer.by_name.clone() });
        vec![(inner.with_extension("rs"), plain), owning_folder(inner.join("mod.rs"))]
    }

    fn path_attribute(&self, module: ItemId) -> Option<&'static str> {
        Some(self.tree[module].syntax.as_ref()?.attr("path")?.string()?.as_str())
    }

    fn exists(&self, path: &Path) -> bool {
        let exists = self.in_memory(path).is_some() || path.exists();
        if !exists {
            self.state.tried.borrow_mut().insert(path.to_owned(), None);
        }
        exists
    }

    fn in_memory(&self, path: &Path) -> Option<PathBuf> {
        let memory = self.tree.workspace.files_in_memory();
        (!memory.is_empty()).then(|| without_dots(path)).filter(|path| memory.contains_key(path))
    }

    /// The path to read, if with its links resolved it is a plain file of the workspace or of a dependency.
    fn admit(&self, path: &Path) -> Result<PathBuf, String> {
        if let Some(path) = self.in_memory(path) {
            return Ok(path);
        }
        let (real, is_file) = self.real(path).map_err(|error| error.to_string())?;
        let readable = self.state.readable.get_or_init(|| self.readable_folders());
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
            && let Some(folder) = self.state.real_folders.get_or(folder.to_owned(), || folder.canonicalize().ok())
        {
            return Ok((folder.join(name), true));
        }
        path.canonicalize().map(|real| (real.clone(), real.is_file()))
    }

    fn readable_folders(&self) -> BTreeSet<PathBuf> {
        let crates = self.tree.workspace.crates().filter(|krate| !krate.is_std());
        let packages = crates.map(|krate| self.tree.workspace.krate(krate).package.folder());
        let folders = packages.map(|folder| git_checkout(folder).unwrap_or(folder)).chain([self.tree.workspace.root()]);
        folders.filter_map(|folder| folder.canonicalize().ok()).collect()
    }

    fn shown(&self, path: &Path) -> String {
        path.strip_prefix(self.tree.workspace.root()).unwrap_or(path).to_string_lossy().replace('\\', "/")
    }
}

/// The whole repository of a git dependency, whose packages may share files: `git/checkouts/NAME/REVISION`.
fn git_checkout(package: &Path) -> Option<&Path> {
    package.ancestors().find(|folder| folder.ancestors().nth(2).is_some_and(|above| above.ends_with("git/checkouts")))
}
