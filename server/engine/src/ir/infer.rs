//! Infers an expression's type, effects and free variables from those of its operands.

use xqlens_syntax::ast::SetOp;
use xqlens_xdm::{
    ArithOp, Atomic, AtomicType, Axis, Item, ItemType, NameTest, NodeKind, NodeTest, SequenceType,
};

use super::{
    Body, Builtin, ConversionKind, Effects, Expr, ExprId, Facts, MAX_FREE, NodeOrder, Op, Role,
    Type, Variables,
};
use crate::functions::BuiltinId;
use crate::runtime::{Step, StepOrder};

impl Body {
    pub(super) fn infer(&self, expr: &Expr) -> Facts {
        let free = self.free_variables(expr);
        let inner = expr.operands.iter().map(|&operand| self.effects(operand));
        let mut effects = inner.fold(self.own_effects(expr).under(self.file_order), Effects::union);
        if effects.contains(Effects::STATE)
            && let Some(free) = &free
        {
            let is_state = |&variable| self.variable(variable).effects.contains(Effects::STATE);
            effects.set(Effects::STATE, free.iter().any(is_state));
        }
        if !effects.contains(Effects::STATE) {
            effects.remove(Effects::COUNTS);
        }
        if matches!(expr.op, Op::Defer | Op::Tolerant) {
            effects.remove(Effects::FAILS | Effects::RAISES);
        }
        let size = 1 + expr.operands.iter().map(|&operand| self.size(operand)).sum::<usize>();
        Facts { ty: self.type_of(expr), effects, free, size }
    }

    fn free_variables(&self, expr: &Expr) -> Option<Variables> {
        let mut free = Variables::new();
        if let Op::Variable(variable) | Op::Move(variable) = expr.op {
            free.push(variable);
        }
        for operand in &expr.operands {
            free.extend_from_slice(self.facts[operand.0 as usize].free.as_ref()?);
        }
        if expr.operands.len() > 1 {
            free.sort_unstable();
            free.dedup();
        }
        free.retain(|variable| !expr.binds.contains(variable));
        if free.len() > MAX_FREE { None } else { Some(free) }
    }

    /// Gives the variables that an expression binds their types.
    pub(super) fn infer_variables(&mut self, id: ExprId) {
        let Some(&bound) = self.binds(id).first() else { return };
        let first = self.operands(id)[self.op(id).first_in_scope() - 1];
        match *self.op(id) {
            Op::Let { is_lazy } => self.infer_let(bound, first, is_lazy),
            Op::For { allowing_empty: true, .. } => {
                self.variable_mut(bound).ty = self.ty(first).one_item().optional();
            }
            Op::For { .. } | Op::Filter { .. } | Op::Join(_) => {
                self.variable_mut(bound).ty = self.ty(first).one_item();
            }
            Op::OrderBy(_) | Op::GroupBy(_) => {
                let is_grouping = matches!(self.op(id), Op::GroupBy(_));
                let bound = Variables::from(&self.binds(id)[1..]);
                if let Some(tuple) = self.tuple_in(first, self.binds(id)[0]) {
                    self.infer_columns(tuple, &bound, is_grouping);
                }
            }
            _ => {}
        }
    }

    /// What is probed is computed whole, so that there is something to see. So is what writes.
    pub fn is_computed_whole(&self, id: ExprId) -> bool {
        (self.has(id, Effects::PROBED) && !self.probes_stop_early) || self.has(id, Effects::WRITES)
    }

    /// Whether moving `part` into `other`, or out of it, could take a read across a write.
    pub fn reads_across(&self, part: ExprId, other: ExprId) -> bool {
        self.has(part, Effects::READS) && self.has(other, Effects::WRITES)
    }

    pub(super) fn infer_let(&mut self, variable: super::VarId, value: ExprId, is_lazy: bool) {
        let delayed = Effects::FAILS | Effects::RAISES | Effects::RECURSES | Effects::PROBED;
        let effects = if is_lazy { self.effects(value) & delayed } else { Effects::empty() };
        self.variable_mut(variable).ty = self.ty(value).clone();
        self.variable_mut(variable).effects = effects;
    }

