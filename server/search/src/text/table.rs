//! What the elements of the common vocabularies do to the words around them. This file is only
//! data: `roles` looks names up in it, and `edges` gives each [`Role`] its effect.

use Role::*;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Role {
    /// Not in the table, and so judged by where it stands.
    Unknown,
    /// Judged by where it stands too, but certainly no note: a name, a title, a subscript.
    Phrase,
    /// A paragraph whose child elements are parts of it.
    Paragraph,
    /// A list, an item, a cell: it ends a paragraph even in running text.
    Block,
    /// A line of verse, which ends a word but no sentence.
    Line,
    /// A label or a space: it ends a word.
    Apart,
    /// Exactly one word.
    Word,
    /// A run within one word, whose children are not parted by white space that only indents.
    Expansion,
    /// Formatting or an editorial mark, which does not split a word.
    Run,
    /// A run that is a reading, even where its choice is not tagged.
    Variant,
    /// A run that is a letter, or else the name of a symbol.
    Glyph,
    /// A run that holds only elements, so that white space in it only indents.
    Wrapper,
    /// A place in the text, which does not split a word.
    Anchor,
    /// The settings of a run or a paragraph, which have no effect at all.
    Properties,
    LineBreak,
    /// A line break that is inside a word.
    Joiner,
    /// Stands for a hyphen at the end of a line.
    Hyphen,
    /// Punctuation that is inside a word.
    WeakPunctuation,
    /// A note, a citation mark or an index term: the text around it reads on.
    Note,
    /// A note in running text, and elsewhere a block: a figure, a stage direction.
    Float,
    /// A superscript, which may be part of a word or the mark of a note.
    Raised,
    /// The mark of a note if it clings to the word before it or is a number, and else part of the text.
    Link,
    /// The text is read with it and without it.
    Deleted,
    /// Next to a deletion, the other reading.
    Inserted,
    /// Its children are readings of the same place.
    Choice,
    /// A choice that may also stand beside the text that it is about.
    Apparatus,
}

pub(super) struct Vocabulary {
    /// How its namespaces begin.
    pub namespaces: &'static [&'static str],
    /// Names that show a document without a namespace to be in this vocabulary. One that has none is
    /// known only by its namespace.
    pub signs: &'static str,
    /// Whether every space between words is written, so that runs side by side are one word.
    pub is_exact: bool,
    /// If there are any, the only elements in which white space alone is text.
    pub text_holders: &'static str,
    /// The role of the elements that are not listed.
    pub others: Role,
    /// Local names, which match in any case.
    pub roles: &'static [(Role, &'static str)],
}

const BY_NAME: Vocabulary = Vocabulary {
    namespaces: &[],
    signs: "",
    is_exact: false,
    text_holders: "",
    others: Unknown,
    roles: &[],
};

/// The place of DITA in [`VOCABULARIES`], whose elements also go by their `class`.
pub(super) const DITA: usize = 3;

