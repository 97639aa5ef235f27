//! The words that a text has in place of those that a search did not find.
//!
//! A search of an early print for `"love is"` finds nothing. The vocabulary of the index has `loue`,
//! `loves` and `lose` near the first word, and `is` itself. Each phrase of these is then searched
//! for with the query's own options, so `"loue is" (12)` is just what that search will find.

mod likeness;
mod texts;

use std::cmp::Reverse;
use std::ops::Range;
use std::sync::Arc;

use rustc_hash::FxHashMap;
use xqlens_xdm::Item;

use self::likeness::{Likeness, Target};
use self::texts::Text;
use crate::fuzzy::{Analyzer, Keyword};
use crate::query::{Phrase, Term};
use crate::text::normal::lower;
use crate::text::word_ranges;
use crate::{Case, Markup, MatchOptions};

const MAX_SUGGESTIONS: usize = 5;
/// How many near words are counted for a word alone, and for each word of a phrase.
const MAX_ALONE: usize = 24;
const MAX_IN_PHRASE: usize = 8;
/// How many beginnings of a phrase are continued.
const MAX_BEGINNINGS: usize = 8;
/// In a longer phrase, only single words are corrected.
const MAX_PHRASE: usize = 12;
/// The fewest letters on each side of a space that a word may lack.
const MIN_HALF: usize = 3;
/// Nobody misspells a longer word, and comparing two takes the product of their lengths.
const MAX_WORD_BYTES: usize = 200;

/// Is told of work, in words read. `None` ends it.
pub type Spend<'s> = &'s dyn Fn(usize) -> Option<()>;

/// One string of a search.
pub struct Sought {
    pub text: String,
    /// Otherwise each word is sought alone.
    pub is_phrase: bool,
    pub options: Arc<MatchOptions>,
}

impl Sought {
    pub fn is_only_stop_words(&self) -> bool {
        let mut words = word_ranges(&self.text).into_iter();
        words.all(|word| self.options.stop_words.contains(&self.text[word]))
    }
}

impl Analyzer {
    /// A keyword of NEXI or XFIRM. Stop words count only in a quoted one.
    pub fn sought(&self, keyword: &Keyword) -> Sought {
        let mut options = Arc::unwrap_or_clone(self.match_options());
        if !keyword.quoted {
            self.stop_words().iter().for_each(|word| options.stop_words.insert(word));
        }
        Sought {
            text: keyword.text.to_string(),
            is_phrase: keyword.quoted,
            options: options.into(),
        }
    }
}

/// What the searched text has of one string.
#[derive(Debug, Default)]
pub struct Outcome {
    /// Whether it has the phrase, or one of the single words.
    pub has_any: bool,
    pub misses: Vec<Miss>,
}

/// A word or a phrase that is not there.
#[derive(Debug)]
pub struct Miss {
    /// Its bytes in the string.
    pub range: Range<usize>,
    /// The likeliest first. There may be none.
    pub near: Vec<Near>,
}

#[derive(Debug)]
pub struct Near {
    /// To write in place of the miss.
    pub text: String,
    /// Its occurrences.
    pub count: usize,
}

/// The items that were searched.
pub struct NearWords<'s> {
    texts: Vec<Text>,
    spend: Spend<'s>,
}

/// Words that might stand for those of the query.
#[derive(Clone)]
struct Candidate {
    /// Of the word that is least like the query's.
    likeness: Likeness,
    changes: usize,
    words: Vec<String>,
    /// The numbers of the texts that may have it, ascending.
    texts: Vec<usize>,
    count: usize,
}

