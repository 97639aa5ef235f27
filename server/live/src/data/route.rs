//! The way from the top of a query to one of its sites: just the loops, bindings and conditions
//! that decide in which contexts the site is evaluated. The rest may be broken, slow or endless.

use xqlens_engine::Uses;
use xqlens_syntax::ast::{
    Callee, Clause, ClauseKind, Expr, ExprKind, Flwor, FunctionBody, Literal, Role, Step, Variable,
};
use xqlens_xdm::{Atomic, Axis, NodeTest, QName, Sequence};

use super::explorer::{Explorer, Fidelity};
use super::follow::member;
use super::site::{Owner, Site};

/// A function is followed back through this many calls, along this many routes.
const MAX_CALLERS: usize = 6;
const MAX_ROUTES: usize = 32;

/// The first slot for the variables that a route adds, far beyond those of any query.
const FIRST_OWN_SLOT: usize = usize::MAX / 2;

/// Turns one context into any number.
pub(super) enum Stage {
    Focus(Expr),
    For {
        variable: Variable,
        position: Option<Variable>,
        score: Option<Variable>,
        source: Expr,
    },
    Let {
        variable: Option<Variable>,
        score: Option<Variable>,
        value: Expr,
    },
    Where(Expr),
    /// Enters a function with these parameters, and the variables that hold their arguments.
    Call(Vec<Variable>, Vec<Variable>),
}

#[derive(Default)]
pub(super) struct Route {
    /// The variables that have values from the start: those that steps have computed, and guesses.
    pub values: Vec<(Variable, Sequence)>,
    pub stages: Vec<Stage>,
    /// Whether the last stage has left the query's body or an initializer for a function.
    in_function: bool,
    own_variables: usize,
}

impl Route {
    pub fn new_variable(&mut self) -> Variable {
        self.own_variables += 1;
        Variable { name: QName::plain("#"), slot: FIRST_OWN_SLOT + self.own_variables }
    }

    fn bind(&mut self, variable: &Variable, value: Expr) {
        self.stages.push(Stage::Let { variable: Some(variable.clone()), score: None, value });
    }

    /// Loops over `source`, with each of the variables bound to its item.
    fn bind_each<'v>(
        &mut self,
        variables: impl IntoIterator<Item = &'v Variable>,
        source: Expr,
    ) -> Variable {
        let item = self.new_variable();
        let value = Expr::new(ExprKind::Local(item.clone()), source.span());
        self.stages.push(Stage::For {
            variable: item.clone(),
            position: None,
            score: None,
            source,
        });
        variables.into_iter().for_each(|variable| self.bind(variable, value.clone()));
        item
    }
}

pub(super) struct Router<'r> {
    explorer: &'r Explorer<'r>,
    fidelity: Fidelity,
    /// Whether the routes lead to the site's real contexts, and to all of them.
    pub exact: bool,
    /// The functions whose callers are being followed.
    entered: Vec<usize>,
}

