//! Reports how well each NEXI and XFIRM model ranks Cranfield, and how time grows with the corpus.

use std::error::Error;
use std::fs;
use std::path::Path;
use std::time::Instant;

use xqlens_engine::{Evaluator, FileHost, Interrupt, on_large_stack};
use xqlens_live::{Config, prepare};
use xqlens_store::{Disk, Library, Settings};
use xqlens_xdm::DateTime;

type Outcome<T> = Result<T, Box<dyn Error>>;

const ABSTRACTS: &str = "cran.all.1400.xml";
const DEPTH: usize = 1000;
const TIMED_TOPICS: usize = 10;
const TIMED_RUNS: usize = 2;

/// In a search, `$nodes` are the documents and `%` stands for a topic's words.
const NEXI: &str =
    "(for $d score $s in nexi($nodes//doc[about(., %)], 1e-9) order by $s descending return $d)";
const NEXI_OPTIONS: [&str; 7] = [
    "norm 'zadeh'",
    "norm 'probabilistic'",
    "norm 'lukasiewicz'",
    "fusion 'mean'",
    "normalization 'none'",
    "ief 'off'",
    "stemming 'off'",
];
const TIMED: [(&str, &str); 5] = [
    ("NEXI", NEXI),
    ("XFIRM P1", "mf:xfirm($nodes, '%')"),
    ("XFIRM P2", "mf:xfirm($nodes, 'doc(%)')"),
    ("XFIRM P2 with AND", "mf:xfirm($nodes, 'title(%) AND text(%)')"),
    ("XFIRM P4", "mf:xfirm($nodes, '//cranfield() //ec:[doc(%)] //title(%)')"),
];

/// Evaluates a query with nothing loaded beforehand.
fn run(folder: &Path, text: &str) -> Outcome<Vec<String>> {
    let config = Config { folder: folder.to_owned(), ..Config::default() };
    let (files, settings) = (Disk::new(config.access(), Vec::new()), Settings::default());
    let library = Library { files: &files, folder, settings: &settings };
    let host = FileHost { library, attended: false };
    let ready = prepare(text, &config, &library, &host, None, DateTime::now());
    let items = Evaluator::new(&ready.query, &host, &ready.inputs, Interrupt::default()).run()?;
    items.iter().map(|item| Ok(item.string_value()?.to_string())).collect()
}

/// For each topic, the numbers of its best abstracts, with spaces between them.
fn rank(
    folder: &Path,
    prolog: &str,
    source: &str,
    search: &str,
    topics: &[String],
) -> Outcome<Vec<String>> {
    let one = |topic: &String| {
        let hits = search.replace('%', topic);
        format!("string-join(subsequence({hits}, 1, {DEPTH}) ! docno ! normalize-space(), ' ')")
    };
    let all: Vec<String> = topics.iter().map(one).collect();
    run(folder, &format!("{prolog} declare variable $nodes := {source}; {}", all.join(",\n")))
}

fn report_quality(folder: &Path, topics: &[String]) -> Outcome<()> {
    let mut relevant = vec![Vec::new(); topics.len()];
    let judgments = fs::read_to_string(folder.join("cranqrel.trec.txt"))?;
    for line in judgments.lines() {
        if let [topic, _, number, grade] = line.split_whitespace().collect::<Vec<_>>()[..]
            && grade != "0"
        {
            relevant[topic.parse::<usize>()? - 1].push(number);
        }
    }
    let nexi = NEXI_OPTIONS.map(|option| {
        (format!("NEXI, mf:{option}"), format!("declare option mf:{option};"), NEXI.to_owned())
    });
    let xfirm = ["tf-ief", "tf-idf", "tf-idf-ief", "bm25"].map(|model| {
        let search = format!("mf:xfirm($nodes, 'doc(%)', map {{ 'model': '{model}' }})");
        (format!("XFIRM, {model}"), String::new(), search)
    });
    // Document frequencies need each abstract to be a document.
    let split = format!("doc('{ABSTRACTS}')//doc ! document {{ . }}");
    let whole = format!("doc('{ABSTRACTS}')");
    println!("| model | mean average precision | precision at 10 |\n| --- | --- | --- |");
    for (name, prolog, search) in nexi.into_iter().chain(xfirm) {
        let source = if search == NEXI { &whole } else { &split };
        let (mut average, mut early) = (0.0, 0.0);
        for (ranking, relevant) in
            rank(folder, &prolog, source, &search, topics)?.iter().zip(&relevant)
        {
            let hits = ranking.split(' ').zip(1..).filter(|(number, _)| relevant.contains(number));
            for ((_, rank), found) in hits.zip(1..) {
                average += f64::from(found) / f64::from(rank) / relevant.len() as f64;
                early += f64::from(rank <= 10) / 10.0;
            }
        }
        let count = topics.len() as f64;
        println!("| {name} | {:.3} | {:.3} |", average / count, early / count);
    }
    Ok(())
}

/// This thread's seconds on a processor, which other processes disturb little. Linux only.
fn processor_time() -> Option<f64> {
    let statistics = fs::read_to_string("/proc/thread-self/schedstat").ok()?;
    Some(statistics.split(' ').next()?.parse::<f64>().ok()? / 1e9)
}

/// The larger corpus is one document, since no pair of nodes spans two.
fn report_growth(folder: &Path, topics: &[String]) -> Outcome<()> {
    let copies = tempfile::tempdir()?;
    let abstracts = run(folder, &format!("serialize(doc('{ABSTRACTS}')/*/*)"))?.concat();
    for times in [1, 10] {
        let document = format!("<cranfield>{}</cranfield>", abstracts.repeat(times));
        fs::write(copies.path().join(format!("{times}.xml")), document)?;
    }
    println!("| search | 1,400 abstracts | 14,000 abstracts | ratio |\n| --- | --- | --- | --- |");
    for (name, search) in TIMED {
        let mut seconds = [f64::INFINITY; 2];
        for _ in 0..TIMED_RUNS {
            for (least, source) in seconds.iter_mut().zip(["doc('1.xml')", "doc('10.xml')"]) {
                let (started, before) = (Instant::now(), processor_time());
                rank(copies.path(), "", source, search, &topics[..TIMED_TOPICS])?;
                let used = processor_time().zip(before).map(|(after, before)| after - before);
                *least = least.min(used.unwrap_or(started.elapsed().as_secs_f64()));
            }
        }
        let [small, large] = seconds;
        println!("| {name} | {small:.2} s | {large:.2} s | {:.1} |", large / small);
    }
    Ok(())
}

fn main() -> Outcome<()> {
    let folder = xqlens_testkit::shared("corpora/cranfield").ok_or("the corpus is missing")?;
    on_large_stack(|| {
        let topics = run(&folder, r"doc('cran.qry.xml')//title ! replace(., '\W+', ' ')")?;
        match std::env::args().nth(1).as_deref() {
            Some("quality") => report_quality(&folder, &topics),
            Some("growth") => report_growth(&folder, &topics),
            _ => Err("expected `quality` or `growth`".into()),
        }
    })
}
