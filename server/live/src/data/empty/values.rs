//! A string that equals none of the values it is compared with, but nearly does.

use rustc_hash::FxHashMap;
use xqlens_syntax::ast::ExprKind;
use xqlens_xdm::{CompOp, Node};

use super::{Finding, Level, all_in_vain, allows_for_nothing, is_near_miss, nodes};
use crate::Edit;
use crate::data::Fix;
use crate::data::explorer::{Explorer, Gathered};
use crate::data::site::{Site, string_literal};
use crate::data::spelling::{escaped, quoted};

const CODE: &str = "mf:near-value";
const MAX_SUGGESTIONS: usize = 3;
/// A longer list was not typed by hand, and each of its strings would cost a pass over the values.
const MAX_LISTED: usize = 20;
/// A value may be longer than the string by this much space.
const MAX_PADDING: usize = 200;
/// Shorter strings are codes, which differ by a letter on purpose.
const MIN_SLIP_LENGTH: usize = 5;

pub(super) fn explain(explorer: &Explorer, site: &Site) -> Option<Finding> {
    let written = string_literal(site.expr).filter(|text| !text.trim().is_empty())?;
    let list = site.list();
    if matches!(&list.expr.unbracketed().kind, ExprKind::Sequence(all) if all.len() > MAX_LISTED) {
        return None;
    }
    let test = list.parent()?;
    let (ExprKind::GeneralComparison(CompOp::Eq | CompOp::Ne, left, right)
    | ExprKind::ValueComparison(CompOp::Eq | CompOp::Ne, left, right)) = &test.expr.kind
    else {
        return None;
    };
    if site.query.context(site.expr.span()).default_collation.is_some() {
        return None;
    }
    let other = test.operand(if std::ptr::eq(&**left, list.expr) { right } else { left });
    // Strings that the query computes are no news to its writer, unless they come from nodes.
    if !matches!(other.expr.unbracketed().kind, ExprKind::Call { .. }) && !may_be_nodes(&other) {
        return None;
    }
    let is_met = |found: &Gathered, (): &()| strings(found).any(|value| value == written);
    let (found, ()) =
        all_in_vain(|fidelity, limit| (explorer.values(&other, fidelity, limit), ()), is_met)?;

    let mut counts: FxHashMap<&str, usize> = FxHashMap::default();
    let lengths = written.trim().len() / 2..=written.len() + MAX_PADDING;
    for value in strings(&found).filter(|value| lengths.contains(&value.len())) {
        *counts.entry(value).or_default() += 1;
    }
    let wanted = plain(written);
    let may_slip = wanted.len() >= MIN_SLIP_LENGTH && !found.nodes.is_empty();
    let compare = |(value, count)| {
        let real = plain(value);
        let is_slip = real != wanted;
        (!is_slip || (may_slip && is_near_miss(&wanted, &real))).then_some((is_slip, count, value))
    };
    let affordable = counts.into_iter().take_while(|(value, _)| explorer.budget.spend(value.len()));
    let mut near: Vec<(bool, usize, &str)> = affordable.filter_map(compare).collect();
    near.sort_by_key(|&(is_slip, count, value)| (is_slip, std::cmp::Reverse(count), value));
    let &(is_slip, count, best) = near.first()?;
    near.retain(|other| other.0 == is_slip);

    let difference = match () {
        () if is_slip => "is nearly the same",
        () if best.to_lowercase() == written.to_lowercase() => "differs only in case",
        () if spaced(best) == spaced(written) => "differs only in spaces",
        () => "differs only in case and spaces",
    };
    let (shown, real) = (quoted(written), quoted(best));
    let message = format!("No value here is {shown}, but {real} {difference} ({}).", nodes(count));
    let span = site.expr.span();
    let quote = site.text_at(span).chars().next()?;
    let replace = |&(_, _, value): &(bool, usize, &str)| {
        let text = format!("{quote}{}{quote}", escaped(value, quote));
        Fix { title: format!("Change to {text}"), edits: vec![Edit { range: span.range(), text }] }
    };
    let mut fixes: Vec<Fix> = near.iter().take(MAX_SUGGESTIONS).map(replace).collect();
    if found.widest == 1 && near.iter().any(|(.., value)| spaced(value) == written) {
        let range = other.expr.span().range();
        let text = format!("normalize-space({})", site.text_at(other.expr.span()));
        fixes.push(Fix { title: format!("Compare `{text}`"), edits: vec![Edit { range, text }] });
    }
    let level = match () {
        () if allows_for_nothing(site) => Level::Hint,
        () if is_slip && plain(best).starts_with(&wanted) => Level::Unfinished,
        () if is_slip => Level::Information,
        () => Level::Warning,
    };
    Some(Finding { span, code: CODE, level, message, fixes })
}

fn may_be_nodes(site: &Site) -> bool {
    use ExprKind::{ContextItem, Filter, Global, Local, Path, Set, SimpleMap, Step};
    matches!(
        site.expr.unbracketed().kind,
        ContextItem
            | Local(_)
            | Global(_)
            | Path { .. }
            | Step(_)
            | Filter { .. }
            | Set(..)
            | SimpleMap(..)
    )
}

fn strings(found: &Gathered) -> impl Iterator<Item = &str> {
    let computed = found.others.iter().filter_map(|item| item.as_atomic()?.as_str());
    found.nodes.iter().map(Node::string_value).chain(computed)
}

fn spaced(text: &str) -> String {
    xqlens_xdm::collapse_whitespace(text).into()
}

/// In lower case, and with any kind of space as one.
fn plain(text: &str) -> String {
    Vec::from_iter(text.split_whitespace()).join(" ").to_lowercase()
}
