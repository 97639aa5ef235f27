//! The marks that the tags of a tree make, from each element's role and from where it stands.
//!
//! In `<p>a<note>b</note><x>c</x></p>`, the `p` ends paragraphs, the `note` is set aside, and the
//! unknown `x` leaves in doubt whether its text is a word of its own.

mod edge;
mod readings;

use rustc_hash::FxHashMap;
use xqlens_xdm::{Column, ColumnReader, ColumnWriter, NodeKind, Pre, Section, Tree};

use self::edge::Edge;
use super::roles::{Declared, Known, Roles};
use super::table::Role;
use super::{Mark, Markup};

/// What the children of a node stand in.
#[derive(Clone, Copy, Default)]
struct Content {
    /// Whether the node has text of its own.
    is_running: bool,
    /// Whether it is a paragraph, or inside one. Otherwise its children are blocks.
    is_in_paragraph: bool,
    /// Whether it is exactly one word.
    is_word: bool,
    is_in_word: bool,
    is_in_properties: bool,
    /// Whether it has a role, so that its children's names are likely to mean what the table says.
    has_role: bool,
    /// Whether some child is a run, which suggests running text.
    has_runs: bool,
    /// See [`Known::indents`].
    indents: bool,
    has_readings: bool,
    /// Whether it has many children and no space, so that each is likely to be a word.
    has_tokens: bool,
}

impl Content {
    fn has_blocks(&self) -> bool {
        !self.is_running && !self.is_in_paragraph
    }
}

pub(super) struct Edges(Column<u16>);

impl Edges {
    pub fn of(tree: &Tree, markup: &Markup) -> Edges {
        let count = tree.node_count() as usize;
        let mut builder = Builder {
            tree,
            roles: Roles::of(tree, markup),
            content: vec![Content::default(); count],
            edges: vec![0; count],
            revised_to: FxHashMap::default(),
            run_on: Pre::MAX,
        };
        builder.survey();
        for pre in 0..tree.node_count() {
            let edge = match tree.kind(pre) {
                NodeKind::Element => builder.element(pre),
                NodeKind::Text => builder.text(pre),
                _ => continue,
            };
            builder.edges[pre as usize] |= edge.0;
        }
        Edges(builder.edges.into())
    }

    pub fn get(&self, pre: Pre) -> Edge {
        Edge(self.0[pre as usize])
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

fn is_blank(text: &str) -> bool {
    text.trim_ascii_start().is_empty()
}

/// Whether a text is as short as the number of a note, and has no letter: `12`, `[3]`, `*`.
fn is_number(text: &str) -> bool {
    text.len() <= 6 && !text.contains(char::is_alphabetic)
}

struct Builder<'t> {
    tree: &'t Tree,
    roles: Roles<'t>,
    content: Vec<Content>,
    edges: Vec<u16>,
    /// By parent, the last deletion or insertion that has been seen together with its neighbours.
    revised_to: FxHashMap<Pre, Pre>,
    /// The last block that may go on with the word of the one before it.
    run_on: Pre,
}

impl Builder<'_> {
    /// Notes what each node has among its children.
    fn survey(&mut self) {
        let tree = self.tree;
        for pre in 0..tree.node_count() {
            let Some(parent) = tree.parent(pre) else { continue };
            let content = &mut self.content[parent as usize];
            match tree.kind(pre) {
                NodeKind::Text if !content.is_running => {
                    content.is_running = !is_blank(tree.string_value(pre));
                }
                NodeKind::Element => {
                    content.has_runs |= matches!(
                        self.roles.named(pre).role,
                        Role::Run
                            | Role::Variant
                            | Role::Glyph
                            | Role::Wrapper
                            | Role::Deleted
                            | Role::Inserted
                            | Role::Choice
                    );
                }
                _ => {}
            }
        }
    }

    fn around(&self, pre: Pre) -> Content {
        self.tree.parent(pre).map_or_else(Content::default, |up| self.content[up as usize])
    }

