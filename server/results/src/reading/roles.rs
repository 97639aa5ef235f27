//! What an element is to a reader, by its local name in any case. The names are those of TEI, JATS,
//! DocBook, DITA, HTML, EAD and Jon Bosak's plays. Any other element is judged by where it stands.

use xqlens_xdm::{NodeKind, Pre, Tree};

use crate::text::is_blank;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    Heading,
    /// A heading, or in running text the name of a work.
    Title,
    /// A speaker, or the number of a section or a note.
    Label,
    Line,
    Paragraph,
    /// A stage direction or a note.
    Aside,
    /// Holds blocks, and is one even in running text.
    Division,
    /// Its spaces and line ends matter.
    Verbatim,
    Cell,
    /// A citation or an address: commas go between its parts, unless it has text of its own.
    Fields,
    /// A name or a date, whose parts stay on one line.
    Name,
    LineBreak,
    Inline,
    Unknown,
}

/// Gives `judge` an element's local name in lower case; `""` for any other node.
pub(super) fn by_name<T>(tree: &Tree, pre: Pre, judge: impl FnOnce(&str) -> T) -> T {
    let name = tree.element_name(pre).map_or("", |name| name.local());
    match name.bytes().any(|byte| byte.is_ascii_uppercase()) {
        true => judge(&name.to_ascii_lowercase()),
        false => judge(name),
    }
}

impl Role {
    pub fn of(tree: &Tree, pre: Pre) -> Role {
        by_name(tree, pre, |name| match name {
            "head" | "heading" | "headline" | "bridgehead" | "h" | "h1" | "h2" | "h3" | "h4"
            | "h5" | "h6" => Role::Heading,
            "title" | "subtitle" | "article-title" | "book-title" | "titleproper" | "unittitle" => {
                Role::Title
            }
            "speaker" | "label" | "dt" => Role::Label,
            "l" | "line" | "verse-line" | "li" | "item" | "list-item" | "listitem" | "dd"
            | "tr" | "castitem" | "addrline" => Role::Line,
            "p" | "para" | "simpara" | "ab" | "paragraph" | "shortdesc" => Role::Paragraph,
            "stage" | "stagedir" | "note" | "fn" | "footnote" | "aside" | "figdesc"
            | "figcaption" => Role::Aside,
            "div"
            | "sec"
            | "section"
            | "lg"
            | "sp"
            | "speech"
            | "list"
            | "ul"
            | "ol"
            | "dl"
            | "itemizedlist"
            | "orderedlist"
            | "def-list"
            | "table"
            | "table-wrap"
            | "fig"
            | "fig-group"
            | "figure"
            | "blockquote"
            | "disp-quote"
            | "disp-formula"
            | "boxed-text"
            | "supplementary-material"
            | "media"
            | "verse-group" => Role::Division,
            "pre" | "preformat" | "programlisting" | "screen" | "literallayout" | "codeblock"
            | "eg" => Role::Verbatim,
            "td" | "th" | "cell" => Role::Cell,
            "element-citation" | "nlm-citation" | "person-group" | "aff" | "address"
            | "contrib" | "bibl" | "biblstruct" | "monogr" | "analytic" | "imprint"
            | "biblioentry" => Role::Fields,
            "name" | "string-name" | "persname" | "personname" | "date" | "pub-date" => Role::Name,
            "lb" | "br" | "break" => Role::LineBreak,
            "hi" | "emph" | "emphasis" | "em" | "strong" | "italic" | "bold" | "span" | "sub"
            | "sup" | "sc" | "w" | "pc" | "seg" | "math" => Role::Inline,
            _ => Role::Unknown,
        })
    }

    /// Whether the elements in it are parts of one run of text, even with no text between them.
    pub fn holds_running_text(self) -> bool {
        !matches!(self, Role::Division | Role::Unknown)
    }
}

/// Whether a node has text of its own. Its first children decide, so that this costs little.
pub(crate) fn has_own_text(tree: &Tree, pre: Pre) -> bool {
    const CHILDREN: usize = 1000;
    let is_words =
        |child| tree.kind(child) == NodeKind::Text && !is_blank(tree.string_value(child));
    tree.children(pre).take(CHILDREN).any(is_words)
}

/// Whether the children of a node are no blocks, but parts of its text.
pub(crate) fn is_running_text(tree: &Tree, pre: Pre) -> bool {
    has_own_text(tree, pre)
        || matches!(Role::of(tree, pre), Role::Paragraph | Role::Inline | Role::Verbatim)
        || by_name(tree, pre, |name| matches!(name, "l" | "verse-line"))
}
