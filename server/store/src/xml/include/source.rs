//! A parsed file that nodes are copied from, and the XInclude elements in it.

use std::cell::{OnceCell, RefCell};
use std::ops::Range;
use std::path::{Path, PathBuf};

use percent_encoding::percent_decode_str;
use rustc_hash::FxHashMap;
use xqlens_xdm::{NodeKind, Pre, RangeCursor, Str, Tree};

const NAMESPACE: &str = "http://www.w3.org/2001/XInclude";

/// That of a draft, which libxml2 still reads and older DocBook still has.
const DRAFT_NAMESPACE: &str = "http://www.w3.org/2003/XInclude";

pub(super) struct Source {
    pub tree: Tree,
    pub path: PathBuf,
    pub has_includes: bool,
    ids: OnceCell<FxHashMap<Str, Pre>>,
    cursor: RefCell<RangeCursor>,
}

impl Source {
    pub fn new(tree: Tree, path: &Path) -> Source {
        Source {
            has_includes: has_includes(&tree),
            tree,
            path: path.to_owned(),
            ids: OnceCell::new(),
            cursor: RefCell::default(),
        }
    }

    /// Where the node starts, among the source offsets of the whole document.
    pub fn offset(&self, pre: Pre) -> u32 {
        self.range(pre).start
    }

    pub fn range(&self, pre: Pre) -> Range<u32> {
        self.tree.next_source_range(pre, &mut self.cursor.borrow_mut()).unwrap_or_default()
    }

    /// The first element with this `xml:id` or DTD ID, or else with this attribute `id`. The DTD
    /// that would declare the latter is often at a URL, and so not read.
    pub fn element_with_id(&self, id: &str) -> Option<Pre> {
        let ids = self.ids.get_or_init(|| {
            let tree = &self.tree;
            let is_named_id = |&pre: &Pre| {
                tree.kind(pre) == NodeKind::Attribute
                    && tree.name(pre).is_some_and(|name| name.is("", "id"))
            };
            let mut ids = FxHashMap::default();
            for pre in tree.ids().iter().copied().chain((0..tree.node_count()).filter(is_named_id))
            {
                ids.entry(tree.string_value(pre).trim().into()).or_insert(pre);
            }
            ids
        });
        self.tree.parent(*ids.get(id)?)
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Role {
    Include,
    Fallback,
    /// Another element of the XInclude namespace.
    Unknown,
    Content,
}

pub(super) fn role(tree: &Tree, pre: Pre) -> Role {
    match tree.element_name(pre) {
        Some(name) if is_xinclude(name.uri()) => match name.local() {
            "include" => Role::Include,
            "fallback" => Role::Fallback,
            _ => Role::Unknown,
        },
        _ => Role::Content,
    }
}

fn is_xinclude(uri: &str) -> bool {
    uri == NAMESPACE || uri == DRAFT_NAMESPACE
}

pub(super) fn has_includes(tree: &Tree) -> bool {
    tree.names().iter().any(|name| name.local() == "include" && is_xinclude(name.uri()))
}

/// What an `include` element asks for.
pub(super) struct Include<'t> {
    pub element: Pre,
    /// Empty for the file that holds the element.
    pub href: &'t str,
    pub pointer: Option<String>,
    pub is_text: bool,
    pub encoding: Option<&'t str>,
    pub fallback: Option<Pre>,
}

impl<'t> Include<'t> {
    pub fn read(tree: &'t Tree, element: Pre) -> Result<Include<'t>, String> {
        let attribute = |name| {
            let value = tree.string_value(tree.attribute(element, "", name)?).trim();
            if value.is_empty() { None } else { Some(value) }
        };
        // Media types and `fragid` are how XInclude 1.1 says the same.
        let is_text = match attribute("parse").unwrap_or("xml") {
            "xml" | "application/xml" | "text/xml" => false,
            kind if kind.ends_with("+xml") => false,
            kind if kind == "text" || kind.starts_with("text/") => true,
            kind => return Err(format!("parse must be \"xml\" or \"text\", not \"{kind}\"")),
        };
        let mut href = attribute("href").unwrap_or_default();
        let mut pointer = attribute("xpointer").or(attribute("fragid")).map(str::to_owned);
        if let Some((file, fragment)) = href.split_once('#') {
            if tree.name(element).is_some_and(|name| name.uri() == NAMESPACE) || pointer.is_some() {
                return Err(format!(
                    "the href of an include may have no #; write href=\"{file}\" xpointer=\"{fragment}\""
                ));
            }
            href = file;
            pointer = Some(percent_decode_str(fragment).decode_utf8_lossy().into_owned());
        }
        if is_text && pointer.is_some() {
            return Err(
                "including only a part of a text, by xpointer or fragid, is not supported".into()
            );
        } else if !is_text && href.is_empty() && pointer.is_none() {
            return Err("an include needs an href or an xpointer".into());
        }
        let mut fallback = None;
        for child in tree.children(element) {
            match role(tree, child) {
                Role::Content => {}
                Role::Fallback if fallback.is_none() => fallback = Some(child),
                _ => {
                    return Err(
                        "an include may hold one fallback, and no other XInclude element".into()
                    );
                }
            }
        }
        Ok(Include { element, href, pointer, is_text, encoding: attribute("encoding"), fallback })
    }

    /// What it names, for messages.
    pub fn describe(&self) -> String {
        match (&self.pointer, self.href) {
            (Some(pointer), "") => format!("the xpointer \"{pointer}\""),
            (Some(pointer), href) => format!("the xpointer \"{pointer}\" in \"{href}\""),
            (None, href) => format!("\"{href}\""),
        }
    }
}
