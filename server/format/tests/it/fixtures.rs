//! What comes out for small queries.

use xqlens_format::{Options, format, format_range};
use xqlens_xdm::Code;

use crate::{QUERIES, formatted};

#[track_caller]
fn check_with(options: Options, input: &str, expected: &str) {
    let found = formatted(input, options);
    assert!(found == expected, "found:\n{found}\nexpected:\n{expected}");
}

/// At a width of 40, and with the last line break left out.
#[track_caller]
fn check(input: &str, expected: &str) {
    check_with(Options { width: 40, ..Options::default() }, input, &format!("{expected}\n"));
}

#[track_caller]
fn check_kept(text: &str) {
    check(text, text);
}

#[test]
fn whole_queries() {
    for (input, expected) in QUERIES {
        check_with(Options::default(), input, expected);
    }
}

#[test]
fn breaks_between_steps_stay() {
    check_kept("for $a in b\nreturn $a");
    check_kept("for $a in b,\n    $c in d\nreturn $a");
    check_kept("a\n  /b\n    [1]\n    [2]\n  //c");
    check_kept("$a\n  [1]\n  ! b");
    check_kept("a[\n  b\n  and c\n]");
    check("a/\nb", "a\n  /b");
    check("f(a/b,\nc/d)", "f(\n  a/b,\n  c/d\n)");
    check("for $a in b where $a\nreturn $a", "for $a in b\nwhere $a\nreturn $a");
}

#[test]
fn other_breaks_go() {
    check("f(1,\n2\n)", "f(1, 2)");
    check("declare\nvariable\n$a\n:= 1\n;$a", "declare variable $a := 1;\n$a");
    check("declare function f\n($a,\n$b)\n{1};", "declare function f($a, $b) { 1 };");
}

#[test]
fn long_lines_break_from_the_outside() {
    check_kept("concat('exactly forty', 'columns', 1234)");
    check(
        "concat('just over forty', 'columns', f(1))",
        "concat(\n  'just over forty',\n  'columns',\n  f(1)\n)",
    );
    check(
        "let $a := concat('fits on a line', 'below') return $a",
        "let $a :=\n  concat('fits on a line', 'below')\nreturn $a",
    );
    check(
        "if (condition) then 'the first' else 'the second'",
        "if (condition) then 'the first'\nelse 'the second'",
    );
    check(
        "(1000, 2000, 3000, 4000, 5000, 6000, 7000, -8000)",
        "(\n  1000, 2000, 3000, 4000, 5000, 6000,\n  7000, -8000\n)",
    );
    check(
        "<a first='1111111111' second='2222222222' c='3'/>",
        "<a first='1111111111'\n  second='2222222222' c='3'/>",
    );
    // Each of these characters takes two columns.
    check(
        "f('日本語日本語日本語', '日本語日本語日本語', a)",
        "f(\n  '日本語日本語日本語',\n  '日本語日本語日本語',\n  a\n)",
    );
}

#[test]
fn overfull_rows_of_literals_are_filled_anew() {
    let row = |count| vec!["10"; count].join(", ");
    let expected = format!("(\n  {},\n  {}\n)\n", row(24), row(8));
    check_with(Options::default(), &format!("({},\n{})", row(30), row(2)), &expected);
    check_kept("(\n  1, 0,\n  0, 1\n)");
}

#[test]
fn single_blank_lines_stay() {
    check("\n\nlet $a := 1\n\n\n\nreturn $a\n\n\n", "let $a := 1\n\nreturn $a");
    check("(\n\na,\n\nb\n\n)", "(\n  a,\n\n  b\n)");
    check("<a>\n\n<b/>\n\n\n<c/>\n\n</a>", "<a>\n  <b/>\n\n  <c/>\n</a>");
    check("(: a :)\n\n\n(: b :)\n1", "(: a :)\n\n(: b :)\n1");
}

#[test]
fn comments_stay_with_their_code() {
    check_kept("(: only (: nested :) :)");
    check_kept("f(1) (: a remark that runs well past the width :)");
    check_kept("f((: nothing :))");
    check(
        "declare variable $a:=1; (: a :) (:~ b :) declare variable $b:=2;",
        "declare variable $a := 1; (: a :)\n(:~ b :)\ndeclare variable $b := 2;",
    );
    check("1+(:a:)2", "1 + (:a:) 2");
    check(
        "declare variable $a:=1;\n    (:~\n     : Doc.\n\n     :)\n    declare function f(){1};",
        "declare variable $a := 1;\n\n(:~\n : Doc.\n\n :)\ndeclare function f() { 1 };",
    );
    check("  (: the rest\ncannot move :)\n1", "(: the rest\ncannot move :)\n1");
}

