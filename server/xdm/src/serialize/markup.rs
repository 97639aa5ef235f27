//! The XML, XHTML and HTML output methods: the prolog, and the walk over a tree.

use super::normalize::Part;
use super::output::{Escaping, Output};
use super::{Method, Parameters, html};
use crate::{NodeKind, Pre, QName, Result, Tree, bail, is_xml_space, ns};

pub(super) struct Writer<'w, 'a, 't> {
    pub output: &'w mut Output<'a>,
    pub parameters: &'a Parameters,
    pub method: Method,
    pub html5: bool,
    /// The namespace bindings of the open elements, outermost first.
    pub scope: Vec<(&'t str, &'t str)>,
}

/// How the children of a node are written.
#[derive(Clone, Copy, Default)]
struct Content {
    /// Whitespace may change here and below.
    may_indent: bool,
    /// Each child gets its own line.
    indented: bool,
    cdata: bool,
    /// Inside `script` or `style`.
    raw: bool,
    /// A `meta` element for the content type was added.
    has_meta: bool,
}

struct Open<'t> {
    name: &'t QName,
    first_child: Pre,
    end: Pre,
    /// The length of the scope outside the element.
    scope: usize,
    content: Content,
}

pub(super) fn write(parts: &[Part], method: Method, output: &mut Output) -> Result<()> {
    let parameters = output.parameters;
    let html5 = is_html5(method, parameters)?;
    let mut writer = Writer { output, parameters, method, html5, scope: Vec::new() };
    let mut started = method != Method::Html && writer.xml_declaration(parts)?;
    let has_text = parts.iter().any(|part| matches!(part, Part::Text(text) if !is_blank(text)));
    let indented = parameters.indent
        && !has_text
        && parts.iter().all(|part| match part {
            Part::Node(node) => writer.is_block(node.tree(), node.pre()),
            Part::Text(_) => true,
        });
    let content = Content { may_indent: parameters.indent, indented, ..Content::default() };
    let mut before_first_element = true;
    let mut after_text = false;
    for part in parts {
        match part {
            Part::Text(_) if indented => continue,
            Part::Text(text) => {
                writer.text(text, content)?;
                after_text |= !is_blank(text);
            }
            Part::Node(node) => {
                if indented && started {
                    writer.output.new_line(0);
                }
                if before_first_element && let Some(name) = node.tree().element_name(node.pre()) {
                    writer.doctype(name, after_text);
                    before_first_element = false;
                }
                writer.subtree(node.tree(), node.pre(), content)?;
            }
        }
        started = true;
    }
    Ok(())
}

fn is_blank(text: &str) -> bool {
    text.chars().all(is_xml_space)
}

fn is_html5(method: Method, parameters: &Parameters) -> Result<bool> {
    let version = match (method, parameters.html_version, &parameters.version) {
        (Method::Html | Method::Xhtml, Some(version), _) => version,
        (Method::Html, None, Some(version)) => version.parse().unwrap_or(f64::NAN),
        _ => return Ok(method == Method::Html),
    };
    if !(1.0..6.0).contains(&version) {
        bail!(SESU0013, "only the versions of HTML from 1 to 5 are supported");
    }
    Ok(version >= 5.0)
}

impl<'t> Writer<'_, '_, 't> {
    /// Checks the parameters of XML and XHTML, and says whether a declaration was written.
    fn xml_declaration(&mut self, parts: &[Part]) -> Result<bool> {
        let Parameters { standalone, doctype_system, encoding, .. } = self.parameters;
        let version = self.parameters.version.as_deref().unwrap_or("1.0");
        let needed = standalone.is_some() || version != "1.0" || !self.output.encoding.is_unicode();
        let omit = self.parameters.omit_xml_declaration.unwrap_or(!needed);
        if omit && (standalone.is_some() || (version != "1.0" && doctype_system.is_some())) {
            bail!(SEPM0009, "the other parameters need the XML declaration, which is omitted");
        }
        if !["1.0", "1.1"].contains(&version) {
            bail!(SESU0013, "the XML version \"{version}\" is not supported");
        }
        if self.parameters.undeclare_prefixes && version == "1.0" {
            bail!(SEPM0010, "XML 1.0 cannot undeclare prefixes");
        }
        if (standalone.is_some() || doctype_system.is_some()) && !is_document(parts) {
            bail!(SEPM0004, "standalone and doctype-system need one element and no text around it");
        }
        if !omit {
            self.output.push_all(["<?xml version=\"", version, "\" encoding=\"", encoding, "\""]);
            if let Some(standalone) = *standalone {
                self.output.push_all([
                    " standalone=\"",
                    if standalone { "yes" } else { "no" },
                    "\"",
                ]);
            }
            self.output.push("?>");
        }
        Ok(!omit)
    }

