//! What can be described: a file, a folder, or the argument of a call of `doc` or `collection`.

use std::path::{Component, Path, PathBuf};
use std::sync::Arc;

use xqlens_engine::functions::BuiltinId;
use xqlens_engine::{Query, is_call_of};
use xqlens_store::{
    Cache, Disk, Files, Library, Location, Notice, RecentStructures, Settings, load_tree, packed,
    split_parameters, uri,
};
use xqlens_syntax::ast::{Expr, ExprKind, Module};
use xqlens_xdm::{Error, Node, Str};

use super::description::Description;
use super::wording::counted;
use crate::Config;
use crate::data::site::string_literal;
use crate::data::spelling::quoted;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Source {
    /// A file, a folder or a glob.
    Path(PathBuf),
    /// As a query in `folder` names it. Only the default collection has no reference.
    Call { folder: PathBuf, is_collection: bool, reference: Option<Str> },
}

impl Source {
    pub fn label(&self) -> String {
        match self {
            Source::Path(path) => {
                path.file_name().unwrap_or(path.as_os_str()).display().to_string()
            }
            Source::Call { reference: None, .. } => "the default collection".to_owned(),
            Source::Call { folder, reference: Some(reference), .. } => match reference.as_str() {
                "." | "./" | "" => Source::Path(folder.clone()).label(),
                reference => resolved(folder, reference)
                    .filter(|_| reference.contains('%'))
                    .map_or(reference.to_owned(), |path| Source::Path(path).label()),
            },
        }
    }

    pub fn is_collection(&self) -> bool {
        match self {
            Source::Path(path) if packed::is_archive_name(&path.to_string_lossy()) => true,
            Source::Path(path) => !path.is_file() && !packed::is_packed(path),
            Source::Call { is_collection, .. } => *is_collection,
        }
    }

    /// The folder at which a module's relative paths start.
    pub(super) fn base(module: &Module) -> Option<PathBuf> {
        uri::to_path(&uri::resolve(".", Some(module.context.base_uri.as_deref()?)).ok()?)
    }

    /// The source that an expression opens, if it says which by a literal or a constant.
    pub(super) fn of(
        query: &Query,
        expr: &Expr,
        folder: &Path,
        settings: &Settings,
    ) -> Option<Source> {
        let ExprKind::Call { arguments, .. } = &expr.kind else { return None };
        let is_collection =
            xqlens_engine::opens_collection(expr) || is_call_of(expr, BuiltinId::UriCollection);
        if !is_collection && !is_call_of(expr, BuiltinId::Doc) {
            return None;
        }
        let mut reference = match arguments.first() {
            Some(argument) => Some(Str::from(constant(query, argument)?)),
            None => None,
        };
        if is_call_of(expr, BuiltinId::DbGet) || is_call_of(expr, BuiltinId::DbOpen) {
            if let Some(path) = arguments.get(1) {
                let name = reference.unwrap_or_default();
                reference = Some(xqlens_store::database_reference(&name, constant(query, path)?));
            }
            return Some(Source::Call { folder: folder.to_owned(), is_collection, reference });
        }
        // A library module, or a declared base URI, has paths start somewhere else.
        let elsewhere = Source::base(query.program.modules.get(expr.span().module as usize)?);
        if let Some(elsewhere) = elsewhere.filter(|elsewhere| elsewhere != folder)
            && let Some(moved) = reference.as_deref().and_then(|it| rebased(it, &elsewhere, folder))
            && !(is_collection
                && reference.as_ref().is_some_and(|it| settings.collections.contains_key(it)))
        {
            reference = Some(moved.into());
        }
        Some(Source::Call { folder: folder.to_owned(), is_collection, reference })
    }
}

fn constant<'q>(query: &'q Query, expr: &'q Expr) -> Option<&'q str> {
    let ExprKind::Global(global) = &expr.unbracketed().kind else { return string_literal(expr) };
    let variable = query.program.variables.get(global.index).filter(|it| !it.external)?;
    let value = &variable.value.as_ref()?.expr;
    string_literal(if let ExprKind::Checked { operand, .. } = &value.kind {
        operand
    } else {
        value
    })
}

fn resolved(folder: &Path, reference: &str) -> Option<PathBuf> {
    uri::to_path(&uri::resolve(reference, Some(&uri::from_directory(folder))).ok()?)
}

