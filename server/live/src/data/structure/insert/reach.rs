//! Which paths of a structure an expression can give nodes of. The query runs on the structure
//! instead of on the documents, and predicates are taken to keep everything.

use std::cell::Cell;

use xqlens_engine::functions::BuiltinId;
use xqlens_engine::is_call_of;
use xqlens_syntax::ast::{ClauseKind, Expr, ExprKind, Role, SetOp, Step, Variable};
use xqlens_xdm::{Axis, NodeTest};

use crate::data::site::{Owner, Site};
use crate::data::structure::description::{DOCUMENTS, Description};

/// How many expressions one request may look at. Variables can make that exponential.
const FUEL: usize = 20_000;

/// These give some or all items of their first argument.
const PASSING: [BuiltinId; 11] = [
    BuiltinId::Head,
    BuiltinId::Tail,
    BuiltinId::Subsequence,
    BuiltinId::Reverse,
    BuiltinId::Sort,
    BuiltinId::Filter,
    BuiltinId::Innermost,
    BuiltinId::Outermost,
    BuiltinId::ExactlyOne,
    BuiltinId::ZeroOrOne,
    BuiltinId::OneOrMore,
];

/// Sorted. Empty where nothing is known, or the nodes are of another source.
pub(super) type Paths = Vec<usize>;

pub(super) struct Reach<'r> {
    description: &'r Description,
    /// Whether a call opens the described documents.
    opens: &'r dyn Fn(&Site) -> bool,
    /// Whether the context document is one of them.
    has_context: bool,
    fuel: Cell<usize>,
}

