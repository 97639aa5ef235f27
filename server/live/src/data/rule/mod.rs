//! Turns picks into a rule: a predicate that keeps the same nodes of the candidates, or those and
//! more like them.

mod columns;
mod conditions;
mod search;
mod set;
mod wider;

use xqlens_engine::selected_ids;
use xqlens_store::NodeId;
use xqlens_syntax::ast::{Expr, ExprKind, Predicate};
use xqlens_xdm::Node;

use super::Fix;
use super::explorer::{Explorer, Fidelity};
use super::site::Site;
use super::spelling::Speller;
use crate::{Edit, shorten};
use set::Set;

const MAX_CANDIDATES: usize = 200_000;
const MAX_PROPOSALS: usize = 3;
/// How many rules are evaluated in the search for those.
const MAX_TRIED: usize = 8;
/// A rule is not proposed beside one that costs this much less.
const MAX_EXTRA_COST: usize = 10;
const TITLE_WIDTH: usize = 100;

fn filter(expr: &Expr) -> Option<(&Expr, &Predicate)> {
    let ExprKind::Filter { base, predicate, .. } = &expr.kind else { return None };
    Some((base, predicate))
}

impl Explorer<'_> {
    /// Predicates to replace the `[mf:select(...)]` at an offset, the most natural first. Wider
    /// ones follow those that keep exactly the picks.
    pub fn rules_at(&self, offset: usize) -> Vec<Fix> {
        let is_here = |expr: &Expr| {
            filter(expr).is_some_and(|(_, Predicate { test, place })| {
                (place.0.start as usize..=place.0.end as usize).contains(&offset)
                    && selected_ids(test).is_some()
            })
        };
        Site::all(self.query, is_here).first().and_then(|site| self.rules(site)).unwrap_or_default()
    }

    fn rules(&self, site: &Site) -> Option<Vec<Fix>> {
        let (base, predicate) = filter(site.expr)?;
        let candidates = self.all_nodes(&site.operand(base))?;
        let ids = selected_ids(&predicate.test)?;
        let ids: Vec<NodeId> = ids.iter().map(|(id, _)| NodeId::parse(id)).collect();
        let mut rows: Vec<usize> = Vec::new();
        for nodes in candidates.chunk_by(Node::same_tree) {
            let found = ids.iter().filter_map(|id| Some(nodes[0].at(id.find(&nodes[0])?)));
            rows.extend(found.filter_map(|node| candidates.binary_search(&node).ok()));
        }
        rows.sort_unstable();
        rows.dedup();
        let picked: Vec<Node> = rows.iter().map(|&row| candidates[row].clone()).collect();
        let range = predicate.place.0.range();
        if picked.is_empty() {
            return None;
        }
        if picked.len() == candidates.len() {
            let title = "Remove the picks: they are all that there is".to_owned();
            return Some(vec![Fix { title, edits: vec![Edit { range, text: String::new() }] }]);
        }
        let wanted = Set::of(candidates.len(), rows);
        let speller = Speller::at(site);
        let columns = columns::of(&candidates, &speller, &self.budget)?;
        let conditions = conditions::of(&columns, &wanted, &self.budget);

        let (mut fixes, mut limit) = (Vec::new(), usize::MAX);
        for rule in search::rules(&conditions, &wanted, &self.budget).into_iter().take(MAX_TRIED) {
            if rule.cost > limit || fixes.len() == MAX_PROPOSALS {
                break;
            }
            let edit = Edit { range: range.clone(), text: format!("[{}]", rule.text) };
            if self.kept_after(&edit).is_some_and(|kept| kept == picked) {
                limit = limit.min(rule.cost + MAX_EXTRA_COST);
                let shown = shorten(edit.text.clone(), TITLE_WIDTH);
                fixes.push(Fix {
                    title: format!("Replace the picks with {shown}"),
                    edits: vec![edit],
                });
            }
        }
        let holds_picks = |kept: &[Node]| picked.iter().all(|it| kept.binary_search(it).is_ok());
        let widened =
            wider::rules(&columns, &wanted).into_iter().take(MAX_TRIED).filter_map(|rule| {
                let edit = Edit { range: range.clone(), text: format!("[{}]", rule.text) };
                let kept = self.kept_after(&edit)?;
                let shown = shorten(edit.text.clone(), TITLE_WIDTH);
                let title =
                    format!("Widen the picks to {shown}: {} of {}", kept.len(), candidates.len());
                (kept.len() == rule.count && holds_picks(&kept))
                    .then_some(Fix { title, edits: vec![edit] })
            });
        fixes.extend(widened.take(MAX_PROPOSALS));
        Some(fixes)
    }

    fn all_nodes(&self, site: &Site) -> Option<Vec<Node>> {
        let found = self.values(site, Fidelity::Exact, MAX_CANDIDATES);
        let is_sure = found.coverage.complete && found.coverage.exact && found.others.is_empty();
        is_sure.then_some(found.nodes)
    }

    /// Evaluates the predicate that an edit writes.
    fn kept_after(&self, edit: &Edit) -> Option<Vec<Node>> {
        let edited = self.compile(&Edit::apply(self.text(), std::slice::from_ref(edit)));
        let written = edit.range.start..edit.range.start + edit.text.len();
        let is_new = |expr: &Expr| filter(expr).is_some_and(|(_, p)| p.place.0.range() == written);
        let is_sound = edited.program.errors.len() <= self.query.program.errors.len();
        self.all_nodes(Site::all(&edited, is_new).first().filter(|_| is_sound)?)
    }
}
