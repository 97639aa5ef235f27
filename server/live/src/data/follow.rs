//! Has the evaluator follow a route, by writing it as one expression.
//!
//! For the site `@n` in `for $s in //sp where $s/l return $s/l[@n]`, that is about
//!
//! ```xquery
//! for $s in //sp where $s/l return $s/l ! [@n]
//! ```
//!
//! It gives an array for each context, as soon as that is reached. Each part stands in a `try`, so
//! that an error costs only the contexts behind it; a `false` among the arrays tells of one.

use std::ops::ControlFlow;
use std::sync::Arc;

use xqlens_engine::{Evaluator, Input, Rows};
use xqlens_syntax::ast::{
    Catch, Clause, ClauseKind, Expr, ExprKind, Flwor, FunctionBody, Literal, Variable,
};
use xqlens_xdm::{Item, NameTest, Node, Pre, Result, Sequence, SequenceType, Signature, Span};

use super::budget::Budget;
use super::route::{Route, Stage};

/// What each context costs of the budget.
const VISITS_PER_CONTEXT: usize = 8;

/// Is given the goal's value in each context.
pub(super) type Take<'t> = &'t mut dyn FnMut(&Sequence) -> ControlFlow<()>;

pub(super) struct Follower<'f> {
    pub budget: &'f Budget,
    pub take: Take<'f>,
    /// Whether no context has had an error.
    pub exact: bool,
}

impl Follower<'_> {
    /// False if it did not come to the end.
    pub fn follow(&mut self, evaluator: &mut Evaluator, mut route: Route, goal: Expr) -> bool {
        let mut whole = guarded(goal, &mut route, |value| {
            like(&value, ExprKind::SquareArray(vec![value.clone()]))
        });
        while let Some(stage) = route.stages.pop() {
            whole = before(stage, whole, &mut route);
        }
        let inputs: Vec<Input> =
            route.values.iter().map(|(variable, _)| any_input(variable)).collect();
        let focus = evaluator.initial_focus().unwrap_or_default();
        let mut given: Vec<Sequence> =
            route.values.iter().map(|(_, value)| value.clone()).collect();
        given.extend(focus.iter().flat_map(|focus| {
            [focus.item.clone().into(), focus.position.into(), focus.size.into()]
        }));
        let set_row = |slots: &mut [Sequence], _| slots[..given.len()].clone_from_slice(&given);
        evaluator
            .evaluate_rows(&whole, &inputs, focus.map(|_| 0), 1, &set_row, self)
            .unwrap_or(false)
    }
}

impl Rows for Follower<'_> {
    fn add_nodes(&mut self, _: &Node, _: &[Pre]) -> Result<bool> {
        Ok(true)
    }

    fn add_items(&mut self, items: Sequence) -> Result<bool> {
        Ok(items.iter().all(|item| {
            let Item::Array(context) = item else {
                self.exact = false;
                return self.budget.spend(VISITS_PER_CONTEXT);
            };
            let mut members = context.members().iter();
            self.budget.spend(VISITS_PER_CONTEXT)
                && members.all(|value| (self.take)(value).is_continue())
        }))
    }

    fn end_row(&mut self) {}
}

/// An input that is the same in all rows, and of which nothing else is known.
pub(super) fn any_input(variable: &Variable) -> Input<'_> {
    Input { variable, level: 0, are_nodes: false, is_one_item: false, may_be_scored: true }
}

fn like(other: &Expr, kind: ExprKind) -> Expr {
    Expr::new(kind, other.span())
}

fn flwor(kind: ClauseKind, body: Expr) -> Expr {
    let place = body.place;
    let clauses = vec![Clause { kind, place }];
    Expr::new(ExprKind::Flwor(Box::new(Flwor { clauses, body, return_place: place })), place.0)
}

/// `$array?position`
pub(super) fn member(array: &Variable, position: usize, span: Span) -> Expr {
    let [base, key] = [ExprKind::Local(array.clone()), ExprKind::Literal(Literal(position.into()))]
        .map(|kind| Box::new(Expr::new(kind, span)));
    Expr::new(ExprKind::Lookup { base, key: Some(key) }, span)
}

/// `let $both := try { [part, ()] } catch * { [(), false()] } return ($both?2, rest($both?1))`
fn guarded(part: Expr, route: &mut Route, rest: impl FnOnce(Expr) -> Expr) -> Expr {
    let span = part.span();
    let new = |kind| Expr::new(kind, span);
    let nothing = || new(ExprKind::Sequence(Vec::new()));
    let failed =
        new(ExprKind::SquareArray(vec![nothing(), new(ExprKind::Literal(Literal(false.into())))]));
    let value = new(ExprKind::Try {
        body: Box::new(new(ExprKind::SquareArray(vec![part, nothing()]))),
        catches: vec![Catch { codes: vec![NameTest::Any], variables: Vec::new(), body: failed }],
    });
    let both = route.new_variable();
    let body = new(ExprKind::Sequence(vec![member(&both, 2, span), rest(member(&both, 1, span))]));
    flwor(ClauseKind::Let { variable: Some(both), score: None, value }, body)
}

/// Puts a stage before the rest of a route.
fn before(stage: Stage, rest: Expr, route: &mut Route) -> Expr {
    match stage {
        Stage::Focus(items) => guarded(items, route, |items| {
            like(&items.clone(), ExprKind::SimpleMap(Box::new(items), Box::new(rest)))
        }),
        Stage::For { variable, position, score, source } => guarded(source, route, |source| {
            flwor(
                ClauseKind::For { variable, position, score, allowing_empty: false, source },
                rest,
            )
        }),
        Stage::Let { variable, score, value } => {
            guarded(value, route, |value| flwor(ClauseKind::Let { variable, score, value }, rest))
        }
        Stage::Where(test) => {
            let holds = like(&test, ExprKind::Literal(Literal(true.into())));
            guarded(flwor(ClauseKind::Where(test), holds), route, |holds| {
                flwor(ClauseKind::Where(holds), rest)
            })
        }
        Stage::Call(parameters, arguments) => {
            let span = rest.span();
            let types = vec![SequenceType::ANY; parameters.len()];
            let signature = Arc::new(Signature { parameters: types, result: SequenceType::ANY });
            let function =
                Arc::new(FunctionBody { parameters, signature, updating: false, body: rest });
            let function = Box::new(Expr::new(
                ExprKind::InlineFunction { function, captures: Vec::new() },
                span,
            ));
            let arguments =
                arguments.into_iter().map(|given| Some(Expr::new(ExprKind::Local(given), span)));
            Expr::new(ExprKind::DynamicCall { function, arguments: arguments.collect() }, span)
        }
    }
}
