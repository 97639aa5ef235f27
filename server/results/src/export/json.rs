//! JSON and JSON Lines: an object for each row, whose values keep their types and their nesting.

use std::io::Write;

use xqlens_xdm::serialize::item_text;
use xqlens_xdm::{Atomic, Item, Sequence, checkpoint};

use super::{Failure, Format, Sheet};
use crate::table::{Columns, is_record};
use crate::text::node_text;

const MAX_DEPTH: usize = 1000;
/// A row is put together in memory, so a cell may hold no more bytes than this.
const MAX_CELL: usize = 1 << 30;

pub(crate) fn check_size(bytes: usize) -> Result<(), Failure> {
    match bytes {
        ..=MAX_CELL => Ok(()),
        _ => Err(Failure::Unfit(format!("a row holds more than {MAX_CELL} bytes"))),
    }
}

pub(super) fn write(sheet: &Sheet, output: &mut dyn Write) -> Result<(), Failure> {
    let is_array = sheet.format == Format::Json;
    let mut json = Json { bytes: Vec::new(), enough: usize::MAX };
    let mut is_first = true;
    for row in sheet.rows() {
        json.bytes.clear();
        if is_array {
            json.push(if is_first { "[\n  " } else { ",\n  " });
        }
        json.object(sheet.names().zip(&row), 0)?;
        json.push(if is_array { "" } else { "\n" });
        output.write_all(&json.bytes)?;
        is_first = false;
    }
    if is_array {
        output.write_all(if is_first { b"[]\n" } else { b"\n]\n" })?;
    }
    Ok(())
}

/// A map or an array as JSON. It may end anywhere after `enough` bytes.
pub(crate) fn text_of(item: &Item, enough: usize) -> Result<String, Failure> {
    if let Item::Function(_) = item {
        return item_text(item).map_err(Failure::Serialization);
    }
    let mut json = Json { bytes: Vec::new(), enough };
    json.item(item, 0)?;
    Ok(String::from_utf8_lossy(&json.bytes).into_owned())
}

struct Json {
    bytes: Vec<u8>,
    enough: usize,
}

impl Json {
    fn push(&mut self, text: &str) {
        self.bytes.extend_from_slice(text.as_bytes());
    }

    fn string(&mut self, text: &str) -> Result<(), Failure> {
        serde_json::to_writer(&mut self.bytes, text).map_err(|cause| Failure::Output(cause.into()))
    }

    /// Writes each member by `write`, with commas between them.
    fn list<T>(
        &mut self,
        [open, close]: [&str; 2],
        members: impl Iterator<Item = T>,
        mut write: impl FnMut(&mut Json, T) -> Result<(), Failure>,
    ) -> Result<(), Failure> {
        checkpoint();
        self.push(open);
        for (index, member) in members.enumerate() {
            if self.bytes.len() > self.enough {
                break;
            }
            check_size(self.bytes.len())?;
            self.push(if index > 0 { "," } else { "" });
            write(self, member)?;
        }
        self.push(close);
        Ok(())
    }

    fn object<'v>(
        &mut self,
        entries: impl Iterator<Item = (&'v str, &'v Sequence)>,
        depth: usize,
    ) -> Result<(), Failure> {
        self.list(["{", "}"], entries, |json, (name, value)| {
            json.string(name)?;
            json.push(":");
            json.value(value, depth + 1)
        })
    }

    fn value(&mut self, value: &Sequence, depth: usize) -> Result<(), Failure> {
        match (value.len(), value.get(0)) {
            (1, Some(only)) => self.item(&only, depth),
            (0, _) => {
                self.push("null");
                Ok(())
            }
            _ => self.list(["[", "]"], value.iter(), |json, item| json.item(&item, depth + 1)),
        }
    }

    fn item(&mut self, item: &Item, depth: usize) -> Result<(), Failure> {
        let is_deep = depth > MAX_DEPTH;
        match item {
            Item::Atomic(value) => self.atomic(value),
            Item::Node(node) if is_deep || !is_record(node.tree(), node.pre()) => {
                self.string(&node_text(node, self.enough))
            }
            Item::Function(_) => self.string(&text_of(item, self.enough)?),
            _ if is_deep => Err(Failure::Unfit(format!(
                "maps and arrays are nested more than {MAX_DEPTH} deep"
            ))),
            Item::Array(array) => {
                self.list(["[", "]"], array.members().iter(), |json, it| json.value(it, depth + 1))
            }
            Item::Map(_) | Item::Node(_) => {
                let columns = Columns::of_item(item);
                let names = columns.names();
                let cells = columns.cells(item, usize::MAX);
                self.object(names.iter().map(String::as_str).zip(cells.iter().flatten()), depth)
            }
        }
    }

    fn atomic(&mut self, value: &Atomic) -> Result<(), Failure> {
        let text = value.to_str();
        match value {
            // Most readers of JSON expect a timestamp or a count to have no exponent.
            Atomic::Double(number) if (1e6..1e18).contains(&number.abs()) => {
                self.push(&number.to_string());
            }
            Atomic::Boolean(_) => self.push(&text),
            _ if value.is_numeric() && !matches!(&*text, "NaN" | "INF" | "-INF") => {
                self.push(&text)
            }
            _ => return self.string(&text),
        }
        Ok(())
    }
}
