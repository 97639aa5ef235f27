//! A path expression as a list of links, each with its predicates and the paths that it reaches.

use xqlens_syntax::ast::{ClauseKind, Expr, ExprKind, Predicate, Role, Step};
use xqlens_xdm::{NameTest, NodeKind, NodeTest};

use super::reach::{Paths, Reach};
use crate::data::complete::cursor::MARKER;
use crate::data::site::Site;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum LinkKind {
    /// Where a relative path starts. It has no text.
    Focus,
    /// Where an absolute path starts. Its slash counts as that of the next step.
    Root,
    /// The place of the cursor, where a step is missing.
    Marker,
    /// `*`
    Wildcard,
    /// Any other step without predicates. A click may replace it, since a click restores it.
    Plain,
    /// All that the user put more into.
    Kept,
}

pub(super) struct Link<'q> {
    pub kind: LinkKind,
    /// Where its text ends, after its predicates.
    pub end: usize,
    pub predicates: Vec<&'q Predicate>,
    pub reach: Paths,
}

pub(super) fn is_marker(expr: &Expr) -> bool {
    let ExprKind::Step(Step { test: NodeTest::Kind(_, NameTest::Name(name)), .. }) = &expr.kind
    else {
        return false;
    };
    name.local() == MARKER
}

/// Whether the expression is only a part of the path expression around it.
fn is_inner(site: &Site) -> bool {
    site.around.last().is_some_and(|(outer, role)| match outer.kind {
        ExprKind::Path { .. } => true,
        ExprKind::Filter { .. } => *role == Role::Strict,
        _ => false,
    })
}

/// The whole path expression that a site is a part of.
pub(super) fn whole<'q>(site: &Site<'q>) -> Site<'q> {
    match site.parent() {
        Some(parent) if is_inner(site) => whole(&parent),
        _ => site.clone(),
    }
}

/// Whether the expression may be a whole path expression, or the start of one.
pub(super) fn is_chain(site: &Site) -> bool {
    use ExprKind::{Call, ContextItem, Filter, Global, Local, Parenthesized, Path, Step};
    let is_written = match site.expr.kind {
        // Braces in a constructor are lowered to this too.
        Parenthesized(_) => site.text_at(site.expr.span()).starts_with('('),
        // So is an arrow, which no step may follow.
        Call { ref arguments, .. } => {
            arguments.first().is_none_or(|it| it.span().start > site.expr.span().start)
        }
        Path { .. } | Step(_) | Filter { .. } | Local(_) | Global(_) | ContextItem => true,
        _ => false,
    };
    is_written && !is_inner(site)
}

/// Whether only the truth of the expression matters.
pub(super) fn is_condition(site: &Site) -> bool {
    let Some((outer, role)) = site.around.last() else { return false };
    let is_it = |expr: &Expr| std::ptr::eq(expr, site.expr);
    match &outer.kind {
        ExprKind::And(..) | ExprKind::Or(..) => true,
        ExprKind::Filter { .. } | ExprKind::Step(_) => *role == Role::Focused,
        ExprKind::If { condition: test, .. } | ExprKind::Quantified { test, .. } => is_it(test),
        ExprKind::Flwor(flwor) => flwor
            .clauses
            .iter()
            .any(|it| matches!(&it.kind, ClauseKind::Where(test) if is_it(test))),
        _ => false,
    }
}

/// The last link comes first.
pub(super) fn links<'q>(chain: &Site<'q>, reach: &Reach) -> Vec<Link<'q>> {
    let start = chain.expr.span().start as usize;
    let mut links = Vec::new();
    let mut site = chain.clone();
    loop {
        let end = site.expr.span().end as usize;
        let mut predicates = Vec::new();
        while let ExprKind::Filter { base, predicate, .. } = &site.expr.kind {
            predicates.push(&**predicate);
            site = site.operand(base);
        }
        let last =
            if let ExprKind::Path { right, .. } = &site.expr.kind { right } else { site.expr };
        let kind = match &last.kind {
            _ if !predicates.is_empty() => LinkKind::Kept,
            _ if is_marker(last) => LinkKind::Marker,
            ExprKind::Root => LinkKind::Root,
            ExprKind::Step(step) if step.predicates.is_empty() => match step.test {
                NodeTest::Kind(NodeKind::Element, NameTest::Any) => LinkKind::Wildcard,
                _ => LinkKind::Plain,
            },
            _ => LinkKind::Kept,
        };
        let end = if kind == LinkKind::Root { start } else { end };
        links.push(Link { kind, end, predicates, reach: reach.of(&site) });
        match &site.expr.kind {
            ExprKind::Path { left, .. } => site = site.operand(left),
            ExprKind::Step(_) => {
                let reach = reach.focus(&site);
                links.push(Link {
                    kind: LinkKind::Focus,
                    end: start,
                    predicates: Vec::new(),
                    reach,
                });
                return links;
            }
            _ => return links,
        }
    }
}
