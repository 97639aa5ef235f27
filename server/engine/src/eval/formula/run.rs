//! Computes a formula.

use std::ops::{ControlFlow, Range};

use xqlens_syntax::ast::Step;
use xqlens_xdm::{Axis, CompOp, Comparison, QName, Sequence};

use super::scalar::Amount;
use super::{Formula, Number, Scalar, StringOf, Term, Test};
use crate::Frame;

/// The most items and nodes that one run looks at. For more, the evaluator has its indexes.
const MAX_VISITS: usize = 160;
/// The bytes of text that count as one unit of work.
const BYTES_PER_UNIT: usize = 64;

/// The variables and the focus of one run. `None` leaves it to the evaluator, as scores do.
pub trait Bindings {
    /// The indexes of a variable's items.
    fn items(&self, slot: usize) -> Option<Range<usize>>;

    fn item(&self, slot: usize, index: usize) -> Option<Scalar<'_>>;

    fn focus(&self) -> Option<Scalar<'_>>;

    /// Whether no other run has these items, so that no index of them would pay.
    fn is_own(&self, _slot: usize) -> bool {
        false
    }
}

impl Bindings for Frame {
    #[inline(always)]
    fn items(&self, slot: usize) -> Option<Range<usize>> {
        let value = &self.slots[slot];
        value.scores().is_none().then(|| 0..value.len())
    }

    #[inline(always)]
    fn item(&self, slot: usize, index: usize) -> Option<Scalar<'_>> {
        item_of(&self.slots[slot], index)
    }

    #[inline(always)]
    fn focus(&self) -> Option<Scalar<'_>> {
        Scalar::of(&self.focus.as_ref()?.item)
    }
}

#[inline(always)]
fn item_of(value: &Sequence, index: usize) -> Option<Scalar<'_>> {
    Scalar::of(value.as_slice()?.get(index)?)
}

impl Formula<'_> {
    /// The value, which is never a node, and the work that it took.
    #[inline(always)]
    pub fn value<'v>(&'v self, bindings: &'v impl Bindings) -> Option<(Scalar<'v>, usize)> {
        let comparison = Comparison { timezone: self.timezone, collation: &self.collation };
        let mut run = Run { bindings, comparison, visits: 0, bytes: 0 };
        let value = run.one(&self.root)?;
        Some((value, 1 + run.visits + run.bytes / BYTES_PER_UNIT))
    }
}

struct Run<'v, B> {
    bindings: &'v B,
    comparison: Comparison<'v>,
    visits: usize,
    bytes: usize,
}

/// Takes each item of a term.
type Take<'t, 'v, B> = &'t mut dyn FnMut(&mut Run<'v, B>, Scalar<'v>) -> Option<()>;

