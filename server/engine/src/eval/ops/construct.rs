//! Node constructors: <https://www.w3.org/TR/xquery-31/#id-constructors>.

use std::cell::RefCell;
use std::sync::Arc;

use rustc_hash::FxHashMap;
use xqlens_syntax::ast::Namespaces;
use xqlens_xdm::{
    Atomic, Code as ErrorCode, CopyMode, Item, NodeKind, QName, Result, Sequence, Span, Str,
    TreeBuilder, bail, collapse_whitespace, is_xml_space, ns,
};

use super::strings::push_joined;
use crate::eval::compile::Compiler;
use crate::eval::sink::PartSink;
use crate::eval::{Code, Evaluator, Frame, Operator, Sink};
use crate::functions::Context;
use crate::ir::{self, ExprId};
use crate::runtime::{Content, Peek, names};

/// The most computed names that one constructor remembers.
const MAX_NAMES: usize = 256;

/// The name of an element or an attribute.
struct Name {
    value: Code,
    /// Set if it is a constant that is allowed.
    fixed: Option<QName>,
    namespaces: Option<Namespaces>,
    of_element: bool,
    /// The names that strings have stood for.
    known: RefCell<FxHashMap<Str, QName>>,
}

impl Name {
    fn checked(&self, name: QName) -> Result<QName> {
        if self.of_element { names::of_element(name) } else { names::of_attribute(name) }
    }

    #[inline]
    fn get(&self, ev: &mut Evaluator, frame: Frame) -> Result<QName> {
        if let Some(name) = &self.fixed {
            return Ok(name.clone());
        }
        let value = self.value.atomic(ev, frame, "a node's name")?;
        let text = match &value {
            Some(Atomic::String(text, _) | Atomic::Untyped(text)) => Some(text.clone()),
            _ => None,
        };
        if let Some(name) = text.as_ref().and_then(|text| self.known.borrow().get(text).cloned()) {
            return Ok(name);
        }
        let name = names::resolve(value, self.namespaces.as_ref(), self.of_element);
        let name = self.checked(name.map_err(|error| match error.is(ErrorCode::XQDY0074) {
            true => error.at(self.value.place),
            false => error,
        })?)?;
        let known = &mut *self.known.borrow_mut();
        if let Some(text) = text
            && known.len() < MAX_NAMES
        {
            known.insert(text, name.clone());
        }
        Ok(name)
    }
}

fn add_parts(
    parts: &[Code],
    content: &mut Content,
    ev: &mut Evaluator,
    frame: Frame,
) -> Result<()> {
    for part in parts {
        content.start_part();
        part.stream(ev, frame, &mut PartSink { content, place: part.place })?;
    }
    Ok(())
}

struct Element {
    name: Name,
    parts: Vec<Code>,
    element: Arc<ir::Element>,
    mode: CopyMode,
    base_uri: Option<Str>,
}

impl Element {
    fn add_to(&self, content: &mut Content, ev: &mut Evaluator, frame: Frame) -> Result<()> {
        ev.tick()?;
        let name = self.name.get(ev, frame)?;
        let ir::Element { declarations, is_nested, .. } = &*self.element;
        let outer = content.start_element(name, declarations, self.mode, !is_nested)?;
        add_parts(&self.parts, content, ev, frame)?;
        content.end_element(outer);
        Ok(())
    }
}

impl Operator for Element {
    fn value(&self, ev: &mut Evaluator, frame: Frame) -> Result<Sequence> {
        let mut content = Content::default();
        self.add_to(&mut content, ev, frame)?;
        Ok(ev.finish_tree(content.finish(), self.base_uri.clone())?.into())
    }

    fn stream(&self, ev: &mut Evaluator, frame: Frame, sink: &mut dyn Sink) -> Result<bool> {
        match sink.content() {
            Some((content, _))
                if self.element.is_nested || content.takes_copies_in_place(self.mode) =>
            {
                self.add_to(content, ev, frame).map(|()| true)
            }
            _ => {
                let element = self.value(ev, frame)?;
                sink.take_items(ev, element)
            }
        }
    }
}

struct Attribute {
    name: Name,
    value: Code,
}

impl Attribute {
    fn with_parts<T>(
        &self,
        ev: &mut Evaluator,
        frame: Frame,
        add: impl FnOnce(QName, &str) -> T,
    ) -> Result<T> {
        let name = self.name.get(ev, frame)?;
        let add = |text: &str| match name.is(ns::XML, "id") {
            true => add(name, &collapse_whitespace(text)),
            false => add(name, text),
        };
        if let Some(text) = self.value.try_peek(ev, frame).and_then(Peek::text) {
            return Ok(add(text));
        }
        Ok(add(Peek::of(&self.value.value(ev, frame)?).text().unwrap_or_default()))
    }
}

impl Operator for Attribute {
    fn value(&self, ev: &mut Evaluator, frame: Frame) -> Result<Sequence> {
        let mut builder = TreeBuilder::new();
        self.with_parts(ev, frame, |name, value| builder.attribute(&name, value))?;
        Ok(ev.finish_tree(builder, None)?.into())
    }

