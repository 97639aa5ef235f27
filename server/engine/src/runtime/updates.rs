//! What each updating expression asks of its operands, and the primitives that it gives:
//! <https://www.w3.org/TR/xquery-update-30/#id-new-kinds-of-expressions>.

use xqlens_store::Location;
use xqlens_syntax::ast::{self, Namespaces};
use xqlens_xdm::update::{Action, InsertPosition, PendingUpdates, Update};
use xqlens_xdm::{
    Code, CopyMode, Error, Item, Node, NodeKind, QName, Result, Sequence, Span, Str, TreeBuilder,
    bail, error, is_xml_space,
};

use super::names;

/// What an expression takes as its one target.
struct TargetRule {
    expression: &'static str,
    allows: fn(NodeKind) -> bool,
    /// The kinds that it allows, in words.
    kinds: &'static str,
    code: Code,
}

const INTO: TargetRule = TargetRule {
    expression: "insert … into",
    allows: |kind| matches!(kind, NodeKind::Element | NodeKind::Document),
    kinds: "one element or document",
    code: Code::XUTY0005,
};

const BESIDE: TargetRule = TargetRule {
    expression: "insert … before/after",
    allows: |kind| !matches!(kind, NodeKind::Document | NodeKind::Attribute | NodeKind::Namespace),
    kinds: "one element, text node, comment or processing instruction",
    code: Code::XUTY0006,
};

const REPLACE: TargetRule = TargetRule {
    expression: "replace",
    allows: |kind| !matches!(kind, NodeKind::Document | NodeKind::Namespace),
    kinds: "one element, attribute, text node, comment or processing instruction",
    code: Code::XUTY0008,
};

const RENAME: TargetRule = TargetRule {
    expression: "rename",
    allows: |kind| {
        matches!(kind, NodeKind::Element | NodeKind::Attribute | NodeKind::ProcessingInstruction)
    },
    kinds: "one element, attribute or processing instruction",
    code: Code::XUTY0012,
};

/// The value of a target expression, and where that is written.
pub(crate) struct Target {
    pub value: Sequence,
    pub place: Span,
}

impl Target {
    fn node(&self, rule: &TargetRule) -> Result<Node> {
        let TargetRule { expression, kinds, .. } = rule;
        let value = &self.value;
        let error = match value.get(0) {
            Some(Item::Node(node)) if value.len() == 1 && (rule.allows)(node.kind()) => {
                return Ok(node);
            }
            None => error!(XUDY0027, "the target of `{expression}` is empty"),
            Some(_) => {
                let advice = if value.len() > 1 { "; `for` updates each in turn" } else { "" };
                let found = value.describe();
                let message =
                    format!("the target of `{expression}` must be {kinds}, not {found}{advice}");
                Error::new(rule.code, message)
            }
        };
        Err(error.at(self.place))
    }
}

fn describe(node: &Node) -> String {
    Item::Node(node.clone()).describe()
}

fn is_attribute(node: &Node) -> bool {
    node.kind() == NodeKind::Attribute
}

/// A new name may not give another meaning to a prefix that is bound on `element`.
fn check_binding(element: &Node, name: &QName) -> Result<()> {
    if !element.tree().has_declarations() {
        return Ok(());
    }
    let in_scope = element.tree().in_scope_namespaces(element.pre());
    let Some((prefix, uri)) = in_scope.iter().find(|(prefix, _)| prefix == name.prefix()) else {
        return Ok(());
    };
    if uri == name.uri() {
        return Ok(());
    }
    let element = describe(element);
    if !prefix.is_empty() {
        let own = name.uri();
        bail!(XUDY0023, "on {element}, the prefix {prefix} stands for \"{uri}\", not \"{own}\"");
    }
    bail!(
        XUDY0023,
        "{element} has the default namespace \"{uri}\", which the name {} is not in; to stay in \
         it, write QName(\"{uri}\", \"{}\")",
        name.display_name(),
        name.local()
    )
}

