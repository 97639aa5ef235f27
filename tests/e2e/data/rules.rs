//! Picks into a rule.

use serde_json::json;

use super::{Desk, text};

/// The predicates that are proposed for these picks, each checked to keep just them.
#[track_caller]
fn rules(desk: &mut Desk, path: &str, ids: &[&str]) -> Vec<String> {
    let query = format!("{path}[mf:sel$0ect(., (\"{}\"))] ! mf:id(.)", ids.join("\", \""));
    desk.write(&query);
    let (picked, range) = (desk.results(), json!({ "start": desk.cursor, "end": desk.cursor }));
    assert_eq!(picked.len(), ids.len(), "{query}");
    let mut found = Vec::new();
    let mut actions = desk.actions(&range, "refactor.rewrite");
    actions.retain(|action| !text(&action["title"]).starts_with("Widen"));
    for action in actions {
        let rule = text(&action["edit"]["documentChanges"][0]["edits"][0]["newText"]);
        desk.write(&format!("{path}{rule} ! mf:id(.)"));
        assert_eq!(desk.results(), picked, "{query} as {rule}");
        found.push(rule.to_owned());
    }
    found
}

#[test]
fn the_most_natural_rule_comes_first() {
    let twins = "<r><t id='x'/><t id='y'/><t id='z'/></r>";
    let mixed = "<r xmlns='urn:r'><a id='1'><c>p</c></a><b id='2'/><a id='3'><c>q</c></a><a id='4'><c>p</c></a></r>";
    let desk = &mut Desk::new(&[("twins.xml", twins), ("mixed.xml", mixed)]);
    let (books, articles) = ("SHOP//book", "doc('articles.xml')//article");
    let cases: [(&str, &[&str], &str); 11] = [
        (books, &["b1", "b2"], "[@kind = \"novel\"]"),
        (books, &["b2", "b3"], "[note]"),
        (books, &["b1", "b4"], "[not(note)]"),
        (books, &["b1", "b2", "b4"], "[author = \"Silva\"]"),
        (books, &["b2", "b3", "b4"], "[@year >= 2005]"),
        (books, &["b1", "b3"], "[price <= 12]"),
        (books, &["b1", "b2", "b3", "b4"], ""),
        (articles, &["a4", "a7", "a8"], "[author = \"Silva\" and @year >= 2016]"),
        ("doc('mixed.xml')/*/*", &["1", "4"], "[. = \"p\"]"),
        ("doc('mixed.xml')/*/*", &["2"], "[self::*:b]"),
        ("doc('twins.xml')//t", &["x", "z"], "[@id != \"y\"]"),
    ];
    for (path, ids, expected) in cases {
        let found = rules(desk, path, ids);
        assert_eq!(found.first().map(String::as_str), Some(expected), "{ids:?}: {found:?}");
        assert!(expected.contains("@id") || found.iter().all(|rule| !rule.contains("@id")));
    }
}

