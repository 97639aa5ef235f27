//! What can be told about an expression without evaluating it.

mod certain_reads;
mod file_order;
mod per_function;

pub use certain_reads::certainly_read_lets;
pub(crate) use file_order::{FileOrder, file_order, with_file_use};
pub use per_function::function_fingerprint;
pub(crate) use per_function::with_function_uses;
use rustc_hash::FxHashSet;
use xqlens_syntax::ast::{
    Callee, Clause, ClauseKind, Expr, ExprKind, Place, Program, Role, Variable,
};
use xqlens_xdm::{AtomicType, CompOp, ItemType, Occurrence, SequenceType, Str};

use crate::functions::{self, Builtin, BuiltinId, Effects};

/// What an expression reads from outside itself. Lists are in the order of first use.
#[derive(Clone, Debug, Default)]
pub struct Uses {
    /// The free local variables.
    pub locals: Vec<Variable>,
    pub globals: Vec<usize>,
    pub functions: Vec<usize>,
    /// `focus` and `position` tell of the expression's own focus, not of those inside it.
    pub effects: Effects,
    /// Whether it makes a function item, whose body may use any declaration.
    pub makes_functions: bool,
    /// Whether it may call a function item, which could do anything.
    pub calls_items: bool,
    pub full_text: bool,
    /// Whether it calls an `Xext` procedure, which no rewrite may repeat or run for more tuples.
    pub procedures: bool,
    /// Whether it reads `$err:line-number` or `$err:column-number`.
    pub text_positions: bool,
    pub missing: bool,
}

impl Uses {
    /// What the expression itself uses, without following calls.
    pub fn of(expr: &Expr) -> Uses {
        let mut uses = Uses::default();
        uses.add(expr, true, &mut Vec::new());
        uses
    }

    /// Adds what the functions in `self.functions` use, and those that they call.
    pub fn follow_calls(&mut self, program: &Program) {
        let mut functions: FxHashSet<usize> = self.functions.iter().copied().collect();
        let mut globals: FxHashSet<usize> = self.globals.iter().copied().collect();
        let mut next = 0;
        while let Some(&index) = self.functions.get(next) {
            with_function_uses(program, index, |body| {
                self.functions.extend(body.functions.iter().filter(|it| functions.insert(**it)));
                self.globals.extend(body.globals.iter().filter(|it| globals.insert(**it)));
                let effects = Effects { focus: false, position: false, ..body.effects };
                self.effects = self.effects.union(effects);
                self.makes_functions |= body.makes_functions;
                self.calls_items |= body.calls_items;
                self.full_text |= body.full_text;
                self.procedures |= body.procedures;
                self.text_positions |= body.text_positions;
                self.missing |= body.missing;
            });
            next += 1;
        }
    }

    /// Whether this very expression binds `$err:line-number` or `$err:column-number`.
    pub fn reads_text_positions(expr: &Expr) -> bool {
        matches!(expr.kind, ExprKind::Try { .. })
            && expr.bindings().iter().any(|error| error.name.local().ends_with("-number"))
    }

    /// Whether `is_it` holds for a part of `expr`, or of one of `self.functions`.
    pub(crate) fn reaches(
        &self,
        expr: &Expr,
        program: &Program,
        is_it: impl Fn(&Expr) -> bool,
    ) -> bool {
        let bodies = self.functions.iter().map(|index| &program.functions[*index].function.body);
        let mut found = false;
        bodies.chain([expr]).for_each(|body| body.walk(&mut |part| found = found || is_it(part)));
        found
    }

    /// Whether it may call a function that the query has written.
    pub fn calls_functions(&self) -> bool {
        !self.functions.is_empty() || self.calls_items
    }

    pub fn add_function(&mut self, index: usize) {
        add_once(&mut self.functions, index);
    }

    pub fn add_global(&mut self, index: usize) {
        add_once(&mut self.globals, index);
    }

