//! What outlives one evaluation: the programs that run, and the answers that procedures gave.

use std::fmt;
use std::hash::Hash;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use rustc_hash::{FxHashMap, FxHashSet};
use xqlens_store::id::{Extension, original};
pub(super) use xqlens_store::lock;
use xqlens_store::uri;
use xqlens_syntax::ast::{Extend, Place};
use xqlens_xdm::{Fingerprinter, Item, Node, Result, Sequence, fingerprint};

use super::program::Program;
use super::{Answer, Evaluator, Read};
use crate::{Query, Uses};

/// How many versions of procedures keep their answers, so that an undo finds them.
const MAX_BOOKS: usize = 32;
/// When the answers take more memory than this, all are dropped.
const MAX_BYTES: usize = 256 << 20;

/// Shared by the versions of one query. Its programs end when the last clone is dropped.
#[derive(Clone, Default)]
pub struct Procedures {
    pub(super) allowed: bool,
    pub(super) is_dry: bool,
    state: Arc<Mutex<State>>,
}

/// Both are by the key of a procedure's version.
#[derive(Default)]
struct State {
    programs: FxHashMap<u128, Program>,
    /// The most recently opened last.
    books: Vec<(u128, Book)>,
}

/// The answers of one version of a procedure, which hold as long as all its reads do.
#[derive(Default)]
struct Book {
    reads: FxHashSet<Read>,
    answers: FxHashMap<u128, Result<Answer>>,
    bytes: usize,
}

impl fmt::Debug for Procedures {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Procedures")
    }
}

impl State {
    fn book(&mut self, key: u128) -> Option<&mut Book> {
        self.books.iter_mut().rfind(|(own, _)| *own == key).map(|(_, book)| book)
    }
}

impl Procedures {
    /// `allowed` is the user's leave to start programs.
    pub fn new(allowed: bool) -> Procedures {
        Procedures { allowed, ..Procedures::default() }
    }

    /// Calls no procedure and leaves all leaves empty: for what needs only the shape of the data.
    pub fn dry() -> Procedures {
        Procedures { allowed: true, is_dry: true, ..Procedures::default() }
    }

    /// Ends the programs that `query` does not declare; with `None`, all.
    pub fn end_programs_outside(&self, query: Option<&Query>) {
        let keys = |query: &Query| {
            (0..query.program.functions.len()).map(|n| program_key(query, n)).collect()
        };
        let is_idle = lock(&self.state).programs.is_empty();
        let declared: Vec<u128> = query.filter(|_| !is_idle).map(keys).unwrap_or_default();
        let ended: Vec<_> =
            lock(&self.state).programs.extract_if(|key, _| !declared.contains(key)).collect();
        drop(ended);
    }

    pub(super) fn take_program(&self, key: u128) -> Option<Program> {
        lock(&self.state).programs.remove(&key)
    }

    pub(super) fn put_program(&self, key: u128, program: Program) {
        lock(&self.state).programs.insert(key, program);
    }

    pub(super) fn recall(&self, key: u128, question: u128) -> Option<Result<Answer>> {
        lock(&self.state).book(key)?.answers.get(&question).cloned()
    }

    /// Makes a book the latest, and empties it unless `holds` is true of all its reads.
    fn open(&self, key: u128, holds: impl Fn(&Read) -> bool) {
        let reads = lock(&self.state).book(key).map(|book| book.reads.clone()).unwrap_or_default();
        let is_current = reads.iter().all(holds);
        if !is_current {
            drop(self.take_program(key));
        }
        let books = &mut lock(&self.state).books;
        let old = books.extract_if(.., |(own, _)| *own == key).last().filter(|_| is_current);
        books.push(old.unwrap_or((key, Book::default())));
        books.drain(..books.len().saturating_sub(MAX_BOOKS));
    }
}

/// The folder of the module that declares a procedure.
pub(super) fn folder(query: &Query, index: usize) -> Option<PathBuf> {
    let Place(span) = query.program.functions.get(index)?.place;
    let location = query.program.modules.get(span.module as usize)?.source.uri.as_deref()?;
    uri::to_path(&uri::resolve(".", Some(location)).ok()?)
}

fn program_key(query: &Query, index: usize) -> u128 {
    let declared = query.program.functions.get(index).map(|own| (&own.name, &own.procedure));
    fingerprint(&(declared, folder(query, index)))
}

/// What a constructed tree holds, which stays the same when it is constructed again.
struct Content(u128);

fn hash_node(node: &Node, state: &mut Fingerprinter) {
    let tree = node.tree();
    if tree.is_stored() {
        return (node.origin(), node.pre()).hash(state);
    }
    let content = tree.memo().get_or_init(|| {
        let mut state = Fingerprinter::new();
        for pre in 0..tree.node_count() {
            let name = tree.name(pre).map(|name| (name, name.prefix()));
            let is_leaf = tree.end(pre) == pre + 1;
            let text = is_leaf.then(|| tree.string_value(pre));
            (tree.kind(pre), name, tree.end(pre), text).hash(&mut state);
            tree.declarations(pre).for_each(|binding| binding.hash(&mut state));
        }
        tree.base_uri().hash(&mut state);
        Extension::of(node).inspect(|extension| hash_node(&extension.source, &mut state));
        Content(state.digest128())
    });
    (content.0, node.pre()).hash(state);
}

