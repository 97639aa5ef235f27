//! Comparisons, arithmetic, ranges and string concatenation.

use xqlens_syntax::ast::{Expr, ExprKind};
use xqlens_xdm::{
    ArithOp, Atomic, AtomicType, CompOp, Comparison, Item, ItemType, Node, Occurrence, Result,
    Sequence, SequenceBuilder, SequenceType, Span, Str, bail, error,
};

use super::{Evaluator, Frame, coerce};
use crate::functions::check_string_length;

/// From this many items on, an operand of a general comparison that stays the same is indexed.
const LONG_OPERAND: usize = 16;

/// A general comparison of at most one node or value with a value; `None` for any other.
#[inline]
fn compare_one(
    left: &Sequence,
    op: CompOp,
    y: &Atomic,
    comparison: &Comparison,
) -> Option<Result<bool>> {
    match (left.as_slice()?, y) {
        ([], _) => Some(Ok(false)),
        ([Item::Atomic(Atomic::QName(_))], _) | (_, Atomic::QName(_)) => None,
        ([Item::Node(node)], _) => Some(node.compare_with(op, y, comparison)),
        ([Item::Atomic(x)], _) => Some(x.general_compare(op, y, comparison)),
        _ => None,
    }
}

impl Evaluator<'_> {
    /// Evaluates an operand that may be at most one atomic value.
    pub(super) fn operand(
        &mut self,
        expr: &Expr,
        role: &str,
        frame: &mut Frame,
    ) -> Result<Option<Atomic>> {
        let value = match &expr.kind {
            ExprKind::Literal(literal) => Ok(Some(literal.0.clone())),
            ExprKind::Local(variable) => frame.slots[variable.slot].optional_atomic(role),
            _ => self.eval(expr, frame)?.optional_atomic(role),
        };
        let value = value.map_err(|fault| fault.at(expr.span()))?;
        if let Some(Atomic::BigInteger(number, _) | Atomic::Decimal(number)) = &value {
            self.spend(number.words())?;
        }
        Ok(value)
    }

    fn operands(
        &mut self,
        left: &Expr,
        right: &Expr,
        role: &str,
        frame: &mut Frame,
    ) -> Result<Option<(Atomic, Atomic)>> {
        Ok(self.operand(left, role, frame)?.zip(self.operand(right, role, frame)?))
    }

    pub(super) fn general_comparison(
        &mut self,
        op: CompOp,
        left: &Expr,
        right: &Expr,
        span: Span,
        frame: &mut Frame,
    ) -> Result<Sequence> {
        let (left_expr, right_expr, comparison) = (left, right, self.comparison(span));
        let left = self.eval(left, frame)?;
        if let ExprKind::Literal(literal) = &right.kind
            && let Some(holds) = compare_one(&left, op, &literal.0, &comparison)
        {
            return Ok(holds?.into());
        }
        let atomized = if left.len() < LONG_OPERAND { left.atomized()? } else { left.clone() };
        let right = match (&right.unbracketed().kind, atomized.single()) {
            // A range of huge integers has no compact form, so it must not be built.
            (ExprKind::Range(first, last), Some(Item::Atomic(x))) if x.is_integer() => {
                let Some((first, last)) = self.bounds(first, last, frame)? else {
                    return Ok(false.into());
                };
                let [first, last, x] = [&first, &last, x].map(Atomic::to_decimal);
                let deciding =
                    (first <= last).then(|| [x.clamp(first.clone(), last.clone()), first, last]);
                deciding.into_iter().flatten().flatten().map(Atomic::integer).collect()
            }
            _ => self.eval(right, frame)?,
        };
        let by_table = match (left.len(), right.len()) {
            (few, many @ LONG_OPERAND..) if few <= many => {
                self.compare_by_table(right_expr, &right, op.mirrored(), &atomized, span)
            }
            (LONG_OPERAND.., _) => self.compare_by_table(left_expr, &left, op, &right, span),
            _ => None,
        };
        if let Some(holds) = by_table {
            return Ok(holds.into());
        }
        let (left, right) = (atomized.atomized()?, right.atomized()?);
        if let Some(Item::Atomic(y)) = right.single()
            && let Some(holds) = compare_one(&left, op, y, &comparison)
        {
            return Ok(holds?.into());
        }
        let query = self.query;
        let qname = |untyped: &Atomic| {
            let resolve = |prefix: &str| query.context(span).namespaces.get(prefix).cloned();
            untyped.cast_with(AtomicType::QName, &resolve)
        };
        for x in left.iter() {
            self.tick()?;
            let Item::Atomic(x) = x else { continue };
            for y in deciding_values(&right, &x).iter() {
                self.tick()?;
                let Item::Atomic(y) = y else { continue };
                let holds = match (&x, &y) {
                    (Atomic::Untyped(_), Atomic::QName(_))
                    | (Atomic::QName(_), Atomic::Untyped(_)) => {
                        qname(&x)?.value_compare(op, &qname(&y)?, &comparison)?
                    }
                    _ => x.general_compare(op, &y, &comparison)?,
                };
                if holds {
                    return Ok(true.into());
                }
            }
        }
        Ok(false.into())
    }

    pub(super) fn value_comparison(
        &mut self,
        op: CompOp,
        left: &Expr,
        right: &Expr,
        span: Span,
        frame: &mut Frame,
    ) -> Result<Sequence> {
        let operands = self.operands(left, right, "an operand of a value comparison", frame)?;
        Ok(operands
            .map(|(x, y)| x.value_compare(op, &y, &self.comparison(span)))
            .transpose()?
            .into())
    }

    pub(super) fn node_comparison(
        &mut self,
        op: CompOp,
        left: &Expr,
        right: &Expr,
        frame: &mut Frame,
    ) -> Result<Sequence> {
        let mut operand = |expr: &Expr| -> Result<Option<Node>> {
            let value = self.eval(expr, frame)?;
            match value.as_slice() {
                Some([]) => Ok(None),
                Some([Item::Node(node)]) => Ok(Some(node.clone())),
                _ => Err(error!(
                    XPTY0004,
                    "a node comparison needs one node, but has {}",
                    value.describe()
                )
                .at(expr.span())),
            }
        };
        let Some((x, y)) = operand(left)?.zip(operand(right)?) else {
            return Ok(Sequence::empty());
        };
        if op != CompOp::Eq {
            self.note_order([&x, &y].into_iter());
        }
        Ok(op.holds(Some(x.cmp(&y))).into())
    }

    pub(super) fn arithmetic(
        &mut self,
        op: ArithOp,
        left: &Expr,
        right: &Expr,
        frame: &mut Frame,
    ) -> Result<Sequence> {
        let operands = self.operands(left, right, "an operand of arithmetic", frame)?;
        Ok(operands.map(|(x, y)| x.arithmetic(op, &y, self.timezone())).transpose()?.into())
    }

    pub(super) fn unary(
        &mut self,
        negate: bool,
        operand: &Expr,
        frame: &mut Frame,
    ) -> Result<Sequence> {
        let value = self.operand(operand, "the operand of a sign", frame)?;
        Ok(value
            .map(|value| if negate { value.negate() } else { value.unary_plus() })
            .transpose()?
            .into())
    }

    pub(super) fn concat(
        &mut self,
        left: &Expr,
        right: &Expr,
        frame: &mut Frame,
    ) -> Result<Sequence> {
        let mut operand = |expr: &Expr| -> Result<Str> {
            Ok(self
                .operand(expr, "an operand of `||`", frame)?
                .map(|value| value.to_str())
                .unwrap_or_default())
        };
        let (mut text, more) = (operand(left)?, operand(right)?);
        check_string_length(text.len() + more.len())?;
        self.spend((text.len() + more.len()) / 64)?;
        text.push_str(&more);
        Ok(text.into())
    }

    fn bounds(
        &mut self,
        first: &Expr,
        last: &Expr,
        frame: &mut Frame,
    ) -> Result<Option<(Atomic, Atomic)>> {
        let integer = SequenceType::Of(ItemType::Atomic(AtomicType::Integer), Occurrence::Optional);
        let mut bound = |expr: &Expr| {
            let value =
                coerce(self.eval(expr, frame)?, &integer, &|| "an operand of `to`".to_owned());
            value.and_then(|value| value.optional_atomic("")).map_err(|fault| fault.at(expr.span()))
        };
        Ok(bound(first)?.zip(bound(last)?))
    }

    pub(super) fn range(
        &mut self,
        first: &Expr,
        last: &Expr,
        frame: &mut Frame,
    ) -> Result<Sequence> {
        let Some((first, last)) = self.bounds(first, last, frame)? else {
            return Ok(Sequence::empty());
        };
        let distance = last
            .arithmetic(ArithOp::Sub, &first, self.timezone())?
            .saturating_i64()
            .unwrap_or(i64::MAX);
        let Ok(distance) = usize::try_from(distance) else { return Ok(Sequence::empty()) };
        match (first.as_i64(), last.as_i64()) {
            (Some(first), Some(_)) if distance < i64::MAX as usize => {
                Ok(Sequence::range(first, distance + 1))
            }
            _ if distance < xqlens_xdm::MAX_ITEMS / 100 => {
                let mut integers = SequenceBuilder::new();
                for step in 0..=distance {
                    self.tick()?;
                    integers.push(
                        first.arithmetic(ArithOp::Add, &step.into(), self.timezone())?.into(),
                    )?;
                }
                Ok(integers.finish())
            }
            _ => bail!(XPDY0130, "the range from {first} to {last} is too long"),
        }
    }
}

/// The members of `values` that decide a general comparison with `x`: for an integer against a
/// range, its ends and the member nearest to `x`.
fn deciding_values(values: &Sequence, x: &Atomic) -> Sequence {
    match values.as_range().zip(x.as_i64()) {
        Some(((first, last), x)) => [first, last, x.clamp(first, last)].into_iter().collect(),
        None => values.clone(),
    }
}
