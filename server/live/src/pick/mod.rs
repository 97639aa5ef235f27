//! Turns a click on a node into an edit of the query.
//!
//! Every edit is tried first: the new text must compile to the same query but for the pick. That
//! decides where brackets are needed, and keeps a click from damaging unfinished text.

mod clauses;
mod resolved;
mod sites;
mod text;

use std::ops::Range;

pub(crate) use clauses::WrittenClauses;
use rustc_hash::{FxHashMap, FxHashSet};
pub(crate) use sites::{Form, Pick, Sites};
pub use text::Edit;
use xqlens_engine::Query;
use xqlens_store::NodeId;
use xqlens_xdm::{Code, Node, Span, Str};

use crate::shape::query_shape;
use crate::{List, Snapshot, Step};

/// One edit adds no more picks than this. [`Refusal::TooMany`] names the number.
const MAX_ADDED: usize = 10_000;

/// Why a click changes nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Refusal {
    UnknownStep,
    NotSelectable,
    UnknownNode,
    Unfinished,
    TooMany,
}

impl Refusal {
    pub fn message(self) -> &'static str {
        match self {
            Refusal::UnknownStep => {
                "That step has changed since its lens was drawn. Pick the node again."
            }
            Refusal::NotSelectable => {
                "Nodes cannot be picked at that step. Pick them at the path that finds them."
            }
            Refusal::UnknownNode => "That node is no longer among the step's nodes.",
            Refusal::TooMany => {
                "That would pick more than 10,000 nodes at once. Narrow the list, or say with a predicate which ones you mean."
            }
            Refusal::Unfinished => {
                "Finish the expression first: a pick would change its meaning as it stands."
            }
        }
    }
}

impl Pick {
    /// The index of the first listed ID that names `node`.
    pub(crate) fn position_of(&self, node: &Node) -> Option<usize> {
        self.positions_of(node).first().copied()
    }

    fn positions_of(&self, node: &Node) -> Vec<usize> {
        self.list.as_ref().map_or_else(Vec::new, |list| list.resolved.indexes(&list.ids, node))
    }
}

/// The edits that pick a node at a step, or unpick it.
pub fn toggle(snapshot: &Snapshot, step: &str, id: &str) -> Result<Vec<Edit>, Refusal> {
    let ids = [id.to_owned()];
    let removal = set_picked(snapshot, step, &ids, false)?;
    if removal.is_empty() { set_picked(snapshot, step, &ids, true) } else { Ok(removal) }
}

/// The edits that pick all these nodes, or unpick them. None if they are so already.
pub fn set_picked(
    snapshot: &Snapshot,
    step: &str,
    ids: &[String],
    is_picked: bool,
) -> Result<Vec<Edit>, Refusal> {
    let step = snapshot.step(step).ok_or(Refusal::UnknownStep)?;
    let pick = step.pick.as_ref().ok_or(Refusal::NotSelectable)?;
    let nodes = find_nodes(step, ids);
    let listed = pick.list.iter().flat_map(|list| list.ids.iter().enumerate().rev());
    let listed = FxHashMap::from_iter(listed.map(|(index, (id, _))| (id.as_str(), index)));
    let position = |(id, node): (&String, &Option<Node>)| {
        listed.get(id.as_str()).copied().or_else(|| pick.position_of(node.as_ref()?))
    };
    let positions: Vec<Option<usize>> = ids.iter().zip(&nodes).map(position).collect();
    if !is_picked {
        return remove(snapshot, pick, &positions.into_iter().flatten().collect());
    }
    let mut added = Vec::new();
    let mut seen = FxHashSet::default();
    for (node, _) in nodes.iter().zip(positions).filter(|(_, position)| position.is_none()) {
        // What is written is the node's own ID, never text from the request.
        let id = node.as_ref().and_then(xqlens_store::id_of).ok_or(Refusal::UnknownNode)?;
        if seen.insert(id.clone()) {
            added.push(id);
        }
    }
    add(snapshot, pick, &added)
}

/// The edits that pick the rows at these places of a list, or unpick them; without places, all rows.
pub fn set_rows_picked(
    snapshot: &Snapshot,
    list: &List,
    places: Option<Range<usize>>,
    is_picked: bool,
) -> Result<Vec<Edit>, Refusal> {
    let step = list.step.filter(|step| step.is_selectable() || step.picked_count() > 0);
    let step = step.ok_or(Refusal::NotSelectable)?;
    let pick = step.pick.as_ref().ok_or(Refusal::NotSelectable)?;
    if !is_picked && places.is_none() && list.filter().is_empty() {
        // IDs that name no node any more go too.
        return remove(snapshot, pick, &(0..step.picked_count()).collect());
    }
    /// A product of loops repeats its nodes long before this.
    const MAX_ROWS: usize = 10_000_000;
    let places = places.unwrap_or(0..usize::MAX);
    let order = list.order();
    let rows = order.page(places.start, places.len().min(MAX_ROWS));
    let nodes = rows.filter_map(|row| list.picked_by(row));
    if !is_picked {
        return remove(snapshot, pick, &nodes.flat_map(|node| pick.positions_of(&node)).collect());
    }
    let mut seen = FxHashSet::default();
    let is_new = |node: &Node| pick.position_of(node).is_none() && seen.insert(node.clone());
    let added = Vec::from_iter(nodes.filter(is_new).take(MAX_ADDED + 1));
    if added.len() > MAX_ADDED {
        return Err(Refusal::TooMany);
    }
    add(snapshot, pick, &Vec::from_iter(added.iter().filter_map(xqlens_store::id_of)))
}

