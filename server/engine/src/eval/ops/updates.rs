//! The updating expressions, whose values are [`Update`] items, and `copy … modify`.

use xqlens_syntax::ast::UpdateKind;
use xqlens_xdm::update::{Action, Update};
use xqlens_xdm::{
    Item, Node, NodeKind, Result, Sequence, SequenceBuilder, Span, Str, TreeBuilder, bail,
};

use super::strings::push_joined;
use crate::eval::compile::Compiler;
use crate::eval::{Code, Evaluator, Frame};
use crate::functions::{Context, check_string_length};
use crate::ir::ExprId;
use crate::runtime::updates::{self, Target};
use crate::runtime::{seal_updating, unseal_updating};

/// The nodes that an `insert` or a `replace` adds, gathered by the rules for an element's content.
/// Trees never change, so a node is copied only when the update is applied.
struct NewNodes {
    nodes: Vec<Node>,
    /// What the next text node holds so far.
    text: String,
    after_atomic: bool,
    preserve_namespaces: bool,
}

impl NewNodes {
    fn of(source: &Code, ev: &mut Evaluator, frame: Frame) -> Result<Vec<Node>> {
        let value = source.value(ev, frame)?;
        let mut new = NewNodes {
            nodes: Vec::new(),
            text: String::new(),
            after_atomic: false,
            preserve_namespaces: ev.query.context(source.place).copy_mode.preserve_namespaces,
        };
        for item in value.iter() {
            new.add(&item, ev).map_err(|error| error.at(source.place))?;
        }
        new.end_text(ev)?;
        Ok(new.nodes)
    }

    fn add(&mut self, item: &Item, ev: &mut Evaluator) -> Result<()> {
        ev.tick()?;
        match item {
            Item::Atomic(value) => {
                if std::mem::replace(&mut self.after_atomic, true) {
                    self.text.push(' ');
                }
                self.add_text(&value.to_str())
            }
            Item::Node(node) => {
                self.after_atomic = false;
                self.add_node(node, ev)
            }
            Item::Array(array) => array.flatten(&mut |member| self.add(&member, ev)),
            _ => bail!(XQTY0105, "{} cannot be the content of a node", item.describe()),
        }
    }

    fn add_node(&mut self, node: &Node, ev: &mut Evaluator) -> Result<()> {
        let new = match node.kind() {
            NodeKind::Text => return self.add_text(node.string_value()),
            NodeKind::Document => {
                return node.children().try_for_each(|child| self.add_node(&child, ev));
            }
            NodeKind::Namespace => bail!(XPTY0004, "an update cannot add a namespace node"),
            NodeKind::Element if !self.preserve_namespaces => copy(node, false, ev)?,
            _ => node.clone(),
        };
        self.end_text(ev)?;
        self.nodes.push(new);
        Ok(())
    }

    fn add_text(&mut self, text: &str) -> Result<()> {
        check_string_length(self.text.len() + text.len())?;
        self.text.push_str(text);
        Ok(())
    }

    fn end_text(&mut self, ev: &mut Evaluator) -> Result<()> {
        if !self.text.is_empty() {
            let mut builder = TreeBuilder::new();
            builder.text(&self.text);
            self.nodes.push(ev.finish_tree(builder, None)?);
            self.text.clear();
        }
        Ok(())
    }
}

fn target_of(target: &Code, ev: &mut Evaluator, frame: Frame) -> Result<Target> {
    Ok(Target { value: target.value(ev, frame)?, place: target.place })
}

fn primitive((target, action): (Node, Action), span: Span) -> Item {
    Update { target, action, span }.into()
}

fn delete(target: &Code, span: Span, ev: &mut Evaluator, frame: Frame) -> Result<Sequence> {
    let mut primitives = SequenceBuilder::new();
    for item in target.value(ev, frame)?.iter() {
        ev.tick()?;
        if let Some(node) = updates::deleted(item).map_err(|error| error.at(target.place))? {
            primitives.push(primitive((node, Action::Delete), span))?;
        }
    }
    Ok(primitives.finish())
}

/// The work of passing over a node and all below it.
fn spend_on(node: &Node, ev: &mut Evaluator) -> Result<()> {
    let nodes = (node.tree().end(node.pre()) - node.pre()) as usize;
    ev.spend(nodes + node.string_value().len() / 64)
}

