//! Steps that ask an index which of their nodes may pass the predicate that follows. Where the
//! index cannot tell, or would not be quicker, they give all their nodes.

use std::sync::Arc;

use xqlens_syntax::ast::ContainsText;
use xqlens_xdm::{Axis, Node, NodeKind, Pre, Result, Sequence, Span};

use super::paths::Expecting;
use crate::eval::code::collect;
use crate::eval::compile::Compiler;
use crate::eval::search::Words;
use crate::eval::{Code, Evaluator, Frame, Operator, Sink};
use crate::full_text::polling;
use crate::ir::{self, ExprId};
use crate::runtime::{Meaning, Peek, Step, ValueLookup, Walker};

/// With more values than this, testing each node is quicker than looking each value up.
const MAX_VALUES: usize = 1000;

/// With more, a search that stops at its first node is quicker without the index.
const FEW_CANDIDATES: usize = 32;

struct ByValue {
    source: Code,
    value: Code,
    lookup: ValueLookup,
    is_codepoint: bool,
    span: Span,
}

impl ByValue {
    /// The values, if all compare with a key as strings.
    fn texts<'v>(&self, values: &'v Sequence) -> Option<Vec<&'v str>> {
        if !self.is_codepoint || values.len() > MAX_VALUES {
            return None;
        }
        let text = |item| match Peek::of_item(item).atom()? {
            // An untyped key is cast to a URI, which trims it.
            crate::runtime::Atom::Other(_) => None,
            // The string of a key that is missing is empty too.
            atom => atom.text().filter(|text| !text.is_empty()),
        };
        values.as_slice()?.iter().map(text).collect()
    }

    /// For a sink that may stop. Where many nodes have the value, a walk soon meets one.
    fn first_nodes(
        &self,
        ev: &mut Evaluator,
        root: &Node,
        from: Pre,
        texts: Option<&[&str]>,
        sink: &mut dyn Sink,
    ) -> Result<bool> {
        let mut found = Vec::new();
        match texts.and_then(|texts| {
            self.lookup.find(root.tree(), &[from], texts, FEW_CANDIDATES, &mut found)
        }) {
            Some(work) => ev.spend(work).and_then(|()| sink.take_nodes(ev, root, &found)),
            None => {
                let mut outcome = Ok(true);
                let work = self.lookup.step.walk(root.tree(), from, |nodes| {
                    outcome = sink.take_nodes(ev, root, nodes);
                    matches!(outcome, Ok(true))
                });
                ev.budget.note(work);
                outcome
            }
        }
    }
}

impl Operator for ByValue {
    fn value(&self, ev: &mut Evaluator, frame: Frame) -> Result<Sequence> {
        collect(self, ev, frame)
    }

    fn stream(&self, ev: &mut Evaluator, frame: Frame, sink: &mut dyn Sink) -> Result<bool> {
        ev.with_set(|ev, sources| {
            ev.gather(sources, &self.source, frame, Expecting::PathSource, self.span)?;
            let mut runs = sources.runs();
            let is_large = runs.any(|(root, nodes, _)| self.lookup.may_help(root.tree(), nodes));
            drop(runs);
            let values = if is_large {
                ev.tentatively(|ev| self.value.value(ev, frame))?.ok()
            } else {
                None
            };
            let texts = values.as_ref().and_then(|values| self.texts(values));
            if let (true, 1, false, Some((root, nodes, _))) =
                (sink.may_stop(), sources.len(), sources.has_scores(), sources.runs().next())
            {
                return self.first_nodes(ev, root, nodes[0], texts.as_deref(), sink);
            }
            ev.step_from_set(sources, sink, &mut |ev, root, nodes, found| {
                let tree = root.tree();
                let work = texts
                    .as_ref()
                    .and_then(|texts| self.lookup.find(tree, nodes, texts, usize::MAX, found));
                ev.spend(
                    work.unwrap_or_else(|| self.lookup.step.reach_from_all(tree, nodes, found)),
                )
            })
        })
    }
}

struct ByWords {
    source: Code,
    words: Words,
    step: Step,
    walker: Walker,
    span: Span,
}

impl Operator for ByWords {
    fn value(&self, ev: &mut Evaluator, frame: Frame) -> Result<Sequence> {
        collect(self, ev, frame)
    }

    fn stream(&self, ev: &mut Evaluator, frame: Frame, sink: &mut dyn Sink) -> Result<bool> {
        ev.with_set(|ev, sources| {
            ev.gather(sources, &self.source, frame, Expecting::PathSource, self.span)?;
            // An error in the words is raised only if there is a node to test.
            let search = ev.tentatively(|ev| self.words.search(ev, frame))?.ok();
            let Some(search) = search.filter(|search| search.borrow().searcher.needs_words())
            else {
                return ev.step_from_set(sources, sink, &mut |ev, root, nodes, found| {
                    ev.spend(self.walker.reach_from_all(root.tree(), nodes, found))
                });
            };
            let matcher = self.walker.matcher();
            let trees = sources.runs().map(|(root, ..)| &**root.tree());
            let trees = trees.filter(|tree| !matches!(matcher.meaning(tree), Meaning::Nothing));
            polling(ev, |poll| search.borrow().searcher.prepare(trees, poll))?;

            let is_deep = self.step.axis == Axis::Descendant;
            ev.step_from_set(sources, sink, &mut |ev, root, nodes, found| {
                let tree = &**root.tree();
                let meaning = matcher.meaning(tree);
                let name = match meaning {
                    Meaning::Nothing => return Ok(()),
                    Meaning::Named(id) if id.kind() == NodeKind::Element => {
                        tree.names().get(id.number())
                    }
                    _ => None,
                };
                let passes = |pre| matcher.passes(meaning, tree, pre);
                let mut covered = 0;
                let mut own = Vec::new();
                for &from in nodes {
                    if is_deep && from < covered {
                        continue;
                    }
                    covered = tree.end(from);
                    let visited = polling(ev, |poll| {
                        let searcher = &mut search.borrow_mut().searcher;
                        searcher.candidates((tree, from), is_deep, (&passes, name), &mut own, poll)
                    })?;
                    ev.spend(1 + visited)?;
                    found.append(&mut own);
                }
                found.sort();
                found.dedup();
                Ok(())
            })
        })
    }
}

impl Compiler<'_> {
    pub(in crate::eval) fn value_index(&mut self, id: ExprId, index: &ir::ValueIndex) -> Code {
        let (source, value, _) = self.pair(self.body.operands(id));
        let span = self.body.span(id);
        let lookup = ValueLookup::new(&index.step, &index.key);
        let is_codepoint = self.query.collation(span).is_codepoint();
        Code::new(ByValue { source, value, lookup, is_codepoint, span }).streaming_if(true)
    }

    pub(in crate::eval) fn word_index(
        &mut self,
        id: ExprId,
        step: &Step,
        test: &Arc<ContainsText>,
    ) -> Code {
        let operands = self.body.operands(id);
        let by_words = ByWords {
            source: self.compile(operands[0]),
            words: Words::new(test, self.compile_all(&operands[1..])),
            step: step.clone(),
            walker: Walker::new(step),
            span: self.body.span(id),
        };
        Code::new(by_words).streaming_if(true)
    }
}
