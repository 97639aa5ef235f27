//! Follows a route with the evaluator, one context at a time.

use std::ops::ControlFlow::{self, Break, Continue};

use xqlens_engine::{Evaluator, Focus, Frame};
use xqlens_syntax::ast::Expr;
use xqlens_xdm::{Item, Sequence};

use super::budget::Budget;
use super::route::Stage;

/// Is given the goal's value in each context.
pub(super) type Take<'t> = &'t mut dyn FnMut(&Sequence) -> ControlFlow<()>;

pub(super) struct Walker<'w> {
    pub evaluator: Evaluator<'w>,
    pub budget: &'w Budget,
    pub take: Take<'w>,
    /// Whether no context has had an error.
    pub exact: bool,
}

impl Walker<'_> {
    /// An error gives the empty sequence.
    fn eval(&mut self, expr: &Expr, frame: &mut Frame) -> ControlFlow<(), Sequence> {
        let focus = frame.focus.clone();
        match self.evaluator.eval(expr, frame) {
            _ if self.evaluator.halt().is_some() || !self.budget.spend(4) => Break(()),
            Ok(value) => Continue(value),
            Err(_) => {
                (self.exact, frame.focus) = (false, focus);
                Continue(Sequence::empty())
            }
        }
    }

    fn bind_score(&mut self, slot: Option<usize>, value: &Sequence, frame: &mut Frame) {
        if let Some(slot) = slot {
            frame.slots[slot] = self.evaluator.degree(value).unwrap_or_default().into();
        }
    }

    pub fn walk(&mut self, stages: &[Stage], goal: &Expr, frame: &mut Frame) -> ControlFlow<()> {
        let Some((stage, rest)) = stages.split_first() else {
            let value = self.eval(goal, frame)?;
            return (self.take)(&value);
        };
        match stage {
            Stage::Focus(base) => {
                let (base, outer) = (self.eval(base, frame)?, frame.focus.take());
                for (index, item) in base.iter().enumerate() {
                    frame.focus = Some(Focus { item, position: index + 1, size: base.len() });
                    self.walk(rest, goal, frame)?;
                }
                frame.focus = outer;
                Continue(())
            }
            Stage::For { slots, position, score, source } => {
                let items = self.eval(source, frame)?;
                (0..items.len()).try_for_each(|index| {
                    slots.iter().for_each(|slot| frame.slots[*slot] = items.get(index).into());
                    position.iter().for_each(|slot| frame.slots[*slot] = (index + 1).into());
                    self.bind_score(*score, &items.slice(index, 1), frame);
                    self.walk(rest, goal, frame)
                })
            }
            Stage::Tuples(slots, packing) => {
                self.eval(packing, frame)?.iter().try_for_each(|tuple| {
                    if let Item::Array(tuple) = tuple {
                        let members = slots.iter().zip(tuple.members());
                        members.for_each(|(slot, member)| frame.slots[*slot] = member.clone());
                    }
                    self.walk(rest, goal, frame)
                })
            }
            Stage::Let { slot, score, value } => {
                let value = self.eval(value, frame)?;
                self.bind_score(*score, &value, frame);
                slot.iter().for_each(|slot| frame.slots[*slot] = value.clone());
                self.walk(rest, goal, frame)
            }
            Stage::Bind(slot, value) => {
                frame.slots[*slot] = value.clone();
                self.walk(rest, goal, frame)
            }
            Stage::Where(test) => match self.eval(test, frame)?.effective_boolean() {
                Ok(true) => self.walk(rest, goal, frame),
                _ => Continue(()),
            },
            Stage::Call(size, arguments) => {
                let mut inner = Frame::new(*size, None);
                for (slot, argument) in arguments {
                    inner.slots[*slot] = self.eval(argument, frame)?;
                }
                self.walk(rest, goal, &mut inner)
            }
        }
    }
}
