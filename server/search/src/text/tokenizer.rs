//! Turns a passage into words, along every way in which it can be read.
//!
//! In `Leucht-<lb/>turm<note>alt</note> steht`, the positions 0 to 3 have the words `Leucht`, `turm`,
//! `alt` and `steht`. `Leuchtturm` is another word, from position 0 to 1, and a link lets a phrase
//! go from position 1 straight to 3.
//!
//! A *piece* is a run of letters between two marks. Each piece at which some word begins has a
//! position, so positions follow the text and a node is a range of them. A *path* is one way to read
//! the text so far: a fork copies the paths, and a note sets them aside until it ends.

use std::borrow::Cow;
use std::ops::Range;

use smallvec::{SmallVec, smallvec};
use unicode_normalization::char::is_combining_mark;

use super::gap::{Gap, SOFT_HYPHEN, Verdict, may_join};
use super::units::UnitsBuilder;
use super::words::each_word;
use super::{Mark, Passage, Units};

/// Each choice in a word doubles its spellings. Beyond this many paths, those in the middle go.
const MAX_PATHS: usize = 32;
/// A word of more bytes than this takes no further piece where that is in doubt. Nor does one of three
/// positions that is the end of a longer one, so that a chain of doubts makes few words.
const LONGEST_GUESS: usize = 64;
/// A word of more pieces than this takes no further one.
const MAX_PIECES: usize = 256;

/// The bytes of the pieces of a word.
pub(crate) type Pieces = SmallVec<[Range<usize>; 2]>;

pub(crate) fn spelling<'t>(text: &'t str, pieces: &[Range<usize>]) -> Cow<'t, str> {
    match pieces {
        [only] => Cow::Borrowed(&text[only.clone()]),
        _ => Cow::Owned(pieces.iter().map(|piece| &text[piece.clone()]).collect()),
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Word {
    /// The first and the last position among its pieces.
    pub first: u32,
    pub last: u32,
    pub pieces: Pieces,
}

/// All that a passage has besides one word at each position.
#[derive(Default)]
pub(crate) struct Tokens {
    pub units: Units,
    pub other_words: Vec<Word>,
    /// From the last position of a word to the first of one that may follow, where that is not the next.
    pub links: Vec<[u32; 2]>,
    /// The bytes of two pieces that are surely one word, and of all between them.
    pub joints: Vec<Range<usize>>,
}

#[derive(Clone, PartialEq, Eq)]
enum Path {
    /// Between words, after the one that ends at this position.
    After(Option<u32>),
    /// After a piece of a word that may go on.
    Within(Word, Gap),
}

impl Path {
    fn first(&self) -> Option<u32> {
        match self {
            Path::After(_) => None,
            Path::Within(word, _) => Some(word.first),
        }
    }

    fn last(&self) -> Option<u32> {
        match self {
            Path::After(last) => *last,
            Path::Within(word, _) => Some(word.last),
        }
    }
}

/// A note or a fork that has not ended.
struct Frame {
    /// The paths at its start.
    before: Vec<Path>,
    /// Those at the ends of its earlier readings.
    finished: Vec<Path>,
    /// Whether either has an unfinished word.
    holds_word: bool,
}

/// A position that is not yet given out, since a word from it or from an earlier one is unfinished.
struct Waiting {
    /// Its word, or only its piece as long as no word has begun and ended there.
    pieces: Pieces,
    is_word: bool,
}

struct Tokenizer<'t, F> {
    text: &'t str,
    take: F,
    count: u32,
    /// Empty stands for the most common state: one path, after the last position.
    paths: Vec<Path>,
    /// Room for the next paths.
    spare: Vec<Path>,
    frames: Vec<Frame>,
    /// How many frames hold an unfinished word.
    holding: usize,
    /// The last positions.
    waiting: Vec<Waiting>,
    units: UnitsBuilder,
    tokens: Tokens,
}

