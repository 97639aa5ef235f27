//! Walks a node and gathers its text in blocks, at the cost of the text that is wanted.
//!
//! `<sp><speaker>A</speaker><l>To <hi>be</hi></l><l>or not</l></sp>` becomes the label `A` and the
//! lines `To be` and `or not`.

use std::ops::Range;

use xqlens_search::{Markup, Spacing};
use xqlens_xdm::{NodeKind, Pre, Tree};

use super::roles::{Role, has_own_text, is_running_text};
use super::{Block, BlockKind};
use crate::text::is_blank;

/// An unknown element with no more bytes of text than this reads as a line, not as a paragraph.
const SHORT: usize = 100;
/// A line with more bytes than this, and no text of its own, holds blocks.
const LONG: usize = 500;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Space {
    None,
    /// Between two elements: left out before punctuation.
    Implied,
    Written,
    /// Between the parts of a citation or an address.
    Comma,
    /// No comma follows a label.
    AfterLabel,
    /// Between the cells of a row.
    Bar,
    /// A word goes on across a line break, whatever white space follows.
    Joined,
}

/// Collects words into blocks, up to a number of characters.
pub(super) struct Gatherer {
    blocks: Vec<Block>,
    text: String,
    kind: BlockKind,
    space: Space,
    room: usize,
    /// Whether a word did not fit.
    pub is_cut: bool,
}

impl Gatherer {
    pub fn new(room: usize) -> Gatherer {
        let kind = BlockKind::Paragraph;
        Gatherer {
            blocks: Vec::new(),
            text: String::new(),
            kind,
            space: Space::None,
            room,
            is_cut: false,
        }
    }

    fn end_block(&mut self) {
        self.space = Space::None;
        if !self.text.is_empty() {
            let text = std::mem::take(&mut self.text);
            match self.blocks.last_mut() {
                // A speaker's name goes on in a stage direction: `HAMLET, aside`.
                Some(last) if last.kind == BlockKind::Label && text.starts_with(',') => {
                    last.text += &text
                }
                _ => self.blocks.push(Block { kind: self.kind, text, matches: Vec::new() }),
            }
        }
    }

    fn part(&mut self, space: Space) {
        self.space = self.space.max(space);
    }

    fn add_word(&mut self, word: &str, kind: BlockKind) {
        let is_closing = word.starts_with([',', '.', ';', ':', '!', '?', ')', ']', '’', '”']);
        let space = match std::mem::replace(&mut self.space, Space::None) {
            _ if self.text.is_empty() => "",
            Space::Comma if is_closing => "",
            Space::Comma if !self.text.ends_with([',', ';', ':']) => ", ",
            Space::Implied | Space::AfterLabel
                if is_closing || self.text.ends_with(['(', '[', '‘', '“']) =>
            {
                ""
            }
            Space::None | Space::Joined => "",
            Space::Implied | Space::Written | Space::Comma | Space::AfterLabel => " ",
            Space::Bar => " | ",
        };
        if self.text.is_empty() {
            self.kind = kind;
        }
        let room = self.room.saturating_sub(space.len());
        if word.len() > room
            && let Some((end, _)) = word.char_indices().nth(room)
        {
            // A script without spaces has very long words, of which a part is better than none.
            const LONG_WORD: usize = 40;
            if end > 0
                && (word.len() > LONG_WORD || (self.text.is_empty() && self.blocks.is_empty()))
            {
                self.text.extend([space, &word[..end]]);
            }
            self.is_cut = true;
            return;
        }
        self.text.extend([space, word]);
        self.room = room - word.chars().count();
    }

    fn add_words(&mut self, text: &str, kind: BlockKind) {
        for (index, word) in text.split(|c: char| c.is_ascii_whitespace()).enumerate() {
            if self.is_cut {
                return;
            }
            if index > 0 {
                self.part(Space::Written);
            }
            if !word.is_empty() {
                self.add_word(word, kind);
            }
        }
    }

    /// Keeps the lines of a text, and the spaces in them.
    pub fn add_lines(&mut self, text: &str, kind: BlockKind) {
        for (index, line) in text.split('\n').enumerate() {
            if self.is_cut {
                return;
            }
            if index > 0 {
                self.end_block();
            }
            if !is_blank(line) || !self.text.is_empty() {
                self.add_word(line.trim_end_matches('\r'), kind);
            }
        }
    }

    pub fn finish(mut self) -> Vec<Block> {
        self.end_block();
        self.blocks
    }
}

/// What the children of an element stand in.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Content {
    Blocks,
    /// Elements only, within a line or a paragraph.
    Parts,
    Fields,
    RunningText,
}

/// An element that the walk is inside of.
#[derive(Clone, Copy)]
struct Open {
    pre: Pre,
    role: Role,
    is_block: bool,
    content: Content,
    is_verbatim: bool,
    /// The kind of the blocks in it. `None` while only divisions are open.
    kind: Option<BlockKind>,
}

