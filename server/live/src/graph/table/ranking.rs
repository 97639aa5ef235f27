//! The order in which a step's items are shown: each node once, and best first.

use std::cmp::Ordering;
use std::hash::Hash;
use std::sync::OnceLock;

use rustc_hash::FxHashMap;
use xqlens_xdm::Item;

use super::Content;

/// Lenses, hovers and first pages show no more than this, which takes no full sort.
const TOP: usize = 128;

/// Indexes into one content, which each method is given again.
#[derive(Debug)]
pub(crate) struct Ranking {
    /// Each node's best occurrence, ascending; `None` if no node occurs twice.
    distinct: Option<Vec<u32>>,
    top: OnceLock<Vec<u32>>,
    all: OnceLock<Vec<u32>>,
}

impl Ranking {
    pub fn new(items: &Content, drops_repeats: bool) -> Ranking {
        let distinct = if drops_repeats { distinct(items) } else { None };
        Ranking { distinct, top: OnceLock::new(), all: OnceLock::new() }
    }

    pub fn len(&self, items: &Content) -> usize {
        self.distinct.as_ref().map_or(items.len(), Vec::len)
    }

    /// At least the first `count`. `None` if the items are in order as they stand.
    pub fn first(&self, items: &Content, count: usize) -> Option<&[u32]> {
        let Some(scores) = items.scores() else { return self.distinct.as_deref() };
        let best = |count: usize| {
            let mut order =
                self.distinct.clone().unwrap_or_else(|| (0..scores.len() as u32).collect());
            if count < order.len() {
                order.select_nth_unstable_by(count, |a, b| by_score(scores, *a, *b));
                order = order[..count].to_vec();
            }
            order.sort_unstable_by(|a, b| by_score(scores, *a, *b));
            order
        };
        Some(match count {
            ..=TOP => self.top.get_or_init(|| best(TOP)),
            _ => self.all.get_or_init(|| best(usize::MAX)),
        })
    }
}

/// The better first, and of equals the earlier.
fn by_score(scores: &[f64], a: u32, b: u32) -> Ordering {
    scores[b as usize].total_cmp(&scores[a as usize]).then(a.cmp(&b))
}

fn distinct(content: &Content) -> Option<Vec<u32>> {
    match content.nodes() {
        Some((_, spots)) => distinct_by(spots, Some, content.scores()),
        None => distinct_by(content.others()?, Item::as_node, content.scores()),
    }
}

fn distinct_by<'i, T, N: Ord + Hash>(
    items: &'i [T],
    as_node: impl Fn(&'i T) -> Option<N>,
    scores: Option<&[f64]>,
) -> Option<Vec<u32>> {
    if items.iter().filter_map(&as_node).is_sorted_by(|a, b| a < b) {
        return None;
    }
    let mut best: FxHashMap<N, u32> = FxHashMap::default();
    let mut kept = Vec::new();
    for (item, index) in items.iter().zip(0..) {
        let Some(node) = as_node(item) else {
            kept.push(index);
            continue;
        };
        let known = best.entry(node).or_insert(index);
        if scores.is_some_and(|scores| by_score(scores, index, *known).is_lt()) {
            *known = index;
        }
    }
    kept.extend(best.into_values());
    kept.sort_unstable();
    (kept.len() < items.len()).then_some(kept)
}
