//! One selection, applied to item after item.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use rustc_hash::FxHashMap;
use xqlens_xdm::{Corpus, Identity, Item, Node, NodeKind, Pre, QName, Result, Tree};

use crate::index::{Index, Positions};
use crate::index_build::build_all;
use crate::lattice::Occurrences;
use crate::matching::Subject;
use crate::population::Population;
use crate::query::Plan;
use crate::rank::Statistics;
use crate::scan::Scan;
use crate::text::{Layout, Passage, Units, has_tree_text};
use crate::{Language, Markup, Poll, Selection, WORK_PER_POLL};

/// A compiled selection. It looks its words up once for each tree, so keep it while items come.
pub struct Searcher {
    pub(crate) plan: Plan,
    pub(crate) markup: Markup,
    uses_index: bool,
    trees: FxHashMap<Identity, Arc<Resolved>>,
    /// With the collection, whose address the key must not outlive.
    statistics: FxHashMap<Peers, (Arc<Statistics>, Option<Arc<Corpus>>)>,
    /// How many constructed trees the two maps know of.
    constructed: usize,
    /// Those in which the plan stems words.
    languages: Vec<Language>,
    /// What the two maps gave last, since items come tree by tree.
    last_tree: Option<(Identity, Arc<Resolved>)>,
    last_peer: Option<(Node, Arc<Statistics>)>,
}

/// The phrases in one tree.
pub(crate) struct Resolved {
    pub index: Arc<Index>,
    pub starts: Vec<Occurrences>,
    /// See [`Searcher::witnesses`] and [`Searcher::candidates`].
    pub leaves: OnceLock<Positions>,
    pub narrow_leaves: OnceLock<Positions>,
}

/// The nodes that share their statistics.
#[derive(PartialEq, Eq, Hash)]
struct Peers {
    documents: Documents,
    kind: NodeKind,
    name: Option<QName>,
}

#[derive(PartialEq, Eq, Hash)]
enum Documents {
    Tree(Identity),
    Corpus(usize),
}

/// A loop can construct a tree for each item, and never come back to it.
const MAX_CONSTRUCTED: usize = 256;

impl Searcher {
    pub fn new(selection: &Selection, markup: &Markup, poll: Poll) -> Result<Searcher> {
        Ok(Searcher::of_plan(Plan::new(selection, poll)?, markup))
    }

    pub(crate) fn of_plan(plan: Plan, markup: &Markup) -> Searcher {
        let (trees, statistics) = Default::default();
        Searcher {
            languages: plan.languages(),
            last_tree: None,
            last_peer: None,
            plan,
            markup: markup.clone(),
            uses_index: true,
            trees,
            statistics,
            constructed: 0,
        }
    }

    /// Matches by reading each item's text, with the same results.
    pub fn scanning(self) -> Searcher {
        Searcher { uses_index: false, ..self }
    }

    /// Whether the item, less the `ignored` nodes (in document order), satisfies the selection.
    pub fn matches(&mut self, item: &Item, ignored: &[Node], poll: Poll) -> Result<bool> {
        self.read(item, ignored, poll)?
            .with(&self.plan, poll, |subject, plan| subject.satisfies(&plan.root))
    }

    /// The item's score, strictly between 0 and 1, if it [`Searcher::matches`].
    pub fn score(&mut self, item: &Item, ignored: &[Node], poll: Poll) -> Result<Option<f64>> {
        let reading = self.read(item, ignored, poll)?;
        if !reading.with(&self.plan, poll, |subject, plan| subject.satisfies(&plan.root))? {
            return Ok(None);
        }
        let statistics = match item {
            Item::Node(node) => self.statistics(node, poll)?,
            _ => Arc::new(Statistics::new(self.plan.phrases.len())),
        };
        reading
            .with(&self.plan, poll, |subject, plan| statistics.score(subject, &plan.root).map(Some))
    }

    fn read(&mut self, item: &Item, ignored: &[Node], poll: Poll) -> Result<Reading> {
        let scan = |plan: &Plan, passage: Passage| {
            let scan = Scan::new(&passage);
            Ok(Reading::Scanned(scan.find_all(&plan.phrases, poll)?, scan.word_count, scan.units))
        };
        let Item::Node(node) = item else {
            return scan(&self.plan, Passage::plain(&item.string_value()?));
        };
        let tree = &**node.tree();
        let pre = node.pre();
        let from = &ignored[ignored.partition_point(|other| other < node)..];
        let inside =
            from.iter().take_while(|other| other.same_tree(node) && other.pre() < tree.end(pre));
        let pruned: Vec<Pre> = inside.map(Node::pre).collect();
        if pruned.first() == Some(&pre) {
            return Ok(Reading::Gone);
        }
        if !has_tree_text(node.kind()) {
            return scan(&self.plan, Passage::plain(node.string_value()));
        }
        if self.uses_index && pruned.is_empty() {
            let resolved = self.resolve(tree, poll)?;
            if !resolved.index.cuts_word(tree, pre) {
                let positions = resolved.index.positions(tree, pre);
                return Ok(Reading::Indexed(resolved, positions));
            }
        }
        scan(&self.plan, Layout::of(tree, &self.markup).passage(tree, pre, &pruned))
    }

