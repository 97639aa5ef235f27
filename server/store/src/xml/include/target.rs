//! Finds what an include names: its file, and the nodes in it.

use std::cell::Cell;
use std::path::PathBuf;
use std::rc::Rc;

use xqlens_xdm::{Pre, Result};
use xxhash_rust::xxh3::xxh3_128;

use super::pointer::{Miss, Pointer};
use super::source::{Include, Source};
use super::{Attempt, Failure, Includer, Link, NODE_COST};
use crate::uri;
use crate::xml::outside::{ExternalId, Fetched, Unread, fetch};
use crate::xml::{base_uri, decode_file};

/// A larger file that is included whole is not kept for a second include, which is rare.
const LARGEST_KEPT: usize = 64 << 10;

/// Looking at this many nodes for a pointer counts as adding a byte.
const VISITS_PER_BYTE: usize = 20;

/// A pointer into one form of a file.
#[derive(PartialEq, Eq, Hash)]
pub(super) struct Selection {
    path: PathBuf,
    is_as_written: bool,
    pointer: Option<String>,
}

impl Includer<'_, '_> {
    /// The nodes that a pointer names, and the tree that they are in.
    ///
    /// A pointer sees another file with its own includes expanded, and its own file as written.
    /// An ID is looked for in the written file first, so two files can take parts of each other.
    pub(super) fn select(
        &mut self,
        written: Rc<Source>,
        pointer: &Pointer,
        include: &Include,
        offset: u32,
    ) -> Attempt<(Rc<Source>, Vec<Pre>)> {
        let is_as_written = include.href.is_empty()
            || !written.has_includes
            || self.is_in_chain(&written.path, None)
            || pointer.as_id().is_some_and(|id| written.element_with_id(id).is_some());
        let target = if is_as_written { written } else { self.expand(&written, offset)? };
        let key = Selection {
            path: target.path.clone(),
            is_as_written,
            pointer: include.pointer.clone(),
        };
        if let Some(nodes) = self.selected.get(&key) {
            return Ok((target, nodes.clone()));
        }
        let visits = self.allowance().saturating_sub(self.spent).saturating_mul(VISITS_PER_BYTE);
        let visits_left = Cell::new(visits);
        let selected = pointer.select(&target, &visits_left);
        self.spend((visits - visits_left.get()) / VISITS_PER_BYTE, offset)?;
        match selected {
            Ok(nodes) => {
                self.selected.insert(key, nodes.clone());
                Ok((target, nodes))
            }
            Err(Miss::TooCostly) => {
                let cause = "the xpointers of this document take too long; to allow more, raise \
                    `entity-expansion` under [limits] in xqlens.toml";
                Err(self.error(offset, cause).into())
            }
            Err(Miss::Nothing) => {
                Err(Failure::Absent(format!("{} selects nothing", include.describe())))
            }
            Err(Miss::Unsupported(cause)) => Err(Failure::Unsupported(cause)),
            Err(Miss::Fatal(cause)) => Err(self.error(offset, &cause).into()),
        }
    }

    fn expand(&mut self, written: &Rc<Source>, offset: u32) -> Result<Rc<Source>> {
        if let Some(known) = self.expanded.get(&written.path) {
            return Ok(known.clone());
        }
        self.chain.push(Link { path: written.path.clone(), pointer: None, offset });
        let expanded = Rc::new(Source::new(self.whole(written)?, &written.path));
        self.chain.pop();
        self.expanded.insert(written.path.clone(), expanded.clone());
        Ok(expanded)
    }

    /// The file that an include names, as it is written.
    pub(super) fn parse(&mut self, source: &Source, include: &Include) -> Attempt<Rc<Source>> {
        let offset = source.offset(include.element);
        let (path, bytes) = self.read(source, include)?;
        if let Some(known) = self.parsed.get(&path) {
            return Ok(known.clone());
        }
        let text =
            decode_file(&path, &bytes).map_err(|error| self.included_from(&error, offset))?;
        let first =
            self.reading.sources.add(&path, &text).map_err(|cause| self.error(offset, &cause))?;
        let tree = self.reading.document(&path, &text, xxh3_128(&bytes), first);
        let tree = tree.map_err(|error| self.included_from(&error, offset))?;
        // Its entities may have made it large, even if little of it is copied.
        self.spend(tree.byte_size() / NODE_COST, offset)?;
        let parsed = Rc::new(Source::new(tree, &path));
        if include.pointer.is_some() || bytes.len() <= LARGEST_KEPT {
            self.parsed.insert(path, parsed.clone());
        }
        Ok(parsed)
    }

    pub(super) fn read(&mut self, source: &Source, include: &Include) -> Attempt<Fetched> {
        let offset = source.offset(include.element);
        let (system, base) = match include.href {
            "" => (uri::from_path(&source.path), source.tree.base_uri().map(Rc::from)),
            href => {
                (href.to_owned(), base_uri(&source.tree, include.element).as_deref().map(Rc::from))
            }
        };
        let id = ExternalId { public: None, system, base };
        let fetch_once = |id: &_| fetch(id, Some(self.reading.files), &mut self.catalogs);
        let fetched = self.fetched.entry(id).or_insert_with_key(fetch_once).clone();
        self.catalogs.take_notices().into_iter().for_each(|notice| self.reading.warn(notice));
        let cause = match fetched {
            Ok((path, bytes)) if bytes.len() > self.limits.document_size => format!(
                "{} has {} bytes, and a document may have {}; to allow more, raise \
                 `document-size` under [limits] in xqlens.toml",
                path.display(),
                bytes.len(),
                self.limits.document_size
            ),
            Ok(file) => return Ok(file),
            Err(Unread::Absent(cause)) => return Err(Failure::Absent(cause)),
            Err(remote @ Unread::Remote(_)) => {
                return Err(Failure::Unsupported(remote.to_string()));
            }
            // No fallback hides this, or an editor would show other results than the command line.
            Err(unread) => unread.to_string(),
        };
        Err(self.error(offset, &format!("\"{}\" cannot be included: {cause}", include.href)).into())
    }
}
