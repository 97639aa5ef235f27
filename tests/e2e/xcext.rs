//! `Xcext` on the command line and in the server.

use std::path::Path;

use serde_json::{Value, json};

use crate::client::Client;
use crate::{examples, project, xqlens};

const ORDERS: &str = "<r>\
    <o id='a'><n>1</n><l><i>p</i></l><z>last</z></o><o id='b'><n>2</n></o>\
    <o id='c'><n>3</n><l><i>q</i></l></o><o id='d'><l/></o></r>";
const TENFOLD: &str = "declare Xext local:f($n as xs:integer, out $x) { map { 'x': $n * 10 } };";
const EXTENDED: &str =
    "for $o in doc('o.xml')//o Xcext $o add $o <t><x/></t> by { local:f($o/n, $o/t/x) }";

fn folder() -> tempfile::TempDir {
    project(&[
        ("o.xml", ORDERS),
        ("t.xml", "<t k=''><x>old</x><y>kept</y></t>"),
        ("f.py", include_str!("procedure.py")),
    ])
}

fn external(command: &str, rest: &str) -> String {
    format!("declare Xext local:f($n as xs:integer, out $x) external '{command}';\n{rest}")
}

fn lines(folder: &Path, name: &str) -> Vec<String> {
    std::fs::read_to_string(folder.join(name)).unwrap_or_default().lines().map(Into::into).collect()
}

fn run(folder: &Path, query: &str) -> (i32, String, String) {
    xqlens(folder, &["run", "--allow-procedures", "-e", query])
}

#[track_caller]
fn check(query: &str, expected: &str) {
    let (_, output, errors) = run(folder().path(), &format!("{TENFOLD} {query}"));
    assert_eq!((output.trim_end().replace('\n', " ").as_str(), errors.as_str()), (expected, ""));
}

#[track_caller]
fn check_error(folder: &Path, query: &str, parts: &[&str]) {
    let (status, _, errors) = run(folder, query);
    assert!(status == 1 && parts.iter().all(|part| errors.contains(part)), "{query}\n{errors}");
}

fn files_below(folder: &Path) -> Vec<(std::path::PathBuf, Vec<u8>)> {
    let paths = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let read = |path: std::path::PathBuf| match std::fs::read(&path) {
        Ok(bytes) => vec![(path, bytes)],
        Err(_) => files_below(&path),
    };
    paths.flat_map(read).collect()
}

/// The orders of this example are a named collection over two folders.
#[test]
fn the_shop_gives_the_same_sums_in_xquery_and_in_python() {
    let big = |date: &str, quantity: f64, list: f64, rate: f64| {
        let price = list * (100.0 - rate) / 100.0;
        let sum = price * quantity;
        (format!("<big><date>{date}</date><price>{price}</price><sum>{sum}</sum></big>"), sum)
    };
    let (rope, lens) =
        (big("2025-03-04", 200.0, 120.0, 10.0), big("2025-11-30", 10.0, 2500.0, 4.0));
    let wick = big("2026-02-09", 600.0, 45.5, 25.0);
    let expected = format!(
        "<customer name=\"North Light\" total=\"{}\">{}{}</customer>\n\
         <customer name=\"Harbour Stores\" total=\"{}\">{}</customer>\n",
        rope.1 + lens.1,
        rope.0,
        lens.0,
        wick.1,
        wick.0
    );
    let shop = examples().join("shop");
    let before = files_below(&shop);
    for query in ["big-orders.xq", "big-orders-python.xq"] {
        let printed = xqlens(&shop, &["run", "--allow-procedures", query]);
        assert_eq!(printed, (0, expected.clone(), String::new()), "{query}");
    }
    assert_eq!(files_below(&shop), before);
}

