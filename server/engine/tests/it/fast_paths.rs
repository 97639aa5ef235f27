//! The shortcuts and caches of the built-in functions give what the general rules give.

use crate::check;

#[test]
fn a_string_parameter_takes_a_node_an_untyped_value_or_a_uri() {
    check(
        "contains(<a>b<c>d</c></a>, <e>bd</e>), starts-with(xs:anyURI('ab'), xs:untypedAtomic('a')) => true|true
        string-join((1, 2), <a>-</a>), translate(<a>abc</a>, <a>b</a>, <a>x</a>), parse-json(<a>1</a>) => 1-2|axc|1
        replace(<a>abc</a>, <a>B</a>, <a>x</a>, <a>i</a>), format-number(5, <a>00</a>) => axc|05
        (<a>x</a>, xs:anyURI('x'), xs:NCName('x')) ! (substring(., 1), replace(., 'y', ''), translate(., 'y', ''), normalize-unicode(.), string-join(.)) ! (. instance of xs:string and not(. instance of xs:NCName)) => true|true|true|true|true|true|true|true|true|true|true|true|true|true|true
        <a> b </a>/(string-length(), normalize-space()), 12 ! string-length() => 3|b|2
        contains((<a/>, <b/>), 'x') => XPTY0004
        contains(1, 'x') => XPTY0004",
    );
}

#[test]
fn a_search_from_above_follows_the_parent_and_the_ancestors() {
    let tree =
        "let $t := <d n='1'><s><l/><l/></s><d n='2'><s><l/></s><l/><l/><l/></d><l/></d> return";
    check(&format!(
        "{tree} $t//l ! count(../l) => 2|2|1|3|3|3|1
        {tree} $t//l ! count(ancestor::d[1]//l) => 7|7|4|4|4|4|7
        {tree} $t//l ! string-join(ancestor::d[@n != '3']/@n) => 1|1|12|12|12|12|1
        {tree} $t//l ! string-join(ancestor::d[@n][2]/@n) => ||1|1|1|1|
        {tree} $t//(l, @n) ! count(ancestor::s[l[2]]) => 0|1|1|0|0|0|0|0|0
        {tree} for $l in $t//l, $k in ('1', '2') return count($l/ancestor::d[@n = $k]) => 1|0|1|0|1|1|1|1|1|1|1|1|1|0
        {tree} $t//l ! (try {{ count(ancestor::d[1 idiv (xs:integer(@n) - 2)]) }} catch * {{ 'e' }}) => 0|0|e|e|e|e|0"
    ));
}

#[test]
fn a_kept_list_raises_no_error_of_an_item_that_is_not_needed() {
    check(
        "for $n in (12, 7, 12) return ([10, 'X'], [5, 'V'], [1, 'I'])[?1 le $n][1]?2 => X|V|X
        let $zero := count(<a/>/b) for $n in (1, 2, 3) return (5, 6, 1 idiv $zero)[. > $n][1] => 5|5|5",
    );
}

