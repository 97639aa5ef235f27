//! Names, values and words at the cursor.

use serde_json::json;

use super::{Desk, counts, expand, text};

const IN_BOOK: &str = "author 5, title 4, price 4, note 3, @id 4, @kind 4, @year 4, @signed 1";
const IN_FIRST_BOOK: &str = "title 1, author 1, price 1, @id 1, @kind 1, @year 1";
const IN_NOTE: &str = "em 1";
const AUTHORS: &str = "Silva 3, O'Neil 1, Okafor  1";

#[track_caller]
fn check(desk: &mut Desk, cases: &[(&str, &str)]) {
    let differs = |(marked, expected): &(&str, &str)| {
        let found = counts(&desk.complete(marked).0);
        (found != *expected).then(|| format!("{marked}\n    gave {found}\nexpected {expected}"))
    };
    let faults: Vec<String> = cases.iter().filter_map(differs).collect();
    assert!(faults.is_empty(), "{}", faults.join("\n\n"));
}

/// Accepts the item with a label, and checks the text.
#[track_caller]
fn check_accepted(desk: &mut Desk, marked: &str, label: &str, expected: &str) {
    let (items, _) = desk.complete(marked);
    let item = items.iter().find(|item| item["label"] == label);
    desk.accept(item.unwrap_or_else(|| panic!("{marked}: no {label} in {}", counts(&items))));
    assert_eq!(desk.client.text, expand(expected));
}

#[test]
fn names_are_found_in_updates_and_copies() {
    let cases = [
        ("delete nodes SHOP//note//$0", IN_NOTE),
        ("for $b in SHOP//book return replace value of node $b/$0 with 1", IN_BOOK),
        ("for $b in SHOP//book return rename node $b/$0", IN_BOOK),
        ("copy $c := SHOP modify delete nodes $c//book/$0 return $c", IN_BOOK),
        ("SHOP transform with { delete nodes .//book/$0 }", IN_BOOK),
    ];
    check(&mut Desk::new(&[]), &cases);
}

#[test]
fn names_follow_the_axis() {
    let cases = [
        ("SHOP/$0", "shop 1"),
        ("SHOP/shop/shelf/$0", "book 4, map 1, @floor 2"),
        ("SHOP//note//$0", IN_NOTE),
        ("SHOP//shelf[1]//@$0", "id 2, kind 2, year 2, floor 1, signed 1"),
        ("SHOP//book/@$0", "id 4, kind 4, year 4, signed 1"),
        ("SHOP//book/attribute::$0", "id 4, kind 4, year 4, signed 1"),
        ("SHOP//book[$0", IN_BOOK),
        ("SHOP//book[$0]", IN_BOOK),
        ("SHOP//book/au$0", IN_BOOK),
        ("SHOP//book/au$0thor/text()", IN_BOOK),
        ("SHOP//author/parent::$0", "book 4"),
        ("SHOP//note/ancestor::$0", "shelf 2, book 2, shop 1"),
        ("SHOP//author/following-sibling::$0", "price 4, note 3, author 1"),
        ("SHOP//note/preceding-sibling::$0", "author 3, title 2, price 2, note 1"),
        (
            "SHOP//book[@id = 'b3']/note/following::$0",
            "note 1, book 1, title 1, author 1, price 1, map 1",
        ),
        ("SHOP//book[@id = 'b2']/preceding::$0", "book 1, title 1, author 1, price 1"),
        ("SHOP//shelf/*/self::$0", "book 4, map 1"),
        ("SHOP//*/descendant::note/descendant-or-self::$0", "note 3, em 1"),
        (
            "SHOP//note/../$0",
            "author 3, note 3, title 2, price 2, @id 2, @kind 2, @year 2, @signed 1",
        ),
        ("<a><b/><b c='1'/></a>/$0", "b 2"),
    ];
    check(&mut Desk::new(&[]), &cases);
}

