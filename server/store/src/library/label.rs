//! The document part of node IDs. Users save it in queries, so these rules never change.

use std::fmt::Write;
use std::path::{Component, Path, PathBuf};
use std::sync::Arc;

use percent_encoding::percent_decode_str;
use xqlens_xdm::{Corpus, Node, Str, Tree, is_name_char};

use super::listing::Listing;

pub(super) struct Label {
    pub text: Str,
    /// Whether it is only the tail of an absolute path.
    is_partial: bool,
}

impl Label {
    pub fn root(&self, tree: Arc<Tree>, corpus: Option<Arc<Corpus>>) -> Node {
        let root = if self.is_partial { Node::stored_outside } else { Node::stored };
        root(tree, self.text.clone(), corpus)
    }
}

/// The folder that labels are relative to.
#[derive(Clone, PartialEq)]
pub(super) struct Anchor {
    folder: PathBuf,
    /// The steps up from the query's folder that the label spells out.
    shown_ups: usize,
    /// Whether the files lie outside the query's folder and were named by an absolute path.
    is_outside: bool,
}

impl Anchor {
    /// The anchor for the files below `root`, for a query in `folder`.
    pub fn new(folder: &Path, root: &Path, is_relative: bool) -> Anchor {
        let is_outside = !is_relative && !root.starts_with(folder);
        let shared = folder.ancestors().find(|above| root.starts_with(above));
        let folder = if is_outside { root } else { shared.unwrap_or(root) }.to_owned();
        Anchor { folder, shown_ups: 0, is_outside }
    }

    pub fn label(&self, path: &Path) -> Label {
        Label { text: of_path(&self.shown(path)), is_partial: self.is_outside }
    }

    fn shown(&self, path: &Path) -> PathBuf {
        let ups = std::iter::repeat_n(Component::ParentDir, self.shown_ups);
        ups.chain(path.strip_prefix(&self.folder).unwrap_or(path).components()).collect()
    }

    /// An anchor that shows more of the path, if there is more to show.
    fn longer(&self, query_folder: &Path) -> Option<Anchor> {
        let longer = if self.is_outside {
            // Above the root of the file system, the label is the whole absolute path.
            let folder = self.folder.parent().unwrap_or(Path::new("")).to_owned();
            Anchor { folder, ..self.clone() }
        } else {
            let shown_ups = query_folder.strip_prefix(&self.folder).ok()?.components().count();
            Anchor { shown_ups, ..self.clone() }
        };
        (longer != *self).then_some(longer)
    }
}

/// An anchor for each root of a collection, such that no two files can share a label. It depends
/// on the roots alone, so that a new file never takes or changes the label of another.
pub(super) fn distinct_anchors(folder: &Path, listings: &[Listing]) -> Vec<Anchor> {
    let mut anchors: Vec<Anchor> = listings
        .iter()
        .map(|listing| Anchor::new(folder, &listing.root, listing.is_relative))
        .collect();
    loop {
        let shown: Vec<PathBuf> = anchors
            .iter()
            .zip(listings)
            .map(|(anchor, listing)| anchor.shown(&listing.root))
            .collect();
        let clashes = |anchor: &Anchor, own: &Path| {
            anchors.iter().zip(&shown).any(|(other, theirs)| {
                other.folder != anchor.folder
                    && (own.starts_with(theirs) || theirs.starts_with(own))
            })
        };
        let next: Vec<Anchor> = (anchors.iter().zip(&shown))
            .map(|(anchor, own)| match anchor.longer(folder) {
                Some(longer) if clashes(anchor, own) => longer,
                _ => anchor.clone(),
            })
            .collect();
        if next == anchors {
            return anchors;
        }
        anchors = next;
    }
}

/// `a.xml` gives `a`, `a.b.xml` and `a.b` stay as they are, and `a` gives `a.`: no two are alike.
pub(crate) fn of_path(path: &Path) -> Str {
    let mut label = String::new();
    for component in path.components() {
        if !label.is_empty() && !label.ends_with('/') {
            label.push('/');
        }
        if component == Component::RootDir {
            label.push_str(if label.is_empty() { "/" } else { "" });
            continue;
        }
        for chunk in component.as_os_str().as_encoded_bytes().utf8_chunks() {
            escape(chunk.valid(), &mut label);
            chunk.invalid().iter().for_each(|byte| escape_byte(*byte, &mut label));
        }
    }
    let name = label.rsplit('/').next().unwrap_or_default();
    match name.split_once('.') {
        Some((stem, "xml")) if !stem.is_empty() => label.truncate(label.len() - ".xml".len()),
        Some(_) if name.ends_with('.') => label.replace_range(label.len() - 1.., "%2E"),
        Some(_) => {}
        None => label.push('.'),
    }
    label.into()
}

/// The inverse of [`of_path`].
pub(crate) fn to_path(label: &str) -> Option<PathBuf> {
    let name = label.rsplit('/').next().filter(|name| !name.is_empty())?;
    let path = match label.strip_suffix('.') {
        Some(bare) => bare.to_owned(),
        None if name.contains('.') || name.ends_with("%2E") => label.to_owned(),
        None => format!("{label}.xml"),
    };
    Some(percent_decode_str(&path).decode_utf8().ok()?.as_ref().into())
}

/// Appends `text` with all but the characters of XML names percent-encoded.
pub(crate) fn escape(text: &str, out: &mut String) {
    for c in text.chars() {
        // U+1680 is the one name character that is a space.
        if is_name_char(c) && c != '\u{1680}' {
            out.push(c);
        } else {
            c.encode_utf8(&mut [0; 4]).bytes().for_each(|byte| escape_byte(byte, out));
        }
    }
}

fn escape_byte(byte: u8, out: &mut String) {
    // Writing to a string cannot fail.
    let _ = write!(out, "%{byte:02X}");
}
