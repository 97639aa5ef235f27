//! Ordering and substring matching under collations.

use xqlens_xdm::{Code, Collation};

fn uca(parameters: &str) -> Collation {
    Collation::from_uri(&format!("{}?{parameters}", Collation::UCA_URI)).unwrap()
}

/// `chain` is words joined by ` < ` and ` = `.
#[track_caller]
fn check(parameters: &str, chain: &str) {
    let collation = uca(parameters);
    let ranked = chain.split(" < ").enumerate();
    let words: Vec<_> = ranked.flat_map(|(i, tie)| tie.split(" = ").map(move |w| (i, w))).collect();
    for (i, a) in &words {
        for (j, b) in &words {
            assert_eq!(collation.compare(a, b), i.cmp(j), "{a} and {b}");
            assert_eq!(collation.key(a).cmp(&collation.key(b)), i.cmp(j), "keys of {a} and {b}");
        }
    }
}

/// `marked` has the expected match in brackets, if there is one.
#[track_caller]
fn check_match(parameters: &str, pattern: &str, marked: &str) {
    let collation = uca(parameters);
    let text = marked.replace(['[', ']'], "");
    let expected = marked.find('[').zip(marked.find(']')).map(|(start, end)| start..end - 1);
    assert_eq!(collation.find(&text, pattern), expected);
    assert_eq!(collation.starts_with(&text, pattern), marked.starts_with('['));
    assert_eq!(collation.ends_with(&text, pattern), marked.ends_with(']'));
}

#[test]
fn parameters_tailor_the_order() {
    check("", "a < A < ä < b < z");
    check("lang=sv", "a < z < ä");
    check("strength=3;strength=primary", "a = A = ä < b");
    check("strength=primary;caseLevel=yes", "a = ä < A");
    check("caseFirst=upper", "A < a");
    check("numeric=yes", "a2 = a02 < a10");
    check("backwards=yes", "cote < côte < coté < côté");
    check("lang=fr-CA;backwards=no", "cote < coté < côte < côté");
    check("alternate=shifted;strength=4", "a b < a-b < ab");
    check("alternate=blanked;strength=4", "a b = a-b = ab");
    check("alternate=shifted;maxVariable=space", "a-b < a b = ab");
    check("reorder=Grek,Latn,digit", "- < β < a < A < a- < aβ < ab < a1 < 1 < я");
    check("reorder=others,Latn;strength=1", "я < a = ä");
}

#[test]
fn unknown_parameters_fail_only_without_fallback() {
    check("colour=red;strength=9", "a < A");
    let uri = format!("{}?strength=9;fallback=no", Collation::UCA_URI);
    assert!(Collation::from_uri(&uri).unwrap_err().is(Code::FOCH0002));
}

#[test]
fn matches_are_whole_collation_units() {
    check_match("strength=1", "STRASSE", "die [Straße]");
    check_match("strength=1", "ασ", "[Άς] β");
    check_match("strength=1", "e", "b[e\u{301}]t");
    check_match("", "e", "be\u{301}t");
    check_match("", "Ab", "ab [Ab] c");
    check_match("alternate=blanked", "-bc-", "a-[b*c]-d");
    check_match("numeric=yes", "p1", "p10 [p01]");
    check_match("lang=cs", "h", "chata");
}

#[test]
fn html_collation_folds_ascii_only() {
    let html = Collation::from_uri(Collation::HTML_URI).unwrap();
    assert_eq!(html.find("éÉaB", "ÉAb"), Some(2..6));
    assert!(
        html.ends_with("éB", "b") && !html.starts_with("éB", "É") && !html.starts_with("é", "e")
    );
}
