//! Node IDs. This first form numbers the nodes, so it does not yet survive edits.

use xqlens_xdm::{Node, Pre, Str};

/// The ID of a node; `None` for a constructed one.
pub fn id_of(node: &Node) -> Option<Str> {
    Some(format!("{}#{}", node.label()?, node.pre()).into())
}

/// An ID without its document part.
pub fn short_id(full: &str) -> &str {
    full.split_once('#').map_or(full, |(_, short)| short)
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct NodeId {
    label: Option<Str>,
    rest: Str,
}

/// Why an ID does not select exactly one node.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Problem {
    pub message: String,
    /// The IDs that the user probably means, best first.
    pub replacements: Vec<Str>,
}

impl NodeId {
    pub fn parse(text: &str) -> NodeId {
        NodeId {
            label: text.split_once('#').map(|(label, _)| label.into()),
            rest: short_id(text).into(),
        }
    }

    pub fn label(&self) -> Option<&str> {
        self.label.as_deref()
    }

    pub fn find(&self, document: &Node) -> Option<Pre> {
        let pre = self.rest.parse().ok().filter(|&pre| pre < document.tree().node_count());
        pre.filter(|_| self.label() == document.label())
    }

    pub fn diagnose(&self, documents: &[Node]) -> Option<Problem> {
        let message = format!("no node has the ID {}", self.rest);
        documents
            .iter()
            .all(|document| self.find(document).is_none())
            .then_some(Problem { message, replacements: Vec::new() })
    }
}
