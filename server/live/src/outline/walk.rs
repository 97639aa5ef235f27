//! Walks a body, and labels what users see as its steps.

use std::sync::Arc;

use rustc_hash::FxHashSet;
use xqlens_engine::functions::BuiltinId;
use xqlens_engine::{Query, is_call_of, makes_values, selected_tuples};
use xqlens_syntax::ast::{
    Callee, Clause, ClauseKind, Expr, ExprKind, Flwor, FunctionBody, Fuzzy, Role, SyntaxId,
    UpdateKind, Variable,
};
use xqlens_xdm::Span;

use super::around::{Around, Subject, TOP, inherited};
use super::label::Owner;
use super::layout::{self, Stream};
use super::syntax::{holds_steps, inner_variables, is_logical, kind_of, needs_passing_step};
use super::{Key, Label, Outline, Part, PickTarget, Shows};
use crate::StepKind;
use crate::pick::{Sites, WrittenClauses};

pub(super) struct Walk<'w, 'q> {
    pub outline: Outline<'q>,
    query: &'q Query,
    sites: &'w Sites<'q>,
    writes_files: bool,
    function: Option<Owner>,
    /// In the order of their bindings.
    variables: Vec<&'q Variable>,
    /// The expressions that are all of a case, or of a function's body or branch.
    branches: FxHashSet<SyntaxId>,
    /// The right sides of `/` and `!`, whose values the steps around them show.
    right_sides: FxHashSet<SyntaxId>,
}

impl<'w, 'q> Walk<'w, 'q> {
    pub fn new(query: &'q Query, sites: &'w Sites<'q>) -> Walk<'w, 'q> {
        Walk {
            outline: Outline::default(),
            query,
            sites,
            writes_files: query.writes_files(),
            function: None,
            variables: Vec::new(),
            branches: FxHashSet::default(),
            right_sides: FxHashSet::default(),
        }
    }

    pub fn body(&mut self, expr: &'q Expr) {
        self.expr(expr, TOP);
    }

    /// Without `has_steps`, the function's own step is all.
    pub fn declared_function(&mut self, index: usize, has_steps: bool) {
        let declared = &self.query.program.functions[index];
        let function = &*declared.function;
        let name = format!("{}#{}", declared.name, function.parameters.len()).into();
        self.function = Some(Owner { name, body: function.body.id, declared: Some(index) });
        self.variables = function.parameters.iter().collect();
        self.calls(function, declared.place.0, TOP);
        if has_steps {
            self.branch(&function.body);
            self.expr(&function.body, TOP);
        }
    }

    fn add(
        &mut self,
        kind: StepKind,
        span: Span,
        shows: Shows<'q>,
        picks: PickTarget<'q>,
        around: Around,
    ) {
        let is_search = match shows {
            Shows::Value(expr) => matches!(expr.kind, ExprKind::Fuzzy(Fuzzy::About(_), _)),
            _ => kind == StepKind::Match,
        };
        self.outline.add(Label {
            kind,
            span,
            shows,
            function: self.function.clone(),
            is_nested: around.is_nested,
            picks,
            // A search is ranked to be picked from, wherever it stands.
            offers_picks: around.offers_picks || is_search || kind == StepKind::Selection,
        });
    }

    /// A function's step stands on its text up to the body.
    fn calls(&mut self, function: &'q FunctionBody, whole: Span, around: Around) {
        let end = function.body.span().start.clamp(whole.start, whole.end);
        let text = &self.query.shown_text()[whole.start as usize..end as usize];
        let heading = text.rfind('{').map_or(text, |brace| &text[..brace]).trim_end();
        let span = Span { end: whole.start + heading.len() as u32, ..whole };
        let shows = Shows::Calls(function, Arc::new(layout::of_calls(function)));
        self.add(StepKind::Function, span, shows, PickTarget::None, around);
    }

    /// Gives what a case or a branch returns a step, unless its parts show that.
    fn branch(&mut self, expr: &'q Expr) {
        use ExprKind::{Flwor, If, Missing, Switch, Typeswitch};
        let expr = Sites::unselected(expr);
        if !matches!(
            expr.kind,
            Flwor(_) | If { .. } | Switch { .. } | Typeswitch { .. } | Missing(_)
        ) {
            self.branches.insert(expr.id);
        }
    }

    /// The text after `=>`, if the expression is a stage of a pipeline.
    fn stage(&self, expr: &Expr) -> Option<Span> {
        let first = match &expr.kind {
            ExprKind::Call { arguments, .. } => arguments.first()?,
            ExprKind::DynamicCall { arguments, .. } => arguments.first()?.as_ref()?,
            ExprKind::Cast(operand, _) => operand,
            _ => return None,
        };
        let span = expr.span();
        let rest = self.query.shown_text().get(first.span().end as usize..span.end as usize)?;
        if first.span().start != span.start {
            return None;
        }
        let stage = rest.split_once("=>")?.1.trim_start();
        Some(Span { start: span.end - stage.len() as u32, ..span })
    }