/// The methods give `None` if the work was stopped.
impl<'s> NearWords<'s> {
    /// Nodes are in document order.
    pub fn new(items: &[Item], markup: &Markup, spend: Spend<'s>) -> Option<NearWords<'s>> {
        Some(NearWords { texts: Text::all(items, markup, spend)?, spend })
    }

    /// What is missing of a string, without a look for near words.
    pub fn check(&self, sought: &Sought) -> Option<Outcome> {
        let Sought { text, is_phrase, options } = sought;
        if options.wildcards && text.contains(['.', '\\']) || !options.thesauri.is_empty() {
            // What these find need not be spelled like the string.
            return Some(Outcome { has_any: true, misses: Vec::new() });
        }
        let words = word_ranges(text);
        let mut outcome = Outcome::default();
        for unit in words.chunks(if *is_phrase { words.len().max(1) } else { 1 }) {
            let phrase = phrase(unit.iter().map(|word| &text[word.clone()]), options);
            if !phrase.has_content() {
                continue;
            }
            if self.has(&phrase)? {
                outcome.has_any = true;
            } else {
                let range = unit.first()?.start..unit.last()?.end;
                outcome.misses.push(Miss { range, near: Vec::new() });
            }
        }
        Some(outcome)
    }

    /// Those misses of [`NearWords::check`] that have near words. Where nothing is near a whole
    /// phrase, its missing words stand in for it.
    pub fn explain(&self, sought: &Sought, misses: &[Miss]) -> Option<Vec<Miss>> {
        let mut explained = Vec::new();
        for Miss { range, .. } in misses {
            let written = &sought.text[range.clone()];
            let near = self.near(written, sought)?;
            if !near.is_empty() {
                explained.push(Miss { range: range.clone(), near });
            } else if word_ranges(written).len() > 1 {
                let options = sought.options.clone();
                let apart = Sought { text: sought.text.clone(), is_phrase: false, options };
                explained.extend(self.explain(&apart, &self.check(&apart)?.misses)?);
            }
        }
        Some(explained)
    }

    fn has(&self, phrase: &Phrase) -> Option<bool> {
        for text in &self.texts {
            if text.count(phrase, self.spend)? > 0 {
                return Some(true);
            }
        }
        Some(false)
    }

    fn near(&self, written: &str, sought: &Sought) -> Option<Vec<Near>> {
        let options = &sought.options;
        let ranges = word_ranges(written);
        let words: Vec<&str> = ranges.iter().map(|word| &written[word.clone()]).collect();
        if words.len() > MAX_PHRASE {
            return Some(Vec::new());
        }
        // Most often only the words that occur nowhere are wrong, which is far quicker to try.
        let occurs = |word: &&str| self.has(&phrase([*word].into_iter(), options));
        let are_kept: Vec<bool> = words.iter().map(occurs).collect::<Option<_>>()?;
        let mut found = Vec::new();
        if are_kept.contains(&false) {
            found = self.respelled(&words, &are_kept, options)?;
        }
        if found.is_empty() && are_kept.contains(&true) {
            found = self.respelled(&words, &vec![false; words.len()], options)?;
        }
        if sought.is_phrase {
            for words in respaced(&words) {
                let other = Candidate { likeness: Likeness::OtherForm, words, ..self.anywhere() };
                found.extend(self.counted(other, options)?);
            }
        }
        sort(&mut found);
        if found.first().is_some_and(|best| !best.likeness.is_far()) {
            found.retain(|other| !other.likeness.is_far());
        }
        let near = |Candidate { words, count, .. }| Near {
            text: rewritten(written, &ranges, words),
            count,
        };
        Some(found.into_iter().take(MAX_SUGGESTIONS).map(near).collect())
    }

    fn anywhere(&self) -> Candidate {
        let texts = (0..self.texts.len()).collect();
        Candidate { likeness: Likeness::Same, changes: 0, words: Vec::new(), texts, count: 0 }
    }

    /// The phrases that occur and have each of the words or, unless it is kept, one near it.
    /// They grow word by word.
    fn respelled(
        &self,
        words: &[&str],
        are_kept: &[bool],
        options: &Arc<MatchOptions>,
    ) -> Option<Vec<Candidate>> {
        let most = if words.len() == 1 { MAX_ALONE } else { MAX_IN_PHRASE };
        let mut beginnings = vec![self.anywhere()];
        for (word, &is_kept) in words.iter().zip(are_kept) {
            beginnings.truncate(MAX_BEGINNINGS);
            let mut longer = Vec::new();
            for next in self.choices(word, if is_kept { 0 } else { most }, options)? {
                for beginning in &beginnings {
                    let is_shared = |text: &usize| beginning.texts.binary_search(text).is_ok();
                    let candidate = Candidate {
                        likeness: beginning.likeness.max(next.likeness),
                        changes: beginning.changes + next.changes,
                        words: [&beginning.words[..], &next.words].concat(),
                        texts: next.texts.iter().copied().filter(is_shared).collect(),
                        count: 0,
                    };
                    longer.extend(self.counted(candidate, options)?);
                }
            }
            sort(&mut longer);
            beginnings = longer;
            if beginnings.is_empty() {
                break;
            }
        }
        Some(beginnings)
    }

    /// The candidate with its count, if it occurs.
    fn counted(
        &self,
        mut candidate: Candidate,
        options: &Arc<MatchOptions>,
    ) -> Option<Option<Candidate>> {
        let phrase = phrase(candidate.words.iter().map(String::as_str), options);
        if !phrase.has_content() {
            return Some(Some(candidate));
        }
        // With stemming, a word finds others in texts that do not have the word itself.
        let is_widened = options.stemming && candidate.words.len() == 1;
        let texts = if is_widened { self.anywhere().texts } else { candidate.texts };
        candidate.texts = Vec::new();
        for text in texts {
            let count = self.texts[text].count(&phrase, self.spend)?;
            if count > 0 {
                candidate.count += count;
                candidate.texts.push(text);
            }
        }
        Some(if candidate.count > 0 { Some(candidate) } else { None })
    }

    /// The word itself, and the nearest in the vocabularies that a search tells apart from it.
    fn choices(
        &self,
        word: &str,
        most: usize,
        options: &Arc<MatchOptions>,
    ) -> Option<Vec<Candidate>> {
        let mut chosen = vec![Candidate { words: vec![word.to_owned()], ..self.anywhere() }];
        if most == 0 || options.stop_words.contains(word) || word.len() > MAX_WORD_BYTES {
            return Some(chosen);
        }
        let target = Target::new(word, &options.language);
        let mut known: FxHashMap<&str, Option<(Likeness, Vec<usize>)>> = FxHashMap::default();
        for (number, Text { index, .. }) in self.texts.iter().enumerate() {
            // Most words are ruled out at a glance.
            (self.spend)(1 + index.all_spellings().len() / 8)?;
            let spellings = index.all_spellings().map(|spelling| index.spelling(spelling));
            for spelling in
                spellings.filter(|it| it.len() <= MAX_WORD_BYTES && target.may_be_near(it))
            {
                let judge = || Some((target.likeness(spelling)?, Vec::new()));
                if let Some((_, texts)) = known.entry(spelling).or_insert_with(judge) {
                    texts.push(number);
                }
            }
        }
        let mut near = Vec::from_iter(known.into_iter().filter_map(|(word, it)| Some((word, it?))));
        near.sort_by_key(|(word, (likeness, texts))| {
            (*likeness, Reverse(texts.len()), word.len(), *word)
        });

        let mut terms = vec![Term::word(word, options)];
        for (spelling, (likeness, texts)) in near {
            if let Some(same) = terms.iter().position(|term| term.accepts(spelling)) {
                chosen[same].texts.extend(texts);
            } else if chosen.len() <= most && !options.stop_words.contains(spelling) {
                terms.push(Term::word(spelling, options));
                let words = vec![cased_like(word, spelling, options)];
                chosen.push(Candidate { likeness, changes: 1, words, texts, count: 0 });
            }
        }
        for Candidate { texts, .. } in &mut chosen {
            texts.sort();
            texts.dedup();
        }
        Some(chosen)
    }
}

fn phrase<'w>(words: impl Iterator<Item = &'w str>, options: &Arc<MatchOptions>) -> Phrase {
    Phrase::new(words.map(|word| Term::word(word, options).unless_stop_word()).collect())
}

