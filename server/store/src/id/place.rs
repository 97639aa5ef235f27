//! A node among its twins and landmarks, and the marks that record this place in an ID.
//!
//! Edits to other nodes never change the order of two nodes, nor their nearest common ancestor.
//! So a landmark on each side, with the number of twins up to it, pins down one twin.

use xqlens_xdm::{Pre, Tree};
use xxhash_rust::xxh3::xxh3_64;

use super::authors::id_attributes;
use super::form::{Digits, Hashed, LONE_WIDTH, Rest, name_of};
use super::table::{Slot, Table};

/// How many ancestors any rule looks at, so that depth costs no time. It fits one digit.
const REACH: usize = 31;

/// How far a landmark may have moved away, in landmarks or in nodes. Not part of the format.
const WINDOW: u32 = 64;

/// How many twins of a run new landmarks may have cut off from a node. Not part of the format.
const CUT_OFF: usize = 2;

/// With more twins than this, a chance match needs more digits to stay as unlikely.
const MANY_TWINS: usize = 1024;

/// With no more text than this, the same content may well turn up in another record.
const LITTLE_TEXT: usize = 24;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Side {
    Before,
    After,
}

impl Side {
    pub fn opposite(self) -> Side {
        if self == Side::Before { Side::After } else { Side::Before }
    }
}

pub(super) const SIDES: [Side; 2] = [Side::Before, Side::After];

/// `None` stands for the start or the end of the document.
pub(super) type Landmark = Option<Slot>;

/// How a node and a landmark are related. Beyond [`REACH`], they share only the document.
pub(super) struct Relation {
    /// Their nearest common ancestor.
    pub scope: Slot,
    /// The child of `scope` that is or holds the landmark.
    branch: Landmark,
    /// The levels from the landmark up to `scope`.
    height: u64,
}

#[derive(Clone, Copy)]
pub(super) struct Place<'a> {
    pub tree: &'a Tree,
    pub table: &'a Table<'a>,
    pub twins: &'a [Slot],
    /// The node's index in `twins`.
    pub rank: usize,
}

impl<'a> Place<'a> {
    pub fn new(tree: &'a Tree, table: &'a Table<'a>, slot: Slot) -> Place<'a> {
        let twins = table.twins(slot);
        Place { tree, table, twins, rank: twins.partition_point(|&twin| twin < slot) }
    }

    pub fn slot(self) -> Slot {
        self.twins[self.rank]
    }

    pub fn node(self) -> Pre {
        self.table.node(self.slot())
    }

    pub fn and_twins(self) -> impl Iterator<Item = Place<'a>> {
        (0..self.twins.len()).map(move |rank| Place { rank, ..self })
    }

    /// The node's ID as of now.
    pub fn hashed(self) -> Hashed {
        let name = name_of(self.tree, self.node());
        let content = self.table.content(self.slot());
        // Re-indenting makes and removes blank text, so the only blank node is not safe to follow.
        if self.twins.len() == 1 && !self.table.is_blank(self.slot()) {
            let near = SIDES.map(|side| self.lone_mark(self.nearest(side)));
            let text = self.tree.string_value(self.node()).bytes();
            let is_slight = text.filter(|byte| *byte > b' ').nth(LITTLE_TEXT).is_none();
            let home = if is_slight { self.homes().next() } else { None };
            let home = home.map(|(_, hash)| Digits::of(hash, LONE_WIDTH));
            return Hashed { name, content, near, rest: Rest::Lone { home } };
        }
        let width = if self.twins.len() > MANY_TWINS { 6 } else { 4 };
        let near = SIDES.map(|side| Digits::of(self.twin_mark(side, self.nearest(side)), width));
        let spare = match self.landmarks_up_to_here().last() {
            Some(&holder) if self.lies_in(holder) => Digits::of(self.inner_mark(holder), width + 2),
            _ => Digits::join(
                SIDES.map(|side| Digits::of(self.one_sided_marks(side).0, width / 2 + 1)),
            ),
        };
        Hashed { name, content, near, rest: Rest::Twin { spare } }
    }

    pub fn lies_in(self, ancestor: Slot) -> bool {
        self.tree.is_ancestor(ancestor, self.slot())
    }

    pub fn ancestors(self) -> impl Iterator<Item = Slot> {
        self.tree.ancestors(self.slot()).take(REACH)
    }

    /// The ancestors that have an ID attribute, nearest first, with that attribute's hash.
    pub fn homes(self) -> impl Iterator<Item = (Slot, u64)> {
        self.ancestors().filter_map(move |element| {
            let attribute = id_attributes(self.tree, element).next()?;
            Some((element, self.table.hash(self.table.slot(self.tree, attribute))))
        })
    }