fn copy(node: &Node, preserve_namespaces: bool, ev: &mut Evaluator) -> Result<Node> {
    spend_on(node, ev)?;
    ev.finish_tree(updates::copy_of(node, preserve_namespaces), updates::base_of_copy(node))
}

impl Compiler<'_> {
    pub(in crate::eval) fn update(&mut self, id: ExprId, kind: &UpdateKind) -> Code {
        let span = self.body.span(id);
        let mut operands = self.compile_all(self.body.operands(id));
        let target = operands.remove(0);
        match (kind.clone(), operands.pop()) {
            (UpdateKind::Delete, _) | (_, None) => {
                Code::of(move |ev, frame| delete(&target, span, ev, frame))
            }
            (UpdateKind::Insert(position), Some(source)) => Code::of(move |ev, frame| {
                let content = NewNodes::of(&source, ev, frame)?;
                let target = target_of(&target, ev, frame)?;
                let finish = &mut |builder| ev.finish_tree(builder, None);
                let made = updates::insert(content, position, &target, finish)?;
                Ok(made.into_iter().flatten().map(|update| primitive(update, span)).collect())
            }),
            (UpdateKind::Replace, Some(source)) => Code::of(move |ev, frame| {
                let content = NewNodes::of(&source, ev, frame)?;
                let target = target_of(&target, ev, frame)?;
                let finish = &mut |builder| ev.finish_tree(builder, None);
                let update = updates::replace(content, &target, finish)?;
                Ok(primitive(update, span).into())
            }),
            (UpdateKind::ReplaceValue, Some(source)) => Code::of(move |ev, frame| {
                let mut text = Str::new();
                let value = source.value(ev, frame)?;
                push_joined(&mut text, &value, ev).map_err(|error| error.at(source.place))?;
                let update = updates::replace_value(text, &target_of(&target, ev, frame)?)?;
                Ok(primitive(update, span).into())
            }),
            (UpdateKind::Rename(namespaces), Some(source)) => Code::of(move |ev, frame| {
                let target = target_of(&target, ev, frame)?;
                let update = updates::rename(&source.value(ev, frame)?, &namespaces, &target);
                Ok(primitive(update.map_err(|error| error.at(source.place))?, span).into())
            }),
        }
    }

    pub(in crate::eval) fn copy(&mut self, id: ExprId) -> Code {
        let source = self.compile(self.body.operands(id)[0]);
        let preserve_namespaces = self.static_context(id).copy_mode.preserve_namespaces;
        Code::of(move |ev, frame| {
            let value = source.value(ev, frame)?;
            match value.get(0) {
                Some(Item::Node(node)) if value.len() == 1 => {
                    Ok(copy(&node, preserve_namespaces, ev)?.into())
                }
                _ => bail!(XUTY0013, "only one node can be copied, not {}", value.describe()),
            }
        })
    }

    pub(in crate::eval) fn modified(&mut self, id: ExprId, index: usize) -> Code {
        let operands = self.compile_all(self.body.operands(id));
        let inherit_namespaces = self.static_context(id).copy_mode.inherit_namespaces;
        Code::of(move |ev, frame| {
            let value = operands[0].value(ev, frame)?;
            let mut copies = Vec::new();
            for copy in &operands[1..] {
                copies.extend(
                    copy.value(ev, frame)?.get(0).as_ref().and_then(Item::as_node).cloned(),
                );
            }
            let pending = updates::of_modify(&value, &copies, inherit_namespaces)?;
            let copy = &copies[index];
            let Some(tree) = pending.of_tree(copy) else { return Ok(copy.clone().into()) };
            spend_on(copy, ev)?;
            tree.added_nodes().try_for_each(|node| spend_on(node, ev))?;
            Ok(tree.apply_as(ev.new_identity())?.into())
        })
    }

    /// Marks a function item as updating, or takes that mark off.
    pub(in crate::eval) fn seal(&mut self, function: ExprId, is_sealed: bool) -> Code {
        let function = self.compile(function);
        Code::of(move |ev, frame| {
            let value = function.value(ev, frame)?;
            Ok(match value.single() {
                Some(Item::Function(function)) if is_sealed => {
                    seal_updating(function.clone()).into()
                }
                Some(Item::Function(function)) => {
                    unseal_updating(function).unwrap_or(function).clone().into()
                }
                _ => value,
            })
        })
    }
}
