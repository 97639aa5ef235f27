//! The server's state: what the client can do, and the queries that it has open.

use std::collections::HashMap;
use std::ops::Deref;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Mutex};

use serde::Deserialize;
use tower_lsp::Client;
use tower_lsp::jsonrpc::{Error, Result};
use tower_lsp::lsp_types::{InitializeParams, ResourceOperationKind, Url};
use xqlens_assist::ModuleCache;
use xqlens_engine::on_large_stack;
use xqlens_live::{Buffers, Config, TreeCache};
pub use xqlens_store::lock;
use xqlens_store::{RecentStructures, uri};

use super::callers::Callers;
use super::client_log;
use super::context::Abilities;
use super::document::Document;
use super::unsaved::OpenData;
use super::worker::Configure;
use crate::log::{self, LogLevel};
use crate::wire::Encoding;

/// Does work on a snapshot away from the task that reads messages. A panic costs one request.
pub async fn off_task<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> Result<T> {
    let span = tracing::Span::current();
    let guarded = move || {
        let _span = span.enter();
        let outcome = catch_unwind(AssertUnwindSafe(|| on_large_stack(work)));
        outcome.inspect_err(|panic| _ = log::panicked(&**panic)).ok()
    };
    tokio::task::spawn_blocking(guarded).await.ok().flatten().ok_or_else(Error::internal_error)
}

/// The initialization options, which `workspace/didChangeConfiguration` can replace.
#[derive(Clone, Default, Deserialize)]
#[serde(default)]
pub struct Options {
    /// More folders below which queries may read.
    pub roots: Vec<PathBuf>,
    /// Whether queries may start external procedures.
    #[serde(rename = "allowProcedures")]
    pub allow_procedures: bool,
    pub log: LogLevel,
}

#[derive(Clone, Default)]
pub struct ClientInfo {
    pub encoding: Encoding,
    pub refreshes_lenses: bool,
    pub refreshes_hints: bool,
    pub shows_progress: bool,
    pub shows_documents: bool,
    /// What its workspace edits can do to files, if it has said anything of those edits.
    pub file_operations: Option<Vec<ResourceOperationKind>>,
    pub abilities: Abilities,
    pub folders: Vec<PathBuf>,
    pub options: Options,
}

impl ClientInfo {
    pub fn new(params: &InitializeParams, options: Options) -> ClientInfo {
        let capabilities = &params.capabilities;
        let workspace = capabilities.workspace.as_ref();
        let offered =
            capabilities.general.as_ref().and_then(|general| general.position_encodings.as_deref());
        let folders = params
            .workspace_folders
            .iter()
            .flatten()
            .map(|folder| &folder.uri)
            .chain(&params.root_uri);
        ClientInfo {
            encoding: Encoding::negotiate(offered.unwrap_or_default()),
            refreshes_lenses: workspace.and_then(|w| w.code_lens.as_ref()?.refresh_support)
                == Some(true),
            refreshes_hints: workspace.and_then(|w| w.inlay_hint.as_ref()?.refresh_support)
                == Some(true),
            shows_progress: capabilities
                .window
                .as_ref()
                .and_then(|window| window.work_done_progress)
                == Some(true),
            shows_documents: (capabilities.window.as_ref())
                .is_some_and(|window| window.show_document.as_ref().is_some_and(|it| it.support)),
            file_operations: (workspace.and_then(|w| w.workspace_edit.as_ref()))
                .map(|edit| edit.resource_operations.clone().unwrap_or_default()),
            abilities: Abilities::of(capabilities),
            folders: folders.filter_map(file_path).collect(),
            options,
        }
    }

    /// A query may read below the workspace folders, or below its own folder if there are none.
    pub fn config(&self, query: &Url) -> Config {
        let file = file_path(query);
        let own_folder =
            file.as_deref().and_then(xqlens_store::packed::real_folder).map(Path::to_owned);
        let mut roots = if self.folders.is_empty() {
            Vec::from_iter(own_folder.clone())
        } else {
            self.folders.clone()
        };
        let folder = own_folder
            .or(roots.first().cloned())
            .or(std::env::current_dir().ok())
            .unwrap_or_default();
        let base = roots.first().unwrap_or(&folder).clone();
        roots.extend(self.options.roots.iter().map(|root| uri::normalize(&base.join(root))));
        let allow_procedures = self.options.allow_procedures;
        Config { file, folder, roots: Some(roots), allow_procedures, ..Config::default() }
    }
}

pub fn file_path(uri: &Url) -> Option<PathBuf> {
    if !["file", crate::wire::PACKED_SCHEME].contains(&uri.scheme()) {
        return None;
    }
    uri.to_file_path().ok().map(|path| uri::normalize(&path))
}

#[derive(Clone)]
pub struct Server(Arc<State>);

pub struct State {
    pub client: Client,
    pub info: Mutex<ClientInfo>,
    pub documents: Mutex<HashMap<Url, Arc<Document>>>,
    pub open_data: Mutex<OpenData>,
    pub cache: TreeCache,
    pub buffers: Buffers,
    pub modules: ModuleCache,
    pub structures: RecentStructures,
    pub callers: Mutex<Callers>,
    pub shut_down: AtomicBool,
}

impl Deref for Server {
    type Target = State;

    fn deref(&self) -> &State {
        &self.0
    }
}

impl Server {
    pub fn new(client: Client, cache: TreeCache) -> Server {
        let (info, documents, buffers, modules, callers, shut_down) = Default::default();
        Server(Arc::new(State {
            client,
            info,
            documents,
            open_data: Mutex::default(),
            cache,
            buffers,
            modules,
            structures: RecentStructures::default(),
            callers,
            shut_down,
        }))
    }

    /// For a query's thread, which must not keep the server alive.
    pub fn configure_evaluation(&self) -> Configure {
        let state = Arc::downgrade(&self.0);
        Box::new(move |text, own| match state.upgrade() {
            Some(state) => Server(state).config_to_evaluate(text, own),
            None => own,
        })
    }

    pub fn encoding(&self) -> Encoding {
        lock(&self.info).encoding
    }

    pub fn document(&self, uri: &Url) -> Result<Arc<Document>> {
        let documents = lock(&self.documents);
        // Clients differ in which characters of a URI they escape.
        let same_file = || {
            documents
                .values()
                .find(|open| file_path(uri).is_some_and(|path| file_path(&open.uri) == Some(path)))
        };
        documents
            .get(uri)
            .or_else(same_file)
            .cloned()
            .ok_or_else(|| Error::invalid_params(format!("{uri} is not open")))
    }

    pub fn open_documents(&self) -> Vec<Arc<Document>> {
        lock(&self.documents).values().cloned().collect()
    }

    /// Changes what is known of the client, and evaluates again where that matters.
    pub fn reconfigure(&self, change: impl FnOnce(&mut ClientInfo)) {
        let mut info = lock(&self.info);
        let level = info.options.log;
        change(&mut info);
        if info.options.log != level {
            client_log::set_level(&self.client, info.options.log);
        }
        self.open_documents().iter().for_each(|document| {
            document.configure(|config| {
                *config = Config { context: config.context.take(), ..info.config(&document.uri) };
            })
        });
    }
}
