//! Plain arrays that are either owned or part of a memory map, and how they reach one.

use std::borrow::Cow;
use std::fmt;
use std::ops::{Deref, Range};
use std::sync::Arc;

use bytemuck::Pod;

/// The bytes that mapped columns point into.
struct Block(Box<dyn Deref<Target = [u8]> + Send + Sync>);

/// An immutable `[T]` or `str`. Reading it costs what reading a slice does.
pub struct Array<T: ?Sized + ToOwned + 'static> {
    /// Borrowed from `_block`, so never to be lent for longer than `self`.
    content: Cow<'static, T>,
    _block: Option<Arc<Block>>,
}

pub type Column<T> = Array<[T]>;
pub type TextColumn = Array<str>;

impl<T: ?Sized + ToOwned> Deref for Array<T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        &self.content
    }
}

impl<T: Clone> From<Vec<T>> for Column<T> {
    #[inline]
    fn from(items: Vec<T>) -> Self {
        Array { content: Cow::Owned(items), _block: None }
    }
}

impl<T: Clone> FromIterator<T> for Column<T> {
    fn from_iter<I: IntoIterator<Item = T>>(items: I) -> Self {
        Vec::from_iter(items).into()
    }
}

impl From<String> for TextColumn {
    #[inline]
    fn from(text: String) -> Self {
        Array { content: Cow::Owned(text), _block: None }
    }
}

impl<T: ?Sized + ToOwned<Owned: Default>> Default for Array<T> {
    fn default() -> Self {
        Array { content: Cow::default(), _block: None }
    }
}

impl<T: ?Sized + ToOwned> fmt::Debug for Array<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} bytes", size_of_val::<T>(self))
    }
}

/// Collects the arrays of a value, for a [`ColumnReader`] to give back in the same order.
#[derive(Default)]
pub struct ColumnWriter<'a>(Vec<Cow<'a, [u8]>>);

impl<'a> ColumnWriter<'a> {
    /// `T` may need an alignment of at most 8.
    pub fn column<T: Pod>(&mut self, items: &'a [T]) {
        self.0.push(Cow::Borrowed(bytemuck::cast_slice(items)));
    }

    pub fn text(&mut self, text: &'a str) {
        self.column(text.as_bytes());
    }

    pub fn value<T: Pod>(&mut self, value: T) {
        self.0.push(Cow::Owned(bytemuck::bytes_of(&value).to_vec()));
    }

    pub fn strings<'s>(&mut self, strings: impl IntoIterator<Item = &'s str>) {
        let mut lengths = Vec::new();
        let mut text = Vec::new();
        for string in strings {
            lengths.extend((string.len() as u32).to_ne_bytes());
            text.extend(string.as_bytes());
        }
        self.0.extend([Cow::Owned(lengths), Cow::Owned(text)]);
    }

    pub fn finish(self) -> Vec<Cow<'a, [u8]>> {
        self.0
    }
}

/// Gives back what a [`ColumnWriter`] was given, without copying it.
pub struct ColumnReader {
    block: Arc<Block>,
    ranges: std::vec::IntoIter<Range<usize>>,
}

#[expect(unsafe_code, reason = "columns borrow from the memory map that they keep alive")]
impl ColumnReader {
    /// # Safety
    ///
    /// `ranges` of `bytes` must hold, unchanged, the arrays that a [`ColumnWriter`] gave for the
    /// type that will be read: text is not checked to be UTF-8 again.
    pub unsafe fn new(
        bytes: Box<dyn Deref<Target = [u8]> + Send + Sync>,
        ranges: Vec<Range<usize>>,
    ) -> ColumnReader {
        ColumnReader { block: Arc::new(Block(bytes)), ranges: ranges.into_iter() }
    }

    pub fn column<T: Pod>(&mut self) -> Option<Column<T>> {
        self.next(|bytes| bytemuck::try_cast_slice(bytes).ok())
    }

    pub fn text(&mut self) -> Option<TextColumn> {
        // SAFETY: by the contract of `new`, these bytes were a `str`.
        self.next(|bytes| Some(unsafe { str::from_utf8_unchecked(bytes) }))
    }

    pub fn value<T: Pod>(&mut self) -> Option<T> {
        bytemuck::try_pod_read_unaligned(&self.column::<u8>()?).ok()
    }

    pub fn strings<S: for<'s> From<&'s str>>(&mut self) -> Option<Vec<S>> {
        let lengths = self.column::<u32>()?;
        let text = self.text()?;
        let mut rest = &*text;
        let mut take = |length: u32| {
            let (string, after) = rest.split_at_checked(length as usize)?;
            rest = after;
            Some(S::from(string))
        };
        lengths.iter().map(|&length| take(length)).collect()
    }

    fn next<T: ?Sized + ToOwned>(&mut self, view: fn(&[u8]) -> Option<&T>) -> Option<Array<T>> {
        let content = view(self.block.0.get(self.ranges.next()?)?)?;
        // SAFETY: the block is never moved or changed, and the array keeps it alive for as long as
        // it lends its content.
        let content = Cow::Borrowed(unsafe { &*std::ptr::from_ref(content) });
        Some(Array { content, _block: Some(self.block.clone()) })
    }
}
