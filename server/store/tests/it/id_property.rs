//! Random edits to random plays full of twins, judged by a model that knows which node is which.

use std::collections::{HashMap, HashSet};

use fastrand::Rng;
use xqlens_store::{NodeId, id_of};
use xqlens_xdm::{Node, NodeKind};

use crate::id_format::assert_each_id_finds_its_node;
use crate::project::{nodes, stored};

const NAMES: [&str; 4] = ["play", "scene", "speech", "line"];

/// An element, or at the last level its text. `serial` is its true identity.
#[derive(Clone)]
struct Model {
    serial: u64,
    level: usize,
    text: String,
    children: Vec<Model>,
}

impl Model {
    /// `repeats` is the share of lines that come from a small stock.
    fn random(level: usize, repeats: f32, random: &mut Rng) -> Model {
        let word = if random.f32() < repeats { random.u32(..4) } else { random.u32(..) };
        let count = [random.usize(1..4), random.usize(1..6), random.usize(1..4), 1, 0][level];
        let children = (0..count).map(|_| Model::random(level + 1, repeats, random)).collect();
        Model { serial: random.u64(..), level, text: format!("say {word}"), children }
    }

    fn renumbered(&self, random: &mut Rng) -> Model {
        let children = self.children.iter().map(|child| child.renumbered(random)).collect();
        Model { serial: random.u64(..), children, ..self.clone() }
    }

    fn xml(&self, space: &str) -> String {
        let children: String = self.children.iter().map(|child| child.xml(space) + space).collect();
        match NAMES.get(self.level) {
            Some(name) => format!("<{name}>{space}{children}</{name}>"),
            None => self.text.replace(' ', &format!(" {space}")),
        }
    }

    fn all(&self) -> Vec<&Model> {
        [self].into_iter().chain(self.children.iter().flat_map(Model::all)).collect()
    }

    /// Inserts a new node or a copy, or deletes or rewrites a node.
    fn edit(&mut self, repeats: f32, random: &mut Rng) {
        let whole = self.clone();
        let mut parent = self;
        for _ in 0..random.usize(..3) {
            if !parent.children.is_empty() {
                let index = random.usize(..parent.children.len());
                parent = &mut parent.children[index];
            }
        }
        let level = parent.level + 1;
        let at = random.usize(..=parent.children.len());
        let peers: Vec<_> = whole.all().into_iter().filter(|node| node.level == level).collect();
        match (random.u8(..4), random.choice(peers)) {
            (0, _) if at < parent.children.len() => _ = parent.children.remove(at),
            (1, _) if at < parent.children.len() && level == 3 => {
                let text = Model::random(4, repeats, random);
                let line = &mut parent.children[at];
                if text.text != line.children[0].text {
                    line.children = vec![text];
                }
            }
            (2, Some(peer)) => parent.children.insert(at, peer.renumbered(random)),
            _ => parent.children.insert(at, Model::random(level, repeats, random)),
        }
    }

    /// Each node's serial and content, with the loaded node.
    fn load(&self, space: &str) -> Vec<((u64, String), Node)> {
        let document = stored(&self.xml(space));
        let is_blank =
            |node: &Node| node.kind() == NodeKind::Text && node.string_value().trim().is_empty();
        let loaded = nodes(&document).skip(1).filter(|node| !is_blank(node));
        self.all().into_iter().map(|node| (node.serial, node.xml(""))).zip(loaded).collect()
    }
}

fn plays() -> impl Iterator<Item = (u64, f32, Model, Rng)> {
    let count = std::env::var("XQLENS_ID_SEEDS").map_or(200, |count| count.parse().unwrap());
    (0..count).map(|seed| {
        let mut random = Rng::with_seed(seed);
        let repeats = [0.1, 0.4, 0.7, 1.0][seed as usize % 4];
        (seed, repeats, Model::random(0, repeats, &mut random), random)
    })
}

#[test]
fn indentation_changes_no_id() {
    for (_, _, play, _) in plays().take(100) {
        let ids = |space| play.load(space).iter().map(|(_, node)| id_of(node)).collect::<Vec<_>>();
        assert_eq!(ids(""), ids("\r\n\t  "));
        assert_each_id_finds_its_node(&stored(&play.xml("\n")));
    }
}

#[test]
fn an_id_selects_its_own_node_or_none() {
    let mut twins = 0;
    let mut twins_lost = 0;
    for (seed, repeats, mut play, mut random) in plays() {
        let before = play.load("");
        let original = play.xml("");
        let saved: Vec<_> =
            before.iter().map(|(_, node)| NodeId::parse(&id_of(node).unwrap())).collect();
        let old = classes(&before);
        let contents: HashMap<_, _> =
            before.iter().map(|(key, node)| (node.pre(), key.1.as_str())).collect();
        for edits in 1..=4 {
            play.edit(repeats, &mut random);
            let after = play.load("\n ");
            let new = classes(&after);
            let none = HashSet::new();
            let pres: HashMap<_, _> = after.iter().map(|(key, node)| (key, node.pre())).collect();
            for ((key, node), id) in before.iter().zip(&saved) {
                let found = id.find(&after[0].1);
                let truth = pres.get(key).copied();
                let mut lineage = std::iter::successors(Some(node.clone()), Node::parent);
                let has_new_twin = lineage.any(|node| {
                    let content = contents.get(&node.pre());
                    content.is_some_and(|&c| new.get(c).is_some_and(|new| !new.is_subset(&old[c])))
                });
                let old = &old[&*key.1];
                let new = new.get(&*key.1).unwrap_or(&none);
                let case = || {
                    format!("seed {seed}: {node:?} gave {found:?} in\n{original}\n{}", play.xml(""))
                };
                // Making a twin and then editing around the original gives the same document as
                // moving the original, so nothing that sees only documents can tell the two apart.
                let is_undecidable = edits > 1 && has_new_twin;
                assert!(found.is_none() || found == truth || is_undecidable, "slid: {}", case());
                if edits == 1 && old == new {
                    assert!(old.len() > 1 || found == truth, "lost: {}", case());
                    twins += usize::from(old.len() > 1);
                    twins_lost += usize::from(found.is_none());
                }
            }
        }
    }
    // The rest stood in a run that the edit changed, or had every landmark near them copied.
    println!("{twins_lost} of {twins} twins were lost");
    assert!(twins_lost * 50 < twins);
}

/// The serials of the nodes with each content.
fn classes(loaded: &[((u64, String), Node)]) -> HashMap<&str, HashSet<u64>> {
    let mut classes: HashMap<_, HashSet<_>> = HashMap::new();
    for ((serial, content), _) in loaded {
        classes.entry(content.as_str()).or_default().insert(*serial);
    }
    classes
}
