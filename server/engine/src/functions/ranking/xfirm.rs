//! `mf:xfirm`, as a whole and part by part.

use xqlens_search::fuzzy::xfirm::{self, Hits, Options, Scope};
use xqlens_search::fuzzy::xfirm::{Operation, Part, SyntaxError, parse};
use xqlens_search::fuzzy::{Caller, Formula};
use xqlens_xdm::{
    AtomicType, Error, Item, Node, OwnCode, Result, Sequence, SequenceBuilder, SequenceType, bail,
};

use super::OwnOptions;
use super::options::{self, FORMULAS};
use crate::functions::{Builtin, Call, Context, Effects, declare};
use crate::runtime::convert::coerce;

declare! {
    MfXfirm: Builtin::new(
        "mf:xfirm($nodes as node()*, $query as xs:string, $options as map(*)?) as element()*",
        "The elements at or below the nodes that an XFIRM query finds, best first and with scores.",
        Effects::CALLS,
        whole,
    )
    .optional(1),
}

fn whole(call: &mut Call) -> Result<Sequence> {
    let text = call.string(1);
    let parts = parse(text).map_err(|SyntaxError { message, range }| {
        let column = text[..range.start].chars().count() + 1;
        Error::own(OwnCode::Xfirm, format!("{message} (at character {column} of the XFIRM query)"))
    })?;
    let (nodes, options) = (call.take(0), call.take(2));
    search_in(call.context, &parts, &nodes, &options)
}

pub(crate) fn search_in(
    context: &mut dyn Context,
    parts: &[Part],
    nodes: &Sequence,
    options: &Sequence,
) -> Result<Sequence> {
    let (scope, options, mut caller) = prepare(context, nodes, options)?;
    let mut values: Vec<Hits> = Vec::new();
    for part in parts {
        let operands: Vec<Hits> = part.operands.iter().map(|&at| values[at].clone()).collect();
        values.push(part.operation.apply(&scope, &operands, &options, &mut caller)?);
    }
    sequence_of(xfirm::rank(values.pop().unwrap_or_default()))
}

/// The hits of one part, in document order and with their raw scores.
pub(crate) fn apply(
    context: &mut dyn Context,
    operation: &Operation,
    nodes: &Sequence,
    options: &Sequence,
    operands: &[Sequence],
) -> Result<Sequence> {
    let (scope, options, mut caller) = prepare(context, nodes, options)?;
    let operands: Vec<Hits> = operands.iter().map(hits_of).collect();
    sequence_of(operation.apply(&scope, &operands, &options, &mut caller)?)
}

/// The result, from the hits of the last part.
pub fn rank(hits: &Sequence) -> Result<Sequence> {
    sequence_of(xfirm::rank(hits_of(hits)))
}

pub(crate) fn read_options(
    query: &(impl OwnOptions + ?Sized),
    options: &Sequence,
) -> Result<(Options, [Option<Item>; 4])> {
    match options.single() {
        Some(Item::Map(map)) => options::xfirm(query, Some(map)),
        _ if options.is_empty() => options::xfirm(query, None),
        _ => bail!(XPTY0004, "$options of mf:xfirm must be a map, but is {}", options.describe()),
    }
}

fn prepare<'e>(
    context: &'e mut dyn Context,
    nodes: &Sequence,
    options: &Sequence,
) -> Result<(Scope, Options, Formulas<'e>)> {
    let as_node = |item| match item {
        Item::Node(node) => Ok(node),
        other => bail!(XPTY0004, "$nodes of mf:xfirm must be nodes, not {}", other.describe()),
    };
    let mut nodes: Vec<Node> = nodes.iter().map(as_node).collect::<Result<_>>()?;
    context.spend(nodes.len())?;
    context.document_order(&mut nodes);
    let (options, functions) = read_options(context, options)?;
    Ok((Scope::new(&nodes), options, Formulas { context, functions }))
}

fn hits_of(value: &Sequence) -> Hits {
    let hit = |(at, item): (usize, Item)| Some((item.as_node()?.clone(), value.score(at)?));
    value.iter().enumerate().filter_map(hit).collect()
}

fn sequence_of(hits: Hits) -> Result<Sequence> {
    let mut items = SequenceBuilder::new();
    for (node, score) in hits {
        items.push_scored(node.into(), Some(score))?;
    }
    Ok(items.finish())
}

struct Formulas<'e> {
    context: &'e mut dyn Context,
    functions: [Option<Item>; 4],
}

impl Caller for Formulas<'_> {
    fn spend(&mut self, work: usize) -> Result<()> {
        self.context.spend(work)
    }

    fn compute(&mut self, formula: Formula, arguments: &[f64]) -> Result<Option<f64>> {
        let given = FORMULAS.iter().zip(&self.functions).find(|(known, _)| known.1 == formula);
        let Some(((name, ..), Some(function))) = given else { return Ok(None) };
        let argument = |(index, &number): (usize, &f64)| match (formula, index) {
            (Formula::Model, _) | (Formula::Propagate, 2) => Sequence::from(number as i64),
            _ => number.into(),
        };
        let mut arguments: Vec<Sequence> = arguments.iter().enumerate().map(argument).collect();
        let role = || format!("the result of the function \"{name}\" of mf:xfirm");
        let value = self.context.call(function, &mut arguments)?;
        let value = coerce(value, &SequenceType::one(AtomicType::Double), &role)?;
        match value.single().and_then(|item| item.as_atomic()?.to_f64()) {
            Some(score) if (0.0..=f64::MAX).contains(&score) => Ok(Some(score.abs())),
            _ => {
                let found = value.describe();
                let message = format!("{} must be finite and not negative, but is {found}", role());
                Err(Error::own(OwnCode::Xfirm, message))
            }
        }
    }
}
