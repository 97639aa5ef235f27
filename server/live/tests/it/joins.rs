//! Joins: written order, plan and steps all give one result, and large ones keep their lenses.

use fastrand::Rng;
use xqlens_engine::{Passes, explain};

use crate::editor::{Editor, counts, ran};

fn rows(rng: &mut Rng, count: usize) -> String {
    let row = |_| {
        let values: String =
            (0..rng.usize(..3)).map(|_| format!("<v>{}</v>", rng.u8(..60))).collect();
        let key = if rng.u8(..8) == 0 { String::new() } else { format!(" k='{}'", rng.u8(..60)) };
        format!(
            "<r{key} t='{}' n='0{}'>{values}</r>",
            rng.alphabetic().to_ascii_lowercase(),
            rng.u8(..60)
        )
    };
    format!("<d>{}</d>", (0..count).map(row).collect::<String>())
}

struct Maker {
    rng: Rng,
    nodes: Vec<String>,
    values: Vec<String>,
    names: usize,
}

impl Maker {
    fn one_of(&mut self, options: &[&str]) -> String {
        options[self.rng.usize(..options.len())].to_owned()
    }

    fn name(&mut self) -> String {
        self.names += 1;
        format!("$x{}", self.names)
    }

    fn node(&mut self) -> String {
        self.nodes[self.rng.usize(..self.nodes.len())].clone()
    }

    /// Some of these fail on some rows.
    fn value_of(&mut self, node: &str) -> String {
        let forms: &[&str] = match self.rng.u8(..12) {
            0 => &["60 idiv xs:integer(%/@n)", "%/v * 2", "%/@t"],
            _ => &[
                "%/@k",
                "%/v",
                "%/@n",
                "number(%/@n)",
                "%/@k + 1",
                "%/v/xs:integer(.)",
                "local:half(%)",
            ],
        };
        self.one_of(forms).replace('%', node)
    }

    fn value(&mut self) -> String {
        if !self.values.is_empty() && self.rng.u8(..3) == 0 {
            return self.values[self.rng.usize(..self.values.len())].clone();
        }
        let node = self.node();
        self.value_of(&node)
    }

    fn comparison(&mut self, key: String, ops: &[&str]) -> String {
        let (op, probe) = (self.one_of(ops), self.value());
        if self.rng.bool() { format!("{key} {op} {probe}") } else { format!("{probe} {op} {key}") }
    }

    fn condition(&mut self) -> String {
        let key = self.value();
        match self.rng.u8(..5) {
            0 => format!("{key} > {}", self.rng.u8(..40)),
            1 => self
                .one_of(&["%/v", "%/@n != 0", "not(%/@t = ('a', 'e'))"])
                .replace('%', &self.node()),
            _ => self.comparison(key, &["<", "<=", ">", ">=", "!=", "<", ">", "le"]),
        }
    }

    /// A `for` and the equality that keeps its tuples few.
    fn source(&mut self) -> (String, Option<String>) {
        let name = self.name();
        let source = self.one_of(&["$a/r", "$b/r", "doc('b.xml')//r[v]", "reverse($a/r)"]);
        let key = self.value_of(&name);
        let join = (!self.nodes.is_empty())
            .then(|| self.comparison(key, &["=", "=", "=", "=", "=", "eq"]));
        let position = (self.rng.u8(..4) == 0).then(|| self.name());
        let at = position.as_ref().map_or(String::new(), |position| format!(" at {position}"));
        self.nodes.push(name.clone());
        self.values.extend(position);
        (format!("for {name}{at} in {source}"), join)
    }

