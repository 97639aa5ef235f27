//! The words that a search offers when it finds nothing. The counts are by eye.

use serde_json::{Value, json};

use super::Desk;
use super::empty_steps::check;

const PRINT: &str = r#"<book>
  <head type="dedication">Of the lighthouse</head>
  <l>My loue is as a feauer, and Heauen knowes</l>
  <l>That loue is blinde, and loues the harbour light</l>
  <l>A sea of troubles is no trouble, say I &amp; thou</l>
  <note>love</note>
</book>"#;

fn desk() -> Desk {
    Desk::new(&[("print.xml", PRINT)])
}

/// `near` are the words that the fixes write in place of the marked text.
#[track_caller]
fn check_near(desk: &mut Desk, marked: &str, message: &str, near: &[&str]) {
    let marked = marked.replace("PRINT", "doc('print.xml')");
    let parts: Vec<&str> = marked.split(['«', '»']).collect();
    let fixed = Vec::from_iter(near.iter().map(|new| format!("{}{new}{}", parts[0], parts[2])));
    check(desk, &marked, "information", message, &Vec::from_iter(fixed.iter().map(String::as_str)));
}

#[test]
fn a_fix_writes_in_a_word_that_the_searched_nodes_have() {
    let desk = &mut desk();
    let message = r#""love" does not occur here. Near it: "loue" (2 times), "loues" (1 time)."#;
    check_near(desk, "PRINT//l[. contains text '«love»']", message, &["loue", "loues"]);
    for (marked, near) in [
        ("PRINT//l[. contains text 'my' ftand '«Heaven»']", "Heauen"),
        ("PRINT//l[. contains text '«love is blind»']", "loue is blinde"),
        ("PRINT//l[. contains text '«sea of trouble»']", "sea of troubles"),
        ("PRINT//l[. contains text 'light «harbor»' all words]", "harbour"),
        ("PRINT//l[. contains text '«I &amp; thuo»']", "I &amp; thou"),
        ("PRINT//l[. contains text '«heauen»' using case sensitive]", "Heauen"),
        ("PRINT/book[head contains text '«light house»']", "lighthouse"),
        ("PRINT//head[@type contains text '«dedications»']", "dedication"),
        ("for $l in PRINT//l where $l contains text '«harbor»' return $l", "harbour"),
        ("declare variable $w := '«harbor»'; PRINT//l[. contains text { $w }]", "harbour"),
        ("nexi(PRINT//l[about(., the «harbor»)], 0.01)", "harbour"),
        ("nexi(PRINT//l[about(., light +«harbor»)], 0.01)", "harbour"),
        ("mf:xfirm(PRINT, 'l(+light +«harbor»)')", "harbour"),
    ] {
        check_near(desk, marked, "(1 time)", &[near]);
    }
}

#[test]
fn a_search_that_needs_no_missing_word_gets_no_finding() {
    let desk = &mut desk();
    for query in [
        "PRINT//l[. contains text 'loue']",
        "PRINT//l[. contains text 'zebra']",
        "PRINT//l[. contains text 'sea' ftand 'harbour']",
        "PRINT//l ! (. contains text 'harbor' ftor 'sea')",
        "PRINT//l ! (. contains text 'harbor sea' any word)",
        "PRINT//l ! (. contains text ftnot 'harbor')",
        "PRINT//l ! (. contains text 'harbor' occurs at most 1 times)",
        "PRINT//l ! (. contains text 'harbo.*' using wildcards)",
        "PRINT//l ! (. contains text 'harbours' using stemming)",
        "PRINT//l ! (. contains text 'sea off troubles' using stop words ('off'))",
        "nexi(PRINT//l[about(., sea harbor -lihgt)], 0.01)",
        "mf:xfirm(PRINT, 'sea harbor')",
    ] {
        desk.write(&query.replace("PRINT", "doc('print.xml')"));
        assert_eq!(desk.findings(), [Value::Null; 0], "{query}");
    }
}

#[test]
fn run_tells_of_near_words_when_its_result_says_no() {
    let folder = crate::project(&[("print.xml", PRINT)]);
    let lines = "doc('print.xml')//l[. contains text 'harbor']";
    for (query, output) in [
        (lines.to_owned(), ""),
        (format!("count({lines})"), "0\n"),
        ("doc('print.xml') contains text 'harbor'".to_owned(), "false\n"),
    ] {
        let (status, printed, errors) = crate::xqlens(folder.path(), &["run", "-e", &query]);
        assert_eq!((status, &*printed), (0, output));
        assert!(
            errors.contains("mf:near-word") && errors.contains(r#""harbour" (1 time)"#),
            "{errors}"
        );
    }
}

#[test]
fn search_tells_of_near_words_only_without_hits() {
    let folder = crate::project(&[("print.xml", PRINT)]);
    let search = |query| crate::xqlens(folder.path(), &["search", query, "print.xml", "--json"]);
    let (status, output, errors) = search("+light +harbor");
    let missing = json!([{ "text": "harbor", "near": [{ "text": "harbour", "count": 1 }] }]);
    let expected = json!({ "total": 0, "hits": [], "missing": missing });
    assert_eq!((status, serde_json::from_str::<Value>(&output).unwrap()), (0, expected));
    assert!(errors.contains(r#"Near it: "harbour" (1 time)."#), "{errors}");
    assert_eq!(search("light harbor").2, "");
}