#[test]
fn the_template_is_the_last_child_of_what_the_add_path_finds() {
    check(
        "for $o in doc('o.xml')//o Xcext $o add $o/l doc('t.xml') by { local:f($o/n, $o/l/t/x) }
         where $o/@id != 'c' return $o, count(doc('o.xml')//t)",
        "<o id=\"a\"><n>1</n><l><i>p</i><t k=\"\"><x>10</x><y>kept</y></t></l><z>last</z></o> \
         <o id=\"b\"><n>2</n></o> <o id=\"d\"><l><t k=\"\"><x/><y>kept</y></t></l></o> 0",
    );
    check(
        "for $o in <o xmlns='u'><n>4</n></o> Xcext $o add $o <t k=''/> by { local:f($o/*:n, $o/t/@k) } return $o",
        "<o xmlns=\"u\"><n>4</n><t xmlns=\"\" k=\"40\"/></o>",
    );
    // A leaf that stayed empty spares the next procedure too.
    let again = "Xcext $o add $o/t <u/> by { local:f($o/t/x, $o/t/u) } return $o/t";
    let last = "<t><x>30</x><u>300</u></t> <t><x/><u/></t>";
    check(&format!("({EXTENDED} {again})[position() > 2]"), last);
}

#[test]
fn copied_nodes_keep_their_ids() {
    let twice = "for $s in doc('o.xml')//o let $o := $s
        Xcext $o add $o/l doc('t.xml') by { local:f($o/n, $o/l/t/x) }
        Xcext $o add $o <u/> by { local:f($o/n, $o/u) }";
    let ids = |variable| format!("${variable}/descendant-or-self::node()/(., @*)/mf:id(.)");
    check(&format!("{twice} return deep-equal({}, {})", ids("o"), ids("s")), "true true true true");
    check(&format!("{twice} return $o//*[mf:select(., $s/z/mf:id(.))]/name()"), "z");
    check(&format!("{twice} return $o[mf:select(., 'c')]/string(u)"), "30");
    check(&format!("{twice} return $o[. ftcontains 'x' judgeRel ('b')]/string(u)"), "20");
}

#[test]
fn feedback_knows_a_judged_copy() {
    let test = "$o contains text 'absent' judgeRel ('b') feedback";
    check(&format!("{EXTENDED} let score $s := {test} return $s"), "0 1 0 0");
}

#[test]
fn faults_name_their_cause() {
    let folder = folder();
    let clause = |target: &str, rest: &str| {
        format!("{TENFOLD} for $o in doc('o.xml')//o Xcext $o add {target} {rest} return 1")
    };
    let body = |body: &str| {
        format!("declare Xext local:f($n, out $x as xs:date) {{ {body} }}; {EXTENDED} return 1")
    };
    let constructed =
        "for $o in (<o/>, <o><n/></o>) Xcext $o add $o/m <x/> by { local:f(1, $o/m/x) }";
    for (query, parts) in [
        (clause("$o/i", "<x/> by { local:f(1, $o/i/x) }"), ["`$o/i`", "exists nowhere"]),
        (format!("{TENFOLD} {constructed} return 1"), ["`$o/m`", "exists nowhere"]),
        (clause("$o/*", "<x/> by { local:f(1, $o/*/x) }"), ["finds 3", "o#a"]),
        (
            clause("$o", "doc('t.xml') by { local:f(1, $o/t/w) }"),
            ["`$o/t/w`", "not in the template"],
        ),
        (clause("$o", "doc('t.xml') by { local:f(1, $o/t) }"), ["`$o/t`", "no leaf"]),
        (
            clause("$o", "<x/> by { local:f($o/z, $o/x) }"),
            ["FORG0001", "local:f failed on o#a ($n = \"last\")"],
        ),
        (body("1"), ["local:f failed on o#a", "must return one map"]),
        (body("map { 'y': 1 }"), ["local:f failed on o#a", "no entry \"x\""]),
        (body("map { 'x': 1 }"), ["XPTY0004", "the result for $x"]),
    ] {
        check_error(folder.path(), &query, &parts);
    }
}

#[test]
fn only_conditions_that_cannot_see_the_graft_spare_calls() {
    for (rest, calls, output) in [
        ("where $o/n > 1 return $o/t/x/string()", 2, "20\n30\n"),
        ("where $o/t/x > 20 and ($o/n > 1 and $o/l) return $o/t/x/string()", 1, "30\n"),
        ("let $n := $o/n order by $n where $n = 2 return $o/t/x/string()", 1, "20\n"),
        ("for $k in 1 to 2 where $o/@id = 'a' return $k", 1, "1\n2\n"),
        ("where $o//x = '20' return $o/@id/string()", 3, "b\n"),
        ("where string($o) = '220' return $o/@id/string()", 3, "b\n"),
        ("count $c where $o/n = 3 return $c", 3, "3\n"),
    ] {
        let folder = folder();
        let printed = run(folder.path(), &external("python3 f.py", &format!("{EXTENDED} {rest}")));
        assert_eq!(
            (printed.1.as_str(), lines(folder.path(), "calls").len()),
            (output, calls),
            "{rest}"
        );
        assert_eq!(lines(folder.path(), "pids").len(), 1);
    }
}

/// No condition passes a `count`, so that gives the written order.
#[test]
fn a_condition_that_runs_early_changes_no_result_and_adds_no_error() {
    let nodes = "$o $o/n $o/l $o/l/i $o/l/t $o/t $o/t/x $o/* $o//x $o/l/* $o/l/node()[last()] $o/z $o/@id \
        $o/.. $o/n/.. $o/n/following::* $o/n/root() $o[l]/n $o[t] $o/l[t/x] $o/*[last()] $o/l!. ($o/n,$o/l) \
        $o/self::o[.='220'] $o/l[string()='q30'] $v $w/t $o/l/i[../t]";
    let tests = [
        "@",
        "count(@) = 1",
        "@ = ('q', '220', 'q30', '2')",
        "@ > 1",
        "exists(@ intersect $s//*)",
        "some $e in @ satisfies $e/string-length() > 1",
        "deep-equal(@, $s/l)",
    ];
    let conditions = tests
        .iter()
        .flat_map(|test| nodes.split_whitespace().map(|nodes| test.replace("@", nodes)));
    let mut cases = Vec::new();
    for (number, condition) in conditions.enumerate() {
        for (target, guard) in [("$o", ""), ("$o/l", "$o//x = '30' and")] {
            let flwor = |barrier| {
                format!(
                    "(try {{ string-join(for $s in $all let $o := $s Xcext $o add {target} <t><x/></t>
                     by {{ local:f($o/n, {target}/t/x) }} {barrier} let $v := $o/n, $w := $o/l
                     where {guard} ({condition}) return $o/@id) }} catch * {{ 'error' }})"
                )
            };
            let (planned, written) = (flwor(""), flwor("count $c"));
            cases.push(format!("if ({planned} = {written}) then () else {number}"));
        }
    }
    let folder = folder();
    let query = format!(
        "{TENFOLD} declare variable $all := doc('o.xml')//o; {}, 'done'",
        cases.join(",\n")
    );
    std::fs::write(folder.path().join("q.xq"), query).unwrap();
    assert_eq!(xqlens(folder.path(), &["run", "q.xq"]), (0, "done\n".to_owned(), String::new()));
}