    fn add(&mut self, expr: &Expr, own_focus: bool, bound: &mut Vec<usize>) {
        let mut effects = Effects::default();
        match &expr.kind {
            ExprKind::Missing(_) => self.missing = true,
            ExprKind::ContextItem | ExprKind::Root | ExprKind::Step(_) => effects.focus = true,
            ExprKind::Local(variable) => {
                if !bound.contains(&variable.slot)
                    && self.locals.iter().all(|seen| seen.slot != variable.slot)
                {
                    self.locals.push(variable.clone());
                }
            }
            ExprKind::Global(global) => self.add_global(global.index),
            ExprKind::Call { callee, arguments } => {
                effects = self.add_callee(callee, arguments.len())
            }
            ExprKind::FunctionRef { callee, arity } => {
                self.makes_functions = true;
                effects = self.add_callee(callee, *arity);
            }
            ExprKind::InlineFunction { .. } => self.makes_functions = true,
            ExprKind::DynamicCall { arguments, .. } => {
                self.calls_items = true;
                self.makes_functions |= arguments.iter().any(Option::is_none);
            }
            ExprKind::UpdatingCall { .. } => self.calls_items = true,
            ExprKind::Update(_) | ExprKind::CopyModify(_) => effects.constructs = true,
            ExprKind::ContainsText(test) => {
                self.full_text = true;
                // Feedback looks for its judged nodes in all documents of their collection.
                effects.reach = test.judge.as_ref().is_some_and(|judge| judge.feedback);
            }
            ExprKind::Fuzzy(..) => self.full_text = true,
            ExprKind::Extend(extend) => {
                self.add_function(extend.callee.index);
                (self.procedures, effects.constructs) = (true, true);
                // An `add` path that one tuple lacks is looked for in all documents.
                effects.reach = !extend.target_steps.is_empty();
            }
            ExprKind::Try { .. } => self.text_positions |= Uses::reads_text_positions(expr),
            _ => effects.constructs = is_constructor(expr),
        }
        effects.focus &= own_focus;
        effects.position &= own_focus;
        self.effects = self.effects.union(effects);

        let outside = bound.len();
        bound.extend(expr.bindings().iter().map(|variable| variable.slot));
        expr.each_operand(&mut |operand, role| {
            self.add(operand, own_focus && matches!(role, Role::Strict | Role::Conditional), bound);
        });
        bound.truncate(outside);
    }

    fn add_callee(&mut self, callee: &Callee, arity: usize) -> Effects {
        match callee {
            Callee::Declared(function) => {
                self.add_function(function.index);
                Effects::default()
            }
            Callee::Builtin { id, .. } => {
                self.calls_items |= functions::get(*id).effects_at(arity).calls;
                functions::get(*id).effects_at(arity)
            }
            Callee::Constructor(_) => Effects::default(),
        }
    }
}

fn add_once(list: &mut Vec<usize>, index: usize) {
    if !list.contains(&index) {
        list.push(index);
    }
}

fn is_constructor(expr: &Expr) -> bool {
    use ExprKind::{Attribute, Comment, Document, Element, Namespace, ProcessingInstruction, Text};
    matches!(
        expr.kind,
        Document(_)
            | Element(_)
            | Attribute { .. }
            | Text(_)
            | Comment(_)
            | ProcessingInstruction { .. }
            | Namespace { .. }
    )
}

/// Whether an expression asks no more of its focus than `/` does.
pub fn reads_only_root(expr: &Expr) -> bool {
    let is_focused = |callee: &Callee, arity: usize| match callee {
        Callee::Builtin { id, .. } => functions::get(*id).effects_at(arity).focus,
        _ => false,
    };
    let mut reads_more = match &expr.kind {
        ExprKind::ContextItem | ExprKind::Step(_) => true,
        ExprKind::Call { callee, arguments } => is_focused(callee, arguments.len()),
        ExprKind::FunctionRef { callee, arity } => is_focused(callee, *arity),
        _ => false,
    };
    expr.each_operand(&mut |operand, role| {
        reads_more = reads_more
            || (matches!(role, Role::Strict | Role::Conditional) && !reads_only_root(operand));
    });
    !reads_more
}

/// Whether a predicate's verdict on an item may depend on where the item stands.
pub fn is_positional(test: &Expr) -> bool {
    may_be_numeric(test) || Uses::of(test).effects.position
}

fn may_be_numeric(expr: &Expr) -> bool {
    use ExprKind::*;
    match &expr.kind {
        Missing(_)
        | Root
        | Step(_)
        | Set(..)
        | Or(..)
        | And(..)
        | GeneralComparison(..)
        | ValueComparison(..)
        | NodeComparison(..)
        | ContainsText(_)
        | Nexi { .. }
        | Fuzzy(..)
        | Concat(..)
        | InstanceOf(..)
        | Castable(..)
        | Quantified { .. } => false,
        Literal(literal) => literal.0.is_numeric(),
        Sequence(operands) => operands.iter().any(may_be_numeric),
        Parenthesized(inner)
        | Path { right: inner, .. }
        | SimpleMap(_, inner)
        | Filter { base: inner, .. } => may_be_numeric(inner),
        If { then, otherwise, .. } => may_be_numeric(then) || may_be_numeric(otherwise),
        _ => !called_builtin(expr).is_some_and(|(builtin, _)| {
            matches!(
                Some(&builtin.signature().result),
                Some(SequenceType::Of(
                    ItemType::Node(_) | ItemType::Atomic(AtomicType::Boolean | AtomicType::String),
                    _
                ))
            )
        }),
    }
}