    /// The [`Op::Tuple`] that adds to this state.
    fn tuple_in(&self, mut id: ExprId, state: super::VarId) -> Option<ExprId> {
        while !matches!(self.op(id), Op::Tuple { .. }) {
            id = *self.operands(id).iter().find(|&&operand| self.reads(operand, state))?;
        }
        Some(id)
    }

    pub(super) fn infer_columns(
        &mut self,
        tuple: ExprId,
        bound: &[super::VarId],
        is_grouping: bool,
    ) {
        let Op::Tuple { keys } = *self.op(tuple) else { return };
        let skipped = if is_grouping { 1 } else { 1 + keys };
        for (column, &variable) in bound.iter().enumerate() {
            let ty = self.ty(self.operands(tuple)[skipped + column]);
            self.variable_mut(variable).ty = match (is_grouping, column < keys) {
                (false, _) => ty.clone(),
                (true, true) => Type { may_be_many: false, ..ty.atomized() },
                (true, false) => Type { may_be_empty: ty.may_be_empty, ..ty.clone().many() },
            };
        }
    }

    fn own_effects(&self, Expr { op, operands, .. }: &Expr) -> Effects {
        use Op::*;
        let ty = |index: usize| self.ty(operands[index]);
        let fails_unless = |is_safe: bool| if is_safe { Effects::empty() } else { Effects::FAILS };
        let all_have_truth = || operands.iter().all(|&operand| self.ty(operand).has_truth());
        let scans = Effects::WORKS | Effects::SCANS;
        let works = Effects::WORKS | Effects::FAILS;
        match op {
            Variable(variable) | Move(variable) => self.variable(*variable).effects,
            Constant(_)
            | Let { .. }
            | Counter
            | Defer
            | Tolerant
            | Exists { .. }
            | Try(_)
            | Count
            | Last
            | Cached
            | InstanceOf(_)
            | Assume(_) => Effects::empty(),
            NextCount => Effects::COUNTS,
            Sequence => Effects::WORKS | Effects::UPDATES,
            SquareArray => Effects::WORKS,
            For { .. } => scans,
            Filter { .. } => scans | fails_unless(ty(1).has_truth()),
            If => fails_unless(ty(0).has_truth()),
            And | Or | Not | Boolean => fails_unless(all_have_truth()),
            Rethrow => fails_unless(!ty(0).may_be_deferred),
            Root => Effects::FAILS | Effects::ROOT,
            Step(step, _) => {
                let is_near = matches!(step.axis, Axis::Attribute | Axis::Self_ | Axis::Parent);
                let cost = if is_near || step.axis == Axis::Child { Effects::WORKS } else { scans };
                cost | fails_unless(ty(0).is_nodes())
            }
            Nodes | DocumentOrder => fails_unless(ty(0).is_nodes()),
            Set(_) => Effects::WORKS | fails_unless(ty(0).is_nodes() && ty(1).is_nodes()),
            Compare(compare) => {
                let are_both = |is: fn(&Type) -> bool| is(ty(0)) && is(ty(1));
                let suits = are_both(Type::is_text) || are_both(|ty| ty.is_a(AtomicType::Numeric));
                fails_unless(suits && (compare.is_general || are_both(|ty| !ty.may_be_many)))
            }
            Global(..)
            | Fail(_)
            | Switch(_)
            | Predicate
            | Select(_)
            | NodeCompare(_)
            | Arithmetic(_)
            | Sign(_)
            | Range
            | Convert(_)
            | Tuple { .. }
            | Degree => Effects::FAILS,
            Concat => works | Effects::UPDATES,
            JoinParts | Cast(_) | Castable(_) | Map | CurlyArray | Lookup | Fuzzy(_) => works,
            Window { .. }
            | OrderBy(_)
            | GroupBy(_)
            | ValueIndex(_)
            | WordIndex(..)
            | Join(_)
            | Nexi => scans | Effects::FAILS,
            ContainsText(test) if test.judge.as_ref().is_some_and(|judge| judge.feedback) => {
                works | Effects::REACH
            }
            ContainsText(_) => works,
            Call(function) => function.effects | works | Effects::UPDATES,
            Builtin(builtin) => builtin_effects(builtin),
            DynamicCall if ty(0).is_container() => works,
            DynamicCall => works | Effects::CALLS_ITEMS | Effects::UPDATES,
            FunctionRef(..) | Closure(..) => Effects::MAKES_FUNCTIONS,
            Partial(_) => Effects::MAKES_FUNCTIONS | Effects::FAILS,
            Element(_) | Attribute(_) | Node(_) => works | Effects::CONSTRUCTS,
            Update(_) => works,
            Copy | Modified(_) => works | Effects::CONSTRUCTS,
            Seal | Unseal => Effects::empty(),
            Extend(_) => works | Effects::CONSTRUCTS | Effects::OBSERVABLE | Effects::REACH,
            Probe(..) => Effects::WORKS | Effects::PROBED,
        }
    }

