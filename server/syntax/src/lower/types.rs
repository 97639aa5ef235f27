//! Sequence types, kind tests and the targets of casts.

use std::sync::Arc;

use xqlens_xdm::{
    AtomicType, Code, ItemType, NameTest, NodeKind, NodeTest, Occurrence, QName, SequenceType,
    Signature, TypeName, collapse_whitespace, is_ncname, ns,
};

use super::Lowerer;
use super::declarations::Annotated;
use crate::ast::{Cast, Expr, ExprKind};
use crate::parse::Node;

fn schema_type(name: &QName) -> Option<TypeName> {
    if name.uri() != ns::XS {
        return None;
    }
    Some(match name.local() {
        "anyType" => TypeName::AnyType,
        "untyped" => TypeName::Untyped,
        "anySimpleType" => TypeName::AnySimpleType,
        "NMTOKENS" => TypeName::List(AtomicType::NmToken),
        "IDREFS" => TypeName::List(AtomicType::IdRef),
        "ENTITIES" => TypeName::List(AtomicType::Entity),
        local => TypeName::Atomic(AtomicType::from_local_name(local)?),
    })
}

fn is_abstract(name: TypeName) -> bool {
    matches!(
        name,
        TypeName::AnySimpleType | TypeName::Atomic(AtomicType::AnyAtomic | AtomicType::Notation)
    )
}

impl Lowerer<'_> {
    pub(super) fn sequence_type(&mut self, node: Node<'_>) -> Option<SequenceType> {
        let Some(item) = node.optional("item") else { return Some(SequenceType::Empty) };
        let occurrence = match node.field("occurrence").kind() {
            "?" => Occurrence::Optional,
            "*" => Occurrence::ZeroOrMore,
            "+" => Occurrence::OneOrMore,
            _ => Occurrence::One,
        };
        Some(SequenceType::Of(self.item_type(item)?, occurrence))
    }

    /// The type after the `as` of `owner`, if it has a sound one.
    pub(super) fn declared_type(&mut self, owner: Node<'_>) -> Option<SequenceType> {
        self.sequence_type(owner.optional("type")?)
    }

    /// Wraps `value` in the check of the type that `binding` declares, if any.
    pub(super) fn checked(&mut self, binding: Node<'_>, value: Expr, each: bool) -> Expr {
        let Some(declared) = binding.optional("type") else { return value };
        let span = value.span();
        let kind = match self.sequence_type(declared) {
            Some(expected) => ExprKind::Checked { operand: Box::new(value), expected, each },
            None => ExprKind::Missing(vec![value]),
        };
        Expr::new(kind, span)
    }

    pub(super) fn item_type(&mut self, node: Node<'_>) -> Option<ItemType> {
        Some(match node.kind() {
            "any_item_test" => ItemType::Any,
            "atomic_type" => ItemType::Atomic(self.atomic_type(node)?),
            "parenthesized_type" => self.item_type(node.first_part())?,
            "function_test" => {
                self.annotations(node, Annotated::FunctionTest);
                let Some(result) = node.optional("result") else {
                    return Some(ItemType::Function(None));
                };
                let parameters = node.fields("parameter").map(|part| self.sequence_type(part));
                let parameters = parameters.collect::<Option<_>>()?;
                let result = self.sequence_type(result)?;
                ItemType::Function(Some(Arc::new(Signature { parameters, result })))
            }
            "map_test" | "array_test" if node.parts().next().is_none() => {
                if node.has("map") {
                    ItemType::Map(None)
                } else {
                    ItemType::Array(None)
                }
            }
            "map_test" => {
                let key = self.atomic_type(node.field("key"))?;
                ItemType::Map(Some((key, Arc::new(self.sequence_type(node.field("value"))?))))
            }
            "array_test" => {
                ItemType::Array(Some(Arc::new(self.sequence_type(node.field("member"))?)))
            }
            _ => ItemType::Node(self.kind_test(node)?),
        })
    }

    fn atomic_type(&mut self, node: Node<'_>) -> Option<AtomicType> {
        match schema_type(&self.element_name(node)?) {
            Some(TypeName::Atomic(atomic)) => Some(atomic),
            _ => {
                self.fail(node, Code::XPST0051, format!("`{}` is not an atomic type", node.text()))
            }
        }
    }

    pub(super) fn kind_test(&mut self, node: Node<'_>) -> Option<NodeTest> {
        let any = |kind| Some(NodeTest::Kind(kind, NameTest::Any));
        match node.kind() {
            "any_kind_test" => Some(NodeTest::Any),
            "text_test" => any(NodeKind::Text),
            "comment_test" => any(NodeKind::Comment),
            "namespace_node_test" => any(NodeKind::Namespace),
            "element_test" => self.named_test(node, NodeKind::Element),
            "attribute_test" => self.named_test(node, NodeKind::Attribute),
            "document_test" => match node.parts().next() {
                Some(element) => Some(NodeTest::Document(Arc::new(self.kind_test(element)?))),
                None => any(NodeKind::Document),
            },
            "pi_test" => match node.optional("name") {
                Some(target) => {
                    let target = NameTest::Name(self.pi_target(target)?);
                    Some(NodeTest::Kind(NodeKind::ProcessingInstruction, target))
                }
                None => any(NodeKind::ProcessingInstruction),
            },
            _ => {
                let name = self.plain_name(node.field("name"))?;
                self.fail(node, Code::XPST0008, format!("no schema declares `{name}`"))
            }
        }
    }

    fn pi_target(&mut self, node: Node<'_>) -> Option<QName> {
        if node.kind() == "name" {
            return self.ncname(node).map(QName::plain);
        }
        let target = collapse_whitespace(&self.string(node)?);
        if !is_ncname(&target) {
            let message = format!("`{target}` cannot be the target of a processing instruction");
            return self.fail(node, Code::XPTY0004, message);
        }
        Some(QName::plain(target))
    }

    fn named_test(&mut self, node: Node<'_>, kind: NodeKind) -> Option<NodeTest> {
        let name = match node.optional("name") {
            Some(name) => self.name_test(name, kind == NodeKind::Element)?,
            None => NameTest::Any,
        };
        let Some(annotation) = node.optional("type") else {
            return Some(NodeTest::Kind(kind, name));
        };
        match schema_type(&self.element_name(annotation)?) {
            Some(annotation) => Some(NodeTest::Typed(kind, name, annotation)),
            None => self.fail(
                annotation,
                Code::XPST0008,
                format!("`{}` is not a type", annotation.text()),
            ),
        }
    }

    pub(super) fn single_type(&mut self, node: Node<'_>) -> Option<Cast> {
        let name = self.element_name(node.field("name"))?;
        if schema_type(&name).is_some_and(is_abstract) {
            return self.fail(
                node,
                Code::XPST0080,
                format!("nothing can be cast to the abstract `{name}`"),
            );
        }
        self.cast_to(&name, node.has("?"))
            .or_else(|| self.fail(node, Code::XQST0052, format!("`{name}` is not a simple type")))
    }

    /// `None` unless `name` is a type that has a constructor function.
    pub(super) fn cast_to(&self, name: &QName, optional: bool) -> Option<Cast> {
        let (target, list) = match schema_type(name).filter(|name| !is_abstract(*name))? {
            TypeName::Atomic(target) => (target, false),
            TypeName::List(target) => (target, true),
            _ => return None,
        };
        let namespaces = (target == AtomicType::QName).then(|| self.context.namespaces.clone());
        Some(Cast { target, list, optional, namespaces })
    }
}
