//! `nexi` and `about`, and the tables that their helpers read.

use std::collections::{BTreeMap, BTreeSet};

use rustc_hash::FxHashSet;
use xqlens_engine::{keep_zeros, weighting};
use xqlens_search::Markup;
use xqlens_search::fuzzy::{Analyzer, Keyword, Sign, Weighting};
use xqlens_syntax::ast::{AboutTerm, Expr, ExprKind, Fuzzy};
use xqlens_xdm::{Node, OwnCode, Result, Span};

use crate::Translator;
use crate::flow::Origin;
use crate::text::{quoted, sequence};
use crate::xcext::braced;

/// About how long a line of a table is.
const WIDTH: usize = 100;

#[derive(Default)]
pub(crate) struct Vocabulary {
    /// The first `about`.
    place: Option<Span>,
    /// The terms of all.
    texts: Vec<String>,
    /// Whether any asks for words in a row.
    has_phrase: bool,
}

/// The expression from which a chain of steps and predicates starts.
fn start_of(path: &Expr) -> &Expr {
    match &path.kind {
        ExprKind::Path { left: inner, .. }
        | ExprKind::Filter { base: inner, .. }
        | ExprKind::Parenthesized(inner) => start_of(inner),
        _ => path,
    }
}

/// A string literal of words, on as many lines as it takes.
fn wrapped<'w>(words: impl IntoIterator<Item = &'w str>) -> String {
    let (mut text, mut width) = (String::new(), WIDTH);
    for word in words {
        let is_full = width + word.len() > WIDTH;
        text.extend([if is_full { "\n  " } else { " " }, word]);
        width = word.len() + 1 + if is_full { 0 } else { width };
    }
    format!("\"{}\n\"", text.replace('&', "&amp;").replace('"', "\"\""))
}

fn keys(analyzer: &Analyzer, terms: &[AboutTerm]) -> String {
    let mut keys = Vec::new();
    for term in terms {
        let (sign, number) = match term.required {
            None => (Sign::Optional, 0),
            Some(true) => (Sign::Required, 1),
            Some(false) => (Sign::Excluded, -1),
        };
        let keyword = Keyword { text: term.text.clone(), quoted: term.quoted };
        for (terms, phrase) in analyzer.outline(&keyword, sign) {
            let phrase = phrase.map(|stems| format!(", {}", quoted(&stems))).unwrap_or_default();
            keys.push(format!(
                "[{number}, {}{phrase}]",
                sequence(terms.iter().map(|own| quoted(own)))
            ));
        }
    }
    sequence(keys)
}

