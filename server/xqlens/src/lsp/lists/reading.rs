//! The hits of a list as text to read, and what stands around each.

use serde::Deserialize;
use serde_json::{Value, json};
use tower_lsp::jsonrpc::{Error, Result};
use xqlens_live::{Listed, Origin};
use xqlens_results::reading::{Headings, Reader, Side, neighbours, subject};
use xqlens_results::stored;
use xqlens_xdm::{Item, Node};

use super::{Params, Scene, Server, Shown};
use crate::wire;

/// The most characters in a passage, unless the client says otherwise.
const LENGTH: usize = 2000;
/// On each side.
const MAX_NEIGHBOURS: usize = 200;

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct ReadingParams {
    node: Option<String>,
    max_length: Option<usize>,
}

#[derive(Deserialize)]
pub struct NeighboursParams {
    index: usize,
    before: Option<usize>,
    after: Option<usize>,
    #[serde(flatten)]
    reading: ReadingParams,
}

impl Scene<'_> {
    fn reader(&self, params: &ReadingParams) -> Reader {
        let length = params.max_length.unwrap_or(LENGTH);
        Reader::new(self.snapshot.marks(self.step), self.list.filter(), length)
    }

    fn subject(&self, row: usize, params: &ReadingParams) -> Option<Item> {
        subject(self.list.rows, row, params.node.as_deref())
    }

    fn hit(&self, row: usize, reader: &Reader, params: &ReadingParams) -> Value {
        let item = self.subject(row, params);
        let node = item.as_ref().and_then(Item::as_node).and_then(stored);
        let about = Listed { origin: Origin::of(node.as_ref()), ..self.list.listed(row) };
        let passage = item.map(|item| reader.read(&item)).unwrap_or_default();
        let mut hit = wire::passage(wire::listed(about, self.encoding), passage, self.encoding);
        let Headings { title, headings } = node.as_ref().map(Headings::above).unwrap_or_default();
        if let Some(title) = title {
            hit["title"] = title.into();
        }
        hit["headings"] = headings.into();
        let has = |side| node.as_ref().is_some_and(|node| neighbours(node, side).next().is_some());
        hit["hasBefore"] = has(Side::Before).into();
        hit["hasAfter"] = has(Side::After).into();
        hit
    }

    /// The passages on one side, the nearest first, and whether there are more.
    fn side(&self, node: &Node, side: Side, count: usize, reader: &Reader) -> (Vec<Value>, bool) {
        let mut all = neighbours(node, side);
        let passages = all.by_ref().take(count.min(MAX_NEIGHBOURS)).map(|neighbour| {
            let origin = wire::origin(Origin::of(Some(&neighbour.node)), self.encoding);
            wire::passage(origin, reader.read_neighbour(&neighbour), self.encoding)
        });
        (passages.collect(), all.next().is_some())
    }
}

impl Server {
    pub async fn reading(&self, params: Params<ReadingParams>) -> Result<Value> {
        self.with_list(params, Shown::Reading, |scene, own| {
            let reader = scene.reader(&own);
            Ok(scene.page("hits", |row| scene.hit(row, &reader, &own)))
        })
        .await
    }

    pub async fn neighbours(&self, params: Params<NeighboursParams>) -> Result<Value> {
        self.with_list(params, Shown::Reading, |scene, own| {
            let count = scene.list.rows.row_count();
            if own.index >= count && scene.error().is_none() {
                let message = format!("there is no item {}: the list has {count}", own.index);
                return Err(Error::invalid_params(message));
            }
            let item = scene.subject(own.index, &own.reading);
            let node = item.as_ref().and_then(Item::as_node).and_then(stored);
            let reader = scene.reader(&own.reading);
            let side = |side, count: Option<usize>| {
                let read = |node| scene.side(node, side, count.unwrap_or(1), &reader);
                node.as_ref().map(read).unwrap_or_default()
            };
            let (mut before, has_before) = side(Side::Before, own.before);
            let (after, has_after) = side(Side::After, own.after);
            before.reverse();
            Ok(json!({
                "before": before, "after": after, "hasBefore": has_before, "hasAfter": has_after,
            }))
        })
        .await
    }
}
