//! The simpler rules by which a translation to standard XQuery reads words: a tag either ends a word
//! or does not, and there is one way through the text. `words.xq` in the translate crate has them too.

use xqlens_xdm::{NodeKind, Pre, Tree};

use super::roles::{Declared, Roles};
use super::table::Role;
use super::{Markup, word_ranges};

impl Markup {
    /// Declares the elements of a tree as inline or block, as far as their roles can be said so.
    pub fn declare_known(&mut self, tree: &Tree) {
        let roles = Roles::of(tree, self);
        for pre in (0..tree.node_count()).filter(|&pre| tree.kind(pre) == NodeKind::Element) {
            let known = roles.named(pre);
            let names = match known.role {
                _ if known.declared != Declared::Nothing || !known.is_certain => continue,
                Role::Note | Role::Float | Role::Block | Role::Line | Role::Apart => {
                    &mut self.block
                }
                Role::Anchor | Role::Properties => &mut self.inline,
                Role::Run if known.is_exact => &mut self.inline,
                _ => continue,
            };
            let name = tree.name(pre).map_or("", |name| name.local());
            if !names.iter().any(|one| one == name) {
                names.push(name.into());
            }
        }
    }
}

/// The words of a tree by these rules.
pub(crate) fn simple_words<'t>(tree: &'t Tree, markup: &Markup) -> Vec<&'t str> {
    let roles = Roles::of(tree, markup);
    let count = tree.node_count() as usize;
    let mut is_running = vec![false; count];
    for pre in (0..tree.node_count()).filter(|&pre| tree.kind(pre) == NodeKind::Text) {
        is_running[tree.parent(pre).unwrap_or(pre) as usize] |=
            !tree.string_value(pre).trim_ascii().is_empty();
    }
    let mut has_parts = vec![false; count];
    let mut breaks = vec![0, tree.text().len()];
    let joins =
        |pre: Pre| tree.attribute(pre, "", "break").map(|at| tree.string_value(at)) == Some("no");
    for pre in 0..tree.node_count() {
        let Some(name) = tree.element_name(pre) else { continue };
        let known = roles.named(pre);
        let parent = tree.parent(pre).unwrap_or(pre);
        let own = tree.text_range(pre);
        let outer = tree.text_range(parent);
        let is_paragraph = ["p", "para"].iter().any(|it| it.eq_ignore_ascii_case(name.local()));
        let (ends_word, holds_parts) = match known.declared {
            Declared::Inline => ([false; 2], true),
            Declared::Block => ([true; 2], false),
            _ if is_paragraph => ([true; 2], true),
            _ if own.is_empty() => ([!joins(pre); 2], true),
            _ if is_running[parent as usize] => ([false; 2], true),
            _ if has_parts[parent as usize] => {
                ([own.start > outer.start, own.end < outer.end], true)
            }
            _ => ([true; 2], known.is_part),
        };
        has_parts[pre as usize] = holds_parts;
        let tags = [own.start, own.end].into_iter().zip(ends_word);
        breaks.extend(tags.filter(|(_, ends_word)| *ends_word).map(|(at, _)| at));
    }
    breaks.sort_unstable();
    let stretches = breaks.windows(2).map(|pair| &tree.text()[pair[0]..pair[1]]);
    stretches.flat_map(|text| word_ranges(text).into_iter().map(|word| &text[word])).collect()
}
