//! What an evaluation would do to files. Nothing here writes.
//!
//! The value of `delete nodes //x` is an item for each update, and the step graph passes those on
//! like any others. So all that is special happens after the result: the updates are checked against
//! each other ([`Pending`]), and then turned into edits of the files' texts ([`Changes`]).

use std::path::PathBuf;
use std::sync::Arc;

use rustc_hash::FxHashMap;
use xqlens_changes::{ChangeSet, Reader};
use xqlens_engine::Query;
use xqlens_store::{StagedWrite, uri};
use xqlens_xdm::update::{Action, PendingUpdates, Update};
use xqlens_xdm::{Error, Item, Result, Sequence, Span, fingerprint};

use crate::graph::{Outcome, Table};
use crate::snapshot::Surroundings;
use crate::{Config, Snapshot};

/// The updates and the writes that a result asks for.
pub(crate) struct Pending {
    /// The raw result, which is the very same table for as long as no edit affects it.
    result: Arc<Table>,
    updates: PendingUpdates,
    staged: Arc<[StagedWrite]>,
    places: Places,
}

/// An update from a reused job has the place that its expression had when the job ran. This leads
/// from there to the present text.
#[derive(Default)]
pub(crate) struct Places(FxHashMap<Span, Span>);

impl Places {
    pub fn add(&mut self, outcome: &Outcome, now: impl FnOnce() -> Vec<Span>) {
        if !outcome.update_places.is_empty() {
            self.0.extend(outcome.update_places.iter().copied().zip(now()));
        }
    }

    fn of(&self, error: Error) -> Error {
        let span = error.span().and_then(|span| self.0.get(&span)).copied();
        error.with_span(span)
    }
}

impl Pending {
    /// `None` for a query that cannot change files. Fails if two updates conflict.
    pub fn of(
        query: &Query,
        result: &Arc<Table>,
        staged: Arc<[StagedWrite]>,
        places: Places,
    ) -> Result<Option<Pending>> {
        let Some(body) = &query.program.body else { return Ok(None) };
        if !body.expr.is_updating() && !query.writes_files() {
            return Ok(None);
        }
        match query.split_updates(result.row(0)) {
            Ok((_, updates)) => {
                Ok(Some(Pending { result: result.clone(), updates, staged, places }))
            }
            Err(conflict) => Err(places.of(conflict).at(body.expr.span())),
        }
    }

    pub fn has_updates(&self) -> bool {
        !self.updates.is_empty()
    }

    /// The files that would be written, though the query may not have read them.
    pub fn outputs(&self) -> Vec<PathBuf> {
        let stored_at = |update: &Update| match &update.action {
            Action::Put { uri, .. } => uri::to_path(uri),
            _ => None,
        };
        let staged = self.staged.iter().map(|write| write.path.clone());
        self.updates.puts().filter_map(stored_at).chain(staged).collect()
    }
}

/// The last set of changes that a session has made, which serves while its result and the files stay.
#[derive(Default)]
pub(crate) struct LastChanges(Option<(Arc<Table>, Result<Arc<ChangeSet>>)>);

impl LastChanges {
    pub fn of(
        &mut self,
        pending: &Pending,
        query: &Query,
        around: &Surroundings,
    ) -> Result<Changes> {
        let set = match &self.0 {
            Some((result, set)) if Arc::ptr_eq(result, &pending.result) => set.clone(),
            _ => {
                let _span = tracing::debug_span!("changes").entered();
                let reader = Reader {
                    access: around.config.access(),
                    overlay: around.cache.overlay().clone(),
                    catalogs: around.settings.catalogs.clone(),
                    limits: around.settings.limits,
                    piped: None,
                };
                let staged = without_temporary(&pending.staged, &around.config);
                ChangeSet::new(&pending.updates, &staged, &reader).map(Arc::new)
            }
        };
        self.0 = Some((pending.result.clone(), set.clone()));
        let body = query.program.body.as_ref().map(|body| body.expr.span()).unwrap_or_default();
        let set = set.map_err(|refusal| {
            let folder = around.config.folder.join("").display().to_string();
            let message = refusal.message().strip_prefix(&folder).unwrap_or(refusal.message());
            pending.places.of(refusal.clone()).with_message(message).at(body)
        })?;
        let text = &query.program.modules[0].source.text;
        let token = format!("{:032x}", fingerprint(&(text, query.shown_text(), set.fingerprint())));
        Ok(Changes { set, token })
    }
}

/// A script often leaves its temporary files behind. In an editor they are never made, and must not
/// hold up its other changes by lying out of reach.
fn without_temporary(staged: &[StagedWrite], config: &Config) -> Vec<StagedWrite> {
    let Some(roots) = &config.roots else { return staged.to_vec() };
    let roots = Vec::from_iter(roots.iter().filter_map(|root| root.canonicalize().ok()));
    let temporary = std::env::temp_dir();
    let temporary = temporary.canonicalize().unwrap_or(temporary);
    let is_kept = |write: &&StagedWrite| {
        !write.path.starts_with(&temporary) || roots.iter().any(|root| write.path.starts_with(root))
    };
    staged.iter().filter(is_kept).cloned().collect()
}

#[derive(Clone)]
pub struct Changes {
    pub set: Arc<ChangeSet>,
    /// Stands for the query's text, the changes, and what the changed files held before.
    pub token: String,
}

impl Snapshot {
    /// Whether the query is of a kind that changes files, and has a result.
    pub fn may_change_files(&self) -> bool {
        self.pending.is_some()
    }

    pub fn updates(&self) -> Option<&PendingUpdates> {
        Some(&self.pending.as_ref()?.updates)
    }
}

/// For a value that is updates, their targets.
pub(crate) fn targets(value: &Sequence) -> Option<Sequence> {
    Update::of(&value.get(0)?)?;
    let target = |item: Item| Some(Update::of(&item)?.target.clone());
    Some(value.iter().filter_map(target).collect())
}
