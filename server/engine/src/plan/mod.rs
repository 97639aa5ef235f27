//! The planner: named passes that rewrite a [`Body`], each into one that gives the same value.
//!
//! A pass may skip work that would have failed, as XQuery allows, but never adds an error. The early
//! passes bring the many spellings of a question into one form, so that the later ones need to know
//! only that. `for $p in //person where "p1" eq $p/@id return $p` comes to the index pass just as
//! `//person[@id = "p1"]` does.

mod conditions;
mod early_exit;
mod explain;
mod hoist;
mod indexes;
mod inline;
mod joins;
mod lets;
mod levels;
mod moves;
mod names;
mod normalize;
mod paths;
mod positions;
mod pushdown;
mod shortcuts;
mod upwards;

use std::sync::{Arc, Mutex};

pub use explain::explain;
pub(crate) use levels::reads_only_root;
pub(crate) use moves::evaluation_order;
use rustc_hash::FxHashMap;
pub use shortcuts::{Shortcut, ShortcutKind, leaves_subtree, shortcuts};
use xqlens_store::lock;
use xqlens_syntax::ast::Program;

use crate::analysis::{FileOrder, file_order};
use crate::ir::{self, Body, ExprId, Op};

/// A larger body runs as it was lowered, since some passes take more than linear time.
const MAX_SIZE: usize = 50_000;

bitflags::bitflags! {
    /// The passes to run. Any choice gives the same results.
    #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
    pub struct Passes: u16 {
        const INLINE = 1;
        const NORMALIZE = 1 << 1;
        const LETS = 1 << 2;
        const PUSHDOWN = 1 << 3;
        const POSITIONS = 1 << 4;
        const EARLY_EXIT = 1 << 5;
        const JOINS = 1 << 6;
        const INDEXES = 1 << 7;
        const HOIST = 1 << 8;
        const MOVES = 1 << 9;
    }
}

impl Passes {
    pub const ALL: Passes = Passes::all();
    pub const NONE: Passes = Passes::empty();
}

type Pass = fn(&mut Body);

/// In their order. A pass comes again where those before it leave it more to do.
const PIPELINE: [(Passes, Pass); 15] = [
    (Passes::NORMALIZE, normalize::run),
    (Passes::LETS, lets::run),
    (Passes::NORMALIZE, normalize::run),
    (Passes::LETS, lets::run),
    (Passes::PUSHDOWN, pushdown::run),
    (Passes::POSITIONS, positions::run),
    (Passes::LETS, lets::run),
    (Passes::NORMALIZE, normalize::run),
    (Passes::EARLY_EXIT, early_exit::run),
    (Passes::LETS, lets::run),
    (Passes::NORMALIZE, normalize::run),
    (Passes::JOINS, joins::run),
    (Passes::INDEXES, indexes::run),
    (Passes::HOIST, hoist::run),
    (Passes::MOVES, moves::run),
];

/// Plans a body, and the inline functions in it.
pub(crate) fn plan(program: &Program, mut body: Body, passes: Passes) -> Arc<Body> {
    let size = body.size(body.root);
    let _span = tracing::trace_span!("plan", size).entered();
    if passes.is_empty() || size == 1 || size > MAX_SIZE || !body.is_analysed() {
        return Arc::new(body);
    }
    if passes.contains(Passes::INLINE) {
        inline::run(&mut body, program);
    }
    for (pass, run) in PIPELINE {
        if passes.contains(pass) && body.is_analysed() {
            run(&mut body);
        }
    }
    if body.has(body.root, ir::Effects::MAKES_FUNCTIONS) {
        body.rewrite(body.root, &mut |body, id| plan_closure(program, body, id, passes));
    }
    Arc::new(body)
}

/// Plans an inline function with what is now known of the variables that it captures.
fn plan_closure(program: &Program, body: &mut Body, id: ExprId, passes: Passes) {
    let (Op::Closure(function, signature), captured) = body.parts(id) else { return };
    let mut function = function.fork();
    for (index, &value) in captured.iter().enumerate() {
        let variable = function.parameters[signature.parameters.len() + index];
        function.variable_mut(variable).ty = body.ty(value).clone();
    }
    *body.op_mut(id) = Op::Closure(plan(program, function, passes), signature.clone());
}

/// By the function's index. Kept on the memo of the module that declares it.
#[derive(Default)]
struct FunctionPlans(Mutex<FxHashMap<(usize, Passes, FileOrder), Arc<Body>>>);

/// The plan of a declared function. It is made on first use, and lasts as long as its module.
pub(crate) fn of_function(program: &Program, index: usize, passes: Passes) -> Arc<Body> {
    let module = &program.modules[program.functions[index].place.0.module as usize];
    let plans = module.memo.get_or_init(FunctionPlans::default);
    let key = (index, passes, file_order(program));
    if let Some(known) = lock(&plans.0).get(&key) {
        return known.clone();
    }
    let planned = plan(program, ir::lower_function(program, index, None), passes);
    lock(&plans.0).entry(key).or_insert(planned).clone()
}