fn hash_value(value: &Sequence, state: &mut Fingerprinter) {
    let Some(items) = value.as_slice() else { return value.hash_exact(state) };
    items.len().hash(state);
    for (index, item) in items.iter().enumerate() {
        value.score(index).map(f64::to_bits).hash(state);
        match item {
            Item::Node(node) => hash_node(node, state),
            other => other.hash_exact(state),
        }
    }
}

/// What tells one call of a procedure from another.
pub(super) fn question(subject: &Node, arguments: &[Sequence]) -> u128 {
    let mut state = Fingerprinter::new();
    hash_node(&original(subject).unwrap_or_else(|| subject.clone()), &mut state);
    arguments.iter().for_each(|argument| hash_value(argument, &mut state));
    state.digest128()
}

/// A procedure's version, as one evaluator found it.
#[derive(Clone, Copy)]
pub(super) struct Opened {
    pub key: u128,
    pub keeps: bool,
}

#[derive(Default)]
struct Shelf {
    /// By the address of the declaration.
    opened: Mutex<FxHashMap<usize, Opened>>,
    /// How many of the host's reads each book knows of.
    noted: Mutex<FxHashMap<u128, usize>>,
}

impl Evaluator<'_> {
    pub(super) fn open_book(&mut self, extend: &Extend) -> Result<Opened> {
        let (shelf, address) =
            (self.memo.get_or_init(Shelf::default), Arc::as_ptr(&extend.procedure).addr());
        if let Some(opened) = lock(&shelf.opened).get(&address) {
            return Ok(*opened);
        }
        let (index, is_noting) = (extend.callee.index, self.host.reads(usize::MAX).is_some());
        let key = match &extend.procedure.command {
            Some(_) => Some(program_key(self.query, index)),
            None if is_noting => self.body_key(index)?,
            None => None,
        };
        let opened = Opened { key: key.unwrap_or_default(), keeps: is_noting && key.is_some() };
        if opened.keeps {
            self.query.procedures.open(opened.key, |read| read.holds(self.host));
            // What a program reads is unknown, but for the files that its command names.
            let folder = folder(self.query, index).unwrap_or_default();
            for word in extend.procedure.command.iter().flatten().filter(|w| !w.starts_with('-')) {
                let path = uri::normalize(&folder.join(Path::new(word.as_str())));
                drop(self.host.resource(&uri::from_path(&path), None));
            }
        }
        lock(&shelf.opened).insert(address, opened);
        Ok(opened)
    }

    /// All but files that an XQuery body depends on; `None` if that cannot be told.
    fn body_key(&mut self, index: usize) -> Result<Option<u128>> {
        let (query, mut state) = (self.query, Fingerprinter::new());
        let mut uses = Uses { functions: vec![index], ..Uses::default() };
        query.norm_functions().into_iter().flatten().for_each(|norm| uses.add_function(norm));
        uses.follow_calls(&query.program);
        if uses.effects.declarations || uses.text_positions {
            return Ok(None);
        }
        for declared in uses.functions.iter().filter_map(|used| query.program.functions.get(*used))
        {
            let module = declared.place.0.module;
            (&declared.name, &declared.procedure, &declared.function, module).hash(&mut state);
        }
        for module in &query.program.modules {
            let context = &module.context;
            (&module.source.uri, &context.base_uri, &context.namespaces).hash(&mut state);
            (&context.default_collation, context.copy_mode).hash(&mut state);
            context.decimal_formats.hash(&mut state);
        }
        query.options().hash(&mut state);
        if uses.effects.reach {
            query.literal_sources().hash(&mut state);
            hash_value(&self.inputs.context_item.clone().into(), &mut state);
        }
        for global in uses.globals {
            let failed = self.globals.failed;
            match self.global(global) {
                Ok(value) => hash_value(&value, &mut state),
                Err(stopped) if self.halt().is_some() => return Err(stopped),
                // The body may never get as far as this variable.
                Err(_) => {
                    self.globals.failed = failed;
                    return Ok(None);
                }
            }
        }
        Ok(Some(state.digest128()))
    }

    /// The evaluator caches what it has read, so a book takes on all reads so far.
    pub(super) fn keep_answer(&mut self, key: u128, question: u128, answer: &Result<Answer>) {
        let shelf = self.memo.get_or_init(Shelf::default);
        let mut noted = lock(&shelf.noted);
        let noted = noted.entry(key).or_default();
        let reads = self.host.reads(*noted).unwrap_or_default();
        *noted += reads.len();
        let procedures = &self.query.procedures;
        let mut state = lock(&procedures.state);
        if state.books.iter().map(|(_, book)| book.bytes).sum::<usize>() > MAX_BYTES {
            for (_, book) in &mut state.books {
                (book.answers, book.bytes) = Default::default();
            }
        }
        if let Some(book) = state.book(key) {
            book.reads.extend(reads);
            book.bytes += 64 + answer.iter().flatten().map(|text| 16 + text.len()).sum::<usize>();
            book.answers.insert(question, answer.clone());
        }
    }
}
