//! Finds the last use of each variable, which takes its value instead of sharing it.
//!
//! A map, an array, a sequence or a string that nothing else holds is updated in place. So
//! `map:put($counts, $word, $counts($word) + 1)` copies nothing, provided that the third argument is
//! computed before the first is taken.

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;
use xqlens_xdm::AtomicType;

use crate::functions::BuiltinId;
use crate::ir::{Body, Effects, ExprId, Op, Operands, Role, VarId, deeper};

type Order = SmallVec<[usize; 4]>;
type Live = FxHashSet<VarId>;

pub(super) fn run(body: &mut Body) {
    // The step graph sets the variables of a fragment once for many rows.
    let pinned =
        if body.is_function { Live::default() } else { body.parameters.iter().copied().collect() };
    Marker { pinned, lazy: FxHashMap::default() }.mark(body, body.root, &mut Live::default());
}

/// The variable whose value an expression hands on as it is.
fn passed_variable(body: &Body, id: ExprId) -> Option<VarId> {
    match body.parts(id) {
        (Op::Convert(_) | Op::Assume(_) | Op::Rethrow, &[value]) => passed_variable(body, value),
        _ => body.as_variable(id),
    }
}

/// Whether an expression gives a variable's value, or a stretch of its items without a copy.
fn is_part_of_variable(body: &Body, id: ExprId) -> bool {
    match body.parts(id) {
        (Op::Builtin(builtin), &[whole, ..]) => {
            matches!(builtin.id, BuiltinId::Tail | BuiltinId::Subsequence | BuiltinId::Remove)
                && is_part_of_variable(body, whole)
        }
        (Op::Select(_), &[whole, ..]) => is_part_of_variable(body, whole),
        _ => passed_variable(body, id).is_some(),
    }
}

/// Whether taking a variable's value could spare a copy.
fn may_grow(body: &Body, variable: VarId) -> bool {
    let ty = &body.variable(variable).ty;
    ty.may_be_many
        || !(ty.is_nodes() || ty.is_a(AtomicType::Numeric) || ty.is_a(AtomicType::Boolean))
}

/// The indexes of an expression's operands, in the order in which they are evaluated. Of those that
/// share a variable, the ones that only read it come first.
pub(crate) fn evaluation_order(body: &Body, id: ExprId) -> Order {
    let (op, operands) = body.parts(id);
    let mut order: Order = (0..operands.len()).collect();
    let is_shared = |index: usize| {
        let is_read_elsewhere = |&variable: &VarId| {
            may_grow(body, variable)
                && order
                    .iter()
                    .any(|&other| other != index && body.reads(operands[other], variable))
        };
        body.free(operands[index]).iter().any(is_read_elsewhere)
    };
    if operands.len() < 2 || body.has(id, Effects::PINNED) {
        return order;
    }
    match op {
        Op::Sequence | Op::Concat => {
            // The others are held until the first is taken, which must not keep them from streaming.
            let is_first_grown = is_part_of_variable(body, operands[0])
                && (matches!(op, Op::Concat) || body.ty(operands[0]).may_be_many)
                && !body.has(id, Effects::RECURSES | Effects::CONSTRUCTS);
            if is_first_grown && is_shared(0) {
                order.rotate_left(1);
            }
        }
        Op::Builtin(builtin) if crate::ir::updates_first_argument(builtin.id) && is_shared(0) => {
            order.rotate_left(1);
        }
        Op::Call(_) | Op::DynamicCall if operands.len() <= 32 => {
            let rank = |index: usize| match passed_variable(body, operands[index]) {
                _ if index == 0 && matches!(op, Op::DynamicCall) => 0,
                Some(_) if is_shared(index) => 2,
                None if body.has(operands[index], Effects::UPDATES) && is_shared(index) => 1,
                _ => 0,
            };
            let ranks: Order = order.iter().map(|&index| rank(index)).collect();
            order.sort_by_key(|&index| ranks[index]);
        }
        _ => {}
    }
    order
}

struct Marker {
    /// The variables that are never taken.
    pinned: Live,
    /// What each lazy variable reads when it is computed.
    lazy: FxHashMap<VarId, Vec<VarId>>,
}

impl Marker {
    fn add(&self, live: &mut Live, variables: &[VarId]) {
        for &variable in variables {
            live.insert(variable);
            live.extend(self.lazy.get(&variable).into_iter().flatten());
        }
    }

    /// Goes backwards through an expression. `live` holds the variables that are read after it, and
    /// then those that are read from its start on.
    fn mark(&mut self, body: &mut Body, id: ExprId, live: &mut Live) {
        deeper(|| self.mark_here(body, id, live));
    }

    fn mark_here(&mut self, body: &mut Body, id: ExprId, live: &mut Live) {
        let operands = Operands::from(body.operands(id));
        match *body.op(id) {
            Op::Variable(variable) => {
                if !live.contains(&variable)
                    && !self.pinned.contains(&variable)
                    && may_grow(body, variable)
                {
                    *body.op_mut(id) = Op::Move(variable);
                }
                self.add(live, &[variable]);
            }
            Op::Let { is_lazy: true } => {
                let mut read = Live::default();
                self.add(&mut read, body.free(operands[0]));
                self.lazy.insert(body.binds(id)[0], read.iter().copied().collect());
                self.mark(body, operands[1], live);
                self.mark(body, operands[0], &mut read);
            }
            Op::If => self.mark_choice(body, &operands, 1, live),
            Op::Switch(ref values) => self.mark_choice(body, &operands, 1 + values.len(), live),
            Op::Let { .. }
            | Op::Sequence
            | Op::Concat
            | Op::Call(_)
            | Op::DynamicCall
            | Op::Builtin(_)
            | Op::Map
            | Op::SquareArray
            | Op::Tuple { .. } => {
                for index in evaluation_order(body, id).into_iter().rev() {
                    self.mark(body, operands[index], live);
                }
            }
            _ => self.mark_in_any_order(body, id, live),
        }
        body.binds(id).iter().for_each(|variable| _ = live.remove(variable));
    }

    fn mark_choice(&mut self, body: &mut Body, operands: &[ExprId], tests: usize, live: &mut Live) {
        let after = live.clone();
        for &branch in &operands[tests..] {
            let mut own = after.clone();
            self.mark(body, branch, &mut own);
            live.extend(own);
        }
        operands[..tests].iter().rev().for_each(|&test| self.mark(body, test, live));
    }

    /// An operand may take only what no other reads, and only if it runs once.
    fn mark_in_any_order(&mut self, body: &mut Body, id: ExprId, live: &mut Live) {
        let operands = Operands::from(body.operands(id));
        if !matches!(body.op(id), Op::For { .. } | Op::OrderBy(_) | Op::GroupBy(_)) {
            self.pinned.extend(body.binds(id));
        }
        let mut readers: FxHashMap<VarId, usize> = FxHashMap::default();
        for (index, &operand) in operands.iter().enumerate() {
            let runs_once = match body.op(id) {
                Op::Cached => false,
                Op::Select(_) => index == 0,
                op => op.role(index) != Role::Repeated,
            };
            let mut read = Live::default();
            self.add(&mut read, body.free(operand));
            for variable in read.into_iter().filter(|variable| !body.binds(id).contains(variable)) {
                *readers.entry(variable).or_default() += if runs_once { 1 } else { 2 };
            }
        }
        live.extend(readers.iter().filter(|&(_, &count)| count > 1).map(|(variable, _)| variable));
        for operand in operands {
            self.mark(body, operand, live);
        }
    }
}
