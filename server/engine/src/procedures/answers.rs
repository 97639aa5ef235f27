//! What outlives one evaluation: the programs that run, and the answers that procedures gave.

use std::fmt;
use std::hash::Hash;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use rustc_hash::{FxHashMap, FxHashSet};
use xqlens_store::id::{Extension, original};
use xqlens_store::{lock, uri};
use xqlens_syntax::ast::{self, Place};
use xqlens_xdm::{Fingerprinter, Item, Node, Result, Sequence, fingerprint};

use super::Answer;
use super::program::Program;
use crate::Read;

/// How many versions of procedures keep their answers, so that an undo finds them.
const MAX_BOOKS: usize = 32;
/// When the answers take more memory than this, all are dropped.
const MAX_BYTES: usize = 256 << 20;

/// Shared by the versions of one query. Its programs end when the last clone is dropped.
#[derive(Clone, Default)]
pub struct Procedures {
    pub(crate) allowed: bool,
    pub(crate) is_dry: bool,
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
    /// `allowed` says whether the user lets programs start.
    pub fn new(allowed: bool) -> Procedures {
        Procedures { allowed, ..Procedures::default() }
    }

    /// Calls no procedure and leaves all leaves empty: for what needs only the shape of the data.
    pub fn dry() -> Procedures {
        Procedures { allowed: true, is_dry: true, ..Procedures::default() }
    }

    /// Ends the programs that `program` does not declare; with `None`, all.
    pub fn end_programs_outside(&self, program: Option<&ast::Program>) {
        let keys = |program: &ast::Program| {
            (0..program.functions.len()).map(|n| program_key(program, n)).collect()
        };
        let is_idle = lock(&self.state).programs.is_empty();
        let declared: Vec<u128> =
            if is_idle { Vec::new() } else { program.map(keys).unwrap_or_default() };
        let ended: Vec<_> =
            lock(&self.state).programs.extract_if(|key, _| !declared.contains(key)).collect();
        drop(ended);
    }

    pub(crate) fn take_program(&self, key: u128) -> Option<Program> {
        lock(&self.state).programs.remove(&key)
    }

    pub(crate) fn put_program(&self, key: u128, program: Program) {
        lock(&self.state).programs.insert(key, program);
    }

    pub(crate) fn recall(&self, key: u128, question: u128) -> Option<Result<Answer>> {
        lock(&self.state).book(key)?.answers.get(&question).cloned()
    }

    pub(crate) fn keep(
        &self,
        key: u128,
        question: u128,
        answer: &Result<Answer>,
        reads: Vec<Read>,
    ) {
        let mut state = lock(&self.state);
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

    /// Makes a book the latest, and empties it unless `holds` is true of all its reads.
    pub(crate) fn open(&self, key: u128, holds: impl Fn(&Read) -> bool) {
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
pub(crate) fn folder(program: &ast::Program, index: usize) -> Option<PathBuf> {
    let Place(span) = program.functions.get(index)?.place;
    let location = program.modules.get(span.module as usize)?.source.uri.as_deref()?;
    uri::to_path(&uri::resolve(".", Some(location)).ok()?)
}

pub(crate) fn program_key(program: &ast::Program, index: usize) -> u128 {
    let declared = program.functions.get(index).map(|own| (&own.name, &own.procedure));
    fingerprint(&(declared, folder(program, index)))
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

pub(crate) fn hash_value(value: &Sequence, state: &mut Fingerprinter) {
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
pub(crate) fn question(subject: &Node, arguments: &[Sequence]) -> u128 {
    let mut state = Fingerprinter::new();
    hash_node(&original(subject).unwrap_or_else(|| subject.clone()), &mut state);
    arguments.iter().for_each(|argument| hash_value(argument, &mut state));
    state.digest128()
}
