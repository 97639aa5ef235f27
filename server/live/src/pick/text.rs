//! The ways in which an ID can be written into the text, or taken out of it, best first.

use std::ops::Range;

use rustc_hash::FxHashSet;
use xqlens_xdm::{Span, Str};

use super::sites::{Form, List, Pick};

/// Brackets that a pick adds have one space inside each. That marks them, so that removing the
/// last ID can take them away and leave the user's own.
const OPEN: &str = "( ";
const CLOSE: &str = " )";
const CLOSING_WIDTH: usize = 4;
/// A list of IDs goes on in a new line rather than past this column, with its closing brackets.
const LINE_WIDTH: usize = 100;
/// Two IDs are no list yet, and may take more room.
const PAIR_WIDTH: usize = 120;

/// Replaces a range of bytes. The edits of one change are in order, and do not overlap.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Edit {
    pub range: Range<usize>,
    pub text: String,
}

impl Edit {
    fn insert(at: u32, text: impl Into<String>) -> Edit {
        Edit { range: at as usize..at as usize, text: text.into() }
    }

    fn delete(range: Range<usize>) -> Edit {
        Edit { range, text: String::new() }
    }

    pub fn apply(text: &str, edits: &[Edit]) -> String {
        let mut text = text.to_owned();
        edits.iter().rev().for_each(|edit| text.replace_range(edit.range.clone(), &edit.text));
        text
    }
}

fn is_marked(text: &str, brackets: Span) -> bool {
    let inner =
        text.get(brackets.range()).and_then(|text| text.strip_prefix(OPEN)?.strip_suffix(CLOSE));
    inner.is_some_and(|inner| inner.trim() == inner)
}

/// The text of the line up to an offset.
fn line_before(text: &str, at: u32) -> &str {
    text[..at as usize].rsplit(['\n', '\r']).next().unwrap_or_default()
}

/// A line break, and the indentation of the line that holds an offset.
fn new_line(text: &str, like: u32) -> String {
    let line = line_before(text, like);
    let indentation = &line[..line.len() - line.trim_start().len()];
    format!("{}{indentation}", if text.contains("\r\n") { "\r\n" } else { "\n" })
}

/// Writes IDs at `at`, after `lead`. `earlier` IDs stand before them, and `start` is on
/// the line where their list starts.
fn listed(text: &str, at: u32, lead: &str, earlier: usize, start: u32, ids: &[Str]) -> String {
    let continuation = format!("{}  ", new_line(text, start));
    let width = |text: &str| text.rsplit('\n').next().unwrap_or_default().chars().count();
    let mut column = width(&format!("{}{lead}", line_before(text, at)));
    let mut written = lead.to_owned();
    for (index, id) in ids.iter().enumerate() {
        let literal = format!("\"{id}\"");
        if earlier + index > 0 {
            let allowed = if earlier + index == 1 { PAIR_WIDTH } else { LINE_WIDTH };
            column += 2;
            if column + width(&literal) + CLOSING_WIDTH > allowed {
                written += &format!(",{continuation}");
                column = width(&continuation);
            } else {
                written += ", ";
            }
        }
        column += width(&literal);
        written += &literal;
    }
    written
}

pub(super) fn additions(text: &str, pick: &Pick, ids: &[Str]) -> Vec<Vec<Edit>> {
    let new_list =
        |at: u32, lead: &str, end: &str| Edit::insert(at, listed(text, at, lead, 0, at, ids) + end);
    match (&pick.list, &pick.form) {
        (Some(list), _) => extension(text, list, ids).into_iter().collect(),
        (None, Form::Judge { test, .. }) => vec![vec![new_list(test.end, " judgeRel (", ")")]],
        (None, Form::Where { clause, next, variable }) => {
            // It gets a line of its own, unless the next clause has none.
            let gap = text.get(clause.end as usize..*next as usize).unwrap_or_default();
            let is_alone = line_before(text, clause.start).trim().is_empty() && gap.is_empty();
            let has_line = is_alone || gap.contains(['\n', '\r']);
            let space = if has_line { new_line(text, clause.start) } else { " ".to_owned() };
            let lead = format!("{space}where mf:select(${variable}, (");
            let written = listed(text, clause.end, &lead, 0, clause.start, ids);
            vec![vec![Edit::insert(clause.end, written + "))")]]
        }
        (None, Form::Select { expr, brackets }) => {
            let predicate = |at, before| new_list(at, &format!("{before}[mf:select(., ("), "))]");
            let own_brackets = brackets.filter(|brackets| !is_marked(text, *brackets));
            let appended =
                own_brackets.iter().chain([expr]).map(|after| vec![predicate(after.end, "")]);
            let wrapped = vec![Edit::insert(expr.start, OPEN), predicate(expr.end, CLOSE)];
            appended.chain([wrapped]).collect()
        }
    }
}

