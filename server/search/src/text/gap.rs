//! Whether the letters on both sides of a gap are one word, two words, or both.

use super::Mark;
use super::words::{FIRST_UNSPACED_SCRIPT, word_ranges};

pub(super) const SOFT_HYPHEN: char = '\u{AD}';

/// These join two pieces only at the end of a line.
fn is_hyphen(c: char) -> bool {
    matches!(c, '-' | '=' | '\u{2010}' | '\u{2011}')
}

/// Transcriptions have these for a hyphen at the end of a line, and often no line break beside them.
fn is_line_end_hyphen(c: char) -> bool {
    matches!(c, '¬' | '⸗' | '⹀' | '∣' | '¦')
}

/// An editor's brackets, as in `Ca[es]ar`.
fn is_bracket(c: char) -> bool {
    matches!(c, '[' | ']' | '⟨' | '⟩' | '⟦' | '⟧')
}

/// Whether a word may go on after this character.
#[inline]
pub(super) fn may_join(c: char) -> bool {
    is_hyphen(c) || is_bracket(c) || is_line_end_hyphen(c)
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Verdict {
    Apart,
    Joined,
    Both,
}

/// What has come since the last letter of a word.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Gap {
    /// Something that no word goes on after.
    is_final: bool,
    space: bool,
    line: bool,
    /// The edge of an element that is a word, or a line of its own.
    edge: bool,
    hyphen: bool,
    soft_hyphen: bool,
    bracket: bool,
    join: bool,
    doubt: bool,
}

impl Gap {
    pub fn after(piece: &str) -> Gap {
        Gap { soft_hyphen: piece.ends_with(SOFT_HYPHEN), ..Gap::default() }
    }

    pub fn is_final(&self) -> bool {
        self.is_final
    }

    /// Whether nothing that shows has come.
    pub fn is_empty(&self) -> bool {
        !(self.is_final || self.space || self.hyphen || self.bracket)
    }

    pub fn char(&mut self, c: char) {
        let is_broken = self.join || (self.hyphen && self.line);
        match c {
            '\n' | '\r' => (self.space, self.line) = (true, true),
            _ if c.is_whitespace() => self.space = true,
            SOFT_HYPHEN => self.soft_hyphen = true,
            // Some printers repeat the hyphen, or an open quotation mark, on the next line.
            '„' | '“' | '»' | '«' if is_broken && self.hyphen => {}
            _ if is_hyphen(c) && (is_broken || !(self.space || self.hyphen)) => self.hyphen = true,
            _ if is_line_end_hyphen(c) && (is_broken || !self.space) => {
                (self.hyphen, self.line) = (true, true);
            }
            _ if is_bracket(c) => self.bracket = true,
            _ => self.is_final = true,
        }
    }

    pub fn mark(&mut self, mark: Mark) {
        match mark {
            Mark::Doubt | Mark::MaybeParagraph => self.doubt = true,
            Mark::MaybeLine => (self.doubt, self.line) = (true, true),
            Mark::Line => (self.space, self.line) = (true, true),
            Mark::Join => self.join = true,
            Mark::Hyphen => (self.join, self.hyphen) = (true, true),
            Mark::Word => self.edge = true,
            Mark::Stop | Mark::Paragraph => self.is_final = true,
            _ => {}
        }
    }

    /// `before` and `after` are the pieces on its two sides.
    pub fn verdict(&self, before: &str, after: &str) -> Verdict {
        let last = before.chars().next_back().unwrap_or_default();
        let first = after.chars().next().unwrap_or_default();
        let both_if = |joins: bool| if joins { Verdict::Both } else { Verdict::Apart };
        let has_letters = !last.is_numeric() && !first.is_numeric();
        let verdict = if self.is_final {
            Verdict::Apart
        } else if self.join || (self.soft_hyphen && self.line) {
            // A space on the same line is no indent, so it may be meant.
            let is_sure = !(self.hyphen || self.edge || self.bracket || (self.space && !self.line));
            if is_sure { Verdict::Joined } else { Verdict::Both }
        } else if self.hyphen {
            both_if(has_letters && (self.line || self.edge))
        } else if self.soft_hyphen && self.edge {
            Verdict::Both
        } else if self.space || self.edge {
            Verdict::Apart
        } else if self.bracket {
            both_if(has_letters)
        } else if self.doubt {
            Verdict::Both
        } else {
            Verdict::Joined
        };
        // Two Chinese characters are two words, however closely they stand.
        if verdict != Verdict::Apart
            && last.max(first) >= FIRST_UNSPACED_SCRIPT
            && word_ranges(&[before, after].concat()).len() > 1
        {
            return Verdict::Apart;
        }
        verdict
    }
}