impl Translator<'_> {
    pub(crate) fn nexi(&mut self, path: &Expr, threshold: &Expr) -> String {
        let least = self.plain(threshold);
        let mut with_zeros = path.clone();
        keep_zeros(&mut with_zeros, false);
        match &threshold.unbracketed().kind {
            ExprKind::Literal(literal) if let Some(number) = literal.0.to_f64() => {
                let pairs = self.pairs(if number > 0.0 { path } else { &with_zeros });
                format!("local:xql-at-least({pairs}, {least})")
            }
            _ => format!(
                "(let $xql-least := xs:double({least}) return local:xql-at-least(\
                 if ($xql-least gt 0) then {} else {}, $xql-least))",
                self.pairs(path),
                self.pairs(&with_zeros)
            ),
        }
    }

    /// The pairs of a path that may start in several documents, whose statistics are then pooled.
    pub(crate) fn pooled(&mut self, path: &Expr) -> Option<String> {
        let start = start_of(path);
        let ExprKind::Fuzzy(Fuzzy::Start, nodes) = &start.kind else { return None };
        let has_one_home = matches!(self.homes(nodes)[..], [Origin::Source(_) | Origin::Context]);
        if has_one_home || self.pools.contains(&start.span()) {
            return None;
        }
        let (text, corpora) = (self.operand(nodes), self.corpora(nodes));
        self.pools.push(start.span());
        let (number, pairs) = (self.pools.len(), self.pairs(path));
        self.pools.pop();
        Some(format!(
            "(let $xql-start-{number} := {text} \
             let $xql-pool-{number} := local:xql-pool($xql-start-{number}, {corpora}) return {pairs})"
        ))
    }

    /// The origins of some nodes, without the starts of paths that have ended.
    fn homes(&self, nodes: &Expr) -> Vec<Origin> {
        let mut origins = self.flow.origins(nodes, &self.pools);
        origins.retain(|origin| !matches!(origin, Origin::Pool(at) if !self.pools.contains(at)));
        origins
    }

    /// The corpora in which the statistics of some nodes are to be looked for.
    fn corpora(&mut self, nodes: &Expr) -> String {
        let (span, what) = (nodes.span(), "`about` on these nodes");
        let (mut pools, mut corpora, mut seen) =
            (Vec::new(), Vec::new(), Vec::<FxHashSet<_>>::new());
        let homes = self.homes(nodes);
        if homes.len() > 1 && homes.len() < self.flow.origins(nodes, &self.pools).len() {
            let reason = "they come from a `nexi` over several sources; rank them inside its path";
            return self.refuse(span, what, reason);
        }
        for origin in homes {
            if let Origin::Pool(start) = origin {
                let depth = self.pools.iter().position(|own| *own == start).unwrap_or_default();
                pools.push(format!("$xql-pool-{}", depth + 1));
            } else if origin == (Origin::Computed { collection: true }) {
                return self.refuse(span, what, "their collection must be named by a literal");
            } else if let Some((name, documents)) = self.source_variable(&origin, span) {
                let own: FxHashSet<_> =
                    documents.iter().map(|node| node.tree().identity()).collect();
                if seen.iter().any(|other| *other != own && !other.is_disjoint(&own)) {
                    let reason = "they may be reached through two sources that share a document, \
                        which gives them different statistics";
                    return self.refuse(span, what, reason);
                }
                seen.push(own);
                self.library.declare(format!(
                    "declare variable $local:xql-corpus-of-{name} := local:xql-corpus($local:xql-{name});"
                ));
                corpora.push(format!("$local:xql-corpus-of-{name}"));
            }
        }
        sequence(pools.into_iter().chain(corpora))
    }

    /// The verdict of an `about`. `picks` are the predicates that the planner moved after it.
    pub(crate) fn about(&mut self, hits: &Expr, picks: &str) -> String {
        let span = hits.span();
        match (&hits.kind, weighting(self.query)) {
            (ExprKind::Filter { base, predicate, .. }, _) => {
                let picks = format!("[{}]{picks}", self.plain(&predicate.test));
                self.about(base, &picks)
            }
            (ExprKind::Fuzzy(Fuzzy::About(terms), nodes), Ok(weighting)) => {
                self.vocabulary.place.get_or_insert(span);
                self.vocabulary.texts.extend(terms.iter().map(|term| term.text.to_string()));
                self.vocabulary.has_phrase |=
                    terms.iter().any(|term| weighting.analyzer.words(&term.text).len() > 1);
                let (text, keys) = (self.plain(nodes), keys(&weighting.analyzer, terms));
                let text = if picks.is_empty() { text } else { format!("({text}){picks}") };
                format!("local:xql-topic({text}, {keys}, {})", self.corpora(nodes))
            }
            (_, Err(error)) => self.fail(error, span),
            _ => self.refuse(span, "this `about`", "it has an unknown form"),
        }
    }

    pub(crate) fn declare_norms(&mut self) {
        let own = self.query.norm_functions().map(|both| {
            both.map(|index| {
                format!("{}($x, $y)", braced(&self.query.program.functions[index].name))
            })
        });
        let norms = own.unwrap_or(
            match self.query.option("norm").map(str::trim) {
                Some("probabilistic") => ["$x * $y", "min(($x + $y - $x * $y, 1e0))"],
                Some("lukasiewicz") => ["max(($x + $y - 1, 0e0))", "min(($x + $y, 1e0))"],
                _ => ["min(($x, $y))", "max(($x, $y))"],
            }
            .map(str::to_owned),
        );
        for (name, body) in ["t", "s"].into_iter().zip(norms) {
            self.library.declare(format!(
                "declare function local:xql-{name}-norm($x as xs:double, $y as xs:double) as xs:double {{\n  {body}\n}};"
            ));
        }
    }

    /// Declares the options, the stop words and the stems, if there is an `about`.
    pub(crate) fn declare_vocabulary(&mut self) {
        let (Some(place), Ok(weighting)) = (self.vocabulary.place, weighting(self.query)) else {
            return;
        };
        let Weighting { analyzer, ief, cosine, mean } = &weighting;
        self.library.declare(format!(
            "declare variable $local:xql-options := map {{ \"ief\": {ief}(), \"cosine\": {cosine}(), \"mean\": {mean}() }};"
        ));
        // Only stemming cannot do without them.
        let documents = self.documents(place, "stemming");
        let markup = self.markup(analyzer, documents.as_deref().unwrap_or_default(), place);
        let blocks = markup.block.iter().map(|name| (name.as_str(), 0));
        let markup: BTreeMap<_, _> =
            blocks.chain(markup.inline.iter().map(|name| (name.as_str(), 1))).collect();
        let markup: Vec<_> =
            markup.iter().map(|(name, kind)| format!(" {}: {kind} ", quoted(name))).collect();
        self.library.declare(format!(
            "(:~ The names that are inline (1) or block (0). :)\n\
             declare variable $local:xql-markup := map {{{}}};",
            markup.join(",")
        ));
        self.library.declare(format!(
            "declare variable $local:xql-stop-words := map:merge(tokenize({}) ! map:entry(., true()));",
            wrapped(analyzer.stop_words().iter().copied())
        ));
        match self.stems(analyzer, documents, place) {
            Ok(table) => self.library.declare(format!(
                "(:~ Each stem, with the words that have it. Any other word is its own stem. :)\n\
                 declare variable $local:xql-stems := map:merge(\n  \
                 for $entry in tokenize({})\n  let $words := tokenize($entry, \"[=,]\")\n  \
                 return tail($words) ! map:entry(., head($words))\n);",
                wrapped(table.iter().map(String::as_str))
            )),
            Err(error) => _ = self.fail(error, place),
        }
    }

    /// The names that the helpers take for inline or block. Warns if that is not enough for them to
    /// read the documents as we do.
    fn markup(&mut self, analyzer: &Analyzer, documents: &[Node], place: Span) -> Markup {
        let mut markup = analyzer.markup().clone();
        documents.iter().for_each(|document| markup.declare_known(document.tree()));
        let has_phrase = self.vocabulary.has_phrase;
        let differs = |it: &&Node| !analyzer.translates_exactly(it.tree(), &markup, has_phrase);
        if let Some(document) = documents.iter().find(differs) {
            let file = document.tree().document_uri().and_then(|uri| uri.rsplit('/').next());
            let message = format!(
                "scores will differ on {}: the translation reads a text in one way only, so it \
                 misses broken words, second readings and phrases that run past a note",
                file.unwrap_or("a document")
            );
            self.warn(place, OwnCode::FullText, message);
        }
        markup
    }

    /// Entries such as `storm=storms,storming`.
    fn stems(
        &mut self,
        analyzer: &Analyzer,
        documents: Result<Vec<Node>>,
        place: Span,
    ) -> Result<Vec<String>> {
        if !analyzer.is_stemming() {
            return Ok(Vec::new());
        }
        let documents = documents?;
        let (mut words, mut texts) = (BTreeSet::new(), std::mem::take(&mut self.vocabulary.texts));
        self.query.walk(&mut |expr| {
            if let ExprKind::Literal(literal) = &expr.kind {
                texts.extend(literal.0.as_str().map(str::to_owned));
            }
        });
        texts.iter().for_each(|text| words.extend(analyzer.words(text)));
        for document in &documents {
            self.evaluator.spend(document.tree().node_count() as usize)?;
            words.extend(analyzer.vocabulary(document.tree()));
        }
        let mut by_stem: BTreeMap<String, Vec<&str>> = BTreeMap::new();
        for word in &words {
            self.evaluator.tick()?;
            Some(analyzer.stem(word))
                .filter(|stem| stem != word)
                .into_iter()
                .for_each(|stem| by_stem.entry(stem).or_default().push(word));
        }
        let message = "the table of stems holds the words of the documents here; \
            on other data, any other word is taken for its own stem";
        self.warn(place, OwnCode::Stems, message);
        Ok(by_stem.iter().map(|(stem, words)| format!("{stem}={}", words.join(","))).collect())
    }
}
