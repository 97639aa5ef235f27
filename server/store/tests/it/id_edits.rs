//! What a saved ID selects after its document is edited.

use xqlens_store::{NodeId, id_of};
use xqlens_xdm::Node;

use crate::project::{nodes, stored};

/// Reads a fixture, and gives the node that starts at its `$`, if it has one.
/// A capital letter outside tags stands for an element with that text, so `A X` has two.
fn fixture(text: &str) -> (Node, Option<Node>) {
    let word = |word: &str| match word.trim_start_matches('$').as_bytes() {
        [letter @ b'A'..=b'Z'] => {
            format!("{}<l>{}</l>", &word[..word.len() - 1], char::from(*letter))
        }
        _ => word.to_owned(),
    };
    let text = format!("<r>{}</r>", text.split(' ').map(word).collect::<Vec<_>>().join(" "));
    let marked = text.find('$');
    let document = stored(&text.replace('$', ""));
    let starts_at =
        |node: &Node, at| node.tree().source_range(node.pre()).unwrap().start as usize == at;
    let node = marked.map(|at| nodes(&document).find(|node| starts_at(node, at)).unwrap());
    (document, node)
}

fn saved(before: &str) -> NodeId {
    NodeId::parse(&id_of(&fixture(before).1.unwrap()).unwrap())
}

/// The ID of the `$` node in `before` selects the `$` node in each of `afters`, or else nothing.
#[track_caller]
fn check(before: &str, afters: &[&str]) {
    let id = saved(before);
    for after in [before].iter().chain(afters) {
        let (document, expected) = fixture(after);
        assert_eq!(id.find(&document), expected.as_ref().map(Node::pre), "{before}  ->  {after}");
        assert_eq!(id.diagnose(&[document]).is_none(), expected.is_some(), "{after}");
    }
}

/// The ID goes stale for `cause`, and the first replacement is the `$` node of `after`.
#[track_caller]
fn check_problem(id: NodeId, after: &str, cause: &str) {
    let (document, meant) = fixture(after);
    let problem = id.diagnose(&[document]).unwrap();
    assert!(problem.message.contains(cause), "{}", problem.message);
    assert_eq!(problem.replacements.first(), meant.and_then(|node| id_of(&node)).as_ref());
}

#[test]
fn a_unique_node_survives_any_edit_to_others() {
    check(
        "A $X B",
        &["N A $X B", "A N $X M B", "$X", "C $X D", "<s> A $X B </s>", "A <s> $X </s> B"],
    );
    check("<s k='1'> A $X </s> B", &["<s> N </s> <s k='2'> C $X D </s>"]);
    check("A $<!--c--> B", &["$<!--c--> N"]);
    check("A $<?p d?> B", &["N $<?p d?>"]);
    check("<p>one<b/>$two</p>", &["<p>1<b/>$two<i/></p>"]);
    check("<p a='1' $b='2' c='3'> A </p>", &["<p $b='2' c='3' a='1'> B </p>", "<p $b='2'/>"]);
}

#[test]
fn the_word_itself_changes_only_with_its_neighbours() {
    assert_eq!(saved("A B $X C D"), saved("N M B $X C <s> E </s>"));
    assert_eq!(
        saved("<s> X A </s> B <s> $X C </s>"),
        saved("<s> X N </s> <s> X A </s> B <s> $X C D </s>")
    );
}

#[test]
fn a_changed_or_deleted_node_selects_nothing() {
    check("A $X B", &["A B", "A Y B", "A <m>X</m> B", "A <l k='1'>X</l> B"]);
    check("A $<s> X </s>", &["A <s> X Y </s>"]);
}

#[test]
fn the_same_content_in_another_place_is_another_node() {
    check(
        "<s> A $X </s> <s> B Y </s>",
        &["<s> A Y </s> <s> B X </s>", "<s> A </s> <s> B X Y </s>"],
    );
    check(
        "<s id='a'> A $X </s>",
        &["<s id='z'> Z X </s>", "<s id='z'> A $X C </s>", "<s> A $X </s>"],
    );
    check("<s id='a'> A $X </s> B", &["<s id='a'> C $X </s> D", "<s id='z'> A $X </s> C"]);
}

#[test]
fn a_later_twin_neither_steals_nor_breaks() {
    check("A $X B", &["X A $X B", "A $X B X", "X A $X B X", "X A N $X M B X", "X A $X C"]);
    check("A <s> $X B </s>", &["A <s> X N </s> <s> $X B </s>"]);
    check("A $X B", &["A X X B", "A X N X B", "C X D X E"]);
}

#[test]
fn a_copied_record_does_not_steal() {
    check(
        "A <s> B $X </s> C D",
        &["<s> B X </s> A <s> B $X </s> C D", "A <s> B $X </s> C D <s> B X </s>"],
    );
    check("A <s> B $X </s> C", &["A <s> B X </s> <s> B X </s> C"]);
    check("<s> X $Y Z </s>", &["<s> X Y N </s> <s> X $Y Z </s>"]);
    check("<s> A </s> <s> $X </s> B", &["<s> A X </s> <s> $X </s> B"]);
}