pub(crate) fn called_builtin(expr: &Expr) -> Option<(&'static Builtin, &[Expr])> {
    match &expr.kind {
        ExprKind::Call { callee: Callee::Builtin { id, .. }, arguments } => {
            Some((functions::get(*id), arguments))
        }
        _ => None,
    }
}

pub fn is_call_of(expr: &Expr, id: BuiltinId) -> bool {
    called_builtin(expr).is_some_and(|(builtin, _)| builtin.is(id))
}

/// Whether it is a call of `collection`, or of a function that does the same.
pub fn opens_collection(expr: &Expr) -> bool {
    called_builtin(expr).is_some_and(|(builtin, _)| builtin.opens_collection())
}

/// Whether an expression calls a built-in that makes a list of values, as `tokenize` does.
pub fn makes_values(expr: &Expr) -> bool {
    called_builtin(expr).is_some_and(|(builtin, _)| {
        let result = &builtin.signature().result;
        matches!(result, SequenceType::Of(ItemType::Atomic(_), Occurrence::ZeroOrMore))
            && !builtin.is(BuiltinId::Data)
    })
}

/// Whether an expression, or a function in its `uses`, calls one of `mf:`. Those see how a node
/// was reached, which standard functions cannot.
pub fn calls_own_functions(expr: &Expr, uses: &Uses, program: &Program) -> bool {
    let is_own = |builtin: &Builtin| builtin.lexical_name().starts_with("mf:");
    uses.reaches(expr, program, |expr| called_builtin(expr).is_some_and(|(f, _)| is_own(f)))
}

/// Whether `expr` asks nothing of a variable but the number of its items.
pub fn is_only_counted(variable: &Variable, expr: &Expr) -> bool {
    let is_it = |expr: &Expr| matches!(&expr.kind, ExprKind::Local(v) if v.slot == variable.slot);
    let (mut used, mut counted) = (0, 0);
    expr.walk(&mut |expr| {
        used += usize::from(is_it(expr));
        if let Some((builtin, [argument])) = called_builtin(expr) {
            counted += usize::from(builtin.asks_only_how_many() && is_it(argument));
        }
    });
    used == counted
}

fn literal_count(expr: &Expr) -> Option<usize> {
    let ExprKind::Literal(literal) = &expr.kind else { return None };
    literal.0.as_i64()?.try_into().ok()
}

/// The last position that a predicate such as `[3]` or `[position() < 4]` can keep.
pub(crate) fn last_position(test: &Expr) -> Option<usize> {
    match &test.kind {
        ExprKind::GeneralComparison(op, left, right)
        | ExprKind::ValueComparison(op, left, right)
            if matches!(op, CompOp::Eq | CompOp::Le | CompOp::Lt)
                && is_call_of(left, BuiltinId::Position) =>
        {
            literal_count(right)
        }
        _ => literal_count(test),
    }
}

/// How many items of its first operand an expression reads, if it is known to stop early.
pub fn prefix_length(expr: &Expr) -> Option<usize> {
    if let ExprKind::Filter { predicate, by_parent: false, .. } = &expr.kind {
        return last_position(&predicate.test);
    }
    let (builtin, arguments) = called_builtin(expr)?;
    builtin.prefix_length(arguments.iter().skip(1).map(literal_count))
}

/// The IDs of a predicate of the form `mf:select(., ("a", "b"))`, each with its literal's place.
pub fn selected_ids(test: &Expr) -> Option<Vec<(Str, Place)>> {
    let (node, ids) = selection(test)?;
    if matches!(node.kind, ExprKind::ContextItem) { Some(ids) } else { None }
}

/// The same for a clause of the form `where mf:select($node, ("a", "b"))`, with its variable.
pub fn selected_tuples(clause: &Clause) -> Option<(&Variable, Vec<(Str, Place)>)> {
    let ClauseKind::Where(test) = &clause.kind else { return None };
    let (node, ids) = selection(test)?;
    let ExprKind::Local(variable) = &node.kind else { return None };
    Some((variable, ids))
}

fn selection(test: &Expr) -> Option<(&Expr, Vec<(Str, Place)>)> {
    let (builtin, [node, ids]) = called_builtin(test)? else { return None };
    if !builtin.is(BuiltinId::MfSelect) {
        return None;
    }
    let literal = |id: &Expr| Some((string_literal(id)?.into(), id.place));
    Some((node, listed(ids).iter().map(literal).collect::<Option<_>>()?))
}

/// The operands of `(a, b)`, or else the one expression inside any brackets.
pub(crate) fn listed(expr: &Expr) -> &[Expr] {
    match &expr.unbracketed().kind {
        ExprKind::Sequence(operands) => operands,
        _ => std::slice::from_ref(expr.unbracketed()),
    }
}

pub(crate) fn string_literal(expr: &Expr) -> Option<&str> {
    if let ExprKind::Literal(literal) = &expr.kind { literal.0.as_str() } else { None }
}