fn sort(candidates: &mut [Candidate]) {
    candidates.sort_by_key(|it| (it.likeness, it.changes, Reverse(it.count)));
}

/// Two words as one, or one word as two.
fn respaced(words: &[&str]) -> Vec<Vec<String>> {
    match words {
        [first, second] => vec![vec![format!("{first}{second}")]],
        [word] if word.len() <= MAX_WORD_BYTES => {
            let cuts =
                word.char_indices().take((word.chars().count() + 1).saturating_sub(MIN_HALF));
            cuts.skip(MIN_HALF).map(|(at, _)| vec![word[..at].into(), word[at..].into()]).collect()
        }
        _ => Vec::new(),
    }
}

/// A spelling as the user would write it: with the capital that the query has, if case is ignored.
fn cased_like(written: &str, spelling: &str, options: &MatchOptions) -> String {
    if options.case == Case::Sensitive {
        return spelling.to_owned();
    }
    let word = lower(spelling);
    let mut letters = word.chars();
    match letters.next() {
        Some(first) if written.starts_with(char::is_uppercase) => {
            first.to_uppercase().chain(letters).collect()
        }
        _ => word.into_owned(),
    }
}

/// The text with other words in place of its own, which are at `ranges`.
fn rewritten(written: &str, ranges: &[Range<usize>], words: Vec<String>) -> String {
    if words.len() != ranges.len() {
        return words.join(" ");
    }
    let mut text = written.to_owned();
    for (range, word) in ranges.iter().zip(words).rev() {
        text.replace_range(range.clone(), &word);
    }
    text
}
