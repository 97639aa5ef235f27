//! NEXI, with degrees worked from its formulas.

use crate::editor::Editor;

/// Four leaves. Two hold `storm`, two `tide`, and one each of the other terms.
const DOCUMENT: &str = r#"<r id="r">
  <a id="a1" year="1990" k="Tides"><p id="p1">Storm, storms and the tide</p><p id="p2">tide</p></a>
  <a id="a2" year="2010"><p id="p3">storm glass</p><p id="p4">fog</p></a>
</r>"#;
const NO_IEF: &str = "declare option mf:ief 'off';";

#[track_caller]
fn check(prolog: &str, path: &str, threshold: &str, expected: &[(&str, f64)]) {
    let mut editor = Editor::new();
    editor.write("d.xml", DOCUMENT);
    editor.check_scores(prolog, &format!("nexi(doc('d.xml'){path}, {threshold})"), expected);
}

fn cosine(a: &[f64], b: &[f64]) -> f64 {
    let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(x, y)| x * y).sum::<f64>();
    dot(a, b) / (dot(a, a) * dot(b, b)).sqrt()
}

fn half_root() -> f64 {
    0.5_f64.sqrt()
}

#[test]
fn the_published_degrees_of_three_lines_of_hamlet() {
    let Some(path) = xqlens_testkit::shared("corpora/bosak/hamlet.xml") else { return };
    let mut editor = Editor::new();
    editor.write("hamlet.xml", &std::fs::read_to_string(path).unwrap());
    let lines = editor.live(&format!(
        "{NO_IEF} for $l score $s in nexi(doc('hamlet.xml')//LINE[about(., Hamlet)], 0.5)
         return round($s, 5) || ' ' || $l"
    ));
    for line in [
        "0.57735 For Hamlet and the trifling of his favour,",
        "0.57735 And what so poor a man as Hamlet is",
        "0.70711 Hamlet the Dane.",
    ] {
        assert!(lines.as_ref().unwrap().iter().any(|found| found == line), "{line}: {lines:#?}");
    }
}

#[test]
fn a_path_from_several_documents_counts_the_leaves_of_all() {
    let mut editor = Editor::new();
    editor.write("a.xml", "<r><p id='p'>storm glass</p><p>fog</p></r>");
    editor.write("b.xml", "<r><p>glass</p><p>tide</p></r>");
    // Of four leaves, one holds `storm` and two hold `glass`: their ief is 1 and 1/2.
    let expected = [("p", cosine(&[1.0, 0.5], &[1.0, 0.0]))];
    for start in ["(doc('a.xml'), doc('b.xml'))", "(doc('a.xml') | doc('b.xml'))"] {
        editor.check_scores("", &format!("nexi({start}//p[about(., storm)], 0.1)"), &expected);
    }
}

#[test]
fn an_article_at_a_half_caps_its_paragraphs() {
    // 1 / √4, 1 / √25, and 4 / √(4² + 3²).
    let others: String = (1..25).map(|number| format!(" w{number}")).collect();
    let mut editor = Editor::new();
    editor.write(
        "d.xml",
        &format!(
            "<article><title>XML w1 w2 w3</title><para id='low'>SGML{others}</para>
             <para id='high'>SGML SGML SGML SGML w1 w1 w1</para></article>"
        ),
    );
    let nodes = "nexi(doc('d.xml')//article[about(title, XML)]//para[about(., SGML)], 0.1)";
    let norm = |name| format!("{NO_IEF} declare option mf:norm '{name}';");
    editor.check_scores(NO_IEF, nodes, &[("low", 0.2), ("high", 0.5)]);
    editor.check_scores(&norm("probabilistic"), nodes, &[("low", 0.1), ("high", 0.4)]);
    editor.check_scores(&norm("lukasiewicz"), nodes, &[("high", 0.3)]);
    let own = norm("local:t local:s")
        + "declare function local:t($x, $y) { $x * $y div ($x + $y - $x * $y) };
           declare function local:s($x, $y) { max(($x, $y)) };";
    editor.check_scores(&own, nodes, &[("low", 0.1 / 0.6), ("high", 0.4 / 0.9)]);
}

#[test]
fn a_weight_is_tf_times_ief() {
    // ief is ln(4 / 2) / ln 4 = 0.5 for storm and tide, and 1 for glass.
    let (p1, p3) = ([0.5, 0.25, 0.0], [0.5, 0.0, 1.0]);
    let query = [0.5, 0.0, 1.0];
    check("", "//p[about(., storm glass)]", "0.01", &[("p1", cosine(&p1, &query)), ("p3", 1.0)]);
    let storm = [1.0, 0.0, 0.0];
    let expected = [("p1", cosine(&p1, &storm)), ("p3", cosine(&p3, &storm))];
    check("", "//p[about(., STORMS the storm nowhere)]", "0.01", &expected);
    check(NO_IEF, "//p[about(., fog nowhere)]", "0.01", &[("p4", half_root())]);
    Editor::new().check_scores(
        "",
        "nexi(<a id='a'>fog tide</a>[about(., fog)], 0)",
        &[("a", half_root())],
    );
}

#[test]
fn children_are_fused_by_the_s_norm_or_the_mean() {
    // With ief, storm and tide weigh (0.5, 0.25) in p1, and (0, 0.5) in p2.
    for (option, fused) in [
        ("mf:fusion 's-norm'", [0.5, 0.5]),
        ("mf:fusion 'mean'", [0.25, 0.375]),
        ("mf:norm 'probabilistic'", [0.5, 0.625]),
        ("mf:norm 'lukasiewicz'", [0.5, 0.75]),
    ] {
        let prolog = format!("declare option {option};");
        check(&prolog, "//a[about(., tide)]", "0.01", &[("a1", cosine(&fused, &[0.0, 1.0]))]);
        let prolog = prolog + "declare option mf:normalization 'none';";
        check(&prolog, "//a[about(., tide fog)][1]", "0.01", &[("a1", 0.5 * fused[1] / 1.5)]);
    }
}

