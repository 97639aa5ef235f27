//! The intermediate representation: expressions in an arena, with what is known of them beside it.
//!
//! It has fewer forms than the language, so that one pass serves every spelling. The focus is
//! ordinary variables, and a FLWOR is nested loops, bindings and conditions. So both
//! `$a ! name()` and `for $x in $a return name($x)` become
//!
//! ```text
//! For [Variable $a, Builtin name [Variable $x]] binding $x
//! ```
//!
//! Each variable is bound in one place, and each expression is the operand of one other.

mod effects;
mod infer;
mod lower;
mod op;
mod summary;
mod types;

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use crate::analysis::FileOrder;
pub(crate) use effects::Effects;
pub(crate) use infer::updates_first_argument;
pub(crate) use lower::{Parameter, lower_closure, lower_expr, lower_function, lower_function_into};
pub(crate) use op::*;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
pub(crate) use summary::effects_of_function;
pub use summary::may_recur;
pub(crate) use types::{NodeOrder, Type};
use xqlens_syntax::ast::FunctionBody;
use xqlens_xdm::{QName, Sequence, Span};

/// An expression that reads more variables than this counts as reading all of them.
const MAX_FREE: usize = 256;

/// The levels of a function's parameters. It counts as two loops: one for what it captures, and one
/// for its arguments.
pub(crate) const CAPTURED: usize = 1;
pub(crate) const CALLED: usize = 2;
/// The level of an input that changes in each row of a table.
pub const EACH_ROW: usize = 8;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct ExprId(u32);

/// Variables are numbered as they are made.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct VarId(u32);

impl VarId {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

pub(crate) type Operands = SmallVec<[ExprId; 4]>;
pub(crate) type Variables = SmallVec<[VarId; 4]>;

#[derive(Clone, Debug)]
struct Expr {
    op: Op,
    operands: Operands,
    binds: Variables,
}

/// What is inferred of an expression from its operands.
#[derive(Clone, Debug)]
struct Facts {
    ty: Type,
    effects: Effects,
    /// Sorted. `None` if there are more than [`MAX_FREE`].
    free: Option<Variables>,
    /// The number of expressions in it.
    size: usize,
}

#[derive(Clone, Debug)]
pub(crate) struct Variable {
    /// `None` for the focus, and for what a pass introduces.
    pub name: Option<QName>,
    pub ty: Type,
    /// What reading it may do: the effects of a lazy `let`, or [`Effects::STATE`].
    pub effects: Effects,
}

/// A query body, an initializer, a function, or a piece of one that the step graph runs.
#[derive(Clone, Debug)]
pub(crate) struct Body {
    exprs: Vec<Expr>,
    /// The source map: where the errors of each expression lie.
    spans: Vec<Span>,
    /// Where each operand is written. That stays so when a pass puts another expression there.
    places: Vec<Span>,
    facts: Vec<Facts>,
    variables: Vec<Variable>,
    pub root: ExprId,
    /// What the caller provides: the arguments, and then an inline function's captured variables.
    pub parameters: Vec<VarId>,
    /// For each parameter, how often it is expected to change from run to run: 0 is never.
    pub levels: Vec<usize>,
    pub is_function: bool,
    /// See [`crate::Probes::stop_early`].
    pub probes_stop_early: bool,
    pub file_order: FileOrder,
    /// The text of an inline function without probes, which a run with probes may lower again.
    pub unprobed_source: Option<Arc<FunctionBody>>,
    /// The steps whose test has taken over from a predicate, each with the place of that condition.
    pub narrowed: Vec<(Span, Span)>,
    /// Tells this body from all others in the process.
    pub serial: u64,
}

impl Body {
    fn new() -> Body {
        Body {
            exprs: Vec::new(),
            spans: Vec::new(),
            places: Vec::new(),
            facts: Vec::new(),
            variables: Vec::new(),
            root: ExprId(0),
            parameters: Vec::new(),
            levels: Vec::new(),
            is_function: false,
            probes_stop_early: false,
            file_order: FileOrder::Free,
            unprobed_source: None,
            narrowed: Vec::new(),
            serial: next_serial(),
        }
    }

    /// A copy that may be changed without being taken for the original.
    pub fn fork(&self) -> Body {
        Body { serial: next_serial(), ..self.clone() }
    }

    pub fn op(&self, id: ExprId) -> &Op {
        &self.exprs[id.0 as usize].op
    }

    pub fn op_mut(&mut self, id: ExprId) -> &mut Op {
        &mut self.exprs[id.0 as usize].op
    }

    pub fn operands(&self, id: ExprId) -> &[ExprId] {
        &self.exprs[id.0 as usize].operands
    }

    /// For matching both at once.
    pub fn parts(&self, id: ExprId) -> (&Op, &[ExprId]) {
        (self.op(id), self.operands(id))
    }

