//! Clauses as tables, items as rows, and previews.

use xqlens_live::{GridQuery, Snapshot, Step, ViewState, hints, hover, lenses};

use crate::editor::{Editor, find};

/// The columns, and then each row, with `|` between the cells.
pub fn rows_by(step: &Step, query: GridQuery) -> Vec<String> {
    let grid = step.grid(&GridQuery { limit: 20, width: 60, ..query });
    let row = |cells: Vec<xqlens_live::Cell>| {
        Vec::from_iter(cells.into_iter().map(|it| it.text)).join("|")
    };
    [grid.columns.join("|")].into_iter().chain(grid.rows.into_iter().map(row)).collect()
}

pub fn rows(snapshot: &Snapshot, at: &str) -> Vec<String> {
    rows_by(find(snapshot, at), GridQuery::default())
}

/// Checks a step's table at the top of a query, where it is lifted, and in a function, where it is probed.
#[track_caller]
fn check(query: &str, at: &str, expected: &[&str]) {
    for query in [query.to_owned(), format!("declare function local:f() {{ {query} }}; local:f()")]
    {
        assert_eq!(rows(&Editor::new().show(&query), at), expected, "{query}");
    }
}

#[test]
fn a_clause_has_a_column_for_each_variable_in_scope() {
    let sorted = "for $x in (10, 30, 20, 30) group by $x order by $x descending return $x";
    check(sorted, "order", &["$x", "30", "20", "10"]);
    let grouped =
        "for $n in 1 to 5 let $a := $n mod 2, $b := $n > 3 group by $a, $b where $a = 1 return 0";
    check(grouped, "where", &["$n|$a|$b", "2 × (1, 3)|1|false", "5|1|true"]);
    let window =
        "for tumbling window $w in 1 to 5 start $s at $i when $i mod 2 = 1 where $i > 1 return 0";
    check(window, "where", &["$w|$s|$i", "2 × (3, 4)|3|3", "5|5|5"]);
    check("for $x allowing empty at $i in () count $c return 0", "count", &["$x|$i|$c", "()|0|1"]);
    check("for $x in (1, 2) let $x := $x * 10 return 0", "let", &["$x", "10", "20"]);
    check("let score $r := 'a b' contains text 'c' return $r", "let", &["$r", "0"]);
    // The inner loop is the same in each turn of the outer one, and still runs in each.
    let nested = "for $a in (1, 2) return sum(for $b in (5, 6) where $b > 5 return $b)";
    check(nested, "where", &["$a|$b", "1|6", "2|6"]);
}

#[test]
fn each_case_shows_only_what_takes_it() {
    let query = "for $a in doc('articles.xml')//article return switch ($a/@year > 2019)
                 case true() return $a/title case 1 return $a/author default return $a/@id";
    let snapshot = Editor::new().show(query);
    let count = |at| find(&snapshot, at).summary();
    assert_eq!(
        ["path title", "path author", "path @id"].map(count),
        ["2 title", "not evaluated", "6 @id"]
    );
    let at = query.find("$a/author").unwrap() + "$a/author".len();
    assert_eq!(hints(&snapshot).iter().find(|hint| hint.offset == at).unwrap().label, "‹–›");
}

#[test]
fn items_are_rows_by_their_keys_members_or_parts() {
    let table = |query: &str| rows(&Editor::new().show(query), "result");
    assert_eq!(
        table("map { 'a': 1 }, map { 'b': (2, 3) }, 7"),
        ["a|b|value", "1||", "|2, 3|", "||7"]
    );
    assert_eq!(table("[1, 'x'], [2]"), ["1|2", "1|x", "2|"]);
    let elements = "<r n='1' k='a'><n>x</n></r>, <r><m>y</m><m>z</m></r>, <p>own <b>text</b></p>";
    assert_eq!(table(elements), ["@n|k|n|m|value", "1|a|x||", "|||y, z|", "||||own text"]);
}

#[test]
fn a_table_is_sorted_by_numbers_if_its_column_has_only_those() {
    let snapshot = Editor::new().show("for $n in (10, 9, 100) let $t := 'x' || $n return 0");
    let by = |name: &str, descending, filter: &str| {
        let query = GridQuery {
            sort: Some(name.into()),
            descending,
            filter: filter.into(),
            ..Default::default()
        };
        rows_by(find(&snapshot, "let"), query)[1..].join(" ")
    };
    assert_eq!(by("$n", false, ""), "9|x9 10|x10 100|x100");
    assert_eq!(by("$t", true, ""), "9|x9 100|x100 10|x10");
    assert_eq!(by("$n", true, "X1"), "100|x100 10|x10");
    assert!(hover(find(&snapshot, "let")).contains("| \\$n | \\$t |\n| --- | --- |\n| 10 | x10 |"));
}

#[test]
fn every_kind_of_item_has_a_telling_preview() {
    let query = "map { 'a': [1, 'b'] }, [(), (1, 2)], count#1, function($x) { 1 }, <row n='1'/>,
                 doc('articles.xml'), 'HAMLET ', attribute a {}";
    let snapshot = Editor::new().show(query);
    let previews = find(&snapshot, "result").entries(9, 40).into_iter().map(|entry| entry.preview);
    assert_eq!(
        Vec::from_iter(previews).join(" | "),
        r#"{a: [1, "b"]} | [(), (1, 2)] | fn:count#1 | function#1 | <row n="1"/> | articles.xml | "HAMLET " | a="""#
    );
    let snapshot = Editor::new().show("doc('articles.xml')//article[1]/*");
    let titles =
        Vec::from_iter(lenses(&snapshot, &ViewState::default()).into_iter().map(|it| it.title));
    assert!(titles[3].contains(" title: ") && titles[4].contains(" author: "), "{titles:?}");
}
