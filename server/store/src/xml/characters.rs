//! The standard character entities, which stand in for a DTD that is not to be had.

use std::sync::LazyLock;

use rustc_hash::FxHashMap;

/// HTML's list holds the entities of XHTML and MathML, and nearly all the ISO sets that DocBook
/// and JATS use.
static HTML: LazyLock<FxHashMap<&str, &str>> = LazyLock::new(|| {
    let named = |entity: &entities::Entity| {
        Some((entity.entity.strip_prefix('&')?.strip_suffix(';')?, entity.characters))
    };
    entities::ENTITIES.iter().filter_map(named).collect()
});

/// The ISO set that HTML lacks: these, with `gr` after them, name the letters from alpha on.
const GREEK: [&str; 25] = [
    "a", "b", "g", "d", "e", "z", "ee", "th", "i", "k", "l", "m", "n", "x", "o", "p", "r", "sf",
    "s", "t", "u", "ph", "kh", "ps", "oh",
];

pub(super) fn standard(name: &str) -> Option<String> {
    if let Some(&text) = HTML.get(name) {
        return Some(text.to_owned());
    }
    let stem = name.strip_suffix("gr")?;
    let (known, letter) =
        GREEK.iter().zip('α'..='ω').find(|(known, _)| known.eq_ignore_ascii_case(stem))?;
    Some(if stem == *known { letter.to_string() } else { letter.to_uppercase().collect() })
}
