//! Counts and values in words, the same on the command line and in every editor.

use xqlens_store::structure::{PathFacts, Values};
use xqlens_xdm::NodeKind;

use super::names::is_id;
use crate::shorten;

/// The characters of one value, and of a list of them after which no other is added.
const VALUE_WIDTH: usize = 40;
const LIST_WIDTH: usize = 45;
/// This few values say more than their range does.
const FEW_VALUES: u64 = 4;

/// `1,234`
pub fn numeral(number: u64) -> String {
    let mut text = number.to_string();
    for at in (1..text.len()).rev().skip(2).step_by(3) {
        text.insert(at, ',');
    }
    text
}

/// `1 file` or `1,234 files`
pub fn counted(number: u64, noun: &str) -> String {
    format!("{} {noun}{}", numeral(number), if number == 1 { "" } else { "s" })
}

/// Without the characters that a terminal would obey.
pub fn printable(text: &str) -> String {
    text.replace(char::is_control, "\u{FFFD}")
}

pub(super) fn size(bytes: u64) -> String {
    let units = [(1e9, "GB"), (1e6, "MB"), (1e3, "KB")];
    match units.iter().find(|(unit, _)| bytes as f64 >= *unit) {
        Some((unit, name)) => format!("{:.1} {name}", bytes as f64 / unit),
        None => counted(bytes, "byte"),
    }
}

pub(super) fn in_quotes(value: &str) -> String {
    format!("\"{}\"", printable(&shorten(value.to_owned(), VALUE_WIDTH)))
}

/// What a path's nodes hold, on one line. Empty if that is only other elements.
pub(super) fn content(facts: &PathFacts) -> String {
    let Values { commonest, distinct, range, .. } = &facts.values;
    if !facts.has_text {
        let is_empty = facts.kind == NodeKind::Element && !facts.has_elements;
        return if is_empty { "empty".to_owned() } else { String::new() };
    }
    let values = match (range, commonest.first()) {
        (Some(range), _) if *distinct > FEW_VALUES => format!("{} to {}", range.min, range.max),
        (_, Some((value, count))) if *count == facts.count => match count {
            1 => in_quotes(value),
            _ => format!("always {}", in_quotes(value)),
        },
        // The commonest of what is nearly all different tells nothing of the rest.
        (_, Some((_, count))) if *count > 1 && !hardly_recur(facts) => {
            commonest_values(&facts.values)
        }
        _ => match example(facts) {
            Some(example) => format!("such as {}", in_quotes(example)),
            None => "text".to_owned(),
        },
    };
    if facts.has_elements { format!("mixed, {values}") } else { values }
}

/// Whether the values are IDs, most are long, or there are many and most of them differ.
pub(super) fn hardly_recur(facts: &PathFacts) -> bool {
    let Values { distinct, long, commonest, .. } = &facts.values;
    let top = commonest.first().map_or(0, |(_, count)| *count);
    let is_varied = *distinct > 100 && (distinct + long) * 10 > facts.count * 8;
    is_id(&facts.name) || long * 2 > facts.count || (is_varied && top * 50 < facts.count)
}

pub(super) fn example(facts: &PathFacts) -> Option<&str> {
    let Values { commonest, long, long_example, .. } = &facts.values;
    let mut short = commonest.iter().filter(|(value, _)| !value.is_empty());
    // The commonest of many different values is seldom a typical one.
    let short = short.clone().find(|(_, count)| *count == 1).or(short.next_back()).map(|it| &it.0);
    let long = if *long > 0 { Some(long_example) } else { None };
    (if facts.values.long * 2 > facts.count { long } else { short.or(long) }).map(|it| it.as_str())
}

/// `"exit" 412, "entrance" 380 and 7 more`
pub(super) fn commonest_values(values: &Values) -> String {
    let mut listed: Vec<String> = Vec::new();
    for (value, count) in &values.commonest {
        if listed.iter().map(|it| it.chars().count() + 2).sum::<usize>() >= LIST_WIDTH {
            break;
        }
        listed.push(format!("{} {}", in_quotes(value), numeral(*count)));
    }
    let list = listed.join(", ");
    match values.distinct - listed.len() as u64 {
        _ if !values.is_complete => format!("{list} and more"),
        0 => list,
        rest => format!("{list} and {} more", numeral(rest)),
    }
}
