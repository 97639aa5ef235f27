//! Node constructors.

use xqlens_syntax::ast::{Element, Expr, ExprKind, Literal, NodeName};
use xqlens_xdm::{
    Atomic, CopyMode, Identity, Item, MAX_ITEMS, Node, NodeKind, QName, Result, Sequence, Span,
    Str, TreeBuilder, bail, collapse_whitespace, error, is_ncname, is_xml_space, ns,
};

use super::{Evaluator, Frame};
use crate::functions::check_string_length;

/// The content of an element or a document, as it is being added.
struct Content<'c> {
    builder: &'c mut TreeBuilder,
    mode: CopyMode,
    /// Held back until the first child, because a later namespace may change a prefix.
    start_tag: Option<StartTag>,
    in_document: bool,
    after_atomic: bool,
    /// The number of nodes copied so far.
    copied: usize,
}

struct StartTag {
    name: QName,
    namespaces: Vec<(Str, Str)>,
    /// How many of `namespaces` come from declaration attributes.
    declared: usize,
    attributes: Vec<(QName, Str)>,
}

impl Content<'_> {
    fn close_start_tag(&mut self) {
        let Some(StartTag { mut name, namespaces, attributes, .. }) = self.start_tag.take() else {
            return;
        };
        let clashes = |prefix: &str| {
            namespaces.iter().any(|(bound, uri)| bound == prefix && uri != name.uri())
        };
        if !name.uri().is_empty() && clashes(name.prefix()) {
            let free =
                (0..u32::MAX).map(|number| format!("ns{number}")).find(|prefix| !clashes(prefix));
            name = QName::new(free.unwrap_or_default(), name.uri(), name.local());
        }
        let element = self.builder.start_element(&name);
        if self.mode.preserve_types {
            self.builder.mark_any_typed(element);
        }
        // A nested constructor is not a copy, so it inherits none of the bindings that its parent
        // has only for its own names.
        self.builder.disinherit(&namespaces);
        for (prefix, uri) in namespaces.iter().filter(|(prefix, _)| prefix != name.prefix()) {
            self.builder.declare(prefix, uri);
        }
        for (name, value) in &attributes {
            self.builder.attribute(name, value);
        }
    }

    fn start_tag(&mut self, what: &str) -> Result<&mut StartTag> {
        match &mut self.start_tag {
            Some(start_tag) => Ok(start_tag),
            None if self.in_document => bail!(XPTY0004, "a document cannot hold {what}"),
            None => bail!(XQTY0024, "{what} must come before the element's other content"),
        }
    }

    fn attribute(&mut self, name: QName, value: Str) -> Result<()> {
        let start_tag = self.start_tag("an attribute")?;
        if start_tag.attributes.iter().any(|(earlier, _)| *earlier == name) {
            bail!(XQDY0025, "<{}> is given the attribute {name} twice", start_tag.name);
        }
        start_tag.attributes.push((name, value));
        Ok(())
    }

    fn namespace(&mut self, prefix: &str, uri: &str) -> Result<()> {
        let StartTag { name, namespaces, declared, .. } = self.start_tag("a namespace")?;
        let clash = namespaces.iter().position(|(bound, other)| bound == prefix && other != uri);
        if clash.is_some_and(|index| index >= *declared || !namespaces[index].1.is_empty())
            || (prefix.is_empty() && name.uri().is_empty())
        {
            bail!(
                XQDY0102,
                "<{name}> cannot bind the prefix \"{prefix}\" to \"{uri}\": it has another meaning there"
            );
        }
        namespaces.push((prefix.into(), uri.into()));
        Ok(())
    }

    fn text(&mut self, text: &str) {
        if !text.is_empty() {
            self.close_start_tag();
            self.builder.text(text);
        }
    }

    /// Adds an item, and gives the work that it took. An array's members come separately.
    fn add(&mut self, item: Item) -> Result<usize> {
        let (mut copied, mut bytes) = (0, 0);
        match item {
            Item::Atomic(value) => {
                if std::mem::replace(&mut self.after_atomic, true) {
                    self.text(" ");
                }
                let text = value.to_str();
                bytes = text.len();
                self.text(&text);
            }
            Item::Array(_) => {}
            Item::Node(node) => {
                self.after_atomic = false;
                copied = (node.tree().end(node.pre()) - node.pre()) as usize;
                bytes = node.string_value().len();
                self.copied += copied;
                if self.copied > MAX_ITEMS {
                    bail!(XPDY0130, "a constructor may copy at most {MAX_ITEMS} nodes");
                }
                match (node.kind(), node.name()) {
                    (NodeKind::Attribute, Some(name)) => {
                        self.attribute(name.clone(), node.string_value().into())?
                    }
                    (NodeKind::Namespace, prefix) => {
                        self.namespace(prefix.map_or("", QName::local), node.string_value())?
                    }
                    (NodeKind::Text, _) => self.text(node.string_value()),
                    (NodeKind::Document, _) if copied == 1 => {}
                    _ => {
                        self.close_start_tag();
                        self.builder.copy(node.tree(), node.pre(), self.mode);
                    }
                }
            }
            _ => bail!(XQTY0105, "{} cannot be the content of a node", item.describe()),
        }
        Ok(1 + copied + bytes / 64)
    }
}

