//! The evaluator: a walk over the planned tree.

mod by_path;
mod call;
mod construct;
mod containers;
mod context;
mod control;
mod cores;
mod filter;
mod flwor;
mod formula;
mod globals;
mod joins;
mod limits;
mod loaded;
mod navigate;
mod numbers;
mod operators;
mod path;
mod reuse;
mod scores;
mod selection;
mod sources;
mod tuples;
mod walker;
mod window;
mod xcext;

use std::sync::atomic::{AtomicU64, Ordering};

pub use cores::Turns;
pub use formula::{Bindings, Formula, Scalar};
pub use globals::Inputs;
pub(crate) use limits::query_depth;
pub use limits::{Halt, Interrupt, lasting_stack, on_large_stack};
pub use navigate::{ByValue, plain_step};
pub(crate) use scores::Norm;
pub use sources::Trail;
pub use tuples::Keys;
pub use walker::Walker;
pub(crate) use xcext::filter_before_extending;
pub use xcext::{Procedures, Read, noting_reads};
use xqlens_syntax::ast::{Expr, ExprKind, Namespaces};
use xqlens_xdm::{Comparison, Result, Sequence, SequenceBuilder, Span, Timezone, error};

use crate::runtime::convert::{self, coerce};
use crate::runtime::{Focus, no_focus};
use crate::{Host, Query, full_text, functions, fuzzy};

/// No bound on how many items are wanted.
const ALL: usize = usize::MAX;

/// The local variables, by slot, and the focus.
#[derive(Debug)]
pub struct Frame {
    pub slots: Vec<Sequence>,
    pub focus: Option<Focus>,
}

impl Frame {
    pub fn new(size: usize, focus: Option<Focus>) -> Frame {
        Frame { slots: vec![Sequence::empty(); size], focus }
    }

    pub fn focus(&self) -> Result<&Focus> {
        self.focus.as_ref().ok_or_else(no_focus)
    }

    /// Lets `work` set the focus, and puts the outer one back however it ends.
    #[inline]
    pub(crate) fn with_own_focus<T>(&mut self, work: impl FnOnce(&mut Frame) -> T) -> T {
        let outer = self.focus.take();
        let outcome = work(self);
        self.focus = outer;
        outcome
    }
}

/// One evaluation of a query, or of one of its steps.
pub struct Evaluator<'a> {
    pub query: &'a Query,
    pub host: &'a dyn Host,
    pub inputs: &'a Inputs,
    limits: limits::Limits,
    globals: globals::Globals,
    away: Option<loaded::Away<'a>>,
    sources: sources::Sources,
    /// Numbers the trees that this evaluator builds; see [`xqlens_xdm::Identity`].
    epoch: u64,
    trees_built: u64,
    mixed_order: bool,
    /// Whether it computes turns of a loop for another evaluator.
    is_helper: bool,
    plans: joins::Plans,
    reuse: reuse::Reuse,
    navigation: Box<navigate::Navigation>,
    pub(crate) full_text: full_text::Cache,
    pub(crate) nexi: fuzzy::Cache,
    memo: xqlens_xdm::Memo,
    caches: functions::Caches,
}