    fn doctype(&mut self, first: &QName, after_text: bool) {
        let system = self.parameters.doctype_system.as_deref();
        let is_html = self.method == Method::Html;
        let public = if is_html || system.is_some() {
            self.parameters.doctype_public.as_deref()
        } else {
            None
        };
        let implied = self.html5 && !after_text && self.is_html_named(first, "html");
        if system.is_none() && public.is_none() && !implied {
            return;
        }
        self.output.push("<!DOCTYPE ");
        if is_html {
            self.output.push("html")
        } else {
            self.element_name(first)
        }
        match public {
            Some(public) => self.output.push_all([" PUBLIC \"", public, "\""]),
            None if system.is_some() => self.output.push(" SYSTEM"),
            None => {}
        }
        if let Some(system) = system {
            let quote = if system.contains('"') { "'" } else { "\"" };
            self.output.push_all([" ", quote, system, quote]);
        }
        self.output.push(">");
        if self.parameters.indent {
            self.output.new_line(0);
        }
    }

    fn subtree(&mut self, tree: &'t Tree, top: Pre, outside: Content) -> Result<()> {
        let mut open: Vec<Open> = Vec::new();
        let mut pre = top;
        while pre < tree.end(top) {
            self.output.tick()?;
            let content = open.last().map_or(outside, |parent| parent.content);
            let kind = tree.kind(pre);
            let mut next = tree.end(pre);
            let dropped = (content.indented && kind == NodeKind::Text)
                || (content.has_meta && self.is_content_type(tree, pre));
            if content.indented && !dropped && pre != top {
                self.output.new_line(open.len());
            }
            match (kind, tree.name(pre)) {
                _ if dropped => {}
                (NodeKind::Element, Some(name)) => {
                    if let Some(element) = self.element(tree, pre, name, content, open.len())? {
                        next = element.first_child;
                        open.push(element);
                    }
                }
                (NodeKind::ProcessingInstruction, Some(target)) => {
                    self.processing_instruction(target.local(), tree.string_value(pre))?;
                }
                (NodeKind::Comment, _) => {
                    self.check_characters(tree.string_value(pre))?;
                    let text = self.output.normalized(tree.string_value(pre));
                    self.output.push_all(["<!--", &text, "-->"]);
                }
                _ => self.text(tree.string_value(pre), content)?,
            }
            pre = next;
            while let Some(element) = open.pop_if(|element| element.end <= pre) {
                if element.content.indented {
                    self.output.new_line(open.len());
                }
                self.end_tag(element.name);
                self.scope.truncate(element.scope);
            }
        }
        Ok(())
    }

