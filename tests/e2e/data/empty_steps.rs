//! Why a step is empty, and the fixes.

use super::{Desk, SHOP, expand, text};

const NEWS: &str = "\"urn:example:news\"";

/// Checks the one finding of a query, whose text is between `«»`: its severity, a part of its
/// message, and the query after each fix. Each of those must give results and no finding.
#[track_caller]
pub(super) fn check(desk: &mut Desk, marked: &str, severity: &str, message: &str, fixed: &[&str]) {
    let query = marked.replace(['«', '»'], "");
    desk.write(&query);
    let found = desk.findings();
    let [finding] = &found[..] else { panic!("{marked}: {found:#?}") };
    let before = expand(marked.split('«').next().unwrap());
    assert_eq!(finding["range"]["start"], desk.client.range_of(&before)["end"], "{marked}");
    assert_eq!(Some(desk.client.text_at(&finding["range"])), marked.split(['«', '»']).nth(1));
    let name = ["error", "warning", "information", "hint"]
        [finding["severity"].as_u64().unwrap() as usize - 1];
    assert!(name == severity && text(&finding["message"]).contains(message), "{marked}: {finding}");

    let mut texts = Vec::new();
    for index in 0..desk.actions(&finding["range"], "quickfix").len() {
        desk.write(&query);
        let fix = &desk.actions(&finding["range"], "quickfix")[index];
        desk.client.apply_edit(&fix["edit"], None);
        texts.push(desk.client.text.clone());
        assert!(!desk.results().is_empty() && desk.findings().is_empty(), "{}", desk.client.text);
    }
    assert_eq!(texts, Vec::from_iter(fixed.iter().map(|fixed| expand(fixed))), "{marked}");
}

/// Like [`check`], for a warning whose one fix replaces the marked text.
#[track_caller]
fn check_replaced(desk: &mut Desk, marked: &str, message: &str, new: &str) {
    let parts: Vec<&str> = marked.split(['«', '»']).collect();
    check(desk, marked, "warning", message, &[&format!("{}{new}{}", parts[0], parts[2])]);
}

#[test]
fn a_name_is_spelled_otherwise_or_lies_elsewhere() {
    let desk = &mut Desk::new(&[]);
    let cases = [
        ("SHOP//«Book»", "spell it 'book'. `book` finds 4 nodes.", "book"),
        ("SHOP//«*:BOOK»", "spell it 'book'", "*:book"),
        ("SHOP/shop/«title»", "'title' lies deeper. `//title` finds 4 nodes.", "/title"),
        ("SHOP/«book»[1]", "lies deeper", "/book"),
        ("SHOP//shelf[«author» = 'Silva']", "lies deeper", ".//author"),
        ("SHOP/shop/«Title»", "spell it 'title', which lies deeper", "/title"),
        ("SHOP//shelf/«@year»", "lies deeper", "/@year"),
        ("SHOP//book/«auhtor»", "the nearest name is 'author'", "author"),
        ("SHOP//«books»/title", "the nearest name is 'book'", "book"),
        ("SHOP//book[«@yaer» > 2000]", "the nearest name is 'year'", "@year"),
        ("SHOP//book[«kind» = 'atlas']", "'kind' is an attribute", "@kind"),
        ("SHOP//«kind»", "'kind' is an attribute", "@kind"),
        ("SHOP//book/«@price»", "'price' is an element", "price"),
        ("SHOP//note/«ancestor::Shelf»", "spell it 'shelf'", "ancestor::shelf"),
        ("for $b in SHOP//book return $b/«Title»", "spell it", "title"),
        ("SHOP//book[some $n in note satisfies $n/«EM»]", "spell it", "em"),
        ("SHOP//book[count(«Author»)]", "spell it", "author"),
        (
            "declare function local:f($b) { $b/«Title» }; SHOP//book ! local:f(.)",
            "spell it",
            "title",
        ),
    ];
    for (marked, message, new) in cases {
        check_replaced(desk, marked, message, new);
    }
    let fixed = ["FEED/*/*/@xml:lang", "FEED/*/*/@*:lang"];
    check(desk, "FEED/*/*/«@lang»", "warning", "exists in the XML namespace", &fixed);
    check(desk, "SHOP//em/«book»", "information", "further up", &["SHOP//em/ancestor::book"]);
    check(desk, "SHOP//book/«isbn»", "information", "are author, title, price, note.", &[]);

    // The steps before the cursor are explained while the query is unfinished.
    desk.write("for $b in SHOP//Book ret");
    assert_eq!(desk.findings().len(), 1);
}

