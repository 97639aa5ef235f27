//! The items of a search, as stretches of word indexes.

use std::ops::Range;
use std::sync::Arc;

use xqlens_xdm::{Item, Node};

use super::Spend;
use crate::Markup;
use crate::index::Index;
use crate::query::Phrase;
use crate::text::{Layout, Passage, has_tree_text};

/// The work that looking into an index stands for, in words read.
const LOOKUP: usize = 16;

/// The words of one tree, or of all the items that are in no index.
pub(super) struct Text {
    pub index: Arc<Index>,
    /// The positions that are searched: ascending, and none inside another.
    searched: Vec<Range<u32>>,
}

impl Text {
    /// `None` if `spend` stops the work. The nodes of a tree are next to each other in `items`.
    pub fn all(items: &[Item], markup: &Markup, spend: Spend) -> Option<Vec<Text>> {
        let mut texts: Vec<Text> = Vec::new();
        let mut last_node: Option<&Node> = None;
        let mut strings = Strings::default();
        for item in items {
            let Some(node) = item.as_node().filter(|node| has_tree_text(node.kind())) else {
                strings.add(item, spend)?;
                continue;
            };
            let tree = node.tree();
            if !last_node.replace(node).is_some_and(|last| last.same_tree(node)) {
                spend(LOOKUP)?;
                let index = Layout::of(tree, markup).index(tree).clone();
                texts.push(Text { index, searched: Vec::new() });
            }
            let Text { index, searched } = texts.last_mut()?;
            if index.cuts_word(tree, node.pre()) {
                strings.add(item, spend)?;
            } else {
                searched.push(index.positions(tree, node.pre()));
            }
        }
        for Text { searched, .. } in &mut texts {
            searched.sort_by_key(|range| (range.start, u32::MAX - range.end));
            searched.dedup_by(|inner, outer| inner.end <= outer.end);
        }
        texts.push(strings.finish());
        Some(texts)
    }

    /// How often a phrase occurs in what is searched.
    pub fn count(&self, phrase: &Phrase, spend: Spend) -> Option<usize> {
        let found = self.index.find(phrase);
        spend(LOOKUP + found.starts.len())?;
        let is_searched = |&&start: &&u32| {
            let begun = &self.searched[..self.searched.partition_point(|it| it.start <= start)];
            begun.last().is_some_and(|range| found.last(start) < range.end)
        };
        Some(found.starts.iter().filter(is_searched).count())
    }
}

/// Strings as the paragraphs of one text.
#[derive(Default)]
struct Strings {
    text: String,
    starts: Vec<usize>,
}

impl Strings {
    fn add(&mut self, item: &Item, spend: Spend) -> Option<()> {
        let value = item.string_value().unwrap_or_default();
        self.starts.push(self.text.len());
        // The full stop keeps a last hyphen from joining two strings.
        self.text.extend([&value, " .\n\n"]);
        spend(1 + value.len())
    }

    fn finish(self) -> Text {
        let marks = self.starts.iter().copied().chain([self.text.len()]);
        let index = Index::new(&Passage::plain(&self.text), marks);
        let own = |at| index.words_before(at)..index.words_before(at + 1);
        Text { searched: (0..self.starts.len()).map(own).collect(), index: Arc::new(index) }
    }
}
