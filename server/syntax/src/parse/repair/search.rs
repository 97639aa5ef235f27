//! Tries edits around an error, and keeps the one that costs least.

use std::ops::Range;

use tree_sitter_xquery_ext::automaton::{Automaton, Step};
use xqlens_xdm::{is_ncname, is_xml_space};

use super::closers::{PLACEHOLDER, closers};
use super::suspects::Unterminated;
use super::syntax_error::{LOOKAHEAD, SyntaxError, next_token};
use super::words;

/// An edit that gets this many tokens past the error is as good as one that gets to the end.
const HORIZON: i32 = 200;
const MAX_INSERTED: usize = 12;
const MAX_DROPPED_WORDS: usize = 8;
const MAX_DROPPED_LINES: usize = 3;

// The costs, where inserting a token costs 1.
const DROPPED_WORD: i32 = 2;
const DROPPED_TOKEN_BEFORE: i32 = 3;
const STRAY_WORD_AS_NAME: i32 = 4;
const LEFT_UNFINISHED: i32 = 2;
/// A suspect that explains the error is likelier than a mistake at the error itself.
const SUSPECT: i32 = -4;

pub enum Cause {
    /// The word after the first `count` tokens cannot stand there.
    Unexpected {
        count: usize,
    },
    /// The string that starts here lacks its closing quote.
    OpenString(usize),
    Unterminated(Unterminated),
}

/// Inserts at `at`, and drops a range that starts no earlier.
pub struct Edit {
    pub at: usize,
    pub insert: String,
    pub drop: Range<usize>,
    pub cause: Cause,
}

/// A place where closers may go in.
struct Site {
    /// A state early enough for no edit at the site to have changed it.
    checkpoint: Automaton,
    at: usize,
    /// The texts to try there, each one token longer than the last.
    insertions: Vec<String>,
}

impl Site {
    fn after(error: &SyntaxError<'_>, count: usize, limit: usize) -> Site {
        let at = error.end_of(count);
        // A word after a lone slash would be read as its step.
        if error.last_of(count).is_some_and(|token| token.symbol.name() == "/") {
            let mut site = Site::forcing(error, count - 1, at, PLACEHOLDER, limit);
            site.insertions.insert(0, String::new());
            return site;
        }
        let closers = closers(error.state_after(count), error.slice(0..at));
        Site::new(error, count, at, "", closers.take(limit))
    }

    /// The tokens from number `count` on are read anew, with `forced` inserted at `at`.
    fn forcing(
        error: &SyntaxError<'_>,
        count: usize,
        at: usize,
        forced: &str,
        limit: usize,
    ) -> Site {
        let text = [error.slice(0..at), forced].concat();
        let mut automaton = error.state_after(count);
        while let Step::Token(_) = next_token(&mut automaton, &text) {}
        Site::new(error, count, at, forced, closers(automaton, &text).take(limit))
    }

    fn new(
        error: &SyntaxError<'_>,
        count: usize,
        at: usize,
        forced: &str,
        closers: impl Iterator<Item = String>,
    ) -> Site {
        let mut insertions = vec![forced.to_owned()];
        let mut text = forced.to_owned();
        for closer in closers {
            text.push_str(&closer);
            // Of a long list only the whole is of use.
            insertions.truncate(MAX_INSERTED + 1);
            if insertions.len() <= MAX_INSERTED {
                insertions.push(text.clone());
            }
        }
        if insertions.last() != Some(&text) {
            insertions.push(text);
        }
        Site { checkpoint: error.state_after(count.saturating_sub(LOOKAHEAD)), at, insertions }
    }
}

/// How the text reads with an edit.
struct Outcome {
    penalty: i32,
    /// The name of the first token after the edit.
    resumes_with: &'static str,
}

struct Search<'f> {
    error: &'f SyntaxError<'f>,
    best: Option<(i32, Edit)>,
}

