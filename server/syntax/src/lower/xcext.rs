//! The `Xcext` clause.

use std::sync::Arc;

use xqlens_xdm::{Atomic, Axis, NameTest, NodeKind, NodeTest, QName, ns};

use super::Lowerer;
use crate::ast::{
    Callee, Clause, ClauseKind, Declared, Element, Expr, ExprKind, Extend, Input, Literal,
    NameStep, NodeName, Output, Procedure, Variable,
};
use crate::parse::Node;

/// A path of plain steps down from a variable.
struct Descent<'e> {
    start: &'e Variable,
    steps: Vec<NameStep>,
    /// How many steps lead up to and include the last with a predicate other than `[n]`.
    filtered: usize,
}

fn descent(path: &Expr) -> Option<Descent<'_>> {
    match &path.unbracketed().kind {
        ExprKind::Local(start) => Some(Descent { start, steps: Vec::new(), filtered: 0 }),
        ExprKind::Filter { base, .. } => {
            descent(base).map(|inner| Descent { filtered: inner.steps.len(), ..inner })
        }
        ExprKind::Path { left, right, descendants } => {
            let (mut path, ExprKind::Step(step)) = (descent(left)?, &right.kind) else {
                return None;
            };
            let (Axis::Child | Axis::Descendant | Axis::Attribute, NodeTest::Kind(kind, test)) =
                (step.axis, &step.test)
            else {
                return None;
            };
            let position = match &step.predicates[..] {
                [only] if let ExprKind::Literal(Literal(number)) = &only.test.kind => {
                    number.as_i64().and_then(|number| usize::try_from(number).ok())
                }
                _ => None,
            };
            path.steps.push(NameStep {
                deep: *descendants || step.axis == Axis::Descendant,
                attribute: *kind == NodeKind::Attribute,
                name: if let NameTest::Name(name) = test { Some(name.clone()) } else { None },
                position,
            });
            if position.is_none() && !step.predicates.is_empty() {
                path.filtered = path.steps.len();
            }
            matches!(kind, NodeKind::Element | NodeKind::Attribute).then_some(path)
        }
        _ => None,
    }
}

fn unpositioned(steps: &[NameStep]) -> Vec<NameStep> {
    steps.iter().map(|step| NameStep { position: None, ..step.clone() }).collect()
}

/// Whether an argument is the path of a leaf that an earlier clause fills.
fn is_leaf(argument: &Expr, earlier: &[Clause]) -> bool {
    let Some(path) = descent(argument) else { return false };
    let steps = unpositioned(&path.steps);
    earlier.iter().filter_map(Clause::as_extend).any(|(variable, extend)| {
        variable.name == path.start.name
            && extend.outputs.iter().any(|output| steps.ends_with(&unpositioned(&output.steps)))
    })
}

fn fixed_name(name: &NodeName) -> Option<&QName> {
    match &name.expr.kind {
        ExprKind::Literal(Literal(Atomic::QName(name))) => Some(name),
        _ => None,
    }
}

fn is_computed(element: &Element) -> bool {
    element.content.iter().any(|part| matches!(part.kind, ExprKind::Parenthesized(_)))
}

/// What is wrong with a path into a constructor, as far as its text tells.
fn fault_in(template: &Expr, steps: &[NameStep]) -> Option<&'static str> {
    let mut candidates = vec![template];
    for step in steps {
        if step.deep || step.position.is_some() {
            return None;
        }
        candidates.retain(|candidate| match &candidate.kind {
            ExprKind::Element(element) => {
                !step.attribute && fixed_name(&element.name) == step.name.as_ref()
            }
            ExprKind::Attribute { name, .. } => {
                step.attribute && fixed_name(name) == step.name.as_ref()
            }
            _ => false,
        });
        candidates = match &candidates[..] {
            [] => return Some("is not in the template"),
            [Expr { kind: ExprKind::Element(element), .. }] if is_computed(element) => return None,
            [Expr { kind: ExprKind::Element(element), .. }] => {
                element.attributes.iter().chain(&element.content).collect()
            }
            [_] => Vec::new(),
            _ => return None,
        };
    }
    let holds_elements = candidates.iter().any(|part| matches!(part.kind, ExprKind::Element(_)));
    holds_elements.then_some("is no leaf of the template: it holds elements")
}