impl<'r> Reach<'r> {
    pub fn new(
        description: &'r Description,
        opens: &'r dyn Fn(&Site) -> bool,
        has_context: bool,
    ) -> Reach<'r> {
        Reach { description, opens, has_context, fuel: FUEL.into() }
    }

    pub fn of(&self, site: &Site) -> Paths {
        let Some(fuel) = self.fuel.get().checked_sub(1) else { return Paths::new() };
        self.fuel.set(fuel);
        let of = |operand| self.of(&site.operand(operand));
        let root_of = |paths: Paths| Vec::from_iter(paths.first().map(|_| DOCUMENTS));
        match &site.expr.kind {
            ExprKind::ContextItem => self.focus(site),
            ExprKind::Root => root_of(self.focus(site)),
            ExprKind::Step(step) => self.step(&self.focus(site), step),
            ExprKind::Path { right: inner, .. }
            | ExprKind::SimpleMap(_, inner)
            | ExprKind::Filter { base: inner, .. }
            | ExprKind::Set(SetOp::Intersect | SetOp::Except, inner, _)
            | ExprKind::Parenthesized(inner)
            | ExprKind::Checked { operand: inner, .. }
            | ExprKind::Treat(inner, _) => of(inner),
            ExprKind::Flwor(flwor) => of(&flwor.body),
            ExprKind::Set(_, left, right) => sorted([of(left), of(right)].concat()),
            ExprKind::Sequence(operands) => sorted(operands.iter().flat_map(of).collect()),
            ExprKind::Local(variable) => self.variable(site, variable),
            ExprKind::Global(global) => {
                let declared = site.query.program.variables.get(global.index);
                let value = declared.and_then(|it| it.value.as_ref());
                let site = |expr| Site { owner: Owner::Body, expr, around: Vec::new(), ..*site };
                value.map(|value| self.of(&site(&value.expr))).unwrap_or_default()
            }
            ExprKind::Call { .. } if (self.opens)(site) => vec![DOCUMENTS],
            ExprKind::Call { arguments, .. } => {
                let is = |id: &BuiltinId| is_call_of(site.expr, *id);
                match arguments.first() {
                    Some(first) if PASSING.iter().any(is) => of(first),
                    Some(first) if is(&BuiltinId::Root) => root_of(of(first)),
                    None if is(&BuiltinId::Root) => root_of(self.focus(site)),
                    // As in `uri-collection("a") ! doc(.)`.
                    Some(first) if is(&BuiltinId::Doc) && of(first) == [DOCUMENTS] => {
                        vec![DOCUMENTS]
                    }
                    _ => Paths::new(),
                }
            }
            _ => Paths::new(),
        }
    }

    /// The paths of the context item.
    pub fn focus(&self, site: &Site) -> Paths {
        let Some((parent, (_, role))) = site.parent().zip(site.around.last()) else {
            let is_known = self.has_context && matches!(site.owner, Owner::Body);
            return if is_known { vec![DOCUMENTS] } else { Paths::new() };
        };
        match (role, &parent.expr.kind) {
            (Role::Body, _) => Paths::new(),
            (Role::Focused, ExprKind::Path { left, descendants: true, .. }) => {
                self.along(Axis::DescendantOrSelf, &self.of(&parent.operand(left)))
            }
            (
                Role::Focused,
                ExprKind::Path { left, .. }
                | ExprKind::SimpleMap(left, _)
                | ExprKind::Filter { base: left, .. },
            ) => self.of(&parent.operand(left)),
            (Role::Focused, _) => self.of(&parent),
            _ => self.focus(&parent),
        }
    }

    fn variable(&self, site: &Site, wanted: &Variable) -> Paths {
        match bindings(site).into_iter().find(|(variable, _)| variable.slot == wanted.slot) {
            Some((_, value)) => self.of(&value),
            // A parameter is taken for the elements that it is named after.
            None => {
                let description = self.description;
                let is_namesake = |path: &usize| {
                    description.facts(*path).name.local().eq_ignore_ascii_case(wanted.name.local())
                };
                description.paths().filter(is_namesake).collect()
            }
        }
    }

    fn step(&self, from: &[usize], step: &Step) -> Paths {
        let mut paths = self.along(step.axis, from);
        paths.retain(|&path| {
            let facts = self.description.facts(path);
            match &step.test {
                NodeTest::Any => true,
                NodeTest::Kind(kind, name) | NodeTest::Typed(kind, name, _) => {
                    facts.kind == *kind && name.matches(Some(&facts.name))
                }
                NodeTest::Document(_) => path == DOCUMENTS,
            }
        });
        paths
    }

    /// Attributes count as children here, since the node test tells them apart.
    fn along(&self, axis: Axis, from: &[usize]) -> Paths {
        let description = self.description;
        let parent = |path: usize| description.facts(path).parent;
        let all = 0..description.paths().end;
        let mut is_start = vec![false; all.end];
        from.iter().for_each(|&path| is_start[path] = true);
        let mut is_found = vec![false; all.end];
        match axis {
            Axis::Self_ => return from.to_vec(),
            Axis::Following | Axis::Preceding => is_found.fill(!from.is_empty()),
            Axis::Child | Axis::Attribute => {
                description.paths().for_each(|path| is_found[path] = is_start[parent(path)]);
            }
            Axis::Descendant | Axis::DescendantOrSelf => {
                for path in description.paths() {
                    is_found[path] = is_start[parent(path)] || is_found[parent(path)];
                }
            }
            Axis::Parent => {
                description.paths().for_each(|path| is_found[parent(path)] |= is_start[path])
            }
            Axis::Ancestor | Axis::AncestorOrSelf => {
                for path in description.paths().rev() {
                    is_found[parent(path)] |= is_start[path] || is_found[path];
                }
            }
            Axis::FollowingSibling | Axis::PrecedingSibling => {
                return self.along(Axis::Child, &self.along(Axis::Parent, from));
            }
        }
        let has_self = matches!(axis, Axis::DescendantOrSelf | Axis::AncestorOrSelf);
        all.filter(|&path| is_found[path] || (has_self && is_start[path])).collect()
    }
}

fn sorted(mut paths: Paths) -> Paths {
    paths.sort_unstable();
    paths.dedup();
    paths
}

/// The variables in scope that take their value from an expression, the innermost first.
pub(super) fn bindings<'q>(site: &Site<'q>) -> Vec<(&'q Variable, Site<'q>)> {
    let start = site.expr.span().start;
    let mut found = Vec::new();
    for outer in std::iter::successors(site.parent(), Site::parent) {
        let bound: Vec<(&Variable, &Expr)> = match &outer.expr.kind {
            ExprKind::Quantified { variable, source, .. } => vec![(variable, source)],
            ExprKind::Flwor(flwor) => {
                let clauses = flwor.clauses.iter().rev();
                let bound = clauses.filter_map(|clause| match &clause.kind {
                    ClauseKind::For { variable, source, .. } => Some((variable, source)),
                    ClauseKind::Let { variable, value, .. } => Some((variable.as_ref()?, value)),
                    ClauseKind::Window(window) => Some((&window.variable, &window.source)),
                    _ => None,
                });
                bound.collect()
            }
            _ => continue,
        };
        let earlier = bound.into_iter().filter(|(_, value)| value.span().end <= start);
        found.extend(earlier.map(|(variable, value)| (variable, outer.operand(value))));
    }
    found
}
