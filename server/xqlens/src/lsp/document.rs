//! An open query: its text, and the state of its latest evaluation.

use std::path::PathBuf;
use std::sync::mpsc::Sender;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use tokio::sync::watch;
use tower_lsp::jsonrpc::{Error, ErrorCode, Result};
use tower_lsp::lsp_types::{TextDocumentContentChangeEvent, Url};
use xqlens_engine::Interrupt;
use xqlens_live::{
    Allowance, Buffers, Config, Modules, Monitor, Snapshot, Steady, TreeCache, ViewState,
    Watchlist, is_library,
};

use super::server::lock;
use super::worker::{self, Configure, Order};
use crate::wire::{Encoding, LineIndex};

/// How long lenses wait for a slow step before they show the steps that are done.
const PATIENCE: Duration = Duration::from_secs(3);
/// All files are checked before each request only while that is this quick, and they are this few.
const CHEAP_CHECK: Duration = Duration::from_millis(10);
const FEW_FILES: usize = 5000;

#[derive(Clone)]
pub enum Phase {
    Running,
    /// The result is known, and the steps that only lenses need are still running.
    Answered,
    Done(Arc<Snapshot>),
    /// Nothing is evaluated until the user resumes.
    Paused,
    /// A bug ended the evaluation.
    Failed(String),
    Closed,
}

#[derive(Clone)]
pub struct Status {
    /// Counts evaluations: one version of the text may have several.
    pub run: u64,
    pub version: i32,
    pub phase: Phase,
    pub monitor: Monitor,
}

impl Status {
    /// What is known so far.
    pub fn snapshot(&self) -> Option<Arc<Snapshot>> {
        match &self.phase {
            Phase::Done(snapshot) => Some(snapshot.clone()),
            _ => self.monitor.snapshot().map(Arc::new),
        }
    }

    pub fn has_step(&self, step: &str) -> bool {
        self.snapshot().is_some_and(|so_far| so_far.step(step).is_some())
    }

    pub fn is_running(&self) -> bool {
        matches!(self.phase, Phase::Running | Phase::Answered)
    }
}

/// A snapshot, and the version of the text that it is of.
pub struct Evaluated {
    pub version: i32,
    pub snapshot: Arc<Snapshot>,
}

/// How long an answer waits for the evaluation.
#[derive(Clone, Copy)]
pub enum Wait {
    /// For files to load, and for a slow step up to [`PATIENCE`].
    ForSteps,
    /// No longer than this, since there is an answer without the evaluation too.
    AtMost(Duration),
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Start {
    Plain,
    Background,
    EvenPaused,
    /// Also while paused, and with every step forgotten.
    Afresh,
}

/// What the next evaluation starts from.
#[derive(Clone)]
pub struct Input {
    pub text: String,
    pub version: i32,
    pub config: Config,
    paused: bool,
    allowance: Allowance,
}

pub struct Document {
    pub uri: Url,
    pub status: watch::Sender<Status>,
    pub view: Mutex<ViewState>,
    pub steady: Mutex<Steady>,
    /// Held from a click until its edit has come back as a change, so that clicks queue.
    pub picking: Arc<tokio::sync::Mutex<()>>,
    /// Knows which modules the query has read.
    pub buffers: Buffers,
    /// The compiled imports, for diagnostics and views. The evaluation keeps its own, so that
    /// neither waits for the other, and because diagnostics overwrite the syntax of other engines.
    pub modules: Modules,
    /// The last diff that a client without a view of its own was given. It goes with the query.
    pub diff_file: Mutex<Option<tempfile::TempPath>>,
    input: Mutex<Input>,
    orders: Sender<Order>,
    watchlist: Watchlist,
    checking: Mutex<()>,
    check_cost: Mutex<Duration>,
}

impl Document {
    pub fn open(
        uri: Url,
        text: String,
        version: i32,
        config: Config,
        cache: TreeCache,
        buffers: Buffers,
        configure: Configure,
    ) -> Arc<Document> {
        let status = watch::Sender::new(Status {
            run: 0,
            version,
            phase: Phase::Running,
            monitor: Monitor::default(),
        });
        let watchlist = Watchlist::default();
        let orders = worker::start(status.clone(), cache, watchlist.clone(), configure);
        let input = Mutex::new(Input {
            text,
            version,
            config,
            paused: false,
            allowance: Allowance::Limited,
        });
        let (view, steady, picking, checking, check_cost) = Default::default();
        let document = Document {
            uri,
            status,
            view,
            steady,
            picking,
            buffers,
            modules: Modules::default(),
            diff_file: Mutex::default(),
            input,
            orders,
            watchlist,
            checking,
            check_cost,
        };
        document.evaluate(false);
        Arc::new(document)
    }

    pub fn input(&self) -> Input {
        lock(&self.input).clone()
    }

    pub fn is_library(&self) -> bool {
        is_library(&lock(&self.input).text)
    }

    pub fn change(
        &self,
        version: i32,
        changes: Vec<TextDocumentContentChangeEvent>,
        encoding: Encoding,
    ) {
        let mut input = lock(&self.input);
        (input.version, input.allowance) = (version, Allowance::Limited);
        apply_changes(&mut input.text, changes, encoding);
        drop(input);
        self.evaluate(false);
    }

    pub fn configure(&self, change: impl FnOnce(&mut Config)) {
        let mut input = lock(&self.input);
        let before = input.config.clone();
        change(&mut input.config);
        let changed = input.config != before;
        drop(input);
        if changed {
            self.evaluate(false);
        }
    }

    pub fn pause(&self, paused: bool) {
        lock(&self.input).paused = paused;
        self.evaluate(false);
    }

    /// Lifts the limits on time and memory, until the next edit.
    pub fn run_in_full(&self) {
        lock(&self.input).allowance = Allowance::Full;
        self.start(Start::EvenPaused);
    }

