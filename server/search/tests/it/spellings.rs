//! Which spellings are one word. The pairs are model-labelled: what a reader takes to be the same.

use std::rc::Rc;

use xqlens_search::fuzzy::xfirm::{self, Model, Options, Scope, Units};
use xqlens_search::fuzzy::{About, Analyzer, Caller, Formula, Keyword, Sign, Vectors, Weighting};
use xqlens_search::{Language, Markup, MatchOptions, Mode, Searcher, Selection, Words};
use xqlens_xdm::{Identity, Node, QName, Result, TreeBuilder};

struct Patient;

impl Caller for Patient {
    fn spend(&mut self, _: usize) -> Result<()> {
        Ok(())
    }

    fn compute(&mut self, _: Formula, _: &[f64]) -> Result<Option<f64>> {
        Ok(None)
    }
}

/// The first of some paragraphs in a document.
pub fn first_paragraph(texts: &[&str]) -> Node {
    let mut builder = TreeBuilder::new();
    builder.start_document();
    for text in texts {
        builder.start_element(&QName::new("", "", "p"));
        builder.text(text);
        builder.end();
    }
    builder.end();
    Node::root_of(builder.finish(Identity::Stored(0), None, None).unwrap()).at(1)
}

/// The index and a reading of the text must agree.
#[track_caller]
fn contains(text: &str, words: &str, options: &MatchOptions) -> bool {
    let options = options.clone().into();
    let words = Words { strings: vec![words.into()], mode: Mode::Any, occurs: None, options };
    let mut searcher =
        Searcher::new(&Selection::Words(words), &Markup::default(), &|| Ok(())).unwrap();
    let item = first_paragraph(&[text]).into();
    let indexed = searcher.matches(&item, &[], &|| Ok(())).unwrap();
    assert_eq!(searcher.scanning().matches(&item, &[], &|| Ok(())).unwrap(), indexed, "{text}");
    indexed
}

/// Whether NEXI and XFIRM, which must agree, find a keyword.
#[track_caller]
fn is_about(text: &str, keyword: &str, language: &str) -> bool {
    let language = Language::parse(language).unwrap();
    let analyzer = Analyzer::new(language, true, Markup::default()).unwrap();
    let node = first_paragraph(&[text, "other"]);
    let weighting = Weighting { analyzer: analyzer.clone(), ief: true, cosine: true, mean: false };
    let keywords =
        [(Sign::Optional, Keyword { text: keyword.into(), quoted: keyword.contains(' ') })];
    let about = About::new(Rc::new(Vectors::new(weighting)), &keywords);
    let by_nexi = about.degree(&node, &mut Patient).unwrap() > 0.0;

    let (model, units) = (Model::TfIef, Units::Blocks);
    let options = Options { analyzer, model, decay: 0.6, vague: false, dictionary: vec![], units };
    let written = if keyword.contains(' ') { format!("\"{keyword}\"") } else { keyword.into() };
    let operation = &xfirm::parse(&written).unwrap()[0].operation;
    let hits = operation.apply(&Scope::new(&[node]), &[], &options, &mut Patient).unwrap();
    assert_eq!(!hits.is_empty(), by_nexi, "{keyword} in {text}");
    by_nexi
}

fn sensitive() -> MatchOptions {
    MatchOptions { diacritics_sensitive: true, ..MatchOptions::default() }
}

/// Each finds the other, in every kind of search; under `diacritics sensitive`, if `is_exact`.
#[track_caller]
fn check_same(one: &str, other: &str, is_exact: bool) {
    for (text, words) in [(one, other), (other, one)] {
        assert!(contains(text, words, &MatchOptions::default()), "{words} in {text}");
        assert_eq!(contains(text, words, &sensitive()), is_exact, "{words} in {text}");
        assert!(is_about(text, words, "en"), "{words} in {text}");
    }
}

#[test]
fn variant_letters_are_the_same_under_every_option() {
    check_same("كتـــاب", "كتاب", true);
    check_same("علي", "علی", true);
    check_same("کتاب بزرگ", "كتاب بزرگ", true);
    check_same("نامہ", "نامه", true);
    check_same("\u{FEDB}\u{FE98}\u{FE8E}\u{FE8F}", "كتاب", true);
    check_same("\u{FEB3}\u{FEFC}\u{FEE1}", "سلام", true);
    check_same("۱۴۰۲", "١٤٠٢", true);
    check_same("كت\u{200F}اب", "كتاب", true);
    check_same("București", "Bucureşti", true);
    check_same("ȚARĂ", "t\u{327}ară", true);
    check_same("ｻｰﾊﾞｰ", "サーバー", true);
    check_same("ＸＭＬ ﬁle", "XML file", true);
    check_same("ſhips", "ships", true);
    assert!(contains("قال ـــ نعم", "قال نعم", &sensitive()));
    assert!(!contains("Bucuresti", "București", &sensitive()));
}

