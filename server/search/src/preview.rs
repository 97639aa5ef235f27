//! The words around an item's best match.

use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};

use rustc_hash::FxHashMap;
use unicode_normalization::char::is_combining_mark;
use xqlens_xdm::{Identity, Item, Node, Result};

use crate::index::Index;
use crate::lattice::Occurrences;
use crate::query::{Phrase, Plan};
use crate::scan::Scan;
use crate::text::{Layout, Passage, has_tree_text};
use crate::{Markup, Selection};

/// Marks the words that a selection asks for. The default marks none, and previews the beginning.
#[derive(Clone, Debug, Default)]
pub struct Highlighter(Arc<Shared>);

#[derive(Debug, Default)]
struct Shared {
    phrases: Vec<Phrase>,
    markup: Markup,
    /// Where the phrases start, in the trees that had a long item.
    starts: Mutex<FxHashMap<Identity, Vec<Occurrences>>>,
}

/// A line of an item's text, with single spaces, and `…` where it is cut.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Preview {
    pub text: String,
    /// Ascending bytes of `text`, which do not overlap.
    pub matches: Vec<Range<usize>>,
}

const ELLIPSIS: char = '…';
/// A node with more bytes than this is not read whole.
const LONG: usize = 2048;
/// The best match is sought among the first occurrences of each phrase.
const MAX_OCCURRENCES: usize = 2000;
const CHARS_PER_WORD: usize = 6;

/// A stretch of words or characters, and the phrase that it matches.
type Hit = (Range<usize>, usize);

impl Highlighter {
    /// Negated words and stop words are not marked, and filters are disregarded.
    pub fn new(selection: &Selection, markup: &Markup) -> Result<Highlighter> {
        let plan = Plan::new(selection, &|| Ok(()))?;
        let phrases = plan.wanted().into_iter().map(|(phrase, _)| phrase.clone()).collect();
        Ok(Highlighter(Arc::new(Shared { phrases, markup: markup.clone(), ..Shared::default() })))
    }

    /// At most `max_chars` characters of the item's string value; none if it has no such value.
    pub fn preview(&self, item: &Item, max_chars: usize) -> Preview {
        let line = match item {
            Item::Node(node) if has_tree_text(node.kind()) => self.node_line(node, max_chars),
            _ => self.line(&Passage::plain(&item.string_value().unwrap_or_default()), [false; 2]),
        };
        self.cut(&line, max_chars)
    }

    /// Whether it looks for no word.
    pub fn is_empty(&self) -> bool {
        self.0.phrases.is_empty()
    }

    pub fn markup(&self) -> &Markup {
        &self.0.markup
    }

    /// The bytes of each match in a text. They may overlap.
    pub fn matches(&self, text: &str) -> Vec<Range<usize>> {
        self.hits_in(&Passage::plain(text)).into_iter().map(|(bytes, _)| bytes).collect()
    }

    /// The bytes of each match in `shown`, which is a node's text from byte `start` of its tree's
    /// text on, with any other spaces and punctuation. They may overlap.
    pub fn matches_in_node(&self, node: &Node, start: usize, shown: &str) -> Vec<Range<usize>> {
        if self.is_empty() {
            return Vec::new();
        }
        let tree = node.tree();
        let text = tree.text();
        let whole = tree.text_range(node.pre());
        let shown_end = letters(&text[start..whole.end]).nth(letters(shown).count());
        // A phrase may go on after what is shown, even beyond a note.
        let end = shown_end.map_or(whole.end, |letter| start + letter.start + LONG);
        let end = text.floor_char_boundary(end.min(whole.end));
        let passage = Layout::of(tree, &self.0.markup).excerpt(tree, node.pre(), start..end);
        let hits = moved(self.hits_in(&passage), &passage.text, shown);
        hits.into_iter().map(|(bytes, _)| bytes).collect()
    }

    /// The bytes of the matches, in order. One that goes past a note has a part on each side.
    fn hits_in(&self, passage: &Passage) -> Vec<Hit> {
        if self.is_empty() {
            return Vec::new();
        }
        let scan = Scan::new(passage);
        let mut hits = Vec::new();
        for (number, phrase) in self.0.phrases.iter().enumerate() {
            for &start in scan.find(phrase).starts.iter().take(MAX_OCCURRENCES) {
                hits.extend(scan.bytes(phrase, start).into_iter().map(|bytes| (bytes, number)));
            }
        }
        hits.sort_by_key(|(bytes, _)| (bytes.start, bytes.end));
        hits
    }

