//! Random conditions and values in loops: live, planned and as written, all give the same.

use fastrand::Rng;

use crate::editor::Editor;

const LEAVES: [&str; 26] = [
    ".",
    ".",
    "@k",
    "@k",
    "v",
    "v",
    "text()",
    "..",
    "*/@k",
    "../@k",
    "comment()",
    "$x",
    "$x",
    "$g",
    "()",
    "1",
    "2.5",
    "1e0",
    "9223372036854775807",
    "'1'",
    "'ab'",
    "''",
    "(1, 2)",
    "('ab', 'b')",
    "name()",
    "string()",
];

const FORMS: [&str; 31] = [
    "% = %",
    "% = %",
    "% != %",
    "% < %",
    "% >= %",
    "% eq %",
    "% gt %",
    "% and %",
    "% or %",
    "% + %",
    "% * %",
    "% div %",
    "% mod %",
    "not(%)",
    "boolean(%)",
    "empty(%)",
    "count(%)",
    "zero-or-one(%)",
    "exactly-one(%)",
    "string(%)",
    "normalize-space(%)",
    "normalize-space(%) = %",
    "normalize-space(%) ne %",
    "normalize-space() and %",
    "string-length(%)",
    "number(%)",
    "name(%)",
    "local-name(%)",
    "contains(%, %)",
    "starts-with(%, %)",
    "ends-with(%, %)",
];

const VALUES: [&str; 12] = [
    "2",
    "2.5",
    "xs:double('NaN')",
    "xs:float(1)",
    "'b'",
    "xs:untypedAtomic('2')",
    "true()",
    "xs:anyURI('ab')",
    "xs:QName('ab')",
    "xs:date('2020-01-01')",
    "[1]",
    "(doc('d.xml')//v)[position() < 3]",
];

fn condition(rng: &mut Rng, depth: usize) -> String {
    let mut parts = rng.choice(FORMS).unwrap().split('%');
    let first = parts.next().unwrap().to_owned();
    parts.fold(first, |text, part| match rng.usize(..3) < depth {
        true => format!("{text}({}){part}", condition(rng, depth - 1)),
        false => format!("{text}({}){part}", rng.choice(LEAVES).unwrap()),
    })
}

#[test]
fn plans_and_steps_give_what_the_written_order_does() {
    let seeds = std::env::var("XQLENS_SEEDS").map_or(8, |seeds| seeds.parse().unwrap());
    let (mut answered, mut errors, mut same_errors) = (0, 0, 0);
    for seed in 0..seeds {
        let (mut rng, mut editor) = (Rng::with_seed(seed), Editor::new());
        // The first records are all numbers, so that what is unusual comes after the quick way has worked.
        let words = ["1", "2", " 2.5 ", "-0", "NaN", "", "ab", "é"];
        let record = |number: usize| {
            let mut word = || words[rng.usize(..if number < 8 || seed % 2 == 0 { 5 } else { 8 })];
            let (key, text, value) = (word(), word(), word());
            let more = ["", "", "<!--1-->", "<p:w xmlns:p='p' k='1'/>", "<v>3</v>"][number % 5];
            format!("<r k='{key}'>{text}<v>{value}</v>{}</r>", if number < 8 { "" } else { more })
        };
        editor.write("d.xml", &format!("<d k='1'>{}</d>", String::from_iter((0..20).map(record))));
        for _ in 0..150 {
            let (x, g) = (rng.choice(VALUES).unwrap(), rng.choice(VALUES).unwrap());
            let body = match (rng.usize(..4), condition(&mut rng, 2)) {
                (0, test) => format!("$all[{test}]/string(@k)"),
                (1, value) => format!("$all/*[last()] ! ({value})"),
                (_, value) => format!("$all/({value})"),
            };
            let query = format!(
                "declare variable $g := {g}; let $x := {x} let $all := doc('d.xml')/d/r
                 for $v in ({body}) return ($v, $v instance of xs:double, $v instance of xs:string)"
            );
            let written = editor.unplanned(&query);
            for other in [editor.fresh(&query), editor.live(&query)] {
                // A plan may spare an error, or meet another one first.
                assert!(
                    other == written || written.is_err(),
                    "seed {seed}: {query}\n{other:?}\n{written:?}"
                );
                errors += u64::from(written.is_err());
                same_errors += u64::from(written.is_err() && other == written);
            }
            answered += u64::from(written.is_ok_and(|items| !items.is_empty()));
        }
    }
    assert!(answered > 30 * seeds, "only {answered} results");
    assert!(same_errors * 10 > errors * 9, "only {same_errors} of {errors} errors are the same");
}

/// Each key is checked against `fn:sort`, which compares the values themselves.
#[test]
fn order_by_tells_keys_apart_beyond_their_first_bytes() {
    let mut editor = Editor::new();
    for keys in [
        "('', 'a', 'é', 'z') ! (., 'fourteen bytes' || ., 'just fifteen by' || ., 'rather more than sixteen' || .)",
        "(0, -1, 9223372036854775807, -9223372036854775808, 256, 255, -256)",
        "(1e0, -1e0, 0e0, -1e-300, 1e300, xs:double('-INF'), xs:double('INF'), -2.5e0)",
        "(2, 1.5, -1, 100000000000000000000, 1, -1.5)",
    ] {
        let expected = editor.fresh(&format!("sort({keys})")).unwrap();
        let mut sorted = |how: &str| {
            editor.live(&format!("for $k in {keys} order by $k {how} return $k")).unwrap()
        };
        assert_eq!(sorted(""), expected);
        assert_eq!(sorted("descending"), Vec::from_iter(expected.into_iter().rev()));
    }
    let odd = "for $k at $n in (2e0, xs:double('NaN'), 0e0, 7e0, -0e0) order by $k[. != 7]";
    assert_eq!(
        editor.live(&format!("{odd} empty least return $n")).unwrap(),
        ["4", "2", "3", "5", "1"]
    );
    assert_eq!(
        editor.live(&format!("{odd} empty greatest return $n")).unwrap(),
        ["3", "5", "1", "2", "4"]
    );
}

#[test]
fn normalized_text_is_compared_as_if_it_were_made() {
    let mut editor = Editor::new();
    let texts = ["", " \n\t", "a b", "\n a \t\n b ", "a  b", "ab", "a b c", "a", "a\u{a0}b"];
    let records = String::from_iter(texts.map(|text| format!("<r>{text}</r>")));
    editor.write("d.xml", &format!("<d>{}</d>", records.repeat(10)));
    for (test, count) in [
        ("normalize-space()", 70),
        ("not(normalize-space(.))", 20),
        ("normalize-space() = ''", 20),
        ("normalize-space() = 'a b'", 30),
        ("normalize-space(text()) eq 'a b'", 30),
        ("normalize-space() != 'a'", 80),
        ("normalize-space() = ('a  b', ' ', ' a', 'a ', 'a&#9;b')", 0),
        ("normalize-space() = 'a  b' or normalize-space() = ' ' or normalize-space() = 'a '", 0),
        ("string-length(normalize-space()) = 3", 40),
    ] {
        let query = format!("count(doc('d.xml')//r[{test}])");
        assert_eq!(editor.live(&query).unwrap(), [count.to_string()], "{test}");
        assert_eq!(editor.fresh(&query).unwrap(), [count.to_string()], "{test}");
    }
}