    /// The variables that the expression binds for its operands, as its [`Op`] lists them.
    pub fn binds(&self, id: ExprId) -> &[VarId] {
        &self.exprs[id.0 as usize].binds
    }

    pub fn span(&self, id: ExprId) -> Span {
        self.spans[id.0 as usize]
    }

    /// The text to blame if the value does not suit the expression that uses it.
    pub fn place(&self, id: ExprId) -> Span {
        self.places[id.0 as usize]
    }

    fn set_place(&mut self, id: ExprId, place: Span) {
        self.places[id.0 as usize] = place;
    }

    pub fn ty(&self, id: ExprId) -> &Type {
        &self.facts[id.0 as usize].ty
    }

    pub fn effects(&self, id: ExprId) -> Effects {
        self.facts[id.0 as usize].effects
    }

    pub fn has(&self, id: ExprId, effects: Effects) -> bool {
        self.effects(id).intersects(effects)
    }

    /// Whether its value may hold nodes that it constructs.
    pub fn gives_new_nodes(&self, id: ExprId) -> bool {
        self.has(id, Effects::CONSTRUCTS) && !self.ty(id).is_atomic()
    }

    pub fn size(&self, id: ExprId) -> usize {
        self.facts[id.0 as usize].size
    }

    /// The variables that it reads and does not bind. Complete only if [`Body::is_analysed`].
    pub fn free(&self, id: ExprId) -> &[VarId] {
        self.facts[id.0 as usize].free.as_deref().unwrap_or_default()
    }

    /// False if some expression reads too many variables to keep track of.
    pub fn is_analysed(&self) -> bool {
        self.facts[self.root.0 as usize].free.is_some()
    }

    pub fn reads(&self, id: ExprId, variable: VarId) -> bool {
        let free = &self.facts[id.0 as usize].free;
        free.as_ref().is_none_or(|free| free.binary_search(&variable).is_ok())
    }

    pub fn reads_any(&self, id: ExprId, variables: &[VarId]) -> bool {
        variables.iter().any(|&variable| self.reads(id, variable))
    }

    pub fn as_variable(&self, id: ExprId) -> Option<VarId> {
        match self.op(id) {
            Op::Variable(variable) | Op::Move(variable) => Some(*variable),
            _ => None,
        }
    }

    pub fn as_constant(&self, id: ExprId) -> Option<&Sequence> {
        if let Op::Constant(value) = self.op(id) { Some(value) } else { None }
    }

    pub fn is_empty_sequence(&self, id: ExprId) -> bool {
        self.as_constant(id).is_some_and(Sequence::is_empty)
    }

    pub fn variable(&self, variable: VarId) -> &Variable {
        &self.variables[variable.index()]
    }

    pub fn variable_mut(&mut self, variable: VarId) -> &mut Variable {
        &mut self.variables[variable.index()]
    }

    pub fn variable_count(&self) -> usize {
        self.variables.len()
    }

    pub fn new_variable(&mut self, name: Option<&QName>, ty: Type) -> VarId {
        self.variables.push(Variable { name: name.cloned(), ty, effects: Effects::empty() });
        VarId(self.variables.len() as u32 - 1)
    }

    /// The variables of a loop over `source`, in the order of [`Loop`].
    pub fn new_loop(&mut self, name: Option<&QName>, source: ExprId) -> Loop {
        let item = self.ty(source).one_item();
        Loop {
            item: self.new_variable(name, item),
            position: self.new_variable(None, Type::INTEGER),
            size: self.new_variable(None, Type::INTEGER),
            score: self.new_variable(None, Type::DOUBLE),
        }
    }

    /// The variables of an [`Op::For`], an [`Op::Filter`] or an [`Op::Join`].
    pub fn loop_of(&self, id: ExprId) -> Loop {
        let binds = self.binds(id);
        Loop { item: binds[0], position: binds[1], size: binds[2], score: binds[3] }
    }

    pub fn add(&mut self, op: Op, operands: &[ExprId], span: Span) -> ExprId {
        self.add_binding(op, operands, &[], span)
    }

    pub fn add_binding(
        &mut self,
        op: Op,
        operands: &[ExprId],
        binds: &[VarId],
        span: Span,
    ) -> ExprId {
        let expr = Expr { op, operands: operands.into(), binds: binds.into() };
        self.facts.push(self.infer(&expr));
        self.exprs.push(expr);
        self.spans.push(span);
        self.places.push(span);
        ExprId(self.exprs.len() as u32 - 1)
    }

    pub fn add_constant(&mut self, value: impl Into<Sequence>, span: Span) -> ExprId {
        self.add(Op::Constant(value.into()), &[], span)
    }

