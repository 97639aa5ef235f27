//! The operations. Each comment lists the operands in brackets, and then the variables bound.

use std::sync::Arc;

use xqlens_syntax::ast::{
    Callee, Cast, ContainsText, Extend, Fuzzy, Namespaces, SetOp, UpdateKind,
};
use xqlens_xdm::{
    ArithOp, CompOp, Error, NameTest, NodeKind, QName, Sequence, SequenceType, Signature, Span, Str,
};

use super::{Body, Effects, Type, VarId};
use crate::functions::BuiltinId;
use crate::probes::Repeats;
use crate::runtime::{SortKey, Step};

#[derive(Clone, Debug)]
pub(crate) enum Op {
    Constant(Sequence),
    Variable(VarId),
    /// The last use of a variable, which takes the value out of it.
    Move(VarId),
    /// A prolog variable, by its index.
    Global(usize, Type),
    Fail(Error),
    /// `[operands…]`, concatenated.
    Sequence,

    /// `[value, body]`, binding one variable. A lazy one is computed when it is first read.
    Let {
        is_lazy: bool,
    },
    /// `[source, body]`, binding a [`Loop`]. As `!` and `/`, it passes each item's score on.
    For {
        allowing_empty: bool,
        passes_scores: bool,
    },
    /// `[source, test]`, binding a [`Loop`]. Positions may count among the nodes of one parent.
    Filter {
        by_parent: bool,
    },
    /// `[source, start, end?, type check, body]`, binding the window, and then the current item, its
    /// position, the previous and the next item for the start and for the end.
    Window {
        sliding: bool,
        only_end: bool,
    },
    /// `[tuples, body]`. The first runs for the sake of the [`Op::Tuple`] in it. Binds the tuples'
    /// state, and then a variable for each value in a tuple after its keys.
    OrderBy(Vec<SortKey>),
    /// Like [`Op::OrderBy`], with the collation of each key, but it binds the keys too.
    GroupBy(Vec<Option<Str>>),
    /// `[state, keys…, values…]`: adds a tuple to those that wait to be sorted or grouped.
    Tuple {
        keys: usize,
    },
    /// `[body]`, binding the state of a `count` clause.
    Counter,
    /// `[state]`: the next number of a [`Op::Counter`].
    NextCount,
    /// `[value]`: turns an error into a value, so that a lazy variable stays lazy in a tuple or a
    /// closure.
    Defer,
    /// `[value]`: raises a deferred error.
    Rethrow,

    /// `[condition, then, else]`
    If,
    /// `[operand, values…, bodies…, default]`, with the index of the body for each value.
    Switch(Vec<usize>),
    /// `[body, handlers…]`, binding the variables of each [`Catch`] in turn.
    Try(Vec<Catch>),
    And,
    Or,
    Not,
    /// `[value]`: its effective boolean value, without a score.
    Boolean,
    /// `[value, position]`: whether a predicate with this value holds at this position.
    Predicate,
    /// `[condition]`: true also if it fails. The copy of a condition that runs ahead of its place.
    Tolerant,
    /// `[value]`: whether it has an item; as an effective boolean value, with the items' score.
    Exists {
        keeps_score: bool,
    },
    /// `[value]`
    Count,

    /// `[node]`
    Root,
    /// `[nodes]`: an axis step from all of them.
    Step(Step, StepInput),
    /// `[value]`: the left side of a `/`, checked.
    Nodes,
    /// `[value]`: the result of a path. If it is nodes, each comes once and in document order.
    DocumentOrder,
    Set(SetOp),
    /// `[source, bounds…]`, binding the source's size: the items whose position passes each test.
    Select(Vec<PositionTest>),
    /// `[source]`: its last item.
    Last,
    /// `[nodes, value]`: the part of a step's nodes that may have a key with this value.
    ValueIndex(Box<ValueIndex>),
    /// `[nodes, words…]`: the part of a step's nodes that may pass a `contains text`.
    WordIndex(Step, Arc<ContainsText>),
    /// `[scan, source, rest, (key, probe)…]`, binding a [`Loop`] for the keys and `rest`. Gives what
    /// `scan` gives: the items of `source` for which each `key op probe` holds, and `rest`.
    Join(Join),
    /// `[value]`, kept for as long as the variables that it reads stay the same.
    Cached,

