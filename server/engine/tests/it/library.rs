//! The functions on sequences, nodes, names, functions, maps, arrays, JSON and files.

use crate::check;

#[test]
fn sequences_are_cut_at_any_position() {
    check(
        "insert-before((1, 2), -5, 0), insert-before((1, 2), 2, 'x'), insert-before(1, 9, 2) => 0|1|2|1|x|2|1|2
        remove(1 to 3, 2), remove(1 to 2, 0), remove(1 to 2, 3), reverse(1 to 3) => 1|3|1|2|1|2|3|2|1
        subsequence(1 to 9, 1.5, 1.5), subsequence(1 to 9, -1, 3), subsequence(1 to 9, 8) => 2|3|1|8|9
        subsequence(1 to 3, xs:double('-INF'), xs:double('INF')), subsequence(1, xs:double('NaN')), 0 => 0
        zero-or-one((1, 2)) => FORG0003
        one-or-more(()) => FORG0004
        exactly-one(()) => FORG0005",
    );
}

#[test]
fn long_ranges_stay_unexpanded() {
    check(
        "let $r := 1 to 10000000000 return (count(tail($r)), head($r), exists($r)) => 9999999999|1|true
        let $r := 1 to 10000000000 return (subsequence($r, 9999999999), count(remove($r, 1))) => 9999999999|10000000000|9999999999
        let $r := 1 to 10000000000 return (count(distinct-values($r)), deep-equal($r, $r)) => 10000000000|true
        reverse(1 to 10000000000) => XPDY0130
        sort(1 to 10000000000) => XPDY0130",
    );
}