    fn line(&self, passage: &Passage, is_cut: [bool; 2]) -> Line {
        let text = passage.line();
        Line { hits: moved(self.hits_in(passage), &passage.text, &text), text, is_cut }
    }

    /// Where the `max_chars` characters of a node with the most matches start, in its tree's text.
    pub fn best_match(&self, node: &Node, max_chars: usize) -> Option<usize> {
        /// Reading a node of up to this many bytes is quicker than indexing its tree.
        const READ_WHOLE: usize = 1 << 18;
        let tree = node.tree();
        let whole = tree.text_range(node.pre());
        let layout = Layout::of(tree, &self.0.markup);
        if whole.len() <= READ_WHOLE && layout.ready_index().is_none() {
            let hits = self.hits_in(&layout.passage(tree, node.pre(), &[]));
            return hits.first().map(|(bytes, _)| whole.start + bytes.start);
        }
        Some(self.locate(node, layout.index(tree), max_chars)?.start)
    }

    /// Enough of the node's text on both sides of its best match.
    fn node_line(&self, node: &Node, max_chars: usize) -> Line {
        let tree = node.tree();
        let pre = node.pre();
        let layout = Layout::of(tree, &self.0.markup);
        let whole = tree.text_range(pre);
        let is_searched = !self.0.phrases.is_empty();
        if whole.len() <= LONG && is_searched {
            return self.line(&layout.passage(tree, pre, &[]), [false; 2]);
        }
        let best = is_searched.then(|| self.locate(node, layout.index(tree), max_chars)).flatten();
        let best = best.unwrap_or(whole.start..whole.start);
        let text = tree.text();
        let from = best.start.max(whole.start);
        let to = best.end.min(whole.end);
        let start = whole.start
            + past(text[whole.start..from].char_indices().rev(), max_chars).unwrap_or(0);
        let end =
            past(text[to..whole.end].char_indices(), max_chars).map_or(whole.end, |at| to + at);
        self.line(&layout.excerpt(tree, pre, start..end), [start > whole.start, end < whole.end])
    }

    /// The bytes of the tree's text that hold the best match in a node.
    fn locate(&self, node: &Node, index: &Index, max_chars: usize) -> Option<Range<usize>> {
        let Shared { phrases, starts, .. } = &*self.0;
        let mut known = starts.lock().unwrap_or_else(PoisonError::into_inner);
        let find_all = || phrases.iter().map(|phrase| index.find(phrase)).collect();
        let starts = known.entry(node.tree().identity()).or_insert_with(find_all);
        let positions = index.positions(node.tree(), node.pre());
        let mut hits = Vec::new();
        for (number, found) in starts.iter().enumerate() {
            let words = |&start: &u32| start as usize..found.last(start) as usize + 1;
            let own = found.within(&positions);
            hits.extend(own.iter().take(MAX_OCCURRENCES).map(|start| (words(start), number)));
        }
        hits.sort_by_key(|(words, _)| (words.start, words.end));
        let best = densest(&hits, max_chars / CHARS_PER_WORD)?;
        // Up to the end of the last word, or about as far if that has several pieces.
        let last = best.end as u32 - 1;
        let end = index.offset(last) + index.spelling(index.word(last)).len();
        Some(index.offset(best.start as u32)..node.tree().text().ceil_char_boundary(end))
    }

    fn cut(&self, line: &Line, max_chars: usize) -> Preview {
        let text = &line.text;
        // The byte of each character, and of the end.
        let bytes: Vec<usize> = text.char_indices().map(|(at, _)| at).chain([text.len()]).collect();
        let char_at = |byte: usize| bytes.partition_point(|&at| at < byte);
        let in_chars = |(range, phrase): &Hit| (char_at(range.start)..char_at(range.end), *phrase);
        let hits = Vec::from_iter(line.hits.iter().map(in_chars));
        let best = densest(&hits, max_chars.saturating_sub(2)).unwrap_or(0..0);
        let shown = line.frame(&bytes, best, max_chars);

        let mut preview = Preview::default();
        let mut room = max_chars - shown.len();
        let mut ellipsis = |text: &mut String, is_cut: bool| {
            if is_cut && room > 0 {
                room -= 1;
                text.push(ELLIPSIS);
            }
        };
        ellipsis(&mut preview.text, line.is_cut[0] || shown.start > 0);
        let offset = preview.text.len();
        let moved =
            |at: usize| bytes[at.clamp(shown.start, shown.end)] - bytes[shown.start] + offset;
        preview.text.push_str(&text[bytes[shown.start]..bytes[shown.end]]);
        ellipsis(&mut preview.text, line.is_cut[1] || bytes[shown.end] < text.len());
        for range in hits.iter().map(|(range, _)| moved(range.start)..moved(range.end)) {
            match preview.matches.last_mut() {
                _ if range.is_empty() => {}
                Some(last) if range.start <= last.end => last.end = last.end.max(range.end),
                _ => preview.matches.push(range),
            }
        }
        preview
    }
}