#[test]
fn without_leave_nothing_starts() {
    let (folder, query) = (folder(), external("python3 f.py", &format!("{EXTENDED} return 1")));
    let (status, _, errors) = xqlens(folder.path(), &["run", "-e", &query]);
    assert!(status == 1 && errors.contains("--allow-procedures"), "{errors}");
    let settings = "[options]\nallow-procedures = true\nallowProcedures = true";
    std::fs::write(folder.path().join("xqlens.toml"), settings).unwrap();
    let result = Client::start(folder.path(), &query, json!({})).result();
    assert!(result["error"].as_str().unwrap().contains("allowProcedures"), "{result}");
    assert!(!folder.path().join("pids").exists());
}

#[test]
fn the_wire_format() {
    let folder = folder();
    let query = r#"declare Xext local:f($n, $a as xs:decimal*, $b, $c as element(), $d, $e, out $x)
        external "python3 'f.py'";
        for $o in <o>é"</o> Xcext $o add $o <x/>
        by { local:f(2, 1.5, $o, $o, (true(), xs:double("INF")), map { "k": [()] }, $o/x) } return $o/x"#;
    assert_eq!(run(folder.path(), query).1, "<x>20</x>\n");
    let request = r#"{"n":2,"a":[1.5],"b":"\u00e9\"","c":"<o>\u00e9\"</o>","d":[true,"INF"],"e":{"k":[null]}}"#;
    assert_eq!(lines(folder.path(), "calls"), [request]);
    // No shell reads the command, so all of this is one argument.
    let reply = r#"{"x": [12345678901234567890.50, "$HOME; *", null, false], "more": 1}"#;
    let query = external(
        &format!("python3 f.py ''{reply}''"),
        &format!("{EXTENDED} where $o/n = 3 return $o//x"),
    );
    assert_eq!(run(folder.path(), &query).1, "<x>12345678901234567890.5 $HOME; * false</x>\n");
}

