//! Turns a click on a node into an edit of the query.
//!
//! Every edit is tried first: the new text must compile to the same query but for the pick. That
//! decides where brackets are needed, and keeps a click from damaging unfinished text.

mod text;

pub use text::Edit;
use xqlens_engine::Query;
use xqlens_store::NodeId;
use xqlens_xdm::{Code, Node, Sequence, Span};

use crate::shape::query_shape;
use crate::sites::{Form, Pick, Sites};
use crate::{Snapshot, Step};

/// Why a click changes nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Refusal {
    UnknownStep,
    NotSelectable,
    UnknownNode,
    Unfinished,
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
            Refusal::Unfinished => {
                "Finish the expression first: a pick would change its meaning as it stands."
            }
        }
    }
}

impl Pick {
    /// The index of the first listed ID that names `node`.
    pub(crate) fn position_of(&self, node: &Node) -> Option<usize> {
        let mut ids = self.list.iter().flat_map(|list| &list.ids);
        ids.position(|(id, _)| NodeId::parse(id).find(&node.root()) == Some(node.pre()))
    }
}

/// The edits that pick a node at a step, or unpick it.
pub fn toggle(snapshot: &Snapshot, step: &str, id: &str) -> Result<Vec<Edit>, Refusal> {
    let step = snapshot.step(step).ok_or(Refusal::UnknownStep)?;
    let pick = step.pick.as_ref().ok_or(Refusal::NotSelectable)?;
    let node = find_node(step, id);
    let listed =
        pick.list.as_ref().and_then(|list| list.ids.iter().position(|(listed, _)| listed == id));
    if let Some(index) = listed.or_else(|| pick.position_of(node.as_ref()?)) {
        return first_sound(&snapshot.query, text::removals(snapshot.text(), pick, index), |_| {
            true
        });
    }
    // What is written is the node's own ID, never text from the request.
    let id = node.and_then(|node| xqlens_store::id_of(&node)).ok_or(Refusal::UnknownNode)?;
    let (Form::Select { expr: target, .. } | Form::Judge { test: target, .. }) = pick.form;
    // A bracket that is still open would swallow the pick.
    let alone = snapshot.query.with_text(&snapshot.text()[target.range()]);
    if alone.program.errors.iter().any(|error| error.is(Code::XPST0003)) {
        return Err(Refusal::Unfinished);
    }
    let holders = |query: &Query| {
        let holds = |other: &&Pick| {
            other.list.iter().flat_map(|list| &list.ids).any(|(listed, _)| *listed == id)
        };
        Sites::all(query).iter().filter(|other| other.shape == pick.shape).filter(holds).count()
    };
    let before = holders(&snapshot.query);
    first_sound(&snapshot.query, text::additions(snapshot.text(), pick, &id), |edited| {
        holders(edited) > before
    })
}

/// The edits that take the ID whose literal is at `literal` out of its list.
pub fn remove_id(snapshot: &Snapshot, literal: Span) -> Option<Vec<Edit>> {
    Sites::all(&snapshot.query).iter().find_map(|pick| {
        let index = pick.list.as_ref()?.ids.iter().position(|(_, span)| *span == literal)?;
        first_sound(&snapshot.query, text::removals(snapshot.text(), pick, index), |_| true).ok()
    })
}

fn find_node(step: &Step, id: &str) -> Option<Node> {
    let id = NodeId::parse(id);
    let listings = step.candidates.iter().chain(&step.listing);
    let mut last: Option<(Node, Option<u32>)> = None;
    let contents = listings.map(|listing| listing.table.content()).filter(|all| !all.is_range());
    let items = contents.flat_map(|all| (0..all.len()).filter_map(|index| all.get(index)));
    let mut nodes = items.filter_map(|item| Sequence::from(item).into_node().ok());
    nodes.find(|node| {
        if !last.as_ref().is_some_and(|(other, _)| std::ptr::eq(other.origin(), node.origin())) {
            last = Some((node.clone(), id.find(&node.root())));
        }
        last.as_ref().is_some_and(|(_, pre)| *pre == Some(node.pre()))
    })
}

/// The first way to edit that leaves the query as it was, but for its picks.
fn first_sound(
    query: &Query,
    ways: Vec<Vec<Edit>>,
    achieves: impl Fn(&Query) -> bool,
) -> Result<Vec<Edit>, Refusal> {
    let (text, shape) = (&query.program.modules[0].source.text, query_shape(query));
    let is_sound = |edits: &Vec<Edit>| {
        let edited = query.with_text(&Edit::apply(text, edits));
        edited.program.errors.len() <= query.program.errors.len()
            && query_shape(&edited) == shape
            && achieves(&edited)
    };
    ways.into_iter().find(is_sound).ok_or(Refusal::Unfinished)
}