/// Where a name is in several, and the document shows none, the first counts.
pub(super) static VOCABULARIES: [Vocabulary; 10] = [
    // TEI P5 and P4, EpiDoc, and the Text Creation Partnership's files.
    Vocabulary {
        namespaces: &["http://www.tei-c.org/ns/"],
        signs: "teiHeader TEI TEI.2 teiCorpus EEBO ETS",
        roles: &[
            (Paragraph, "p ab"),
            (
                Block,
                "div div1 div2 div3 div4 div5 div6 div7 head list item table row cell lg sp speaker
                 listBibl castList castItem opener closer trailer argument epigraph floatingText
                 figDesc entry sense addrLine",
            ),
            (Line, "l line"),
            (Apart, "label space"),
            (Word, "w"),
            (Expansion, "expan"),
            (Run, "hi emph seg c m pc unclear supplied damage restore retrace secl mod rb"),
            (Variant, "sic corr orig reg abbr lem rdg"),
            (Glyph, "g"),
            (Wrapper, "subst ruby"),
            (
                Anchor,
                "anchor handShift addSpan delSpan damageSpan lacunaStart lacunaEnd witStart witEnd
                 certainty precision",
            ),
            (LineBreak, "lb"),
            (Note, "note noteGrp fw index gap metamark rt wit witDetail interp"),
            (Float, "figure stage"),
            (Link, "ref bibl cit gloss"),
            (Deleted, "del surplus am"),
            (Inserted, "add ex"),
            (Choice, "choice rdgGrp"),
            (Apparatus, "app"),
            (Phrase, "title name term q quote s date num foreign persName placeName rs address"),
        ],
        ..BY_NAME
    },
    // JATS, BITS and the NLM tag sets before them.
    Vocabulary {
        namespaces: &["http://jats.nlm.nih.gov", "https://jats.nlm.nih.gov", "http://dtd.nlm.nih.gov"],
        signs: "article-meta journal-meta book-meta book-part ref-list",
        roles: &[
            (Paragraph, "p"),
            (
                Block,
                "sec title caption list list-item def-list def-item disp-quote verse-group speech
                 speaker statement table thead tbody tfoot tr td th preformat attrib app ref",
            ),
            (Line, "verse-line"),
            (Apart, "label"),
            (
                Run,
                "italic bold sc underline overline strike roman sans-serif monospace styled-content
                 fixed-case rb",
            ),
            (Wrapper, "ruby"),
            (Anchor, "target milestone-start milestone-end underline-start underline-end"),
            (LineBreak, "break"),
            (Note, "fn xref index-term index-term-range-end rt rp alt-text"),
            (
                Float,
                "fig fig-group table-wrap table-wrap-group boxed-text supplementary-material media
                 disp-formula",
            ),
            (Raised, "sup"),
            (Phrase, "sub named-content ext-link"),
        ],
        ..BY_NAME
    },
    // DocBook 4 and 5.
    Vocabulary {
        namespaces: &["http://docbook.org/ns/docbook"],
        signs: "bookinfo articleinfo chapterinfo sect1 refentry itemizedlist variablelist simpara ulink",
        roles: &[
            (Paragraph, "para simpara"),
            (
                Block,
                "title itemizedlist orderedlist variablelist varlistentry listitem simplelist member
                 procedure step blockquote attribution programlisting screen literallayout synopsis
                 tgroup row entry",
            ),
            (Apart, "primary secondary tertiary see seealso"),
            (Run, "emphasis phrase accel"),
            (Anchor, "anchor"),
            (LineBreak, "sbr"),
            (Note, "footnote footnoteref indexterm citation biblioref co remark annotation alt"),
            (
                Float,
                "note tip warning caution important sidebar figure informalfigure example
                 informalexample table informaltable mediaobject inlinemediaobject",
            ),
            (Raised, "superscript"),
            (Phrase, "subscript"),
        ],
        ..BY_NAME
    },
    // DITA. A specialised element has the role of the nearest name in its `class`.
    Vocabulary {
        signs: "conbody taskbody refbody glossentry topicref shortdesc",
        roles: &[
            (Paragraph, "p shortdesc"),
            (
                Block,
                "title section ul ol li sl sli dl dlentry dt dd lq pre lines codeblock row entry
                 simpletable strow stentry steps step cmd choices choice",
            ),
            (Run, "b i u tt line-through overline"),
            (
                Note,
                "fn indexterm index-see index-see-also index-sort-as draft-comment required-cleanup
                 data alt",
            ),
            (Float, "note fig table image"),
            (Raised, "sup"),
            (Link, "xref"),
            (Phrase, "ph sub keyword term uicontrol codeph"),
        ],
        ..BY_NAME
    },
    // XHTML and HTML.
    Vocabulary {
        namespaces: &["http://www.w3.org/1999/xhtml"],
        signs: "html",
        roles: &[
            (Paragraph, "p h1 h2 h3 h4 h5 h6"),
            (
                Block,
                "head title body div section article header footer nav address blockquote pre ul
                 ol li dl dt dd table caption thead tbody tfoot tr td th figcaption fieldset
                 legend hr textarea",
            ),
            (Apart, "button label select input"),
            (Run, "span b i u s em strong small big font mark strike tt abbr bdi bdo nobr rb"),
            (Wrapper, "ruby"),
            (Anchor, "wbr"),
            (LineBreak, "br"),
            (Note, "rt rp rtc script style template noscript"),
            (Float, "aside figure"),
            (Raised, "sup"),
            (Link, "a"),
            (Deleted, "del"),
            (Inserted, "ins"),
            (Phrase, "sub code"),
        ],
        ..BY_NAME
    },
    // WordprocessingML: transitional, strict, and that of Word 2003.
    Vocabulary {
        namespaces: &[
            "http://schemas.openxmlformats.org/wordprocessingml/",
            "http://purl.oclc.org/ooxml/wordprocessingml/",
            "http://schemas.microsoft.com/office/word/2003/wordml",
        ],
        signs: "",
        is_exact: true,
        text_holders: "t delText instrText delInstrText",
        others: Run,
        roles: &[
            (Paragraph, "p"),
            (
                Block,
                "document wordDocument body tbl tr tc hdr ftr footnotes endnotes comments comment
                 txbxContent",
            ),
            (Apart, "tab ptab noBreakHyphen"),
            (Properties, "rPr pPr sdtPr sdtEndPr rubyPr smartTagPr customXmlPr fldChar"),
            (LineBreak, "br cr"),
            (
                Note,
                "footnote endnote footnoteReference endnoteReference instrText delInstrText rt drawing
                 pict object sym",
            ),
            (Deleted, "del moveFrom"),
            (Inserted, "ins moveTo"),
        ],
    },
    // The text of DrawingML, as on slides.
    Vocabulary {
        namespaces: &[
            "http://schemas.openxmlformats.org/drawingml/2006/main",
            "http://purl.oclc.org/ooxml/drawingml/main",
        ],
        is_exact: true,
        text_holders: "t",
        roles: &[
            (Paragraph, "p"),
            (Run, "r t fld"),
            (Properties, "rPr pPr endParaRPr"),
            (LineBreak, "br"),
        ],
        ..BY_NAME
    },
    // The strings of SpreadsheetML.
    Vocabulary {
        namespaces: &[
            "http://schemas.openxmlformats.org/spreadsheetml/",
            "http://purl.oclc.org/ooxml/spreadsheetml/",
        ],
        is_exact: true,
        text_holders: "t",
        roles: &[(Paragraph, "si is text"), (Run, "r t"), (Properties, "rPr"), (Note, "rPh")],
        ..BY_NAME
    },
    // OpenDocument, whose namespaces share no name that matters here.
    Vocabulary {
        namespaces: &["urn:oasis:names:tc:opendocument:xmlns:"],
        is_exact: true,
        roles: &[
            (Paragraph, "p h"),
            (Block, "list list-item table table-row table-cell note-body"),
            (Apart, "s tab note-citation creator date"),
            (Run, "span a meta ruby-base"),
            (Wrapper, "ruby"),
            (
                Anchor,
                "soft-page-break bookmark bookmark-start bookmark-end reference-mark
                 reference-mark-start reference-mark-end change change-start change-end
                 alphabetical-index-mark alphabetical-index-mark-start alphabetical-index-mark-end
                 toc-mark toc-mark-start toc-mark-end user-index-mark user-index-mark-start
                 user-index-mark-end annotation-end",
            ),
            (LineBreak, "line-break"),
            (Note, "note note-ref annotation bibliography-mark ruby-text frame custom-shape"),
        ],
        ..BY_NAME
    },
    // What stands inside the others: MathML, and Office's drawings in two forms.
    Vocabulary {
        namespaces: &[
            "http://www.w3.org/1998/Math/MathML",
            "http://schemas.openxmlformats.org/markup-compatibility/",
        ],
        roles: &[(Note, "annotation annotation-xml AlternateContent")],
        ..BY_NAME
    },
];

