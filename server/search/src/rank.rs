//! BM25, and the statistics that it takes from the nodes of the same name.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use xqlens_xdm::{Loading, NameId, NodeKind, Pre, QName, Result, Tree};

use crate::index::{Index, gallop};
use crate::matching::Subject;
use crate::query::{Operator, Step};
use crate::text::{Break, Passage, has_tree_text};
use crate::upkeep::bytes_of;

pub(crate) const K1: f64 = 1.2;
pub(crate) const B: f64 = 0.75;
/// The score of a match that no word speaks for, such as that of `ftnot`.
const FLOOR: f64 = 0.01;
/// Stands in for the mean length where there are no nodes to take it from.
const TYPICAL_LENGTH: f64 = 20.0;

/// The nodes of one kind and name in one tree.
pub(crate) struct Population {
    /// The words of attributes, comments and the like, which the tree's index does not hold.
    pub own_index: Option<Index>,
    /// Each node's positions, in document order.
    members: Vec<Range<u32>>,
    /// For each node, the highest end among it and those before it. Nodes may nest.
    reach: Vec<u32>,
    words: usize,
    /// The most words in one of them.
    pub longest: u32,
}

impl Population {
    /// `index` is the tree's.
    pub fn of(tree: &Tree, index: &Index, kind: NodeKind, name: Option<&QName>) -> Arc<Population> {
        let id = name.map_or(Some(NameId::unnamed(kind)), |name| tree.find_name(kind, name));
        let gather = || {
            let nodes: Cow<[Pre]> = match id {
                None => Cow::default(),
                Some(id) if kind == NodeKind::Element => tree.nodes_named(id).into(),
                Some(id) => (0..tree.node_count())
                    .filter(|&pre| tree.name_id(pre) == id)
                    .filter(|&pre| {
                        kind != NodeKind::Text || !tree.string_value(pre).trim_ascii().is_empty()
                    })
                    .collect(),
            };
            let (own_index, members): (_, Vec<Range<u32>>) = if has_tree_text(kind) || id.is_none()
            {
                (None, nodes.iter().map(|&pre| index.positions(tree, pre)).collect())
            } else {
                let (index, members) = index_values(tree, &nodes);
                (Some(index), members)
            };
            let highest = |reach: &mut u32, member: &Range<u32>| {
                *reach = member.end.max(*reach);
                Some(*reach)
            };
            let reach = members.iter().scan(0, highest).collect();
            Population {
                own_index,
                reach,
                words: members.iter().map(|range| range.len()).sum(),
                longest: members.iter().map(|range| range.len() as u32).max().unwrap_or(0),
                members,
            }
        };
        index.derived.populations.get(&id, || Loading::index(tree, gather, Population::byte_size))
    }

    fn byte_size(&self) -> usize {
        let own = self.own_index.as_ref().map_or(0, bytes_of);
        own + size_of_val(&*self.members) + size_of_val(&*self.reach)
    }

    /// How many of the nodes hold `length` words from one of `starts` on.
    fn holders(&self, mut starts: &[u32], length: u32) -> usize {
        let (mut count, mut next) = (0, 0);
        while let Some(member) = self.members.get(next) {
            starts = &starts[gallop(starts, |&start| start < member.start)..];
            let Some(end) = starts.first().map(|first| first.saturating_add(length)) else { break };
            count += usize::from(end <= member.end);
            next += 1;
            next += gallop(&self.reach[next..], |&reach| reach < end);
        }
        count
    }
}

fn index_values(tree: &Tree, nodes: &[Pre]) -> (Index, Vec<Range<u32>>) {
    let mut passage = Passage::default();
    for &pre in nodes {
        passage.text.to_mut().push_str(tree.string_value(pre));
        passage.breaks.push((passage.text.len(), Break::Paragraph));
    }
    let index = Index::new(&passage, passage.breaks.iter().map(|&(end, _)| end));
    let mut start = 0;
    let ends = (0..nodes.len()).map(|node| index.words_before(node));
    let members = ends.map(|end| std::mem::replace(&mut start, end)..end).collect();
    (index, members)
}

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
        self.nodes += population.members.len();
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
        let (count, length) = (count as f64, subject.word_count() as f64);
        let damping = K1 * (1.0 - B + B * length / self.mean_length());
        self.rarity(phrase) * count * (K1 + 1.0) / (count + damping)
    }
}
