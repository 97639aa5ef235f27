//! NEXI and XFIRM against naive forms of their definitions, with dense vectors and all pairs.

use std::collections::BTreeMap;

use fastrand::Rng;

use crate::editor::Editor;

const NAMES: [&str; 3] = ["a", "b", "c"];
const WORDS: [&str; 5] = ["sea", "storm", "tide", "light", "fog"];
const DECAY: f64 = 0.6;

type Vector = [f64; WORDS.len()];
/// Scores by node number.
type Scores = BTreeMap<usize, f64>;

/// An element, or with no name a text node.
struct Node {
    name: Option<&'static str>,
    parent: Option<usize>,
    counts: Vector,
}

/// The nodes of a collection, in document order.
struct Forest(Vec<Node>);

impl Forest {
    fn planted(editor: &Editor, rng: &mut Rng) -> Forest {
        let mut forest = Forest(Vec::new());
        for file in ["c/x.xml", "c/y.xml"] {
            editor.write(file, &forest.grow(None, 3, rng));
        }
        forest
    }

    fn grow(&mut self, parent: Option<usize>, depth: usize, rng: &mut Rng) -> String {
        let (own, name) = (self.0.len(), NAMES[rng.usize(..3)]);
        self.0.push(Node { name: Some(name), parent, counts: Vector::default() });
        let mut content = String::new();
        for _ in 0..rng.usize(1..4) {
            if depth == 0 || rng.usize(..3) == 0 {
                let counts = WORDS.map(|_| rng.usize(..8).saturating_sub(5));
                content
                    .extend(WORDS.iter().zip(counts).map(|(word, n)| format!(" {word}").repeat(n)));
                content += " the <!---->";
                self.0.push(Node {
                    name: None,
                    parent: Some(own),
                    counts: counts.map(|n| n as f64),
                });
            } else {
                content += &self.grow(Some(own), depth - 1, rng);
            }
        }
        format!("<{name} id='{own}'>{content}</{name}>")
    }

    fn all(&self, wanted: impl Fn(&Node) -> bool) -> impl Iterator<Item = usize> {
        (0..self.0.len()).filter(move |&node| wanted(&self.0[node]))
    }

    fn upwards(&self, node: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(node), |&node| self.0[node].parent)
    }

    fn distance(&self, upper: usize, lower: usize) -> Option<f64> {
        self.upwards(lower).position(|node| node == upper).map(|levels| levels as f64)
    }

    /// The number of leaves, and how many of them hold a word.
    fn leaves(&self, word: usize) -> (f64, f64) {
        let holders = self.all(|node| node.counts[word] > 0.0).count();
        (self.all(|node| node.name.is_none()).count() as f64, holders as f64)
    }

    fn holds(&self, node: usize, word: usize) -> bool {
        self.all(|leaf| leaf.counts[word] > 0.0).any(|leaf| self.distance(node, leaf).is_some())
    }
}

struct Nexi<'f> {
    forest: &'f Forest,
    s: fn(f64, f64) -> f64,
    ief: bool,
    cosine: bool,
    mean: bool,
}

impl Nexi<'_> {
    fn ief(&self, word: usize) -> f64 {
        match self.forest.leaves(word) {
            _ if !self.ief => 1.0,
            (_, 0.0) => 0.0,
            (all, holders) => (all / holders).ln() / all.ln(),
        }
    }

    fn vector(&self, node: usize) -> Vector {
        let Node { name, counts, .. } = &self.forest.0[node];
        if name.is_none() {
            let most = counts.iter().copied().fold(1.0, f64::max);
            return std::array::from_fn(|word| counts[word] / most * self.ief(word));
        }
        let children = self.forest.all(|child| child.parent == Some(node));
        let children: Vec<Vector> = children.map(|child| self.vector(child)).collect();
        std::array::from_fn(|word| {
            let weights = children.iter().map(|child| child[word]);
            if self.mean {
                weights.sum::<f64>() / children.len() as f64
            } else {
                weights.fold(0.0, self.s)
            }
        })
    }

    fn about(&self, node: usize, terms: &[(&str, usize)]) -> f64 {
        let mut query = Vector::default();
        for &(sign, word) in terms {
            match (sign, self.forest.holds(node, word)) {
                ("+", false) | ("-", true) => return 0.0,
                ("-", false) => {}
                _ => query[word] = self.ief(word),
            }
        }
        let own = self.vector(node);
        let dot = |a: Vector, b: Vector| a.iter().zip(b).map(|(x, y)| x * y).sum::<f64>();
        match dot(own, query) {
            0.0 => 0.0,
            product if self.cosine => product / (dot(own, own) * dot(query, query)).sqrt(),
            product => product / query.iter().sum::<f64>(),
        }
    }
}

