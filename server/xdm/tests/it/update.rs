//! The updated tree against a mutable one, to which the primitives are applied one at a time in the
//! five rounds of `upd:applyUpdates`.

use std::mem::discriminant;

use xqlens_xdm::update::{Action, InsertPosition, PendingUpdates, Update};
use xqlens_xdm::{Code, Identity, Node, NodeKind, QName, Span, TreeBuilder};

fn finish(builder: TreeBuilder, serial: u64) -> Node {
    Node::root_of(builder.finish(Identity::Constructed { epoch: 0, serial }, None, None).unwrap())
}

/// A root element, in which each event opens an element, closes one, or adds a leaf.
fn tree_of(events: &[u8], serial: u64) -> Node {
    let mut builder = TreeBuilder::new();
    builder.start_element(&QName::plain("r"));
    let mut depth = 0;
    for (index, event) in events.iter().enumerate() {
        match event {
            0 | 1 => {
                builder.start_element(&QName::plain(format!("e{index}")));
                builder.attribute(&QName::plain("a"), "1");
                depth += 1;
            }
            2 if depth > 0 => {
                builder.end();
                depth -= 1;
            }
            3 => _ = builder.comment("c"),
            _ => _ = builder.text(&format!("t{index}")),
        }
    }
    finish(builder, serial)
}

/// The `number`th update of a list, with an action that suits its target.
fn update_of(target: Node, choice: u8, number: usize) -> Update {
    let mut builder = TreeBuilder::new();
    let is_attribute = target.kind() == NodeKind::Attribute;
    let is_element = target.kind() == NodeKind::Element;
    let name = QName::plain(format!("n{number}"));
    if is_attribute || (is_element && choice == 0) {
        builder.attribute(&name, "2");
    } else if number.is_multiple_of(2) {
        builder.start_element(&name);
    } else {
        builder.text(name.local());
    }
    let new = vec![finish(builder, 1 + number as u64)];
    let has_parent = target.pre() > 0;
    let value = if number.is_multiple_of(3) { "" } else { "v" };
    let action = match choice {
        0 if is_element => Action::InsertAttributes(new),
        1 if is_element => Action::Insert(InsertPosition::First, new),
        2 if is_element => Action::Insert(InsertPosition::Into, new),
        3 if is_element => Action::Insert(InsertPosition::Last, new),
        1 | 4 if has_parent && !is_attribute => Action::Insert(InsertPosition::Before, new),
        2 | 5 if has_parent && !is_attribute => Action::Insert(InsertPosition::After, new),
        6 if has_parent => Action::ReplaceNode(new),
        7 if is_element => Action::ReplaceElementContent(value.into()),
        3 | 7 => Action::ReplaceValue(value.into()),
        4 | 8 if is_element || is_attribute => Action::Rename(name),
        _ => Action::Delete,
    };
    Update { target, action, span: Span::default() }
}

struct ModelNode {
    kind: NodeKind,
    name: String,
    value: String,
    parent: Option<usize>,
    /// Attributes and children, in any mixture.
    below: Vec<usize>,
}

/// The nodes of the first tree that is added have their numbers as indexes.
#[derive(Default)]
struct Model(Vec<ModelNode>);

impl Model {
    fn add(&mut self, node: &Node, parent: Option<usize>) -> usize {
        let id = self.0.len();
        let name = node.name().map(QName::to_string).unwrap_or_default();
        let value = node.string_value().to_owned();
        self.0.push(ModelNode { kind: node.kind(), name, value, parent, below: Vec::new() });
        for lower in node.attributes().chain(node.children()) {
            let lower = self.add(&lower, Some(id));
            self.0[id].below.push(lower);
        }
        id
    }

    fn insert(&mut self, parent: usize, at: usize, nodes: &[Node]) {
        let ids: Vec<usize> = nodes.iter().map(|node| self.add(node, Some(parent))).collect();
        self.0[parent].below.splice(at..at, ids);
    }

    fn place_of(&self, id: usize) -> Option<(usize, usize)> {
        let parent = self.0[id].parent?;
        Some((parent, self.0[parent].below.iter().position(|&other| other == id)?))
    }

