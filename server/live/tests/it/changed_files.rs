//! When one file of a collection changes, the steps keep what they found in the others.

use fastrand::Rng;
use xqlens_live::Snapshot;

use crate::editor::{Editor, find, label};

/// Ten files of three items. Every item has a place, and the first of each file is in Leith.
fn harbour() -> Editor {
    let editor = Editor::new();
    (0..10).for_each(|file| editor.write(&format!("c/{file}.xml"), &items(3)));
    editor
}

fn items(count: usize) -> String {
    let item = |n| {
        format!("<item n='{n}'><place>{}</place></item>", ["Leith", "Hull"][usize::from(n > 0)])
    };
    format!("<items>{}</items>", String::from_iter((0..count).map(item)))
}

/// Changes one file to four items, and checks the result and what one step was spared.
#[track_caller]
fn check(query: &str, result: &str, (step, spared): (&str, usize)) {
    let mut editor = harbour();
    assert_eq!(find(&editor.show(query), step).spared, 0);
    editor.write("c/4.xml", &items(4));
    let snapshot = editor.show(query);
    assert_eq!(snapshot.result_page(0, 9).unwrap(), [result]);
    assert_eq!(find(&snapshot, step).spared, spared);
}

#[test]
fn a_step_over_the_collection_is_spared_the_other_documents() {
    check("count(collection('c')//item)", "31", ("path item", 9));
    check("count(collection('c')//item[2])", "10", ("predicate [2]", 9));
    check("count(collection('c')//place[. = 'Hull'])", "21", ("predicate [. = 'Hull']", 9));
    check("count(collection('c')//item/following::place)", "21", ("path following::place", 9));
    check("declare variable $c := collection('c'); count($c//item)", "31", ("path item", 9));
    check("let $c := collection('c') return count($c//item)", "31", ("path item", 9));
}

/// In files of this size, the path and its predicate are one lookup in the index.
#[test]
fn a_lookup_in_the_collection_is_spared_the_other_documents() {
    let mut editor = Editor::new();
    (0..10).for_each(|file| editor.write(&format!("c/{file}.xml"), &items(3000)));
    let query = "count(collection('c')//item[place = 'Hull'])";
    editor.show(query);
    editor.write("c/4.xml", &items(4));
    let snapshot = editor.show(query);
    assert_eq!(snapshot.result_page(0, 9).unwrap(), [(9 * 2999 + 3).to_string()]);
    assert_eq!(find(&snapshot, "predicate [place = 'Hull']").spared, 9);
}

#[test]
fn a_step_in_a_loop_is_spared_the_rows_of_the_other_documents() {
    let filter = "count(collection('c')//item[place = 'Leith'])";
    check(filter, "10", ("path place", 27));
    check(filter, "10", ("predicate [place = 'Leith']", 27));
    check("sum(for $d in collection('c') return count($d//item))", "31", ("path item", 9));
    let sorted =
        "sum(for $i in collection('c')//item order by $i/@n return string-length($i/place))";
    check(sorted, &(10 * 5 + 21 * 4).to_string(), ("path place", 27));
}

#[test]
fn what_looks_across_documents_is_computed_anew() {
    check(
        "count((collection('c')//item)[position() > 30])",
        "1",
        ("predicate [position() > 30]", 0),
    );
    check("max(collection('c')//item/last())", "31", ("path last()", 0));
}

#[test]
fn steps_that_look_alike_keep_their_own_rows() {
    let query =
        "let $c := collection('c') return count(($c//item)/@*) + count(($c/items)/attribute::*)";
    check(query, "31", ("path @*", 9));
}

const QUERIES: [&str; 16] = [
    "$c//a",
    "$c//a[b = 'sea']/@k",
    "$c//*[@k > 1 and b]/..",
    "$c//a/b[1]",
    "($c//b)[last()]",
    "$c//b[. = 'fog']/ancestor::*",
    "$c//b/string()",
    "$c//a ! (@k, name())",
    "$c//a/(b | @k)",
    "$c//b/(if (. = 'sea') then .. else 1)",
    "$c//a[6 idiv @k > 2]",
    "for $a at $n in $c//a where $a/b order by $a/@k descending return ($n, $a/b)",
    "for $a in $c//a, $w in tokenize($a) return upper-case($w)",
    "for $a in $c//a group by $k := string($a/@k) return count($a/b)",
    "let $x := doc('c/0.xml')//b return $c//a/(if (@k = 1) then $x else .)",
    // Nodes that were kept must be scored by the collection as it is now.
    "for $b score $s in ($c//a/b)[. contains text 'sea'] return $s",
];

fn element(rng: &mut Rng, depth: usize) -> String {
    let (name, word) = (["a", "b"][rng.usize(..2)], ["sea", "fog", ""][rng.usize(..3)]);
    let children: String = (0..rng.usize(..=depth)).map(|_| element(rng, depth - 1)).collect();
    format!("<{name} k='{}'>{word}{children}</{name}>", rng.usize(..40).div_ceil(13))
}

/// All that the lenses list.
fn listings(snapshot: &Snapshot) -> Vec<String> {
    let entries = |step: &xqlens_live::Step| {
        let all = step.entries(usize::MAX, 30).into_iter();
        Vec::from_iter(all.map(|entry| (entry.id, entry.score, entry.preview)))
    };
    snapshot
        .steps
        .iter()
        .map(|step| format!("{} {:?}", label(snapshot, step), entries(step)))
        .collect()
}

#[test]
fn files_change_come_and_go_and_every_step_is_as_in_a_new_session() {
    let seeds = std::env::var("XQLENS_SEEDS").map_or(2, |seeds| seeds.parse().unwrap());
    for seed in 0..seeds {
        let (mut rng, mut editor) = (Rng::with_seed(seed), Editor::new());
        let mut spared = [0; QUERIES.len()];
        (0..8).for_each(|file| editor.write(&format!("c/{file}.xml"), &element(&mut rng, 4)));
        for _ in 0..12 {
            for _ in 0..rng.usize(1..3) {
                let file = rng.usize(..10);
                match rng.usize(..4) {
                    0 if file > 0 => {
                        drop(std::fs::remove_file(editor.path(&format!("c/{file}.xml"))))
                    }
                    _ => editor.write(&format!("c/{file}.xml"), &element(&mut rng, 4)),
                }
            }
            for (body, spared) in QUERIES.iter().zip(&mut spared) {
                let query = format!("declare variable $c := collection('c'); {body}");
                let snapshot = editor.show(&query);
                *spared += snapshot.steps.iter().map(|step| step.spared).sum::<usize>();
                assert_eq!(
                    listings(&snapshot),
                    listings(&editor.show_afresh(&query)),
                    "seed {seed}: {body}"
                );
                assert_eq!(editor.live(&query), editor.fresh(&query), "seed {seed}: {body}");
            }
        }
        // The first steps are shared, so only a query with others of its own need show any.
        assert!(spared.iter().filter(|&&rows| rows > 0).count() >= 12, "{spared:?}");
    }
}
