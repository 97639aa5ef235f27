//! The output methods and their parameters.

use xqlens_xdm::serialize::{Parameters, encode, item_text, serialize};

use crate::{check, evaluate, modules, with_query};

/// Serializes the result of `body` as the `output:` options say.
fn output(options: &[(&str, &str)], body: &str) -> Result<Vec<u8>, String> {
    let declare = |(name, value): &(&str, &str)| format!("declare option o:{name} '{value}';");
    let options: String = options.iter().map(declare).collect();
    let namespace = "declare namespace o = 'http://www.w3.org/2010/xslt-xquery-serialization';";
    let text = format!("{} {namespace} {options} {body}", modules::base());
    let octets = with_query(&text, |query, host| query.serialization(host)).and_then(|declared| {
        let parameters = declared.unwrap_or_default();
        encode(&serialize(&evaluate(&text)?, &parameters)?, &parameters)
    });
    octets.map_err(|error| error.code_text())
}

#[track_caller]
fn check_output(options: &[(&str, &str)], body: &str, expected: &str) {
    let text = output(options, body).map(|octets| String::from_utf8(octets).unwrap());
    assert_eq!(text.unwrap_or_else(|code| code), expected);
}

#[test]
fn xml_survives_being_parsed_again() {
    check(
        r#"serialize(<a x="&#10;&lt;&quot;">&#13;&#133;&amp;</a>) => <a x="&#xA;&lt;&quot;">&#xD;&#x85;&amp;</a>
        serialize(<a xmlns="d" xmlns:p="u"><b p:x="1"><c xmlns=""/></b></a>/*) => <b xmlns="d" xmlns:p="u" p:x="1"><c xmlns=""/></b>
        serialize((1, [2, <a/>], text { 3 }, 4, document { <!--c-->, <?p?> })) => 1 2<a/>34<!--c--><?p?>
        serialize(<a>é]]&gt;</a>, map { 'encoding': 'us-ascii', 'cdata-section-elements': xs:QName('a') }) => <a>&#xE9;<![CDATA[]]]]><![CDATA[>]]></a>
        serialize(<a>e&#769;x</a>, map { 'normalization-form': 'NFC', 'use-character-maps': map { 'x': '<y/>' } }) => <a>é<y/></a>
        serialize(<a/>, map { 'doctype-system': 's', 'doctype-public': 'p' }) => <!DOCTYPE a PUBLIC "p" "s"><a/>"#,
    );
}

#[test]
fn indentation_leaves_running_text_alone() {
    check_output(
        &[("indent", "yes"), ("suppress-indentation", "s")],
        "<a><b><c/></b><p>x<i><j/></i></p><s><t/></s><u xml:space='preserve'><v/></u></a>",
        "<a>\n  <b>\n    <c/>\n  </b>\n  <p>x<i><j/></i></p>\n  <s><t/></s>\n  \
         <u xml:space=\"preserve\"><v/></u>\n</a>",
    );
    check_output(
        &[("method", "html"), ("indent", "yes")],
        "<div><p><b>x</b><i>y</i></p><pre><p/></pre></div>",
        "<div>\n  <p><b>x</b><i>y</i></p>\n  <pre><p></p></pre>\n</div>",
    );
    check_output(&[("method", "json"), ("indent", "1")], "[map {}, 1]", "[\n  {},\n  1\n]");
}

#[test]
fn html_and_xhtml_follow_the_rules_of_browsers() {
    check(
        r#"serialize(<html><head><meta http-equiv="content-type"/></head></html>, map { 'method': 'html' }) => <!DOCTYPE html><html><head><meta http-equiv="Content-Type" content="text/html; charset=UTF-8"></head></html>
        serialize(<p><BR/><input checked="Checked" value="&lt;"/><a href="é"/><script>a&lt;b</script></p>, map { 'method': 'html' }) => <p><BR><input checked value="<"><a href="%C3%A9"></a><script>a<b</script></p>
        serialize(<s:svg xmlns:s="http://www.w3.org/2000/svg"/>, map { 'method': 'html' }) => <svg xmlns="http://www.w3.org/2000/svg"/>
        serialize(<p xmlns="http://www.w3.org/1999/xhtml"><br/><b/></p>, map { 'method': 'xhtml', 'html-version': 4 }) => <p xmlns="http://www.w3.org/1999/xhtml"><br /><b></b></p>"#,
    );
}

#[test]
fn json_and_the_adaptive_form_nest() {
    check(
        r#"serialize(map { 'a': [1, 2.5, 1e10, true(), (), 'x/&#9;', <b/>] }, map { 'method': 'json' }) => {"a":[1,2.5,10000000000,true,null,"x\/\t","<b\/>"]}
        serialize('𝄞', map { 'method': 'json', 'encoding': 'us-ascii' }) => "\uD834\uDD1E"
        serialize(map { 1: ((), [(1e0, 'a"b'), ()], count#1, xs:float(1)) }, map { 'method': 'adaptive' }) => map{1:([(1.0e0,"a""b"),()],fn:count#1,xs:float("1"))}"#,
    );
}

#[test]
fn what_cannot_be_written_has_its_code() {
    check(
        "serialize(attribute a {}) => SENR0001
        serialize(<é/>, map { 'encoding': 'us-ascii' }) => SERE0008
        serialize(<a>&#133;</a>, map { 'method': 'html', 'html-version': 4 }) => SERE0014
        serialize(<?p >?>, map { 'method': 'html' }) => SERE0015
        serialize(0e0 div 0, map { 'method': 'json' }) => SERE0020
        serialize(count#1, map { 'method': 'json' }) => SERE0021
        serialize(map { 1: 1, '1': 2 }, map { 'method': 'json' }) => SERE0022
        serialize((1, 2), map { 'method': 'json' }) => SERE0023
        serialize((<a/>, <b/>), map { 'doctype-system': 's' }) => SEPM0004
        serialize(<a/>, map { 'standalone': true() }) => SEPM0009
        serialize(<a/>, map { 'undeclare-prefixes': true() }) => SEPM0010
        serialize(<a/>, map { 'method': 'pdf' }) => SEPM0016
        serialize(<a/>, map { 'encoding': 'morse' }) => SESU0007
        serialize(<a/>, map { 'indent': 'yes' }) => XPTY0004
        serialize(1 to 10000000000) => XPDY0130
        serialize([1 to 10000000000]) => XPDY0130
        serialize([1 to 10000000000], map { 'method': 'adaptive' }) => XPDY0130",
    );
}

#[test]
fn a_query_declares_its_parameters() {
    check_output(&[("method", "xml")], "<a/>", r#"<?xml version="1.0" encoding="UTF-8"?><a/>"#);
    check_output(&[("item-separator", "-")], "<a/>, 1, 2", "<a/>-1-2");
    check_output(&[("parameter-document", "parameters.xml")], "<p>a</p>, 1", "[A];1");
    check_output(
        &[("item-separator", "+"), ("parameter-document", "parameters.xml")],
        "1, 2",
        "1+2",
    );
    check_output(&[("parameter-document", "absent.xml")], "1", "XQST0119");
    check_output(&[("indent", "perhaps")], "1", "SEPM0016");
    assert!(with_query("1", |query, host| query.serialization(host)).unwrap().is_none());
}

#[test]
fn text_is_encoded_as_asked() {
    let octets = |encoding, mark| {
        output(&[("method", "text"), ("encoding", encoding), ("byte-order-mark", mark)], "'é€'")
    };
    assert_eq!(octets("utf-8", "yes").unwrap(), [0xEF, 0xBB, 0xBF, 0xC3, 0xA9, 0xE2, 0x82, 0xAC]);
    assert_eq!(octets("utf-16", "yes").unwrap(), [0xFE, 0xFF, 0x00, 0xE9, 0x20, 0xAC]);
    assert_eq!(octets("UTF-16LE", "no").unwrap(), [0xE9, 0x00, 0xAC, 0x20]);
    assert_eq!(octets("windows-1252", "yes").unwrap(), [0xE9, 0x80]);
    assert_eq!(octets("iso-8859-1", "no").unwrap_err(), "SERE0008");
}

#[test]
fn items_have_a_plain_form() {
    let items = evaluate("'a<', 1e0, <a><b/></a>, text { '<' }, <a x='1'/>/@x, ['a']").unwrap();
    let texts: Vec<String> = items.iter().map(|item| item_text(&item).unwrap()).collect();
    assert_eq!(texts, ["a<", "1", "<a><b/></a>", "&lt;", "x=\"1\"", "[\"a\"]"]);
}

#[test]
fn depth_takes_no_stack() {
    use xqlens_xdm::serialize::Method;
    use xqlens_xdm::{Array, Identity, Node, QName, Sequence, TreeBuilder};
    const DEPTH: usize = 100_000;

    let (mut builder, name) = (TreeBuilder::new(), QName::plain("a"));
    (0..DEPTH).for_each(|_| _ = builder.start_element(&name));
    let tree = builder.finish(Identity::Stored(0), None, None).unwrap();
    let text = serialize(&Node::root_of(tree).into(), &Parameters::default()).unwrap();
    assert_eq!(text.len(), (DEPTH - 1) * "<a></a>".len() + "<a/>".len());

    let nested =
        (0..DEPTH).fold(Sequence::from(1_i64), |inner, _| Array::from_iter([inner]).into());
    for method in [Method::Json, Method::Adaptive] {
        let text = serialize(&nested, &Parameters { method, ..Parameters::default() }).unwrap();
        assert!(text == format!("{}1{}", "[".repeat(DEPTH), "]".repeat(DEPTH)));
    }
    assert_eq!(serialize(&nested, &Parameters::default()).unwrap(), "1");
}
