//! Compiled patterns: a scanner for the simplest, an automaton wherever one will do, and
//! backtracking otherwise.

use std::ops::Range;

use regex_automata::util::primitives::NonMaxUsize;
use regex_automata::{Input, meta};
use regex_syntax::hir::{self, Hir};
use xqlens_xdm::Result;

use super::backtrack::Program;
use super::scanner::Scanner;
use super::syntax::{self, Flags, Quantifier, Term};
use crate::functions::Context;

const AUTOMATON_BYTES: usize = 4 << 20;
/// An automaton keeps a place for each group in each of its states.
const CAPTURE_SLOTS: usize = 1 << 18;
/// An automaton cannot be stopped, and at worst takes its width times the length of the text.
/// One wider than `NARROW` is used only while that product is below `UNINTERRUPTED_WORK`.
const NARROW: usize = 128;
const UNINTERRUPTED_WORK: usize = 1 << 27;

/// How many bytes of a search count as one unit of work.
const BYTES_PER_UNIT: usize = 16;

pub(super) struct Regex {
    scanner: Option<Scanner>,
    automaton: Option<meta::Regex>,
    /// The number of characters and groups in the pattern, with counted repetitions written out.
    width: usize,
    program: Program,
    has_line_anchors: bool,
    pub flags: Flags,
    /// For each group, the groups directly inside it. Group 0 is the whole match.
    pub children: Vec<Vec<usize>>,
    pub matches_empty: bool,
}

/// The memory in which one thread searches with a [`Regex`].
pub(super) struct Scratch {
    /// The states that the automaton has built so far.
    states: Option<meta::Cache>,
    /// Where each group of the latest match starts and ends.
    bounds: Vec<Option<NonMaxUsize>>,
}

impl Regex {
    pub(super) fn compile(context: &mut dyn Context, text: &str, flags: Flags) -> Result<Regex> {
        context.spend(100 + text.len())?;
        let pattern = syntax::parse(text, flags)?;
        let width = width(&pattern.term);
        let groups = pattern.parents.len();
        let scanner = Scanner::new(&pattern.term);
        let mut automaton = None;
        if scanner.is_none()
            && width.saturating_mul(groups) <= CAPTURE_SLOTS
            && let Some(hir) = translate(&pattern.term)
        {
            let config = meta::Config::new().nfa_size_limit(Some(AUTOMATON_BYTES));
            automaton = meta::Builder::new().configure(config).build_from_hir(&hir).ok();
        }
        let mut children = vec![Vec::new(); groups];
        for (group, &parent) in pattern.parents.iter().enumerate().skip(1) {
            children[parent].push(group);
        }
        let mut regex = Regex {
            scanner,
            automaton,
            width,
            program: Program::new(&pattern, flags.caseless),
            has_line_anchors: pattern.has_line_anchors,
            flags,
            children,
            matches_empty: false,
        };
        regex.matches_empty = regex.is_match(context, &mut regex.scratch(), "")?;
        Ok(regex)
    }

    /// The number of groups, with group 0.
    pub(super) fn groups(&self) -> usize {
        self.children.len()
    }

    pub(super) fn scratch(&self) -> Scratch {
        let states = self.automaton.as_ref().map(meta::Regex::create_cache);
        Scratch { states, bounds: vec![None; 2 * self.groups()] }
    }

    fn automaton_for(&self, text: &str) -> Option<&meta::Regex> {
        let is_brief = self.width.saturating_mul(text.len()) <= UNINTERRUPTED_WORK;
        if self.width <= NARROW || is_brief { self.automaton.as_ref() } else { None }
    }

    /// The automaton sees one more line after a final newline, and XPath does not.
    fn distrusts_end_of(&self, text: &str) -> bool {
        self.has_line_anchors && text.ends_with('\n')
    }

    pub(super) fn is_match(
        &self,
        context: &mut dyn Context,
        scratch: &mut Scratch,
        text: &str,
    ) -> Result<bool> {
        match (self.automaton_for(text), &mut scratch.states) {
            (Some(automaton), Some(states)) if !self.distrusts_end_of(text) => {
                context.spend(1 + text.len() / BYTES_PER_UNIT)?;
                Ok(automaton.search_half_with(states, &Input::new(text).earliest(true)).is_some())
            }
            _ => Ok(self.matches(scratch, text, false).next(context)?.is_some()),
        }
    }