    fn value_kind(&self, expr: &'q Expr) -> Option<(StepKind, Span)> {
        let span = expr.span();
        let is_call = matches!(
            expr.kind,
            ExprKind::Call { callee: Callee::Declared(_), .. } | ExprKind::DynamicCall { .. }
        ) || makes_values(expr);
        match &expr.kind {
            _ if let Some(known) = kind_of(expr) => Some(known),
            _ if is_call_of(expr, BuiltinId::Trace) => {
                Some((StepKind::Trace, self.stage(expr).unwrap_or(span)))
            }
            _ if let Some(stage) = self.stage(expr) => Some((StepKind::Call, stage)),
            _ if is_call && !self.right_sides.contains(&expr.id) => Some((StepKind::Call, span)),
            ExprKind::SimpleMap(_, right) if kind_of(right.unbracketed()).is_none() => {
                Some((StepKind::Map, right.span()))
            }
            _ if self.branches.contains(&expr.id) => Some((StepKind::Branch, span)),
            _ if self.sites.is_picked_from(expr) => Some((StepKind::Source, span)),
            _ => None,
        }
    }

    fn expr(&mut self, expr: &'q Expr, around: Around<'q>) {
        if let Some((kind, span)) = self.value_kind(expr) {
            let picked_from = match &expr.kind {
                ExprKind::Update(update) if matches!(update.kind, UpdateKind::Delete) => {
                    &update.target
                }
                _ => expr,
            };
            self.add(kind, span, Shows::Value(expr), PickTarget::Items(picked_from), around);
        }
        match &expr.kind {
            ExprKind::Flwor(flwor) => return self.flwor(expr, flwor, around),
            ExprKind::InlineFunction { function, captures } => {
                return self.inline_function(expr, function, captures, around);
            }
            _ => self.parts(expr, around),
        }
        expr.each_operand(&mut |operand, role| {
            let outside = self.variables.len();
            self.variables.extend(inner_variables(expr, operand));
            let inside = inherited(expr, operand, role, around);
            match (&expr.kind, &operand.kind) {
                // The path is the step.
                (ExprKind::Path { .. }, ExprKind::Step(step)) if role == Role::Focused => {
                    let inside = Around { subject: Subject::Focus, ..inside };
                    step.predicates.iter().for_each(|predicate| self.expr(&predicate.test, inside));
                }
                _ => self.expr(operand, inside),
            }
            self.variables.truncate(outside);
        });
    }

    /// Labels the steps that an expression has beside its value.
    fn parts(&mut self, expr: &'q Expr, around: Around<'q>) {
        match &expr.kind {
            ExprKind::ContainsText(test) => {
                let picks = PickTarget::Judgment(expr);
                self.add(StepKind::Match, test.place.0, Shows::Hits(expr), picks.clone(), around);
                if let Some(judge) = &test.judge {
                    self.add(
                        StepKind::Selection,
                        judge.place.0,
                        Shows::JudgedHits(expr),
                        picks,
                        around,
                    );
                }
            }
            ExprKind::And(left, right) | ExprKind::Or(left, right) => {
                let subject = match around.subject {
                    Subject::None => return,
                    Subject::Focus => None,
                    Subject::Variable(variable) => Some(variable),
                };
                for operand in [left, right].map(|operand| operand.unbracketed()) {
                    if !is_logical(operand) && kind_of(operand).is_none() && holds_steps(expr) {
                        self.passing(operand, subject);
                    }
                }
            }
            ExprKind::Quantified { variable, test, .. }
                if !matches!(test.kind, ExprKind::Quantified { .. }) =>
            {
                self.passing(test.unbracketed(), Some(variable));
            }
            ExprKind::Filter { predicate, .. } => {
                self.outline.whole_predicates.insert(predicate.test.unbracketed().id);
            }
            ExprKind::Path { right, .. } | ExprKind::SimpleMap(_, right) => {
                self.right_sides.insert(right.id);
            }
            ExprKind::If { then, otherwise, .. } if self.function.is_some() => {
                self.branch(then);
                self.branch(otherwise);
            }
            ExprKind::Switch { cases, default, .. } => {
                cases.iter().for_each(|case| self.branch(&case.body));
                self.branch(default);
            }
            ExprKind::Typeswitch { cases, .. } => {
                cases.iter().for_each(|case| self.branch(&case.body));
            }
            _ => {}
        }
    }