#[test]
fn white_space_that_counts_stays() {
    check("<a> <b> </b> {1} {2} </a>", "<a><b></b>{ 1 }{ 2 }</a>");
    check(
        "declare boundary-space preserve; <a> <b> </b>\n\t{1}{2} </a>",
        "declare boundary-space preserve;\n<a> <b> </b>\n\t{ 1 }{ 2 } </a>",
    );
    for text in [
        "<a> x <b/>\n      <c/> </a>",
        "<a> &#32; <b/></a>",
        "<a> <![CDATA[]]> </a>",
        "<a> {{ }} </a>",
        "<a>\u{A0} </a>",
        "<a> (: text :) </a>",
        "<a b=' {1+1}\n\t&#10;'/>",
        "<p>A long line of text is not broken around { $a/b }.</p>",
        "'a  \n  b'",
        "``[ a  \n `{ 1 }` ]``",
        // Errors that the grammar lets pass.
        "<a b='1'c='2'/>",
        "<a  (: c :)/>",
    ] {
        check_kept(text);
    }
}

#[test]
fn tokens_stay_apart() {
    for text in ["a - b", "map { a: b }", "map { a:*: *:b }", "(/) * 5", "/ = 1", "element Q {}"] {
        check_kept(text);
    }
    check("for$for in for return return", "for $for in for return return");
    check("4 treat as item()+-5", "4 treat as item()+ - 5");
}

#[test]
fn line_endings_and_the_mark_stay() {
    let check = |input, expected| check_with(Options::default(), input, expected);
    check("\u{FEFF} (\r\n1,'a\nb')", "\u{FEFF}(\r\n  1,\r\n  'a\nb'\r\n)\r\n");
    check("(\r1)", "(\r  1\r)\r");
    check("(\n(: a\r\nb :)\n1)\r\n", "(\r\n  (: a\r\n  b :)\r\n  1\r\n)\r\n");
    check("\u{FEFF}", "\u{FEFF}");
    check(" \n", "");
}

#[test]
fn indentation_follows_the_options() {
    let input = "let $a := (\n1),\n$b := 2 return $a";
    let wide = Options { indent: 4, ..Options::default() };
    check_with(wide, input, "let $a := (\n        1\n    ),\n    $b := 2\nreturn $a\n");
    let tabs = Options { tabs: true, indent: 8, ..wide };
    check_with(tabs, input, "let $a := (\n\t\t1\n\t),\n\t$b := 2\nreturn $a\n");
}

#[test]
fn a_range_leaves_the_rest_alone() {
    let text = "1+1,\n2+2,\n3+3";
    assert_eq!(format_range(text, 5..9, Options::default()).unwrap().text, "1+1,\n2 + 2,\n3+3");
}

#[test]
fn broken_text_is_refused() {
    for (text, place) in [("1 + 2)", ")"), ("10div 3", "10"), ("'\u{1}'", "\u{1}")] {
        let error = format(text, Options::default()).unwrap_err();
        assert!(error.is(Code::XPST0003), "{error}");
        assert_eq!(&text[error.span().unwrap().range()], place);
    }
}

#[test]
fn any_depth_fits_a_small_stack_and_gives_linear_output() {
    const DEPTH: usize = 3000;
    let shapes = [("(", ")"), ("f(", ")"), ("<a>", "</a>"), ("a[", "]"), ("", "+1"), ("", "[1]")];
    let work = move || {
        for (open, close) in shapes.into_iter().chain([("if (1) then 1 else ", "")]) {
            let text = format!("{}1{}", open.repeat(DEPTH), close.repeat(DEPTH));
            assert!(formatted(&text, Options::default()).len() < 300 * DEPTH);
        }
        let text = format!("{}{}", "(".repeat(20_000), ")".repeat(20_000));
        assert!(format(&text, Options::default()).unwrap_err().is(Code::XPDY0130));
    };
    std::thread::Builder::new().stack_size(256 << 10).spawn(work).unwrap().join().unwrap();
}

#[test]
fn the_syntax_of_basex_and_exist() {
    check("if($a)then 1", "if ($a) then 1");
    check("$a?:1,$a??1!!2,a  otherwise  b", "$a ?: 1, $a ?? 1 !! 2, a otherwise b");
    check("$a update{delete node b}update{}", "$a update { delete node b } update {}");
    check_kept("$a update {\n  delete node b\n} update {\n  delete node c\n}");
    check_kept("$condition\n  ?? 'yes'\n  !! 'no'");
    check("updating  $f( 1 )", "updating $f(1)");
    check("declare variable $x{1};$x", "declare variable $x { 1 };\n$x");
    check("function($a as map( ))as empty( ){}", "function($a as map()) as empty() {}");
    check("try{1}catch*($a,$b){2}", "try { 1 } catch * ($a, $b) { 2 }");
    check("map{'a':=1}", "map { 'a' := 1 }");
    check_kept("map { 1 cast as xs:int?: 2 }");
}
