//! The job that has the evaluator run a piece of the query in each row of a scope.

use std::sync::Arc;

use xqlens_engine::{Evaluator, Input, Rows, is_only_counted};
use xqlens_syntax::ast::{Expr, ExprKind, Variable};
use xqlens_xdm::{Atomic, Item, Node, Pre, Result, Sequence, SequenceBuilder};

use super::operation::{Attempt, JobError};
use super::table::{Documents, as_integer};
use super::{Column, Content, Job, Spot, Table};

impl Job {
    pub(super) fn apply(
        &self,
        evaluator: &mut Evaluator,
        expr: &Expr,
        locals: &[Column],
        focus: Option<&Column>,
    ) -> Attempt {
        let rows = self.rows;
        let variables = &self.uses.locals;
        let due = rows_with_hits(evaluator, expr, variables, locals, rows)?;
        // Of these, only the number of items is fetched.
        let is_counted =
            |(variable, column): (_, &Column)| column.is_plain() && is_only_counted(variable, expr);
        let counted: Vec<bool> = variables.iter().zip(locals).map(is_counted).collect();
        let inputs =
            variables.iter().zip(locals).zip(&counted).map(|((variable, column), is_counted)| {
                let input = column.as_input(variable);
                Input { are_nodes: input.are_nodes && !is_counted, ..input }
            });
        let set_row = |slots: &mut [Sequence], turn: usize| {
            let row = due.as_ref().map_or(turn, |due| due[turn]);
            let bind = |column: &Column, slot: &mut Sequence| {
                if due.is_none() {
                    column.prefetch(row, rows, true);
                }
                column.bind(row, slot);
            };
            for ((column, slot), &is_counted) in locals.iter().zip(&mut *slots).zip(&counted) {
                if is_counted {
                    *slot = Sequence::range(1, column.range(row).len());
                } else if turn == 0 || !column.is_constant() {
                    bind(column, slot);
                }
            }
            if let (Some(focus), [item, position, size, ..]) = (focus, &mut slots[locals.len()..]) {
                bind(focus, item);
                if turn == 0 || self.uses.effects.position {
                    let numbers = focus.position_and_size(row);
                    position.set_integer(numbers.0 as i64);
                    size.set_integer(numbers.1 as i64);
                }
            }
        };
        let mut values = Values::new(self, due.as_deref());
        let count = due.as_ref().map_or(rows, Vec::len);
        let focus = focus.map(Column::level);
        match evaluator.evaluate_rows(
            expr,
            &Vec::from_iter(inputs),
            focus,
            count,
            &set_row,
            &mut values,
        )? {
            true => Ok(values.finish()),
            false => Err(JobError::TooLarge),
        }
    }
}

/// For the job that lists the hits of a `contains text`, the rows that may have any, if not all.
fn rows_with_hits(
    evaluator: &mut Evaluator,
    expr: &Expr,
    variables: &[Variable],
    locals: &[Column],
    rows: usize,
) -> Result<Option<Vec<usize>>> {
    let ExprKind::ContainsText(test) = &expr.kind else { return Ok(None) };
    let ExprKind::Local(hole) = &test.context.kind else { return Ok(None) };
    if !test.hits || rows < 2 {
        return Ok(None);
    }
    let mut contexts = None;
    let mut constants = Vec::new();
    for (variable, column) in variables.iter().zip(locals) {
        match variable.slot == hole.slot {
            true => contexts = Some(column),
            false if column.is_constant() => constants.push((variable.clone(), column.get(0))),
            false => return Ok(None),
        }
    }
    let Some(contexts) = contexts else { return Ok(None) };
    let Some((documents, spots)) = contexts.nodes() else { return Ok(None) };
    let context = |row| {
        contexts.prefetch(row, rows, false);
        spots[contexts.range(row)].iter().map(|&spot| (documents.root(spot), spot.pre()))
    };
    let may_hit = evaluator.may_have_hits(test, (0..rows).map(context), &constants)?;
    Ok(may_hit.map(|may_hit| (0..rows).filter(|&row| may_hit[row]).collect()))
}

/// The items of all rows so far. They stay compact for as long as they are of one kind.
enum Items<'j> {
    Booleans(Vec<bool>),
    Integers(Vec<i64>),
    Nodes(&'j Arc<Documents>, Vec<Spot>),
    Any(SequenceBuilder),
}

struct Values<'j> {
    job: &'j Job,
    /// The rows that are evaluated, if not all. The others are empty.
    due: Option<std::slice::Iter<'j, usize>>,
    items: Items<'j>,
    len: usize,
    most: usize,
    ends: Vec<u32>,
}

