//! Where in the text the picks of each step stand, or would stand.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};
use xqlens_engine::{Query, selected_ids, selected_tuples};
use xqlens_syntax::ast::{Expr, ExprKind, Fuzzy, SyntaxId};
use xqlens_xdm::{QName, Span, Str};

use super::WrittenClauses;
use super::resolved::Resolved;
use crate::shape::{is_selection, shape};

/// Where a step's picks go.
#[derive(Clone, Debug)]
pub(crate) struct Pick {
    pub form: Form,
    /// The shape of what is picked from, by which an edit is checked.
    pub shape: u128,
    pub list: Option<List>,
}

#[derive(Clone, Debug)]
pub(crate) enum Form {
    /// `[mf:select(...)]` after the expression, or after the `brackets` around it.
    Select { expr: Span, brackets: Option<Span> },
    /// `judgeRel (...)` after the test.
    Judge { test: Span, feedback: bool },
    /// `where mf:select($variable, ...)` after a clause. `next` is where the next one starts.
    Where { clause: Span, next: u32, variable: QName },
}

/// The picks that are there.
#[derive(Clone, Debug)]
pub(crate) struct List {
    pub ids: Vec<(Str, Span)>,
    pub resolved: Arc<Resolved>,
    /// The text that holds the IDs: up to the closing bracket, or a single bare literal.
    pub holder: Span,
    /// The whole predicate, `judgeRel` or `where`.
    pub whole: Span,
    /// What the predicate applies to, if that is in brackets.
    pub bracketed_base: Option<Span>,
}

#[derive(Default)]
pub(crate) struct Sites<'q> {
    /// The selection on each expression that has one.
    selections: FxHashMap<SyntaxId, &'q Expr>,
    /// The innermost round brackets around each expression that has some.
    brackets: FxHashMap<SyntaxId, Span>,
    /// What the picks on `return` clauses and on updates select from.
    returned: FxHashSet<SyntaxId>,
}

impl<'q> Sites<'q> {
    pub fn of(query: &'q Query) -> Sites<'q> {
        let mut sites = Sites::default();
        let text = query.shown_text();
        query.walk_shown(&mut |expr| {
            if is_selection(expr)
                && let Some(base) = Sites::selected_from(expr)
            {
                sites.selections.insert(base.id, expr);
            }
            if let ExprKind::Flwor(flwor) = &expr.kind {
                sites.returned.extend(Sites::selected_from(&flwor.body).map(|base| base.id));
            }
            if let ExprKind::Update(update) = &expr.kind {
                sites.returned.extend(Sites::selected_from(&update.target).map(|base| base.id));
            }
            if let ExprKind::Parenthesized(inner) = &expr.kind
                && text
                    .get(expr.span().range())
                    .is_some_and(|text| text.starts_with('(') && text.ends_with(')'))
            {
                sites.brackets.insert(inner.id, expr.span());
            }
        });
        sites
    }

    /// The expression itself, without its brackets and the check of its variable's type.
    /// A pick on an `about` is written on its path.
    pub fn core(expr: &Expr) -> &Expr {
        match &expr.kind {
            ExprKind::Parenthesized(inner)
            | ExprKind::Checked { operand: inner, .. }
            | ExprKind::Fuzzy(Fuzzy::About(_) | Fuzzy::Start, inner) => Sites::core(inner),
            _ => expr,
        }
    }

    /// The same, also without its picks.
    pub fn unselected(expr: &Expr) -> &Expr {
        Sites::selected_from(expr).map_or(Sites::core(expr), Sites::unselected)
    }

    /// The expression whose step lists what a selection selects from: after `about`, the ranking.
    pub fn listed_base(expr: &Expr) -> Option<&Expr> {
        let selected = Sites::selected_from(expr)?;
        let ExprKind::Filter { base, .. } = &Sites::core(expr).kind else { return None };
        Some(if Sites::ranked_path(base).is_some() { base } else { selected })
    }

    /// What a selection selects from.
    fn selected_from(expr: &Expr) -> Option<&Expr> {
        let selection = Sites::core(expr);
        let ExprKind::Filter { base, .. } = &selection.kind else { return None };
        if is_selection(selection) { Some(Sites::core(base)) } else { None }
    }

    /// What an `about` ranks.
    fn ranked_path(expr: &Expr) -> Option<&Expr> {
        matches!(expr.kind, ExprKind::Fuzzy(Fuzzy::About(_), _)).then(|| Sites::core(expr))
    }

    /// Whether a selection applies to the expression itself, rather than to its ranking.
    pub fn is_picked_from(&self, expr: &Expr) -> bool {
        self.selections.get(&expr.id).is_some_and(|selection| {
            !matches!(&selection.kind, ExprKind::Filter { base, .. } if Sites::ranked_path(base).is_some())
        })
    }

    /// Whether a `return` lists the items of an expression as its candidates, repeats included.
    pub fn is_listed_as_evaluated(&self, expr: &Expr) -> bool {
        self.returned.contains(&expr.id)
    }

    /// The place for picks from an expression.
    pub fn selection(&self, expr: &Expr) -> Pick {
        let expr = Sites::core(expr);
        let (base, selection) = match Sites::selected_from(expr) {
            Some(base) => (base, Some(expr)),
            None => (expr, self.selections.get(&expr.id).copied()),
        };
        let form =
            Form::Select { expr: base.span(), brackets: self.brackets.get(&base.id).copied() };
        Pick { form, shape: shape(base), list: selection.and_then(selection_list) }
    }

    /// The place for judgments of a `contains text` test.
    pub fn judgment(expr: &Expr) -> Option<Pick> {
        let ExprKind::ContainsText(test) = &expr.kind else { return None };
        let list = test.judge.as_ref().map(|judge| List {
            ids: judge.ids.iter().map(|(id, place)| (id.clone(), place.0)).collect(),
            resolved: Arc::default(),
            holder: judge.place.0,
            whole: judge.place.0,
            bracketed_base: None,
        });
        let feedback = test.judge.as_ref().is_some_and(|judge| judge.feedback);
        Some(Pick { form: Form::Judge { test: test.place.0, feedback }, shape: shape(expr), list })
    }

    /// Every list of picks in the module that is shown.
    pub fn all(query: &'q Query) -> Vec<Pick> {
        let (sites, mut picks) = (Sites::of(query), Vec::new());
        query.walk_shown(&mut |expr| {
            picks.extend(
                is_selection(expr).then(|| sites.selection(expr)).or_else(|| Sites::judgment(expr)),
            );
            if let ExprKind::Flwor(flwor) = &expr.kind {
                let written = WrittenClauses::of(flwor, query.shown_text());
                let own = |clause| written.pick(clause, selected_tuples(clause)?.0);
                picks.extend(flwor.clauses.iter().filter_map(own));
            }
        });
        picks
    }
}

fn selection_list(selection: &Expr) -> Option<List> {
    let ExprKind::Filter { base, predicate, .. } = &selection.kind else { return None };
    let ExprKind::Call { arguments, .. } = &predicate.test.kind else { return None };
    let base = if let ExprKind::Fuzzy(Fuzzy::About(_), path) = &base.kind { path } else { base };
    Some(List {
        ids: selected_ids(&predicate.test)?.into_iter().map(|(id, place)| (id, place.0)).collect(),
        resolved: Arc::default(),
        holder: arguments.last()?.span(),
        whole: predicate.place.0,
        bracketed_base: matches!(base.kind, ExprKind::Parenthesized(_)).then(|| base.span()),
    })
}
