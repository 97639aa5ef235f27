//! Symbols, folds, selection ranges and semantic tokens in their LSP forms.

use serde_json::{Value, json};
use tower_lsp::lsp_types::{
    DocumentSymbolResponse, FoldingRange, FoldingRangeKind, Location, Position, SelectionRange,
    SemanticToken, SemanticTokenModifier, SemanticTokenType, SemanticTokens, SemanticTokensLegend,
    SymbolInformation, SymbolKind, Url,
};
use xqlens_assist::{FoldKind, Heading, HeadingKind, TokenKind, Workspace};

use super::context::{Context, Editor};
use crate::wire::LineIndex;

const MAX_SYMBOLS: usize = 1000;
/// Selection ranges nest in JSON, and a client's parser goes only so deep.
const MAX_SELECTIONS: usize = 100;

const TOKEN_TYPES: [(TokenKind, SemanticTokenType); 11] = [
    (TokenKind::Keyword, SemanticTokenType::KEYWORD),
    (TokenKind::Comment, SemanticTokenType::COMMENT),
    (TokenKind::String, SemanticTokenType::STRING),
    (TokenKind::Number, SemanticTokenType::NUMBER),
    (TokenKind::Namespace, SemanticTokenType::NAMESPACE),
    (TokenKind::Type, SemanticTokenType::TYPE),
    (TokenKind::Function, SemanticTokenType::FUNCTION),
    (TokenKind::Parameter, SemanticTokenType::PARAMETER),
    (TokenKind::Variable, SemanticTokenType::VARIABLE),
    (TokenKind::Property, SemanticTokenType::PROPERTY),
    (TokenKind::Annotation, SemanticTokenType::DECORATOR),
];

pub fn legend() -> SemanticTokensLegend {
    SemanticTokensLegend {
        token_types: TOKEN_TYPES.map(|(_, name)| name).to_vec(),
        token_modifiers: vec![
            SemanticTokenModifier::DECLARATION,
            SemanticTokenModifier::STATIC,
            SemanticTokenModifier::DEFAULT_LIBRARY,
        ],
    }
}

fn symbol_kind(kind: HeadingKind) -> SymbolKind {
    match kind {
        HeadingKind::Module => SymbolKind::MODULE,
        HeadingKind::Namespace => SymbolKind::NAMESPACE,
        HeadingKind::Option => SymbolKind::PROPERTY,
        HeadingKind::Variable => SymbolKind::VARIABLE,
        HeadingKind::Function => SymbolKind::FUNCTION,
    }
}

// The types of symbols have a deprecated field, which building them from JSON leaves unnamed.

fn nested(heading: &Heading, lines: &LineIndex) -> Value {
    json!({
        "name": heading.name,
        "detail": heading.detail,
        "kind": symbol_kind(heading.kind),
        "range": lines.range(heading.range.clone()),
        "selectionRange": lines.range(heading.name_range.clone()),
        "children": Vec::from_iter(heading.children.iter().map(|child| nested(child, lines))),
    })
}

fn flat(
    heading: &Heading,
    location: Location,
    container: Option<&str>,
) -> Option<SymbolInformation> {
    let name = &heading.name;
    let kind = symbol_kind(heading.kind);
    let symbol =
        json!({ "name": name, "kind": kind, "location": location, "containerName": container });
    serde_json::from_value(symbol).ok()
}

pub fn symbols(context: &Context) -> Option<DocumentSymbolResponse> {
    let headings = xqlens_assist::outline(context.module);
    if context.editor.abilities.symbol_trees {
        let tree = headings.iter().map(|heading| nested(heading, &context.lines)).collect();
        return serde_json::from_value(tree).ok().map(DocumentSymbolResponse::Nested);
    }
    let convert = |heading: &Heading, container| {
        let range = context.lines.range(heading.range.clone());
        flat(heading, Location::new(context.uri.clone(), range), container)
    };
    let list = headings.iter().flat_map(|outer| {
        let children = outer.children.iter().map(|child| convert(child, Some(&outer.name)));
        std::iter::once(convert(outer, None)).chain(children).flatten()
    });
    Some(DocumentSymbolResponse::Flat(list.collect()))
}

pub fn search(editor: &Editor, workspace: &Workspace, query: &str) -> Vec<SymbolInformation> {
    let found = xqlens_assist::search(workspace, query).into_iter().take(MAX_SYMBOLS);
    let symbols = found.filter_map(|(module, heading)| {
        let uri: Url = editor.uri(&module)?;
        let range = editor.lines(&module).range(heading.name_range.clone());
        flat(&heading, Location::new(uri, range), Some(&module.file_name()))
    });
    symbols.collect()
}

/// Whole lines, and one fold for each first line, as most editors need.
pub fn folds(context: &Context) -> Vec<FoldingRange> {
    let mut folds: Vec<FoldingRange> = Vec::new();
    for fold in xqlens_assist::folds(context.module) {
        let start_line = context.lines.line(fold.range.start);
        let last = context.lines.line(fold.range.end);
        let (kind, end_line) = match fold.kind {
            FoldKind::Comment => (Some(FoldingRangeKind::Comment), last),
            FoldKind::Imports => (Some(FoldingRangeKind::Imports), last),
            FoldKind::Bracketed => (None, last.saturating_sub(1)),
            FoldKind::Other => (None, last),
        };
        if start_line < end_line && folds.last().is_none_or(|outer| outer.start_line < start_line) {
            folds.push(FoldingRange { start_line, end_line, kind, ..FoldingRange::default() });
        }
    }
    folds
}

pub fn selection(context: &Context, position: Position) -> SelectionRange {
    let ranges = xqlens_assist::selections(context.module, context.offset(position));
    let wrap = |parent: Option<SelectionRange>, range| {
        Some(SelectionRange { range: context.lines.range(range), parent: parent.map(Box::new) })
    };
    ranges.into_iter().take(MAX_SELECTIONS).rev().fold(None, wrap).unwrap_or_default()
}

/// A token of several lines is sent line by line, which every client can show.
pub fn tokens(context: &Context) -> SemanticTokens {
    let text = context.module.text();
    let encoding = context.editor.encoding;
    let mut data = Vec::new();
    let mut previous = Position::default();
    for token in xqlens_assist::tokens(context.module) {
        let token_type =
            TOKEN_TYPES.iter().take_while(|(kind, _)| *kind != token.kind).count() as u32;
        let flags = [token.declares, token.is_global, token.is_builtin];
        let token_modifiers_bitset = (0..).zip(flags).map(|(bit, on)| u32::from(on) << bit).sum();
        let mut start = token.range.start;
        for piece in text.get(token.range).unwrap_or_default().split(['\n', '\r']) {
            if !piece.is_empty() {
                let at = context.lines.position(start);
                let before = std::mem::replace(&mut previous, at);
                let column = if at.line == before.line { before.character } else { 0 };
                data.push(SemanticToken {
                    delta_line: at.line - before.line,
                    delta_start: at.character - column,
                    length: encoding.length(piece),
                    token_type,
                    token_modifiers_bitset,
                });
            }
            start += piece.len() + 1;
        }
    }
    SemanticTokens { result_id: None, data }
}