    /// Writes an empty element whole, and opens any other.
    fn element(
        &mut self,
        tree: &'t Tree,
        pre: Pre,
        name: &'t QName,
        outside: Content,
        depth: usize,
    ) -> Result<Option<Open<'t>>> {
        let scope = self.scope.len();
        let content = self.content(tree, pre, name, outside);
        self.start_tag(tree, pre, name, depth == 0, outside.raw)?;
        let first_child = tree.attributes(pre).end;
        if first_child == tree.end(pre) && !content.has_meta {
            self.close_empty(name);
            self.scope.truncate(scope);
            return Ok(None);
        }
        self.output.push(">");
        if content.has_meta {
            if content.indented {
                self.output.new_line(depth + 1);
            }
            self.content_type(name);
        }
        Ok(Some(Open { name, first_child, end: tree.end(pre), scope, content }))
    }

    fn content(&self, tree: &Tree, pre: Pre, name: &QName, outside: Content) -> Content {
        if self.method == Method::Xml && !outside.may_indent {
            return Content {
                cdata: self.parameters.cdata_section_elements.contains(name),
                ..Content::default()
            };
        }
        let is_html = self.is_html(name);
        let as_html = is_html && self.method == Method::Html;
        let has_meta = self.parameters.include_content_type && self.is_html_named(name, "head");
        let space = || tree.attribute(pre, ns::XML, "space").map(|pre| tree.string_value(pre));
        let may_indent = outside.may_indent
            && !(is_html && html::is_formatted(name.local()))
            && !self.parameters.suppress_indentation.iter().any(|other| self.matches(name, other))
            && space().map(str::trim) != Some("preserve");
        let is_mixed = || {
            let mut texts = tree.children(pre).filter(|&child| tree.kind(child) == NodeKind::Text);
            texts.any(|text| !is_blank(tree.string_value(text)))
        };
        // In XML, whitespace anywhere inside running text would change the text.
        let may_indent = may_indent && (self.method != Method::Xml || !is_mixed());
        let in_head = self.is_html_named(name, "head");
        let indented = may_indent
            && !is_mixed()
            && self.is_block(tree, pre)
            && (has_meta || tree.children(pre).any(|child| tree.kind(child) == NodeKind::Element))
            && (in_head || tree.children(pre).all(|child| self.is_block(tree, child)));
        Content {
            may_indent,
            indented,
            cdata: !as_html && self.parameters.cdata_section_elements.contains(name),
            raw: outside.raw || (as_html && html::among("script style", name.local())),
            has_meta,
        }
    }

    /// Whether whitespace may be added beside a node.
    fn is_block(&self, tree: &Tree, pre: Pre) -> bool {
        tree.element_name(pre).is_none_or(|name| {
            let phrasing = self.html5 && html::UNPREFIXED[1..].contains(&name.uri());
            if self.is_html(name) { html::is_block(name.local()) } else { !phrasing }
        })
    }

    /// Whether `listed` names an element. HTML's own names match in any case.
    fn matches(&self, name: &QName, listed: &QName) -> bool {
        let is_html =
            |name: &QName| name.uri().is_empty() || (self.html5 && name.uri() == html::XHTML);
        name == listed
            || (self.method != Method::Xml
                && is_html(name)
                && is_html(listed)
                && name.local().eq_ignore_ascii_case(listed.local()))
    }

    #[inline]
    pub(super) fn is_html(&self, name: &QName) -> bool {
        match self.method {
            Method::Html => name.uri().is_empty() || (self.html5 && name.uri() == html::XHTML),
            Method::Xhtml => name.uri() == html::XHTML || (self.html5 && name.uri().is_empty()),
            _ => false,
        }
    }

    fn is_html_named(&self, name: &QName, local: &str) -> bool {
        self.is_html(name) && name.local().eq_ignore_ascii_case(local)
    }

    fn is_content_type(&self, tree: &Tree, pre: Pre) -> bool {
        tree.name(pre).is_some_and(|name| self.is_html_named(name, "meta"))
            && tree.attributes(pre).any(|attribute| {
                tree.name(attribute).is_some_and(|name| html::among("http-equiv", name.local()))
                    && tree.string_value(attribute).trim().eq_ignore_ascii_case("content-type")
            })
    }

    fn content_type(&mut self, head: &QName) {
        let name = QName::new(head.prefix(), head.uri(), "meta");
        let media_type = self.parameters.media_type.as_deref().unwrap_or("text/html");
        self.output.push("<");
        self.element_name(&name);
        self.output.push(" http-equiv=\"Content-Type\" content=\"");
        let content = format!("{media_type}; charset={}", self.parameters.encoding);
        self.output.escape(&content, Escaping::XmlAttribute);
        self.output.push("\"");
        self.close_empty(&name);
    }

    fn text(&mut self, text: &str, content: Content) -> Result<()> {
        self.check_characters(text)?;
        let escaping = match self.method {
            _ if content.raw => Escaping::None,
            _ if content.cdata => {
                self.output.cdata(text);
                return Ok(());
            }
            Method::Html => Escaping::HtmlText,
            _ => Escaping::XmlText,
        };
        self.output.expand(text, escaping)
    }

    fn processing_instruction(&mut self, target: &str, data: &str) -> Result<()> {
        let is_html = self.method == Method::Html;
        if is_html && data.contains('>') {
            bail!(SERE0015, "HTML allows no \">\" in the processing instruction {target}");
        }
        self.check_characters(data)?;
        let space = if data.is_empty() { "" } else { " " };
        let data = self.output.normalized(data);
        self.output.push_all(["<?", target, space, &data, if is_html { ">" } else { "?>" }]);
        Ok(())
    }

    #[inline]
    pub(super) fn check_characters(&self, text: &str) -> Result<()> {
        if self.method == Method::Html
            && !self.html5
            && let Some(c) = text.chars().find(|&c| c.is_control() && !is_xml_space(c))
        {
            bail!(SERE0014, "HTML before version 5 does not allow U+{:04X}", c as u32);
        }
        Ok(())
    }
}

fn is_document(parts: &[Part]) -> bool {
    let is_element = |part: &&Part| matches!(part, Part::Node(n) if n.kind() == NodeKind::Element);
    parts.iter().all(|part| matches!(part, Part::Node(_)))
        && parts.iter().filter(is_element).count() <= 1
}