    fn type_of(&self, Expr { op, operands, .. }: &Expr) -> Type {
        use Op::*;
        let ty = |index: usize| self.ty(operands[index]);
        let types = || operands.iter().map(|&operand| self.ty(operand));
        let any_scored = || types().any(|ty| ty.may_be_scored);
        let last = || ty(operands.len() - 1).clone();
        let empty_if_any_is = |result: Type| Type {
            may_be_empty: types().any(|ty| ty.atomized().may_be_empty),
            ..result
        };
        let any_node = || Type::one(ItemType::Node(NodeTest::Any));
        match op {
            Constant(value) => Type::of_value(value),
            Variable(variable) | Move(variable) => self.variable(*variable).ty.clone(),
            Global(_, ty) => ty.clone(),
            Fail(_) => Type::NEVER,
            Sequence => types().fold(Type::EMPTY, |all, next| all.then(next)),
            Let { .. } | Counter | Cached => last(),
            For { passes_scores, .. } => {
                let each = if ty(0).may_be_many { last().many() } else { last() };
                Type {
                    may_be_empty: ty(0).may_be_empty || ty(1).may_be_empty,
                    may_be_scored: ty(1).may_be_scored || (*passes_scores && ty(0).may_be_scored),
                    ..each
                }
            }
            Filter { .. } => ty(0).clone().optional().scored_if(any_scored()),
            Select(tests) if self.selects_one(tests[0], operands[1]) => {
                ty(0).clone().at_most_one().scored_if(any_scored())
            }
            Select(_) => ty(0).clone().optional().scored_if(any_scored()),
            Last => ty(0).clone().at_most_one(),
            Join(_) => ty(0).clone(),
            Window { .. } | OrderBy(_) | GroupBy(_) => last().many(),
            Tuple { .. } => Type::EMPTY,
            NextCount | Count => Type::INTEGER,
            Defer => Type { may_be_deferred: true, ..last() },
            Rethrow => Type { may_be_deferred: false, ..last() },
            If | Switch(_) | Try(_) => {
                let skipped = match op {
                    Switch(values) => 1 + values.len(),
                    _ => usize::from(op.role(0) == Role::Once),
                };
                types().skip(skipped).fold(Type::NEVER, |all, next| all.union(next))
            }
            And | Or | Predicate | Exists { keeps_score: true } => {
                Type::BOOLEAN.scored_if(any_scored())
            }
            Not | Boolean | Tolerant | Exists { .. } | InstanceOf(_) | Castable(_) => Type::BOOLEAN,
            Compare(compare) if compare.is_general => Type::BOOLEAN,
            Compare(_) | NodeCompare(_) => empty_if_any_is(Type::BOOLEAN),
            Root => Type::node(NodeKind::Document),
            Step(step, _) | WordIndex(step, _) => step_type(step, ty(0)),
            ValueIndex(index) => step_type(&index.step, ty(0)),
            Nodes if ty(0).is_nodes() => last(),
            Nodes => Type { item: any_node().item, ..last() },
            DocumentOrder if ty(0).is_nodes() => {
                last().in_order(ty(0).order().max(NodeOrder::Sorted))
            }
            DocumentOrder => last(),
            Set(set) => {
                let nodes = if *set == SetOp::Union { ty(0).union(ty(1)) } else { ty(0).clone() };
                let nodes = if nodes.is_nodes() { nodes } else { any_node() };
                nodes.many().in_order(NodeOrder::Sorted).scored_if(any_scored())
            }
            Arithmetic(op) => empty_if_any_is(Type::atomic(arithmetic_type(*op, ty(0), ty(1)))),
            Sign(_) if ty(0).is_a(AtomicType::Integer) => empty_if_any_is(Type::INTEGER),
            Sign(_) => empty_if_any_is(Type::atomic(AtomicType::Numeric)),
            Range => Type::INTEGER.many(),
            Concat | JoinParts => Type::STRING,
            Assume(assumed) => assumed.clone().scored_if(any_scored()),
            Convert(conversion) => {
                let declared = Type::declared(&conversion.expected).scored_if(any_scored());
                match conversion.kind {
                    ConversionKind::Declaration { each: true } => declared.many(),
                    _ => declared,
                }
            }
            Cast(cast) if cast.list => Type::atomic(cast.target).many(),
            Cast(cast) if cast.optional => empty_if_any_is(Type::atomic(cast.target)),
            Cast(cast) => Type::atomic(cast.target),
            Call(function) => function.result.clone(),
            Builtin(builtin) => builtin_type(builtin, types().next(), any_scored()),
            FunctionRef(..) | Partial(_) => Type::one(ItemType::Function(None)),
            Closure(_, signature) => Type::one(ItemType::Function(Some(signature.clone()))),
            DynamicCall | Lookup | Fuzzy(_) => Type::ANY,
            Map => Type::one(ItemType::Map(None)),
            SquareArray | CurlyArray => Type::one(ItemType::Array(None)),
            Element(_) => match self.as_constant(operands[0]).and_then(|name| name.single()) {
                Some(Item::Atomic(Atomic::QName(name))) => {
                    let name = NameTest::Name(name.clone());
                    Type::one(ItemType::Node(NodeTest::Kind(NodeKind::Element, name)))
                }
                _ => Type::node(NodeKind::Element),
            },
            Attribute(_) => Type::node(NodeKind::Attribute),
            Node(NodeKind::Text) => empty_if_any_is(Type::node(NodeKind::Text)),
            Node(kind) => Type::node(*kind),
            Update(_) => Type::UPDATES,
            Copy if let Some(ItemType::Node(NodeTest::Kind(kind, _))) = ty(0).item => {
                Type::node(kind)
            }
            Copy => any_node(),
            Modified(index) => ty(1 + index).clone(),
            Seal | Unseal => last(),
            ContainsText(test) if test.hits => Type::ANY,
            ContainsText(_) => Type::BOOLEAN.scored_if(true),
            Nexi => any_node().many().in_order(NodeOrder::Sorted).scored_if(true),
            Degree => Type::DOUBLE,
            Extend(_) => any_node().optional(),
            Probe(_, record) => ty(record.passed(operands.len())).clone(),
        }
    }

