//! Generic walks over expressions.

use std::sync::Arc;

use super::{
    Clause, ClauseKind, Expr, ExprKind, FtFilter, FtRange, FtSelection, Variable, WindowCondition,
};

/// How an expression evaluates one of its operands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// Once, with the same focus and variables.
    Strict,
    /// Perhaps not at all, or often, or with more variables; with the same focus.
    Conditional,
    /// With a focus of its own.
    Focused,
    /// As the body of an inline function.
    Body,
}

/// Writes the walk twice, for shared and for exclusive references.
macro_rules! operand_walk {
    ($name:ident, $unshare:path, $($mut:ident)?) => {
        impl Expr {
            /// Visits the direct operands, in the order of evaluation.
            pub fn $name<'e>(&'e $($mut)? self, visit: &mut dyn FnMut(&'e $($mut)? Expr, Role)) {
                use ExprKind::*;
                use Role::{Body, Conditional, Focused, Strict};
                match &$($mut)? self.kind {
                    Literal(_) | ContextItem | Local(_) | Global(_) | Root | FunctionRef { .. } => {}
                    Missing(operands) | Sequence(operands) | SquareArray(operands)
                    | StringConstructor(operands) | Call { arguments: operands, .. } => {
                        operands.into_iter().for_each(|operand| visit(operand, Strict));
                    }
                    Parenthesized(operand) | Unary { operand, .. } | InstanceOf(operand, _)
                    | Treat(operand, _) | Checked { operand, .. } | Cast(operand, _)
                    | Castable(operand, _) | CurlyArray(operand) | Document(operand) | Text(operand)
                    | Comment(operand) | Fuzzy(_, operand) => visit(operand, Strict),
                    Set(_, left, right) | GeneralComparison(_, left, right)
                    | ValueComparison(_, left, right) | NodeComparison(_, left, right)
                    | Concat(left, right) | Range(left, right) | Arithmetic(_, left, right)
                    | Nexi { threshold: left, path: right }
                    | ProcessingInstruction { target: left, content: right }
                    | Namespace { prefix: left, uri: right } => {
                        visit(left, Strict);
                        visit(right, Strict);
                    }
                    Or(left, right) | And(left, right) | Quantified { source: left, test: right, .. } => {
                        visit(left, Strict);
                        visit(right, Conditional);
                    }
                    Path { left, right, .. } | SimpleMap(left, right) => {
                        visit(left, Strict);
                        visit(right, Focused);
                    }
                    Step(step) => {
                        for predicate in &$($mut)? step.predicates {
                            visit(&$($mut)? predicate.test, Focused);
                        }
                    }
                    Filter { base, predicate, .. } => {
                        visit(base, Strict);
                        visit(&$($mut)? predicate.test, Focused);
                    }
                    ContainsText(test) => {
                        let super::ContainsText { context, selection, ignore, .. } = &$($mut)? **test;
                        visit(context, Strict);
                        selection.$name(&mut |operand| visit(operand, Conditional));
                        ignore.into_iter().for_each(|ignore| visit(ignore, Conditional));
                    }
                    Flwor(flwor) => {
                        let super::Flwor { clauses, body, .. } = &$($mut)? **flwor;
                        for clause in clauses {
                            clause.$name(&mut |operand| visit(operand, Conditional));
                        }
                        visit(body, Conditional);
                    }
                    Extend(extend) => {
                        let super::Extend { subject, target, template, inputs, .. } = &$($mut)? **extend;
                        visit(subject, Strict);
                        visit(target, Conditional);
                        visit(template, Conditional);
                        inputs.into_iter().for_each(|input| visit(&$($mut)? input.value, Conditional));
                    }
                    If { condition, then, otherwise } => {
                        visit(condition, Strict);
                        visit(then, Conditional);
                        visit(otherwise, Conditional);
                    }
                    Switch { operand, cases, default } => {
                        visit(operand, Strict);
                        for super::SwitchCase { values, body } in cases {
                            values.into_iter().for_each(|value| visit(value, Conditional));
                            visit(body, Conditional);
                        }
                        visit(default, Conditional);
                    }
                    Typeswitch { operand, cases } => {
                        visit(operand, Strict);
                        cases.into_iter().for_each(|case| visit(&$($mut)? case.body, Conditional));
                    }
                    Try { body, catches } => {
                        visit(body, Conditional);
                        catches.into_iter().for_each(|catch| visit(&$($mut)? catch.body, Conditional));
                    }
                    DynamicCall { function, arguments } => {
                        visit(function, Strict);
                        arguments.into_iter().flatten().for_each(|argument| visit(argument, Strict));
                    }
                    InlineFunction { function, .. } => visit(&$($mut)? $unshare(function).body, Body),
                    Update(update) => {
                        let super::Update { target, source, .. } = &$($mut)? **update;
                        visit(target, Strict);
                        source.into_iter().for_each(|source| visit(source, Strict));
                    }
                    CopyModify(copy) => {
                        let super::CopyModify { copies, modify, result } = &$($mut)? **copy;
                        copies.into_iter().for_each(|copy| visit(&$($mut)? copy.source, Conditional));
                        visit(modify, Conditional);
                        visit(result, Conditional);
                    }
                    UpdatingCall { function, arguments } => {
                        visit(function, Strict);
                        arguments.into_iter().for_each(|argument| visit(argument, Strict));
                    }
                    Map(entries) => {
                        for (key, value) in entries {
                            visit(key, Strict);
                            visit(value, Strict);
                        }
                    }
                    Lookup { base, key } => {
                        visit(base, Strict);
                        key.into_iter().for_each(|key| visit(key, Strict));
                    }
                    Element(element) => {
                        let super::Element { name, attributes, content, .. } = &$($mut)? **element;
                        visit(&$($mut)? name.expr, Strict);
                        attributes.into_iter().chain(content).for_each(|part| visit(part, Strict));
                    }
                    Attribute { name, value } => {
                        visit(&$($mut)? name.expr, Strict);
                        value.into_iter().for_each(|part| visit(part, Strict));
                    }
                }
            }
        }

        impl Clause {
            pub fn $name<'e>(&'e $($mut)? self, visit: &mut dyn FnMut(&'e $($mut)? Expr)) {
                match &$($mut)? self.kind {
                    ClauseKind::For { source: operand, .. } | ClauseKind::Let { value: operand, .. }
                    | ClauseKind::Where(operand) => visit(operand),
                    ClauseKind::Window(window) => {
                        let super::Window { source, start, end, .. } = &$($mut)? **window;
                        visit(source);
                        visit(&$($mut)? start.when);
                        end.into_iter().for_each(|end| visit(&$($mut)? end.when));
                    }
                    ClauseKind::OrderBy(keys) => keys.into_iter().for_each(|key| visit(&$($mut)? key.key)),
                    ClauseKind::Count(_) | ClauseKind::GroupBy { .. } => {}
                }
            }
        }

        impl FtSelection {
            pub fn $name<'e>(&'e $($mut)? self, visit: &mut dyn FnMut(&'e $($mut)? Expr)) {
                match self {
                    FtSelection::Words(words) => {
                        let super::FtWords { value, occurs, .. } = &$($mut)? **words;
                        visit(value);
                        occurs.into_iter().for_each(|range| range.$name(visit));
                    }
                    FtSelection::Or(operands) | FtSelection::And(operands) => {
                        operands.into_iter().for_each(|operand| operand.$name(visit));
                    }
                    FtSelection::MildNot(left, right) => {
                        left.$name(visit);
                        right.$name(visit);
                    }
                    FtSelection::Not(operand) => operand.$name(visit),
                    FtSelection::Weight(operand, weight) => {
                        operand.$name(visit);
                        visit(weight);
                    }
                    FtSelection::Filtered(operand, filters) => {
                        operand.$name(visit);
                        for filter in filters {
                            match filter {
                                FtFilter::Window(size, _) => visit(size),
                                FtFilter::Distance(range, _) => range.$name(visit),
                                _ => {}
                            }
                        }
                    }
                }
            }
        }

        impl FtRange {
            fn $name<'e>(&'e $($mut)? self, visit: &mut dyn FnMut(&'e $($mut)? Expr)) {
                match self {
                    FtRange::Exactly(bound) | FtRange::AtLeast(bound) | FtRange::AtMost(bound) => visit(bound),
                    FtRange::Between(low, high) => {
                        visit(low);
                        visit(high);
                    }
                }
            }
        }
    };
}