    fn apply(&mut self, update: &Update) {
        let id = update.target.pre() as usize;
        let end = self.0[id].below.len();
        match (&update.action, self.place_of(id)) {
            (Action::Insert(InsertPosition::First, new), _) => self.insert(id, 0, new),
            (Action::Insert(InsertPosition::Before, new), Some((up, at))) => {
                self.insert(up, at, new)
            }
            (Action::Insert(InsertPosition::After, new), Some((up, at))) => {
                self.insert(up, at + 1, new)
            }
            (Action::Insert(_, new) | Action::InsertAttributes(new), _) => {
                self.insert(id, end, new)
            }
            (Action::ReplaceNode(new), Some((up, at))) => {
                self.0[up].below.remove(at);
                self.insert(up, at, new);
            }
            (Action::Delete, Some((up, at))) => _ = self.0[up].below.remove(at),
            (Action::ReplaceValue(value), _) => self.0[id].value = value.to_string(),
            (Action::ReplaceElementContent(value), _) => {
                let mut below = std::mem::take(&mut self.0[id].below);
                below.retain(|&lower| self.0[lower].kind == NodeKind::Attribute);
                self.0[id].below = below;
                let mut builder = TreeBuilder::new();
                builder.text(value);
                self.insert(id, 0, &[finish(builder, 0)]);
            }
            (Action::Rename(name), _) => self.0[id].name = name.to_string(),
            _ => {}
        }
    }

    fn text(&self, id: usize) -> String {
        let ModelNode { kind, name, value, below, .. } = &self.0[id];
        let joined = |of_attributes: bool| -> String {
            let is_wanted =
                |id: &&usize| (self.0[**id].kind == NodeKind::Attribute) == of_attributes;
            below.iter().filter(is_wanted).map(|&id| self.text(id)).collect()
        };
        match kind {
            NodeKind::Element => format!("<{name}{}>{}</>", joined(true), joined(false)),
            NodeKind::Attribute => format!(" {name}='{value}'"),
            NodeKind::Comment => format!("<!{value}>"),
            _ => value.clone(),
        }
    }
}

/// The round of an update, and its turn in it that leaves inserted nodes in the order of the list.
fn turn(number: usize, update: &Update) -> (u8, isize) {
    let number = number as isize;
    match update.action {
        Action::Insert(InsertPosition::First | InsertPosition::After, _) => (1, -number),
        Action::Insert(InsertPosition::Last | InsertPosition::Before, _) => (1, number),
        Action::ReplaceNode(_) => (2, number),
        Action::ReplaceElementContent(_) => (3, number),
        Action::Delete => (4, number),
        _ => (0, number),
    }
}

fn conflict(a: &Update, b: &Update) -> bool {
    a.target == b.target
        && discriminant(&a.action) == discriminant(&b.action)
        && !matches!(a.action, Action::Insert(..) | Action::InsertAttributes(_) | Action::Delete)
}

#[test]
fn the_updated_tree_is_what_the_five_rounds_leave() {
    let mut compared = 0;
    for seed in 0..5000 {
        let mut random = fastrand::Rng::with_seed(seed);
        let events: Vec<u8> = (0..random.usize(0..12)).map(|_| random.u8(0..6)).collect();
        let root = tree_of(&events, 0);
        let mut updates = Vec::new();
        for number in 0..random.usize(1..8) {
            let target = root.at(random.u32(0..root.tree().node_count()));
            updates.push(update_of(target, random.u8(0..10), number));
        }
        let pending = PendingUpdates::new(updates.clone(), true);
        if updates.iter().enumerate().any(|(at, a)| updates[..at].iter().any(|b| conflict(a, b))) {
            let error = pending.unwrap_err();
            let codes = [Code::XUDY0015, Code::XUDY0016, Code::XUDY0017];
            assert!(codes.iter().any(|&code| error.is(code)), "seed {seed}");
            continue;
        }

        let mut expected = Model::default();
        expected.add(&root, None);
        let mut in_turn: Vec<(usize, &Update)> = updates.iter().enumerate().collect();
        in_turn.sort_by_key(|(number, update)| turn(*number, update));
        in_turn.iter().for_each(|(_, update)| expected.apply(update));

        let mut found = Model::default();
        found.add(&pending.unwrap().trees()[0].apply().unwrap(), None);
        assert_eq!(found.text(0), expected.text(0), "seed {seed}");
        for ModelNode { below, .. } in &found.0 {
            let is_text = |id: &usize| found.0[*id].kind == NodeKind::Text;
            assert!(!below.windows(2).any(|pair| pair.iter().all(is_text)), "seed {seed}");
            assert!(!below.iter().any(|id| is_text(id) && found.0[*id].value.is_empty()));
        }
        compared += 1;
    }
    assert!(compared > 4000, "{compared}");
}

#[test]
fn a_very_deep_tree_is_updated_without_recursion() {
    let root = tree_of(&[0; 200_000], 0);
    let count = root.tree().node_count();
    let innermost = root.at(count - 2);
    let delete = Update { target: innermost, action: Action::Delete, span: Span::default() };
    let updated = PendingUpdates::new(vec![delete], true).unwrap().trees()[0].apply().unwrap();
    assert_eq!(updated.tree().node_count(), count - 2);
}
