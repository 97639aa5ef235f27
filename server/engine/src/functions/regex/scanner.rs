//! Searches for patterns that are one character class, alone or with `+`, such as `,` and `\s+`.
//!
//! Most patterns of `fn:tokenize` are of this kind. Their matches are so close together that
//! starting an automaton costs more than running it, and one for `\W+` takes long to build.

use std::ops::Range;

use regex_syntax::hir::ClassUnicode;

use super::syntax::{Quantifier, Term};

pub(super) struct Scanner {
    class: ClassUnicode,
    ascii: [bool; 128],
    /// The member of a class that is one ASCII character.
    only_byte: Option<u8>,
    repeats: bool,
}

/// The term, without any choice or sequence of one part around it.
fn unwrapped(term: &Term) -> &Term {
    match term {
        Term::Choice(parts) | Term::Sequence(parts) if parts.len() == 1 => unwrapped(&parts[0]),
        _ => term,
    }
}

impl Scanner {
    /// Groups may surround the whole pattern, so each of them captures the whole match.
    pub(super) fn new(term: &Term) -> Option<Scanner> {
        let (class, repeats) = match unwrapped(term) {
            Term::Group(_, inner) => return Scanner::new(inner),
            Term::Class(class) => (class, false),
            Term::Repeat(inner, Quantifier { min: 1, max: None, greedy: true }) => {
                let Term::Class(class) = unwrapped(inner) else { return None };
                (class, true)
            }
            _ => return None,
        };
        let only_byte = match class.literal().as_deref() {
            Some(&[byte]) => Some(byte),
            _ => None,
        };
        let ascii = std::array::from_fn(|code| contains(class, char::from(code as u8)));
        Some(Scanner { class: class.clone(), ascii, only_byte, repeats })
    }

    /// The first match that starts at byte `from` or later.
    #[inline]
    pub(super) fn find(&self, text: &str, from: usize) -> Option<Range<usize>> {
        let start = match self.only_byte {
            Some(byte) => from + memchr::memchr(byte, &text.as_bytes()[from..])?,
            None => self.skip(text, from, false),
        };
        let after_first = start + text[start..].chars().next()?.len_utf8();
        Some(start..if self.repeats { self.skip(text, after_first, true) } else { after_first })
    }

    /// The offset after the run of `members`, or of other characters, that starts at `offset`.
    #[inline]
    fn skip(&self, text: &str, mut offset: usize, members: bool) -> usize {
        while let Some(&byte) = text.as_bytes().get(offset) {
            let (is_member, length) = match self.ascii.get(usize::from(byte)) {
                Some(&is_member) => (is_member, 1),
                None => {
                    let c = text[offset..].chars().next().unwrap_or_default();
                    (contains(&self.class, c), c.len_utf8())
                }
            };
            if is_member != members {
                break;
            }
            offset += length;
        }
        offset
    }
}

fn contains(class: &ClassUnicode, c: char) -> bool {
    let ranges = class.ranges();
    ranges.get(ranges.partition_point(|range| range.end() < c)).is_some_and(|it| it.start() <= c)
}