#[test]
fn equality_crosses_numeric_types_and_ignores_comments() {
    check(
        "distinct-values((1, 1.0, 1e0, '1', xs:untypedAtomic('1'), xs:float('NaN'), xs:double('NaN'))) => 1|1|NaN
        index-of((1, 'a', 1e0), 1), index-of(xs:double('NaN'), xs:double('NaN')) => 1|3
        deep-equal(<a x='1' y='2'><!--c--><b/></a>, <a y='2' x='1'><b/></a>), deep-equal(<a>x</a>, <a>y</a>) => true|false
        deep-equal(map { 1: [2], 'a': () }, map { 'a': (), 1.0: [2] }), deep-equal(map { 1: () }, map { 2: () }) => true|false
        deep-equal(true#0, true#0) => FOTY0015",
    );
}

#[test]
fn nodes_tell_their_place() {
    check(
        "path(document { <a><b/>t<b x='1'/></a> }//@x), path(document { () }) => /Q{}a[1]/Q{}b[2]/@x|/
        path(<a>t<?p?></a>/processing-instruction()) => Q{http://www.w3.org/2005/xpath-functions}root()/processing-instruction(p)[1]
        let $a := <a><b><c/></b><d/></a> return (innermost($a//*), outermost($a//*)) ! name() => c|d|b|d
        base-uri(<a xml:base='http://e.org/x/'><b xml:base='../y/z'/></a>/b) => http://e.org/y/z
        <a xml:lang='EN-gb'><b/></a>/b ! (lang('en'), lang('e'), lang('en-GB')) => true|false|true
        let $a := <a/> return (generate-id($a) = generate-id($a), generate-id($a) = generate-id(<a/>)) => true|false
        id('z y x', document { <a><b xml:id='x'/><c xml:id='y'/></a> }) ! name() => b|c
        id('x', <a xml:id='x'/>) => FODC0001
        idref('x', parse-xml('<!DOCTYPE a [<!ATTLIST a r IDREFS #IMPLIED>]><a r=\"w x\"/>')) => w x",
    );
}

#[test]
fn names_and_uris_are_resolved() {
    check(
        "namespace-uri-from-QName(resolve-QName('p:x', <a xmlns:p='urn:p'/>)), sort(in-scope-prefixes(<a xmlns='urn:d'/>)) => urn:p||xml
        resolve-QName('p:x', <a/>) => FONS0004
        QName('', 'p:x') => FOCA0002
        resolve-uri('../c?q', 'http://e.org/a/b/') => http://e.org/a/c?q
        resolve-uri('c', 'a/b') => FORG0002
        encode-for-uri('a b/é~'), iri-to-uri('a b/é%20'), escape-html-uri('a b/é') => a%20b%2F%C3%A9~|a%20b/%C3%A9%20|a b/%C3%A9
        try { error(xs:QName('local:e'), 'why', 7) } catch local:e { $err:description, $err:value } => why|7",
    );
}

#[test]
fn functions_are_values() {
    check(
        "fold-left(1 to 3, 'z', concat(?, ?)), fold-right(1 to 3, 'z', concat(?, ?)) => z123|123z
        for-each-pair(1 to 9, ('a', 'b'), concat#2), filter(1 to 4, function($n) { $n > 2 }) => 1a|2b|3|4
        sort((3, xs:double('NaN'), 1.5)), sort(('bb', 'c', 'aa'), (), string-length#1) => NaN|1.5|3|c|bb|aa
        sort((1, 'a')) => XPTY0004
        apply(concat#3, ['a', 'b', 'c']), function-lookup(xs:QName('xs:int'), 1)('07') => abc|7
        apply(concat#3, ['a']) => FOAP0001
        <a/> ! function-lookup(xs:QName('fn:name'), 0)(), empty(function-lookup(xs:QName('fn:name'), 2)) => a|true",
    );
}

#[test]
fn maps_keep_their_order_at_every_size() {
    check(
        "for $n in (7, 8, 9, 40) return deep-equal(map:keys(map:merge(reverse(1 to $n) ! map:entry(., .))), reverse(1 to $n)) => true|true|true|true
        for $n in (3, 30) let $m := map:merge((1 to $n) ! map:entry(., .)) return (map:put($m, 2.0, 'x')(2), $m(2), map:size(map:remove($m, (1, 99)))) => x|2|2|x|2|29
        for $d in ('use-first', 'use-last', 'combine') return map:merge((1 to 3) ! map { 'k': . }, map { 'duplicates': $d })?k => 1|3|1|2|3
        map:merge((map { 1: 1 }, map { 1: 2 }), map { 'duplicates': 'reject' }) => FOJS0003
        map:merge((), map { 'duplicates': 'retain' }) => FOJS0005
        map:find([map { 'k': 1, 'm': map { 'k': 2 } }], 'k')?* => 1|2",
    );
}

#[test]
fn arrays_check_their_bounds() {
    check(
        "array:subarray([1, 2, 3], 2, 1)?*, array:size(array:subarray([1], 2)), array:remove([1, 2, 3], (3, 1, 3))?* => 2|0|2
        array:insert-before([1], 2, 2)?*, array:put([1], 1, 3)?*, array:flatten((1, [[2], 3])) => 1|2|3|1|2|3
        array:sort([(2, 1), (), 2]) ! array:for-each(., count#1)?* => 0|1|2
        array:subarray([1], 1, 2) => FOAY0001
        array:subarray([1], 1, -1) => FOAY0002
        array:tail([]) => FOAY0001",
    );
}

#[test]
fn json_is_read_strictly() {
    check(
        r#"parse-json('{"a": [1e2, true, null, "\uD83D\uDE00\/"], "a": 0}')?a?* => 100|true|😀/
        parse-json('"\uDEAD\u0041\\"'), parse-json('"\uDEAD\u0041\\"', map { 'escape': true() }) => �A\|\uDEADA\\
        parse-json('"\b"', map { 'fallback': upper-case#1 }) => \B
        for $j in ('[1,]', '01', '1.', '-', '{"a"}', '{a:1}', '"\x"', '"\u12"', '[1 2]', '1 1', '', '"&#9;"') return try { parse-json($j) } catch err:FOJS0001 { 0 } => 0|0|0|0|0|0|0|0|0|0|0|0
        parse-json('{a: [01,],}', map { 'liberal': true() })?a?* => 1
        parse-json('{"a": 1, "\u0061": 2}', map { 'duplicates': 'reject' }) => FOJS0003
        xml-to-json(json-to-xml('{"k\n": [1.0, "a/\"", {}, false, null]}')) => {"k\n":[1,"a\/\"",{},false,null]}
        json-to-xml('{"a": [1], "a": [2]}', map { 'duplicates': 'use-first' }) => 1
        xml-to-json(<fn:number>NaN</fn:number>) => FOJS0006
        xml-to-json(<fn:string escaped='1'>\q</fn:string>) => FOJS0007"#,
    );
}

#[test]
fn files_and_strings_are_read() {
    check(
        "unparsed-text-lines('Cargo.toml')[1], unparsed-text-available('absent.txt') => [package]|false
        unparsed-text('absent.txt') => FOUT1170
        unparsed-text('Cargo.toml', 'no-such-encoding') => FOUT1190
        json-doc('Cargo.toml') => FOJS0001
        json-doc('tests/data/utf-16le.json')?* => é
        json-doc('tests/data/raw-control.json') => FOJS0001
        json-doc('tests/data/raw-control.json', map { 'liberal': true(), 'escape': true() }) => \\u0001
        count(parse-xml-fragment('a<b/>c')/node()), name(parse-xml('<a/>')/*) => 3|a
        parse-xml('<a/><b/>') => FODC0006",
    );
}

#[test]
fn deeply_nested_values_are_dropped_without_overflow() {
    check(
        "array:size(fold-left(1 to 30000, [], function($inner, $n) { [$inner] })) => 1
        map:size(fold-left(1 to 30000, (), function($inner, $n) { map { $n: $inner } })) => 1
        function-arity(fold-left(1 to 30000, true#0, function($f, $n) { function() { $f() } })) => 0
        array:flatten([1 to 10000000000, 0]) => XPDY0130
        data([1 to 10000000000]) => XPDY0130",
    );
}
