//! Which sibling elements are readings of the same place.

use xqlens_xdm::{NodeKind, Pre};

use super::{Builder, Edge};
use crate::text::Mark;
use crate::text::roles::Declared;
use crate::text::table::Role;

impl Builder<'_> {
    fn add(&mut self, pre: Pre, mark: Mark) {
        self.edges[pre as usize] = Edge(self.edges[pre as usize]).with(mark).0;
    }

    /// Makes the readings among an element's children alternatives, and says whether it has any.
    pub(super) fn fork_readings(&mut self, pre: Pre, role: Role) -> bool {
        let tree = self.tree;
        let is_reading = |&child: &Pre| {
            tree.kind(child) == NodeKind::Element && {
                let known = self.roles.named(child);
                known.is_reading && known.declared == Declared::Nothing
            }
        };
        let readings: Vec<Pre> = tree.children(pre).filter(is_reading).collect();
        let Some((&first, others)) = readings.split_first() else { return false };
        // An entry of an apparatus with no lemma, or one that points to it, stands beside the text.
        let is_lemma = |inner| tree.element_name(inner).is_some_and(|name| name.local() == "lem");
        let has_lemma = |&reading: &Pre| is_lemma(reading) || tree.children(reading).any(is_lemma);
        let is_beside = role == Role::Apparatus
            && (!readings.iter().any(has_lemma)
                || self.attribute(pre, "from").or(self.attribute(pre, "loc")).is_some());
        self.add(first, Mark::Fork);
        others.iter().for_each(|&other| self.add(other, Mark::Else));
        let last = others.last().copied().unwrap_or(first);
        self.add(last, if is_beside { Mark::MergeOrSkip } else { Mark::Merge });
        true
    }

    /// The deletions and insertions that follow each other from `pre` on are two readings. Deletions
    /// alone are read and also left out.
    pub(super) fn fork_revision(&mut self, pre: Pre) {
        let (first_role, first_end) = self.revision_from(pre);
        let second = self.next_revision(first_end);
        let mut last = first_end;
        if let Some(second) = second {
            last = self.revision_from(second).1;
            self.add(pre, Mark::Fork);
            self.add(second, Mark::Else);
            self.add(last, Mark::Merge);
        } else if first_role == Role::Deleted {
            self.add(pre, Mark::Fork);
            self.add(last, Mark::MergeOrSkip);
        }
        if let Some(parent) = self.tree.parent(pre) {
            self.revised_to.insert(parent, last);
        }
    }

    /// The role of a revision, and the last of the siblings from it on that have that role too.
    fn revision_from(&self, pre: Pre) -> (Role, Pre) {
        let role = self.roles.get(pre).role;
        let mut last = pre;
        while let Some(next) = self.next_revision(last)
            && self.roles.get(next).role == role
        {
            last = next;
        }
        (role, last)
    }

    /// The deletion or insertion that is the next sibling with any text.
    fn next_revision(&self, pre: Pre) -> Option<Pre> {
        let tree = self.tree;
        let limit = tree.end(tree.parent(pre)?);
        let mut next = tree.end(pre);
        while next < limit {
            let is_passed = match tree.kind(next) {
                NodeKind::Text => self.text(next).start() == Mark::Indent,
                NodeKind::Element => {
                    let known = self.roles.get(next);
                    let is_empty = tree.text_range(next).is_empty();
                    let is_revision = matches!(known.role, Role::Deleted | Role::Inserted);
                    if is_revision && !is_empty && known.declared == Declared::Nothing {
                        return Some(next);
                    }
                    // A run of Office may be empty, and yet hold a tab.
                    let is_leaf = tree.children(next).next().is_none();
                    is_leaf && (is_revision || matches!(known.role, Role::Anchor | Role::Run))
                }
                _ => true,
            };
            if !is_passed {
                break;
            }
            next = tree.end(next);
        }
        None
    }
}