    fn flwor(&mut self, depth: usize) -> String {
        let outside = (self.nodes.len(), self.values.len());
        let (first, join) = self.source();
        let (mut clauses, mut pending) = (vec![first], Vec::from_iter(join));
        for _ in 0..self.rng.usize(1..5) {
            let name = self.name();
            match self.rng.u8(..11) {
                0..=2 if self.nodes.len() < 3 && pending.is_empty() => {
                    let (clause, join) = self.source();
                    clauses.push(clause);
                    pending.extend(join);
                }
                3 => {
                    let empty = self.one_of(&["", "", "allowing empty"]);
                    clauses.push(format!("for {name} {empty} in {}/v", self.node()));
                    self.values.push(name);
                }
                4 | 5 => {
                    clauses.push(format!("let {name} := {}", self.value()));
                    self.values.push(name);
                }
                6 if depth > 0 && pending.is_empty() => {
                    clauses.push(format!("let {name} := ({})", self.nested(depth)));
                    self.values.push(format!("count({name})"));
                }
                7 if pending.is_empty() => {
                    let forms = ["count $n", "stable order by %/@t descending"];
                    clauses.push(self.one_of(&forms).replace('%', &self.node()));
                }
                8 if !pending.is_empty() => {
                    clauses.push(format!("where {}", std::mem::take(&mut pending).join(" and ")));
                }
                _ => {
                    let condition = self.condition();
                    pending.insert(self.rng.usize(..=pending.len()), condition);
                }
            }
        }
        clauses.extend((!pending.is_empty()).then(|| format!("where {}", pending.join(" and "))));
        let body = match self.rng.u8(..4) {
            0 | 1 if depth > 0 && self.nodes.len() < 3 => self
                .one_of(&["count(%)", "<x>{ (%) ! string() }</x>"])
                .replace('%', &self.nested(depth)),
            2 => self.nodes.last().unwrap().clone(),
            _ => format!("string-join(({}, {}), '/')", self.value(), self.value()),
        };
        self.nodes.truncate(outside.0);
        self.values.truncate(outside.1);
        format!("{} return {body}", clauses.join("\n"))
    }

    fn nested(&mut self, depth: usize) -> String {
        let (key, bound) = (self.value_of("."), self.value_of("$y"));
        match self.rng.u8(..6) {
            0 => format!("$b/r[{}]", self.comparison(key, &["=", "<", ">="])),
            1 => format!("some $y in $b/r satisfies {}", self.comparison(bound, &["=", "<"])),
            2 => format!("for $y in $b/r where {} return $y", self.comparison(bound, &["<", ">="])),
            _ => self.flwor(depth - 1),
        }
    }
}

/// A plan may spare an error that the written order would meet. It neither adds one nor changes a value.
#[test]
fn planned_and_unplanned_evaluation_agree() {
    let seeds = std::env::var("XQLENS_SEEDS").map_or(12, |seeds| seeds.parse().unwrap());
    let (mut values, mut errors, mut spared, mut joins) = (0, 0, 0, 0);
    for seed in 0..seeds {
        let (mut rng, mut editor) = (Rng::with_seed(seed), Editor::new());
        editor.write("a.xml", &rows(&mut rng, 110));
        editor.write("b.xml", &rows(&mut rng, 40));
        for _ in 0..12 {
            let mut maker = Maker { rng: rng.fork(), nodes: vec![], values: vec![], names: 0 };
            let query = format!(
                "declare variable $a := doc('a.xml')/d; declare variable $b := doc('b.xml')/d;
                 declare function local:half($r) {{ $r/@n idiv 2 }};\n{}",
                maker.flwor(1)
            );
            let (written, planned, live) =
                (editor.unplanned(&query), editor.fresh(&query), editor.live(&query));
            joins += u64::from(
                explain(&editor.show(&query).query.program, Passes::ALL).contains("join on"),
            );
            match written {
                Ok(items) => {
                    assert_eq!(planned.as_ref(), Ok(&items), "seed {seed}, planned: {query}");
                    assert_eq!(live.as_ref(), Ok(&items), "seed {seed}, live: {query}");
                    values += u64::from(items.len() > 1);
                }
                Err(error) => {
                    assert!(!error.starts_with("XPST"), "{error}: {query}");
                    assert!(planned.is_err() || live.is_err() || planned == live, "{query}");
                    errors += 1;
                    spared += u64::from(planned.is_ok());
                }
            }
        }
    }
    println!("{values} values, {errors} errors, {spared} spared, {joins} with joins");
    assert!(values > seeds * 4 && joins > seeds * 4 && spared < errors);
}

fn numbered(count: usize) -> Editor {
    let editor = Editor::new();
    let rows: String = (1..=count).map(|n| format!("<r k='{n}'><v>{}</v></r>", n * 2)).collect();
    editor.write("n.xml", &format!("<d>{rows}</d>"));
    editor
}

