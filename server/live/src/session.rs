//! One open query, evaluated again and again as its text and its files change.

use std::path::Path;
use std::sync::Arc;

use xqlens_engine::{Evaluator, FileHost, Procedures};
use xqlens_store::{Files, Library, Patched, QueryLimits, Settings, decode_query, uri};
use xqlens_xdm::{DateTime, Error, Result};

use crate::changes::LastChanges;
use crate::governor::Governor;
use crate::graph::Stopped;
use crate::snapshot::Surroundings;
use crate::{
    Allowance, Buffers, Config, Graph, Modules, Monitor, Prepared, Snapshot, Stage, TreeCache,
    Watchlist,
};

/// Roughly the memory of a compiled library module, for each byte of its text.
const BYTES_PER_TEXT_BYTE: usize = 48;

pub struct Session {
    graph: Graph,
    config: Arc<Config>,
    cache: TreeCache,
    /// Holds still until [`Session::restart`].
    now: DateTime,
    /// Keeps answers and programs from one version of the text to the next.
    procedures: Procedures,
    /// Keeps the documents in the cache while the graph is emptied.
    last: Option<Snapshot>,
    changes: LastChanges,
    governor: Governor,
    /// Those under which the graph's values were computed.
    limits: QueryLimits,
    pub allowance: Allowance,
    /// Imports read these before the disk.
    pub buffers: Buffers,
    pub modules: Modules,
}

impl Session {
    /// The session learns of changed files when somebody calls [`Watchlist::look`].
    pub fn new(config: Config, cache: TreeCache, watchlist: Watchlist) -> Session {
        let config = Arc::new(config);
        Session {
            graph: Graph::over_files(config.clone(), cache.clone(), watchlist),
            cache,
            procedures: Procedures::new(config.allow_procedures),
            config,
            now: DateTime::now(),
            last: None,
            changes: LastChanges::default(),
            governor: Governor::default(),
            limits: QueryLimits::default(),
            allowance: Allowance::default(),
            buffers: Buffers::default(),
            modules: Modules::default(),
        }
    }

    pub fn config(&self) -> &Config {
        &self.config
    }

    /// Forgets every step, and reads the clock anew.
    pub fn restart(&mut self, config: Config) {
        self.config = Arc::new(config);
        self.graph.clear_for(&self.config);
        self.now = DateTime::now();
        self.procedures.end_programs_outside(None);
        self.procedures = Procedures::new(self.config.allow_procedures);
    }

    /// Evaluates a version of the text: of the query, or of the module that [`Config::shown`] names.
    /// `None` if the monitor interrupted it.
    /// Needs the stack of [`xqlens_engine::on_large_stack`].
    pub fn evaluate(&mut self, text: &str, monitor: &Monitor) -> Option<Snapshot> {
        if self.graph.sync_files() {
            self.changes = LastChanges::default();
        }
        let mut settings = Settings::find(&self.config.folder, &self.graph);
        let limits = settings.as_ref().map_or(self.limits, |settings| settings.query_limits);
        let is_over_budget = self.graph.is_over_budget(&limits);
        if is_over_budget {
            tracing::info!("old values pass their share of `live-memory`, so all steps run again");
        }
        if limits != self.limits || is_over_budget {
            self.limits = limits;
            self.graph.clear_for(&self.config);
            // The new graph must watch the file too.
            settings = Settings::find(&self.config.folder, &self.graph);
        }
        self.graph.set_settings(settings.clone().unwrap_or_default());
        self.graph.obey(&self.governor, self.allowance);
        let _watch = self.governor.watch(self.allowance, limits, monitor.interrupt());
        let work = || self.compute(text, settings.err(), monitor);
        Evaluator::on_stack_for(&limits, || monitor.interrupt().guard(work))?
    }

    fn prepare(&self, text: &str, library: Library, error: Option<Error>) -> Prepared {
        let config = &*self.config;
        let buffers = &self.buffers.over(&self.graph);
        let patch = |path: &Path, stored: Result<Arc<[u8]>>| match config.shown.as_deref() {
            Some(shown) if shown == path => Ok(text.as_bytes().into()),
            _ => stored,
        };
        let files = &Patched { files: buffers, patch };
        let host = FileHost { library: Library { files, ..library }, attended: config.attended };
        let prepare = |text: &str, config: &Config| {
            self.modules.prepare(text, config, &library, &host, error.clone(), self.now)
        };
        let Some(shown) = &config.shown else { return prepare(text, config) };
        let caller =
            config.file.as_deref().and_then(|file| decode_query(&files.bytes(file).ok()?).ok());
        if let Some(mut prepared) = caller.map(|caller| prepare(&caller, config))
            && prepared.query.show(&uri::from_path(shown))
        {
            return prepared;
        }
        // The query does not import it, or no longer.
        prepare(text, &Config { file: Some(shown.clone()), ..config.clone() })
    }

    fn compute(&mut self, text: &str, error: Option<Error>, monitor: &Monitor) -> Option<Snapshot> {
        self.graph.begin(monitor.progress());
        let library = self.graph.library(&self.config);
        let config = &self.config;
        let Prepared { mut query, inputs } =
            Stopped::catch_interrupt(|| self.prepare(text, library, error))?;
        // The keys of jobs keep the libraries that these replace alive.
        let lowered = self.modules.executed().into_iter().filter(|it| it.stage == Stage::Lower);
        self.graph
            .count_garbage(lowered.map(|it| BYTES_PER_TEXT_BYTE * it.source.text.len()).sum());
        query.procedures = self.procedures.clone();
        self.procedures.end_programs_outside(Some(&query.program));
        let inputs = Arc::new(inputs);
        monitor.lend(Surroundings {
            config: config.clone(),
            cache: self.cache.clone(),
            settings: library.settings.clone(),
            inputs: inputs.clone(),
        });
        let _span = tracing::debug_span!("steps").entered();
        let mut snapshot = self.graph.evaluate(&Arc::new(query), &inputs, monitor)?;
        if let (Some(pending), Some(around)) = (&snapshot.pending, &snapshot.surroundings) {
            pending.outputs().iter().for_each(|path| self.graph.watch(path));
            snapshot.changes = Some(self.changes.of(pending, &snapshot.query, around));
        }
        self.last = Some(snapshot);
        self.last.clone()
    }
}

/// A snapshot may outlive its session, but no program does.
impl Drop for Session {
    fn drop(&mut self) {
        self.procedures.end_programs_outside(None);
    }
}
