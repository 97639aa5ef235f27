//! `xqlens run --format` and `-o`. Python's readers say what the files hold.

use std::fs;
use std::io::Read;
use std::process::{Command, Stdio};

use serde_json::{Value, json};

use super::{PLAY, SPEECHES, read_back};
use crate::{binary, project, xqlens};

#[track_caller]
fn printed(query: &str, flags: &[&str]) -> String {
    let folder = project(&[("play.xml", PLAY)]);
    let (status, output, errors) = xqlens(folder.path(), &[&["run", "-e", query], flags].concat());
    assert_eq!((status, errors.as_str()), (0, ""));
    output
}

#[track_caller]
fn check_saved(query: &str, name: &str, flags: &[&str], expected: Value) {
    let folder = project(&[("play.xml", PLAY)]);
    let outcome = xqlens(folder.path(), &[&["run", "-e", query, "-o", name], flags].concat());
    assert_eq!(outcome, (0, String::new(), String::new()));
    if let Some(found) = read_back(&folder.path().join(name)) {
        assert_eq!(found, expected, "{name}");
    }
}

/// A query for the rows `[text, position]`.
fn rows_of(texts: &[&str]) -> String {
    let literal = |text: &&str| {
        format!("'{}'", String::from_iter(text.chars().map(|c| format!("&#{};", c as u32))))
    };
    format!("({}) ! [., position()]", Vec::from_iter(texts.iter().map(literal)).join(", "))
}

#[test]
fn every_format_gives_awkward_texts_back_unchanged() {
    let texts = [
        "a,b",
        "say \"hi\"",
        "\"",
        "two\nlines",
        "two\r\nlines",
        "a\tb",
        " padded ",
        "Ærø café 東京 🌊",
        "back\\slash",
        "<b>&amp;</b>",
        "_x0041_",
        "a\u{2028}b",
        "007",
    ];
    let query = rows_of(&texts);
    let table = |number: fn(usize) -> Value| {
        let rows = texts.iter().zip(1..).map(|(text, at)| json!([text, number(at)]));
        Value::from_iter([json!(["1", "2"])].into_iter().chain(rows))
    };
    check_saved(&query, "t.csv", &[], table(|at| at.to_string().into()));
    check_saved(&query, "t.tsv", &[], table(|at| at.to_string().into()));
    check_saved(&query, "t.xlsx", &[], table(Value::from));
    let objects = texts.iter().zip(1..).map(|(text, at)| json!({ "1": text, "2": at }));
    check_saved(&query, "t.json", &[], objects.clone().collect());
    check_saved(&query, "t.jsonl", &[], objects.collect());
}

#[test]
fn items_become_rows_by_their_keys_members_or_parts() {
    let csv = |query| printed(query, &["--format", "csv"]);
    assert_eq!(
        csv("map { 'a': 1 }, map { 'b': (2, 3) }, 7"),
        "a,b,value\r\n1,,\r\n,\"2, 3\",\r\n,,7\r\n"
    );
    let elements = "<r n='1' k='a'><n>x</n></r>, <p>own <b>text</b></p>";
    assert_eq!(csv(elements), "@n,k,n,value\r\n1,a,x,\r\n,,,own text\r\n");
    // An empty line would be no row.
    assert_eq!(csv("'', 'a'"), "value\r\n\"\"\r\na\r\n");
    assert_eq!(printed("[1, 2]", &["--format", "tsv", "--no-header"]), "1\t2\n");
}

#[test]
fn a_column_of_elements_without_text_has_their_attributes() {
    let query = "<r><date when='1872'/><to><p id='a'/><p id='b'/></to><price unit='EUR'/></r>,
                 <r><date when='901'/><to/><price unit='EUR'>5</price></r>";
    let rows = json!([["date", "to", "price"], [1872, "a, b", null], [901, null, 5]]);
    check_saved(query, "t.xlsx", &[], rows);
    let objects = json!([
        { "date": { "when": "1872" }, "to": { "p": [{ "id": "a" }, { "id": "b" }] }, "price": { "unit": "EUR" } },
        { "date": { "when": "901" }, "to": "", "price": "5" },
    ]);
    check_saved(query, "t.json", &[], objects);
}

#[test]
fn an_empty_result_is_an_empty_table() {
    for name in ["t.csv", "t.json", "t.jsonl", "t.xlsx"] {
        check_saved("()", name, &[], json!([]));
    }
}

#[test]
fn a_column_that_only_a_late_row_has_is_saved() {
    let query = "(1 to 2000000) ! 0, map { 'late': 1 }";
    assert!(printed(query, &["--format", "csv"]).ends_with("0,\r\n,1\r\n"));
}

