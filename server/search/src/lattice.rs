//! The other ways through a text than one word after another, and phrases along them.
//!
//! Each position has one word, which the next position follows. A [`Lattice`] adds the words that
//! cover several positions or share one, and the links by which a phrase goes past a note or a
//! second reading. The tokenizer tells how they come about.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;

use smallvec::{SmallVec, smallvec};
use xqlens_xdm::{Column, ColumnReader, ColumnWriter, Section};

use crate::index::{Positions, within};

/// The first and the last position of a word, and the number by which its owner knows its spelling.
pub(crate) type OtherWord = [u32; 3];

#[derive(Default)]
pub(crate) struct Lattice {
    /// Sorted, as are the rest.
    words: Column<OtherWord>,
    /// The last and the first position of each word.
    words_by_last: Column<[u32; 2]>,
    /// The spelling and the first position of each word.
    words_by_spelling: Column<[u32; 2]>,
    links: Column<[u32; 2]>,
    links_back: Column<[u32; 2]>,
    /// A bit for each position at which a word or a link begins or ends.
    touched: Column<u64>,
}

/// One word of a phrase in a text.
#[derive(Clone, Copy)]
pub(crate) enum Stop {
    /// The word of this position.
    Own(u32),
    Other(OtherWord),
}

impl Stop {
    fn last(self) -> u32 {
        match self {
            Stop::Own(last) | Stop::Other([_, last, _]) => last,
        }
    }
}

/// The rows whose first column lies in a range.
fn rows<const N: usize>(sorted: &[[u32; N]], keys: Range<u32>) -> &[[u32; N]] {
    let from = &sorted[sorted.partition_point(|row| row[0] < keys.start)..];
    &from[..from.iter().take_while(|row| row[0] < keys.end).count()]
}

fn paired(sorted: &[[u32; 2]], key: u32) -> impl Iterator<Item = u32> {
    rows(sorted, key..key + 1).iter().map(|row| row[1])
}

fn sorted<const N: usize>(mut rows: Vec<[u32; N]>) -> Column<[u32; N]> {
    rows.sort_unstable();
    rows.dedup();
    rows.into()
}

impl Lattice {
    pub fn new(words: Vec<OtherWord>, links: Vec<[u32; 2]>) -> Lattice {
        let mut touched = Vec::new();
        let ends = words.iter().flat_map(|word| &word[..2]).chain(links.iter().flatten());
        for &position in ends {
            let block = (position / u64::BITS) as usize;
            touched.resize(touched.len().max(block + 1), 0);
            touched[block] |= 1 << (position % u64::BITS);
        }
        Lattice {
            words_by_last: sorted(words.iter().map(|&[first, last, _]| [last, first]).collect()),
            words_by_spelling: sorted(words.iter().map(|&[first, _, it]| [it, first]).collect()),
            words: sorted(words),
            links_back: sorted(links.iter().map(|&[from, to]| [to, from]).collect()),
            links: sorted(links),
            touched: touched.into(),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.touched.is_empty()
    }

    pub fn has_words(&self) -> bool {
        !self.words.is_empty()
    }

    #[inline]
    fn touches(&self, position: u32) -> bool {
        let block = self.touched.get((position / u64::BITS) as usize);
        block.is_some_and(|block| block >> (position % u64::BITS) & 1 == 1)
    }

    /// If not, a phrase on these positions has no other way than one after another.
    #[inline]
    pub fn touches_any(&self, mut positions: Range<u32>) -> bool {
        let block = positions.start / u64::BITS;
        let is_clear = self.touched.get(block as usize).is_none_or(|&bits| bits == 0);
        if is_clear && positions.end / u64::BITS == block {
            return false;
        }
        positions.any(|position| self.touches(position))
    }

    /// The other words that begin at these positions.
    pub fn words_from(&self, positions: Range<u32>) -> &[OtherWord] {
        rows(&self.words, positions)
    }

    /// Where the other words of a spelling begin.
    pub fn places_of(&self, spelling: u32) -> impl Iterator<Item = u32> {
        paired(&self.words_by_spelling, spelling)
    }

    /// The positions from which `count` words may lead to one that begins at `position`.
    pub fn starts_before(&self, position: u32, count: usize) -> SmallVec<[u32; 8]> {
        let mut starts: SmallVec<[u32; 8]> = smallvec![position];
        for _ in 0..count {
            for start in std::mem::take(&mut starts) {
                for last in start.checked_sub(1).into_iter().chain(paired(&self.links_back, start))
                {
                    starts.push(last);
                    starts.extend(paired(&self.words_by_last, last));
                }
            }
            starts.sort_unstable();
            starts.dedup();
        }
        starts
    }

    /// The words of the phrase that begins at `start` and ends soonest. `accepts` says whether the
    /// phrase has a word at an index; it must refuse a position beyond the text.
    pub fn follow(
        &self,
        start: u32,
        length: usize,
        accepts: impl Fn(usize, Stop) -> bool,
    ) -> Option<Route> {
        // The words that fit, each with the index here of the one before it.
        let mut tried: SmallVec<[(Stop, usize); 8]> = SmallVec::new();
        let mut level = 0..0;
        for index in 0..length {
            let mut firsts: SmallVec<[(u32, usize); 4]> = SmallVec::new();
            if index == 0 {
                firsts.push((start, 0));
            }
            for before in level {
                let last = tried[before].0.last();
                firsts.push((last + 1, before));
                if self.touches(last) {
                    firsts.extend(paired(&self.links, last).map(|first| (first, before)));
                }
            }
            firsts.sort_unstable();
            firsts.dedup_by_key(|(first, _)| *first);
            let known = tried.len();
            for (first, before) in firsts {
                let others =
                    if self.touches(first) { self.words_from(first..first + 1) } else { &[] };
                let stops =
                    [Stop::Own(first)].into_iter().chain(others.iter().map(|it| Stop::Other(*it)));
                tried.extend(stops.filter(|&stop| accepts(index, stop)).map(|stop| (stop, before)));
            }
            level = known..tried.len();
            if level.is_empty() {
                return None;
            }
        }
        let mut at = level.min_by_key(|&at| tried[at].0.last())?;
        let last = tried[at].0.last();
        let mut stops = SmallVec::new();
        for _ in 0..length {
            stops.push(tried[at].0);
            at = tried[at].1;
        }
        stops.reverse();
        Some(Route { stops, last })
    }
}

/// The words of one occurrence of a phrase.
pub(crate) struct Route {
    pub stops: SmallVec<[Stop; 8]>,
    /// The last position of the last word.
    pub last: u32,
}

impl Section for Lattice {
    fn write<'a>(&'a self, out: &mut ColumnWriter<'a>) {
        out.column(&self.words);
        out.column(&self.words_by_last);
        out.column(&self.words_by_spelling);
        out.column(&self.links);
        out.column(&self.links_back);
        out.column(&self.touched);
    }

