//! Query words with wildcards.

use xqlens_xdm::{Result, bail, error};

use super::MatchOptions;
use crate::text::{katakana, word_ranges};

#[derive(Clone, Debug)]
pub(super) struct Pattern(Vec<Piece>);

#[derive(Clone, Debug)]
enum Piece {
    Text(String),
    /// From `min` to `max` characters.
    Any {
        min: usize,
        max: usize,
    },
}

/// Stands for a wildcard while the string is split into words. A word in katakana ends at a Latin
/// letter, so next to one the wildcard is katakana too.
fn placeholder(before: &str, after: &str) -> char {
    let is_katakana = katakana::is_written_letter;
    let after = after.trim_start_matches(['.', '?', '*', '+']);
    if before.ends_with(is_katakana) || after.starts_with(is_katakana) { 'ア' } else { 'a' }
}

/// The words of a query string.
pub(super) fn split(query: &str) -> Result<Vec<Pattern>> {
    let mut text = String::new();
    let mut wildcards = Vec::new();
    let mut rest = query.chars();
    while let Some(c) = rest.next() {
        match c {
            '\\' => match rest.next() {
                Some(escaped) => text.push(escaped),
                None => bail!(FTDY0020, "\"{query}\" ends in a backslash that escapes nothing"),
            },
            '.' => {
                let (wildcard, after) = qualifier(rest.as_str()).ok_or_else(|| {
                    error!(FTDY0020, "in \"{query}\", .{{ must begin a range such as .{{1,3}}")
                })?;
                let start = text.len();
                text.push(placeholder(&text, after));
                wildcards.push((start..text.len(), wildcard));
                rest = after.chars();
            }
            _ => text.push(c),
        }
    }
    let mut wildcards = wildcards.into_iter().peekable();
    let patterns = word_ranges(&text).into_iter().map(|word| {
        let mut pieces = Vec::new();
        let mut from = word.start;
        while let Some((at, wildcard)) = wildcards.next_if(|(at, _)| word.contains(&at.start)) {
            pieces.extend([Piece::Text(text[from..at.start].to_owned()), wildcard]);
            from = at.end;
        }
        pieces.push(Piece::Text(text[from..word.end].to_owned()));
        Pattern(pieces)
    });
    Ok(patterns.collect())
}

/// Reads what follows a period.
fn qualifier(text: &str) -> Option<(Piece, &str)> {
    let number = |digits: &str| {
        let is_number = !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit());
        is_number.then(|| digits.parse().unwrap_or(usize::MAX))
    };
    let (min, max, rest) = match text.split_at_checked(1) {
        Some(("?", rest)) => (0, 1, rest),
        Some(("*", rest)) => (0, usize::MAX, rest),
        Some(("+", rest)) => (1, usize::MAX, rest),
        Some(("{", rest)) => {
            let (range, rest) = rest.split_once('}')?;
            let (min, max) = range.split_once(',')?;
            (number(min)?, number(max)?, rest)
        }
        _ => (1, 1, text),
    };
    Some((Piece::Any { min, max }, rest))
}

impl Pattern {
    /// The word, if it has no wildcard.
    pub fn as_word(&self) -> Option<&str> {
        if let [Piece::Text(word)] = &self.0[..] { Some(word) } else { None }
    }

    /// What comes before the first wildcard.
    pub fn prefix(&self) -> &str {
        if let Some(Piece::Text(text)) = self.0.first() { text } else { "" }
    }

    pub fn compared(mut self, options: &MatchOptions) -> Pattern {
        for piece in &mut self.0 {
            if let Piece::Text(text) = piece {
                *text = options.compared(text).into_owned();
            }
        }
        self
    }

    pub fn accepts(&self, word: &str) -> bool {
        if let [Piece::Text(first), .., Piece::Text(last)] = &self.0[..]
            && !(word.starts_with(first) && word.ends_with(last))
        {
            return false;
        }
        if let [Piece::Text(first), Piece::Any { min, max }, Piece::Text(last)] = &self.0[..] {
            let between = word.get(first.len()..word.len() - last.len());
            return between.is_some_and(|between| (*min..=*max).contains(&between.chars().count()));
        }
        let letters: Vec<char> = word.chars().collect();
        // The ascending numbers of letters that the pieces so far can have taken.
        let mut reached = vec![0];
        for piece in &self.0 {
            let mut next: Vec<usize> = Vec::new();
            for at in reached {
                match piece {
                    Piece::Text(text) => {
                        let end = at + text.chars().count();
                        let here = letters.get(at..end);
                        next.extend(
                            here.is_some_and(|l| text.chars().eq(l.iter().copied())).then_some(end),
                        );
                    }
                    Piece::Any { min, max } => {
                        let from =
                            at.saturating_add(*min).max(next.last().map_or(0, |last| last + 1));
                        next.extend(from..=at.saturating_add(*max).min(letters.len()));
                    }
                }
            }
            reached = next;
        }
        reached.last() == Some(&letters.len())
    }
}
