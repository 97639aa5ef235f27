//! XInclude 1.0: <https://www.w3.org/TR/xinclude/>.
//!
//! Each file is first parsed by itself. If the document then has includes, it is copied node by
//! node into a new tree, and each include is replaced on the way by a copy of what it names:
//!
//! ```text
//! <book><xi:include href="ch/1.xml"/></book>   becomes   <book><chapter xml:base="ch/1.xml"/></book>
//! ```
//!
//! A copy keeps its source range, which tells its file. A document without includes costs one look
//! at its list of names.

mod output;
mod path;
mod pointer;
mod source;
mod target;

use std::hash::Hash;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use rustc_hash::FxHashMap;
use xqlens_xdm::{Error, NodeKind, Pre, Result, Tree, error, is_xml_char};

use super::Reading;
use super::catalog::Catalogs;
use super::outside::{ExternalId, FREE_EXPANSION, Fetched, Unread};
use crate::{Limits, Notice, Place, decode_text, uri};
use output::{Output, Scope};
use pointer::Pointer;
use source::{Include, Role, Source, has_includes, role};
use target::Selection;

const NOTICE: &str = "mf:xinclude";

/// How deep includes and fallbacks may lie in one another.
const MOST_LEVELS: usize = 64;

/// What is counted as added for each node and each include, beside their text.
const NODE_COST: usize = 4;
const INCLUDE_COST: usize = 64;

/// Expands the includes of a document if the settings say so, and else warns of them.
pub(super) fn process(tree: Tree, path: &Path, reading: &mut Reading) -> Result<Tree> {
    if !has_includes(&tree) {
        return Ok(tree);
    }
    let limits = reading.files.limits();
    if !limits.xinclude {
        warn_of_includes(&tree, reading);
        return Ok(tree);
    }
    NOTICE.hash(&mut reading.digest);
    let source = Rc::new(Source::new(tree, path));
    let mut includer = Includer {
        catalogs: Catalogs::new(reading.catalogs),
        reading,
        limits,
        parsed: FxHashMap::from_iter([(path.to_owned(), source.clone())]),
        expanded: FxHashMap::default(),
        fetched: FxHashMap::default(),
        selected: FxHashMap::default(),
        chain: vec![Link { path: path.to_owned(), pointer: None, offset: 0 }],
        levels: 0,
        spent: 0,
    };
    includer.whole(&source)
}

fn warn_of_includes(tree: &Tree, reading: &mut Reading) {
    let mut includes = (0..tree.node_count()).filter(|&pre| role(tree, pre) == Role::Include);
    let Some(first) = includes.next().and_then(|pre| tree.source_range(pre)) else { return };
    let cause = match includes.count() + 1 {
        1 => "this XInclude is not expanded, so queries do not see what it includes".to_owned(),
        count => {
            format!("{count} XIncludes are not expanded, so queries do not see what they include")
        }
    };
    let notice = Notice::at(NOTICE, reading.sources.place(first.start), &cause);
    reading.warn(notice.with_setting("xinclude", "true"));
}

/// Why an include gave nothing.
enum Failure {
    /// What it names is not there, so its fallback applies.
    Absent(String),
    /// The same, but another program might find it, so the fallback comes with a warning.
    Unsupported(String),
    Fatal(Error),
}

type Attempt<T> = std::result::Result<T, Failure>;

impl From<Error> for Failure {
    fn from(error: Error) -> Failure {
        Failure::Fatal(error)
    }
}

/// What is being included.
struct Link {
    path: PathBuf,
    pointer: Option<String>,
    /// Where the include stands.
    offset: u32,
}

struct Includer<'r, 'a> {
    reading: &'r mut Reading<'a>,
    catalogs: Catalogs<'a>,
    limits: Limits,
    /// Files as they are written.
    parsed: FxHashMap<PathBuf, Rc<Source>>,
    /// Files with their own includes expanded, for pointers to look into.
    expanded: FxHashMap<PathBuf, Rc<Source>>,
    /// So that a thousand includes of one snippet ask for its file once, and search it once.
    fetched: FxHashMap<ExternalId, std::result::Result<Fetched, Unread>>,
    selected: FxHashMap<Selection, Vec<Pre>>,
    /// The document first, and the innermost include last.
    chain: Vec<Link>,
    levels: usize,
    spent: usize,
}

