//! Lays out one row of lenses: a summary, arrows, and as many entries as fit.

use unicode_width::UnicodeWidthStr;
use xqlens_store::short_id;

use super::lens::anchor;
use crate::snapshot::Listing;
use crate::{Entry, Lens, LensAction, Paging, Step, shorten};

/// In columns. Editors put ` | ` between two lenses.
const ROW_WIDTH: usize = 100;
const GAP: usize = 3;
const ARROWS_WIDTH: usize = 9 + GAP;
const PAGE_SIZES: std::ops::RangeInclusive<usize> = 2..=5;
/// A page has no more entries than leave each this much text, if it has so much.
const TEXT_WIDTH: usize = 17;
/// A list that needs no arrows then may do with this much.
const SHORT_TEXT_WIDTH: usize = 12;
const ID_WIDTH: usize = 8;
const NAME_WIDTH: usize = 10;
const SUMMARY_WIDTH: usize = 44;
/// What the arguments of a chosen call may take beside another step.
const CALL_WIDTH: usize = 20;

/// A star writes `judgeRel`, and a box `mf:select`.
pub(super) fn tick_box(step: &Step, is_picked: bool) -> char {
    match (step.is_judged(), is_picked) {
        (true, true) => '★',
        (true, false) => '☆',
        (false, true) => '☑',
        (false, false) => '☐',
    }
}

#[derive(Default)]
pub(super) struct Row {
    pub lenses: Vec<Lens>,
    /// The columns taken so far, with the gap after the last lens.
    width: usize,
}

impl Row {
    /// The widest title that still fits.
    fn room(&self) -> usize {
        ROW_WIDTH.saturating_sub(self.width)
    }

    fn add(&mut self, step: &Step, title: &str, action: LensAction, choice: Option<String>) {
        let title = inert(&fitted(title, self.room()));
        self.width += title.width() + GAP;
        let start = anchor(step);
        self.lenses.push(Lens {
            step: step.id.clone(),
            range: start..start.max(step.span.end as usize),
            title,
            action,
            choice: choice.as_deref().map(inert),
        });
    }

    /// Leaves room for lenses that are to follow.
    pub fn reserve_for(&mut self, end: &Row) {
        self.width += end.width;
    }

    /// The room is the same whatever the count, so that a pick does not change the size of a page.
    pub fn reserve_for_changes(&mut self) {
        self.width += "99 changes in 9 files | Preview | Apply".len();
    }

    pub fn add_offer_to_run(&mut self, stopped: &Step) {
        let title = match stopped.is_partial {
            true => "Run in full".to_owned(),
            false => format!("{} · Run in full", stopped.summary()),
        };
        let choice = Some("Run the stopped step in full".to_owned());
        self.add(stopped, &title, LensAction::RunInFull, choice);
    }

    /// How often a function was called, and arrows to page through the calls. If the line has no
    /// other step, there is room for some calls too.
    pub fn add_function(&mut self, step: &Step, is_alone: bool) {
        let show = |call| LensAction::Call { step: step.id.clone(), call };
        let choice = |call: usize| Some(format!("Show call {} alone", call + 1));
        let total = step.count();
        if let Some(call) = &step.call {
            let title = format!("call {} of {}", call.number + 1, step.count_text(total));
            self.add(step, &title, show(None), Some("Show all calls together".to_owned()));
            let previous = call.number.checked_sub(1);
            let next = Some(call.number + 1).filter(|next| *next < total);
            self.add(step, "‹", show(previous), previous.and_then(choice));
            self.add(step, "›", show(next), next.and_then(choice));
            let width = if is_alone { self.room() } else { CALL_WIDTH };
            return self.add(step, &call.tuple.text(0, width), show(None), None);
        }
        self.add(step, &step.summary(), show(None), None);
        if total > 1 {
            self.add(step, "each ›", show(Some(0)), choice(0));
        }
        let Some(Listing::Tuples(calls)) = &step.listing else { return };
        let shown = if is_alone { calls.len.min(*PAGE_SIZES.start()) } else { 0 };
        for call in 0..shown {
            let width = ((self.room() + GAP) / (shown - call)).saturating_sub(GAP);
            self.add(step, &fitted(&calls.text(call, width), width), show(Some(call)), None);
        }
    }

