//! The values that a string is compared with.

use rustc_hash::FxHashMap;
use xqlens_engine::functions::BuiltinId;
use xqlens_engine::is_call_of;
use xqlens_syntax::ast::ExprKind;
use xqlens_xdm::{Node, Str};

use super::cursor::Cursor;
use super::{Completion, CompletionKind, Completions, MAX_ENTRIES};
use crate::data::explorer::{Explorer, MAX_ITEMS, at_best};
use crate::data::site::{Site, string_literal};
use crate::data::spelling::escaped;

/// A longer value is a text, which nobody compares as a whole.
const MAX_LENGTH: usize = 300;
/// These look for their second argument in their first.
const FINDERS: [BuiltinId; 5] = [
    BuiltinId::Contains,
    BuiltinId::StartsWith,
    BuiltinId::EndsWith,
    BuiltinId::ContainsToken,
    BuiltinId::IndexOf,
];

pub(super) fn of(explorer: &Explorer, site: &Site, cursor: &Cursor) -> Option<Completions> {
    let list = site.list();
    let test = list.parent()?;
    let compared = match &test.expr.kind {
        ExprKind::GeneralComparison(_, left, right) | ExprKind::ValueComparison(_, left, right) => {
            [&**left, right].into_iter().find(|side| !std::ptr::eq(*side, list.expr))?
        }
        ExprKind::Switch { operand, cases, .. } => {
            let mut values = cases.iter().flat_map(|case| &case.values);
            values.any(|value| std::ptr::eq(value, list.expr)).then_some(&**operand)?
        }
        ExprKind::Call { arguments, .. }
            if FINDERS.iter().any(|&name| is_call_of(test.expr, name))
                && std::ptr::eq(arguments.get(1)?, list.expr) =>
        {
            arguments.first()?
        }
        _ => return None,
    };
    let compared = test.operand(compared);
    let (found, ()) = at_best(|fidelity| (explorer.values(&compared, fidelity, MAX_ITEMS), ()));
    let strings: Vec<Str> =
        found.others.iter().filter_map(|item| item.string_value().ok()).collect();
    let values = found.nodes.iter().map(Node::string_value).chain(strings.iter().map(Str::as_str));

    let mut counts: FxHashMap<&str, usize> = FxHashMap::default();
    let mut count = |value| *counts.entry(value).or_default() += 1;
    for value in values {
        if is_call_of(test.expr, BuiltinId::ContainsToken) {
            value
                .split_ascii_whitespace()
                .take_while(|_| explorer.budget.spend(1))
                .for_each(&mut count);
        } else if (1..=MAX_LENGTH).contains(&value.len()) {
            count(value);
        }
    }
    list.expr.walk(&mut |listed| _ = string_literal(listed).map(|listed| counts.remove(listed)));

    let typed = cursor.typed.to_lowercase();
    let is_wanted = |(value, _): &(&str, usize)| {
        typed.is_empty() || escaped(value, cursor.quote).to_lowercase().contains(&typed)
    };
    let mut counts: Vec<(&str, usize)> = counts.into_iter().filter(is_wanted).collect();
    counts.sort_unstable_by(|a, b| b.1.cmp(&a.1).then(a.0.cmp(b.0)));
    let left_out = counts.len().saturating_sub(MAX_ENTRIES);
    let entry = |(value, count): (&str, usize)| {
        let (label, range) = (escaped(value, cursor.quote), cursor.range.clone());
        let mut entry = Completion::new(CompletionKind::Value, label, count, range);
        entry.edit.text.extend((!cursor.is_closed).then_some(cursor.quote));
        entry.note = (value.trim() != value).then(|| "The space around it counts.".to_owned());
        // Clients match from the start, and the user may have left out a `#` or a first name.
        if !entry.label.starts_with(cursor.typed) {
            entry.filter.insert_str(0, cursor.typed);
        }
        entry
    };
    let entries = counts.into_iter().take(MAX_ENTRIES).map(entry).collect();
    let completions = Completions::new(entries, found.coverage, explorer);
    Some(Completions { left_out, is_narrowed: true, ..completions })
}