    fn stream(&self, ev: &mut Evaluator, frame: Frame, sink: &mut dyn Sink) -> Result<bool> {
        let Some((content, place)) = sink.content() else {
            let attribute = self.value(ev, frame)?;
            return sink.take_items(ev, attribute);
        };
        let added = self.with_parts(ev, frame, |name, value| content.attribute(name, value))?;
        added.map(|()| true).map_err(|error| error.at(place))
    }
}

struct Text(Code);

impl Text {
    /// `None` if there is no value, and so no node.
    fn text(&self, ev: &mut Evaluator, frame: Frame) -> Result<Option<Str>> {
        let values = self.0.value(ev, frame)?.atomized()?;
        if values.is_empty() {
            return Ok(None);
        }
        let mut text = Str::new();
        push_joined(&mut text, &values, ev)?;
        Ok(Some(text))
    }
}

impl Operator for Text {
    fn value(&self, ev: &mut Evaluator, frame: Frame) -> Result<Sequence> {
        let Some(text) = self.text(ev, frame)? else { return Ok(Sequence::empty()) };
        let mut builder = TreeBuilder::new();
        builder.text(&text);
        Ok(ev.finish_tree(builder, None)?.into())
    }

    fn stream(&self, ev: &mut Evaluator, frame: Frame, sink: &mut dyn Sink) -> Result<bool> {
        let Some((content, _)) = sink.content() else {
            let node = self.value(ev, frame)?;
            return sink.take_items(ev, node);
        };
        self.text(ev, frame)?.inspect(|text| content.text_node(text));
        Ok(true)
    }
}

fn joined(part: &Code, ev: &mut Evaluator, frame: Frame) -> Result<Str> {
    let mut text = Str::new();
    let items = part.value(ev, frame)?;
    push_joined(&mut text, &items, ev).map_err(|error| error.at(part.place))?;
    Ok(text)
}

/// A comment, a processing instruction or a namespace node.
fn leaf(
    kind: NodeKind,
    operands: &[Code],
    ev: &mut Evaluator,
    frame: Frame,
) -> Result<TreeBuilder> {
    let mut builder = TreeBuilder::new();
    match (kind, operands) {
        (NodeKind::ProcessingInstruction, [target, content]) => {
            let target = names::target(&target.value(ev, frame)?)?;
            let text = joined(content, ev, frame)?;
            if text.contains("?>") {
                bail!(XQDY0026, "a processing instruction cannot hold `?>`");
            }
            builder.processing_instruction(&target, text.trim_start_matches(is_xml_space));
        }
        (_, [prefix, uri]) => {
            let prefix = names::prefix(&prefix.value(ev, frame)?)?;
            builder.namespace_node(&prefix, &names::uri_for(&prefix, &uri.value(ev, frame)?)?);
        }
        _ => {
            let text = joined(&operands[0], ev, frame)?;
            if text.contains("--") || text.ends_with('-') {
                bail!(XQDY0072, "a comment can neither hold `--` nor end with `-`");
            }
            builder.comment(&text);
        }
    }
    Ok(builder)
}

impl Compiler<'_> {
    fn name(&mut self, id: ExprId, namespaces: Option<&Namespaces>, of_element: bool) -> Name {
        let value = self.compile(id);
        let namespaces = namespaces.cloned();
        let mut name =
            Name { value, fixed: None, namespaces, of_element, known: RefCell::default() };
        if let Some(Item::Atomic(Atomic::QName(fixed))) =
            self.body.as_constant(id).and_then(Sequence::as_item)
        {
            name.fixed = name.checked(fixed.clone()).ok();
        }
        name
    }

    pub(in crate::eval) fn element(&mut self, id: ExprId, element: &Arc<ir::Element>) -> Code {
        let operands = self.body.operands(id);
        let context = self.static_context(id);
        let element = Element {
            name: self.name(operands[0], element.namespaces.as_ref(), true),
            parts: self.compile_all(&operands[1..]),
            element: element.clone(),
            mode: context.copy_mode,
            base_uri: context.base_uri.clone(),
        };
        Code::new(element).streaming_if(true)
    }

    pub(in crate::eval) fn attribute(
        &mut self,
        operands: &[ExprId],
        namespaces: Option<&Namespaces>,
    ) -> Code {
        let name = self.name(operands[0], namespaces, false);
        Code::new(Attribute { name, value: self.compile(operands[1]) }).streaming_if(true)
    }

    pub(in crate::eval) fn other_node(&mut self, id: ExprId, kind: NodeKind) -> Code {
        let mut operands = self.compile_all(self.body.operands(id));
        let span: Span = self.body.span(id);
        match kind {
            NodeKind::Text => Code::new(Text(operands.remove(0))).streaming_if(true),
            NodeKind::Document => Code::of(move |ev, frame| {
                let context = ev.query.context(span);
                let mut content = Content::of_document(context.copy_mode);
                add_parts(&operands, &mut content, ev, frame)?;
                Ok(ev.finish_tree(content.finish(), context.base_uri.clone())?.into())
            }),
            _ => Code::of(move |ev, frame| {
                let builder = leaf(kind, &operands, ev, frame)?;
                Ok(ev.finish_tree(builder, None)?.into())
            }),
        }
    }
}
