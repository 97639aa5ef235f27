//! Node IDs: any word finds a node or is explained, and each node's own ID finds that node.

use std::slice;

use xqlens_store::{NodeId, id_of, short_id};

use crate::dtd::load;

/// The first line is an ID, and the rest is a document.
pub fn check(input: &[u8]) {
    let text = String::from_utf8_lossy(input);
    let (word, xml) = text.split_once('\n').unwrap_or((&text, ""));
    let id = NodeId::parse(word);
    assert!(word.ends_with(short_id(word)));
    assert!(id.label().is_none_or(|label| word.starts_with(&format!("{label}#"))));

    let document = load(xml.as_bytes()).or_else(|_| load(b"<a id='a'><b/>x<b/></a>")).unwrap();
    let count = document.tree().node_count();
    let (found, problem) = (id.find(&document), id.diagnose(slice::from_ref(&document)));
    assert!(found.is_none_or(|pre| pre < count));
    assert_ne!(found.is_some(), problem.is_some(), "{word:?} gave {found:?}");
    for pre in (0..count).step_by(1 + count as usize / 64) {
        let own = id_of(&document.at(pre)).unwrap();
        assert!(!own.contains(|c: char| c.is_ascii_whitespace() || "\"'&<{".contains(c)), "{own}");
        assert_eq!(NodeId::parse(&own).find(&document), Some(pre), "{own}");
    }
}
