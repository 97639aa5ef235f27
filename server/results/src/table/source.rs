//! Columns that say where a row's stored node is from.

use xqlens_store::locate;
use xqlens_xdm::{Atomic, Node, Sequence, Str};

use super::Table;
use super::columns::Contents;
use crate::reading::{self, Headings};

/// Which source columns a table has.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub enum Sources {
    #[default]
    None,
    Usual,
    Named(Vec<SourceColumn>),
}

impl Table<'_> {
    /// The usual ones have the text only where no other column has it, and the score if there is one.
    pub(super) fn source_columns(&self) -> Vec<SourceColumn> {
        let is_usual = |column: &SourceColumn| match column {
            SourceColumn::Text => self.choice.source_only,
            SourceColumn::Score => self.rows.row_count() > 0 && self.rows.score(0).is_some(),
            _ => true,
        };
        match &self.choice.source {
            Sources::Named(columns) => columns.clone(),
            Sources::None if !self.choice.source_only => Vec::new(),
            _ => SourceColumn::ALL.into_iter().filter(is_usual).collect(),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum SourceColumn {
    File,
    Line,
    Title,
    Headings,
    Text,
    Score,
}

impl SourceColumn {
    pub const ALL: [SourceColumn; 6] = [
        SourceColumn::File,
        SourceColumn::Line,
        SourceColumn::Title,
        SourceColumn::Headings,
        SourceColumn::Text,
        SourceColumn::Score,
    ];

    pub fn name(self) -> &'static str {
        match self {
            SourceColumn::File => "file",
            SourceColumn::Line => "line",
            SourceColumn::Title => "title",
            SourceColumn::Headings => "headings",
            SourceColumn::Text => "text",
            SourceColumn::Score => "score",
        }
    }

    pub fn named(name: &str) -> Result<SourceColumn, String> {
        SourceColumn::ALL.into_iter().find(|column| column.name() == name).ok_or_else(|| {
            let names = SourceColumn::ALL.map(SourceColumn::name).join(", ");
            format!("there is no source column `{name}`; there are {names}")
        })
    }

    pub(super) fn contents(self) -> Contents {
        match self {
            SourceColumn::Line | SourceColumn::Score => Contents::NUMBERS,
            _ => Contents::TEXTS,
        }
    }

    /// A text may end anywhere after `enough` bytes.
    pub(super) fn value(
        self,
        node: Option<&Node>,
        score: Option<f64>,
        enough: usize,
    ) -> Option<Sequence> {
        let text = match self {
            SourceColumn::Score => return Some(Atomic::Double(score?).into()),
            SourceColumn::Line => {
                return Some(Atomic::from(i64::from(locate(node?)?.start.line) + 1).into());
            }
            SourceColumn::File => file_of(node?)?,
            SourceColumn::Title => Headings::above(node?).title?,
            SourceColumn::Headings => Headings::above(node?).headings.join(" › "),
            SourceColumn::Text => reading::joined(node?, enough, "\n"),
        };
        Some(Atomic::from(Str::from(text)).into())
    }
}

/// As much of the file's path as the IDs of its nodes have, which tells equal names apart. The path
/// of an included file starts at the same folder as its document's, or else where the two part.
pub fn file_of(node: &Node) -> Option<String> {
    let path = locate(node)?.path;
    let depth = node.label()?.split('/').count();
    let document = locate(&node.root())?.path;
    let shared = path.iter().zip(&document).take_while(|(a, b)| a == b).count();
    let skipped = document.iter().count().saturating_sub(depth).min(shared);
    Some(Vec::from_iter(path.iter().skip(skipped).map(|part| part.to_string_lossy())).join("/"))
}