impl Lowerer<'_> {
    /// `mark` is where the variables of the tuples begin.
    pub(super) fn xcext(&mut self, node: Node<'_>, mark: usize, earlier: &[Clause]) -> ClauseKind {
        let subject = self.expr(node.field("variable"));
        let target = self.expr(node.field("target"));
        let template = self.template(node.field("template"));
        let call = node.field("call");
        let mut arguments = Vec::new();
        for argument in call.field("arguments").parts() {
            arguments.push(if argument.kind() == "argument_placeholder" {
                self.misuse::<()>(argument.span(), "a procedure takes no `?` for an argument");
                super::missing(argument.span())
            } else {
                self.expr(argument)
            });
        }
        let variable = self.extended_variable(node, &subject, mark, earlier);
        let target_steps = variable.and_then(|variable| self.target_steps(&target, variable));
        let callee = self.called_procedure(call, arguments.len());
        let outputs = match (variable, &target_steps, &callee) {
            (Some(variable), Some(steps), Some((_, procedure))) if !node.is_repaired() => {
                let written = call.field("arguments").parts().zip(&arguments);
                let outs = written.zip(&procedure.parameters).filter(|(_, declared)| declared.out);
                self.outputs(outs.map(|(argument, _)| argument), variable, steps, &template)
            }
            _ => None,
        };
        let kind = match (target_steps, callee, outputs) {
            (Some(target_steps), Some((callee, procedure)), Some(outputs)) => {
                let inputs = arguments.into_iter().zip(&procedure.parameters);
                let inputs = inputs.filter(|(_, declared)| !declared.out);
                let inputs =
                    inputs.map(|(value, _)| Input { is_leaf: is_leaf(&value, earlier), value });
                let inputs = inputs.collect();
                ExprKind::Extend(Box::new(Extend {
                    subject,
                    target,
                    target_steps,
                    template,
                    callee,
                    procedure,
                    inputs,
                    outputs,
                }))
            }
            _ => ExprKind::Missing([target, template].into_iter().chain(arguments).collect()),
        };
        let variable = self.bind_optional(node, "variable");
        ClauseKind::Let { variable, score: None, value: Expr::new(kind, node.span()) }
    }

    fn template(&mut self, node: Node<'_>) -> Expr {
        if node.kind() != "doc_template" {
            return self.expr(node);
        }
        let arguments = vec![self.expr(node.field("uri"))];
        let kind = match self.builtin(&QName::new("fn", ns::FN, "doc"), 1) {
            Some(callee) => ExprKind::Call { callee, arguments },
            None => ExprKind::Missing(arguments),
        };
        Expr::new(kind, node.span())
    }

    fn extended_variable<'e>(
        &mut self,
        node: Node<'_>,
        subject: &'e Expr,
        mark: usize,
        earlier: &[Clause],
    ) -> Option<&'e Variable> {
        let iterates =
            |clause: &Clause| matches!(clause.kind, ClauseKind::For { .. } | ClauseKind::Window(_));
        if !earlier.iter().any(iterates) {
            let message = "`Xcext` needs a `for` clause before it, in the same FLWOR";
            return self.misuse(node.first_child().span(), message);
        }
        match &subject.kind {
            ExprKind::Local(variable) if self.scope.count_since(mark, &variable.name) > 0 => {
                Some(variable)
            }
            ExprKind::Missing(_) => None,
            _ => {
                let written = node.field("variable").text();
                let message = format!("no earlier clause of this FLWOR binds `{written}`");
                self.misuse(subject.span(), message)
            }
        }
    }

    fn target_steps(&mut self, target: &Expr, variable: &Variable) -> Option<Vec<NameStep>> {
        let path = descent(target).filter(|path| path.start.slot == variable.slot);
        match path.filter(|path| path.steps.iter().all(|step| !step.attribute)) {
            Some(path) => Some(unpositioned(&path.steps)),
            None if has_missing(target) => None,
            None => {
                let name = &variable.name;
                let message = format!(
                    "the `add` path must be `${name}`, or lead from it down to an element, \
                     as `${name}/lines` does"
                );
                self.misuse(target.span(), message)
            }
        }
    }

    fn called_procedure(
        &mut self,
        call: Node<'_>,
        arity: usize,
    ) -> Option<(Declared, Arc<Procedure>)> {
        let name = call.optional("function").unwrap_or(call.first_child());
        let callee = self.any_callee(name, arity, call.field("arguments").is_repaired())?;
        if let Callee::Declared(declared) = callee
            && let Some(procedure) = self.globals.procedures.get(&declared.index)
        {
            return Some((declared, procedure.clone()));
        }
        let message = format!(
            "`{}` is a function, but `by` takes a procedure, declared with `declare Xext`",
            name.text()
        );
        self.misuse(name.span(), message)
    }

    fn outputs<'a>(
        &mut self,
        arguments: impl Iterator<Item = (Node<'a>, &'a Expr)>,
        variable: &Variable,
        target: &[NameStep],
        template: &Expr,
    ) -> Option<Vec<Output>> {
        let mut outputs = Vec::<Output>::new();
        let mut sound = true;
        for (written, argument) in arguments {
            let steps = descent(argument).and_then(|path| into_template(path, variable, target));
            let error = match &steps {
                None => Some(
                    "is given for an `out` parameter, so it must be the `add` path and then \
                     the names that lead from the template's root to a leaf",
                ),
                Some(steps) if outputs.iter().any(|other| other.steps == *steps) => {
                    Some("is already given for another `out` parameter")
                }
                Some(steps) if matches!(template.kind, ExprKind::Element(_)) => {
                    fault_in(template, steps)
                }
                Some(_) => None,
            };
            if let Some(error) = &error
                && !has_missing(argument)
            {
                self.misuse::<()>(argument.span(), format!("`{}` {error}", written.text()));
            }
            sound &= error.is_none();
            outputs.extend(steps.map(|steps| Output { steps, place: argument.place }));
        }
        sound.then_some(outputs)
    }
}

/// The steps of `path` that follow those of the `add` path. `$o//leaf` needs none of those.
fn into_template(path: Descent, variable: &Variable, target: &[NameStep]) -> Option<Vec<NameStep>> {
    let shared = if unpositioned(&path.steps).starts_with(target) {
        target.len()
    } else {
        path.steps.first().filter(|first| first.deep).map(|_| 0)?
    };
    let steps = path.steps.get(shared..)?;
    let is_plain = path.start.slot == variable.slot
        && path.filtered <= shared
        && steps.first().is_some_and(|first| first.deep || !first.attribute)
        && steps.iter().all(|step| step.name.is_some());
    is_plain.then(|| steps.to_vec())
}

fn has_missing(expr: &Expr) -> bool {
    let mut found = false;
    expr.walk(&mut |inner| found |= matches!(inner.kind, ExprKind::Missing(_)));
    found
}
