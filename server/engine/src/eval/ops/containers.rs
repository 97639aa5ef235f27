//! Map and array constructors, and lookups: <https://www.w3.org/TR/xquery-31/#id-maps-and-arrays>.

use xqlens_xdm::{
    Array, Atomic, AtomicType, Item, Map, Result, Sequence, SequenceBuilder, bail, error,
};

use crate::eval::compile::Compiler;
use crate::eval::{Code, Evaluator, Frame, Operator};
use crate::ir::ExprId;
use crate::runtime::Peek;

/// Calls a map or an array as a function.
pub(in crate::eval) fn entry(container: &Item, key: &Sequence) -> Result<Sequence> {
    match (container, key.optional_atomic("a key")?) {
        (Item::Map(map), Some(key)) => Ok(map.get(&key).cloned().unwrap_or_default()),
        (Item::Array(array), Some(key @ Atomic::Untyped(_))) => {
            array.get(&key.cast(AtomicType::Integer)?).cloned()
        }
        (Item::Array(array), Some(key)) if key.is_integer() => array.get(&key).cloned(),
        _ => bail!(XPTY0004, "{} cannot be looked up by {}", container.describe(), key.describe()),
    }
}

/// A map's value for a key. `None` if that is not one key.
#[inline]
pub(super) fn value_for<'m>(map: &'m Map, key: Peek) -> Option<Option<&'m Sequence>> {
    Some(match key {
        Peek::Item(Item::Atomic(key)) => map.get(key),
        other => map.get(&other.atom()?.to_atomic()),
    })
}

#[inline]
pub(super) fn peek_entry<'v>(container: Peek<'v>, key: Peek) -> Option<Peek<'v>> {
    match (container, key) {
        (Peek::Item(Item::Map(map)), _) => Some(value_for(map, key)?.map_or(Peek::Empty, Peek::of)),
        (Peek::Item(Item::Array(array)), Peek::Integer(position)) => {
            array.members().get(usize::try_from(position).ok()?.checked_sub(1)?).map(Peek::of)
        }
        _ => None,
    }
}

struct Lookup {
    base: Code,
    /// `None` for `?*`.
    key: Option<Code>,
}

impl Operator for Lookup {
    fn value(&self, ev: &mut Evaluator, frame: Frame) -> Result<Sequence> {
        let base = self.base.value(ev, frame)?;
        let keys = self.key.as_ref().map(|key| key.value(ev, frame)?.atomized()).transpose()?;
        let mut found = SequenceBuilder::new();
        for item in base.iter() {
            match (&item, &keys) {
                (Item::Map(map), None) => {
                    map.entries()
                        .try_for_each(|(_, value)| ev.append(&mut found, value.clone()))?;
                }
                (Item::Array(array), None) => {
                    array
                        .members()
                        .iter()
                        .try_for_each(|member| ev.append(&mut found, member.clone()))?;
                }
                (Item::Map(_) | Item::Array(_), Some(keys)) => {
                    keys.iter()
                        .try_for_each(|key| ev.append(&mut found, entry(&item, &key.into())?))?;
                }
                _ => bail!(XPTY0004, "`?` needs a map or an array, but has {}", item.describe()),
            }
        }
        Ok(found.finish())
    }

    fn peek<'e>(&'e self, ev: &'e Evaluator, frame: Frame) -> Option<Peek<'e>> {
        peek_entry(self.base.peek(ev, frame)?, self.key.as_ref()?.peek(ev, frame)?)
    }
}

fn map(entries: &[Code], ev: &mut Evaluator, frame: Frame) -> Result<Sequence> {
    let mut map = Map::with_capacity(entries.len() / 2);
    for entry in entries.chunks(2) {
        let place = entry[0].place;
        let Some(key) = entry[0].atomic(ev, frame, "a map key")? else {
            return Err(error!(XPTY0004, "a map key must be one value, but is empty").at(place));
        };
        if map.insert(key.clone(), entry[1].value(ev, frame)?).is_some() {
            return Err(error!(XQDY0137, "the map has the key \"{key}\" twice").at(place));
        }
    }
    Ok(map.into())
}

impl Compiler<'_> {
    pub(in crate::eval) fn map(&mut self, entries: &[ExprId]) -> Code {
        let entries = self.compile_all(entries);
        Code::of(move |ev, frame| map(&entries, ev, frame))
    }

    pub(in crate::eval) fn square_array(&mut self, members: &[ExprId]) -> Code {
        let members = self.compile_all(members);
        Code::of(move |ev, frame| {
            let mut values = Vec::with_capacity(members.len());
            for member in &members {
                values.push(member.value(ev, frame)?);
            }
            Ok(Array::from_iter(values).into())
        })
    }

    pub(in crate::eval) fn curly_array(&mut self, members: ExprId) -> Code {
        let members = self.compile(members);
        Code::of(move |ev, frame| {
            let items = members.value(ev, frame)?.to_vec()?;
            ev.spend(items.len())?;
            Ok(items.into_iter().map(Sequence::from).collect::<Array>().into())
        })
    }

    pub(in crate::eval) fn lookup(&mut self, operands: &[ExprId]) -> Code {
        let base = self.compile(operands[0]);
        let key = operands.get(1).map(|&key| self.compile(key));
        let can_peek = base.can_peek && key.as_ref().is_some_and(|key| key.can_peek);
        Code::new(Lookup { base, key }).peeking_if(can_peek)
    }
}