impl Includer<'_, '_> {
    /// A document with all its includes expanded.
    fn whole(&mut self, source: &Rc<Source>) -> Result<Tree> {
        let tree = &source.tree;
        let mut output = Output::new(source, self.limits.document_depth);
        self.copy(source, 0, &Scope::of(tree, 0), &mut output)?;
        if !output.has_root() {
            let root = tree.children(0).find(|&pre| tree.kind(pre) == NodeKind::Element);
            let cause = "an include that is the root element must give one element";
            return Err(self.error(source.offset(root.unwrap_or(0)), cause));
        }
        output.finish(self.reading.identity(), tree)
    }

    /// Copies a node, or the children of a document, to a place in the output that has `scope`.
    fn copy(
        &mut self,
        source: &Rc<Source>,
        top: Pre,
        scope: &Scope,
        output: &mut Output,
    ) -> Result<()> {
        let tree = &source.tree;
        let mut open: Vec<Pre> = Vec::new();
        let mut next = top.max(1);
        while next < tree.end(top) {
            let pre = next;
            while open.pop_if(|element| tree.end(*element) <= pre).is_some() {
                output.end();
            }
            next = tree.end(pre);
            let new_scope = if open.is_empty() { Some(scope) } else { None };
            let copied = match (role(tree, pre), open.last()) {
                (Role::Include, Some(&parent)) => {
                    self.include(source, pre, &Scope::of(tree, parent), output)?;
                    continue;
                }
                (Role::Include, None) => {
                    self.include(source, pre, scope, output)?;
                    continue;
                }
                (Role::Fallback, _) => Err("a fallback must be the child of an include".into()),
                _ if tree.kind(pre) == NodeKind::Element => {
                    open.push(pre);
                    next = tree.attributes(pre).end;
                    output.start_element(source, pre, new_scope)
                }
                _ => output.leaf(source, pre, new_scope),
            };
            let length = copied.map_err(|cause| self.error(source.offset(pre), &cause))?;
            if let [_, .., link] = &self.chain[..] {
                self.spend(NODE_COST * (next - pre) as usize + length, link.offset)?;
            }
        }
        open.iter().for_each(|_| output.end());
        Ok(())
    }

    fn include(
        &mut self,
        source: &Rc<Source>,
        element: Pre,
        scope: &Scope,
        output: &mut Output,
    ) -> Result<()> {
        let offset = source.offset(element);
        let include =
            Include::read(&source.tree, element).map_err(|cause| self.error(offset, &cause))?;
        self.spend(INCLUDE_COST, offset)?;
        if self.levels == MOST_LEVELS {
            return Err(
                self.error(offset, &format!("includes are nested more than {MOST_LEVELS} deep"))
            );
        }
        self.levels += 1;
        let outcome = if include.is_text {
            self.include_text(source, &include, output)
        } else {
            self.include_xml(source, &include, scope, output)
        };
        match (outcome, include.fallback) {
            (Ok(()), _) => {}
            (Err(Failure::Fatal(error)), _) => return Err(error),
            (Err(Failure::Absent(cause) | Failure::Unsupported(cause)), None) => {
                let cause = format!("{cause}, and the include has no fallback");
                return Err(self.error(offset, &cause));
            }
            (Err(failure), Some(fallback)) => {
                if let Failure::Unsupported(cause) = failure {
                    let cause = format!("{cause}, so the fallback of this include is used");
                    self.reading.warn(Notice::at(
                        NOTICE,
                        self.reading.sources.place(offset),
                        &cause,
                    ));
                }
                for child in source.tree.children(fallback) {
                    self.copy(source, child, scope, output)?;
                }
            }
        }
        self.levels -= 1;
        Ok(())
    }

