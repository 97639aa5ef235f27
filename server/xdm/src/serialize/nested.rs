//! Writes maps and arrays of any depth without recursion, for JSON and the adaptive method.

use std::slice;

use super::Output;
use crate::map::Entries;
use crate::{Atomic, Item, Map, Result, Sequence, list};

/// How one method writes values.
pub(super) trait Notation {
    const EMPTY: &str;
    const MAP_START: &str;
    const MAY_INDENT: bool;
    /// Whether indentation puts the brackets of an empty map or array on two lines.
    const BREAKS_EMPTY: bool = false;

    /// Fails if this sequence of several items may not be written, in parentheses.
    fn check_several(items: &Sequence) -> Result<()>;

    fn check_map(map: &Map, output: &Output) -> Result<()>;

    fn key(key: &Atomic, output: &mut Output) -> Result<()>;

    /// Writes an item that is neither a map nor an array.
    fn leaf(item: &Item, output: &mut Output) -> Result<()>;
}

/// What is left to write between an opening bracket and its closing one.
enum Rest<'v> {
    Members(list::Iter<'v, Sequence>),
    Entries(Entries<'v>),
    Items(slice::Iter<'v, Item>),
}

/// One element of a [`Rest`].
enum Next<'v> {
    Value(Option<&'v Atomic>, &'v Sequence),
    Item(&'v Item),
}

impl<'v> Rest<'v> {
    /// The next element, or else the closing bracket.
    fn next(&mut self) -> std::result::Result<Next<'v>, &'static str> {
        match self {
            Rest::Members(rest) => rest.next().map(|member| Next::Value(None, member)).ok_or("]"),
            Rest::Entries(rest) => {
                rest.next().map(|(key, value)| Next::Value(Some(key), value)).ok_or("}")
            }
            Rest::Items(rest) => rest.next().map(Next::Item).ok_or(")"),
        }
    }
}

pub(super) fn write<N: Notation>(value: &Sequence, output: &mut Output) -> Result<()> {
    let indent = N::MAY_INDENT && output.indents_json();
    output.tick()?;
    let mut open = Vec::from_iter(begin_value::<N>(value, output)?);
    let mut is_first = true;
    while let Some(innermost) = open.last_mut() {
        output.tick()?;
        let next = match innermost.next() {
            Ok(next) => next,
            Err(bracket) => {
                open.pop();
                if indent && (!is_first || N::BREAKS_EMPTY) {
                    output.new_line(open.len());
                }
                output.push(bracket);
                is_first = false;
                continue;
            }
        };
        if !is_first {
            output.push(",");
        }
        if indent {
            output.new_line(open.len());
        }
        let opened = match next {
            Next::Item(item) => begin_item::<N>(item, output)?,
            Next::Value(key, value) => {
                if let Some(key) = key {
                    N::key(key, output)?;
                    output.push(if indent { ": " } else { ":" });
                }
                begin_value::<N>(value, output)?
            }
        };
        is_first = opened.is_some();
        open.extend(opened);
    }
    Ok(())
}

/// Writes all of a value, or only its opening bracket and gives the rest.
fn begin_value<'v, N: Notation>(
    value: &'v Sequence,
    output: &mut Output,
) -> Result<Option<Rest<'v>>> {
    if let Some(item) = value.single() {
        return begin_item::<N>(item, output);
    }
    if value.is_empty() {
        output.push(N::EMPTY);
        return Ok(None);
    }
    N::check_several(value)?;
    output.push("(");
    if let Some(items) = value.as_slice() {
        return Ok(Some(Rest::Items(items.iter())));
    }
    for (index, integer) in value.iter().enumerate() {
        output.tick()?;
        output.push(if index > 0 { "," } else { "" });
        N::leaf(&integer, output)?;
    }
    output.push(")");
    Ok(None)
}

fn begin_item<'v, N: Notation>(item: &'v Item, output: &mut Output) -> Result<Option<Rest<'v>>> {
    match item {
        Item::Array(array) => {
            output.push("[");
            Ok(Some(Rest::Members(array.members().iter())))
        }
        Item::Map(map) => {
            N::check_map(map, output)?;
            output.push(N::MAP_START);
            Ok(Some(Rest::Entries(map.entries())))
        }
        _ => N::leaf(item, output).map(|()| None),
    }
}
