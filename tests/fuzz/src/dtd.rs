//! Documents with DTDs: a fault has a place, and what loads can be written out and read back.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use xqlens_store::{Entry, Files, Limits, load_tree, locate};
use xqlens_xdm::serialize::item_text;
use xqlens_xdm::{Item, Node, Result, Tree, error};

/// An input is these files in this order, with form feeds between them.
const NAMES: [&str; 4] = ["/d.xml", "/a.dtd", "/b.ent", "/catalog.xml"];

pub fn check(input: &[u8]) {
    let document = match load(input) {
        Ok(document) => document,
        Err(error) => {
            let place = error.message().strip_prefix("/d.xml:").unwrap_or_default();
            assert!(place.starts_with(|c: char| c.is_ascii_digit()), "no place in {error}");
            return;
        }
    };
    for pre in 0..document.tree().node_count() {
        let place = locate(&document.at(pre)).unwrap();
        assert!((place.start.line, place.start.utf8) <= (place.end.line, place.end.utf8));
        assert!(place.end.line as usize <= input.len());
    }
    let written = item_text(&Item::Node(document)).unwrap();
    // Control characters are written as references, which only XML 1.1 allows.
    let as_1_1 = |_| load(format!("<?xml version='1.1'?>{written}").as_bytes());
    let again = load(written.as_bytes())
        .or_else(as_1_1)
        .unwrap_or_else(|error| panic!("{written:?}: {error}"));
    assert_eq!(item_text(&Item::Node(again)).unwrap(), written);
}

/// The document of an input, labelled `d`.
pub fn load(input: &[u8]) -> Result<Node> {
    let files = Memory(input.splitn(NAMES.len(), |&byte| byte == 0xC).collect());
    Ok(Node::stored(files.tree(Path::new(NAMES[0]))?, "d".into(), None))
}

struct Memory<'a>(Vec<&'a [u8]>);

impl Files for Memory<'_> {
    fn tree(&self, path: &Path) -> Result<Arc<Tree>> {
        let catalogs: Vec<_> = NAMES[..self.0.len()].iter().skip(3).map(PathBuf::from).collect();
        load_tree(path, &self.bytes(path)?, self, &catalogs).map(Arc::new)
    }

    fn bytes(&self, path: &Path) -> Result<Arc<[u8]>> {
        let file = NAMES.iter().zip(&self.0).find(|(name, _)| Path::new(name) == path);
        let missing = || error!(FODC0002, "{} does not exist", path.display());
        file.map(|(_, bytes)| Arc::from(*bytes)).ok_or_else(missing)
    }

    fn entries(&self, _: &Path) -> Result<Arc<[Entry]>> {
        Ok(Arc::new([]))
    }

    /// Low enough that an entity bomb costs the fuzzer little.
    fn limits(&self) -> Limits {
        Limits { entity_expansion: 20_000, ..Limits::default() }
    }
}
