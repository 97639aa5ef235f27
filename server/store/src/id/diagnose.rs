//! Says why an ID does not select exactly one node, and which IDs the user probably means.

use rustc_hash::FxHashSet;
use xqlens_xdm::{Node, NodeKind, Pre, Str, Tree};

use super::authors::{Authors, id_attributes, value_of};
use super::form::{Form, Hashed, Rest};
use super::search::Search;
use super::table::Table;
use super::{NodeId, answers_to, attributes_named, find, id_of};

/// The most replacements that one problem offers.
const OFFERS: usize = 8;

/// Why an ID does not select exactly one node.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Problem {
    pub message: String,
    /// The IDs that the user probably means, best first.
    pub replacements: Vec<Str>,
}

impl NodeId {
    /// `None` if the ID selects exactly one node in `documents`, which may be any nodes of them.
    pub fn diagnose(&self, documents: &[Node]) -> Option<Problem> {
        let mut seen = FxHashSet::default();
        let stored = documents.iter().filter(|node| node.label().is_some());
        let documents: Vec<&Node> =
            stored.filter(|node| seen.insert((node.tree().identity(), node.label()))).collect();
        let mut trees = FxHashSet::default();
        let found: Vec<Node> = (documents.iter())
            .filter_map(|document| Some(document.at(self.find(document)?)))
            .filter(|node| trees.insert(node.tree().identity()))
            .collect();
        let (cause, nodes) = match (found.len(), &self.full) {
            (1, _) => return None,
            (0, Some((label, form))) => why_none(label, form, &documents),
            (0, None) => why_no_value(&self.text, &documents),
            (count, Some((label, _))) => {
                let cause = format!(
                    "matches a node in {count} documents, because each is known as \"{label}\"; \
                     open them through one collection to tell them apart"
                );
                (cause, Vec::new())
            }
            (count, None) => (format!("is found in {count} documents; a full ID names one"), found),
        };
        let replacements = nodes.iter().filter_map(id_of).take(OFFERS).collect();
        Some(Problem { message: format!("the ID \"{}\" {cause}", self.text), replacements })
    }
}

type Reason = (String, Vec<Node>);

fn why_none(label: &str, form: &Form, documents: &[&Node]) -> Reason {
    let Some(document) = documents.iter().find(|document| answers_to(document, label)) else {
        let cause = format!("selects nothing: no document \"{label}\" is in reach");
        return (cause, found_anywhere(form, documents));
    };
    let tree = document.tree();
    let (cause, nodes) = match form {
        Form::Hashed(id) => why_no_hashed(tree, id),
        Form::Attribute { owner, name, .. } if Authors::of(tree).element(owner).is_some() => {
            let nodes: Vec<Pre> = attributes_named(tree, owner, name).collect();
            (
                if nodes.is_empty() {
                    "its attribute is gone"
                } else {
                    "its attribute has changed"
                },
                nodes,
            )
        }
        Form::Author(value) if Authors::of(tree).is_shared(value) => {
            ("several elements now have that ID", holders(tree, |other| other == value))
        }
        Form::Author(value) => {
            ("no element has that ID now", holders(tree, |other| other.eq_ignore_ascii_case(value)))
        }
        Form::Attribute { .. } | Form::Document => {
            ("no single element has that ID now", Vec::new())
        }
    };
    (format!("selects nothing: {cause}"), nodes.into_iter().map(|pre| document.at(pre)).collect())
}

fn why_no_hashed(tree: &Tree, id: &Hashed) -> (&'static str, Vec<Pre>) {
    let search = Search { tree, table: &Table::of(tree), id };
    let beside = search.candidates().filter(|&place| search.touched(place).next().is_some());
    let beside: Vec<Pre> = beside.map(|place| place.node()).take(OFFERS).collect();
    let alike: Vec<Pre> = search.candidates().map(|place| place.node()).take(OFFERS).collect();
    let successors = search.successors();
    match id.rest {
        _ if !successors.is_empty() && beside.is_empty() => ("its node has changed", successors),
        _ if alike.is_empty() => ("its node is gone or has changed", Vec::new()),
        Rest::Lone { .. } if alike.len() == 1 => {
            ("its node has left its place, though one like it stands elsewhere", alike)
        }
        Rest::Lone { .. } => (
            "several identical nodes now match, and their surroundings do not tell which it is",
            if beside.is_empty() { alike } else { beside },
        ),
        Rest::Twin { .. } if beside.is_empty() => {
            ("its node is gone or has changed, or all that stood around it has", beside)
        }
        Rest::Twin { .. } => (
            "its node is gone, or can no longer be told from the identical nodes near it",
            [successors, beside].concat(),
        ),
    }
}

fn why_no_value(text: &str, documents: &[&Node]) -> Reason {
    let value = text.trim().trim_start_matches('#');
    let without_label = Form::parse(value).filter(|form| !matches!(form, Form::Author(_)));
    if let Some(form) = without_label {
        return (
            "selects nothing: it lacks its document part".into(),
            found_anywhere(&form, documents),
        );
    }
    let is_shared = documents.iter().any(|document| Authors::of(document.tree()).is_shared(text));
    let cause = if is_shared {
        "selects nothing: several elements of one document have it"
    } else {
        "selects nothing: no element in reach has it"
    };
    let alike = documents.iter().flat_map(|document| {
        let elements = holders(document.tree(), |other| other.eq_ignore_ascii_case(value));
        elements.into_iter().map(|pre| document.at(pre))
    });
    (cause.into(), alike.take(OFFERS).collect())
}

/// The nodes that the ID would select if its document part were right, as after a file is renamed.
fn found_anywhere(form: &Form, documents: &[&Node]) -> Vec<Node> {
    let found =
        documents.iter().filter_map(|document| Some(document.at(find(document.tree(), form)?)));
    found.take(OFFERS).collect()
}

fn holders(tree: &Tree, is_value: impl Fn(&str) -> bool) -> Vec<Pre> {
    (0..tree.node_count())
        .filter(|&pre| tree.kind(pre) == NodeKind::Element)
        .filter(|&pre| {
            id_attributes(tree, pre).any(|attribute| is_value(value_of(tree, attribute)))
        })
        .take(OFFERS)
        .collect()
}