fn wait_until(is_done: impl Fn() -> bool) {
    let pause = || std::thread::sleep(std::time::Duration::from_millis(20));
    assert!((0..6000).any(|_| is_done() || (pause(), false).1));
}

/// Waits until the program and its child have ended. An orphan may linger as a zombie.
fn expect_no_process(folder: &Path) {
    let pids = lines(folder, "pids");
    assert!(pids.len() >= 2);
    let is_gone = |pid: &String| {
        let state = std::fs::read_to_string(format!("/proc/{pid}/stat"));
        state.is_err() || state.is_ok_and(|state| state.contains(") Z "))
    };
    wait_until(|| pids.iter().all(is_gone));
}

#[test]
fn a_program_that_misbehaves_is_named_with_its_tuple_and_ended() {
    for (way, cause) in [
        ("fail", "ValueError: no such rate"),
        ("flood", "printed more"),
        ("endless", "a line of over"),
        ("nonsense", "printed `nonsense`"),
        ("[1]", "must print a JSON object"),
        ("{}", "no entry \"x\""),
        ("''{\"error\":\"sold out\"}''", "sold out"),
    ] {
        let folder = folder();
        let query = external(&format!("python3 f.py {way}"), &format!("{EXTENDED} return 1"));
        check_error(folder.path(), &query, &["local:f failed on o#c ($n = \"3\")", cause]);
        expect_no_process(folder.path());
    }
    let query = |command| {
        external(
            command,
            &format!("declare option mf:procedure-timeout '0.2'; {EXTENDED} return 1"),
        )
    };
    check_error(
        folder().path(),
        &query("sleep 600"),
        &["local:f failed on o#a", "no answer within 0.2 s"],
    );
    check_error(
        folder().path(),
        &query("./missing"),
        &["local:f failed on o#a", "cannot start `./missing`"],
    );
}

fn allowed(folder: &Path, query: &str) -> Client {
    Client::start(folder, query, json!({ "initializationOptions": { "allowProcedures": true } }))
}

#[test]
fn no_process_outlives_an_edit_a_closed_query_or_a_killed_server() {
    let rest = format!("declare option mf:procedure-timeout '500'; {EXTENDED} return 1");
    let ends: [fn(&mut Client); 3] = [
        |client| client.set_text("1"),
        |client| client.notify("textDocument/didClose", client.about(json!({}))),
        |client| client.server.kill().unwrap(),
    ];
    for (end, way) in ends.into_iter().flat_map(|end| [(end, "stall"), (end, "''{\"x\":1}''")]) {
        let folder = folder();
        let mut client = allowed(folder.path(), &external(&format!("python3 f.py {way}"), &rest));
        match way {
            "stall" => wait_until(|| folder.path().join("stalling").exists()),
            _ => assert_eq!(client.result()["total"], 4),
        }
        end(&mut client);
        expect_no_process(folder.path());
    }
}

