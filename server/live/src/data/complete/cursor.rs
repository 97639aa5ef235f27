//! Finds what the cursor is in. A marker takes the place of the unfinished name or string, and the
//! compiler says what it has become. So comments, constructors and keywords need no rules here.

use std::ops::Range;

use xqlens_engine::Query;
use xqlens_syntax::ast::{Expr, ExprKind, Fuzzy, Step};
use xqlens_xdm::{Code, NameTest, NodeTest, is_name_char, is_name_start};

use crate::data::explorer::Explorer;
use crate::data::site::{Site, string_literal};

pub(in crate::data) const MARKER: &str = "xqlens_cursor";
/// How many of the quotes before the cursor are tried as the start of its string.
const MAX_QUOTES: usize = 3;

pub(super) struct Cursor<'t> {
    /// The query with the marker in it.
    query: Query,
    /// The name, or the inside of the string, in the user's text.
    pub range: Range<usize>,
    /// The parts of that before and after the cursor.
    pub typed: &'t str,
    pub rest: &'t str,
    /// The string's quote, and whether it has its second one.
    pub quote: char,
    pub is_closed: bool,
}

impl Cursor<'_> {
    pub fn site(&self) -> Option<Site<'_>> {
        Site::all(&self.query, holds_marker).into_iter().next()
    }
}

fn holds_marker(expr: &Expr) -> bool {
    match &expr.kind {
        ExprKind::Step(Step { test: NodeTest::Kind(_, NameTest::Name(name)), .. }) => {
            name.local() == MARKER
        }
        ExprKind::Fuzzy(Fuzzy::About(terms), _) => terms.iter().any(|term| term.text == MARKER),
        _ => string_literal(expr) == Some(MARKER),
    }
}

/// Compiles `before`, the marker and `after`, if the marker may stand there.
fn marked(explorer: &Explorer, before: &str, after: &str) -> Option<Query> {
    let marked = explorer.compile(&format!("{before}{MARKER}{after}"));
    (!is_unexpected(&marked, before) && !Site::all(&marked, holds_marker).is_empty())
        .then_some(marked)
}

/// Whether the marker, which follows `before`, stands where a keyword or an operator must. A
/// repair may have made room for it there.
pub(in crate::data) fn is_unexpected(marked: &Query, before: &str) -> bool {
    let token = before.trim_end_matches(['"', '\'']).len()..=before.len();
    marked.program.errors.iter().any(|error| {
        let span = error.span().unwrap_or_default();
        // At the end of the text, what is missing is reported on the last token.
        let says_after = error.message().split_once(" after ");
        error.is(Code::XPST0003)
            && span.module == marked.shown
            && token.contains(&(span.start as usize))
            && span.end as usize > before.len()
            && says_after.is_none_or(|(_, rest)| !rest.contains(MARKER) || rest.contains("found"))
    })
}

pub(super) fn in_name<'p>(explorer: &Explorer<'p>, offset: usize) -> Option<Cursor<'p>> {
    let text = explorer.text();
    let word_start = |end: usize| {
        let word = &text[text[..end].trim_end_matches(is_name_char).len()..end];
        end - word.trim_start_matches('-').len()
    };
    let mut start = word_start(offset);
    if let Some(before) = text[..start].strip_suffix(':').filter(|before| !before.ends_with(':')) {
        let prefix =
            if before.ends_with('*') { before.len() - 1 } else { word_start(before.len()) };
        if text[prefix..].starts_with(|c| c == '*' || is_name_start(c)) {
            start = prefix;
        }
    }
    let end = text.len() - text[offset..].trim_start_matches(is_name_char).len();
    let (typed, rest) = (&text[start..offset], &text[offset..end]);
    if typed.starts_with(|c| c != '*' && !is_name_start(c)) || text[..start].ends_with('$') {
        return None;
    }
    // What follows may be too broken to tell where the name belongs, unless it makes it a call.
    let (before, after) = (&text[..start], &text[end..]);
    let query = marked(explorer, before, after)
        .or_else(|| marked(explorer, before, "").filter(|_| !after.starts_with(['(', ':', '#'])))?;
    Some(Cursor { query, range: start..end, typed, rest, quote: '"', is_closed: true })
}

pub(super) fn in_string<'p>(explorer: &Explorer<'p>, offset: usize) -> Option<Cursor<'p>> {
    let text = explorer.text();
    let line_start = text[..offset].rfind('\n').map_or(0, |newline| newline + 1);
    let line_rest = text[offset..].split(['\r', '\n']).next().unwrap_or_default();
    let quotes = text[line_start..offset].char_indices().rev();
    let opens = |&(at, quote): &(usize, char)| {
        let (before, inside) = (&text[..line_start + at], &text[line_start + at..offset]);
        matches!(quote, '"' | '\'')
            && may_precede_string(before)
            && closing(&inside[1..], quote).is_none()
    };
    quotes.filter(opens).take(MAX_QUOTES).find_map(|(at, quote)| {
        let start = line_start + at + 1;
        let reading = |rest: Option<usize>, cut: bool| {
            let end = offset + rest.unwrap_or_default();
            let after = if cut { "" } else { &text[end + usize::from(rest.is_some())..] };
            let query = marked(explorer, &text[..start], &format!("{quote}{after}"))?;
            let (typed, is_closed) = (&text[start..offset], rest.is_some());
            let rest = &text[offset..end];
            let cursor = Cursor { query, range: start..end, typed, rest, quote, is_closed };
            // The text of a direct attribute is a literal too, but one without its quotes.
            let is_string = (cursor.site()?.expr.span().start as usize) < start;
            is_string.then_some(cursor)
        };
        // The next quote on the line may as well open another string.
        let next = closing(line_rest, quote);
        let is_odd = line_rest.matches(quote).count() % 2 == 1;
        let whole = next.and_then(|_| reading(next, false)).into_iter().chain(reading(None, false));
        let faults = |read: &Cursor| (read.query.program.errors.len(), read.is_closed != is_odd);
        whole.min_by_key(faults).or_else(|| reading(next.filter(|_| is_odd), true))
    })
}

/// Rules out most of the quotes that end a string.
fn may_precede_string(before: &str) -> bool {
    let stem = before.trim_end_matches(char::is_alphabetic);
    match &before[stem.len()..] {
        "" => {
            stem.is_empty()
                || stem.ends_with(|c: char| c.is_whitespace() || "=<>,([{+-".contains(c))
        }
        word => {
            ["eq", "ne", "case", "text", "ftcontains", "ftand", "ftor", "ftnot"].contains(&word)
        }
    }
}

/// Where the first quote that is not doubled stands.
fn closing(text: &str, quote: char) -> Option<usize> {
    let mut from = 0;
    loop {
        let at = from + text[from..].find(quote)?;
        if !text[at + 1..].starts_with(quote) {
            return Some(at);
        }
        from = at + 2;
    }
}
