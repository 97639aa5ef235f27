//! The items of a table, without its rows. Stored nodes, booleans and integers take a compact form.

use std::hash::{Hash, Hasher};
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use xqlens_xdm::{Atomic, AtomicType, Fingerprinter, Identity, Item, Node, Sequence, checkpoint};

use super::{Documents, Spot};

/// How many members of maps and arrays are hashed for one table. The others stand for themselves,
/// so that the jobs after a step with many of them run again whenever it does.
const HASHED_MEMBERS: usize = 4_000;
/// A longer string is hashed only once if it is repeated.
const LONG_TEXT: usize = 256;

#[derive(Debug)]
enum Form {
    Nodes(Arc<Documents>, Vec<Spot>),
    Booleans(Vec<bool>),
    /// Of the type `xs:integer` itself.
    Integers(Vec<i64>),
    /// In [`Content::items`] alone.
    Items {
        are_nodes: bool,
    },
}

/// Equal items from the same source get the same form and fingerprint, whichever job made them.
#[derive(Debug)]
pub(crate) struct Content {
    form: Form,
    /// For a compact form, made when the evaluator needs it. Scored items always have it.
    items: OnceLock<Sequence>,
    len: usize,
    pub(super) fingerprint: u128,
    /// Not counting `items` themselves.
    bytes: usize,
}

