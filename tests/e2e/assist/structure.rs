//! Symbols, folds, selection ranges, semantic tokens and links.

use serde_json::{Value, json};

use super::{Fixture, importing, list, string};

const QUERY: &str = "(: one\n   two :)
declare namespace a = 'urn:a';
declare namespace b = 'urn:b';
declare variable $limit as xs:integer := 3;
declare function local:f($n as xs:integer) as item()* {
  let $m := $n + $limit
  return <p>
    { $m }
  </p>
};
for $i in local:f(1)
where $i/";

#[test]
fn symbols_nest_for_a_client_that_can_show_it() {
    fn show(symbol: &Value) -> String {
        let children: String =
            list(&symbol["children"]).iter().map(|it| format!(" > {}", show(it))).collect();
        format!("{} {}{children}", string(&symbol["name"]), string(&symbol["detail"]))
            .trim()
            .to_owned()
    }
    let symbols = Fixture::new(QUERY).ask("documentSymbol");
    let expected = [
        "a urn:a",
        "b urn:b",
        "$limit xs:integer",
        "local:f ($n as xs:integer) as item()* > $m",
        "$i",
    ];
    assert_eq!(Vec::from_iter(list(&symbols).iter().map(show)), expected);
    let flat = Fixture::with(QUERY, Value::Null).ask("documentSymbol");
    assert_eq!((&flat[4]["name"], &flat[4]["containerName"]), (&json!("$m"), &json!("local:f")));
}

#[test]
fn workspace_symbols_come_from_files_that_are_not_open() {
    let hidden = "\n//- node_modules/m.xq\ndeclare variable $greet := 1; 1";
    let mut fixture = Fixture::new(&(importing("declare variable $green-tea := 1; 1") + hidden));
    let found = fixture.client.request("workspace/symbol", json!({ "query": "GREET" }));
    let show = |it: &Value| fixture.show(&it["location"]["uri"], &it["location"]["range"]);
    let expected =
        ["lib/text.xqm:11 «t:greet»", "lib/text.xqm:12 «t:greet»", "q.xq:1 «$green-tea»"];
    assert_eq!(Vec::from_iter(list(&found).iter().map(show)), expected);
}

#[test]
fn folds_leave_closing_brackets_in_view() {
    let folds = Fixture::new(QUERY).ask("foldingRange");
    let show = |it: &Value| format!("{}-{}{}", it["startLine"], it["endLine"], string(&it["kind"]));
    let expected = ["0-1comment", "2-3imports", "5-9", "6-9", "7-8", "11-12"];
    assert_eq!(Vec::from_iter(list(&folds).iter().map(show)), expected);
}

#[test]
fn a_selection_grows_by_whole_constructs() {
    let mut fixture = Fixture::new("1, count(a/b[@c = 'd$0e']/f) ");
    let found = fixture.ask("selectionRange");
    let chain = std::iter::successors(Some(&found[0]), |inner| inner.get("parent"));
    let texts: Vec<_> = chain.map(|it| fixture.text(&it["range"])).collect();
    let inner = [
        "de",
        "'de'",
        "@c = 'de'",
        "[@c = 'de']",
        "b[@c = 'de']",
        "a/b[@c = 'de']",
        "a/b[@c = 'de']/f",
    ];
    assert_eq!(texts[..inner.len()], inner);
    assert_eq!(texts.last(), Some(&"1, count(a/b[@c = 'de']/f) "));
}

#[test]
fn semantic_tokens_tell_keywords_from_names_in_every_encoding() {
    let query = "declare variable $g := '😀\r\n漢'; (: é :) declare %private function local:f($p as xs:int) {\r\nfor $for in for return count(($p, $g, 1, ";
    let expected = "declare:keyword variable:keyword $g:variable+3 '😀:string 漢':string (: é :):comment \
        declare:keyword private:decorator function:keyword local:namespace+4 f:function+1 \
        $p:parameter+1 as:keyword xs:namespace+4 int:type+4 for:keyword $for:variable+1 in:keyword \
        for:property return:keyword count:function+4 $p:parameter $g:variable+2 1:number";
    let types = "keyword comment string number namespace type function parameter variable property decorator";
    for encoding in ["utf-16", "utf-8"] {
        let client = json!({ "capabilities": { "general": { "positionEncodings": [encoding] } } });
        let mut fixture = Fixture::with(query, client);
        let found = fixture.ask("semanticTokens/full");
        let numbers: Vec<u64> = list(&found["data"]).iter().filter_map(Value::as_u64).collect();
        let (mut line, mut column) = (0, 0);
        let show = |token: &[u64]| {
            (line, column) = (line + token[0], if token[0] == 0 { column } else { 0 } + token[1]);
            let at = |column| json!({ "line": line, "character": column });
            let text = fixture.text(&json!({ "start": at(column), "end": at(column + token[2]) }));
            let modifiers = if token[4] == 0 { String::new() } else { format!("+{}", token[4]) };
            format!("{text}:{}{modifiers}", types.split(' ').nth(token[3] as usize).unwrap())
        };
        assert_eq!(Vec::from_iter(numbers.chunks(5).map(show)).join(" "), expected);
    }
}

#[test]
fn links_lead_to_files_that_exist() {
    let query = "doc('articles.xml'), doc('gone.xml'), 'articles.xml', unparsed-text('lib/../q.xq'), doc('https://example.org/a.xml')";
    let mut fixture = Fixture::new(&importing(query));
    let links = fixture.ask("documentLink");
    let show =
        |it: &Value| format!("{} {}", fixture.text(&it["range"]), fixture.name(&it["target"]));
    let expected = ["lib/text.xqm lib/text.xqm", "articles.xml articles.xml", "lib/../q.xq q.xq"];
    assert_eq!(Vec::from_iter(list(&links).iter().map(show)), expected);
}
