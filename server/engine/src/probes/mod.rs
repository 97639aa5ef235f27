//! Probes: requests to record what an expression gives, wherever and however often it runs.
//!
//! A run with probes computes a little more than a plain one, so that there is something to see.
//! It finishes a probed value although only its first item is needed, computes a `let` that nothing
//! reads, and tests both operands of `and` and `or`. It does the last two only where no recursion
//! could then go on for ever.

mod observation;

use std::hash::{Hash, Hasher};
use std::sync::Arc;

pub use observation::{Observation, Observed};
use rustc_hash::{FxHashMap, FxHashSet};
use xqlens_syntax::ast::{Callee, Expr, ExprKind, FunctionBody, Program, SyntaxId, Variable};
use xqlens_xdm::{Span, fingerprint};

use crate::analysis::{called_builtin, with_function_uses};

#[derive(Clone, Debug)]
pub struct Probe {
    /// The expression that it is on, and the place of that.
    pub anchor: SyntaxId,
    pub span: Span,
    pub target: Target,
}

impl Probe {
    pub fn on(expr: &Expr, target: Target) -> Probe {
        Probe { anchor: expr.id, span: expr.span(), target }
    }
}

/// Like the syntax tree's, it sees what is asked and not where.
impl Hash for Probe {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.target.hash(state);
    }
}

/// What a probe records.
#[derive(Clone, Debug, Hash)]
pub enum Target {
    Value(Repeats),
    /// The context item.
    Focus,
    /// For a condition: the value of this variable, or the context item, wherever it holds.
    Passing(Option<Variable>),
    /// For a `contains text`: the items that match, with or without its `judgeRel`.
    Hits {
        judged: bool,
    },
    /// For a FLWOR: the tuples after the clause with this index.
    Tuples {
        clause: usize,
        variables: Vec<Variable>,
    },
    /// For the body of a function: the arguments and the result of each call.
    Calls,
    /// Adds these variables to an error that rises through the expression. With `focus`, also the
    /// context item, by the name `.`.
    Failure {
        variables: Vec<Variable>,
        focus: bool,
    },
}

/// What becomes of a node that a probe has seen before.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Repeats {
    Counted,
    /// It is not counted again, but keeps its place in the sample.
    Kept,
    Dropped,
}

/// An inline function that leads to a probe.
pub struct ProbedClosure {
    pub fingerprint: u128,
    pub function: Arc<FunctionBody>,
    pub captures: Vec<Variable>,
}

/// The probes of one run, and the functions through which it can reach them.
#[derive(Default)]
pub struct Probes {
    pub all: Vec<Probe>,
    /// Restricts the probes in one function to one call: the index of its [`Target::Calls`], and the
    /// number of the call from 0.
    pub chosen_call: Option<(usize, usize)>,
    /// Whether a probed value is left unfinished where a plain run would leave it so.
    pub stop_early: bool,
    /// Whether unfinished text ends only the turn of the loop around it.
    pub skips_unfinished: bool,
    /// The place of the error that [`Target::Failure`] is about.
    pub failure: Option<Span>,
    by_anchor: FxHashMap<SyntaxId, Vec<usize>>,
    /// The declared functions that hold a probe, or call one that does.
    functions: FxHashSet<usize>,
    /// Those that may get there by calling a function item.
    through_items: FxHashSet<usize>,
    closures: Vec<ProbedClosure>,
    /// Whether a function item may lead to a probe.
    are_in_items: bool,
}

impl Probes {
    pub fn new(program: &Program, all: Vec<Probe>) -> Probes {
        let mut probes = Probes { all, ..Probes::default() };
        for (index, probe) in probes.all.iter().enumerate() {
            probes.by_anchor.entry(probe.anchor).or_default().push(index);
        }
        let modules: FxHashSet<u32> = probes.all.iter().map(|probe| probe.span.module).collect();
        for index in
            modules.into_iter().flat_map(|at| program.modules[at as usize].functions.clone())
        {
            if probes.lie_in(&program.functions[index].function.body) {
                probes.functions.insert(index);
            }
        }
        add_callers(program, &mut probes.functions);
        probes.find_function_items(program);
        probes
    }

