//! Turns a plan into operators, and gives its variables their slots.

use std::mem::replace;
use std::rc::Rc;
use std::sync::Arc;

use rustc_hash::FxHashMap;
use xqlens_syntax::ast::StaticContext;

use super::code::Slot;
use super::ops::{Kept, Lazy, Turn};
use super::{Code, Evaluator};
use crate::Query;
use crate::ir::{Body, Effects, ExprId, Op, VarId, deeper};

/// At every so many levels of nesting, the code makes sure that the stack is not running out.
const LEVELS_PER_CHECK: usize = 24;

/// A compiled body. Its parameters have the first slots.
pub(super) struct Routine {
    pub code: Code,
    pub frame_size: usize,
    pub body: Arc<Body>,
    /// The turns of its loops that may run on other threads.
    pub turns: FxHashMap<ExprId, Rc<Turn>>,
}

pub(super) struct Compiler<'c> {
    pub query: &'c Query,
    pub timezone: xqlens_xdm::Timezone,
    pub body: &'c Arc<Body>,
    pub kept: &'c mut Vec<Kept>,
    pub lazy: FxHashMap<VarId, Rc<Lazy>>,
    pub turns: FxHashMap<ExprId, Rc<Turn>>,
    /// In a function of which one call is probed: holds whether this is that call.
    pub is_chosen_call: Option<Slot>,
    slots: Vec<Slot>,
    next_slot: Slot,
    frame_size: usize,
    depth: usize,
    /// Whether the expression whose operands are being compiled writes files.
    user_writes: bool,
}

impl Evaluator<'_> {
    pub(super) fn compile(&mut self, body: &Arc<Body>) -> Rc<Routine> {
        let mut compiler = Compiler {
            query: self.query,
            timezone: self.timezone,
            body,
            kept: &mut self.kept,
            lazy: FxHashMap::default(),
            turns: FxHashMap::default(),
            is_chosen_call: None,
            slots: vec![0; body.variable_count()],
            next_slot: 0,
            frame_size: 0,
            depth: 0,
            user_writes: false,
        };
        body.parameters.iter().for_each(|&parameter| _ = compiler.bind(parameter));
        let code = compiler.compile_at(body.root, body.is_function);
        let Compiler { frame_size, turns, .. } = compiler;
        Rc::new(Routine { code, frame_size, body: body.clone(), turns })
    }
}

impl<'c> Compiler<'c> {
    pub fn new_slot(&mut self) -> Slot {
        self.next_slot += 1;
        self.frame_size = self.frame_size.max(self.next_slot);
        self.next_slot - 1
    }

    pub fn bind(&mut self, variable: VarId) -> Slot {
        self.slots[variable.index()] = self.new_slot();
        self.slot(variable)
    }

    /// Binds a variable only if one of `readers` reads it.
    pub fn bind_if_read(&mut self, variable: VarId, readers: &[ExprId]) -> Option<Slot> {
        let is_read = readers.iter().any(|&reader| self.body.reads(reader, variable));
        is_read.then(|| self.bind(variable))
    }

    pub fn slot(&self, variable: VarId) -> Slot {
        self.slots[variable.index()]
    }