#[test]
fn editing_a_later_where_asks_only_about_new_tuples() {
    let folder = folder();
    let rest = format!("{EXTENDED}\nwhere $o/n > 2 and $o/t/x > 0\nreturn string($o/t/x)");
    let mut client = allowed(folder.path(), &external("python3 f.py", &rest));
    let state = |client: &mut Client| {
        let items = client.result()["items"].to_string();
        (items, lines(folder.path(), "calls").len(), lines(folder.path(), "pids").len())
    };
    assert_eq!(state(&mut client), (r#"["30"]"#.into(), 1, 1));
    client.replace("n > 2", "n > 1");
    assert_eq!(state(&mut client), (r#"["20","30"]"#.into(), 2, 1));
    client.replace("x > 0", "x > 20");
    assert_eq!(state(&mut client), (r#"["30"]"#.into(), 2, 1));
    client.replace("n > 1", "n = 3");
    assert_eq!(state(&mut client), (r#"["30"]"#.into(), 2, 1));
    let script = include_str!("procedure.py").replace("10.0", "100.0");
    std::fs::write(folder.path().join("f.py"), script).unwrap();
    assert_eq!(state(&mut client), (r#"["300"]"#.into(), 3, 2));
    client.run(&json!({ "command": "xqlens.rerun", "arguments": [{ "uri": client.uri }] }));
    assert_eq!(state(&mut client), (r#"["300"]"#.into(), 4, 3));
}

/// Each call makes a node, whose generated ID tells that call from any other.
#[test]
fn an_xquery_body_keeps_its_answers_until_it_or_what_it_reads_changes() {
    let folder = folder();
    let query = format!(
        "declare variable $v := 1;
         declare Xext local:f($n, out $x) {{ map {{ 'x': (doc($n/'t.xml')//y, $v, generate-id(<a/>)) }} }};
         {EXTENDED} where $o/n >= 3 return string($o/t/x)"
    );
    let mut client = Client::start(folder.path(), &query, json!({}));
    let last = |client: &mut Client| {
        client.result()["items"].as_array().unwrap().last().unwrap().to_string()
    };
    let first = last(&mut client);
    client.replace(">= 3", ">= 2");
    assert_eq!(last(&mut client), first);
    client.replace(">= 2", "= 3 and $o/l");
    assert_eq!(last(&mut client), first);
    // This version made no call, and must still follow the file.
    client.replace("= 3 and $o/l", "= (1, 3)");
    client.result();
    client.replace("= (1, 3)", "= (1, 2)");
    client.result();
    std::fs::write(folder.path().join("t.xml"), "<y>new</y>").unwrap();
    assert!(last(&mut client).starts_with("\"new 1 "));
    client.replace(":= 1", ":= 2");
    assert!(last(&mut client).starts_with("\"new 2 "));
}

#[test]
fn the_step_shows_the_added_values_and_can_be_picked_from() {
    let folder = folder();
    let query =
        format!("{TENFOLD}\n{}\nreturn string($o/t/x)", EXTENDED.replace(" Xcext", "\nXcext"));
    let mut client = Client::start(folder.path(), &query, json!({}));
    client.result();
    let lenses = client.lenses();
    let titled = |title: &str| lenses.iter().find(|lens: &&Value| lens["title"] == title);
    assert!(titled("☐ a x=10").and(titled("☐ d x=∅")).is_some(), "{lenses:#?}");
    client.run(titled("☐ b x=20").unwrap());
    assert!(client.text.contains("}\nwhere mf:select($o, (\"o#b\"))\n"), "{}", client.text);
    assert_eq!(client.result()["items"], json!(["20"]));
}

#[test]
fn the_plan_shows_what_runs_before_the_procedure() {
    let folder = folder();
    let query = format!("{TENFOLD}\n{EXTENDED} where $o/t/x > 20 and $o/@id = 'c' return 1");
    let (status, plan, _) = xqlens(folder.path(), &["explain", "-e", &query]);
    let places = ["for $o", "@id = \"c\"", "extend", "$o/t/x > 20"].map(|part| plan.find(part));
    assert!(status == 0 && places[0].is_some() && places.is_sorted(), "{plan}");
    assert_eq!(xqlens(folder.path(), &["explain", "-e", "1 +"]).0, 1);

    let mut client = Client::start(folder.path(), &query, json!({}));
    assert_eq!(client.ask("xqlens/explain", json!({}))["text"], plan);
    let mut offer = |part: &str| {
        let params = json!({ "range": client.range_of(part), "context": { "diagnostics": [] } });
        let actions = client.ask("textDocument/codeAction", params);
        actions.as_array()?.iter().find(|action| action["title"] == "Show the plan").cloned()
    };
    assert_eq!(offer("declare"), None);
    let action = offer("where").unwrap();
    client.run(&action["command"]);
    let shown = client.expect(|message| message["method"] == "window/showMessage");
    assert_eq!(shown["params"]["message"], plan);
}
