//! The `xpointer` of an include: <https://www.w3.org/TR/xptr-framework/>.
//!
//! It is a bare ID, or parts such as `xmlns(d=urn:x) xpointer(//d:note) element(intro/2)`. The first
//! part that selects something wins, and one that cannot be understood is passed over.

use std::cell::Cell;

use xqlens_xdm::{NodeKind, Pre, QName, is_ncname};

use super::path::{self, PathError};
use super::source::Source;

pub(super) struct Pointer {
    parts: Vec<Part>,
}

struct Part {
    scheme: String,
    /// Without its escapes.
    data: String,
}

/// Why a pointer selects no node.
pub(super) enum Miss {
    Nothing,
    Unsupported(String),
    TooCostly,
    Fatal(String),
}

impl Pointer {
    pub fn parse(text: &str) -> Result<Pointer, String> {
        let malformed = || {
            format!(
                "the xpointer \"{text}\" is malformed; write an ID, or a part such as element(/1/2)"
            )
        };
        // Wider than a name, since an attribute `id` may hold anything.
        if !text.contains(['(', ')', '/', ' ']) {
            return Ok(Pointer {
                parts: vec![Part { scheme: "element".into(), data: text.into() }],
            });
        }
        let mut parts = Vec::new();
        let mut rest = text;
        while !rest.is_empty() {
            let (scheme, after) = rest.split_once('(').ok_or_else(malformed)?;
            let (data, after) = scheme_data(after).ok_or_else(malformed)?;
            QName::split_lexical(scheme).ok_or_else(malformed)?;
            parts.push(Part { scheme: scheme.into(), data });
            rest = after.trim_start();
        }
        Ok(Pointer { parts })
    }

    /// The ID, if the pointer is nothing more.
    pub fn as_id(&self) -> Option<&str> {
        match &self.parts[..] {
            [Part { scheme, data }] if scheme == "element" && !data.contains('/') => Some(data),
            _ => None,
        }
    }

    /// At least one node, in document order. Each node that is looked at counts as a visit.
    pub fn select(&self, source: &Source, visits_left: &Cell<usize>) -> Result<Vec<Pre>, Miss> {
        let mut bindings = Vec::new();
        let mut unsupported = None;
        for Part { scheme, data } in &self.parts {
            let selected = match scheme.as_str() {
                "xmlns" => {
                    let binding = data.split_once('=').map(|(prefix, uri)| (prefix.trim(), uri.trim()));
                    bindings.extend(binding.filter(|(prefix, _)| is_ncname(prefix)));
                    continue;
                }
                "element" => element(data, source, visits_left).ok_or_else(|| {
                    format!("element({data}) is not of the form element(id), element(id/2) or element(/1/2)")
                }),
                "xpointer" | "xpath1" | "xpath" => match path::select(data, &bindings, source, visits_left) {
                    Ok(nodes) => Ok(nodes),
                    Err(PathError::Unsupported(cause)) => Err(format!("in {scheme}({data}), {cause}")),
                    Err(PathError::TooCostly) => return Err(Miss::TooCostly),
                },
                _ => Err(format!(
                    "the pointer scheme {scheme}() is not supported (an ID, element() and paths in xpointer() are)"
                )),
            };
            match selected {
                Ok(nodes)
                    if nodes.iter().any(|&pre| source.tree.kind(pre) == NodeKind::Attribute) =>
                {
                    return Err(Miss::Fatal(format!(
                        "{scheme}({data}) selects an attribute, which cannot be included"
                    )));
                }
                Ok(nodes) if nodes.is_empty() => {}
                Ok(nodes) => return Ok(nodes),
                Err(cause) => _ = unsupported.get_or_insert(cause),
            }
        }
        Err(unsupported.map_or(Miss::Nothing, Miss::Unsupported))
    }
}

/// The text up to the bracket that closes a part, and what follows that. `^` escapes a bracket.
fn scheme_data(text: &str) -> Option<(String, &str)> {
    let mut data = String::new();
    let mut depth = 0_usize;
    let mut chars = text.chars();
    loop {
        let mut c = chars.next()?;
        match c {
            '^' => c = chars.next().filter(|escaped| matches!(escaped, '(' | ')' | '^'))?,
            ')' if depth == 0 => return Some((data, chars.as_str())),
            ')' => depth -= 1,
            '(' => depth += 1,
            _ => {}
        }
        data.push(c);
    }
}

/// <https://www.w3.org/TR/xptr-element/>. `None` if the data is malformed.
fn element(data: &str, source: &Source, visits_left: &Cell<usize>) -> Option<Vec<Pre>> {
    let tree = &source.tree;
    let mut steps = data.split('/');
    let mut node = match steps.next()? {
        "" if data.is_empty() => return None,
        "" => Some(0),
        id => source.element_with_id(id),
    };
    for step in steps {
        let index = step.parse::<usize>().ok()?.checked_sub(1)?;
        let is_element = |&pre: &Pre| {
            visits_left.set(visits_left.get().saturating_sub(1));
            tree.kind(pre) == NodeKind::Element
        };
        node = node.and_then(|parent| tree.children(parent).filter(is_element).nth(index));
    }
    Some(Vec::from_iter(node))
}
