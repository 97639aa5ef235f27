//! Scores, their norms, and relevance feedback.

use crate::workspace::Workspace;

const A: &str = r#"<r>
    <d id="d1" k="x y"><t>ghost ghost king</t><u>sea</u></d>
    <d id="d2" k="x"><t>ghost</t><u>land</u></d>
    <d id="d3" k="z"><t>queen king crown throne</t><u>sea sea</u></d>
    <d id="d4"><t>crown throne</t><u>land</u></d>
</r>"#;
const B: &str = r#"<r><d id="e1"><t>king</t></d><d id="e2"><t>fool</t></d><d id="e3"><t>ghost fool</t></d></r>"#;

/// `local:bm25` takes the count in the node and its length; the nodes that hold the word, all
/// nodes, and their words. Its unit is half the rarity of a word that one node holds.
const PROLOG: &str = "
    declare function local:bm25($tf, $length, $df, $n, $words) {
      math:log(1 + ($n - $df + 0.5) div ($df + 0.5)) * $tf * 2.2 div (math:log(($n + 1) div 1.5) div 2)
        div ($tf + 1.2 * (0.25 + 0.75 * $length * $n div $words))
    };
    declare function local:near($x, $y) { abs($x - $y) < 1e-9 };
    declare function local:is($score, $sum) { local:near($score, ($sum + 0.01) div ($sum + 1)) };
    declare function local:t($x, $y) { $x * $y div 2 };
    declare function local:s($x, $y) { ($x + $y) div 2 };
    declare variable $a := doc('a.xml');";

#[track_caller]
fn check(option: &str, cases: &str) {
    let prolog = PROLOG.replace('\n', " ");
    let lines = cases.trim().lines().map(|line| format!("{option} {prolog} {line}\n"));
    Workspace::with(&[("a.xml", A), ("b.xml", B)]).check(&lines.collect::<String>());
}

#[test]
fn bm25_over_the_nodes_of_the_same_name() {
    check(
        "",
        r#"
        for $t score $s in ($a//t)[1][. contains text "ghost"] return local:is($s, local:bm25(2, 3, 2, 4, 10)) ==> true
        for $t score $s in ($a//t)[1][. contains text "ghost king"] return local:is($s, local:bm25(1, 3, 1, 4, 10)) ==> true
        for $t score $s in ($a//t)[1][. contains text "ghost" weight {3} ftand "king"] return local:is($s, 3 * local:bm25(2, 3, 2, 4, 10) + local:bm25(1, 3, 2, 4, 10)) ==> true
        for $t score $s in ($a//t)[1][. contains text "ghost" not in "ghost king"] return local:is($s, local:bm25(1, 3, 2, 4, 10)) ==> true
        for $t score $s in ($a//t)[1][. contains text ("ghost" ftand "queen") ftor "king"] return local:is($s, local:bm25(1, 3, 2, 4, 10)) ==> true
        for $t score $s in ($a//t)[1][. contains text "the king" any word using stop words default] return local:is($s, local:bm25(1, 3, 2, 4, 10)) ==> true
        for $t score $s in (collection(".")//t)[1][. contains text "ghost"] return local:is($s, local:bm25(2, 3, 3, 7, 14)) ==> true
        for $k score $s in $a//@k[. contains text "y"] return local:is($s, local:bm25(1, 2, 1, 3, 4)) ==> true
        for $t score $s in <r><s>a <s>b</s></s><s>c</s></r>//s[. contains text "b" entire content] return local:is($s, local:bm25(1, 1, 2, 3, 4)) ==> true
    "#,
    );
}

#[test]
fn every_match_scores_between_0_and_1() {
    check(
        "",
        r#"
        let score $s := $a//t contains text "nothing" return $s ==> 0
        let score $s := $a//t contains text ftnot "nothing" return $s > 0 and $s < 1 ==> true
        let $all := for $w in (-1000, -1, 0, 1, 1000) let score $s := $a//t contains text "ghost" weight {$w} return $s return for-each-pair((0, $all), ($all, 1), function($x, $y) { $x < $y }) ==> true true true true true true
        for $x score $s in ("a b c d", "a b", "a a")[. contains text "a"] order by $s descending return $x ==> a a a b a b c d
    "#,
    );
}

#[test]
fn norms_combine_scores() {
    let norms = [
        ("zadeh", "min(($x, $y))", "max(($x, $y))"),
        ("probabilistic", "$x * $y", "$x + $y - $x * $y"),
        ("lukasiewicz", "max(($x + $y - 1, 0))", "min(($x + $y, 1))"),
        ("local:t local:s", "$x * $y div 2", "($x + $y) div 2"),
    ];
    for (name, t, s) in norms {
        let (x, y) =
            (r#"t contains text "ghost" weight {9}"#, r#"u contains text "sea" weight {4}"#);
        let start = format!("let $d := $a//d[1] let score $x := $d/{x} let score $y := $d/{y}");
        let cases = format!(
            r#"
            {start} for $n score $s in $d[{x} and {y}] return local:near($s, {t}) ==> true
            {start} for $n score $s in $d[{x} or {y}] return local:near($s, {s}) ==> true
            {start} for $n score $s in $d[{x}][{y}] return local:near($s, {t}) ==> true
            {start} for $n score $s in $d[{x}]/u return local:near($s, $x) ==> true
            {start} for $n score $s in $d[{x} and @id] return local:near($s, $x) ==> true
            {start} for $n score $s in ($d/t[../{x}] | $d/u[../{y}])/.. return local:near($s, {s}) ==> true
        "#
        );
        check(&format!("declare option mf:norm '{name}';"), &cases);
    }
}

#[test]
fn judged_nodes_and_feedback() {
    check(
        "",
        r#"
        for $d score $s in $a//d[. contains text "ghost" judgeRel ("d3")] return ($d/@id/string(), $s) ==> d3 1
        $a//d[. contains text "ghost" judgeRel ()] ==>
        $a//d[. contains text "ghost" judgeRel () feedback]/string(@id) ==> d1 d2
        for $d score $s in $a//d[. contains text "queen" judgeRel ("d3") feedback] return $d/@id || ":" || ($s = 1) ==> d1:false d3:true d4:false
        $a//d[. contains text "nothing" judgeRel ("d4") feedback]/string(@id) ==> d2 d3 d4
        $a//d[. contains text "queen" ftand ftnot "land" judgeRel ("d3") feedback]/string(@id) ==> d1 d3
        collection(".")//d[. contains text "queen" judgeRel ("e3") feedback]/string(@id) ==> d1 d2 d3 e2 e3
        $a//d[. contains text "queen" judgeRel ("e3") feedback]/string(@id), count(doc("b.xml")) ==> d3 1
        let score $x := $a//d[4] contains text "queen" judgeRel ("d3") feedback for $d score $y in $a//d[. contains text "queen" judgeRel ("d3") feedback][last()] return $x = $y ==> true
    "#,
    );
}
