//! Finds the node of a hashed ID in a document that may have been edited since.

use std::hash::Hash;
use std::sync::{Arc, Mutex, PoisonError};

use rustc_hash::FxHashMap;
use xqlens_xdm::{Pre, Tree, checkpoint};

use super::form::{Digits, Hashed, LONE_WIDTH, Rest, name_of};
use super::place::{Landmark, Place, SIDES, Side};
use super::table::{Slot, Table};

/// Up to this many twins, trying each is quicker than keeping an index of them.
const FEW_TWINS: usize = 4;

/// How many outdated IDs of one document keep their answer. Queries can make up any number.
const REMEMBERED: usize = 1 << 14;

/// Each twin's mark before it and its rank, sorted.
type Marks = Arc<[(u64, usize)]>;

#[derive(Default)]
struct Cache {
    /// By the first slot of each set of twins.
    marks: Mutex<FxHashMap<Slot, Marks>>,
    outdated: Mutex<FxHashMap<Hashed, Option<Pre>>>,
}

pub(super) struct Search<'a> {
    pub tree: &'a Tree,
    pub table: &'a Table<'a>,
    pub id: &'a Hashed,
}

impl<'a> Search<'a> {
    pub fn find(&self) -> Option<Pre> {
        checkpoint();
        self.firsts().next()?;
        self.unchanged().map(Place::node).or_else(|| {
            let cache = self.tree.memo().get_or_init(Cache::default);
            remember(&cache.outdated, REMEMBERED, self.id, || self.after_edits().map(Place::node))
        })
    }

