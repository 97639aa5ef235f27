//! Escaping at any place in a text, and the brackets of nested values.

use xqlens_xdm::serialize::{Method, Parameters, serialize};
use xqlens_xdm::{Array, Atomic, Code, Map, Sequence};

fn by(method: Method) -> Parameters {
    Parameters { method, omit_xml_declaration: Some(true), ..Parameters::default() }
}

#[test]
fn a_character_is_escaped_wherever_it_stands() {
    let ascii = Parameters { encoding: "US-ASCII".into(), ..by(Method::Xml) };
    let methods = [by(Method::Xml), ascii, by(Method::Html), by(Method::Json)];
    let cases = [
        ("<", ["&lt;", "&lt;", "&lt;", "<"]),
        ("\"", ["\"", "\"", "\"", "\\\""]),
        ("/", ["/", "/", "/", "\\/"]),
        ("\n", ["\n", "\n", "\n", "\\n"]),
        ("\r", ["&#xD;", "&#xD;", "&#xD;", "\\r"]),
        ("\u{7F}", ["&#x7F;", "&#x7F;", "&#x7F;", "\\u007F"]),
        ("\u{85}", ["&#x85;", "&#x85;", "&#x85;", "\\u0085"]),
        ("\u{A0}", ["\u{A0}", "&#xA0;", "&nbsp;", "\u{A0}"]),
        ("é", ["é", "&#xE9;", "é", "é"]),
        ("—", ["—", "&#x2014;", "—", "—"]),
        ("\u{2028}", ["&#x2028;", "&#x2028;", "&#8232;", "\u{2028}"]),
        ("𝄞", ["𝄞", "&#x1D11E;", "𝄞", "𝄞"]),
    ];
    for (character, forms) in cases {
        for (parameters, form) in methods.iter().zip(forms) {
            let quote = if parameters.method == Method::Json { "\"" } else { "" };
            for before in (0..18).map(|count| "a".repeat(count)) {
                let text = format!("{before}{character}{before}{character}");
                let expected = format!("{quote}{before}{form}{before}{form}{quote}");
                assert_eq!(serialize(&text.into(), parameters).unwrap(), expected);
            }
        }
    }
}

fn map<const N: usize>(entries: [(Atomic, Sequence); N]) -> Sequence {
    Map::from_iter(entries).into()
}

fn array<const N: usize>(members: [Sequence; N]) -> Sequence {
    Array::from_iter(members).into()
}

#[test]
fn json_nests_and_indents() {
    let inner = array([array([]), Sequence::empty(), 2.0.into(), 2e6.into(), map([])]);
    let value = map([("a".into(), inner), (1_i64.into(), true.into())]);
    let plain = serialize(&value, &by(Method::Json)).unwrap();
    assert_eq!(plain, r#"{"a":[[],null,2,2000000,{}],"1":true}"#);
    let indented = serialize(&value, &Parameters { indent: true, ..by(Method::Json) }).unwrap();
    let lines = "{|  \"a\": [|    [],|    null,|    2,|    2000000,|    {}|  ],|  \"1\": true|}";
    assert_eq!(indented.replace('\n', "|"), lines);

    let clash = map([("1".into(), true.into()), (1_i64.into(), true.into())]);
    assert!(serialize(&clash, &by(Method::Json)).unwrap_err().is(Code::SERE0022));
    let several = array([Sequence::range(1, 2)]);
    assert!(serialize(&several, &by(Method::Json)).unwrap_err().is(Code::SERE0023));
}

#[test]
fn the_adaptive_method_puts_sequences_in_parentheses() {
    let maps = [Map::new(), Map::from_iter([("k".into(), Sequence::range(1, 3))])];
    let value = array([maps.into_iter().collect(), Sequence::empty()]);
    let text = serialize(&value, &by(Method::Adaptive)).unwrap();
    assert_eq!(text, r#"[(map{},map{"k":(1,2,3)}),()]"#);
}
