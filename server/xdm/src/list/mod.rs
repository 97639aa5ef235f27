//! A list that is cloned in constant time, and edited in place wherever no clone shares it.
//!
//! It is a B-tree whose branches count the elements below them, so reading, replacing, inserting,
//! removing, cutting and joining all take logarithmic time. An edit copies only those nodes on its
//! path that a clone holds too. The last few elements lie beside the tree, in the tail: a short list
//! is nothing else, and most pushes touch nothing else.

mod node;

use std::ops::Range;
use std::slice;

use ecow::EcoVec;

use node::{Node, WIDTH};

#[derive(Clone)]
pub(crate) struct List<T> {
    root: Node<T>,
    /// How many branches lie above each leaf.
    height: u32,
    tail: EcoVec<T>,
}

impl<T> Default for List<T> {
    #[inline]
    fn default() -> List<T> {
        List { root: Node::default(), height: 0, tail: EcoVec::new() }
    }
}

impl<T: Clone> List<T> {
    #[inline]
    pub fn len(&self) -> usize {
        self.root.len() + self.tail.len()
    }

    #[inline]
    pub fn get(&self, index: usize) -> Option<&T> {
        let (leaf, offset) = self.leaf_of(index);
        leaf.get(offset)
    }

    /// The leaf or the tail in which `index` lies, and its place there.
    #[inline]
    fn leaf_of(&self, index: usize) -> (&[T], usize) {
        match index.checked_sub(self.root.len()) {
            Some(offset) => (&self.tail, offset),
            None => self.root.leaf_of(index, self.height),
        }
    }

    /// Panics unless there is an element at `index`.
    #[inline]
    pub fn get_mut(&mut self, index: usize) -> &mut T {
        match index.checked_sub(self.root.len()) {
            Some(offset) => &mut self.tail.make_mut()[offset],
            None => self.root.get_mut(index, self.height),
        }
    }

    #[inline]
    pub fn push(&mut self, element: T) {
        if self.tail.len() == WIDTH {
            self.flush_full_tail();
        }
        self.tail.push(element);
    }

    fn flush_full_tail(&mut self) {
        let leaf = std::mem::replace(&mut self.tail, EcoVec::with_capacity(WIDTH));
        if self.root.len() == 0 {
            self.root = Node::Leaf(leaf);
        } else {
            let sibling = self.root.push_leaf(leaf);
            self.raise_root(sibling);
        }
    }

    /// Panics if `index` is greater than the length.
    pub fn insert(&mut self, index: usize, element: T) {
        if self.tail.len() == WIDTH {
            self.flush_full_tail();
        }
        match index.checked_sub(self.root.len()) {
            Some(offset) => self.tail.insert(offset, element),
            None => {
                let sibling = self.root.insert(index, self.height, element);
                self.raise_root(sibling);
            }
        }
    }

    /// Panics unless there is an element at `index`.
    pub fn remove(&mut self, index: usize) -> T {
        if let Some(offset) = index.checked_sub(self.root.len()) {
            return self.tail.remove(offset);
        }
        let element = self.root.remove(index, self.height);
        self.lower_root();
        element
    }

    /// Keeps the first `len` elements.
    pub fn truncate(&mut self, len: usize) {
        self.tail.truncate(len.saturating_sub(self.root.len()));
        if len < self.root.len() {
            self.root.truncate(len, self.height);
            self.lower_root();
        }
    }

    /// Removes the first `count` elements. Panics if there are fewer.
    pub fn skip(&mut self, count: usize) {
        if let Some(offset) = count.checked_sub(self.root.len()) {
            *self = List { tail: self.tail[offset..].into(), ..List::default() };
        } else if count > 0 {
            self.root.skip(count, self.height);
            self.lower_root();
        }
    }

    pub fn append(&mut self, other: List<T>) {
        if self.len() == 0 {
            *self = other;
        } else if other.len() <= 2 * WIDTH {
            other.iter().for_each(|element| self.push(element.clone()));
        } else {
            let tail = std::mem::replace(&mut self.tail, other.tail);
            self.join_to_root(Node::Leaf(tail), 0);
            self.join_to_root(other.root, other.height);
        }
    }

    fn join_to_root(&mut self, right: Node<T>, height: u32) {
        if right.len() > 0 {
            let (root, sibling) = std::mem::take(&mut self.root).join(self.height, right, height);
            self.root = root;
            self.height = self.height.max(height);
            self.raise_root(sibling);
        }
    }

    /// Gives the root a parent, if it has got a sibling.
    fn raise_root(&mut self, sibling: Option<Node<T>>) {
        if let Some(sibling) = sibling {
            self.root = Node::branch([std::mem::take(&mut self.root), sibling]);
            self.height += 1;
        }
    }

    /// Removes the branches at the top that no longer branch.
    fn lower_root(&mut self) {
        if self.root.len() == 0 {
            self.root = Node::default();
            self.height = 0;
        }
        while let Some(child) = self.root.only_child() {
            self.root = child.clone();
            self.height -= 1;
        }
    }

    #[inline]
    pub fn iter(&self) -> Iter<'_, T> {
        Iter { list: self, front: [].iter(), between: 0..self.root.len(), back: self.tail.iter() }
    }
}

impl<T: Clone> FromIterator<T> for List<T> {
    fn from_iter<I: IntoIterator<Item = T>>(elements: I) -> List<T> {
        let elements = elements.into_iter();
        let tail = EcoVec::with_capacity(elements.size_hint().0.min(WIDTH));
        let mut list = List { tail, ..List::default() };
        elements.for_each(|element| list.push(element));
        list
    }
}

/// Goes through a list from either end, a leaf at a time.
#[derive(Clone)]
pub struct Iter<'l, T> {
    list: &'l List<T>,
    front: slice::Iter<'l, T>,
    /// The whole leaves that neither end has reached.
    between: Range<usize>,
    back: slice::Iter<'l, T>,
}

impl<'l, T: Clone> Iterator for Iter<'l, T> {
    type Item = &'l T;

    #[inline]
    fn next(&mut self) -> Option<&'l T> {
        if self.front.len() == 0 {
            if self.between.is_empty() {
                return self.back.next();
            }
            self.front = self.list.leaf_of(self.between.start).0.iter();
            self.between.start += self.front.len();
        }
        self.front.next()
    }

    #[inline]
    fn size_hint(&self) -> (usize, Option<usize>) {
        let len = self.front.len() + self.between.len() + self.back.len();
        (len, Some(len))
    }
}

impl<T: Clone> DoubleEndedIterator for Iter<'_, T> {
    #[inline]
    fn next_back(&mut self) -> Option<Self::Item> {
        if self.back.len() == 0 {
            if self.between.is_empty() {
                return self.front.next_back();
            }
            self.back = self.list.leaf_of(self.between.end - 1).0.iter();
            self.between.end -= self.back.len();
        }
        self.back.next_back()
    }
}

impl<T: Clone> ExactSizeIterator for Iter<'_, T> {}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn cutting_and_joining_keep_the_tree_low() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut list: List<u32> = (0..4000).collect();
        for _ in 0..5000 {
            let at = random.usize(..=list.len());
            let mut front = list.clone();
            front.truncate(at);
            list.skip(at);
            list.append(front);
        }
        // Nodes that are half full hold 8 to the power of 4 elements under three branches.
        assert!(list.height <= 4, "{}", list.height);
        assert_eq!(list.iter().sum::<u32>(), 3999 * 4000 / 2);
    }
}
