//! Completion, signature help and hover from the language, in their LSP forms.

use tower_lsp::lsp_types::{
    CompletionItem, CompletionItemKind, CompletionItemTag, CompletionList, InsertTextFormat,
    ParameterInformation, ParameterLabel, Position, Range, SignatureHelp, SignatureInformation,
    TextEdit,
};
use xqlens_assist::{Completion, CompletionKind, Signature};

use super::context::{Context, documentation};

fn item_kind(kind: CompletionKind) -> CompletionItemKind {
    match kind {
        CompletionKind::Variable => CompletionItemKind::VARIABLE,
        CompletionKind::Value => CompletionItemKind::VALUE,
        CompletionKind::File => CompletionItemKind::FILE,
        CompletionKind::Folder => CompletionItemKind::FOLDER,
        CompletionKind::Option => CompletionItemKind::PROPERTY,
        CompletionKind::Function | CompletionKind::Builtin => CompletionItemKind::FUNCTION,
        CompletionKind::Type => CompletionItemKind::CLASS,
        CompletionKind::Keyword | CompletionKind::Axis => CompletionItemKind::KEYWORD,
        CompletionKind::Prefix => CompletionItemKind::MODULE,
    }
}

/// Also says whether the documents can have nothing to add.
pub fn completions(
    context: &Context,
    position: Position,
    is_triggered: bool,
) -> (CompletionList, bool) {
    let offset = context.offset(position);
    let found = xqlens_assist::completions(context.workspace, context.module, offset, is_triggered);
    let range = context.lines.range(found.range);
    let convert = |(rank, item): (usize, Completion)| {
        let snippet = if context.editor.abilities.snippets { item.snippet } else { None };
        CompletionItem {
            kind: Some(item_kind(item.kind)),
            detail: Some(item.detail).filter(|detail| !detail.is_empty()),
            documentation: documentation(item.documentation),
            tags: item.is_deprecated.then(|| vec![CompletionItemTag::DEPRECATED]),
            // Names from the documents come first.
            sort_text: Some(format!("5{rank:04}")),
            insert_text_format: snippet.as_ref().map(|_| InsertTextFormat::SNIPPET),
            // Neovim filters an item that has an edit only by this.
            filter_text: Some(item.label.clone()),
            text_edit: Some(
                TextEdit::new(range, snippet.unwrap_or_else(|| item.label.clone())).into(),
            ),
            label: item.label,
            ..CompletionItem::default()
        }
    };
    let items = found.items.into_iter().enumerate().map(convert).collect();
    (CompletionList { is_incomplete: found.is_incomplete, items }, found.is_all)
}

pub fn signature_help(context: &Context, position: Position) -> Option<SignatureHelp> {
    let offset = context.offset(position);
    let help = xqlens_assist::signature_help(context.workspace, context.module, offset)?;
    let convert = |signature: &Signature| {
        let label = signature.label();
        let column = |offset: usize| context.editor.encoding.length(&label[..offset]);
        let parameter =
            |(range, words): (xqlens_assist::Range, Option<String>)| ParameterInformation {
                label: match context.editor.abilities.parameter_offsets {
                    true => ParameterLabel::LabelOffsets([column(range.start), column(range.end)]),
                    false => ParameterLabel::Simple(label[range].to_owned()),
                },
                documentation: words.and_then(documentation),
            };
        SignatureInformation {
            parameters: Some(signature.parameters().into_iter().map(parameter).collect()),
            documentation: documentation(signature.documentation()),
            active_parameter: None,
            label,
        }
    };
    Some(SignatureHelp {
        signatures: help.signatures.iter().map(convert).collect(),
        active_signature: help.active.try_into().ok(),
        active_parameter: help.parameter.try_into().ok(),
    })
}

pub fn hover(context: &Context, position: Position) -> Option<(Range, String)> {
    let offset = context.offset(position);
    let (range, text) = xqlens_assist::hover(context.workspace, context.module, offset)?;
    Some((context.lines.range(range), text))
}
