//! Results that a browser can show: HTML and SVG.

use xqlens_xdm::serialize::{Method, Parameters, serialize_start};
use xqlens_xdm::{Item, Node, NodeKind, Result, Sequence, bail};

use crate::{Order, Rows};

const XHTML: &str = "http://www.w3.org/1999/xhtml";
const SVG: &str = "http://www.w3.org/2000/svg";
/// Elements that a query builds only for a browser.
const HTML_NAMES: [&str; 14] = [
    "body",
    "div",
    "table",
    "ul",
    "ol",
    "dl",
    "p",
    "h1",
    "h2",
    "h3",
    "h4",
    "pre",
    "blockquote",
    "li",
];
const MAX_BYTES: usize = 32 << 20;
const SAMPLE: usize = 1000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PageKind {
    Html,
    Svg,
}

impl PageKind {
    pub fn name(self) -> &'static str {
        match self {
            PageKind::Html => "html",
            PageKind::Svg => "svg",
        }
    }

    /// Only nodes make a page. A string stays text, whatever it holds.
    pub fn of(rows: &dyn Rows, declared: Option<&Parameters>) -> Option<PageKind> {
        let count = if rows.variables().is_some() { 0 } else { rows.row_count().min(SAMPLE) };
        let kind = |row| PageKind::of_element(&element_of(&rows.item(row)?)?);
        match declared.map(|parameters| parameters.method) {
            _ if count == 0 => None,
            _ if count == 1 && kind(0) == Some(PageKind::Svg) => Some(PageKind::Svg),
            Some(Method::Html | Method::Xhtml) => Some(PageKind::Html),
            Some(Method::Text | Method::Json | Method::Csv) => None,
            _ if (0..count).all(|row| kind(row).is_some()) => Some(PageKind::Html),
            _ => None,
        }
    }

    fn of_element(element: &Node) -> Option<PageKind> {
        let name = element.name()?;
        // In a stored document, a `p` or a `table` without a namespace may be JATS or DocBook.
        let is_html = |local| {
            let root = element.tree().is_stored().then(|| element_of(&element.root().into()));
            match root.flatten() {
                Some(root) => root.name().is_some_and(|name| name.local() == "html"),
                None => local == "html" || HTML_NAMES.contains(&local),
            }
        };
        match (name.uri(), name.local()) {
            (SVG | "", "svg") => Some(PageKind::Svg),
            (XHTML, _) => Some(PageKind::Html),
            ("", local) if is_html(local) => Some(PageKind::Html),
            _ => None,
        }
    }
}

/// The element that an item is, or that it holds as a document.
fn element_of(item: &Item) -> Option<Node> {
    let node = item.as_node()?;
    match node.kind() {
        NodeKind::Element => Some(node.clone()),
        NodeKind::Document => node.children().find(|child| child.kind() == NodeKind::Element),
        _ => None,
    }
}

pub struct Page {
    pub kind: PageKind,
    /// The query's own markup, scripts included. It is for a sandbox alone.
    pub markup: String,
}

impl Page {
    /// The rows of `order` as one page.
    pub fn of(
        rows: &dyn Rows,
        order: &Order,
        declared: Option<&Parameters>,
    ) -> Result<Option<Page>> {
        let Some(kind) = PageKind::of(rows, declared) else { return Ok(None) };
        // Each item takes a byte at least.
        let items =
            &Sequence::from_iter(order.page(0, MAX_BYTES + 1).filter_map(|row| rows.item(row)));
        let svg =
            if kind == PageKind::Svg { items.get(0).as_ref().and_then(element_of) } else { None };
        let mut markup = match &svg {
            Some(svg) => serialize_start(&svg.clone().into(), &Parameters::default(), MAX_BYTES)?,
            None => {
                // A browser reads it as HTML, whichever way the query has it saved.
                let own = declared.cloned().unwrap_or_default();
                let parameters = Parameters {
                    method: Method::Html,
                    html_version: Some(5.0),
                    version: None,
                    encoding: "UTF-8".into(),
                    ..own
                };
                serialize_start(items, &parameters, MAX_BYTES)?
            }
        };
        if markup.len() > MAX_BYTES {
            bail!(
                XPDY0130,
                "the page is larger than {MAX_BYTES} bytes: save it, and open the file"
            );
        }
        // A browser draws an image only if it has the namespace.
        if svg.is_some_and(|svg| svg.name().is_some_and(|name| name.uri().is_empty())) {
            markup.insert_str("<svg".len(), &format!(" xmlns=\"{SVG}\""));
        }
        Ok(Some(Page { kind, markup }))
    }
}
