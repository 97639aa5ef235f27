//! What is known of a step before it is evaluated.

use std::sync::Arc;
use std::time::Duration;

use xqlens_engine::{Highlighter, Query, about_highlighter, highlighter, selected_tuples};
use xqlens_syntax::ast::{
    ContainsText, Expr, ExprKind, FunctionBody, SyntaxId, Variable, VariableDecl,
};
use xqlens_xdm::{Span, fingerprint};

use crate::pick::{Pick, Sites};
use crate::shape::{clause_shape, shape};
use crate::snapshot::{Layout, Listing};
use crate::{Step, StepKind};

/// Names a step within one version of the query.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Key(pub SyntaxId, pub Part);

/// Tells the steps of one expression apart. See [`Shows`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Part {
    Value,
    Passing,
    Hits,
    JudgedHits,
    Clause(usize),
    Return,
    Calls,
}

#[derive(Clone)]
pub(crate) enum Shows<'q> {
    Value(&'q Expr),
    /// The values of a variable, or the context items, for which a condition holds.
    Passing(&'q Expr, Option<&'q Variable>),
    /// The items that a `contains text` matches, whatever was judged.
    Hits(&'q Expr),
    JudgedHits(&'q Expr),
    /// The tuples after one clause of a FLWOR, with a variable for each column.
    Tuples {
        flwor: &'q Expr,
        clause: usize,
        variables: Vec<&'q Variable>,
        layout: Arc<Layout>,
    },
    /// The value of a FLWOR.
    Return(&'q Expr),
    Calls(&'q FunctionBody, Arc<Layout>),
    /// What the step graph alone knows, by its shape.
    Other(u128),
}

#[derive(Clone)]
pub(crate) enum PickTarget<'q> {
    None,
    /// The expression that a pick selects from.
    Items(&'q Expr),
    Judgment(&'q Expr),
    Tuples(Pick),
}

/// The innermost function around a step.
#[derive(Clone)]
pub(crate) struct Owner {
    /// As `local:first#1`.
    pub name: Arc<str>,
    pub body: SyntaxId,
    /// The index of the declared function that it is, or lies in.
    pub declared: Option<usize>,
}

#[derive(Clone)]
pub(crate) struct Label<'q> {
    pub kind: StepKind,
    pub span: Span,
    pub shows: Shows<'q>,
    pub function: Option<Owner>,
    pub is_nested: bool,
    pub picks: PickTarget<'q>,
    /// See [`Step::offers_picks`].
    pub offers_picks: bool,
}

/// The last `contains text` by which the predicates at the end of an expression chose its nodes.
fn last_test(expr: &Expr) -> Option<&ContainsText> {
    let ExprKind::Filter { base, predicate, .. } = &expr.unbracketed().kind else { return None };
    let mut last = None;
    predicate.test.walk(&mut |inner| {
        if let ExprKind::ContainsText(test) = &inner.kind {
            last = Some(&**test);
        }
    });
    last.or_else(|| last_test(base))
}

impl<'q> Label<'q> {
    fn other(kind: StepKind, span: Span, shape: u128, target: Option<&'q Expr>) -> Label<'q> {
        Label {
            kind,
            span,
            shows: Shows::Other(shape),
            function: None,
            is_nested: false,
            picks: target.map_or(PickTarget::None, PickTarget::Items),
            offers_picks: true,
        }
    }

    pub fn of_result(body: &'q Expr) -> Label<'q> {
        Label::other(StepKind::Result, body.span(), 0, Some(body))
    }

    pub fn of_variable(variable: &'q VariableDecl) -> Label<'q> {
        let value = if variable.external { None } else { variable.value.as_ref() };
        let target = value.map(|body| &body.expr);
        Label::other(StepKind::Variable, variable.place.0, fingerprint(&variable.name), target)
    }

    /// For an expression that is no step, to list its value as if it were.
    pub fn of_value(expr: &'q Expr) -> Label<'q> {
        Label { shows: Shows::Value(expr), ..Label::other(StepKind::Source, expr.span(), 0, None) }
    }

    /// A part of an XFIRM query. Picks go after the whole call.
    pub fn of_part(kind: StepKind, span: Span, shape: u128) -> Label<'q> {
        Label { is_nested: true, ..Label::other(kind, span, shape, None) }
    }

    /// The expression that it is a step of.
    pub fn expr(&self) -> Option<&'q Expr> {
        match self.shows {
            Shows::Value(expr)
            | Shows::Passing(expr, _)
            | Shows::Hits(expr)
            | Shows::JudgedHits(expr)
            | Shows::Tuples { flwor: expr, .. }
            | Shows::Return(expr) => Some(expr),
            Shows::Calls(function, _) => Some(&function.body),
            Shows::Other(_) => None,
        }
    }

    pub fn key(&self) -> Option<Key> {
        let part = match self.shows {
            Shows::Value(_) | Shows::Other(_) => Part::Value,
            Shows::Passing(..) => Part::Passing,
            Shows::Hits(_) => Part::Hits,
            Shows::JudgedHits(_) => Part::JudgedHits,
            Shows::Tuples { clause, .. } => Part::Clause(clause),
            Shows::Return(_) => Part::Return,
            Shows::Calls(..) => Part::Calls,
        };
        Some(Key(self.expr()?.id, part))
    }

    pub fn is_ranked(&self) -> bool {
        self.kind.is_ranked()
    }

    /// What the step is, whatever is picked in it.
    fn shape(&self) -> u128 {
        let own = match (&self.shows, self.expr().map(|expr| &expr.kind)) {
            (Shows::Other(shape), _) => *shape,
            (Shows::Calls(..), _) => 0,
            (Shows::Tuples { clause, .. }, Some(ExprKind::Flwor(flwor))) => {
                let clause = &flwor.clauses[*clause];
                match selected_tuples(clause) {
                    Some((variable, _)) => fingerprint(variable),
                    None => clause_shape(clause),
                }
            }
            (Shows::Return(_), Some(ExprKind::Flwor(flwor))) => shape(&flwor.body),
            _ => self.expr().map_or(0, shape),
        };
        self.function.as_ref().map_or(own, |function| fingerprint(&(own, &function.name)))
    }

    fn highlighter(&self, query: &Query) -> Option<Highlighter> {
        match (&self.shows, &self.expr()?.kind) {
            (Shows::Hits(_) | Shows::JudgedHits(_), ExprKind::ContainsText(test)) => {
                Some(highlighter(query, test))
            }
            (Shows::Value(expr), _) => about_highlighter(query, expr)
                .or_else(|| Some(highlighter(query, last_test(expr)?))),
            _ => None,
        }
    }

    /// The step that lists all that this one's picks were chosen from.
    fn candidates(&self) -> Option<Key> {
        match (&self.shows, &self.picks) {
            (_, PickTarget::Items(target)) => {
                Some(Key(Sites::listed_base(target)?.id, Part::Value))
            }
            (Shows::JudgedHits(expr), _) => match &expr.kind {
                ExprKind::ContainsText(test) if !test.judge.as_ref()?.feedback => {
                    Some(Key(expr.id, Part::Hits))
                }
                _ => None,
            },
            (Shows::Tuples { flwor, clause, .. }, _) if self.kind == StepKind::Selection => {
                Some(Key(flwor.id, Part::Clause(clause.checked_sub(1)?)))
            }
            _ => None,
        }
    }

    /// Without a listing, the step was not evaluated.
    pub fn step(&self, query: &Query, sites: &Sites, listing: Option<Listing>) -> Step {
        let listing = listing.map(Listing::with_targets);
        let pick = match &self.picks {
            PickTarget::None => None,
            PickTarget::Items(target) if target.is_updating() => None,
            PickTarget::Items(target) => Some(sites.selection(target)),
            PickTarget::Judgment(test) => Sites::judgment(test),
            PickTarget::Tuples(pick) => Some(pick.clone()),
        };
        // A `let` outside any loop has one tuple, and what is to be seen are its items.
        let candidates = match (&listing, &self.picks) {
            (Some(Listing::Tuples(tuples)), PickTarget::Items(_)) => tuples.only_value(),
            _ => None,
        };
        Step {
            id: String::new(),
            kind: self.kind,
            span: self.span,
            function: self.function.as_ref().map(|function| function.name.clone()),
            recomputed: false,
            spared: 0,
            time: Duration::ZERO,
            error: None,
            stopped: false,
            is_partial: false,
            call: None,
            key: self.key(),
            extent: self.expr().map(Expr::span),
            shape: self.shape(),
            needed: false,
            nested: self.is_nested,
            is_updating: matches!(self.shows, Shows::Value(expr) if expr.is_updating()),
            listing,
            candidates,
            candidates_from: self.candidates(),
            pick,
            offers_picks: self.offers_picks,
            highlighter: self.highlighter(query).unwrap_or_default(),
        }
    }
}
