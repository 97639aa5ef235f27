//! The table of a join: finds the rows whose keys compare true with a value, by hashing for
//! equality and by binary search for order.
//!
//! What a comparison converts its operands to depends on both their types. So the keys are kept
//! apart by type, and converted once for each type of value that is looked up.

use std::hash::Hasher;
use std::ops::Range;

use rustc_hash::{FxHashMap, FxHasher};
use xqlens_xdm::{Atomic, AtomicType, CompOp, Comparison, Item, Result, Sequence};

/// A longer range of integers is compared item by item, which needs no memory for it.
const MAX_RANGE: usize = 1 << 16;

type Keys = Vec<(Atomic, u32)>;

pub struct JoinTable {
    op: CompOp,
    general: bool,
    groups: Vec<Group>,
    views: Vec<View>,
    /// Whether some row has more than one key.
    repeats: bool,
    /// Whether some row's keys were too many to keep.
    incomplete: bool,
}

struct Group {
    kind: AtomicType,
    keys: Keys,
}

/// A group's keys as one type, in the order of their hashes or of their values.
struct View {
    group: usize,
    domain: AtomicType,
    /// `None` if some key cannot be converted.
    keys: Option<Keys>,
    buckets: FxHashMap<u64, Range<u32>>,
}

/// Where the matches of one lookup lie: a view, a part of it, and the value that they must equal.
#[derive(Default)]
pub struct Matches(Vec<(usize, Range<u32>, Atomic)>);

impl Matches {
    /// No less than the number of matching rows.
    pub fn bound(&self) -> usize {
        self.0.iter().map(|(_, range, _)| range.len()).sum()
    }
}

impl JoinTable {
    /// For `key op value`, as a general comparison or else a value comparison.
    pub fn new(op: CompOp, general: bool) -> JoinTable {
        let (groups, views) = Default::default();
        JoinTable { op, general, groups, views, repeats: false, incomplete: false }
    }

    /// Adds the keys of a row. Rows come in rising order.
    pub fn insert(&mut self, row: usize, keys: &Sequence) -> Result<()> {
        if keys.as_range().is_some() && keys.len() > MAX_RANGE {
            self.incomplete = true;
            return Ok(());
        }
        let keys = keys.atomized()?;
        self.repeats |= keys.len() > 1;
        for key in keys.iter() {
            let Item::Atomic(key) = key else { continue };
            let kind = key.type_of();
            match self.groups.iter_mut().find(|group| group.kind == kind) {
                Some(group) => group.keys.push((key, row as u32)),
                None => self.groups.push(Group { kind, keys: vec![(key, row as u32)] }),
            }
        }
        Ok(())
    }

    /// `None` if comparing the rows one by one might raise an error; the caller then does just that.
    pub fn locate(&mut self, values: &Sequence, comparison: &Comparison) -> Option<Matches> {
        let is_long = values.as_range().is_some() && values.len() > MAX_RANGE;
        let values = values.atomized().ok().filter(|_| !is_long && !self.incomplete)?;
        if !self.general && (self.repeats || values.len() > 1) {
            return None;
        }
        let mut matches = Matches::default();
        for value in values.iter() {
            let value = value.as_atomic()?;
            for group in 0..self.groups.len() {
                let sample = &self.groups[group].keys[0].0;
                let domain = domain(sample, value, self.general)?;
                let value = convert(value, domain)?;
                let view = self.view(group, domain, comparison);
                let range = self.views[view].find(self.op, &value, comparison)?;
                matches.0.extend((!range.is_empty()).then_some((view, range, value)));
            }
        }
        Some(matches)
    }

    fn view(&mut self, group: usize, domain: AtomicType, comparison: &Comparison) -> usize {
        let known = self.views.iter().position(|v| (v.group, v.domain) == (group, domain));
        known.unwrap_or_else(|| {
            let mut view = View { group, domain, keys: None, buckets: FxHashMap::default() };
            view.fill(&self.groups[group].keys, self.op, comparison);
            self.views.push(view);
            self.views.len() - 1
        })
    }

    fn each_row(&self, matches: &Matches, comparison: &Comparison) -> impl Iterator<Item = u32> {
        matches.0.iter().flat_map(move |(view, range, value)| {
            let keys = self.views[*view].keys.as_deref().unwrap_or_default();
            let found = keys[range.start as usize..range.end as usize].iter();
            found
                .filter(move |(key, _)| self.op != CompOp::Eq || key.deep_equal(value, comparison))
                .map(|(_, row)| *row)
        })
    }

