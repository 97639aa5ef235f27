//! Steps inside functions and library modules, and the values and calls that the explorer finds.

use xqlens_engine::on_large_stack;
use xqlens_live::data::frames;
use xqlens_live::{Monitor, Snapshot, ViewState, hints, lenses, step_at};

use crate::editor::{Editor, counts, find, ran};
use crate::tables::rows;

const FACTORIAL: &str = "declare function local:f($n) {
  if ($n < 2) then 1 else $n * local:f($n - 1)
};
local:f(3), local:f(2)";

#[test]
fn a_function_lists_its_calls_and_its_steps_count_over_all() {
    let snapshot = Editor::new().show(FACTORIAL);
    assert_eq!(rows(&snapshot, "local:f#1"), ["$n|result", "3|6", "2|2", "1|1", "2|2", "1|1"]);
    let inside = ["branch 1 = 2", "call local:f($n - 1) = 3", "branch $n * local:f($n - 1) = 3"];
    assert_eq!(counts(&snapshot)[1..4], inside);
    assert!(snapshot.steps[..4].iter().all(|step| step.function.as_deref() == Some("local:f#1")));
    assert!(snapshot.steps[4..].iter().all(|step| step.function.is_none()));
}

#[test]
fn a_chosen_call_shows_alone_with_its_arguments() {
    let mut editor = Editor::new();
    let function = find(&editor.show(FACTORIAL), "local:f#1").id.clone();
    let monitor = Monitor::default();
    monitor.choose_calls(vec![(function, 3)]);
    let snapshot = editor.watch(FACTORIAL, &monitor).unwrap();
    assert_eq!(rows(&snapshot, "call local:f($n - 1)"), ["value", "1"]);
    assert!(!find(&snapshot, "branch 1").is_evaluated());
    let titles = lenses(&snapshot, &ViewState::default()).into_iter().map(|lens| lens.title);
    assert_eq!(Vec::from_iter(titles)[..4], ["call 4 of 5", "‹", "›", "(2) → 2"]);
    assert!(value_at(&snapshot, "$n < 2").contains("| 2 |"));
}

#[test]
fn inline_functions_quantifiers_and_pipelines_have_steps() {
    let shown = |query: &str| counts(&Editor::new().show(query)).join("; ");
    assert_eq!(
        shown("let $f := function($x) { (1 to $x)[. > 2] } return for-each((3, 4), $f)"),
        "function#1 = 2; predicate [. > 2] = 3; let = 1; return = 3; result = 3"
    );
    assert_eq!(shown("some $n in 1 to 5 satisfies $n > 3"), "predicate $n > 3 = 2; result = 1");
    assert_eq!(
        shown("('a b b' => tokenize() => distinct-values()) ! upper-case(.) ! (., .)"),
        "call tokenize() = 3; call distinct-values() = 2; map upper-case(.) = 2; map (., .) = 4; result = 4"
    );
    assert_eq!(
        shown("(1, 'a', 2) ! (typeswitch (.) case xs:integer return 0 default return ())"),
        "branch 0 = 2; branch () = 0; map (typeswitch (.) case xs:integer return 0 default return ()) = 2; result = 2"
    );
}

#[test]
fn probes_run_again_only_if_an_edit_reaches_them() {
    let query =
        "declare function local:f($a) { $a/title }; declare function local:g($a) { $a/author };
                 let $all := doc('articles.xml')//article return (count(local:f($all)), 1)";
    let mut editor = Editor::new();
    editor.show(query);
    assert_eq!(ran(&editor.show(&format!("(: moved :) {query}"))), [""; 0]);
    assert_eq!(ran(&editor.show(&query.replace("author", "abstract"))), [""; 0]);
}

#[test]
fn a_long_run_is_counted_in_full_and_listed_in_part() {
    let query = "declare function local:f($n) { (1 to 2)[. > $n mod 2] }; count((1 to 200000) ! local:f(.))";
    let snapshot = Editor::new().show(query);
    let [function, predicate] = [0, 1].map(|index| &snapshot.steps[index]);
    assert_eq!([function.count(), predicate.count()], [200_000, 300_000]);
    assert!(!function.is_partial && (20..100_000).contains(&function.listed()));
}

#[test]
fn a_recursion_that_only_stopping_early_ends_shows_the_calls_that_it_made() {
    let query = "declare function local:from($n) { $n, local:from($n + 1) }; local:from(1)[3]";
    let mut editor = Editor::new();
    editor.write("xqlens.toml", "[limits]\nrecursion-memory = '2 MB'");
    let snapshot = editor.show(query);
    assert_eq!(snapshot.output().unwrap(), "3\n");
    assert_eq!(find(&snapshot, "local:from#1").summary(), "3 calls");
}

/// The steps inside the lookup would see 25 million rows.
#[test]
fn a_lookup_that_is_too_long_to_list_cuts_no_other_step_short() {
    let mut editor = Editor::new();
    editor.write(
        "n.xml",
        &format!("<d>{}</d>", String::from_iter((1..=5000).map(|n| format!("<r k='{n}'/>")))),
    );
    let snapshot = editor.show(
        "let $rows := doc('n.xml')//r
         return count(for $r in $rows return switch (1) case 1 return $rows[@k = $r/@k]/.. default return ())",
    );
    let summaries = ["predicate [@k = $r/@k]", "path .."].map(|at| find(&snapshot, at).summary());
    assert_eq!(summaries, ["5000 r", "1 d"]);
    assert!(find(&snapshot, "path @k").is_partial);
}

