//! A selection reduced to operators over numbered phrases.

use std::collections::BTreeSet;
use std::ops::Range;
use std::sync::Arc;

use xqlens_xdm::{Result, bail};

use super::{Bounds, Filter, Keys, MatchOptions, Mode, Phrase, Selection, Term, Words};
use crate::index::{Positions, gallop};
use crate::{Language, Poll};

#[derive(Clone, Debug)]
pub(crate) struct Plan {
    pub root: Step,
    pub phrases: Vec<Phrase>,
}

#[derive(Clone, Debug)]
pub(crate) struct Step {
    pub operator: Operator,
    /// The step's own query position, then those of the steps below it.
    pub scope: Range<u32>,
}

#[derive(Clone, Debug)]
pub(crate) enum Operator {
    Phrase(usize),
    /// Of no operands, it matches nothing.
    Or(Vec<Step>),
    And(Vec<Step>),
    Not(Box<Step>),
    MildNot(Box<Step>, Box<Step>),
    /// The operand is phrases under `Or` and `And`.
    Times(Box<Step>, Bounds),
    Weight(Box<Step>, f64),
    Filter(Box<Step>, Filter),
}

/// Each filter is a level of recursion when matching.
const MAX_FILTERS: usize = 64;
const MAX_WEIGHT: f64 = 1000.0;

impl Plan {
    pub fn new(selection: &Selection, poll: Poll) -> Result<Plan> {
        let mut planner = Planner { phrases: Vec::new(), poll };
        let root = planner.selection(selection)?;
        Ok(Plan::numbered(root, planner.phrases))
    }

    pub fn numbered(mut root: Step, phrases: Vec<Phrase>) -> Plan {
        root.number(0);
        Plan { root, phrases }
    }

    /// The phrases that a match should hold, each with its weight.
    pub fn wanted(&self) -> Vec<(&Phrase, f64)> {
        let mut found = Vec::new();
        let mut open = vec![(&self.root, 1.0, true)];
        while let Some((step, weight, is_wanted)) = open.pop() {
            match &step.operator {
                Operator::Phrase(phrase) if is_wanted => {
                    found.push((&self.phrases[*phrase], weight))
                }
                Operator::Phrase(_) => {}
                Operator::Or(all) | Operator::And(all) => {
                    open.extend(all.iter().rev().map(|step| (step, weight, is_wanted)));
                }
                Operator::Not(inner) => open.push((inner, weight, !is_wanted)),
                Operator::Weight(inner, factor) => open.push((inner, weight * factor, is_wanted)),
                Operator::MildNot(inner, _)
                | Operator::Times(inner, _)
                | Operator::Filter(inner, _) => {
                    open.push((inner, weight, is_wanted));
                }
            }
        }
        found.retain(|(phrase, _)| phrase.has_content());
        found
    }

    /// The languages in which words are stemmed.
    pub fn languages(&self) -> Vec<Language> {
        let mut languages = Vec::new();
        for term in self.phrases.iter().flat_map(|phrase| phrase.terms.iter().flatten()) {
            if let Keys::Word { stem: Some((language, _)), .. } = term.keys()
                && !languages.contains(language)
            {
                languages.push(language.clone());
            }
        }
        languages
    }

    /// Positions of which every match in a text of at most `length` words holds one, ascending and
    /// as few as can be told from the `starts` of each phrase. `None` if a text without any phrase
    /// may match, or raise the error of a negation under `not in`.
    pub fn witnesses(&self, starts: &dyn Fn(usize) -> Positions, length: u32) -> Option<Positions> {
        fn may_fail(operator: &Operator) -> bool {
            matches!(operator, Operator::MildNot(left, right)
                if left.has(Operator::excludes) || right.has(Operator::excludes) || right.has(may_fail))
        }
        if self.root.has(may_fail) { None } else { self.root.witnesses(starts, length) }
    }
}

impl Operator {
    pub fn excludes(&self) -> bool {
        match self {
            Operator::Times(_, bounds) => bounds.max < i64::MAX,
            other => matches!(other, Operator::Not(_)),
        }
    }
}

