//! The XQuery data model: atomic values, nodes, maps, arrays, sequences and their serialization.
//! It knows no query syntax and opens no file.

mod array;
mod atomic;
mod code;
mod collation;
mod error;
mod fingerprint;
mod function;
mod interrupt;
mod item;
mod list;
mod loading;
mod map;
mod members;
mod memo;
mod name;
mod nesting;
mod sequence;
pub mod serialize;
mod tree;
mod types;
pub mod update;

pub use array::Array;
pub use atomic::{
    ArithOp, Atomic, AtomicType, CompOp, Comparison, DateTime, Decimal, Duration, Rounding,
    ShortDecimal, Timezone, collapse_whitespace,
};
pub use code::{Code, OwnCode};
pub use collation::Collation;
pub use error::{Error, Result, Span, StackFrame};
pub use fingerprint::{Fingerprinter, fingerprint};
pub use function::Function;
pub use interrupt::{Interrupt, checkpoint};
pub use item::Item;
pub use loading::{Loading, Loads};
pub use map::Map;
pub use members::Members;
pub use memo::Memo;
pub use name::{QName, is_name_char, is_name_start, is_ncname, is_xml_char, is_xml_space, ns};
pub use sequence::{MAX_ITEMS, Sequence, SequenceBuilder};
pub use tree::{
    AXES, Axis, Column, ColumnReader, ColumnWriter, CopyMode, Corpus, Identity, NameId, NameNumber,
    Node, NodeKind, Origin, PREFETCH_BATCH, PathId, PathSummary, Pre, RangeCursor, Section,
    SectionStore, TextColumn, Tree, TreeBuilder, prefetch,
};
pub use types::{ItemType, NameTest, NodeTest, Occurrence, SequenceType, Signature, TypeName};

/// An immutable string that is cheap to clone and needs no allocation when short.
pub type Str = ecow::EcoString;