fn extension(text: &str, list: &List, ids: &[Str]) -> Option<Vec<Edit>> {
    let more = |at: u32| listed(text, at, "", list.ids.len(), list.whole.start, ids);
    Some(match list.ids.last() {
        Some((_, only)) if *only == list.holder => {
            vec![Edit::insert(only.start, "("), Edit::insert(only.end, more(only.end) + ")")]
        }
        Some((_, last)) => vec![Edit::insert(last.end, more(last.end))],
        None => {
            let closing = list.holder.start + text.get(list.holder.range())?.rfind(')')? as u32;
            vec![Edit::insert(closing, more(closing))]
        }
    })
}

/// Takes out the IDs with these indexes.
pub(super) fn removals(text: &str, pick: &Pick, indexes: &FxHashSet<usize>) -> Vec<Vec<Edit>> {
    let Some(list) = &pick.list else { return Vec::new() };
    let whole = list.whole.range();
    match pick.form {
        _ if indexes.len() < list.ids.len() => vec![without_ids(text, list, indexes)],
        // The user wrote `feedback`, so it stays.
        Form::Judge { feedback: true, .. } => vec![without_ids(text, list, indexes)],
        Form::Judge { .. } | Form::Where { .. } => {
            let before = text[..whole.start].trim_end().len();
            vec![vec![Edit::delete(before..whole.end)], vec![Edit::delete(whole)]]
        }
        Form::Select { .. } => {
            let marked = list
                .bracketed_base
                .filter(|base| is_marked(text, *base) && base.end == list.whole.start);
            let unwrapped = marked.map(|base| base.range()).map(|base| {
                vec![
                    Edit::delete(base.start..base.start + OPEN.len()),
                    Edit::delete(base.end - CLOSE.len()..whole.end),
                ]
            });
            unwrapped.into_iter().chain([vec![Edit::delete(whole)]]).collect()
        }
    }
}

/// Each ID goes with the comma before it, or with the one after it if no ID stays before it.
fn without_ids(text: &str, list: &List, indexes: &FxHashSet<usize>) -> Vec<Edit> {
    let literals: Vec<Range<usize>> = list.ids.iter().map(|(_, span)| span.range()).collect();
    let mut deleted = Vec::new();
    let mut has_kept = false;
    for (index, literal) in literals.iter().enumerate() {
        if !indexes.contains(&index) {
            has_kept = true;
            continue;
        }
        deleted.push(literal.clone());
        let gap = match literals.get(index + 1) {
            _ if has_kept => literals[index - 1].end..literal.start,
            Some(next) => literal.end..next.start,
            None => continue,
        };
        // A comment stays.
        match comma_beside_comments(&text[gap.clone()]) {
            Some(comma) => deleted.push(gap.start + comma..gap.start + comma + 1),
            None => deleted.push(gap),
        }
    }
    deleted.sort_by_key(|range| range.start);
    deleted.dedup_by(|later, earlier| {
        let touches = earlier.end == later.start;
        if touches {
            earlier.end = later.end;
        }
        touches
    });
    deleted.into_iter().map(Edit::delete).collect()
}

/// Where the comma stands that parts two IDs, if there is a comment between them too.
fn comma_beside_comments(gap: &str) -> Option<usize> {
    if !gap.contains("(:") {
        return None;
    }
    let is_outside =
        |at: &usize| gap[..*at].matches("(:").count() == gap[..*at].matches(":)").count();
    gap.match_indices(',').map(|(at, _)| at).find(is_outside)
}
