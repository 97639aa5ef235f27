//! Tells the step graph in which rows of a table a `contains text` cannot have a hit.

use std::sync::Arc;

use xqlens_syntax::ast::{ContainsText, Expr, Variable};
use xqlens_xdm::{Node, NodeKind, Pre, Result, Sequence};

use super::Evaluator;
use crate::analysis::Uses;
use crate::full_text::polling;

/// Nodes of one tree, of which each hit is or holds one.
struct Witnesses<'n> {
    near: &'n Node,
    nodes: Arc<[Pre]>,
    /// The first of them that is not before the node last asked about.
    next: usize,
}

impl Witnesses<'_> {
    fn has_one_in(&mut self, pre: Pre) -> bool {
        let nodes = &*self.nodes;
        let is_before = |at: usize| nodes.get(at).is_some_and(|&witness| witness < pre);
        if is_before(self.next) || (self.next > 0 && !is_before(self.next - 1)) {
            self.next = nodes.partition_point(|&witness| witness < pre);
        }
        nodes.get(self.next).is_some_and(|&witness| witness < self.near.tree().end(pre))
    }
}

impl Evaluator<'_> {
    /// For each search context, whether it may have a hit; `None` if all may. A context is stored
    /// nodes, each by its document and number. The variables of the selection must have the same
    /// values for all, which `variables` gives.
    pub fn may_have_hits<'i>(
        &mut self,
        test: &ContainsText,
        contexts: impl Iterator<Item: Iterator<Item = (&'i Node, Pre)>>,
        variables: &[(Variable, Sequence)],
    ) -> Result<Option<Vec<bool>>> {
        if let Some(judge) = test.judge.as_ref().filter(|judge| !judge.feedback) {
            return self.with_witnesses(contexts, |evaluator, near| {
                let found = judge.ids.iter().filter_map(|(id, _)| evaluator.find_id(id, near));
                let mut judged: Vec<Pre> = found.collect();
                judged.sort_unstable();
                Ok(judged.into())
            });
        }
        let mut words = Vec::new();
        test.selection.each_operand(&mut |operand| words.push(operand));
        let is_fixed = |word: &&Expr| {
            let uses = Uses::of(word);
            uses.effects == Default::default() && uses.functions.is_empty() && !uses.calls_items
        };
        if test.ignore.is_some() || test.judge.is_some() || !words.iter().all(is_fixed) {
            return Ok(None);
        }
        let search = self.tentatively(|ev| {
            let values = words.iter().map(|word| ev.evaluate(word, variables, None));
            let values = values.collect::<Result<Vec<_>>>()?;
            ev.search_for(test, &values)
        })?;
        let Ok(search) = search else { return Ok(None) };
        // No expression is evaluated from here on, so nothing else can borrow it.
        let searcher = &mut search.borrow_mut().searcher;
        if !searcher.needs_words() {
            return Ok(None);
        }
        let mut trees_seen = 0;
        self.with_witnesses(contexts, |evaluator, near| {
            trees_seen += 1;
            // A search that goes on to a second document will most likely need them all.
            let rest = near.corpus().filter(|_| trees_seen == 2).map_or(&[][..], |all| all.trees());
            polling(evaluator, |poll| {
                searcher.prepare(rest.iter().map(|tree| &**tree), poll)?;
                searcher.witnesses(near.tree(), poll)
            })
        })
    }

    fn with_witnesses<'i>(
        &mut self,
        contexts: impl Iterator<Item: Iterator<Item = (&'i Node, Pre)>>,
        mut witnesses_near: impl FnMut(&mut Self, &Node) -> Result<Arc<[Pre]>>,
    ) -> Result<Option<Vec<bool>>> {
        let mut last: Option<Witnesses> = None;
        let mut verdicts = Vec::with_capacity(contexts.size_hint().0);
        for context in contexts {
            self.spend(1 + context.size_hint().0)?;
            let mut may_hit = false;
            for (near, pre) in context {
                // The index tells of no other node: attributes and comments are not in it.
                if !matches!(near.tree().kind(pre), NodeKind::Element | NodeKind::Text) {
                    may_hit = true;
                    break;
                }
                last.take_if(|known| !std::ptr::eq(known.near.origin(), near.origin()));
                if last.is_none() {
                    last = Some(Witnesses { near, nodes: witnesses_near(self, near)?, next: 0 });
                }
                may_hit |= last.as_mut().is_some_and(|known| known.has_one_in(pre));
            }
            verdicts.push(may_hit);
        }
        Ok(Some(verdicts))
    }
}
