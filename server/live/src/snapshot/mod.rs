//! What one evaluation of one version of a query found.

mod listing;
mod monitor;
mod step;
mod surroundings;
mod tuples;

use std::path::PathBuf;
use std::sync::Arc;

pub(crate) use listing::{Items, Listing};
pub use monitor::Monitor;
use rustc_hash::FxHashMap;
pub use step::{ChosenCall, Step};
pub use surroundings::Surroundings;
pub(crate) use tuples::{Layout, Tuples, Values};
use xqlens_engine::{Query, Warning};
pub(crate) use xqlens_results::Held;
use xqlens_store::{Advice, Disk};
use xqlens_xdm::serialize::{Parameters, item_start, serialize_start};
use xqlens_xdm::{Error, Item, Result, Sequence, Span, error, fingerprint};

use crate::changes::Pending;
use crate::outline::Key;
use crate::view::KeptLists;
use crate::{Changes, StepKind};

/// The most bytes of output that are gathered in memory.
const MAX_OUTPUT: usize = 256 << 20;
/// In bytes, roughly.
const SMALL_RESULT: usize = 32 << 10;

#[derive(Clone)]
pub struct Snapshot {
    pub query: Arc<Query>,
    /// In the order of evaluation.
    pub steps: Vec<Step>,
    /// `None` while it is being computed. That of an updating query has an item for each update,
    /// which [`Snapshot::value`] leaves out.
    pub result: Option<Result<Sequence>>,
    /// Whether the steps could not give the result, so that it took a run of the whole query.
    pub is_whole_run: bool,
    /// False while steps are still to come.
    pub is_finished: bool,
    pub warnings: Vec<Warning>,
    /// The documents that salsa had to load for this evaluation.
    pub loaded: Vec<PathBuf>,
    /// Present if a session made it.
    pub surroundings: Option<Arc<Surroundings>>,
    /// What the query would do to files, or why that cannot be done. A session adds it last.
    pub changes: Option<Result<Changes>>,
    pub(crate) pending: Option<Arc<Pending>>,
    pub(crate) serialization: Option<Parameters>,
    pub(crate) kept: Arc<KeptLists>,
}

/// An error, placed in the module that is shown.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Diagnostic {
    pub span: Span,
    pub code: String,
    pub message: String,
}

fn too_large() -> Error {
    error!(XPDY0130, "the result is larger than {MAX_OUTPUT} bytes: save it with `xqlens run`")
}

impl Snapshot {
    pub fn text(&self) -> &str {
        self.query.shown_text()
    }

    pub fn is_library(&self) -> bool {
        self.query.shown_module().namespace.is_some()
    }

    /// The file name of the query that a library module shows its steps for.
    pub fn caller(&self) -> Option<String> {
        let uri = self.query.program.modules[0].source.uri.as_deref()?;
        let name = xqlens_store::uri::to_path(uri)?.file_name()?.display().to_string();
        if self.query.shown > 0 { Some(name) } else { None }
    }

    /// Whether the text is unfinished, or has another static error.
    pub fn is_broken(&self) -> bool {
        !self.query.program.errors.is_empty()
    }

    pub fn step(&self, id: &str) -> Option<&Step> {
        self.steps.iter().find(|step| step.id == id)
    }

    /// A step's text on one line, cut to `width` characters.
    pub fn excerpt(&self, step: &Step, width: usize) -> String {
        let words: Vec<&str> =
            self.text()[step.span.range()].split_whitespace().take(width).collect();
        shorten(words.join(" "), width)
    }

    pub fn result_count(&self) -> usize {
        self.value().map_or(0, |value| value.len())
    }

    /// The result. A library module has none, and is not wrong for that.
    pub fn value(&self) -> Result<Sequence> {
        let program = &self.query.program;
        let is_library = program.errors.is_empty() && program.modules[0].namespace.is_some();
        match &self.result {
            Some(Ok(_)) if self.pending.as_ref().is_some_and(|it| it.has_updates()) => {
                Ok(Sequence::empty())
            }
            Some(result) if !is_library => result.clone(),
            _ => Ok(Sequence::empty()),
        }
    }

    /// Whether writing the result out is quicker than waking a thread to do it.
    pub fn has_small_result(&self) -> bool {
        let weight = |item: &Item| match item {
            Item::Node(node) => Some(
                (node.tree().end(node.pre()) - node.pre()) as usize * 16
                    + node.string_value().len(),
            ),
            Item::Atomic(value) => value.as_str().map(str::len).or(value.as_i64().map(|_| 16)),
            _ => None,
        };
        let Some(Ok(result)) = &self.result else { return false };
        let items = result.as_slice().filter(|items| items.len() < SMALL_RESULT / 16);
        items
            .and_then(|items| items.iter().map(weight).sum::<Option<usize>>())
            .is_some_and(|bytes| bytes < SMALL_RESULT)
    }

    /// A page of the result, each item as `xqlens run` prints it.
    pub fn result_page(&self, offset: usize, limit: usize) -> Result<Vec<String>> {
        self.short_result_page(offset, limit, usize::MAX)
    }

    /// The same with each item cut to `width` characters, which is then all that it costs.
    pub fn short_result_page(
        &self,
        offset: usize,
        limit: usize,
        width: usize,
    ) -> Result<Vec<String>> {
        let mut room = MAX_OUTPUT;
        let text = |item| {
            let enough = room.min(width.saturating_mul(char::MAX_LEN_UTF8));
            let text = match &self.serialization {
                Some(parameters) => serialize_start(&Sequence::from(item), parameters, enough)?,
                None => item_start(&item, enough)?,
            };
            let text = shorten(text, width);
            room = room.checked_sub(text.len() + 1).ok_or_else(too_large)?;
            Ok(text)
        };
        self.value()?.slice(offset, limit).iter().map(text).collect()
    }

