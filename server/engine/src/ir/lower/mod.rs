//! Translates the syntax tree into the intermediate representation, form by form. What comes out
//! runs as it is, and is what the passes of the planner are checked against.

mod calls;
mod flwor;
mod paths;
mod probes;
mod updates;

use std::sync::Arc;

pub(crate) use calls::lower_closure;
use rustc_hash::{FxHashMap, FxHashSet};
use xqlens_syntax::ast::{self, ExprKind, FunctionBody, Program};
use xqlens_xdm::{NodeKind, QName, Sequence, SequenceBuilder, SequenceType, Span, error};

use super::{
    Body, Catch, Compare, Conversion, ConversionKind, Effects, Element, ExprId, Loop, Op, Operands,
    Record, Type, VarId, deeper,
};
use crate::probes::Probes;
use crate::runtime::no_focus;
use crate::step_form::keep_zeros;

/// A variable that an expression reads from outside.
pub(crate) struct Parameter<'v> {
    pub variable: &'v ast::Variable,
    pub ty: Type,
    /// See [`Body::levels`].
    pub level: usize,
}

/// Lowers an expression. With a focus, which has a level too, the context item, position and size
/// follow the other parameters.
pub(crate) fn lower_expr(
    program: &Program,
    expr: &ast::Expr,
    parameters: &[Parameter],
    focus: Option<usize>,
    probes: Option<&Probes>,
) -> Body {
    let mut body = Body::new();
    let mut lowering = Lowering::new(program, &mut body, probes);
    for Parameter { variable, ty, level } in parameters {
        let bound = lowering.bind(variable, ty.clone());
        lowering.add_parameter(bound, *level);
    }
    if let Some(level) = focus {
        let types = [Type::ITEM, Type::INTEGER, Type::INTEGER];
        let [item, position, size] = types.map(|ty| lowering.body.new_variable(None, ty));
        for variable in [item, position, size] {
            lowering.add_parameter(variable, level);
        }
        lowering.focus = Some(Focus { item, position, size });
    }
    body.root = lowering.expr(expr);
    body
}

/// Lowers a declared function, which is given its arguments converted.
pub(crate) fn lower_function(program: &Program, index: usize, probes: Option<&Probes>) -> Body {
    let mut body = Body::new();
    let (parameters, root) = lower_function_into(&mut body, program, index, probes);
    body.levels = vec![super::CALLED; parameters.len()];
    body.parameters = parameters;
    body.root = root;
    body.is_function = true;
    body
}

/// Adds the expressions of a declared function to a body. Gives its parameters and its result.
pub(crate) fn lower_function_into(
    body: &mut Body,
    program: &Program,
    index: usize,
    probes: Option<&Probes>,
) -> (Vec<VarId>, ExprId) {
    let declared = &program.functions[index];
    Lowering::new(program, body, probes).function(Some(&declared.name), &declared.function)
}

#[derive(Clone, Copy)]
struct Focus {
    item: VarId,
    position: VarId,
    size: VarId,
}

struct Lowering<'l> {
    program: &'l Program,
    body: &'l mut Body,
    /// What each slot of the tree stands for at this point.
    variables: FxHashMap<usize, VarId>,
    focus: Option<Focus>,
    probes: Option<&'l Probes>,
    /// The variables that a probe must not read, since that would compute them.
    lazy: FxHashSet<VarId>,
}

impl<'l> Lowering<'l> {
    fn new(program: &'l Program, body: &'l mut Body, probes: Option<&'l Probes>) -> Lowering<'l> {
        body.probes_stop_early |= probes.is_some_and(|probes| probes.stop_early);
        body.file_order = crate::analysis::file_order(program);
        let variables = FxHashMap::default();
        Lowering { program, body, variables, focus: None, probes, lazy: FxHashSet::default() }
    }

    fn bind(&mut self, variable: &ast::Variable, ty: Type) -> VarId {
        let bound = self.body.new_variable(Some(&variable.name), ty);
        self.variables.insert(variable.slot, bound);
        bound
    }

    fn add_parameter(&mut self, variable: VarId, level: usize) {
        self.body.parameters.push(variable);
        self.body.levels.push(level);
    }

    fn function(&mut self, name: Option<&QName>, function: &FunctionBody) -> (Vec<VarId>, ExprId) {
        let typed = function.parameters.iter().zip(&function.signature.parameters);
        let parameters = typed.map(|(variable, ty)| self.bind(variable, Type::declared(ty)));
        let parameters: Vec<VarId> = parameters.collect();
        let result = self.expr(&function.body);
        let kind = ConversionKind::Result(name.cloned());
        // The declared type speaks of a value, and updates are none.
        let expected =
            if function.updating { &SequenceType::ANY } else { &function.signature.result };
        let result = self.convert(result, expected, kind, function.body.span());
        let result = self.probe_calls(function, &parameters, result);
        (parameters, result)
    }

    fn convert(
        &mut self,
        value: ExprId,
        expected: &SequenceType,
        kind: ConversionKind,
        span: Span,
    ) -> ExprId {
        if *expected == SequenceType::ANY {
            return value;
        }
        let conversion = Conversion { expected: expected.clone(), kind };
        self.body.add(Op::Convert(Arc::new(conversion)), &[value], span)
    }

    /// Lowers the operands, and applies `op` to them.
    fn apply<'e>(
        &mut self,
        op: Op,
        operands: impl IntoIterator<Item = &'e ast::Expr>,
        span: Span,
    ) -> ExprId {
        let operands: Operands = operands.into_iter().map(|operand| self.expr(operand)).collect();
        self.body.add(op, &operands, span)
    }

