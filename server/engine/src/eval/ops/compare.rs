//! Comparisons. What they mean is in [`crate::runtime::compare`].

use std::cell::RefCell;

use xqlens_syntax::ast::Namespaces;
use xqlens_xdm::{
    Collation, CompOp, Comparison, Item, Node, Result, Sequence, Span, Timezone, error,
};

use super::operands::{Numbers, Operands};
use crate::eval::compile::Compiler;
use crate::eval::{Chunk, Code, Evaluator, Frame, Operator, Truth, sink_of};
use crate::ir::{Compare, ExprId, Op};
use crate::runtime::compare::Comparer;
use crate::runtime::{Atom, JoinTable, Peek, ranges};

/// From this many items on, an operand that stays the same is put in a table.
const LONG_OPERAND: usize = 16;
const VALUE_OPERAND: &str = "an operand of a value comparison";

/// How values compare at one place in a query.
pub(super) struct Rules {
    collation: Collation,
    timezone: Timezone,
    namespaces: Namespaces,
}

impl Rules {
    #[inline(always)]
    fn comparer(&self, Compare { op, is_general, .. }: Compare) -> Comparer<'_> {
        let rules = Comparison { timezone: self.timezone, collation: &self.collation };
        Comparer { op, is_general, rules, namespaces: &self.namespaces }
    }

    pub fn holds(
        &self,
        compare: Compare,
        left: &Sequence,
        right: &Sequence,
        ev: &mut Evaluator,
    ) -> Result<bool> {
        let comparer = self.comparer(compare);
        if compare.is_general {
            return comparer.general(left, &right.atomized()?, &mut ev.budget);
        }
        match left.optional_atomic(VALUE_OPERAND)?.zip(right.optional_atomic(VALUE_OPERAND)?) {
            Some((left, right)) => comparer.pair(Atom::of(&left), Atom::of(&right)),
            None => Ok(false),
        }
    }
}

struct Comparing {
    compare: Compare,
    operands: Operands,
    rules: Rules,
    /// The last value of the long operand, and its table once it has come twice.
    table: RefCell<(Sequence, Option<JoinTable>)>,
    span: Span,
}

impl Comparing {
    /// `None` for the empty result of a value comparison.
    fn result(&self, ev: &mut Evaluator, frame: Frame) -> Result<Option<bool>> {
        let comparer = self.rules.comparer(self.compare);
        let Operands { left: first, right: second, .. } = &self.operands;
        let searches = self.compare.is_general && self.compare.table.is_none();
        if searches && first.streams {
            return self.search(first, second, comparer, ev, frame).map(Some);
        }
        if searches && second.streams {
            let mirrored = Comparer { op: comparer.op.mirrored(), ..comparer };
            return self.search(second, first, mirrored, ev, frame).map(Some);
        }
        let mut left = Sequence::empty();
        first.put(ev, frame, &mut left)?;
        if let Some(Peek::Boolean(holds)) =
            second.try_peek(ev, frame).and_then(|right| comparer.peek(Peek::of(&left), right))
        {
            return Ok(Some(holds));
        }
        let mut right = Sequence::empty();
        second.put(ev, frame, &mut right)?;
        if let (Some(Item::Atomic(left)), Some(Item::Atomic(right))) =
            (left.as_item(), right.as_item())
        {
            return comparer.pair(Atom::of(left), Atom::of(right)).map(Some);
        }
        if !self.compare.is_general {
            let left = first.as_atomic(left, ev, VALUE_OPERAND)?;
            let both = left.zip(second.as_atomic(right, ev, VALUE_OPERAND)?);
            return both
                .map(|(left, right)| comparer.pair(Atom::of(&left), Atom::of(&right)))
                .transpose();
        }
        let by_table = match self.compare.table {
            Some(0) => self.by_table(&left, comparer.op, &right, &comparer.rules),
            Some(_) => self.by_table(&right, comparer.op.mirrored(), &left, &comparer.rules),
            None => None,
        };
        match by_table {
            Some(holds) => Ok(Some(holds)),
            None => comparer.general(&left, &right.atomized()?, &mut ev.budget).map(Some),
        }
    }

    #[inline(never)]
    fn peek_at_others(&self, ev: &Evaluator, frame: Frame) -> Option<Peek<'static>> {
        let Operands { left, right, .. } = &self.operands;
        self.rules.comparer(self.compare).peek(left.peek(ev, frame)?, right.peek(ev, frame)?)
    }

    /// Streams one operand until it gives an item that compares true with the other.
    fn search(
        &self,
        long: &Code,
        other: &Code,
        comparer: Comparer,
        ev: &mut Evaluator,
        frame: Frame,
    ) -> Result<bool> {
        let other = other.value(ev, frame)?.atomized()?;
        let mut searching = sink_of(true, |ev, chunk| {
            let mut holds = Ok(false);
            match &chunk {
                Chunk::Items(items) => holds = comparer.general(items, &other, &mut ev.budget),
                Chunk::Nodes(anchor, nodes) => {
                    for &pre in *nodes {
                        holds = comparer.any(Atom::of_node(anchor, pre), &other, &mut ev.budget);
                        if !matches!(holds, Ok(false)) {
                            break;
                        }
                    }
                }
            }
            holds.map(|holds| !holds).map_err(|error| error.at(self.span))
        });
        Ok(!long.stream(ev, frame, &mut searching)?)
    }

    /// Whether `key op value` holds for some key and value. `None` unless the keys were the same
    /// last time.
    fn by_table(
        &self,
        keys: &Sequence,
        op: CompOp,
        values: &Sequence,
        rules: &Comparison,
    ) -> Option<bool> {
        if keys.as_slice()?.len() < LONG_OPERAND {
            return None;
        }
        let (last, table) = &mut *self.table.borrow_mut();
        if !last.is_identical(keys) {
            *last = keys.clone();
            *table = None;
            return None;
        }
        if table.is_none() {
            let mut built = JoinTable::new(op, true);
            built.insert(0, keys).ok()?;
            *table = Some(built);
        }
        let table = table.as_mut()?;
        let matches = table.locate(values, rules)?;
        Some(table.holds_any(&matches, rules))
    }
}

