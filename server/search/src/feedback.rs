//! Relevance feedback: RM3, with the expansion words weighted by their share of the judged text times
//! their rarity, as in Rocchio's method.

use std::collections::BTreeMap;
use std::sync::Arc;

use xqlens_xdm::{Node, Result};

use crate::query::{Operator, Phrase, Plan, Step, Term};
use crate::scan::Scan;
use crate::text::Layout;
use crate::text::normal::folded;
use crate::{MatchOptions, Poll, Searcher, StopWords};

const EXPANSION_WORDS: usize = 20;
/// The share of the weight that stays with the query's own words.
const ORIGINAL_SHARE: f64 = 0.5;
/// Only so many of the most frequent words are looked up for their rarity.
const CANDIDATES: usize = 200;

impl Searcher {
    /// The selection, or any of the words that best describe the `judged` nodes. What the selection
    /// rules out by `ftand ftnot` stays out.
    pub fn expanded(&self, judged: &[Node], poll: Poll) -> Result<Searcher> {
        let wanted = self.plan.wanted();
        let Some(first) = judged.first() else {
            return Ok(Searcher::of_plan(self.plan.clone(), &self.markup));
        };
        let own_term = wanted.iter().flat_map(|(phrase, _)| phrase.terms.iter().flatten()).next();
        let own = own_term.map(|term| term.options.clone()).unwrap_or_default();
        let (phrases, shares): (Vec<_>, Vec<_>) =
            self.frequent_words(judged, &own, poll)?.into_iter().unzip();

        let nothing = Operator::Or(Vec::new()).into();
        let mut lookup = Searcher::of_plan(Plan::numbered(nothing, phrases), &self.markup);
        let statistics = lookup.statistics(first, poll)?;
        let merit = |at: usize| shares[at] * statistics.rarity(at);
        let mut best: Vec<usize> = (0..shares.len()).collect();
        best.sort_by(|&a, &b| merit(b).total_cmp(&merit(a)));
        best.truncate(EXPANSION_WORDS);

        // The weights add up to those of the query, so that scores stay on its scale.
        let query_weight = wanted.iter().map(|(_, weight)| weight.abs()).sum::<f64>();
        let query_weight = if query_weight > 0.0 { query_weight } else { 1.0 };
        let scale =
            (1.0 - ORIGINAL_SHARE) * query_weight / best.iter().map(|&at| merit(at)).sum::<f64>();
        let weighted = |step: Step, weight| Operator::Weight(Box::new(step), weight).into();
        let mut phrases = self.plan.phrases.clone();
        let mut parts = vec![weighted(self.plan.root.clone(), ORIGINAL_SHARE)];
        for at in best {
            parts.push(weighted(Operator::Phrase(phrases.len()).into(), merit(at) * scale));
            phrases.push(lookup.plan.phrases[at].clone());
        }
        let mut required = vec![Operator::Or(parts).into()];
        required.extend(negations(&self.plan.root).cloned());
        Ok(Searcher::of_plan(Plan::numbered(Operator::And(required).into(), phrases), &self.markup))
    }

    /// Words with their summed shares of the nodes' texts, most frequent first, less stop words.
    fn frequent_words(
        &self,
        judged: &[Node],
        own: &MatchOptions,
        poll: Poll,
    ) -> Result<Vec<(Phrase, f64)>> {
        let language = own.language.clone();
        let stemming = own.stemming;
        let options = Arc::new(MatchOptions { language, stemming, ..MatchOptions::default() });
        let mut stop_words: StopWords = own.stop_words.clone();
        own.language
            .stop_words()
            .unwrap_or_default()
            .iter()
            .for_each(|word| stop_words.insert(word));

        // By key, so that ties do not depend on the order of the nodes.
        let mut words: BTreeMap<String, (String, f64)> = BTreeMap::new();
        for node in judged {
            poll()?;
            let passage =
                Layout::of(node.tree(), &self.markup).passage(node.tree(), node.pre(), &[]);
            let scan = Scan::new(&passage);
            let mut content = Vec::from_iter(scan.words());
            content.retain(|word| !stop_words.contains(word));
            for &word in &content {
                let key = if stemming {
                    folded(&own.language.stem(word)).into()
                } else {
                    folded(word).into()
                };
                words.entry(key).or_insert_with(|| (word.to_owned(), 0.0)).1 +=
                    1.0 / content.len() as f64;
            }
        }
        let mut words: Vec<_> = words.into_values().collect();
        words.sort_by(|a, b| b.1.total_cmp(&a.1));
        let phrase = |word: &str| Phrase { terms: vec![Some(Term::word(word, &options))] };
        Ok(words.iter().take(CANDIDATES).map(|(word, share)| (phrase(word), *share)).collect())
    }
}

fn negations(root: &Step) -> impl Iterator<Item = &Step> {
    let conjuncts =
        if let Operator::And(all) = &root.operator { all } else { std::slice::from_ref(root) };
    conjuncts.iter().filter(|step| matches!(step.operator, Operator::Not(_)))
}