    pub fn close(&self) {
        lock(&self.diff_file).take();
        // Waits for an evaluation that is just being started.
        let _input = lock(&self.input);
        self.status.send_modify(|status| {
            status.monitor.interrupt().raise();
            (status.run, status.phase) = (status.run + 1, Phase::Closed);
        });
    }

    /// Stops the running evaluation and starts another. A `rerun` forgets every step first, and
    /// happens even while paused.
    pub fn evaluate(&self, rerun: bool) {
        self.start(if rerun { Start::Afresh } else { Start::Plain });
    }

    /// After an edit of another text, whose own evaluation should get the cores first.
    pub fn evaluate_in_background(&self) {
        self.start(if self.is_library() { Start::Background } else { Start::Plain });
    }

    fn start(&self, how: Start) {
        let calls = lock(&self.view).chosen_calls();
        let input = lock(&self.input);
        let previous = self.status.borrow().clone();
        if matches!(previous.phase, Phase::Closed) {
            return;
        }
        previous.monitor.interrupt().raise();
        let run = previous.run + 1;
        let status = self.status.clone();
        let monitor = Monitor::new(Interrupt::default(), move || {
            worker::advance(&status, run, Phase::Answered)
        });
        monitor.choose_calls(calls);
        let runs = matches!(how, Start::EvenPaused | Start::Afresh) || !input.paused;
        let phase = if runs { Phase::Running } else { Phase::Paused };
        self.status.send_replace(Status {
            run,
            version: input.version,
            phase,
            monitor: monitor.clone(),
        });
        let order = Order {
            run,
            text: input.text.clone(),
            config: input.config.clone(),
            monitor,
            rerun: how == Start::Afresh,
            is_background: how == Start::Background,
            allowance: input.allowance,
            buffers: self.buffers.clone(),
        };
        if runs && self.orders.send(order).is_err() {
            worker::advance(
                &self.status,
                run,
                Phase::Failed("the evaluation thread could not be started".to_owned()),
            );
        }
    }

    /// Evaluates again if a file that the query read has changed, and says how long the check took.
    pub fn check_files(&self) -> Duration {
        if lock(&self.input).paused {
            return Duration::ZERO;
        }
        let started = Instant::now();
        let suspects = self.watchlist.suspects();
        let cost = started.elapsed();
        *lock(&self.check_cost) = cost;
        self.check_only(&suspects);
        cost
    }

    /// Checks all files if that is cheap, and else these and the ones that changed last.
    pub fn check_files_briefly(&self, paths: &[PathBuf]) {
        if *lock(&self.check_cost) < CHEAP_CHECK && self.watchlist.count() <= FEW_FILES {
            self.check_files();
        } else {
            self.check_only(paths);
        }
    }

    /// Checks these files, and the ones that changed last.
    pub fn check_only(&self, paths: &[PathBuf]) {
        // Held until the evaluation has begun, or a request could find neither the change nor it.
        let _checking = lock(&self.checking);
        if !lock(&self.input).paused && self.watchlist.look_at(paths) {
            self.evaluate(false);
        }
    }

    /// Waits until the latest evaluation is as far as `is_enough` asks, or has ended.
    pub async fn wait(&self, is_enough: impl Fn(&Status) -> bool) -> Status {
        self.check_files_briefly(&[]);
        let mut status = self.status.subscribe();
        let reached = status
            .wait_for(|status| !status.is_running() || is_enough(status))
            .await
            .map(|status| status.clone());
        reached.unwrap_or_else(|_| self.status.borrow().clone())
    }

    /// Like [`Document::wait`], for a request that cannot answer without an evaluation.
    pub async fn evaluated(&self, is_enough: impl Fn(&Status) -> bool) -> Result<Evaluated> {
        let status = self.wait(is_enough).await;
        let (code, message) = match (&status.phase, status.snapshot()) {
            (Phase::Failed(message), _) => (ErrorCode::InternalError, message.clone()),
            (Phase::Closed, _) => (ErrorCode::ContentModified, "the query was closed".to_owned()),
            (_, None) => {
                (ErrorCode::ServerError(REQUEST_FAILED), "live evaluation is paused".to_owned())
            }
            (_, Some(snapshot)) => return Ok(Evaluated { version: status.version, snapshot }),
        };
        Err(Error { code, message: message.into(), data: None })
    }

    /// The finished evaluation, or the steps so far if one step keeps it waiting.
    pub async fn visible(&self, wait: Wait) -> Option<Evaluated> {
        let limit = if let Wait::AtMost(limit) = wait { limit } else { PATIENCE };
        let progress = |status: &Status| (status.run, status.monitor.progress().load_status());
        let status = loop {
            let before = progress(&self.status.borrow());
            if let Ok(status) = tokio::time::timeout(limit, self.wait(|_| false)).await {
                break status;
            }
            let status = self.status.borrow().clone();
            // Loading files ends, unlike a step.
            let is_stuck = progress(&status) == before && before.1.0.is_none();
            if is_stuck || matches!(wait, Wait::AtMost(_)) {
                break status;
            }
        };
        Some(Evaluated { version: status.version, snapshot: status.snapshot()? })
    }
}

pub fn apply_changes(
    text: &mut String,
    changes: Vec<TextDocumentContentChangeEvent>,
    encoding: Encoding,
) {
    for change in changes {
        let Some(range) = change.range else {
            *text = change.text;
            continue;
        };
        let lines = LineIndex::new(text, encoding);
        let (start, end) = (lines.offset(range.start), lines.offset(range.end));
        text.replace_range(start.min(end)..end.max(start), &change.text);
    }
}

/// The LSP code for a sound request that could not be served.
pub const REQUEST_FAILED: i64 = -32803;
