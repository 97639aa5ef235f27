//! Functions that compare the items of sequences.
//! <https://www.w3.org/TR/xpath-functions-31/#comparing-sequences>

use std::hash::{Hash, Hasher};

use rustc_hash::{FxBuildHasher, FxHashSet};
use smallvec::SmallVec;
use xqlens_xdm::{
    Atomic, Comparison, Item, NodeKind, Pre, Result, Sequence, SequenceBuilder, Tree, bail,
};

use super::call::BATCH;
use super::{Builtin, Call, Context, Effects, declare};

declare! {
    DistinctValues: Builtin::new(
        "fn:distinct-values($arg as xs:anyAtomicType*, $collation as xs:string) as xs:anyAtomicType*",
        "The values without repeats, each where it first occurs.",
        Effects::NONE,
        |call| comparing(call, 1, distinct_values),
    )
    .optional(1),
    IndexOf: Builtin::new(
        "fn:index-of($seq as xs:anyAtomicType*, $search as xs:anyAtomicType, $collation as xs:string) as xs:integer*",
        "The positions at which a value occurs.",
        Effects::NONE,
        |call| comparing(call, 2, index_of),
    )
    .optional(1),
    DeepEqual: Builtin::new(
        "fn:deep-equal($parameter1 as item()*, $parameter2 as item()*, $collation as xs:string) as xs:boolean",
        "Whether two sequences have the same content, all the way down.",
        Effects::NONE,
        |call| {
            comparing(call, 2, |call, comparison| {
                let mut deep = DeepEqual { context: call.context, comparison };
                deep.sequences(&call.arguments[0], &call.arguments[1]).map(Into::into)
            })
        },
    )
    .optional(1),
}

/// Runs `body` under the collation that argument `index` names.
pub(super) fn comparing<T>(
    call: &mut Call,
    index: usize,
    body: impl FnOnce(&mut Call, &Comparison) -> Result<T>,
) -> Result<T> {
    let collation = &call.collation(index)?;
    let timezone = call.context.timezone();
    body(call, &Comparison { timezone, collation })
}

struct Distinct<'a> {
    value: &'a Atomic,
    comparison: &'a Comparison<'a>,
    /// Without floats among the values, numbers can be hashed at the precision of a double.
    has_floats: bool,
}

impl PartialEq for Distinct<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.value.deep_equal(other.value, self.comparison)
    }
}

impl Eq for Distinct<'_> {}

impl Hash for Distinct<'_> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.value.hash_for_equality(self.comparison, self.has_floats, state);
    }
}

fn distinct_values(call: &mut Call, comparison: &Comparison) -> Result<Sequence> {
    let sequence = call.take(0);
    let Some(items @ [_, _, ..]) = sequence.as_slice() else { return Ok(sequence) };
    let values = items.iter().filter_map(Item::as_atomic);
    if comparison.collation.is_codepoint() && values.clone().all(|value| value.as_str().is_some()) {
        return distinct_by(call.context, items, Atomic::as_str);
    }
    if values.clone().all(|value| value.as_i64().is_some()) {
        return distinct_by(call.context, items, Atomic::as_i64);
    }
    let has_floats = values.clone().any(|value| matches!(value, Atomic::Float(_)));
    distinct_by(call.context, items, |value| Distinct { value, comparison, has_floats })
}

/// The first of the values with each key.
fn distinct_by<'v, Key: Eq + Hash>(
    context: &mut dyn Context,
    items: &'v [Item],
    key: impl Fn(&'v Atomic) -> Key,
) -> Result<Sequence> {
    let mut seen = FxHashSet::with_capacity_and_hasher(items.len().min(BATCH), FxBuildHasher);
    let mut distinct = SequenceBuilder::new();
    for batch in items.chunks(BATCH) {
        context.spend(batch.len())?;
        for value in batch.iter().filter_map(Item::as_atomic) {
            if seen.insert(key(value)) {
                distinct.push(value.clone().into())?;
            }
        }
    }
    Ok(distinct.finish())
}

fn index_of(call: &mut Call, comparison: &Comparison) -> Result<Sequence> {
    let context = &mut *call.context;
    let values = &call.arguments[0];
    let Some(search) = call.arguments[1].single().and_then(Item::as_atomic) else {
        return Ok(Sequence::empty());
    };
    if comparison.collation.is_codepoint()
        && let Some(found) = context.caches().positions.find(values, &search.clone().into())
    {
        return context.spend(found.len()).map(|()| found);
    }
    let is_equal = |value: &Atomic| value.deep_equal(search, comparison);
    match (search, values.as_range()) {
        _ if search.is_nan() => Ok(Sequence::empty()),
        (Atomic::Integer(wanted, _), Some((first, last))) => {
            Ok(if (first..=last).contains(wanted) {
                (wanted.abs_diff(first) as usize + 1).into()
            } else {
                Sequence::empty()
            })
        }
        (Atomic::Integer(wanted, _), None) => positions(context, values, |value| {
            value.as_i64().map_or_else(|| is_equal(value), |value| value == *wanted)
        }),
        _ if search.as_str().is_some() && comparison.collation.is_codepoint() => {
            let wanted = search.as_str();
            positions(context, values, |value| value.as_str() == wanted)
        }
        _ => positions(context, values, is_equal),
    }
}

