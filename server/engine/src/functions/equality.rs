//! Functions that compare the items of sequences.

use std::hash::{Hash, Hasher};

use rustc_hash::FxHashSet;
use xqlens_xdm::{
    Atomic, Comparison, Item, Node, NodeKind, Result, Sequence, SequenceBuilder, bail,
};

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
                let (left, right) = (call.take(0), call.take(1));
                let mut deep = DeepEqual { context: call.context, comparison };
                deep.sequences(&left, &right).map(Into::into)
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
    let (collation, timezone) = (&call.collation(index)?, call.context.timezone());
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
    let items = call.take(0);
    let Some(slice) = items.as_slice() else { return Ok(items) };
    let values = slice.iter().filter_map(Item::as_atomic);
    let has_floats = values.clone().any(|value| matches!(value, Atomic::Float(_)));
    let (mut seen, mut distinct) = (FxHashSet::default(), SequenceBuilder::new());
    for value in values {
        call.context.tick()?;
        if seen.insert(Distinct { value, comparison, has_floats }) {
            distinct.push(value.clone().into())?;
        }
    }
    Ok(distinct.finish())
}

fn index_of(call: &mut Call, comparison: &Comparison) -> Result<Sequence> {
    let mut positions = SequenceBuilder::new();
    if let Some(search) = call.atomic(1).filter(|search| !search.is_nan()).cloned() {
        for (index, item) in call.take(0).iter().enumerate() {
            call.context.tick()?;
            if item.as_atomic().is_some_and(|value| value.deep_equal(&search, comparison)) {
                positions.push((index + 1).into())?;
            }
        }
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
        self.pairwise(left.iter(), right.iter(), Self::items)
    }

    fn items(&mut self, left: Item, right: Item) -> Result<bool> {
        match (left, right) {
            (Item::Function(_), _) | (_, Item::Function(_)) => {
                bail!(FOTY0015, "deep-equal cannot compare functions")
            }
            (Item::Atomic(left), Item::Atomic(right)) => {
                Ok(left.deep_equal(&right, self.comparison))
            }
            (Item::Node(left), Item::Node(right)) => self.nodes(left, right),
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

    fn nodes(&mut self, left: Node, right: Node) -> Result<bool> {
        if left.kind() != right.kind() || left.name() != right.name() {
            return Ok(false);
        }
        let (left_text, right_text) = (left.string_value(), right.string_value());
        match left.kind() {
            NodeKind::Document | NodeKind::Element => {
                let counts =
                    |node: &Node| matches!(node.kind(), NodeKind::Element | NodeKind::Text);
                Ok(self.pairwise(attributes(&left), attributes(&right), Self::nodes)?
                    && self.pairwise(
                        left.children().filter(counts),
                        right.children().filter(counts),
                        Self::nodes,
                    )?)
            }
            NodeKind::Namespace => Ok(left_text == right_text),
            _ => Ok(self.comparison.collation.compare(left_text, right_text).is_eq()),
        }
    }
}

/// An element's attributes, by name.
fn attributes(element: &Node) -> impl Iterator<Item = Node> {
    fn name(node: &Node) -> Option<(&str, &str)> {
        node.name().map(|name| (name.local(), name.uri()))
    }
    let mut attributes: Vec<Node> = element.attributes().collect();
    attributes.sort_by(|a, b| name(a).cmp(&name(b)));
    attributes.into_iter()
}
