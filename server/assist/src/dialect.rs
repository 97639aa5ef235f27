//! Reads the syntax that only MarkLogic has, by overwriting it with standard XQuery of the same
//! length. The result is for looking at, and is never evaluated.

use std::sync::Arc;

use xqlens_xdm::{Error, is_name_char, is_xml_space};

use crate::Range;

/// MarkLogic's further kinds of node. Each has a constructor and a test.
const NODE_KINDS: [&str; 6] =
    ["object-node", "array-node", "number-node", "boolean-node", "null-node", "binary"];

pub struct Standardized {
    pub text: Arc<str>,
    pub is_marklogic: bool,
    /// One of the places that were overwritten.
    pub extension: Option<Range>,
    /// The variable of each `catch ($e)`.
    pub catch_variables: Vec<Range>,
}

struct Rewriter<'t> {
    text: &'t str,
    patches: Vec<(Range, &'static str)>,
    catch_variables: Vec<Range>,
}

/// `errors` are those of the text as it is. Standard XQuery is never changed.
pub fn standardize(text: &Arc<str>, errors: &[Error]) -> Standardized {
    let mut rewriter = Rewriter { text, patches: Vec::new(), catch_variables: Vec::new() };
    let is_marklogic = rewriter
        .words("version")
        .any(|(_, next)| matches!(text[next..].get(1..7), Some("1.0-ml" | "0.9-ml")))
        || (!errors.is_empty() && text.contains("xdmp:"));
    let extension = if is_marklogic { rewriter.marklogic() } else { None };
    let Rewriter { mut patches, catch_variables, .. } = rewriter;
    patches.sort_by_key(|(range, _)| range.start);
    let mut standard = String::new();
    for (range, replacement) in patches {
        // One that overlaps the last is left out.
        if let Some(before) = text.get(standard.len()..range.start) {
            standard.extend([before, replacement, &" ".repeat(range.len() - replacement.len())]);
        }
    }
    standard.push_str(&text[standard.len()..]);
    Standardized { text: standard.into(), is_marklogic, extension, catch_variables }
}

impl<'t> Rewriter<'t> {
    fn after_space(&self, offset: usize) -> usize {
        self.text.len() - self.text[offset..].trim_start_matches(is_xml_space).len()
    }

    /// Each place where `word` stands alone, and where the next thing after it starts.
    fn words(&self, word: &'static str) -> impl Iterator<Item = (Range, usize)> + use<'t> {
        let text = self.text;
        text.match_indices(word).filter_map(move |(start, _)| {
            let before = &text[..start];
            let after = &text[start + word.len()..];
            let is_joined = before.ends_with(|c| is_name_char(c) || c == '$' || c == '<')
                || (before.ends_with(':') && !before.ends_with("::"))
                || after.starts_with(is_name_char);
            let next = text.len() - after.trim_start_matches(is_xml_space).len();
            (!is_joined).then_some((start..start + word.len(), next))
        })
    }

    fn marklogic(&mut self) -> Option<Range> {
        let text = self.text;
        for (word, _) in self.words("private") {
            let before = text[..word.start].trim_end_matches(is_xml_space);
            if before.ends_with("declare") {
                self.patches.push((word.start - 1..word.end, "%private"));
            }
        }
        for (_, open) in self.words("catch").filter(|(_, next)| text[*next..].starts_with('(')) {
            let start = self.after_space(open + 1);
            let Some(name) = text[start..].strip_prefix('$') else { continue };
            let end = text.len() - name.trim_start_matches(is_name_char).len();
            let close = self.after_space(end);
            if text[close..].starts_with(')') {
                self.patches.push((open..close + 1, "*"));
                self.catch_variables.push(start..end);
            }
        }
        for kind in NODE_KINDS.into_iter().chain(["text", "node"]) {
            self.words(kind).for_each(|(word, next)| self.node_kind(kind, word, next));
        }
        for axis in ["namespace", "property"] {
            let steps = self.words(axis).filter(|(_, next)| text[*next..].starts_with("::"));
            self.patches.extend(steps.map(|(word, _)| (word, "child")));
        }
        self.patches.first().map(|(range, _)| range.clone())
    }

    fn node_kind(&mut self, kind: &str, word: Range, next: usize) {
        let is_own = NODE_KINDS.contains(&kind);
        let rest = &self.text[next..];
        if is_own && rest.starts_with('{') {
            self.patches.push((word, if kind == "object-node" { "map" } else { "text" }));
        } else if let Some(inside) = rest.strip_prefix('(') {
            // A test may name the property that holds the node.
            let Some((name, _)) = inside[..inside.floor_char_boundary(200)].split_once(')') else {
                return;
            };
            if name.trim().starts_with(['"', '\'']) || (is_own && name.trim().is_empty()) {
                self.patches.push((word.start..next + name.len() + 2, "node()"));
            }
        }
    }
}