/// Drops all from the error on, and closes what is open.
pub fn cut(error: &SyntaxError<'_>) -> Edit {
    let count = error.tokens.len();
    let mut site = Site::after(error, count, usize::MAX);
    let insert = site.insertions.pop().unwrap_or_default();
    let drop = error.found.start..error.text.len();
    Edit { at: site.at, insert, drop, cause: Cause::Unexpected { count } }
}

pub fn best_edit(error: &SyntaxError<'_>) -> Edit {
    let mut search = Search { error, best: None };
    if let Some(token) = error.unterminated() {
        return search.drop_unterminated(token);
    }
    for (count, start) in error.runaway_strings() {
        search.close_string(count, start);
    }
    for index in error.swallowed_tokens() {
        search.close_before(index);
    }
    if !error.found.is_empty() {
        search.edit_at_error();
        search.drop_token_before();
    }
    let words_left = dropped_ends(error).iter().position(|end| *end >= error.text.trim_end().len());
    let cut_cost =
        words_left.map_or(i32::MAX, |words| DROPPED_WORD * words as i32 + 2 * LEFT_UNFINISHED);
    match search.best {
        Some((cost, edit)) if cost <= cut_cost => edit,
        _ => cut(error),
    }
}

/// Where dropping from the error may stop: at once, after each of some words, then at line ends.
fn dropped_ends(error: &SyntaxError<'_>) -> Vec<usize> {
    let mut ends = vec![error.found.start];
    let mut word = error.found.clone();
    while !word.is_empty() && ends.len() <= MAX_DROPPED_WORDS + MAX_DROPPED_LINES {
        let rest_of_line = || words::line(error.text_from(word.end)).len();
        let end = word.end + if ends.len() > MAX_DROPPED_WORDS { rest_of_line() } else { 0 };
        ends.push(end);
        word = words::next(error.text, end);
    }
    ends
}

