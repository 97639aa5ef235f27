//! Cuts a long document into pieces that are documents themselves, and parses them on several cores.
//!
//! roxmltree's tree of a piece stays in the processor's cache, and that of the whole file never
//! exists. Markup is only skimmed here. Each piece ends with the end tags that the skimming expects,
//! so if all pieces parse, the whole is well-formed and they are its parts.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::{Condvar, Mutex, PoisonError};

use memchr::{memchr, memmem};
use roxmltree::Document;
use xqlens_xdm::is_xml_space;

use crate::parallel::{cores, lock, on_threads};

pub(super) const PIECE: usize = 256 << 10;

/// Pieces are handed on one at a time, which takes about a quarter of the work.
const MOST_THREADS: usize = 4;
const PIECES_PER_THREAD: usize = 4;

pub(super) struct Piece<'t> {
    /// The start tags of the open elements, the body, and the end tags of what is open then.
    pub text: Cow<'t, str>,
    /// How many start tags are repeated before the body.
    pub reopened: usize,
    /// Where the body is in `text`.
    pub body: Range<usize>,
    /// Where it starts in the whole document.
    pub offset: usize,
}

impl<'t> Piece<'t> {
    pub fn whole(text: &'t str) -> Piece<'t> {
        Piece { text: text.into(), reopened: 0, body: 0..text.len(), offset: 0 }
    }
}

struct Cutter<'t> {
    text: &'t str,
    at: usize,
    /// The start tags of the open elements.
    open: Vec<&'t str>,
    open_length: usize,
    count: usize,
}

impl<'t> Cutter<'t> {
    fn next(&mut self) -> Option<(usize, Piece<'t>)> {
        let offset = self.at;
        let reopened = self.open.len();
        if offset == self.text.len() {
            return None;
        }
        let mut text = String::with_capacity(self.open_length + PIECE + PIECE / 8);
        text.extend(self.open.iter().copied());
        if self.skim(offset).is_none() {
            self.at = self.text.len();
            self.open.clear();
        }
        let body = text.len()..text.len() + self.at - offset;
        text.push_str(&self.text[offset..self.at]);
        for tag in self.open.iter().rev() {
            let name = tag[1..].split(|c| is_xml_space(c) || c == '>').next().unwrap_or_default();
            text.extend(["</", name, ">"]);
        }
        self.count += 1;
        Some((self.count - 1, Piece { text: text.into(), reopened, body, offset }))
    }

    /// Moves to the start tag before which to cut. `None` if the rest is one piece.
    fn skim(&mut self, start: usize) -> Option<()> {
        let bytes = self.text.as_bytes();
        let past = |from: usize, end: &str| {
            Some(from + memmem::find(&bytes[from..], end.as_bytes())? + end.len())
        };
        loop {
            let at = self.at + memchr(b'<', &bytes[self.at..])?;
            self.at = match bytes[at + 1..] {
                [b'/', ..] => {
                    self.open_length -= self.open.pop()?.len();
                    if self.open.is_empty() {
                        return None;
                    }
                    at + 2
                }
                [b'!', b'-', b'-', ..] => past(at + 4, "-->")?,
                [b'!', ..] => past(at + 2, "]]>")?,
                [b'?', ..] => past(at + 2, "?>")?,
                // The repeated tags must stay a small part of all that is parsed.
                _ if at - start >= PIECE.max(4 * self.open_length) && !self.open.is_empty() => {
                    self.at = at;
                    return Some(());
                }
                _ => {
                    let end = tag_end(bytes, at)?;
                    if bytes[end - 2] != b'/' {
                        self.open.push(&self.text[at..end]);
                        self.open_length += end - at;
                    }
                    end
                }
            };
        }
    }
}

/// One past the `>` of the start tag at `at`.
fn tag_end(bytes: &[u8], mut at: usize) -> Option<usize> {
    loop {
        at += bytes[at..].iter().position(|byte| matches!(byte, b'>' | b'"' | b'\''))? + 1;
        match bytes[at - 1] {
            b'>' => return Some(at),
            quote => at += memchr(quote, &bytes[at..])? + 1,
        }
    }
}

struct Turns<Take> {
    take: Take,
    /// The piece whose turn it is; `None` once one has failed.
    next: Option<usize>,
}

/// Gives `take` the parsed pieces of `text` in order. False if one does not parse or is refused.
pub(super) fn parse_in_pieces(
    text: &str,
    take: impl FnMut(&Piece, &Document) -> bool + Send,
) -> bool {
    let cutter = Mutex::new(Cutter { text, at: 0, open: Vec::new(), open_length: 0, count: 0 });
    let turns = Mutex::new(Turns { take, next: Some(0) });
    let moved = Condvar::new();
    let work = || {
        let _wake_on_panic = OnPanic(|| {
            lock(&turns).next = None;
            moved.notify_all();
        });
        loop {
            let Some((number, piece)) = lock(&cutter).next() else { return };
            let document = Document::parse(&piece.text);
            let is_early = |turns: &mut Turns<_>| turns.next.is_some_and(|next| next < number);
            let mut turn =
                moved.wait_while(lock(&turns), is_early).unwrap_or_else(PoisonError::into_inner);
            let is_taken = turn.next.is_some()
                && document.as_ref().is_ok_and(|document| (turn.take)(&piece, document));
            turn.next = is_taken.then_some(number + 1);
            drop(turn);
            moved.notify_all();
            if !is_taken {
                return;
            }
        }
    };
    on_threads((text.len() / PIECE / PIECES_PER_THREAD).min(MOST_THREADS).min(cores()), work);
    lock(&turns).next.is_some()
}

struct OnPanic<Action: Fn()>(Action);

impl<Action: Fn()> Drop for OnPanic<Action> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            self.0();
        }
    }
}
