//! The requests that lead from documents to a query. None waits for an evaluation.

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use tower_lsp::LspServiceBuilder;
use tower_lsp::jsonrpc::{Error, ErrorCode, Result};
use tower_lsp::lsp_types::{Position, TextDocumentIdentifier, TextEdit, Url};
use xqlens_engine::Query;
use xqlens_live::data::structure::{
    ChoiceKind, Choices, Described, Reader, Source, Target, insert_path, new_query, node_paths,
    nodes_like, sources,
};
use xqlens_live::{Config, Edit, compile};
use xqlens_store::{Disk, Settings, node_at};
use xqlens_xdm::Node;

use super::document::{Document, Input, REQUEST_FAILED};
use super::server::{Server, file_path, lock, off_task};
use crate::wire::structure::{Extent, Structure};
use crate::wire::{self, Encoding, LineIndex};

const EXTENT: Extent = Extent { below: None, paths: 3000, depth: 40, values: 20, broken: 200 };

/// What went wrong, in words for the user.
type Outcome<T> = std::result::Result<T, String>;

pub fn register(service: LspServiceBuilder<Server>) -> LspServiceBuilder<Server> {
    service
        .custom_method("xqlens/sources", Server::sources)
        .custom_method("xqlens/structure", Server::structure)
        .custom_method("xqlens/insertPath", Server::insert_path)
        .custom_method("xqlens/newQuery", Server::new_query)
        .custom_method("xqlens/nodePath", Server::node_path)
        .custom_method("xqlens/nodesLike", Server::nodes_like)
}

#[derive(Deserialize, Serialize)]
#[serde(untagged, expecting = "a source: {uri}, or one that xqlens/sources gave")]
enum SourceParam {
    Path { uri: Url },
    Call { folder: Url, collection: bool, reference: Option<String> },
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct QueryParams {
    text_document: TextDocumentIdentifier,
}

#[derive(Deserialize)]
pub struct StructureParams {
    source: SourceParam,
    below: Option<String>,
    values: Option<usize>,
}

#[derive(Deserialize)]
pub struct TargetParams {
    source: SourceParam,
    path: Option<String>,
    value: Option<String>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct InsertParams {
    text_document: TextDocumentIdentifier,
    position: Position,
    #[serde(flatten)]
    target: TargetParams,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct NodeParams {
    text_document: TextDocumentIdentifier,
    position: Position,
    text: Option<String>,
}

fn local_path(uri: &Url) -> Outcome<PathBuf> {
    file_path(uri).ok_or_else(|| format!("{uri} is not a file on this machine"))
}

fn url(path: &Path) -> Outcome<Url> {
    Url::from_file_path(path).map_err(|()| format!("{} has no URI", path.display()))
}

impl SourceParam {
    fn of(source: &Source) -> Outcome<SourceParam> {
        Ok(match source {
            Source::Path(path) => SourceParam::Path { uri: url(path)? },
            Source::Call { folder, is_collection, reference } => SourceParam::Call {
                folder: url(folder)?,
                collection: *is_collection,
                reference: reference.as_deref().map(str::to_owned),
            },
        })
    }

    fn source(&self) -> Outcome<Source> {
        Ok(match self {
            SourceParam::Path { uri } => Source::Path(local_path(uri)?),
            SourceParam::Call { folder, collection, reference } => Source::Call {
                folder: local_path(folder)?,
                is_collection: *collection,
                reference: reference.as_deref().map(Into::into),
            },
        })
    }
}

impl TargetParams {
    fn target(&self) -> Target<'_> {
        Target { path: self.path.as_deref(), value: self.value.as_deref() }
    }
}

fn choices_json(Choices { file, choices, notes }: Choices, encoding: Encoding) -> Outcome<Value> {
    let choices = choices.iter().map(|choice| {
        let kind = match choice.kind {
            ChoiceKind::Nodes => "nodes",
            ChoiceKind::Table => "table",
            ChoiceKind::Report => "report",
        };
        json!({
            "group": choice.group,
            "title": choice.title,
            "detail": choice.detail,
            "kind": kind,
            "count": choice.count,
            "text": choice.text,
            "cursor": LineIndex::new(&choice.text, encoding).position(choice.cursor),
        })
    });
    Ok(json!({ "uri": url(&file)?, "choices": Vec::from_iter(choices), "notes": notes }))
}

impl Server {
    pub(super) async fn on_documents<T: Send + 'static>(
        &self,
        work: impl FnOnce(&Server) -> Outcome<T> + Send + 'static,
    ) -> Result<T> {
        let server = self.clone();
        off_task(move || work(&server)).await?.map_err(|message| Error {
            code: ErrorCode::ServerError(REQUEST_FAILED),
            message: message.into(),
            data: None,
        })
    }

    /// What a query in this folder would have.
    fn config_in(&self, folder: &Path) -> Outcome<Config> {
        Ok(lock(&self.info).config(&url(&folder.join("query.xq"))?))
    }