#[test]
fn names_are_found_in_any_expression() {
    let cases = [
        ("for $b in SHOP//book return $b/$0", IN_BOOK),
        ("for $b in SHOP//book\nlet $t := $b/$0\nreturn $t", IN_BOOK),
        ("for $b in SHOP//book\nwhere $b/$0\nreturn $b", IN_BOOK),
        ("for $b in SHOP//book order by $b/$0", IN_BOOK),
        ("for $b in SHOP//book order by $b/title return <li a='{ $b/$0", IN_BOOK),
        ("for $b in SHOP//book return <li>{ $b/$0 }</li>", IN_BOOK),
        ("for $b in SHOP//book where $b/@year < 2000 return $b/$0", IN_FIRST_BOOK),
        ("for $b at $i in SHOP//book where $i = 1 return $b/$0", IN_FIRST_BOOK),
        ("for $s in SHOP//shelf return (for $b in $s/book return count($b/$0", IN_BOOK),
        ("for $b in SHOP//book, $other in SHOP//book return $b/$0", IN_BOOK),
        ("for $b in SHOP//book group by $k := $b/@kind return $b/$0", IN_BOOK),
        ("for $b in SHOP//book count $n where $n = 1 return $b/$0", IN_FIRST_BOOK),
        ("for tumbling window $w in SHOP//note start when true() return $w/$0", IN_NOTE),
        ("declare variable $notes := SHOP//note; $notes/$0", IN_NOTE),
        ("declare variable $notes := SHOP//note/$0; 1", IN_NOTE),
        ("SHOP//shelf[book[note[$0", IN_NOTE),
        ("SHOP//book[price > 10 and not($0", IN_BOOK),
        ("(SHOP//book)[1]/$0", IN_FIRST_BOOK),
        ("SHOP//book[count(note/$0)]", IN_NOTE),
        ("SHOP//book[position() = 1 or note/$0]", IN_NOTE),
        ("SHOP//em/ancestor::*[1][$0]", IN_NOTE),
        ("SHOP//book/(title | $0)", IN_BOOK),
        ("SHOP//note ! $0", IN_NOTE),
        ("SHOP//book[some $n in note satisfies $n/$0", IN_NOTE),
        ("every $b in SHOP//book, $n in $b/note satisfies $n/$0", IN_NOTE),
        ("for $b in SHOP//book return if ($b/@year < 2000) then $b/$0", IN_FIRST_BOOK),
        ("for $x in SHOP//* return typeswitch ($x) case $n as element(note) return $n/$0", IN_NOTE),
        ("for $x in SHOP//* return switch (name($x)) case 'note' return $x/$0", IN_NOTE),
        ("SHOP//note ! <a b='{ ./$0 }'/>", IN_NOTE),
        ("SHOP//book[@id != 'a ' and @id != '=' and note/$0 = 'b']", IN_NOTE),
        ("SHOP//book[some $n in note satisfies $n/$0]", IN_NOTE),
        ("try { SHOP//note/$0", IN_NOTE),
        ("map { 'a': SHOP//note/$0 }", IN_NOTE),
        ("no-such-function(SHOP//note/$0)", IN_NOTE),
        ("nexi(SHOP//note[about($0", IN_NOTE),
        ("(: é😀 :) SHOP//note/$0 ]]] ) for", IN_NOTE),
        // One context fails, and no context passes.
        ("for $n in SHOP//note let $x := xs:integer($n) return $n/$0", IN_NOTE),
        ("for $n in SHOP//note where false() return $n/$0", IN_NOTE),
    ];
    check(&mut Desk::new(&[]), &cases);
}

#[test]
fn nothing_is_offered_where_no_step_can_stand() {
    let cases = [
        "SHOP//book (: a/$0 :)",
        "SHOP//book[\"a/$0\"]",
        "SHOP//book[concat(title, 'a/$0",
        "SHOP//book/<a b='c/$0'/>",
        "SHOP//book[title $0",
        "SHOP//book[title an$0]",
        "SHOP//book[$$0]",
        "SHOP//book[co$0(title)]",
        "SHOP//book[1$0]",
        "SHOP//book/<a>b/$0</a>",
        "SHOP//book/<a $0/>",
        "SHOP//nothing/$0",
        "(1, 2)/$0",
        "doc('missing.xml')/$0",
        "//$0",
        "$0",
    ];
    check(&mut Desk::new(&[]), &cases.map(|case| (case, "")));
}

#[test]
fn the_context_document_is_the_focus() {
    let mut desk = Desk::new(&[("xqlens.toml", "context = \"feed.xml\"")]);
    check(
        &mut desk,
        &[("/$0", "news:feed 1"), ("//*:head/ancestor::$0", "news:entry 2, news:feed 1")],
    );
    check(&mut desk, &[("declare context item := SHOP; //note/$0", IN_NOTE)]);
    let declared = "declare namespace news = \"urn:example:news\";\nnews:feed";
    check_accepted(&mut desk, "$0", "news:feed", declared);
}

