//! What survives in broken text.

use std::ops::Range;

use xqlens_syntax::ast::{Expr, ExprKind, Program};

use crate::support::{codes, compile, descendants, expressions};

const QUERIES: [&str; 6] = [
    r#"for $s score $r in doc("hamlet.xml")//SPEECH[SPEAKER = "OPHELIA"][LINE ftcontains "ghost" ftand "night"]
let $lines := $s/LINE[position() < 3]
where count($s/LINE) > 2 and $s/../TITLE contains text "castle" using stemming
order by $r descending
return <speech who="{ $s/SPEAKER }" n='1'>{ $lines/text() }<br/><i>{ $s/@id }</i></speech>"#,
    r#"xquery version "3.1";
declare namespace tei = "http://www.tei-c.org/ns/1.0";
declare variable $plays := collection("tei")/tei:TEI;
(: The speeches of one part. :)
declare function local:speeches($play as element(), $who as xs:string) as element()* {
  $play//tei:sp[@who = $who]
};
declare option mf:norm "zadeh";
for $play in $plays[.//tei:title], $act at $n in $play/descendant::tei:div[@type = 'act']
group by $title := $play//tei:title[1]
return map { "title": $title, "n": count(local:speeches($act[1]/tei:div, "x")) }"#,
    r#"let $books := doc("books.xml")/bib/book
return
  if (some $a in $books/author satisfies $a/last = "Silva")
  then $books[price > 10]/title ! string(.)
  else switch ($books[1]/@year)
    case "1999" return $books/editor/last
    default return try { $books/price/xs:decimal(.) } catch * { $err:code }"#,
    r#"for $a in doc("articles.xml")//article[title ftcontains "XML" judgeRel ("t1", "t4") or year >= 2000]
    [mf:select(., ("a4", "a8"))]
for tumbling window $w in $a/section/para start $first when $first/@head
return typeswitch ($w[1]/node())
  case element(b) return $a//reference[. contains text { $w/term } all words window 5 words]
  default $other return ``[see `{ $other/@href }`]``"#,
    r#"<html>
  <!-- the cast -->
  <ul>{
    for $p in //PERSONA[not(@mute)]
    let $f := function($x as node()) { $x/following-sibling::*[1] }
    return element li { attribute id { $p/@id }, $f($p)/text() => string-join(", ") }
  }</ul>
</html>"#,
    "let $größe := //größe[. = 'é'] (: ü :)\r\nreturn [$größe/ß, array { $größe/* }]?1",
];

fn is_sound(expr: &Expr) -> bool {
    descendants(expr).iter().all(|part| !matches!(part.kind, ExprKind::Missing(_)))
}

/// The places of the sound paths, filters and matches.
fn steps(program: &Program) -> Vec<Range<usize>> {
    let is_step = |expr: &&Expr| match &expr.kind {
        ExprKind::Step(step) => !step.predicates.is_empty(),
        kind => matches!(
            kind,
            ExprKind::Path { .. } | ExprKind::Filter { .. } | ExprKind::ContainsText(_)
        ),
    };
    let sound = expressions(program).into_iter().filter(is_step).filter(|expr| is_sound(expr));
    sound.map(|expr| expr.span().range()).collect()
}

/// What an editor would have put after the cursor to close the brackets and quotes before it.
fn auto_closers(typed: &str) -> String {
    let mut open = Vec::new();
    for c in typed.chars() {
        let in_string = matches!(open.last(), Some('"' | '\''));
        match "([{\"'".find(c) {
            _ if open.last() == Some(&c) => drop(open.pop()),
            Some(index) if !in_string || c == '{' => open.extend(")]}\"'".chars().nth(index)),
            _ => {}
        }
    }
    open.iter().rev().collect()
}

fn check_typing(closers: fn(&str) -> String, max_errors: usize) {
    let mut losses = Vec::new();
    for query in QUERIES {
        let whole = compile(query);
        assert_eq!(codes(&whole), [""; 0], "{query}");
        let all = steps(&whole);
        assert!(all.len() >= 3);
        for (cursor, _) in query.char_indices() {
            let text = format!("{}{}", &query[..cursor], closers(&query[..cursor]));
            let program = compile(&text);
            let kept = steps(&program);
            let lost = all.iter().find(|step| step.end <= cursor && !kept.contains(step));
            losses
                .extend(lost.map(|step| format!("«{}» is lost in:\n{text}", &query[step.clone()])));
            if codes(&program).iter().filter(|code| *code == "XPST0003").count() > max_errors {
                losses.push(format!("{:?} in:\n{text}", program.errors));
            }
        }
    }
    assert!(losses.is_empty(), "{} errors:\n{}", losses.len(), losses.join("\n\n"));
}

#[test]
fn typing_keeps_the_steps_before_the_cursor() {
    check_typing(|_| String::new(), 1);
}

#[test]
fn typing_with_auto_closing_keeps_them_too() {
    // There may be a gap at the cursor, and another after the closers.
    check_typing(auto_closers, 2);
}

/// Types each marked line into the finished query, as when a clause or a declaration is added.
#[test]
fn typing_a_line_in_the_middle_keeps_the_steps_around_it() {
    let flwor = (
        "for $s in doc('h.xml')//SPEECH[SPEAKER = \"A\"]\n",
        "\nreturn <r n=\"1\">{ $s/LINE[. = \"x\"] }</r>",
    );
    let prolog = ("declare variable $s := //a[b];\n", "\ndeclare variable $t := $s/c;\n$t/d[e]");
    let content = ("for $s in //a return <r>{ $s/b }\n", "\n{ $s/c[d] }</r>");
    let lines = [
        (flwor, "let $n := count($s/LINE[contains(., \"my lord\")]) + 1"),
        (flwor, "where $s/LINE contains text \"ghost\" ftand \"night\" and not($s/@id = 'x')"),
        (flwor, "order by $s/SPEAKER descending, if ($s/a) then 1 else 2"),
        (flwor, "for $l score $r in $s/child::LINE (: each (line) :)"),
        (prolog, "declare function local:f($x as node()*) as xs:string { string($x/@n) };"),
        (prolog, "declare variable $u := map { 'a': $s//b };"),
        (content, "<i n=\"{ $s/@n }\">{ $s/i/text() }</i>"),
    ];
    let mut losses = Vec::new();
    for ((before, after), line) in lines {
        let around = format!("{before}{after}");
        let wanted = steps(&compile(&around));
        for typed in (0..line.len()).map(|cursor| &line[..cursor]) {
            for typed in [typed.to_owned(), format!("{typed}{}", auto_closers(typed))] {
                let text = format!("{before}{typed}{after}");
                let kept = steps(&compile(&text));
                let moved = |at| if at > before.len() { at + typed.len() } else { at };
                if let Some(step) =
                    wanted.iter().find(|step| !kept.contains(&(moved(step.start)..moved(step.end))))
                {
                    losses.push(format!("«{}» is lost after: {typed}", &around[step.clone()]));
                }
            }
        }
    }
    assert!(losses.is_empty(), "{} errors:\n{}", losses.len(), losses.join("\n"));
}

/// The parts between `«` and `»` must be sound expressions of the broken query.
#[track_caller]
fn check(marked: &str) {
    let text = marked.replace(['«', '»'], "");
    let program = compile(&text);
    assert_eq!(codes(&program), ["XPST0003"], "{text}: {:?}", program.errors);
    let sound: Vec<_> = expressions(&program).into_iter().filter(|expr| is_sound(expr)).collect();
    for part in marked.split('«').skip(1).filter_map(|rest| rest.split('»').next()) {
        assert!(
            sound.iter().any(|expr| &text[expr.span().range()] == part),
            "{part} is lost in {text}"
        );
    }
}

#[test]
fn unfinished_queries() {
    check("«//a»/");
    check("//a[«b» = ");
    check("//a[«b» ftcontains \"gho");
    check("«count(//a»");
    check("<r>{ «//a»");
    check("let $x := «//a» let $");
    check("for $a in «//a» ret");
    check("for $a in «/»");
    check("declare variable $x := «//a»");
    check("«//a[b]» (: and then");
    check("declare variable $x := «//a»; declare function local:f($");
    check("declare function local:f($a) { «$a/b»");
}

#[test]
fn faults_in_the_middle() {
    check("for $x in «//a» let $y := «$x»/\nreturn «$x/b»");
    check("for $x in «//a» let $y := «$x»/\nreturn «<r>{ $x/b }</r>»");
    check("for $x in «//a» let $y := «$x»//\nlet $z := «$x/c» return «$z/b»");
    check("for $x in «//a» where «$x/b» =\norder by «$x/c» return «$x/d»");
    check("for $x in «//a» where $\nreturn «$x/d»");
    check("for $x in «//a»\nwh\nreturn «$x/d»");
    check("for $x in «//a»\nlet $y\nreturn «$x/d»");
    check("for $x in «//a[b»\nreturn «$x/d»");
    check("for $x in //a[«b» = \"O]\nreturn «$x/d[. = \"e\"]»");
    check("for $x in «//a» (: why\nreturn «$x/d»");
    check("for $x in «//a» ^ ^ ~\nreturn «$x/d»");
    check("declare variable $a :=\ndeclare variable $b := «//b»;\n«$b/c»");
    check("declare variable $a := «//a»\nfor $x in «$a/b» return «$x/c»");
    check("declare func\ndeclare variable $b := «//b»;\n«$b/c»");
    check("decl\ndeclare variable $b := «//b»;\n«$b/c»");
    check("declare function local:f($a) { «$a/b» + };\n«local:f(//c)»");
    check("<r><a>{ «//a»/ }</a></r>, «//c»");
    check("<r>{ «//a» }<b</r>, «//c»");
    check("if («//a») «//b» else «//c»");
}

#[test]
fn a_flwor_without_return_keeps_its_clause() {
    let text = r#"for $s in doc("hamlet.xml")//SPEECH[SPEAKER = "OPHELIA"] "#;
    let body = compile(text).body.expect("a main module").expr;
    let ExprKind::Flwor(flwor) = &body.kind else { panic!("{body:?}") };
    let end = text.len() - 1;
    assert_eq!(
        flwor.clauses.iter().map(|c| c.place.0.range()).collect::<Vec<_>>(),
        vec![0..end; 1]
    );
    assert!(matches!(&flwor.body.kind, ExprKind::Missing(operands) if operands.is_empty()));
    assert_eq!(flwor.body.span().range(), end..end);
}

/// Xorshift: the same edits on every run.
struct Random(u64);

impl Random {
    fn below(&mut self, bound: usize) -> usize {
        self.0 ^= self.0 << 13;
        self.0 ^= self.0 >> 7;
        self.0 ^= self.0 << 17;
        (self.0 % bound as u64) as usize
    }

    fn piece_of(&mut self, text: &str) -> Range<usize> {
        let start = text.floor_char_boundary(self.below(text.len() + 1));
        start..text.floor_char_boundary(start + self.below(12))
    }
}

#[test]
fn random_edits_give_a_tree_with_true_places() {
    let noise = "(: :) (# #) <!-- --> <? ?> <![CDATA[ ]]> ``[ `{ }` ]`` Q{ &#x0; & \0 \u{FEFF} 𝔘 % ' \" \
        insert node copy $ update value about( nexi( Xcext validate import module declare Xext using";
    let mut random = Random(0x5EED_CAFE);
    for round in 0..1500 {
        let mut text = QUERIES[round % QUERIES.len()].to_owned();
        for _ in 0..=random.below(4) {
            let donor =
                if random.below(2) == 0 { noise } else { QUERIES[random.below(QUERIES.len())] };
            let piece = if random.below(3) == 0 { "" } else { &donor[random.piece_of(donor)] };
            text.replace_range(random.piece_of(&text), piece);
        }
        let program = compile(&text);
        let all = expressions(&program);
        let errors = program.errors.iter().map(|error| error.span().expect("a place"));
        for span in all.iter().map(|expr| expr.span()).chain(errors) {
            assert!(text.get(span.range()).is_some(), "{span:?} is not in {text:?}");
        }
        let has_hole = all.iter().any(|expr| matches!(expr.kind, ExprKind::Missing(_)));
        assert!(!has_hole || !program.errors.is_empty(), "a hole without an error in {text:?}");
        let is_vague = |error: &xqlens_xdm::Error| error.message().contains("is not a query");
        assert!(!program.errors.iter().any(is_vague), "the repair is not valid for {text:?}");
    }
}

/// Between them, these use the syntax that [`QUERIES`] leaves out.
const RARE_SYNTAX: [&str; 6] = [
    r#"declare default function namespace "f"; declare default order empty least;
declare copy-namespaces preserve, inherit; declare decimal-format d NaN = "x"; declare base-uri "u";
import schema default element namespace "s" at "a", "b"; import module namespace m = "m" at "m";
declare ft-option using case sensitive; declare revalidation lax; declare option o "v";
declare context item as map(xs:int, array(node()+)) external := 1;
declare %a:b(1) updating function f($a as %a:b function(item()) as (element(a, t?))*) external;
declare Xext p($a, out $b) external "c"; 1"#,
    r#"a contains text ftnot "a" occurs from 1 to 2 times not in (# p #) { "b" any word }
using thesaurus (default, at "t" relationship "r" at most 2 levels) using no stop words
using stop words ("a") union at "b" using language "en" using option o "v" using diacritics sensitive
weight { 1 } distance at least 1 words same sentence entire content at end without content b"#,
    "insert node a as first into b, replace value of node a with b, rename node a as b,
copy $a := b modify delete node a return a transform with { invoke updating $a(1) },
update insert a following b, update rename a as b, validate type t { (# p #) { ordered { / } } }",
    "for $a as document-node(schema-element(a)) allowing empty at $b in nexi(a[about(., +a 'b')], 1)
for sliding window $w in (/) start previous $p when 1 only end next $n when 2
Xcext $a add $a/b doc('d') by { f(1) } group by $k as item() := 1 collation 'c' count $c
stable order by 1 empty greatest return -f#1(?) ! ?* => $a() castable as t? treat as item()",
    "<a b='&lt;{{'><![CDATA[c]]><?d e?>&#32;</a>, namespace { 1 } { 2 }, document { comment { 1 } },
processing-instruction p { Q{u}a/@*:b/self::processing-instruction('p') }, %a:b function() { 1e3 }",
    "typeswitch (1) case $a as a | b return 1 default return every $a in 1, $b in 2 satisfies 3",
];

#[test]
fn any_construct_may_be_left_unfinished() {
    for rare in RARE_SYNTAX {
        let start = if rare.starts_with("declare") {
            "declare namespace k = 'k';"
        } else {
            "declare namespace k = 'k'; 1,"
        };
        assert!(
            !codes(&compile(&format!("{start} {rare}"))).contains(&"XPST0003".into()),
            "{rare}"
        );
        for cursor in 0..rare.len() {
            let text = format!("{start} {}", &rare[..cursor]);
            let program = compile(&text);
            assert!(
                program.modules[0].context.namespaces.get("k").is_some(),
                "all is lost in {text}"
            );
            let syntax_errors = codes(&program).into_iter().filter(|code| code == "XPST0003");
            assert!(syntax_errors.count() <= 1, "{text}: {:?}", program.errors);
        }
    }
}
