//! The common axis steps on bare node numbers: no item is made until a chain of them ends.

use xqlens_syntax::ast::{Expr, ExprKind, Step};
use xqlens_xdm::{
    Axis, CompOp, Identity, Item, NameTest, Node, NodeKind, NodeTest, Pre, QName, Result, Sequence,
    SequenceBuilder, Tree,
};

use super::path::context_node;
use super::reuse::site;
use super::walker::{Name, reach};
use super::{ALL, Evaluator, Frame};
use crate::analysis::string_literal;

/// Up to this many nodes, attributes are compared instead of looked up by value.
const SMALL_SCOPE: usize = 4096;

#[derive(Default)]
pub(super) struct Navigation {
    /// What some node tests were last found to mean, each in a place of its own or a shared one.
    names: [Option<Resolved>; 32],
    spare: Vec<Vec<Pre>>,
}

struct Resolved {
    test: usize,
    tree: Identity,
    name: Option<Name>,
}

/// What a chain of steps has reached.
enum Reached {
    /// Nodes in the tree of this node, in document order and without scores.
    Run(Node, Vec<Pre>),
    Other(Sequence),
}

/// The step, if it has no predicates and cannot reach much that is reached from another node too.
pub fn plain_step(expr: &Expr) -> Option<&Step> {
    use Axis::{Attribute, Child, Descendant, DescendantOrSelf, Parent, Self_};
    let ExprKind::Step(step) = &expr.kind else { return None };
    let is_plain =
        matches!(step.axis, Child | Attribute | Descendant | DescendantOrSelf | Self_ | Parent);
    (is_plain && step.predicates.is_empty()).then_some(step)
}

/// `left/step[@name = "value"]`, with a step down.
pub struct ByValue<'e> {
    pub left: &'e Expr,
    step: &'e Step,
    name: &'e QName,
    value: &'e str,
}

impl<'e> ByValue<'e> {
    pub fn of(base: &'e Expr, test: &'e Expr) -> Option<ByValue<'e>> {
        let ExprKind::Path { left, right, descendants: false } = &base.kind else { return None };
        let step =
            plain_step(right).filter(|s| matches!(s.axis, Axis::Child | Axis::Descendant))?;
        let ExprKind::GeneralComparison(CompOp::Eq, key, value) = &test.kind else { return None };
        let (key, value) = (plain_step(key)?, string_literal(value)?);
        let (Axis::Attribute, NodeTest::Kind(NodeKind::Attribute, NameTest::Name(name))) =
            (key.axis, &key.test)
        else {
            return None;
        };
        Some(ByValue { left, step, name, value })
    }

    /// Whether the index of attribute values serves, for this value of `left`.
    pub fn suits(sources: &Sequence) -> bool {
        let node = sources.single().and_then(Item::as_node);
        node.is_some_and(|node| (node.tree().end(node.pre()) - node.pre()) as usize > SMALL_SCOPE)
    }
}

impl Navigation {
    #[inline]
    fn resolve(&mut self, tree: &Tree, step: &Step, may_use_paths: bool) -> Option<&mut Name> {
        let test = &step.test;
        let place = (site(test) as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 59;
        let slot = &mut self.names[place as usize];
        slot.take_if(|known| known.test != site(test) || known.tree != tree.identity());
        let resolve = || Resolved {
            test: site(test),
            tree: tree.identity(),
            name: Name::of(tree, step, may_use_paths),
        };
        slot.get_or_insert_with(resolve).name.as_mut()
    }
}

impl Evaluator<'_> {
    /// Evaluates a plain step, or a path that ends in one.
    pub(super) fn navigate(
        &mut self,
        expr: &Expr,
        frame: &mut Frame,
        wanted: usize,
    ) -> Result<Sequence> {
        self.chain(expr, frame, wanted).map(|reached| self.sequence_of(reached))
    }

    fn sequence_of(&mut self, reached: Reached) -> Sequence {
        let (anchor, run) = match reached {
            Reached::Run(anchor, run) => (anchor, run),
            Reached::Other(items) => return items,
        };
        let items = match run[..] {
            [] => Sequence::empty(),
            [pre] => anchor.at(pre).into(),
            _ => run.iter().map(|&pre| anchor.at(pre)).collect(),
        };
        self.navigation.spare.push(run);
        items
    }

    #[inline(always)]
    fn run_of(&mut self, nodes: impl IntoIterator<Item = Pre>) -> Vec<Pre> {
        let mut run = self.navigation.spare.pop().unwrap_or_default();
        run.clear();
        run.extend(nodes);
        run
    }

    fn chain(&mut self, expr: &Expr, frame: &mut Frame, wanted: usize) -> Result<Reached> {
        self.descend()?;
        let (before, step) = match &expr.kind {
            ExprKind::Path { left, right, descendants: false }
                if let Some(step) = plain_step(right) =>
            {
                (self.chain(left, frame, ALL)?, step)
            }
            _ if let Some(step) = plain_step(expr) => {
                let node = context_node(frame).map_err(|fault| fault.at(expr.span()))?;
                (Reached::Run(node.clone(), self.run_of([node.pre()])), step)
            }
            _ => {
                let value = match &expr.kind {
                    ExprKind::Local(variable) => frame.slots[variable.slot].clone(),
                    _ => self.eval(expr, frame)?,
                };
                return Ok(match value.into_node() {
                    Ok(node) => {
                        let run = self.run_of([node.pre()]);
                        Reached::Run(node, run)
                    }
                    Err(value) => Reached::Other(value),
                });
            }
        };
        self.step_on(before, step, wanted).map_err(|fault| fault.at(expr.span()))
    }