/// A reference from the folder `from`, as one from `to` would write it.
fn rebased(reference: &str, from: &Path, to: &Path) -> Option<String> {
    let end = split_parameters(reference).map_or(reference.len(), |(path, _)| path.len());
    let (path, parameters) = reference.split_at(end);
    Some(reference_to(&resolved(from, path)?, to) + parameters)
}

/// A relative URI that reads like the path.
fn reference_to(path: &Path, folder: &Path) -> String {
    let mut way_up = folder.ancestors().enumerate();
    let found = way_up.find_map(|(ups, above)| Some((ups, path.strip_prefix(above).ok()?)));
    let Some((ups, rest)) = found.filter(|(_, rest)| rest.to_str().is_some()) else {
        return uri::from_path(path);
    };
    let escaped = |part: Component| {
        let escape = |c: char| {
            if "%#?:&\"\\".contains(c) { format!("%{:02X}", c as u32) } else { c.to_string() }
        };
        part.as_os_str().to_string_lossy().chars().map(escape).collect::<String>()
    };
    let parts = std::iter::repeat_n("..".to_owned(), ups).chain(rest.components().map(escaped));
    let reference = Vec::from_iter(parts).join("/");
    if reference.is_empty() { ".".to_owned() } else { reference }
}

/// The context document, and what the query and its modules open by name. Some may not exist.
pub fn sources(query: &Query, config: &Config, settings: &Settings) -> Vec<Source> {
    let context = config.context.as_ref().or(settings.context.as_ref());
    let mut found = Vec::from_iter(context.cloned().map(Source::Path));
    query.walk(&mut |expr| {
        found.extend(
            Source::of(query, expr, &config.folder, settings).filter(|it| !found.contains(it)),
        );
    });
    found
}

/// Reads files as a query in one folder would.
pub struct Reader {
    pub config: Config,
    pub settings: Settings,
    pub disk: Disk,
}

/// A source with its structure.
pub struct Described {
    pub source: Source,
    pub description: Description,
}

impl Reader {
    pub fn new(config: Config, cache: Option<Cache>) -> Result<Reader, String> {
        let settings = Settings::find(&config.folder, &Disk::new(config.access(), Vec::new()));
        let settings = settings.map_err(|error| error.message().to_owned())?;
        let disk = Disk::new(config.access(), settings.catalogs.clone());
        Ok(Reader { disk: disk.with_limits(settings.limits).with_cache(cache), config, settings })
    }

    /// Where a new query on a source belongs: beside it, unless that is outside the workspace or
    /// has other settings.
    pub fn home(source: &Source, workspace: &[PathBuf]) -> PathBuf {
        let path = match source {
            Source::Call { folder, .. } => return folder.clone(),
            Source::Path(path) => path,
        };
        let Some(parent) = path.parent() else { return path.clone() };
        let is_inside = workspace.iter().any(|root| parent.starts_with(root));
        let stays = path.is_dir() && (!is_inside || path.join(Settings::FILE_NAME).exists());
        (if stays { path } else { parent }).to_owned()
    }

    pub fn library<'l>(&'l self, folder: &'l Path) -> Library<'l> {
        Library { files: &self.disk, folder, settings: &self.settings }
    }

    fn message(&self, error: Error) -> String {
        self.library(&self.config.folder).shorten(error).message().to_owned()
    }

    pub fn files(&self, source: &Source) -> Result<Vec<PathBuf>, String> {
        let list =
            |folder, reference| Ok(self.library(folder).list(reference, None)?.paths.clone());
        let files = match source {
            Source::Path(path) => list(&self.config.folder, Some(&uri::from_path(path))),
            Source::Call { folder, is_collection: true, reference } => {
                list(folder, reference.as_deref())
            }
            Source::Call { folder, reference, .. } => {
                let reference = reference.as_deref().unwrap_or_default();
                self.library(folder).document_path(reference, None).map(|path| vec![path])
            }
        };
        files.map_err(|error| self.message(error))
    }

    pub fn describe(&self, source: Source, recent: &RecentStructures) -> Result<Described, String> {
        let description = Description::new(recent.get(&self.disk, self.files(&source)?));
        Ok(Described { source, description })
    }

