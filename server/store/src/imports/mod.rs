//! Which files an `import module` means.
//!
//! A location is looked for beside the importing module, then below each module root. If there is
//! none, or only the address of something that is no file, as in
//! `import module namespace functx = "http://www.functx.com" at "http://www.xqueryfunctions.com/…"`,
//! the module is the nearest file that declares this namespace.

mod heading;
mod index;

use std::path::{Path, PathBuf};
use std::sync::Arc;

pub use index::{Libraries, ModuleIndex, is_query_file, is_skipped_folder};
use rustc_hash::FxHashSet;
use xqlens_xdm::{Error, Result, Str, error};

use crate::{Access, Library, decode_query, uri};

/// The file of a library module.
#[derive(Clone)]
pub struct ModuleFile {
    pub path: PathBuf,
    pub text: String,
}

/// Whether a location names no file, as a web address or eXist's `xmldb:` does not.
pub fn is_remote(location: &str, base_uri: Option<&str>) -> bool {
    uri::resolve(location, base_uri).is_ok_and(|absolute| uri::to_path(&absolute).is_none())
}

/// What stands for an editor's workspace on the command line: the Git repository of the query's
/// folder, and the working directory if the query is below it.
fn projects_around(folder: &Path) -> impl Iterator<Item = PathBuf> {
    let repository = folder.ancestors().find(|above| above.join(".git").exists());
    let working = std::env::current_dir().ok().filter(|working| folder.starts_with(working));
    let all = repository.map(Path::to_owned).into_iter().chain(working);
    all.filter(|project| !index::is_no_project(project))
}

impl Library<'_> {
    /// The modules of an import. `base_uri` is that of the importing module.
    pub fn import(
        &self,
        namespace: &str,
        locations: &[Str],
        base_uri: Option<&str>,
    ) -> Result<Vec<ModuleFile>> {
        let mut modules = Vec::new();
        for location in locations {
            match self.module_at(location, base_uri) {
                Ok(module) => modules.push(module),
                Err(_) if is_remote(location, base_uri) => {}
                Err(error) => return Err(error),
            }
        }
        if modules.is_empty() {
            let candidates = self.modules_named(namespace, locations, base_uri);
            let path = candidates.first().ok_or_else(|| self.not_found(namespace, locations))?;
            let module = self.module_in(path).map_err(|error| {
                error!(XQST0059, "cannot import {}: {}", path.display(), error.message())
            });
            modules.push(module?);
        }
        Ok(modules)
    }

    /// The module that one location leads to.
    pub fn module_at(&self, location: &str, base_uri: Option<&str>) -> Result<ModuleFile> {
        let beside = uri::resolve(location, base_uri).and_then(|absolute| {
            let path = uri::to_path(&absolute);
            self.module_in(&path.ok_or_else(|| error!(FODC0002, "it is not a local file"))?)
        });
        let mut roots = self.settings.module_roots.iter();
        beside.or_else(|error| {
            roots
                .find_map(|root| self.module_in(&root.join(location.trim_start_matches('/'))).ok())
                .ok_or_else(|| {
                    error!(XQST0059, "cannot import \"{location}\": {}", error.message())
                })
        })
    }

    fn module_in(&self, path: &Path) -> Result<ModuleFile> {
        Ok(ModuleFile { path: path.to_owned(), text: decode_query(&self.files.bytes(path)?)? })
    }

    /// The files that declare a namespace, but for the importer's own. First come those that are
    /// named as a location is, then those of the module roots in their order, then the nearest to
    /// the query. Paths break ties.
    pub fn modules_named(
        &self,
        namespace: &str,
        locations: &[Str],
        base_uri: Option<&str>,
    ) -> Vec<PathBuf> {
        let mut paths = Vec::new();
        for index in self.files.module_indexes(self) {
            paths.extend(index.latest().by_namespace.get(namespace).into_iter().flatten().cloned());
        }
        let importer = base_uri.and_then(uri::to_path);
        // An editor's text may have another namespace than the file.
        let declares_it = |path: &Path| {
            let bytes = self.files.bytes(path).ok();
            bytes.and_then(|bytes| index::namespace_in(&bytes)).is_some_and(|it| it == namespace)
        };
        paths.retain(|path| Some(path) != importer.as_ref() && declares_it(path));
        let folder = uri::normalize(self.folder);
        let roots = &self.settings.module_roots;
        paths.sort_by_cached_key(|path| {
            let is_named = |it: &Str| it.rsplit('/').next().map(AsRef::as_ref) == path.file_name();
            let root = roots.iter().position(|root| path.starts_with(root)).unwrap_or(roots.len());
            let levels_up = folder.ancestors().position(|above| path.starts_with(above));
            let nearness = (levels_up.unwrap_or(usize::MAX), path.iter().count());
            (!locations.iter().any(is_named), root, nearness, path.clone())
        });
        if paths.len() > 1 {
            // A link to a file is no second module.
            let mut seen = FxHashSet::default();
            paths.retain(|path| seen.insert(path.canonicalize().unwrap_or_else(|_| path.clone())));
        }
        paths
    }

    /// What [`crate::Files::module_indexes`] gives for files that are read with `access`.
    pub fn module_indexes(&self, access: &Access) -> Vec<Arc<ModuleIndex>> {
        let folder = uri::normalize(self.folder);
        let mut wanted = access.workspace().to_vec();
        if access.is_unrestricted() {
            wanted.extend(projects_around(&folder));
        }
        wanted.extend(self.settings.file.iter().filter_map(|file| Some(file.parent()?.to_owned())));
        wanted.push(folder);
        wanted.extend(self.settings.module_roots.iter().cloned());
        // A folder sorts before all that it holds.
        wanted.sort();
        let mut roots: Vec<PathBuf> = Vec::new();
        for folder in wanted {
            if !roots.iter().any(|root| index::covers(root, &folder) && access.admits(root)) {
                roots.push(folder);
            }
        }
        let indexes = Vec::from_iter(roots.into_iter().map(|it| ModuleIndex::shared(it, access)));
        indexes.iter().for_each(|index| drop(index.current()));
        indexes
    }

    fn not_found(&self, namespace: &str, locations: &[Str]) -> Error {
        let indexes = self.files.module_indexes(self);
        let found = Vec::from_iter(indexes.iter().map(|index| index.latest()));
        let mut message = format!("cannot find the module \"{namespace}\": ");
        if let Some(location) = locations.first() {
            message +=
                &format!("\"{location}\" is not a local file, and xqlens never uses the network; ");
        }
        let mut searched = Vec::new();
        for (index, libraries) in indexes.iter().zip(&found) {
            let root = index.root.display();
            match &libraries.error {
                Some(error) => message += &format!("{error}; "),
                None if libraries.is_partial => {
                    searched.push(format!("{root} (its first {} folders)", index::MAX_FOLDERS));
                }
                None => searched.push(root.to_string()),
            }
        }
        if !searched.is_empty() {
            message += &format!("no file below {} declares it; ", searched.join(" or "));
        }
        let mut known = Vec::from_iter(found.iter().flat_map(|it| it.by_namespace.keys()));
        known.sort();
        let others = known.into_iter().map(Str::as_str).filter(|other| *other != namespace);
        let slips = |other: &&str| strsim::osa_distance(namespace, other);
        if let Some(similar) =
            others.min_by_key(slips).filter(|it| slips(it) <= namespace.len() / 10)
        {
            message += &format!("there is a module \"{similar}\"; ");
        }
        message += "put the module there, add its folder to `module-roots` in xqlens.toml, \
            or say where it is with `at \"file.xqm\"`";
        error!(XQST0059, "{message}")
    }
}