impl Content {
    /// Nodes go into one of the `known` lists of documents, if that holds them all.
    pub fn new<'d>(
        items: Sequence,
        known: impl IntoIterator<Item = &'d Arc<Documents>>,
    ) -> Content {
        let all = items.as_slice().unwrap_or_default();
        let (form, bytes) = match all.first() {
            Some(Item::Node(first)) if first.tree().is_stored() => as_nodes(all, known),
            Some(Item::Atomic(Atomic::Boolean(_))) => {
                let booleans: Option<Vec<bool>> = all.iter().map(as_boolean).collect();
                booleans.map(|booleans| (Form::Booleans(booleans), 0))
            }
            Some(Item::Atomic(Atomic::Integer(..))) => {
                let integers: Option<Vec<i64>> = all.iter().map(as_integer).collect();
                integers.map(|integers| (Form::Integers(integers), 0))
            }
            _ => None,
        }
        .unwrap_or_else(|| {
            let are_nodes = all.iter().filter_map(Item::as_node).count() == items.len();
            (Form::Items { are_nodes }, 0)
        });
        Content::seal(form, items.len(), Some(items), bytes)
    }

    pub fn of_nodes(documents: &Arc<Documents>, spots: Vec<Spot>) -> Content {
        Content::compact(spots.len(), Form::Nodes(documents.clone(), tight(spots)))
    }

    pub fn of_booleans(booleans: Vec<bool>) -> Content {
        Content::compact(booleans.len(), Form::Booleans(tight(booleans)))
    }

    pub fn of_integers(integers: Vec<i64>) -> Content {
        Content::compact(integers.len(), Form::Integers(tight(integers)))
    }

    fn compact(len: usize, form: Form) -> Content {
        if len == 0 {
            Content::new(Sequence::empty(), [])
        } else {
            Content::seal(form, len, None, 0)
        }
    }

    fn seal(form: Form, len: usize, items: Option<Sequence>, mut bytes: usize) -> Content {
        let mut state = Fingerprinter::new();
        let scores = items.as_ref().and_then(Sequence::scores).unwrap_or_default();
        (std::mem::discriminant(&form), len, scores.len()).hash(&mut state);
        let mut write = |words: &[u8]| {
            bytes += words.len();
            state.write(words);
        };
        write(bytemuck::cast_slice(scores));
        match &form {
            Form::Nodes(documents, spots) => {
                write(bytemuck::cast_slice(spots));
                documents.fingerprint.hash(&mut state);
            }
            Form::Booleans(booleans) => write(bytemuck::cast_slice(booleans)),
            Form::Integers(integers) => write(bytemuck::cast_slice(integers)),
            Form::Items { .. } => {
                items.iter().for_each(|items| bytes += hash_items(items, &mut state))
            }
        }
        let items = items.map_or_else(OnceLock::new, OnceLock::from);
        Content { form, items, len, fingerprint: state.digest128(), bytes }
    }

    /// Drops what the compact form makes needless.
    pub fn without_items(mut self) -> Content {
        if !matches!(self.form, Form::Items { .. }) && self.scores().is_none() {
            self.items.take();
        }
        self
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.len
    }

    /// Grows when the items are first asked for.
    pub fn bytes(&self) -> usize {
        self.bytes + self.items.get().and_then(Sequence::as_slice).map_or(0, size_of_val)
    }

    #[inline]
    pub fn scores(&self) -> Option<&[f64]> {
        self.items.get()?.scores()
    }

    pub fn score(&self, index: usize) -> Option<f64> {
        self.items.get()?.score(index)
    }

    /// The items, if all are stored nodes; as they are if there are none.
    #[inline]
    pub fn nodes(&self) -> Option<(&Arc<Documents>, &[Spot])> {
        match &self.form {
            Form::Nodes(documents, spots) => Some((documents, spots)),
            _ => (self.len == 0).then(|| (Documents::none(), &[][..])),
        }
    }

    /// The items, if all are booleans; as they are if there are none.
    #[inline]
    pub fn booleans(&self) -> Option<&[bool]> {
        match &self.form {
            Form::Booleans(booleans) => Some(booleans),
            _ => (self.len == 0).then_some(&[]),
        }
    }

    /// The items, if all are integers and they are no range.
    #[inline]
    pub fn integers(&self) -> Option<&[i64]> {
        if let Form::Integers(integers) = &self.form { Some(integers) } else { None }
    }

    /// The items, if they are in memory and have no compact form.
    #[inline]
    pub fn others(&self) -> Option<&[Item]> {
        self.items.get().filter(|_| matches!(self.form, Form::Items { .. }))?.as_slice()
    }

    pub fn is_range(&self) -> bool {
        self.items.get().is_some_and(|items| items.as_range().is_some())
    }

    pub fn holds_only_nodes(&self) -> bool {
        matches!(self.form, Form::Nodes(..) | Form::Items { are_nodes: true })
    }

    pub fn holds_only_atomics(&self) -> bool {
        let are_atomic = |items: &[Item]| items.iter().all(|item| item.as_atomic().is_some());
        !matches!(self.form, Form::Nodes(..)) && self.others().is_none_or(are_atomic)
    }

    #[inline]
    pub fn get(&self, index: usize) -> Option<Item> {
        match &self.form {
            Form::Nodes(documents, spots) => Some(documents.node(*spots.get(index)?).into()),
            Form::Booleans(booleans) => Some((*booleans.get(index)?).into()),
            Form::Integers(integers) => Some((*integers.get(index)?).into()),
            Form::Items { .. } => self.items.get()?.get(index),
        }
    }

    /// Puts one item into a variable, without its score.
    #[inline(always)]
    pub fn bind(&self, index: usize, variable: &mut Sequence) {
        match (&self.form, self.others()) {
            (Form::Nodes(documents, spots), _) => {
                variable.set_node(documents.root(spots[index]), spots[index].pre());
            }
            (Form::Integers(integers), _) => variable.set_integer(integers[index]),
            (Form::Booleans(booleans), _) => *variable = booleans[index].into(),
            (_, Some(items)) => variable.set_item(&items[index]),
            _ => *variable = self.get(index).into(),
        }
    }

    /// The effective boolean value of some items. `None` where it takes the evaluator to tell.
    #[inline(always)]
    pub fn truth(&self, range: Range<usize>) -> Option<bool> {
        match (&self.form, range.len()) {
            (_, 0) => Some(false),
            (Form::Nodes(..), _) => Some(true),
            (Form::Booleans(booleans), count) => (count == 1).then(|| booleans[range.start]),
            (Form::Integers(_), _) => None,
            (Form::Items { .. }, count) => match &self.others()?[range.start] {
                Item::Node(_) => Some(true),
                first => as_boolean(first).filter(|_| count == 1),
            },
        }
    }

    pub fn items(&self) -> &Sequence {
        self.items.get_or_init(|| self.copy(0..self.len))
    }

    /// Some of the items, with their scores. Ask for `shared` ones if they may be asked for again:
    /// that costs no copy, and the evaluator can tell that they are the same.
    #[inline]
    pub fn slice(&self, range: Range<usize>, shared: bool) -> Sequence {
        match (self.items.get(), range.len()) {
            (_, 0) => Sequence::empty(),
            (Some(items), count) => items.slice(range.start, count),
            (None, 1) => self.get(range.start).into(),
            (None, count) if shared => self.items().slice(range.start, count),
            (None, _) => self.copy(range),
        }
    }

    fn copy(&self, range: Range<usize>) -> Sequence {
        match self.nodes() {
            Some((documents, spots)) => {
                spots[range].iter().map(|&spot| documents.node(spot)).collect()
            }
            None => range.filter_map(|index| self.get(index)).collect(),
        }
    }

    /// The items at some places, with their scores.
    pub fn pick(&self, indexes: &[u32]) -> Sequence {
        let each = || indexes.iter().filter_map(|&index| self.get(index as usize)).collect();
        self.items.get().map_or_else(each, |items| items.select(indexes))
    }

    /// The same without scores.
    pub fn select(self: &Arc<Content>, indexes: &[u32]) -> Arc<Content> {
        if self.scores().is_none() && indexes.iter().copied().eq(0..self.len as u32) {
            return self.clone();
        }
        let indexes = indexes.iter().map(|&index| index as usize);
        Arc::new(match &self.form {
            Form::Nodes(documents, spots) => {
                Content::of_nodes(documents, indexes.map(|index| spots[index]).collect())
            }
            Form::Booleans(booleans) => {
                Content::of_booleans(indexes.map(|index| booleans[index]).collect())
            }
            Form::Integers(integers) => {
                Content::of_integers(indexes.map(|index| integers[index]).collect())
            }
            Form::Items { .. } => {
                let stoppable = indexes.zip(1_usize..).inspect(|(_, count)| {
                    count.is_multiple_of(4096).then(checkpoint).unwrap_or_default()
                });
                Content::new(stoppable.filter_map(|(index, _)| self.get(index)).collect(), [])
            }
        })
    }

    /// How many nodes there are in and below the items.
    pub(super) fn descendants(&self) -> usize {
        let below = |node: &Node, pre| (node.tree().end(pre) - pre) as usize;
        match self.nodes() {
            Some((documents, spots)) => {
                spots.iter().map(|&spot| below(documents.root(spot), spot.pre())).sum()
            }
            None => {
                let nodes = self.others().unwrap_or_default().iter().filter_map(Item::as_node);
                nodes.map(|node| below(node, node.pre())).sum()
            }
        }
    }
}