    fn selects_one(&self, test: super::PositionTest, bound: ExprId) -> bool {
        let is_equality = match test {
            super::PositionTest::Predicate => true,
            super::PositionTest::Compare(compare) => compare.op == xqlens_xdm::CompOp::Eq,
        };
        is_equality && self.ty(bound).is_a(AtomicType::Integer) && !self.ty(bound).may_be_many
    }
}

fn step_type(step: &Step, source: &Type) -> Type {
    use Axis::{Attribute, Child, FollowingSibling, Parent, PrecedingSibling, Self_};
    let test = match (step.axis, &step.test) {
        (Attribute, NodeTest::Any) => NodeTest::Kind(NodeKind::Attribute, NameTest::Any),
        (_, test) => test.clone(),
    };
    let from_one = !source.may_be_many && !step.is_deep;
    let order = match step.axis {
        _ if step.order == StepOrder::Any => NodeOrder::Unknown,
        axis if axis.is_reverse() && step.order == StepOrder::Axis => NodeOrder::Unknown,
        Attribute => NodeOrder::Disjoint,
        Child | Self_ if source.order() == NodeOrder::Disjoint => NodeOrder::Disjoint,
        FollowingSibling | PrecedingSibling if from_one => NodeOrder::Disjoint,
        _ => NodeOrder::Sorted,
    };
    let is_named = matches!(test, NodeTest::Kind(_, NameTest::Name(_)));
    let reaches_one = matches!(step.axis, Parent | Self_) || (step.axis == Attribute && is_named);
    let nodes = Type::one(ItemType::Node(test)).scored_if(source.may_be_scored);
    if from_one && reaches_one { nodes.optional() } else { nodes.many().in_order(order) }
}

