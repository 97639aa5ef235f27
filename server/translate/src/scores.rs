//! Translates an expression for its items and their scores, as pairs `[item, score]`.
//!
//! It follows the planned tree, so scores are combined in the very order of the evaluator.

use xqlens_engine::functions::BuiltinId;
use xqlens_engine::is_positional;
use xqlens_syntax::Node;
use xqlens_syntax::ast::{Callee, Expr, ExprKind, Fuzzy, Predicate, SetOp, Step};
use xqlens_xdm::{Axis, Span};

use crate::flow::{Feed, branches, builtin_call};
use crate::text::Edit;
use crate::{Translator, number_in};

/// The functions that only rearrange the items of their first argument, and so serve for pairs.
const REARRANGING: [BuiltinId; 9] = [
    BuiltinId::Head,
    BuiltinId::Tail,
    BuiltinId::Remove,
    BuiltinId::Reverse,
    BuiltinId::Subsequence,
    BuiltinId::Unordered,
    BuiltinId::ZeroOrOne,
    BuiltinId::OneOrMore,
    BuiltinId::ExactlyOne,
];

/// A function that evaluates `body` with each of some items as the focus.
fn for_each(body: &str) -> String {
    format!("function($xql-items) {{ $xql-items ! [{body}] }}")
}

fn graded(items: &str) -> String {
    format!("local:xql-graded({items})")
}

