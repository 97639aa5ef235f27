//! A structure as a list of numbers and a list of strings, and back.

use std::path::PathBuf;

use xqlens_xdm::{ColumnReader, NodeKind, QName, Str};

use super::{BrokenFile, PathFacts, Structure, ValueRange, ValueType, Values};
use crate::Position;

#[derive(Default)]
pub(crate) struct Image<'s> {
    pub numbers: Vec<u64>,
    pub strings: Vec<&'s str>,
}

struct Reader<'r> {
    numbers: std::slice::Iter<'r, u64>,
    strings: std::vec::IntoIter<Str>,
}

impl Structure {
    /// Gives all but the list of files.
    pub(crate) fn image(&self) -> Image<'_> {
        let mut image = Image::default();
        image.numbers.extend([self.bytes, self.broken.len() as u64]);
        for broken in &self.broken {
            image.numbers.push(broken.file as u64);
            image.strings.push(&broken.message);
        }
        image.numbers.push(self.paths.len() as u64);
        self.paths.iter().for_each(|path| image.path(path));
        image.strings.push(&self.notices);
        image
    }

    /// Reads the numbers and then the strings of an image.
    pub(crate) fn read(from: &mut ColumnReader, files: &[PathBuf]) -> Option<Structure> {
        let numbers = from.column::<u64>()?;
        let mut reader = Reader { numbers: numbers.iter(), strings: from.strings()?.into_iter() };
        Some(Structure {
            files: files.to_vec(),
            bytes: reader.number()?,
            broken: reader.list(|it| {
                Some(BrokenFile { file: it.number()? as usize, message: it.string()?.into() })
            })?,
            paths: reader.list(Reader::path)?,
            notices: reader.string()?.into(),
        })
    }
}

impl<'s> Image<'s> {
    fn path(&mut self, path: &'s PathFacts) {
        self.numbers.extend([path.parent as u64, path.kind as u64]);
        self.strings.extend([path.name.prefix(), path.name.uri(), path.name.local()]);
        self.numbers.extend([path.count, path.files, path.parents]);
        self.numbers.extend([path.has_text.into(), path.has_elements.into(), path.text_bytes]);
        self.values(&path.values);
        self.strings.push(&path.first.0);
        for Position { line, utf8, utf16, chars } in path.first.1 {
            self.numbers.extend([line, utf8, utf16, chars].map(u64::from));
        }
    }

    fn values(&mut self, values: &'s Values) {
        self.numbers.push(values.commonest.len() as u64);
        for (value, count) in &values.commonest {
            self.strings.push(value);
            self.numbers.push(*count);
        }
        self.numbers.extend([values.distinct, values.is_complete.into()]);
        self.numbers.extend([values.long, values.is_padded.into()]);
        self.strings.push(&values.long_example);
        self.numbers.push(values.range.is_some().into());
        if let Some(range) = &values.range {
            self.numbers.push((range.of == ValueType::Date).into());
            self.strings.extend([range.min.as_str(), range.max.as_str()]);
        }
    }
}

// A struct's fields are evaluated in the order in which they are written here.
impl Reader<'_> {
    fn number(&mut self) -> Option<u64> {
        self.numbers.next().copied()
    }

    fn flag(&mut self) -> Option<bool> {
        Some(self.number()? != 0)
    }

    fn string(&mut self) -> Option<Str> {
        self.strings.next()
    }

    fn list<T>(&mut self, item: impl Fn(&mut Self) -> Option<T>) -> Option<Vec<T>> {
        (0..self.number()?).map(|_| item(self)).collect()
    }

    fn path(&mut self) -> Option<PathFacts> {
        let kinds = [NodeKind::Document, NodeKind::Element, NodeKind::Attribute];
        Some(PathFacts {
            parent: self.number()? as usize,
            kind: *kinds.get(self.number()? as usize)?,
            name: QName::new(self.string()?, self.string()?, self.string()?),
            count: self.number()?,
            files: self.number()?,
            parents: self.number()?,
            has_text: self.flag()?,
            has_elements: self.flag()?,
            text_bytes: self.number()?,
            values: self.values()?,
            first: (self.string()?, [self.position()?, self.position()?]),
        })
    }

    fn values(&mut self) -> Option<Values> {
        Some(Values {
            commonest: self.list(|it| Some((it.string()?, it.number()?)))?,
            distinct: self.number()?,
            is_complete: self.flag()?,
            long: self.number()?,
            is_padded: self.flag()?,
            long_example: self.string()?,
            range: if self.flag()? { Some(self.range()?) } else { None },
        })
    }

    fn range(&mut self) -> Option<ValueRange> {
        let of = if self.flag()? { ValueType::Date } else { ValueType::Number };
        Some(ValueRange { of, min: self.string()?, max: self.string()? })
    }

    fn position(&mut self) -> Option<Position> {
        let mut next = || self.number()?.try_into().ok();
        Some(Position { line: next()?, utf8: next()?, utf16: next()?, chars: next()? })
    }
}