/// The children of a [`Choice`] or an [`Apparatus`] that are readings.
pub(super) const READINGS: &str = "sic corr orig reg abbr expan am ex unclear supplied surplus seg w hi add del choice lem rdg rdgGrp";

/// Another role for an element, if one of these attributes has one of these words in its value.
pub(super) struct Exception {
    pub elements: &'static str,
    pub attributes: &'static str,
    pub words: &'static str,
    pub role: Role,
}

const fn when(
    elements: &'static str,
    attributes: &'static str,
    words: &'static str,
    role: Role,
) -> Exception {
    Exception { elements, attributes, words, role }
}

pub(super) static EXCEPTIONS: [Exception; 9] = [
    when("g", "ref", "EOLhyphen", Hyphen),
    when("g", "ref", "EOLunhyphen", Joiner),
    when("lb pb cb", "rend rendition type", "hyphen shy", Hyphen),
    when("lb pb cb", "type", "worddiv inWord nobreak", Joiner),
    when("pc", "force", "weak", WeakPunctuation),
    when("add", "place", "margin left right top bottom", Link),
    when(
        "a span seg ref xref",
        "type role class",
        "note noteref noteAnchor fn footnote endnote sidenote marginnote fnanchor pagenum pageno
         pagebreak",
        Note,
    ),
    when("hi span emphasis", "rend rendition style role class", "sup super superscript", Raised),
    when("hi span emphasis", "rend rendition style role class", "sub subscript", Phrase),
];