#[test]
fn pointing_counts_only_where_diacritics_do() {
    for (exact, everyday) in [
        ("أحمد", "احمد"),
        ("إسلام", "اسلام"),
        ("القرآن", "القران"),
        ("ٱلْكِتَٰبُ", "الكتب"),
        ("مصطفى", "مصطفي"),
        ("مدرسة كبيرة", "مدرسه كبيره"),
        ("خانۀ", "خانه"),
        ("١٤٠٢", "1402"),
        ("שָׁלוֹם", "שלום"),
    ] {
        check_same(exact, everyday, false);
    }
    assert!(contains("Qurʾān", "quran", &MatchOptions::default()));
}

#[test]
fn all_marks_of_elision_are_one() {
    let marks = "’'ʼ᾽᾿ʹ\u{374}ʽʾ\u{313}\u{315}\u{343}´΄";
    for mark in marks.chars() {
        check_same(&format!("ἀλλ{mark} ἐγώ"), "ἀλλ’ ἐγώ", true);
        check_same(&format!("παρ{mark}ἐμοῦ"), "παρ’ ἐμοῦ", true);
    }
    check_same("мʼясо", "м’ясо", true);
    // A true breathing stays in its word.
    check_same("Πύρ\u{313}ρ\u{314}ος ε\u{313}γώ", "Πύῤῥος ἐγώ", true);
    assert!(!contains("Hawaiʻi", "Hawai", &MatchOptions::default()));
}

#[test]
fn stemmers_and_stop_lists_know_both_spellings() {
    let stemming = |code| MatchOptions {
        language: Language::parse(code).unwrap(),
        stemming: true,
        ..sensitive()
    };
    assert!(contains("citește", "citeşti", &stemming("ro")));
    assert!(contains("informații", "informaţiile", &stemming("ro")));
    assert!(contains("الکتـاب", "كتاب", &stemming("ar")));
    assert!(contains("gelmiş", "gel", &stemming("tr")));
    assert!(is_about("citește", "citeşti", "ro"));
    for word in ["și", "şi"] {
        assert!(!is_about(word, word, "ro"));
        let mut options = sensitive();
        options.stop_words.insert(word);
        assert!(contains("apă sau pâine", "apă și pâine", &options));
    }
    assert!(!is_about("الى", "الى", "ar"));
    // Ali differs from the preposition only by its dots.
    assert!(is_about("علي", "علي", "ar"));
}

#[test]
fn katakana_compounds_have_parts() {
    for (text, part, is_found) in [
        ("データベースサーバー", "サーバー", true),
        ("データベースサーバー", "データ", true),
        ("データベースサーバーエラー", "ベース", true),
        ("ﾃﾞｰﾀﾍﾞｰｽｻｰﾊﾞｰ", "サーバー", true),
        ("データベースサーバー", "ｻｰﾊﾞｰ", true),
        ("メールサーバ", "サーバー", true),
        ("コンピューター", "コンピュータ", true),
        ("キーボード", "ボード", true),
        ("フランスパン", "パン", true),
        ("ログファイル", "ログ", true),
        ("アンインストール", "インストール", true),
        ("パンダ", "パン", false),
        ("ジャパン", "パン", false),
        ("パンフレット", "パン", false),
        ("プログラム", "ログ", false),
        ("プライス", "ライス", false),
        ("ウインドウ", "インド", false),
        ("モンスター", "スター", false),
        ("スタート", "スター", false),
        ("コンテキスト", "テキスト", false),
        ("キャンバス", "バス", false),
        ("メモリー", "メモ", false),
        ("ビール", "ビル", false),
        ("アクセスポイント", "ポイ", false),
        ("サーバー", "データベースサーバー", false),
    ] {
        assert_eq!(contains(text, part, &sensitive()), is_found, "{part} in {text}");
        assert_eq!(is_about(text, part, "en"), is_found, "{part} in {text}");
    }
}

#[test]
fn a_phrase_enters_a_compound_only_at_its_ends() {
    let plain = MatchOptions::default();
    assert!(contains("新データベースサーバーの設定", "サーバーの設定", &plain));
    assert!(contains("新データベースサーバーの設定", "新データベース", &plain));
    assert!(!contains("新データベースサーバーの設定", "新サーバー", &plain));
    assert!(!contains("新データベースサーバーの設定", "データベースの", &plain));
    let wild = MatchOptions { wildcards: true, ..plain };
    assert!(contains("パンフレット", "パン.*", &wild));
    assert!(contains("ジャパン", ".+パン", &wild));
}
