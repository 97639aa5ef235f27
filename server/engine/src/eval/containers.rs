//! Map and array constructors, and lookups.

use xqlens_syntax::ast::Expr;
use xqlens_xdm::{
    Array, Atomic, AtomicType, Item, Map, Result, Sequence, SequenceBuilder, bail, error,
};

use super::{Evaluator, Frame};

impl Evaluator<'_> {
    pub(super) fn map(&mut self, entries: &[(Expr, Expr)], frame: &mut Frame) -> Result<Sequence> {
        let mut map = Map::new();
        for (key_expr, value) in entries {
            let Some(key) = self.operand(key_expr, "a map key", frame)? else {
                return Err(error!(XPTY0004, "a map key must be one value, but is empty")
                    .at(key_expr.span()));
            };
            if map.insert(key.clone(), self.eval(value, frame)?).is_some() {
                return Err(
                    error!(XQDY0137, "the map has the key \"{key}\" twice").at(key_expr.span())
                );
            }
        }
        Ok(map.into())
    }

    pub(super) fn square_array(&mut self, members: &[Expr], frame: &mut Frame) -> Result<Sequence> {
        Ok(members.iter().map(|member| self.eval(member, frame)).collect::<Result<Array>>()?.into())
    }

    pub(super) fn curly_array(&mut self, members: &Expr, frame: &mut Frame) -> Result<Sequence> {
        let items = self.eval(members, frame)?.to_vec()?;
        Ok(items
            .into_iter()
            .map(|item| self.tick().map(|()| item.into()))
            .collect::<Result<Array>>()?
            .into())
    }

    pub(super) fn lookup(
        &mut self,
        base: &Expr,
        key: Option<&Expr>,
        frame: &mut Frame,
    ) -> Result<Sequence> {
        let base = self.eval(base, frame)?;
        let keys = key.map(|key| self.eval(key, frame)?.atomized()).transpose()?;
        let mut found = SequenceBuilder::new();
        for item in base.iter() {
            match (&item, &keys) {
                (Item::Map(map), None) => map
                    .entries()
                    .try_for_each(|(_, value)| self.append(&mut found, value.clone()))?,
                (Item::Array(array), None) => {
                    array
                        .members()
                        .iter()
                        .try_for_each(|member| self.append(&mut found, member.clone()))?;
                }
                (Item::Map(_) | Item::Array(_), Some(keys)) => {
                    for key in keys.iter() {
                        let value = entry(&item, &key.into())?;
                        if base.len() == 1 && keys.len() == 1 {
                            return Ok(value);
                        }
                        self.tick()?;
                        self.append(&mut found, value)?;
                    }
                }
                _ => bail!(XPTY0004, "`?` needs a map or an array, but has {}", item.describe()),
            }
        }
        Ok(found.finish())
    }
}

/// Calls a map or an array as a function.
pub(super) fn entry(container: &Item, key: &Sequence) -> Result<Sequence> {
    match (container, key.optional_atomic("a key")?) {
        (Item::Map(map), Some(key)) => Ok(map.get(&key).cloned().unwrap_or_default()),
        (Item::Array(array), Some(key @ Atomic::Untyped(_))) => {
            array.get(&key.cast(AtomicType::Integer)?).cloned()
        }
        (Item::Array(array), Some(key)) if key.is_integer() => array.get(&key).cloned(),
        _ => {
            bail!(XPTY0004, "{} cannot be looked up by {}", container.describe(), key.describe())
        }
    }
}