#[test]
fn a_name_is_in_another_namespace() {
    let desk = &mut Desk::new(&[]);
    let (default, prefix) = (
        format!("declare default element namespace {NEWS};\n"),
        format!("declare namespace news = {NEWS};\n"),
    );
    let message = "'entry' exists in the namespace urn:example:news";
    let fixed = [
        &format!("{default}FEED//entry[head = 'One']/head"),
        &format!("{prefix}FEED//news:entry[news:head = 'One']/news:head"),
        "FEED//*:entry[*:head = 'One']/*:head",
    ];
    check(desk, "FEED//«entry»[head = 'One']/head", "warning", message, &fixed);

    // A default namespace would change what is constructed, and lose what is found.
    let version = "xquery version '3.1';\n";
    for body in ["FEED//«entry» ! <li>{ §head }</li>", "SHOP//book[FEED//«entry»/§head]/title"]
    {
        let with = |lead: &str| body.replace(['«', '§'], lead).replace('»', "");
        let fixed =
            [format!("{version}{prefix}{}", with("news:")), format!("{version}{}", with("*:"))];
        let marked = format!("{version}{}", body.replace('§', ""));
        check(desk, &marked, "warning", message, &[&fixed[0], &fixed[1]]);
    }

    let fixed = [&format!("{prefix}FEED//news:entry"), &format!("{prefix}FEED//*:entry")];
    check(desk, &format!("{prefix}FEED//«entry»"), "warning", message, &fixed.map(String::as_str));

    let typed = |in_type: &str, in_step: &str| {
        format!("for $e as element({in_type}) in FEED//{in_step} return $e")
    };
    let fixed = [
        default.clone() + &typed("entry", "entry"),
        prefix.clone() + &typed("news:entry", "news:entry"),
    ];
    check(desk, &typed("entry", "«entry»"), "warning", message, &[&fixed[0], &fixed[1]]);

    let wrong = "declare namespace n = 'urn:example:new';\n";
    let fixed = [
        format!("declare namespace n = {NEWS};\nFEED//n:entry/n:head"),
        format!("{wrong}{prefix}FEED//news:entry/news:head"),
        format!("{wrong}FEED//*:entry/*:head"),
    ];
    let marked = format!("{wrong}FEED//«n:entry»/n:head");
    check(
        desk,
        &marked,
        "warning",
        "looks in the namespace urn:example:new",
        &fixed.each_ref().map(String::as_str),
    );

    let fixed =
        ["SHOP//book", &format!("{default}SHOP//Q{{}}book"), &format!("{default}SHOP//*:book")];
    check(desk, &format!("{default}SHOP//«book»"), "warning", "exists in no namespace", &fixed);

    let page = |name: &str| format!("<p xmlns='urn:page'>{{ SHOP//{name} }}</p>");
    check(desk, &page("«map»"), "warning", "no namespace", &[&page("Q{}map"), &page("*:map")]);

    let fixed =
        [&format!("{default}FEED//entry"), &format!("{prefix}FEED//news:entry"), "FEED//*:entry"];
    check(desk, "FEED//«Entry»", "warning", "spell it 'entry', which exists in", &fixed);
}

#[test]
fn a_value_nearly_matches() {
    let desk = &mut Desk::new(&[]);
    check_replaced(desk, "SHOP//book[author = «\"silva\"»]", "only in case (3 nodes)", "\"Silva\"");
    check_replaced(desk, "SHOP//book[author = ('Silva', «'o''neil'»)]", "case", "'O''Neil'");
    check_replaced(desk, "SHOP//book[@kind eq «' atlas'»]", "only in spaces", "'atlas'");
    let fixed = ["SHOP//author[. = 'Okafor ']", "SHOP//author[normalize-space(.) = 'Okafor']"];
    check(desk, "SHOP//author[. = «'Okafor'»]", "warning", "only in spaces", &fixed);
    let fixed = ["SHOP//book[author = 'Silva']"];
    check(desk, "SHOP//book[author = «'Sliva'»]", "information", "nearly the same", &fixed);
}

#[test]
fn what_may_be_meant_is_at_most_a_hint() {
    let desk = &mut Desk::new(&[]);
    let hints = [
        "SHOP//book[not(Note)]",
        "SHOP//book[empty(isbn)]",
        "SHOP//book[isbn]",
        "SHOP//book[cont",
        "SHOP//book/(title | Author)",
        "for $b in SHOP//book return if ($b/isbn) then $b/isbn else 0",
        "SHOP//book[@id = 'b1']/note",
        "SHOP//book/aut",
        "SHOP//boo",
        "SHOP//book/following-si",
        "SHOP//book[not(author = 'silva')]",
    ];
    for query in hints {
        desk.write(query);
        let found = desk.findings();
        assert!(found.len() == 1 && found[0]["severity"] == 4, "{query}: {found:#?}");
    }
    let quiet = [
        "SHOP//book[@year > 3000]/Title",
        "for $b in SHOP//book where false() return $b/Title",
        "for $b in SHOP//book return $b/note/em",
        "SHOP//book[@id = 'b9'], SHOP//book[author = 'Nobody'], SHOP//map/*, SHOP//map/text()",
        "SHOP//book/",
        "doc('missing.xml')//Book",
        "declare function local:f($b) { $b/Title }; SHOP",
        "declare function local:f($n) { $n/em, $n/* ! local:f(.) }; local:f(SHOP)",
        "for $x in SHOP//* return typeswitch ($x) case element(toy) return $x/wheel default return 1",
    ];
    for query in quiet {
        desk.write(query);
        assert_eq!(desk.findings(), [""; 0], "{query}");
    }
}

#[test]
fn the_command_line_explains_too() {
    let folder = crate::project(&[("shop.xml", SHOP)]);
    let said = |command, query: &str| {
        let (status, _, errors) = crate::xqlens(folder.path(), &[command, "-e", &expand(query)]);
        assert_eq!(status, 0);
        errors
    };
    for command in ["steps", "run"] {
        let errors = said(command, "SHOP/shop/title");
        assert!(
            errors.contains("lies deeper") && errors.contains("Change to `//title`"),
            "{errors}"
        );
        assert_eq!(said(command, "SHOP//book[not(isbn)][false()]"), "");
    }
    // In a pipe, a query that gives something runs in silence.
    assert_eq!(said("run", "count(SHOP//Book)"), "");
    assert!(said("steps", "count(SHOP//Book)").contains("spell it 'book'"));
}
