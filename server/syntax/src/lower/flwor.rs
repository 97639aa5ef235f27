//! FLWOR expressions, and the binding of local variables.

use xqlens_xdm::{Code, ItemType, Occurrence, QName, SequenceType, Span, ns};

use super::{Lowerer, missing};
use crate::ast::{
    Clause, ClauseKind, Expr, ExprKind, Flwor, GroupKey, OrderKey, Place, Variable, Window,
    WindowCondition,
};
use crate::parse::Node;

fn clause(kind: ClauseKind, span: Span) -> Clause {
    Clause { kind, place: Place(span) }
}

impl Lowerer<'_> {
    /// An invalid name is bound as one that no reference can have.
    pub(super) fn bind(&mut self, variable: Node<'_>) -> Variable {
        let name = self.variable_name(variable).unwrap_or_else(|| QName::plain(""));
        self.scope.bind(name)
    }

    pub(super) fn bind_optional(
        &mut self,
        parent: Node<'_>,
        field: &'static str,
    ) -> Option<Variable> {
        parent.optional(field).map(|variable| self.bind(variable))
    }

    /// Binds a variable whose name must differ from those bound since `mark`.
    pub(super) fn bind_distinct(
        &mut self,
        variable: Node<'_>,
        mark: usize,
        code: Code,
    ) -> Variable {
        let bound = self.bind(variable);
        if !bound.name.local().is_empty() && self.scope.count_since(mark, &bound.name) > 1 {
            self.report(variable, code, format!("`${}` is bound twice here", bound.name));
        }
        bound
    }

    fn bind_each<const N: usize>(
        &mut self,
        parent: Node<'_>,
        fields: [&'static str; N],
        (mark, code): (usize, Code),
    ) -> [Option<Variable>; N] {
        fields.map(|field| Some(self.bind_distinct(parent.optional(field)?, mark, code)))
    }

    pub(super) fn flwor(&mut self, node: Node<'_>) -> ExprKind {
        let mark = self.scope.mark();
        let mut clauses = Vec::new();
        let mut last = node;
        for part in node.parts() {
            last = part;
            self.clause(part, mark, &mut clauses);
        }
        let body = self.expr(last.field("value"));
        self.scope.leave(mark);
        ExprKind::Flwor(Box::new(Flwor { clauses, body, return_place: Place(last.span()) }))
    }

    /// `mark` is where the variables of the tuples begin.
    fn clause(&mut self, node: Node<'_>, mark: usize, clauses: &mut Vec<Clause>) {
        let kind = match node.kind() {
            "for_clause" | "let_clause" => {
                for (index, binding) in node.parts().enumerate() {
                    let is_for = binding.kind() == "for_binding";
                    let kind =
                        if is_for { self.for_binding(binding) } else { self.let_binding(binding) };
                    let start = if index == 0 { node } else { binding };
                    clauses.push(clause(kind, start.span().to(binding.span())));
                }
                return;
            }
            "window_clause" => self.window(node),
            "where_clause" => ClauseKind::Where(self.expr(node.field("condition"))),
            "count_clause" => ClauseKind::Count(self.bind(node.field("variable"))),
            "order_by_clause" => {
                ClauseKind::OrderBy(node.parts().map(|s| self.order_key(s)).collect())
            }
            "group_by_clause" => self.group_by(node, mark, clauses),
            "xcext_clause" => self.xcext(node, mark, clauses),
            _ => return,
        };
        clauses.push(clause(kind, node.span()));
    }

    fn for_binding(&mut self, node: Node<'_>) -> ClauseKind {
        let source = self.expr(node.field("value"));
        let mut source = self.checked(node, source, true);
        let allowing_empty = node.has("allowing");
        // An empty source binds the variable to `()`, which must have the declared type too.
        if allowing_empty
            && let ExprKind::Checked { expected: SequenceType::Of(_, occurrence), .. } =
                &source.kind
            && !occurrence.allows(0)
        {
            let expected = SequenceType::Of(ItemType::Any, Occurrence::OneOrMore);
            let span = source.span();
            let operand = Box::new(source);
            source = Expr::new(ExprKind::Checked { operand, expected, each: false }, span);
        }
        let distinct = (self.scope.mark(), Code::XQST0089);
        let variable = self.bind(node.field("variable"));
        let [position, score] = self.bind_each(node, ["position", "score"], distinct);
        ClauseKind::For { variable, position, score, allowing_empty, source }
    }

    fn let_binding(&mut self, node: Node<'_>) -> ClauseKind {
        let value = self.expr(node.field("value"));
        let value = self.checked(node, value, false);
        let distinct = (self.scope.mark(), Code::XQST0089);
        let [variable, score] = self.bind_each(node, ["variable", "score"], distinct);
        ClauseKind::Let { variable, score, value }
    }

    fn window(&mut self, node: Node<'_>) -> ClauseKind {
        let expected = self.declared_type(node);
        let source = self.expr(node.field("value"));
        let mark = self.scope.mark();
        let start = self.window_condition(node.field("start"), mark);
        let end = node.optional("end").map(|end| self.window_condition(end, mark));
        ClauseKind::Window(Box::new(Window {
            sliding: node.has("sliding"),
            variable: self.bind_distinct(node.field("variable"), mark, Code::XQST0103),
            expected,
            source,
            start,
            end,
            only_end: node.field("end").has("only"),
        }))
    }

    fn window_condition(&mut self, node: Node<'_>, mark: usize) -> WindowCondition {
        let fields = ["variable", "position", "previous", "next"];
        let [current, position, previous, next] =
            self.bind_each(node, fields, (mark, Code::XQST0103));
        let when = self.expr(node.field("condition"));
        WindowCondition { current, position, previous, next, when }
    }

    fn order_key(&mut self, spec: Node<'_>) -> OrderKey {
        OrderKey {
            key: self.expr(spec.field("value")),
            descending: spec.has("descending"),
            empty_greatest: if spec.has("empty") {
                spec.has("greatest")
            } else {
                self.empty_greatest
            },
            collation: spec
                .optional("collation")
                .and_then(|uri| self.collation(uri, Code::XQST0076)),
        }
    }

    fn group_by(&mut self, node: Node<'_>, mark: usize, clauses: &mut Vec<Clause>) -> ClauseKind {
        let mut names = Vec::new();
        for spec in node.parts() {
            let Some(value) = spec.optional("value") else {
                names.push(self.variable_name(spec.field("variable")));
                continue;
            };
            let mut value = self.expr(value);
            if spec.optional("type").is_some() {
                value = self.atomized(value);
            }
            let value = self.checked(spec, value, false);
            let variable = self.bind(spec.field("variable"));
            names.push(Some(variable.name.clone()));
            let kind = ClauseKind::Let { variable: Some(variable), score: None, value };
            clauses.push(clause(kind, spec.span()));
        }
        let mut others = self.scope.bound_since(mark);
        let mut keys = Vec::new();
        for (spec, name) in node.parts().zip(names) {
            let collation =
                spec.optional("collation").and_then(|uri| self.collation(uri, Code::XQST0076));
            let variable = name.and_then(|name| {
                others.iter().find(|bound| bound.name == name).cloned().or_else(|| {
                    let message = format!("no earlier clause of this FLWOR binds `${name}`");
                    self.fail(spec.field("variable"), Code::XQST0094, message)
                })
            });
            keys.push(variable.map(|variable| GroupKey { variable, collation }));
        }
        let Some(keys) = keys.into_iter().collect::<Option<Vec<_>>>() else {
            return ClauseKind::Where(missing(node.span()));
        };
        others.retain(|other| keys.iter().all(|key| key.variable.slot != other.slot));
        ClauseKind::GroupBy { keys, others }
    }

    fn atomized(&mut self, value: Expr) -> Expr {
        let span = value.span();
        let kind = match self.builtin(&QName::new("fn", ns::FN, "data"), 1) {
            Some(callee) => ExprKind::Call { callee, arguments: vec![value] },
            None => value.kind,
        };
        Expr::new(kind, span)
    }
}
