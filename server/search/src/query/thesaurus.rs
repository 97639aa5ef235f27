//! Thesauri, in the XML format of the W3C Full Text test suite.

use std::collections::BTreeSet;
use std::sync::Arc;

use rustc_hash::FxHashMap;
use xqlens_xdm::{Node, NodeKind, Result, Str, bail, error};

use super::{Bounds, Phrase, Term};
use crate::Poll;
use crate::text::normal::folded;
use crate::text::word_ranges;

#[derive(Debug, Default)]
pub struct Thesaurus {
    entries: Vec<Entry>,
    /// The entries of each term, by its folded words.
    by_term: FxHashMap<String, Vec<usize>>,
}

#[derive(Debug)]
struct Entry {
    words: Vec<Str>,
    /// Each related term, after its relationship.
    related: Vec<(Str, Vec<Str>)>,
}

/// A thesaurus as one query uses it.
#[derive(Clone, Debug)]
pub struct ThesaurusUse {
    pub thesaurus: Arc<Thesaurus>,
    /// All relationships, if absent.
    pub relationship: Option<Str>,
    /// Level 0 is the query's own words.
    pub levels: Bounds,
}

impl Thesaurus {
    /// Reads `thesaurus/entry/(term, synonym/(term, relationship))`, in any namespace.
    pub fn read(document: &Node) -> Result<Thesaurus> {
        let Some(root) = children(document, "thesaurus").next() else {
            bail!(FTST0018, "the root element is not <thesaurus>");
        };
        let words = |parent: &Node| -> Result<Vec<Str>> {
            let term = children(parent, "term").next();
            let term = term.ok_or_else(|| error!(FTST0018, "an entry or synonym has no <term>"))?;
            let text = term.string_value();
            Ok(word_ranges(text).into_iter().map(|bytes| text[bytes].into()).collect())
        };
        let mut thesaurus = Thesaurus::default();
        for entry in children(&root, "entry") {
            let related = children(&entry, "synonym").map(|synonym| {
                let name = children(&synonym, "relationship").next();
                let name = name.as_ref().map_or("", |name| name.string_value().trim());
                Ok((name.into(), words(&synonym)?))
            });
            let entry = Entry { words: words(&entry)?, related: related.collect::<Result<_>>()? };
            thesaurus.by_term.entry(key(&entry.words)).or_default().push(thesaurus.entries.len());
            thesaurus.entries.push(entry);
        }
        Ok(thesaurus)
    }
}

fn children<'a>(parent: &'a Node, name: &'a str) -> impl Iterator<Item = Node> + 'a {
    parent.children().filter(move |child| {
        child.kind() == NodeKind::Element && child.name().is_some_and(|own| own.local() == name)
    })
}

fn key(words: &[Str]) -> String {
    words.iter().map(|word| folded(word)).collect::<Vec<_>>().join(" ")
}

impl ThesaurusUse {
    /// The terms that are related to the query's words at the wanted levels above 0.
    pub(super) fn expand(&self, query: &[Term], poll: Poll) -> Result<BTreeSet<&[Str]>> {
        let Thesaurus { entries, by_term } = &*self.thesaurus;
        let query = Phrase { terms: query.iter().cloned().map(Some).collect() };
        let own = entries.iter().filter(|entry| query.accepts(entry.words.iter().map(Str::as_str)));
        let mut level: BTreeSet<&[Str]> = own.flat_map(|entry| self.related(entry)).collect();
        let mut found = BTreeSet::new();
        for depth in 1..=self.levels.max {
            poll()?;
            if depth >= self.levels.min {
                level.retain(|&term| found.insert(term));
            }
            if level.is_empty() {
                break;
            }
            let reached = level.iter().filter_map(|term| by_term.get(&key(term))).flatten();
            level = reached.flat_map(|&entry| self.related(&entries[entry])).collect();
        }
        Ok(found)
    }

    fn related<'a>(&'a self, entry: &'a Entry) -> impl Iterator<Item = &'a [Str]> {
        let is_wanted = |name: &str| {
            self.relationship.as_ref().is_none_or(|wanted| wanted.trim().eq_ignore_ascii_case(name))
        };
        entry.related.iter().filter(move |(name, _)| is_wanted(name)).map(|(_, term)| &term[..])
    }
}
