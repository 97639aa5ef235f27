//! In a large tree, steps read the path summary. A run without plans never does, and must agree.

use fastrand::Rng;

use crate::editor::Editor;

fn element(rng: &mut Rng, depth: usize) -> String {
    let name = ["a", "a", "b", "c"][rng.usize(..4)];
    let key = if rng.bool() { format!(" k='{}'", rng.u8(..9)) } else { String::new() };
    let children: String = (0..rng.usize(..=depth)).map(|_| element(rng, depth - 1)).collect();
    format!("<{name}{key}>t{children}</{name}>")
}

#[test]
fn steps_from_many_nodes_find_what_a_run_without_plans_does() {
    let (mut rng, mut editor) = (Rng::with_seed(1), Editor::new());
    let mut part = |name: &str| {
        let records =
            (0..2000).map(|_| format!("<r>{}</r>", element(&mut rng, 3) + &element(&mut rng, 2)));
        format!("<{name}>{}</{name}>", String::from_iter(records))
    };
    editor.write("d.xml", &format!("<d>{}{}{}</d>", part("x"), part("y"), part("x")));
    assert_eq!(editor.fresh("count(doc('d.xml')//node()) > 50000").unwrap(), ["true"]);
    for nodes in [
        "$d/d/*/r/a/@k",
        "$d//a/a",
        "$d//node()/b",
        "$d//@k/a",
        "$d//r//@*",
        "$d//*:b//@k",
        "$d//c/ancestor::a",
        "$d//@k/ancestor-or-self::node()",
        "for $c in $d//c return $c/(preceding-sibling::a, ancestor::*)",
        "($d//r)[position() < 9][a/@k = //b/c/c/@k]",
        "$d//r[a/@k = 3]/b[last()]",
        "for $r in reverse($d//r) return $r/a[1]/c",
        "for $r in $d//r order by count($r//@k) return $r/*/@k",
    ] {
        // The sum weighs each node's own place by its place in the result.
        let query = format!(
            "let $d := doc('d.xml') let $all := $d//(. | @*)
             let $place := map:merge(for $n at $p in $all return map {{ generate-id($n): $p }})
             return sum(for $n at $p in ({nodes}) return $p * $place(generate-id($n)))"
        );
        let plain = editor.unplanned(&query);
        assert_eq!(editor.fresh(&query), plain, "{nodes}");
        assert_eq!(plain.as_ref().unwrap() == &["0"], nodes == "$d//@k/a", "{nodes}");
        assert_eq!(editor.live(&query), plain, "{nodes}");
    }
}
