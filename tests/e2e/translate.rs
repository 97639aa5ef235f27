//! `xqlens translate`: its output runs on real Saxon-HE and BaseX, and gives our results.

use std::path::Path;
use std::process::Command;

use serde_json::json;

use crate::client::Client;
use crate::{examples, project, xqlens};

const BOOK: &str = "<book xmlns:x='urn:x'><!-- storms -->
  <ch n='1'><h>Storms at sea</h><p>The <hi>st</hi>orm broke; storms, storming <b><i>w</i></b>aves.</p>
    <p>Calm<lb/>sea and wa<lb break='no'/>ves</p><p>Twin</p></ch>
  <ch n='2' x:k='glass storms'><h>The storm glass</h><l>high</l><l>speed sea</l><p>Twin</p><p>Twin</p>
    <ch n='3'><p>A high-speed STORM glass, Straße café 東京都</p><p>the sea, the sea</p></ch></ch></book>";
const FILES: [(&str, &str); 9] = [
    ("book.xml", BOOK),
    ("c/z.xml", "<d id='one'><p>storm tide</p><p>tides</p></d>"),
    ("c/deep/a.xml", "<d id='two'><p>calm tide</p></d>"),
    ("more/m.xml", "<d id='one'><p>storms of chevaux</p></d>"),
    ("xqlens.toml", "context = 'book.xml'\n[collections]\nall = ['more', 'c']\n[variables]\nleast = 0.1\nn = 2"),
    ("lib/t.xml", "<t xmlns='urn:t' k=''><x/></t>"),
    ("lib/plain.xqm", "module namespace p = 'urn:p'; declare function p:twice($n) { $n * 2 };"),
    (
        "lib/m.xqm",
        "module namespace m = 'urn:m'; import module namespace p = 'urn:p' at 'plain.xqm';
         declare default element namespace 'urn:t';
         declare Xext m:f($n as xs:integer, out $x) { map { 'x': (p:twice($n), count((doc('t.xml'), <r><t/></r>)/t)) } };
         declare function m:best($nodes) { nexi($nodes[about(., storm)], 0.1) };",
    ),
    ("lib/outer.xqm", "module namespace o = 'urn:o'; import module namespace m = 'urn:m' at 'm.xqm';
         declare function o:best($nodes) { m:best($nodes) };"),
];

fn translated(folder: &Path, query: &str) -> String {
    let (status, text, errors) = xqlens(folder, &["translate", "-e", query]);
    assert_eq!(status, 0, "{query}\n{errors}");
    text
}

fn on_saxon(files: &[String], folder: &Path) -> Option<Vec<String>> {
    let script = include_str!("saxon.py");
    let run = Command::new("python3").args(["-c", script]).args(files).current_dir(folder).output();
    let errors =
        run.as_ref().map_or("No module named".into(), |run| String::from_utf8_lossy(&run.stderr));
    if errors.contains("No module named") {
        xqlens_testkit::skip("Saxon-HE is missing; get it with `pip install saxonche`");
        return None;
    }
    Some(serde_json::from_slice(&run.as_ref().unwrap().stdout).expect(&errors))
}

fn on_basex(files: &[String], folder: &Path) -> Option<Vec<String>> {
    let arguments = files.iter().flat_map(|file| [file.as_str(), "-q", "'&#10;===='"]);
    let Ok(run) = Command::new("basex").arg("-w").args(arguments).current_dir(folder).output()
    else {
        xqlens_testkit::skip("BaseX is missing; get it with `apt-get install basex`");
        return None;
    };
    let printed = String::from_utf8(run.stdout).unwrap() + &String::from_utf8_lossy(&run.stderr);
    Some(printed.split("\n====").map(Into::into).collect())
}

type Peer = fn(&[String], &Path) -> Option<Vec<String>>;

fn agree(ours: &str, theirs: &str) -> bool {
    let words = |text: &str| text.split_whitespace().map(str::to_owned).collect::<Vec<_>>();
    let (ours, theirs) = (words(ours), words(theirs));
    let is_same = |(a, b): (&String, &String)| {
        a == b
            || a.parse::<f64>()
                .ok()
                .zip(b.parse::<f64>().ok())
                .is_some_and(|(a, b)| (a - b).abs() < 1e-9)
    };
    ours.len() == theirs.len() && ours.iter().zip(&theirs).all(is_same)
}

/// Each query gives something here, and its translation gives the same on each peer.
#[track_caller]
fn check_in(folder: &Path, peers: &[Peer], queries: &[impl AsRef<str>]) {
    let (mut files, mut expected) = (Vec::new(), Vec::new());
    for (number, query) in queries.iter().map(AsRef::as_ref).enumerate() {
        let (status, output, errors) = xqlens(folder, &["run", "-e", query]);
        assert!(status == 0 && !output.is_empty(), "{query}\n{errors}");
        files.push(format!("translated-{number}.xq"));
        std::fs::write(folder.join(&files[number]), translated(folder, query)).unwrap();
        expected.push((query, output));
    }
    for given in peers.iter().filter_map(|peer| peer(&files, folder)) {
        let faults = expected.iter().zip(&given).filter(|((_, ours), theirs)| !agree(ours, theirs));
        let faults: Vec<_> = faults
            .map(|((query, ours), theirs)| format!("{query}\ngave\n{theirs}\nnot\n{ours}"))
            .collect();
        assert!(faults.is_empty() && given.len() >= expected.len(), "{}", faults.join("\n"));
    }
}

#[track_caller]
fn check(peers: &[Peer], queries: &[impl AsRef<str>]) {
    check_in(project(&FILES).path(), peers, queries);
}

fn ranked(prolog: &str, source: &str) -> String {
    format!("{prolog} for $x at $i score $s in {source} return ($i, path($x), $s)")
}

#[test]
fn nexi_scores_under_every_option() {
    let path = "nexi(doc('book.xml')//ch[about(.//h, storms sea) or about(., +glass waves)]
        //*[about(., storm sea waves tsunami) and not(@n = 3)], 0.001)";
    let norms = "declare option mf:norm 'local:t local:s';
        declare function local:t($x, $y) { $x * $y div ($x + $y - $x * $y) };
        declare function local:s($x, $y) { ($x + $y) div (1 + $x * $y) };";
    let options = [
        "",
        "ief 'off'",
        "normalization 'none'",
        "fusion 'mean'",
        "norm 'probabilistic'",
        "norm 'lukasiewicz'; declare option mf:ief 'off'",
        "stemming 'off'",
        "language 'fr'",
        "block 'hi'; declare option mf:inline 'l lb'",
    ];
    let prologs = options.map(|own| {
        if own.is_empty() { norms.to_owned() } else { format!("declare option mf:{own};") }
    });
    check(&[on_saxon, on_basex], &prologs.map(|prolog| ranked(&prolog, path)));
}

#[test]
fn nexi_on_notes_agrees_and_on_broken_words_warns() {
    let tei = |text| format!("<TEI><teiHeader/><p>{text}</p><p>calm sea</p></TEI>");
    let notes = tei("The harbour<note>Built later.</note> and light<anchor/>house");
    let folder = project(&[("notes.xml", &notes), ("broken.xml", &tei("har-<lb/>bour"))]);
    let query =
        |file, terms| ranked("", &format!("nexi(doc('{file}')//*[about(., {terms})], 0.01)"));
    check_in(folder.path(), &[on_saxon], &[query("notes.xml", "harbour built lighthouse")]);
    for (file, terms, warns) in [
        ("notes.xml", "harbour", false),
        ("notes.xml", "\"harbour and\"", true),
        ("broken.xml", "harbour", true),
    ] {
        let (_, _, errors) = xqlens(folder.path(), &["translate", "-e", &query(file, terms)]);
        assert_eq!(errors.contains(&format!("scores will differ on {file}")), warns, "{errors}");
    }
}

#[test]
fn nexi_scores_along_every_kind_of_path() {
    let sources = [
        "nexi(//p[about(., \"storm glass\" \"the sea\" -calm)], 0)",
        "nexi(//node()[about(., +high-speed 東京 CAFÉ straße) or about(., \"storm broke\" waves)], $least)",
        "nexi(//ch[about(@*, glass) and @n < 3]/h, 0.1)",
        "nexi(//ch[about(., sea)]/p[about(., sea twin)][1], 0)",
        "nexi(//p[about(., storm)]/ancestor::*[about(., glass)][1]/.., 0.01)",
        "nexi(//h[about(., sea)] | //*[about(., storm)], 0.01)",
        "(//*[about(., sea)] intersect //*[about(., storm)]) except //book",
        "nexi(collection('all')//p[about(., storm tide)], 0.01) ! root()",
        "nexi(collection('all')//p[about(., storm tide)], 0.01)[string-length() < 6]",
        "nexi((doc('c/z.xml'), doc('book.xml'))//h[about(., storm tide)], 0.01)",
        "nexi(<a><b>Hamlet the Dane.</b><b>Danes</b></a>/b[about(., Hamlet dane)], 0.01)",
        "reverse(for $c in //ch return if ($c/h) then $c/h[about(., storm sea)] else $c)",
    ];
    let mut queries =
        sources.map(|source| ranked("declare option mf:norm 'probabilistic';", source)).to_vec();
    queries.extend([
        ranked("declare variable $v := //p[about(., sea)]; declare function local:f($n) { $v[$n] };", "local:f(2)"),
        "let $all := //p[about(., sea)] let $x as node()* score $s := $all/.. let score $t := about(/*, sea)
         for $e allowing empty score $u in $x[5], $k in 1 return (count($x), $s, $t, $u)".to_owned(),
        ranked("import module namespace o = 'urn:o' at 'lib/outer.xqm';", "o:best(//p)"),
    ]);
    check(&[on_saxon], &queries);
}

#[test]
fn the_published_degrees_of_hamlet() {
    let Some(play) = xqlens_testkit::shared("corpora/bosak/hamlet.xml") else { return };
    let source = format!("nexi(doc('{}')//LINE[about(., Hamlet)], 0.5)", play.display());
    check(&[on_saxon], &[ranked("declare option mf:ief 'off';", &source)]);
}

fn ids(folder: &Path, path: &str) -> String {
    let (_, ids, _) = xqlens(folder, &["run", "-e", &format!("({path}) ! mf:id(.)")]);
    format!("(\"{}\")", ids.trim_end().replace('\n', "\", \""))
}

#[test]
fn every_id_selects_its_own_node() {
    let folder = project(&FILES);
    let all = "doc('book.xml')/descendant-or-self::node()/(., @*)";
    let each = ids(folder.path(), &format!("{all}[normalize-space()]"));
    let twin = ids(folder.path(), "(//p[. = 'Twin'])[3]");
    let extended = "declare Xext local:f(out $x) { map { 'x': 'Twin' } };
        for $c in //ch Xcext $c add $c <p/> by { local:f($c/p) }";
    check_in(folder.path(), &[on_saxon, on_basex], &[
        format!("for $id in {each} return ({all}[mf:select(., $id)] ! path(.), '|')"),
        format!("mf:node({twin}) ! path(.), //p[. => mf:select({twin})] ! path(.)"),
        format!("{extended} return ($c/p[mf:select(., {twin})] ! count(preceding-sibling::*), '|')"),
        "collection('all')/d[mf:select(., ('c/z#one', 'gone'))]/p/string(), count(collection('all')/d[mf:select(., 'one')])".into(),
        ranked("", &format!("//ch[p ftcontains 'x' judgeRel {twin} or about(h, sea)]")),
        "doc('articles.xml')//article[mf:select(., ('a4', 'articles#a8'))]/string(title)".into(),
    ]);
}

#[test]
fn on_other_data_an_id_selects_its_node_or_none_or_fails() {
    let folder = project(&[("d.xml", "<r><a>x</a><b><a>t</a><a>t</a></b></r>")]);
    let picked = ids(folder.path(), "doc('d.xml')/(r/a, //b/a[2])");
    let text =
        translated(folder.path(), &format!("doc('d.xml')//a[mf:select(., {picked})]/path()"));
    let cases = [
        (
            "<r><a>new</a>\n<a> x </a><b>\n<a>t</a>\n<a>t</a></b></r>",
            "/Q{}r[1]/Q{}a[2]\n/Q{}r[1]/Q{}b[1]/Q{}a[2]\n",
        ),
        ("<r><a>y</a><b><a>t</a><a>t</a><a>t</a></b></r>", ""),
        ("<r><a>x</a><a>x</a></r>", "several nodes fit"),
    ];
    let files = cases.iter().zip(["0", "1", "2"]).map(|((data, _), name)| {
        std::fs::create_dir(folder.path().join(name)).unwrap();
        std::fs::write(folder.path().join(name).join("d.xml"), data).unwrap();
        std::fs::write(folder.path().join(name).join("q.xq"), &text).unwrap();
        format!("{name}/q.xq")
    });
    let Some(given) = on_saxon(&files.collect::<Vec<_>>(), folder.path()) else { return };
    assert!(given[..2] == [cases[0].1, cases[1].1] && given[2].contains(cases[2].1), "{given:?}");
}

#[test]
fn procedures_modules_and_settings() {
    let shop = examples().join("shop/big-orders.xq");
    let (_, text, _) = xqlens(&examples(), &["translate", shop.to_str().unwrap()]);
    let body = text.rfind("\nfor $c").unwrap();
    let located = format!("declare base-uri '{}';", crate::client::uri(&shop));
    let sums = format!("{located}{} ({})/@total/string()", &text[..body], &text[body..]);
    let folder = project(&[("shop.xq", &sums)]);
    on_saxon(&["shop.xq".into()], folder.path())
        .inspect(|given| assert_eq!(given[..], ["45600\n20475\n"]));

    check(&[on_saxon, on_basex], &[
        "import module namespace m = 'urn:m' at 'lib/m.xqm'; declare namespace t = 'urn:t';
         for $c in //ch Xcext $c add $c/h doc('lib/t.xml') by { m:f($c/@n, $c/h/t:t/t:x) }
         return (count($c//*), $c/h/string())",
        "xquery version '1.0'; declare default function namespace 'urn:f';
         declare function f($n) { 0 };
         declare Xext f($n as xs:integer, out $x as xs:double) { map { 'x': $n * $Q{}n } };
         for $c in //ch Xcext $c add $c <t k='' xmlns:y='y'><x>old</x></t> by { f($c/@n[. > 1], $c/t/@k) }
         Xcext $c add $c/t <u/> by { f($c/t/@k, $c//u) }
         where $c/h return ($c/t/@k || '|', $c/t || '|', fn:namespace-uri-for-prefix('x', $c))",
        "declare variable $n as xs:integer external; $n + 1, collection('c') ! string(d/@id), map:size(map {})",
    ]);
}

#[test]
fn a_library_module_stays_one() {
    let folder = project(&FILES);
    let (_, text, errors) = xqlens(folder.path(), &["translate", "lib/m.xqm"]);
    assert!(text.starts_with("module namespace m") && !text.contains("Xext"), "{errors}");
    std::fs::write(folder.path().join("lib/standard.xqm"), text).unwrap();
    let query = "import module namespace m = 'urn:m' at 'lib/standard.xqm';
        m:f(4)?x, m:best(doc('book.xml')//h)/string()";
    std::fs::write(folder.path().join("q.xq"), query).unwrap();
    let given = on_saxon(&["q.xq".into()], folder.path());
    given.inspect(|given| assert_eq!(given[..], ["8\n2\nThe storm glass\n"]));
}

#[test]
fn full_text_runs_on_basex() {
    let queries = [
        "doc('articles.xml')//article[title ftcontains 'XML' ftand ftnot 'tide']/string(@id)",
        "for $a score $s in doc('articles.xml')//article[. ftcontains 'storm'] return ($a/string(@id), $s >= 0)",
        "for $a in doc('articles.xml')//article let $x score $s := $a/title ftcontains 'XML' return $x",
        "for $a score $s in nexi(doc('articles.xml')//article[title ftcontains 'XML' and about(., tide)], 0.0001)
         return string($a/@id)",
        "doc('articles.xml')//article[title contains text 'x' judgeRel ('t4') or title ftcontains 'glass']/string(@id)",
    ];
    check(&[on_basex], &queries);
    let (_, text, warning) =
        xqlens(&examples(), &["translate", "-e", "'a'  ftcontains (: c :) 'a'"]);
    assert_eq!(text, "'a'  contains text (: c :) 'a'\n");
    assert!(warning.contains("Full Text") && warning.contains("scores will differ"), "{warning}");
}

#[test]
fn layout_and_comments_stay() {
    let standard = "(: one :)\r\nfor   $a in doc('articles.xml')//article (: two :)\r\n\treturn <a>{ $a }</a>\r\n";
    assert_eq!(translated(&examples(), standard), standard);
    let query = "(: 1 :)\ndeclare option (: 2 :) mf:stemming 'off'; (: 3 :)\n\
        for $a (: 4 :) score $s in nexi( (: 5 :) doc('articles.xml') (: 6 :) //a[about(., x (: 7 :))], 1)\n\
        order   by $s (: 8 :)\n   return   $a\n";
    let text = translated(&examples(), query);
    assert!((1..=8).all(|number| text.matches(&format!("(: {number} :)")).count() == 1), "{text}");
    assert!(
        text.ends_with("\norder   by $s (: 8 :)\n   return   $a\n") && !text.contains("mf:"),
        "{text}"
    );
}

#[test]
fn what_has_no_translation_is_refused_by_name_and_place() {
    let procedure = "declare Xext local:f(out $x)";
    let extended = "(for $o in //p Xcext $o add $o <x/> by { local:f($o/x) } return $o)";
    for (query, name, place) in [
        ("1,\n mf:xfirm(/, 'sea')".to_owned(), "`mf:xfirm`", "query:2:2"),
        ("//p/mf:id(.), mf:snippet(/, 'a')".into(), "`mf:snippet`", "query:1:5"),
        ("mf:select#2".into(), "`mf:select` as a function item", "query:1:1"),
        ("//p[mf:select(., 'a' || 'b')]".into(), "computed IDs", "query:1:18"),
        ("//p[. ftcontains 'a' judgeRel () feedback]".into(), "feedback", "query:1:22"),
        (format!("{procedure} external 'x'; 1"), "the external procedure `local:f`", "query:1:39"),
        (
            format!("{procedure} {{ 1 }};\n{extended}[mf:select(., 'a')]"),
            "a pick among extended",
            "query:2:",
        ),
        (
            "let score $s := sort(//p[about(., a)]) return 1".into(),
            "the score of `sort(",
            "query:1:17",
        ),
        ("1 +".into(), "XPST0003", "query:1:"),
    ] {
        let (status, text, errors) = xqlens(project(&FILES).path(), &["translate", "-e", &query]);
        assert!(
            status == 1 && text.is_empty() && errors.contains(name) && errors.contains(place),
            "{errors}"
        );
    }
}

#[test]
fn the_server_translates_the_text_in_the_editor() {
    let folder = project(&[]);
    let mut client =
        Client::start(folder.path(), "(1 to 100000000000)[. < 0], 'a' ftcontains 'a'", json!({}));
    let reply = client.ask("xqlens/translate", json!({}));
    assert_eq!(reply["text"], "(1 to 100000000000)[. < 0], 'a' contains text 'a'");
    assert_eq!(client.text_at(&reply["warnings"][0]["range"]), "'a' ftcontains 'a'");
    client.set_text("mf:id(<a/>)");
    let command = json!({ "command": "xqlens.translate", "arguments": [{ "uri": client.uri }] });
    let reply = client.request("workspace/executeCommand", command);
    assert!(reply["error"].as_str().unwrap().contains("`mf:id` has no translation"), "{reply}");
}
