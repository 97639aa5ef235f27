//! The way from the top of a query to one of its sites: just the loops, bindings and conditions
//! that decide in which contexts the site is evaluated. The rest may be broken, slow or endless.

use xqlens_engine::Uses;
use xqlens_syntax::ast::{
    Callee, Clause, ClauseKind, Expr, ExprKind, Flwor, FunctionBody, Literal, Role, Step, Variable,
};
use xqlens_xdm::{Atomic, Axis, NodeTest, QName, Sequence};

use super::probe::{Fidelity, Probe};
use super::site::{Home, Site};

/// A function is followed back through this many calls, along this many routes.
const MAX_CALLERS: usize = 6;
const MAX_ROUTES: usize = 32;

/// Turns one context into any number. Numbers are slots.
#[derive(Clone)]
pub(super) enum Stage {
    Focus(Expr),
    For {
        slots: Vec<usize>,
        position: Option<usize>,
        score: Option<usize>,
        source: Expr,
    },
    Let {
        slot: Option<usize>,
        score: Option<usize>,
        value: Expr,
    },
    Where(Expr),
    /// The expression gives an array for each tuple, with a member for each slot.
    Tuples(Vec<usize>, Expr),
    Bind(usize, Sequence),
    /// Enters a function, with a frame of this size and an argument for each parameter.
    Call(usize, Vec<(usize, Expr)>),
}

#[derive(Clone)]
pub(super) struct Route {
    /// The frame at the start. Values that steps have computed lie past the query's own slots.
    pub slots: Vec<Sequence>,
    pub stages: Vec<Stage>,
    /// Whether the last stage is still in the first frame.
    in_body: bool,
}

pub(super) struct Router<'r> {
    probe: &'r Probe<'r>,
    fidelity: Fidelity,
    /// Whether the routes lead to the site's real contexts, and to all of them.
    pub exact: bool,
    /// The functions whose callers are being followed.
    entered: Vec<usize>,
}

impl<'r> Router<'r> {
    pub fn new(probe: &'r Probe<'r>, fidelity: Fidelity) -> Router<'r> {
        Router { probe, fidelity, exact: fidelity == Fidelity::Exact, entered: Vec::new() }
    }

    pub fn routes(&mut self, site: &Site) -> Vec<Route> {
        let mut routes = match site.home {
            Home::Body(body) => {
                let slots = vec![Sequence::empty(); body.frame_size];
                vec![Route { slots, stages: Vec::new(), in_body: true }]
            }
            Home::Function(index) => self.through_calls(site, index),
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
        if route.in_body {
            self.reuse(site, &mut copy, route);
        }
        copy
    }

    fn reuse(&self, site: &Site, expr: &mut Expr, route: &mut Route) {
        match self.probe.table_of(site.query, expr).filter(|table| table.rows() == 1) {
            Some(table) => {
                let variable = Variable { name: QName::plain("#"), slot: route.slots.len() };
                route.slots.push(table.row(0));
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
            let slots = vec![Sequence::empty(); function.frame_size];
            return vec![Route { slots, stages: self.guesses(site, function), in_body: false }];
        }
        let is_reached = self.entered.len() < MAX_CALLERS && !self.entered.contains(&index);
        self.exact &= is_reached && program.body.is_some();
        if !is_reached || !self.probe.budget.spend(100_000) {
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
                        let given = function.parameters.iter().zip(arguments);
                        let given = given.map(|(parameter, argument)| {
                            (parameter.slot, self.reusing(site, argument, &mut route))
                        });
                        let stage = Stage::Call(function.frame_size, given.collect());
                        route.stages.push(stage);
                        routes.push(Route { in_body: false, ..route });
                    }
                }
                _ => self.exact = false,
            }
        }
        self.entered.pop();
        routes
    }

    fn guesses(&self, site: &Site, function: &FunctionBody) -> Vec<Stage> {
        let typed = function.parameters.iter().zip(&function.signature.parameters);
        let guess = |(parameter, expected): (&Variable, _)| {
            Stage::Bind(parameter.slot, self.probe.guess(site.query, &parameter.name, expected))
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
                route.stages.extend(self.guesses(site, function));
            }
            Some(ExprKind::Call { arguments, .. }) if let [items, _, ..] = &arguments[..] => {
                let slots = function.parameters.iter().map(|parameter| parameter.slot).collect();
                let source = self.reusing(site, items, route);
                route.stages.push(Stage::For { slots, position: None, score: None, source });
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
                Stage::For { slots: vec![variable.slot], position: None, score: None, source }
            }
            ExprKind::Flwor(flwor) => return self.enter_flwor(site, flwor, inner, route),
            ExprKind::If { .. } | ExprKind::Switch { .. } | ExprKind::Typeswitch { .. } => {
                let test = self.reusing(site, &leads_to(outer, inner), route);
                // A `typeswitch` binds its variable as it chooses.
                match self.fidelity {
                    Fidelity::Exact => Stage::Where(test),
                    _ => Stage::Let { slot: None, score: None, value: test },
                }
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
                lacks_leaves |= self.probe.is_dry && clause.as_extend().is_some();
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
            let (slots, packing) = packing(flwor, packed);
            let stage = Stage::Tuples(slots, self.reusing(site, &packing, route));
            route.stages.push(stage);
        }
        let slot = |variable: &Option<Variable>| variable.as_ref().map(|variable| variable.slot);
        for clause in plain {
            let stage = match &clause.kind {
                ClauseKind::For { variable, position, score, source, .. } => Stage::For {
                    slots: vec![variable.slot],
                    position: slot(position),
                    score: slot(score),
                    source: self.reusing(site, source, route),
                },
                ClauseKind::Let { variable, score, value } => Stage::Let {
                    slot: slot(variable),
                    score: slot(score),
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
            let slots = flwor.clauses[own].bindings().iter().map(|bound| bound.slot).collect();
            let source = self.reusing(site, &window.source, route);
            route.stages.push(Stage::For { slots, position: None, score: None, source });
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

/// A FLWOR that has the evaluator run `clauses` and return each tuple as an array, and its slots.
fn packing(flwor: &Flwor, clauses: &[&Clause]) -> (Vec<usize>, Expr) {
    let span = flwor.body.span();
    let bound: Vec<&Variable> = clauses.iter().flat_map(|clause| clause.bindings()).collect();
    let members = bound.iter().map(|&bound| Expr::new(ExprKind::Local(bound.clone()), span));
    let packing = Flwor {
        clauses: clauses.iter().copied().cloned().collect(),
        body: Expr::new(ExprKind::SquareArray(members.collect()), span),
        return_place: flwor.return_place,
    };
    let slots = bound.iter().map(|bound| bound.slot).collect();
    (slots, Expr::new(ExprKind::Flwor(Box::new(packing)), span))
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