    fn include_text(
        &mut self,
        source: &Source,
        include: &Include,
        output: &mut Output,
    ) -> Attempt<()> {
        let offset = source.offset(include.element);
        let (path, bytes) = self.read(source, include)?;
        let fail = |this: &Self, cause: &str| {
            this.error(offset, &format!("\"{}\" cannot be included as text: {cause}", include.href))
        };
        let text = decode_text(&bytes, include.encoding).map_err(|error| {
            fail(self, &format!("{}; check the include's `encoding` attribute", error.message()))
        })?;
        if let Some((at, c)) = text.char_indices().find(|&(_, c)| !is_xml_char(c)) {
            let Place { line, column, .. } = Place::in_text(&path, &text, at);
            let code = u32::from(c);
            return Err(fail(
                self,
                &format!("at {line}:{column}, the character U+{code:04X} is not allowed in XML"),
            )
            .into());
        }
        (&path, &text).hash(&mut self.reading.digest);
        let first = self.reading.sources.add(&path, &text).map_err(|cause| fail(self, &cause))?;
        self.spend(text.len(), offset)?;
        output.text(&text, first..first + text.len() as u32).map_err(|cause| fail(self, &cause))?;
        Ok(())
    }

    fn include_xml(
        &mut self,
        source: &Rc<Source>,
        include: &Include,
        scope: &Scope,
        output: &mut Output,
    ) -> Attempt<()> {
        let offset = source.offset(include.element);
        let pointer = include.pointer.as_deref().map(Pointer::parse).transpose();
        let pointer = pointer.map_err(|cause| self.error(offset, &cause))?;
        let written =
            if include.href.is_empty() { source.clone() } else { self.parse(source, include)? };
        let (target, nodes) = match &pointer {
            Some(pointer) => self.select(written, pointer, include, offset)?,
            None => (written, vec![0]),
        };
        let link = Link { path: target.path.clone(), pointer: include.pointer.clone(), offset };
        if self.is_in_chain(&link.path, link.pointer.as_deref()) {
            let cause = format!(
                "this include makes a loop: {} is already being included",
                include.describe()
            );
            return Err(self.error(offset, &cause).into());
        }
        self.chain.push(link);
        let is_absolute = uri::is_absolute(include.href) || include.href.starts_with('/');
        let scope = Scope { wants_absolute_base: is_absolute, ..scope.clone() };
        for node in nodes {
            self.copy(&target, node, &scope, output)?;
        }
        self.chain.pop();
        Ok(())
    }

    fn is_in_chain(&self, path: &Path, pointer: Option<&str>) -> bool {
        self.chain.iter().any(|link| link.path == path && link.pointer.as_deref() == pointer)
    }

    /// How many bytes includes may add, for the files that have been read so far.
    fn allowance(&self) -> usize {
        let free = self.reading.sources.distinct_bytes.saturating_mul(FREE_EXPANSION);
        free.saturating_add(self.limits.entity_expansion)
    }

    fn spend(&mut self, cost: usize, offset: u32) -> Result<()> {
        self.spent = self.spent.saturating_add(cost);
        if self.spent <= self.allowance() {
            return Ok(());
        }
        let cause = format!(
            "includes repeat their files so often that they add more than {} bytes; to allow \
             more, raise `entity-expansion` under [limits] in xqlens.toml",
            self.limits.entity_expansion
        );
        Err(self.error(offset, &cause))
    }

    /// An error at a source offset. It also says where the innermost include before that stands.
    fn error(&self, offset: u32, cause: &str) -> Error {
        let Place { path, line, column } = self.reading.sources.place(offset);
        let error = error!(FODC0002, "{}:{line}:{column}: {cause}", path.display());
        match self.chain[1..].iter().rfind(|link| link.offset != offset) {
            Some(link) => self.included_from(&error, link.offset),
            None => error,
        }
    }

    fn included_from(&self, error: &Error, offset: u32) -> Error {
        let Place { path, line, column } = self.reading.sources.place(offset);
        let folder = self.chain[0].path.parent().unwrap_or(Path::new(""));
        let path = path.strip_prefix(folder).unwrap_or(&path).display();
        error!(FODC0002, "{} (included from {path}:{line}:{column})", error.message())
    }
}
