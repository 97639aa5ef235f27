//! The documents that a table's nodes lie in, so that a node is two numbers.

use std::hash::Hash;
use std::sync::{Arc, LazyLock, OnceLock};

use bytemuck::{Pod, Zeroable};
use rustc_hash::FxHashMap;
use xqlens_xdm::{Fingerprinter, Identity, Item, Node, Pre, Tree};

/// A document's place among some [`Documents`], and a node's number. The order is document order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Pod, Zeroable)]
#[repr(transparent)]
pub(crate) struct Spot(u64);

impl Spot {
    #[inline]
    pub fn new(document: u32, pre: Pre) -> Spot {
        Spot(u64::from(document) << 32 | u64::from(pre))
    }

    #[inline]
    pub fn document(self) -> u32 {
        (self.0 >> 32) as u32
    }

    #[inline]
    pub fn pre(self) -> Pre {
        self.0 as Pre
    }
}

/// Distinct stored documents, in document order. All tables that stem from one source share a list.
#[derive(Debug, Default)]
pub(crate) struct Documents {
    roots: Vec<Node>,
    identities: Vec<Identity>,
    pub fingerprint: u128,
    /// By the address of the origin.
    places: OnceLock<FxHashMap<usize, u32>>,
}

fn origin_of(node: &Node) -> usize {
    std::ptr::from_ref(node.origin()).addr()
}

impl Documents {
    pub fn none() -> &'static Arc<Documents> {
        static NONE: LazyLock<Arc<Documents>> = LazyLock::new(Arc::default);
        &NONE
    }

    /// `None` unless all items are stored nodes, and no document was opened in two ways.
    pub fn of(items: &[Item]) -> Option<Documents> {
        let nodes = || items.iter().map_while(Item::as_node);
        let corpus = nodes().next()?.corpus().filter(|corpus| corpus.trees().len() == items.len());
        if let Some((identities, fingerprint)) = corpus.and_then(|corpus| corpus.describe(nodes()))
        {
            let (roots, identities) = (nodes().map(Node::root).collect(), identities.to_vec());
            return Some(Documents { roots, identities, fingerprint, places: OnceLock::new() });
        }
        let (mut roots, mut ascends) = (Vec::<Node>::new(), true);
        for item in items {
            let node = item.as_node()?;
            if roots.last().is_none_or(|last| origin_of(last) != origin_of(node)) {
                let root = node.tree().is_stored().then(|| node.root())?;
                ascends = ascends && roots.last().is_none_or(|last| *last < root);
                roots.push(root);
            }
        }
        if !ascends {
            roots.sort_unstable_by_key(origin_of);
            roots.dedup_by_key(|root| origin_of(root));
            roots.sort_unstable();
            roots.is_sorted_by(|a, b| a < b).then_some(())?;
        }
        let mut state = Fingerprinter::new();
        let identities = roots.iter().map(|root| {
            root.origin().hash(&mut state);
            root.tree().identity()
        });
        let identities = identities.collect();
        Some(Documents {
            roots,
            identities,
            fingerprint: state.digest128(),
            places: OnceLock::new(),
        })
    }

    /// `None` unless all items are nodes of these documents, opened in the same way.
    pub fn spots(&self, items: &[Item]) -> Option<Vec<Spot>> {
        let (mut spots, mut document) = (Vec::new(), 0);
        for item in items {
            let node = item.as_node()?;
            document = self.place_of(node, document)?;
            spots.reserve(items.len() - spots.len());
            spots.push(Spot::new(document, node.pre()));
        }
        Some(spots)
    }

    /// The place of a node's document, which is most often `near` or the next.
    #[inline]
    pub fn place_of(&self, node: &Node, near: u32) -> Option<u32> {
        let is_own =
            |at: &u32| self.roots.get(*at as usize).map(origin_of) == Some(origin_of(node));
        let nearby = [near, near + 1].into_iter().find(is_own);
        nearby.or_else(|| self.places().get(&origin_of(node)).copied())
    }

    fn places(&self) -> &FxHashMap<usize, u32> {
        self.places.get_or_init(|| self.roots.iter().map(origin_of).zip(0..).collect())
    }

    pub fn count(&self) -> usize {
        self.roots.len()
    }

    /// Roughly what the list and the source behind it take.
    pub fn bytes(&self) -> usize {
        128 * self.roots.len()
    }

    #[inline]
    pub fn root(&self, spot: Spot) -> &Node {
        &self.roots[spot.document() as usize]
    }

    #[inline]
    pub fn tree(&self, spot: Spot) -> &Tree {
        self.root(spot).tree()
    }

    #[inline]
    pub fn node(&self, spot: Spot) -> Node {
        self.root(spot).at(spot.pre())
    }

    pub fn prefetch(&self, spots: impl Iterator<Item = Spot>, text: bool) {
        xqlens_xdm::prefetch(spots.map(|spot| (self.tree(spot), spot.pre())), text);
    }

    /// Where these documents stand in another list.
    pub fn moves_to(&self, other: &Documents) -> Moves {
        let (mut places, mut next) = (Vec::with_capacity(self.count()), 0);
        for (root, identity) in self.roots.iter().zip(&self.identities) {
            if other.identities.get(next) != Some(identity) {
                next += other.roots[next..].partition_point(|earlier| earlier < root);
            }
            let stays = other.identities.get(next) == Some(identity);
            places.push(if stays { next as u32 } else { GONE });
            next += usize::from(stays);
        }
        Moves(places)
    }
}

const GONE: u32 = u32::MAX;

/// Leads from one list of documents to another, past files that changed, came or went.
pub(crate) struct Moves(Vec<u32>);

impl Moves {
    #[inline]
    pub fn keeps(&self, spot: Spot) -> bool {
        self.0[spot.document() as usize] != GONE
    }

    /// For a document that the other list lacks, this is a spot that no table holds.
    #[inline]
    pub fn apply(&self, spot: Spot) -> Spot {
        Spot::new(self.0[spot.document() as usize], spot.pre())
    }
}