impl From<Operator> for Step {
    fn from(operator: Operator) -> Step {
        Step { operator, scope: 0..0 }
    }
}

impl Step {
    /// Adds a filter. To list the spans that a `window` or `distance` joins costs far more than to
    /// find one, so a later filter goes below the join, or goes away, where that changes nothing.
    fn filtered(self, filter: Filter) -> Step {
        let operator = match (self.operator, filter) {
            (Operator::Filter(inner, join), Filter::Ordered | Filter::Distance(..))
                if join.joins() && !inner.has(Operator::excludes) =>
            {
                Operator::Filter(inner, join)
            }
            (Operator::Filter(inner, join), _) if join.joins() && inner.commutes_with(filter) => {
                Operator::Filter(Box::new(inner.filtered(filter)), join)
            }
            (operator, _) => Operator::Filter(Box::new(operator.into()), filter),
        };
        operator.into()
    }

    /// Whether the filter says the same of this step's spans as of their join.
    fn commutes_with(&self, filter: Filter) -> bool {
        let joins =
            |operator: &Operator| matches!(operator, Operator::Filter(_, own) if own.joins());
        match filter {
            Filter::Same(_) | Filter::AtStart | Filter::AtEnd => true,
            Filter::EntireContent => !self.has(joins),
            _ => false,
        }
    }

    /// Whether the step or one below it passes the test, the right side of `not in` aside.
    pub fn has(&self, test: fn(&Operator) -> bool) -> bool {
        test(&self.operator)
            || match &self.operator {
                Operator::Phrase(_) => false,
                Operator::Or(all) | Operator::And(all) => all.iter().any(|step| step.has(test)),
                Operator::MildNot(inner, _)
                | Operator::Not(inner)
                | Operator::Times(inner, _)
                | Operator::Weight(inner, _)
                | Operator::Filter(inner, _) => inner.has(test),
            }
    }

    fn witnesses(&self, starts: &dyn Fn(usize) -> Positions, length: u32) -> Option<Positions> {
        let of = |step: &Step| step.witnesses(starts, length);
        match &self.operator {
            Operator::Phrase(phrase) => Some(starts(*phrase)),
            Operator::Or(all) => {
                let mut any = all.iter().map(of).collect::<Option<Vec<_>>>()?.concat();
                any.sort();
                Some(any.into())
            }
            Operator::And(all) => {
                let mut each: Vec<Positions> = all.iter().filter_map(of).collect();
                each.sort_by_key(|positions| positions.len());
                each.into_iter().reduce(|rarer, other| near(&rarer, &other, length))
            }
            Operator::Not(_) => None,
            Operator::Times(_, bounds) if bounds.min < 1 => None,
            Operator::MildNot(inner, _)
            | Operator::Times(inner, _)
            | Operator::Weight(inner, _)
            | Operator::Filter(inner, _) => of(inner),
        }
    }

    fn number(&mut self, first: u32) -> u32 {
        let next = first + 1;
        let end = match &mut self.operator {
            Operator::Phrase(_) => next,
            Operator::Or(all) | Operator::And(all) => {
                all.iter_mut().fold(next, |next, step| step.number(next))
            }
            Operator::MildNot(left, right) => right.number(left.number(next)),
            Operator::Not(inner)
            | Operator::Times(inner, _)
            | Operator::Weight(inner, _)
            | Operator::Filter(inner, _) => inner.number(next),
        };
        self.scope = first..end;
        end
    }
}

/// The `positions` that lie less than `length` from one of `others`.
fn near(positions: &[u32], mut others: &[u32], length: u32) -> Positions {
    let has_neighbour = |&position: &u32| {
        others = &others[gallop(others, |other| other.saturating_add(length) <= position)..];
        others.first().is_some_and(|&other| other < position.saturating_add(length))
    };
    positions.iter().copied().filter(has_neighbour).collect()
}

struct Planner<'a> {
    phrases: Vec<Phrase>,
    poll: Poll<'a>,
}

