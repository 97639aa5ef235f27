//! Counts the paths of one document after another, in one pass over each.

use std::path::PathBuf;
use std::sync::Arc;

use rustc_hash::FxHashMap;
use xqlens_xdm::{Node, NodeKind, Pre, QName, Result, Str, Tree};

use super::values::ValueCounter;
use super::{BrokenFile, PathFacts, Structure, Values};
use crate::{Notice, locate, notice, uri};

/// A path's elements may turn out to have text, so their values are tallied from the start. That
/// ends after this many whose text is all in child elements.
const MOST_CONTAINERS: u32 = 5_000;

pub(crate) struct Census {
    paths: Vec<Counter>,
    /// A number for each expanded name.
    names: FxHashMap<QName, u32>,
    /// From a path, a name's number and whether it is an attribute's, to the longer path.
    steps: FxHashMap<(u32, u32, bool), u32>,
    broken: Vec<BrokenFile>,
    notices: Vec<Notice>,
    bytes: u64,
    /// How many files were added.
    pub files: usize,
}

struct Counter {
    facts: PathFacts,
    /// The file and the parent of the last node.
    last: Option<(usize, Pre)>,
    containers: u32,
    /// `None` once it has been given up.
    values: Option<Box<ValueCounter>>,
}

impl Census {
    pub fn new() -> Census {
        let documents = Counter::new(Structure::DOCUMENTS, NodeKind::Document, QName::plain(""));
        let (names, steps, broken, notices) = Default::default();
        Census { paths: vec![documents], names, steps, broken, notices, bytes: 0, files: 0 }
    }

    /// Takes the outcome of loading the next file, which has this many bytes.
    pub fn add(&mut self, tree: &Result<Arc<Tree>>, bytes: u64) {
        match tree {
            Ok(tree) => {
                self.bytes += bytes;
                self.notices.extend(Notice::of(tree));
                self.add_tree(tree);
            }
            Err(error) => {
                let message = error.message().to_owned();
                self.broken.push(BrokenFile { file: self.files, message });
            }
        }
        self.files += 1;
    }

    fn add_tree(&mut self, tree: &Arc<Tree>) {
        let names = Vec::from_iter(tree.names().iter().map(|name| self.number_of(name)));
        self.paths[Structure::DOCUMENTS].count(self.files, 0);
        // The elements around the present node, each with its path.
        let mut open: Vec<(usize, Pre)> = Vec::new();
        for pre in 1..tree.node_count() {
            while let Some((path, element)) = open.pop_if(|(_, element)| tree.end(*element) <= pre)
            {
                self.paths[path].add_value(tree.string_value(element));
            }
            let (parent_path, parent) = open.last().copied().unwrap_or((Structure::DOCUMENTS, 0));
            let id = tree.name_id(pre);
            match id.kind() {
                NodeKind::Text => {
                    let facts = &mut self.paths[parent_path].facts;
                    facts.has_text =
                        facts.has_text || !tree.string_value(pre).trim_ascii_start().is_empty();
                }
                NodeKind::Element => {
                    let path = self.step(parent_path, names[id.number()], tree, pre);
                    self.paths[path].count(self.files, parent);
                    open.push((path, pre));
                }
                NodeKind::Attribute => {
                    let path = self.step(parent_path, names[id.number()], tree, pre);
                    self.paths[path].count(self.files, parent);
                    self.paths[path].add_value(tree.string_value(pre));
                }
                _ => {}
            }
        }
        for (path, element) in open {
            self.paths[path].add_value(tree.string_value(element));
        }
    }

    fn number_of(&mut self, name: &QName) -> u32 {
        let next = self.names.len() as u32;
        self.names
            .get(name)
            .copied()
            .unwrap_or_else(|| *self.names.entry(name.clone()).or_insert(next))
    }

    /// The path of a node, which is made if the node is its first.
    fn step(&mut self, parent: usize, name: u32, tree: &Arc<Tree>, pre: Pre) -> usize {
        let kind = tree.kind(pre);
        let new_path = || {
            let name = tree.name(pre).cloned().unwrap_or_else(|| QName::plain(""));
            let mut counter = Counter::new(parent, kind, name);
            if let Some(found) = locate(&Node::stored(tree.clone(), Str::new(), None).at(pre)) {
                counter.facts.first =
                    (uri::from_path(&found.path).into(), [found.start, found.end]);
            }
            self.paths[parent].facts.has_elements |= kind == NodeKind::Element;
            self.paths.push(counter);
            self.paths.len() as u32 - 1
        };
        let key = (parent as u32, name, kind == NodeKind::Attribute);
        *self.steps.entry(key).or_insert_with(new_path) as usize
    }

    pub fn finish(self, files: Vec<PathBuf>) -> Structure {
        let finish = |Counter { facts, values, .. }| match values {
            Some(values) if facts.has_text => PathFacts { values: values.finish(), ..facts },
            _ => facts,
        };
        let paths = self.paths.into_iter().map(finish).collect();
        let notices = notice::encode(&self.notices);
        Structure { files, bytes: self.bytes, broken: self.broken, paths, notices }
    }
}

impl Counter {
    fn new(parent: usize, kind: NodeKind, name: QName) -> Counter {
        let facts = PathFacts {
            parent,
            kind,
            name,
            count: 0,
            files: 0,
            parents: 0,
            has_text: kind == NodeKind::Attribute,
            has_elements: false,
            text_bytes: 0,
            values: Values::default(),
            first: Default::default(),
        };
        Counter { facts, last: None, containers: 0, values: Some(Box::default()) }
    }

    fn count(&mut self, file: usize, parent: Pre) {
        self.facts.count += 1;
        self.facts.files += u64::from(self.last.is_none_or(|(last, _)| last != file));
        self.facts.parents += u64::from(self.last != Some((file, parent)));
        self.last = Some((file, parent));
    }

    fn add_value(&mut self, text: &str) {
        self.facts.text_bytes += text.len() as u64;
        let Some(values) = &mut self.values else { return };
        values.add(text);
        if !self.facts.has_text && !text.trim_ascii_start().is_empty() {
            self.containers += 1;
            if self.containers > MOST_CONTAINERS {
                self.values = None;
            }
        }
    }
}
