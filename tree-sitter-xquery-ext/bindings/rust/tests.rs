//! The corpus and the editor queries, checked without the tree-sitter CLI.

use std::fs;
use std::path::Path;

use tree_sitter::{Parser, Query, QueryCursor, StreamingIterator, Tree};
use tree_sitter_xquery_ext::automaton::{Automaton, Step, Symbol};
use tree_sitter_xquery_ext::{
    FOLDS_QUERY, HIGHLIGHTS_QUERY, INDENTS_QUERY, LANGUAGE, LOCALS_QUERY,
};

fn parse(text: &str) -> Tree {
    let mut parser = Parser::new();
    parser.set_language(&LANGUAGE.into()).expect("a supported ABI");
    parser.parse(text, None).expect("a tree")
}

fn automaton_accepts(text: &str) -> bool {
    let mut automaton = Automaton::default();
    loop {
        match automaton.step(text) {
            Step::Accepted => return true,
            Step::Refused => return false,
            Step::Token(_) | Step::Comment(_) => {}
        }
    }
}

#[test]
fn corpus() {
    let (header, divider) = ("=".repeat(80), "-".repeat(80));
    let mut count = 0;
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("test/corpus");
    for file in fs::read_dir(folder).expect("the corpus") {
        let content = fs::read_to_string(file.expect("a file").path()).expect("text");
        let sections: Vec<&str> = content.split(&header).skip(1).collect();
        for case in sections.chunks(2) {
            let (title, (text, expected)) =
                (case[0], case[1].split_once(&divider).expect("a divider"));
            let (tree, is_valid) = (parse(text), !title.contains(":error"));
            assert_eq!(!tree.root_node().has_error(), is_valid, "{title}");
            assert_eq!(automaton_accepts(text), is_valid, "{title}");
            if is_valid {
                let expected: Vec<&str> = expected.split_whitespace().collect();
                assert_eq!(tree.root_node().to_sexp(), expected.join(" "), "{title}");
            }
            count += 1;
        }
    }
    assert!(count >= 40, "only {count} cases were found");
}

/// Each text must get the capture that is paired with it.
#[track_caller]
fn check(query: &str, text: &str, expected: &[(&str, &str)]) {
    let query = Query::new(&LANGUAGE.into(), query).expect("a valid query");
    let (tree, mut cursor, mut found) = (parse(text), QueryCursor::new(), Vec::new());
    cursor.matches(&query, tree.root_node(), text.as_bytes()).for_each(|matched| {
        for capture in matched.captures() {
            found.push((
                &text[capture.node.byte_range()],
                query.capture_names()[capture.index as usize],
            ));
        }
    });
    for pair in expected {
        assert!(found.contains(pair), "{pair:?} is not in {found:?}");
    }
}

#[test]
fn editor_queries() {
    let text = "for $a in f(div) return <b c='d'>{ $a div 2 }</b>";
    let highlights = [
        ("for", "keyword.repeat"),
        ("$a", "variable"),
        ("f", "function.call"),
        ("div", "tag"),
        ("div", "keyword.operator"),
        ("c", "tag.attribute"),
        ("d", "string"),
        ("2", "number"),
    ];
    check(HIGHLIGHTS_QUERY, text, &highlights);
    check(FOLDS_QUERY, text, &[(text, "fold"), ("{ $a div 2 }", "fold")]);
    check(INDENTS_QUERY, text, &[("(div)", "indent.begin"), ("</b>", "indent.end")]);
    check(LOCALS_QUERY, text, &[(text, "local.scope"), ("$a", "local.definition.var")]);
}

#[test]
fn every_keyword_is_highlighted() {
    let language = tree_sitter::Language::from(LANGUAGE);
    let is_keyword = |word: &&str| {
        word.starts_with(char::is_alphabetic) && language.id_for_node_kind(word, false) != 0
    };
    let keywords = Symbol::tokens().map(Symbol::name).filter(is_keyword);
    let plain: Vec<_> =
        keywords.filter(|word| !HIGHLIGHTS_QUERY.contains(&format!("\"{word}\""))).collect();
    assert_eq!(plain, [""; 0]);
}
