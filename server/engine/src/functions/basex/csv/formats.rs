//! Records as XML, or as maps and arrays.

use std::sync::Arc;

use xqlens_xdm::serialize::basex::{CsvFormat, encode_name};
use xqlens_xdm::{
    Array, Atomic, AtomicType, Function, Item, Map, QName, Result, Sequence, SequenceType,
    Signature, Str, TreeBuilder, bail, ns,
};

use super::Options;
use crate::functions::{Context, Native};

pub(super) struct Table<'t> {
    pub header: Option<Vec<String>>,
    pub records: &'t mut dyn Iterator<Item = Vec<String>>,
}

fn array(fields: Vec<String>) -> Array {
    Array::new(fields.into_iter().map(Sequence::from).collect())
}

impl Table<'_> {
    /// The formats `direct` and `attributes`.
    pub(super) fn xml(self, options: &Options, context: &mut dyn Context) -> Result<TreeBuilder> {
        let [csv, record, entry, name] = ["csv", "record", "entry", "name"].map(QName::plain);
        let header = self.header.unwrap_or_default();
        let is_direct = options.shared.format == CsvFormat::Direct;
        let element = |name: &String| match is_direct {
            true => QName::plain(encode_name(name, options.shared.lax)),
            false => entry.clone(),
        };
        let elements = Vec::from_iter(header.iter().map(element));
        let mut builder = TreeBuilder::new();
        builder.start_document();
        builder.start_element(&csv);
        for fields in self.records {
            context.spend(fields.len())?;
            builder.start_element(&record);
            for (column, field) in fields.iter().enumerate() {
                if options.skips_empty && field.is_empty() && !header.is_empty() {
                    continue;
                }
                builder.start_element(elements.get(column).unwrap_or(&entry));
                if !is_direct && let Some(written) = header.get(column) {
                    builder.attribute(&name, written);
                }
                builder.text(field);
                builder.end();
            }
            builder.end();
        }
        Ok(builder)
    }

    pub(super) fn w3_xml(self, context: &mut dyn Context) -> Result<TreeBuilder> {
        let [csv, columns, column, rows, row, field] =
            ["csv", "columns", "column", "rows", "row", "field"]
                .map(|it| QName::new("", ns::FN, it));
        let label = QName::plain("column");
        let header = self.header.unwrap_or_default();
        let mut builder = TreeBuilder::new();
        builder.start_document();
        builder.start_element(&csv);
        if !header.is_empty() {
            builder.start_element(&columns);
            for name in &header {
                builder.start_element(&column);
                builder.text(name);
                builder.end();
            }
            builder.end();
        }
        builder.start_element(&rows);
        for fields in self.records {
            context.spend(fields.len() + 1)?;
            builder.start_element(&row);
            for (index, text) in fields.iter().enumerate() {
                builder.start_element(&field);
                if let Some(name) = header.get(index).filter(|name| !name.is_empty()) {
                    builder.attribute(&label, name);
                }
                builder.text(text);
                builder.end();
            }
            builder.end();
        }
        Ok(builder)
    }

    pub(super) fn arrays(&mut self, context: &mut dyn Context) -> Result<Sequence> {
        let mut arrays = Vec::new();
        for fields in &mut self.records {
            context.spend(fields.len() + 1)?;
            arrays.push(Item::from(array(fields)));
        }
        Ok(arrays.into_iter().collect())
    }

    pub(super) fn xquery(mut self, context: &mut dyn Context) -> Result<Sequence> {
        let mut map = Map::new();
        map.insert("records".into(), self.arrays(context)?);
        if let Some(header) = self.header {
            map.insert("names".into(), array(header).into());
        }
        Ok(map.into())
    }

    pub(super) fn w3(mut self, context: &mut dyn Context) -> Result<Sequence> {
        let rows = self.arrays(context)?;
        let header = self.header.unwrap_or_default();
        let mut positions = Map::new();
        for (index, name) in header.iter().enumerate() {
            let key = Atomic::from(name.as_str());
            if !name.is_empty() && positions.get(&key).is_none() {
                positions.insert(key, (index + 1).into());
            }
        }
        let mut map = Map::new();
        map.insert("columns".into(), header.into_iter().map(Str::from).collect());
        map.insert("column-index".into(), positions.clone().into());
        map.insert("rows".into(), rows.clone());
        let parameters = [AtomicType::Integer, AtomicType::AnyAtomic].map(SequenceType::one).into();
        let signature = Signature { parameters, result: SequenceType::one(AtomicType::String) };
        let get = Native(Box::new(move |_, arguments| cell(&rows, &positions, arguments)));
        map.insert("get".into(), Function::new(None, Arc::new(signature), get).into());
        Ok(map.into())
    }
}

/// The field in a row, and in a column that has a number or a name. Outside the table it is empty.
fn cell(rows: &Sequence, positions: &Map, arguments: &[Sequence]) -> Result<Sequence> {
    let index =
        |position: &Sequence| (position.single()?.as_atomic()?.to_f64()? as usize).checked_sub(1);
    let column = match arguments[1].single().and_then(Item::as_atomic) {
        Some(name) if !name.is_numeric() => match positions.get(name) {
            Some(position) => position,
            None => bail!(XPTY0004, "the table has no column \"{name}\""),
        },
        _ => &arguments[1],
    };
    let field = match (index(&arguments[0]).and_then(|row| rows.get(row)), index(column)) {
        (Some(Item::Array(row)), Some(column)) => row.members().get(column).cloned(),
        _ => None,
    };
    Ok(field.unwrap_or_else(|| "".into()))
}
