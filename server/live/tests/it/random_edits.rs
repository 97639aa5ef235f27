//! Random edits to queries and documents: the live result is always that of a fresh run.

use fastrand::Rng;
use xqlens_live::{Edit, toggle};

use crate::editor::{Editor, counts};

const FILES: [&str; 3] = ["c/x.xml", "c/y.xml", "c/z.xml"];
const NAMES: [&str; 3] = ["a", "b", "c"];
const WORDS: [&str; 5] = ["sea", "storm", "tide", "light", "fog"];

/// Makes text from a list of choices. Changing one choice is a small edit, with the rest kept.
struct Maker<'c> {
    choices: &'c [u8],
    next: usize,
    variables: usize,
}

impl Maker<'_> {
    fn below(&mut self, bound: usize) -> usize {
        self.next += 1;
        self.choices[self.next % self.choices.len()] as usize % bound
    }

    fn one_of(&mut self, options: &[&str]) -> String {
        options[self.below(options.len())].to_owned()
    }

    /// Fills each `%` code of one of the templates. Deep down, only the first `leaves` are taken.
    fn fill(&mut self, templates: &[&str], leaves: usize, depth: usize) -> String {
        let template = self.one_of(if depth == 0 { &templates[..leaves] } else { templates });
        let (outside, depth) = (self.variables, depth.saturating_sub(1));
        let mut parts = template.split('%');
        let mut text = parts.next().unwrap().to_owned();
        for part in parts {
            text += &match &part[..1] {
                "N" => self.nodes(depth),
                "T" => self.test(depth),
                "A" => self.any(depth),
                "C" => self.clause(depth),
                "S" => self.one_of(&[
                    "a",
                    "b",
                    "c",
                    "*",
                    "..",
                    "descendant::b",
                    "following-sibling::*[1]",
                    "ancestor::*",
                    "@k",
                    "text()",
                    "(a | c)",
                ]),
                "n" => self.one_of(&NAMES),
                "w" => self.one_of(&WORDS),
                "d" => self.below(4).to_string(),
                "v" => format!("$v{}", self.below(self.variables + 1)),
                "V" => format!("$v{}", self.variables + 1),
                "+" => {
                    self.variables += 1;
                    String::new()
                }
                code => panic!("{code}"),
            };
            text += &part[1..];
        }
        if !templates[0].starts_with("where") {
            self.variables = outside;
        }
        text
    }

    fn nodes(&mut self, depth: usize) -> String {
        let templates = [
            "%v",
            "%v/%S",
            "doc('c/x.xml')//%n",
            "collection('c')//%n",
            "%v//%n",
            "%N/%S",
            "%N//%n[%T]",
            "%N[%T]",
            "(%N)[%T]",
            "%N/%n[%d]",
            "(%N)[last()]",
            "(%N | %N)",
            "(%N except %N)",
            "(%N, %N)",
            "(%N ! %S)",
            "<r k='%d'>{ %N/self::* }</r>",
            "local:up(%N)",
            "reverse(%N)",
            "(if (%N) then %N else %N)",
            "(for %V in %N %+%C return %N)",
            "(try { %N } catch * { %N })",
            "head(%N)",
            "nexi(%N//%n[about(%S, %w %w) or %T]/%S, 0.%d)",
            "nexi(%N[about(., %w -%w)][%T], count(%v) div 9)",
            "mf:xfirm(%N, '%n(%w) OR %w +%w')",
            "mf:xfirm(%N, '//%n() //ec:[%n(%w) AND *(@k=%d)] //%n()', map { 'mode': 'vague' })",
            "mf:xfirm(%N, '%n(%w) OR %n()', map { 'or': function($a, $b) { $a * count(%v) } })",
            "mf:xfirm(%N, '%w NOT ' || '%n(%w)')",
        ];
        self.fill(&templates, 5, depth)
    }

    fn test(&mut self, depth: usize) -> String {
        let templates = [
            "%S",
            "@k > %d",
            ". contains text '%w'",
            "%n ftcontains '%w' ftor '%w'",
            "@k = %v/@k",
            "%T and %T",
            "(%T or %T)",
            "not(%T)",
            "%S[%T]",
            "position() < %d",
            "6 idiv @k > 2",
            "count(%N) > %d",
            "(some %V in %S%+ satisfies %v/@k = %d)",
            "(if (%T) then %T else %T)",
            "about(%S, %w %w)",
            "about(%N, +%w '%w %w')",
        ];
        self.fill(&templates, 5, depth)
    }

    fn clause(&mut self, depth: usize) -> String {
        let templates = [
            "where %v[%T]",
            "",
            "order by string(%v[1]/@k) descending",
            "count $n",
            "let %V := %N%+ %C",
            "for %V at $n in %N%+ %C",
            "for %V allowing empty in %N%+",
            "where %v/@k > %d and %v[%T] %C",
            "group by $k := string(%v[1]/@k) %C",
            "for tumbling window %V in %N start at $p when $p mod 2%+",
            "let score $s := %N order by $s %C",
        ];
        self.fill(&templates, 4, depth)
    }

    fn any(&mut self, depth: usize) -> String {
        let templates = [
            "count(%N)",
            "%N",
            "%N/string(@k)",
            "(%A, %A)",
            "for %V score $s in %N %+%C return ($s, %A)",
            "for %V in %N %+%C return <o>{ %A }</o>",
            "let score $s := %N return $s",
            "%N ! mf:id(.)",
            "(%N)[1] << (%N)[1]",
            "sum(%N/@k) idiv count(%N)",
            "exists(%N)",
            "for-each(%N, function($x) { $x/%S })",
            "switch (count(%N)) case 0 return %A default return %A",
        ];
        format!("({})", self.fill(&templates, 3, depth))
    }

    fn query(&mut self) -> String {
        let norm = self.one_of(&["zadeh", "probabilistic", "lukasiewicz"]);
        let (root, up) = (
            self.one_of(&["doc('c/y.xml')/*", "collection('c')/*/*", "<a k='1'><b>sea</b></a>"]),
            self.one_of(&["..", "*"]),
        );
        let prolog = format!("declare option mf:norm '{norm}'; declare variable $v0 := {root};");
        format!("{prolog} declare function local:up($n) {{ $n/{up} | $v0[1] }};\n{}", self.any(4))
    }

    fn element(&mut self, depth: usize) -> String {
        let (name, key) = (self.one_of(&NAMES), self.below(4));
        let count = if depth == 0 { 0 } else { 1 + self.below(3) };
        let children: String = (0..count).map(|_| self.element(depth - 1)).collect();
        format!(
            "<{name} k='{key}'>{} {children} {}</{name}>",
            self.one_of(&WORDS),
            self.one_of(&WORDS)
        )
    }
}