#[test]
fn a_function_gets_the_nodes_of_its_calls_or_else_a_guess() {
    let cases = [
        ("declare function local:f($x) { $x/$0 }; local:f(SHOP//note)", IN_NOTE),
        (
            "declare function local:f($x) { $x/$0 };
             declare function local:g($y) { $y/note ! local:f(.), local:g($y/..)[1] };
             for $b in SHOP//book return local:g($b)",
            IN_NOTE,
        ),
        ("declare function local:f() { SHOP//note/$0", IN_NOTE),
        ("declare function local:f($x as element(note)) { $x/$0 }; SHOP", IN_NOTE),
        ("declare function local:f($book) { $book/$0 }; SHOP", IN_BOOK),
        ("declare function local:f($x) { $x/note/$0 }; SHOP", IN_NOTE),
        ("declare function local:f($x as xs:string) { $x/$0 }; SHOP", ""),
        ("for-each(SHOP//note, function($x) { $x/$0 })", IN_NOTE),
        ("let $f := function($note) { $note/$0 } return SHOP", IN_NOTE),
    ];
    check(&mut Desk::new(&[]), &cases);
}

#[test]
fn names_are_spelled_for_the_query() {
    let mut desk = Desk::new(&[]);
    let cases = [
        ("FEED/*/*/$0", "news:head 2, geo:point 1, @xml:lang 1, @geo:zone 1"),
        ("declare namespace n = 'urn:example:news'; FEED/n:feed/$0", "n:entry 2"),
        ("declare namespace n = 'urn:example:news'; FEED//n:entry/n:$0", "n:head 2"),
        ("declare namespace news = 'urn:other'; FEED/$0", "ns1:feed 1"),
        ("declare default element namespace 'urn:example:news'; FEED/feed/$0", "entry 2"),
        ("declare default element namespace 'urn:other'; SHOP/$0", "Q{}shop 1"),
        ("<p xmlns='urn:other'>{ SHOP/$0 }</p>", "Q{}shop 1"),
        ("<p xmlns:n='urn:example:news'><b>{ FEED/$0 }</b></p>", "n:feed 1"),
        ("FEED/*:fe$0", "*:feed 1"),
        ("FEED/my:$0", "my:feed 1"),
    ];
    check(&mut desk, &cases);

    let added = "declare namespace news = \"urn:example:news\";";
    let around = [
        ("", "\n"),
        ("xquery version \"3.1\"; (: a; b :)\n", "\ndeclare variable $v := 1;\n"),
        ("(: licence :)\n\n", "\n(:~ About f. :)\ndeclare function local:f() { 1 };\n"),
        ("declare namespace a = 'urn:a;'; ", " "),
    ];
    for (before, after) in around {
        let marked = format!("{before}{}count(FEED//en$0)", &after[1..]);
        let expected = format!("{before}{added}{after}count(FEED//news:entry)");
        check_accepted(&mut desk, &marked, "news:entry", &expected);
        assert_eq!(desk.results(), ["2"]);
    }
    let (items, _) = desk.complete("FEED//en$0");
    assert_eq!(items[0]["filterText"], "entry");
}

#[test]
fn values_are_those_of_the_other_side() {
    let mut desk = Desk::new(&[]);
    let cases = [
        ("SHOP//book[@kind = \"$0", "novel 2, R&amp;D \"\"x\"\" 1, atlas 1"),
        ("SHOP//book[@kind = '$0']", "novel 2, R&amp;D \"x\" 1, atlas 1"),
        ("SHOP//book[author = \"$0\"]", AUTHORS),
        ("SHOP//book[author = \"$0]/title", AUTHORS),
        ("SHOP//book[author = '$0", "Silva 3, O''Neil 1, Okafor  1"),
        ("SHOP//book[author = 'O''$0", "O''Neil 1"),
        ("SHOP//book[author = \"o$0\"]", "O'Neil 1, Okafor  1"),
        ("SHOP//book[author = \"O'$0\"]", "O'Neil 1"),
        ("SHOP//author[. eq \"$0", AUTHORS),
        ("SHOP//book[\"$0\" = author]", AUTHORS),
        ("SHOP//book[author = (\"Silva\", \"$0", "O'Neil 1, Okafor  1"),
        ("SHOP//book[@kind = \"novel\" and author != \"$0", AUTHORS),
        ("SHOP//book[author = \"$0 and @kind = \"novel\"]", AUTHORS),
        ("SHOP//book[@kind = \"novel\"][author = \"$0\"]", "Silva 2, O'Neil 1"),
        ("for $b in SHOP//book\nwhere $b/author = \"$0\nreturn \"x\"", AUTHORS),
        ("SHOP//author[normalize-space() = \"Ok$0\"]", "Okafor 1"),
        ("SHOP//shelf/*[name() = \"$0\"]", "book 4, map 1"),
        ("SHOP//author[starts-with(., \"$0\")]", AUTHORS),
        ("SHOP//author ! (switch (.) case \"$0", AUTHORS),
        ("SHOP//book[concat(author, \"$0\")]", ""),
    ];
    check(&mut desk, &cases);

    let odd = "R&amp;D \"\"x\"\"";
    let whole = format!("SHOP//book[@kind = \"{odd}\"]/string(@id)");
    check_accepted(&mut desk, "SHOP//book[@kind = \"r$0xx\"]/string(@id)", odd, &whole);
    assert_eq!(desk.results(), ["b3"]);
    check_accepted(&mut desk, "SHOP//book[@kind = 'a$0]", "atlas", "SHOP//book[@kind = 'atlas']");
}

