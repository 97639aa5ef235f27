//! Rules that keep the picks and more: what the picks have in common with some other candidates.

use rustc_hash::{FxHashMap, FxHashSet};

use super::columns::Column;
use super::conditions::MAX_VALUE_LENGTH;
use super::set::Set;
use crate::data::spelling::quoted;

/// Picks with more different values than this have nothing in common.
const MAX_LISTED: usize = 3;
/// A rule that keeps more of the candidates is as good as none.
const WIDEST_PERCENT: usize = 95;
/// How many different values of the picks are tried.
const MAX_TRIED: usize = 64;

pub(super) struct WiderRule {
    pub text: String,
    /// How many candidates it keeps.
    pub count: usize,
}

/// In this order, a rule is less likely to be what the user meant.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Rank {
    is_presence: bool,
    depth: usize,
    listed: usize,
    /// How many values its path has. A path with few of them tells kinds of nodes apart.
    distinct: usize,
}

/// Each keeps all picks and some other candidates, but not all. The most likely comes first.
pub(super) fn rules(columns: &[Column], picked: &Set) -> Vec<WiderRule> {
    let mut found = Vec::new();
    let is_id = |column: &Column| {
        column.is_id || column.path.ends_with("@id") || column.path.ends_with(":id")
    };
    for column in columns.iter().filter(|column| !is_id(column)) {
        let present = Set::of(picked.universe, column.cells.iter().map(|cell| cell.0));
        if !present.covers(picked) {
            continue;
        }
        let is_name = column.path.starts_with("self::");
        let rank = Rank { is_presence: !is_name, depth: column.depth, listed: 0, distinct: 0 };
        found.push((rank, column.path.clone(), present));
        if !is_name {
            found.extend(by_values(column, picked));
        }
    }
    found.retain(|(.., holds)| {
        holds != picked && holds.len() * 100 <= picked.universe * WIDEST_PERCENT
    });
    found.sort_by(|a, b| (&a.0, &a.1).cmp(&(&b.0, &b.1)));
    let mut seen = FxHashSet::default();
    found.retain(|(.., holds)| seen.insert(holds.clone()));
    found.into_iter().map(|(_, text, holds)| WiderRule { text, count: holds.len() }).collect()
}

/// A test for the value that all picks share, or else for the few that they have.
fn by_values(column: &Column, picked: &Set) -> Option<(Rank, String, Set)> {
    let mut rows: FxHashMap<&str, Vec<usize>> = FxHashMap::default();
    let mut of_picks: Vec<&str> = Vec::new();
    for &(row, value) in &column.cells {
        if value.len() > MAX_VALUE_LENGTH || value.contains('\n') || value.trim().is_empty() {
            continue;
        }
        rows.entry(value).or_default().push(row);
        if picked.has(row) && of_picks.len() < MAX_TRIED && !of_picks.contains(&value) {
            of_picks.push(value);
        }
    }
    let holds = |values: &[&str]| {
        Set::of(picked.universe, values.iter().flat_map(|value| &rows[value]).copied())
    };
    let is_shared = |value: &&&str| {
        let holds = holds(&[**value]);
        holds.covers(picked) && holds != *picked
    };
    let (listed, values) = match of_picks.iter().find(is_shared) {
        Some(shared) => (vec![*shared], quoted(shared)),
        None if (2..=MAX_LISTED).contains(&of_picks.len()) => {
            let values = Vec::from_iter(of_picks.iter().map(|value| quoted(value)));
            (of_picks.clone(), format!("({})", values.join(", ")))
        }
        None => return None,
    };
    let holds = holds(&listed);
    let depth = column.depth.max(1);
    let rank = Rank { is_presence: false, depth, listed: listed.len(), distinct: rows.len() };
    holds.covers(picked).then(|| (rank, format!("{} = {values}", column.path), holds))
}
