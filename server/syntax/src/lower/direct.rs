//! Direct constructors.

use rustc_hash::FxHashSet;
use xqlens_xdm::{Atomic, Code, Span, Str, collapse_whitespace, is_ncname, is_xml_space, ns};

use super::literals::{inside, normalize_line_ends, string_expr};
use super::names::rebind;
use super::{Lowerer, missing};
use crate::ast::{Element, Expr, ExprKind, Literal};
use crate::parse::Node;

/// Adjacent pieces of literal text.
struct Run {
    text: String,
    span: Span,
    /// Whether it is all white space, written as such in element content.
    is_boundary_space: bool,
}

/// The prefix that a namespace declaration attribute binds.
fn declared_prefix(attribute: Node<'_>) -> Option<&str> {
    let rest = attribute.field("name").text().strip_prefix("xmlns")?;
    if rest.is_empty() { Some(rest) } else { rest.strip_prefix(':') }
}

impl Lowerer<'_> {
    pub(super) fn direct_comment(&mut self, node: Node<'_>) -> ExprKind {
        let text = normalize_line_ends(inside(node, "<!--", "-->"));
        ExprKind::Comment(Box::new(string_expr(&*text, node.span())))
    }

    pub(super) fn direct_pi(&mut self, node: Node<'_>) -> Option<ExprKind> {
        if node.is_unfinished() {
            return None;
        }
        let text = normalize_line_ends(inside(node, "<?", "?>"));
        let (target, content) = text.split_once(is_xml_space).unwrap_or((&text, ""));
        if !is_ncname(target) || target.eq_ignore_ascii_case("xml") {
            let message =
                "expected a name, other than `xml` and without a prefix, right after `<?`";
            return self.fail(node, Code::XPST0003, message);
        }
        let literal = |text: &str| Box::new(string_expr(text, node.span()));
        let content = literal(content.trim_start_matches(is_xml_space));
        Some(ExprKind::ProcessingInstruction { target: literal(target), content })
    }

    pub(super) fn direct_element(&mut self, node: Node<'_>) -> ExprKind {
        let tag = node.first_child();
        self.check_spacing(tag);
        let outer = (self.context.namespaces.clone(), self.declarations.clone());
        self.declare_namespaces(tag);
        let element = Element {
            name: self.constructed_name(tag.field("name"), true),
            declarations: self.declarations.clone(),
            attributes: self.direct_attributes(tag),
            content: self.content(node),
        };
        (self.context.namespaces, self.declarations) = outer;
        if let Some(end) = node.parts_of("end_tag").find(|end| !end.is_unfinished()) {
            self.check_spacing(end);
            let opened = tag.field("name").text();
            let closed = end.field("name").text();
            if opened != closed && !tag.field("name").is_invented() {
                let message = format!("expected `</{opened}>`, found `</{closed}>`");
                self.report(end.field("name"), Code::XQST0118, message);
            }
        }
        ExprKind::Element(Box::new(element))
    }

    /// The grammar skips white space and comments in tags as it does elsewhere; XML does not.
    fn check_spacing(&mut self, parent: Node<'_>) {
        for (before, node) in parent.children().zip(parent.children().skip(1)) {
            let gap = before.gap_before(node);
            if !gap.chars().all(is_xml_space) {
                self.report(node, Code::XPST0003, "a comment cannot stand inside a tag");
            } else if node.kind() == "direct_attribute" && gap.is_empty() {
                self.report(
                    node.first_child(),
                    Code::XPST0003,
                    "expected a space before this attribute",
                );
            }
            if node.kind() == "direct_attribute" {
                self.check_spacing(node);
            }
        }
    }

    fn declare_namespaces(&mut self, tag: Node<'_>) {
        let mut seen = FxHashSet::default();
        for attribute in tag.parts_of("direct_attribute") {
            let Some(prefix) = declared_prefix(attribute) else { continue };
            if !seen.insert(prefix) {
                let message = format!("this tag has `{}` twice", attribute.field("name").text());
                self.report(attribute, Code::XQST0071, message);
            }
            let Some(uri) = self.namespace_uri(attribute.field("value")) else { continue };
            if prefix == "xmlns" || uri == ns::XMLNS || (prefix == "xml") != (uri == ns::XML) {
                let message =
                    "the prefixes `xml` and `xmlns` and their namespaces cannot be rebound";
                self.report(attribute, Code::XQST0070, message);
            } else if uri.is_empty() && !prefix.is_empty() {
                self.report(attribute, Code::XQST0085, "XML 1.0 cannot undeclare a prefix");
            } else if prefix != "xml" {
                rebind(&mut self.declarations, prefix, uri.clone());
                self.bind_prefix(prefix, uri);
            }
        }
    }

    fn namespace_uri(&mut self, value: Node<'_>) -> Option<Str> {
        let mut uri = String::new();
        for part in value.parts() {
            if part.kind() == "enclosed_expr" {
                return self.fail(
                    part,
                    Code::XQST0022,
                    "a namespace declaration cannot be computed",
                );
            }
            uri.push_str(&self.literal_text(part)?);
        }
        (!value.is_unfinished()).then(|| collapse_whitespace(&uri))
    }

    fn direct_attributes(&mut self, tag: Node<'_>) -> Vec<Expr> {
        let mut seen = FxHashSet::default();
        let mut attributes = Vec::new();
        for attribute in tag.parts_of("direct_attribute").filter(|a| declared_prefix(*a).is_none())
        {
            let written = attribute.field("name");
            if written.text().starts_with("Q{") {
                self.report(
                    written,
                    Code::XPST0003,
                    "a name in a tag cannot have the form `Q{...}`",
                );
            }
            let name = self.constructed_name(written, false);
            if let ExprKind::Literal(Literal(Atomic::QName(name))) = &name.expr.kind
                && !seen.insert(name.clone())
            {
                self.report(
                    written,
                    Code::XQST0040,
                    format!("this tag has the attribute `{name}` twice"),
                );
            }
            let value = self.content(attribute.field("value"));
            attributes.push(Expr::new(ExprKind::Attribute { name, value }, attribute.span()));
        }
        attributes
    }

    /// The parts of an element's content or of an attribute's value.
    fn content(&mut self, parent: Node<'_>) -> Vec<Expr> {
        let mut parts = Vec::new();
        let mut run: Option<Run> = None;
        for node in parent.parts() {
            let part = match node.kind() {
                "start_tag" | "empty_tag" | "end_tag" => continue,
                "direct_element" | "direct_comment" | "direct_pi" => self.expr(node),
                "enclosed_expr" => {
                    Expr::new(ExprKind::Parenthesized(Box::new(self.enclosed(node))), node.span())
                }
                _ if let Some(text) = self.literal_text(node) => {
                    let empty =
                        Run { text: String::new(), span: node.span(), is_boundary_space: true };
                    let run = run.get_or_insert(empty);
                    run.is_boundary_space &=
                        node.kind() == "element_text" && text.chars().all(is_xml_space);
                    run.text.push_str(&text);
                    run.span = run.span.to(node.span());
                    continue;
                }
                _ => missing(node.span()),
            };
            parts.extend(self.finish_run(run.take()));
            parts.push(part);
        }
        parts.extend(self.finish_run(run));
        parts
    }

    fn finish_run(&self, run: Option<Run>) -> Option<Expr> {
        let run = run.filter(|run| self.preserve_boundary_space || !run.is_boundary_space)?;
        Some(string_expr(run.text, run.span))
    }

    fn literal_text(&mut self, node: Node<'_>) -> Option<String> {
        Some(match node.kind() {
            "reference" => self.reference(node.text(), node.span())?.into(),
            "escape" => node.text().get(1..)?.into(),
            "cdata_section" => normalize_line_ends(inside(node, "<![CDATA[", "]]>")).into(),
            "attribute_text" => normalize_line_ends(node.text()).replace(['\t', '\n'], " "),
            _ => normalize_line_ends(node.text()).into(),
        })
    }
}
