//! The near words of a search. What is near is model-labelled, and the counts are by eye.

use xqlens_search::near::{NearWords, Sought};
use xqlens_search::{Language, Markup, MatchOptions};
use xqlens_xdm::{Atomic, Item};

use crate::spellings::first_paragraph;

/// Such as `love: loue 2, loves 1`. A node and a string must agree.
#[track_caller]
fn near_with(text: &str, words: &str, options: MatchOptions) -> String {
    let sought = Sought { text: words.into(), is_phrase: true, options: options.into() };
    // The second paragraph is in the index, but is not searched.
    let node = first_paragraph(&[text, &format!("{words} {text}")]);
    let [of_node, of_string] = [Item::Node(node), Atomic::from(text).into()].map(|item| {
        let near = NearWords::new(&[item], &Markup::default(), &|_| Some(())).unwrap();
        let misses = near.explain(&sought, &near.check(&sought).unwrap().misses).unwrap();
        let each = misses.into_iter().map(|miss| {
            let near = miss.near.iter().map(|near| format!("{} {}", near.text, near.count));
            format!("{}: {}", &words[miss.range], Vec::from_iter(near).join(", "))
        });
        Vec::from_iter(each).join("; ")
    });
    assert_eq!(of_node, of_string);
    of_node
}

#[test]
fn near_words_come_likeliest_first() {
    for (text, words, expected) in [
        ("lose lose lose louing Loue loue", "love", "love: loue 2, louing 1, lose 3"),
        ("vnto", "unto", "unto: vnto 1"),
        ("vs", "us", "us: vs 1"),
        ("Iulius", "Julius", "Julius: Iulius 1"),
        ("VVhen", "when", "when: vvhen 1"),
        ("fuccefs", "success", "success: fuccefs 1"),
        ("sonne", "son", "son: sonne 1"),
        ("running runs", "run", "run: runs 1, running 1"),
        ("harbour arbour", "harbor", "harbor: harbour 1"),
        ("receive", "recieve", "recieve: receive 1"),
        ("necessary", "neccesery", ""),
        ("necessary", "nesessery", "nesessery: necessary 1"),
        ("amicorum", "amicus", "amicus: amicorum 1"),
        ("λόγου", "λόγος", "λόγος: λόγου 1"),
        ("Leuchtturm", "turm", "turm: leuchtturm 1"),
        ("キーワード", "キー", "キー: キーワード 1"),
        ("a light-house", "lighthouse", "lighthouse: light house 1"),
        ("a lighthouse", "light house", "light house: lighthouse 1"),
        ("1872 it", "1871", ""),
        ("it", "is", ""),
        ("love loue", "love", ""),
    ] {
        assert_eq!(near_with(text, words, MatchOptions::default()), expected);
    }
}

#[test]
fn a_phrase_is_corrected_to_one_that_occurs() {
    let near = |text, words| near_with(text, words, MatchOptions::default());
    assert_eq!(near("I haue vsed it, as I have", "I have, used"), "I have, used: I haue, vsed 1");
    assert_eq!(near("the harbour is grey", "gray old harbor"), "gray: grey 1; harbor: harbour 1");
    assert_eq!(near("sea of troubles", "troubles of sea"), "");
}

#[test]
fn counts_are_those_of_the_searchs_own_options() {
    let stemming = MatchOptions { stemming: true, ..MatchOptions::default() };
    assert_eq!(near_with("harbour harbours", "harbor", stemming), "harbor: harbour 2");
    let exact = MatchOptions { diacritics_sensitive: true, ..MatchOptions::default() };
    assert_eq!(near_with("Élan plan", "elan", exact), "elan: élan 1, plan 1");
    let german =
        MatchOptions { language: Language::parse("de").unwrap(), ..MatchOptions::default() };
    assert_eq!(near_with("Häusern", "Haus", german), "Haus: Häusern 1");
}

#[test]
fn the_work_can_be_stopped() {
    let item = Item::Node(first_paragraph(&["harbour"]));
    assert!(NearWords::new(&[item], &Markup::default(), &|_| None).is_none());
}
