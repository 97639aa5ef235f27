//! The twelve axes of XQuery, over pre-order numbers.

use std::iter::once;
use std::ops::ControlFlow;

use super::{NodeKind, Pre, Tree};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Axis {
    Child,
    Descendant,
    DescendantOrSelf,
    Attribute,
    Self_,
    FollowingSibling,
    Following,
    Parent,
    Ancestor,
    AncestorOrSelf,
    PrecedingSibling,
    Preceding,
}

/// Each axis with its name.
pub const AXES: [(&str, Axis); 12] = [
    ("child", Axis::Child),
    ("descendant", Axis::Descendant),
    ("descendant-or-self", Axis::DescendantOrSelf),
    ("attribute", Axis::Attribute),
    ("self", Axis::Self_),
    ("following-sibling", Axis::FollowingSibling),
    ("following", Axis::Following),
    ("parent", Axis::Parent),
    ("ancestor", Axis::Ancestor),
    ("ancestor-or-self", Axis::AncestorOrSelf),
    ("preceding-sibling", Axis::PrecedingSibling),
    ("preceding", Axis::Preceding),
];

impl Axis {
    #[inline]
    pub fn is_reverse(self) -> bool {
        use Axis::*;
        matches!(self, Parent | Ancestor | AncestorOrSelf | PrecedingSibling | Preceding)
    }
}

impl Tree {
    /// Visits the nodes on an axis, nearest first, until `visit` breaks.
    pub fn walk<B>(
        &self,
        from: Pre,
        axis: Axis,
        visit: impl FnMut(Pre) -> ControlFlow<B>,
    ) -> ControlFlow<B> {
        let no_attribute = |pre: &Pre| self.kind(*pre) != NodeKind::Attribute;
        let descendants = (from + 1..self.end(from)).filter(no_attribute);
        match axis {
            Axis::Child => self.children(from).try_for_each(visit),
            Axis::Descendant => { descendants }.try_for_each(visit),
            Axis::DescendantOrSelf => once(from).chain(descendants).try_for_each(visit),
            Axis::Attribute => self.attributes(from).try_for_each(visit),
            Axis::Self_ => once(from).try_for_each(visit),
            Axis::Parent => self.parent(from).into_iter().try_for_each(visit),
            Axis::Ancestor => self.ancestors(from).try_for_each(visit),
            Axis::AncestorOrSelf => once(from).chain(self.ancestors(from)).try_for_each(visit),
            Axis::FollowingSibling => match self.parent(from) {
                Some(parent) if no_attribute(&from) => {
                    self.siblings(self.end(from)..self.end(parent)).try_for_each(visit)
                }
                _ => ControlFlow::Continue(()),
            },
            Axis::PrecedingSibling => std::iter::successors(self.previous_sibling(from), |&pre| {
                self.previous_sibling(pre)
            })
            .try_for_each(visit),
            Axis::Following => {
                (self.end(from)..self.node_count()).filter(no_attribute).try_for_each(visit)
            }
            Axis::Preceding => (0..from)
                .rev()
                .filter(|pre| no_attribute(pre) && self.end(*pre) <= from)
                .try_for_each(visit),
        }
    }

    pub fn previous_sibling(&self, pre: Pre) -> Option<Pre> {
        let parent = self.parent(pre)?;
        // The node before this one is the parent, one of its attributes, or lies in the sibling.
        let mut upwards =
            once(pre - 1).chain(self.ancestors(pre - 1)).take_while(|&node| node != parent);
        upwards
            .find(|&node| self.parent(node) == Some(parent))
            .filter(|&node| self.kind(node) != NodeKind::Attribute)
    }
}
