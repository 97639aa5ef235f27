//! The operators on scored elements, and the final ranking.

use xqlens_xdm::{Node, Pre, Result, Tree};

use super::scope::Sieve;
use super::{Hits, Options, Scope};
use crate::fuzzy::{Caller, Formula};

type Hit = (Node, f64);

fn sum(formula: Formula, x: f64, y: f64, caller: &mut dyn Caller) -> Result<f64> {
    Ok(caller.compute(formula, &[x, y])?.unwrap_or(x + y))
}

fn best(x: Option<f64>, y: Option<f64>) -> Option<f64> {
    x.zip(y).map(|(x, y)| x.max(y)).or(x).or(y)
}

fn score_of(hits: &[Hit], node: &Node) -> Option<f64> {
    hits.binary_search_by(|hit| hit.0.cmp(node)).ok().map(|at| hits[at].1)
}

/// The hits at or below a node.
fn inside<'h>(hits: &'h [Hit], top: &Node) -> &'h [Hit] {
    let from = &hits[hits.partition_point(|hit| hit.0 < *top)..];
    &from[..from.partition_point(|hit| holds(top, &hit.0))]
}

fn holds(upper: &Node, lower: &Node) -> bool {
    upper.same_tree(lower) && (upper.pre()..upper.tree().end(upper.pre())).contains(&lower.pre())
}

/// How many ancestors each node of a tree has.
struct Depths(Vec<u32>);

fn depth(node: &Node) -> u32 {
    let measure = |tree: &Tree| {
        let mut depths = Vec::with_capacity(tree.node_count() as usize);
        for pre in 0..tree.node_count() {
            depths.push(tree.parent(pre).map_or(0, |parent| depths[parent as usize] + 1));
        }
        Depths(depths)
    };
    node.tree().memo().get_or_init(|| measure(node.tree())).0[node.pre() as usize]
}

/// The nearest common ancestor of each pair. One pass from the bottom carries the best score of
/// either side upwards, and pairs are made only where two branches meet.
pub(super) fn and(
    scope: &Scope,
    a: &[Hit],
    b: &[Hit],
    options: &Options,
    caller: &mut dyn Caller,
) -> Result<Hits> {
    let mut hits = Vec::new();
    for region in &scope.regions {
        let sides = [a, b].map(|side| inside(side, &region.root));
        let mut seeds: Vec<Pre> = sides.into_iter().flatten().map(|hit| hit.0.pre()).collect();
        seeds.sort();
        let joints = region.skeleton(seeds.into_iter());
        let sieve = Sieve::new(region.root.tree(), None, options);
        // For each node, the best of A, of B and of the pairs, among the children seen so far.
        let mut states = vec![[None; 3]; joints.len()];
        let first = hits.len();
        for (joint, &(pre, parent)) in joints.iter().enumerate().rev() {
            caller.spend(1)?;
            let mut meet = |[a, b, pair]: [Option<f64>; 3], [other_a, other_b]: [_; 2]| {
                let mut pair = pair;
                for (x, y) in [a.zip(other_b), Option::zip(other_a, b)].into_iter().flatten() {
                    pair = best(pair, Some(sum(Formula::And, x, y, caller)?));
                }
                Result::Ok([best(a, other_a), best(b, other_b), pair])
            };
            let node = region.root.at(pre);
            let [own_a, own_b] = sides.map(|side| score_of(side, &node));
            let with_a = meet(states[joint], [own_a, None])?;
            let [a, b, mut pair] = meet(with_a, [None, own_b])?;
            // A pair that meets in a node which may not be returned goes to the one above.
            if own_a.or(own_b).is_some() || sieve.passes(pre) {
                hits.extend(pair.take().map(|score| (node, score)));
            }
            if let Some(parent) = parent {
                states[parent] = meet(states[parent], [a, b])?;
                states[parent][2] = best(states[parent][2], pair);
            }
        }
        hits[first..].reverse();
    }
    Ok(hits)
}

pub(super) fn or(a: &[Hit], b: &[Hit], caller: &mut dyn Caller) -> Result<Hits> {
    let mut all = [a, b].concat();
    all.sort_by(|x, y| x.0.cmp(&y.0));
    let merge = |same: &[Hit]| match same {
        [(node, x), (_, y)] => Ok((node.clone(), sum(Formula::Or, *x, *y, caller)?)),
        _ => Ok(same[0].clone()),
    };
    all.chunk_by(|x, y| x.0 == y.0).map(merge).collect()
}

pub(super) fn not(a: &[Hit], b: &[Hit]) -> Hits {
    a.iter().filter(|(node, _)| inside(b, node).is_empty()).cloned().collect()
}

/// The nodes that both sides have.
pub(super) fn both(a: &[Hit], b: &[Hit], caller: &mut dyn Caller) -> Result<Hits> {
    let shared = a.iter().filter_map(|(node, x)| Some((node, *x, score_of(b, node)?)));
    shared.map(|(node, x, y)| Ok((node.clone(), sum(Formula::And, x, y, caller)?))).collect()
}

/// `up` keeps the `upper` nodes with a descendant among the `lower`, and `down` the reverse.
pub(super) fn propagate(
    upper: &[Hit],
    lower: &[Hit],
    up: bool,
    options: &Options,
    caller: &mut dyn Caller,
) -> Result<Hits> {
    let kept = if up { upper } else { lower };
    let mut raised: Vec<Option<f64>> = vec![None; kept.len()];
    // The upper nodes that may hold the lower one, outermost first, with their depths.
    let mut open = Vec::<(usize, u32)>::new();
    let mut next = 0;
    for (below, (node, score)) in lower.iter().enumerate() {
        while open.pop_if(|(above, _)| !holds(&upper[*above].0, node)).is_some() {}
        while let Some((above, _)) = upper.get(next).filter(|(above, _)| above < node) {
            open.extend(holds(above, node).then(|| (next, depth(above))));
            next += 1;
        }
        caller.spend(open.len())?;
        let own_depth = depth(node);
        for &(above, depth) in &open {
            let (index, other) = if up { (above, *score) } else { (below, upper[above].1) };
            let own = kept[index].1;
            let distance = f64::from(own_depth - depth);
            let given = caller.compute(Formula::Propagate, &[own, other, distance])?;
            raised[index] = best(raised[index], given.or(Some(own + other / distance)));
        }
    }
    let result = |((node, own), raised): (&Hit, Option<f64>)| {
        Some((node.clone(), raised.or(options.vague.then_some(*own))?))
    };
    Ok(kept.iter().zip(raised).filter_map(result).collect())
}

/// Divides the scores by the best one, and sorts: by score, by depth, then in document order.
pub fn rank(hits: Hits) -> Hits {
    let most = hits.iter().map(|hit| hit.1).fold(f64::MIN_POSITIVE, f64::max);
    // Sums that differ only by the order of their terms must tie.
    let rounded = |share: f64| if share < 1e-6 { share } else { (share * 1e12).round() / 1e12 };
    let mut ranked: Vec<(u32, Hit)> = (hits.into_iter())
        .map(|(node, score)| (depth(&node), (node, rounded(score / most))))
        .collect();
    ranked.sort_by(|(x_depth, x), (y_depth, y)| y.1.total_cmp(&x.1).then(y_depth.cmp(x_depth)));
    ranked.into_iter().map(|(_, hit)| hit).collect()
}
