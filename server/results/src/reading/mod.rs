//! The text of an item as a reader would see it, with its matches marked.

mod blocks;
mod headings;
mod neighbours;
mod roles;
mod subject;

use std::ops::Range;

use blocks::{Gatherer, gather};
pub use headings::Headings;
pub use neighbours::{Neighbour, Side, neighbours};
pub(crate) use roles::{Role, has_own_text, is_running_text};
pub use subject::subject;
use xqlens_search::{Highlighter, Markup};
use xqlens_xdm::serialize::item_start;
use xqlens_xdm::{Item, Node, NodeKind};

use crate::Searched;
use crate::filter::Filter;
use crate::text::{cell_text, is_blank};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BlockKind {
    Heading,
    /// A speaker, or the number of a section or a note.
    Label,
    /// A line of verse, or an item of a list.
    Line,
    Paragraph,
    /// A stage direction or a note.
    Aside,
    /// Stands for text that is left out.
    Gap,
}

impl BlockKind {
    pub fn name(self) -> &'static str {
        match self {
            BlockKind::Heading => "heading",
            BlockKind::Label => "label",
            BlockKind::Line => "line",
            BlockKind::Paragraph => "paragraph",
            BlockKind::Aside => "aside",
            BlockKind::Gap => "gap",
        }
    }
}

#[derive(Clone, Debug)]
pub struct Block {
    pub kind: BlockKind,
    pub text: String,
    /// Ascending bytes of `text`, which do not overlap.
    pub matches: Vec<Range<usize>>,
}

impl Block {
    fn gap() -> Block {
        Block { kind: BlockKind::Gap, text: "…".to_owned(), matches: Vec::new() }
    }
}

#[derive(Clone, Debug, Default)]
pub struct Passage {
    pub blocks: Vec<Block>,
    /// Whether text was left out.
    pub is_cut: bool,
}

fn has_tree_text(node: &Node) -> bool {
    matches!(node.kind(), NodeKind::Document | NodeKind::Element | NodeKind::Text)
}

/// A node's blocks with `separator` between them. It may end anywhere after `enough` bytes.
pub(crate) fn joined(node: &Node, enough: usize, separator: &str) -> String {
    if !has_tree_text(node) {
        return crate::text::start(node.string_value(), enough).to_owned();
    }
    let tree = node.tree();
    let mut gatherer = Gatherer::new(enough);
    gather(tree, node.pre(), tree.text_range(node.pre()), &Markup::default(), &mut gatherer);
    let is_cut = gatherer.is_cut;
    let texts = Vec::from_iter(gatherer.finish().into_iter().map(|block| block.text));
    texts.join(separator) + if is_cut { "…" } else { "" }
}

/// What a query has searched for.
#[derive(Default)]
pub struct Marks {
    pub words: Vec<Highlighter>,
    pub strings: Vec<String>,
}

/// Turns items into passages of at most `length` characters.
pub struct Reader {
    highlighters: Vec<Highlighter>,
    markup: Markup,
    /// The string that is being found, and then those that the query looks for.
    strings: Vec<Filter>,
    length: usize,
}

impl Reader {
    /// It also marks the string that is being `found`.
    pub fn new(
        Marks { words: highlighters, strings }: Marks,
        found: &str,
        length: usize,
    ) -> Reader {
        let markup = highlighters.first().map(Highlighter::markup).cloned().unwrap_or_default();
        let strings = [found].into_iter().chain(strings.iter().map(String::as_str));
        let strings =
            strings.filter(|it| !is_blank(it)).map(|it| Filter::new(it, Searched::Text, false));
        Reader { highlighters, markup, strings: strings.collect(), length }
    }

    pub fn read(&self, item: &Item) -> Passage {
        let enough = self.length.saturating_add(1).saturating_mul(char::MAX_LEN_UTF8);
        let text = match item {
            Item::Node(node) if is_blank(node.string_value()) => {
                item_start(item, enough).unwrap_or_default().into()
            }
            Item::Node(node) if has_tree_text(node) => return self.read_node(node),
            _ => cell_text(&item.clone().into(), enough).unwrap_or_default(),
        };
        let mut gatherer = Gatherer::new(self.length);
        let has_lines = text.trim().contains('\n');
        gatherer.add_lines(&text, if has_lines { BlockKind::Line } else { BlockKind::Paragraph });
        self.marked(Vec::new(), gatherer, Highlighter::matches)
    }