operand_walk!(each_operand, Arc::as_ref,);
operand_walk!(each_operand_mut, Arc::make_mut, mut);

impl Expr {
    /// Visits this expression and all below it, in pre-order.
    pub fn walk<'e>(&'e self, visit: &mut dyn FnMut(&'e Expr)) {
        visit(self);
        self.each_operand(&mut |operand, _| operand.walk(visit));
    }

    /// The expression inside any brackets.
    pub fn unbracketed(&self) -> &Expr {
        match &self.kind {
            ExprKind::Parenthesized(inner) => inner.unbracketed(),
            _ => self,
        }
    }

    /// The variables that this expression itself binds.
    pub fn bindings(&self) -> Vec<&Variable> {
        match &self.kind {
            ExprKind::Flwor(flwor) => flwor.clauses.iter().flat_map(Clause::bindings).collect(),
            ExprKind::Quantified { variable, .. } => vec![variable],
            ExprKind::CopyModify(copy) => copy.copies.iter().map(|copy| &copy.variable).collect(),
            ExprKind::Typeswitch { cases, .. } => {
                cases.iter().flat_map(|case| &case.variable).collect()
            }
            ExprKind::Try { catches, .. } => {
                catches.iter().flat_map(|catch| &catch.variables).collect()
            }
            ExprKind::InlineFunction { function, .. } => function.parameters.iter().collect(),
            _ => Vec::new(),
        }
    }
}

impl Clause {
    /// The variables that this clause introduces.
    pub fn bindings(&self) -> Vec<&Variable> {
        match &self.kind {
            ClauseKind::For { variable, position, score, .. } => {
                std::iter::once(variable).chain(position).chain(score).collect()
            }
            ClauseKind::Let { variable, score, .. } => variable.iter().chain(score).collect(),
            ClauseKind::Window(window) => {
                let conditions = std::iter::once(&window.start).chain(&window.end);
                std::iter::once(&window.variable)
                    .chain(conditions.flat_map(WindowCondition::bindings))
                    .collect()
            }
            ClauseKind::Count(variable) => vec![variable],
            ClauseKind::Where(_) | ClauseKind::OrderBy(_) | ClauseKind::GroupBy { .. } => {
                Vec::new()
            }
        }
    }
}

impl WindowCondition {
    fn bindings(&self) -> impl Iterator<Item = &Variable> {
        [&self.current, &self.position, &self.previous, &self.next].into_iter().flatten()
    }
}