#[test]
fn signs_and_phrases() {
    let check =
        |terms, expected: &[_]| check(NO_IEF, &format!("//p[about(., {terms})]"), "0.01", expected);
    let both = cosine(&[1.0, 0.5], &[1.0, 1.0]);
    check("storm tide", &[("p1", both), ("p2", half_root()), ("p3", 0.5)]);
    check("+storm tide", &[("p1", both), ("p3", 0.5)]);
    check("storm -tide", &[("p3", half_root())]);
    check("-tide", &[]);
    check("+the fog", &[("p4", 1.0)]);
    check("'storm glass'", &[("p3", 1.0)]);
    check("'glass storm'", &[]);
    check("+'storm and the tides'", &[("p1", both)]);
    check("+'storm or the tides'", &[]);
    check("storm -'the tide'", &[("p3", half_root())]);
    check("fog-glass", &[("p3", 0.5), ("p4", half_root())]);
    check("+storm-glass", &[("p3", 1.0)]);
}

#[test]
fn conditions_and_routes_combine_by_the_norms() {
    let (p1, p3) = (cosine(&[1.0, 0.5], &[1.0, 0.0]), half_root());
    check(NO_IEF, "//a[about(p, storm) and @year < 2000]", "0.1", &[("a1", p1)]);
    check(NO_IEF, "//a[about(p, storm) or @year < 2000]", "0.1", &[("a1", 1.0), ("a2", p3)]);
    check(
        NO_IEF,
        "//a[(about(p, fog) or about(p, tide)) and about(p, glass)]",
        "0.1",
        &[("a2", p3)],
    );
    check(NO_IEF, "//a[about(none, storm)]", "0.1", &[]);
    check(NO_IEF, "//a[about(@k, tide fog)]", "0.1", &[("a1", half_root())]);
    check(NO_IEF, "[about(., fog)]/r", "0.1", &[("r", 0.5)]);
    let product = format!("{NO_IEF} declare option mf:norm 'probabilistic';");
    check(&product, "/r[about(.//p, storm)]", "0.1", &[("r", p1 + p3 - p1 * p3)]);
    check(&product, "//p[about(., storm)]/ancestor::r", "0.1", &[("r", p1 + p3 - p1 * p3)]);
}

#[test]
fn the_threshold_is_inclusive_and_zero_keeps_every_node() {
    check(NO_IEF, "//p[about(., glass tide)]", "0.5", &[("p2", half_root()), ("p3", 0.5)]);
    let all = [("p1", 0.0), ("p2", 0.0), ("p3", 0.0), ("p4", 1.0)];
    for zero in ["0", "1 - 1"] {
        check("", "//a[@year > 2000]/p[about(., fog)]", zero, &all);
        check("", "//p[about(., fog)][1]", zero, &[("p4", 1.0)]);
        check("", "//p[2][about(., fog)]", zero, &[all[1], all[3]]);
        check("", "//a[about(., fog)]/p[2]", zero, &[all[1], ("p4", 1.0 / 2.25_f64.sqrt())]);
    }
    check("", "//a[@year > 2000]/p[about(., fog)]", "1 div 2", &all[3..]);
}

#[test]
fn the_starting_nodes_have_degree_one_and_the_result_is_in_document_order() {
    let mut editor = Editor::new();
    editor.write("d.xml", DOCUMENT);
    let prolog = "declare variable $hits := reverse(doc('d.xml')//a[. contains text 'storm']);";
    editor.check_scores(prolog, "nexi($hits[@year > 0], 1)", &[("a1", 1.0), ("a2", 1.0)]);
    editor.check_scores(prolog, "nexi($hits/p[about(., fog)], 1)", &[("p4", 1.0)]);
}

#[test]
fn languages_stemming_and_settings() {
    check("declare option mf:stemming 'off';", "//p[about(., tides)]", "0.01", &[]);
    let mut editor = Editor::new();
    editor.write(
        "d.xml",
        "<r><été id='fr'>Les chevaux de l'été</été><ação id='pt'>As canções da noite</ação></r>",
    );
    editor.write("xqlens.toml", "[options]\nief = false\nlanguage = 'fr'");
    // `été` is a stop word too.
    editor.check_scores("", "nexi(doc('d.xml')//été[about(., le cheval)], 0.1)", &[("fr", 1.0)]);
    let (prolog, nodes) =
        ("declare option mf:language 'pt';", "nexi(doc('d.xml')//ação[about(., noites)], 0.1)");
    editor.check_scores(prolog, nodes, &[("pt", half_root())]);
}

#[test]
fn inline_markup_splits_no_word() {
    let nodes = "nexi(<p id='p'><hi>H</hi>amlet speaks</p>[about(., 'Hamlet speaks')], 0.1)";
    Editor::new().check_scores(NO_IEF, nodes, &[("p", 1.0)]);
}

#[test]
fn errors_are_marked() {
    let mut editor = Editor::new();
    editor.check_error("XPTY0004", "«about(1, x)»");
    editor.check_error("XPTY0004", "«nexi(1 to 1000000000, 0.5)»");
    editor.check_error("XPTY0004", "nexi(<a/>, «'high'»)");
    editor.check_error("mf:option", "declare option mf:ief 'no'; «about(<a/>, x)»");
    editor.check_error("FTST0009", "declare option mf:language 'xx'; «about(<a/>, x)»");
}
