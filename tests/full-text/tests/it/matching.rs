//! What matches: word boundaries, options, operators and filters.

use crate::workspace::{Workspace, check};

#[test]
fn markup_and_word_boundaries() {
    check(
        r#"
        <a><title>XML</title><author>Silva</author></a> contains text "XML Silva" entire content ==> true
        <sp><l>troubles</l><l>And</l></sp> contains text "troubles and" ==> true
        <p><hi>H</hi>amlet speaks</p> contains text "Hamlet speaks" ==> true
        <p><hi>H</hi>amlet speaks</p> contains text "amlet" ==> false
        <p><b><i>H</i></b>amlet</p> contains text "Hamlet" ==> true
        <p><hi>H</hi>amlet</p>/(hi, text()) ! (. contains text "Hamlet") ==> false false
        <p><hi>H</hi>amlet</p>/(hi, text()) ! (. contains text {"H", "amlet"}) ==> true true
        <p>see <choice><sic>teh</sic><corr>the</corr></choice></p> contains text "see teh the" ==> true
        <p>sea<lb/>of</p> contains text "sea of" ==> true
        <p>trou<lb break="no"/>bles</p> contains text "troubles" ==> true
        <p>trou<!--c-->bl<?pi?>es</p> contains text "troubles" ==> true
        <item>one<p>two</p>three</item> contains text "one two three" ==> true
        declare option mf:block "note"; <p>one<note>two</note></p> contains text "one two" ==> true
        declare option mf:inline "x c"; <w><c>o</c><c>ne</c></w> contains text "one" ==> true
        <a b="sea" c="of"/> contains text "sea" ==> false
        <a b="sea" c="of"/>/@* ! (. contains text "sea") ==> true false
        (1984, comment {"sea"}) ! (. contains text {"1984", "sea"}) ==> true true
        map {} contains text "a" ==> FOTY0014
    "#,
    );
}

#[test]
fn unicode_words() {
    check(
        r#"
        "Hamlet’s well-known 3.14" contains text "hamlet s well known 3 14" entire content ==> true
        "l'ergonomie" contains text "ergonomie" ==> true
        "网站可用性测试" contains text "可用性" ==> true
        "网站可用性测试" contains text "可性" ==> false
        "コンピューターを使う" contains text "コンピューター" ftand ftnot "コン" ==> true
        "हिन्दी भाषा" contains text "हिन्दी" ftand ftnot "हन्द" ==> true
        "trou&#xAD;bles" contains text "troubles" ==> true
        "cafe&#x301;" contains text "caf&#xE9;" using diacritics sensitive ==> true
        "Straße ΟΔΟΣ" contains text "STRASSE οδός" ==> true
        "cœur Łódź" contains text "coeur lodz" ==> true
        "a" contains text "..." ==> false
    "#,
    );
}

#[test]
fn case_and_diacritics() {
    check(
        r#"
        ("été", "Été", "ETE") ! (. contains text "Été") ==> true true true
        ("été", "Été", "Ete") ! (. contains text "Été" using case sensitive) ==> false true true
        ("été", "Été", "ETE") ! (. contains text "Été" using diacritics sensitive) ==> true true false
        ("été", "Été", "ETE") ! (. contains text "Été" using lowercase) ==> true false false
        ("été", "Été", "ETE") ! (. contains text "Été" using uppercase) ==> false false true
        ("Plans", "plans") ! (. contains text "Planning" using stemming using case sensitive) ==> true false
    "#,
    );
}

#[test]
fn stemming_and_languages() {
    check(
        r#"
        ("connected", "connections", "conned") ! (. contains text "connecting" using stemming) ==> true true false
        "chevaux continuellement" contains text "cheval continuel" using stemming using language "fr" ==> true
        "bibliotecas informações" contains text "biblioteca informação" using stemming using language "pt-BR" ==> true
        "informações" contains text "informacoes" using stemming using language "pt" ==> true
        "Häuser Kindern" contains text "Haus Kind" using stemming using language "deu" ==> true
        "Häuser" contains text "Haus" using stemming ==> false
        declare option mf:language "de"; "Häuser" contains text "Haus" using stemming ==> true
        declare ft-option using stemming; "dogs" ! (. contains text "dog", . contains text "dog" using no stemming) ==> true false
        "a" contains text "a" using language "zh" ==> true
        "a" contains text "a" using language "zh" using stemming ==> FTST0009
        "salon du thé" contains text "salon de thé" using stop words default using language "fr" ==> true
        "salon du vin" contains text "salon de thé" using stop words default using language "fr" ==> false
    "#,
    );
}

