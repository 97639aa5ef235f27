//! Text, with what its tags mean for the words in it.

use std::borrow::Cow;

/// What a tag does to the words on both sides of it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Mark {
    #[default]
    None,
    /// Letters on both sides are one word, and also two.
    Doubt,
    /// The same, and a line may end here.
    MaybeLine,
    /// A line ends, and so does the word unless it has a hyphen.
    Line,
    /// A line ends inside a word, whatever white space is around.
    Join,
    /// The same, with a hyphen that may be the word's own.
    Hyphen,
    /// A word ends, though a hyphen or a [`Mark::Join`] may also carry it on.
    Word,
    /// A word ends, whatever else is here.
    Stop,
    Paragraph,
    /// A paragraph ends, unless its element was a run of the same word.
    MaybeParagraph,
    /// The text up to the next mark is white space that only indents.
    Indent,
    /// Ends an indent, and does nothing else.
    Resume,
    /// The first of several readings begins.
    Fork,
    /// The next reading begins.
    Else,
    /// The last reading ends.
    Merge,
    /// The same, and the text also reads without any of them.
    MergeOrSkip,
    NoteStart,
    NoteEnd,
}

impl Mark {
    /// Whether it is white space to a reader.
    pub fn is_space(self) -> bool {
        matches!(self, Mark::Line | Mark::Word | Mark::Stop | Mark::Paragraph)
    }
}

/// Text with its marks, by ascending byte offset. A part of a node may end a note or a reading that
/// it does not begin, and the other way round.
#[derive(Debug, Default)]
pub(crate) struct Passage<'a> {
    pub text: Cow<'a, str>,
    pub marks: Vec<(usize, Mark)>,
}

impl<'a> Passage<'a> {
    /// Text without markup, in which a blank line ends a paragraph.
    pub fn plain(text: &'a str) -> Passage<'a> {
        let mut marks = Vec::new();
        let mut offset = 0;
        for line in text.split_inclusive('\n') {
            if line.trim_ascii().is_empty() {
                marks.push((offset, Mark::Paragraph));
            }
            offset += line.len();
        }
        Passage { text: Cow::Borrowed(text), marks }
    }

    /// Adds a mark, unless it would change nothing.
    #[inline]
    pub fn mark(&mut self, offset: usize, mark: Mark) {
        let is_simple =
            |mark| matches!(mark, Mark::Doubt | Mark::MaybeLine) || Mark::is_space(mark);
        match self.marks.last_mut() {
            _ if mark == Mark::None => {}
            Some((at, last)) if *at == offset && is_simple(*last) && is_simple(mark) => {
                if mark == Mark::Paragraph {
                    *last = mark;
                } else if *last != mark && *last != Mark::Paragraph {
                    self.marks.push((offset, mark));
                }
            }
            _ => self.marks.push((offset, mark)),
        }
    }

    /// The stretches of text between marks, each with its offset and the mark after it. Indents are
    /// left out, and the end counts as that of a paragraph.
    pub fn stretches(&self) -> impl Iterator<Item = (usize, &str, Mark)> {
        let mut before = (0, Mark::None);
        self.marks.iter().copied().chain([(self.text.len(), Mark::Paragraph)]).map(
            move |(end, after)| {
                let (start, mark) = std::mem::replace(&mut before, (end, after));
                (start, if mark == Mark::Indent { "" } else { &self.text[start..end] }, after)
            },
        )
    }

    /// The text on one line, with single spaces between its words.
    pub fn line(&self) -> String {
        #[derive(PartialEq, PartialOrd)]
        enum Space {
            None,
            /// Left out before punctuation.
            Implied,
            Always,
            Never,
        }
        let mut line = String::new();
        let mut space = Space::None;
        let raise = |space: &mut Space, to: Space| {
            if to > *space {
                *space = to;
            }
        };
        for (_, stretch, after) in self.stretches() {
            for (number, piece) in stretch.split(char::is_whitespace).enumerate() {
                if number > 0 {
                    raise(&mut space, Space::Always);
                }
                if piece.is_empty() {
                    continue;
                }
                let is_spaced = match std::mem::replace(&mut space, Space::None) {
                    Space::Implied => {
                        !piece.starts_with([',', '.', ';', ':', '!', '?', ')', ']', '’', '”'])
                            && !line.ends_with(['(', '['])
                    }
                    other => other == Space::Always,
                };
                if is_spaced && !line.is_empty() {
                    line.push(' ');
                }
                line.push_str(piece);
            }
            match after {
                Mark::Paragraph | Mark::Stop | Mark::NoteStart if space == Space::Never => {
                    space = Space::Always;
                }
                Mark::Paragraph | Mark::Stop | Mark::Line => raise(&mut space, Space::Always),
                Mark::Word | Mark::MaybeLine | Mark::MaybeParagraph | Mark::Else => {
                    raise(&mut space, Space::Implied)
                }
                Mark::Join | Mark::Hyphen => space = Space::Never,
                _ => {}
            }
        }
        line
    }
}