    #[inline]
    fn step_on(&mut self, before: Reached, step: &Step, wanted: usize) -> Result<Reached> {
        match before {
            Reached::Run(anchor, sources) => {
                let found = self.step_in_tree(anchor.tree(), sources, step, wanted)?;
                Ok(Reached::Run(anchor, found))
            }
            Reached::Other(base) => self.step_in_trees(&base, step),
        }
    }

    #[inline]
    fn step_in_tree(
        &mut self,
        tree: &Tree,
        sources: Vec<Pre>,
        step: &Step,
        wanted: usize,
    ) -> Result<Vec<Pre>> {
        let mut found = self.run_of([]);
        let wanted = if sources.len() == 1 { wanted } else { ALL };
        let descends = matches!(step.axis, Axis::Descendant | Axis::DescendantOrSelf);
        let mut covered = 0;
        for &from in &sources {
            if descends {
                if from < covered && tree.kind(from) != NodeKind::Attribute {
                    continue;
                }
                covered = covered.max(tree.end(from));
            }
            let name = self.navigation.resolve(tree, step, self.plans.are_used);
            let work = reach(tree, from, step, name, wanted, &mut found);
            self.spend(work)?;
        }
        if sources.len() > 1 && !found.is_sorted_by(|a, b| a < b) {
            found.sort_unstable();
            found.dedup();
        }
        self.navigation.spare.push(sources);
        Ok(found)
    }

    /// A step from any sequence, tree by tree where that is in document order.
    fn step_in_trees(&mut self, base: &Sequence, step: &Step) -> Result<Reached> {
        let items = base.as_slice().unwrap_or_default();
        let ascends = |a: &Item, b: &Item| a.as_node().zip(b.as_node()).is_some_and(|(a, b)| a < b);
        if items.len() < 2 || base.scores().is_some() || !items.is_sorted_by(ascends) {
            return self.step_from_all(base, step.axis, &step.test).map(Reached::Other);
        }
        let same_origin = |a: &Item, b: &Item| {
            a.as_node().zip(b.as_node()).is_some_and(|(a, b)| std::ptr::eq(a.origin(), b.origin()))
        };
        let (mut reached, mut previous) = (SequenceBuilder::new(), None::<&Node>);
        for run in items.chunk_by(same_origin) {
            let Some(anchor) = run[0].as_node() else { continue };
            // One document may have been opened in two ways.
            if previous.replace(anchor).is_some_and(|previous| previous.same_tree(anchor)) {
                return self.step_from_all(base, step.axis, &step.test).map(Reached::Other);
            }
            let sources = self.run_of(run.iter().filter_map(Item::as_node).map(Node::pre));
            let found = self.step_in_tree(anchor.tree(), sources, step, ALL)?;
            if run.len() == items.len() {
                return Ok(Reached::Run(anchor.clone(), found));
            }
            self.append_run(&mut reached, anchor, found)?;
        }
        let reached = reached.finish();
        self.note_order(reached.as_slice().unwrap_or_default().iter().filter_map(Item::as_node));
        Ok(Reached::Other(reached))
    }

    #[inline(always)]
    fn append_run(
        &mut self,
        items: &mut SequenceBuilder,
        anchor: &Node,
        run: Vec<Pre>,
    ) -> Result<()> {
        for &pre in &run {
            items.push(Item::Node(anchor.at(pre)))?;
        }
        self.navigation.spare.push(run);
        Ok(())
    }

    /// Evaluates `a/b[@c = "d"]` or `a//b[@c = "d"]` from the index of attribute values, where the
    /// data is large. `Err` holds the value of `base`, for the predicate to be applied to.
    pub(super) fn by_attribute_value(
        &mut self,
        base: &Expr,
        test: &Expr,
        frame: &mut Frame,
    ) -> Option<Result<std::result::Result<Sequence, Sequence>>> {
        let ByValue { left, step, name, value } = ByValue::of(base, test)?;
        if !self.plans.are_used || !self.query.collation(test.span()).is_codepoint() {
            return None;
        }
        Some(self.chain(left, frame, ALL).and_then(|before| {
            if let Reached::Run(anchor, sources) = &before
                && let tree = anchor.tree()
                && let size =
                    sources.iter().map(|&pre| (tree.end(pre) - pre) as usize).sum::<usize>()
                && size > SMALL_SCOPE
                && let id = tree.find_name(NodeKind::Attribute, name)
                && let found = id.map_or(&[][..], |id| tree.attributes_with_value(id, value))
                && found.len() < size / 64
            {
                let depth = if step.axis == Axis::Child { 1 } else { ALL };
                let is_source = |pre: Pre| sources.binary_search(&pre).is_ok();
                let mut kept = SequenceBuilder::new();
                for element in found.iter().filter_map(|&attribute| tree.parent(attribute)) {
                    self.spend(8)?;
                    if step.test.matches(tree, element)
                        && tree.ancestors(element).take(depth).any(is_source)
                    {
                        kept.push(anchor.at(element).into())?;
                    }
                }
                return Ok(Ok(kept.finish()));
            }
            let reached = self.step_on(before, step, ALL).map_err(|fault| fault.at(base.span()))?;
            Ok(Err(self.sequence_of(reached)))
        }))
    }
}
