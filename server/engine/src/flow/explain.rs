//! Prints the plans that the evaluator follows.

use xqlens_syntax::ast::{Clause, ClauseKind, Expr, ExprKind, Flwor, Role};
use xqlens_xdm::Span;

use super::reads::FocusRead;
use super::{FlworPlan, Reads, Sieve, Stage, Test, free_slots, is_loop};
use crate::{Evaluator, Query};

/// The most characters of the query that one line quotes.
const WIDTH: usize = 90;

/// The plan of each prolog variable and function that has one, and then of the query body.
pub fn explain(query: &Query) -> String {
    let program = &query.program;
    let mut writer = Writer { query, text: String::new() };
    let mut section = |title: String, body: &Expr, around: Around| {
        let start = writer.text.len();
        writer.line(0, &title);
        let after_title = writer.text.len();
        writer.expr(body, 1, &around);
        let is_empty = writer.text.len() == after_title;
        writer.text.truncate(if is_empty { start } else { usize::MAX });
        is_empty
    };
    for variable in program.variable_indexes().map(|index| &program.variables[index]) {
        if let Some(body) = &variable.value {
            section(format!("variable ${}", variable.name), &body.expr, Around::default());
        }
    }
    for declared in program.function_indexes().map(|index| &program.functions[index]) {
        let title = format!("function {}#{}", declared.name, declared.function.parameters.len());
        section(title, &declared.function.body, Around::changing(Vec::new(), false));
    }
    if let Some(body) = &program.body
        && section("query".to_owned(), &body.expr, Around::default())
    {
        writer.line(0, "query");
        writer.line(1, &format!("evaluate {}", writer.quote(body.expr.span())));
    }
    writer.text
}

/// The innermost loop around an expression. A table is built only for items that outlast a turn.
#[derive(Clone, Default)]
struct Around {
    repeats: bool,
    slots: Vec<usize>,
    focus: bool,
}

impl Around {
    fn changing(slots: Vec<usize>, focus: bool) -> Around {
        Around { repeats: true, slots, focus }
    }

    fn changes(&self, expr: &Expr) -> bool {
        free_slots(expr).iter().any(|slot| self.slots.contains(slot))
    }

    fn pass(&mut self, clause: &Clause) {
        let bound = clause.bindings().into_iter().map(|variable| variable.slot);
        match &clause.kind {
            ClauseKind::Let { value, .. } if self.changes(value) => self.slots.extend(bound),
            _ if is_loop(clause) => *self = Around::changing(bound.collect(), false),
            _ => {}
        }
    }
}

struct Writer<'q> {
    query: &'q Query,
    text: String,
}