    fn landmarks_up_to_here(self) -> &'a [Slot] {
        let all = self.table.landmarks();
        &all[..all.partition_point(|&landmark| landmark < self.slot())]
    }

    /// The landmarks wholly on one side, nearest first, and then the edge of the document.
    fn landmarks(self, side: Side) -> impl Iterator<Item = Landmark> {
        let all = self.table.landmarks();
        let landmarks = match (side, self.landmarks_up_to_here()) {
            (Side::Before, [before @ .., holder]) if self.lies_in(*holder) => before,
            (Side::Before, before) => before,
            (Side::After, _) => {
                &all[all.partition_point(|&next| next < self.tree.end(self.slot()))..]
            }
        };
        (0..=landmarks.len()).map(move |step| match side {
            Side::Before => landmarks.iter().nth_back(step).copied(),
            Side::After => landmarks.get(step).copied(),
        })
    }

    pub fn nearest(self, side: Side) -> Landmark {
        self.landmarks(side).next().flatten()
    }

    /// The landmarks that an older ID of the node may record.
    pub fn close_landmarks(self, side: Side) -> impl Iterator<Item = Landmark> {
        let run = self.twins_up_to(side, self.nearest(side), 0);
        let last = self.twin(side, run + CUT_OFF + 1).map(Place::slot);
        self.landmarks(side).take(WINDOW as usize).take_while(move |&landmark| {
            last.is_none_or(|last| {
                landmark.is_some_and(|slot| (slot < last) == (side == Side::After))
            })
        })
    }

    /// The nodes from here through the nearest landmark, which may have been landmarks before they
    /// got a twin.
    pub fn former_landmarks(self, side: Side) -> impl Iterator<Item = Landmark> {
        let start = self.slot();
        let end = self.tree.end(self.slot());
        let nearest = self.nearest(side);
        let close = match side {
            Side::Before => start.saturating_sub(WINDOW).max(nearest.unwrap_or(0))..start,
            Side::After => end..end.saturating_add(WINDOW).min(self.tree.end(nearest.unwrap_or(0))),
        };
        close.filter(move |&slot| !self.lies_in(slot)).map(Some)
    }

    pub fn relation(self, landmark: Landmark) -> Relation {
        let mut branch = landmark;
        let ancestors = landmark.into_iter().flat_map(|slot| self.tree.ancestors(slot).take(REACH));
        for (ancestor, height) in ancestors.zip(1..) {
            if self.lies_in(ancestor) {
                return Relation { scope: ancestor, branch, height };
            }
            branch = Some(ancestor);
        }
        Relation { scope: 0, branch: landmark, height: 0 }
    }

    /// The number of twins between the node and a landmark's branch. Those inside the branch
    /// stand in another relation to the landmark, so they cannot be taken for the node.
    pub fn rivals(self, side: Side, landmark: Landmark) -> usize {
        self.twins_up_to(side, self.relation(landmark).branch, 0)
    }

    /// The number of twins between the node and a landmark, counting only those in `scope`.
    pub fn twins_up_to(self, side: Side, landmark: Landmark, scope: Slot) -> usize {
        let rank_at = |edge: Slot| self.twins.partition_point(|&twin| twin < edge);
        match side {
            Side::Before => {
                self.rank - rank_at(landmark.map_or(0, |slot| self.tree.end(slot)).max(scope))
            }
            Side::After => {
                rank_at(landmark.unwrap_or(Slot::MAX).min(self.tree.end(scope))) - self.rank - 1
            }
        }
    }

    fn twin(self, side: Side, steps: usize) -> Option<Place<'a>> {
        let rank = match side {
            Side::Before => self.rank.checked_sub(steps)?,
            Side::After => self.rank + steps,
        };
        (rank < self.twins.len()).then_some(Place { rank, ..self })
    }

    /// A digest of what lies between the node and the twin `steps` away. It changes when members
    /// of a run trade places with their neighbours, which no count shows.
    fn filler(self, side: Side, steps: usize) -> u64 {
        if steps == 0 {
            return 0;
        }
        self.twin(side, steps).map_or(0, |twin| {
            let first = self.slot().min(twin.slot());
            let last = self.slot().max(twin.slot());
            self.table.filler(self.tree.end(first), last).into()
        })
    }

    pub fn hash_of(self, landmark: Landmark) -> u64 {
        landmark.map_or(0, |slot| self.table.hash(slot))
    }

    pub fn lone_mark(self, landmark: Landmark) -> Digits {
        let height = Digits::single(self.relation(landmark).height);
        Digits::join([Digits::of(self.hash_of(landmark), LONE_WIDTH), height])
    }

    pub fn twin_mark(self, side: Side, landmark: Landmark) -> u64 {
        let Relation { branch, height, .. } = self.relation(landmark);
        let rivals = self.twins_up_to(side, branch, 0);
        mix([self.hash_of(landmark), height, rivals as u64, self.filler(side, rivals)])
    }

    /// The node's place in an ancestor that is itself unique.
    pub fn inner_mark(self, holder: Slot) -> u64 {
        let rank = self.twins_up_to(Side::Before, None, holder);
        mix([self.table.hash(self.slot()), self.table.hash(holder), rank as u64])
    }

    /// The mark that finds the node from `side` alone. It also records the next twins on the other
    /// side, since one of those would move up if the node were deleted together with its neighbour.
    ///
    /// The second is the mark that the node had if it has only now joined a run, because the
    /// landmarks between it and the next twins were removed.
    pub fn one_sided_marks(self, side: Side) -> (u64, Option<u64>) {
        let other = side.opposite();
        let near = self.twin_mark(side, self.nearest(side));
        let scope = self.relation(self.nearest(side)).scope;
        let home = self.homes().next().filter(|&(home, _)| self.tree.is_ancestor(scope, home));
        let mark = |far: Landmark, run: usize| {
            let far = far.filter(|&slot| self.tree.is_ancestor(scope, slot));
            mix([
                self.table.hash(self.slot()),
                near,
                self.hash_of(far),
                self.twins_up_to(other, far, scope) as u64,
                run as u64,
                self.filler(other, run),
                home.map_or(0, |(_, hash)| hash),
            ])
        };
        let run = self.twins_up_to(other, self.nearest(other), scope);
        let far = self.twin(other, run + 1).and_then(|twin| twin.nearest(other));
        (mark(far, run), (run > 0).then(|| mark(self.nearest(other), 0)))
    }
}

fn mix<const N: usize>(numbers: [u64; N]) -> u64 {
    xxh3_64(numbers.map(u64::to_le_bytes).as_flattened())
}
