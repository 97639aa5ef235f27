//! Tells whether a pick in a function would change the very list that it is made from.
//!
//! In `for $c in $n/sec return local:walk($c)`, a pick on `sec` cuts off the calls that found the
//! other sections, and perhaps the one that found the picked section. A pick on `$n/title` beside it
//! changes no call.

use rustc_hash::{FxHashMap, FxHashSet};
use xqlens_engine::{Query, Uses, add_callers};
use xqlens_syntax::ast::{Expr, ExprKind};

use super::named_function;
use crate::outline::{Dependents, Label, Part};

pub(super) struct Feedback<'q> {
    query: &'q Query,
    functions: FxHashMap<usize, Function>,
}

struct Function {
    /// Itself and the functions that lead to it.
    entrances: FxHashSet<usize>,
    /// Whether what it returns decides on its other calls.
    feeds_itself: bool,
    is_recursive: bool,
}

fn enters(entrances: &FxHashSet<usize>, expr: &Expr) -> bool {
    named_function(expr).is_some_and(|index| entrances.contains(&index))
}

impl Function {
    fn of(query: &Query, index: usize) -> Function {
        let program = &query.program;
        let mut entrances = FxHashSet::from_iter([index]);
        add_callers(program, &mut entrances);
        let body_of = |index: &usize| &program.functions[*index].function.body;
        let bodies = entrances.iter().map(body_of).chain(program.top_level_bodies());
        let is_call = |expr: &Expr| enters(&entrances, expr);
        let feeds_itself = Dependents::of(bodies, &is_call, &is_call).reaches_watched;
        let is_recursive =
            Uses::of(body_of(&index)).functions.iter().any(|it| entrances.contains(it));
        Function { entrances, feeds_itself, is_recursive }
    }
}

impl<'q> Feedback<'q> {
    pub fn new(query: &'q Query) -> Feedback<'q> {
        Feedback { query, functions: FxHashMap::default() }
    }

    pub fn returns_to(&mut self, label: &Label) -> bool {
        let Some(index) = label.function.as_ref().and_then(|function| function.declared) else {
            return false;
        };
        let function =
            self.functions.entry(index).or_insert_with(|| Function::of(self.query, index));
        let (Some(key), Some(expr)) = (label.key(), label.expr()) else { return false };
        if function.feeds_itself || !function.is_recursive {
            return function.feeds_itself;
        }
        let body = &self.query.program.functions[index].function.body;
        let is_call = |expr: &Expr| enters(&function.entrances, expr);
        if Dependents::of([body], &is_call, &|_| false).holds(key) {
            return true;
        }
        // A pick on a clause decides on all that comes after it.
        if let (Part::Clause(clause), ExprKind::Flwor(flwor)) = (key.1, &expr.kind) {
            let mut later = vec![&flwor.body];
            flwor.clauses[clause + 1..]
                .iter()
                .for_each(|it| it.each_operand(&mut |own| later.push(own)));
            let calls = |part: &&Expr| {
                Uses::of(part).functions.iter().any(|it| function.entrances.contains(it))
            };
            if later.iter().any(calls) {
                return true;
            }
        }
        Dependents::of([body], &|part| part.id == expr.id, &is_call).reaches_watched
    }
}