impl<'r> Router<'r> {
    pub fn new(explorer: &'r Explorer<'r>, fidelity: Fidelity) -> Router<'r> {
        Router { explorer, fidelity, exact: fidelity == Fidelity::Exact, entered: Vec::new() }
    }

    pub fn routes(&mut self, site: &Site) -> Vec<Route> {
        let mut routes = match site.owner {
            Owner::Body => vec![Route::default()],
            Owner::Function(index) => self.through_calls(site, index),
        };
        let inner = site.around.iter().skip(1).map(|(expr, _)| *expr).chain([site.expr]);
        for (depth, (&(outer, role), inner)) in site.around.iter().zip(inner).enumerate() {
            for route in &mut routes {
                match (&outer.kind, role) {
                    (_, Role::Strict) => {}
                    (ExprKind::InlineFunction { function, .. }, _) => {
                        let call = depth.checked_sub(1).map(|above| site.around[above].0);
                        self.enter_inline(site, function, call, route);
                    }
                    _ => self.enter(site, outer, inner, route),
                }
            }
        }
        routes
    }

    /// A copy of `expr` that reads the values of steps instead of computing them again.
    pub fn reusing(&self, site: &Site, expr: &Expr, route: &mut Route) -> Expr {
        let mut copy = expr.clone();
        if !route.in_function {
            self.reuse(site, &mut copy, route);
        }
        copy
    }

    fn reuse(&self, site: &Site, expr: &mut Expr, route: &mut Route) {
        match self.explorer.table_of(site.query, expr).filter(|table| table.rows() == 1) {
            Some(table) => {
                let variable = route.new_variable();
                route.values.push((variable.clone(), table.row(0)));
                expr.kind = ExprKind::Local(variable);
            }
            // `nexi` reads the form of its path.
            None if matches!(expr.kind, ExprKind::Nexi { .. }) => {}
            None => expr.each_operand_mut(&mut |operand, role| {
                if role != Role::Body {
                    self.reuse(site, operand, route);
                }
            }),
        }
    }

    fn through_calls(&mut self, site: &Site, index: usize) -> Vec<Route> {
        let program = &site.query.program;
        let function = &program.functions[index].function;
        if self.fidelity == Fidelity::Guessed {
            let values = self.guesses(site, function);
            return vec![Route { values, in_function: true, ..Route::default() }];
        }
        let is_reached = self.entered.len() < MAX_CALLERS && !self.entered.contains(&index);
        self.exact &= is_reached && program.body.is_some();
        if !is_reached || !self.explorer.budget.spend(100_000) {
            return Vec::new();
        }
        let names_it = |expr: &Expr| {
            matches!(&expr.kind,
                ExprKind::Call { callee: Callee::Declared(named), .. }
                | ExprKind::FunctionRef { callee: Callee::Declared(named), .. }
                if named.index == index)
        };
        self.entered.push(index);
        let mut routes = Vec::new();
        for call in Site::all(site.query, names_it) {
            match &call.expr.kind {
                ExprKind::Call { arguments, .. } if routes.len() < MAX_ROUTES => {
                    for mut route in self.routes(&call) {
                        let given: Vec<Variable> =
                            arguments.iter().map(|_| route.new_variable()).collect();
                        for (variable, argument) in given.iter().zip(arguments) {
                            let value = self.reusing(site, argument, &mut route);
                            route.bind(variable, value);
                        }
                        route.stages.push(Stage::Call(function.parameters.clone(), given));
                        routes.push(Route { in_function: true, ..route });
                    }
                }
                _ => self.exact = false,
            }
        }
        self.entered.pop();
        routes
    }

    fn guesses(&self, site: &Site, function: &FunctionBody) -> Vec<(Variable, Sequence)> {
        let typed = function.parameters.iter().zip(&function.signature.parameters);
        let guess = |(parameter, expected): (&Variable, _)| {
            (parameter.clone(), self.explorer.guess(site.query, &parameter.name, expected))
        };
        typed.map(guess).collect()
    }

    /// `for-each`, `filter`, `sort` and the folds call a function with each item of their first
    /// argument.
    fn enter_inline(
        &mut self,
        site: &Site,
        function: &FunctionBody,
        call: Option<&Expr>,
        route: &mut Route,
    ) {
        self.exact = false;
        match call.map(|call| &call.kind) {
            _ if self.fidelity == Fidelity::Guessed => {
                route.values.extend(self.guesses(site, function));
            }
            Some(ExprKind::Call { arguments, .. }) if let [items, _, ..] = &arguments[..] => {
                let source = self.reusing(site, items, route);
                route.bind_each(&function.parameters, source);
            }
            _ => {}
        }
    }

    /// Adds the stages that lead from `outer` to its operand `inner`.
    fn enter(&mut self, site: &Site, outer: &Expr, inner: &Expr, route: &mut Route) {
        let is_inner = |expr: &Expr| std::ptr::eq(expr, inner);
        let like_outer = |kind| Expr::new(kind, outer.span());
        let stage = match &outer.kind {
            ExprKind::Path { left, descendants: true, .. } => {
                let (axis, place) = (Axis::DescendantOrSelf, outer.place);
                let step = Step { axis, test: NodeTest::Any, predicates: Vec::new(), place };
                Stage::Focus(like_outer(ExprKind::Path {
                    left: Box::new(self.reusing(site, left, route)),
                    right: Box::new(like_outer(ExprKind::Step(step))),
                    descendants: false,
                }))
            }
            ExprKind::Path { left: base, .. }
            | ExprKind::Filter { base, .. }
            | ExprKind::SimpleMap(base, _) => Stage::Focus(self.reusing(site, base, route)),
            ExprKind::Step(step) => {
                let before = step.predicates.iter().take_while(|each| !is_inner(&each.test));
                let step = Step { predicates: before.cloned().collect(), ..step.clone() };
                Stage::Focus(like_outer(ExprKind::Step(step)))
            }
            ExprKind::Quantified { variable, source, .. } => {
                let source = self.reusing(site, source, route);
                Stage::For { variable: variable.clone(), position: None, score: None, source }
            }
            // The original stands in for its copy, which is good enough to complete a name.
            ExprKind::CopyModify(copy) => {
                self.exact = false;
                for binding in copy.copies.iter().take_while(|it| !is_inner(&it.source)) {
                    let value = self.reusing(site, &binding.source, route);
                    route.bind(&binding.variable, value);
                }
                return;
            }
            ExprKind::Flwor(flwor) => return self.enter_flwor(site, flwor, inner, route),
            ExprKind::If { .. } | ExprKind::Switch { .. } | ExprKind::Typeswitch { .. } => {
                if self.fidelity == Fidelity::Exact {
                    let test = self.reusing(site, &leads_to(outer, inner), route);
                    route.stages.push(Stage::Where(test));
                }
                if let ExprKind::Typeswitch { operand, cases } = &outer.kind
                    && let Some(case) = cases.iter().find(|case| is_inner(&case.body))
                    && let Some(variable) = &case.variable
                {
                    let value = self.reusing(site, operand, route);
                    route.bind(variable, value);
                }
                return;
            }
            _ => return,
        };
        route.stages.push(stage);
    }

    fn enter_flwor(&mut self, site: &Site, flwor: &Flwor, inner: &Expr, route: &mut Route) {
        let holds_inner = |clause: &Clause| {
            let mut holds = false;
            clause.each_operand(&mut |operand| holds |= std::ptr::eq(operand, inner));
            holds
        };
        let own = flwor.clauses.iter().position(holds_inner).unwrap_or(flwor.clauses.len());
        let mut lacks_leaves = false;
        let is_kept = |clause: &&Clause| match &clause.kind {
            ClauseKind::Where(_) if lacks_leaves => false,
            ClauseKind::Where(test) => {
                let is_sound = !Uses::of(test).missing;
                self.exact &= is_sound;
                is_sound && self.fidelity == Fidelity::Exact
            }
            ClauseKind::OrderBy(_) => false,
            _ => {
                lacks_leaves |= self.explorer.is_dry && clause.as_extend().is_some();
                true
            }
        };
        let clauses: Vec<&Clause> = flwor.clauses[..own].iter().filter(is_kept).collect();
        let is_plain = |clause: &&Clause| {
            use ClauseKind::{For, Let, Where};
            matches!(clause.kind, For { allowing_empty: false, .. } | Let { .. } | Where(_))
        };
        let plain_from = clauses.len() - clauses.iter().copied().rev().take_while(is_plain).count();
        let (packed, plain) = clauses.split_at(plain_from.max(join_length(&clauses)));
        if !packed.is_empty() {
            // Tuples are numbered in an order that was dropped above.
            let counts = |clause: &&Clause| matches!(clause.kind, ClauseKind::Count(_));
            self.exact &= !packed.iter().any(counts);
            let (bound, packing) = packing(flwor, packed);
            let tuples = self.reusing(site, &packing, route);
            let tuple = route.bind_each([], tuples);
            for (position, variable) in (1..).zip(bound) {
                route.bind(variable, member(&tuple, position, packing.span()));
            }
        }
        for clause in plain {
            let stage = match &clause.kind {
                ClauseKind::For { variable, position, score, source, .. } => Stage::For {
                    variable: variable.clone(),
                    position: position.clone(),
                    score: score.clone(),
                    source: self.reusing(site, source, route),
                },
                ClauseKind::Let { variable, score, value } => Stage::Let {
                    variable: variable.clone(),
                    score: score.clone(),
                    value: self.reusing(site, value, route),
                },
                ClauseKind::Where(test) => Stage::Where(self.reusing(site, test, route)),
                _ => continue,
            };
            route.stages.push(stage);
        }
        if let Some(ClauseKind::Window(window)) = flwor.clauses.get(own).map(|own| &own.kind)
            && !std::ptr::eq(&window.source, inner)
        {
            // In a window's conditions, any item of the source may be the one at hand.
            self.exact = false;
            let source = self.reusing(site, &window.source, route);
            route.bind_each(flwor.clauses[own].bindings(), source);
        }
    }
}