    fn text(&self, pre: Pre) -> Edge {
        let around = self.around(pre);
        if around.indents || around.is_in_word {
            let text = self.tree.string_value(pre);
            if around.indents && !around.is_running && is_blank(text) {
                return Edge::new([Mark::Indent, Mark::Resume]);
            }
            if around.is_in_word && is_blank(text) && text.contains('\n') {
                return Edge::new([Mark::Indent, Mark::Doubt]);
            }
        }
        Edge::default()
    }

    /// Also settles what the element's children stand in.
    fn element(&mut self, pre: Pre) -> Edge {
        let around = self.around(pre);
        let mut known = self.roles.get(pre);
        let has_readings = known.declared == Declared::Nothing
            && matches!(known.role, Role::Choice | Role::Apparatus)
            && self.fork_readings(pre, known.role);
        let is_reading = around.has_readings && known.is_reading;
        // Without readings, a `choice` or an `app` is something else.
        let is_choice = matches!(known.role, Role::Choice | Role::Apparatus);
        let is_trusted = known.is_certain || around.has_role || !around.has_blocks();
        let is_trusted = is_trusted || matches!(known.role, Role::Paragraph | Role::Word);
        if !has_readings && (is_choice || !is_trusted) {
            known.role = Role::Unknown;
        }
        let is_in_properties = around.is_in_properties || known.role == Role::Properties;
        let edge = match known.declared {
            Declared::Inline => Edge::inline([Mark::None; 2]),
            Declared::Block if known.is_part => Edge::new([Mark::Stop; 2]),
            Declared::Block => Edge::new([Mark::Paragraph; 2]),
            _ if is_in_properties || is_reading => Edge::inline([Mark::None; 2]),
            _ if known.role == Role::Paragraph => Edge::new([Mark::Paragraph; 2]),
            _ if self.is_empty(pre, &known) => self.empty(pre, &known, around),
            _ => self.filled(pre, &known, around),
        };
        let is_in_paragraph = match known.declared {
            Declared::Nothing if known.role == Role::Block => false,
            Declared::Nothing => {
                !around.has_blocks() || known.is_part || known.role == Role::Paragraph
            }
            declared => declared == Declared::Inline,
        };
        let is_word = matches!(known.role, Role::Word | Role::Expansion);
        let is_set_aside = edge.opener() == Mark::NoteStart;
        let own = &mut self.content[pre as usize];
        let has_tokens = is_in_paragraph
            && !known.is_certain
            && !own.is_running
            && self.tree.children(pre).nth(3).is_some()
            && !self.tree.string_value(pre).bytes().take(256).any(|byte| byte == b' ');
        *own = Content {
            is_in_paragraph: is_in_paragraph || is_word,
            is_in_word: is_word || (around.is_in_word && edge.is_inline() && !is_set_aside),
            is_word: known.role == Role::Word,
            is_in_properties,
            has_role: !matches!(known.role, Role::Unknown | Role::Phrase),
            indents: known.indents || has_readings || is_in_properties,
            has_readings,
            has_tokens,
            ..*own
        };
        edge
    }

    /// A break with properties is empty too, even if they are indented.
    fn is_empty(&self, pre: Pre, known: &Known) -> bool {
        self.tree.text_range(pre).is_empty()
            || (known.role == Role::LineBreak && is_blank(self.tree.string_value(pre)))
    }

    fn attribute(&self, pre: Pre, name: &str) -> Option<&str> {
        self.tree.attribute(pre, "", name).map(|at| self.tree.string_value(at))
    }

