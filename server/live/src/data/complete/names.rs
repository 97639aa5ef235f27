//! The names that a step can find.

use rustc_hash::FxHashMap;
use xqlens_xdm::{Axis, NodeKind, collapse_whitespace};

use super::cursor::Cursor;
use super::{Completion, CompletionKind, Completions, MAX_ENTRIES};
use crate::data::explorer::{Explorer, MAX_ITEMS, at_best};
use crate::data::prolog::Prolog;
use crate::data::reach::{NameStep, Origins, Tally, principal};
use crate::data::site::Site;
use crate::data::spelling::Speller;
use crate::shorten;

const EXAMPLE_WIDTH: usize = 80;

pub(super) fn of(explorer: &Explorer, site: &Site, cursor: &Cursor) -> Option<Completions> {
    let step = NameStep::at(site)?;
    let (input, deep) = at_best(|fidelity| explorer.foci(site, fidelity, MAX_ITEMS));
    let origins = Origins { nodes: &input.nodes, deep: deep || step.deep };
    let mut writer = Writer {
        cursor,
        prolog: Prolog::of(explorer.text()),
        speller: Speller::at(site),
        declared: FxHashMap::default(),
    };
    let mut entries = Vec::new();
    let attributes = step.lead.is_empty().then_some((Axis::Attribute, "@"));
    for (axis, lead) in [(step.axis, "")].into_iter().chain(attributes) {
        let mut tallies = origins.census(axis, &explorer.budget);
        if cursor.typed.starts_with("*:") {
            tallies = by_local_name(tallies);
        }
        entries.extend(tallies.iter().filter_map(|tally| writer.entry(tally, axis, lead)));
    }
    let is_narrowed = entries.len() > MAX_ENTRIES;
    if is_narrowed {
        let typed = cursor.typed.to_lowercase();
        entries.retain(|entry| entry.filter.to_lowercase().contains(&typed));
    }
    Some(Completions { is_narrowed, ..Completions::new(entries, input.coverage, explorer) })
}

fn by_local_name(mut tallies: Vec<Tally>) -> Vec<Tally> {
    tallies.sort_by(|a, b| a.name.local().cmp(b.name.local()));
    tallies.dedup_by(|later, first| {
        let is_same = later.name.local() == first.name.local();
        first.count += if is_same { later.count } else { 0 };
        is_same
    });
    tallies.sort_by_key(|tally| std::cmp::Reverse(tally.count));
    tallies
}

struct Writer<'w> {
    cursor: &'w Cursor<'w>,
    prolog: Prolog<'w>,
    speller: Speller,
    /// The declaration that each namespace without a prefix would get.
    declared: FxHashMap<String, String>,
}

impl Writer<'_> {
    fn entry(&mut self, tally: &Tally, axis: Axis, lead: &str) -> Option<Completion> {
        let (Cursor { typed, range, .. }, name) = (self.cursor, &tally.name);
        let (kind, local) = (principal(axis), name.local());
        let prefix = typed.split_once(':').map(|(prefix, _)| prefix);
        // A new prefix, unlike a default namespace, can change the meaning of no other name.
        if prefix != Some("*") && self.speller.spell(name, kind).is_none() {
            let declaration = self.speller.declare(name, prefix);
            self.declared.insert(name.uri().to_owned(), declaration);
        }
        let written = match prefix {
            None => self.speller.spell(name, kind)?,
            Some(prefix) if prefix == "*" || self.speller.uri_of(prefix) == Some(name.uri()) => {
                format!("{prefix}:{local}")
            }
            Some(_) => return None,
        };
        let kind = match kind {
            NodeKind::Attribute => CompletionKind::Attribute,
            _ => CompletionKind::Element,
        };
        let mut entry =
            Completion::new(kind, format!("{lead}{written}"), tally.count, range.clone());
        let declaration = self.declared.get(name.uri());
        // Nobody types a prefix that the query does not have yet.
        let means_prefix = !typed.is_empty() || declaration.is_none();
        let is_typed = means_prefix && written.starts_with(typed) && !written.starts_with("Q{");
        entry.filter = if is_typed || prefix.is_some() { written } else { local.to_owned() };
        entry.note = example(tally.first.string_value());
        entry.declaration = declaration.map(|declaration| self.prolog.add(declaration));
        // Two edits may not start at one place.
        if let Some(added) = entry.declaration.take_if(|added| added.range.start >= range.start) {
            entry.edit.text.insert_str(0, &added.text);
        }
        Some(entry)
    }
}

fn example(value: &str) -> Option<String> {
    let start: String = value.trim_start().chars().take(20 * EXAMPLE_WIDTH).collect();
    let text = shorten(collapse_whitespace(&start).into(), EXAMPLE_WIDTH);
    (!text.is_empty()).then(|| format!("The first: {text}"))
}