fn arithmetic_type(op: ArithOp, left: &Type, right: &Type) -> AtomicType {
    use AtomicType::{AnyAtomic, Double, Integer, Numeric};
    let is_double = |ty: &Type| ty.is_a(Double) || ty.is_untyped();
    let is_number = |ty: &Type| ty.is_a(Numeric) || ty.is_untyped();
    if op == ArithOp::IDiv || (op != ArithOp::Div && left.is_a(Integer) && right.is_a(Integer)) {
        Integer
    } else if !is_number(left) || !is_number(right) {
        AnyAtomic
    } else if is_double(left) || is_double(right) {
        Double
    } else {
        Numeric
    }
}

/// Whether a function changes its first argument in place, if nothing else holds that.
pub(crate) fn updates_first_argument(id: BuiltinId) -> bool {
    use BuiltinId::*;
    matches!(
        id,
        ArrayAppend
            | ArrayPut
            | ArrayRemove
            | ArrayInsertBefore
            | MapPut
            | MapRemove
            | InsertBefore
    )
}

fn builtin_effects(builtin: &Builtin) -> Effects {
    let mut effects = Effects::from(builtin.id.get().effects_at(builtin.arity));
    let passes_on = effects.contains(Effects::CALLS_ITEMS) || builtin.id == BuiltinId::MapMerge;
    effects.set(Effects::UPDATES, passes_on || updates_first_argument(builtin.id));
    effects | Effects::of_reading(builtin.id) | Effects::FAILS | Effects::WORKS
}

/// The declared result, or the type of the first argument for a function that gives its items.
fn builtin_type(builtin: &Builtin, first: Option<&Type>, any_scored: bool) -> Type {
    use BuiltinId::*;
    let declaration = builtin.id.get();
    match (builtin.id, first.cloned()) {
        (Error, _) => Type::NEVER,
        (Put, _) => Type::UPDATES,
        (Head | ZeroOrOne, Some(first)) => first.at_most_one(),
        (ExactlyOne, Some(first)) => first.one_item().scored_if(any_scored),
        (Tail | Subsequence | Remove | OneOrMore, Some(first)) => first.optional(),
        (Reverse | Unordered | Sort | Filter, Some(first)) => first.many(),
        (Data, Some(first)) => first.atomized(),
        (DistinctValues, Some(first)) => first.atomized().many(),
        _ => {
            let result = &declaration.signature().result;
            let gives_any_items = matches!(result, SequenceType::Of(ItemType::Any, _));
            // Maps, arrays and function items may hold scores that their own types do not show.
            let is_own = declaration.lexical_name().starts_with("mf:");
            let opens = declaration.effects.files;
            Type::declared(result).scored_if(is_own || any_scored || (gives_any_items && !opens))
        }
    }
}