    /// The whole result, as `xqlens run` prints it.
    pub fn output(&self) -> Result<String> {
        let result = self.value()?;
        let mut text = String::new();
        if let Some(parameters) = &self.serialization {
            text = serialize_start(&result, parameters, MAX_OUTPUT)?;
        } else {
            for item in result.iter() {
                let Some(room) = MAX_OUTPUT.checked_sub(text.len()) else { break };
                text.extend([&item_start(&item, room)?, "\n"]);
            }
        }
        if text.len() > MAX_OUTPUT { Err(too_large()) } else { Ok(text) }
    }

    /// The errors to show. In an unfinished query these include those of the steps that did run.
    pub fn errors(&self) -> Vec<Error> {
        let program = &self.query.program;
        if program.errors.is_empty() {
            let refusal = self.changes.clone().and_then(Result::err);
            return self.value().err().or(refusal).into_iter().collect();
        }
        let of_steps =
            self.steps.iter().filter(|step| step.needed).filter_map(|step| step.error.as_ref());
        program.errors.iter().chain(of_steps).cloned().collect()
    }

    /// What can be done about an error that is about a file.
    pub fn advice(&self, error: &Error) -> Advice {
        let Some(surroundings) = &self.surroundings else { return Advice::default() };
        let config = &surroundings.config;
        Advice::on(error, &config.folder, &Disk::new(config.access(), Vec::new()))
    }

    /// An error in another module is shown at the last call on the way there, at the step that met
    /// it, or else at the import.
    pub fn diagnostic(&self, error: &Error) -> Diagnostic {
        let shown = self.query.shown;
        let span = error.span().unwrap_or_default();
        let code = error.code_text();
        let Some(module) = self.query.program.modules.get(span.module as usize) else {
            return Diagnostic { span: Span::default(), code, message: error.message().to_owned() };
        };
        if span.module == shown {
            return Diagnostic { span, code, message: error.message().to_owned() };
        }
        let file = module
            .source
            .uri
            .as_deref()
            .and_then(|uri| uri.rsplit('/').next())
            .unwrap_or("a module");
        let (line, column) = self.query.line_and_column(span).unwrap_or((1, 1));
        let met = self
            .steps
            .iter()
            .find(|step| step.error.as_ref().is_some_and(|met| met.span() == error.span()));
        let import = [file, "import"].iter().find_map(|text| {
            let start = self.text().find(text)? as u32;
            Some(Span { module: shown, start, end: start + text.len() as u32 })
        });
        let call = error.frames().iter().map(|frame| frame.span).find(|at| at.module == shown);
        let span = call.or(met.map(|step| step.span)).or(import).unwrap_or_default();
        Diagnostic { span, code, message: format!("{file}:{line}:{column}: {}", error.message()) }
    }

    /// Puts the steps as they were recorded into the form that users see.
    fn arrange(&mut self) {
        // An inner step ends no later than the step around it, and starts no earlier.
        self.steps.sort_by_key(|step| {
            (step.span.end, std::cmp::Reverse(step.span.start), step.kind == StepKind::Result)
        });
        self.name_steps();
        if matches!(self.result, Some(Ok(_))) {
            // Then every error was caught, or lay in a branch that was not taken.
            self.steps.iter_mut().for_each(|step| step.error = None);
        }
        self.find_candidates();
    }

    /// Picks choose from all that there was before the selection.
    fn find_candidates(&mut self) {
        let keys = self.steps.iter().enumerate().filter_map(|(at, step)| Some((step.key?, at)));
        let by_key: FxHashMap<Key, usize> = keys.collect();
        for index in 0..self.steps.len() {
            let step = &self.steps[index];
            let base = step.candidates_from.and_then(|key| by_key.get(&key));
            let Some(mut candidates) = base.and_then(|&base| self.steps[base].listing.clone())
            else {
                continue;
            };
            match (&mut candidates, step.offered()) {
                (Listing::Items(all), Some(Listing::Items(own))) => {
                    // A selection lists them as their own step does.
                    all.ranked &= own.ranked;
                }
                (Listing::Tuples(all), Some(Listing::Tuples(own)))
                    if all.layout.names == own.layout.names =>
                {
                    let columns = all.columns.clone();
                    *all = Arc::new(Tuples { layout: own.layout.clone(), columns, ..**all });
                }
                _ => continue,
            }
            self.steps[index].candidates = Some(candidates);
        }
    }

    /// A step's ID survives picks, and edits to other steps. Steps that look alike are numbered, and
    /// all get new IDs when their number changes, so an old ID never comes to mean another step.
    fn name_steps(&mut self) {
        let mut counts: FxHashMap<(StepKind, u128), usize> = FxHashMap::default();
        let number = |step: &Step| {
            *counts.entry((step.kind, step.shape)).and_modify(|n| *n += 1).or_insert(1)
        };
        let numbers: Vec<usize> = self.steps.iter().map(number).collect();
        for (step, number) in self.steps.iter_mut().zip(numbers) {
            let digest =
                fingerprint(&(step.kind, step.shape, number, counts[&(step.kind, step.shape)]));
            step.id = format!("{}-{:012x}", step.kind.name(), digest >> 80);
        }
    }
}

/// Cuts a text to `width` characters, the last of which then says so.
pub fn shorten(text: String, width: usize) -> String {
    if text.chars().nth(width).is_none() {
        return text;
    }
    text.chars().take(width.saturating_sub(1)).chain(['…']).collect()
}
