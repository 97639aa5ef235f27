//! Translates an expression for its items alone.

use xqlens_engine::functions;
use xqlens_engine::functions::BuiltinId;
use xqlens_syntax::ast::{Callee, Clause, ClauseKind, ContainsText, Expr, ExprKind, Fuzzy};
use xqlens_xdm::{OwnCode, Span, ns};

use crate::Translator;
use crate::flow::builtin_call;
use crate::text::{Edit, Text};

impl<'q> Translator<'q> {
    pub(crate) fn text(&self, span: Span) -> &'q Text<'q> {
        &self.texts[span.module as usize]
    }

    /// The text of `span` with these edits, and with those that its module needs everywhere.
    pub(crate) fn render(&self, span: Span, mut edits: Vec<Edit>) -> String {
        edits.extend(self.requalified(span.module));
        self.text(span).render(span, edits)
    }

    pub(crate) fn plain(&mut self, expr: &Expr) -> String {
        if matches!(expr.kind, ExprKind::Root) {
            return "(/)".to_owned();
        }
        let mut edits = Vec::new();
        self.edit(expr, &mut edits);
        self.render(expr.span(), edits)
    }

    /// Adds the edits that make an expression standard.
    pub(crate) fn edit(&mut self, expr: &Expr, edits: &mut Vec<Edit>) {
        match (self.replacement(expr), &expr.kind) {
            (Some(text), _) => edits.push(Edit::new(expr.span(), text)),
            (None, ExprKind::Flwor(flwor)) => {
                flwor.clauses.iter().for_each(|clause| self.edit_clause(clause, edits));
                self.edit(&flwor.body, edits);
            }
            (None, kind) => {
                if let ExprKind::ContainsText(test) = kind {
                    self.edit_full_text(expr, test, edits);
                }
                self.edit_update(expr, edits);
                if !self.edit_call(expr, edits) {
                    expr.each_operand(&mut |operand, _| self.edit(operand, edits));
                }
            }
        }
    }

    /// What takes the place of a whole expression. It is always a primary expression.
    fn replacement(&mut self, expr: &Expr) -> Option<String> {
        if let Some(standard) = self.standard_form(expr, Self::plain) {
            return Some(standard);
        }
        let span = expr.span();
        match &expr.kind {
            ExprKind::Nexi { .. } => Some(format!("local:xql-items({})", self.pairs(expr))),
            ExprKind::Fuzzy(Fuzzy::Verdict, _) => {
                Some(format!("local:xql-holds({})", self.verdict(expr)))
            }
            ExprKind::Fuzzy(Fuzzy::Start, _) => {
                let depth = self.pools.iter().position(|start| *start == span)?;
                Some(format!("$xql-start-{}", depth + 1))
            }
            ExprKind::ContainsText(test) => Some(self.judged(test, test.judge.as_ref()?)),
            ExprKind::FunctionRef { callee: Callee::Builtin { id, .. }, .. } => {
                let builtin = functions::get(*id);
                let what = format!("`{}` as a function item", builtin.lexical_name());
                (builtin.name().uri() == ns::MF)
                    .then(|| self.refuse(span, &what, "call it by name"))
            }
            _ => {
                let (builtin, _) = builtin_call(expr)?;
                let reason = match builtin.id {
                    _ if builtin.opens_collection() || builtin.is(BuiltinId::UriCollection) => {
                        return self.collection(expr);
                    }
                    BuiltinId::MfSelect | BuiltinId::MfNode => return None,
                    BuiltinId::MfId => "other engines have no node IDs; `fn:path` may serve",
                    BuiltinId::MfXfirm => "write the search with `nexi` or `contains text`",
                    _ if builtin.name().uri() == ns::MF => "only xqlens has this function",
                    _ => return None,
                };
                Some(self.refuse(span, &format!("`{}`", builtin.lexical_name()), reason))
            }
        }
    }

    /// Whether it has seen to the arguments too.
    fn edit_call(&mut self, call: &Expr, edits: &mut Vec<Edit>) -> bool {
        let Some((builtin, arguments)) = builtin_call(call) else { return false };
        if builtin.is(BuiltinId::MfSelect) || builtin.is(BuiltinId::MfNode) {
            self.edit_pick(call, arguments, edits);
            return false;
        }
        self.edit_reference(builtin, arguments, edits)
    }

    fn edit_full_text(&mut self, expr: &Expr, test: &ContainsText, edits: &mut Vec<Edit>) {
        let node = self.text(expr.span()).node("ft_contains_expr", expr.span());
        let tokens = node.into_iter().flat_map(|node| node.children());
        let old = tokens.filter(|token| token.kind() == "ftcontains");
        edits.extend(old.map(|token| Edit::new(token.span(), "contains text")));
        let message = "`contains text` needs an engine with XQuery Full Text, such as BaseX, \
            and its scores will differ from those of xqlens";
        self.warn_once(test.place.0, OwnCode::FullText, message);
    }

    pub(crate) fn edit_clause(&mut self, clause: &Clause, edits: &mut Vec<Edit>) {
        let edit = match &clause.kind {
            _ if let Some((_, extend)) = clause.as_extend() => {
                self.extension(clause.place.0, extend)
            }
            ClauseKind::For { score: Some(_), source, .. } => {
                self.scored_for(clause.place.0, source)
            }
            ClauseKind::Let { score, value, .. }
                if score.is_some() || self.needs.scored.contains(&value.span()) =>
            {
                self.scored_let(clause.place.0, value)
            }
            _ => None,
        };
        match edit {
            Some(edit) => edits.push(edit),
            None => clause.each_operand(&mut |operand| self.edit(operand, edits)),
        }
    }
}
