//! Value and general comparisons of sequences: <https://www.w3.org/TR/xquery-31/#id-comparisons>.
//! How two atomic values compare is the data model's to say.

use xqlens_syntax::ast::Namespaces;
use xqlens_xdm::{Atomic, AtomicType, CompOp, Comparison, Item, Result, Sequence};

use super::{Atom, Budget, Peek};

/// A comparison operator at its place in a query.
#[derive(Clone, Copy)]
pub(crate) struct Comparer<'c> {
    pub op: CompOp,
    pub is_general: bool,
    pub rules: Comparison<'c>,
    /// For an untyped value that meets a QName.
    pub namespaces: &'c Namespaces,
}

/// The most items that [`Comparer::peek`] looks through.
const FEW_ITEMS: usize = 12;

impl Comparer<'_> {
    /// Compares two values.
    #[inline(always)]
    pub fn pair(&self, left: Atom, right: Atom) -> Result<bool> {
        use Atom::{Double, Integer, String, Untyped};
        let ordering = match (left, right) {
            (Integer(a), Integer(b)) => Some(a.cmp(&b)),
            (String(a) | Untyped(a), String(b) | Untyped(b)) => return Ok(self.texts(a, b)),
            (Double(a), Double(b)) => a.partial_cmp(&b),
            _ => return self.mixed_pair(left, right),
        };
        Ok(self.op.holds(ordering))
    }

    #[inline]
    fn texts(&self, left: &str, right: &str) -> bool {
        match self.op {
            CompOp::Eq if self.rules.collation.is_codepoint() => left == right,
            op => op.holds(Some(self.rules.collation.compare(left, right))),
        }
    }

    fn mixed_pair(&self, left: Atom, right: Atom) -> Result<bool> {
        let is_untyped = |atom| matches!(atom, Atom::Untyped(_));
        if (left.is_double() || right.is_double())
            && (self.is_general || !(is_untyped(left) || is_untyped(right)))
            && let Some((a, b)) = left.to_double().zip(right.to_double())
        {
            return Ok(self.op.holds(a.partial_cmp(&b)));
        }
        if let Some(order) = left.to_exact().and_then(|left| left.compare(right.to_exact()?)) {
            return Ok(self.op.holds(Some(order)));
        }
        match (left, right) {
            (Atom::Other(a), Atom::Other(b)) => self.atomics(a, b),
            _ => self.atomics(&left.to_atomic(), &right.to_atomic()),
        }
    }

    fn atomics(&self, left: &Atomic, right: &Atomic) -> Result<bool> {
        let as_name = |value: &Atomic| {
            value.cast_with(AtomicType::QName, &|prefix| self.namespaces.get(prefix).cloned())
        };
        match (left, right) {
            _ if !self.is_general => left.value_compare(self.op, right, &self.rules),
            (Atomic::Untyped(_), Atomic::QName(_)) | (Atomic::QName(_), Atomic::Untyped(_)) => {
                as_name(left)?.value_compare(self.op, &as_name(right)?, &self.rules)
            }
            _ => left.general_compare(self.op, right, &self.rules),
        }
    }

    /// The result for borrowed operands. `None` for long ones, and where there is an error.
    #[inline(always)]
    pub fn peek(&self, left: Peek, right: Peek) -> Option<Peek<'static>> {
        match (left.atom(), right.atom()) {
            (Some(left), Some(right)) => self.pair(left, right).ok().map(Peek::Boolean),
            _ => self.peek_at_others(left, right),
        }
    }

    fn peek_at_others(&self, left: Peek, right: Peek) -> Option<Peek<'static>> {
        if !self.is_general {
            let is_fit = |side: Peek| matches!(side, Peek::Empty) || side.atom().is_some();
            return (is_fit(left) && is_fit(right)).then_some(Peek::Empty);
        }
        if left.len().max(right.len()) > FEW_ITEMS {
            return None;
        }
        for index in 0..left.len() {
            let one = left.get(index)?.atom()?;
            for other in 0..right.len() {
                if self.pair(one, right.get(other)?.atom()?).ok()? {
                    return Some(Peek::Boolean(true));
                }
            }
        }
        // An operand that cannot be atomized is an error even beside an empty one.
        let is_fit = |side: Peek| side.len() == 0 || side.get(0).and_then(Peek::atom).is_some();
        (is_fit(left) && is_fit(right)).then_some(Peek::Boolean(false))
    }

    /// Whether the comparison holds for `left` and any of `right`, which is atomized.
    #[inline]
    pub fn any(&self, left: Atom, right: &Sequence, budget: &mut Budget) -> Result<bool> {
        let Some(items) = right.as_slice() else { return self.any_in_range(left, right, budget) };
        budget.spend(1 + items.len())?;
        for item in items {
            if let Item::Atomic(value) = item
                && self.pair(left, Atom::of(value))?
            {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// The ends of a range decide, and its member nearest to the value.
    fn any_in_range(&self, left: Atom, range: &Sequence, budget: &mut Budget) -> Result<bool> {
        let Some((first, last)) = range.as_range() else { return Ok(false) };
        let nearest = match left {
            Atom::Integer(value) => value,
            other => other.to_double().unwrap_or_default().round() as i64,
        };
        let deciding: Sequence = [first, last, nearest.clamp(first, last)].into_iter().collect();
        self.any(left, &deciding, budget)
    }

    /// A general comparison with an atomized right operand.
    pub fn general(&self, left: &Sequence, right: &Sequence, budget: &mut Budget) -> Result<bool> {
        let Some(items) = left.as_slice() else {
            let mirrored = Comparer { op: self.op.mirrored(), ..*self };
            if right.as_slice().is_some() {
                return mirrored.general(right, left, budget);
            }
            let Some((first, last)) = left.as_range() else { return Ok(false) };
            let nearest = right.as_range().map_or(first, |(other, _)| other.clamp(first, last));
            return self.general(&[first, last, nearest].into_iter().collect(), right, budget);
        };
        for item in items {
            let holds = match Peek::of_item(item).atom() {
                Some(atom) => self.any(atom, right, budget)?,
                None => self.general(&Sequence::from(item.clone()).atomized()?, right, budget)?,
            };
            if holds {
                return Ok(true);
            }
        }
        Ok(false)
    }
}
