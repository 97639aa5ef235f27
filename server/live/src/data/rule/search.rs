//! Joins conditions into rules that are true for the picks and for nothing else.

use rustc_hash::FxHashSet;

use super::conditions::Condition;
use super::set::Set;
use crate::data::budget::Budget;

/// Conjunctions are tried in full among this many of the most natural and of the strictest conditions.
const NATURAL: usize = 40;
const STRICT: usize = 20;
/// The most conditions in a conjunction that is tried in full, and in one that is built greedily.
const MAX_TRIED: usize = 3;
const MAX_GREEDY: usize = 5;
/// How many ways to split the picks between the two sides of an `or` are tried.
const MAX_SPLITS: usize = 30;
const DISJUNCTION: usize = 4;

pub(super) struct Rule {
    pub text: String,
    pub cost: usize,
}

/// A condition, and the candidates that it lets in though they were not picked.
type Leaky<'c> = (&'c Condition, Set);

struct Searcher<'s> {
    conditions: &'s [Condition],
    others: Set,
    budget: &'s Budget,
}

/// The most natural first. In none is a condition needless.
pub(super) fn rules(conditions: &[Condition], picked: &Set, budget: &Budget) -> Vec<Rule> {
    let searcher = Searcher { conditions, others: picked.complement(), budget };
    let whole = searcher.conjunctions(picked, MAX_TRIED);
    let mut rules: Vec<Rule> = whole.iter().map(|parts| rule(&[parts])).collect();

    let mut splits = FxHashSet::default();
    let parts = conditions.iter().map(|condition| condition.holds.and(picked));
    let parts = parts.filter(|part| part != picked && splits.insert(part.clone()));
    for part in parts.take(MAX_SPLITS) {
        let Some(first) = searcher.best(&part) else { continue };
        let kept = first.iter().fold(picked.clone(), |kept, next| kept.and(&next.holds));
        let rest = picked.and(&kept.complement());
        let second =
            Some(&rest).filter(|rest| !rest.is_empty()).and_then(|rest| searcher.best(rest));
        if let Some(second) = second.filter(|all| !all.iter().all(|one| one.holds.covers(picked))) {
            let mut sides = [&first, &second];
            sides.sort_by_key(|side| (cost(side), &side[0].text));
            rules.push(rule(&sides));
        }
    }
    rules.sort_by(|a, b| (a.cost, &a.text).cmp(&(b.cost, &b.text)));
    rules.dedup_by(|a, b| a.text == b.text);
    rules
}

fn cost(conjunction: &[&Condition]) -> usize {
    conjunction.iter().map(|condition| condition.cost).sum()
}

fn rule(sides: &[&Vec<&Condition>]) -> Rule {
    let write = |side: &&Vec<&Condition>| {
        let text = Vec::from_iter(side.iter().map(|part| part.text.as_str())).join(" and ");
        if side.len() > 1 && sides.len() > 1 { format!("({text})") } else { text }
    };
    Rule {
        text: Vec::from_iter(sides.iter().map(write)).join(" or "),
        cost: sides.iter().map(|side| cost(side)).sum::<usize>() + DISJUNCTION * (sides.len() - 1),
    }
}

impl<'s> Searcher<'s> {
    fn best(&self, wanted: &Set) -> Option<Vec<&'s Condition>> {
        self.conjunctions(wanted, 2).into_iter().min_by_key(|parts| cost(parts))
    }

    /// The conjunctions that are true for all of `wanted`, and for nothing that was not picked.
    fn conjunctions(&self, wanted: &Set, longest: usize) -> Vec<Vec<&'s Condition>> {
        let covering = self.conditions.iter().filter(|condition| condition.holds.covers(wanted));
        let leaky = covering.map(|condition| (condition, condition.holds.and(&self.others)));
        let (exact, mut pool): (Vec<Leaky>, Vec<Leaky>) =
            leaky.filter(|(_, leak)| *leak != self.others).partition(|(_, leak)| leak.is_empty());
        let mut found: Vec<_> = exact.into_iter().map(|(condition, _)| vec![condition]).collect();
        if pool.len() > NATURAL {
            pool[NATURAL..].sort_by_cached_key(|(_, leak)| leak.len());
        }
        if longest == MAX_TRIED {
            found.extend(self.greedy(&pool).filter(|parts| parts.len() > MAX_TRIED));
        }
        pool.truncate(NATURAL + STRICT);
        for (at, (first, one)) in pool.iter().enumerate() {
            for (next, (second, two)) in pool.iter().enumerate().skip(at + 1) {
                if !one.meets(two) {
                    found.push(vec![first, second]);
                } else if longest > 2 && self.budget.spend(one.work()) {
                    let both = one.and(two);
                    let is_needed = |three: &Set| three.meets(one) && three.meets(two);
                    let thirds = pool[next + 1..].iter();
                    let thirds = thirds.filter(|(_, three)| !both.meets(three) && is_needed(three));
                    found.extend(thirds.map(|(third, _)| vec![*first, *second, *third]));
                }
            }
        }
        found
    }

    /// Adds whichever condition shuts out the most for its cost, until nothing leaks.
    fn greedy(&self, pool: &[Leaky<'s>]) -> Option<Vec<&'s Condition>> {
        let (mut leak, mut chosen): (Set, Vec<&Leaky>) = (self.others.clone(), Vec::new());
        while !leak.is_empty() && chosen.len() < MAX_GREEDY {
            let size = leak.len();
            let gain =
                |(condition, own): &&Leaky| (size - leak.and(own).len()) * 1000 / condition.cost;
            let next = pool.iter().rev().max_by_key(gain)?;
            leak = leak.and(&next.1);
            chosen.push(next);
        }
        let is_needed = |left_out: usize| {
            let rest = chosen.iter().enumerate().filter(|(at, _)| *at != left_out);
            !rest.fold(self.others.clone(), |leak, (_, (_, own))| leak.and(own)).is_empty()
        };
        (leak.is_empty() && (0..chosen.len()).all(is_needed))
            .then(|| chosen.iter().map(|(condition, _)| *condition).collect())
    }
}