impl Planner<'_> {
    fn selection(&mut self, selection: &Selection) -> Result<Step> {
        let mut boxed = |selection| self.selection(selection).map(Box::new);
        let operator = match selection {
            Selection::Words(words) => return self.words(words),
            Selection::Or(all) => Operator::Or(self.each(all)?),
            Selection::And(all) => Operator::And(self.each(all)?),
            Selection::MildNot(left, right) => Operator::MildNot(boxed(left)?, boxed(right)?),
            Selection::Not(inner) => match &**inner {
                Selection::Not(twice) => return self.selection(twice),
                _ => Operator::Not(boxed(inner)?),
            },
            Selection::Weight(inner, weight) => {
                if !(-MAX_WEIGHT..=MAX_WEIGHT).contains(weight) {
                    bail!(FTDY0016, "a weight must lie between -1000 and 1000, but is {weight}");
                }
                Operator::Weight(boxed(inner)?, *weight)
            }
            Selection::Filtered(inner, filters) => {
                if filters.len() > MAX_FILTERS {
                    bail!(XPDY0130, "a selection can have at most {MAX_FILTERS} filters");
                }
                let mut filters = filters.clone();
                filters.sort_by_key(|filter| *filter != Filter::Ordered);
                return Ok(filters.into_iter().fold(self.selection(inner)?, Step::filtered));
            }
        };
        Ok(operator.into())
    }

    fn each(&mut self, selections: &[Selection]) -> Result<Vec<Step>> {
        selections.iter().map(|selection| self.selection(selection)).collect()
    }

    fn words(&mut self, words: &Words) -> Result<Step> {
        let Words { strings, mode, occurs, options } = words;
        if options.stemming {
            options.language.require_stemmer()?;
        }
        let split = strings.iter().map(|string| Term::split(string, options));
        let mut phrases = split.collect::<Result<Vec<_>>>()?;
        match mode {
            Mode::Any | Mode::All => {}
            Mode::Phrase => phrases = vec![phrases.concat()],
            Mode::AnyWord | Mode::AllWords => {
                phrases = phrases.into_iter().flatten().map(|term| vec![term]).collect();
            }
        }
        let steps = phrases.into_iter().map(|terms| self.with_related(terms, options));
        let steps = steps.collect::<Result<Vec<_>>>()?;
        let needs_all = matches!(mode, Mode::All | Mode::AllWords) && !steps.is_empty();
        let step = group(steps, if needs_all { Operator::And } else { Operator::Or });
        Ok(match occurs {
            Some(bounds) => Operator::Times(Box::new(step), *bounds).into(),
            None => step,
        })
    }

    /// A phrase, or any that its thesauri relate to it.
    fn with_related(&mut self, terms: Vec<Term>, options: &Arc<MatchOptions>) -> Result<Step> {
        (self.poll)()?;
        let mut related = BTreeSet::new();
        for thesaurus in &options.thesauri {
            related.extend(thesaurus.expand(&terms, self.poll)?);
        }
        let mut alternatives: Vec<Vec<Term>> = Vec::new();
        if options.thesauri.is_empty() || options.thesauri.iter().any(|t| t.levels.contains(0)) {
            // A cycle of synonyms leads back to the query's words, which must not count twice.
            let own = Phrase { terms: terms.iter().cloned().map(Some).collect() };
            related.retain(|words| !own.accepts(words.iter().map(|word| word.as_str())));
            alternatives.push(terms);
        }
        let as_terms =
            |words: &[_]| words.iter().map(|w: &xqlens_xdm::Str| Term::word(w, options)).collect();
        alternatives.extend(related.into_iter().map(as_terms));
        let steps = alternatives.into_iter().filter(|terms| !terms.is_empty()).map(|terms| {
            self.phrases.push(Phrase::new(terms.into_iter().map(Term::unless_stop_word).collect()));
            Operator::Phrase(self.phrases.len() - 1).into()
        });
        Ok(group(steps.collect(), Operator::Or))
    }
}

fn group(steps: Vec<Step>, operator: fn(Vec<Step>) -> Operator) -> Step {
    <[Step; 1]>::try_from(steps).map_or_else(|steps| operator(steps).into(), |[only]| only)
}