    fn passing(&mut self, test: &'q Expr, subject: Option<&'q Variable>) {
        if needs_passing_step(test) {
            let shows = Shows::Passing(test, subject);
            self.add(StepKind::Predicate, test.span(), shows, PickTarget::None, TOP.nested());
        }
    }

    fn inline_function(
        &mut self,
        expr: &'q Expr,
        function: &'q FunctionBody,
        captures: &'q [Variable],
        around: Around<'q>,
    ) {
        let owner = Owner {
            name: format!("function#{}", function.parameters.len()).into(),
            body: function.body.id,
            declared: self.function.as_ref().and_then(|outer| outer.declared),
        };
        let outer_function = self.function.replace(owner);
        let own = captures.iter().chain(&function.parameters).collect();
        let outer_variables = std::mem::replace(&mut self.variables, own);
        let inside = Around { subject: Subject::None, ..around };
        self.calls(function, expr.span(), inside);
        self.branch(&function.body);
        self.expr(&function.body, inside);
        self.function = outer_function;
        self.variables = outer_variables;
    }

    fn flwor(&mut self, expr: &'q Expr, flwor: &'q Flwor, around: Around<'q>) {
        let outside = self.variables.len();
        let written = WrittenClauses::of(flwor, self.query.shown_text());
        let mut stream = Stream::default();
        for (index, clause) in flwor.clauses.iter().enumerate() {
            let subject = stream.item.map_or(Subject::None, Subject::Variable);
            let is_key = written.is_part_of_another(clause);
            let inside = match &clause.kind {
                ClauseKind::Where(_) => Around { subject, ..around.nested() },
                // It may bind a target, which must not be empty. The clause has the picks.
                ClauseKind::Let { .. }
                    if stream.has_loop() && (flwor.body.is_updating() || self.writes_files) =>
                {
                    Around { subject, ..around.without_picks() }
                }
                ClauseKind::For { .. } | ClauseKind::Let { .. }
                    if !is_key && clause.as_extend().is_none() =>
                {
                    Around { subject, ..around }
                }
                _ => Around { subject, ..around.nested().without_picks() },
            };
            self.operands_of(clause, inside, around);
            self.variables.extend(clause.bindings());
            stream.apply(clause);
            // The `let` of `group by $key := …` is shown by the grouping.
            if !is_key || matches!(clause.kind, ClauseKind::Where(_)) {
                self.clause(expr, index, &stream, &written, around);
            }
        }
        let picks = PickTarget::Items(&flwor.body);
        self.add(StepKind::Clause, flwor.return_place.0, Shows::Return(expr), picks, around);
        self.expr(&flwor.body, Around { subject: Subject::None, ..around });
        self.variables.truncate(outside);
    }

    fn operands_of(&mut self, clause: &'q Clause, inside: Around<'q>, around: Around<'q>) {
        let ClauseKind::Window(window) = &clause.kind else {
            return clause.each_operand(&mut |operand| self.expr(operand, inside));
        };
        self.expr(&window.source, Around { subject: inside.subject, ..around });
        for condition in [&window.start].into_iter().chain(&window.end) {
            self.expr(&condition.when, Around { subject: Subject::None, ..inside });
        }
    }

    fn clause(
        &mut self,
        expr: &'q Expr,
        index: usize,
        stream: &Stream<'q>,
        written: &WrittenClauses<'q>,
        around: Around<'q>,
    ) {
        let ExprKind::Flwor(flwor) = &expr.kind else { return };
        let clause = &flwor.clauses[index];
        let (variables, mut layout) = stream.table(clause, &self.variables);
        let selected = selected_tuples(clause).map(|(variable, _)| variable);
        if let Some(selected) = selected {
            layout.lead = variables.iter().position(|variable| variable.slot == selected.slot);
        }
        let lead = layout.lead.map(|column| variables[column]);
        let picks = match (&clause.kind, lead.and_then(|lead| written.pick(clause, lead))) {
            (_, Some(pick)) => PickTarget::Tuples(pick),
            (ClauseKind::Let { variable: Some(_), value, .. }, None) if !stream.has_loop() => {
                PickTarget::Items(value)
            }
            _ => PickTarget::None,
        };
        // A pick in the source would number the items anew.
        if let ClauseKind::For { position: Some(_), source, .. } = &clause.kind
            && let Some(&last) = self.outline.by_key.get(&Key(Sites::core(source).id, Part::Value))
            && self.outline.labels[last].kind != StepKind::Selection
        {
            self.outline.labels[last].picks = picks.clone();
        }
        let kind = if selected.is_some() { StepKind::Selection } else { StepKind::Clause };
        let shows = Shows::Tuples { flwor: expr, clause: index, variables, layout: layout.into() };
        self.add(kind, clause.place.0, shows, picks, around);
    }
}