/// The name of a new attribute of `element`, which gets the attributes `earlier` too. If the prefix
/// is one that a constructor made up, it gives way to the element's own for that namespace, or else
/// to one that is free.
fn attribute_name(name: &QName, element: &Node, earlier: &[Node]) -> Result<QName> {
    if name.prefix() != names::MADE_UP_PREFIX {
        if !name.prefix().is_empty() {
            check_binding(element, name)?;
        }
        return Ok(name.clone());
    }
    let mut bindings = element.tree().in_scope_namespaces(element.pre());
    let earlier = earlier.iter().filter_map(Node::name);
    bindings.extend(earlier.map(|name| (name.prefix().into(), name.uri().into())));
    let suitable = bindings.iter().filter(|(prefix, uri)| !prefix.is_empty() && uri == name.uri());
    let prefix = match suitable.min_by_key(|(prefix, _)| prefix != name.prefix()) {
        Some((prefix, _)) => prefix.clone(),
        None => (0..u32::MAX)
            .map(|number| Str::from(format!("ns{number}")))
            .find(|free| bindings.iter().all(|(prefix, _)| prefix != free))
            .unwrap_or_default(),
    };
    Ok(QName::new(prefix, name.uri(), name.local()))
}

/// Makes a new tree, for the evaluation that is running.
type FinishTree<'f> = &'f mut dyn FnMut(TreeBuilder) -> Result<Node>;

/// Checks the names of new attributes, and gives them the prefixes that they have on `element`.
fn fit_attributes(attributes: &mut [Node], element: &Node, finish: FinishTree) -> Result<()> {
    for index in 0..attributes.len() {
        let attribute = &attributes[index];
        let Some(own) = attribute.name() else { continue };
        let name = attribute_name(own, element, &attributes[..index])?;
        if name.prefix() != own.prefix() {
            let mut builder = TreeBuilder::new();
            builder.attribute(&name, attribute.string_value());
            attributes[index] = finish(builder)?;
        }
    }
    Ok(())
}

/// The primitives for the attributes and for the other nodes, where there are any.
pub(crate) fn insert(
    mut content: Vec<Node>,
    position: ast::InsertPosition,
    target: &Target,
    finish: FinishTree,
) -> Result<[Option<(Node, Action)>; 2]> {
    let children = content.split_off(content.iter().take_while(|node| is_attribute(node)).count());
    let mut attributes = content;
    if let Some(late) = children.iter().find(|node| is_attribute(node)) {
        bail!(XUTY0004, "{} must come before the other nodes that are inserted", describe(late));
    }
    let position = match position {
        ast::InsertPosition::Into => InsertPosition::Into,
        ast::InsertPosition::First => InsertPosition::First,
        ast::InsertPosition::Last => InsertPosition::Last,
        ast::InsertPosition::Before => InsertPosition::Before,
        ast::InsertPosition::After => InsertPosition::After,
    };
    let is_beside = matches!(position, InsertPosition::Before | InsertPosition::After);
    let node = target.node(if is_beside { &BESIDE } else { &INTO })?;
    let Some(parent) = (if is_beside { node.parent() } else { Some(node.clone()) }) else {
        let error = error!(XUDY0029, "{} has no parent, and so no siblings", describe(&node));
        return Err(error.at(target.place));
    };
    let mut primitives = [None, None];
    if !attributes.is_empty() {
        if parent.kind() != NodeKind::Element {
            let code = if is_beside { Code::XUDY0030 } else { Code::XUTY0022 };
            return Err(Error::new(code, "a document cannot hold an attribute"));
        }
        fit_attributes(&mut attributes, &parent, finish)?;
        primitives[0] = Some((parent, Action::InsertAttributes(attributes)));
    }
    if !children.is_empty() {
        primitives[1] = Some((node, Action::Insert(position, children)));
    }
    Ok(primitives)
}

/// The node to delete, unless it has no parent.
pub(crate) fn deleted(item: Item) -> Result<Option<Node>> {
    match item {
        Item::Node(node) if node.tree().parent(node.pre()).is_some() => Ok(Some(node)),
        Item::Node(_) => Ok(None),
        other => bail!(XUTY0007, "only nodes can be deleted, not {}", other.describe()),
    }
}

pub(crate) fn replace(
    mut content: Vec<Node>,
    target: &Target,
    finish: FinishTree,
) -> Result<(Node, Action)> {
    let node = target.node(&REPLACE)?;
    let Some(parent) = node.parent() else {
        let error =
            error!(XUDY0009, "{} has no parent, so nothing can take its place", describe(&node));
        return Err(error.at(target.place));
    };
    match content.iter().find(|new| is_attribute(new) != is_attribute(&node)) {
        Some(new) if is_attribute(new) => {
            bail!(XUTY0010, "{} cannot be replaced by {}", describe(&node), describe(new))
        }
        Some(new) => bail!(
            XUTY0011,
            "{} cannot be replaced by {}; `replace value of node` changes its value",
            describe(&node),
            describe(new)
        ),
        None if is_attribute(&node) => fit_attributes(&mut content, &parent, finish)?,
        None => {}
    }
    Ok((node, Action::ReplaceNode(content)))
}

