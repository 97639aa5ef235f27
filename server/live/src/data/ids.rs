//! The nodes that an ID in the query names.

use std::fmt::Write;

use xqlens_engine::functions::BuiltinId;
use xqlens_engine::is_call_of;
use xqlens_store::{Location, NodeId, locate};
use xqlens_syntax::ast::{Expr, ExprKind};
use xqlens_xdm::serialize::item_text;
use xqlens_xdm::{Item, Node, NodeKind, Span, collapse_whitespace};

use super::explorer::{Explorer, Fidelity, MAX_ITEMS};
use super::site::{Site, string_literal};
use super::spelling::quoted;
use crate::shorten;

/// How many nodes a hover shows, and how much of each.
const MAX_SHOWN: usize = 3;
const MAX_LINES: usize = 20;
const LINE_WIDTH: usize = 200;
/// A larger element is shown by its children's names, and not serialized.
const MAX_NODES: u32 = 2_000;
const MAX_TEXT: usize = 100_000;

/// An ID and what it names. A bare value may name a node in each of several documents.
pub struct Named {
    pub span: Span,
    nodes: Vec<Node>,
}

impl Explorer<'_> {
    /// The ID whose string literal is at an offset, if it names any node.
    pub fn named_at(&self, offset: usize) -> Option<Named> {
        let sites = Site::all(self.query, |expr| id_at(expr, offset).is_some());
        let site = sites.last()?;
        let (id, span) = id_at(site.expr, offset)?;
        let parsed = NodeId::parse(id);
        let call = site.list().parent();
        let is_argument = |name| call.as_ref().is_some_and(|call| is_call_of(call.expr, name));
        let offered = match (&site.expr.kind, &call) {
            (ExprKind::ContainsText(test), _) => Some(site.operand(&test.context)),
            (
                _,
                Some(
                    call @ Site {
                        expr: Expr { kind: ExprKind::Call { arguments, .. }, .. }, ..
                    },
                ),
            ) if is_argument(BuiltinId::MfSelect) => Some(call.operand(arguments.first()?)),
            // Any other string is an ID only by its form.
            _ if is_argument(BuiltinId::MfNode) || parsed.label().is_some() => None,
            _ => return None,
        };
        let offered = offered.map(|site| self.values(&site, Fidelity::Exact, MAX_ITEMS).nodes);
        let by_document = offered.iter().flat_map(|nodes| nodes.chunk_by(Node::same_tree));
        let mut nodes: Vec<Node> = by_document
            .filter_map(|nodes| {
                let pre = parsed.find(&nodes[0])?;
                nodes.iter().find(|node| node.pre() == pre).cloned()
            })
            .collect();
        if nodes.is_empty() {
            nodes = self.nodes_anywhere(id)?;
        }
        (!nodes.is_empty()).then_some(Named { span, nodes })
    }

    fn nodes_anywhere(&self, id: &str) -> Option<Vec<Node>> {
        let call = self.query.with_text(&format!("mf:node({})", quoted(id))).program.body?;
        let found = self.evaluator(self.query).evaluate(&call.expr, &[], None).ok()?;
        Some(found.iter().filter_map(|item| item.as_node().cloned()).collect())
    }
}

fn id_at(expr: &Expr, offset: usize) -> Option<(&str, Span)> {
    let is_here = |(_, span): &(&str, Span)| span.range().contains(&offset);
    match &expr.kind {
        ExprKind::ContainsText(test) => {
            test.judge.as_ref()?.ids.iter().map(|(id, place)| (id.as_str(), place.0)).find(is_here)
        }
        _ => Some((string_literal(expr)?, expr.span())).filter(is_here),
    }
}

impl Named {
    pub fn locations(&self) -> Vec<Location> {
        self.nodes.iter().filter_map(locate).collect()
    }

    /// In Markdown. All that comes from a document stands in a code block.
    pub fn hover(&self) -> String {
        let mut text = String::new();
        for node in self.nodes.iter().take(MAX_SHOWN) {
            let block = format!("<!-- {} -->\n{}", whereabouts(node), markup(node));
            let longest_run = block.split(|c| c != '`').map(str::len).max().unwrap_or_default();
            let fence = "`".repeat(longest_run.max(2) + 1);
            let _ = writeln!(text, "{fence}xml\n{block}\n{fence}");
        }
        if self.nodes.len() > MAX_SHOWN {
            let _ = write!(text, "\n{} more documents have this ID.", self.nodes.len() - MAX_SHOWN);
        }
        text
    }
}

/// Such as `hamlet.xml:412, in PLAY/ACT/SCENE`.
fn whereabouts(node: &Node) -> String {
    let mut text = locate(node).map_or_else(String::new, |place| {
        format!("{}:{}", place.path.file_name().unwrap_or_default().display(), place.start.line + 1)
    });
    let tree = node.tree();
    let names = tree.ancestors(node.pre()).filter_map(|pre| Some(tree.name(pre)?.to_string()));
    let mut names: Vec<String> = names.take(MAX_LINES).collect();
    names.reverse();
    if !names.is_empty() {
        text += &format!(", in {}", names.join("/"));
    }
    text
}

fn markup(node: &Node) -> String {
    let size = node.tree().end(node.pre()) - node.pre();
    let text = match node.kind() {
        _ if size <= MAX_NODES && node.string_value().len() <= MAX_TEXT => {
            item_text(&Item::Node(node.clone())).unwrap_or_default()
        }
        NodeKind::Document | NodeKind::Element => {
            let children = node.children().filter(|child| child.kind() == NodeKind::Element);
            let lines = children.take(MAX_LINES).map(|child| format!("  {}", outline(&child)));
            Vec::from_iter([outline(node)].into_iter().chain(lines)).join("\n")
        }
        _ => node.string_value().chars().take(MAX_TEXT).collect(),
    };
    let mut lines = text.lines().filter(|line| !line.trim().is_empty());
    // The first line starts at its tag, and the others still have the file's indentation.
    let indent = |line: &str| line.len() - line.trim_start_matches([' ', '\t']).len();
    let margin = lines.clone().skip(1).map(indent).min().unwrap_or_default();
    let margin = if size > MAX_NODES { 0 } else { margin };
    let tidy = |line: &str| shorten(line[margin.min(indent(line))..].to_owned(), LINE_WIDTH);
    let mut shown: Vec<String> = lines.by_ref().take(MAX_LINES).map(tidy).collect();
    shown.extend(lines.next().map(|_| "…".to_owned()));
    shown.join("\n")
}

/// A start tag, and the first words after it.
fn outline(node: &Node) -> String {
    let Some(name) = node.name() else { return "document".to_owned() };
    let attribute = |attribute: Node| {
        let value = shorten(attribute.string_value().to_owned(), LINE_WIDTH);
        Some(format!(" {}={}", attribute.name()?, quoted(&value)))
    };
    let attributes: String = node.attributes().take(MAX_LINES).filter_map(attribute).collect();
    let start: String = node.string_value().trim_start().chars().take(60).collect();
    format!("<{name}{attributes}>{}…", collapse_whitespace(&start))
}