#[test]
fn siblings_are_counted_in_any_order() {
    let list = "let $l := <l n='1'><a/>x<b><a/><a/></b><a/><a k=''/><b/></l> return";
    check(&format!(
        "{list} $l/node() ! count(preceding-sibling::a) => 0|1|1|1|2|3
        {list} $l/node() ! count(following-sibling::a) => 2|2|2|1|0|0
        {list} reverse($l/*) ! count(preceding-sibling::node()) => 5|4|3|2|0
        {list} ($l/@n, $l//a, $l/a[3]/@k, $l/b[2], $l/b[2]) ! count(following-sibling::*) => 0|4|1|0|2|1|0|0|0
        {list} ($l/a[1], <l><a/><a/><a/></l>/a[3], $l/b[2], $l, $l) ! count(preceding-sibling::a) => 0|2|3|0|0"
    ));
}

#[test]
fn a_long_string_is_walked_in_any_order() {
    // The characters take 1, 2, 3 and 4 bytes.
    check(
        "let $s := string-join((1 to 25000) ! 'aé€𝄞') return sum((1 to string-length($s)) ! string-to-codepoints(substring($s, ., 1))) = 25000 * (97 + 233 + 8364 + 119070) => true
        let $c := ('a', 'é', '€', '𝄞', 'b'), $s := string-join((1 to 999) ! $c) return every $i in (1 to 4995) ! (. * 1013 mod 4995) satisfies substring($s, $i + 1, 1) = $c[$i mod 5 + 1] => true
        let $s := <a>{ string-join((1 to 500) ! 'aé') }</a> return (1000, 999, 1001, 998, 0) ! substring($s, ., 2) => é|aé||éa|a
        let $s := string-join((1 to 500) ! 'ab') return (1000, 999, 1001, 998) ! substring($s, .) => b|ab||bab
        let $all := (1 to 20) ! string-join((1 to 200 + .) ! 'é') return sum((1 to 3) ! $all ! (string-length(.) + string-length(substring(., 200)))) = 3 * (4210 + 230) => true",
    );
}

#[test]
fn a_string_grows_while_it_is_measured() {
    check(
        "string-length(fold-left(1 to 1000, '', function($s, $n) { concat($s, 'é', $n mod 10) })) => 2000
        fold-left(1 to 1000, '', function($s, $n) { concat($s, if (substring($s, string-length($s)) = 'é') then 'a' else 'é') }) = string-join((1 to 500) ! 'éa') => true
        let $s := string-join((1 to 300) ! 'a'), $n := string-length($s) + string-length($s), $t := concat($s, 'é', 'b') return ($n, string-length($t), substring($t, 302), string-length($s), substring($s, 300)) => 600|302|b|300|a
        concat((), -12, 1.50, 1e0, true(), <a>x</a>), string-join(-1 to 1, ', '), string-join((), '-') => -121.51truex|-1, 0, 1|",
    );
}

#[test]
fn case_and_translation_go_beyond_ascii() {
    check(
        "lower-case('O’ER—A'), upper-case('o’er'), upper-case('straße'), lower-case('ÉA') => o’er—a|O’ER|STRASSE|éa
        translate('--aaa--', 'abc-', 'ABC'), translate('abéé€', 'aaé€é', 'é1x'), translate('abc', '', 'x') => AAA|ébxx|abc
        string-join((1 to 40) ! translate('a', 'a', string(. mod 20)) ! substring(., 1, 1)) => 1234567891111111111012345678911111111110
        substring-before('aé,b', ','), substring-after('aébéc', 'é'), substring-after('ab', ''), substring-before('ab', 'bc') => aé|béc|ab|
        string-to-codepoints('aé€𝄞'), codepoints-to-string((97, 233)) => 97|233|8364|119070|aé
        codepoints-to-string((97, 0)) => FOCH0001",
    );
}

#[test]
fn a_pattern_of_one_class_matches_as_any_other() {
    check(
        r"tokenize(',a,,é,', ','), '/', tokenize('a—b, é', '\W+'), '/', tokenize('aéébéc', 'é+') => |a||é||/|a|b|é|/|a|b|c
        replace('a%b_', '([%_])', '\\$1'), replace('aab', '((a+))', '$2$1$0$3'), replace('aab', '(a)+', '[$1]') => a\%b\_|aaaaaab|[a]b
        replace('aaa', 'a+?', 'b'), replace('aAb', 'a+', '-', 'i'), replace('aAb', 'a+', '-'), replace('a.b', '.', '$', 'q') => bbb|-b|-Ab|a$b
        matches('', '.'), matches('é', '\p{L}'), matches('1', '[^\d]') => false|true|false
        analyze-string('a12', '(\d+)')//*:group ! (@nr, .) => 1|12
        (1 to 2) ! replace('ab', '(a)|(b)', '[$1;$2]') => [a;][;b]|[a;][;b]
        count((1 to 1200)[matches(string(.), '^' || . mod 600 || '$')]) => 599
        (1 to 2) ! (try { matches('a', '(') } catch err:FORX0002 { 'invalid' }) => invalid|invalid
        replace('a', 'b', '$') => FORX0004",
    );
}

#[test]
fn aggregates_keep_the_types_of_their_values() {
    check(
        "sum((9223372036854775807, 1)), sum((<a>1</a>, 2.5e0)), sum((-0e0, -0e0)), avg((1, 2)), sum((1, 0.5, 1e0)) => 9223372036854775808|3.5|-0|1.5|2.5
        max((1, 3, 2)), min((<a>10</a>, <a>9</a>)), max((1e0, xs:double('NaN'), 2e0)), min((xs:double('NaN'), 1e0)) => 3|9|NaN|NaN
        max((xs:byte(1), xs:byte(2))) instance of xs:byte, max((3, 2e0)) instance of xs:double => true|true
        sum((1 to 3000) ! (. * 2)), max(((1 to 3000) ! ., 2.5e0)) => 9003000|3000
        sum((<a>1</a>, <a>x</a>)) => FORG0001
        round(25, -1), round(xs:byte(25), 1) instance of xs:byte, abs(-9223372036854775807 - 1), number(' 1e1 '), number('x') => 30|false|9223372036854775808|10|NaN",
    );
}

#[test]
fn values_are_found_whatever_their_type() {
    check(
        "distinct-values(('a', <a>a</a>, xs:anyURI('a'), 'A')), distinct-values((2, xs:byte(2), 1)) => a|A|2|1
        distinct-values(('a', 'A'), 'http://www.w3.org/2005/xpath-functions/collation/html-ascii-case-insensitive') => a
        index-of(5 to 10000000000, 7), index-of(1 to 3, 4), index-of(1 to 3, 2.0), index-of((2.0, '2', 2), 2), index-of((1, <a>1</a>), '1') => 3|2|1|3|2
        let $a := <a><b x='1'/><b x='1' y='2'/></a> return (deep-equal($a, $a), deep-equal($a/b[1], $a/b[2]), deep-equal(1 to 2, (1, 2))) => true|false|true",
    );
}

#[test]
fn plain_keys_sort_stably() {
    check(
        "sort((3, -1, 2)), sort(1 to 6, (), function($n) { $n mod 2 }) => -1|2|3|2|4|6|1|3|5
        sort((0e0, 1.5e0, xs:double('NaN'), -0e0, -2, xs:double('-INF'))) => NaN|-INF|-2|0|-0|1.5
        sort((9007199254740993, 9007199254740992, 1.5)) => 1.5|9007199254740992|9007199254740993
        sort(('abcdefghz', 'é', 'abcdefgha', 'abcdefgh', '', 'Z')) => |Z|abcdefgh|abcdefgha|abcdefghz|é
        sort(('b', 'é', 'Z', 'a'), 'http://www.w3.org/2013/collation/UCA?lang=en') => a|b|é|Z
        sort((<a>10</a>, <a>9</a>), (), function($a) { $a }), sort(1 to 4, (), function($n) { $n mod 2, -$n }) => 10|9|4|2|3|1
        sort((1, 'a')) => XPTY0004",
    );
}

#[test]
fn the_result_of_a_function_argument_is_converted() {
    check(
        "filter(1 to 2, function($n) { <a>{ $n = 2 }</a> }), filter(1 to 2, [true(), false()]) => 2|1
        filter(1, function($n) { 'true' }) => XPTY0004
        filter(1, function($n) { () }) => XPTY0004
        for-each('a', function($n as xs:integer) { $n }) => XPTY0004",
    );
}

#[test]
fn a_sequence_grows_at_either_end() {
    check(
        "sum(fold-left(1 to 1000, (), function($all, $n) { insert-before($all, 1, $n) })) => 500500
        let $all := (1 to 3) ! (. * 2) return (insert-before($all, 9, 0), remove($all, 3), reverse($all), $all) => 2|4|6|0|2|4|6|4|2|2|4|6",
    );
}

#[test]
fn small_maps_are_merged_into_a_large_one_from_either_side() {
    let policies = [
        ("use-first", "a|2|102|2"),
        ("use-last", "1|c|102|2"),
        ("combine", "a|b|1|2|c|102|2"),
        ("reject", "FOJS0003"),
    ];
    for (policy, expected) in policies {
        check(&format!(
            "let $large := map:merge((1 to 100) ! map:entry(., .)), \
            $maps := (map {{ 1: 'a', 0: 0 }}, map {{ 1: 'b' }}, $large, map {{ 2: 'c', 101: 0 }}), \
            $all := map:merge($maps, map {{ 'duplicates': '{policy}' }}) \
            return ($all(1), $all(2), map:size($all), $large(2)) => {expected}"
        ));
    }
}

#[test]
fn merging_and_joining_leave_their_inputs_as_they_were() {
    check(
        "let $m := map { 'k': (1, 2) } return (map:merge(($m, $m, $m), map { 'duplicates': 'combine' })?k, '/', $m?k) => 1|2|1|2|1|2|/|1|2
        map:keys(map:merge((map { 'c': 1 }, map { 'a': 1 }, map { 'b': 1, 'c': 2 }))), map:size(map:merge(())) => c|a|b|0
        let $a := [1] return (array:join(($a, [2], $a))?*, '/', $a?*, array:size(array:join(()))) => 1|2|1|/|1|0",
    );
}

#[test]
fn paths_count_many_siblings() {
    check(
        "let $r := document { <r>{ (1 to 30000) ! (<a/>, <b/>, 't') }</r> }/r return (count(distinct-values($r/node()/path())), $r/(b[2], b[last()], text()[70])/path()) => 90000|/Q{}r[1]/Q{}b[2]|/Q{}r[1]/text()[70]|/Q{}r[1]/Q{}b[30000]",
    );
}

#[test]
fn a_picture_is_remembered_with_its_decimal_format() {
    check(
        "declare decimal-format de decimal-separator = ',' grouping-separator = '.'; (1 to 2) ! (format-number(1234.5, '0,00'), format-number(1234.5, '0,00', 'de')) => 12,34|1234,50|12,34|1234,50
        format-number(0.12345, '0.00,00,0'), format-number(-1, '0.#;(0.0)'), format-number(-1, '0.#') => 0.12,34,5|(1.0)|-1
        sum((1 to 40) ! string-length(format-integer(1, string-join((1 to . mod 20 + 1) ! '0')))) => 420
        (1 to 2) ! format-date(xs:date('2024-02-0' || .), '[[[D,3]]] [M01,3] [Y]') => [001] 002 2024|[002] 002 2024
        format-dateTime(xs:dateTime('2024-02-01T03:04:05'), '[H]'), format-date(xs:date('2024-02-01'), '[H]') => FOFD1350",
    );
}

#[test]
fn json_strings_mix_plain_and_special_characters() {
    check(
        r#"parse-json('"aé€\u00e9b\\"'), string-to-codepoints(parse-json('"a&#x7F;&#x85;"')) => aé€éb\|97|127|133
        xml-to-json(json-to-xml('{"k":"ab/é\n"}')) => {"k":"ab\/é\n"}
        xml-to-json(<map xmlns='http://www.w3.org/2005/xpath-functions'><null key='é'/><null key='\u00e9' escaped-key='1'/></map>) => FOJS0006"#,
    );
}

#[test]
fn a_predicate_on_names_keeps_the_same_nodes_as_a_step() {
    let tree = "<r xmlns:x='u' a='1' x:a='2'><a>1</a><x:a>2<b>3</b></x:a><A>4</A><b>5</b></r>";
    let blind = "declare default collation 'http://www.w3.org/2005/xpath-functions/collation/html-ascii-case-insensitive';";
    check(&format!(
        "{tree}//*[local-name() = 'a']/text() ! string() => 1|2
        {tree}//*[name() = 'a']/string(), {tree}//*[name() = 'x:a']/string() => 1|23
        {tree}//*[local-name() = ('b', 'a', 'b')]/text() ! string() => 1|2|3|5
        {tree}//*[self::b or name() = 'x:a'][1]/text() ! string() => 2|3
        {tree}//b/ancestor::*[local-name() = ('r', 'a')][1] ! name() => r|x:a
        {tree}/@*[local-name() = 'a'] ! string(), count({tree}/@*[self::a]) => 1|2|0
        count({tree}//*[local-name() = 'x:a']), count({tree}//*[local-name() != 'a']) => 0|3
        {blind} {tree}//*[local-name() = 'a']/text() ! string() => 1|2|4
        {tree}//*[local-name() eq ('a', 'b')] => XPTY0004
        {tree}//(*:a/b | b[1]/text() | A) ! string() => 3|3|4|5"
    ));
}

#[test]
fn decimals_in_a_chain_keep_their_type_and_digits() {
    check(
        "for $n in (1, 2) return ($n div 4 * 0.20 + 0.05, $n div 3 * 3) => 0.1|0.999999999999999999|0.15|2.000000000000000001
        for $n in (2, 4) return (($n div 2) instance of xs:integer, ($n div 2) instance of xs:decimal) => false|true|false|true
        for $n in (2, 3) return ('a', 'b', 'c')[$n div 2] => a
        for $n in (2, 3) return ('a', 'b', 'c')[position() < $n div 2] => a
        for $n in (0, 1) return if ($n * 0.5) then 'y' else 'n' => n|y
        for $n in (2, 3) return map { 1: 'a', 1.5e0: 'b' }($n * 0.5) => a|b
        for $n in (-5, 5) return (round($n * 0.5), round-half-to-even($n * 0.05, 1), floor($n div 2), ceiling($n div 2e0)) => -2|-0.2|-3|-2|3|0.2|2|3
        for $e in (<a> 1.50</a>, <a>2</a>) return xs:decimal($e) * 2 = 3 => true|false
        for $x in (-2.7e0, 1e19) return xs:integer($x) + 1 => -1|10000000000000000001
        for $n in (1, 0) return 0.5 div $n => FOAR0001
        for $u in (xs:anyURI('1'), 2) return xs:integer($u) + 1 => XPTY0004",
    );
}

#[test]
fn a_predicate_compares_each_item_with_one_value() {
    check(
        "for $n in (2, 3) return (1, 2.5, 3e0, <a>4</a>, [5])[. > $n] ! string(data()) => 2.5|3|4|5|4|5
        for $s in ('b', 'c') let $t := upper-case($s) return ('A', 'C', 'B')[. ge $t] => C|B|C
        for $n in (1, 2) return (1, 'a')[. = $n] => XPTY0004",
    );
}