impl Writer<'_> {
    fn line(&mut self, depth: usize, text: &str) {
        self.text.extend(std::iter::repeat_n("  ", depth).chain([text, "\n"]));
    }

    fn quote(&self, span: Span) -> String {
        let text = &self.query.program.modules[span.module as usize].source.text;
        let words = text.get(span.range()).unwrap_or_default().split_whitespace();
        let line = words.take(WIDTH).collect::<Vec<_>>().join(" ");
        match line.char_indices().nth(WIDTH) {
            Some((end, _)) => format!("{}…", &line[..end]),
            None => line,
        }
    }

    /// An operand's text, unless it is a FLWOR, whose own plan follows.
    fn summary(&self, expr: &Expr) -> String {
        match expr.unbracketed().kind {
            ExprKind::Flwor(_) => "…".to_owned(),
            _ => self.quote(expr.span()),
        }
    }

    fn place(&self, span: Span) -> String {
        let line = self.query.line_and_column(span).map_or(1, |(line, _)| line);
        let uri = self.query.program.modules[span.module as usize].source.uri.as_deref();
        match uri.and_then(|uri| uri.rsplit('/').next()).filter(|_| span.module > 0) {
            Some(file) => format!("line {line} of {file}"),
            None => format!("line {line}"),
        }
    }

    fn outlasts(&self, source: &Expr, around: &Around) -> bool {
        let reads = Reads::of(source, &self.query.program);
        around.repeats
            && !around.changes(source)
            && reads.is_some_and(|reads| !around.focus || reads.focus <= FocusRead::Root)
    }

    fn expr(&mut self, expr: &Expr, depth: usize, around: &Around) {
        let tested = match &expr.kind {
            ExprKind::Flwor(flwor) => return self.flwor(flwor, expr.span(), depth, around),
            ExprKind::Filter { base, predicate, .. } => Some((&**base, None, &predicate.test)),
            ExprKind::Quantified { every: false, variable, source, test } => {
                Some((&**source, Some(variable), &**test))
            }
            _ => None,
        };
        if let Some((source, variable, test)) = tested
            && self.outlasts(source, around)
            && let Some(sieve) = Sieve::of_test(source, variable, test, &self.query.program)
        {
            let kind = if variable.is_some() { "some" } else { "predicate" };
            self.line(depth, &format!("{kind} at {}", self.place(test.span())));
            let inside =
                Around::changing(Vec::from_iter(variable.map(|v| v.slot)), variable.is_none());
            let title = format!("source {}", self.summary(source));
            return self.sieve(&title, source, &sieve, depth + 1, [around, &inside]);
        }
        if let ExprKind::Filter { base, predicate, .. } = &expr.kind
            && Evaluator::indexed_sources(base, &predicate.test).is_some()
        {
            self.line(depth, &format!("index of words for {}", self.quote(predicate.test.span())));
        }
        let mut is_first = true;
        expr.each_operand(&mut |operand, role| {
            let inside = match (role, &expr.kind) {
                (Role::Focused, _) => &Around::changing(Vec::new(), true),
                (Role::Body, _) => &Around::changing(Vec::new(), false),
                (_, ExprKind::Quantified { variable, .. }) if !is_first => {
                    &Around::changing(vec![variable.slot], false)
                }
                _ => around,
            };
            is_first = false;
            self.expr(operand, depth, inside);
        });
    }

    fn flwor(&mut self, flwor: &Flwor, span: Span, depth: usize, around: &Around) {
        let plan = FlworPlan::of(flwor, &self.query.program);
        let fetches = |stage: &Stage| {
            stage.clause().map(|index| &flwor.clauses[index]).is_none_or(|clause| {
                is_loop(clause) || matches!(clause.kind, ClauseKind::Where(_)) || is_extend(clause)
            })
        };
        let building = plan.stages.iter().rposition(fetches).map_or(0, |last| last + 1);
        let mut around = around.clone();
        self.line(depth, &format!("FLWOR at {}", self.place(span)));
        for (title, stages) in
            [("fetch", &plan.stages[..building]), ("build", &plan.stages[building..])]
        {
            if title == "build" || !stages.is_empty() {
                self.line(depth + 1, title);
            }
            stages.iter().for_each(|stage| self.stage(flwor, stage, depth + 2, &mut around));
        }
        self.line(depth + 2, &format!("return {}", self.summary(&flwor.body)));
        self.expr(&flwor.body, depth + 3, &around);
    }

    fn stage(&mut self, flwor: &Flwor, stage: &Stage, depth: usize, around: &mut Around) {
        let Some(clause) = stage.clause().map(|index| &flwor.clauses[index]) else {
            return stage.tests().iter().for_each(|test| self.test(test, depth, around));
        };
        let outside = around.clone();
        around.pass(clause);
        let title = match &clause.kind {
            ClauseKind::For { variable, source, .. } => {
                let title = format!("source ${} in {}", variable.name, self.summary(source));
                if let Stage::Source(_, sieve) = stage
                    && self.outlasts(source, &outside)
                {
                    return self.sieve(&title, source, sieve, depth, [&outside, around]);
                }
                title
            }
            _ if is_extend(clause) => format!("extend {}", self.quote(clause.place.0)),
            ClauseKind::Let { variable: Some(variable), score: None, value } => {
                let verb = if matches!(stage, Stage::Counted(_)) { "only count" } else { "let" };
                format!("{verb} ${} := {}", variable.name, self.summary(value))
            }
            _ => self.quote(clause.place.0),
        };
        self.line(depth, &title);
        clause.each_operand(&mut |operand| self.expr(operand, depth + 1, &outside));
        stage.tests().iter().for_each(|test| self.test(test, depth + 1, around));
    }

    fn sieve(
        &mut self,
        title: &str,
        source: &Expr,
        sieve: &Sieve,
        depth: usize,
        [outside, inside]: [&Around; 2],
    ) {
        for (number, join) in sieve.joins.iter().enumerate() {
            let or = if number > 0 { "or, if it gives fewer matches, " } else { "" };
            let kind = if join.is_hashed() { "hash" } else { "sorted" };
            let semi = if join.test.is_some() { "" } else { "semi-" };
            let (condition, inlined) = (self.quote(join.span), inlined(&[&join.key, &join.probe]));
            self.line(depth, &format!("{or}{kind} {semi}join on {condition}{inlined}"));
        }
        let inner = depth + usize::from(!sieve.joins.is_empty());
        self.line(inner, &format!("{title} (fetched once)"));
        self.expr(source, inner + 1, outside);
        sieve.filters.iter().for_each(|at| self.test(&sieve.tests[*at], inner + 1, inside));
        for (at, test) in sieve.tests.iter().enumerate() {
            if !sieve.filters.contains(&at) && sieve.joins.iter().all(|join| join.test != Some(at))
            {
                self.test(test, depth, inside);
            }
        }
    }

    fn test(&mut self, test: &Test, depth: usize, around: &Around) {
        let early = match &test.expr.kind {
            // The copy of a condition that runs before a procedure. A written `try` is longer.
            ExprKind::Try { body, .. } if body.span() == test.expr.span() => " (unless it fails)",
            _ if test.ahead_of > 0 => " (pushed down)",
            _ => "",
        };
        let (condition, inlined) = (self.quote(test.expr.span()), inlined(&[&test.expr]));
        self.line(depth, &format!("filter {condition}{inlined}{early}"));
        self.expr(copies(&test.expr).map_or(&test.expr, |flwor| &flwor.body), depth + 1, around);
    }
}

fn is_extend(clause: &Clause) -> bool {
    clause.as_extend().is_some()
}

/// The FLWOR that the planner put around an expression. Unlike a written one, it starts no
/// earlier than its body.
fn copies(expr: &Expr) -> Option<&Flwor> {
    let ExprKind::Flwor(flwor) = &expr.kind else { return None };
    (flwor.body.span() == expr.span()).then_some(flwor)
}

fn inlined(sides: &[&Expr]) -> String {
    let clauses = sides.iter().filter_map(|side| copies(side)).flat_map(|flwor| &flwor.clauses);
    let lets = clauses.filter(|clause| !is_loop(clause)).flat_map(Clause::bindings);
    let names: Vec<String> = lets.map(|variable| format!("${}", variable.name)).collect();
    if names.is_empty() { String::new() } else { format!(" ({} inlined)", names.join(", ")) }
}