    pub fn holds_any(&self, matches: &Matches, comparison: &Comparison) -> bool {
        self.each_row(matches, comparison).next().is_some()
    }

    /// The matching rows, each once and in rising order.
    pub fn rows(&self, matches: &Matches, comparison: &Comparison) -> Vec<u32> {
        let mut rows = Vec::with_capacity(matches.bound());
        rows.extend(self.each_row(matches, comparison));
        if !rows.is_sorted_by(|a, b| a < b) {
            rows.sort_unstable();
            rows.dedup();
        }
        rows
    }

    /// The number of matching rows. For an order, that takes no look at any of them.
    pub fn count(&self, matches: &Matches, comparison: &Comparison) -> usize {
        let is_distinct =
            matches.0.is_sorted_by(|a, b| self.views[a.0].group < self.views[b.0].group);
        if self.op != CompOp::Eq && !self.repeats && is_distinct {
            matches.bound()
        } else {
            self.rows(matches, comparison).len()
        }
    }
}

impl View {
    fn fill(&mut self, keys: &Keys, op: CompOp, comparison: &Comparison) {
        let converted = keys.iter().map(|(key, row)| Some((convert(key, self.domain)?, *row)));
        let Some(mut keys) = converted.collect::<Option<Keys>>() else { return };
        if keys[0].0.value_compare(op, &keys[0].0, comparison).is_err() {
            return;
        }
        // NaN neither equals, precedes nor follows anything.
        keys.retain(|(key, _)| !key.is_nan());
        if op == CompOp::Eq {
            let mut hashes: Vec<(u64, usize)> =
                keys.iter().enumerate().map(|(at, (key, _))| (hash(key, comparison), at)).collect();
            hashes.sort_unstable();
            self.buckets.reserve(hashes.len());
            for (at, (hash, _)) in (0..).zip(&hashes) {
                self.buckets.entry(*hash).or_insert(at..at).end += 1;
            }
            keys = hashes.iter().map(|(_, at)| keys[*at].clone()).collect();
        } else {
            keys.sort_by(|a, b| {
                a.0.order(&b.0, comparison).ok().flatten().unwrap_or(std::cmp::Ordering::Equal)
            });
        }
        self.keys = Some(keys);
    }

    fn find(&self, op: CompOp, value: &Atomic, comparison: &Comparison) -> Option<Range<u32>> {
        let keys = self.keys.as_deref()?;
        if op == CompOp::Eq {
            return Some(self.buckets.get(&hash(value, comparison)).cloned().unwrap_or_default());
        }
        let holds =
            |(key, _): &(Atomic, u32)| key.value_compare(op, value, comparison).unwrap_or_default();
        Some(if matches!(op, CompOp::Lt | CompOp::Le) {
            0..keys.partition_point(holds) as u32
        } else {
            keys.partition_point(|key| !holds(key)) as u32..keys.len() as u32
        })
    }
}

fn hash(value: &Atomic, comparison: &Comparison) -> u64 {
    let mut state = FxHasher::default();
    value.hash_for_equality(comparison, false, &mut state);
    state.finish()
}

/// The type in which two values are compared; `None` where that is an error or takes more to know.
fn domain(a: &Atomic, b: &Atomic, general: bool) -> Option<AtomicType> {
    use Atomic::{AnyUri, Double, Duration, Float, QName, Untyped};
    Some(match (a, b) {
        (Untyped(_), AnyUri(_)) | (AnyUri(_), Untyped(_)) if general => AtomicType::AnyUri,
        _ if a.as_str().is_some() && b.as_str().is_some() => AtomicType::String,
        (Untyped(_), other) | (other, Untyped(_)) => match other {
            QName(_) => return None,
            _ => Some(other.type_for_untyped()).filter(|_| general)?,
        },
        _ if a.is_numeric() && b.is_numeric() => match (a, b) {
            (Double(_), _) | (_, Double(_)) => AtomicType::Double,
            (Float(_), _) | (_, Float(_)) => AtomicType::Float,
            _ => AtomicType::Decimal,
        },
        (Duration(_, x), Duration(_, y)) => Some(*x).filter(|x| x == y)?,
        _ => Some(a.type_of().primitive()).filter(|kind| *kind == b.type_of().primitive())?,
    })
}

fn convert(value: &Atomic, domain: AtomicType) -> Option<Atomic> {
    match (value, domain) {
        (_, AtomicType::String | AtomicType::Decimal) => Some(value.clone()),
        (Atomic::Untyped(_), _) | (_, AtomicType::Double | AtomicType::Float) => {
            value.cast(domain).ok()
        }
        _ => Some(value.clone()),
    }
}