    pub fn static_context(&self, id: ExprId) -> &'c StaticContext {
        self.query.context(self.body.span(id))
    }

    pub fn compile(&mut self, id: ExprId) -> Code {
        self.compile_at(id, false)
    }

    pub fn compile_all(&mut self, ids: &[ExprId]) -> Vec<Code> {
        self.compile_apart(ids, |_| false)
    }

    /// Compiles expressions of which each ends before the next begins, so that they share slots.
    pub fn compile_apart(&mut self, ids: &[ExprId], is_tail: impl Fn(usize) -> bool) -> Vec<Code> {
        let start = self.next_slot;
        let mut end = start;
        let mut codes = Vec::with_capacity(ids.len());
        for (index, &id) in ids.iter().enumerate() {
            self.next_slot = start;
            codes.push(self.compile_at(id, is_tail(index)));
            end = end.max(self.next_slot);
        }
        self.next_slot = end;
        codes
    }

    /// `is_tail` says that the expression's value is that of the function.
    pub fn compile_at(&mut self, id: ExprId, is_tail: bool) -> Code {
        self.depth += 1;
        let user_writes = replace(&mut self.user_writes, self.body.has(id, Effects::WRITES));
        let mut code = deeper(|| self.operator(id, is_tail));
        self.user_writes = user_writes;
        // The source of a loop is read before the first turn writes.
        code.streams &= !(user_writes && self.body.has(id, Effects::READS));
        if !matches!(self.body.op(id), Op::Assume(_)) {
            code.span = self.body.span(id);
        }
        if self.depth.is_multiple_of(LEVELS_PER_CHECK) && self.body.size(id) > LEVELS_PER_CHECK {
            code = super::ops::checking_the_stack(code);
        }
        self.depth -= 1;
        // To look at one item where it lies is quicker than to stream it.
        let is_at_hand = code.can_peek && !self.body.ty(id).may_be_many;
        code.streams &= !is_at_hand && !self.body.is_computed_whole(id);
        code.has_truth = self.body.ty(id).has_truth();
        code.place = self.body.place(id);
        code
    }

    fn operator(&mut self, id: ExprId, is_tail: bool) -> Code {
        use Op::*;
        let body = self.body;
        let (op, operands) = body.parts(id);
        match op {
            Constant(value) => self.constant(value),
            Variable(variable) => self.variable(*variable, false),
            Move(variable) => self.variable(*variable, true),
            Global(index, _) => self.global(*index),
            Fail(error) => {
                let error = error.clone();
                Code::of(move |_, _| Err(error.clone()))
            }
            Let { is_lazy } => self.binding(id, *is_lazy, is_tail),
            Defer => self.defer(operands[0]),
            Rethrow => self.rethrow(operands[0]),
            Cached => self.cached(operands[0]),
            Assume(_) => self.compile_at(operands[0], is_tail),

            Sequence => self.sequence(id, is_tail),
            For { allowing_empty, passes_scores } => {
                self.for_loop(id, *allowing_empty, *passes_scores)
            }
            Filter { by_parent } => self.filter(id, *by_parent),
            Join(join) => self.join(id, join),
            Window { sliding, only_end } => self.window(id, *sliding, *only_end),
            OrderBy(order) => self.order_by(id, order),
            GroupBy(collations) => self.group_by(id, collations),
            Tuple { keys } => self.tuple(id, *keys),
            Counter => self.counter(id),
            NextCount => self.next_count(operands[0]),

            If => self.conditional(id, is_tail),
            Switch(bodies) => self.switch(id, bodies, is_tail),
            Try(catches) => self.try_catch(id, catches),
            And | Or => self.logical(matches!(op, And), operands),
            Not | Boolean => self.truth(matches!(op, Boolean), operands[0]),
            Predicate => self.predicate(operands),
            Tolerant => self.tolerant(operands[0]),
            Exists { keeps_score } => self.exists(operands[0], *keeps_score),
            Count => self.count(operands[0]),
            Select(tests) => self.select(id, tests),
            Last => self.last(operands[0]),

            Root => self.root(operands[0]),
            Step(step, input) => self.step(id, step, *input),
            Nodes => self.nodes(id),
            DocumentOrder => self.document_order(id),
            Set(set) => self.set(*set, operands),
            ValueIndex(index) => self.value_index(id, index),
            WordIndex(step, test) => self.word_index(id, step, test),

            Compare(compare) => self.compare(id, *compare),
            NodeCompare(op) => self.node_compare(*op, operands),
            Arithmetic(op) => self.arithmetic(*op, operands),
            Sign(negate) => self.sign(*negate, operands[0]),
            Range => self.range(operands),
            Concat => self.concat(id),
            JoinParts => self.join_parts(operands),

            InstanceOf(types) => self.instance_of(operands[0], types),
            Convert(conversion) => self.convert(id, conversion, is_tail),
            Cast(cast) => self.cast(operands[0], cast),
            Castable(cast) => self.castable(operands[0], cast),

            Call(function) => self.call(id, function.index, is_tail),
            Builtin(builtin) => self.builtin(id, builtin),
            FunctionRef(callee, arity) => self.function_ref(id, callee, *arity),
            DynamicCall => self.dynamic_call(id, is_tail),
            Partial(given) => self.partial(operands, given),
            Closure(function, signature) => self.closure(operands, function, signature),

            Map => self.map(operands),
            SquareArray => self.square_array(operands),
            CurlyArray => self.curly_array(operands[0]),
            Lookup => self.lookup(operands),

            Element(element) => self.element(id, element),
            Attribute(namespaces) => self.attribute(operands, namespaces.as_ref()),
            Node(kind) => self.other_node(id, *kind),

            Update(kind) => self.update(id, kind),
            Copy => self.copy(id),
            Modified(index) => self.modified(id, *index),
            Seal | Unseal => self.seal(operands[0], matches!(op, Seal)),

            ContainsText(test) => self.contains_text(operands, test),
            Nexi => self.nexi(operands),
            Fuzzy(operation) => self.fuzzy(operands[0], operation),
            Degree => self.degree(operands[0]),
            Extend(extend) => self.extend(operands, extend),

            Probe(probe, record) => self.probe(id, *probe, record, is_tail),
        }
    }
}