impl Evaluator<'_> {
    /// The identity for the next tree that this evaluation makes.
    pub fn new_identity(&mut self) -> Identity {
        self.trees_built += 1;
        Identity::Constructed { epoch: self.epoch, serial: self.trees_built }
    }

    pub fn finish_tree(&mut self, builder: TreeBuilder, base_uri: Option<Str>) -> Result<Node> {
        builder.finish(self.new_identity(), base_uri, None).map(Node::root_of)
    }

    pub(super) fn construct(&mut self, expr: &Expr, frame: &mut Frame) -> Result<Sequence> {
        let context = self.query.context(expr.span());
        let mut builder = TreeBuilder::new();
        match &expr.kind {
            ExprKind::Document(content) => {
                builder.start_document();
                let mode = context.copy_mode;
                let mut document = Content {
                    builder: &mut builder,
                    mode,
                    start_tag: None,
                    in_document: true,
                    after_atomic: false,
                    copied: 0,
                };
                self.add_part(&mut document, content, frame)?;
            }
            ExprKind::Element(element) => {
                self.element(element, expr.span(), &mut builder, frame)?
            }
            ExprKind::Attribute { name, value } => {
                let (name, value) = self.attribute(name, value, frame)?;
                builder.attribute(&name, &value);
            }
            ExprKind::Text(content) => {
                let values = self.eval(content, frame)?.atomized()?;
                if values.is_empty() {
                    return Ok(values);
                }
                let mut text = Str::new();
                self.join_into(&mut text, &values)?;
                builder.text(&text);
            }
            ExprKind::Comment(content) => {
                let text = self.joined(std::slice::from_ref(content), frame)?;
                if text.contains("--") || text.ends_with('-') {
                    bail!(XQDY0072, "a comment can neither hold `--` nor end with `-`");
                }
                builder.comment(&text);
            }
            ExprKind::ProcessingInstruction { target, content } => {
                let target = self.target(target, frame)?;
                let text = self.joined(std::slice::from_ref(content), frame)?;
                if text.contains("?>") {
                    bail!(XQDY0026, "a processing instruction cannot hold `?>`");
                }
                builder.processing_instruction(&target, text.trim_start_matches(is_xml_space));
            }
            ExprKind::Namespace { prefix, uri } => {
                let (prefix, uri) = self.namespace_binding(prefix, uri, frame)?;
                builder.namespace_node(&prefix, &uri);
            }
            _ => return self.eval(expr, frame),
        }
        let has_base = matches!(expr.kind, ExprKind::Document(_) | ExprKind::Element(_));
        Ok(self.finish_tree(builder, context.base_uri.clone().filter(|_| has_base))?.into())
    }

    fn element(
        &mut self,
        element: &Element,
        span: Span,
        builder: &mut TreeBuilder,
        frame: &mut Frame,
    ) -> Result<()> {
        self.descend()?;
        let name = self.node_name(&element.name, true, frame)?;
        if is_reserved(name.prefix(), name.uri()) {
            return Err(
                error!(XQDY0096, "an element cannot be named {}", name.display_name()).at(span)
            );
        }
        // A computed name may give a prefix another meaning than the constructors around it do.
        let mut namespaces = element.declarations.clone();
        namespaces.retain(|(prefix, uri)| prefix != name.prefix() || uri == name.uri());
        let start_tag =
            Some(StartTag { name, declared: namespaces.len(), namespaces, attributes: Vec::new() });
        let mode = self.query.context(span).copy_mode;
        let mut content = Content {
            builder,
            mode,
            start_tag,
            in_document: false,
            after_atomic: false,
            copied: 0,
        };
        for part in element.attributes.iter().chain(&element.content) {
            self.add_part(&mut content, part, frame).map_err(|fault| fault.at(part.span()))?;
        }
        content.close_start_tag();
        builder.end();
        Ok(())
    }

    /// A nested constructor builds in place, with no tree of its own to copy.
    fn add_part(&mut self, content: &mut Content, part: &Expr, frame: &mut Frame) -> Result<()> {
        content.after_atomic = false;
        match &part.kind {
            ExprKind::Element(nested) if !content.in_document => {
                content.close_start_tag();
                self.element(nested, part.span(), content.builder, frame)
            }
            ExprKind::Attribute { name, value } => {
                let (name, value) = self.attribute(name, value, frame)?;
                content.attribute(name, value)
            }
            _ => self.eval(part, frame)?.iter().try_for_each(|item| match item {
                Item::Array(array) => array.walk(&mut |item| self.spend(content.add(item)?)),
                _ => self.spend(content.add(item)?),
            }),
        }
    }

    fn attribute(
        &mut self,
        name: &NodeName,
        value: &[Expr],
        frame: &mut Frame,
    ) -> Result<(QName, Str)> {
        let mut name = self.node_name(name, false, frame)?;
        if name.prefix().is_empty() && !name.uri().is_empty() {
            name = QName::new(
                if name.uri() == ns::XML { "xml" } else { "ns0" },
                name.uri(),
                name.local(),
            );
        }
        if is_reserved(name.prefix(), name.uri()) || name.is("", "xmlns") {
            bail!(XQDY0044, "an attribute cannot be named {}", name.display_name());
        }
        let value = self.joined(value, frame)?;
        let value = if name.is(ns::XML, "id") { collapse_whitespace(&value) } else { value };
        Ok((name, value))
    }

    /// Atomizes each part and joins its values by spaces.
    pub(super) fn joined(&mut self, parts: &[Expr], frame: &mut Frame) -> Result<Str> {
        let mut text = Str::new();
        for part in parts {
            match self.eval(part, frame)?.into_node() {
                Ok(node) => {
                    check_string_length(text.len() + node.string_value().len())?;
                    text.push_str(node.string_value());
                }
                Err(values) => self.join_into(
                    &mut text,
                    &values.atomized().map_err(|fault| fault.at(part.span()))?,
                )?,
            }
        }
        Ok(text)
    }

    fn join_into(&mut self, text: &mut Str, values: &Sequence) -> Result<()> {
        for (index, value) in values.iter().enumerate() {
            self.tick()?;
            text.push_str(if index > 0 { " " } else { "" });
            text.push_str(&value.string_value()?);
            check_string_length(text.len())?;
        }
        Ok(())
    }

    fn node_name(&mut self, name: &NodeName, of_element: bool, frame: &mut Frame) -> Result<QName> {
        if let ExprKind::Literal(Literal(Atomic::QName(fixed))) = &name.expr.kind {
            return Ok(fixed.clone());
        }
        let text = match self.operand(&name.expr, "a node's name", frame)? {
            Some(Atomic::QName(name)) => return Ok(name),
            Some(Atomic::String(text, _) | Atomic::Untyped(text)) => collapse_whitespace(&text),
            other => bail!(
                XPTY0004,
                "a node's name must be a string or a QName, not {}",
                Sequence::from(other).describe()
            ),
        };
        let bound = |prefix: &str| {
            name.namespaces.as_ref().and_then(|namespaces| namespaces.get(prefix)).cloned()
        };
        let resolved = QName::from_braced(&text).or_else(|| {
            let (prefix, local) = QName::split_lexical(&text)?;
            let uri = match prefix {
                "" => bound("").filter(|_| of_element).unwrap_or_default(),
                "xml" => ns::XML.into(),
                _ => bound(prefix)?,
            };
            Some(QName::new(prefix, uri, local))
        });
        resolved.ok_or_else(|| {
            error!(XQDY0074, "\"{text}\" is not a name, or its prefix is not declared")
                .at(name.expr.span())
        })
    }

    /// Evaluates a target or a prefix.
    fn bare_name(&mut self, expr: &Expr, role: &str, frame: &mut Frame) -> Result<Option<Str>> {
        match self.operand(expr, role, frame)? {
            None => Ok(None),
            Some(Atomic::String(text, _) | Atomic::Untyped(text)) => {
                Ok(Some(collapse_whitespace(&text)))
            }
            Some(other) => bail!(XPTY0004, "{role} must be a string, not {}", other.type_of()),
        }
    }

    fn target(&mut self, expr: &Expr, frame: &mut Frame) -> Result<Str> {
        match self.bare_name(expr, "the target of a processing instruction", frame)? {
            None => bail!(XPTY0004, "the target of a processing instruction is empty"),
            Some(target) if !is_ncname(&target) => {
                bail!(XQDY0041, "\"{target}\" is not a name without a colon")
            }
            Some(target) if target.eq_ignore_ascii_case("xml") => {
                bail!(XQDY0064, "the target \"{target}\" is reserved")
            }
            Some(target) => Ok(target),
        }
    }

    fn namespace_binding(
        &mut self,
        prefix: &Expr,
        uri: &Expr,
        frame: &mut Frame,
    ) -> Result<(Str, Str)> {
        let prefix = self.bare_name(prefix, "a prefix", frame)?.unwrap_or_default();
        if !prefix.is_empty() && !is_ncname(&prefix) {
            bail!(XQDY0074, "\"{prefix}\" cannot be a prefix");
        }
        let uri =
            match self.operand(uri, "a namespace URI", frame)? {
                Some(uri) => collapse_whitespace(uri.as_str().ok_or_else(|| {
                    error!(XPTY0004, "a namespace URI cannot be {}", uri.type_of())
                })?),
                None => Str::new(),
            };
        if uri.is_empty() || is_reserved(&prefix, &uri) {
            bail!(XQDY0101, "the prefix \"{prefix}\" cannot be bound to \"{uri}\"");
        }
        Ok((prefix, uri))
    }
}

/// Whether a binding breaks the rules for `xml` and `xmlns`.
fn is_reserved(prefix: &str, uri: &str) -> bool {
    prefix == "xmlns" || uri == ns::XMLNS || (prefix == "xml") != (uri == ns::XML)
}