#[test]
fn words_are_those_of_the_search_context() {
    let mut desk = Desk::new(&[]);
    let begun = "tide 3, time 1, timetable 1";
    let cases = [
        ("SHOP//book[title contains text \"ti$0", begun),
        ("SHOP//book[title ftcontains 'TI$0']", begun),
        ("SHOP//book[. contains text \"s$0\"]", "silva 3, spare 1"),
        ("SHOP//book[title contains text \"mill\" ftand \"ti$0", begun),
        ("SHOP//book[title contains text { \"mill\", \"ti$0\" } any]", begun),
        ("SHOP//book[title contains text \"the $0\"]", "tide 2, timetable 1"),
        ("SHOP//book[title contains text \"and ti$0\" all words]", begun),
        ("SHOP//book[title contains text \"tid$0\" using case sensitive]", "Tide 2, tide 1"),
        ("SHOP//book[note contains text \"el$0\"]", "élan 1"),
        ("SHOP//book[@kind contains text \"n$0\"]", "novel 2"),
        ("nexi(SHOP//book[about(title, ti$0", begun),
        ("nexi(SHOP//book[about(title, mill +ti$0)], 0.1)", begun),
        ("nexi(SHOP//book[about(title, \"ti$0\")], 0.1)", begun),
    ];
    check(&mut desk, &cases);
    let query = |words| format!("SHOP//title[. contains text \"the {words} mill\"]");
    check_accepted(&mut desk, &query("t$0x"), "tide", &query("tide"));
}

#[test]
fn a_list_says_when_it_is_not_whole() {
    let rows: String = (0..300).map(|row| format!("<row n='{row}'/>")).collect();
    let mut desk = Desk::new(&[("rows.xml", &format!("<rows>{rows}</rows>"))]);
    let (items, is_incomplete) = desk.complete("doc('rows.xml')//row[@n = '$0']");
    assert!(items.len() == 200 && is_incomplete);
    assert!(text(&items[0]["documentation"]).contains("100 more"));
    check(&mut desk, &[("doc('rows.xml')//row[@n = '299$0']", "299 1")]);

    // Trying each of these pairs would take more than a request may.
    let join =
        "for $i in 1 to 100000, $row in doc('rows.xml')//row where $row/@n = string($i) return";
    check(&mut desk, &[(&format!("{join} $row/$0"), "@n 299")]);

    let endless = "for $i in 1 to 1000000000000 for $n in SHOP//note return $n/$0";
    let (items, is_incomplete) = desk.complete(endless);
    assert!(counts(&items) == "em 1+" && is_incomplete, "{}", counts(&items));
    assert!(text(&items[0]["documentation"]).contains("Incomplete"));
    assert!(!desk.complete("SHOP//note/child::$0").1);
}

/// An edit that overtakes a request leaves it without a snapshot, as pausing does at will.
#[test]
fn a_list_made_without_an_evaluation_is_incomplete() {
    let mut desk = Desk::new(&[]);
    for paused in [true, false] {
        let argument = json!({ "uri": desk.client.uri, "paused": paused });
        desk.client.run(&json!({ "command": "xqlens.pause", "arguments": [argument] }));
        let (items, is_incomplete) = desk.complete("SHOP/shop/shelf/@$0");
        assert_eq!((items.is_empty(), is_incomplete), (paused, paused));
    }
}