fn positions(
    context: &mut dyn Context,
    values: &Sequence,
    is_wanted: impl Fn(&Atomic) -> bool,
) -> Result<Sequence> {
    let mut positions = SequenceBuilder::new();
    let mut visit = |index: usize, item: &Item| {
        if index.is_multiple_of(BATCH) {
            context.spend(values.len().min(BATCH))?;
        }
        if item.as_atomic().is_some_and(&is_wanted) {
            positions.push((index as i64 + 1).into())?;
        }
        Result::Ok(())
    };
    match values.as_slice() {
        Some(items) => items.iter().enumerate().try_for_each(|(at, item)| visit(at, item))?,
        None => values.iter().enumerate().try_for_each(|(at, item)| visit(at, &item))?,
    }
    Ok(positions.finish())
}

struct DeepEqual<'e> {
    context: &'e mut dyn Context,
    comparison: &'e Comparison<'e>,
}

impl DeepEqual<'_> {
    /// Whether both sides have as many parts, and each pair is `equal`.
    fn pairwise<T>(
        &mut self,
        mut left: impl Iterator<Item = T>,
        mut right: impl Iterator<Item = T>,
        equal: impl Fn(&mut Self, T, T) -> Result<bool>,
    ) -> Result<bool> {
        loop {
            self.context.descend()?;
            match (left.next(), right.next()) {
                (Some(left), Some(right)) => {
                    if !equal(self, left, right)? {
                        return Ok(false);
                    }
                }
                (left, right) => return Ok(left.is_none() && right.is_none()),
            }
        }
    }

    fn sequences(&mut self, left: &Sequence, right: &Sequence) -> Result<bool> {
        if let (Some(left), Some(right)) = (left.as_range(), right.as_range()) {
            return Ok(left == right);
        }
        match (left.as_slice(), right.as_slice()) {
            (Some(left), Some(right)) => self.pairwise(left.iter(), right.iter(), Self::items),
            _ => self.pairwise(left.iter(), right.iter(), |deep, a, b| deep.items(&a, &b)),
        }
    }

    fn items(&mut self, left: &Item, right: &Item) -> Result<bool> {
        match (left, right) {
            (Item::Function(_), _) | (_, Item::Function(_)) => {
                bail!(FOTY0015, "deep-equal cannot compare functions")
            }
            (Item::Atomic(left), Item::Atomic(right)) => {
                Ok(left.deep_equal(right, self.comparison))
            }
            (Item::Node(left), Item::Node(right)) => {
                self.nodes((left.tree(), left.pre()), (right.tree(), right.pre()))
            }
            (Item::Array(left), Item::Array(right)) if left.len() == right.len() => {
                self.pairwise(left.members().iter(), right.members().iter(), Self::sequences)
            }
            (Item::Map(left), Item::Map(right)) if left.len() == right.len() => self.pairwise(
                left.entries().map(|(_, value)| value),
                left.entries().map_while(|(key, _)| right.get(key)),
                Self::sequences,
            ),
            _ => Ok(false),
        }
    }

    fn nodes<'t>(
        &mut self,
        (left_tree, left): Place<'t>,
        (right_tree, right): Place<'t>,
    ) -> Result<bool> {
        if std::ptr::eq(left_tree, right_tree) && left == right {
            return Ok(true);
        }
        let kind = left_tree.kind(left);
        if kind != right_tree.kind(right) || left_tree.name(left) != right_tree.name(right) {
            return Ok(false);
        }
        if matches!(kind, NodeKind::Document | NodeKind::Element) {
            return Ok(self.pairwise(
                attributes(left_tree, left),
                attributes(right_tree, right),
                Self::nodes,
            )? && self.pairwise(
                content(left_tree, left),
                content(right_tree, right),
                Self::nodes,
            )?);
        }
        let left_text = left_tree.string_value(left);
        let right_text = right_tree.string_value(right);
        Ok(left_text == right_text
            || kind != NodeKind::Namespace
                && self.comparison.collation.compare(left_text, right_text).is_eq())
    }
}

/// A node that is only borrowed.
type Place<'t> = (&'t Tree, Pre);

/// The children that `fn:deep-equal` compares.
fn content(tree: &Tree, parent: Pre) -> impl Iterator<Item = Place<'_>> {
    let counts = |child: &Pre| matches!(tree.kind(*child), NodeKind::Element | NodeKind::Text);
    tree.children(parent).filter(counts).map(move |child| (tree, child))
}

/// An element's attributes, by name.
fn attributes(tree: &Tree, element: Pre) -> impl Iterator<Item = Place<'_>> {
    let mut attributes: SmallVec<[Pre; 8]> = tree.attributes(element).collect();
    attributes.sort_unstable_by_key(|&pre| tree.name(pre).map(|name| (name.local(), name.uri())));
    attributes.into_iter().map(move |attribute| (tree, attribute))
}