    /// Builds or maps, on all cores, what these trees lack for this search.
    pub fn prepare<'t>(&self, trees: impl Iterator<Item = &'t Tree>, poll: Poll) -> Result<()> {
        let markup = &self.markup;
        let languages = &self.languages;
        let is_ready = |tree: &Tree| {
            let has_stems = |index: &Index| languages.iter().all(|one| index.has_stems(one));
            self.trees.contains_key(&tree.identity())
                || Layout::of(tree, markup).ready_index().is_some_and(has_stems)
        };
        let lacking = trees.filter(|tree| !is_ready(tree));
        build_all(
            lacking,
            |tree| _ = index_of(tree, markup, languages),
            |work| (0..work / WORK_PER_POLL).try_for_each(|_| poll()),
        )
    }

    pub(crate) fn resolve(&mut self, tree: &Tree, poll: Poll) -> Result<Arc<Resolved>> {
        if let Some((_, resolved)) =
            self.last_tree.as_ref().filter(|(it, _)| *it == tree.identity())
        {
            return Ok(resolved.clone());
        }
        let resolved = self.resolve_other(tree, poll)?;
        self.last_tree = Some((tree.identity(), resolved.clone()));
        Ok(resolved)
    }

    fn resolve_other(&mut self, tree: &Tree, poll: Poll) -> Result<Arc<Resolved>> {
        if let Some(resolved) = self.trees.get(&tree.identity()) {
            return Ok(resolved.clone());
        }
        self.constructed += usize::from(!tree.is_stored());
        if self.constructed > MAX_CONSTRUCTED {
            self.constructed = 0;
            self.trees.retain(|identity, _| matches!(identity, Identity::Stored(_)));
            self.statistics.retain(|peers, _| {
                !matches!(peers.documents, Documents::Tree(Identity::Constructed { .. }))
            });
        }
        let index = index_of(tree, &self.markup, &self.languages);
        let starts = self.find_all(&index, poll)?;
        let (leaves, narrow_leaves) = Default::default();
        let resolved = Arc::new(Resolved { index, starts, leaves, narrow_leaves });
        self.trees.insert(tree.identity(), resolved.clone());
        Ok(resolved)
    }

    fn find_all(&self, index: &Index, poll: Poll) -> Result<Vec<Occurrences>> {
        self.plan.phrases.iter().map(|phrase| poll().map(|()| index.find(phrase))).collect()
    }

    /// The statistics of the nodes like this one, in its collection or else in its tree.
    pub(crate) fn statistics(&mut self, node: &Node, poll: Poll) -> Result<Arc<Statistics>> {
        let name = |node: &Node| node.tree().name_id(node.pre());
        if let Some((peer, statistics)) = &self.last_peer
            && std::ptr::eq(peer.origin(), node.origin())
            && name(peer) == name(node)
        {
            return Ok(statistics.clone());
        }
        let statistics = self.other_statistics(node, poll)?;
        self.last_peer = Some((node.clone(), statistics.clone()));
        Ok(statistics)
    }

    fn other_statistics(&mut self, node: &Node, poll: Poll) -> Result<Arc<Statistics>> {
        let (documents, trees) = match node.corpus() {
            Some(corpus) => (Documents::Corpus(Arc::as_ptr(corpus).addr()), corpus.trees()),
            None => (Documents::Tree(node.tree().identity()), std::slice::from_ref(node.tree())),
        };
        let peers = Peers { documents, kind: node.kind(), name: node.name().cloned() };
        if let Some((statistics, _)) = self.statistics.get(&peers) {
            return Ok(statistics.clone());
        }
        let mut statistics = Statistics::new(self.plan.phrases.len());
        self.prepare(trees.iter().map(|tree| &**tree), poll)?;
        for tree in trees {
            let resolved = self.resolve(tree, poll)?;
            let population = Population::of(tree, &resolved.index, node.kind(), node.name());
            let own = population
                .own_index
                .as_ref()
                .map(|index| self.find_all(index, poll))
                .transpose()?;
            let phrases = own.as_ref().unwrap_or(&resolved.starts).iter().zip(&self.plan.phrases);
            statistics.add(
                &population,
                phrases.map(|(found, phrase)| (&found.starts[..], phrase.length())),
            );
        }
        let statistics = Arc::new(statistics);
        self.statistics.insert(peers, (statistics.clone(), node.corpus().cloned()));
        Ok(statistics)
    }
}

fn index_of(tree: &Tree, markup: &Markup, languages: &[Language]) -> Arc<Index> {
    let index = Layout::of(tree, markup).index(tree).clone();
    languages.iter().for_each(|language| index.prepare_stems(tree, markup, language));
    index
}

/// Where the phrases occur in one item.
enum Reading {
    Indexed(Arc<Resolved>, Range<u32>),
    /// With the number of words.
    Scanned(Vec<Occurrences>, u32, Units),
    /// The item itself is ignored, so it matches nothing, not even `ftnot`.
    Gone,
}

impl Reading {
    fn with<T: Default>(
        &self,
        plan: &Plan,
        poll: Poll,
        ask: impl for<'a> FnOnce(&Subject<'a>, &'a Plan) -> Result<T>,
    ) -> Result<T> {
        let (starts, positions, units): (_, _, &Units) = match self {
            Reading::Indexed(resolved, range) => {
                (&resolved.starts, range.clone(), &resolved.index.units)
            }
            Reading::Scanned(found, word_count, units) => (found, 0..*word_count, units),
            Reading::Gone => return Ok(T::default()),
        };
        ask(&Subject::new(&plan.phrases, starts, positions, units, poll), plan)
    }
}
