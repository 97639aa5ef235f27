//! BM25, and the statistics that it takes from the nodes of the same name.

use std::sync::OnceLock;

use xqlens_xdm::Result;

use crate::matching::Subject;
use crate::population::Population;
use crate::query::{Operator, Step};

pub(crate) const K1: f64 = 1.2;
pub(crate) const B: f64 = 0.75;
/// The score of a match that no word speaks for, such as that of `ftnot`.
const FLOOR: f64 = 0.01;
/// Stands in for the mean length where there are no nodes to take it from.
const TYPICAL_LENGTH: f64 = 20.0;

/// Sums over the populations of a collection.
#[derive(Debug)]
pub(crate) struct Statistics {
    nodes: usize,
    words: usize,
    /// For each phrase, the number of nodes that hold it.
    holders: Vec<usize>,
    /// The greatest rarity and that of each phrase, once all is added.
    rarities: OnceLock<(f64, Vec<f64>)>,
}

impl Statistics {
    pub fn new(phrases: usize) -> Statistics {
        Statistics { nodes: 0, words: 0, holders: vec![0; phrases], rarities: OnceLock::new() }
    }

    /// `phrases` gives the starts and the length of each phrase, in the population's index.
    pub fn add<'a>(
        &mut self,
        population: &Population,
        phrases: impl Iterator<Item = (&'a [u32], u32)>,
    ) {
        self.nodes += population.nodes;
        self.words += population.words;
        for (holders, (starts, length)) in self.holders.iter_mut().zip(phrases) {
            *holders += population.holders(starts, length);
        }
    }

    /// The inverse document frequency, in the form that is never negative.
    pub fn rarity(&self, phrase: usize) -> f64 {
        self.rarities().1[phrase]
    }

    fn rarities(&self) -> &(f64, Vec<f64>) {
        // An item can hold a phrase that no node of the index does: a string, or a pruned node.
        let nodes = self.nodes.max(1) as f64;
        let of = |holders: &usize| ((nodes + 1.0) / (*holders.max(&1) as f64 + 0.5)).ln();
        self.rarities.get_or_init(|| (of(&1), self.holders.iter().map(of).collect()))
    }

    fn mean_length(&self) -> f64 {
        if self.words == 0 { TYPICAL_LENGTH } else { self.words as f64 / self.nodes as f64 }
    }

    /// The score of a subject that satisfies `root`, strictly between 0 and 1.
    pub fn score<'a>(&self, subject: &Subject<'a>, root: &'a Step) -> Result<f64> {
        // In halves of the greatest rarity, so that scores mean the same among few nodes and many.
        let sum = self.sum(subject, root)? / (self.rarities().0 / 2.0);
        let score = if sum >= 0.0 { (sum + FLOOR) / (sum + 1.0) } else { FLOOR / (1.0 - sum) };
        // Deeply nested weights can overflow.
        Ok(if score.is_nan() { FLOOR } else { score.clamp(f64::EPSILON, 1.0 - f64::EPSILON) })
    }

    fn sum<'a>(&self, subject: &Subject<'a>, step: &'a Step) -> Result<f64> {
        Ok(match &step.operator {
            Operator::Phrase(phrase) => {
                self.bm25(subject, *phrase, subject.occurrences(*phrase).len())
            }
            Operator::And(all) => {
                all.iter().map(|step| self.sum(subject, step)).sum::<Result<_>>()?
            }
            Operator::Or(all) => {
                let mut sum = 0.0;
                for step in all {
                    let part = self.sum(subject, step)?;
                    if part != 0.0
                        && (matches!(step.operator, Operator::Phrase(_))
                            || subject.satisfies(step)?)
                    {
                        sum += part;
                    }
                }
                sum
            }
            Operator::Not(_) => 0.0,
            Operator::Weight(inner, weight) => weight * self.sum(subject, inner)?,
            Operator::MildNot(left, _) => match left.operator {
                Operator::Phrase(phrase) => self.bm25(subject, phrase, subject.survivors(step)?),
                _ => self.sum(subject, left)?,
            },
            Operator::Times(inner, _) | Operator::Filter(inner, _) => self.sum(subject, inner)?,
        })
    }

    fn bm25(&self, subject: &Subject, phrase: usize, count: usize) -> f64 {
        if count == 0 || !subject.phrase(phrase).has_content() {
            return 0.0;
        }
        let count = count as f64;
        let length = subject.word_count() as f64;
        let damping = K1 * (1.0 - B + B * length / self.mean_length());
        self.rarity(phrase) * count * (K1 + 1.0) / (count + damping)
    }
}