impl<'j> Values<'j> {
    fn new(job: &'j Job, due: Option<&'j [usize]>) -> Values<'j> {
        Values {
            job,
            due: due.map(<[usize]>::iter),
            items: Items::Booleans(Vec::new()),
            len: 0,
            // One row has no bound but that of any sequence, whose error is the evaluator's.
            most: if job.rows == 1 { usize::MAX } else { job.max_items() },
            ends: Vec::with_capacity(job.rows),
        }
    }

    /// Counts more items. False if they are too many.
    #[inline(always)]
    fn grow(&mut self, more: usize) -> bool {
        self.len = self.len.saturating_add(more);
        self.len <= self.most
    }

    /// False if the nodes have no compact form here.
    #[inline(always)]
    fn add_spots(&mut self, anchor: &Node, nodes: &[Pre]) -> bool {
        if matches!(&self.items, Items::Booleans(booleans) if booleans.is_empty()) {
            let mut known = self.job.tables().filter_map(|table| Some(table.content().nodes()?.0));
            if let Some(documents) = known.find(|documents| documents.place_of(anchor, 0).is_some())
            {
                self.items = Items::Nodes(documents, Vec::new());
            }
        }
        let Items::Nodes(documents, spots) = &mut self.items else { return false };
        let near = spots.last().map_or(0, |last| last.document());
        match documents.place_of(anchor, near) {
            Some(document) if self.len <= self.job.max_items() => {
                spots.extend(nodes.iter().map(|&pre| Spot::new(document, pre)));
                true
            }
            _ => false,
        }
    }

    /// Gives up the compact form.
    fn any_items(&mut self, add: impl FnOnce(&mut SequenceBuilder) -> Result<()>) -> Result<()> {
        let earlier: Sequence = match &mut self.items {
            Items::Any(items) => return add(items),
            Items::Integers(integers) => integers.iter().copied().collect(),
            Items::Booleans(booleans) => booleans.iter().copied().collect(),
            Items::Nodes(documents, spots) => {
                spots.iter().map(|&spot| documents.node(spot)).collect()
            }
        };
        let mut items = SequenceBuilder::new();
        items.append(earlier)?;
        add(&mut items)?;
        self.items = Items::Any(items);
        Ok(())
    }

    fn finish(mut self) -> Arc<Table> {
        self.ends.resize(self.job.rows, self.len as u32);
        let content = match self.items {
            Items::Integers(integers) => Content::of_integers(integers),
            Items::Booleans(booleans) => Content::of_booleans(booleans),
            Items::Nodes(documents, spots) => Content::of_nodes(documents, spots),
            Items::Any(items) if self.job.rows == 1 => self.job.content_of(items.finish()),
            Items::Any(items) => self.job.content_of(items.finish()).without_items(),
        };
        Table::new(content, self.ends)
    }
}

impl Rows for Values<'_> {
    #[inline]
    fn add_nodes(&mut self, anchor: &Node, nodes: &[Pre]) -> Result<bool> {
        let fits = self.grow(nodes.len());
        if fits && !self.add_spots(anchor, nodes) {
            self.any_items(|items| items.extend_nodes(anchor, nodes))?;
        }
        Ok(fits)
    }

    #[inline]
    fn add_items(&mut self, more: Sequence) -> Result<bool> {
        if !self.grow(more.len()) {
            return Ok(false);
        }
        match (more.as_item(), &mut self.items) {
            (Some(Item::Atomic(Atomic::Boolean(truth))), Items::Booleans(booleans)) => {
                booleans.push(*truth)
            }
            (Some(item), Items::Integers(integers)) if let Some(number) = as_integer(item) => {
                integers.push(number)
            }
            (Some(item), items)
                if self.len == 1
                    && let Some(number) = as_integer(item) =>
            {
                *items = Items::Integers(vec![number])
            }
            (Some(Item::Node(node)), _) => {
                if !self.add_spots(node, &[node.pre()]) {
                    self.any_items(|items| items.append(more))?;
                }
            }
            _ if more.is_empty() => {}
            _ => self.any_items(|items| items.append(more))?,
        }
        Ok(true)
    }

    fn room(&self) -> usize {
        self.most.saturating_sub(self.len)
    }

    #[inline]
    fn end_row(&mut self) {
        if let Some(&row) = self.due.as_mut().and_then(Iterator::next) {
            self.ends.resize(row, self.ends.last().copied().unwrap_or(0));
        }
        self.ends.push(self.len as u32);
    }
}
