//! The marks that the tags of a tree make, from each element's role and from where it stands.
//!
//! In `<p>a<note>b</note><x>c</x></p>`, the `p` ends paragraphs, the `note` is set aside, and the
//! unknown `x` leaves in doubt whether its text is a word of its own.

use rustc_hash::FxHashMap;
use xqlens_xdm::{Column, ColumnReader, ColumnWriter, NodeKind, Pre, Section, Tree};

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

/// The marks of one node's tags.
#[derive(Clone, Copy, Default)]
pub(super) struct Edge(u16);

impl Edge {
    const MARKS: [Mark; 12] = [
        Mark::None,
        Mark::Doubt,
        Mark::MaybeLine,
        Mark::Line,
        Mark::Join,
        Mark::Hyphen,
        Mark::Word,
        Mark::Stop,
        Mark::Paragraph,
        Mark::MaybeParagraph,
        Mark::Indent,
        Mark::Resume,
    ];
    const OPENERS: [Mark; 4] = [Mark::None, Mark::Fork, Mark::Else, Mark::NoteStart];
    const CLOSERS: [Mark; 4] = [Mark::None, Mark::Merge, Mark::MergeOrSkip, Mark::NoteEnd];
    const INLINE: u16 = 1 << 12;

    fn field(self, shift: u32, mask: u16, marks: &[Mark]) -> Mark {
        marks.get(usize::from(self.0 >> shift & mask)).copied().unwrap_or_default()
    }

    fn new([start, end]: [Mark; 2]) -> Edge {
        // `MARKS` is in the order of the enum.
        Edge(start as u16 | (end as u16) << 4)
    }

    fn inline(marks: [Mark; 2]) -> Edge {
        Edge(Edge::new(marks).0 | Edge::INLINE)
    }

    /// With one of the `OPENERS` or `CLOSERS`.
    fn with(self, mark: Mark) -> Edge {
        let code = |marks: [Mark; 4]| marks.iter().position(|&it| it == mark).unwrap_or(0) as u16;
        Edge(self.0 | code(Edge::OPENERS) << 8 | code(Edge::CLOSERS) << 10)
    }

    /// What begins at the node: a note or a reading. It comes before [`Edge::start`].
    pub fn opener(self) -> Mark {
        self.field(8, 3, &Edge::OPENERS)
    }

    pub fn start(self) -> Mark {
        self.field(0, 15, &Edge::MARKS)
    }

    pub fn end(self) -> Mark {
        self.field(4, 15, &Edge::MARKS)
    }

    /// It comes after [`Edge::end`].
    pub fn closer(self) -> Mark {
        self.field(10, 3, &Edge::CLOSERS)
    }

    /// Whether the element is part of the text around it, and no unit of its own.
    pub fn is_inline(self) -> bool {
        self.0 & Edge::INLINE != 0
    }

    pub fn has_marks(self) -> bool {
        self.0 & !Edge::INLINE != 0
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
                        Role::Run | Role::Wrapper | Role::Deleted | Role::Inserted | Role::Choice
                    );
                }
                _ => {}
            }
        }
    }

    fn around(&self, pre: Pre) -> Content {
        self.tree.parent(pre).map_or_else(Content::default, |up| self.content[up as usize])
    }

    fn add(&mut self, pre: Pre, mark: Mark) {
        self.edges[pre as usize] = Edge(self.edges[pre as usize]).with(mark).0;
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
            (_, Role::LineBreak) if around.is_in_word => Mark::Join,
            (_, Role::LineBreak) => Mark::Line,
            (_, Role::Block | Role::Line | Role::Apart | Role::Word) => Mark::Word,
            (_, Role::Anchor | Role::Deleted | Role::Inserted) => Mark::None,
            (_, Role::Run | Role::Wrapper | Role::Raised) if known.is_exact => Mark::None,
            (_, Role::Link) if self.attribute(pre, "href").is_none() && known.is_certain => {
                Mark::None
            }
            (_, Role::Run | Role::Link) => Mark::Doubt,
            _ if around.is_in_word && known.role == Role::Unknown => Mark::Join,
            _ => Mark::MaybeLine,
        };
        match mark {
            Mark::None | Mark::Join | Mark::Hyphen => Edge::inline([mark, Mark::None]),
            _ => Edge::new([mark, Mark::None]),
        }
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
            Role::Word => self.word(pre, around),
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
            Role::Link if self.clings(pre) => optional(doubtful),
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

    /// Makes the readings among an element's children alternatives, and says whether it has any.
    fn fork_readings(&mut self, pre: Pre, role: Role) -> bool {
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
    fn fork_revision(&mut self, pre: Pre) {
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