/// Gathers the text of `top` that lies in `bytes` of the tree's text.
pub(super) fn gather(
    tree: &Tree,
    top: Pre,
    bytes: Range<usize>,
    markup: &Markup,
    into: &mut Gatherer,
) {
    let outside = Open {
        pre: top,
        role: Role::Division,
        is_block: true,
        content: Content::Blocks,
        is_verbatim: false,
        kind: None,
    };
    let mut open: Vec<Open> = Vec::new();
    let mut pre = top;
    while pre < tree.end(top) && !into.is_cut {
        while let Some(closed) = open.pop_if(|element| tree.end(element.pre) <= pre) {
            match closed.role {
                _ if closed.is_block => into.end_block(),
                Role::Label => into.part(Space::AfterLabel),
                _ => {}
            }
        }
        let own = tree.text_range(pre);
        if own.start >= bytes.end {
            break;
        }
        let around = open.last().copied().unwrap_or(outside);
        let spacing = Spacing::of(tree, pre);
        match tree.kind(pre) {
            _ if own.end <= bytes.start || spacing == Spacing::Indent => {}
            NodeKind::Text => {
                let text = &tree.text()[own.start.max(bytes.start)..own.end.min(bytes.end)];
                match around.is_verbatim {
                    true => into.add_lines(text, BlockKind::Line),
                    false => into.add_words(text, around.kind.unwrap_or(BlockKind::Paragraph)),
                }
            }
            NodeKind::Element if own.is_empty() => match spacing {
                Spacing::Seamless => {}
                Spacing::Joining => into.part(Space::Joined),
                _ => pass_empty(tree, pre, open.last_mut(), into),
            },
            NodeKind::Element | NodeKind::Document => {
                open.push(enter(tree, pre, around, (markup, spacing), into));
                pre = tree.attributes(pre).end;
                continue;
            }
            _ => {}
        }
        pre = tree.end(pre);
    }
    into.end_block();
}

/// An element without text parts two words or two lines, unless it says that it does not.
fn pass_empty(tree: &Tree, pre: Pre, around: Option<&mut Open>, into: &mut Gatherer) {
    let joins = tree.attribute(pre, "", "break").is_some_and(|at| tree.string_value(at) == "no");
    let has_lines =
        |open: &&mut Open| matches!(open.kind, None | Some(BlockKind::Paragraph | BlockKind::Line));
    match (Role::of(tree, pre), around.filter(has_lines)) {
        _ if joins => into.part(Space::Joined),
        (Role::LineBreak, Some(around)) => {
            around.kind = Some(BlockKind::Line);
            into.kind = BlockKind::Line;
            into.end_block();
        }
        _ => into.part(Space::Implied),
    }
}

fn enter(
    tree: &Tree,
    pre: Pre,
    around: Open,
    (markup, spacing): (&Markup, Spacing),
    into: &mut Gatherer,
) -> Open {
    let name = tree.name(pre).map_or("", |name| name.local());
    let role = match Role::of(tree, pre) {
        _ if markup.inline.iter().any(|inline| inline == name) => Role::Inline,
        Role::Unknown | Role::Inline if markup.block.iter().any(|block| block == name) => {
            Role::Division
        }
        // The `item` of a catalogue is no line of a list.
        Role::Line if tree.text_range(pre).len() > LONG && !is_running_text(tree, pre) => {
            Role::Division
        }
        role => role,
    };
    let is_block = match role {
        Role::Inline | Role::Cell | Role::LineBreak => false,
        Role::Title | Role::Label | Role::Fields | Role::Name | Role::Unknown => {
            around.content == Content::Blocks
        }
        _ => true,
    };
    let own = tree.text_range(pre);
    if is_block {
        into.end_block();
    } else if role == Role::Cell {
        into.part(Space::Bar);
    } else if spacing == Spacing::Seamless || markup.inline.iter().any(|inline| inline == name) {
        // The word goes on.
    } else if around.content == Content::RunningText {
        if spacing == Spacing::Apart && into.text.ends_with(char::is_alphanumeric) {
            into.part(Space::Implied);
        }
    } else if own.start > tree.text_range(around.pre).start {
        // Only between siblings: `<b><i>H</i></b>amlet` is one word.
        let has_commas = around.content == Content::Fields && role != Role::Inline;
        into.part(if has_commas { Space::Comma } else { Space::Implied });
    }
    let content = if has_own_text(tree, pre) {
        Content::RunningText
    } else if role == Role::Fields {
        Content::Fields
    } else if !is_block || role.holds_running_text() {
        Content::Parts
    } else {
        Content::Blocks
    };
    let kind = match role {
        _ if !is_block => around.kind,
        Role::Aside => Some(BlockKind::Aside),
        _ if around.kind == Some(BlockKind::Aside) => around.kind,
        Role::Heading | Role::Title => Some(BlockKind::Heading),
        Role::Label => Some(BlockKind::Label),
        Role::Line | Role::Name => Some(BlockKind::Line),
        Role::Paragraph => around.kind.or(Some(BlockKind::Paragraph)),
        Role::Unknown if content == Content::RunningText && own.len() <= SHORT => {
            Some(BlockKind::Line)
        }
        _ => None,
    };
    let is_verbatim = around.is_verbatim || role == Role::Verbatim;
    Open { pre, role, is_block, content, is_verbatim, kind }
}
