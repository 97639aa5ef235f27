//! What BaseX adds to serialization: the method `csv`, and XML that stands for JSON. The functions
//! that parse those formats share the options and the rules for names.

pub(super) mod csv;
pub(super) mod json;
mod names;
mod options;

pub use names::encode_name;
pub use options::{
    CsvFormat, CsvOptions, JsonFormat, JsonOptions, Setting, separator_name, settings_in,
};

pub use self::json::JsonType;
use crate::{Error, Node, NodeKind, QName};

/// An error in the namespace of one of BaseX's modules, such as `csv:parse`.
pub fn module_error(module: &str, code: &str, message: impl Into<String>) -> Error {
    Error::named(QName::new(module, format!("http://basex.org/modules/{module}"), code), message)
}

fn child_elements(parent: &Node) -> impl Iterator<Item = Node> + '_ {
    parent.children().filter(|child| child.kind() == NodeKind::Element)
}

/// The name as it is written in a tag.
fn tag(node: &Node) -> String {
    node.name().map(ToString::to_string).unwrap_or_default()
}
