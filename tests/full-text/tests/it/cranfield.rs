//! Ranking quality on the Cranfield collection. `--nocapture` shows the figures.

use std::collections::HashSet;

use crate::workspace::Workspace;

const MIN_AVERAGE_PRECISION: f64 = 0.31;
const MIN_FEEDBACK_GAIN: f64 = 2.0;
/// How many hits the user looks at before giving feedback.
const SEEN: usize = 10;
const DEPTH: usize = 1000;

/// A hit's document number and node ID.
type Hit = (String, String);

fn search(workspace: &Workspace, topic: &str, judge: &str) -> Vec<Hit> {
    let query = format!(
        r#"subsequence(
             for $doc score $s in doc("cran.all.1400.xml")/cranfield/doc
               [. contains text "{topic}" any word using stemming using stop words default {judge}]
             order by $s descending
             return $doc, 1, {DEPTH})
           ! (normalize-space(docno) || " " || (if (position() le {SEEN}) then mf:id(.) else ""))"#
    );
    let hit = |line: &String| line.split_once(' ').map(|(number, id)| (number.into(), id.into()));
    workspace.items(&query).iter().filter_map(hit).collect()
}

/// Of the ranking without the documents in `seen`. None if no relevant document is left.
fn average_precision(ranking: &[Hit], relevant: &HashSet<&str>, seen: &[Hit]) -> Option<f64> {
    let is_unseen = |number: &str| seen.iter().all(|hit| hit.0 != number);
    let total = relevant.iter().filter(|number| is_unseen(number)).count();
    let ranks = ranking.iter().filter(|hit| is_unseen(&hit.0)).zip(1..);
    let found = ranks.filter(|(hit, _)| relevant.contains(&*hit.0)).zip(1..);
    let sum: f64 = found.map(|((_, rank), count)| f64::from(count) / f64::from(rank)).sum();
    (total > 0).then(|| sum / total as f64)
}

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

#[test]
fn ranking_and_feedback_reach_their_thresholds() {
    let Some(folder) = xqlens_testkit::shared("corpora/cranfield") else { return };
    let workspace = Workspace::at(&folder);
    let topics = workspace.items(r#"doc("cran.qry.xml")//title/normalize-space()"#);
    assert_eq!(topics.len(), 225);
    let judgments = std::fs::read_to_string(folder.join("cranqrel.trec.txt")).unwrap();
    let judgments: Vec<Vec<&str>> =
        judgments.lines().map(|line| line.split_whitespace().collect()).collect();

    let (mut plain, mut before, mut after, mut unjudged) = (vec![], vec![], vec![], vec![]);
    for (topic, number) in topics.iter().zip(1..) {
        let own = judgments.iter().filter(|row| row.len() == 4 && row[0].parse() == Ok(number));
        let relevant: HashSet<&str> = own.filter(|row| row[3] != "0").map(|row| row[2]).collect();
        let ranking = search(&workspace, topic, "");
        plain.extend(average_precision(&ranking, &relevant, &[]));

        let seen = &ranking[..SEEN];
        let Some(residual) = average_precision(&ranking, &relevant, seen) else { continue };
        let judged = seen.iter().filter(|hit| relevant.contains(&*hit.0));
        let ids: Vec<String> = judged.map(|hit| format!("\"{}\"", hit.1)).collect();
        if ids.is_empty() {
            unjudged.push(residual);
            continue;
        }
        let ranking = search(&workspace, topic, &format!("judgeRel ({}) feedback", ids.join(", ")));
        before.push(residual);
        after.extend(average_precision(&ranking, &relevant, seen));
    }

    println!("mean average precision, {} topics: {:.3}", plain.len(), mean(&plain));
    for extra in [&[], &unjudged[..]] {
        let [before, after] = [&before, &after].map(|values| [values, extra].concat());
        let (count, before, after) = (before.len(), mean(&before), mean(&after));
        let which = if extra.is_empty() { "with a judged hit" } else { "with or without one" };
        println!(
            "outside the first {SEEN}, {count} topics {which}: {before:.3}, with feedback {after:.3}"
        );
    }
    assert!(mean(&plain) >= MIN_AVERAGE_PRECISION);
    assert!(mean(&after) >= MIN_FEEDBACK_GAIN * mean(&before));
}