    pub fn add_variable(&mut self, variable: VarId, span: Span) -> ExprId {
        self.add(Op::Variable(variable), &[], span)
    }

    /// Changes what an expression does. It keeps its place and what it binds.
    pub fn set(&mut self, id: ExprId, op: Op, operands: &[ExprId]) {
        *self.op_mut(id) = op;
        self.exprs[id.0 as usize].operands = operands.into();
        self.refresh(id);
    }

    pub fn set_operand(&mut self, id: ExprId, index: usize, operand: ExprId) {
        self.exprs[id.0 as usize].operands[index] = operand;
        self.refresh(id);
    }

    /// Puts `by` where `id` stands. `by` must not be used again.
    pub fn replace(&mut self, id: ExprId, by: ExprId) {
        let (target, source) = (id.0 as usize, by.0 as usize);
        self.exprs[target] = self.exprs[source].clone();
        self.facts[target] = self.facts[source].clone();
        self.spans[target] = self.spans[source];
    }

    /// Moves an expression to a new ID, so that something that holds it can replace it.
    pub fn detach(&mut self, id: ExprId) -> ExprId {
        let Expr { op, operands, binds } = self.exprs[id.0 as usize].clone();
        let new = self.add_binding(op, &operands, &binds, self.span(id));
        self.set_place(new, self.place(id));
        new
    }

    /// Makes an expression the only operand of `op`.
    pub fn wrap(&mut self, id: ExprId, op: Op) {
        let inner = self.detach(id);
        let outer = self.add(op, &[inner], self.span(id));
        self.replace(id, outer);
    }

    /// Infers the facts of an expression again, after those of its operands have changed.
    pub fn refresh(&mut self, id: ExprId) {
        self.facts[id.0 as usize] = self.infer(&self.exprs[id.0 as usize]);
    }

    /// A copy with variables of its own.
    pub fn copy(&mut self, id: ExprId) -> ExprId {
        self.copy_renaming(id, &mut FxHashMap::default())
    }

    /// A copy that reads other variables in place of those in `renamed`.
    pub fn copy_renaming(&mut self, id: ExprId, renamed: &mut FxHashMap<VarId, VarId>) -> ExprId {
        let Expr { mut op, mut operands, mut binds } = self.exprs[id.0 as usize].clone();
        for bound in &mut binds {
            self.variables.push(self.variable(*bound).clone());
            let fresh = VarId(self.variables.len() as u32 - 1);
            renamed.insert(std::mem::replace(bound, fresh), fresh);
        }
        if let Op::Variable(variable) = &mut op {
            *variable = *renamed.get(variable).unwrap_or(variable);
        }
        for operand in &mut operands {
            *operand = deeper(|| self.copy_renaming(*operand, renamed));
        }
        let new = self.add_binding(op, &operands, &binds, self.span(id));
        self.set_place(new, self.place(id));
        new
    }

    /// Replaces each use of a variable by what `value` makes, given the place of the use.
    pub fn substitute(
        &mut self,
        id: ExprId,
        variable: VarId,
        value: &mut dyn FnMut(&mut Body, Span) -> ExprId,
    ) {
        if self.as_variable(id) == Some(variable) {
            let by = value(self, self.span(id));
            self.replace(id, by);
        } else if self.reads(id, variable) {
            for operand in Operands::from(self.operands(id)) {
                deeper(|| self.substitute(operand, variable, value));
            }
            self.refresh(id);
        }
    }

    pub fn rename(&mut self, id: ExprId, from: VarId, to: VarId) {
        self.substitute(id, from, &mut |body, span| body.add_variable(to, span));
    }

    /// Calls `rule` on each expression, operands first, with the facts brought up to date.
    pub fn rewrite(&mut self, id: ExprId, rule: &mut dyn FnMut(&mut Body, ExprId)) {
        for index in 0..self.operands(id).len() {
            if index == self.op(id).first_in_scope() {
                self.infer_variables(id);
            }
            let operand = self.operands(id)[index];
            deeper(|| self.rewrite(operand, rule));
        }
        self.refresh(id);
        rule(self, id);
    }

    /// Visits an expression and all in it, outermost first.
    pub fn walk(&self, id: ExprId, visit: &mut dyn FnMut(ExprId)) {
        visit(id);
        for &operand in self.operands(id) {
            deeper(|| self.walk(operand, visit));
        }
    }
}

fn next_serial() -> u64 {
    static MADE: AtomicU64 = AtomicU64::new(0);
    MADE.fetch_add(1, Ordering::Relaxed)
}

/// Runs one level of a recursion over expressions. Each clause of a FLWOR is a level, so the
/// parser's limit on nesting does not bound their depth.
pub(crate) fn deeper<T>(work: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(256 << 10, 8 << 20, work)
}
