//! `xqlens search`: an XFIRM query on files and folders.

use std::io::{self, BufWriter, IsTerminal, Write};
use std::process::ExitCode;
use std::time::Duration;

use clap::Args;
use serde::Serialize;
use serde_json::json;
use xqlens_engine::{Evaluator, FileHost, Highlighter, xfirm, xfirm_strings};
use xqlens_live::Prepared;
use xqlens_live::data::{MissedWord, missed_words};
use xqlens_store::{id_of, locate};
use xqlens_xdm::{Array, Atomic, Item, Map, Node, Result, Sequence};

use super::{QueryArguments, Task, empty, execute, parse_seconds, report};
use crate::cache::CacheArguments;
use crate::wire::Encoding;

const SNIPPET_WIDTH: usize = 100;

#[derive(Args)]
pub struct SearchArguments {
    /// An XFIRM query, such as `storm +tide` or `//article(storm) //title()`
    #[arg(allow_hyphen_values = true)]
    query: String,
    /// Files, folders, globs, or collections that the settings name
    #[arg(required = true, value_name = "PATH")]
    paths: Vec<String>,
    /// How many hits to print
    #[arg(long, default_value_t = 10, value_name = "COUNT")]
    limit: usize,
    /// Print JSON
    #[arg(long)]
    json: bool,
    /// How a text node is scored [default: tf-ief]
    #[arg(long, value_parser = ["tf-ief", "tf-idf", "tf-idf-ief", "bm25"])]
    model: Option<String>,
    /// What is left of a score one level further up [default: 0.6]
    #[arg(long, value_name = "FACTOR", value_parser = parse_decay)]
    decay: Option<f64>,
    /// Whether every step must match, or only raises the rank [default: strict]
    #[arg(long, value_parser = ["strict", "vague"])]
    mode: Option<String>,
    /// Element names that mean the same; may be repeated
    #[arg(long, value_name = "NAME=NAME...")]
    dictionary: Vec<String>,
    /// The elements that words may find: all but inline markup, or all [default: blocks]
    #[arg(long, value_parser = ["blocks", "all"])]
    units: Option<String>,
    /// Let words find all elements but these
    #[arg(long, value_name = "NAME,...", value_delimiter = ',', conflicts_with = "units")]
    except: Vec<String>,
    /// The language of the stems and stop words [default: en]
    #[arg(long, value_name = "CODE")]
    language: Option<String>,
    /// Compare whole words, not stems
    #[arg(long)]
    no_stemming: bool,
    /// Stop with an error after this long
    #[arg(long, value_name = "SECONDS", value_parser = parse_seconds)]
    timeout: Option<Duration>,
    #[command(flatten)]
    cache: CacheArguments,
}

fn parse_decay(text: &str) -> std::result::Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|decay| (0.0..=1.0).contains(decay))
        .ok_or("expected a number from 0 to 1")
}

impl SearchArguments {
    /// The last argument of `mf:xfirm`.
    fn options(&self) -> Sequence {
        let string = |text: &str| Sequence::from(Atomic::from(text));
        let names = |names: &mut dyn Iterator<Item = &str>| {
            Item::Array(Array::new(names.map(|name| string(name.trim())).collect()))
        };
        let mut map = Map::new();
        let words = [
            ("model", &self.model),
            ("mode", &self.mode),
            ("units", &self.units),
            ("language", &self.language),
        ];
        let groups = self.dictionary.iter().map(|group| names(&mut group.split('=')));
        let others = [
            ("dictionary", Some(groups.collect())),
            ("decay", self.decay.map(Sequence::from)),
            ("stemming", self.no_stemming.then(|| false.into())),
        ];
        let words = words.map(|(name, word)| (name, word.as_deref().map(string)));
        for (name, value) in words.into_iter().chain(others) {
            value.map(|value| map.insert(name.into(), value));
        }
        if !self.except.is_empty() {
            let mut units = Map::new();
            units
                .insert("except".into(), names(&mut self.except.iter().map(String::as_str)).into());
            map.insert("units".into(), Item::Map(units).into());
        }
        Item::Map(map).into()
    }
}

#[derive(Serialize)]
struct Hit {
    file: String,
    line: u32,
    column: u32,
    path: String,
    id: Option<String>,
    score: f64,
    snippet: String,
    /// In UTF-16 units of `snippet`.
    matches: Vec<[u32; 2]>,
    #[serde(skip)]
    marked: String,
}

struct Found {
    total: usize,
    /// The best ones.
    hits: Vec<Hit>,
    /// Only if there is no hit.
    missed: Vec<MissedWord>,
}

