//! Chooses the step that the row of lenses above each line shows.

use std::collections::BTreeMap;
use std::ops::Range;

use rustc_hash::{FxHashMap, FxHashSet};
use xqlens_xdm::Str;

use super::Lines;
use super::row::Row;
use crate::pick::Form;
use crate::{Paging, Snapshot, Step, StepKind};

/// Two rows of one count are the same if this many of their first entries are.
const COMPARED: usize = 20;
const COMPARED_WIDTH: usize = 40;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum LensAction {
    /// Picks or unpicks a node.
    Toggle {
        step: String,
        node: Str,
    },
    /// Makes a step the one that its line shows.
    Focus {
        step: String,
    },
    Page {
        step: String,
        offset: usize,
    },
    /// Has the steps of a function show one call, counted from 0, or else all.
    Call {
        step: String,
        call: Option<usize>,
    },
    /// Evaluates again with no limit on time and memory.
    RunInFull,
    /// For a library module: asks which query to show the steps for, or writes one.
    ChooseCaller,
    WriteCaller,
    /// Shows what the query would change in files.
    Preview,
    /// Makes the changes, if they are still those that [`crate::Changes::token`] stood for.
    Apply {
        token: String,
    },
}

#[derive(Clone, Debug)]
pub struct Lens {
    /// The ID of its step, if it has one.
    pub step: String,
    /// It stands above the line where this starts.
    pub range: Range<usize>,
    pub title: String,
    pub action: LensAction,
    /// What to call it in a menu; `None` if it only informs.
    pub choice: Option<String>,
}

/// What the user has chosen to look at. Step IDs outlast edits, so this does too.
#[derive(Clone, Default)]
pub struct ViewState {
    /// The most recent last.
    focused: Vec<String>,
    offsets: FxHashMap<String, usize>,
    calls: BTreeMap<String, usize>,
}

impl ViewState {
    pub fn focus(&mut self, step: String) {
        self.focused.retain(|other| *other != step);
        self.focused.push(step);
    }

    pub fn page(&mut self, step: String, offset: usize) {
        self.offsets.insert(step, offset);
    }

    pub fn choose_call(&mut self, step: String, call: Option<usize>) {
        match call {
            Some(call) => self.calls.insert(step, call),
            None => self.calls.remove(&step),
        };
    }

    /// For [`crate::Monitor::choose_calls`].
    pub fn chosen_calls(&self) -> Vec<(String, usize)> {
        self.calls.clone().into_iter().collect()
    }

    fn focused<'s>(&self, line: &[&'s Step]) -> Option<&'s Step> {
        self.focused.iter().rev().find_map(|id| line.iter().find(|step| step.id == *id)).copied()
    }
}

/// Which step a line shows unless the user chooses: the last that can be picked from, unless a call
/// makes something new of that.
fn interest(step: &Step) -> impl Ord {
    let navigates = match (step.kind, step.form()) {
        _ if step.shows_added_values() => true,
        (StepKind::Clause | StepKind::Variable | StepKind::Result | StepKind::Update, _) => false,
        // A test ranks the nodes, so it speaks for the predicate around it.
        (StepKind::Match, _) | (_, Some(Form::Judge { feedback: true, .. })) => true,
        // A selection is shown by the step that it selects from, which keeps its page.
        (StepKind::Selection, _) => false,
        _ => !step.nested,
    };
    // The value of an updating call is only the targets, which are picked where they are found.
    let is_made =
        matches!(step.kind, StepKind::Call | StepKind::Map) && !step.nested && !step.is_updating;
    (
        step.kind == StepKind::Trace,
        is_made && step.is_evaluated(),
        step.is_selectable() && (navigates || !step.nested),
        step.is_evaluated() || step.error.is_some(),
        navigates || !step.nested,
        navigates,
        if is_made { step.span.end as usize } else { anchor(step) },
    )
}

/// The result belongs to the last line of the query, and any other step to its first.
pub(super) fn anchor(step: &Step) -> usize {
    (if step.kind == StepKind::Result { step.span.end } else { step.span.start }) as usize
}

