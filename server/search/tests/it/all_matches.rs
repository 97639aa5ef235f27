//! The AllMatches model of Full Text 3.0, section 4.2, with every combination spelt out.

use xqlens_search::{Bounds, Filter, Mode, Selection, Unit, Words};

/// A word, after the numbers of its sentence and its paragraph.
pub type Token = (i64, i64, &'static str);

#[derive(Clone, Copy)]
struct StringMatch {
    start: i64,
    end: i64,
    query: usize,
    contiguous: bool,
}

#[derive(Clone, Default)]
struct Match {
    includes: Vec<StringMatch>,
    excludes: Vec<StringMatch>,
}

/// `None` if there are too many, or if the model gives an error or no guidance.
type AllMatches = Option<Vec<Match>>;

const LIMIT: usize = 2000;

pub fn satisfies(text: &[Token], selection: &Selection) -> Option<bool> {
    let matches = Model { text, query: 0 }.selection(selection)?;
    Some(matches.iter().any(|one| one.excludes.is_empty()))
}

fn and(left: Vec<Match>, right: Vec<Match>) -> AllMatches {
    let pairs = left.iter().flat_map(|a| right.iter().map(move |b| (a, b)));
    let joined = pairs.map(|(a, b)| Match {
        includes: [&a.includes[..], &b.includes].concat(),
        excludes: [&a.excludes[..], &b.excludes].concat(),
    });
    (left.len() * right.len() <= LIMIT).then(|| joined.collect())
}

fn not(matches: Vec<Match>) -> AllMatches {
    matches.iter().try_fold(vec![Match::default()], |all, one| {
        // The product documents its own reading of a negation inside a negation.
        (one.excludes.is_empty() && !one.includes.is_empty()).then_some(())?;
        let inverted = one.includes.iter().map(|&s| Match { includes: vec![], excludes: vec![s] });
        and(all, inverted.collect())
    })
}

fn at_least(matches: &[Match], least: i64) -> AllMatches {
    (matches.len() <= 8).then_some(())?;
    let subsets = (0..1_u32 << matches.len()).filter(|bits| i64::from(bits.count_ones()) >= least);
    let union = |bits: u32| {
        let chosen = matches.iter().enumerate().filter(|(at, _)| bits >> at & 1 == 1);
        Match {
            includes: chosen.flat_map(|(_, one)| one.includes.clone()).collect(),
            excludes: vec![],
        }
    };
    Some(subsets.map(union).collect())
}

fn covers(strings: &[StringMatch], position: i64) -> bool {
    strings.iter().any(|s| (s.start..=s.end).contains(&position))
}

fn join(strings: &[StringMatch]) -> Option<StringMatch> {
    let start = strings.iter().map(|s| s.start).min()?;
    let end = strings.iter().map(|s| s.end).max()?;
    let contiguous =
        (start..=end).all(|at| covers(strings, at)) && strings.iter().all(|s| s.contiguous);
    Some(StringMatch { start, end, contiguous, query: strings[0].query })
}

struct Model<'a> {
    text: &'a [Token],
    query: usize,
}