#[test]
fn wildcards() {
    check(
        r#"
        ("wll", "well", "weell") ! (. contains text "w.ll" using wildcards) ==> false true false
        ("wll", "well", "weell") ! (. contains text "w.?ll" using wildcards) ==> true true false
        ("wll", "well", "weell") ! (. contains text "w.+ll" using wildcards) ==> false true true
        ("wll", "well", "weell") ! (. contains text "W.{2,9}LL" using wildcards) ==> false false true
        "a été b" contains text "a .t. b" using wildcards ==> true
        "w ll" contains text "w\.ll" using wildcards ==> true
        string-join((1 to 60) ! "a") contains text ".*a.*a.*a.*a.*a.*a.*a.*a.*a.*a.*b.*" using wildcards ==> false
        "a" contains text "a.{1}" using wildcards ==> FTDY0020
        "a" contains text "a\" using wildcards ==> FTDY0020
    "#,
    );
}

#[test]
fn stop_lists_and_thesauri() {
    let entry = |term, related| {
        format!(
            "<entry><term>{term}</term><synonym><term>{related}</term><relationship>NT</relationship></synonym></entry>"
        )
    };
    let entries = [entry("animal", "big cat"), entry("big cat", "lion"), entry("lion", "animal")];
    let thesaurus = format!("<thesaurus>{}</thesaurus>", entries.concat());
    Workspace::with(&[("stop.txt", "of\nthe\n"), ("t.xml", &thesaurus), ("other.xml", "<a/>"), ("stems.txt", "go went gone\naid aids\nAIDS\n")]).check(r#"
        ("sea in pain", "sea pain") ! (. contains text "sea of pain" using stop words at "stop.txt") ==> true false
        "sea in pain" contains text "sea of pain" using stop words at "stop.txt" except ("of") ==> false
        declare option mf:stop-words "stop.txt"; "x y" ! (. contains text "the of" using stop words default, . contains text "a y" using stop words default) ==> true false
        declare option mf:stems "stems.txt"; ("Went", "going", "aids", "AIDS") ! (. contains text {"gone", "aid"} using stemming) ==> true false true false
        declare option mf:stems "none.txt"; "a" contains text "a" using stemming ==> mf:option
        "a" contains text "a" using stop words at "none.txt" ==> FTST0008
        ("animal", "big cat", "lion", "cat") ! (. contains text "Animal" using thesaurus at "t.xml") ==> true true true false
        ("animal", "big cat", "lion") ! (. contains text "animal" using thesaurus at "t.xml" at most 1 levels) ==> true true false
        ("animal", "big cat", "lion") ! (. contains text "animal" using thesaurus at "t.xml" exactly 2 levels) ==> false false true
        "lion" contains text "animal" using thesaurus at "t.xml" relationship "BT" ==> false
        "lions" contains text "animals" using thesaurus at "t.xml" using stemming ==> true
        "animal" contains text "animal" occurs exactly 1 times using thesaurus at "t.xml" ==> true
        declare option mf:thesaurus "t.xml"; "lion" contains text "animal" using thesaurus default ==> true
        "a" contains text "a" using thesaurus at "none.xml" ==> FTST0018
        "a" contains text "a" using thesaurus at "other.xml" ==> FTST0018
    "#);
}

#[test]
fn sentences_and_paragraphs() {
    check(
        r#"
        ("a. b", "a? “b", "a!” b", "a.b", "a; b") ! (. contains text "a" ftand "b" same sentence) ==> false false false true true
        ("a.&#10;b", "a&#10; &#10;b") ! (. contains text "a" ftand "b" same paragraph) ==> true false
        <sp><l>a</l><l>b</l></sp> contains text "a" ftand "b" same sentence ==> true
        <sp><l>a.</l><l>b</l></sp> ! (. contains text "a" ftand "b" same sentence, . contains text "a" ftand "b" same paragraph) ==> false true
        <d><head>a</head><p>b</p></d> contains text "a" ftand "b" different paragraph ==> true
        <p><hi>a</hi><hi>b</hi></p> contains text "a" ftand "b" same sentence ==> true
    "#,
    );
}

#[test]
fn ignored_nodes() {
    check(
        r#"
        <p>sea <note><p>x.</p></note> of</p> ! (. contains text "sea of" same sentence without content note) ==> true
        <p>Ham<note>x</note>let</p> ! (. contains text "Hamlet" without content note) ==> true
        <d><a>x</a><b>y</b><c>z</c></d> ! (. contains text "x z" entire content without content b) ==> true
        <p>a</p> ! (. contains text ftnot "b" without content .) ==> false
        <d><p>a</p></d> ! (p contains text "a" without content .) ==> true
        "a" contains text "a" without content 1 ==> XPTY0004
    "#,
    );
}

#[test]
fn computed_operands() {
    check(
        r#"
        for $n in 1 to 4 return "a x b" contains text "a" ftand "b" window $n words ==> false false true true
        for $w in ("a", "b", "a") return "a" contains text {$w} ==> true false true
        count((1 to 600)[<a>{.}</a> contains text {string(. mod 300)}]) ==> 299
        "a" contains text {()} ==> false
        "a" contains text {1} ==> XPTY0004
        "a b" contains text "a" ftand ftnot "c" window 99999999999999999999 words ==> true
        "a b" contains text "a" ftand ftnot "b" window -99999999999999999999 words ==> false
        "a b" contains text "a" ftand ftnot "b" distance at most 99999999999999999999 words ==> false
        "a b" contains text "a" ftand "b" distance at most -99999999999999999999 words ==> false
        "a" contains text "a" weight {1001} ==> FTDY0016
        "a b" contains text "a" not in (ftnot "b") ==> FTDY0017
    "#,
    );
}

/// Fuel counts the steps of partial matches, so a search through combinations would run dry.
#[test]
fn common_words_under_filters_take_one_pass() {
    let words = "a b c d e f g h i j k l ".repeat(500);
    let mut workspace = Workspace::with(&[("t.xml", &format!("<t>first x {words} x last</t>"))]);
    workspace.fuel = 4_000_000;
    let cases = r#"
        "l k j i h g f e d c b a" all words window 12 words ==> true
        "l k j i h g f e d c b a" all words window 11 words ==> false
        "l k j i h g f e d c b a" all words distance at most 3 words ==> true
        "l k j i h g f e d c b a" all words distance at least 50 words ==> true
        "a c e g i k" all words distance exactly 2 words ==> false
        "a b c d e f first last" all words window 6000 words ==> false
        "a b c d e f first" all words ordered ==> false
        "f e d c b a" all words ordered distance at most 9 words ==> false
        "a b c d e f" all words ftand ftnot ("g" ftor "x") window 14 words ==> false
        "a c e" all words ftand ftnot "b" distance at most 3 words ==> false
        "a b c d e f" all words distance at least 2 words window 16 words ==> false
        "a b c d e f g h" all words window 900 words distance at most 2 words same sentence at end ==> false
        "a b c d e f g h i j k l" all words at end ==> false
        "a b c d e f g h i j k l last" all words at end ==> true
        "a b c d" all words distance at least 2100 words ==> false
        "a b c" all words ftand ftnot "d" distance at least 5 words ==> false
        "a e i" all words ftand ftnot "c" ftand ftnot "k" window 3000 words ==> false
        "a" not in ("a" ftand "b") ==> false
        "a" occurs at least 40 times window 468 words ==> false
        "a" occurs at least 40 times window 469 words ==> true
        ("a b c" all words window 5 words) ftand ("g h i" all words window 5 words) distance exactly 4 words ==> false
        "a b c d e f g h" all words different sentence ==> false
    "#;
    let lines = cases.trim().lines().map(|line| format!("doc('t.xml') contains text {line}\n"));
    workspace.check(&lines.collect::<String>());
}
