//! The map of options that some functions take as their last argument.
//! <https://www.w3.org/TR/xpath-functions-31/#options>

use xqlens_xdm::{Atomic, AtomicType, Item, Map, Result, Sequence, SequenceType, bail};

use super::Call;
use crate::runtime::convert::coerce;

/// Entries that nobody asks for are ignored.
#[derive(Default)]
pub(super) struct Options(Option<Map>);

impl Options {
    pub(super) fn of(call: &Call, index: usize) -> Options {
        Options(if let Some(Item::Map(map)) = call.item(index) { Some(map.clone()) } else { None })
    }

    /// The option's value, converted like an argument.
    pub(super) fn get(&self, name: &str, expected: &SequenceType) -> Result<Option<Sequence>> {
        let role = || format!("the option \"{name}\"");
        let value = self.0.as_ref().and_then(|map| map.get(&name.into()));
        value.map(|value| coerce(value.clone(), expected, &role)).transpose()
    }

    fn atomic(&self, name: &str, expected: AtomicType) -> Result<Option<Atomic>> {
        let value = self.get(name, &SequenceType::one(expected))?;
        Ok(value.and_then(|value| value.single()?.as_atomic().cloned()))
    }

    /// False unless it is given.
    pub(super) fn flag(&self, name: &str) -> Result<bool> {
        Ok(matches!(self.atomic(name, AtomicType::Boolean)?, Some(Atomic::Boolean(true))))
    }

    /// The policy for duplicate keys, which is the first of `allowed` unless it is given.
    pub(super) fn duplicates(&self, allowed: &[Duplicates]) -> Result<Duplicates> {
        let given = self.atomic("duplicates", AtomicType::String)?.map(|value| value.to_str());
        match allowed.iter().find(|policy| given.as_ref().is_none_or(|name| name == policy.name()))
        {
            Some(policy) => Ok(*policy),
            None => {
                let names: Vec<&str> = allowed.iter().map(|policy| policy.name()).collect();
                bail!(FOJS0005, "the option \"duplicates\" must be one of {}", names.join(", "))
            }
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Duplicates {
    Reject,
    UseFirst,
    UseLast,
    UseAny,
    Combine,
    Retain,
}

impl Duplicates {
    fn name(self) -> &'static str {
        match self {
            Duplicates::Reject => "reject",
            Duplicates::UseFirst => "use-first",
            Duplicates::UseLast => "use-last",
            Duplicates::UseAny => "use-any",
            Duplicates::Combine => "combine",
            Duplicates::Retain => "retain",
        }
    }

    /// Whether a later entry with a key that is already there is kept.
    pub(super) fn admits(self, key: &dyn std::fmt::Display) -> Result<bool> {
        if self == Duplicates::Reject {
            bail!(FOJS0003, "the key \"{key}\" occurs twice");
        }
        Ok(!matches!(self, Duplicates::UseFirst | Duplicates::UseAny))
    }
}