    /// The probes on an expression, with their indexes.
    pub fn on(&self, anchor: SyntaxId) -> impl Iterator<Item = (usize, &Target)> {
        let indexes = self.by_anchor.get(&anchor).into_iter().flatten();
        indexes.map(|&index| (index, &self.all[index].target))
    }

    fn lie_in(&self, expr: &Expr) -> bool {
        let mut found = false;
        expr.walk(&mut |part| found |= self.by_anchor.contains_key(&part.id));
        found
    }

    pub(crate) fn are_below(&self, function: usize) -> bool {
        self.functions.contains(&function)
    }

    /// Whether this very expression is a call that may lead to a probe.
    pub fn are_entered_by(&self, expr: &Expr) -> bool {
        match &expr.kind {
            ExprKind::Call { callee: Callee::Declared(function), .. } => {
                self.are_below(function.index) || self.through_items.contains(&function.index)
            }
            ExprKind::DynamicCall { .. } | ExprKind::UpdatingCall { .. } => self.are_in_items,
            _ => {
                let calls = |(builtin, arguments): (&crate::functions::Builtin, &[Expr])| {
                    builtin.effects_at(arguments.len()).calls
                };
                self.are_in_items && called_builtin(expr).is_some_and(calls)
            }
        }
    }

    pub fn closures(&self) -> &[ProbedClosure] {
        &self.closures
    }

    fn find_function_items(&mut self, program: &Program) {
        let initializers = program.modules.iter().flat_map(|one| program.initializers_of(one));
        let functions = self.functions.iter().map(|&index| &program.functions[index].function.body);
        let mut closures = Vec::new();
        let mut is_named = !self.functions.is_empty() && looks_up_functions(program);
        for body in initializers.chain(program.top_level_bodies()).chain(functions) {
            body.walk(&mut |expr| match &expr.kind {
                ExprKind::InlineFunction { function, captures }
                    if self.lead_from(&function.body) =>
                {
                    let fingerprint = fingerprint(function);
                    let function = function.clone();
                    closures.push(ProbedClosure {
                        fingerprint,
                        function,
                        captures: captures.clone(),
                    });
                }
                ExprKind::FunctionRef { callee: Callee::Declared(function), .. } => {
                    is_named |= self.are_below(function.index);
                }
                _ => {}
            });
        }
        closures.sort_by_key(|closure| {
            let span = closure.function.body.span();
            (span.module, span.start)
        });
        self.are_in_items = is_named || !closures.is_empty();
        self.closures = closures;
        if self.are_in_items {
            for index in 0..program.functions.len() {
                with_function_uses(program, index, |uses| {
                    if uses.calls_items {
                        self.through_items.insert(index);
                    }
                });
            }
            add_callers(program, &mut self.through_items);
        }
    }

    /// Whether an expression holds a probe, or names a function that leads to one.
    fn lead_from(&self, expr: &Expr) -> bool {
        self.lie_in(expr)
            || crate::Uses::of(expr).functions.iter().any(|&index| self.are_below(index))
    }
}

/// Whether the query may get any of its functions by a computed name.
fn looks_up_functions(program: &Program) -> bool {
    let initializers = program.modules.iter().flat_map(|one| program.initializers_of(one));
    let mut bodies = initializers.chain(program.top_level_bodies());
    let mut found = bodies.any(|body| crate::Uses::of(body).effects.declarations);
    for index in 0..program.functions.len() {
        with_function_uses(program, index, |uses| found |= uses.effects.declarations);
    }
    found
}

/// Adds the functions that call or name one of these, directly or not.
pub fn add_callers(program: &Program, functions: &mut FxHashSet<usize>) {
    if functions.is_empty() {
        return;
    }
    let mut callers = vec![Vec::new(); program.functions.len()];
    for index in 0..program.functions.len() {
        with_function_uses(program, index, |uses| {
            uses.functions.iter().for_each(|&callee| callers[callee].push(index));
        });
    }
    let mut open = Vec::from_iter(functions.iter().copied());
    while let Some(index) = open.pop() {
        open.extend(callers[index].iter().filter(|&&caller| functions.insert(caller)));
    }
}