impl Model<'_> {
    fn selection(&mut self, selection: &Selection) -> AllMatches {
        match selection {
            Selection::Words(words) => self.words(words),
            Selection::Or(all) => Some(
                all.iter().map(|one| self.selection(one)).collect::<Option<Vec<_>>>()?.concat(),
            ),
            Selection::And(all) => all
                .iter()
                .try_fold(vec![Match::default()], |all, one| and(all, self.selection(one)?)),
            Selection::Not(inner) => not(self.selection(inner)?),
            Selection::Weight(inner, _) => self.selection(inner),
            Selection::MildNot(left, right) => {
                let mut left = self.selection(left)?;
                let right = self.selection(right)?;
                left.iter().chain(&right).all(|one| one.excludes.is_empty()).then_some(())?;
                let sticks_out = |a: &Match, b: &Match| {
                    a.includes
                        .iter()
                        .flat_map(|s| s.start..=s.end)
                        .any(|at| !covers(&b.includes, at))
                };
                if right.iter().any(|one| !one.includes.is_empty()) {
                    left.retain(|a| right.iter().all(|b| sticks_out(a, b)));
                }
                Some(left)
            }
            Selection::Filtered(inner, filters) => {
                let (first, rest): (Vec<&Filter>, Vec<&Filter>) =
                    filters.iter().partition(|&&f| f == Filter::Ordered);
                let matches = self.selection(inner)?;
                Some(first.into_iter().chain(rest).fold(matches, |matches, filter| {
                    matches.iter().flat_map(|one| self.filter(one, *filter)).collect()
                }))
            }
        }
    }

    fn words(&mut self, words: &Words) -> AllMatches {
        let strings = words.strings.iter().map(|string| string.split(' ').collect::<Vec<_>>());
        let phrases: Vec<Vec<&str>> = match words.mode {
            Mode::Any | Mode::All => strings.collect(),
            Mode::Phrase => vec![strings.flatten().collect()],
            Mode::AnyWord | Mode::AllWords => strings.flatten().map(|word| vec![word]).collect(),
        };
        let needs_all = matches!(words.mode, Mode::All | Mode::AllWords);
        // The model repeats a word for each pair that it is in; the product counts it once.
        (!needs_all || phrases.len() == 1 || words.occurs.is_none()).then_some(())?;
        let mut each = phrases.iter().map(|phrase| self.phrase(phrase));
        let matches = if needs_all {
            each.try_fold(vec![Match::default()], and)?
        } else {
            each.flatten().collect()
        };
        match words.occurs {
            None => Some(matches),
            Some(Bounds { min, max }) => {
                and(at_least(&matches, min)?, not(at_least(&matches, max.saturating_add(1))?)?)
            }
        }
    }

    fn phrase(&mut self, phrase: &[&str]) -> Vec<Match> {
        self.query += 1;
        let runs = self.text.windows(phrase.len()).zip(0..);
        let starts = runs.filter(|(run, _)| run.iter().map(|token| &token.2).eq(phrase));
        let string = |start| StringMatch {
            start,
            end: start + phrase.len() as i64 - 1,
            query: self.query,
            contiguous: true,
        };
        starts.map(|(_, start)| Match { includes: vec![string(start)], excludes: vec![] }).collect()
    }

    fn units(&self, string: &StringMatch, unit: Unit) -> (i64, i64) {
        let number = |at: i64| match unit {
            Unit::Words => at,
            Unit::Sentences => self.text[at as usize].0,
            Unit::Paragraphs => self.text[at as usize].1,
        };
        (number(string.start), number(string.end))
    }

    fn distance(&self, a: &StringMatch, b: &StringMatch, unit: Unit) -> i64 {
        let (a, b) = if (a.start, a.end) <= (b.start, b.end) { (a, b) } else { (b, a) };
        self.units(b, unit).0 - self.units(a, unit).1 - 1
    }

    fn filter(&self, one: &Match, filter: Filter) -> Vec<Match> {
        let includes = &one.includes[..];
        let result = |includes: &[StringMatch], keeps: &dyn Fn(&StringMatch) -> bool| Match {
            includes: includes.to_vec(),
            excludes: one.excludes.iter().copied().filter(keeps).collect(),
        };
        let pairwise = |agree: &dyn Fn(&StringMatch, &StringMatch) -> bool| {
            let all_agree =
                (0..includes.len()).all(|a| (0..a).all(|b| agree(&includes[a], &includes[b])));
            all_agree.then(|| result(includes, &|s| includes.iter().all(|other| agree(s, other))))
        };
        let undivided = |s: &StringMatch, unit| self.units(s, unit).0 == self.units(s, unit).1;
        let together =
            |a: &_, b: &_, unit| undivided(a, unit) && self.units(a, unit) == self.units(b, unit);
        let last = self.text.len() as i64 - 1;
        let passed = match filter {
            Filter::Ordered => pairwise(&|a, b| {
                (a.start <= b.start && a.query <= b.query)
                    || (a.start >= b.start && a.query >= b.query)
            }),
            Filter::Same(unit) if !includes.iter().all(|s| undivided(s, unit)) => None,
            Filter::Same(unit) => pairwise(&|a, b| together(a, b, unit)).map(|kept| Match {
                excludes: kept.excludes.into_iter().filter(|s| undivided(s, unit)).collect(),
                ..kept
            }),
            Filter::Different(_) if includes.len() <= 1 => None,
            Filter::Different(unit) => pairwise(&|a, b| !together(a, b, unit)),
            Filter::AtStart => covers(includes, 0).then(|| one.clone()),
            Filter::AtEnd => covers(includes, last).then(|| one.clone()),
            Filter::EntireContent => {
                let solid: Vec<_> = includes.iter().copied().filter(|s| s.contiguous).collect();
                (0..=last).all(|at| covers(&solid, at)).then(|| one.clone())
            }
            Filter::Distance(bounds, unit) => {
                let mut sorted = includes.to_vec();
                sorted.sort_by_key(|s| (s.start, s.end));
                let is_near = |a: &_, b: &_| bounds.contains(self.distance(a, b, unit));
                sorted.windows(2).all(|pair| is_near(&pair[0], &pair[1])).then(|| {
                    result(join(includes).as_slice(), &|s| {
                        includes.iter().any(|other| is_near(other, s))
                    })
                })
            }
            Filter::Window(size, unit) => {
                let Some(joined) = join(includes) else { return Vec::new() };
                let (first, last) = self.units(&joined, unit);
                let inside = |s: &_, start| {
                    self.units(s, unit).0 >= start && self.units(s, unit).1 < start + size
                };
                return (last - size + 1..=first)
                    .map(|start| result(&[joined], &|s| inside(s, start)))
                    .collect();
            }
        };
        Vec::from_iter(passed)
    }
}