    /// A click on the summary leads to `next_on_line`.
    pub fn add_step(&mut self, step: &Step, next_on_line: &Step, offset: usize) {
        let total = step.offered().map_or(0, Listing::len);
        let offset = if offset < total { offset } else { 0 };
        let titles = Titles::of(step);
        let mut summary = shorten(step.summary_of(step.offered()), SUMMARY_WIDTH);
        // The size of a page must not change with a pick, or the nodes would move under the mouse.
        let size = titles.page_size(self.room().saturating_sub(summary.width()), total);
        if step.picked_count() > 0 {
            summary += &format!(" · {} picked", step.picked_count());
        }
        // The offer to run in full has said it, unless a click leads on to another step.
        if !step.stopped || step.is_partial || next_on_line.id != step.id {
            self.add(step, &summary, LensAction::Focus { step: next_on_line.id.clone() }, None);
        }
        let page = |offset| LensAction::Page { step: step.id.clone(), offset };
        // The arrows come first, so that they stay under the mouse and on a narrow screen.
        if total > size && self.room() > ARROWS_WIDTH + GAP {
            let end = total.min(offset + size);
            let previous = offset.checked_sub(1).unwrap_or(total - 1) / size * size;
            let back = if offset > 0 { Some("Show the previous items".to_owned()) } else { None };
            let forth = format!("Show the next items ({} more)", total - end);
            self.add(step, "‹", page(previous), back);
            let forth = if end < total { Some(forth) } else { None };
            self.add(step, &format!("{}–{end} ›", offset + 1), page(end % total), forth);
        }
        let shown = size.min(total - offset);
        for index in 0..shown {
            let width = ((self.room() + GAP) / (shown - index)).saturating_sub(GAP);
            let Some((entry, title)) = titles.at(offset + index, width) else { break };
            match entry.id {
                Some(node) if titles.has_boxes => {
                    let verb = if entry.selected { "Unpick" } else { "Pick" };
                    let choice = title.split_once(' ').map(|(_, rest)| format!("{verb} {rest}"));
                    self.add(
                        step,
                        &title,
                        LensAction::Toggle { step: step.id.clone(), node },
                        choice,
                    );
                }
                _ => self.add(step, &title, page(offset), None),
            }
        }
    }
}

/// Writes the titles of one step's entries.
struct Titles<'s> {
    step: &'s Step,
    has_boxes: bool,
    has_names: bool,
}

impl Titles<'_> {
    fn of(step: &Step) -> Titles<'_> {
        Titles { step, has_boxes: step.is_selectable(), has_names: step.has_mixed_names() }
    }

    fn entries(&self, offset: usize, limit: usize, width: usize) -> Vec<Entry> {
        self.step.page(&Paging { offset, limit, width, candidates: true, ..Paging::default() }).1
    }

    /// All that stands before an entry's text.
    fn lead(&self, entry: &Entry, has_id: bool) -> String {
        let mut words = Vec::new();
        if let Some(id) = &entry.id
            && self.has_boxes
        {
            words.push(tick_box(self.step, entry.selected).to_string());
            if has_id {
                words.extend(brief(id));
            }
        }
        words.extend(entry.score.map(|score| format!("{score:.2}")));
        if let Some(name) = &entry.name
            && self.has_names
            && !entry.preview.starts_with('<')
        {
            words.push(format!("{}:", shorten(name.clone(), NAME_WIDTH)));
        }
        words.iter().map(|word| format!("{word} ")).collect()
    }

    fn page_size(&self, room: usize, total: usize) -> usize {
        let first = self.entries(0, *PAGE_SIZES.end(), TEXT_WIDTH);
        let each = |text_width: usize| {
            let width = |entry: &Entry| {
                self.lead(entry, true).width() + entry.preview.width().clamp(2, text_width)
            };
            first.iter().map(width).max().unwrap_or(0) + GAP
        };
        if total == first.len() && total * each(SHORT_TEXT_WIDTH) <= room {
            return total.max(1);
        }
        let size = room.saturating_sub(ARROWS_WIDTH) / each(TEXT_WIDTH);
        size.clamp(*PAGE_SIZES.start(), *PAGE_SIZES.end())
    }

    /// An entry, and a title for it of at most `width` columns.
    fn at(&self, index: usize, width: usize) -> Option<(Entry, String)> {
        const LEAST_WIDTH: usize = 4;
        if width < LEAST_WIDTH {
            return None;
        }
        let entry = self.entries(index, 1, width).pop()?;
        let mut lead = self.lead(&entry, true);
        // The text gets more room than the ID, or the ID goes.
        let id_width = lead.width() - self.lead(&entry, false).width();
        if width.saturating_sub(lead.width()) <= id_width {
            lead = self.lead(&entry, false);
        }
        let room = width.saturating_sub(lead.width());
        let text = self.entries(index, 1, room).pop()?.preview;
        let title = lead + if text.is_empty() { "\"\"" } else { &text };
        Some((entry, fitted(&title, width)))
    }
}

/// Cuts a text to `width` columns. Some characters take two.
fn fitted(text: &str, width: usize) -> String {
    let mut text = text.to_owned();
    let mut characters = text.chars().count().min(width);
    while text.width() > width && characters > 0 {
        text = shorten(text, characters);
        characters -= 1;
    }
    text
}

/// The telling part of an ID: both ends of its hash, since twins share the start; or the end of an
/// author's value. A document needs none beside its file's name.
fn brief(id: &str) -> Option<String> {
    let id = short_id(id);
    let end = |text: &str, count: usize| -> String {
        text.chars().skip(text.chars().count().saturating_sub(count)).collect()
    };
    match id.split_once('~') {
        _ if id == "/" => None,
        Some((_, hash)) => {
            Some(format!("{}…{}", String::from_iter(hash.chars().take(2)), end(hash, 2)))
        }
        None if id.chars().count() <= ID_WIDTH => Some(id.to_owned()),
        None => Some(format!("…{}", end(id, ID_WIDTH - 1))),
    }
}

/// Keeps document text from being drawn as an icon: editors read `$(name)` as one.
pub(super) fn inert(title: &str) -> String {
    title.replace("$(", "$\u{200B}(")
}
