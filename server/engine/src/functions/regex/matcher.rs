//! Compiled patterns: an automaton wherever one will do, and backtracking otherwise.

use std::ops::Range;
use std::sync::{Arc, LazyLock, Mutex, PoisonError};

use regex_automata::util::captures::Captures;
use regex_automata::{Input, meta};
use regex_syntax::hir::{self, Hir};
use rustc_hash::FxHashMap;
use xqlens_xdm::{Result, Str};

use super::backtrack::Program;
use super::syntax::{self, Flags, Quantifier, Term};
use crate::functions::Context;

const CACHED_PATTERNS: usize = 256;
const AUTOMATON_BYTES: usize = 4 << 20;
/// An automaton keeps a place for each group in each of its states.
const CAPTURE_SLOTS: usize = 1 << 18;
/// An automaton cannot be stopped, and at worst takes its width times the length of the text.
/// One wider than `NARROW` is used only while that product is below `UNINTERRUPTED_WORK`.
const NARROW: usize = 128;
const UNINTERRUPTED_WORK: usize = 1 << 27;

/// The bytes that each group matched. Group 0 is the whole match.
pub(super) type Groups = Vec<Option<Range<usize>>>;

pub(super) struct Regex {
    automaton: Option<meta::Regex>,
    /// The number of characters and groups in the pattern, with counted repetitions written out.
    width: usize,
    program: Program,
    has_line_anchors: bool,
    pub flags: Flags,
    /// For each group, the group around it.
    pub parents: Vec<usize>,
    pub matches_empty: bool,
}

impl Regex {
    /// The cache belongs to the process, so that a query being edited compiles a pattern once.
    pub(super) fn cached(context: &mut dyn Context, text: Str, flags: Flags) -> Result<Arc<Regex>> {
        type Cache = FxHashMap<(Str, Flags), Arc<Regex>>;
        static CACHE: LazyLock<Mutex<Cache>> = LazyLock::new(Mutex::default);
        let lock = || CACHE.lock().unwrap_or_else(PoisonError::into_inner);
        let key = (text, flags);
        if let Some(regex) = lock().get(&key) {
            return Ok(regex.clone());
        }
        let regex = Arc::new(Regex::compile(context, &key.0, flags)?);
        let mut cache = lock();
        if cache.len() >= CACHED_PATTERNS {
            cache.clear();
        }
        cache.insert(key, regex.clone());
        Ok(regex)
    }

    fn compile(context: &mut dyn Context, text: &str, flags: Flags) -> Result<Regex> {
        context.spend(100 + text.len())?;
        let pattern = syntax::parse(text, flags)?;
        let config = meta::Config::new().nfa_size_limit(Some(AUTOMATON_BYTES));
        let width = width(&pattern.term);
        let automaton = (width.saturating_mul(pattern.parents.len()) <= CAPTURE_SLOTS)
            .then(|| translate(&pattern.term))
            .flatten()
            .and_then(|hir| meta::Builder::new().configure(config).build_from_hir(&hir).ok());
        let mut regex = Regex {
            automaton,
            width,
            program: Program::new(&pattern, flags.caseless),
            has_line_anchors: pattern.has_line_anchors,
            flags,
            parents: pattern.parents,
            matches_empty: false,
        };
        regex.matches_empty = regex.is_match(context, "")?;
        Ok(regex)
    }

    fn automaton_for(&self, text: &str) -> Option<&meta::Regex> {
        let is_brief = self.width.saturating_mul(text.len()) <= UNINTERRUPTED_WORK;
        self.automaton.as_ref().filter(|_| self.width <= NARROW || is_brief)
    }

    /// The automaton sees one more line after a final newline, and XPath does not.
    fn distrusts_end_of(&self, text: &str) -> bool {
        self.has_line_anchors && text.ends_with('\n')
    }

    pub(super) fn is_match(&self, context: &mut dyn Context, text: &str) -> Result<bool> {
        match self.automaton_for(text) {
            Some(automaton) if !self.distrusts_end_of(text) => {
                context.spend(1 + text.len() / 16)?;
                Ok(automaton.is_match(text))
            }
            _ => Ok(self.matches(text, false).next(context)?.is_some()),
        }
    }

    /// Unless `capturing`, a match may lack its groups.
    pub(super) fn matches<'r>(&'r self, text: &'r str, capturing: bool) -> Matches<'r> {
        let automaton = self.automaton_for(text);
        let captures = automaton.filter(|_| capturing).map(meta::Regex::create_captures);
        Matches { regex: self, automaton, captures, text, from: 0, groups: Vec::new() }
    }
}

/// The matches in a text, from left to right. It does not get past an empty match.
pub(super) struct Matches<'r> {
    regex: &'r Regex,
    automaton: Option<&'r meta::Regex>,
    captures: Option<Captures>,
    text: &'r str,
    from: usize,
    /// Those of the latest match.
    pub groups: Groups,
}

impl Matches<'_> {
    pub(super) fn next(&mut self, context: &mut dyn Context) -> Result<Option<Range<usize>>> {
        let Matches { regex, text, from, .. } = *self;
        let found = match self.automaton.map(|automaton| self.search(automaton)) {
            Some(Some(found)) if found.end == text.len() && regex.distrusts_end_of(text) => {
                self.backtrack(context, found.start)?
            }
            Some(found) => found,
            None => self.backtrack(context, from)?,
        };
        self.from = found.as_ref().map_or(text.len(), |found| found.end);
        context.spend(1 + (self.from - from) / 16)?;
        Ok(found)
    }

    fn search(&mut self, automaton: &meta::Regex) -> Option<Range<usize>> {
        let input = Input::new(self.text).range(self.from..);
        let Some(captures) = &mut self.captures else {
            return automaton.search(&input).map(|found| found.range());
        };
        automaton.search_captures(&input, captures);
        self.groups.clear();
        let numbers = 0..self.regex.parents.len();
        self.groups.extend(numbers.map(|number| Some(captures.get_group(number)?.range())));
        self.groups[0].clone()
    }

    fn backtrack(
        &mut self,
        context: &mut dyn Context,
        from: usize,
    ) -> Result<Option<Range<usize>>> {
        self.groups = self.regex.program.find(context, self.text, from)?.unwrap_or_default();
        Ok(self.groups.first().cloned().flatten())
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