    /// Reads a source as a new query on it would.
    fn describe(&self, source: &SourceParam) -> Outcome<(Reader, Described)> {
        let source = source.source()?;
        let workspace = lock(&self.info).folders.clone();
        let config = self.config_in(&Reader::home(&source, &workspace))?;
        let reader = Reader::new(config, self.cache.on_disk())?;
        let described = reader.describe(source, &self.structures)?;
        Ok((reader, described))
    }

    /// With the unsaved texts of the modules that it imports.
    fn compiled(&self, document: &Document, Input { text, config, .. }: &Input) -> Query {
        let disk = Disk::new(config.access(), Vec::new());
        compile(text, config, &self.buffers.reader().over(&disk), Some(&document.modules))
    }

    async fn sources(&self, params: QueryParams) -> Result<Value> {
        let document = self.document(&params.text_document.uri)?;
        let input = document.input();
        self.on_documents(move |server| {
            let config = &input.config;
            let settings = Settings::find(&config.folder, &Disk::new(config.access(), Vec::new()));
            let query = server.compiled(&document, &input);
            let entry = |source: &Source| {
                let kind = if source.is_collection() { "collection" } else { "file" };
                Ok(json!({ "label": source.label(), "kind": kind, "source": SourceParam::of(source)? }))
            };
            let found = sources(&query, config, &settings.unwrap_or_default());
            Ok(json!({ "sources": found.iter().map(entry).collect::<Outcome<Vec<_>>>()? }))
        })
        .await
    }

    async fn structure(&self, params: StructureParams) -> Result<Structure> {
        self.on_documents(move |server| {
            let (reader, described) = server.describe(&params.source)?;
            let description = &described.description;
            let below = params.below.map(|id| description.find(&id)).transpose()?;
            let notes = if below.is_none() { reader.notes(&described) } else { Vec::new() };
            let extent = Extent { below, values: params.values.unwrap_or(EXTENT.values), ..EXTENT };
            let label = described.source.label();
            Ok(wire::structure::structure(
                &reader,
                description,
                label,
                notes,
                &extent,
                server.encoding(),
            ))
        })
        .await
    }

    async fn insert_path(&self, params: InsertParams) -> Result<Value> {
        let document = self.document(&params.text_document.uri)?;
        let input = document.input();
        self.on_documents(move |server| {
            let (_, described) = server.describe(&params.target.source)?;
            let reader = Reader::new(input.config.clone(), None)?;
            let query = server.compiled(&document, &input);
            let encoding = server.encoding();
            let lines = LineIndex::new(&input.text, encoding);
            let offset = lines.offset(params.position);
            let done = insert_path(&reader, &query, offset, &described, params.target.target())?;
            let convert = |Edit { range, text }| TextEdit::new(lines.range(range), text);
            let edits = Vec::from_iter(done.edits.into_iter().map(convert));
            let cursor = LineIndex::new(&done.text, encoding).position(done.cursor);
            Ok(json!({ "version": input.version, "edits": edits, "cursor": cursor }))
        })
        .await
    }

    async fn new_query(&self, params: TargetParams) -> Result<Value> {
        self.on_documents(move |server| {
            let (reader, described) = server.describe(&params.source)?;
            choices_json(new_query(&reader, &described, params.target())?, server.encoding())
        })
        .await
    }

    /// The reader of a query beside the file, the file if it is on disk, and the node.
    fn node_at(
        &self,
        params: &NodeParams,
        config: Config,
    ) -> Outcome<(Reader, Option<PathBuf>, Node)> {
        let uri = &params.text_document.uri;
        let file = if params.text.is_some() { file_path(uri) } else { Some(local_path(uri)?) };
        let reader = Reader::new(config, self.cache.on_disk())?;
        let path = file.clone().unwrap_or_else(|| reader.config.folder.join("untitled"));
        let document = reader.document(&path, params.text.as_deref())?;
        let Position { line, character } = params.position;
        let encoding = self.encoding();
        let node = node_at(&document, line, character, |place| encoding.position(place).character);
        Ok((reader, file, node.ok_or("the file has no element")?))
    }

    async fn node_path(&self, params: NodeParams) -> Result<Value> {
        self.on_documents(move |server| {
            let uri = &params.text_document.uri;
            let mut config = lock(&server.info).config(uri);
            // The user has it open, even if it lies outside the workspace.
            config.roots.iter_mut().for_each(|roots| roots.extend(file_path(uri)));
            let (reader, file, node) = server.node_at(&params, config)?;
            let forms = node_paths(&reader, file.as_deref(), &node);
            let listed = forms.iter().map(|form| json!({ "title": form.title, "text": form.text }));
            Ok(json!({ "path": forms.first().map(|it| &it.text), "forms": Vec::from_iter(listed) }))
        })
        .await
    }

    async fn nodes_like(&self, params: NodeParams) -> Result<Value> {
        self.on_documents(move |server| {
            let config = lock(&server.info).config(&params.text_document.uri);
            let (reader, file, node) = server.node_at(&params, config)?;
            let file = file.ok_or("a query reads files on disk, so save this one first")?;
            let (name, choices) = nodes_like(&reader, &server.structures, &file, &node)?;
            let mut reply = choices_json(choices, server.encoding())?;
            reply["name"] = name.into();
            Ok(reply)
        })
        .await
    }
}