fn maker(choices: &[u8]) -> Maker<'_> {
    Maker { choices, next: 0, variables: 0 }
}

/// Picks a random node at a random step.
fn click(editor: &mut Editor, query: &str, rng: &mut Rng) -> Option<String> {
    let snapshot = editor.show(query);
    let step = rng.choice(&snapshot.steps)?;
    let id = rng.choice(step.entries(9, 9))?.id?;
    Some(Edit::apply(query, &toggle(&snapshot, &step.id, &id).ok()?))
}

#[test]
fn the_live_result_is_that_of_a_fresh_run() {
    let seeds = std::env::var("XQLENS_SEEDS").map_or(12, |seeds| seeds.parse().unwrap());
    let (mut answered, mut failed, mut reused, mut clicks) = (0, 0, 0, 0);
    for seed in 0..seeds {
        let mut rng = Rng::with_seed(seed);
        let mut editor = Editor::new();
        // The choices behind each file, and behind the query.
        let mut choices: [Vec<u8>; 4] =
            std::array::from_fn(|_| (0..61).map(|_| rng.u8(..)).collect());
        FILES
            .iter()
            .zip(&choices)
            .for_each(|(file, choices)| editor.write(file, &maker(choices).element(2)));
        let mut history = vec![maker(&choices[3]).query()];
        for turn in 0..100 {
            let mut query = history.last().unwrap().clone();
            match rng.usize(..12) {
                0 => {
                    let (file, at) = (rng.usize(..3), rng.usize(..30));
                    choices[file][at] = rng.u8(..);
                    editor.write(FILES[file], &maker(&choices[file]).element(2));
                }
                1 => drop(std::fs::remove_file(editor.path(FILES[2]))),
                2 => query = rng.choice(&history).unwrap().clone(),
                3 => query = query.replacen('\n', "\n (: note :) ", 1),
                4 => drop(query.remove(rng.usize(..query.len()))),
                5 | 6 => {
                    query = click(&mut editor, &query, &mut rng)
                        .inspect(|_| clicks += 1)
                        .unwrap_or(query)
                }
                _ => {
                    choices[3][rng.usize(..25)] = rng.u8(..);
                    query = maker(&choices[3]).query();
                }
            }
            let snapshot = editor.show(&query);
            reused += snapshot.steps.iter().filter(|step| !step.recomputed).count();
            if turn % 4 == 0 {
                assert_eq!(
                    counts(&snapshot),
                    counts(&editor.show_afresh(&query)),
                    "seed {seed}: {query}"
                );
            }
            let live = editor.live(&query);
            assert_eq!(live, editor.fresh(&query), "seed {seed}: {query}");
            answered += usize::from(live.as_ref().is_ok_and(|items| !items.is_empty()));
            failed += usize::from(live.is_err_and(|error| !error.starts_with("XPST")));
            history.push(query);
        }
    }
    // The edits must reach results, dynamic errors, reuse and picks, or the test shows little.
    let seeds = seeds as usize;
    let reached =
        format!("{answered} results, {failed} errors, {reused} reused steps, {clicks} clicks");
    assert!(
        answered > 30 * seeds && failed > seeds && reused > 100 * seeds && clicks > 3 * seeds,
        "{reached}"
    );
}
