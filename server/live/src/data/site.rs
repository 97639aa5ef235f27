//! An expression of a query, with all that lies around it.

use xqlens_engine::Query;
use xqlens_syntax::ast::{Expr, ExprKind, Role};
use xqlens_xdm::Span;

/// No search gives more sites than this.
const MAX_SITES: usize = 2_000;

#[derive(Clone, Copy)]
pub(super) enum Owner {
    /// The query's body, or an initializer.
    Body,
    Function(usize),
}

#[derive(Clone)]
pub(super) struct Site<'q> {
    pub query: &'q Query,
    pub owner: Owner,
    pub expr: &'q Expr,
    /// The expressions around it, outermost first, each with the role of the next one in it.
    pub around: Vec<(&'q Expr, Role)>,
}

impl<'q> Site<'q> {
    /// The sites of the shown module whose expression is `wanted`.
    pub fn all(query: &'q Query, wanted: impl Fn(&Expr) -> bool) -> Vec<Site<'q>> {
        Site::in_modules(query, Some(query.shown), wanted)
    }

    /// The same for one module, or else for all.
    pub fn in_modules(
        query: &'q Query,
        module: Option<u32>,
        wanted: impl Fn(&Expr) -> bool,
    ) -> Vec<Site<'q>> {
        let program = &query.program;
        let initializers = program.variables.iter().map(|variable| &variable.value);
        let bodies = initializers.chain([&program.body]).flatten();
        let functions = program.functions.iter().enumerate();
        let owners = bodies.map(|body| (Owner::Body, &body.expr)).chain(
            functions.map(|(index, declared)| (Owner::Function(index), &declared.function.body)),
        );
        let mut found = Vec::new();
        for (owner, expr) in
            owners.filter(|(_, expr)| module.is_none_or(|it| it == expr.span().module))
        {
            Site { query, owner, expr, around: Vec::new() }.search(&wanted, &mut found);
        }
        found
    }

    fn search(&mut self, wanted: &dyn Fn(&Expr) -> bool, found: &mut Vec<Site<'q>>) {
        let expr = self.expr;
        if found.len() < MAX_SITES && wanted(expr) {
            found.push(self.clone());
        }
        expr.each_operand(&mut |operand, role| {
            self.around.push((expr, role));
            self.expr = operand;
            self.search(wanted, found);
            self.around.pop();
        });
    }

    /// The innermost site around a place on which a probe can stand.
    pub fn innermost(query: &'q Query, place: Span) -> Option<Site<'q>> {
        let around = Site::in_modules(query, Some(place.module), |it| it.span().contains(place));
        around.into_iter().rev().find(|site| match (site.around.last(), &site.expr.kind) {
            // These are lowered as parts of the expression around them.
            (Some((outer, _)), ExprKind::Element(_)) => !matches!(outer.kind, ExprKind::Element(_)),
            (Some((outer, Role::Focused)), ExprKind::Step(_)) => {
                !matches!(outer.kind, ExprKind::Path { .. })
            }
            (_, kind) => !matches!(kind, ExprKind::Literal(_)),
        })
    }

    pub fn is_in_function(&self) -> bool {
        matches!(self.owner, Owner::Function(_))
            || self.around.iter().any(|(_, role)| *role == Role::Body)
    }

    pub fn text(&self) -> &'q str {
        self.query.shown_text()
    }

    pub fn text_at(&self, span: Span) -> &'q str {
        self.text().get(span.range()).unwrap_or_default()
    }

    pub fn parent(&self) -> Option<Site<'q>> {
        let ((expr, _), around) = self.around.split_last()?;
        Some(Site { expr, around: around.to_vec(), ..*self })
    }

    /// The site of one of this expression's operands.
    pub fn operand(&self, operand: &'q Expr) -> Site<'q> {
        let mut around = self.around.clone();
        self.expr.each_operand(&mut |each, role| {
            around.extend(std::ptr::eq(each, operand).then_some((self.expr, role)));
        });
        Site { expr: operand, around, ..*self }
    }

    /// The outermost list, such as `("a", "b")`, that this expression is in; or else itself.
    pub fn list(&self) -> Site<'q> {
        let is_list = |outer: &Site| {
            matches!(outer.expr.kind, ExprKind::Sequence(_) | ExprKind::Parenthesized(_))
        };
        self.parent().filter(is_list).map_or_else(|| self.clone(), |outer| outer.list())
    }

    /// The expression whose every item is the focus here, and whether `//` follows it.
    pub fn focus_source(&self) -> Option<(Site<'q>, bool)> {
        let (parent, (_, role)) = self.parent().zip(self.around.last())?;
        match (&parent.expr.kind, role) {
            (ExprKind::And(..) | ExprKind::Or(..), _) | (_, Role::Strict) => parent.focus_source(),
            (ExprKind::Path { left, descendants, .. }, _) => {
                Some((parent.operand(left), *descendants))
            }
            (ExprKind::Filter { base, .. } | ExprKind::SimpleMap(base, _), _) => {
                Some((parent.operand(base), false))
            }
            _ => None,
        }
    }
}

pub(crate) fn string_literal(expr: &Expr) -> Option<&str> {
    let ExprKind::Literal(literal) = &expr.kind else { return None };
    literal.0.as_str()
}
