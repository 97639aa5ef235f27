//! Which tags end a word or a paragraph, and which are inline markup.

use xqlens_xdm::{Column, ColumnReader, ColumnWriter, NodeKind, Pre, Section, Tree};

use super::{Break, Markup};

/// Paragraphs wherever they stand.
const PARAGRAPHS: [&str; 2] = ["p", "para"];
/// Verse lines, sentences and words: parts of a paragraph, even where they stand as blocks.
const PARTS: [&str; 4] = ["l", "line", "s", "w"];

/// What the children of a node stand in.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Content {
    Blocks,
    /// Elements only, within a paragraph.
    Parts,
    RunningText,
}

/// What an element's name says of it.
struct Role {
    inline: bool,
    block: bool,
    paragraph: bool,
    part: bool,
}

impl Role {
    fn of(name: &str, markup: &Markup) -> Role {
        let is_among = |names: &[&str]| names.iter().any(|one| one.eq_ignore_ascii_case(name));
        Role {
            inline: markup.inline.iter().any(|one| one == name),
            block: markup.block.iter().any(|one| one == name),
            paragraph: is_among(&PARAGRAPHS),
            part: is_among(&PARTS),
        }
    }
}

/// For each node, the break at its start in the two low bits, and that at its end in the next two.
pub(super) struct Edges(Column<u8>);

impl Edges {
    pub fn of(tree: &Tree, markup: &Markup) -> Edges {
        let nodes = 0..tree.node_count();
        let mut content = vec![Content::Blocks; nodes.len()];
        for pre in nodes.clone().filter(|&pre| tree.kind(pre) == NodeKind::Text) {
            if let Some(parent) = tree.parent(pre)
                && !tree.string_value(pre).trim_ascii_start().is_empty()
            {
                content[parent as usize] = Content::RunningText;
            }
        }
        let roles = Vec::from_iter(tree.names().iter().map(|name| Role::of(name.local(), markup)));
        let mut edges = vec![0; nodes.len()];
        for pre in nodes.filter(|&pre| tree.kind(pre) == NodeKind::Element) {
            let role = &roles[tree.name_id(pre).number()];
            let around = content[tree.parent(pre).unwrap_or(pre) as usize];
            let ([start, end], inside) = breaks(tree, pre, role, around);
            edges[pre as usize] = start as u8 | (end as u8) << 2;
            if content[pre as usize] != Content::RunningText {
                content[pre as usize] = inside;
            }
        }
        Edges(edges.into())
    }

    pub fn get(&self, pre: Pre) -> [Break; 2] {
        const ALL: [Break; 4] = [Break::None, Break::Word, Break::Sentence, Break::Paragraph];
        let bits = usize::from(self.0[pre as usize]);
        [ALL[bits & 3], ALL[bits >> 2 & 3]]
    }
}

impl Section for Edges {
    fn write<'a>(&'a self, out: &mut ColumnWriter<'a>) {
        out.column(&self.0);
    }

    fn read(from: &mut ColumnReader) -> Option<Edges> {
        from.column().map(Edges)
    }
}

/// The breaks at an element's tags, and what its children stand in unless it has text of its own.
fn breaks(tree: &Tree, pre: Pre, role: &Role, around: Content) -> ([Break; 2], Content) {
    let own = tree.text_range(pre);
    match around {
        _ if role.inline => ([Break::None; 2], Content::Parts),
        _ if role.block => {
            ([if role.part { Break::Word } else { Break::Paragraph }; 2], Content::Blocks)
        }
        _ if role.paragraph => ([Break::Paragraph; 2], Content::Parts),
        _ if own.is_empty() => {
            let joins = tree.attribute(pre, "", "break").map(|at| tree.string_value(at));
            ([if joins == Some("no") { Break::None } else { Break::Word }; 2], Content::Parts)
        }
        Content::RunningText => ([Break::None; 2], Content::Parts),
        // Only between siblings: `<b><i>H</i></b>amlet` is one word.
        Content::Parts => {
            let outer = tree.text_range(tree.parent(pre).unwrap_or(pre));
            let inner = [own.start > outer.start, own.end < outer.end];
            (inner.map(|inner| if inner { Break::Word } else { Break::None }), Content::Parts)
        }
        Content::Blocks if role.part => ([Break::Word; 2], Content::Parts),
        Content::Blocks => ([Break::Paragraph; 2], Content::Blocks),
    }
}