/// How many clauses reach to the last `where` that follows two `for`s. The evaluator can join those
/// without trying each pair.
fn join_length(clauses: &[&Clause]) -> usize {
    let is_where = |clause: &&Clause| matches!(clause.kind, ClauseKind::Where(_));
    let length = clauses.iter().rposition(is_where).map_or(0, |last| last + 1);
    let loops = clauses[..length].iter().filter(|each| matches!(each.kind, ClauseKind::For { .. }));
    if loops.count() > 1 { length } else { 0 }
}

/// A FLWOR that has the evaluator run `clauses` and return each tuple as an array, and the
/// variables that the members stand for.
fn packing<'c>(flwor: &Flwor, clauses: &[&'c Clause]) -> (Vec<&'c Variable>, Expr) {
    let span = flwor.body.span();
    let bound: Vec<&Variable> = clauses.iter().flat_map(|clause| clause.bindings()).collect();
    let members = bound.iter().map(|&bound| Expr::new(ExprKind::Local(bound.clone()), span));
    let packing = Flwor {
        clauses: clauses.iter().copied().cloned().collect(),
        body: Expr::new(ExprKind::SquareArray(members.collect()), span),
        return_place: flwor.return_place,
    };
    (bound, Expr::new(ExprKind::Flwor(Box::new(packing)), span))
}