    /// The first of each set of twins with the ID's name and content.
    fn firsts(&self) -> impl Iterator<Item = Place<'a>> {
        let Search { tree, table, id } = *self;
        let firsts =
            table.classes(id.content).map(move |twins| Place { tree, table, twins, rank: 0 });
        firsts.filter(move |first| name_of(tree, first.node()) == id.name)
    }

    /// The nodes with the ID's name and content.
    pub fn candidates(&self) -> impl Iterator<Item = Place<'a>> {
        self.firsts().flat_map(Place::and_twins).inspect(|_| checkpoint())
    }

    /// The node that has exactly this ID now.
    fn unchanged(&self) -> Option<Place<'a>> {
        let is_it = |place: &Place| place.hashed() == *self.id;
        self.firsts().find_map(|first| {
            if first.twins.len() <= FEW_TWINS {
                return first.and_twins().find(is_it);
            }
            let cache = self.tree.memo().get_or_init(Cache::default);
            let marks = remember(&cache.marks, usize::MAX, &first.slot(), || marks_before(first));
            let before = self.id.near[0];
            let from = marks.partition_point(|&(mark, _)| mark < before.least());
            let alike = marks[from..].iter().take_while(|&&(mark, _)| before.begin(mark));
            alike.map(|&(_, rank)| Place { rank, ..first }).find(is_it)
        })
    }

    /// Tries the strongest evidence first. Evidence that fits several nodes selects none.
    fn after_edits(&self) -> Option<Place<'a>> {
        let is_between = |place| SIDES.into_iter().all(|side| self.sees(place, side));
        match self.fitting(|place| is_between(place) || self.has_same_holder(place))[..] {
            [] => {}
            [only] => {
                // A holder that has left both its neighbours may be a new one like the old.
                let has_moved = !SIDES.into_iter().any(|side| self.sees(only, side));
                let is_rival = |other| self.touched(other).next().is_some();
                return (!has_moved || !self.candidates().any(is_rival)).then_some(only);
            }
            _ => return None,
        }
        let has_former = |place| SIDES.into_iter().any(|side| self.sees_former(place, side));
        match self.fitting(|place| has_former(place) && self.is_between_former(place))[..] {
            [] => {}
            [only] => return (!self.may_be_copy(only)).then_some(only),
            _ => return None,
        }
        let home = match self.id.rest {
            Rest::Lone { home } => match self.fitting(|place| self.is_at_home(place, home))[..] {
                [only] => return (!self.has_left_its_place(only)).then_some(only),
                _ => home,
            },
            Rest::Twin { .. } => None,
        };
        match self.fitting(|place| self.fits_one_side(place) && self.is_at_home(place, home))[..] {
            [only] => Some(only),
            _ => None,
        }
    }

    /// Up to two candidates that fit.
    fn fitting(&self, fits: impl Fn(Place<'a>) -> bool) -> Vec<Place<'a>> {
        self.candidates().filter(|&place| fits(place)).take(2).collect()
    }

    /// Whether this is the landmark that the ID records on one side, with no twin too many between.
    fn is_recorded(&self, place: Place, side: Side, landmark: Landmark) -> bool {
        let mark = self.id.near[side as usize];
        match self.id.rest {
            Rest::Lone { .. } => {
                Digits::of(mark.least(), LONE_WIDTH).begin(place.hash_of(landmark))
                    && place.lone_mark(landmark) == mark
                    && place.rivals(side, landmark) == 0
            }
            Rest::Twin { .. } => mark.begin(place.twin_mark(side, landmark)),
        }
    }

    fn sees(&self, place: Place, side: Side) -> bool {
        place.close_landmarks(side).any(|landmark| self.is_recorded(place, side, landmark))
    }

    fn sees_former(&self, place: Place, side: Side) -> bool {
        place.former_landmarks(side).any(|landmark| self.is_recorded(place, side, landmark))
    }

    fn is_between_former(&self, place: Place) -> bool {
        let is_former = |side| self.sees_former(place, side);
        SIDES.into_iter().all(|side| is_former(side) || self.sees(place, side))
    }

    /// Whether the node could have come, with a copy of the recorded neighbour, in one new subtree
    /// that was put in right beside the node that the ID really means.
    fn may_be_copy(&self, place: Place) -> bool {
        self.candidates().filter(|other| other.slot() != place.slot()).any(|other| {
            let towards = if other.slot() < place.slot() { Side::After } else { Side::Before };
            let subtree = place.ancestors().take_while(|&above| !other.lies_in(above)).last();
            let subtree = subtree.unwrap_or(place.slot());
            let is_parted = other.nearest(towards).is_some_and(|landmark| match towards {
                Side::After => landmark < subtree,
                Side::Before => landmark >= self.tree.end(subtree),
            });
            let away = towards.opposite();
            !is_parted && (self.sees_former(other, away) || self.sees(other, away))
        })
    }

    /// The sides on which the recorded landmark is still the nearest.
    pub fn touched(&self, place: Place) -> impl Iterator<Item = Side> {
        SIDES.into_iter().filter(move |&side| self.is_recorded(place, side, place.nearest(side)))
    }

    fn has_same_holder(&self, place: Place) -> bool {
        let Rest::Twin { spare } = self.id.rest else { return false };
        let is_lone = |holder: Slot| self.table.twins(holder).len() == 1;
        place.ancestors().any(|holder| spare.begin(place.inner_mark(holder)) && is_lone(holder))
    }

    fn fits_one_side(&self, place: Place) -> bool {
        self.touched(place).any(|side| match self.id.rest {
            Rest::Lone { .. } => {
                let scope = place.relation(place.nearest(side)).scope;
                place.twins_up_to(side.opposite(), None, scope) == 0
            }
            Rest::Twin { spare } => {
                let (now, before_merge) = place.one_sided_marks(side);
                let saved = spare.halves()[side as usize];
                saved.begin(now) || before_merge.is_some_and(|mark| saved.begin(mark))
            }
        })
    }

    /// Whether the node is in the record that it was in: under the same ID attribute, or still
    /// beside a landmark of its own parent.
    fn is_at_home(&self, place: Place, home: Option<Digits>) -> bool {
        let is_sibling =
            |side| Some(place.relation(place.nearest(side)).scope) == place.ancestors().next();
        home.is_none_or(|home| place.homes().any(|(_, hash)| home.begin(hash)))
            || self.touched(place).any(is_sibling)
    }

    /// Whether the old place is still there, empty or taken. A node elsewhere is then no more
    /// likely to be the same one moved than another one that looks like it.
    fn has_left_its_place(&self, place: Place) -> bool {
        let landmarks = || self.table.landmarks().iter().copied().map(Some);
        let mut gaps = [None].into_iter().chain(landmarks()).zip(landmarks().chain([None]));
        let digits = |hash| Digits::of(hash, LONE_WIDTH);
        let old = self.id.near.map(|mark| digits(mark.least()));
        let is_old = |gap: [Landmark; 2]| gap.map(|end| digits(place.hash_of(end))) == old;
        gaps.any(|gap| is_old(gap.into()))
            || self.namesakes().any(|other| {
                !place.lies_in(other.slot()) && is_old(SIDES.map(|side| other.nearest(side)))
            })
    }

    /// The nodes of the same name and other content that stand closest to where the ID's node did.
    pub fn successors(&self) -> Vec<Pre> {
        let mut found = Vec::new();
        let earlier = self.firsts().next().map_or(&[][..], |first| first.twins);
        for place in self.namesakes() {
            // Seen as one of the twins that it may have been, it has the marks that it then had.
            let slot = [place.slot()];
            let alone = Place { twins: &slot, rank: 0, ..place };
            let rank = earlier.partition_point(|&twin| twin < place.slot());
            let before = &earlier[rank.saturating_sub(FEW_TWINS)..rank];
            let after = &earlier[rank..];
            let twins = [before, &slot, &after[..after.len().min(FEW_TWINS)]].concat();
            let among = Place { twins: &twins, rank: before.len(), ..place };
            let place = if matches!(self.id.rest, Rest::Lone { .. }) { alone } else { among };
            let close = self.touched(place).count();
            if close > 0 && self.is_between_former(place) {
                found.push((close, place.node()));
            }
        }
        let closest = found.iter().map(|&(close, _)| close).max();
        found.into_iter().filter(|&(close, _)| Some(close) == closest).map(|(_, pre)| pre).collect()
    }

    fn namesakes(&self) -> impl Iterator<Item = Place<'a>> {
        let Search { tree, table, id } = *self;
        (1..tree.node_count())
            .filter(move |&slot| !id.content.begin(table.hash(slot)) && !table.is_blank(slot))
            .filter(move |&slot| name_of(tree, table.node(slot)) == id.name)
            .map(move |slot| Place::new(tree, table, slot))
            .inspect(|_| checkpoint())
    }
}

fn marks_before(first: Place) -> Marks {
    let mark = |place: Place| place.twin_mark(Side::Before, place.nearest(Side::Before));
    let mut marks: Vec<_> = first.and_twins().map(|place| (mark(place), place.rank)).collect();
    marks.sort_unstable();
    marks.into()
}

fn remember<K: Clone + Eq + Hash, V: Clone>(
    cache: &Mutex<FxHashMap<K, V>>,
    most: usize,
    key: &K,
    work_out: impl FnOnce() -> V,
) -> V {
    let lock = || cache.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some(value) = lock().get(key) {
        return value.clone();
    }
    let value = work_out();
    let mut values = lock();
    if values.len() >= most {
        values.clear();
    }
    values.insert(key.clone(), value.clone());
    value
}