    fn read(from: &mut ColumnReader) -> Option<Lattice> {
        Some(Lattice {
            words: from.column()?,
            words_by_last: from.column()?,
            words_by_spelling: from.column()?,
            links: from.column()?,
            links_back: from.column()?,
            touched: from.column()?,
        })
    }
}

/// Where a phrase occurs: at most once from each position.
#[derive(Clone, Debug, Default)]
pub(crate) struct Occurrences {
    pub starts: Positions,
    /// The number of words in the phrase.
    length: u32,
    /// The first and the last position of those that cover more positions than that, if any do.
    stretched: Option<Arc<[[u32; 2]]>>,
    /// The most positions that one covers.
    pub longest: u32,
}

impl Occurrences {
    /// `plain` are the starts of those that take one position after another, and `routed` the first
    /// and last positions of any others. Both may be in any order, and repeat themselves.
    pub fn new(length: u32, mut plain: Vec<u32>, mut routed: Vec<[u32; 2]>) -> Occurrences {
        plain.extend(routed.iter().map(|[first, _]| first));
        plain.sort();
        if routed.is_empty() {
            let starts = if plain.is_empty() { Positions::default() } else { plain.into() };
            return Occurrences::at(length, starts);
        }
        plain.dedup();
        routed.retain(|[first, last]| last - first >= length);
        routed.sort_unstable();
        routed.dedup();
        let longest = routed.iter().map(|[first, last]| last - first + 1).max().unwrap_or(length);
        let stretched = if routed.is_empty() { None } else { Some(routed.into()) };
        Occurrences { starts: plain.into(), length, stretched, longest }
    }

    /// For ascending starts, each of one position after another.
    pub fn at(length: u32, starts: Positions) -> Occurrences {
        Occurrences { starts, length, stretched: None, longest: length }
    }

    /// The last position of the one that begins at `start`.
    #[inline]
    pub fn last(&self, start: u32) -> u32 {
        let stretched = self.stretched.as_ref().and_then(|all| paired(all, start).next());
        stretched.unwrap_or(start + self.length.saturating_sub(1))
    }

    /// The starts of those that lie in a range.
    #[inline]
    pub fn within(&self, positions: &Range<u32>) -> Cow<'_, [u32]> {
        let starts = within(&self.starts, self.length, positions);
        let (Some(stretched), Some(&first)) = (&self.stretched, starts.first()) else {
            return Cow::Borrowed(starts);
        };
        let late = first.max(positions.end.saturating_sub(self.longest))..positions.end;
        if rows(stretched, late).iter().all(|&[_, last]| last < positions.end) {
            return Cow::Borrowed(starts);
        }
        starts.iter().copied().filter(|&start| self.last(start) < positions.end).collect()
    }
}
