//! Collects coloured tokens into the lines that were asked for, and notes which of them fold.

use std::ops::Range;

use super::{Coloured, Token};

/// A longer line goes on in the next, so that no line costs more than this many bytes.
const MAX_LINE: usize = 10_000;
const MAX_INDENT: usize = 40;

pub(super) struct Lines {
    wanted: Range<usize>,
    /// The number and the length of the line that is being written.
    number: usize,
    length: usize,
    lines: Vec<Vec<(Token, String)>>,
    folds: Vec<[usize; 2]>,
}

impl Lines {
    pub fn new(wanted: Range<usize>) -> Lines {
        let lines = if wanted.contains(&0) { vec![Vec::new()] } else { Vec::new() };
        Lines { wanted, number: 0, length: 0, lines, folds: Vec::new() }
    }

    pub fn number(&self) -> usize {
        self.number
    }

    /// Whether a line beyond those that are wanted has begun.
    pub fn is_full(&self) -> bool {
        self.number >= self.wanted.end
    }

    pub fn new_line(&mut self, depth: usize) {
        xqlens_xdm::checkpoint();
        self.number += 1;
        self.length = 0;
        if self.wanted.contains(&self.number) {
            self.lines.push(Vec::new());
        }
        self.push(Token::Text, &"  ".repeat(depth.min(MAX_INDENT)));
    }

    /// A line break in the text starts a line without indentation.
    pub fn push(&mut self, token: Token, mut text: &str) {
        while !text.is_empty() && !self.is_full() {
            let fitting = crate::text::start(text, MAX_LINE.saturating_sub(self.length));
            let part = fitting.split('\n').next().unwrap_or_default();
            self.length += part.len();
            if let Some(line) = self.lines.last_mut().filter(|_| !part.is_empty()) {
                match line.last_mut() {
                    Some((last, earlier)) if *last == token => earlier.push_str(part),
                    _ => line.push((token, part.to_owned())),
                }
            }
            text = &text[part.len()..];
            if !text.is_empty() {
                text = text.strip_prefix('\n').unwrap_or(text);
                self.new_line(0);
            }
        }
    }

    /// Writes a text with `escape`'s replacements.
    pub fn push_escaped(
        &mut self,
        token: Token,
        text: &str,
        escape: fn(char) -> Option<&'static str>,
    ) {
        let mut rest = text;
        while !rest.is_empty() && !self.is_full() {
            let part = crate::text::start(rest, MAX_LINE);
            let special = part.char_indices().find_map(|(at, c)| Some((at, c, escape(c)?)));
            let plain = special.map_or(part.len(), |(at, ..)| at);
            self.push(token, &rest[..plain]);
            rest = &rest[plain..];
            if let Some((_, c, replacement)) = special {
                self.push(token, replacement);
                rest = &rest[c.len_utf8()..];
            }
        }
    }

    /// Ends what began on the line `first`.
    pub fn fold(&mut self, first: usize) {
        let last = self.number.min(self.wanted.end.saturating_sub(1));
        if last > first && last >= self.wanted.start {
            self.folds.push([first, last]);
        }
    }

    pub fn finish(mut self) -> Coloured {
        self.folds.sort_by_key(|&[first, last]| (first, std::cmp::Reverse(last)));
        self.folds.dedup_by_key(|[first, _]| *first);
        Coloured { has_more: self.is_full(), lines: self.lines, folds: self.folds }
    }
}
