//! Code for eXist, BaseX and MarkLogic costs one note, and its real mistakes still show.

use super::{Fixture, list};
use crate::{project, xqlens};

const EXIST: &str = r#"xquery version "3.1";
import module namespace config = "http://example.org/apps/plays/config" at "xmldb:exist:///db/apps/plays/config.xqm";
import module namespace kwic = "http://exist-db.org/xquery/kwic";
declare namespace tei = "http://www.tei-c.org/ns/1.0";
declare namespace sm = "http://exist-db.org/xquery/securitymanager";
declare namespace jfile = "java:java.io.File";
declare option exist:serialize "method=html5 media-type=text/html";
declare variable $exist:path external;
let $term := request:get-parameter("q", ())
let $log := util:log("info", $exist:path)
for $hit in (# exist:optimize #) { collection("/db/plays")//tei:sp[ft:query(., $term)] }
order by ft:score($hit) descending, $hit/@who collation "?lang=de-DE"
return (
  update insert <seen by="{ sm:id()//sm:username }"/> into $hit,
  update value $hit/@n with 1, update replace $hit/tei:p with <p/>,
  update rename $hit as "said", update delete $hit/tei:note,
  try { xmldb:store($config:data, (), util:expand($hit)//exist:match) } catch java:* { jfile:new("a") },
  kwic:summarize($hit, <config width="40"/>), map:new(map { "old" := 1 })
)"#;

const BASEX: &str = r#"module namespace page = "http://basex.org/examples/web-page";
declare %rest:path("/books/{$id}") %rest:GET %output:method("json") %perm:allow("all")
function page:book($id as xs:string) {
  <rest:response><http:response status="200"/></rest:response>,
  (db:get("books")//book[@id = $id] update { delete node price }) otherwise web:error(404, "none"),
  file:read-text($id) ?: "", $id = "" ?? 1 !! 2
};
declare %updating %rest:POST("{$body}") function page:add($body) {
  insert node $body as last into db:get("books")/*,
  update:output(copy $c := $body modify rename node $c/* as "added" return $c),
  replace value of node $body/@n with prof:time(random:integer())
};
declare updating function page:drop($book) { delete nodes $book transform with { () } };"#;

const MARKLOGIC: &str = r#"xquery version "1.0-ml";
module namespace lib = "http://example.org/lib";
declare option xdmp:mapping "false";
import module namespace search = "http://marklogic.com/appservices/search" at "/MarkLogic/appservices/search/search.xqy";
declare private variable $LIMIT as xs:int := 10;
declare private function words($q as xs:string, $seen as map:map) as cts:query {
  map:put($seen, $q, map:count($seen)), cts:word-query($q)
};
declare function lib:find($q) {
  try {
    for $hit in cts:search(fn:collection(), words($q, map:map()))[1 to $LIMIT]
    return object-node { "uri": xdmp:node-uri($hit), "all": array-node { $hit/text("name"), null-node {} },
      "kind": $hit instance of binary(), "meta": $hit/property::prop:last-modified }
  } catch ($e) {
    xdmp:log($e/error:format-string), search:search($q), json:array()
  }
};"#;

const SAMPLES: [&str; 12] = [
    EXIST,
    BASEX,
    MARKLOGIC,
    "xquery version '1.0-ml';\nxdmp:document-insert('/a.xml', <a/>);\nxquery version '1.0-ml';\nlet $a := doc('/a.xml') return $a",
    "for $a in db:get('a') return (if ($a) then file:delete($a))",
    "declare namespace e = 'http://exist.sourceforge.net/NS/exist'; declare variable $e:path external; $e:path",
    "update delete doc('gone.xml')//a",
    "import module namespace m = 'urn:m' at '/lib/gone.xqm'; m:f(m:g($m:v))",
    "import schema namespace s = 'urn:s' at 's.xsd'; validate { <s:a/> } instance of schema-element(s:a)",
    "declare function local:native($a) external; local:native(saxon:evaluate('1'))",
    "xquery version '4.0'; (1, 2) =!> string() -> count(.)",
    "import module namespace lib = 'http://example.org/lib' at 'lib.xqy'; lib:find('a')",
];

fn with_library(query: &str) -> String {
    format!("{query}\n//- lib.xqy\n{MARKLOGIC}")
}

#[test]
fn it_costs_one_note_in_the_editor_and_in_check() {
    for sample in SAMPLES {
        let found = Fixture::new(&with_library(sample)).diagnostics();
        assert!(
            matches!(&found[..], [note] if note.starts_with("note mf:cannot-run")),
            "{sample}\n{found:#?}"
        );
        let folder = project(&[("q.xq", sample), ("lib.xqy", MARKLOGIC)]);
        let (status, _, report) = xqlens(folder.path(), &["check", "q.xq"]);
        assert_eq!((status, report.matches("--> ").count()), (0, 1), "{report}");
    }
}

/// What BaseX or eXist accepts, in the forms that real projects have.
const ACCEPTED_THERE: [&str; 19] = [
    "declare variable $x { 1 }; $x",
    "declare function local:f($model as map()) as empty() { $model }; local:f(map {})",
    "try { 1 } catch * ($code, $text, $value) { $code, $text }",
    "hc:send-request(<hc:request method='get'/>)[1]/hc:body",
    "module namespace a = 'urn:a'; declare function local:f() { util:log(1) };",
    "module namespace a = 'urn:a'; declare option output:method 'json'; declare function a:f() { sm:id() };",
    "declare variable $a := xmldb:store(); declare namespace t = 'urn:t'; $a",
    "declare namespace t = 'urn:t'; declare namespace t = 'urn:t'; xmldb:store(map { 1 := 2 })",
    "declare option output:newline '\\n'; 1",
    "declare option output:csv 'header=yes'; if (1) then <a/>",
    "<a/> update { b/(delete node .) }",
    "<a/> contains text 'b' using fuzzy 2 errors",
    "declare option db:mixupdates 'true'; delete node <a/>, web:redirect('/')",
    "prof:dump(1) ?: updating $request:f(1)",
    "db:optimize('a'), characters('a'), foot(1)",
    "declare namespace m = 'java.lang.Math'; m:sqrt(2)",
    "collection('/db/plays')//line[. &= 'storm']",
    "db:optimize('a'), { 'a': 1 }",
    "db:optimize('a'), `a { 1 }` =!> fn($a) { $a }()",
];

#[test]
fn what_basex_and_exist_accept_is_no_error() {
    for (number, sample) in ACCEPTED_THERE.into_iter().enumerate() {
        let folder = project(&[("q.xq", sample)]);
        let (status, _, report) = xqlens(folder.path(), &["check", "q.xq"]);
        assert!(status == 0 && report.contains("mf:cannot-run"), "{sample}\n{report}");
        // The grammar does not have the syntax of the last three.
        let (status, _, report) = xqlens(folder.path(), &["fmt", "q.xq"]);
        assert_eq!(status == 0, number < ACCEPTED_THERE.len() - 3, "{sample}\n{report}");
    }
}

#[test]
fn a_module_without_a_sign_of_its_engine_is_judged_by_its_project() {
    let library =
        ("modules/a.xqm", "module namespace a = 'urn:a'; declare function local:f() { 1 };");
    let check = |files: &[(&str, &str)]| xqlens(project(files).path(), &["check", library.0]).0;
    assert_eq!(check(&[library]), 1);
    assert_eq!(
        check(&[library, ("repo.xml", "<meta xmlns='http://exist-db.org/xquery/repo'/>")]),
        0
    );
}

#[test]
fn a_library_with_newer_syntax_gives_its_importer_no_errors() {
    let library = "module namespace a = 'urn:a';
        declare function a:f($b, $c := 1) { prof:dump(`{ $b }`) };";
    let query = "import module namespace a = 'urn:a' at 'a.xqm'; a:f(1), a:g()";
    let folder = project(&[("a.xqm", library), ("q.xq", query)]);
    let (status, _, report) = xqlens(folder.path(), &["check", "q.xq"]);
    assert!(status == 0 && report.contains("(in a.xqm)"), "{report}");
}

#[test]
fn what_runs_here_is_no_need() {
    for query in [
        "delete node <a/>",
        "copy $a := <a/> modify rename node $a as 'b' return $a",
        "declare option output:csv 'header=yes'; csv:parse('a'), json:parse('1'), html:parse('a')",
        "try { file:exists('a'), fetch:text('a'), db:get('a') } catch file:* | db:open { }",
    ] {
        let folder = project(&[("q.xq", query)]);
        let (status, _, report) = xqlens(folder.path(), &["check", "q.xq"]);
        assert!(status == 0 && !report.contains("-->"), "{query}\n{report}");
    }
}

#[test]
fn the_note_names_what_is_needed() {
    let found =
        Fixture::new("util:log(1), util:log(2), xmldb:store(3), update delete <a/>").diagnostics();
    let needs =
        "`util:log` of another engine, `xmldb:store` of eXist and eXist's `update` statements";
    assert_eq!(
        found,
        [format!(
            "note mf:cannot-run «util:log» this query cannot run in xqlens: it needs {needs}"
        )]
    );
}

#[test]
fn real_mistakes_still_show() {
    let errors = |fixture: &str| {
        let found = Fixture::new(fixture).diagnostics().into_iter();
        let codes =
            found.filter_map(|it| Some(it.strip_prefix("error ")?.split('»').next()?.to_owned()));
        codes.collect::<Vec<_>>()
    };
    assert_eq!(errors(&EXIST.replace("(., $term)", "(., $trem)")), ["XPST0008 «$trem"]);
    assert_eq!(
        errors(&MARKLOGIC.replace("fn:collection", "fn:colection")),
        ["XPST0017 «fn:colection"]
    );
    assert_eq!(errors(&BASEX.replace("return $c)", "return $d)")), ["XPST0008 «$d"]);
    assert_eq!(errors("util:log(1, ]"), ["XPST0003 «]"]);
    assert_eq!(errors("map:count(map {})"), ["XPST0017 «map:count"]);
    assert_eq!(errors("util:log(map:gte(1, 2))"), ["XPST0017 «map:gte"]);
    assert_eq!(errors("declare function util:f() { 1 }; 1"), ["XPST0081 «util:f"]);
    assert_eq!(errors("map { 'a' := 1 }").len(), 1);
    assert_eq!(errors("if (1) then 2"), ["XPST0003 «if"]);
    assert_eq!(errors("if (xmldb:store()) then 2"), ["XPST0003 «if"]);
    assert_eq!(errors("delete node csv:parse('a'), 1"), ["XUST0001 «1"]);
    assert_eq!(errors("file:exists()"), ["XPST0017 «file:exists"]);
    assert_eq!(errors("file:read-txt('a')"), ["XPST0081 «file:read-txt"]);
    assert_eq!(errors("//db:para"), ["XPST0081 «db:para"]);
    assert_eq!(errors("declare namespace own = 'urn:own'; own:f()"), ["XPST0017 «own:f"]);
    assert_eq!(errors("try { 1 } catch ($e) { 2 }").first().map(|it| &it[..8]), Some("XPST0003"));
    let library = "\n//- m.xqm\nmodule namespace m = 'http://exist-db.org/apps/m'; declare function m:f() { 1 };";
    assert_eq!(
        errors(&format!(
            "import module namespace m = 'http://exist-db.org/apps/m' at 'm.xqm'; m:g(){library}"
        )),
        ["XPST0017 «m:g"]
    );
    assert_eq!(errors(&format!("import module 'urn:other' at 'm.xqm'; 1{library}")).len(), 1);
}

#[test]
fn navigation_works_in_it() {
    let mut fixture = Fixture::new(&MARKLOGIC.replace("log($e", "log($$0e"));
    let found = fixture.ask("definition");
    assert_eq!(fixture.show(&found[0]["uri"], &found[0]["range"]), "q.xq:14 («$e»");
    assert_eq!(list(&fixture.ask("documentSymbol")).len(), 6);
}

#[test]
fn run_refuses_it_with_the_standard_code() {
    let folder = project(&[]);
    for (query, code) in [
        ("util:log(1)", "XPST0081"),
        ("declare namespace db = 'http://basex.org/modules/db'; db:optimize(1)", "XPST0017"),
        ("import module 'urn:m' at 'gone.xqm'; 1", "XQST0059"),
        ("xquery version '1.0-ml'; 1", "XQST0031"),
    ] {
        let (status, output, report) = xqlens(folder.path(), &["run", "-e", query]);
        assert_eq!((status, output.as_str()), (1, ""));
        assert!(report.contains(code) && report.contains("cannot run in xqlens"), "{report}");
    }
}
