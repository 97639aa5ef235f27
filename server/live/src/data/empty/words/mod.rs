//! A search that finds nothing because the text lacks a word, but has words near it.

mod searches;
mod wording;

use std::ops::Range;

use rustc_hash::FxHashSet;
use xqlens_search::near::{Miss, NearWords, Sought};
use xqlens_syntax::ast::{ExprKind, Fuzzy};
use xqlens_xdm::{Item, Node, NodeKind, Span};

pub(super) use self::searches::is_search;
use self::searches::{Search, Written};
pub use self::wording::{MissedWord, missed_words};
use super::{FIRST_LOOK, Finding, Level, allows_for_nothing};
use crate::Edit;
use crate::data::Fix;
use crate::data::explorer::{Explorer, Fidelity, Gathered, MAX_ITEMS};
use crate::data::site::Site;
use crate::data::spelling::escaped;

/// In documents with more nodes than this, listing those that were searched costs far more than
/// the search did. Their words are then taken as a whole.
const MAX_LISTED_NODES: usize = 1_000_000;

pub(super) fn explain(explorer: &Explorer, site: &Site) -> Option<Vec<Finding>> {
    if has_hits(explorer, site) {
        return None;
    }
    let search = Search::at(explorer, site)?;
    let markup = site.query.markup();
    let spend = |work| if explorer.budget.spend(work) { Some(()) } else { None };
    let read = |items: &[Item]| NearWords::new(items, &markup, &spend);

    // Most searches are cleared by their first few items.
    let first = gather(explorer, &search.context, FIRST_LOOK)?;
    let mut words = read(&items(&first))?;
    let mut lacking = search.lacking(&words)?;
    let mut place = "here";
    if !first.coverage.complete {
        let all = match large_documents(explorer, site, &first) {
            Some(documents) => {
                place = "in the documents";
                documents.iter().cloned().map(Item::Node).collect()
            }
            None => {
                let all = gather(explorer, &search.context, MAX_ITEMS);
                items(&all.filter(|all| all.coverage.complete)?)
            }
        };
        words = read(&all)?;
        lacking = search.lacking(&words)?;
    }

    let level = if allows_for_nothing(site) { Level::Hint } else { Level::Information };
    let mut findings = Vec::new();
    for (Written { sought, source }, misses) in lacking {
        for miss in words.explain(sought, &misses)? {
            findings.push(finding(site, sought, *source, &miss, place, level));
        }
    }
    if findings.is_empty() || !search.is_vain(explorer, site) { None } else { Some(findings) }
}

/// Whether the steps show that the predicate which the search must satisfy keeps something.
fn has_hits(explorer: &Explorer, site: &Site) -> bool {
    let mut inner = site.expr;
    for &(outer, _) in site.around.iter().rev() {
        match &outer.kind {
            ExprKind::Filter { base, .. } if !std::ptr::eq(&**base, inner) => {
                return explorer.has_items(site.query, outer);
            }
            ExprKind::And(..) | ExprKind::Parenthesized(_) | ExprKind::Fuzzy(Fuzzy::Verdict, _) => {
                inner = outer;
            }
            _ => break,
        }
    }
    false
}

/// The searched items, if there are any and they are certain.
fn gather(explorer: &Explorer, context: &Site, limit: usize) -> Option<Gathered> {
    let is_focus = matches!(context.expr.unbracketed().kind, ExprKind::ContextItem);
    let found = match context.focus_source() {
        Some((source, false)) if is_focus => explorer.values(&source, Fidelity::Exact, limit),
        _ => explorer.values(context, Fidelity::Exact, limit),
    };
    if found.is_empty() || !found.coverage.exact { None } else { Some(found) }
}

fn items(found: &Gathered) -> Vec<Item> {
    found.nodes.iter().cloned().map(Item::Node).chain(found.others.iter().cloned()).collect()
}

/// The query's documents, if they are large and the `first` items are parts of their text.
fn large_documents<'e>(
    explorer: &'e Explorer,
    site: &Site,
    first: &Gathered,
) -> Option<&'e [Node]> {
    let documents = explorer.documents(site.query);
    let size: usize = documents.iter().map(|root| root.tree().node_count() as usize).sum();
    let trees: FxHashSet<_> = documents.iter().map(|root| root.tree().identity()).collect();
    let is_part = |node: &Node| {
        matches!(node.kind(), NodeKind::Element | NodeKind::Text)
            && trees.contains(&node.tree().identity())
    };
    let are_parts = first.others.is_empty() && first.nodes.iter().all(is_part);
    if size > MAX_LISTED_NODES && are_parts { Some(documents) } else { None }
}

/// `source` is the part of the query that gives the string.
fn finding(
    site: &Site,
    sought: &Sought,
    source: Span,
    miss: &Miss,
    place: &str,
    level: Level,
) -> Finding {
    let written = site.text_at(source);
    let quote = written.chars().next().filter(|c| ['"', '\''].contains(c));
    let spelled = |text: &str| quote.map_or_else(|| text.to_owned(), |quote| escaped(text, quote));
    let before = spelled(&sought.text[..miss.range.start]);
    let own = spelled(&sought.text[miss.range.clone()]);
    // A string that is computed, or written with references, is marked whole and gets no fix.
    let range = wording::place_of(&spelled(&sought.text), written).map(|at| {
        let start = source.range().start + at + before.len();
        start..start + own.len()
    });
    let fixes = range.iter().flat_map(|range| {
        miss.near.iter().map(|near| Fix {
            title: format!("Change to {}", wording::counted(near)),
            edits: vec![Edit { range: range.clone(), text: spelled(&near.text) }],
        })
    });
    let within =
        |range: &Range<usize>| Span { start: range.start as u32, end: range.end as u32, ..source };
    Finding {
        span: range.as_ref().map_or(source, within),
        code: MissedWord::CODE,
        level,
        message: wording::message(&sought.text[miss.range.clone()], &miss.near, place),
        fixes: fixes.collect(),
    }
}