    Compare(Compare),
    NodeCompare(CompOp),
    Arithmetic(ArithOp),
    /// `[value]`, negated or not.
    Sign(bool),
    Range,
    /// `[operands…]`, as `||`.
    Concat,
    /// `[parts…]`: each is atomized and joined by spaces, and the parts by nothing.
    JoinParts,

    /// `[value]`: whether it matches any of the types.
    InstanceOf(Vec<SequenceType>),
    /// `[value]`, which a test has shown to have this type.
    Assume(Type),
    /// `[value]`, made to fit a type.
    Convert(Arc<Conversion>),
    Cast(Cast),
    Castable(Cast),

    /// `[arguments…]`, already converted.
    Call(Arc<Declared>),
    /// `[arguments…]`, and then the focus if the function reads one.
    Builtin(Builtin),
    /// `[focus?]`
    FunctionRef(Callee, usize),
    /// `[function, arguments…]`
    DynamicCall,
    /// `[function, arguments…]`, with whether each parameter is given.
    Partial(Vec<bool>),
    /// `[captured…]`
    Closure(Arc<Body>, Arc<Signature>),

    /// `[(key, value)…]`
    Map,
    SquareArray,
    CurlyArray,
    /// `[base, key?]`
    Lookup,

    /// `[name, parts…]`
    Element(Arc<Element>),
    /// `[name, value]`, with the namespaces for a computed name.
    Attribute(Option<Namespaces>),
    /// Any other node: `[content]`, or `[name, content]`.
    Node(NodeKind),

    /// `[target, source?]`: the update primitives, as items. Making one changes nothing, so the
    /// passes treat them as they treat any value.
    Update(UpdateKind),
    /// `[node]`: a copy of it, for `copy … modify`.
    Copy,
    /// `[updates, copies…]`: the copy with this index, as a new tree with the updates applied.
    Modified(usize),
    /// `[function]`: the same function, which only `invoke updating` may call.
    Seal,
    /// `[function]`: undoes [`Op::Seal`].
    Unseal,

    /// `[context, words…, ignored?]`. The words are the operands of the test's selection.
    ContainsText(Arc<ContainsText>),
    /// `[threshold, path, path for a threshold of 0]`
    Nexi,
    Fuzzy(Fuzzy),
    /// `[value]`: what a score variable binds for it.
    Degree,
    /// `[subject, target, template, inputs…]`
    Extend(Arc<Extend>),

    /// Records for the probe with this index, and gives the value of its [`Record::passed`] operand.
    Probe(usize, Record),
}

/// What an [`Op::Probe`] records.
#[derive(Clone, Debug)]
pub(crate) enum Record {
    /// `[value]`
    Value(Repeats),
    /// `[recorded, value]`
    Aside,
    /// `[condition, subject]`: the subject, if the condition holds.
    Passing,
    /// `[columns…, rest]`, with whether each column of the probe has an operand.
    Tuple(Vec<bool>),
    /// `[parameters…, result]`, with the number of the one call to record, if not all.
    Call(Option<usize>),
    /// `[value, variables…]`, with the variables' names.
    Failure(Vec<QName>),
    /// `[value]`: nothing. It tells the passes that a function item may lead to a probe.
    Nothing,
    /// `[value]`: nothing, and neither does any probe while the value is computed.
    Pause,
}

impl Record {
    /// The index of the operand whose value it hands on.
    pub fn passed(&self, operands: usize) -> usize {
        if matches!(self, Record::Passing | Record::Failure(_)) { 0 } else { operands - 1 }
    }
}

/// The variables of a loop. Those that nothing reads cost nothing.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Loop {
    pub item: VarId,
    pub position: VarId,
    pub size: VarId,
    pub score: VarId,
}

impl Loop {
    pub fn all(self) -> [VarId; 4] {
        [self.item, self.position, self.size, self.score]
    }

