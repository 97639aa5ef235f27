//! The JSON that an external procedure reads and prints. `docs/xcext.md` specifies it.

use std::fmt::Write;

use xqlens_syntax::ast::Procedure;
use xqlens_xdm::serialize::item_text;
use xqlens_xdm::{Atomic, Item, ItemType, Result, Sequence, SequenceType, bail};

use super::{Answer, coerce, excerpt, failure, texts};
use crate::functions::{Context, read_record};

pub(crate) fn request(
    context: &mut dyn Context,
    procedure: &Procedure,
    arguments: &[Sequence],
) -> Result<String> {
    let mut writer = Writer { context, line: String::new(), as_markup: false };
    writer.list(['{', '}'], procedure.inputs().zip(arguments), |writer, (input, argument)| {
        writer.key(input.name.local());
        let expected = input.expected.as_ref().unwrap_or(&SequenceType::ANY);
        let value = coerce(argument.clone(), expected, &|| format!("${}", input.name))?;
        writer.as_markup = matches!(expected, SequenceType::Of(ItemType::Node(_), _));
        let is_list =
            matches!(&input.expected, Some(SequenceType::Of(_, count)) if count.allows(2));
        writer.sequence(&value, is_list)
    })?;
    Ok(writer.line)
}

pub(crate) fn reply(
    context: &mut dyn Context,
    procedure: &Procedure,
    line: &str,
) -> Result<Answer> {
    let entries = read_record(context, line).map_err(|error| {
        let text = excerpt(line);
        failure(format!("it printed `{text}`, but must print a JSON object: {}", error.message()))
    })?;
    let value_of = |name: &str| entries.iter().rfind(|(key, _)| key == name).map(|e| e.1.clone());
    let is_output = procedure.outputs().any(|output| output.name.local() == "error");
    if let Some(error) = value_of("error").and_then(|error| error.get(0)).filter(|_| !is_output) {
        return Err(failure(excerpt(&error.string_value()?)));
    }
    texts(procedure, value_of)
}

struct Writer<'e> {
    context: &'e mut dyn Context,
    line: String,
    /// Whether a node is sent as XML, rather than as its text.
    as_markup: bool,
}

impl Writer<'_> {
    fn list<T>(
        &mut self,
        [open, close]: [char; 2],
        members: impl Iterator<Item = T>,
        write: impl Fn(&mut Self, T) -> Result<()>,
    ) -> Result<()> {
        self.line.push(open);
        for (index, member) in members.enumerate() {
            self.context.descend()?;
            self.line.extend((index > 0).then_some(','));
            write(self, member)?;
        }
        self.line.push(close);
        Ok(())
    }

    fn sequence(&mut self, value: &Sequence, is_list: bool) -> Result<()> {
        match value.single() {
            Some(item) if !is_list => self.item(item),
            None if value.is_empty() => {
                self.line.push_str("null");
                Ok(())
            }
            _ => self.list(['[', ']'], value.iter(), |writer, item| writer.item(&item)),
        }
    }

    fn item(&mut self, item: &Item) -> Result<()> {
        match item {
            Item::Atomic(value)
                if matches!(value, Atomic::Boolean(_))
                    || (value.is_numeric()
                        && !["NaN", "INF", "-INF"].contains(&&*value.to_str())) =>
            {
                self.line.push_str(&value.to_str());
            }
            Item::Node(_) if self.as_markup => self.string(&item_text(item)?),
            Item::Atomic(_) | Item::Node(_) => self.string(&item.string_value()?),
            Item::Array(array) => self
                .list(['[', ']'], array.members().iter(), |w, member| w.sequence(member, false))?,
            Item::Map(map) => self.list(['{', '}'], map.entries(), |writer, (key, value)| {
                writer.key(&key.to_str());
                writer.sequence(value, false)
            })?,
            Item::Function(_) => bail!(XPTY0004, "a function cannot be sent to a program"),
        }
        Ok(())
    }

    fn key(&mut self, name: &str) {
        self.string(name);
        self.line.push(':');
    }

    /// Writes ASCII only, so that the program's locale does not matter.
    fn string(&mut self, text: &str) {
        self.line.push('"');
        for c in text.chars() {
            match c {
                '"' | '\\' => self.line.extend(['\\', c]),
                ' '..='~' => self.line.push(c),
                _ => c.encode_utf16(&mut [0; 2]).iter().for_each(|unit| {
                    let _ = write!(self.line, "\\u{unit:04x}");
                }),
            }
        }
        self.line.push('"');
    }
}