#[test]
fn json_keeps_types_and_nesting() {
    let query = "map { 'i': 9007199254740993, 'd': -1.5, 'e': 2e6, 'nan': 0e0 div 0, 'b': true(),
        'none': (), 'many': (1, 'a'), 'array': [[], map { 'k': 1 }], 'day': xs:date('2020-01-02'),
        'node': <a n='1'><b>x</b><b>y</b></a>, 'digits': <a>12</a> }";
    let expected = json!([{
        "i": 9007199254740993_i64, "d": -1.5, "e": 2000000, "nan": "NaN", "b": true,
        "none": null, "many": [1, "a"], "array": [[], { "k": 1 }], "day": "2020-01-02",
        "node": { "n": "1", "b": ["x", "y"] }, "digits": "12",
    }]);
    check_saved(query, "t.json", &[], expected);
}

#[test]
fn text_never_becomes_a_formula() {
    let formulas = ["=1+1", "+A1", "-2+3", "@SUM(1)", " =1", "\t=1", "\rx", "＝1", "-"];
    let numbers = ["-5", "+1.5", "-1e3", "a=b"];
    let query =
        format!("({}) ! map {{ '=head': ?1 }}", rows_of(&[&formulas[..], &numbers].concat()));
    let table = |mark: &str| {
        let guarded =
            ["=head"].iter().chain(&formulas).map(|text| json!([format!("{mark}{text}")]));
        Value::from_iter(guarded.chain(numbers.iter().map(|text| json!([text]))))
    };
    for name in ["t.csv", "t.tsv"] {
        check_saved(&query, name, &[], table("'"));
        check_saved(&query, name, &["--keep-formulas"], table(""));
    }
    check_saved(&query, "t.xlsx", &[], table(""));
}

#[test]
fn a_file_has_the_mark_that_excel_needs_and_a_pipe_has_none() {
    let folder = project(&[]);
    let saved = |flags: &[&str]| {
        xqlens(folder.path(), &[&["run", "-e", "'é'", "-o", "T.CSV"], flags].concat());
        fs::read(folder.path().join("T.CSV")).unwrap()
    };
    assert_eq!(saved(&[]), b"\xEF\xBB\xBFvalue\r\n\xC3\xA9\r\n");
    assert_eq!(saved(&["--no-bom"]), b"value\r\n\xC3\xA9\r\n");
    assert_eq!(printed("'é'", &["--format", "csv"]), "value\r\né\r\n");
    assert_eq!(printed("'é'", &["--format", "csv", "--bom"]), "\u{FEFF}value\r\né\r\n");
}

#[test]
fn a_workbook_has_numbers_only_where_they_lose_nothing() {
    let query = "<r n='12' zip='01234' isbn='9780000000000000001'/>, <r n='9.50' zip='99999'/>,
        map { 'typed': 1234567890123456789, 'flag': false() }, map { 'typed': xs:float(0.1) }";
    let folder = project(&[]);
    assert_eq!(xqlens(folder.path(), &["run", "-e", query, "-o", "t.xlsx"]).0, 0);
    let Some(rows) = read_back(&folder.path().join("t.xlsx")) else { return };
    let column = |name: &str| {
        let at = rows[0].as_array().unwrap().iter().position(|head| head == name).unwrap();
        Value::from_iter((1..=4).map(|row| rows[row][at].clone()))
    };
    assert_eq!(column("n"), json!([12, 9.5, null, null]));
    assert_eq!(column("zip"), json!(["01234", "99999", null, null]));
    assert_eq!(column("isbn"), json!(["9780000000000000001", null, null, null]));
    assert_eq!(column("typed"), json!([null, null, "1234567890123456789", 0.1]));
    assert_eq!(column("flag"), json!([null, null, false, null]));
}

#[test]
fn a_text_too_long_for_excel_is_cut_with_a_warning() {
    let folder = project(&[]);
    let query = "string-join((1 to 20000) ! '🌊')";
    let (status, _, errors) = xqlens(folder.path(), &["run", "-e", query, "-o", "t.xlsx"]);
    assert!(status == 0 && errors.contains("cell A2 was cut"), "{errors}");
    if let Some(rows) = read_back(&folder.path().join("t.xlsx")) {
        assert_eq!(rows[1][0], "🌊".repeat(16383) + "…");
    }
}