    /// An element without text.
    fn empty(&self, pre: Pre, known: &Known, around: Content) -> Edge {
        let mark = match (self.attribute(pre, "break"), known.role) {
            (_, Role::Hyphen) => Mark::Hyphen,
            (Some("no"), _) | (_, Role::Joiner) => Mark::Join,
            (Some("yes"), _) => Mark::Line,
            (Some("maybe"), _) => Mark::MaybeLine,
            (_, Role::LineBreak) if around.is_word => Mark::Join,
            // An expansion may have several words.
            (_, Role::LineBreak) if around.is_in_word => Mark::Hyphen,
            (_, Role::LineBreak) => Mark::Line,
            (_, Role::Block | Role::Line | Role::Apart | Role::Word) => Mark::Word,
            (_, Role::Anchor | Role::Deleted | Role::Inserted) => Mark::None,
            (_, Role::Run | Role::Wrapper | Role::Raised) if known.is_exact => Mark::None,
            (_, Role::Link) if self.is_target(pre) => Mark::None,
            (_, Role::Run | Role::Variant | Role::Glyph | Role::Link) => Mark::Doubt,
            _ if around.is_in_word && known.role == Role::Unknown => Mark::Join,
            _ => Mark::MaybeLine,
        };
        match mark {
            Mark::None | Mark::Join | Mark::Hyphen => Edge::inline([mark, Mark::None]),
            _ => Edge::new([mark, Mark::None]),
        }
    }

    /// Whether an empty link is only a place to link to, as `<a id="x"/>` is.
    fn is_target(&self, pre: Pre) -> bool {
        self.attribute(pre, "id").or(self.attribute(pre, "name")).is_some()
            && self.attribute(pre, "href").or(self.attribute(pre, "target")).is_none()
    }

    /// An element with text.
    fn filled(&mut self, pre: Pre, known: &Known, around: Content) -> Edge {
        let text = self.tree.string_value(pre);
        let doubtful = Edge::inline([Mark::Doubt; 2]);
        let optional = |edge: Edge| edge.with(Mark::Fork).with(Mark::MergeOrSkip);
        let set_aside = |edge: Edge| edge.with(Mark::NoteStart).with(Mark::NoteEnd);
        match known.role {
            Role::Block => Edge::new([Mark::Paragraph; 2]),
            Role::Line => Edge::new([Mark::Word; 2]),
            Role::Apart | Role::LineBreak if around.is_running => Edge::inline([Mark::Word; 2]),
            Role::Word if known.is_certain || !around.has_blocks() => self.word(pre, around),
            Role::Glyph if text.chars().filter(|c| c.is_alphabetic()).nth(2).is_some() => doubtful,
            Role::Variant if !around.is_in_word && self.precedes_variant(pre) => doubtful,
            Role::Variant | Role::Glyph => self.run(pre, known, around),
            Role::Run | Role::Wrapper | Role::Expansion | Role::Anchor | Role::Choice => {
                self.run(pre, known, around)
            }
            // The glyph of a hyphen, which may also be written out.
            Role::Hyphen | Role::Joiner | Role::WeakPunctuation => {
                Edge::inline([Mark::None, Mark::MaybeLine])
            }
            Role::Note if around.has_blocks() => set_aside(Edge::new([Mark::Paragraph; 2])),
            Role::Note | Role::Float if !around.has_blocks() => {
                set_aside(Edge::inline([Mark::Word; 2]))
            }
            Role::Raised => optional(doubtful),
            Role::Link if !around.has_blocks() && (self.clings(pre) || is_number(text)) => {
                optional(doubtful)
            }
            Role::Unknown if around.is_running && !known.is_certain && self.clings(pre) => {
                optional(doubtful)
            }
            Role::Link if !around.has_blocks() => doubtful,
            Role::Apparatus => doubtful,
            Role::Deleted | Role::Inserted => {
                let seen = self.tree.parent(pre).and_then(|parent| self.revised_to.get(&parent));
                if !around.has_readings && seen.is_none_or(|&last| last < pre) {
                    self.fork_revision(pre);
                }
                let own = Edge(self.edges[pre as usize]);
                let is_alone = own.opener() == Mark::Fork && own.closer() == Mark::MergeOrSkip;
                // What is as long as a word may be one, even with no space beside it.
                let may_be_word = match known.role {
                    Role::Deleted => is_alone && text.chars().nth(2).is_some(),
                    _ => !known.is_exact && text.trim_ascii().contains(' '),
                };
                if may_be_word { doubtful } else { self.run(pre, known, around) }
            }
            _ => self.by_place(pre, known, around),
        }
    }