impl<'a> Evaluator<'a> {
    pub fn new(
        query: &'a Query,
        host: &'a dyn Host,
        inputs: &'a Inputs,
        interrupt: Interrupt,
    ) -> Evaluator<'a> {
        static EPOCHS: AtomicU64 = AtomicU64::new(0);
        Evaluator {
            query,
            host,
            inputs,
            limits: limits::Limits::new(interrupt, &query.limits()),
            globals: globals::Globals::new(query),
            away: None,
            sources: sources::Sources::default(),
            epoch: EPOCHS.fetch_add(1, Ordering::Relaxed),
            trees_built: 0,
            mixed_order: false,
            is_helper: false,
            plans: joins::Plans::default(),
            reuse: reuse::Reuse::default(),
            navigation: Box::default(),
            full_text: full_text::Cache::default(),
            nexi: fuzzy::Cache::default(),
            memo: xqlens_xdm::Memo::default(),
            caches: functions::Caches::default(),
        }
    }

    /// Evaluates the whole query.
    pub fn run(&mut self) -> Result<Sequence> {
        let program = &self.query.program;
        if let Some(fault) = program.errors.first() {
            return Err(fault.clone());
        }
        let Some(body) = &program.body else {
            return Err(error!(XPST0003, "a library module cannot be run: import it into a query")
                .at(Span::default()));
        };
        let focus = self.initial_focus()?;
        self.eval(&body.expr, &mut Frame::new(body.frame_size, focus))
    }

    pub fn eval(&mut self, expr: &Expr, frame: &mut Frame) -> Result<Sequence> {
        self.eval_prefix(expr, frame, ALL)
    }

    /// Evaluates `expr`, but may stop once it has `wanted` items.
    fn eval_prefix(&mut self, expr: &Expr, frame: &mut Frame, wanted: usize) -> Result<Sequence> {
        let value = self.descend().and_then(|()| self.dispatch(expr, frame, wanted));
        value.map_err(|fault| fault.at(expr.span()))
    }

    fn dispatch(&mut self, expr: &Expr, frame: &mut Frame, wanted: usize) -> Result<Sequence> {
        use ExprKind::*;
        let span = expr.span();
        match &expr.kind {
            Missing(_) => Err(error!(XPST0003, "this expression is not finished")),
            Literal(literal) => Ok(literal.0.clone().into()),
            Sequence(operands) => self.comma(operands, frame, wanted),
            Parenthesized(inner) => self.eval_prefix(inner, frame, wanted),
            ContextItem => frame.focus().map(|focus| focus.item.clone().into()),
            Local(variable) => Ok(frame.slots[variable.slot].clone()),
            Global(global) => self.global(global.index),

            Root => path::root(frame),
            Step(_) if plain_step(expr).is_some() => self.navigate(expr, frame, wanted),
            Step(step) => self.lone_step(step, frame),
            Path { .. }
            | Filter { .. }
            | SimpleMap(..)
            | Set(..)
            | Flwor(_)
            | Quantified { .. }
            | Call { .. } => self.reusing(expr, frame, wanted, |evaluator, frame| {
                evaluator.repeat(expr, frame, wanted)
            }),

            Or(left, right) => self.or(left, right, frame),
            And(left, right) => self.and(left, right, frame),
            GeneralComparison(op, left, right) | ValueComparison(op, left, right)
                if let Some(holds) = numbers::comparison(*op, left, right, frame) =>
            {
                Ok(holds.into())
            }
            Arithmetic(op, left, right)
                if let Some(number) = numbers::arithmetic(*op, left, right, frame) =>
            {
                Ok(number.into())
            }
            GeneralComparison(op, left, right) => {
                self.general_comparison(*op, left, right, span, frame)
            }
            ValueComparison(op, left, right) => {
                self.value_comparison(*op, left, right, span, frame)
            }
            NodeComparison(op, left, right) => self.node_comparison(*op, left, right, frame),
            ContainsText(test) => self.contains_text(test, frame),
            Nexi { path, threshold } => self.nexi(path, threshold, frame),
            Extend(extend) => self.extend(extend, frame),
            Fuzzy(operation, operand) => self.fuzzy(operation, operand, frame),
            Concat(left, right) => self.concat(left, right, frame),
            Range(first, last) => self.range(first, last, frame),
            Arithmetic(op, left, right) => self.arithmetic(*op, left, right, frame),
            Unary { negate, operand } => self.unary(*negate, operand, frame),

            InstanceOf(operand, expected) => {
                self.eval(operand, frame).map(|value| expected.matches(&value).into())
            }
            Treat(operand, expected) => {
                self.eval(operand, frame).and_then(|value| convert::treat(value, expected))
            }
            Checked { operand, expected, each } => {
                self.eval(operand, frame).and_then(|value| convert::check(value, expected, *each))
            }
            Cast(operand, cast) => {
                self.eval(operand, frame).and_then(|value| convert::cast(&value, cast))
            }
            Castable(operand, cast) => {
                self.eval(operand, frame).and_then(|value| convert::castable(&value, cast))
            }

            If { .. } | Switch { .. } | Typeswitch { .. } => {
                self.branch(expr, frame).and_then(|branch| self.eval_prefix(branch, frame, wanted))
            }
            Try { body, catches } => self.try_catch(body, catches, frame),

            DynamicCall { .. } => self.call_expr(expr, frame),
            FunctionRef { callee, arity } => {
                self.function_ref(callee, *arity, span, frame.focus.as_ref()).map(Into::into)
            }
            InlineFunction { function, captures } => {
                Ok(self.closure(function, captures, frame).into())
            }

            Map(entries) => self.map(entries, frame),
            SquareArray(members) => self.square_array(members, frame),
            CurlyArray(members) => self.curly_array(members, frame),
            Lookup { base, key } => self.lookup(base, key.as_deref(), frame),
            StringConstructor(parts) => self.joined(parts, frame).map(Into::into),

            Document(_)
            | Element(_)
            | Attribute { .. }
            | Text(_)
            | Comment(_)
            | ProcessingInstruction { .. }
            | Namespace { .. } => self.construct(expr, frame),
        }
    }

    /// Evaluates one of the expressions that loop, and so may be costly.
    #[inline(always)]
    fn repeat(&mut self, expr: &Expr, frame: &mut Frame, wanted: usize) -> Result<Sequence> {
        use ExprKind::*;
        match &expr.kind {
            Path { right, descendants: false, .. } if plain_step(right).is_some() => {
                self.navigate(expr, frame, wanted)
            }
            Path { left, right, descendants } => self.path(left, right, *descendants, frame),
            Filter { base, predicate, by_parent } => {
                self.filter(base, &predicate.test, *by_parent, frame, wanted)
            }
            SimpleMap(left, right) => self.simple_map(left, right, frame, wanted),
            Set(op, left, right) => self.set(*op, left, right, frame),
            Flwor(flwor) => self.flwor(flwor, frame, wanted),
            Quantified { every, variable, source, test } => {
                self.quantified(*every, variable, source, test, frame)
            }
            _ => self.call_expr(expr, frame),
        }
    }

    /// The number of items that `expr` gives. A join can tell that without listing them.
    fn count(&mut self, expr: &Expr, frame: &mut Frame) -> Result<usize> {
        let expr = expr.unbracketed();
        self.descend()?;
        let count = match &expr.kind {
            ExprKind::Flwor(flwor) => self.count_flwor(flwor, frame),
            ExprKind::Filter { base, predicate, by_parent: false } => {
                self.count_filter(expr, base, &predicate.test, frame)
            }
            _ => self.eval(expr, frame).map(|value| value.len()),
        };
        count.map_err(|fault| fault.at(expr.span()))
    }

    fn comma(&mut self, operands: &[Expr], frame: &mut Frame, wanted: usize) -> Result<Sequence> {
        let mut items = SequenceBuilder::new();
        for operand in operands {
            if items.len() >= wanted {
                break;
            }
            let rest = wanted - items.len();
            let value = self.eval_prefix(operand, frame, rest)?;
            self.append(&mut items, value.slice(0, rest))?;
        }
        Ok(items.finish())
    }

    /// Appends, counting the work.
    pub fn append(&mut self, items: &mut SequenceBuilder, more: Sequence) -> Result<()> {
        // A range that is too long is refused below, which costs nothing.
        self.spend(if more.len() > xqlens_xdm::MAX_ITEMS { 1 } else { more.len() })?;
        items.append(more)
    }

    fn truth(&mut self, expr: &Expr, frame: &mut Frame) -> Result<bool> {
        self.eval_as_test(expr, frame)?.effective_boolean().map_err(|fault| fault.at(expr.span()))
    }

    pub fn timezone(&self) -> Timezone {
        self.inputs.now.timezone().unwrap_or(Timezone::UTC)
    }

    /// How values compare by default in the module that holds `span`.
    pub fn comparison(&self, span: Span) -> Comparison<'a> {
        Comparison { timezone: self.timezone(), collation: self.query.collation(span) }
    }

    fn call_builtin(
        &mut self,
        id: usize,
        span: Span,
        focus: Option<&Focus>,
        namespaces: Option<&Namespaces>,
        mut arguments: Vec<Sequence>,
    ) -> Result<Sequence> {
        let static_context = self.query.context(span);
        let collation = self.query.collation(span);
        let site = functions::Site { span, focus, namespaces, static_context, collation };
        functions::get(id).call(self, &site, &mut arguments)
    }
}