/// An optional word and up to two more, as a list and as text.
fn terms(rng: &mut Rng) -> (Vec<(&'static str, usize)>, String) {
    let sign = |rng: &mut Rng, at| if at == 0 { "" } else { ["", "", "+", "-"][rng.usize(..4)] };
    let terms: Vec<_> = (0..rng.usize(1..4)).map(|at| (sign(rng, at), rng.usize(..5))).collect();
    let text: Vec<_> = terms.iter().map(|(sign, word)| format!("{sign}{}", WORDS[*word])).collect();
    (terms, text.join(" "))
}

/// Gives how many nodes were compared.
#[track_caller]
fn compare(editor: &mut Editor, prolog: &str, nodes: &str, expected: &Scores) -> usize {
    let ids: Vec<String> = expected.keys().map(usize::to_string).collect();
    let expected: Vec<_> = ids.iter().map(String::as_str).zip(expected.values().copied()).collect();
    editor.check_scores(prolog, nodes, &expected);
    expected.len()
}

#[test]
fn nexi_agrees_with_dense_vectors() {
    type Norm = fn(f64, f64) -> f64;
    let norms: [(&str, Norm, Norm); 4] = [
        ("zadeh", f64::min, f64::max),
        ("probabilistic", |x, y| x * y, |x, y| x + y - x * y),
        ("lukasiewicz", |x, y| (x + y - 1.0).max(0.0), |x, y| (x + y).min(1.0)),
        ("local:t local:s", |x, y| x * y, |x, y| (x + y) / (1.0 + x * y)),
    ];
    let mut compared = 0;
    for seed in 0..20 {
        let (mut rng, mut editor) = (Rng::with_seed(seed), Editor::new());
        let forest = &Forest::planted(&editor, &mut rng);
        for (norm, t, s) in [norms, norms].concat() {
            let nexi = Nexi { forest, s, ief: rng.bool(), cosine: rng.bool(), mean: rng.bool() };
            let prolog = format!(
                "declare option mf:norm '{norm}'; declare option mf:ief '{}';
                 declare option mf:normalization '{}'; declare option mf:fusion '{}';
                 declare function local:t($x, $y) {{ $x * $y }};
                 declare function local:s($x, $y) {{ ($x + $y) div (1 + $x * $y) }};",
                ["off", "on"][usize::from(nexi.ief)],
                ["none", "cosine"][usize::from(nexi.cosine)],
                ["s-norm", "mean"][usize::from(nexi.mean)],
            );
            let [first, second, third] = [(); 3].map(|()| terms(&mut rng));
            let threshold = [0.0, 0.0123, 0.3456][rng.usize(..3)];
            let mut degrees = Scores::new();
            for upper in forest.all(|node| node.name == Some("a")) {
                let children = forest.all(|node| node.parent == Some(upper) && node.name.is_some());
                let own = children.map(|child| nexi.about(child, &first.0)).fold(0.0, s);
                let below = |lower: &usize| forest.distance(upper, *lower) > Some(0.0);
                for lower in forest.all(|node| node.name.is_some()).filter(below) {
                    let degree = degrees.entry(lower).or_default();
                    *degree = s(*degree, own);
                }
            }
            for (node, degree) in &mut degrees {
                *degree = t(*degree, s(nexi.about(*node, &second.0), nexi.about(*node, &third.0)));
            }
            degrees.retain(|_, degree| *degree >= threshold);
            let nodes = format!(
                "nexi(collection('c')//a[about(*, {})]//*[about(., {}) or about(., {})], {threshold})",
                first.1, second.1, third.1
            );
            compared += compare(&mut editor, &prolog, &nodes, &degrees);
        }
    }
    assert!(compared > 400, "{compared}");
}

struct Xfirm<'f> {
    forest: &'f Forest,
    vague: bool,
}

fn keep_best(scores: &mut Scores, node: usize, score: f64) {
    scores.entry(node).and_modify(|best| *best = best.max(score)).or_insert(score);
}