/// A copy of a conditional that is true where it would evaluate `inner`.
fn leads_to(conditional: &Expr, inner: &Expr) -> Expr {
    let verdict = |branch: &Expr| {
        let is_inner = Atomic::from(std::ptr::eq(branch, inner));
        Expr::new(ExprKind::Literal(Literal(is_inner)), branch.span())
    };
    let mut copy = conditional.clone();
    match (&conditional.kind, &mut copy.kind) {
        (ExprKind::If { then, otherwise, .. }, ExprKind::If { then: yes, otherwise: no, .. }) => {
            (**yes, **no) = (verdict(then), verdict(otherwise));
        }
        (ExprKind::Switch { cases, .. }, _)
            if cases.iter().flat_map(|case| &case.values).any(|v| std::ptr::eq(v, inner)) =>
        {
            return verdict(inner);
        }
        (
            ExprKind::Switch { cases, default, .. },
            ExprKind::Switch { cases: copies, default: last, .. },
        ) => {
            cases.iter().zip(copies).for_each(|(case, copy)| copy.body = verdict(&case.body));
            **last = verdict(default);
        }
        (ExprKind::Typeswitch { cases, .. }, ExprKind::Typeswitch { cases: copies, .. }) => {
            cases.iter().zip(copies).for_each(|(case, copy)| copy.body = verdict(&case.body));
        }
        _ => {}
    }
    copy
}
