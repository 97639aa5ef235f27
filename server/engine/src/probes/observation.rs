//! What probes have recorded: exact counts, and as many of the first values as there is room for.

use rustc_hash::FxHashMap;
use xqlens_xdm::{Error, Identity, Item, Node, Sequence};

use super::Repeats;

/// Room is counted in stored nodes, which take about 24 bytes each.
const ROOM_FOR_EACH: usize = 400_000;
const ROOM_FOR_ALL: usize = 2_000_000;
/// This many items or tuples are kept whatever they weigh.
const ALWAYS_KEPT: usize = 20;
/// With more words than this, a set of nodes takes each node that it has no word for as new.
const MAX_WORDS: usize = 200_000;

/// The outcome of a run with probes.
#[derive(Clone, Default)]
pub struct Observed {
    /// One for each probe.
    pub observations: Vec<Observation>,
    /// The first error, or the one that the probes ask about.
    pub error: Option<Error>,
    /// Whether the run ended early, for lack of fuel or time.
    pub is_stopped: bool,
    /// How much room the samples take.
    pub weight: usize,
}

#[derive(Clone, Default)]
pub struct Observation {
    /// How many values, tuples or calls there were.
    pub runs: usize,
    /// The items of all values.
    pub items: usize,
    /// The most items in one value.
    pub widest: usize,
    /// The items that are no nodes, unless repeats are [`Repeats::Counted`].
    others: usize,
    nodes: SeenNodes,
    pub sample: Vec<(Item, Option<f64>)>,
    /// `None` stands for a value that was not computed.
    pub tuples: Vec<Vec<Option<Sequence>>>,
    /// Whether there was more than the sample or the tuples hold.
    pub is_sampled: bool,
    weight: usize,
}

/// A bit for each node, in words by tree and by the node's number.
#[derive(Clone, Default)]
struct SeenNodes {
    words: FxHashMap<(Identity, u32), u64>,
    len: usize,
}

impl SeenNodes {
    /// Whether the node is new.
    fn insert(&mut self, node: &Node) -> bool {
        let key = (node.tree().identity(), node.pre() / 64);
        let bit = 1 << (node.pre() % 64);
        let is_new = match self.words.get_mut(&key) {
            Some(word) => std::mem::replace(word, *word | bit) & bit == 0,
            None => {
                if self.words.len() < MAX_WORDS {
                    self.words.insert(key, bit);
                }
                true
            }
        };
        self.len += usize::from(is_new);
        is_new
    }

    fn merge(&mut self, other: &SeenNodes) {
        self.len += other.len;
        for (key, bits) in &other.words {
            let word = self.words.entry(*key).or_default();
            self.len -= (*word & bits).count_ones() as usize;
            *word |= bits;
        }
    }
}

/// About how much memory an item keeps alive. A tree that `before` is in too has been counted.
fn weight_of(item: &Item, before: Option<&Item>) -> usize {
    match item {
        Item::Node(node) if node.tree().is_stored() => 1,
        Item::Node(node) => match before.and_then(Item::as_node) {
            Some(other) if other.same_tree(node) => 1,
            _ => 16 + node.tree().node_count() as usize + node.tree().text().len() / 24,
        },
        Item::Atomic(value) => 4 + value.as_str().map_or(0, str::len) / 24,
        Item::Map(map) => 8 + map.len(),
        Item::Array(array) => 8 + array.len(),
        Item::Function(_) => 8,
    }
}

fn weight_of_all(value: &Sequence) -> usize {
    match value.as_slice() {
        Some([first, rest @ ..]) => weight_of(first, None) + rest.len(),
        _ => 1,
    }
}

impl Observation {
    /// The number of items, where a node that came in several values counts once.
    pub fn distinct_items(&self) -> usize {
        if self.runs > 1 { self.others + self.nodes.len } else { self.items }
    }

    /// Adds what the same probe recorded in a later run.
    pub fn merge(&mut self, later: &Observation) {
        self.runs += later.runs;
        self.widest = self.widest.max(later.widest);
        self.items = self.items.saturating_add(later.items);
        self.others = self.others.saturating_add(later.others);
        self.nodes.merge(&later.nodes);
        if !self.is_sampled {
            self.sample.extend_from_slice(&later.sample);
            self.tuples.extend_from_slice(&later.tuples);
        }
        self.is_sampled |= later.is_sampled;
    }

    /// Whether there is room for one more item or tuple. Once there is none, there never is again.
    fn has_room(&mut self, weight_of_run: usize) -> bool {
        let is_full = self.weight > ROOM_FOR_EACH || weight_of_run > ROOM_FOR_ALL;
        self.is_sampled |= is_full && self.sample.len() + self.tuples.len() >= ALWAYS_KEPT;
        !self.is_sampled
    }
}

impl Observed {
    /// Gives the number of items that it looked at.
    pub(crate) fn add_value(&mut self, probe: usize, value: &Sequence, repeats: Repeats) -> usize {
        let own = &mut self.observations[probe];
        own.runs += 1;
        own.widest = own.widest.max(value.len());
        own.items = own.items.saturating_add(value.len());
        let tells_nodes_apart = repeats != Repeats::Counted && !value.is_atomic();
        if !tells_nodes_apart {
            own.others = own.others.saturating_add(value.len());
        }
        for (index, item) in value.iter().enumerate() {
            if tells_nodes_apart {
                let is_new = item.as_node().is_none_or(|node| own.nodes.insert(node));
                own.others += usize::from(item.as_node().is_none());
                let may_rank_higher = value.score(index).is_some();
                if !is_new && repeats == Repeats::Dropped && own.runs > 1 && !may_rank_higher {
                    continue;
                }
            }
            if own.has_room(self.weight) {
                let weight = weight_of(&item, own.sample.last().map(|(before, _)| before));
                own.weight += weight;
                self.weight += weight;
                own.sample.push((item, value.score(index)));
            } else if !tells_nodes_apart {
                return index;
            }
        }
        value.len()
    }

    /// Counts a tuple or a call, and says whether its values are wanted.
    pub(crate) fn count_tuple(&mut self, probe: usize) -> bool {
        let own = &mut self.observations[probe];
        own.runs += 1;
        own.has_room(self.weight)
    }

    /// Gives the tuple's index.
    pub(crate) fn add_tuple(&mut self, probe: usize, tuple: Vec<Option<Sequence>>) -> usize {
        let own = &mut self.observations[probe];
        let mut weight = 2 + tuple.len();
        for (column, value) in tuple.iter().enumerate() {
            let above = own.tuples.last().and_then(|last| last[column].as_ref());
            if let Some(value) = value
                && !above.is_some_and(|above| above.is_identical(value))
            {
                weight += weight_of_all(value);
            }
        }
        own.weight += weight;
        self.weight += weight;
        own.tuples.push(tuple);
        own.tuples.len() - 1
    }

    /// Fills in the last column of a call.
    pub(crate) fn add_result(&mut self, probe: usize, call: usize, result: &Sequence) {
        let own = &mut self.observations[probe];
        if call < ALWAYS_KEPT || self.weight < 2 * ROOM_FOR_ALL {
            own.weight += weight_of_all(result);
            self.weight += weight_of_all(result);
            if let Some(last) = own.tuples[call].last_mut() {
                *last = Some(result.clone());
            }
        }
    }
}