    /// Unless `capturing`, a match may lack its groups.
    pub(super) fn matches<'r>(
        &'r self,
        scratch: &'r mut Scratch,
        text: &'r str,
        capturing: bool,
    ) -> Matches<'r> {
        Matches { regex: self, scratch, text, capturing, from: 0 }
    }
}

/// The matches in a text, from left to right. It does not get past an empty match.
pub(super) struct Matches<'r> {
    regex: &'r Regex,
    scratch: &'r mut Scratch,
    text: &'r str,
    capturing: bool,
    from: usize,
}

impl Matches<'_> {
    #[inline]
    pub(super) fn next(&mut self, context: &mut dyn Context) -> Result<Option<Range<usize>>> {
        let Matches { regex, text, from, .. } = *self;
        let found = match &regex.scanner {
            Some(scanner) => scanner.find(text, from).inspect(|found| {
                if self.capturing {
                    self.set_groups(std::iter::repeat(Some(found.clone())));
                }
            }),
            None => self.search(context)?,
        };
        self.from = found.as_ref().map_or(text.len(), |found| found.end);
        context.spend(1 + (self.from - from) / BYTES_PER_UNIT)?;
        Ok(found)
    }

    /// The bytes that a group of the latest match captured.
    pub(super) fn group(&self, number: usize) -> Option<Range<usize>> {
        let bound = |index: usize| Some((*self.scratch.bounds.get(index)?)?.get());
        Some(bound(2 * number)?..bound(2 * number + 1)?)
    }

    fn set_groups(&mut self, groups: impl Iterator<Item = Option<Range<usize>>>) {
        for (bounds, group) in self.scratch.bounds.chunks_exact_mut(2).zip(groups) {
            bounds[0] = group.as_ref().and_then(|group| NonMaxUsize::new(group.start));
            bounds[1] = group.and_then(|group| NonMaxUsize::new(group.end));
        }
    }

    fn search(&mut self, context: &mut dyn Context) -> Result<Option<Range<usize>>> {
        let Matches { regex, text, from, .. } = *self;
        let Scratch { states, bounds } = &mut *self.scratch;
        let (Some(automaton), Some(states)) = (regex.automaton_for(text), states) else {
            return self.backtrack(context, from);
        };
        let input = Input::new(text).range(from..);
        let found = if self.capturing {
            bounds.fill(None);
            automaton.search_slots_with(states, &input, bounds).and_then(|_| self.group(0))
        } else {
            automaton.search_with(states, &input).map(|found| found.range())
        };
        match found {
            Some(found) if found.end == text.len() && regex.distrusts_end_of(text) => {
                self.backtrack(context, found.start)
            }
            found => Ok(found),
        }
    }

    fn backtrack(
        &mut self,
        context: &mut dyn Context,
        from: usize,
    ) -> Result<Option<Range<usize>>> {
        let Some(groups) = self.regex.program.find(context, self.text, from)? else {
            return Ok(None);
        };
        self.set_groups(groups.into_iter());
        Ok(self.group(0))
    }
}

fn width(term: &Term) -> usize {
    match term {
        Term::Class(_) | Term::Anchor(_) | Term::BackReference(_) => 1,
        Term::Group(_, term) => width(term).saturating_add(1),
        Term::Repeat(term, Quantifier { min, max, .. }) => {
            width(term).max(1).saturating_mul(max.unwrap_or(*min).max(1) as usize)
        }
        Term::Sequence(terms) | Term::Choice(terms) => {
            terms.iter().map(width).fold(0, usize::saturating_add)
        }
    }
}

/// `None` for a pattern with a back-reference.
fn translate(term: &Term) -> Option<Hir> {
    let all = |terms: &[Term]| terms.iter().map(translate).collect::<Option<Vec<Hir>>>();
    Some(match term {
        Term::Class(class) => Hir::class(hir::Class::Unicode(class.clone())),
        Term::Anchor(look) => Hir::look(*look),
        Term::BackReference(_) => return None,
        Term::Group(number, term) => {
            let sub = Box::new(translate(term)?);
            Hir::capture(hir::Capture { index: *number as u32, name: None, sub })
        }
        &Term::Repeat(ref term, Quantifier { min, max, greedy }) => {
            Hir::repetition(hir::Repetition { min, max, greedy, sub: Box::new(translate(term)?) })
        }
        Term::Sequence(terms) => Hir::concat(all(terms)?),
        Term::Choice(terms) => Hir::alternation(all(terms)?),
    })
}
