//! `mf:select`, `mf:node` and `judgeRel`. Each ID is looked up now, and its node is described in
//! terms that any engine can test: see `library/picks.xq`, which computes the same digests.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;
use xqlens_store::NodeId;
use xqlens_syntax::ast::{ContainsText, Expr, JudgeRel};
use xqlens_xdm::{
    Identity, Node, NodeKind, OwnCode, Pre, Span, Str, Tree, collapse_whitespace, is_xml_space,
};

use crate::flow::Origin;
use crate::text::{Edit, quoted, sequence};
use crate::{Translator, number_in};

/// The largest prime below 2⁵³. Times [`BASE`] it still fits the 64 bits that every engine has.
const MODULUS: u64 = 9_007_199_254_740_881;
const BASE: u64 = 1021;

/// Each ID, with the first place that names it.
#[derive(Default)]
pub(crate) struct Table(BTreeMap<Str, Span>);

fn kind(tree: &Tree, pre: Pre) -> String {
    let name = tree.name(pre).map(|name| match name.uri() {
        "" => name.local().to_owned(),
        uri => format!("Q{{{uri}}}{}", name.local()),
    });
    let start = match tree.kind(pre) {
        NodeKind::Element => "",
        NodeKind::Attribute => "@",
        NodeKind::ProcessingInstruction => "?",
        NodeKind::Text => "text()",
        NodeKind::Comment => "comment()",
        NodeKind::Document | NodeKind::Namespace => "/",
    };
    start.to_owned() + &name.unwrap_or_default()
}

fn counts(tree: &Tree, pre: Pre) -> bool {
    tree.kind(pre) != NodeKind::Text || !tree.string_value(pre).chars().all(is_xml_space)
}

/// The digest of each node of a tree.
fn digests(tree: &Tree) -> Vec<u64> {
    let mut digests = vec![0; tree.node_count() as usize];
    for pre in (0..tree.node_count()).rev() {
        let mut parts: Vec<u64> = kind(tree, pre).chars().map(u64::from).chain([0]).collect();
        if matches!(tree.kind(pre), NodeKind::Element | NodeKind::Document) {
            parts.push(
                tree.attributes(pre).fold(0, |sum, own| (sum + digests[own as usize]) % MODULUS),
            );
            let children = tree.children(pre).filter(|&child| counts(tree, child));
            parts.extend(children.map(|child| digests[child as usize]));
        } else {
            parts.extend(collapse_whitespace(tree.string_value(pre)).chars().map(u64::from));
        }
        let parts = parts.into_iter().chain([1]);
        digests[pre as usize] = parts.fold(7, |sum, part| (sum * BASE + part) % MODULUS);
    }
    digests
}

fn by_content(tree: &Tree, pre: Pre, digests: &[u64]) -> String {
    let length = tree.string_value(pre).chars().filter(|&c| !is_xml_space(c)).count();
    format!("[{}, {length}, {}]", quoted(&kind(tree, pre)), digests[pre as usize])
}

fn by_author(element: &Node) -> Option<String> {
    let tree = element.tree();
    let is_id = |&pre: &Pre| {
        let value = tree.string_value(pre).trim_matches(is_xml_space);
        let is_declared = tree.ids().binary_search(&pre).is_ok() || kind(tree, pre) == "@id";
        is_declared && NodeId::parse(value).find(element) == Some(element.pre())
    };
    let id = tree.attributes(element.pre()).find(is_id)?;
    let value = collapse_whitespace(tree.string_value(id));
    Some(format!("[{}, {}]", quoted(&kind(tree, id)), quoted(&value)))
}

/// The entries of a map that tell a node from all others in its document: the nearest node at or
/// above it that has no twin, and the way down from there.
fn describe(node: &Node, known: &mut FxHashMap<Identity, Vec<u64>>) -> String {
    let (tree, pre) = (node.tree(), node.pre());
    let start = format!("\"kind\": {}, \"anchor\": ", quoted(&kind(tree, pre)));
    if node.kind() == NodeKind::Document {
        return start + "[]";
    }
    if let Some(anchor) = by_author(node) {
        return start + &anchor;
    }
    let digests = known.entry(tree.identity()).or_insert_with(|| digests(tree));
    let content = by_content(tree, pre, digests);
    let owner = node.parent().filter(|_| node.kind() == NodeKind::Attribute);
    if let Some(anchor) = owner.as_ref().and_then(by_author) {
        return format!("{start}{anchor}, \"path\": 0, \"content\": {content}");
    }
    let is_unique = |pre: Pre| {
        tree.kind(pre) != NodeKind::Attribute
            && digests.iter().filter(|other| **other == digests[pre as usize]).nth(1).is_none()
    };
    let (mut anchor, mut path) = (pre, Vec::new());
    while let Some(parent) = tree.parent(anchor).filter(|_| !is_unique(anchor)) {
        let siblings = tree.children(parent).filter(|&sibling| counts(tree, sibling));
        path.insert(0, siblings.take_while(|&sibling| sibling <= anchor).count().to_string());
        anchor = parent;
    }
    if path.is_empty() {
        return start + &content;
    }
    let anchor = by_content(tree, anchor, digests);
    format!("{start}{anchor}, \"path\": {}, \"content\": {content}", sequence(path))
}

