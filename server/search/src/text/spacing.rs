//! Where a view of a text should show a space, so that its words are those that a search finds.
//! It looks at one node at a time, and so costs nothing for the rest of a large tree.

use xqlens_xdm::{NodeKind, Pre, Tree};

use super::roles::Known;
use super::table::Role;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Spacing {
    /// The table of vocabularies does not say.
    Unknown,
    /// The element's tags may stand inside a word.
    Seamless,
    /// The element is a line break inside a word, whatever white space is around it.
    Joining,
    /// The element is no part of the word before it.
    Apart,
    /// The node is only white space that indents the markup.
    Indent,
}

impl Spacing {
    /// Of an element or a text node.
    pub fn of(tree: &Tree, pre: Pre) -> Spacing {
        let parent = || Known::alone(tree, tree.parent(pre)?);
        let is_blank = || tree.string_value(pre).trim_ascii_start().is_empty();
        if tree.kind(pre) == NodeKind::Text {
            let indents = is_blank() && parent().is_some_and(|parent| parent.indents);
            return if indents { Spacing::Indent } else { Spacing::Unknown };
        }
        let Some(known) = Known::alone(tree, pre) else { return Spacing::Unknown };
        let is_empty = tree.text_range(pre).is_empty();
        // An empty run of Office may hold a tab or a break.
        let holds_space = || {
            let mut children = tree.children(pre).filter_map(|child| Known::alone(tree, child));
            is_empty && children.any(|child| !matches!(child.role, Role::Properties | Role::Run))
        };
        let is_in_word =
            || parent().is_some_and(|it| matches!(it.role, Role::Word | Role::Expansion));
        match known.role {
            Role::Properties if is_blank() => Spacing::Indent,
            Role::Anchor => Spacing::Seamless,
            Role::Hyphen | Role::Joiner if is_empty => Spacing::Joining,
            Role::Note => Spacing::Apart,
            Role::Run | Role::Variant | Role::Glyph | Role::Inserted
                if (known.is_exact || is_in_word()) && !holds_space() =>
            {
                Spacing::Seamless
            }
            _ => Spacing::Unknown,
        }
    }
}