impl Operator for Comparing {
    fn value(&self, ev: &mut Evaluator, frame: Frame) -> Result<Sequence> {
        Ok(self.result(ev, frame)?.into())
    }

    fn test(&self, ev: &mut Evaluator, frame: Frame) -> Result<Truth> {
        Ok(self.result(ev, frame)?.unwrap_or(false).into())
    }

    #[inline(always)]
    fn peek<'e>(&'e self, ev: &'e Evaluator, frame: Frame) -> Option<Peek<'e>> {
        let order = match self.operands.peek_numbers(ev, frame)? {
            Numbers::Integers(left, right) => Some(left.cmp(&right)),
            Numbers::Doubles(left, right) => left.partial_cmp(&right),
            Numbers::Others => return self.peek_at_others(ev, frame),
        };
        Some(Peek::Boolean(self.compare.op.holds(order)))
    }

    fn peek_comparison<'e>(
        &'e self,
        ev: &'e Evaluator,
        frame: Frame,
    ) -> Option<(Comparer<'e>, Atom<'e>)> {
        Some((self.rules.comparer(self.compare), self.operands.right.peek(ev, frame)?.atom()?))
    }
}

struct NodeComparing(CompOp, Code, Code);

fn one_node(operand: &Code, ev: &mut Evaluator, frame: Frame) -> Result<Option<Node>> {
    let value = operand.value(ev, frame)?;
    match value.as_slice() {
        Some([]) => Ok(None),
        Some([Item::Node(node)]) => Ok(Some(node.clone())),
        _ => {
            let found = value.describe();
            Err(error!(XPTY0004, "a node comparison needs one node, but has {found}")
                .at(operand.place))
        }
    }
}

impl Operator for NodeComparing {
    fn value(&self, ev: &mut Evaluator, frame: Frame) -> Result<Sequence> {
        let left = one_node(&self.1, ev, frame)?;
        let Some((left, right)) = left.zip(one_node(&self.2, ev, frame)?) else {
            return Ok(Sequence::empty());
        };
        if self.0 != CompOp::Eq {
            ev.note_order([&left, &right].into_iter());
        }
        Ok(self.0.holds(Some(left.cmp(&right))).into())
    }

    fn peek<'e>(&'e self, ev: &'e Evaluator, frame: Frame) -> Option<Peek<'e>> {
        match (self.1.peek(ev, frame)?, self.2.peek(ev, frame)?) {
            (Peek::Node(a, left), Peek::Node(b, right)) if a.same_tree(b) => {
                Some(Peek::Boolean(self.0.holds(Some(left.cmp(&right)))))
            }
            _ => None,
        }
    }
}

impl Compiler<'_> {
    pub(super) fn rules(&self, id: ExprId) -> Rules {
        Rules {
            collation: self.query.collation(self.body.span(id)).clone(),
            timezone: self.timezone,
            namespaces: self.static_context(id).namespaces.clone(),
        }
    }

    pub(in crate::eval) fn compare(&mut self, id: ExprId, compare: Compare) -> Code {
        let operands = self.body.operands(id);
        let rules = self.rules(id);
        if compare.is_general && matches!(self.body.op(operands[1]), Op::Range) {
            return self.compare_with_range(operands, compare, rules);
        }
        let (left, right, can_peek) = self.pair(operands);
        let span = self.body.span(id);
        let operands = Operands::new(left, right);
        let comparing = Comparing { compare, operands, rules, table: RefCell::default(), span };
        Code::new(comparing).peeking_if(can_peek)
    }

    /// `$x = (1 to $n)` is decided by the ends of the range.
    fn compare_with_range(&mut self, operands: &[ExprId], compare: Compare, rules: Rules) -> Code {
        let left = self.compile(operands[0]);
        let (first, last, _) = self.pair(self.body.operands(operands[1]));
        let span = self.body.span(operands[1]);
        Code::of(move |ev, frame| {
            let left = left.value(ev, frame)?.atomized()?;
            let range = match (super::arithmetic::bounds(&first, &last, ev, frame)?, left.single())
            {
                (None, _) => Sequence::empty(),
                (Some((first, last)), Some(Item::Atomic(other)))
                    if other.is_integer() && first.as_i64().and(last.as_i64()).is_none() =>
                {
                    ranges::deciding_members(&first, &last, other)
                }
                (Some((first, last)), _) => ranges::between(&first, &last, &mut ev.budget)
                    .map_err(|error| error.at(span))?,
            };
            Ok(rules.holds(compare, &left, &range, ev)?.into())
        })
    }

    pub(in crate::eval) fn node_compare(&mut self, op: CompOp, operands: &[ExprId]) -> Code {
        let (left, right, can_peek) = self.pair(operands);
        Code::new(NodeComparing(op, left, right)).peeking_if(can_peek)
    }
}
