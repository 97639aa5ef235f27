//! Where in the text the picks of each step stand, or would stand.

use rustc_hash::FxHashMap;
use xqlens_engine::{Query, selected_ids};
use xqlens_syntax::ast::{Expr, ExprKind, Fuzzy, SyntaxId};
use xqlens_xdm::{Span, Str};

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
}

/// The picks that are there.
#[derive(Clone, Debug)]
pub(crate) struct List {
    pub ids: Vec<(Str, Span)>,
    /// The text that holds the IDs: up to the closing bracket, or a single bare literal.
    pub holder: Span,
    /// The whole predicate or `judgeRel`.
    pub whole: Span,
    /// What the predicate applies to, if that is in brackets.
    pub bracketed_base: Option<Span>,
}

pub(crate) struct Sites<'q> {
    /// The selection on each expression that has one.
    selections: FxHashMap<SyntaxId, &'q Expr>,
    /// The innermost round brackets around each expression that has some.
    brackets: FxHashMap<SyntaxId, Span>,
}

/// The expression itself, without its brackets and the check of its variable's type.
/// A pick on an `about` is written on its path.
fn core(expr: &Expr) -> &Expr {
    match &expr.kind {
        ExprKind::Parenthesized(inner) | ExprKind::Checked { operand: inner, .. } => core(inner),
        ExprKind::Fuzzy(Fuzzy::About(_) | Fuzzy::Start, inner) => core(inner),
        _ => expr,
    }
}

impl<'q> Sites<'q> {
    pub fn of(query: &'q Query) -> Sites<'q> {
        let mut sites = Sites { selections: FxHashMap::default(), brackets: FxHashMap::default() };
        let text = &query.program.modules[0].source.text;
        query.walk_shown(&mut |expr| {
            if let Some(base) = Sites::selected_from(expr).filter(|_| is_selection(expr)) {
                sites.selections.insert(base.id, expr);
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

    /// What a selection selects from.
    pub fn selected_from(expr: &Expr) -> Option<&Expr> {
        let selection = core(expr);
        let ExprKind::Filter { base, .. } = &selection.kind else { return None };
        is_selection(selection).then(|| core(base))
    }

    /// What an `about` ranks.
    pub fn ranked_path(expr: &Expr) -> Option<&Expr> {
        matches!(expr.kind, ExprKind::Fuzzy(Fuzzy::About(_), _)).then(|| core(expr))
    }

    /// Whether a selection applies to the expression itself, rather than to its ranking.
    pub fn is_picked_from(&self, expr: &Expr) -> bool {
        self.selections.get(&expr.id).is_some_and(|selection| {
            !matches!(&selection.kind, ExprKind::Filter { base, .. } if Sites::ranked_path(base).is_some())
        })
    }

    /// The place for picks from an expression.
    pub fn selection(&self, expr: &Expr) -> Pick {
        let expr = core(expr);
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
            holder: judge.place.0,
            whole: judge.place.0,
            bracketed_base: None,
        });
        let feedback = test.judge.as_ref().is_some_and(|judge| judge.feedback);
        Some(Pick { form: Form::Judge { test: test.place.0, feedback }, shape: shape(expr), list })
    }

    /// Every list of picks in the main module, those in functions too.
    pub fn all(query: &'q Query) -> Vec<Pick> {
        let (sites, mut picks) = (Sites::of(query), Vec::new());
        query.walk_shown(&mut |expr| {
            picks.extend(
                is_selection(expr).then(|| sites.selection(expr)).or_else(|| Sites::judgment(expr)),
            );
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
        holder: arguments.last()?.span(),
        whole: predicate.place.0,
        bracketed_base: matches!(base.kind, ExprKind::Parenthesized(_)).then(|| base.span()),
    })
}
