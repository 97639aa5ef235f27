//! Definitions, references, renaming and links in their LSP forms.

use tower_lsp::jsonrpc::{Error, ErrorCode, Result};
use tower_lsp::lsp_types::{
    DocumentHighlight, DocumentHighlightKind, DocumentLink, Location, Position,
    PrepareRenameResponse, Range, WorkspaceEdit,
};
use xqlens_assist::{Definition, Link, Mention};

use super::context::Context;
use super::document::REQUEST_FAILED;
use crate::wire::source_url;

/// `None` leaves the question to the data.
pub fn definition(context: &Context, position: Position) -> Option<Vec<Location>> {
    let offset = context.offset(position);
    Some(match xqlens_assist::definition(context.workspace, context.module, offset)? {
        Definition::Declared { module, range } => context.locations(&module, [range]),
        Definition::File(path) => {
            vec![Location::new(source_url(&path)?, Range::default())]
        }
        Definition::Nowhere => Vec::new(),
    })
}

pub fn references(context: &Context, position: Position, with_declaration: bool) -> Vec<Location> {
    let found =
        xqlens_assist::references(context.workspace, context.module, context.offset(position));
    let locations = found.into_iter().flat_map(|(module, mentions)| {
        let wanted = mentions.into_iter().filter(|mention| with_declaration || !mention.declares);
        context.locations(&module, wanted.map(|mention| mention.range))
    });
    locations.collect()
}

pub fn highlights(context: &Context, position: Position) -> Option<Vec<DocumentHighlight>> {
    let convert = |mention: Mention| DocumentHighlight {
        range: context.lines.range(mention.range),
        kind: Some(match mention.declares {
            true => DocumentHighlightKind::WRITE,
            false => DocumentHighlightKind::READ,
        }),
    };
    let found =
        xqlens_assist::highlights(context.workspace, context.module, context.offset(position));
    Some(found.into_iter().map(convert).collect())
}

/// Editors show the message to the user.
fn refusal(message: String) -> Error {
    Error { code: ErrorCode::ServerError(REQUEST_FAILED), message: message.into(), data: None }
}

pub fn prepare_rename(context: &Context, position: Position) -> Result<PrepareRenameResponse> {
    let offset = context.offset(position);
    let range = xqlens_assist::prepare_rename(context.workspace, context.module, offset)
        .map_err(refusal)?;
    Ok(PrepareRenameResponse::RangeWithPlaceholder {
        placeholder: context.module.text().get(range.clone()).unwrap_or_default().to_owned(),
        range: context.lines.range(range),
    })
}

pub fn rename(context: &Context, position: Position, name: &str) -> Result<WorkspaceEdit> {
    let changes =
        xqlens_assist::rename(context.workspace, context.module, context.offset(position), name);
    Ok(context.workspace_edit(changes.map_err(refusal)?))
}

pub fn links(context: &Context) -> Vec<DocumentLink> {
    let convert = |link: Link| DocumentLink {
        range: context.lines.range(link.range),
        target: source_url(&link.target),
        tooltip: None,
        data: None,
    };
    xqlens_assist::links(context.workspace, context.module).into_iter().map(convert).collect()
}
