//! The XQuery data model: atomic values, nodes, maps, arrays, sequences and their serialization.
//! It knows no query syntax and opens no file.

mod atomic;
mod collation;
mod error;
mod fingerprint;
mod memo;
mod name;
mod tree;

pub use atomic::{
    ArithOp, Atomic, AtomicType, CompOp, Comparison, DateTime, Decimal, Duration, Rounding,
    Timezone, collapse_whitespace,
};
pub use collation::Collation;
pub use error::{Error, Result, Span};
pub use fingerprint::{Fingerprinter, fingerprint};
pub use memo::Memo;
pub use name::{QName, is_name_char, is_name_start, is_ncname, is_xml_char, is_xml_space, ns};
pub use tree::{
    Axis, CopyMode, Corpus, Identity, NameNumber, Node, NodeKind, Origin, Pre, Tree, TreeBuilder,
};

/// An immutable string that is cheap to clone and needs no allocation when short.
pub type Str = ecow::EcoString;
