//! Which file a target is written in, and whether it can be changed there.

use std::cell::OnceCell;

use xqlens_store::rewriting::{self, Part};
use xqlens_xdm::update::NodeEdit;
use xqlens_xdm::{Error, Node, NodeKind, Pre, Tree};

use super::place_text;
use crate::{Reader, refusal};

pub struct Origins<'t> {
    tree: &'t Tree,
    pub parts: Vec<Part>,
    /// For each part, what keeps it from being written.
    obstacles: Vec<OnceCell<Option<&'static str>>>,
}

impl<'t> Origins<'t> {
    pub fn of(tree: &'t Tree) -> Origins<'t> {
        let parts = rewriting::parts(tree);
        Origins { tree, obstacles: vec![OnceCell::new(); parts.len()], parts }
    }

    pub fn refusal(&self, edit: &NodeEdit, cause: &str) -> Error {
        // An attribute that the DTD supplies is placed at the end of its tag.
        let offset = self.tree.source_range(edit.pre).map_or(0, |range| range.start);
        refusal(place_text(self.tree, offset), cause).at(edit.span)
    }

    /// The number of the part that holds the target, or why it cannot change.
    pub fn changeable_part(&self, edit: &NodeEdit, reader: &Reader) -> Result<usize, String> {
        let tree = self.tree;
        let is_attribute = tree.kind(edit.pre) == NodeKind::Attribute;
        let pre = if is_attribute { tree.parent(edit.pre).unwrap_or(0) } else { edit.pre };
        let offset = tree.source_range(pre).map_or(0, |range| range.start);
        let part = self.parts.partition_point(|part| part.start <= offset).saturating_sub(1);
        let obstacle = self.obstacles[part].get_or_init(|| {
            reader.obstacle(&self.parts[part].path).or_else(|| {
                let cause = "the file is HTML that is not well-formed XML, so its nodes cannot be \
                    changed in place; write a changed copy with fn:put";
                if rewriting::is_html(tree) { Some(cause) } else { None }
            })
        });
        if let Some(cause) = obstacle {
            return Err((*cause).to_owned());
        }
        let document = self.parts[0].path.file_name().unwrap_or_default().display();
        let is_entity =
            |pre: Pre| tree.kind(pre) == NodeKind::Element && tree.entity_uri(pre).is_some();
        if part > 0 && std::iter::once(pre).chain(tree.ancestors(pre)).any(is_entity) {
            return Err(format!(
                "this node comes into {document} from an external entity, which other documents \
                 may share; open the entity's file itself to change it"
            ));
        }
        let touches_siblings =
            edit.replacement.is_some() || !edit.before.is_empty() || !edit.after.is_empty();
        if !is_attribute && !self.lies_in_parent(pre) {
            if tree.kind(pre) != NodeKind::Element {
                return Err(format!(
                    "this node comes into {document} from an external entity or an XInclude; \
                     change it in its own file"
                ));
            } else if touches_siblings {
                return Err(format!(
                    "this element stands for an XInclude of {document}, so it cannot be deleted, \
                     replaced or given siblings; turn `xinclude` off to change the include"
                ));
            }
        }
        if pre == 0 || tree.parent(edit.pre) == Some(0) {
            let NodeEdit { before, after, first, last, replacement, .. } = edit;
            let inside: &[&Vec<Node>] = if pre == 0 { &[first, last] } else { &[] };
            let mut added = [before, after]
                .into_iter()
                .chain(replacement)
                .chain(inside.iter().copied())
                .flatten();
            if added.any(|node| node.kind() == NodeKind::Text && !node.string_value().is_empty()) {
                return Err("an XML file cannot hold text outside its root element".to_owned());
            }
        }
        Ok(part)
    }

    /// Whether the node is written where it stands in the tree.
    pub fn lies_in_parent(&self, pre: Pre) -> bool {
        let tree = self.tree;
        let outer = tree.parent(pre).and_then(|parent| tree.source_range(parent));
        let ranges = outer.zip(tree.source_range(pre));
        ranges.is_none_or(|(outer, own)| outer.start <= own.start && own.end <= outer.end)
    }
}
