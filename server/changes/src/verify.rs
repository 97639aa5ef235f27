//! Reads the edited texts again, and compares them with the trees that the updates give.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustc_hash::FxHashMap;
use xqlens_store::rewriting::{self, parse_xml};
use xqlens_store::{Entry, Files, Limits, Stamp, map_on_all_cores};
use xqlens_xdm::update::TreeUpdates;
use xqlens_xdm::{Node, NodeKind, Pre, Result, Tree};

use crate::edit::place_text;
use crate::gather::Identity;
use crate::set::Content;
use crate::{Change, ChangeSet, Reader, changed_since_read, refusal};

const XINCLUDE: [&str; 2] = ["http://www.w3.org/2001/XInclude", "http://www.w3.org/2003/XInclude"];

/// What the document at a path must be after the edits.
pub struct Check {
    pub path: PathBuf,
    pub expected: Expected,
}

pub enum Expected {
    Updated(TreeUpdates),
    Node(Node),
}

impl ChangeSet {
    /// Fails unless each edited file reads as its updated tree, and no file has changed meanwhile.
    pub fn verify(&self) -> Result<()> {
        let _span = tracing::info_span!("verify").entered();
        let current = map_on_all_cores(&self.changes, |change| change.confirm(&self.reader));
        current.into_iter().collect::<Result<()>>()?;
        let edited = self.changes.iter().filter(|it| matches!(it.content, Content::Edited(_)));
        let edited =
            FxHashMap::from_iter(edited.map(|change| (Identity::of_file(&change.real), change)));
        map_on_all_cores(&self.checks, |check| check.run(&self.reader, &edited))
            .into_iter()
            .collect()
    }
}

impl Change {
    /// Fails unless all that the change rests on is as the query saw it.
    pub(crate) fn confirm(&self, reader: &Reader) -> Result<()> {
        if let Content::Edited(file) = &self.content
            && reader.stored(&file.path)? != file.source.bytes()
        {
            return Err(changed_since_read(&self.path));
        }
        for (path, seen) in &self.seen {
            if reader.overlay.version(path, || Stamp::of(path)) != *seen {
                return Err(changed_since_read(path));
            }
        }
        Ok(())
    }
}

impl Check {
    fn run(&self, reader: &Reader, edited: &FxHashMap<Identity, &Change>) -> Result<()> {
        let mut limits = reader.limits;
        let expected = match &self.expected {
            Expected::Node(node) => node.clone(),
            Expected::Updated(updates) => {
                // A collection can turn XInclude on or off for its own members.
                let old = updates.root.tree();
                let has_includes = old.names().iter().any(|it| XINCLUDE.contains(&it.uri()));
                limits.xinclude =
                    !has_includes && (limits.xinclude || rewriting::parts(old).len() > 1);
                updates.apply()?
            }
        };
        let files = Edited { reader, edited, limits };
        let bytes = files.bytes(&self.path)?;
        let actual = parse_xml(&self.path, &bytes, &files, &reader.catalogs).map_err(|error| {
            let cause = format!("the edited text would not be well-formed ({})", error.message());
            refusal(self.path.display(), cause)
        })?;
        compare(&expected, &actual).map_err(|(pre, cause)| {
            let offset = actual.source_range(pre).map_or(0, |range| range.start);
            let cause = format!("the edited text would not read as the updated document: {cause}");
            refusal(place_text(&actual, offset), cause)
        })
    }
}

/// The files after the edits.
struct Edited<'a> {
    reader: &'a Reader,
    edited: &'a FxHashMap<Identity, &'a Change>,
    limits: Limits,
}

impl Files for Edited<'_> {
    fn tree(&self, path: &Path) -> Result<Arc<Tree>> {
        self.reader.tree(path)
    }

    fn bytes(&self, path: &Path) -> Result<Arc<[u8]>> {
        match self.edited.get(&Identity::of_file(path)) {
            Some(change) => change.new_bytes(),
            None => self.reader.bytes(path),
        }
    }

    fn entries(&self, folder: &Path) -> Result<Arc<[Entry]>> {
        self.reader.entries(folder)
    }

    fn limits(&self) -> Limits {
        self.limits
    }
}