impl Translator<'_> {
    /// The `[copy, source]` of each `Xcext` clause that the nodes may have come through.
    fn copies(&mut self, nodes: &Expr) -> Vec<String> {
        let (span, mut copies) = (nodes.span(), Vec::new());
        for origin in self.flow.origins(nodes, &[]) {
            let Origin::Copy(clause) = origin else { continue };
            let mut scopes = self.flow.extensions.iter().filter(|(own, _)| *own == clause);
            copies.push(
                if scopes.any(|(_, flwor)| flwor.contains(span) && clause.end <= span.start) {
                    format!("$xql-copy-{}", number_in(&mut self.needs.traced, clause))
                } else {
                    let reason = "outside the FLWOR of their `Xcext`, copies have no IDs on other \
                    engines; pick before the clause, or in a clause after it";
                    self.refuse(span, "a pick among extended nodes", reason)
                },
            );
        }
        copies
    }

    /// Renames a call of `mf:select` or `mf:node`, whose IDs stay as they are written.
    pub(crate) fn edit_pick(&mut self, call: &Expr, arguments: &[Expr], edits: &mut Vec<Edit>) {
        let (text, span) = (self.text(call.span()), call.span());
        let node = text.node("arrow_expr", span).or_else(|| text.node("function_call", span));
        let (Some(node), Some((ids, rest))) = (node, arguments.split_last()) else { return };
        let name = node.optional("function").unwrap_or(node.field("name"));
        match self.flow.strings(ids) {
            Some(ids) => {
                ids.into_iter().for_each(|(id, place)| _ = self.picks.0.entry(id).or_insert(place))
            }
            None => {
                let what = format!("`{}` with computed IDs", name.text());
                self.refuse(ids.span(), &what, "IDs are looked up now, so they must be literals");
            }
        }
        let copies = rest.first().map(|nodes| self.copies(nodes));
        let helper = match copies {
            None => "local:xql-node",
            Some(copies) if copies.is_empty() => "local:xql-pick",
            Some(copies) => {
                let bracket = Span { start: span.end - 1, ..span };
                edits.push(Edit::before(bracket, format!(", {}", sequence(copies))));
                "local:xql-pick-copied"
            }
        };
        edits.push(Edit::new(name.span(), helper));
    }

    /// Judgments take the place of the words, so this needs no Full Text.
    pub(crate) fn judged(&mut self, test: &ContainsText, judge: &JudgeRel) -> String {
        if judge.feedback {
            let reason = "it expands the query by the statistics of xqlens; \
                drop `feedback`, or add the words that you want to the query";
            return self.refuse(judge.place.0, "`judgeRel ... feedback`", reason);
        }
        judge
            .ids
            .iter()
            .for_each(|(id, place)| _ = self.picks.0.entry(id.clone()).or_insert(place.0));
        let ids = sequence(judge.ids.iter().map(|(id, _)| quoted(id)));
        let (context, copies) = (self.plain(&test.context), sequence(self.copies(&test.context)));
        format!("local:xql-judged({context}, {ids}, {copies})")
    }

    pub(crate) fn declare_picks(&mut self) {
        let (mut entries, mut known) = (Vec::new(), FxHashMap::default());
        let table = std::mem::take(&mut self.picks.0);
        let documents =
            table.values().next().map(|place| (self.documents(*place, "an ID"), *place));
        let documents = match documents {
            Some((Err(error), place)) => return drop(self.fail(error, place)),
            Some((Ok(documents), _)) => documents,
            None => Vec::new(),
        };
        for (id, place) in table {
            let (parsed, mut documents) = (NodeId::parse(&id), documents.clone());
            let unopened =
                parsed.label().filter(|own| documents.iter().all(|d| d.label() != Some(own)));
            documents
                .extend(unopened.and_then(|label| self.evaluator.host.document_labelled(label)));
            if let Some(problem) = parsed.diagnose(&documents) {
                self.warn(place, OwnCode::StaleId, problem.message);
            }
            let mut nodes: Vec<Node> =
                documents.iter().filter_map(|top| Some(top.at(parsed.find(top)?))).collect();
            nodes.sort();
            nodes.dedup();
            let picks: Vec<_> = nodes
                .iter()
                .map(|node| self.pick(&id, parsed.label().is_none(), node, place, &mut known))
                .collect();
            entries.push(format!("\n  {}: {}", quoted(&id), sequence(picks)));
        }
        self.library.declare(format!(
            "(:~ The nodes that each ID named when the query was translated. :)\n\
             declare variable $local:xql-picks := map {{{}\n}};",
            entries.join(",")
        ));
    }

    fn pick(
        &mut self,
        id: &str,
        is_bare: bool,
        node: &Node,
        place: Span,
        known: &mut FxHashMap<Identity, Vec<u64>>,
    ) -> String {
        if !counts(node.tree(), node.pre()) {
            return self.refuse(
                place,
                "the ID of white space",
                "engines differ in what they keep of it",
            );
        }
        let context = self.evaluator.inputs.context_item.as_ref().and_then(|item| item.as_node());
        let is_context = context.is_some_and(|own| own.same_tree(node))
            && self.flow.all_sources().contains(&Origin::Context);
        let document =
            match is_context.then(|| self.source_variable(&Origin::Context, place)).flatten() {
                Some((name, _)) => format!("$local:xql-{name}"),
                None => format!("doc({})", self.reference_to(node)),
            };
        let anywhere = if is_bare { ", \"anywhere\": true()" } else { "" };
        format!(
            "map {{\n    \"id\": {}, \"document\": function() {{ {document} }}{anywhere},\n    {}\n  }}",
            quoted(id),
            describe(node, known)
        )
    }
}