    /// An element of which only its place tells anything.
    fn by_place(&mut self, pre: Pre, known: &Known, around: Content) -> Edge {
        if around.is_running {
            return Edge::inline([Mark::Doubt; 2]);
        }
        if around.has_blocks() {
            if known.is_part {
                return Edge::new([Mark::Word; 2]);
            }
            let goes_on = [self.run_on == pre, !known.is_certain && self.runs_on(pre)];
            if goes_on[1] {
                self.run_on = self.tree.end(pre);
            }
            return Edge::new(
                goes_on.map(|it| if it { Mark::MaybeParagraph } else { Mark::Paragraph }),
            );
        }
        // The parts of a name or a citation are words, but markup that is not known may cut one.
        let may_cut =
            !(known.is_certain || around.has_tokens) || around.has_runs || around.is_in_word;
        let may_cut = may_cut && known.role != Role::Apart;
        match self.between_siblings(pre, if may_cut { Mark::Doubt } else { Mark::Word }) {
            [Mark::None, Mark::None] => Edge::inline([Mark::None; 2]),
            marks => Edge::new(marks),
        }
    }

    /// Whether a block and the next look like runs of one text: `<r>the light</r><r>house</r>`.
    fn runs_on(&self, pre: Pre) -> bool {
        let tree = self.tree;
        let next = tree.end(pre);
        let is_run = |pre: Pre| {
            self.content[pre as usize].is_running && self.roles.named(pre).role == Role::Unknown
        };
        next < tree.node_count()
            && tree.name_id(next) == tree.name_id(pre)
            && tree.string_value(next).starts_with(char::is_lowercase)
            && tree.string_value(pre).ends_with(char::is_alphabetic)
            && tree.parent(next) == tree.parent(pre)
            && [pre, next].into_iter().all(is_run)
            && [pre, next].iter().any(|&run| tree.string_value(run).contains(' '))
    }

    /// `mark` on each side that has more of the parent's text: `<b><i>H</i></b>amlet` is one word.
    fn between_siblings(&self, pre: Pre, mark: Mark) -> [Mark; 2] {
        let own = self.tree.text_range(pre);
        let outer = self.tree.text_range(self.tree.parent(pre).unwrap_or(pre));
        [own.start > outer.start, own.end < outer.end]
            .map(|has| if has { mark } else { Mark::None })
    }

    /// Runs with no text around them may be words whose spaces were stripped.
    fn run(&self, pre: Pre, known: &Known, around: Content) -> Edge {
        if around.is_running || around.is_in_word || around.indents || known.is_exact {
            Edge::inline([Mark::None; 2])
        } else {
            Edge::inline(self.between_siblings(pre, Mark::Doubt))
        }
    }

    /// Whether another reading follows at once: `<sic>teh</sic><corr>the</corr>`.
    fn precedes_variant(&self, pre: Pre) -> bool {
        let next = self.tree.end(pre);
        next < self.tree.node_count()
            && self.tree.kind(next) == NodeKind::Element
            && matches!(self.roles.named(next).role, Role::Variant | Role::Expansion)
    }

    fn word(&self, pre: Pre, around: Content) -> Edge {
        let tree = self.tree;
        let next = tree.end(pre);
        let precedes_word = next < tree.node_count() && tree.name_id(next) == tree.name_id(pre);
        let is_loose = around.is_running || around.is_in_word;
        let start = if is_loose { Mark::Doubt } else { Mark::Word };
        let end = match self.attribute(pre, "part") {
            Some("I" | "M") => Mark::Hyphen,
            _ if precedes_word && !around.is_in_word => Mark::Word,
            _ => start,
        };
        Edge::inline([start, end])
    }

    /// Whether an element stands as the mark of a note does: right after a word, and not inside it.
    fn clings(&self, pre: Pre) -> bool {
        let own = self.tree.text_range(pre);
        let text = self.tree.text();
        let outer = self.tree.text_range(self.tree.parent(pre).unwrap_or(pre));
        let ends_word = |c: char| c.is_alphanumeric() || ".,;:!?)”".contains(c);
        text[outer.start..own.start].ends_with(ends_word)
            && !text[own.end..outer.end].starts_with(char::is_alphanumeric)
    }
}
