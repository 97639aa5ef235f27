//! Reads a flat JSON object as text, without rounding its numbers.

use xqlens_xdm::{Atomic, AtomicType, Result, Sequence, SequenceBuilder, Str, bail};

use super::reader::{Reader, Value};
use crate::functions::Context;
use crate::functions::options::Options;

/// Each value is untyped text. `null` is the empty sequence, and an array is its members.
pub(crate) fn read_record(context: &mut dyn Context, text: &str) -> Result<Vec<(Str, Sequence)>> {
    let mut reader = Reader::new(context, text, &Options::default())?;
    if !matches!(reader.value()?, Value::Object) {
        bail!(FOJS0001, "expected `{{`");
    }
    let mut entries = Vec::new();
    while let Some(key) = reader.key()? {
        let mut items = SequenceBuilder::new();
        add_value(&mut reader, &key, &mut items)?;
        entries.push((key, items.finish()));
    }
    reader.finish().map(|()| entries)
}

fn add_value(reader: &mut Reader, key: &str, items: &mut SequenceBuilder) -> Result<()> {
    let text: Str = match reader.value()? {
        Value::Null => return Ok(()),
        Value::Boolean(value) => value.to_string().into(),
        Value::String(text) => text,
        Value::Number(digits) if digits.contains(['e', 'E']) => {
            Atomic::parse(digits, AtomicType::Double)?.to_str()
        }
        Value::Number(digits) => Atomic::parse(digits, AtomicType::Decimal)?.to_str(),
        Value::Array => {
            while reader.has_member()? {
                add_value(reader, key, items)?;
            }
            return Ok(());
        }
        Value::Object => {
            bail!(FOJS0001, "the value of \"{key}\" is an object, which has no text")
        }
    };
    items.push(Atomic::Untyped(text).into())
}