    /// The same for all operands of `expr`, in their order.
    fn apply_to_operands(&mut self, op: Op, expr: &ast::Expr) -> ExprId {
        let mut operands = Vec::new();
        expr.each_operand(&mut |operand, _| operands.push(operand));
        self.apply(op, operands, expr.span())
    }

    /// A variable as it is stored, which may be as a deferred error.
    fn stored(&mut self, variable: &ast::Variable, span: Span) -> ExprId {
        match self.variables.get(&variable.slot) {
            Some(&bound) => self.body.add_variable(bound, span),
            None => {
                let error = error!(XPST0008, "${} has no value here", variable.name);
                self.body.add(Op::Fail(error), &[], span)
            }
        }
    }

    fn local(&mut self, variable: &ast::Variable, span: Span) -> ExprId {
        let stored = self.stored(variable, span);
        if self.body.ty(stored).may_be_deferred {
            return self.body.add(Op::Rethrow, &[stored], span);
        }
        stored
    }

    /// A variable on its way into a tuple or a closure, where it may never be read.
    fn deferred(&mut self, variable: &ast::Variable, span: Span) -> ExprId {
        let stored = self.stored(variable, span);
        if self.body.has(stored, super::Effects::FAILS) {
            return self.body.add(Op::Defer, &[stored], span);
        }
        stored
    }

    fn focus_part(&mut self, part: fn(Focus) -> VarId, span: Span) -> ExprId {
        match self.focus {
            Some(focus) => self.body.add_variable(part(focus), span),
            None => self.body.add(Op::Fail(no_focus()), &[], span),
        }
    }

    fn context_item(&mut self, span: Span) -> ExprId {
        self.focus_part(|focus| focus.item, span)
    }

    fn with_focus<T>(&mut self, variables: Loop, lower: impl FnOnce(&mut Self) -> T) -> T {
        let Loop { item, position, size, .. } = variables;
        let outer = self.focus.replace(Focus { item, position, size });
        let lowered = lower(self);
        self.focus = outer;
        lowered
    }

    fn expr(&mut self, expr: &ast::Expr) -> ExprId {
        let lowered = deeper(|| self.lower(expr));
        self.body.set_place(lowered, expr.span());
        self.probe_value(expr, lowered)
    }

