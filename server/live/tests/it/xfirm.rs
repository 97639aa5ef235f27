//! XFIRM, with scores worked from its formulas.

use xqlens_engine::xfirm::parse;

use crate::editor::Editor;

const NOVELS: &str = r#"<shelf id="shelf">
  <novel id="n1" year="1987">
    <title id="t1">The fairy queen</title>
    <chapter id="c1" number="1"><title id="t2">City</title><p id="p1">fairy city city</p></chapter>
    <chapter id="c2" number="2"><p id="p2">night <hi id="h1">elves</hi></p><p id="p3">spirits</p></chapter>
  </novel>
  <novel id="n2" year="1990">
    <chapter id="c3" number="01"><p id="p4">spirits of the fairy queen</p></chapter>
  </novel>
</shelf>"#;
const PLAY: &str = r#"<play xmlns="urn:x" id="play"><act id="act">night city</act></play>"#;
/// A leaf scores its count, so that sums are easy to follow.
const COUNT: &str = "'model': function($count, $d, $l, $u, $n, $t) { $count }";

fn editor() -> Editor {
    let editor = Editor::new();
    editor.write("c/novels.xml", NOVELS);
    editor.write("c/play.xml", PLAY);
    editor
}

/// `expected` has the raw scores, best first.
#[track_caller]
fn check_in(nodes: &str, query: &str, options: &str, expected: &[(&str, f64)]) {
    let expected: Vec<_> =
        expected.iter().map(|(id, score)| (*id, score / expected[0].1)).collect();
    editor().check_scores(
        "",
        &format!("mf:xfirm({nodes}, '{query}', map {{ {options} }})"),
        &expected,
    );
}

#[track_caller]
fn check_with(query: &str, options: &str, expected: &[(&str, f64)]) {
    check_in("doc('c/novels.xml')", query, &format!("{options} {COUNT}"), expected);
}

#[track_caller]
fn check(query: &str, expected: &[(&str, f64)]) {
    check_with(query, "", expected);
}