#[test]
fn source_columns_say_where_a_row_is_from() {
    let expected = json!([
        ["file", "line", "title", "headings", "text"],
        ["play.xml", "5", "The Café", "Act 1 › Scene 1", "ANNA\nGood 🌊 morning, madness."],
        ["play.xml", "11", "The Café", "Act 1 › Scene 2", "ANNA\nCalm at last."],
    ]);
    check_saved(&format!("{SPEECHES}[@who = '#a']"), "t.csv", &["--source-only"], expected);
    let maps = format!("({SPEECHES})[1] ! map {{ 'title': *:speaker }}, map {{ 'title': 'made' }}");
    let csv = printed(&maps, &["--format", "csv", "--source=title,line"]);
    assert_eq!(csv, "source title,line,title\r\nThe Café,5,ANNA\r\n,,made\r\n");
}

#[test]
fn the_table_format_aligns_columns_by_their_width_on_screen() {
    let table = printed("['東京', 5], ['a&#10;b&#x9B;c', 1200]", &["--format", "table"]);
    assert_eq!(table, "1         2\n-----  ----\n東京      5\na b c  1200\n");
}

#[test]
fn other_files_get_what_run_prints() {
    let folder = project(&[]);
    let saved = |query, name| {
        assert_eq!(xqlens(folder.path(), &["run", "-e", query, "-o", name]).0, 0);
        fs::read_to_string(folder.path().join(name)).unwrap()
    };
    assert_eq!(saved("<a b='1'/>, 2", "t.xml"), "<a b=\"1\"/>\n2\n");
    assert_eq!(saved("declare option output:method 'json'; [1]", "t.json"), "[1]");
    assert_eq!(saved("declare option output:method 'text'; 'a;b'", "t.csv"), "a;b");
}

#[test]
fn a_failed_export_leaves_the_old_file_and_nothing_else() {
    let deep = "1, fold-left(1 to 2000, [], function($inner, $n) { [$inner] })";
    let cases: [(&str, &str, &[&str], &str); 5] = [
        ("1 div 0", "old.csv", &[], "FOAR0001"),
        ("for $x in", "old.csv", &[], "XPST0003"),
        (deep, "old.json", &[], "nested more than"),
        ("1 to 1048576", "old.xlsx", &[], "1048576 rows"),
        ("1 to 100000000000", "old.csv", &["--timeout", "0.2"], "--timeout"),
    ];
    for (query, name, flags, cause) in cases {
        let folder = project(&[(name, "precious")]);
        let (status, _, errors) =
            xqlens(folder.path(), &[&["run", "-e", query, "-o", name], flags].concat());
        assert!(status == 1 && errors.contains(cause), "{query}: {errors}");
        assert_eq!(fs::read_to_string(folder.path().join(name)).unwrap(), "precious");
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 2, "{query}");
    }
}

#[test]
fn a_mistake_in_the_flags_is_told_before_the_query_runs() {
    let folder = project(&[("sub/a", "")]);
    let cases: [(&[&str], &str); 5] = [
        (&["-o", "missing/t.csv"], "missing/t.csv: its folder does not exist"),
        (&["-o", "sub"], "sub: it is a folder"),
        (&["--format", "xls"], "xlsx"),
        (&["--format", "csv", "--source=author"], "headings"),
        (&["--source"], "add --format"),
    ];
    for (flags, message) in cases {
        let (status, _, errors) =
            xqlens(folder.path(), &[&["run", "-e", "error()"], flags].concat());
        assert!(status == 2 && errors.contains(message), "{errors}");
    }
}

#[cfg(unix)]
#[test]
fn a_replaced_file_keeps_its_link_and_its_permissions() {
    use std::os::unix::fs::{PermissionsExt, symlink};
    let folder = project(&[("real.jsonl", "old")]);
    let real = folder.path().join("real.jsonl");
    fs::set_permissions(&real, fs::Permissions::from_mode(0o640)).unwrap();
    symlink(&real, folder.path().join("link.jsonl")).unwrap();
    assert_eq!(xqlens(folder.path(), &["run", "-e", "1", "-o", "link.jsonl"]).0, 0);
    assert_eq!(fs::read_to_string(&real).unwrap(), "{\"value\":1}\n");
    assert_eq!(fs::metadata(&real).unwrap().permissions().mode() & 0o777, 0o640);
}

#[test]
fn rows_come_out_before_the_last_is_written() {
    for (format, start) in [("csv", "value\r\n1\r\n2"), ("json", "[\n  {\"value\":1},")] {
        let mut run = Command::new(binary())
            .args(["run", "-e", "1 to 100000000000", "--format", format])
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let mut first = vec![0; start.len()];
        run.stdout.take().unwrap().read_exact(&mut first).unwrap();
        assert_eq!(first, start.as_bytes());
        assert!(run.wait().unwrap().success());
    }
}
