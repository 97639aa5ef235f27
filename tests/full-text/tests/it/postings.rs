//! A path step and a `contains text` on it, answered together from the postings.

use crate::workspace::Workspace;

const FIRST: &str = r#"<div n="1"><!--storm--><l n="storm">a calm sea</l>
  <div n="2"><l n="3">storm at <hi n="4">sea</hi>, storm</l><l n="5"><hi n="6">Storm</hi>y sea</l></div>
  <l n="7">sea <l n="8">storms</l> and a storm</l></div>"#;
const SECOND: &str = r#"<div n="9"><p n="10">no storm</p><l n="11">sea</l></div>"#;

fn plays() -> Workspace {
    Workspace::with(&[("a.xml", FIRST), ("b.xml", SECOND)])
}

#[test]
fn the_nodes_are_those_that_hold_the_words() {
    plays().check(
        r#"
        collection(".")//l[. contains text "storm"]/@n/string() ==> 3 7
        collection(".")//*[text() contains text "storm"]/@n/string() ==> 3 6 7 10
        collection(".")//hi[. contains text "storm"]/@n/string() ==> 6
        collection(".")//hi[. contains text "stormy"]/@n/string() ==>
        collection(".")//div/l[. contains text "storms" ftor "calm"]/@n/string() ==> storm 7
        collection(".")//l[. contains text ftnot "storm"]/@n/string() ==> storm 5 8 11
        collection(".")//l[@n contains text "storm"]/string() ==> a calm sea
        count(collection(".")//div[node() contains text "storm" entire content]) ==> 1
        for $w in ("calm", "at") return doc("a.xml")//l[. contains text {$w}]/@n/string() ==> storm 3
        (doc("a.xml"), 1)//l[. contains text "storm"] ==> XPTY0019
        doc("a.xml")//l[. contains text {1}] ==> XPTY0004
        doc("a.xml")//nothing[. contains text {1}] ==>
        "#,
    );
}

#[test]
fn nodes_and_scores_are_those_of_testing_each_node() {
    let workspace = plays();
    let sources = [r#"collection(".")"#, r#"reverse(collection(".")//div)"#, "$scored"];
    let steps = ["//l", "/l", "//*", "//text()", "/*:div"];
    let contexts = [".", "text()", ".//text()", "(l | hi)"];
    let selections =
        [r#""storm" using stemming"#, r#""sea" ftand ftnot "calm""#, r#""storm at" ftor "sea""#];
    let mut hits = 0;
    for path in sources.iter().flat_map(|source| steps.map(|step| format!("{source}{step}"))) {
        for (context, selection) in contexts.iter().flat_map(|c| selections.map(|s| (c, s))) {
            // A sequence is no path step, so each of its nodes is tested.
            let [together, apart] = [path.clone(), format!("({path}, ())")].map(|base| {
                workspace.items(&format!(
                    r#"declare option mf:norm "probabilistic";
                    declare variable $scored := collection(".")//div[. contains text "sea"];
                    for $n score $s in {base}[{context} contains text {selection}]
                    return mf:id($n) || " " || $s"#
                ))
            });
            assert_eq!(together, apart, "{path}[{context} contains text {selection}]");
            hits += together.len();
        }
    }
    assert!(hits > 300, "only {hits} hits");
}

#[test]
fn nodes_without_the_words_cost_nothing() {
    let text = format!("<r>{}<l>needle</l></r>", "<l>hay</l>".repeat(50_000));
    let mut workspace = Workspace::with(&[("stack.xml", &text)]);
    workspace.fuel = 5_000;
    workspace.check(r#"doc("stack.xml")//l[text() contains text "needle"] ==> <l>needle</l>"#);
}
