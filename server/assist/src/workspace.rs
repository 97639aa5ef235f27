//! Finds and reads the modules around a query.

use std::cell::RefCell;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::{Arc, Mutex, PoisonError};

use rustc_hash::{FxHashMap, FxHashSet};
use xqlens_engine::functions;
pub use xqlens_store::is_query_file;
use xqlens_store::{Files, Library, Settings, decode_query, is_remote, is_skipped_folder, uri};
use xqlens_xdm::Str;

use crate::module::{Import, Module};

/// The cache starts anew when it holds this many bytes of text.
const CACHED_BYTES: usize = 4 << 20;
/// Ends a chain of imports that keeps finding new locations.
const MAX_IMPORTED: usize = 1000;

/// The latest reading of each file, good for as long as the text is the same.
#[derive(Default)]
pub struct ModuleCache(Mutex<Held>);

#[derive(Default)]
struct Held {
    modules: FxHashMap<Str, Arc<Module>>,
    bytes: usize,
}

impl ModuleCache {
    pub fn read(&self, text: Arc<str>, location: Str) -> Arc<Module> {
        let held = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let known = held().modules.get(&location).cloned();
        known.filter(|known| known.text() == &*text).unwrap_or_else(|| {
            let module = Arc::new(Module::new(text, location.clone()));
            let mut held = held();
            if held.bytes > CACHED_BYTES {
                *held = Held::default();
            }
            let replaced = held.modules.insert(location, module.clone());
            held.bytes += module.text().len();
            held.bytes -= replaced.map_or(0, |old| old.text().len());
            module
        })
    }
}

/// Serves one request.
pub struct Workspace<'w> {
    pub(crate) files: &'w dyn Files,
    cache: &'w ModuleCache,
    folders: &'w [PathBuf],
    open: &'w [PathBuf],
    settings: RefCell<FxHashMap<PathBuf, Rc<Settings>>>,
    /// Many modules import the same one, which is then read only once.
    located: RefCell<FxHashMap<ImportLocation, Option<Arc<Module>>>>,
}

/// All that decides where a location in an import leads.
#[derive(PartialEq, Eq, Hash)]
struct ImportLocation {
    /// The importer's, which has the settings.
    folder: PathBuf,
    written: Str,
    absolute: Option<Str>,
}

fn folder_of(module: &Module) -> PathBuf {
    let folder = module.path().and_then(|path| Some(path.parent()?.to_owned()));
    folder.or_else(|| uri::to_path(&module.location)).unwrap_or_default()
}