/// Whether a row would list what the one before it does. Empty rows stay, so that the lines do not
/// move while a name is being typed.
fn repeats(step: &Step, before: &Step) -> bool {
    let count = |step: &Step| step.offered().map_or(0, |listing| listing.count());
    let first = |step: &Step| {
        let paging = Paging {
            limit: COMPARED,
            width: COMPARED_WIDTH,
            candidates: true,
            ..Paging::default()
        };
        Vec::from_iter(step.page(&paging).1.into_iter().map(|entry| (entry.id, entry.preview)))
    };
    let is_plain = step.error.is_none() && !step.stopped && step.kind != StepKind::Trace;
    is_plain
        && count(step) > 0
        && count(step) == count(before)
        && step.function == before.function
        && (step.picked_count() == 0 || step.kind == StepKind::Selection)
        && first(step) == first(before)
}

pub fn lenses(snapshot: &Snapshot, view: &ViewState) -> Vec<Lens> {
    let _span = tracing::debug_span!("lenses").entered();
    let line_numbers = Lines::of(snapshot.text());
    let mut lines: BTreeMap<usize, Vec<&Step>> = BTreeMap::new();
    for step in &snapshot.steps {
        lines.entry(line_numbers.at(anchor(step))).or_default().push(step);
    }
    let mut of_changes = super::changes::lenses(snapshot);
    let line_of_changes = of_changes.first().map(|lens| line_numbers.at(lens.range.start));
    if let Some(number) = line_of_changes {
        lines.entry(number).or_default();
    }
    let mut lenses = Vec::from_iter(caller_lens(snapshot));
    let mut with_rows = FxHashSet::default();
    let mut before: Option<&Step> = None;
    for (number, line) in lines {
        let (functions, steps): (Vec<&Step>, Vec<&Step>) =
            line.iter().partition(|step| step.kind == StepKind::Function);
        let focused = view.focused(&steps);
        let shown = focused.or_else(|| steps.iter().copied().max_by_key(|step| interest(step)));
        let stopped = line.iter().filter(|step| step.stopped).min_by_key(|step| step.is_partial);
        let is_repeat = shown.zip(before).is_some_and(|(step, before)| repeats(step, before));
        // The step that a selection picks from has shown the same list.
        let base = shown
            .and_then(|it| if it.kind == StepKind::Selection { it.candidates_from } else { None });
        let is_repeat = is_repeat || base.is_some_and(|base| with_rows.contains(&base));
        with_rows.extend(shown.and_then(|step| step.key));
        before = shown;
        let mut row = Row::default();
        if line_of_changes == Some(number) {
            lenses.append(&mut of_changes);
            row.reserve_for_changes();
        }
        if is_repeat && focused.is_none() && functions.is_empty() && stopped.is_none() {
            continue;
        }
        if let Some(stopped) = stopped {
            row.add_offer_to_run(stopped);
        }
        let is_around =
            |function: &&&Step| shown.is_some_and(|it| it.function == function.function);
        let around = functions.iter().find(is_around);
        // An inline function that the shown step lies outside of comes last.
        let [leading, trailing] = match functions.first() {
            Some(inner) if shown.is_some() && around.is_none() => [None, Some(inner)],
            first => [around.or(first), None],
        };
        if let Some(function) = leading {
            row.add_function(function, shown.is_none());
        }
        let mut end = Row::default();
        if let Some(function) = trailing {
            end.add_function(function, false);
        }
        row.reserve_for(&end);
        if let Some(index) = steps.iter().position(|step| shown.is_some_and(|it| it.id == step.id))
        {
            let offset = view.offsets.get(&steps[index].id).copied().unwrap_or(0);
            row.add_step(steps[index], steps[(index + 1) % steps.len()], offset);
        }
        row.lenses.extend(end.lenses);
        lenses.extend(row.lenses);
    }
    lenses
}

/// Says which query a library module shows its steps for.
fn caller_lens(snapshot: &Snapshot) -> Option<Lens> {
    if !snapshot.is_library() {
        return None;
    }
    let start = crate::data::module_declaration(snapshot.text()).unwrap_or(0);
    let (title, action, choice) = match snapshot.caller() {
        Some(name) => (
            format!("Steps for {} · Choose another query", super::row::inert(&name)),
            LensAction::ChooseCaller,
            "Choose the query to show the steps for",
        ),
        None => (
            "No query imports this module, so its functions have no steps · Write one".to_owned(),
            LensAction::WriteCaller,
            "Write a query that calls this module",
        ),
    };
    let choice = Some(choice.to_owned());
    Some(Lens { step: String::new(), range: start..start, title, action, choice })
}
