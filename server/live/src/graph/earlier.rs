//! Lets a costly job take over the rows that it has computed before, when only some of its rows
//! are new: after one file of a collection has changed, or an earlier condition.

use std::sync::Arc;
use std::time::Duration;

use rustc_hash::FxHashMap;
use xqlens_engine::calls_own_functions;
use xqlens_xdm::{Identity, Item, Pre, Sequence};

use super::{Column, Job, Op, Table};

const FEW_ROWS: usize = 64;
/// Finding a row again takes about a tenth of this.
const CHEAP_ROW: Duration = Duration::from_nanos(600);

/// A job's inputs that differ from row to row, and the values that it gave for them.
pub(super) struct Earlier {
    inputs: Vec<Column>,
    values: Arc<Table>,
}

impl Job {
    fn varying_inputs(&self) -> Vec<Column> {
        let Op::Apply { locals, focus, .. } = &self.op else { return Vec::new() };
        locals.iter().chain(focus).filter(|column| !column.is_constant()).cloned().collect()
    }

    /// The key that the job shares with those that differ from it in their rows alone. `None` if a
    /// row's value may depend on more than its inputs, as a score does on the whole collection.
    pub(super) fn key_without_rows(&self) -> Option<u128> {
        let Op::Apply { expr, locals, focus } = &self.op else { return None };
        let effects = self.uses.effects;
        if self.rows < FEW_ROWS
            || (effects.constructs || effects.position || effects.reach)
            || (self.uses.full_text || self.exposes_indexes())
            || calls_own_functions(expr, &self.uses, &self.query.program)
        {
            return None;
        }
        // No constant has as many rows as this stand-in.
        let varying = Column::from(Table::new(Sequence::empty(), vec![0, 0]));
        let fixed = |column: &Column| if column.is_constant() { column } else { &varying }.clone();
        let (locals, focus) = (locals.iter().map(fixed).collect(), focus.as_ref().map(fixed));
        let op = Op::Apply { expr: expr.clone(), locals, focus };
        Some(Job { op, rows: 0, ..self.clone() }.seal(0).fingerprint)
    }
}

impl Earlier {
    /// Nodes are not kept, since they know the collection that they came from.
    pub fn of(job: &Job, values: &Arc<Table>, time: Duration) -> Option<Earlier> {
        let (inputs, items) = (job.varying_inputs(), values.items());
        let is_worth = time > CHEAP_ROW.mul_f64(job.rows as f64);
        let is_plain = || inputs.iter().all(Column::is_plain) && items.scores().is_none();
        let is_atomic = |items: &[Item]| items.iter().all(|item| item.as_atomic().is_some());
        (is_worth && is_plain() && items.as_slice().is_some_and(is_atomic))
            .then(|| Earlier { inputs, values: values.clone() })
    }

    /// The value of each row of `job` that had the same inputs then.
    pub fn values_for(&self, job: &Job) -> Option<Vec<Option<Sequence>>> {
        let inputs = Some(job.varying_inputs()).filter(|all| all.iter().all(Column::is_plain))?;
        let rows = 0..self.values.rows();
        let known: FxHashMap<_, usize> =
            rows.filter_map(|row| Some((first_node(&self.inputs, row)?, row))).collect();
        let find = |row: usize| {
            let then = *known.get(&first_node(&inputs, row)?)?;
            let mut pairs = inputs.iter().zip(&self.inputs);
            let is_same = pairs.all(|(now, before)| same(now.items(row), before.items(then)));
            is_same.then(|| self.values.row(then))
        };
        Some((0..job.rows).map(find).collect())
    }
}

fn first_node(inputs: &[Column], row: usize) -> Option<(Identity, Pre)> {
    let node = inputs.iter().find_map(|column| column.items(row).first()?.as_node())?;
    Some((node.tree().identity(), node.pre()))
}

fn same(a: &[Item], b: &[Item]) -> bool {
    let is_same = |pair: (&Item, &Item)| match pair {
        (Item::Node(a), Item::Node(b)) => a == b,
        (a, b) => a.is_identical(b),
    };
    a.len() == b.len() && a.iter().zip(b).all(is_same)
}
