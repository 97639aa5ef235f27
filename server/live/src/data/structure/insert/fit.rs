//! Changes one path expression so that it leads to a path of the structure, or tests for a value.
//!
//! | before | click | after |
//! | --- | --- | --- |
//! | `//sp/speaker` | `l` | `//sp/l` |
//! | `//sp[l]` | `head` | `//sp[l]/../head` |
//! | `//sp/l` | a value of `@who` | `//sp[@who = "x"]/l` |

use std::ops::Range;

use xqlens_syntax::ast::{Expr, ExprKind, Predicate};
use xqlens_xdm::CompOp;

use super::chain::{Link, LinkKind, is_condition};
use crate::Edit;
use crate::data::site::{Site, string_literal};
use crate::data::spelling::{Speller, quoted};
use crate::data::structure::description::{DOCUMENTS, Description};
use crate::data::structure::names::{as_step, compared};

pub(super) struct Fitter<'f> {
    pub description: &'f Description,
    pub target: usize,
    pub speller: Speller,
    /// Of the prefixes that the new text needs.
    pub declarations: Vec<String>,
}

/// The path at which the ways to the target and to one of `reach` part, the deepest there is, and
/// that one of `reach`.
pub(super) fn junction(
    description: &Description,
    reach: &[usize],
    target: usize,
) -> Option<(usize, usize)> {
    // A parent's number is less than its children's.
    let meet = |mut from: usize| {
        let mut other = target;
        while from != other {
            let deeper = if from > other { &mut from } else { &mut other };
            *deeper = description.facts(*deeper).parent;
        }
        from
    };
    let junctions = reach.iter().map(|&from| (meet(from), from));
    junctions
        .max_by_key(|&(junction, from)| (junction, junction == from, description.facts(from).count))
}

impl Fitter<'_> {
    fn step(&mut self, path: usize) -> String {
        let facts = self.description.facts(path);
        if self.speller.spell(&facts.name, facts.kind).is_none() {
            self.declarations.push(self.speller.declare(&facts.name, None));
        }
        as_step(self.speller.spell(&facts.name, facts.kind).unwrap_or_default(), facts.kind)
    }

    fn down(&mut self, above: usize, path: usize) -> Vec<String> {
        self.description.between(above, path).into_iter().map(|it| self.step(it)).collect()
    }

    /// The steps from the nodes of `reach` to the target.
    fn way(&mut self, reach: &[usize]) -> Option<Vec<String>> {
        let description = self.description;
        let (top, from) = junction(description, reach, self.target)?;
        let name_of = |path: usize| &description.facts(path).name;
        let is_child = |path: &usize| name_of(description.facts(*path).parent) == name_of(top);
        let up = if top == from {
            None
        } else if top == DOCUMENTS {
            Some("root()".to_owned())
        } else if description.facts(from).parent == top && reach.iter().all(is_child) {
            Some("..".to_owned())
        } else {
            let above = description.structure.upwards(from).skip(1);
            let alike = Vec::from_iter(above.filter(|&path| name_of(path) == name_of(top)));
            let position = alike.iter().position(|&path| path == top).unwrap_or_default() + 1;
            let position = if alike.len() > 1 { format!("[{position}]") } else { String::new() };
            Some(format!("ancestor::{}{position}", self.step(top)))
        };
        Some(up.into_iter().chain(self.down(top, self.target)).collect())
    }

    /// The left side of a comparison with one of the target's values.
    pub fn operand(&self, path: &str) -> String {
        compared(path, self.description.namesakes(self.target).any(|it| it.values.is_padded))
    }

    /// Makes the expression give the target's nodes.
    pub fn path(&mut self, chain: &Site, links: &[Link]) -> Option<Edit> {
        // What follows the last step, such as `/string()`, stays.
        let last = links.iter().position(|it| it.kind != LinkKind::Kept || !it.reach.is_empty())?;
        let links = &links[last..];
        let end = links[0].end;
        if is_anywhere(chain, links) {
            return Some(Edit { range: links[1].end..end, text: self.anywhere(self.target) });
        }
        let leads_there = |link: &&Link| match link.kind {
            LinkKind::Marker | LinkKind::Wildcard => false,
            LinkKind::Plain => {
                let mut above = self.description.structure.upwards(self.target);
                above.any(|path| link.reach.binary_search(&path).is_ok())
            }
            _ => true,
        };
        let base = links.iter().find(leads_there)?;
        let steps = self.way(&base.reach)?;
        Some(Edit { range: base.end..end, text: joined(base, &steps) })
    }

    /// `//l`, or `//sp/@who`
    fn anywhere(&mut self, path: usize) -> String {
        let facts = self.description.facts(path);
        let step = self.step(path);
        if step.starts_with('@') {
            format!("//{}/{step}", self.step(facts.parent))
        } else {
            format!("//{step}")
        }
    }

    /// Makes the expression keep only what has the value. The edits are in order.
    pub fn value(&mut self, chain: &Site, links: &[Link], value: &str) -> Option<Vec<Edit>> {
        let (description, target) = (self.description, self.target);
        let is_at_target = |link: &Link| link.reach.binary_search(&target).is_ok();
        let last = links.first()?;
        if is_condition(chain) && (last.kind == LinkKind::Marker || is_at_target(last)) {
            let range = chain.expr.span().range();
            let edit = self.path(chain, links)?;
            let path = format!("{}{}", &chain.text()[range.start..edit.range.start], edit.text);
            return Some(vec![Edit {
                range,
                text: format!("{} = {}", self.operand(&path), quoted(value)),
            }]);
        }

        let tested = description.tested(target);
        if is_anywhere(chain, links) {
            let text = self.anywhere(tested) + &self.test_below(tested, value);
            return Some(vec![Edit { range: links[1].end..last.end, text }]);
        }
        // The step to the values moves into the predicate.
        let is_dropped = last.kind == LinkKind::Marker
            || (last.kind == LinkKind::Plain
                && is_at_target(last)
                && tested != target
                && links[1].reach.binary_search(&tested).is_ok());
        let kept = &links[usize::from(is_dropped)..];
        let tail = kept.first()?.end..last.end;
        let is_sure = |link: &Link| !link.reach.is_empty() && link.kind != LinkKind::Wildcard;
        let at = kept.iter().position(is_sure)?;
        let end = &kept[at];
        let (top, from) = junction(description, &end.reach, target)?;
        let is_near = top != DOCUMENTS && [target, description.facts(target).parent].contains(&top);
        if top == from && !is_near {
            if kept[..at].iter().any(|link| link.kind == LinkKind::Kept) {
                let text = self.test_below(top, value);
                return has_text(end).then(|| vec![Edit { range: end.end..end.end, text }]);
            }
            let text = joined(end, &self.down(top, tested)) + &self.test_below(tested, value);
            return Some(vec![Edit { range: end.end..last.end, text }]);
        }
        let owns = |link: &&Link| has_text(link) && link.reach.binary_search(&top).is_ok();
        let owner = kept[at..].iter().find(owns);
        // The path around this condition is a better place for the test.
        if owner.is_none() && is_condition(chain) && kept.last()?.kind == LinkKind::Focus {
            return None;
        }
        let steps = match owner {
            Some(_) => self.down(top, target),
            None => self.way(&end.reach)?,
        };
        let link = owner.unwrap_or(end);
        let operand = self.operand(&relative(&steps));
        let test = link.predicates.iter().find_map(|it| widened(chain, it, &operand, value));
        let test = test.unwrap_or_else(|| {
            let lead = if has_text(link) { "" } else { "." };
            Edit {
                range: link.end..link.end,
                text: format!("{lead}[{operand} = {}]", quoted(value)),
            }
        });
        Some(vec![test, Edit { range: tail, text: String::new() }])
    }

    fn test_below(&mut self, above: usize, value: &str) -> String {
        let path = relative(&self.down(above, self.target));
        format!("[{} = {}]", self.operand(&path), quoted(value))
    }
}

