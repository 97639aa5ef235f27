//! The part of XPath 1.0 that modular DocBook and TEI write in `xpointer()`:
//!
//! ```text
//! id('intro')/*[not(self::title)]
//! //db:section[@role = 'options'][position() > 1]/node()
//! ```
//!
//! The query engine lies above this crate, and must not run while a document loads. Paths need
//! little, so they have a small evaluator here. It has no arithmetic, points or ranges.

mod syntax;

use std::cell::Cell;
use std::ops::ControlFlow;

use xqlens_xdm::{Axis, NodeKind, Pre, collapse_whitespace};

use super::source::Source;
use syntax::{Comparison, Expr, Function, Step, Test};

pub(super) enum PathError {
    Unsupported(String),
    TooCostly,
}

/// The nodes that `text` selects, in document order. The last binding of a prefix counts.
pub(super) fn select(
    text: &str,
    bindings: &[(&str, &str)],
    source: &Source,
    visits_left: &Cell<usize>,
) -> Result<Vec<Pre>, PathError> {
    let expr = syntax::parse(text, bindings).map_err(PathError::Unsupported)?;
    let evaluator = Evaluator { source, visits_left };
    evaluator.nodes(&expr, Focus { node: 0, position: 1, size: 1 })
}

#[derive(Clone, Copy)]
struct Focus {
    node: Pre,
    position: usize,
    size: usize,
}

enum Value {
    Nodes(Vec<Pre>),
    Text(String),
    Number(f64),
    Truth(bool),
}

impl Value {
    fn is_true(&self) -> bool {
        match self {
            Value::Nodes(nodes) => !nodes.is_empty(),
            Value::Text(text) => !text.is_empty(),
            Value::Number(number) => *number != 0.0 && !number.is_nan(),
            Value::Truth(truth) => *truth,
        }
    }
}

struct Evaluator<'s> {
    source: &'s Source,
    visits_left: &'s Cell<usize>,
}