#[test]
fn twins_survive_edits_elsewhere_and_on_one_side() {
    check(
        "A X B C $X D E X F",
        &[
            "A B C $X D E F",
            "X A X B X C $X D X E X F",
            "A X B C N $X M D E X F",
            "A X B N $X D E X F",
            "A X B C $X N E X F",
            "A X $X D E X F",
            "A X B C $X X F",
        ],
    );
    check(
        "<s> X A </s> <s> $X B C </s> <s> X D </s>",
        &[
            "<s> $X B C </s>",
            "<s> X A </s> <s> X N </s> <s> $X B C </s> <s> X D </s>",
            "<s> X A </s> <s> $X N C </s> <s> X D </s>",
            "<s> X A </s> <s> $X </s> <s> X D </s>",
        ],
    );
}

#[test]
fn twins_in_rows_of_repeated_values_follow_their_row() {
    check(
        "<s> X X </s> <s> $X Y </s> <s> Y Y </s>",
        &[
            "<s> $X Y </s> <s> Y Y </s> <s> X X </s>",
            "<s> X X </s> <s> Y X </s> <s> $X Y </s> <s> Y Y </s>",
            "<s> X X </s> <s> $X Y N </s> <s> Y Y </s>",
            "<s> X X </s> <s> Y Y </s>",
        ],
    );
}

#[test]
fn a_deleted_twin_never_slides_to_a_survivor() {
    check("A $X B X C", &["A B X C", "A X C", "A X C X D", "A B C"]);
    check("A X B $X C", &["A X B C", "A X C", "Z X A X C"]);
    check("A X B X C $X D", &["A X D"]);
    check("<s> $X A </s> <s> X B </s>", &["<s> X B </s>", "<s> X B </s> <s> X C </s>"]);
    check("A $X B X", &["A Y B X"]);
}

#[test]
fn a_run_goes_stale_when_it_changes() {
    for run in ["A $X X X B", "A X $X X B", "A X X $X B"] {
        let kept = [
            format!("N {run} X"),
            run.replace('A', "N"),
            run.replace('B', "N"),
            run.replace('B', "N B"),
        ];
        check(run, &kept.each_ref().map(String::as_str));
        check(run, &["A X X B", "A X X X X B", "A X X B X"]);
    }
    check("$X X", &["N $X X M", "X"]);
    check("A X Y $X Y Z Z B", &["A Y X Z X Z Y B"]);
}

#[test]
fn an_authors_id_survives_edits_to_its_element() {
    check(
        "$<s id='a4'> A </s> B",
        &["C <t> $<u id='a4' k='1'/> </t>", "<s> A </s> B", "<s id='a4'/> <s id='a4'/>"],
    );
    check("$<s xml:id='a4'/>", &["<s id='a4'/> $<t xml:id='a4'/>"]);
    check(
        "<s id='a4' $k='1'> A </s>",
        &["<s k='1'/> <s $k='1' id='a4'> B </s>", "<s id='a4' k='2'/> <s k='1'/>"],
    );
    check(
        "<w id='a'>the</w><w id='b'>$the</w><w id='c'>the</w>",
        &["<w id='b'>$the</w>", "<w id='a'>the</w><w id='c'>the</w>"],
    );
    check("$<s id='a'> A </s> <s id='a'> B </s>", &["<s id='a'> B </s>", "$<s id='a'> A </s>"]);
}

#[test]
fn a_problem_says_why_and_offers_the_likely_node() {
    check_problem(saved("A $X B"), "N A $Y B", "its node has changed");
    check_problem(saved("A $X B X C"), "A $Y B X C", "its node has changed");
    check_problem(saved("A $<s> X Y </s> B"), "A $<s> X Z </s> B", "its node has changed");
    check_problem(saved("A $X B"), "A B", "its node is gone");
    check_problem(saved("A $X B C"), "A B C $X", "has left its place");
    check_problem(saved("A $X B"), "A $X X B", "several identical nodes");
    check_problem(saved("<s id='a' $k='1'/>"), "<s id='a' $k='2'/>", "its attribute has changed");
    check_problem(saved("$<s id='a'/>"), "$<s id='a'/> <t id='a'/>", "several elements");
    check_problem(NodeId::parse("old#a"), "$<s id='a'/>", "no document \"old\" is in reach");
    check_problem(NodeId::parse("#A"), "$<s id='a'/>", "no element in reach has it");
    let full = id_of(&fixture("A $X").1.unwrap()).unwrap();
    check_problem(NodeId::parse(xqlens_store::short_id(&full)), "A $X", "lacks its document part");
}

#[test]
fn a_bare_value_in_several_documents_is_a_problem() {
    let first = stored("<a id='x'/>");
    let second = Node::stored(stored("<b id='x'/>").tree().clone(), "e".into(), None);
    let id = NodeId::parse("x");
    assert_eq!((id.label(), id.find(&first), id.find(&second)), (None, Some(1), Some(1)));
    assert_eq!(id.diagnose(&[first.clone(), first.at(1)]), None);
    assert_eq!(id.diagnose(&[first, second.clone()]).unwrap().replacements, ["d#x", "e#x"]);
    assert_eq!(NodeId::parse("d#x").find(&second), None);
}