#[test]
fn a_large_join_shows_its_sides_and_its_matches() {
    let mut editor = numbered(1000);
    let query = "let $rows := doc('n.xml')/d/r for $a in $rows, $b in $rows where $b/v = $a/@k
                 where $a/@k > 100 return $b";
    let shown = counts(&editor.show(query));
    let expected = [
        "for = 1000",
        "$b = 1000000",
        "path v = 1000",
        "path @k = 1000",
        "where = 500",
        "path @k = 500",
        "where = 450",
    ];
    assert_eq!(shown[4..11], expected);
    assert_eq!(shown[11..], ["return = 450", "result = 450"]);
}

#[test]
fn a_condition_after_a_join_is_edited_without_joining_again() {
    let mut editor = numbered(1000);
    let query = "for $a in doc('n.xml')//r for $b in doc('n.xml')//r where $b/v = $a/@k where $b/@k > 100 return $b";
    editor.show(query);
    let edited = editor.show(&query.replace("100", "200"));
    assert_eq!(ran(&edited), ["where", "return", "result"]);
}

/// Row n has n - 1 smaller ones.
#[test]
fn a_counted_join_has_its_steps_after_the_result() {
    let mut editor = numbered(300);
    let query = "sum(for $a in doc('n.xml')//r
                 let $less := for $b in doc('n.xml')//r where $b/@k < number($a/@k) return $b
                 return count($less))";
    assert_eq!(editor.live(query), Ok(vec![(300 * 299 / 2).to_string()]));
    let shown = counts(&editor.show(query));
    assert!(
        shown.contains(&"let = 300".to_owned()) && shown.contains(&"return = 44850".to_owned())
    );
}

#[test]
fn a_join_in_a_predicate_has_its_steps_after_the_result() {
    let query = "for $n in 1 to 10 return doc('n.xml')//r[v = $n and @k > 2]";
    let shown = counts(&numbered(1000).show(query));
    for step in ["path v = 1000", "predicate v = $n = 5", "predicate [v = $n and @k > 2] = 3"] {
        assert!(shown.contains(&step.to_owned()), "{step} in {shown:?}");
    }
}

#[test]
fn a_lookup_by_attribute_value_keeps_its_steps() {
    let mut editor = numbered(2000);
    let query = "doc('n.xml')/d/r[@k = '21']/v/string()";
    assert_eq!(editor.live(query), Ok(vec!["42".to_owned()]));
    assert_eq!(editor.fresh(&query.replace("/d/r", "/r")), Ok(vec![]));
    assert_eq!(editor.fresh(&query.replace("/d/r", "//*")), Ok(vec!["42".to_owned()]));
    let edited = editor.show(&query.replace("21", "22"));
    assert_eq!(
        counts(&edited)[2..5],
        ["path r = 2000", "path @k = 2000", "predicate [@k = '22'] = 1"]
    );
    assert_eq!(ran(&edited)[0], "predicate [@k = '22']");
}

#[test]
fn a_predicate_on_names_keeps_its_steps() {
    let mut editor = numbered(2000);
    for query in [
        "count(doc('n.xml')//*[local-name() = 'v'])",
        "count(for $e in doc('n.xml')//* where name($e) = 'v' return $e)",
    ] {
        assert_eq!(editor.live(query), Ok(vec!["2000".to_owned()]));
        let shown = editor.show(query);
        assert!(counts(&shown).contains(&"path * = 4001".to_owned()), "{:?}", counts(&shown));
        editor.check_steps(&shown).unwrap();
    }
}

#[test]
fn a_long_calculation_has_its_steps_after_the_result() {
    let mut editor = Editor::new();
    let query = "for $a in 1 to 100, $b in $a to 100 where $a + $b = 10 return $a * $b";
    assert_eq!(editor.live(query).unwrap(), ["9", "16", "21", "24", "25"]);
    let shown = editor.show(query);
    for step in ["for = 100", "$b = 5050", "where = 5", "return = 5"] {
        assert!(counts(&shown).contains(&step.to_owned()), "{step} in {:?}", counts(&shown));
    }
    editor.check_steps(&shown).unwrap();
    assert_eq!(ran(&editor.show(&query.replace('*', "-"))), ["return", "result"]);
}