/// Hides a rule behind picks, in random documents. What is proposed must keep the same nodes, and
/// must not fall back on IDs. Random picks may, but must be kept exactly too.
#[test]
fn a_hidden_rule_is_found_again() {
    let seeds = std::env::var("XQLENS_SEEDS").map_or(6, |seeds| seeds.parse().unwrap());
    let mut desk = Desk::new(&[]);
    for seed in 0..seeds {
        let mut random = fastrand::Rng::with_seed(seed);
        let colours = ["red", "a&amp;b", "it&apos;s", "&quot;", " pale "];
        let mut colour = || colours[random.usize(..colours.len())];
        let chosen = [colour(), colour()];
        let item = |id| {
            let tags =
                (0..random.usize(..3)).map(|_| format!("<tag>{}</tag>", random.char('a'..='c')));
            let (tags, flag) = (String::from_iter(tags), ["", "<flag/>"][random.usize(..2)]);
            let (colour, size) = (colours[random.usize(..colours.len())], random.i32(-5..20));
            format!("<item id='i{id}' colour='{colour}' size='{size}.5'>{tags}{flag}</item>")
        };
        let items: String = (0..20).map(item).collect();
        std::fs::write(desk.folder.path().join(format!("{seed}.xml")), format!("<r>{items}</r>"))
            .unwrap();
        let conditions = [
            format!("@colour = '{}'", chosen[0]),
            format!("@colour = ('{}', '{}')", chosen[0], chosen[1]),
            format!("@size > {}", random.i32(0..15)),
            format!("@size < {}", random.i32(0..15)),
            "tag = 'a'".to_owned(),
            "not(tag = 'b')".to_owned(),
            "flag".to_owned(),
            "not(flag)".to_owned(),
        ];
        let mut condition = || &conditions[random.usize(..conditions.len())];
        let hidden = [
            condition().clone(),
            format!("{} and {}", condition(), condition()),
            format!("{} or {}", condition(), condition()),
            format!("{} and {} and {}", condition(), condition(), condition()),
        ];
        let arbitrary = format!("position() = ({}, {}, 7)", random.u8(1..=20), random.u8(1..=20));
        let path = format!("doc('{seed}.xml')//item");
        for test in hidden.iter().chain([&arbitrary]) {
            desk.write(&format!("{path}[{test}]/string(@id)"));
            let ids = desk.results();
            if !ids.is_empty() {
                let found =
                    rules(&mut desk, &path, &Vec::from_iter(ids.iter().map(String::as_str)));
                let is_natural = found.first().is_some_and(|rule| !rule.contains("@id"));
                assert!(
                    is_natural || (*test == arbitrary && !found.is_empty()),
                    "seed {seed}, {test}: {found:?}"
                );
            }
        }
    }
}

/// The titles of the wider rules for the nodes that a predicate picks, each checked by its count.
#[track_caller]
fn wider(desk: &mut Desk, path: &str, picking: &str) -> Vec<String> {
    desk.write(&format!("({path})[{picking}] ! mf:id(.)"));
    let ids = desk.results();
    desk.write(&format!("{path}[mf:sel$0ect(., (\"{}\"))]", ids.join("\", \"")));
    let range = json!({ "start": desk.cursor, "end": desk.cursor });
    let mut found = Vec::new();
    for action in desk.actions(&range, "refactor.rewrite") {
        let Some(title) = text(&action["title"]).strip_prefix("Widen the picks to ") else {
            continue;
        };
        let rule = text(&action["edit"]["documentChanges"][0]["edits"][0]["newText"]);
        desk.write(&format!("count({path}{rule}), count({path})"));
        assert_eq!(title, format!("{rule}: {}", desk.results().join(" of ")));
        found.push(title.to_owned());
    }
    found
}

#[test]
fn picks_widen_to_what_they_share_with_others() {
    let desk = &mut Desk::new(&[]);
    let first = wider(desk, "SHOP//book", "@id = 'b1'");
    assert_eq!(first, ["[@kind = \"novel\"]: 2 of 4", "[author = \"Silva\"]: 3 of 4"]);
    assert_eq!(wider(desk, "SHOP//book", "@id = ('b1', 'b4')")[0], "[author = \"Silva\"]: 3 of 4");
    assert_eq!(wider(desk, "SHOP//shelf/*", "@id = ('b1', 'b3')")[0], "[self::book]: 4 of 5");
    assert!(wider(desk, "SHOP//book", "@id != 'b3'").is_empty());
}

#[test]
fn one_entrance_suggests_all_entrances() {
    let Some(plays) = xqlens_testkit::shared("corpora/tei") else { return };
    let play = std::fs::read_to_string(plays.join("hamlet.xml")).unwrap();
    let [entrances, all] = ["type=\"entrance\"", "<stage"].map(|part| play.matches(part).count());
    let desk = &mut Desk::new(&[("hamlet.xml", &play)]);
    let found = wider(desk, "doc('hamlet.xml')//*:stage", "1");
    assert_eq!(found[0], format!("[@type = \"entrance\"]: {entrances} of {all}"));
}