/// The error is the first node of `actual` that differs, and how. Attributes may come in any order,
/// and `actual` may have more of them where they are not written, since a DTD supplies those.
fn compare(expected: &Node, actual: &Tree) -> std::result::Result<(), (Pre, String)> {
    let tree = expected.tree();
    let mut wanted = expected.pre() + Pre::from(expected.kind() == NodeKind::Document);
    let mut found = 1;
    // Where the open elements end, in both trees.
    let mut open = vec![(tree.end(expected.pre()), actual.end(0), 0)];
    while let Some(&(wanted_end, found_end, parent)) = open.last() {
        match (wanted < wanted_end, found < found_end) {
            (true, true) => {}
            (false, false) => {
                open.pop();
                continue;
            }
            (true, false) => {
                return Err((parent, format!("{} is missing", describe(tree, wanted))));
            }
            (false, true) => {
                return Err((found, format!("{} is too much", describe(actual, found))));
            }
        }
        let is_element = tree.kind(wanted) == NodeKind::Element;
        if tree.kind(wanted) != actual.kind(found)
            || tree.name(wanted) != actual.name(found)
            || (!is_element && !has_same_value(tree, wanted, actual.string_value(found)))
        {
            return Err((found, instead(tree, wanted, actual, found)));
        }
        if is_element {
            compare_attributes(tree, wanted, actual, found)?;
            open.push((tree.end(wanted), actual.end(found), found));
        }
        wanted = tree.attributes(wanted).end;
        found = actual.attributes(found).end;
    }
    Ok(())
}

fn has_same_value(tree: &Tree, pre: Pre, found: &str) -> bool {
    let value = tree.string_value(pre);
    let is_instruction = tree.kind(pre) == NodeKind::ProcessingInstruction;
    value == found
        || (is_instruction && value.trim_start_matches(xqlens_xdm::is_xml_space) == found)
}

fn compare_attributes(
    tree: &Tree,
    wanted: Pre,
    actual: &Tree,
    found: Pre,
) -> std::result::Result<(), (Pre, String)> {
    let others = actual.attributes(found);
    for (own, likely) in tree.attributes(wanted).zip(others.start..) {
        let is_namesake =
            |&other: &Pre| others.contains(&other) && actual.name(other) == tree.name(own);
        match std::iter::once(likely).chain(others.clone()).find(is_namesake) {
            Some(other) if actual.string_value(other) == tree.string_value(own) => {}
            Some(other) => return Err((other, instead(tree, own, actual, other))),
            None => return Err((found, format!("{} is missing", describe(tree, own)))),
        }
    }
    if others.len() == tree.attributes(wanted).len() {
        return Ok(());
    }
    for other in others {
        let is_written = actual.source_range(other).is_some_and(|range| !range.is_empty());
        if is_written && tree.attributes(wanted).all(|own| tree.name(own) != actual.name(other)) {
            return Err((other, format!("{} is too much", describe(actual, other))));
        }
    }
    Ok(())
}

fn instead(tree: &Tree, wanted: Pre, actual: &Tree, found: Pre) -> String {
    format!("it gives {} instead of {}", describe(actual, found), describe(tree, wanted))
}

fn describe(tree: &Tree, pre: Pre) -> String {
    let name = tree.name(pre).map(|name| name.display_name()).unwrap_or_default();
    let value: String = tree.string_value(pre).chars().take(60).collect();
    match tree.kind(pre) {
        NodeKind::Element => format!("the element {name}"),
        NodeKind::Attribute => format!("the attribute {name}={value:?}"),
        NodeKind::Comment => format!("the comment {value:?}"),
        NodeKind::ProcessingInstruction => format!("the processing instruction {name} {value:?}"),
        _ => format!("the text {value:?}"),
    }
}
