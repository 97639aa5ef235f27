//! `contains text` and `judgeRel`.

use xqlens_xdm::Str;

use super::{Expr, Place};

#[derive(Clone, Debug, Hash)]
pub struct ContainsText {
    pub context: Expr,
    pub selection: FtSelection,
    /// `without content`
    pub ignore: Option<Expr>,
    pub judge: Option<JudgeRel>,
    /// Gives the matching items with their scores, in place of a boolean. Never set by lowering:
    /// it is how the step graph asks for the ranking.
    pub hits: bool,
    /// From the search context to the end, without `judgeRel`.
    pub place: Place,
}

#[derive(Clone, Debug, Hash)]
pub struct JudgeRel {
    /// Each ID, with the place of its string literal.
    pub ids: Vec<(Str, Place)>,
    pub feedback: bool,
    /// From `judgeRel` to `)`, or to `feedback`.
    pub place: Place,
}

/// Brackets and extension selections leave no trace.
#[derive(Clone, Debug, Hash)]
pub enum FtSelection {
    Words(Box<FtWords>),
    Or(Vec<FtSelection>),
    And(Vec<FtSelection>),
    /// `not in`
    MildNot(Box<FtSelection>, Box<FtSelection>),
    Not(Box<FtSelection>),
    Weight(Box<FtSelection>, Box<Expr>),
    /// The filters apply in the order written.
    Filtered(Box<FtSelection>, Vec<FtFilter>),
}

#[derive(Clone, Debug, Hash)]
pub struct FtWords {
    pub value: Expr,
    pub mode: FtMode,
    pub occurs: Option<FtRange>,
    /// The options in force here: its own over those of the selections around it, over the prolog's.
    pub options: FtOptions,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum FtMode {
    Any,
    AnyWord,
    All,
    AllWords,
    Phrase,
}

#[derive(Clone, Debug, Hash)]
pub enum FtRange {
    Exactly(Expr),
    AtLeast(Expr),
    AtMost(Expr),
    Between(Expr, Expr),
}

#[derive(Clone, Debug, Hash)]
pub enum FtFilter {
    Ordered,
    Window(Expr, FtUnit),
    Distance(FtRange, FtUnit),
    /// `same` or `different`
    Scope {
        same: bool,
        unit: FtUnit,
    },
    AtStart,
    AtEnd,
    EntireContent,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum FtUnit {
    Words,
    Sentences,
    Paragraphs,
}

/// Extension options are checked and dropped. URIs are as written.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct FtOptions {
    pub language: Option<Str>,
    pub wildcards: bool,
    pub stemming: bool,
    pub case: FtCase,
    pub diacritics_sensitive: bool,
    pub thesauri: Vec<FtThesaurus>,
    /// Applied in order to an empty list; `true` is `union` (as the first is), `false` is `except`.
    pub stop_words: Vec<(bool, FtStopWords)>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum FtCase {
    #[default]
    Insensitive,
    Sensitive,
    Lowercase,
    Uppercase,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum FtThesaurus {
    Default,
    /// `levels` is an inclusive range.
    At {
        uri: Str,
        relationship: Option<Str>,
        levels: Option<(u64, u64)>,
    },
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum FtStopWords {
    Default,
    At(Str),
    List(Vec<Str>),
}
