//! The words of a search context.

use std::ops::Range;

use xqlens_search::Vocabulary;
use xqlens_syntax::ast::{Expr, ExprKind, FtCase, FtMode, FtSelection, FtWords, Fuzzy};
use xqlens_xdm::Item;

use super::cursor::Cursor;
use super::{Completion, CompletionKind, Completions, MAX_ENTRIES};
use crate::data::explorer::{Explorer, MAX_ITEMS, at_best};
use crate::data::site::Site;

/// In a string of `contains text`, or a phrase of `about`.
pub(super) fn in_string(explorer: &Explorer, site: &Site, cursor: &Cursor) -> Option<Completions> {
    let (context, is_phrase, keeps_case) = match about(site) {
        Some(context) => (context, false, false),
        None => {
            let list = site.list();
            let outer = list.parent()?;
            let ExprKind::ContainsText(test) = &outer.expr.kind else { return None };
            let FtWords { mode, options, .. } = words_with(&test.selection, list.expr)?;
            let is_literal = !options.wildcards && !options.stemming;
            let is_phrase = !matches!(mode, FtMode::AnyWord | FtMode::AllWords);
            let is_phrase = is_phrase && is_literal && options.stop_words.is_empty();
            (outer.operand(&test.context), is_phrase, options.case == FtCase::Sensitive)
        }
    };
    let before = cursor.typed.trim_end_matches(char::is_alphanumeric);
    let after = cursor.rest.trim_start_matches(char::is_alphanumeric);
    let range = cursor.range.start + before.len()..cursor.range.end - after.len();
    let (phrase, prefix) = (if is_phrase { before } else { "" }, &cursor.typed[before.len()..]);
    let words = Vocabulary::new(site.query.markup(), phrase, prefix, keeps_case);
    Some(list(explorer, &context, words, prefix, range))
}

/// In a term of `about` that has no quotes.
pub(super) fn bare(explorer: &Explorer, site: &Site, cursor: &Cursor) -> Option<Completions> {
    let words = Vocabulary::new(site.query.markup(), "", cursor.typed, false);
    Some(list(explorer, &about(site)?, words, cursor.typed, cursor.range.clone()))
}

fn about<'q>(site: &Site<'q>) -> Option<Site<'q>> {
    let ExprKind::Fuzzy(Fuzzy::About(_), path) = &site.expr.kind else { return None };
    Some(site.operand(path))
}

fn words_with<'s>(selection: &'s FtSelection, value: &Expr) -> Option<&'s FtWords> {
    use FtSelection::*;
    match selection {
        Words(words) => std::ptr::eq(&words.value, value).then_some(words),
        Or(operands) | And(operands) => operands.iter().find_map(|each| words_with(each, value)),
        MildNot(left, right) => words_with(left, value).or_else(|| words_with(right, value)),
        Not(inner) | Weight(inner, _) | Filtered(inner, _) => words_with(inner, value),
    }
}

fn list(
    explorer: &Explorer,
    context: &Site,
    mut words: Vocabulary,
    prefix: &str,
    range: Range<usize>,
) -> Completions {
    let (found, ()) = at_best(|fidelity| (explorer.values(context, fidelity, MAX_ITEMS), ()));
    for item in found.nodes.into_iter().map(Item::Node).chain(found.others) {
        let add = || words.add(&item, &|read| explorer.budget.spend(read));
        if explorer.budget.interrupt.guard(add) != Some(true) {
            break;
        }
    }
    let counts = words.finish();
    let left_out = counts.len().saturating_sub(MAX_ENTRIES);
    let entry = |(word, count): (String, usize)| {
        let mut entry = Completion::new(CompletionKind::Word, word, count, range.clone());
        // The word may differ from what was typed in case and accents.
        if !entry.label.starts_with(prefix) {
            let rest = entry.label.chars().skip(prefix.chars().count());
            entry.filter = prefix.chars().chain(rest).collect();
        }
        entry
    };
    let entries = counts.into_iter().take(MAX_ENTRIES).map(entry).collect();
    let completions = Completions::new(entries, found.coverage, explorer);
    Completions { left_out, is_narrowed: true, ..completions }
}
