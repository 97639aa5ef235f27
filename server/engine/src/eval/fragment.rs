//! Evaluates any expression of a query by itself, given the variables that it reads.

use std::sync::Arc;

use xqlens_syntax::ast::{Expr, Variable};
use xqlens_xdm::{ItemType, Node, NodeTest, Pre, Result, Sequence};

use super::compile::Routine;
use super::parallel::{ParallelLoop, Shared, may_run_in_parallel};
use super::{Chunk, Evaluator, Frame, sink_of};
use crate::ir::{Body, Parameter, Type, lower_expr};
use crate::plan::plan;
use crate::runtime::{Focus, Peek};

/// A variable that an expression is given in each of many rows, and what its values are like.
pub struct Input<'v> {
    pub variable: &'v Variable,
    /// 0 if it is the same in all rows, and [`crate::EACH_ROW`] if it changes in each. A variable of an
    /// outer loop lies between.
    pub level: usize,
    pub are_nodes: bool,
    pub is_one_item: bool,
    pub may_be_scored: bool,
}

/// Takes the values of an expression, row after row.
pub trait Rows {
    /// Adds nodes without scores, by their numbers in the tree of `anchor`.
    fn add_nodes(&mut self, anchor: &Node, nodes: &[Pre]) -> Result<bool>;

    /// Like the others, it gives false if it wants no more.
    fn add_items(&mut self, items: Sequence) -> Result<bool>;

    fn end_row(&mut self);

    /// How many more items it will take.
    fn room(&self) -> usize {
        usize::MAX
    }
}

impl Input<'_> {
    pub(super) fn parameter(&self) -> Parameter<'_> {
        let item =
            Type::one(if self.are_nodes { ItemType::Node(NodeTest::Any) } else { ItemType::Any });
        let ty = if self.is_one_item { item } else { item.many() };
        Parameter {
            variable: self.variable,
            ty: ty.scored_if(self.may_be_scored),
            level: self.level,
        }
    }
}

impl Evaluator<'_> {
    /// `focus` is the level of the focus, if there is one.
    pub(super) fn plan_fragment(
        &self,
        expr: &Expr,
        parameters: &[Parameter],
        focus: Option<usize>,
    ) -> Arc<Body> {
        let program = &self.query.program;
        plan(program, lower_expr(program, expr, parameters, focus, self.probes()), self.passes)
    }

    pub fn evaluate(
        &mut self,
        expr: &Expr,
        variables: &[(Variable, Sequence)],
        focus: Option<Focus>,
    ) -> Result<Sequence> {
        let parameters =
            variables.iter().map(|(variable, _)| Parameter { variable, ty: Type::ANY, level: 0 });
        let body = self.plan_fragment(expr, &Vec::from_iter(parameters), focus.as_ref().map(|_| 0));
        let routine = self.compile(&body);
        let base = self.stack.len();
        self.stack.extend(variables.iter().map(|(_, value)| value.clone()));
        if let Some(Focus { item, position, size }) = focus {
            self.stack.extend([item.into(), position.into(), size.into()]);
        }
        let value = self.enter(routine, base, self.calls.results.len());
        if self.try_depth == 0 {
            self.catchable_from = super::ANY_DEPTH;
        }
        value
    }

    /// Evaluates an expression in `count` rows. False if `rows` wanted no more.
    ///
    /// `set_row` puts the values of a row into the slots: those of the inputs, and then the context
    /// item, position and size if there is a `focus`, which is given by its level. The slots keep their
    /// values from row to row, so it need set those that do not vary only in row 0.
    pub fn evaluate_rows(
        &mut self,
        expr: &Expr,
        inputs: &[Input],
        focus: Option<usize>,
        count: usize,
        set_row: &(dyn Fn(&mut [Sequence], usize) + Sync),
        rows: &mut impl Rows,
    ) -> Result<bool> {
        if count == 0 {
            return Ok(true);
        }
        let parameters: Vec<Parameter> = inputs.iter().map(Input::parameter).collect();
        let body = self.plan_fragment(expr, &parameters, focus);
        let routine = self.compile(&body);
        let frame = Frame(self.stack.len());
        self.stack.resize(frame.0 + routine.frame_size, Sequence::empty());
        let mut parallel = ParallelLoop::new(self, count, may_run_in_parallel(&body, body.root));
        let mut each_row = || {
            for row in 0..count {
                self.tick()?;
                if parallel.is_due(row) {
                    let compute = &|helper: &mut Evaluator, routine: &Routine, row| {
                        set_row(&mut helper.stack, row);
                        routine.code.value(helper, Frame(0))
                    };
                    parallel.reconsider(
                        self,
                        row,
                        &Shared {
                            body: &body,
                            frame,
                            compute,
                            builds_in_place: false,
                            room: rows.room(),
                        },
                    )?;
                }
                let wants_more = match parallel.next_value(self)? {
                    Some(value) => rows.add_items(value)?,
                    None => {
                        set_row(&mut self.stack[frame.0..], row);
                        self.add_row(&routine.code, frame, rows)?
                    }
                };
                if !wants_more {
                    return Ok(false);
                }
                rows.end_row();
            }
            Ok(true)
        };
        let outcome = each_row();
        self.stack.truncate(frame.0);
        outcome
    }

    #[inline(always)]
    fn add_row(&mut self, code: &super::Code, frame: Frame, rows: &mut impl Rows) -> Result<bool> {
        match code.try_peek(self, frame) {
            Some(Peek::Empty) => Ok(true),
            Some(Peek::Node(anchor, pre)) => rows.add_nodes(anchor, &[pre]),
            Some(other) => rows.add_items(other.to_sequence()),
            None => {
                let mut adding = sink_of(false, |ev, chunk| {
                    let is_range =
                        matches!(&chunk, Chunk::Items(items) if items.as_range().is_some());
                    ev.spend(if is_range { 1 } else { 1 + chunk.len() / 8 })?;
                    match chunk {
                        Chunk::Nodes(anchor, nodes) => rows.add_nodes(anchor, nodes),
                        Chunk::Items(items) => rows.add_items(items),
                    }
                });
                code.stream(self, frame, &mut adding)
            }
        }
    }
}