pub fn search(arguments: &SearchArguments) -> ExitCode {
    let parts = match xfirm::parse(&arguments.query) {
        Ok(parts) => parts,
        Err(error) => {
            report::xfirm_error(&arguments.query, &error);
            return super::QUERY_ERROR.into();
        }
    };
    // An empty query brings the settings and the time limit.
    let empty = QueryArguments {
        expression: Some("()".to_owned()),
        timeout: arguments.timeout,
        cache: arguments.cache,
        ..QueryArguments::default()
    };
    execute(&empty, |task| {
        task.with_query(|host, prepared| match find(arguments, &parts, task, host, prepared) {
            Ok(found) => print(&found, arguments).map(|()| true),
            Err(error) => {
                report::error(task, &prepared.query, &error.with_span(None));
                Ok(false)
            }
        })
    })
}

fn find(
    arguments: &SearchArguments,
    parts: &[xfirm::Part],
    task: &Task,
    host: &FileHost,
    Prepared { query, inputs }: &Prepared,
) -> Result<Found> {
    if let Some(error) = query.program.errors.first() {
        return Err(error.clone());
    }
    let mut documents = Vec::new();
    let mut notices = Vec::new();
    for path in &arguments.paths {
        documents.extend(host.library.collection_with_notices(Some(path), None, &mut notices)?);
    }
    report::notices(&notices);
    let mut evaluator = Evaluator::new(query, host, inputs, task.interrupt.clone());
    let nodes: Sequence = documents.into_iter().collect();
    let options = arguments.options();
    let found = xfirm::search(&mut evaluator, parts, &nodes, &options)?;
    let highlighter = xfirm::highlighter(query, parts, parts.len() - 1, &options);
    let best = found.iter().zip(found.scores().unwrap_or_default()).take(arguments.limit);
    let hits = best.filter_map(|(item, score)| describe(&item, *score, &highlighter, task));
    let mut missed = Vec::new();
    if found.is_empty() {
        let strings = xfirm_strings(query, parts, &options)?;
        let items = Vec::from_iter(nodes.iter());
        missed = missed_words(&arguments.query, &strings, &items, &query.markup());
    }
    Ok(Found { total: found.len(), hits: hits.collect(), missed })
}

fn describe(item: &Item, score: f64, highlighter: &Highlighter, task: &Task) -> Option<Hit> {
    let node = item.as_node()?;
    let location = locate(node)?;
    let preview = highlighter.preview(item, SNIPPET_WIDTH);
    let file = location.path.strip_prefix(&task.config.folder).unwrap_or(&location.path);
    let column = |offset: usize| Encoding::Utf16.length(&preview.text[..offset]);
    let mut marked = preview.text.clone();
    for range in preview.matches.iter().rev() {
        marked.insert(range.end, '»');
        marked.insert(range.start, '«');
    }
    Some(Hit {
        file: file.display().to_string(),
        line: location.start.line + 1,
        column: location.start.chars + 1,
        path: path_of(node),
        id: id_of(node).map(|id| id.to_string()),
        score,
        matches: preview.matches.iter().map(|at| [column(at.start), column(at.end)]).collect(),
        snippet: preview.text,
        marked,
    })
}

/// By local names, with a position where siblings share one.
fn path_of(node: &Node) -> String {
    let tree = node.tree();
    let name = |pre| match tree.name(pre) {
        Some(name) if tree.kind(pre) == node.kind() => Some(name.local()),
        _ => None,
    };
    let step = |pre| {
        let namesakes = || {
            tree.parent(pre)
                .into_iter()
                .flat_map(|parent| tree.children(parent))
                .filter(|&other| name(other) == name(pre))
        };
        let position = namesakes().take_while(|&other| other <= pre).count();
        let position = namesakes().nth(1).map(|_| format!("[{position}]"));
        Some(format!("/{}{}", name(pre)?, position.unwrap_or_default()))
    };
    let upwards = [node.pre()].into_iter().chain(tree.ancestors(node.pre()));
    upwards.filter_map(step).collect::<Vec<_>>().into_iter().rev().collect()
}

fn print(Found { total, hits, missed }: &Found, arguments: &SearchArguments) -> io::Result<()> {
    let mut output = BufWriter::new(io::stdout().lock());
    missed.iter().for_each(|word| empty::missed_word(&arguments.query, word));
    if arguments.json {
        let mut whole = json!({ "total": total, "hits": hits });
        let entry = |MissedWord { range, near, .. }: &MissedWord| {
            let near = near.iter().map(|near| json!({ "text": near.text, "count": near.count }));
            json!({ "text": arguments.query[range.clone()], "near": Vec::from_iter(near) })
        };
        if !missed.is_empty() {
            whole["missing"] = missed.iter().map(entry).collect();
        }
        writeln!(output, "{whole:#}")?;
        return output.flush();
    }
    for Hit { file, line, path, score, marked, .. } in hits {
        writeln!(output, "{file}:{line}: {score:.3} {path}")?;
        if !marked.is_empty() {
            writeln!(output, "    {marked}")?;
        }
    }
    // Only a person needs these; a script counts lines.
    match total - hits.len() {
        _ if !io::stdout().is_terminal() => {}
        _ if *total == 0 => writeln!(output, "no hits")?,
        0 => {}
        more => writeln!(output, "… {more} more (--limit)")?,
    }
    output.flush()
}
