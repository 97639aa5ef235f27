//! The nodes of a list's tree. All leaves lie at one depth, and only the root may be empty.

use ecow::EcoVec;

/// The most elements of a leaf, and the most children of a branch. An edit of a shared list clones
/// this many on each level, and a wider node would spare a read few steps.
pub(super) const WIDTH: usize = 16;

/// `EcoVec` counts its references, and copies itself before it changes if it is shared.
#[derive(Clone)]
pub(super) enum Node<T> {
    Leaf(EcoVec<T>),
    Branch(EcoVec<Child<T>>),
}

#[derive(Clone)]
pub(super) struct Child<T> {
    /// How many elements this child and those before it hold.
    end: usize,
    node: Node<T>,
}

impl<T> Default for Node<T> {
    #[inline]
    fn default() -> Node<T> {
        Node::Leaf(EcoVec::new())
    }
}

/// Which child of a branch at `height` holds `index`, and the index within that child.
#[inline]
fn locate<T>(children: &[Child<T>], index: usize, height: u32) -> (usize, usize) {
    // This is the child if all before it are full, as they are in a list made by pushing.
    let mut at = index.unbounded_shr(WIDTH.ilog2() * height);
    while children[at].end <= index {
        at += 1;
    }
    (at, if at == 0 { index } else { index - children[at - 1].end })
}

/// Cuts off the second half of a node that is too wide.
fn split<E: Clone>(entries: &mut EcoVec<E>) -> Option<EcoVec<E>> {
    if entries.len() <= WIDTH {
        return None;
    }
    let second = entries[entries.len() / 2..].into();
    entries.truncate(entries.len() / 2);
    Some(second)
}

/// Sets each `end` from the children themselves.
fn recount<T: Clone>(children: &mut EcoVec<Child<T>>) {
    let mut end = 0;
    for child in children.make_mut() {
        end += child.node.len();
        child.end = end;
    }
}

/// Recounts the children. If they are too many, gives the second half as a sibling of their branch.
fn settle<T: Clone>(children: &mut EcoVec<Child<T>>) -> Option<Node<T>> {
    recount(children);
    let mut second = split(children)?;
    recount(&mut second);
    Some(Node::Branch(second))
}

impl<T: Clone> Node<T> {
    pub fn branch<const N: usize>(nodes: [Node<T>; N]) -> Node<T> {
        let mut children = nodes.map(|node| Child { end: 0, node }).into();
        recount(&mut children);
        Node::Branch(children)
    }

    #[inline]
    pub fn len(&self) -> usize {
        match self {
            Node::Leaf(elements) => elements.len(),
            Node::Branch(children) => children.last().map_or(0, |last| last.end),
        }
    }

    pub fn only_child(&self) -> Option<&Node<T>> {
        match self {
            Node::Branch(children) if children.len() == 1 => Some(&children[0].node),
            _ => None,
        }
    }

    #[inline]
    pub fn leaf_of(&self, mut index: usize, mut height: u32) -> (&[T], usize) {
        let mut node = self;
        loop {
            let children = match node {
                Node::Leaf(elements) => return (elements, index),
                Node::Branch(children) => children,
            };
            let (at, within) = locate(children, index, height);
            node = &children[at].node;
            index = within;
            height -= 1;
        }
    }

    #[inline]
    pub fn get_mut(&mut self, mut index: usize, mut height: u32) -> &mut T {
        let mut node = self;
        loop {
            let children = match node {
                Node::Leaf(elements) => return &mut elements.make_mut()[index],
                Node::Branch(children) => children.make_mut(),
            };
            let (at, within) = locate(children, index, height);
            node = &mut children[at].node;
            index = within;
            height -= 1;
        }
    }