impl Evaluator<'_> {
    fn pay(&self, visits: usize) -> Result<(), PathError> {
        self.visits_left
            .set(self.visits_left.get().checked_sub(visits).ok_or(PathError::TooCostly)?);
        Ok(())
    }

    fn nodes(&self, expr: &Expr, focus: Focus) -> Result<Vec<Pre>, PathError> {
        match self.value(expr, focus)? {
            Value::Nodes(nodes) => Ok(nodes),
            _ => Err(PathError::Unsupported("a value stands where nodes are needed".into())),
        }
    }

    fn value(&self, expr: &Expr, focus: Focus) -> Result<Value, PathError> {
        self.pay(1)?;
        Ok(match expr {
            Expr::Root => Value::Nodes(vec![0]),
            Expr::Context => Value::Nodes(vec![focus.node]),
            Expr::Text(text) => Value::Text(text.clone()),
            Expr::Number(number) => Value::Number(*number),
            Expr::Filter(base, predicates) => {
                Value::Nodes(self.filter(self.nodes(base, focus)?, predicates)?)
            }
            Expr::Path(start, steps) => {
                let start = self.nodes(start, focus)?;
                Value::Nodes(steps.iter().try_fold(start, |nodes, step| self.step(&nodes, step))?)
            }
            Expr::Union(left, right) => Value::Nodes(in_order(
                [self.nodes(left, focus)?, self.nodes(right, focus)?].concat(),
            )),
            Expr::Or(left, right) => Value::Truth(
                self.value(left, focus)?.is_true() || self.value(right, focus)?.is_true(),
            ),
            Expr::And(left, right) => Value::Truth(
                self.value(left, focus)?.is_true() && self.value(right, focus)?.is_true(),
            ),
            Expr::Compare(left, comparison, right) => Value::Truth(self.compare(
                &self.value(left, focus)?,
                *comparison,
                &self.value(right, focus)?,
            )?),
            Expr::Call(function, arguments) => {
                let values = arguments.iter().map(|argument| self.value(argument, focus));
                self.call(*function, &values.collect::<Result<Vec<_>, _>>()?, focus)?
            }
        })
    }

    fn step(&self, from: &[Pre], step: &Step) -> Result<Vec<Pre>, PathError> {
        let mut found = Vec::new();
        for &node in from {
            let mut matching = Vec::new();
            let mut visits = 0;
            _ = self.source.tree.walk(node, step.axis, |pre| {
                visits += 1;
                if self.passes(pre, step) {
                    matching.push(pre);
                }
                ControlFlow::<()>::Continue(())
            });
            self.pay(visits)?;
            found.extend(self.filter(matching, &step.predicates)?);
            // An axis such as `following` gives each node many times over.
            if found.len() > 2 * self.source.tree.node_count() as usize {
                found = in_order(found);
            }
        }
        Ok(in_order(found))
    }

    fn passes(&self, pre: Pre, step: &Step) -> bool {
        let tree = &self.source.tree;
        let named =
            if step.axis == Axis::Attribute { NodeKind::Attribute } else { NodeKind::Element };
        match &step.test {
            Test::Any => true,
            Test::Kind(kind) => tree.kind(pre) == *kind,
            Test::Name { uri, local } => {
                tree.kind(pre) == named
                    && tree.name(pre).is_some_and(|name| {
                        uri.as_ref().is_none_or(|uri| uri == name.uri())
                            && local.as_ref().is_none_or(|local| local == name.local())
                    })
            }
        }
    }

    fn filter(&self, mut nodes: Vec<Pre>, predicates: &[Expr]) -> Result<Vec<Pre>, PathError> {
        for predicate in predicates {
            let size = nodes.len();
            for (node, position) in std::mem::take(&mut nodes).into_iter().zip(1..) {
                let is_kept = match self.value(predicate, Focus { node, position, size })? {
                    Value::Number(number) => number == position as f64,
                    value => value.is_true(),
                };
                if is_kept {
                    nodes.push(node);
                }
            }
        }
        Ok(nodes)
    }

    /// The string of each node, or the one string of another value.
    fn strings(&self, value: &Value) -> Result<Vec<String>, PathError> {
        /// Copying this many bytes takes about as long as visiting a node.
        const BYTES_PER_VISIT: usize = 64;
        let string_of = |&pre: &Pre| {
            let text = self.source.tree.string_value(pre);
            self.pay(text.len() / BYTES_PER_VISIT).map(|()| text.to_owned())
        };
        match value {
            Value::Nodes(nodes) => nodes.iter().map(string_of).collect(),
            Value::Text(text) => Ok(vec![text.clone()]),
            Value::Number(number) => Ok(vec![number.to_string()]),
            Value::Truth(truth) => Ok(vec![truth.to_string()]),
        }
    }

    /// <https://www.w3.org/TR/xpath-10/#booleans>
    fn compare(
        &self,
        left: &Value,
        comparison: Comparison,
        right: &Value,
    ) -> Result<bool, PathError> {
        if matches!(left, Value::Truth(_)) || matches!(right, Value::Truth(_)) {
            return Ok(comparison.holds(&left.is_true(), &right.is_true()));
        }
        let is_numeric = matches!(left, Value::Number(_))
            || matches!(right, Value::Number(_))
            || !matches!(comparison, Comparison::Equal | Comparison::Unequal);
        let number = |text: &str| text.trim().parse().unwrap_or(f64::NAN);
        let holds = |a: &String, b: &String| {
            if is_numeric {
                comparison.holds(&number(a), &number(b))
            } else {
                comparison.holds(a, b)
            }
        };
        let left = self.strings(left)?;
        let right = self.strings(right)?;
        self.pay(left.len().saturating_mul(right.len()))?;
        Ok(left.iter().any(|a| right.iter().any(|b| holds(a, b))))
    }

    fn call(
        &self,
        function: Function,
        arguments: &[Value],
        focus: Focus,
    ) -> Result<Value, PathError> {
        let context = Value::Nodes(vec![focus.node]);
        let argument = |index: usize| arguments.get(index).unwrap_or(&context);
        let string =
            |index| Ok(self.strings(argument(index))?.into_iter().next().unwrap_or_default());
        let nodes = if let Value::Nodes(nodes) = argument(0) { &nodes[..] } else { &[] };
        let name = nodes.first().and_then(|&pre| self.source.tree.name(pre));
        Ok(match function {
            Function::Id => {
                let lists = self.strings(argument(0))?;
                let ids = lists.iter().flat_map(|list| list.split_whitespace());
                Value::Nodes(in_order(
                    ids.filter_map(|id| self.source.element_with_id(id)).collect(),
                ))
            }
            Function::Position => Value::Number(focus.position as f64),
            Function::Last => Value::Number(focus.size as f64),
            Function::Count => Value::Number(nodes.len() as f64),
            Function::Not => Value::Truth(!argument(0).is_true()),
            Function::Name => {
                Value::Text(name.map_or_else(String::new, |name| match name.prefix() {
                    "" => name.local().to_owned(),
                    prefix => format!("{prefix}:{}", name.local()),
                }))
            }
            Function::LocalName => Value::Text(name.map_or("", |name| name.local()).to_owned()),
            Function::String => Value::Text(string(0)?),
            Function::NormalizeSpace => Value::Text(collapse_whitespace(&string(0)?).to_string()),
            Function::Contains => Value::Truth(string(0)?.contains(&string(1)?)),
            Function::StartsWith => Value::Truth(string(0)?.starts_with(&string(1)?)),
        })
    }
}

fn in_order(mut nodes: Vec<Pre>) -> Vec<Pre> {
    nodes.sort_unstable();
    nodes.dedup();
    nodes
}