fn tight<T>(mut list: Vec<T>) -> Vec<T> {
    if list.capacity() > list.len() * 2 + 64 {
        list.shrink_to_fit();
    }
    list
}

pub(crate) fn as_integer(item: &Item) -> Option<i64> {
    if let Item::Atomic(Atomic::Integer(number, AtomicType::Integer)) = item {
        Some(*number)
    } else {
        None
    }
}

fn as_boolean(item: &Item) -> Option<bool> {
    if let Item::Atomic(Atomic::Boolean(truth)) = item { Some(*truth) } else { None }
}

/// With the bytes of the list of documents, if that is new.
fn as_nodes<'d>(
    items: &[Item],
    known: impl IntoIterator<Item = &'d Arc<Documents>>,
) -> Option<(Form, usize)> {
    let within = |list: &Arc<Documents>| Some(Form::Nodes(list.clone(), list.spots(items)?));
    known.into_iter().find_map(within).map(|form| (form, 0)).or_else(|| {
        let own = Arc::new(Documents::of(items)?);
        Some((within(&own)?, own.bytes()))
    })
}

/// Gives roughly the bytes that the items keep alive, and that no file accounts for.
fn hash_items(items: &Sequence, state: &mut Fingerprinter) -> usize {
    items.as_range().hash(state);
    let (mut bytes, mut previous) = (0, None::<&Node>);
    let mut members = HASHED_MEMBERS;
    let mut long_text = "";
    for item in items.as_slice().unwrap_or_default() {
        if let Some(value) = item.as_atomic()
            && let Some(text) = value.as_str().filter(|text| text.len() > LONG_TEXT)
            && std::ptr::eq::<str>(std::mem::replace::<&str>(&mut long_text, text), text)
        {
            (3_u8, value.type_of()).hash(state);
            previous = None;
            continue;
        }
        match (item, std::mem::replace(&mut previous, item.as_node())) {
            // Nodes of one tree come in runs, and only the first needs to name it.
            (Item::Node(node), Some(previous))
                if std::ptr::eq(node.origin(), previous.origin()) =>
            {
                (0_u8, node.pre()).hash(state);
                continue;
            }
            // The identity of a constructed tree says all there is to say of it.
            (Item::Node(node), _)
                if let (Identity::Constructed { epoch, serial }, None, None) =
                    (node.tree().identity(), node.label(), node.corpus()) =>
            {
                (1_u8, node.pre(), epoch, serial).hash(state);
            }
            _ => {
                2_u8.hash(state);
                item.hash_within(state, &mut members);
            }
        }
        bytes += match item {
            Item::Atomic(value) => value.as_str().map_or(0, str::len),
            Item::Node(node) if !node.tree().is_stored() => node.tree().byte_size(),
            Item::Map(map) => map.len() * 256,
            Item::Array(array) => array.len() * 128,
            Item::Node(_) | Item::Function(_) => 0,
        };
    }
    bytes
}
