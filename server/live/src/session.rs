//! One open query, evaluated again and again as its text and its files change.

use std::sync::Arc;

use xqlens_store::Settings;
use xqlens_xdm::DateTime;

use crate::graph::Stopped;
use crate::{Config, Graph, Monitor, Prepared, Snapshot, TreeCache, Watchlist, prepare};

pub struct Session {
    graph: Graph,
    config: Arc<Config>,
    /// Holds still until [`Session::restart`].
    now: DateTime,
    /// Keeps the documents in the cache while the graph is emptied.
    last: Option<Snapshot>,
}

impl Session {
    /// The session learns of changed files when somebody calls [`Watchlist::look`].
    pub fn new(config: Config, cache: TreeCache, watchlist: Watchlist) -> Session {
        let config = Arc::new(config);
        Session {
            graph: Graph::over_files(config.clone(), cache, watchlist),
            config,
            now: DateTime::now(),
            last: None,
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
    }

    /// Evaluates a version of the text. `None` if the monitor interrupted it.
    /// Needs the stack of [`xqlens_engine::on_large_stack`].
    pub fn evaluate(&mut self, text: &str, monitor: &Monitor) -> Option<Snapshot> {
        if self.graph.is_over_budget() {
            self.graph.clear_for(&self.config);
        }
        self.graph.sync_files();
        let settings = Settings::find(&self.config.folder, &self.graph);
        self.graph.set_settings(settings.clone().unwrap_or_default());
        self.graph.begin(monitor);
        let library = self.graph.library(&self.config);
        let (config, now) = (&self.config, self.now);
        let Prepared { query, inputs } = Stopped::catch_interrupt(|| {
            self.graph.with_host(|host| prepare(text, config, &library, host, settings.err(), now))
        })?;
        self.last = Some(self.graph.evaluate(&Arc::new(query), &Arc::new(inputs), monitor)?);
        self.last.clone()
    }
}