#[test]
fn a_broken_recursion_shows_no_counts_and_no_warnings_that_it_has_cut_short() {
    let mut editor = Editor::new();
    let snapshot = editor.show(
        "declare function local:f($n) { $n/title, (1 +), $n/* ! local:f(.) }; local:f(doc('articles.xml'))",
    );
    assert_eq!(counts(&snapshot), ["source doc('articles.xml') = 1"]);
    assert!(
        on_large_stack(|| snapshot.explore(|explorer| explorer.findings())).unwrap().is_empty()
    );

    // Without a recursion, the steps before the fault have all their contexts.
    let query =
        "declare function local:f($n) { $n/title[ }; doc('articles.xml')//article ! local:f(.)";
    assert_eq!(find(&editor.show(query), "path title").count(), 8);
}

#[test]
fn a_pick_in_a_function_holds_for_all_calls() {
    let mut editor = Editor::new();
    let query = "declare function local:f($a) { $a/title }; doc('articles.xml')//article ! local:f(.)/@id/string()";
    let picked = editor.click(query, "path title", "articles#t4").unwrap();
    assert_eq!(editor.live(&picked).unwrap(), ["t4"]);
    assert_eq!(find(&editor.show(&picked), "path title").count(), 8);
}

#[test]
fn a_library_module_shows_the_calls_of_the_query_that_imports_it() {
    let module = |name: &str| {
        format!("module namespace m = 'm';\ndeclare function m:f($a) {{ $a//{name} }};")
    };
    let mut editor = Editor::new();
    editor.write("m.xqm", &module("title"));
    editor.write(
        "q.xq",
        "import module namespace m = 'm' at 'm.xqm'; count(m:f(doc('articles.xml')))",
    );
    editor.open_module("m.xqm");
    // The text is the editor's, and not the file's.
    let snapshot = editor.show(&module("author"));
    assert_eq!(counts(&snapshot), ["m:f#1 = 1", "path author = 11"]);
    assert_eq!(
        (snapshot.caller(), snapshot.output().unwrap()),
        (Some("q.xq".into()), "11\n".into())
    );
    let picked = editor.click(&module("title"), "path title", "articles#t4").unwrap();
    assert_eq!(picked, module(r#"title[mf:select(., ("articles#t4"))]"#));

    let misspelt = editor.show(&module("auhtor"));
    let findings = on_large_stack(|| misspelt.explore(|explorer| explorer.findings())).unwrap();
    assert!(findings[0].message.contains("author"), "{findings:?}");

    editor.write("q.xq", "1");
    let alone = editor.show(&module("title"));
    assert_eq!((alone.caller(), counts(&alone)), (None, vec!["m:f#1 = 0".to_owned()]));
    let expected = "import module namespace m = \"m\" at \"m.xqm\";\n\nm:f((: $a :) ())\n";
    assert_eq!(alone.new_caller("m.xqm").unwrap(), expected);
}

#[test]
fn completion_in_a_recursion_sees_every_call() {
    let query =
        "declare function local:f($n) { $n/* ! local:f(.), $n/@ }; local:f(doc('articles.xml'))";
    let mut editor = Editor::new();
    let snapshot = editor.show(query);
    let offset = query.find('@').unwrap() + 1;
    let found = on_large_stack(|| snapshot.explore(|explorer| explorer.complete(offset))).unwrap();
    let year = found.entries.iter().find(|entry| entry.label.ends_with("year"));
    let year = year.unwrap_or_else(|| panic!("{found:?}"));
    // Eight articles and fifteen references have one.
    assert_eq!((year.count, found.is_approximate), (8 + 15, false));
}

fn value_at(snapshot: &Snapshot, text: &str) -> String {
    let offset = snapshot.text().find(text).unwrap();
    let step = step_at(snapshot, offset);
    on_large_stack(|| snapshot.explore(|explorer| explorer.value_at(offset, step)))
        .unwrap()
        .unwrap()
        .1
}

#[test]
fn a_hover_shows_what_a_variable_or_an_expression_held() {
    let snapshot = Editor::new()
        .show("for $n in 1 to 4 let $half := $n idiv 2 where $n > 1 return $half + abs(-7)");
    let table = |at| value_at(&snapshot, at).lines().skip(4).collect::<String>();
    assert_eq!(table("$half :="), "| 0 || 1 || 1 || 2 |");
    // Only the tuples that pass get here.
    assert_eq!(table("$half +"), "| 1 | 2 || 2 | 1 |");
    assert_eq!(table("abs"), "| 7 | 3 |");
}

#[test]
fn a_trace_shows_its_values_at_its_call() {
    let snapshot = Editor::new()
        .show("declare function local:f($n) { 1 + trace($n * 2) }; (1 to 3) ! local:f(.)");
    assert_eq!(hints(&snapshot)[0].label, "‹3: 2, 4, 6›");
}

#[test]
fn an_error_shows_its_calls_and_its_tuple() {
    let query = "declare function local:ratio($a, $b) { $a idiv $b };
                 declare function local:all($n) { (3, 2) ! local:ratio(6, . - $n) };
                 for $i in (1, 2) let $name := 'row ' || $i return local:all($i)";
    let snapshot = Editor::new().show(query);
    let with_frames = || snapshot.explore(|explorer| explorer.with_frames(&snapshot.errors()[0]));
    let frames = frames(&snapshot.query, &on_large_stack(with_frames).unwrap());
    assert_eq!(
        Vec::from_iter(frames.iter().map(|frame| format!(
            "{}: {}",
            &query[frame.span.range()],
            frame.text
        ))),
        [
            "$a idiv $b: failed in local:ratio#2 with $a = 6, $b = 0",
            "local:ratio(6, . - $n): called in local:all#1 with . = 2, $n = 2",
            "local:all($i): called with $i = 2, $name = row 2",
        ]
    );
    assert_eq!(find(&snapshot, "branch $a idiv $b").summary(), "error FOAR0001");
}
