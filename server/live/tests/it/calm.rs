//! Rows stay in place while a query is typed, fit their width, and do not repeat each other.

use unicode_width::UnicodeWidthStr;
use xqlens_live::{Lens, Steady, ViewState, lenses};

use crate::editor::Editor;

const QUERY: &str = "declare function local:authors($a) {
  for $name in $a/author
  return upper-case($name)
};
for $a in doc('articles.xml')//article
let $year := number($a/@year)
where $year > 2015
order by $year descending
return local:authors($a)";

/// Each row's line and text.
fn rows(text: &str, lenses: Vec<Lens>) -> Vec<(usize, String)> {
    let line = |lens: &Lens| text[..lens.range.start].matches('\n').count();
    let row =
        |row: &[Lens]| (line(&row[0]), Vec::from_iter(row.iter().map(|it| &*it.title)).join(" | "));
    lenses.chunk_by(|a, b| line(a) == line(b)).map(row).collect()
}

#[test]
fn rows_and_hints_stay_while_the_text_is_broken() {
    for (after, typed) in [
        ("//article", "[title contains text 'XML' or @year > 0]"),
        ("> 2015", " and not(starts-with($a/title, 'q'))"),
        ("$a/author", "[string-length(.) > 1]"),
    ] {
        let mut editor = Editor::new();
        let mut steady = Steady::default();
        let at = QUERY.find(after).unwrap() + after.len();
        let mut last: Option<(Vec<usize>, usize)> = None;
        let mut broken = 0;
        for length in 0..=typed.len() {
            let text = format!("{}{}{}", &QUERY[..at], &typed[..length], &QUERY[at..]);
            let snapshot = editor.show(&text);
            let shown = rows(&text, steady.lenses(&snapshot, &ViewState::default()));
            let lines = Vec::from_iter(shown.iter().map(|(line, _)| *line));
            let hints = steady.hints(&snapshot).len();
            if let Some((lines_before, hints_before)) = &last
                && snapshot.is_broken()
            {
                broken += 1;
                assert_eq!(&lines, lines_before, "{text}");
                assert!(hints + 1 >= *hints_before, "{text}");
            }
            last = Some((lines, hints));
        }
        assert!(broken > 5);
    }
}

#[test]
fn what_a_long_broken_text_showed_once_does_not_stay() {
    let mut editor = Editor::new();
    let mut steady = Steady::default();
    steady.lenses(&editor.show(QUERY), &ViewState::default());
    let other = editor.show(&format!("(: {} :) $none", "long ".repeat(100)));
    assert!(steady.lenses(&other, &ViewState::default()).is_empty());
}

#[test]
fn a_row_that_repeats_the_one_before_it_is_dropped() {
    let query = "for $a in doc('articles.xml')//article\nwhere $a/title\norder by $a/@year descending\nreturn $a";
    let shown = rows(query, lenses(&Editor::new().show(query), &ViewState::default()));
    assert_eq!(Vec::from_iter(shown.iter().map(|(line, _)| *line)), [0, 2]);
}

#[test]
fn a_row_fits_100_columns() {
    let mut editor = Editor::new();
    let line = |n| {
        format!(
            "<a-line-with-a-long-name>{}</a-line-with-a-long-name><x{n}/>",
            "嵐 storm 漢字漢字 ".repeat(n)
        )
    };
    editor.write("wide.xml", &format!("<r>{}</r>", String::from_iter((1..300).map(line))));
    let mut checked = 0;
    for query in [
        QUERY,
        "doc('wide.xml')/r/*",
        "doc('wide.xml')/r/*[. contains text 'storm']",
        "declare function local:f($a, $b) { $a/* }; doc('wide.xml')/r ! local:f(., .)",
        "for-each(doc('wide.xml')/r/*, function($x) { map { 'text': $x } })",
    ] {
        for (_, row) in rows(query, lenses(&editor.show(query), &ViewState::default())) {
            assert!(row.width() <= 100, "{row}");
            checked += 1;
        }
    }
    assert!(checked > 10);
}
