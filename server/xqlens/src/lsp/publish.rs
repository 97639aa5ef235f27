//! Tells the client of each evaluation: diagnostics, progress and refreshes. Also watches files.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};
use tokio::task::spawn_blocking;
use tokio::time::{sleep, timeout};
use tower_lsp::lsp_types::notification::{Notification, Progress};
use tower_lsp::lsp_types::request::WorkDoneProgressCreate;
use tower_lsp::lsp_types::{
    DiagnosticSeverity, NumberOrString, ProgressParams, ProgressParamsValue, Range, Url,
    WorkDoneProgress, WorkDoneProgressBegin, WorkDoneProgressCreateParams, WorkDoneProgressEnd,
    WorkDoneProgressReport,
};
use tracing::Instrument;
use xqlens_live::Monitor;

use super::context::Context;
use super::diagnostics;
use super::document::{Document, Phase, Status};
use super::features::diagnostic;
use super::server::{Server, lock};

/// An evaluation that takes longer than this shows progress, and what it has so far.
const SLOW: Duration = Duration::from_millis(300);
/// Diagnostics wait this long, so that the requests for the result and the lenses get the cores
/// first, and a version that is already outdated gets none.
const SETTLE: Duration = Duration::from_millis(3);
/// Files are polled this often, but for no more than one part in `POLL_SHARE` of the time.
/// Polling, unlike change events, works on every file system and for any number of folders.
const POLL_EVERY: Duration = Duration::from_millis(250);
const POLL_SHARE: u32 = 20;

/// `xqlens/status`: sent when an evaluation turns out to be slow, and when it ends.
#[derive(Serialize, Deserialize)]
struct StatusNotice {
    uri: Url,
    version: i32,
    state: String,
}

impl Notification for StatusNotice {
    type Params = StatusNotice;
    const METHOD: &'static str = "xqlens/status";
}

impl Server {
    pub fn follow(&self, document: Arc<Document>) {
        tokio::spawn(watch_files(document.clone()));
        tokio::spawn(self.clone().publish_runs(document));
    }

    async fn publish_runs(self, document: Arc<Document>) {
        let mut changes = document.status.subscribe();
        loop {
            let status = changes.borrow_and_update().clone();
            if matches!(status.phase, Phase::Closed) {
                // It may have been opened again by now.
                if self.document(&document.uri).is_err() {
                    self.client.publish_diagnostics(document.uri.clone(), Vec::new(), None).await;
                }
                return;
            }
            if !status.is_running() {
                if timeout(SETTLE, changes.changed()).await.is_err() {
                    self.publish(&document, &status).await;
                    let _ = changes.changed().await;
                }
            } else if timeout(SLOW, run_ends(&document, status.run)).await.is_err() {
                tokio::spawn(self.clone().show_progress(document.clone(), status.clone()));
                self.publish(&document, &status).await;
                run_ends(&document, status.run).await;
            }
        }
    }

    async fn publish(&self, document: &Document, status: &Status) {
        let snapshot = status.snapshot();
        let all = move |context: &Context| diagnostics::all(context, snapshot.as_deref());
        let span = tracing::info_span!("diagnostics", query = %document.input().config.name(), run = status.run);
        let found = self.assist_with(document, document.buffers.clone(), all).instrument(span);
        let mut found = found.await.unwrap_or_default();
        if document.status.borrow().run != status.run {
            return;
        }
        let state = match &status.phase {
            Phase::Running | Phase::Answered => "running",
            Phase::Paused => "paused",
            Phase::Done(_) | Phase::Closed => "done",
            Phase::Failed(message) => {
                found.push(diagnostic(
                    Range::default(),
                    DiagnosticSeverity::ERROR,
                    "mf:internal",
                    message,
                ));
                "failed"
            }
        };
        let uri = document.uri.clone();
        let version = status.version;
        // An empty list would tell of a clean run before there has been one.
        if !status.is_running() || !found.is_empty() {
            self.client.publish_diagnostics(uri.clone(), found, Some(version)).await;
        }
        self.client
            .send_notification::<StatusNotice>(StatusNotice {
                uri,
                version,
                state: state.to_owned(),
            })
            .await;
        self.refresh();
    }

    /// Asks the client to fetch lenses and hints again.
    pub fn refresh(&self) {
        let info = lock(&self.info);
        let lenses = self.client.clone();
        let hints = self.client.clone();
        if info.refreshes_lenses {
            tokio::spawn(async move { lenses.code_lens_refresh().await });
        }
        if info.refreshes_hints {
            tokio::spawn(async move { hints.inlay_hint_refresh().await });
        }
    }

    async fn show_progress(self, document: Arc<Document>, status: Status) {
        static TOKENS: AtomicU64 = AtomicU64::new(0);
        let token =
            NumberOrString::String(format!("xqlens/{}", TOKENS.fetch_add(1, Ordering::Relaxed)));
        let create = WorkDoneProgressCreateParams { token: token.clone() };
        if !lock(&self.info).shows_progress
            || self.client.send_request::<WorkDoneProgressCreate>(create).await.is_err()
        {
            return;
        }
        let send = |value| {
            let value = ProgressParamsValue::WorkDone(value);
            self.client
                .send_notification::<Progress>(ProgressParams { token: token.clone(), value })
        };
        let activity = || activity(&status.monitor);
        let mut shown = activity();
        let begin = WorkDoneProgressBegin {
            title: "xqlens".to_owned(),
            message: Some(shown.0.clone()),
            percentage: shown.1,
            ..Default::default()
        };
        send(WorkDoneProgress::Begin(begin)).await;
        while timeout(SLOW, run_ends(&document, status.run)).await.is_err() {
            if std::mem::replace(&mut shown, activity()) != shown {
                let message = Some(shown.0.clone());
                let percentage = shown.1;
                let report = WorkDoneProgressReport { message, percentage, ..Default::default() };
                send(WorkDoneProgress::Report(report)).await;
            }
        }
        send(WorkDoneProgress::End(WorkDoneProgressEnd::default())).await;
    }
}

/// What an evaluation is doing, and how much of a collection it has loaded.
fn activity(monitor: &Monitor) -> (String, Option<u32>) {
    let (Some(path), count) = monitor.progress().load_status() else {
        return ("evaluating".to_owned(), None);
    };
    let name = path.file_name().unwrap_or_default().display();
    match monitor.progress().files_expected() {
        all if all > count => {
            (format!("loading {name} (file {count} of {all})"), Some((100 * count / all) as u32))
        }
        _ => (format!("loading {name} (file {count})"), None),
    }
}

async fn run_ends(document: &Document, run: u64) {
    let _ = document
        .status
        .subscribe()
        .wait_for(|status| status.run != run || !status.is_running())
        .await;
}

async fn watch_files(document: Arc<Document>) {
    let mut due = Instant::now();
    while !matches!(document.status.borrow().phase, Phase::Closed) {
        let checked = document.clone();
        if Instant::now() < due {
            let _ = spawn_blocking(move || checked.check_files_briefly(&[])).await;
        } else {
            let cost = spawn_blocking(move || checked.check_files()).await.unwrap_or_default();
            due = Instant::now() + cost * POLL_SHARE;
        }
        sleep(POLL_EVERY).await;
    }
}