    /// Each broken file's path, its fault with a short name for the file, and the fault's place.
    pub fn broken<'d>(
        &'d self,
        description: &'d Description,
    ) -> impl Iterator<Item = (&'d Path, String, Option<Location>)> {
        let structure = &description.structure;
        let folder = self.config.folder.join("").display().to_string();
        structure.broken.iter().map(move |broken| {
            let message = broken.message.strip_prefix(&folder).unwrap_or(&broken.message);
            (&*structure.files[broken.file], message.to_owned(), structure.fault_location(broken))
        })
    }

    /// A file's document, or that of its unsaved `text`.
    pub fn document(&self, path: &Path, text: Option<&str>) -> Result<Node, String> {
        let tree = match text {
            Some(text) => {
                let text = without_encoding(text);
                load_tree(path, text.as_bytes(), &self.disk, &self.settings.catalogs).map(Arc::new)
            }
            None => self.disk.tree(path),
        };
        Ok(Node::stored(tree.map_err(|error| self.message(error))?, Str::new(), None))
    }

    /// Whether `collection` would fail on the source.
    fn trips_over(&self, Described { source, description }: &Described) -> bool {
        let has_broken = !description.structure.broken.is_empty();
        has_broken && source.is_collection() && !self.settings.skip_broken_files
    }

    /// What gives the source's documents in a query whose relative paths start at `base`.
    pub(super) fn expression(&self, described: &Described, base: &Path) -> String {
        let is_named = |reference: &str| self.settings.collections.contains_key(reference);
        let unnamed = |reference: String| match is_named(&reference) {
            true => format!("./{reference}"),
            false => reference,
        };
        let reference = match &described.source {
            Source::Path(path) => Some(unnamed(reference_to(path, base))),
            Source::Call { folder, reference, is_collection } => {
                reference.as_deref().map(|it| match rebased(it, folder, base) {
                    Some(moved) if folder != base && !(*is_collection && is_named(it)) => {
                        unnamed(moved)
                    }
                    _ => it.to_owned(),
                })
            }
        };
        let argument = reference.as_deref().map(quoted).unwrap_or_default();
        if self.trips_over(described) {
            format!("(uri-collection({argument})[doc-available(.)] ! doc(.))")
        } else if described.source.is_collection() {
            format!("collection({argument})")
        } else {
            format!("doc({argument})")
        }
    }

    pub(super) fn document_call(&self, file: &Path) -> String {
        format!("doc({})", quoted(&reference_to(file, &self.config.folder)))
    }

    /// What a user should know of the source.
    pub fn notes(&self, described: &Described) -> Vec<String> {
        let structure = &described.description.structure;
        let library = self.library(&self.config.folder);
        let of_list = |library: Library, reference: Option<&str>| {
            library.members(reference, None).map(|it| it.notices.clone()).unwrap_or_default()
        };
        let mut notices = match &described.source {
            Source::Call { is_collection: false, .. } => Vec::new(),
            Source::Call { folder, reference, .. } => {
                of_list(self.library(folder), reference.as_deref())
            }
            Source::Path(path) => of_list(library, Some(&reference_to(path, library.folder))),
        };
        notices.extend(structure.notices().into_iter().map(|it| library.shorten_notice(it)));
        let shown = Notice::digest(notices.iter().map(|notice| (notice, ())));
        let mut notes = Vec::from_iter(shown.iter().map(|(notice, ())| notice.with_advice()));
        if self.trips_over(described) {
            notes.push(format!(
                "New queries leave out {} that cannot be read. To have collection() do so, set \
                 skip-broken-files = true in xqlens.toml.",
                counted(structure.broken.len() as u64, "file")
            ));
        }
        notes
    }
}

/// An editor's text is Unicode, whatever its declaration says of the file. No position moves.
fn without_encoding(text: &str) -> String {
    let declared = || {
        let declaration = &text[..text.find("?>").filter(|_| text.starts_with("<?xml "))?];
        let start = declaration.find("encoding")?;
        let (last_quote, _) = declaration[start..].match_indices(['"', '\'']).nth(1)?;
        Some(start..start + last_quote + 1)
    };
    let mut text = text.to_owned();
    if let Some(range) = declared() {
        let blank = text[range.clone()].replace(|c: char| !c.is_whitespace(), " ");
        text.replace_range(range, &blank);
    }
    text
}