/// Whether a step is missing after `//`, or after something whose nodes are unknown.
fn is_anywhere(chain: &Site, links: &[Link]) -> bool {
    let [last, base, ..] = links else { return false };
    let is_deep = || chain.text()[base.end..last.end].trim_start().starts_with("//");
    last.kind == LinkKind::Marker
        && base.kind != LinkKind::Focus
        && (base.reach.is_empty() || is_deep())
}

fn has_text(link: &Link) -> bool {
    !matches!(link.kind, LinkKind::Focus | LinkKind::Root)
}

fn relative(steps: &[String]) -> String {
    if steps.is_empty() { ".".to_owned() } else { steps.join("/") }
}

/// The steps as they follow a link.
fn joined(link: &Link, steps: &[String]) -> String {
    if link.kind == LinkKind::Focus && link.reach != [DOCUMENTS] {
        relative(steps)
    } else {
        steps.iter().flat_map(|step| ["/", step]).collect()
    }
}

/// Adds the value to a predicate that compares the same operand with others. A second predicate
/// would keep nothing.
fn widened(chain: &Site, predicate: &Predicate, operand: &str, value: &str) -> Option<Edit> {
    let ExprKind::GeneralComparison(CompOp::Eq, left, right) = &predicate.test.kind else {
        return None;
    };
    let listed: &[Expr] = match &right.unbracketed().kind {
        ExprKind::Sequence(listed) => listed,
        _ => std::slice::from_ref(right.unbracketed()),
    };
    let values: Vec<&str> = listed.iter().map(string_literal).collect::<Option<_>>()?;
    let last: Range<usize> = listed.last()?.span().range();
    if chain.text_at(left.span()) != operand {
        return None;
    }
    let written = &chain.text()[last.clone()];
    let text = match &right.kind {
        _ if values.contains(&value) => written.to_owned(),
        ExprKind::Literal(_) => format!("({written}, {})", quoted(value)),
        _ => format!("{written}, {}", quoted(value)),
    };
    Some(Edit { range: last, text })
}