impl<'v, B: Bindings> Run<'v, B> {
    /// The value of a term that is at most one item.
    #[inline(always)]
    fn one(&mut self, term: &'v Term) -> Option<Scalar<'v>> {
        Some(match term {
            Term::Text(text) => Scalar::String(text),
            Term::Integer(number) => Scalar::Integer(*number),
            Term::Decimal(number, double) => Scalar::Decimal(number, *double),
            Term::Focus => self.bindings.focus()?,
            Term::Variable(slot) => {
                let items = self.bindings.items(*slot)?;
                match items.len() {
                    0 => Scalar::Empty,
                    1 => self.bindings.item(*slot, items.start)?,
                    _ => return None,
                }
            }
            Term::Test(test) => Scalar::Boolean(self.test(test)?),
            Term::String(part, operand) => Scalar::String(self.string(*part, operand)?),
            Term::Number(number) => match self.number(number)? {
                Amount::Empty => Scalar::Empty,
                Amount::Integer(number) => Scalar::Integer(number),
                Amount::Double(number) => Scalar::Double(number),
            },
            _ => self.one_of_any_type(term)?,
        })
    }

    fn one_of_any_type(&mut self, term: &'v Term) -> Option<Scalar<'v>> {
        match term {
            Term::AtMostOne(operand, is_needed) => {
                self.one(operand).filter(|item| !(*is_needed && matches!(item, Scalar::Empty)))
            }
            Term::ValueComparison(op, operands) => {
                match (self.one(&operands[0])?.atomized(), self.one(&operands[1])?.atomized()) {
                    (Scalar::Empty, _) | (_, Scalar::Empty) => Some(Scalar::Empty),
                    (a, b) => a.compare(*op, b, false, &self.comparison).map(Scalar::Boolean),
                }
            }
            _ => self.first(term).filter(|(_, count)| *count <= 1).map(|(first, _)| first),
        }
    }

    /// The first item, and the number of all.
    fn first(&mut self, term: &'v Term) -> Option<(Scalar<'v>, usize)> {
        let (mut first, mut count) = (Scalar::Empty, 0);
        self.each(term, &mut |_, item| {
            (first, count) = (if count == 0 { item } else { first }, count + 1);
            Some(())
        })?;
        Some((first, count))
    }

    fn visit(&mut self, count: usize) -> Option<()> {
        self.visits = self.visits.saturating_add(count);
        (self.visits <= MAX_VISITS).then_some(())
    }

    fn each(&mut self, term: &'v Term, take: Take<'_, 'v, B>) -> Option<()> {
        match term {
            Term::Constant(value) => {
                self.visit(value.len())?;
                (0..value.len()).try_for_each(|index| take(self, item_of(value, index)?))
            }
            Term::Variable(slot) => {
                let (bindings, mut items) = (self.bindings, self.bindings.items(*slot)?);
                match items.len() {
                    count if count > 1 && bindings.is_own(*slot) => {
                        self.bytes += count * BYTES_PER_UNIT
                    }
                    count => self.visit(count)?,
                }
                items.try_for_each(|index| take(self, bindings.item(*slot, index)?))
            }
            // What a step reaches is distinct, and so are the children of that.
            Term::Step(from, step)
                if matches!(**from, Term::Step(..)) && step.axis != Axis::Parent =>
            {
                self.each(from, &mut |run, source| run.step(source, step, take))
            }
            Term::Step(from, step) => {
                let source = self.one(from)?;
                self.step(source, step, take)
            }
            _ => match self.one(term)? {
                Scalar::Empty => Some(()),
                item => take(self, item),
            },
        }
    }

    fn step(&mut self, source: Scalar<'v>, step: &Step, take: Take<'_, 'v, B>) -> Option<()> {
        let Scalar::Node(tree, from) = source else {
            return matches!(source, Scalar::Empty).then_some(());
        };
        let flow = tree.walk(from, step.axis, |pre| {
            let go_on = self.visit(1).and_then(|()| match step.test.matches(tree, pre) {
                true => take(self, Scalar::Node(tree, pre)),
                false => Some(()),
            });
            go_on.map_or(ControlFlow::Break(()), ControlFlow::Continue)
        });
        flow.continue_value()
    }

    #[inline(always)]
    fn count(&mut self, term: &'v Term) -> Option<usize> {
        match term {
            Term::Variable(slot) => self.bindings.items(*slot).map(|items| items.len()),
            _ => self.first(term).map(|(_, count)| count),
        }
    }

    fn truth(&mut self, term: &'v Term) -> Option<bool> {
        let (first, count) = match term {
            Term::Test(test) => return self.test(test),
            Term::Variable(slot) => match self.bindings.items(*slot)? {
                items if items.is_empty() => return Some(false),
                items => (self.bindings.item(*slot, items.start)?, items.len()),
            },
            _ => self.first(term)?,
        };
        first.truth().filter(|_| count <= 1 || matches!(first, Scalar::Node(..)))
    }

    fn test(&mut self, test: &'v Test) -> Option<bool> {
        Some(match test {
            Test::Truth(operand, wanted) => self.truth(operand)? == *wanted,
            Test::Exists(operand, wanted) => (self.count(operand)? > 0) == *wanted,
            Test::And(left, right) => self.truth(left)? && self.truth(right)?,
            Test::Or(left, right) => self.truth(left)? || self.truth(right)?,
            Test::Search(finds, text, part) => finds(self.text(text)?, self.text(part)?),
            Test::Compare(op, left, right) => match (self.one(left), self.one(right)) {
                (Some(left), Some(right)) => self.compare(left, *op, right)?,
                (None, Some(value)) => self.compare_each(left, *op, value)?,
                (Some(value), None) => self.compare_each(right, op.mirrored(), value)?,
                (None, None) => return None,
            },
        })
    }

    #[inline(always)]
    fn compare(&self, left: Scalar, op: CompOp, right: Scalar) -> Option<bool> {
        match (left, right) {
            (Scalar::Empty, _) | (_, Scalar::Empty) => Some(false),
            _ => left.atomized().compare(op, right.atomized(), true, &self.comparison),
        }
    }

    /// All pairs are compared, since any may be an error.
    #[inline(never)]
    fn compare_each(&mut self, many: &'v Term, op: CompOp, value: Scalar) -> Option<bool> {
        let mut any = false;
        matches!(many, Term::Constant(_) | Term::Variable(_) | Term::Step(..)).then_some(())?;
        self.each(many, &mut |run, item| run.compare(item, op, value).map(|holds| any |= holds))?;
        Some(any)
    }

    fn text(&mut self, term: &'v Term) -> Option<&'v str> {
        self.one(term)?.text().inspect(|text| self.bytes += text.len())
    }

    fn string(&mut self, part: StringOf, operand: &'v Term) -> Option<&'v str> {
        if let StringOf::Value = part {
            return self.text(operand);
        }
        let name = match self.one(operand)? {
            Scalar::Node(tree, pre) => tree.name(pre),
            Scalar::Empty => None,
            _ => return None,
        };
        // No tree holds the text of a name with its prefix.
        let is_whole =
            matches!(part, StringOf::LocalName) || name.is_none_or(|name| name.prefix().is_empty());
        is_whole.then(|| name.map_or("", QName::local))
    }

    fn number(&mut self, number: &'v Number) -> Option<Amount> {
        Some(match number {
            Number::Count(operand) => Amount::Integer(self.count(operand)?.try_into().ok()?),
            Number::Length(operand) => Amount::Integer(self.text(operand)?.chars().count() as i64),
            Number::Cast(operand) => Amount::Double(self.one(operand)?.atomized().double()?),
            Number::Arithmetic(op, left, right) => {
                self.one(left)?.atomized().calculate(*op, self.one(right)?.atomized())?
            }
        })
    }
}
