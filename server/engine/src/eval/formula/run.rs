//! Computes a formula.

use std::ops::{ControlFlow, Range};

use xqlens_syntax::ast::Step;
use xqlens_xdm::{Axis, CompOp, Comparison, QName, Sequence};

use super::{Binary, Formula, Scalar, Term, Unary};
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
}

impl Bindings for Frame {
    #[inline]
    fn items(&self, slot: usize) -> Option<Range<usize>> {
        let value = &self.slots[slot];
        value.scores().is_none().then(|| 0..value.len())
    }

    #[inline]
    fn item(&self, slot: usize, index: usize) -> Option<Scalar<'_>> {
        item_of(&self.slots[slot], index)
    }

    #[inline]
    fn focus(&self) -> Option<Scalar<'_>> {
        Scalar::of(&self.focus.as_ref()?.item)
    }
}

#[inline]
fn item_of(value: &Sequence, index: usize) -> Option<Scalar<'_>> {
    Scalar::of(value.as_slice()?.get(index)?)
}

impl Formula<'_> {
    /// The value, which is never a node, and the work that it took.
    #[inline]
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
        match term {
            Term::Constant(value) if value.len() == 1 => item_of(value, 0),
            Term::Focus => self.bindings.focus(),
            Term::Variable(slot) => match self.bindings.items(*slot)? {
                items if items.is_empty() => Some(Scalar::Empty),
                items => (items.len() == 1).then(|| self.bindings.item(*slot, items.start))?,
            },
            Term::Unary(op, operand) => self.unary(*op, operand),
            Term::Binary(op, operands) => self.binary(*op, operands),
            Term::Constant(_) | Term::Step(..) => {
                self.first(term).filter(|(_, count)| *count <= 1).map(|(first, _)| first)
            }
        }
    }

    /// The first item, and the number of all.
    fn first(&mut self, term: &'v Term) -> Option<(Scalar<'v>, usize)> {
        if let Term::Variable(slot) = term {
            let items = self.bindings.items(*slot)?;
            let first = if items.is_empty() {
                Scalar::Empty
            } else {
                self.bindings.item(*slot, items.start)?
            };
            return Some((first, items.len()));
        }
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
                self.visit(items.len())?;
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

    fn count(&mut self, term: &'v Term) -> Option<usize> {
        match term {
            Term::Variable(slot) => self.bindings.items(*slot).map(|items| items.len()),
            _ => self.first(term).map(|(_, count)| count),
        }
    }

    #[inline(always)]
    fn truth(&mut self, term: &'v Term) -> Option<bool> {
        if let Term::Unary(..) | Term::Binary(..) = term {
            return self.one(term)?.truth();
        }
        let (first, count) = self.first(term)?;
        first.truth().filter(|_| count <= 1 || matches!(first, Scalar::Node(..)))
    }

    fn text(&mut self, term: &'v Term) -> Option<&'v str> {
        self.one(term)?.text().inspect(|text| self.bytes += text.len())
    }

    fn name(&mut self, term: &'v Term) -> Option<Option<&'v QName>> {
        match self.one(term)? {
            Scalar::Node(tree, pre) => Some(tree.name(pre)),
            Scalar::Empty => Some(None),
            _ => None,
        }
    }

    fn unary(&mut self, op: Unary, operand: &'v Term) -> Option<Scalar<'v>> {
        Some(match op {
            Unary::Truth => Scalar::Boolean(self.truth(operand)?),
            Unary::Not => Scalar::Boolean(!self.truth(operand)?),
            Unary::Exists => Scalar::Boolean(self.count(operand)? > 0),
            Unary::Empty => Scalar::Boolean(self.count(operand)? == 0),
            Unary::Count => Scalar::Integer(self.count(operand)?.try_into().ok()?),
            Unary::ZeroOrOne => self.one(operand)?,
            Unary::ExactlyOne => self.one(operand).filter(|item| !matches!(item, Scalar::Empty))?,
            Unary::String => Scalar::String(self.text(operand)?),
            Unary::StringLength => Scalar::Integer(self.text(operand)?.chars().count() as i64),
            Unary::Number => Scalar::Double(self.one(operand)?.atomized().double()?),
            Unary::LocalName => Scalar::String(self.name(operand)?.map_or("", QName::local)),
            Unary::Name => match self.name(operand)? {
                Some(name) if !name.prefix().is_empty() => return None,
                name => Scalar::String(name.map_or("", QName::local)),
            },
        })
    }

    fn binary(&mut self, op: Binary, [left, right]: &'v [Term; 2]) -> Option<Scalar<'v>> {
        Some(Scalar::Boolean(match op {
            Binary::And => self.truth(left)? && self.truth(right)?,
            Binary::Or => self.truth(left)? || self.truth(right)?,
            Binary::Search(finds) => finds(self.text(left)?, self.text(right)?),
            Binary::General(op) => self.general(op, left, right)?,
            Binary::Value(op) => match (self.one(left)?.atomized(), self.one(right)?.atomized()) {
                (Scalar::Empty, _) | (_, Scalar::Empty) => return Some(Scalar::Empty),
                (a, b) => a.compare(op, b, false, &self.comparison)?,
            },
            Binary::Arithmetic(op) => {
                return self.one(left)?.atomized().calculate(op, self.one(right)?.atomized());
            }
        }))
    }

    /// One side must be at most one item. All pairs are compared, since any may be an error.
    #[inline(always)]
    fn general(&mut self, op: CompOp, left: &'v Term, right: &'v Term) -> Option<bool> {
        let (op, many, value) = match self.one(right) {
            Some(value) => (op, left, value.atomized()),
            None if matches!(right, Term::Unary(..) | Term::Binary(..)) => return None,
            None => (op.mirrored(), right, self.one(left)?.atomized()),
        };
        let comparison = self.comparison;
        let holds = |item: Scalar| match (item, value) {
            (Scalar::Empty, _) | (_, Scalar::Empty) => Some(false),
            _ => item.atomized().compare(op, value, true, &comparison),
        };
        let is_one = match many {
            Term::Variable(slot) => self.bindings.items(*slot)?.len() <= 1,
            _ => !matches!(many, Term::Constant(_) | Term::Step(..)),
        };
        if is_one {
            return holds(self.one(many)?);
        }
        let mut any = false;
        self.each(many, &mut |_, item| holds(item).map(|holds| any |= holds))?;
        Some(any)
    }
}
