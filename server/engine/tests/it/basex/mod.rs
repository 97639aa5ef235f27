//! The functions of BaseX. `cases.txt` holds the answers of BaseX 9.7.2: to the random calls of
//! `record.py`, and then to chosen ones.

use std::fs;

use xqlens_engine::{CompileOptions, Evaluator, FileHost, Inputs, Interrupt, Query};
use xqlens_engine::{on_large_stack, source_warnings};
use xqlens_store::{Access, Disk, Library, Settings, uri};
use xqlens_syntax::ast::Source;
use xqlens_xdm::serialize::{item_text, serialize};

const PROLOG: &str = include_str!("prolog.xq");

/// The output of a query beside these files, or its error, and then its warnings.
fn run(files: &[(&str, &[u8])], text: &str) -> String {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    for (name, bytes) in files {
        fs::create_dir_all(folder.join(name).parent().unwrap()).unwrap();
        fs::write(folder.join(name), bytes).unwrap();
    }
    on_large_stack(|| {
        let disk = Disk::new(Access::below(vec![folder.into()]), Vec::new());
        let settings = Settings::find(folder, &disk).unwrap();
        let library = Library { files: &disk, folder, settings: &settings };
        let host = FileHost { library, attended: false };
        let source = Source { text: text.into(), uri: Some(uri::from_directory(folder).into()) };
        let options = CompileOptions { dialect: settings.dialect, ..CompileOptions::default() };
        let query = Query::compile(source, &host, &options);
        let inputs = Inputs::default();
        let mut evaluator = Evaluator::new(&query, &host, &inputs, Interrupt::default());
        let output = evaluator.run().and_then(|items| match query.serialization(&host)? {
            Some(parameters) => serialize(&items, &parameters),
            None => Ok(Vec::from_iter(items.iter().map(|it| item_text(&it).unwrap())).join(" ")),
        });
        let output = output.unwrap_or_else(|it| format!("{}: {}", it.code_text(), it.message()));
        let warnings = source_warnings(&evaluator, &evaluator.trail());
        warnings.iter().fold(output, |all, warning| format!("{all}\nwarning: {}", warning.message))
    })
}

#[track_caller]
fn assert_has(output: String, parts: &[&str]) {
    assert!(parts.iter().all(|part| output.contains(part)), "{output}");
}

#[test]
fn the_answers_are_those_of_basex() {
    let lines = Vec::from_iter(include_str!("cases.txt").lines());
    let calls = lines.chunks(2).map(|case| format!("local:show(function() {{ {} }})", case[0]));
    let query = format!("{PROLOG} string-join(({}), '&#10;')", Vec::from_iter(calls).join(","));
    let output = run(&[], &query);
    let mut answers = output.lines();
    for case in lines.chunks(2) {
        assert_eq!(format!("=> {}", answers.next().unwrap_or_default()), case[1], "{}", case[0]);
    }
}

/// The cells of a file, read with a header and these further options.
fn cells(bytes: &[u8], options: &str) -> String {
    let table = format!("csv:doc('t.csv', map {{ 'header': true() {options} }})");
    run(&[("t.csv", bytes)], &format!("{table}/csv/record/* ! (name() || '=' || .)"))
}

