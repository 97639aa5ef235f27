//! Tags: names, namespace declarations and attributes.

use super::markup::Writer;
use super::output::Escaping;
use super::{Method, html};
use crate::name::same_text;
use crate::{Pre, QName, Result, Str, Tree};

impl<'t> Writer<'_, '_, 't> {
    fn prefix<'n>(&self, element: &'n QName) -> &'n str {
        if self.html5 && html::UNPREFIXED.contains(&element.uri()) { "" } else { element.prefix() }
    }

    #[inline]
    fn name(&mut self, prefix: &str, local: &str) {
        if !prefix.is_empty() {
            self.output.push_all([prefix, ":"]);
        }
        self.output.push(local);
    }

    #[inline]
    pub(super) fn element_name(&mut self, name: &QName) {
        self.name(self.prefix(name), name.local());
    }

    /// Writes all of a start tag but its last bracket.
    pub(super) fn start_tag(
        &mut self,
        tree: &'t Tree,
        pre: Pre,
        name: &'t QName,
        outermost: bool,
        raw: bool,
    ) -> Result<()> {
        self.output.push("<");
        self.element_name(name);
        if tree.has_declarations() || !self.scope.is_empty() || !name.uri().is_empty() {
            self.namespaces(tree, pre, name, outermost);
        }
        for attribute in tree.attributes(pre) {
            let Some(attribute_name) = tree.name(attribute) else { continue };
            self.attribute(name, attribute_name, tree.string_value(attribute), raw)?;
        }
        Ok(())
    }

    fn namespaces(&mut self, tree: &'t Tree, pre: Pre, name: &'t QName, outermost: bool) {
        let own = self.prefix(name);
        self.declare(own, name.uri());
        let undeclares = self.parameters.undeclare_prefixes && self.method != Method::Html;
        let declare = |(prefix, uri): (&'t Str, &'t Str)| {
            let skipped = same_text(prefix, own)
                || (self.html5 && html::UNPREFIXED.contains(&uri.as_str()))
                || (uri.is_empty() && !prefix.is_empty() && !undeclares);
            if !skipped {
                self.declare(prefix, uri);
            }
        };
        if outermost {
            tree.bindings_in_scope(pre).iter().map(|(prefix, uri)| (prefix, uri)).for_each(declare);
        } else {
            tree.declarations(pre).for_each(declare);
        }
        // Only HTML5 drops a binding that an attribute may need.
        if self.html5 {
            let names = tree.attributes(pre).filter_map(|attribute| tree.name(attribute));
            for name in names.filter(|name| !name.prefix().is_empty()) {
                self.declare(name.prefix(), name.uri());
            }
        }
    }

    fn declare(&mut self, prefix: &'t str, uri: &'t str) {
        let bound = self.scope.iter().rev().find(|(bound, _)| same_text(bound, prefix));
        if prefix == "xml" || same_text(bound.map_or("", |(_, uri)| uri), uri) {
            return;
        }
        self.scope.push((prefix, uri));
        self.output.push_all([if prefix.is_empty() { " xmlns" } else { " xmlns:" }, prefix, "=\""]);
        self.output.escape(uri, Escaping::XmlAttribute);
        self.output.push("\"");
    }

    fn attribute(&mut self, element: &QName, name: &QName, value: &str, raw: bool) -> Result<()> {
        self.check_characters(value)?;
        self.output.push(" ");
        self.name(name.prefix(), name.local());
        let is_html = self.is_html(element) && name.uri().is_empty();
        let as_html = is_html && self.method == Method::Html;
        if as_html && html::is_boolean(name.local(), value) {
            return Ok(());
        }
        let escaping = match (raw, as_html) {
            (true, _) => Escaping::None,
            (false, true) => Escaping::HtmlAttribute,
            (false, false) => Escaping::XmlAttribute,
        };
        self.output.push("=");
        let escapes_uri = is_html && self.parameters.escape_uri_attributes;
        if !(escapes_uri && html::holds_uri(element.local(), name.local())) {
            return self.output.quoted(value, escaping);
        }
        self.output.push("\"");
        self.output.escape(&html::escape_uri(value), escaping);
        self.output.push("\"");
        Ok(())
    }

    /// Ends the start tag of an element that has no children, and the element.
    pub(super) fn close_empty(&mut self, name: &QName) {
        let is_html = self.is_html(name);
        let is_void = is_html && html::is_void(name.local(), self.html5);
        match self.method {
            Method::Html if is_void => self.output.push(">"),
            Method::Xhtml if is_void => self.output.push(if self.html5 { "/>" } else { " />" }),
            _ if is_html || self.method == Method::Xhtml => {
                self.output.push(">");
                self.end_tag(name);
            }
            _ => self.output.push("/>"),
        }
    }

    pub(super) fn end_tag(&mut self, name: &QName) {
        let is_html = self.method == Method::Html && self.is_html(name);
        if !(is_html && html::is_void(name.local(), self.html5)) {
            self.output.push("</");
            self.element_name(name);
            self.output.push(">");
        }
    }
}