impl<'w> Workspace<'w> {
    /// A search covers all that is below `folders`, and the `open` files wherever they are.
    pub fn new(
        files: &'w dyn Files,
        cache: &'w ModuleCache,
        folders: &'w [PathBuf],
        open: &'w [PathBuf],
    ) -> Workspace<'w> {
        Workspace {
            files,
            cache,
            folders,
            open,
            settings: RefCell::default(),
            located: RefCell::default(),
        }
    }

    /// Settings with an error count as none here; running the query reports them.
    pub(crate) fn settings(&self, module: &Module) -> Rc<Settings> {
        let find = |folder: &PathBuf| Settings::find(folder, self.files).unwrap_or_default().into();
        self.settings.borrow_mut().entry(folder_of(module)).or_insert_with_key(find).clone()
    }

    /// `location` is as for [`Module::new`].
    pub fn read(&self, text: Arc<str>, location: Str) -> Arc<Module> {
        self.cache.read(text, location)
    }

    /// The module at a URI, or else the one that `fallback` is the text of.
    pub(crate) fn load(&self, location: &Str, fallback: &Arc<str>) -> Arc<Module> {
        let text = uri::to_path(location).and_then(|path| self.text_of(&path));
        self.read(text.map_or_else(|| fallback.clone(), Arc::from), location.clone())
    }

    fn text_of(&self, path: &Path) -> Option<String> {
        decode_query(&self.files.bytes(path).ok()?).ok()
    }

    /// The module that a location in an import leads to, found as the engine finds it.
    pub(crate) fn locate(&self, importer: &Module, hint: &Str) -> Option<Arc<Module>> {
        let location = ImportLocation {
            folder: folder_of(importer),
            written: hint.clone(),
            absolute: uri::resolve(hint, Some(&importer.base_uri)).ok().map(Str::from),
        };
        let mut located = self.located.borrow_mut();
        located.entry(location).or_insert_with(|| self.import(importer, hint)).clone()
    }

    fn with_library<T>(&self, importer: &Module, work: impl FnOnce(&Library) -> T) -> T {
        let folder = folder_of(importer);
        work(&Library { files: self.files, folder: &folder, settings: &self.settings(importer) })
    }

    fn import(&self, importer: &Module, hint: &Str) -> Option<Arc<Module>> {
        let base_uri = Some(importer.base_uri.as_str());
        let found =
            self.with_library(importer, |library| library.module_at(hint, base_uri)).ok()?;
        Some(self.read(found.text.into(), uri::from_path(&found.path).into()))
    }

    /// The files that the engine finds by an import's namespace, the one that it takes first.
    /// `None` for an import that needs no search.
    pub(crate) fn search(&self, importer: &Module, import: &Import) -> Option<Vec<PathBuf>> {
        let base_uri = Some(importer.base_uri.as_str());
        let hints = Vec::from_iter(import.locations.iter().map(|(hint, _)| hint.clone()));
        let is_local =
            |hint: &Str| !is_remote(hint, base_uri) || self.locate(importer, hint).is_some();
        if hints.iter().any(is_local) || functions::is_module(&import.namespace) {
            return None;
        }
        let search = |library: &Library| library.modules_named(&import.namespace, &hints, base_uri);
        Some(self.with_library(importer, search))
    }

    /// Where [`Workspace::search`] looks, in words.
    pub(crate) fn searched_folders(&self, importer: &Module) -> String {
        let indexes = self.with_library(importer, |library| self.files.module_indexes(library));
        Vec::from_iter(indexes.iter().map(|index| index.root.display().to_string())).join(" or ")
    }

    /// The modules that an import names.
    pub(crate) fn modules_of(&self, importer: &Module, import: &Import) -> Vec<Arc<Module>> {
        let read = |path: &PathBuf| {
            Some(self.read(self.text_of(path)?.into(), uri::from_path(path).into()))
        };
        let searched = self.search(importer, import).and_then(|paths| read(paths.first()?));
        let found = import.locations.iter().filter_map(|(hint, _)| self.locate(importer, hint));
        let found = found.chain(searched);
        found.filter(|module| module.target.as_ref() == Some(&import.namespace)).collect()
    }

    /// The module, and all that a chain of imports leads to.
    pub(crate) fn reached_from(&self, module: &Arc<Module>) -> Vec<Arc<Module>> {
        let mut seen = FxHashSet::from_iter([module.location.clone()]);
        let mut all = vec![module.clone()];
        let mut next = 0;
        while next < MAX_IMPORTED
            && let Some(importer) = all.get(next).cloned()
        {
            let found = importer.imports.iter().flat_map(|one| self.modules_of(&importer, one));
            all.extend(found.filter(|found| seen.insert(found.location.clone())));
            next += 1;
        }
        all
    }

    /// The module and those whose public declarations it sees. An import shows every module of its
    /// namespace, whichever import leads to it.
    pub(crate) fn visible_from(&self, module: &Arc<Module>) -> Vec<Arc<Module>> {
        let mut all = self.reached_from(module);
        all.retain(|other| {
            let is_named = |import: &Import| other.target.as_ref() == Some(&import.namespace);
            Arc::ptr_eq(other, module) || module.imports.iter().any(is_named)
        });
        all
    }

    /// Whether the file `query` is a main module from which a chain of imports leads to `library`.
    pub fn imports(&self, query: &Path, library: &Path) -> bool {
        let Some(text) = self.text_of(query).filter(|text| text.contains("import")) else {
            return false;
        };
        let module = self.read(text.into(), uri::from_path(query).into());
        let is_it = |reached: &Arc<Module>| reached.path().as_deref() == Some(library);
        module.target.is_none() && self.reached_from(&module).iter().skip(1).any(is_it)
    }

    /// The files of all modules, sorted.
    pub fn paths(&self) -> Vec<PathBuf> {
        let mut paths = self.open.to_vec();
        let mut folders = self.folders.to_vec();
        let mut seen = FxHashSet::default();
        while let Some(folder) = folders.pop() {
            let entries = seen.insert(folder.clone()).then(|| self.files.entries(&folder).ok());
            for entry in entries.flatten().iter().flat_map(|entries| entries.iter()) {
                if entry.is_folder && !is_skipped_folder(&entry.name) {
                    folders.push(folder.join(&entry.name));
                } else if !entry.is_folder && is_query_file(Path::new(&entry.name)) {
                    paths.push(folder.join(&entry.name));
                }
            }
        }
        paths.sort();
        paths.dedup();
        paths
    }

    /// The modules whose text passes `is_wanted`.
    pub(crate) fn modules(&self, is_wanted: impl Fn(&str) -> bool) -> Vec<Arc<Module>> {
        let read = |path: &PathBuf| {
            let text = self.text_of(path)?;
            is_wanted(&text).then(|| self.read(text.into(), uri::from_path(path).into()))
        };
        self.paths().iter().filter_map(read).collect()
    }
}