/// The bytes of each character that can be part of a word.
fn letters(text: &str) -> impl Iterator<Item = Range<usize>> {
    let is_letter = |c: char| c.is_alphanumeric() || (!c.is_ascii() && is_combining_mark(c));
    text.char_indices().filter(move |&(_, c)| is_letter(c)).map(|(at, c)| at..at + c.len_utf8())
}

/// Moves hits from one text to another that has the same letters, or the first of them.
fn moved(hits: Vec<Hit>, from: &str, to: &str) -> Vec<Hit> {
    if hits.is_empty() {
        return hits;
    }
    let pairs = Vec::from_iter(letters(from).zip(letters(to)));
    let before = |byte: usize| pairs.partition_point(|(own, _)| own.start < byte);
    let move_hit = |(bytes, phrase): Hit| {
        let own = &pairs[before(bytes.start)..before(bytes.end)];
        Some((own.first()?.1.start..own.last()?.1.end, phrase))
    };
    hits.into_iter().filter_map(move_hit).collect()
}

/// The byte that lies beyond `count` characters, however they are spaced.
fn past(chars: impl Iterator<Item = (usize, char)>, count: usize) -> Option<usize> {
    chars.filter(|(_, c)| !c.is_whitespace()).nth(count).map(|(at, _)| at)
}

/// The first stretch of at most `width` that holds the most different phrases, then the most hits.
/// A hit that is wider counts all the same.
fn densest(hits: &[Hit], width: usize) -> Option<Range<usize>> {
    let mut counts: FxHashMap<usize, usize> = FxHashMap::default();
    let mut best = None;
    let mut end = 0;
    for (at, (first, phrase)) in hits.iter().enumerate() {
        while let Some((_, phrase)) =
            hits.get(end).filter(|(next, _)| end == at || next.end - first.start <= width)
        {
            *counts.entry(*phrase).or_default() += 1;
            end += 1;
        }
        let merit = (counts.len(), end - at);
        if best.as_ref().is_none_or(|(most, _)| merit > *most) {
            let last = hits[at..end].iter().map(|(range, _)| range.end).max().unwrap_or(first.end);
            best = Some((merit, first.start..last));
        }
        if counts.get_mut(phrase).is_some_and(|count| {
            *count -= 1;
            *count == 0
        }) {
            counts.remove(phrase);
        }
    }
    best.map(|(_, range)| range)
}

/// Text with single spaces between its words and at its breaks.
struct Line {
    text: String,
    /// By the bytes of `text`.
    hits: Vec<Hit>,
    /// Whether the item has more text before it, and after it.
    is_cut: [bool; 2],
}

impl Line {
    /// The characters to show around `best`, leaving room for ellipses, cut at spaces if possible.
    fn frame(&self, bytes: &[usize], best: Range<usize>, max_chars: usize) -> Range<usize> {
        let length = bytes.len() - 1;
        if length <= max_chars && self.is_cut == [false; 2] {
            return 0..length;
        }
        let is_space = |at: usize| self.text[bytes[at]..].starts_with(' ');
        // A third of the spare room goes before the match, and all that the end leaves over.
        let spare = max_chars.saturating_sub(best.len() + 2);
        let mut start =
            (best.start.saturating_sub(spare / 3)).min((length + 1).saturating_sub(max_chars));
        if start <= 1 && !self.is_cut[0] {
            start = 0;
        } else if let Some(after_space) = (start.max(1)..=best.start).find(|&at| is_space(at - 1)) {
            start = after_space;
        }
        start = start.min(length);
        let room = max_chars.saturating_sub(usize::from(start > 0 || self.is_cut[0]));
        if length - start <= room && !self.is_cut[1] {
            return start..length;
        }
        let end = start.saturating_add(room.saturating_sub(1)).min(length);
        start..(best.end.max(start + 1)..=end).rfind(|&at| is_space(at)).unwrap_or(end)
    }
}
