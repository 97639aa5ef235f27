//! Types as a query would write them.

use std::fmt::{Display, Formatter, Result};

use super::{ItemType, NameTest, NodeTest, Occurrence, SequenceType, TypeName};

impl Display for SequenceType {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        match self {
            SequenceType::Empty => f.write_str("empty-sequence()"),
            SequenceType::Of(item, Occurrence::One) => item.fmt(f),
            SequenceType::Of(item, Occurrence::Optional) => write!(f, "{item}?"),
            SequenceType::Of(item, Occurrence::ZeroOrMore) => write!(f, "{item}*"),
            SequenceType::Of(item, Occurrence::OneOrMore) => write!(f, "{item}+"),
        }
    }
}

impl Display for ItemType {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        match self {
            ItemType::Any => f.write_str("item()"),
            ItemType::Atomic(atomic) => atomic.fmt(f),
            ItemType::Node(test) => test.fmt(f),
            ItemType::Function(None) => f.write_str("function(*)"),
            ItemType::Function(Some(signature)) => {
                let parameters: Vec<String> =
                    signature.parameters.iter().map(ToString::to_string).collect();
                write!(f, "(function({}) as {})", parameters.join(", "), signature.result)
            }
            ItemType::Map(None) => f.write_str("map(*)"),
            ItemType::Map(Some((key, value))) => write!(f, "map({key}, {value})"),
            ItemType::Array(None) => f.write_str("array(*)"),
            ItemType::Array(Some(member)) => write!(f, "array({member})"),
        }
    }
}

impl Display for NodeTest {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        match self {
            NodeTest::Any => f.write_str("node()"),
            NodeTest::Kind(kind, NameTest::Any) => write!(f, "{}()", kind.test_name()),
            NodeTest::Kind(kind, name) => write!(f, "{}({name})", kind.test_name()),
            NodeTest::Typed(kind, name, type_name) => {
                write!(f, "{}({name}, {type_name})", kind.test_name())
            }
            NodeTest::Document(test) => write!(f, "document-node({test})"),
        }
    }
}

impl Display for NameTest {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        match self {
            NameTest::Any => f.write_str("*"),
            NameTest::Name(name) => f.write_str(&name.display_name()),
            NameTest::Namespace(uri) => write!(f, "Q{{{uri}}}*"),
            NameTest::Local(local) => write!(f, "*:{local}"),
        }
    }
}

impl Display for TypeName {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        match self {
            TypeName::AnyType => f.write_str("xs:anyType"),
            TypeName::Untyped => f.write_str("xs:untyped"),
            TypeName::AnySimpleType => f.write_str("xs:anySimpleType"),
            TypeName::Atomic(atomic) => atomic.fmt(f),
            TypeName::List(item) => write!(f, "a list of {item}"),
        }
    }
}
