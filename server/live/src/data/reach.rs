//! What lies on an axis from a set of nodes.

use rustc_hash::FxHashMap;
use xqlens_engine::Walker;
use xqlens_syntax::ast::{ExprKind, Step};
use xqlens_xdm::{Axis, NameId, NameTest, Node, NodeKind, NodeTest, Pre, QName, Span, Tree};

use super::budget::Budget;
use super::site::Site;

/// What looking a name up in the index costs, in nodes walked.
const VISITS_PER_LOOKUP: usize = 8;

/// A step that tests a name, as it was written.
pub(super) struct NameStep<'q> {
    pub axis: Axis,
    /// Whether the planner made its `//` into the descendant axis.
    pub deep: bool,
    pub test: &'q NameTest,
    /// The step without its predicates.
    pub span: Span,
    /// What stands before the name: `@`, an axis, or nothing.
    pub lead: &'q str,
    pub name: &'q str,
}

impl<'q> NameStep<'q> {
    pub fn at(site: &Site<'q>) -> Option<NameStep<'q>> {
        let ExprKind::Step(Step { axis, test: NodeTest::Kind(_, test), place, .. }) =
            &site.expr.kind
        else {
            return None;
        };
        let text = site.text_at(place.0);
        let unbraced = text.split('{').next()?;
        let lead = unbraced.rfind("::").map_or(usize::from(text.starts_with('@')), |at| at + 2);
        let name = text[lead..].trim_start();
        let deep = *axis == Axis::Descendant && !(lead > 0 && text.starts_with("descendant"));
        (!name.is_empty() && !name.ends_with(')')).then(|| NameStep {
            axis: if deep { Axis::Child } else { *axis },
            deep,
            test,
            span: place.0,
            lead: &text[..text.len() - name.len()],
            name,
        })
    }

    pub fn name_range(&self) -> std::ops::Range<usize> {
        self.span.start as usize + self.lead.len()..self.span.end as usize
    }
}

/// The kind of node that a name test on an axis is for.
pub(super) fn principal(axis: Axis) -> NodeKind {
    if axis == Axis::Attribute { NodeKind::Attribute } else { NodeKind::Element }
}

/// The nodes of one name.
#[derive(Clone)]
pub(super) struct Tally {
    pub name: QName,
    pub count: usize,
    pub first: Node,
}

/// Where a step starts from.
#[derive(Clone, Copy)]
pub(super) struct Origins<'n> {
    /// In document order, and each once.
    pub nodes: &'n [Node],
    /// Whether it starts from their descendants too.
    pub deep: bool,
}

impl Origins<'_> {
    /// Visits each node on the axis once, with some node of its tree, while `visit` is true and
    /// the budget lasts. Says whether that was all of them.
    pub fn walk(
        self,
        axis: Axis,
        budget: &Budget,
        mut visit: impl FnMut(&Node, Pre) -> bool,
    ) -> bool {
        self.nodes.chunk_by(Node::same_tree).all(|nodes| {
            let (near, mut starts) = (&nodes[0], Vec::from_iter(nodes.iter().map(Node::pre)));
            let (tree, mut axis) = (near.tree(), axis);
            if self.deep && axis == Axis::Child {
                axis = Axis::Descendant;
            } else if self.deep {
                let tops = std::mem::take(&mut starts);
                walk_tree(tree, &tops, Axis::DescendantOrSelf, &mut |pre| {
                    starts.push(pre);
                    budget.spend(1)
                });
            }
            walk_tree(tree, &starts, axis, &mut |pre| budget.spend(1) && visit(near, pre))
                && !budget.is_spent()
        })
    }

    /// Like [`Origins::walk`], for the nodes that a name test could find. One visit may stand for
    /// many of one name, and is told how many: a large subtree is read from the index of names.
    fn walk_named(
        self,
        axis: Axis,
        budget: &Budget,
        mut visit: impl FnMut(&Node, Pre, usize) -> bool,
    ) -> bool {
        let kind = principal(axis);
        let is_subtree = axis == Axis::Descendant
            || (self.deep && matches!(axis, Axis::Child | Axis::Attribute));
        let (mut small, mut last_top): (Vec<Node>, Option<&Node>) = (Vec::new(), None);
        for node in self.nodes.iter().filter(|_| is_subtree) {
            let (tree, pre) = (node.tree(), node.pre());
            if last_top.is_some_and(|top| top.same_tree(node) && tree.is_ancestor(top.pre(), pre)) {
                continue;
            }
            last_top = Some(node);
            let lookups = tree.names().len() * VISITS_PER_LOOKUP;
            if ((tree.end(pre) - pre) as usize) < lookups {
                small.push(node.clone());
                continue;
            }
            let ids = tree.names().iter().filter_map(|name| tree.find_name(kind, name));
            let mut lists = ids.map(|id| tree.nodes_named_below(id, pre));
            let visit_list =
                |list: &[Pre]| list.first().is_none_or(|&at| visit(node, at, list.len()));
            if !budget.spend(lookups) || !lists.all(visit_list) {
                return false;
            }
        }
        let rest = if is_subtree { Origins { nodes: &small, ..self } } else { self };
        rest.walk(axis, budget, |near, pre| near.tree().kind(pre) != kind || visit(near, pre, 1))
    }

    /// Whether it is certain that a step finds nothing.
    pub fn lacks(self, axis: Axis, test: &NameTest, budget: &Budget) -> bool {
        self.walk_named(axis, budget, |near, pre, _| !test.matches(near.tree().name(pre)))
    }

    /// The names that a step on the axis can find, most frequent first.
    pub fn census(self, axis: Axis, budget: &Budget) -> Vec<Tally> {
        let mut tallies: Vec<Tally> = Vec::new();
        let mut by_name: FxHashMap<QName, usize> = FxHashMap::default();
        // Within one tree, a name's number is a cheaper key.
        let mut by_number: FxHashMap<NameId, usize> = FxHashMap::default();
        let mut numbered: Option<Node> = None;
        self.walk_named(axis, budget, |near, pre, count| {
            if let Some(name) = near.tree().name(pre) {
                if !numbered.as_ref().is_some_and(|node| node.same_tree(near)) {
                    by_number.clear();
                    numbered = Some(near.clone());
                }
                let index = *by_number.entry(near.tree().name_id(pre)).or_insert_with(|| {
                    *by_name.entry(name.clone()).or_insert_with(|| {
                        tallies.push(Tally { name: name.clone(), count: 0, first: near.at(pre) });
                        tallies.len() - 1
                    })
                });
                tallies[index].count += count;
            }
            true
        });
        tallies.sort_by(|a, b| b.count.cmp(&a.count).then_with(|| a.first.cmp(&b.first)));
        tallies
    }
}

fn walk_tree(tree: &Tree, starts: &[Pre], axis: Axis, visit: &mut dyn FnMut(Pre) -> bool) -> bool {
    let walker = Walker::new(&xqlens_engine::Step::new(axis, NodeTest::Any));
    let mut wants_more = true;
    let mut visit_all = |nodes: &[Pre]| {
        wants_more = nodes.iter().all(|&pre| visit(pre));
        wants_more
    };
    if let [start] = *starts {
        walker.walk(tree, start, visit_all);
    } else {
        let mut found = Vec::new();
        walker.reach_from_all(tree, starts, &mut found);
        visit_all(&found);
    }
    wants_more
}
