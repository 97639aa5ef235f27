//! The ways in which an ID can be written into the text, or taken out of it, best first.

use std::ops::Range;

use xqlens_xdm::Span;

use crate::sites::{Form, List, Pick};

/// Brackets that a pick adds have one space inside each. That marks them, so that removing the
/// last ID can take them away and leave the user's own.
const OPEN: &str = "( ";
const CLOSE: &str = " )";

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

pub(super) fn additions(text: &str, pick: &Pick, id: &str) -> Vec<Vec<Edit>> {
    match (&pick.list, &pick.form) {
        (Some(list), _) => extension(text, list, id).into_iter().collect(),
        (None, Form::Judge { test, .. }) => {
            vec![vec![Edit::insert(test.end, format!(" judgeRel (\"{id}\")"))]]
        }
        (None, Form::Select { expr, brackets }) => {
            let predicate = format!("[mf:select(., (\"{id}\"))]");
            let own_brackets = brackets.filter(|brackets| !is_marked(text, *brackets));
            let appended = own_brackets
                .iter()
                .chain([expr])
                .map(|after| vec![Edit::insert(after.end, &predicate)]);
            let wrapped = vec![
                Edit::insert(expr.start, OPEN),
                Edit::insert(expr.end, format!("{CLOSE}{predicate}")),
            ];
            appended.chain([wrapped]).collect()
        }
    }
}

fn extension(text: &str, list: &List, id: &str) -> Option<Vec<Edit>> {
    Some(match list.ids.last() {
        Some((_, only)) if *only == list.holder => {
            vec![Edit::insert(only.start, "("), Edit::insert(only.end, format!(", \"{id}\")"))]
        }
        Some((_, last)) => vec![Edit::insert(last.end, format!(", \"{id}\""))],
        None => {
            let closing = text.get(list.holder.range())?.rfind(')')?;
            vec![Edit::insert(list.holder.start + closing as u32, format!("\"{id}\""))]
        }
    })
}

pub(super) fn removals(text: &str, pick: &Pick, index: usize) -> Vec<Vec<Edit>> {
    let Some(list) = &pick.list else { return Vec::new() };
    let literal = list.ids[index].1.range();
    let whole = list.whole.range();
    match (&pick.form, list.ids.len()) {
        // The user wrote `feedback`, so it stays.
        (Form::Judge { feedback: true, .. }, 1) => vec![vec![Edit::delete(literal)]],
        (Form::Judge { .. }, 1) => {
            let before = text[..whole.start].trim_end().len();
            vec![vec![Edit::delete(before..whole.end)]]
        }
        (Form::Select { .. }, 1) => {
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
        _ => {
            let gap = match index.checked_sub(1) {
                Some(before) => list.ids[before].1.range().end..literal.start,
                None => literal.end..list.ids[1].1.range().start,
            };
            if !text[gap.clone()].contains("(:") {
                return vec![vec![Edit::delete(
                    gap.start.min(literal.start)..gap.end.max(literal.end),
                )]];
            }
            // A comment stays. Which comma lies outside it is found by trying each.
            let commas = text[gap.clone()].match_indices(',').map(|(at, _)| gap.start + at);
            let with_comma = commas.map(|comma| {
                let mut edits = vec![Edit::delete(literal.clone()), Edit::delete(comma..comma + 1)];
                edits.sort_by_key(|edit| edit.range.start);
                edits
            });
            with_comma.chain([vec![Edit::delete(literal.clone())]]).collect()
        }
    }
}