pub(crate) fn replace_value(text: Str, target: &Target) -> Result<(Node, Action)> {
    let node = target.node(&REPLACE)?;
    let action = match node.kind() {
        NodeKind::Element => Action::ReplaceElementContent(text),
        NodeKind::Comment if text.contains("--") || text.ends_with('-') => {
            bail!(XQDY0072, "a comment can neither hold `--` nor end with `-`")
        }
        NodeKind::ProcessingInstruction if text.contains("?>") => {
            bail!(XQDY0026, "a processing instruction cannot hold `?>`")
        }
        // No XML text can say that the value begins with a space.
        NodeKind::ProcessingInstruction => {
            Action::ReplaceValue(text.trim_start_matches(is_xml_space).into())
        }
        _ => Action::ReplaceValue(text),
    };
    Ok((node, action))
}

pub(crate) fn rename(
    name: &Sequence,
    namespaces: &Namespaces,
    target: &Target,
) -> Result<(Node, Action)> {
    let node = target.node(&RENAME)?;
    let value = name.optional_atomic("a node's name")?;
    let name = match node.kind() {
        NodeKind::Element => {
            let name = names::of_element(names::resolve(value, Some(namespaces), true)?)?;
            check_binding(&node, &name)?;
            name
        }
        NodeKind::Attribute => {
            let name = names::of_attribute(names::resolve(value, Some(namespaces), false)?)?;
            match node.parent() {
                Some(element) => attribute_name(&name, &element, &[])?,
                None => name,
            }
        }
        _ => QName::plain(names::target(name)?),
    };
    Ok((node, Action::Rename(name)))
}

/// A copy of a node as a tree of its own, without types.
pub(crate) fn copy_of(node: &Node, preserve_namespaces: bool) -> TreeBuilder {
    let mut builder = TreeBuilder::new();
    match node.kind() {
        NodeKind::Namespace => {
            builder.namespace_node(node.name().map_or("", QName::local), node.string_value());
            return builder;
        }
        NodeKind::Document => _ = builder.start_document(),
        _ => {}
    }
    builder.copy(node.tree(), node.pre(), CopyMode { preserve_namespaces, ..CopyMode::default() });
    builder
}

/// The base URI that a copy of `node` must start from to have that of the original.
pub(crate) fn base_of_copy(node: &Node) -> Option<Str> {
    let tree = node.tree();
    match (node.kind(), tree.parent(node.pre())) {
        (_, None) => tree.base_uri().map(Str::from),
        (NodeKind::Element | NodeKind::ProcessingInstruction, Some(parent)) => {
            tree.entity_uri(node.pre()).cloned().or_else(|| xqlens_store::base_uri(tree, parent))
        }
        _ => None,
    }
}

/// The updates of a `modify` clause, which may change nothing but the `copies`.
pub(crate) fn of_modify(
    value: &Sequence,
    copies: &[Node],
    inherit_namespaces: bool,
) -> Result<PendingUpdates> {
    let updates = updates_in(value);
    for Update { target, action, span } in &updates {
        if let Action::Put { .. } = action {
            return Err(error!(XUDY0037, "fn:put cannot be called in `modify`").at(*span));
        }
        if !copies.iter().any(|copy| copy.same_tree(target)) {
            let target = describe(target);
            let error = error!(XUDY0014, "only the copy may be changed, and {target} is not in it");
            return Err(error.at(*span));
        }
    }
    PendingUpdates::new(updates, inherit_namespaces)
}

/// A `try` also catches the conflicts among the updates of its body.
pub(crate) fn checked_for_conflicts(value: Sequence) -> Result<Sequence> {
    if value.len() > 1 && value.get(0).is_some_and(|first| Update::of(&first).is_some()) {
        PendingUpdates::check_compatibility(updates_in(&value).iter())
            .map_err(with_place_of_node)?;
    }
    Ok(value)
}

/// Starts the message of a conflict with the file and line of the node that it is about.
pub(crate) fn with_place_of_node(error: Error) -> Error {
    let node = error.value().get(0);
    match node.as_ref().and_then(Item::as_node).and_then(xqlens_store::locate) {
        Some(Location { path, start, .. }) => {
            let place = format!("{}:{}:{}", path.display(), start.line + 1, start.chars + 1);
            let message = format!("{place}: {}", error.message());
            error.with_message(message)
        }
        None => error,
    }
}

fn updates_in(value: &Sequence) -> Vec<Update> {
    value.iter().filter_map(|item| Update::of(&item).cloned()).collect()
}