    /// The variables that tell more of a turn than its item.
    pub fn others(self) -> [VarId; 3] {
        [self.position, self.size, self.score]
    }
}

/// What a step starts from, which decides the error for an item that is no node.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum StepInput {
    ContextItem,
    Path,
}

#[derive(Clone, Debug)]
pub(crate) struct Catch {
    pub codes: Vec<NameTest>,
    /// The local names of the error variables that the handler reads.
    pub details: Vec<Str>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Compare {
    pub op: CompOp,
    /// Whether it is `=` rather than `eq`.
    pub is_general: bool,
    /// False if the module declares a collation, under which other strings may be equal.
    pub by_codepoints: bool,
    /// The index of an operand that is expected to be the same long sequence each time.
    pub table: Option<usize>,
}

impl Compare {
    pub fn of_numbers(op: CompOp) -> Compare {
        Compare { op, is_general: true, by_codepoints: true, table: None }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum PositionTest {
    /// `[bound]`, where a value that is no number counts as true or false.
    Predicate,
    /// `[position() op bound]`
    Compare(Compare),
}

#[derive(Clone, Debug)]
pub(crate) struct ValueIndex {
    pub step: Step,
    /// The steps from a node to its key; none if the key is the node's own text.
    pub key: Vec<Step>,
    /// Where the condition that it serves is written.
    pub condition: Span,
}

#[derive(Clone, Debug)]
pub(crate) struct Join {
    pub conditions: Vec<Compare>,
    /// Where each is written.
    pub places: Vec<Span>,
    /// Whether the one condition needs no test besides the table. Otherwise `rest` holds them all.
    pub is_exact: bool,
}

#[derive(Debug)]
pub(crate) struct Conversion {
    pub expected: SequenceType,
    pub kind: ConversionKind,
}

#[derive(Debug)]
pub(crate) enum ConversionKind {
    /// The function conversion rules, for this parameter of this function.
    Argument(QName, QName),
    /// The same for the result of a function, which may have no name.
    Result(Option<QName>),
    /// The type declaration of a variable, for the whole value or for each item.
    Declaration {
        each: bool,
    },
    Treat,
}

/// A declared function, as its callers see it.
#[derive(Debug)]
pub(crate) struct Declared {
    pub index: usize,
    pub name: QName,
    pub result: Type,
    pub effects: Effects,
}

#[derive(Clone, Debug)]
pub(crate) struct Builtin {
    pub id: BuiltinId,
    pub arity: usize,
    pub namespaces: Option<Namespaces>,
}

#[derive(Debug)]
pub(crate) struct Element {
    pub declarations: Vec<(Str, Str)>,
    /// For a computed name.
    pub namespaces: Option<Namespaces>,
    /// Whether it stands directly in another constructor, and so is no copy.
    pub is_nested: bool,
}

/// How often an expression evaluates one of its operands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    Once,
    AtMostOnce,
    /// For each turn of a loop.
    Repeated,
    /// Where its errors are caught.
    Guarded,
}

impl Op {
    /// The index of the first operand that sees the variables. Their types come from the one before.
    pub fn first_in_scope(&self) -> usize {
        if matches!(self, Op::Join(_)) { 2 } else { 1 }
    }

    pub fn role(&self, operand: usize) -> Role {
        use Op::*;
        match (self, operand) {
            (Let { is_lazy: true }, 0) | (Select(_), 1..) | (ValueIndex(_), 1) => Role::AtMostOnce,
            (If | Switch(_) | And | Or | Try(_) | Nexi | Extend(_), 1..) => Role::AtMostOnce,
            (Try(_) | Defer | Tolerant, _) | (WordIndex(..), 1..) => Role::Guarded,
            (For { .. } | Filter { .. } | Window { .. } | OrderBy(_) | GroupBy(_), 1..) => {
                Role::Repeated
            }
            (Probe(_, Record::Failure(_)), 1..) => Role::AtMostOnce,
            (Probe(_, Record::Failure(_)), 0) => Role::Guarded,
            (Join(_), _) => Role::Repeated,
            _ => Role::Once,
        }
    }
}