impl Xfirm<'_> {
    /// An element's score, and how many of the terms it holds.
    fn weigh(&self, node: usize, terms: &[(&str, usize)]) -> Option<(f64, usize)> {
        let (forest, mut score, mut covered) = (self.forest, 0.0, 0);
        for &(sign, word) in terms {
            match (sign, forest.holds(node, word)) {
                ("+", false) | ("-", true) => return None,
                (_, holds) => covered += usize::from(holds),
            }
            let (all, holders) = forest.leaves(word);
            for leaf in forest.all(|leaf| leaf.counts[word] > 0.0) {
                let own = forest.0[leaf].counts[word] * (1.0 + (all / holders).ln());
                score += forest
                    .distance(node, leaf)
                    .map_or(0.0, |levels| own * DECAY.powf(levels - 1.0));
            }
        }
        (covered > 0).then_some((score, covered))
    }

    fn words(&self, terms: &[(&str, usize)]) -> Scores {
        let elements = self.forest.all(|node| node.name.is_some());
        let mut found: Vec<_> =
            elements.filter_map(|node| Some((node, self.weigh(node, terms)?))).collect();
        found.sort_by_key(|&(node, (_, covered))| std::cmp::Reverse((covered, node)));
        let mut chosen = Scores::new();
        let wanted = terms.iter().filter(|(sign, _)| *sign != "-").count();
        for (node, (score, covered)) in found {
            let nests =
                |&other| self.forest.distance(node, other).or(self.forest.distance(other, node));
            if chosen.keys().find_map(nests).is_none() {
                chosen.insert(node, score * covered as f64 / wanted as f64);
            }
        }
        chosen
    }

    /// A random expression and its scores.
    fn expression(&self, depth: usize, rng: &mut Rng) -> (String, Scores) {
        let (forest, name, (terms, words)) = (self.forest, NAMES[rng.usize(..3)], terms(rng));
        let named = forest.all(|node| node.name == Some(name));
        let operator = match rng.usize(..if depth == 0 { 2 } else { 6 }) {
            0 => return (format!("{name}()"), named.map(|node| (node, 1.0)).collect()),
            1 => {
                let scores = named.filter_map(|node| Some((node, self.weigh(node, &terms)?.0)));
                return (format!("{name}({words})"), scores.collect());
            }
            choice => ["AND", "AND", "OR", "NOT"][choice - 2],
        };
        let (left, a) = self.expression(depth - 1, rng);
        let (right, b) = if rng.usize(..3) == 0 {
            (words, self.words(&terms))
        } else {
            self.expression(depth - 1, rng)
        };
        let mut scores = if operator == "AND" { Scores::new() } else { a.clone() };
        for (&y, y_score) in &b {
            if operator == "OR" {
                *scores.entry(y).or_default() += y_score;
            }
            for (&x, x_score) in &a {
                let common = forest.upwards(x).find(|&above| forest.distance(above, y).is_some());
                match (operator, common) {
                    ("AND", Some(common)) => keep_best(&mut scores, common, x_score + y_score),
                    ("NOT", _) if common == Some(x) => drop(scores.remove(&x)),
                    _ => {}
                }
            }
        }
        (format!("({left} {operator} {right})"), scores)
    }

    fn propagate(&self, kept: &Scores, others: &Scores, up: bool) -> Scores {
        let mut scores = if self.vague { kept.clone() } else { Scores::new() };
        for (&node, own) in kept {
            for (&other, score) in others {
                let (upper, lower) = if up { (node, other) } else { (other, node) };
                if let Some(distance @ 1.0..) = self.forest.distance(upper, lower) {
                    keep_best(&mut scores, node, own + score / distance);
                }
            }
        }
        scores
    }

    fn query(&self, rng: &mut Rng) -> (String, Scores) {
        let count = match rng.usize(..5) {
            0 => {
                let (terms, words) = terms(rng);
                return (words, self.words(&terms));
            }
            1 => return self.expression(2, rng),
            count => count,
        };
        let (mut texts, steps): (Vec<_>, Vec<_>) =
            (0..count).map(|_| self.expression(1, rng)).unzip();
        let target = rng.usize(..count);
        if target > 0 || rng.bool() {
            texts[target] = format!("ec:[{}]", texts[target]);
        }
        let down =
            steps[..=target].iter().cloned().reduce(|a, b| self.propagate(&b, &a, false)).unwrap();
        let up = steps[target..]
            .iter()
            .cloned()
            .rev()
            .reduce(|b, a| self.propagate(&a, &b, true))
            .unwrap();
        let scores = match target {
            0 => up,
            _ if target + 1 == count => down,
            _ => down
                .iter()
                .filter_map(|(node, score)| Some((*node, score + up.get(node)?)))
                .collect(),
        };
        (format!("//{}", texts.join(" //")), scores)
    }
}

#[test]
fn xfirm_agrees_with_all_pairs() {
    let mut compared = 0;
    for seed in 0..20 {
        let (mut rng, mut editor) = (Rng::with_seed(seed), Editor::new());
        let forest = &Forest::planted(&editor, &mut rng);
        for mode in ["strict", "vague"].repeat(8) {
            let (query, mut scores) = Xfirm { forest, vague: mode == "vague" }.query(&mut rng);
            let best = scores.values().copied().fold(0.0, f64::max);
            scores.values_mut().for_each(|score| *score /= best);
            let options = format!("map {{ 'units': 'all', 'mode': '{mode}' }}");
            let nodes = format!("mf:xfirm(collection('c'), '{query}', {options})/.");
            compared += compare(&mut editor, "", &nodes, &scores);
        }
    }
    assert!(compared > 500, "{compared}");
}