#[test]
fn a_spreadsheets_file_reads_right() {
    let expected = "name=Café\nnoir price=1,50 €";
    let semicolons = "name;price\r\n\"Café\r\nnoir\";1,50 €\r\n";
    let tabs = format!("\u{FEFF}{}", semicolons.replace(';', "\t"));
    let utf_16 = Vec::from_iter(tabs.encode_utf16().flat_map(u16::to_le_bytes));
    let windows = b"name;price\r\n\"Caf\xE9\r\nnoir\";1,50 \x80\r\n";
    for (bytes, options) in [
        ("\u{FEFF}name,price\r\n\"Café\r\nnoir\",\"1,50 €\"\r\n".as_bytes(), ""),
        (format!("\u{FEFF}sep=;\r\n{semicolons}").as_bytes(), ""),
        (format!("\"sep=;\"\n{semicolons}").as_bytes(), ", 'separator': ';'"),
        (format!("\r\n{semicolons}\r\n").as_bytes(), ", 'separator': 'semicolon'"),
        (&utf_16, ", 'separator': 'tab'"),
        (windows, ", 'separator': ';', 'encoding': 'windows-1252'"),
        (windows, ", 'separator': ';', 'encoding': 'Cp1252'"),
    ] {
        assert_eq!(cells(bytes, options), expected, "{options}");
    }
    assert_has(cells(&utf_16, ""), &["csv:parse", "t.csv", r#""separator": "tab""#]);
    assert_has(cells(windows, ""), &["csv:parse", "at 2:5", r#""encoding": "windows-1252""#]);
    let latin = cells(windows, ", 'separator': ';', 'encoding': 'ISO-8859-1'");
    assert_has(latin, &["warning", "windows-1252"]);
    let twice = cells(semicolons.as_bytes(), ", 'separator': ';', 'encoding': 'cp1252'");
    assert_has(twice, &["warning", "is UTF-8"]);
}

#[test]
fn a_wrong_separator_is_never_silent() {
    for text in [
        "a;b",
        "a;b\n1,5;2,5\n3,5;4,5",
        "Prices\n\na;b\n1;2\n3;4",
        "Prices\na;b\n1,5;2\n3,5;4\n5,5;6",
        "\"a\";\"b\"\n\"x, y\";2",
        "a, b;c\n1;2\n3;4",
    ] {
        assert_has(cells(text.as_bytes(), ""), &["csv:parse", r#""separator": "semicolon""#]);
    }
    assert_has(cells(b"a;b\n1;2", ", 'separator': ','"), &["a_b=1;2\nwarning", "semicolon"]);
    assert_has(cells(b"a,b\n1,2", ", 'separator': ';'"), &["a_b=1,2\nwarning", "comma"]);
    assert_eq!(
        cells(b"id,tags\n1,a;b\n2,c;d\n3,e;f", ""),
        "id=1 tags=a;b id=2 tags=c;d id=3 tags=e;f"
    );
    assert_eq!(cells(b"note\nyes; no\nmaybe\nwell", ""), "note=yes; no note=maybe note=well");
    assert_has(cells(b"Prices,\na,b\n1,2", ""), &["warning", "if it is a title"]);
    assert_has(cells(b"a,b\n\"1,2\n3,4", ""), &["warning", "line 2 is never closed"]);
}

/// As the documentation of BaseX 12 and Functions 4.0 describe them.
#[test]
fn later_versions_have_more_formats_and_options() {
    let parse = |options: &str, rest: &str| {
        let table = format!("csv:parse(\"a,b&#10;1, 2 &#10;,'x,y'\", map {{ {options} }})");
        run(&[], &format!("{table}{rest}"))
    };
    let header = "'header': true(), 'quote-character': \"'\"";
    let w3 = format!("{header}, 'format': 'w3'");
    assert_eq!(
        parse(&w3, "! (?columns, ?column-index?b, ?get(2, 'b'), ?rows[1]?1)"),
        "a b 2 x,y 1"
    );
    assert_eq!(parse("'format': 'w3-arrays', 'trim-rows': true()", "! array:size(.)"), "2 2 2");
    assert_eq!(
        parse(&format!("{header}, 'format': 'w3-xml'"), "//fn:row[2]/*[@column = 'b']/text()"),
        "x,y"
    );
    let short = format!("{header}, 'skip-empty': true(), 'trim-whitespace': true()");
    assert_eq!(parse(&short, "//record/*"), "<a>1</a> <b>2</b> <b>x,y</b>");
    for format in ["w3", "w3-xml", "w3-arrays"] {
        let options = format!("map {{ 'header': true(), 'format': '{format}' }}");
        let again = format!("csv:serialize(csv:parse('a,b&#10;1,2', {options}), {options})");
        assert_eq!(run(&[], &again), "a,b\n1,2\n");
    }
    assert_has(parse("'select-columns': (1, 2)", ""), &["\"select-columns\" is not supported"]);
    assert_eq!(run(&[], "json:parse('[7]', map { 'format': 'w3' })?1"), "7");
}

#[test]
fn options_choose_the_output() {
    let table = "<csv><r><a>1</a><b>x;y</b></r></csv>";
    let csv = "declare option output:method 'csv';
        declare option output:csv 'header=yes, separator=semicolon';";
    assert_eq!(run(&[], &format!("{csv} {table}")), "a;b\n1;\"x;y\"\n");
    let json = "declare option output:method 'json'; declare option output:json 'format=jsonml';";
    assert_eq!(run(&[], &format!("{json} <a b='c'>d</a>")), r#"["a", {"b":"c"},"d"]"#);
    assert_has(run(&[], "declare option output:csv 'x=1'; 1"), &["\"x\" is not supported"]);
    let method = "declare option output:method 'json'; <json type='array'><_>a</_></json>";
    assert!(run(&[], method).starts_with("\"<json"));
    let dialect = [("xqlens.toml", &b"dialect = 'basex'"[..])];
    assert_eq!(run(&dialect, method), r#"["a"]"#);
    assert_eq!(run(&dialect, "serialize(json:parse('[1]'), map { 'method': 'json' })"), "[1]");

    let saxon = "declare option saxon:output 'indent=yes';
        declare option saxon:output 'saxon:line-length=80';";
    assert_eq!(run(&[], &format!("{saxon} <a><b/></a>")).trim_end(), "<a>\n  <b/>\n</a>");
    let overruled = format!("declare option output:indent 'no'; {saxon} <a><b/></a>");
    assert_eq!(run(&[], &overruled), "<a><b/></a>");
    assert_has(run(&[], "declare option saxon:output 'indnet=yes'; 1"), &["XQST0109", "indnet"]);
}

#[test]
fn html_has_the_shape_that_tagsoup_gives() {
    let page = b"<meta charset=windows-1252><!--c--><table><tr><td>\xE9</table>";
    let files = [("p.html", &page[..])];
    for document in ["html:doc('p.html')", "html:parse(fetch:binary('p.html'))"] {
        let query = format!("{document} ! (html/body/table/tr/td/text(), count(//comment()))");
        assert_eq!(run(&files, &query), "é 0");
    }
    assert_eq!(run(&files, "count(html:doc('p.html', map { 'method': 'nu' })//*:tbody)"), "1");
    assert_eq!(run(&[], "string(html:parse('<meta charset=koi8-r>é'))"), "é");
    assert_has(run(&[], "html:parse('', map { 'nobogons': true() })"), &["not supported"]);
}

#[test]
fn fetch_reads_local_files_only() {
    let files = [("a.txt", &b"\xE9\r\n"[..]), ("a.xml", b"<a/>"), ("a.json", b"{\"k\":\n?}")];
    assert_eq!(run(&files, "fetch:text('a.txt', 'cp1252')"), "é\r\n");
    assert_eq!(run(&files, "fetch:text('a.txt', (), true())"), "\u{FFFD}\r\n");
    assert_has(run(&files, "fetch:text('a.txt')"), &["fetch:open", "windows-1252"]);
    assert_eq!(run(&files, "fetch:doc('a.xml'), fetch:xml('a.xml')"), "<a/> <a/>");
    assert_eq!(run(&files, "fetch:content-type('a.txt')"), "text/plain");
    assert_has(run(&files, "json:doc('a.json')"), &["json:parse", "a.json", "line 2"]);
    let empty_zip = [b"PK\x05\x06".as_slice(), &[0; 18]].concat();
    let hex = run(&[("a.zip", &empty_zip)], "xs:hexBinary(fetch:binary('a.zip'))");
    assert_eq!(hex, format!("504B0506{}", "00".repeat(18)));
    for function in ["fetch:text", "fetch:binary", "fetch:doc", "csv:doc", "json:doc", "html:doc"] {
        let output = run(&[], &format!("{function}('https://example.invalid/a')"));
        assert_has(output, &["never uses the network"]);
    }
}

#[test]
fn a_database_is_a_named_collection() {
    let files = [
        ("xqlens.toml", &b"[collections]\nplays = 'data'"[..]),
        ("data/a.xml", b"<p>1</p>"),
        ("data/sub/b.xml", b"<p>2</p>"),
        ("data/sub2/c.xml", b"<p>3</p>"),
    ];
    for (query, expected) in [
        ("db:get('plays') ! string()", "1 2 3"),
        ("db:open('plays', 'sub') ! string()", "2"),
        ("db:get('plays', '/sub2/c.xml') ! string()", "3"),
        ("count(db:get('plays', 'su')), count(db:get('plays', '../xqlens.toml'))", "0 0"),
        ("db:get('plays', 'sub') is collection('plays')[2]", "true"),
        ("mf:id(db:get('plays', 'sub')/p) = mf:id(collection('plays')[2]/p)", "true"),
        ("db:list(), db:list('plays', 'sub')", "plays sub/b.xml"),
        ("db:get('plays')[3]/p ! (db:name(.), db:path(.))", "plays sub2/c.xml"),
        ("db:exists('plays'), db:exists('x'), db:exists('plays', 'sub')", "true false false"),
        ("db:exists('plays', 'sub/b.xml')", "true"),
        ("import module namespace d = 'http://basex.org/modules/db'; count(d:get('plays'))", "3"),
    ] {
        assert_eq!(run(&files, query), expected, "{query}");
    }
    assert_has(run(&files, "db:get('data')"), &["db:open", "[collections]", "which has plays"]);
}