#[test]
fn words_find_the_most_specific_elements_that_cover_the_most() {
    check("city", &[("p1", 2.0), ("t2", 1.0)]);
    check("fairy city", &[("p1", 3.0), ("t2", 0.5), ("p4", 0.5), ("t1", 0.5)]);
    check("night spirits", &[("c2", 1.2), ("p4", 0.5)]);
    check("+night spirits", &[("c2", 1.2)]);
    check(r#"+spirits -"fairy queen""#, &[("p3", 1.0)]);
    check(r#""the fairies""#, &[("p4", 1.0), ("t1", 1.0)]);
    check(r#""of the""#, &[("p4", 1.0)]);
    check(r#""night elves""#, &[("p2", 1.0)]);
    check(r#""elves spirits""#, &[]);
    check("the", &[]);
}

#[test]
fn operators_join_words_in_both_spellings() {
    for [and, or, not] in [["AND", "OR", "NOT"], ["ET", "OU", "NON"]] {
        check(&format!("night {or} spirits"), &[("p2", 1.0), ("p3", 1.0), ("p4", 1.0)]);
        check(&format!("night {and} spirits"), &[("c2", 1.2)]);
        let expected = [("p1", 3.0), ("p3", 1.0), ("p4", 1.0)];
        check(&format!("spirits {or} (fairies {and} city)"), &expected);
        check(&format!("spirits {not} queen"), &[("p3", 1.0)]);
        check(&format!("chapter(fairy {and} {not} city)"), &[("c3", 1.0)]);
    }
}

#[test]
fn an_element_sums_its_leaves_with_decay() {
    check("chapter()", &[("c1", 1.0), ("c2", 1.0), ("c3", 1.0)]);
    check("chapter(city elves)", &[("c1", 3.0 * 0.6), ("c2", 0.36)]);
    check_with("chapter(city elves)", "'decay': 0.5,", &[("c1", 1.5), ("c2", 0.25)]);
    check("novel(fairy)", &[("n1", 0.6 + 0.36), ("n2", 0.36)]);
    check("chapter(@number=1)", &[("c1", 1.0), ("c3", 1.0)]);
    check(r#"chapter(@number = "1" queen @id)"#, &[("c3", 0.6)]);
    check("*(@year)", &[("n1", 1.0), ("n2", 1.0)]);
    check("hi(elves)", &[("h1", 1.0)]);
}

#[test]
fn operators_join_elements() {
    check(r#"title("the fairy") AND chapter(@number=1)"#, &[("n1", 2.0), ("shelf", 2.0)]);
    // In c1 the pair is c1 itself and p1; elsewhere p1 is still the best partner.
    check("chapter() ET p(city)", &[("c1", 3.0), ("n1", 3.0), ("shelf", 3.0)]);
    check("p(city) OR p(fairy)", &[("p1", 3.0), ("p4", 1.0)]);
    check("title(city) night", &[("t2", 1.0), ("p2", 1.0)]);
    check("chapter() NOT title()", &[("c2", 1.0), ("c3", 1.0)]);
    check("chapter() NON chapter(fairy)", &[("c2", 1.0)]);
}

#[test]
fn hierarchies_propagate_by_distance() {
    check("//novel() //p(fairy city)", &[("n1", 1.0 + 3.0 / 2.0), ("n2", 1.0 + 1.0 / 2.0)]);
    check("//novel() //chapter() //title(city)", &[("n1", 3.0)]);
    check_with(
        "//novel() //chapter() //title(city)",
        "'mode': 'vague',",
        &[("n1", 3.0), ("n2", 2.0)],
    );
    check(
        "//novel(fairy) //ec:[p(spirits)]",
        &[("p3", 1.0 + 0.96 / 2.0), ("p4", 1.0 + 0.36 / 2.0)],
    );
    let target = "//novel(@year=1987) //ec:[chapter(fairy)] //title(city)";
    check(target, &[("c1", 1.6 + 1.6)]);
    check_with(target, "'mode': 'vague',", &[("c1", 1.6 + 1.6), ("c3", 0.6 + 0.6)]);
}

#[test]
fn each_model_scores_a_leaf() {
    // Two documents with 8 leaves and 14 terms. `city` is in both and in 3 leaves, `fairy` in one and in 3.
    let (ief, fairy_idf) = (1.0 + (8.0_f64 / 3.0).ln(), 1.0 + 2.0_f64.ln());
    let elves_ief = 1.0 + 8.0_f64.ln();
    let bm25 = |holders: f64, count: f64, length: f64| {
        (1.0 + (8.0 - holders + 0.5) / (holders + 0.5)).ln() * count * 2.2
            / (count + 1.2 * (0.25 + 0.75 * length / (14.0 / 8.0)))
    };
    for (model, [p1, p4, p2]) in [
        ("'tf-ief'", [3.0 * ief, ief, elves_ief]),
        ("'tf-idf'", [2.0 + fairy_idf, fairy_idf, fairy_idf]),
        ("'tf-idf-ief'", [(2.0 + fairy_idf) * ief, fairy_idf * ief, fairy_idf * elves_ief]),
        (
            "'bm25'",
            [bm25(3.0, 2.0, 3.0) + bm25(3.0, 1.0, 3.0), bm25(3.0, 1.0, 3.0), bm25(1.0, 1.0, 1.0)],
        ),
        (
            "function($a, $b, $c, $d, $e, $f) { xs:integer(concat($a, $b, $c, $d, $e, $f)) }",
            [2_232_312.0 + 1_132_312.0, 1_133_312.0, 1_111_112.0],
        ),
    ] {
        let mut expected = [("p1", p1), ("p2", p2 * 0.6), ("p4", p4)];
        expected.sort_by(|a, b| b.1.total_cmp(&a.1));
        for nodes in [
            "collection('c')",
            "(doc('c/play.xml'), doc('c/novels.xml'))",
            "collection('c')//novel",
        ] {
            check_in(nodes, "p(city fairy elves)", &format!("'model': {model}"), &expected);
        }
    }
    let default = editor().scores("", "mf:xfirm(collection('c'), 'p(city elves)')");
    assert!((default[1].1 - 0.6 * elves_ief / (2.0 * ief)).abs() < 1e-9, "{default:?}");
}

#[test]
fn functions_take_the_place_of_the_sums() {
    let product = "function($a, $b) { 10 * $a * $b },";
    check_with("p(city) OR p(fairy)", &format!("'or': {product}"), &[("p1", 20.0), ("p4", 1.0)]);
    check_with("p(city OR fairy)", &format!("'or': {product}"), &[("p1", 20.0), ("p4", 1.0)]);
    check_with(
        "title(city) AND p(fairy city)",
        &format!("'and': {product}"),
        &[("c1", 30.0), ("shelf", 10.0)],
    );
    let propagate =
        "'propagate': function($own, $other, $distance) { $own + 10 * $other + 100 * $distance },";
    check_with("//novel() //p(fairy city)", propagate, &[("n1", 231.0), ("n2", 211.0)]);
}

#[test]
fn a_dictionary_spans_schemas_and_names_need_no_namespace() {
    check_in("collection('c')", "act(night)", COUNT, &[("act", 1.0)]);
    for groups in [
        "['chapter', 'act']",
        "[['p', 'l'], ['chapter', 'act']]",
        "(['x', 'y'], [('act', 'chapter')])",
    ] {
        let options = format!("{COUNT}, 'dictionary': {groups}");
        check_in("collection('c')", "chapter(night)", &options, &[("act", 1.0), ("c2", 0.6)]);
    }
    check_in("collection('c')", "act() AND novel()", "", &[]);
}

#[test]
fn units_and_nodes_bound_what_is_returned() {
    check("elves", &[("p2", 1.0)]);
    check_with("elves", "'units': 'all',", &[("h1", 1.0)]);
    check_with("elves", "'units': map { 'except': ('hi', 'p') },", &[("c2", 1.0)]);
    check_with("title(city) AND p(city)", "'units': map { 'except': 'chapter' },", &[("n1", 1.0)]);
    let chapters = "doc('c/novels.xml')//(chapter | p)";
    check_in(chapters, "fairy", COUNT, &[("p1", 1.0), ("p4", 1.0)]);
    check_in(chapters, "title() AND p()", COUNT, &[("c1", 1.0)]);
    check_in("()", "fairy", "", &[]);
}

#[test]
fn french_and_portuguese() {
    let french = "<pièce><scène id='s' numéro='1'>Les chevaux de l''aube</scène></pièce>";
    check_in(
        french,
        "//pièce() //ec:[scène(cheval ET aubes @numéro=1)]",
        "'language': 'fr'",
        &[("s", 1.0)],
    );
    check_in(french, "scène(les)", "'language': 'fr'", &[]);
    check_in(french, "scène(cheval)", "'language': 'fr', 'stemming': false()", &[]);
    let portuguese = "<seção id='s'>As meninas cantavam</seção>";
    check_in(portuguese, "seção(+menina +cantar)", "'language': 'pt'", &[("s", 1.0)]);
}

#[test]
fn a_syntax_error_is_marked_inside_the_string() {
    let mut editor = editor();
    for query in [
        "'chapter«(»city'",
        "'city «AND»'",
        "'city OR «)»'",
        r#"'l''été &amp; &#xE9; «"fairy»'"#,
        r#"" ""a b"" «tei:p»(x)""#,
        "'a\r\n«@n=1»'",
        "'a() «//»b()'",
        "'//ec:[a()] //«ec:»[b()]'",
        "'//ec:«(»a)'",
        "'a(«b»())'",
        "'a(@n=«)»'",
        "'a(@n=1 «AND» b)'",
        "'«+»a()'",
        "'a() «-b -c»'",
        "«''»",
    ] {
        editor.check_error("mf:xfirm", &format!("mf:xfirm(<a/>, {query})"));
    }
    editor.check_error("mf:xfirm", "«mf:xfirm(<a/>, 'a' || '(')»");
}

#[test]
fn faulty_options_are_refused() {
    for (code, options) in [
        ("mf:option", "'modle': 'bm25'"),
        ("mf:option", "'model': 'bm26'"),
        ("mf:option", "'and': abs#1"),
        ("mf:option", "'decay': 2"),
        ("mf:option", "'mode': 'loose'"),
        ("mf:option", "'dictionary': ('a', 'b')"),
        ("mf:option", "'units': 'a'"),
        ("XPTY0004", "'decay': 'x'"),
        ("XPTY0004", "'or': concat#2"),
        ("mf:xfirm", "'or': function($a, $b) { -1 }"),
    ] {
        editor().check_error(code, &format!("«mf:xfirm(<a/>, 'a() OR a()', map {{ {options} }})»"));
    }
}

#[test]
fn any_text_parses_or_is_refused_at_a_place() {
    let pieces = [
        "a", "é", "(", ")", "[", "]", "\"", "//", "/", "ec:", "@", "=", "+", "-", "*", " ",
        "\u{A0}", " AND ", " OU ", " NOT ",
    ];
    let (mut rng, mut parsed) = (fastrand::Rng::with_seed(1), 0);
    for _ in 0..20_000 {
        let text: String = (0..rng.usize(..9)).map(|_| pieces[rng.usize(..pieces.len())]).collect();
        match parse(&text) {
            Ok(parts) => {
                parsed += usize::from(parts.iter().all(|part| !text[part.range.clone()].is_empty()))
            }
            Err(error) => assert!(text.get(error.range).is_some(), "{text}"),
        }
    }
    assert!(parsed > 1000);
    assert!(parse(&"(".repeat(100_000)).is_err() && parse(&"a() ".repeat(100_000)).is_err());
    assert!(parse(&("a AND ".repeat(20_000) + "a")).is_ok());
}