    fn lower(&mut self, expr: &ast::Expr) -> ExprId {
        use ExprKind::*;
        let span = expr.span();
        let compare = |op, is_general| {
            let context = &self.program.modules[span.module as usize].context;
            let by_codepoints = context.default_collation.is_none();
            Op::Compare(Compare { op, is_general, by_codepoints, table: None })
        };
        let op = match &expr.kind {
            Missing(operands) => {
                let error = error!(XPST0003, "this expression is not finished");
                let failure = self.body.add(Op::Fail(error), &[], span);
                return self.after_probed(operands, failure);
            }
            Literal(literal) => Op::Constant(literal.0.clone().into()),
            Sequence(operands) => match constant_list(operands) {
                Some(list) => return self.body.add_constant(list, span),
                None => Op::Sequence,
            },
            Parenthesized(inner) => return self.expr(inner),
            ContextItem => return self.context_item(span),
            Local(variable) => return self.local(variable, span),
            Global(global) => {
                let expected = self.program.variables[global.index].expected.as_ref();
                Op::Global(global.index, expected.map_or(Type::ANY, Type::declared))
            }

            Root | Step(_) | Path { .. } | Filter { .. } | SimpleMap(..) => return self.path(expr),
            Set(op, ..) => Op::Set(*op),
            Or(left, right) => return self.logical(Op::Or, left, right, span),
            And(left, right) => return self.logical(Op::And, left, right, span),
            GeneralComparison(op, ..) => compare(*op, true),
            ValueComparison(op, ..) => compare(*op, false),
            NodeComparison(op, ..) => Op::NodeCompare(*op),
            ContainsText(test) => return self.contains_text(expr, test),
            Nexi { path, threshold } => return self.nexi(path, threshold, span),
            Fuzzy(operation, _) => Op::Fuzzy(operation.clone()),
            Concat(..) => Op::Concat,
            Range(..) => Op::Range,
            Arithmetic(op, ..) => Op::Arithmetic(*op),
            Unary { negate, .. } => Op::Sign(*negate),

            InstanceOf(_, expected) => Op::InstanceOf(vec![expected.clone()]),
            Treat(operand, expected) => {
                let value = self.expr(operand);
                return self.convert(value, expected, ConversionKind::Treat, span);
            }
            Checked { operand, expected, each } => {
                let value = self.expr(operand);
                let kind = ConversionKind::Declaration { each: *each };
                return self.convert(value, expected, kind, span);
            }
            Cast(_, cast) => Op::Cast(cast.clone()),
            Castable(_, cast) => Op::Castable(cast.clone()),

            Flwor(flwor) => return self.flwor(expr, flwor),
            Extend(extend) => Op::Extend(Arc::new(ast::Extend::clone(extend))),
            Quantified { every, variable, source, test } => {
                return self.quantified(*every, variable, source, test, span);
            }
            If { .. } => Op::If,
            Switch { operand, cases, default } => {
                let numbered = cases.iter().enumerate();
                let bodies = numbered.flat_map(|(at, case)| case.values.iter().map(move |_| at));
                let values = cases.iter().flat_map(|case| &case.values);
                let operands = [&**operand].into_iter().chain(values);
                let operands = operands.chain(cases.iter().map(|case| &case.body));
                return self.apply(
                    Op::Switch(bodies.collect()),
                    operands.chain([&**default]),
                    span,
                );
            }
            Typeswitch { operand, cases } => return self.typeswitch(operand, cases, span),
            Try { body, catches } => return self.try_catch(body, catches, span),

            Call { callee, arguments } => return self.call(callee, arguments, span),
            FunctionRef { callee, arity } => return self.function_ref(callee, *arity, span),
            DynamicCall { arguments, .. } if arguments.iter().all(Option::is_some) => {
                Op::DynamicCall
            }
            DynamicCall { arguments, .. } => {
                Op::Partial(arguments.iter().map(Option::is_some).collect())
            }
            InlineFunction { function, captures } => return self.closure(function, captures, span),

            Update(update) => Op::Update(update.kind.clone()),
            CopyModify(copy) => return self.copy_modify(copy, span),
            UpdatingCall { function, arguments } => {
                return self.updating_call(function, arguments, span);
            }

            Map(_) => Op::Map,
            SquareArray(_) => Op::SquareArray,
            CurlyArray(_) => Op::CurlyArray,
            Lookup { .. } => Op::Lookup,
            StringConstructor(_) => Op::JoinParts,

            Element(element) => return self.element(element, false, span),
            Attribute { name, value } => {
                let operands = [self.expr(&name.expr), self.apply(Op::JoinParts, value, span)];
                return self.body.add(Op::Attribute(name.namespaces.clone()), &operands, span);
            }
            Document(_) => Op::Node(NodeKind::Document),
            Text(_) => Op::Node(NodeKind::Text),
            Comment(_) => Op::Node(NodeKind::Comment),
            ProcessingInstruction { .. } => Op::Node(NodeKind::ProcessingInstruction),
            Namespace { .. } => Op::Node(NodeKind::Namespace),
        };
        self.apply_to_operands(op, expr)
    }

    /// Probes see the path without its nodes of degree 0, whatever the threshold.
    fn nexi(&mut self, path: &ast::Expr, threshold: &ast::Expr, span: Span) -> ExprId {
        let mut with_zeros = path.clone();
        keep_zeros(&mut with_zeros, false);
        let [threshold, path] = [threshold, path].map(|operand| self.expr(operand));
        let probes = self.probes.take();
        let with_zeros = self.expr(&with_zeros);
        self.probes = probes;
        if !self.body.has(path, Effects::PROBED) {
            return self.body.add(Op::Nexi, &[threshold, path, with_zeros], span);
        }
        let with_zeros = self.body.add(Op::Probe(0, Record::Pause), &[with_zeros], span);
        self.with_values(&[threshold, path], span, |lowering, bound| {
            let [threshold, path] = [0, 1].map(|at| lowering.body.add_variable(bound[at], span));
            lowering.body.add(Op::Nexi, &[threshold, path, with_zeros], span)
        })
    }