impl Search<'_> {
    fn is_better(&self, cost: i32) -> bool {
        self.best.as_ref().is_none_or(|(best, _)| cost < *best)
    }

    fn offer(&mut self, cost: i32, site: &Site, insert: &str, drop: Range<usize>, cause: Cause) {
        if self.is_better(cost) {
            self.best = Some((cost, Edit { at: site.at, insert: insert.to_owned(), drop, cause }));
        }
    }

    /// `None` if reading does not get past the error and the dropped text.
    fn attempt(&self, site: &Site, insert: &str, drop: Range<usize>) -> Option<Outcome> {
        let error = self.error;
        let before = error.slice(0..site.at);
        let between = error.slice(site.at..drop.start);
        let text =
            [before, insert, between, &" ".repeat(drop.len()), error.text_from(drop.end)].concat();
        let past = error.found.start.max(drop.end) + insert.len();
        let mut automaton = site.checkpoint.clone();
        let mut read = 0;
        let mut resumes_with = "";
        let penalty = loop {
            match next_token(&mut automaton, &text) {
                Step::Token(_) if read == HORIZON => break 0,
                Step::Token(token) => {
                    read += i32::from(token.end > past);
                    if resumes_with.is_empty() && token.end > site.at + insert.len() {
                        resumes_with = token.symbol.name();
                    }
                }
                Step::Accepted => break 0,
                _ if words::next(&text, automaton.position()).is_empty() => break LEFT_UNFINISHED,
                _ if read == 0 => return None,
                _ => break 2 * LEFT_UNFINISHED + 12 / read,
            }
        };
        Some(Outcome { penalty, resumes_with })
    }

    fn edit_at_error(&mut self) {
        let error = self.error;
        let count = error.tokens.len();
        let site = Site::after(error, count, MAX_INSERTED);
        // Lowering takes an invented operator or comma for a hole between two sound operands.
        // A `$` turns the name in `for x in` into a variable.
        let joints = [(1, ","), (2, " or "), (1, "$")];
        let is_stray = self.is_stray_word();
        for (words, end) in (0..).zip(dropped_ends(error)) {
            let drop = error.found.start..end;
            for (inserted, insert) in
                (0..).zip(site.insertions.iter().map(String::as_str)).chain(joints)
            {
                let cost = inserted + DROPPED_WORD * words - i32::from(is_stray && words > 0);
                if self.is_better(cost)
                    && let Some(outcome) = self.attempt(&site, insert, drop.clone())
                {
                    let misread = is_stray && words == 0 && outcome.resumes_with == "name";
                    let cost = cost + outcome.penalty + STRAY_WORD_AS_NAME * i32::from(misread);
                    self.offer(cost, &site, insert, drop.clone(), Cause::Unexpected { count });
                }
            }
        }
    }

    /// Whether the offending word looks like a keyword that is half typed or misspelt.
    fn is_stray_word(&self) -> bool {
        let error = self.error;
        let word = error.slice(error.found.clone());
        let after = error.text_from(error.found.end);
        let ends_line = words::line(after).chars().all(|c| is_xml_space(c) || ")]};".contains(c));
        let starts_keyword = || {
            let expected = error.state_after(error.tokens.len()).expected();
            after.starts_with(is_xml_space)
                && expected.iter().any(|token| token.name().starts_with(word))
        };
        is_ncname(word) && (ends_line || starts_keyword())
    }

    fn drop_token_before(&mut self) {
        let count = self.error.tokens.len();
        let Some(token) = self.error.last_of(count) else { return };
        let site = Site::after(self.error, count - 1, 0);
        let drop = token.start..token.end;
        if let Some(outcome) = self.attempt(&site, "", drop.clone()) {
            self.offer(
                DROPPED_TOKEN_BEFORE + outcome.penalty,
                &site,
                "",
                drop,
                Cause::Unexpected { count },
            );
        }
    }

    /// Finishes what is open before token number `index`, so that it is read in another role.
    fn close_before(&mut self, index: usize) {
        let site = Site::after(self.error, index, MAX_INSERTED);
        let nothing = site.at..site.at;
        for (inserted, insert) in (0..).zip(&site.insertions).skip(1) {
            let outcome = self.attempt(&site, insert, nothing.clone());
            if let Some(outcome) =
                outcome.filter(|outcome| !matches!(outcome.resumes_with, "name" | "<"))
            {
                let cost = SUSPECT + inserted + outcome.penalty;
                self.offer(
                    cost,
                    &site,
                    insert,
                    nothing.clone(),
                    Cause::Unexpected { count: index },
                );
            }
        }
    }

    /// Tries the quote before the brackets on the string's line, at its end, and after one word.
    fn close_string(&mut self, count: usize, start: usize) {
        let (quote, content) = self.error.text_from(start).split_at_checked(1).unwrap_or_default();
        let line = words::line(content).split(quote).next().unwrap_or_default();
        let brackets = line.match_indices([')', ']', '}', ',', ';']).map(|(at, _)| at).take(4);
        for end in brackets.chain([line.len()]).chain(line.find(' ')) {
            let site = Site::forcing(self.error, count, start + 1 + end, quote, MAX_INSERTED);
            let nothing = site.at..site.at;
            for (inserted, insert) in (0..).zip(&site.insertions) {
                if let Some(outcome) = self.attempt(&site, insert, nothing.clone()) {
                    let cost = SUSPECT + inserted + outcome.penalty;
                    self.offer(cost, &site, insert, nothing.clone(), Cause::OpenString(start));
                }
            }
        }
    }

    /// Drops the token to its closer or its line's end if the rest then reads well, else all the rest.
    fn drop_unterminated(&self, token: Unterminated) -> Edit {
        let start = token.opener.start;
        let rest = self.error.text_from(start);
        let site = Site::after(self.error, token.count, 0);
        let lengths = rest.find(token.closer).map(|at| at + token.closer.len()).into_iter();
        let length = lengths.chain([words::line(rest).len()]).find(|length| {
            let outcome = self.attempt(&site, "", start..start + length);
            outcome.is_some_and(|outcome| outcome.penalty <= LEFT_UNFINISHED)
        });
        let drop = start..start + length.unwrap_or(rest.len());
        Edit { at: site.at, insert: String::new(), drop, cause: Cause::Unterminated(token) }
    }
}