impl Translator<'_> {
    /// An argument: a comma needs brackets there.
    pub(crate) fn operand(&mut self, expr: &Expr) -> String {
        let text = self.plain(expr);
        let has_comma = matches!(&expr.kind, ExprKind::Sequence(all) if all.len() > 1);
        if has_comma { format!("({text})") } else { text }
    }

    /// The result may stand as an argument, and on the left of `=>`.
    pub(crate) fn pairs(&mut self, expr: &Expr) -> String {
        if !self.flow.may_score(expr) {
            return graded(&self.operand(expr));
        }
        if let Some(pooled) = self.pooled(expr) {
            return pooled;
        }
        if !matches!(expr.kind, ExprKind::SimpleMap(..))
            && let Some(standard) = self.standard_form(expr, Self::pairs)
        {
            return standard;
        }
        match &expr.kind {
            ExprKind::Nexi { path, threshold } => self.nexi(path, threshold),
            ExprKind::Path { left, right, descendants } => self.step(left, right, *descendants),
            ExprKind::SimpleMap(left, right) => {
                format!(
                    "{}\n  => local:xql-map({})",
                    self.pairs(left),
                    for_each(&self.pairs(right))
                )
            }
            ExprKind::Filter { base, predicate, by_parent } => {
                let base = self.pairs(base);
                self.filter(&base, predicate, *by_parent)
            }
            ExprKind::Step(step) => self.filtered_step(step),
            ExprKind::Set(SetOp::Union, left, right) => {
                format!("local:xql-merge(({}, {}))", self.pairs(left), self.pairs(right))
            }
            ExprKind::Set(SetOp::Intersect, left, right) => {
                format!("local:xql-intersect({}, {})", self.pairs(left), self.pairs(right))
            }
            ExprKind::Set(SetOp::Except, left, right) => {
                format!("local:xql-except({}, {})", self.pairs(left), self.plain(right))
            }
            ExprKind::Checked { operand, .. } | ExprKind::Treat(operand, _) => self.pairs(operand),
            ExprKind::And(..)
            | ExprKind::Or(..)
            | ExprKind::ContainsText(_)
            | ExprKind::Fuzzy(..) => {
                format!("local:xql-truth({})", self.verdict(expr))
            }
            _ => self.branching(expr).or_else(|| self.named(expr)).unwrap_or_else(|| {
                let text = self.text(expr.span()).at(expr.span());
                let what = format!("the score of `{}`", text.lines().next().unwrap_or_default());
                let reason = "scores are followed through paths, variables and the results of \
                    declared functions only; bind the score before, and pass it on as a value";
                self.refuse(expr.span(), &what, reason)
            }),
        }
    }

    /// An expression that gives the values of some operands keeps its own text.
    fn branching(&mut self, expr: &Expr) -> Option<String> {
        let branches = match (&expr.kind, builtin_call(expr)) {
            (ExprKind::Parenthesized(inner), _) => return Some(self.pairs(inner)),
            (_, Some((builtin, [items, ..]))) if REARRANGING.contains(&builtin.id) => {
                vec![items]
            }
            (_, Some((builtin, [items, _, more]))) if builtin.is(BuiltinId::InsertBefore) => {
                vec![items, more]
            }
            _ => branches(expr)?,
        };
        let mut edits = Vec::new();
        let mut edit = |translator: &mut Self, operand: &Expr| {
            let is_empty = matches!(&operand.kind, ExprKind::Sequence(all) if all.is_empty());
            if !is_empty && branches.iter().any(|branch| std::ptr::eq(*branch, operand)) {
                edits.push(Edit::new(operand.span(), translator.pairs(operand)));
            } else {
                translator.edit(operand, &mut edits);
            }
        };
        if let ExprKind::Flwor(flwor) = &expr.kind {
            edit(self, &flwor.body);
            flwor.clauses.iter().for_each(|clause| self.edit_clause(clause, &mut edits));
        } else {
            expr.each_operand(&mut |operand, _| edit(self, operand));
        }
        Some(format!("({})", self.render(expr.span(), edits)))
    }

    /// A variable or a declared function, which gets a twin that gives pairs.
    fn named(&mut self, expr: &Expr) -> Option<String> {
        let [Feed::Value(value)] = self.flow.feeds(expr)[..] else { return None };
        let span = value.span();
        let is_bound_by_let = || self.text(span).node("let_binding", Span { start: 0, ..span });
        match &expr.kind {
            ExprKind::Local(_) if is_bound_by_let().is_some() => {
                Some(format!("$xql-scored-{}", number_in(&mut self.needs.scored, span)))
            }
            ExprKind::Global(own) if !self.query.program.variables[own.index].external => {
                Some(format!("$local:xql-scored-{}", number_in(&mut self.needs.scored, span)))
            }
            ExprKind::Call { callee: Callee::Declared(_), arguments } => {
                let number = number_in(&mut self.needs.scored, span);
                let arguments: Vec<_> = arguments.iter().map(|one| self.plain(one)).collect();
                Some(format!("local:xql-scored-{number}({})", arguments.join(", ")))
            }
            _ => None,
        }
    }

    fn step(&mut self, left: &Expr, right: &Expr, descendants: bool) -> String {
        let mut pairs = self.pairs(left);
        let mut add =
            |reached: &str| pairs += &format!("\n  => local:xql-step({})", for_each(reached));
        if descendants {
            add(&graded("descendant-or-self::node()"));
        }
        add(&match &right.kind {
            // The planner makes this of `//name`.
            ExprKind::Step(step) if step.axis == Axis::Descendant && step.predicates.is_empty() => {
                graded(&format!(".//{}", self.plain(right)))
            }
            _ => self.pairs(right),
        });
        pairs
    }

    /// A step that keeps its predicates, since they count positions along its axis.
    fn filtered_step(&mut self, step: &Step) -> String {
        let mut pairs = graded(&self.render(step.place.0, Vec::new()));
        if step.axis.is_reverse() {
            pairs = format!("fn:reverse({pairs})");
        }
        let filtered =
            step.predicates.iter().fold(pairs, |base, own| self.filter(&base, own, false));
        format!("local:xql-merge({filtered})")
    }

    fn filter(&mut self, base: &str, predicate: &Predicate, by_parent: bool) -> String {
        let test = &predicate.test;
        let verdict = if is_positional(test) && !self.flow.may_score(test) {
            format!("local:xql-when-at({}, fn:position())", self.operand(test))
        } else {
            self.verdict(test)
        };
        let name = if by_parent { "filter-siblings" } else { "filter" };
        format!("{base}\n  => local:xql-{name}({})", for_each(&verdict))
    }

    /// A condition's score if it is true, and else nothing.
    pub(crate) fn verdict(&mut self, test: &Expr) -> String {
        match &test.kind {
            _ if !self.flow.may_score(test) => format!("local:xql-when({})", self.operand(test)),
            ExprKind::Parenthesized(inner) => self.verdict(inner),
            ExprKind::And(left, right) => format!(
                "(for $xql-x in {}, $xql-y in {} return local:xql-both($xql-x, $xql-y))",
                self.verdict(left),
                self.verdict(right)
            ),
            ExprKind::Or(left, right) => format!(
                "(let $xql-x := {} return if ($xql-x ge 1) then $xql-x else local:xql-any(($xql-x, {})))",
                self.verdict(left),
                self.verdict(right)
            ),
            ExprKind::Fuzzy(Fuzzy::Verdict, hits) => self.about(hits, ""),
            ExprKind::Fuzzy(Fuzzy::Degree, inner) => format!("({}, 0e0)[1]", self.verdict(inner)),
            ExprKind::ContainsText(_) => {
                let test = self.plain(test);
                format!("(let score $xql-x := {test} where {test} return $xql-x)")
            }
            _ => format!("local:xql-verdict({})", self.pairs(test)),
        }
    }

    /// Whether the scores are a Full Text engine's own business.
    fn is_native(&self, value: &Expr) -> bool {
        let scoring = self.flow.scoring(value);
        scoring.by_full_text && !scoring.by_nexi
    }

    /// The variable of a binding, with its type.
    fn typed_variable(&self, binding: Node<'_>) -> Option<String> {
        let variable = binding.optional("variable")?.span();
        let last = binding.optional("type").map_or(variable, Node::span);
        Some(self.render(variable.to(last), Vec::new()))
    }

    pub(crate) fn scored_for(&mut self, clause: Span, source: &Expr) -> Option<Edit> {
        let binding =
            self.text(clause).node("for_binding", clause).filter(|_| !self.is_native(source))?;
        let (variable, score) = (self.typed_variable(binding)?, binding.field("score").text());
        let empty = if binding.has("allowing") { " allowing empty" } else { "" };
        let position = binding.optional("position").map(|own| format!(" at {}", own.text()));
        let (position, pairs) = (position.unwrap_or_default(), self.pairs(source));
        let text = format!(
            "$xql-pair{empty}{position} in {pairs}, {variable}{empty} in $xql-pair?1, \
             {score} in local:xql-score($xql-pair)"
        );
        Some(Edit::new(binding.span(), text))
    }

    pub(crate) fn scored_let(&mut self, clause: Span, value: &Expr) -> Option<Edit> {
        let binding = self.text(clause).node("let_binding", clause)?;
        let (variable, score) = (self.typed_variable(binding), binding.optional("score"));
        let is_needed = self.needs.scored.contains(&value.span());
        let bindings = if self.is_native(value) && !is_needed {
            let (variable, value) = (variable?, self.plain(value));
            vec![format!("score {} := {value}, {variable} := {value}", score?.text())]
        } else {
            let pairs = format!("$xql-scored-{}", number_in(&mut self.needs.scored, value.span()));
            let variable = variable.map(|own| format!("{own} := local:xql-items({pairs})"));
            let score = score.map(|own| format!("{} := local:xql-score({pairs})", own.text()));
            [format!("{pairs} := {}", self.pairs(value))]
                .into_iter()
                .chain(variable)
                .chain(score)
                .collect()
        };
        Some(Edit::new(binding.span(), bindings.join(", ")))
    }
}