impl Passage<'_> {
    /// Gives the pieces of the word at each position to `take`, in order.
    pub fn tokenize(&self, take: impl FnMut(&[Range<usize>])) -> Tokens {
        let mut tokenizer = Tokenizer {
            text: &self.text,
            take,
            count: 0,
            paths: Vec::new(),
            spare: Vec::new(),
            frames: Vec::new(),
            holding: 0,
            waiting: Vec::new(),
            units: UnitsBuilder::default(),
            tokens: Tokens::default(),
        };
        let has_joins =
            self.marks.iter().any(|(_, mark)| matches!(mark, Mark::Join | Mark::Hyphen));
        for (number, (offset, stretch, after)) in self.stretches().enumerate() {
            // A word that reaches this far may go on after the mark.
            let open_end = match after {
                Mark::Paragraph | Mark::Stop => usize::MAX,
                // Most stretches end in punctuation, or only indent.
                _ if !has_joins && stretch.ends_with([' ', '\n', ',', '.']) => usize::MAX,
                _ if stretch.is_empty() || self.ends_word(number, has_joins) => usize::MAX,
                _ if has_joins => stretch.trim_end().len(),
                _ => stretch.len(),
            };
            if !stretch.is_empty() {
                tokenizer.stretch(offset, stretch, open_end);
            }
            tokenizer.mark(after);
        }
        tokenizer.finish()
    }

    /// A quick test that no word goes on after the mark of this number.
    fn ends_word(&self, number: usize, has_joins: bool) -> bool {
        let offset = self.marks[number].0;
        let mut has_space = false;
        for (_, mark) in self.marks[number..].iter().take_while(|(at, _)| *at == offset) {
            match mark {
                Mark::Word | Mark::Line => has_space = true,
                Mark::Doubt | Mark::MaybeLine => {}
                Mark::Paragraph | Mark::Stop => return true,
                _ => return false,
            }
        }
        match self.text[offset..].chars().next().unwrap_or('.') {
            next if next.is_ascii_whitespace() => !has_joins,
            next if next.is_ascii_punctuation() => !may_join(next),
            next => has_space && next.is_alphanumeric(),
        }
    }
}

