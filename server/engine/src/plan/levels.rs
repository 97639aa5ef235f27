//! Tells how often the value of an expression can change, by the loops whose variables it reads.
//!
//! The depth of a place is the number of loops around it. The level of an expression is the depth of
//! the innermost loop that it depends on. Where its level is below its depth, it is invariant.

use crate::ir::{Body, CALLED, EACH_ROW, Effects, ExprId, Op, Role, VarId};

pub(super) struct Levels(Vec<usize>);

impl Levels {
    /// Also gives the depth of the body itself.
    pub fn new(body: &Body) -> (Levels, usize) {
        let mut levels = Levels(Vec::new());
        for (&parameter, &level) in body.parameters.iter().zip(&body.levels) {
            levels.set(parameter, level);
        }
        let has_rows = body.levels.iter().any(|&level| level > 0);
        (
            levels,
            if body.is_function {
                CALLED
            } else if has_rows {
                EACH_ROW
            } else {
                0
            },
        )
    }

    fn set(&mut self, variable: VarId, level: usize) {
        self.0.resize(self.0.len().max(variable.index() + 1), 0);
        self.0[variable.index()] = level;
    }

    /// The level of an expression, but for some of its variables.
    pub fn without(&self, body: &Body, id: ExprId, own: &[VarId]) -> usize {
        let level = |&variable: &VarId| {
            let level = self.0.get(variable.index()).copied().unwrap_or(0);
            // The nodes of one loop mostly lie in one tree.
            level.saturating_sub(usize::from(reads_only_root(body, id, variable)))
        };
        body.free(id)
            .iter()
            .filter(|variable| !own.contains(variable))
            .map(level)
            .max()
            .unwrap_or(0)
    }

    pub fn of(&self, body: &Body, id: ExprId) -> usize {
        self.without(body, id, &[])
    }

    /// Goes into an operand of an expression at `depth`, and gives the operand's depth.
    pub fn enter(&mut self, body: &Body, id: ExprId, index: usize, depth: usize) -> usize {
        let (op, operands) = body.parts(id);
        let repeats = match op {
            // The scan, the source and the probes run once.
            Op::Join(_) => index == 2 || (index > 2 && !index.is_multiple_of(2)),
            _ => op.role(index) == Role::Repeated,
        };
        let inner = depth + usize::from(repeats);
        let level = match op {
            Op::Let { .. } if may_be_kept(body, operands[0]) => self.of(body, operands[0]),
            _ => inner,
        };
        body.binds(id).iter().for_each(|&variable| self.set(variable, level));
        inner
    }
}

/// Whether one evaluation can stand for another with the same variables. What a function item does
/// is seen as it runs.
pub(super) fn may_be_kept(body: &Body, id: ExprId) -> bool {
    !body.has(id, Effects::PINNED | Effects::REACH) && !body.gives_new_nodes(id)
}

/// Whether an expression asks no more of a variable than `/` does of the context item.
pub(crate) fn reads_only_root(body: &Body, id: ExprId, variable: VarId) -> bool {
    match body.parts(id) {
        _ if !body.reads(id, variable) => true,
        _ if !body.has(id, Effects::ROOT) => false,
        (Op::Root, &[item]) if body.as_variable(item).is_some() => true,
        (_, operands) => operands
            .iter()
            .all(|&operand| crate::ir::deeper(|| reads_only_root(body, operand, variable))),
    }
}
