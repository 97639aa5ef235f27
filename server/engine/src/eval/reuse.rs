//! Keeps the value of a costly expression for as long as what it reads stays the same.
//!
//! That takes invariant work out of loops, predicates and repeated calls alike. Nothing is computed
//! ahead of its place, so no error can come of it.

use rustc_hash::FxHashMap;
use xqlens_syntax::ast::Expr;
use xqlens_xdm::{Result, Sequence};

use super::{ALL, Evaluator, Frame};
use crate::flow::{Reads, Seen};

/// The units of work from which a value is worth keeping.
const COSTLY: usize = 200;

/// Tells one expression from all others. Whatever an evaluator runs outlives it.
pub(super) fn site<T>(part: &T) -> usize {
    std::ptr::from_ref(part).addr()
}

#[derive(Clone, Default)]
pub(super) struct Reuse {
    /// A bit for each expression that has been costly, which others may share. It spares the cheap
    /// ones a look into `kept`, and those that run only once the memory.
    marks: [u64; 16],
    /// `None` for an expression that must be evaluated each time.
    kept: FxHashMap<usize, Option<Kept>>,
}

#[derive(Clone)]
struct Kept {
    reads: Reads,
    last: Option<(Seen, Sequence)>,
}

impl Reuse {
    fn bit(expr: &Expr) -> (usize, u64) {
        let number = (site(expr) as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 54;
        ((number / 64) as usize, 1 << (number % 64))
    }

    /// Has the expression's value kept from its next evaluation on.
    pub(super) fn mark(&mut self, expr: &Expr) {
        let (word, bit) = Reuse::bit(expr);
        self.marks[word] |= bit;
    }

    fn is_marked(&self, expr: &Expr) -> bool {
        let (word, bit) = Reuse::bit(expr);
        self.marks[word] & bit != 0
    }
}

impl Evaluator<'_> {
    /// Gives the last value of `expr` if that still holds, and else what `compute` gives.
    #[inline(always)]
    pub(super) fn reusing(
        &mut self,
        expr: &Expr,
        frame: &mut Frame,
        wanted: usize,
        compute: impl FnOnce(&mut Self, &mut Frame) -> Result<Sequence>,
    ) -> Result<Sequence> {
        let is_marked = self.reuse.is_marked(expr);
        if is_marked && let Some(value) = self.kept_value(expr, frame) {
            return Ok(value);
        }
        let before = self.work();
        let value = compute(self, frame)?;
        if self.work().wrapping_sub(before) >= COSTLY && wanted == ALL && self.plans.are_used {
            self.keep_value(expr, frame, &value, is_marked);
        }
        Ok(value)
    }

    #[inline(never)]
    fn kept_value(&mut self, expr: &Expr, frame: &Frame) -> Option<Sequence> {
        let Kept { reads, last } = self.reuse.kept.get_mut(&site(expr))?.as_mut()?;
        last.take_if(|(seen, _)| !seen.still_holds(reads, frame));
        last.as_ref().map(|(_, value)| value.clone())
    }

    #[inline(never)]
    fn keep_value(&mut self, expr: &Expr, frame: &Frame, value: &Sequence, is_marked: bool) {
        if !is_marked {
            return self.reuse.mark(expr);
        }
        let analyse = || Some(Kept { reads: Reads::of(expr, &self.query.program)?, last: None });
        if let Some(kept) = self.reuse.kept.entry(site(expr)).or_insert_with(analyse) {
            kept.last = Some((Seen::in_frame(&kept.reads, frame), value.clone()));
        }
    }
}