    /// Adds a last leaf. A full node stays full, and gives a new sibling that holds the leaf.
    pub fn push_leaf(&mut self, leaf: EcoVec<T>) -> Option<Node<T>> {
        let end = self.len() + leaf.len();
        let Node::Branch(children) = self else { return Some(Node::Leaf(leaf)) };
        let last = children.make_mut().last_mut()?;
        match last.node.push_leaf(leaf) {
            None => last.end = end,
            Some(node) if children.len() < WIDTH => children.push(Child { end, node }),
            Some(node) => return Some(Node::branch([node])),
        }
        None
    }

    /// Gives a new sibling if this node had to be split.
    pub fn insert(&mut self, index: usize, height: u32, element: T) -> Option<Node<T>> {
        let children = match self {
            Node::Leaf(elements) => {
                elements.insert(index, element);
                return split(elements).map(Node::Leaf);
            }
            Node::Branch(children) => children,
        };
        let (at, within) = locate(children, index, height);
        let later = &mut children.make_mut()[at..];
        later.iter_mut().for_each(|child| child.end += 1);
        let node = later[0].node.insert(within, height - 1, element)?;
        children.insert(at + 1, Child { end: 0, node });
        settle(children)
    }

    /// Nodes that become narrow are not merged: removing never makes the tree taller.
    pub fn remove(&mut self, index: usize, height: u32) -> T {
        let children = match self {
            Node::Leaf(elements) => return elements.remove(index),
            Node::Branch(children) => children,
        };
        let (at, within) = locate(children, index, height);
        let later = &mut children.make_mut()[at..];
        later.iter_mut().for_each(|child| child.end -= 1);
        let element = later[0].node.remove(within, height - 1);
        if later[0].node.len() == 0 {
            children.remove(at);
        }
        element
    }

    /// Keeps the first `len` elements, which are fewer than all.
    pub fn truncate(&mut self, len: usize, height: u32) {
        let children = match self {
            Node::Leaf(elements) => return elements.truncate(len),
            Node::Branch(children) => children,
        };
        let (at, within) = locate(children, len, height);
        if within == 0 {
            return children.truncate(at);
        }
        children.truncate(at + 1);
        let last = &mut children.make_mut()[at];
        last.node.truncate(within, height - 1);
        last.end = len;
    }

    /// Removes the first `count` elements, which are fewer than all.
    pub fn skip(&mut self, count: usize, height: u32) {
        match self {
            _ if count == 0 => {}
            Node::Leaf(elements) => *elements = elements[count..].into(),
            Node::Branch(children) => {
                let (at, within) = locate(children, count, height);
                if at > 0 {
                    *children = children[at..].into();
                }
                let kept = children.make_mut();
                kept.iter_mut().for_each(|child| child.end -= count);
                kept[0].node.skip(within, height - 1);
            }
        }
    }

    /// One or two nodes of the greater height, with the elements of both. The nodes along the seam
    /// are merged, so that cutting and joining again and again does not make the tree taller.
    pub fn join(
        self,
        height: u32,
        right: Node<T>,
        right_height: u32,
    ) -> (Node<T>, Option<Node<T>>) {
        let (left, right) = match (self, right) {
            (Node::Leaf(mut elements), Node::Leaf(more)) => {
                elements.extend(more);
                let second = split(&mut elements);
                return (Node::Leaf(elements), second.map(Node::Leaf));
            }
            branches => branches,
        };
        let below = height.max(right_height) - 1;
        let (mut children, left) = match left {
            Node::Branch(mut children) if height > below => {
                let last = children.pop().map(|last| last.node);
                (children, last.unwrap_or_default())
            }
            lower => (EcoVec::new(), lower),
        };
        let (right, after) = match right {
            Node::Branch(mut after) if right_height > below => (after.remove(0).node, after),
            lower => (lower, EcoVec::new()),
        };
        let (first, second) = left.join(height.min(below), right, right_height.min(below));
        children.extend([first].into_iter().chain(second).map(|node| Child { end: 0, node }));
        children.extend(after);
        let sibling = settle(&mut children);
        (Node::Branch(children), sibling)
    }
}