impl<F: FnMut(&[Range<usize>])> Tokenizer<'_, F> {
    #[inline]
    fn stretch(&mut self, offset: usize, stretch: &str, open_end: usize) {
        let mut gap_start = 0;
        let mut is_calm = self.paths.is_empty() && self.waiting.is_empty();
        let bytes = stretch.as_bytes();
        each_word(
            stretch,
            #[inline(always)]
            |piece| {
                match &bytes[gap_start..piece.start] {
                    b" " => self.units.space(),
                    b"" => {}
                    _ => self.units.gap(&stretch[gap_start..piece.start]),
                }
                let is_plain =
                    bytes[piece.end - 1].is_ascii() && bytes.get(piece.end) == Some(&b' ');
                let may_go_on =
                    piece.end >= open_end || (!is_plain && may_go_on(stretch, piece.end));
                if is_calm && !may_go_on {
                    self.units.word(self.count);
                    self.count += 1;
                    (self.take)(std::slice::from_ref(&(offset + piece.start..offset + piece.end)));
                } else {
                    self.gap(offset + gap_start..offset + piece.start);
                    self.piece(offset + piece.start..offset + piece.end, may_go_on);
                    is_calm = self.paths.is_empty() && self.waiting.is_empty();
                }
                gap_start = piece.end;
            },
        );
        self.units.gap(&stretch[gap_start..]);
        if !self.paths.is_empty() {
            self.gap(offset + gap_start..offset + stretch.len());
        }
    }

    #[inline(never)]
    fn gap(&mut self, bytes: Range<usize>) {
        for path in &mut self.paths {
            let Path::Within(word, gap) = path else { continue };
            for (at, c) in self.text[bytes.clone()].char_indices() {
                if gap.is_final() {
                    break;
                }
                // An accent in an element of its own still belongs to its letter.
                if !c.is_ascii() && is_combining_mark(c) && gap.is_empty() {
                    let accent = bytes.start + at..bytes.start + at + c.len_utf8();
                    self.tokens.joints.extend(word.pieces.last().map(|it| it.start..accent.end));
                    if word.pieces.len() < MAX_PIECES {
                        word.pieces.push(accent);
                    }
                } else {
                    gap.char(c);
                }
            }
        }
    }

    #[inline(never)]
    fn piece(&mut self, bytes: Range<usize>, may_go_on: bool) {
        // The most common case here: the last word before a mark.
        if self.paths.is_empty() && may_go_on {
            return self.begin_word(bytes);
        }
        let gap = Gap::after(&self.text[bytes.clone()]);
        let earliest = self.paths.iter().filter_map(Path::first).min().unwrap_or(0);
        let position = self.count;
        let mut begins_word = self.paths.is_empty();
        let mut paths = std::mem::replace(&mut self.paths, std::mem::take(&mut self.spare));
        for path in paths.drain(..) {
            let last = path.last();
            if let Path::Within(mut word, before) = path {
                let verdict = self.verdict(&word, &before, &bytes, earliest);
                if verdict == Verdict::Apart {
                    self.end_word(word);
                } else {
                    if verdict == Verdict::Both {
                        self.end_word(word.clone());
                    } else {
                        self.tokens.joints.extend(word.pieces.last().map(|it| it.start..bytes.end));
                    }
                    word.pieces.push(bytes.clone());
                    self.paths.push(Path::Within(word, gap));
                }
                if verdict == Verdict::Joined {
                    continue;
                }
            }
            begins_word = true;
            if let Some(last) = last
                && last + 1 != position
            {
                self.tokens.links.push([last, position]);
            }
        }
        self.spare = paths;
        if begins_word {
            for path in &mut self.paths {
                if let Path::Within(word, _) = path {
                    word.last = position;
                }
            }
            self.begin_word(bytes);
        }
        if !may_go_on {
            self.end_words();
        }
        self.tidy();
    }

    /// Gives a piece the next position.
    fn begin_word(&mut self, bytes: Range<usize>) {
        let position = self.count;
        self.units.word(position);
        self.count += 1;
        let gap = Gap::after(&self.text[bytes.clone()]);
        self.waiting.push(Waiting { pieces: smallvec![bytes.clone()], is_word: false });
        let word = Word { first: position, last: position, pieces: smallvec![bytes] };
        self.paths.push(Path::Within(word, gap));
    }

    /// `earliest` is the first position of any unfinished word.
    fn verdict(&mut self, word: &Word, gap: &Gap, next: &Range<usize>, earliest: u32) -> Verdict {
        let last = word.pieces.last().map_or("", |piece| &self.text[piece.clone()]);
        let verdict = gap.verdict(last, &self.text[next.clone()]);
        let is_too_long = match verdict {
            Verdict::Apart => false,
            Verdict::Joined => word.pieces.len() >= MAX_PIECES,
            Verdict::Both if word.first > earliest && word.last - word.first >= 2 => true,
            Verdict::Both => word.pieces.iter().map(Range::len).sum::<usize>() > LONGEST_GUESS,
        };
        if !is_too_long {
            return verdict;
        }
        // A node that begins or ends here has other words than these.
        let start = word.pieces.first().map_or(0, |piece| piece.start.saturating_sub(1));
        self.tokens.joints.push(start..next.end);
        Verdict::Apart
    }

    fn end_word(&mut self, word: Word) {
        let first_waiting = self.count as usize - self.waiting.len();
        let own = (word.first as usize).checked_sub(first_waiting);
        match own.and_then(|at| self.waiting.get_mut(at)) {
            Some(own) if word.first == word.last && !own.is_word => {
                *own = Waiting { pieces: word.pieces, is_word: true };
            }
            Some(own) if word.first == word.last && own.pieces == word.pieces => {}
            _ => self.tokens.other_words.push(word),
        }
    }

    /// Ends the word on each path.
    fn end_words(&mut self) {
        for at in 0..self.paths.len() {
            let after = Path::After(self.paths[at].last());
            if let Path::Within(word, _) = std::mem::replace(&mut self.paths[at], after) {
                self.end_word(word);
            }
        }
    }

    /// Drops the paths that are equal or too many, and gives out the positions that are finished.
    fn tidy(&mut self) {
        if self.paths.len() > 1 {
            prune(&mut self.paths);
        }
        if self.holding == 0 && !has_word(&self.paths) {
            for waiting in self.waiting.drain(..) {
                (self.take)(&waiting.pieces);
            }
        }
        if matches!(self.paths[..], [Path::After(last)] if last == self.count.checked_sub(1)) {
            self.paths.clear();
        }
    }

    #[inline]
    fn mark(&mut self, mark: Mark) {
        self.units.mark(mark);
        match mark {
            Mark::Fork | Mark::NoteStart => self.open(mark),
            Mark::Else | Mark::Merge | Mark::MergeOrSkip | Mark::NoteEnd => self.close(mark),
            _ if self.paths.is_empty() => {}
            Mark::Stop | Mark::Paragraph => {
                self.end_words();
                self.tidy();
            }
            _ => self.mark_gaps(mark),
        }
    }

    fn mark_gaps(&mut self, mark: Mark) {
        for path in &mut self.paths {
            if let Path::Within(_, gap) = path {
                gap.mark(mark);
            }
        }
    }

    fn take_paths(&mut self) -> Vec<Path> {
        if self.paths.is_empty() {
            return vec![Path::After(self.count.checked_sub(1))];
        }
        std::mem::take(&mut self.paths)
    }

    fn push_frame(&mut self, before: Vec<Path>, finished: Vec<Path>) {
        let holds_word = has_word(&before) || has_word(&finished);
        self.holding += usize::from(holds_word);
        self.frames.push(Frame { before, finished, holds_word });
    }

    fn open(&mut self, mark: Mark) {
        let before = self.take_paths();
        self.paths = match mark {
            Mark::NoteStart => before.iter().map(|path| Path::After(path.last())).collect(),
            _ => before.clone(),
        };
        self.push_frame(before, Vec::new());
        self.tidy();
    }

    fn close(&mut self, mark: Mark) {
        // What has no start began before the passage.
        let outside =
            || Frame { before: vec![Path::After(None)], finished: Vec::new(), holds_word: false };
        let Frame { before, mut finished, holds_word } = self.frames.pop().unwrap_or_else(outside);
        self.holding -= usize::from(holds_word);
        if mark == Mark::NoteEnd {
            self.end_words();
            self.paths = before;
            self.mark_gaps(Mark::MaybeLine);
        } else {
            finished.append(&mut self.take_paths());
            if mark == Mark::Else {
                prune(&mut finished);
                self.paths = before.clone();
                self.push_frame(before, finished);
            } else {
                if mark == Mark::MergeOrSkip {
                    finished.extend(before);
                }
                self.paths = finished;
            }
        }
        self.tidy();
    }

    fn finish(mut self) -> Tokens {
        if !self.frames.is_empty() {
            for frame in std::mem::take(&mut self.frames) {
                self.paths.extend(frame.before.into_iter().chain(frame.finished));
            }
            self.holding = 0;
            self.end_words();
            self.tidy();
        }
        Tokens { units: self.units.finish(), ..self.tokens }
    }
}

/// Whether the piece that ends here has a hyphen or the like, so that its word may go on.
#[inline]
fn may_go_on(stretch: &str, end: usize) -> bool {
    match stretch.as_bytes()[end - 1..] {
        [last, b',' | b'.' | b';' | b':' | b'\n', ..] if last.is_ascii() => false,
        [last, b'-' | b'=', next, ..] if last.is_ascii() && next.is_ascii_alphanumeric() => false,
        _ => stretch[end..].starts_with(may_join) || stretch[..end].ends_with(SOFT_HYPHEN),
    }
}

fn has_word(paths: &[Path]) -> bool {
    paths.iter().any(|path| matches!(path, Path::Within(..)))
}

/// Keeps the first and the last paths: those of all first readings and of all last ones.
fn prune(paths: &mut Vec<Path>) {
    let mut at = 1;
    while at < paths.len() {
        if paths[..at].contains(&paths[at]) {
            paths.remove(at);
        } else {
            at += 1;
        }
    }
    if paths.len() > MAX_PATHS {
        paths.drain(MAX_PATHS / 2..paths.len() - MAX_PATHS / 2);
    }
}