fn remove(
    snapshot: &Snapshot,
    pick: &Pick,
    indexes: &FxHashSet<usize>,
) -> Result<Vec<Edit>, Refusal> {
    if indexes.is_empty() {
        return Ok(Vec::new());
    }
    first_sound(&snapshot.query, text::removals(snapshot.text(), pick, indexes), |_| true)
}

fn add(snapshot: &Snapshot, pick: &Pick, ids: &[Str]) -> Result<Vec<Edit>, Refusal> {
    let Some(first) = ids.first() else { return Ok(Vec::new()) };
    let text = snapshot.text();
    let target = match pick.form {
        Form::Select { expr: target, .. } | Form::Judge { test: target, .. } => {
            text[target.range()].to_owned()
        }
        Form::Where { clause, .. } => format!("let $x := 1 {} return 1", &text[clause.range()]),
    };
    // A bracket that is still open would swallow the pick.
    let is_unfinished = || {
        let alone = snapshot.query.with_text(&target);
        alone.program.errors.iter().any(|error| error.is(Code::XPST0003))
    };
    if snapshot.is_broken() && is_unfinished() {
        return Err(Refusal::Unfinished);
    }
    let holders = |query: &Query| {
        let holds = |other: &&Pick| {
            other.list.iter().flat_map(|list| &list.ids).any(|(listed, _)| listed == first)
        };
        Sites::all(query).iter().filter(|other| other.shape == pick.shape).filter(holds).count()
    };
    let before = holders(&snapshot.query);
    first_sound(&snapshot.query, text::additions(text, pick, ids), |edited| {
        holders(edited) > before
    })
}

/// The edits that take the ID whose literal is at `literal` out of its list.
pub fn remove_id(snapshot: &Snapshot, literal: Span) -> Option<Vec<Edit>> {
    Sites::all(&snapshot.query).iter().find_map(|pick| {
        let index = pick.list.as_ref()?.ids.iter().position(|(_, span)| *span == literal)?;
        let ways = text::removals(snapshot.text(), pick, &FxHashSet::from_iter([index]));
        first_sound(&snapshot.query, ways, |_| true).ok()
    })
}

/// For each ID, the step's node that it names.
fn find_nodes(step: &Step, ids: &[String]) -> Vec<Option<Node>> {
    let parsed: Vec<NodeId> = ids.iter().map(|id| NodeId::parse(id)).collect();
    let mut found = vec![None; ids.len()];
    let mut missing = ids.len();
    // The last document that was met, and its nodes that the IDs name, with the IDs' indexes.
    let mut document: Option<Node> = None;
    let mut named: Vec<(u32, usize)> = Vec::new();
    let nodes = step.candidates.iter().chain(&step.listing).flat_map(|listing| listing.nodes());
    for node in nodes.filter_map(|node| xqlens_store::id::original(&node)) {
        if !document.as_ref().is_some_and(|last| std::ptr::eq(last.origin(), node.origin())) {
            let root = document.insert(node.root());
            let find = |(index, id): (usize, &NodeId)| Some((id.find(root)?, index));
            named = parsed.iter().enumerate().filter_map(find).collect();
            named.sort_unstable();
        }
        let from = named.partition_point(|(pre, _)| *pre < node.pre());
        for &(_, index) in named[from..].iter().take_while(|(pre, _)| *pre == node.pre()) {
            if found[index].is_none() {
                found[index] = Some(node.clone());
                missing -= 1;
            }
        }
        if missing == 0 {
            break;
        }
    }
    found
}

/// The first way to edit that leaves the query as it was, but for its picks.
fn first_sound(
    query: &Query,
    ways: Vec<Vec<Edit>>,
    achieves: impl Fn(&Query) -> bool,
) -> Result<Vec<Edit>, Refusal> {
    let shape = query_shape(query);
    let is_sound = |edits: &Vec<Edit>| {
        let edited = query.with_shown_text(&Edit::apply(query.shown_text(), edits));
        edited.program.errors.len() <= query.program.errors.len()
            && query_shape(&edited) == shape
            && achieves(&edited)
    };
    ways.into_iter().find(is_sound).ok_or(Refusal::Unfinished)
}
