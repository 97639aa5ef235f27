//! Tells whether an expression would give the value that it gave last time.

use xqlens_syntax::ast::{Expr, Program};
use xqlens_xdm::{Item, Sequence};

use crate::Frame;
use crate::analysis::{Uses, is_call_of, reads_only_root};
use crate::functions::BuiltinId;

/// All that can make an expression's value change within one evaluation.
#[derive(Clone, Debug, Default)]
pub(crate) struct Reads {
    pub slots: Vec<usize>,
    pub focus: FocusRead,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum FocusRead {
    #[default]
    Nothing,
    Root,
    Item,
    Position,
}

impl Reads {
    /// `None` if evaluating it twice can be told from evaluating it once.
    pub fn of(expr: &Expr, program: &Program) -> Option<Reads> {
        let mut uses = Uses::of(expr);
        uses.follow_calls(program);
        let traces = uses.reaches(expr, program, |part| is_call_of(part, BuiltinId::Trace));
        if traces || uses.effects.constructs || uses.effects.reach || uses.calls_items {
            return None;
        }
        let focus = match uses.effects {
            effects if effects.position => FocusRead::Position,
            effects if !effects.focus => FocusRead::Nothing,
            _ if reads_only_root(expr) => FocusRead::Root,
            _ => FocusRead::Item,
        };
        Some(Reads { slots: uses.locals.iter().map(|variable| variable.slot).collect(), focus })
    }

    pub fn add(&mut self, other: &Reads) {
        let fresh: Vec<usize> =
            other.slots.iter().copied().filter(|slot| !self.slots.contains(slot)).collect();
        self.slots.extend(fresh);
        self.focus = self.focus.max(other.focus);
    }

    pub fn covers(&self, other: &Reads) -> bool {
        other.focus <= self.focus.max(FocusRead::Root)
            && other.slots.iter().all(|slot| self.slots.contains(slot))
    }

    fn focus_in(&self, frame: &Frame) -> Option<(Item, usize, usize)> {
        let focus = frame.focus.as_ref()?;
        match (self.focus, &focus.item) {
            (FocusRead::Nothing, _) => None,
            (FocusRead::Root, Item::Node(node)) => Some((node.root().into(), 0, 0)),
            (FocusRead::Root | FocusRead::Item, item) => Some((item.clone(), 0, 0)),
            (FocusRead::Position, item) => Some((item.clone(), focus.position, focus.size)),
        }
    }
}

/// The values that some [`Reads`] had.
#[derive(Clone, Default)]
pub(crate) struct Seen {
    values: Vec<Sequence>,
    focus: Option<(Item, usize, usize)>,
}

impl Seen {
    pub fn in_frame(reads: &Reads, frame: &Frame) -> Seen {
        let values = reads.slots.iter().map(|slot| frame.slots[*slot].clone()).collect();
        Seen { values, focus: reads.focus_in(frame) }
    }

    pub fn still_holds(&self, reads: &Reads, frame: &Frame) -> bool {
        let mut pairs = reads.slots.iter().zip(&self.values);
        self.values.len() == reads.slots.len()
            && pairs.all(|(slot, seen)| frame.slots[*slot].is_identical(seen))
            && match (&self.focus, &reads.focus_in(frame)) {
                (Some(a), Some(b)) => a.0.is_identical(&b.0) && (a.1, a.2) == (b.1, b.2),
                (a, b) => a.is_none() && b.is_none(),
            }
    }
}
