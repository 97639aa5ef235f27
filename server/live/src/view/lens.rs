//! The row of lenses above each line: a summary of one step, arrows, and a page of its nodes.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;
use xqlens_store::short_id;
use xqlens_xdm::Str;

use crate::sites::Form;
use crate::{Entry, Paging, Snapshot, Step, StepKind};

/// With these, a full row is about 150 characters.
const PAGE: usize = 4;
const ID_WIDTH: usize = 11;
const HASH_WIDTH: usize = 5;
const PREVIEW_WIDTH: usize = 22;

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
    /// Evaluates again with no limit on time and memory.
    RunInFull,
}

pub struct Lens<'s> {
    pub step: &'s Step,
    /// An offset on the line above which it stands.
    pub anchor: usize,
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
}

impl ViewState {
    pub fn focus(&mut self, step: String) {
        self.focused.retain(|other| *other != step);
        self.focused.push(step);
    }

    pub fn page(&mut self, step: String, offset: usize) {
        self.offsets.insert(step, offset);
    }

    fn row<'s>(&self, step: &'s Step, next_on_line: &Step) -> Vec<Lens<'s>> {
        let total = step.offered().map_or(0, |listing| listing.len());
        let offset =
            self.offsets.get(&step.id).copied().filter(|offset| *offset < total).unwrap_or(0);
        let lens = |title: String, action, choice: Option<String>| {
            let choice = choice.as_deref().map(inert);
            Lens { step, anchor: anchor(step), title: inert(&title), action, choice }
        };
        let page = |offset| LensAction::Page { step: step.id.clone(), offset };

        let mut summary = step.summary_of(step.offered());
        if step.picked_count() > 0 {
            summary += &format!(" · {} picked", step.picked_count());
        }
        let mut row =
            vec![lens(summary, LensAction::Focus { step: next_on_line.id.clone() }, None)];
        // The arrows come first, so that they stay under the mouse and on a narrow screen.
        if total > PAGE {
            let end = total.min(offset + PAGE);
            let previous = offset.checked_sub(1).unwrap_or(total - 1) / PAGE * PAGE;
            let back = (offset > 0).then(|| "Show the previous items".to_owned());
            let forth =
                (end < total).then(|| format!("Show the next items ({} more)", total - end));
            row.push(lens("‹".to_owned(), page(previous), back));
            row.push(lens(format!("{}–{end} ›", offset + 1), page(end % total), forth));
        }
        let paging = Paging {
            offset,
            limit: PAGE,
            width: PREVIEW_WIDTH,
            candidates: true,
            ..Paging::default()
        };
        for entry in step.page(&paging).1 {
            row.push(match entry.id.clone().filter(|_| step.pick.is_some()) {
                Some(node) => {
                    let verb = if entry.selected { "Unpick" } else { "Pick" };
                    let choice = format!("{verb} {} {}", brief(&node), plain_title(&entry));
                    lens(
                        node_title(&entry, &node),
                        LensAction::Toggle { step: step.id.clone(), node },
                        Some(choice),
                    )
                }
                None => lens(plain_title(&entry), page(offset), None),
            });
        }
        row
    }

    fn shown<'s>(&self, line: &[&'s Step]) -> Option<&'s Step> {
        let focused =
            self.focused.iter().rev().find_map(|id| line.iter().find(|step| step.id == *id));
        focused.or_else(|| line.iter().max_by_key(|step| interest(step))).copied()
    }
}

/// Which step a line shows unless the user chooses: the last that can be picked from.
fn interest(step: &Step) -> impl Ord {
    let navigates = match (step.kind, step.form()) {
        _ if step.shows_added_values() => true,
        (StepKind::Clause | StepKind::Variable | StepKind::Result, _) => false,
        // A test ranks the nodes, so it speaks for the predicate around it.
        (StepKind::Match, _) | (_, Some(Form::Judge { feedback: true, .. })) => true,
        // A selection is shown by the step that it selects from, which keeps its page.
        (StepKind::Selection, _) => false,
        _ => !step.nested,
    };
    (step.is_selectable() && (navigates || !step.nested), navigates, anchor(step))
}

/// The result belongs to the last line of the query, and any other step to its first.
fn anchor(step: &Step) -> usize {
    (if step.kind == StepKind::Result { step.span.end } else { step.span.start }) as usize
}

pub fn lenses<'s>(snapshot: &'s Snapshot, view: &ViewState) -> Vec<Lens<'s>> {
    let _span = tracing::debug_span!("lenses").entered();
    let ends: Vec<usize> = snapshot.text().match_indices(['\n', '\r']).map(|(at, _)| at).collect();
    let mut lines: BTreeMap<usize, Vec<&Step>> = BTreeMap::new();
    for step in &snapshot.steps {
        lines.entry(ends.partition_point(|&end| end < anchor(step))).or_default().push(step);
    }
    let row = |line: &Vec<&'s Step>| {
        let shown = view.shown(line)?;
        let index = line.iter().position(|step| step.id == shown.id)?;
        let row = view.row(shown, line[(index + 1) % line.len()]);
        let offer = line.iter().find(|step| step.stopped).map(|step| run_in_full(step));
        // The offer stands for a stopped step's summary, unless that leads on to another step.
        let is_covered = shown.stopped && line.len() == 1;
        Some(offer.into_iter().chain(row.into_iter().skip(usize::from(is_covered))))
    };
    lines.values().filter_map(row).flatten().collect()
}

fn run_in_full(step: &Step) -> Lens<'_> {
    Lens {
        step,
        anchor: anchor(step),
        title: format!("{} · Run in full", step.summary()),
        action: LensAction::RunInFull,
        choice: Some("Run the stopped step in full".to_owned()),
    }
}

/// The telling part of an ID: both ends of its hash, since twins share the start; or the end of an author's value.
fn brief(id: &str) -> String {
    let id = short_id(id);
    match id.split_once('~') {
        Some((_, hash)) => {
            let tail = hash.chars().skip(hash.chars().count().saturating_sub(2));
            hash.chars().take(HASH_WIDTH - 2).chain(['…']).chain(tail).collect()
        }
        None if id.chars().count() <= ID_WIDTH => id.to_owned(),
        None => {
            std::iter::once('…').chain(id.chars().skip(id.chars().count() + 1 - ID_WIDTH)).collect()
        }
    }
}

fn node_title(entry: &Entry, id: &str) -> String {
    format!("{} {} {}", if entry.selected { '☑' } else { '☐' }, brief(id), plain_title(entry))
}

fn plain_title(entry: &Entry) -> String {
    let text = match &entry.name {
        Some(name) if entry.preview.is_empty() => name.clone(),
        None if entry.preview.is_empty() => "\"\"".to_owned(),
        _ => entry.preview.clone(),
    };
    entry.score.map_or(text.clone(), |score| format!("{score:.2} {text}"))
}

/// Keeps document text from being drawn as an icon: editors read `$(name)` as one.
fn inert(title: &str) -> String {
    title.replace("$(", "$\u{200B}(")
}