    fn element(&mut self, element: &ast::Element, is_nested: bool, span: Span) -> ExprId {
        let mut operands = vec![self.expr(&element.name.expr)];
        for part in element.attributes.iter().chain(&element.content) {
            operands.push(match &part.kind {
                ExprKind::Element(nested) => deeper(|| self.element(nested, true, part.span())),
                _ => self.expr(part),
            });
        }
        let declarations = element.declarations.clone();
        let namespaces = element.name.namespaces.clone();
        let element = Element { declarations, namespaces, is_nested };
        self.body.add(Op::Element(Arc::new(element)), &operands, span)
    }

    /// `some` asks whether an item passes the test, and `every` whether none fails it.
    fn quantified(
        &mut self,
        every: bool,
        variable: &ast::Variable,
        source: &ast::Expr,
        test: &ast::Expr,
        span: Span,
    ) -> ExprId {
        let source = self.expr(source);
        let variables = self.body.new_loop(Some(&variable.name), source);
        self.variables.insert(variable.slot, variables.item);
        let test = self.apply(if every { Op::Not } else { Op::Boolean }, [test], test.span());
        let filter = Op::Filter { by_parent: false };
        let found = self.body.add_binding(filter, &[source, test], &variables.all(), span);
        let exists = self.body.add(Op::Exists { keeps_score: false }, &[found], span);
        if every { self.body.add(Op::Not, &[exists], span) } else { exists }
    }

    fn typeswitch(&mut self, operand: &ast::Expr, cases: &[ast::TypeCase], span: Span) -> ExprId {
        let value = self.expr(operand);
        let subject = self.body.new_variable(None, self.body.ty(value).clone());
        let mut rest = None;
        for case in cases.iter().rev() {
            let mut own = self.body.add_variable(subject, operand.span());
            if rest.is_some() {
                let declared = case.types.iter().map(Type::declared);
                let assumed = declared.fold(Type::NEVER, |all, next| all.union(&next));
                own = self.body.add(Op::Assume(assumed), &[own], operand.span());
            }
            // Within its case, a variable that is tested is known to have the case's type too.
            let tested = match &operand.unbracketed().kind {
                ExprKind::Local(tested) if rest.is_some() => Some(tested),
                _ => None,
            };
            let outside = tested.and_then(|tested| self.variables.get_key_value(&tested.slot));
            let outside = outside.map(|(&slot, &variable)| (slot, variable));
            let name = case.variable.as_ref().or(tested).map(|variable| &variable.name);
            let bound = self.body.new_variable(name, self.body.ty(own).clone());
            for variable in case.variable.iter().chain(tested) {
                self.variables.insert(variable.slot, bound);
            }
            let result = self.expr(&case.body);
            self.variables.extend(outside);
            let binding = Op::Let { is_lazy: false };
            let branch = self.body.add_binding(binding, &[own, result], &[bound], span);
            rest = Some(rest.map_or(branch, |rest| {
                let subject = self.body.add_variable(subject, operand.span());
                let test = self.body.add(Op::InstanceOf(case.types.clone()), &[subject], span);
                self.body.add(Op::If, &[test, branch, rest], span)
            }));
        }
        let chosen = rest.unwrap_or_else(|| self.body.add_variable(subject, span));
        self.body.add_binding(Op::Let { is_lazy: false }, &[value, chosen], &[subject], span)
    }

    fn try_catch(&mut self, body: &ast::Expr, catches: &[ast::Catch], span: Span) -> ExprId {
        let mut operands = vec![self.expr(body)];
        let mut binds = Vec::new();
        for catch in catches {
            binds.extend(catch.variables.iter().map(|variable| self.bind(variable, Type::ANY)));
            operands.push(self.expr(&catch.body));
        }
        let describe = |catch: &ast::Catch| Catch {
            codes: catch.codes.clone(),
            details: catch.variables.iter().map(|variable| variable.name.local().into()).collect(),
        };
        let op = Op::Try(catches.iter().map(describe).collect());
        self.body.add_binding(op, &operands, &binds, span)
    }
}

/// The value of a list of literals. Generated code has tables of thousands.
fn constant_list(operands: &[ast::Expr]) -> Option<Sequence> {
    let mut items = SequenceBuilder::new();
    for operand in operands {
        let value = match &operand.kind {
            ExprKind::Literal(literal) => literal.0.clone(),
            ExprKind::Unary { negate: true, operand } => match &operand.kind {
                ExprKind::Literal(literal) => literal.0.negate().ok()?,
                _ => return None,
            },
            _ => return None,
        };
        items.push(value.into()).ok()?;
    }
    Some(items.finish())
}