    /// A neighbour that is too long shows the end that is nearer to the hit.
    pub fn read_neighbour(&self, neighbour: &Neighbour) -> Passage {
        let Neighbour { node, bytes, side } = neighbour;
        let whole = self.read_from(node, bytes.clone(), Vec::new());
        if !whole.is_cut || *side == Side::After {
            return whole;
        }
        let start = back(node.tree().text(), bytes.clone(), self.length / 2);
        self.read_from(node, start..bytes.end, vec![Block::gap()])
    }

    /// A node that is too long shows its start, unless it has a match only further on.
    fn read_node(&self, node: &Node) -> Passage {
        let whole = node.tree().text_range(node.pre());
        let start = self.read_from(node, whole.clone(), Vec::new());
        if !start.is_cut {
            return start;
        }
        let first_in = |text: &str| self.strings.first()?.occurrences(text).next();
        let shows_found = |block: &Block| first_in(&block.text).is_some();
        if start.blocks.iter().any(shows_found) {
            return start;
        }
        let best = match first_in(node.string_value()).map(|found| whole.start + found.start) {
            Some(found) => Some(found),
            None if start.blocks.iter().any(|block| !block.matches.is_empty()) => None,
            None => self.highlighters.iter().find_map(|it| it.best_match(node, self.length / 2)),
        };
        let Some(best) = best.filter(|best| whole.contains(best)) else { return start };
        let from = back(node.tree().text(), whole.start..best, self.length / 4);
        if from == whole.start {
            return start;
        }
        let is_lead = |block: &Block| matches!(block.kind, BlockKind::Heading | BlockKind::Label);
        let lead = start.blocks.into_iter().take(1).filter(is_lead);
        self.read_from(node, from..whole.end, lead.chain([Block::gap()]).collect())
    }

    fn read_from(&self, node: &Node, bytes: Range<usize>, lead: Vec<Block>) -> Passage {
        let mut gatherer = Gatherer::new(self.length);
        let start = bytes.start;
        gather(node.tree(), node.pre(), bytes, &self.markup, &mut gatherer);
        self.marked(lead, gatherer, |words, shown| words.matches_in_node(node, start, shown))
    }

    /// The blocks after `lead`. They are searched as one text, since a phrase may span two lines.
    fn marked(
        &self,
        mut lead: Vec<Block>,
        gatherer: Gatherer,
        matches: impl Fn(&Highlighter, &str) -> Vec<Range<usize>>,
    ) -> Passage {
        let has_more = gatherer.is_cut;
        let mut blocks = gatherer.finish();
        let text = Vec::from_iter(blocks.iter().map(|block| block.text.as_str())).join("\n");
        let mut marks = Vec::from_iter(self.strings.iter().flat_map(|it| it.occurrences(&text)));
        marks.extend(self.highlighters.iter().flat_map(|highlighter| matches(highlighter, &text)));
        marks.sort_by_key(|mark| mark.start);
        marks.dedup_by(|later, earlier| {
            let overlaps = later.start <= earlier.end;
            if overlaps {
                earlier.end = earlier.end.max(later.end);
            }
            overlaps
        });
        let mut start = 0;
        for block in &mut blocks {
            let end = start + block.text.len();
            let first = marks.partition_point(|mark| mark.end <= start);
            let own = marks[first..].iter().take_while(|mark| mark.start < end);
            let moved =
                |mark: &Range<usize>| mark.start.max(start) - start..mark.end.min(end) - start;
            block.matches = own.map(moved).collect();
            start = end + 1;
        }
        let is_cut = has_more || !lead.is_empty();
        lead.extend(blocks);
        lead.extend(has_more.then(Block::gap));
        Passage { blocks: lead, is_cut }
    }
}

/// Where a word starts that lies about `count` characters before the end of `bytes`.
fn back(text: &str, bytes: Range<usize>, count: usize) -> usize {
    let part = &text[bytes.clone()];
    let mut letters = part.char_indices().rev().filter(|(_, c)| !c.is_whitespace());
    let Some((at, _)) = letters.nth(count) else { return bytes.start };
    let space = part[at..].bytes().take(count).position(|byte| byte.is_ascii_whitespace());
    bytes.start + at + space.unwrap_or(0)
}
