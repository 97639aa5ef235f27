//! The functions and operators on numbers, strings, dates and durations.

use crate::check;

#[test]
fn rounding_keeps_the_type_and_the_sign_of_zero() {
    check(
        "round(2.5), round(-2.5), round(-0.2e0), round(0.49999999999999994e0) => 3|-2|-0|0
        round(35.425e0, 2), round(35.425, 2), round(8452, -2), round(5, -99999999999) => 35.42|35.43|8500|0
        round-half-to-even(2.5), round-half-to-even(35612.25, -2) => 2|35600
        floor(-10.5), ceiling(-0.5e0), abs(-9223372036854775807 - 1) => -11|-0|9223372036854775808
        abs(xs:float(-1)) instance of xs:float, floor(1.5) instance of xs:integer => true|false
        number(' 1e2 '), number('x'), number(()), number(true()) => 100|NaN|NaN|1
        math:pow(-2, 3), math:pow(-1, xs:double('INF')), math:exp10(3), math:sqrt(-1) => -8|1|1000|NaN",
    );
}

#[test]
fn aggregates_promote_their_values() {
    check(
        "sum(()), sum((), 'none'), sum((1, 2.5)), sum(<a>1e1</a>), avg((1, 2)) => 0|none|3.5|10|1.5
        sum(1 to 100), avg(-3 to 4), min(5 to 9), max(5 to 9) => 5050|0.5|5|9
        avg((xs:dayTimeDuration('P1D'), xs:dayTimeDuration('P2D'))) => P1DT12H
        max((3, 2e0)) instance of xs:double, min((1, xs:float('NaN'), 0)) => true|NaN
        max((xs:float(1), 1.1, 0e0)), min((2.1, xs:float(3), <a>4</a>)) => 1.1|2.1
        max((xs:anyURI('b'), 'a')) instance of xs:string => true
        sum((1, xs:dayTimeDuration('P1D'))) => FORG0006
        max(xs:gYear('2000')) => FORG0006",
    );
}

#[test]
fn a_seed_fixes_the_random_numbers() {
    check(
        "random-number-generator(1)?number eq random-number-generator(1)?number => true
        random-number-generator(1) ! (?number eq ?next()?number) => false
        let $p := random-number-generator(1)?permute(1 to 100) return (sum($p), $p[1] + $p[2] = 3) => 5050|false",
    );
}

#[test]
fn strings_count_characters() {
    check(
        "substring('12345', 1.5, 2.6), substring('12345', -3, 5), substring('a𐀀cd', 2, 2) => 234|1|𐀀c
        substring('12345', -42, 1 div 0e0), substring('12345', -1 div 0e0, 1 div 0e0) => 12345|
        string-length('a𐀀'), string-to-codepoints('a𐀀'), codepoints-to-string((98, 233)) => 2|97|65536|bé
        concat(1, (), 'a'), string-join(1 to 3, '-'), normalize-space('  a   b ') => 1a|1-2-3|a b
        translate('--aaa--', 'aa-', 'AB'), upper-case('ß'), lower-case('É') => AAA|SS|é
        string-length(normalize-unicode('é', ' nfd ')), normalize-unicode('ﬁ', 'NFKC') => 2|fi
        codepoints-to-string(55296) => FOCH0001
        normalize-unicode('a', 'NFX') => FOCH0003",
    );
}

#[test]
fn searches_use_the_collation() {
    check(
        "substring-before('tattoo', 'tt'), substring-after('tattoo', ''), ends-with((), '') => ta|tattoo|true
        compare('a', 'B'), compare('a', 'B', 'http://www.w3.org/2013/collation/UCA') => 1|-1
        substring-after('CAFE noir', 'café ', 'http://www.w3.org/2013/collation/UCA?strength=1') => noir
        contains-token(('a b', 'c'), ' b '), contains-token('ab', 'a'), contains-token(' ', '') => true|false|false
        contains('a', 'a', 'http://example.com/none') => FOCH0002",
    );
}

#[test]
fn dates_and_durations_have_components() {
    check(
        "xs:duration('-P1Y14M3DT25H1.5S') ! (years-from-duration(.), days-from-duration(.), seconds-from-duration(.)) => -2|-4|-1.5
        xs:dateTime('1901-02-03T04:05:06.7-05:30') ! (seconds-from-dateTime(.), timezone-from-dateTime(.)) => 6.7|-PT5H30M
        adjust-date-to-timezone(xs:date('2002-03-07-07:00'), xs:dayTimeDuration('-PT10H')) => 2002-03-06-10:00
        adjust-time-to-timezone(xs:time('10:00:00-07:00'), ()) => 10:00:00
        adjust-time-to-timezone(xs:time('10:00:00'), xs:dayTimeDuration('PT1S')) => FODT0003
        dateTime(xs:date('1999-12-31Z'), xs:time('12:00:00+01:00')) => FORG0008
        dateTime(current-date(), current-time()) eq current-dateTime() => true
        parse-ietf-date('Sunday, 06-Nov-94 08:49:37 EST'), parse-ietf-date('jun 6 1:02 +530 (UT) 2013') => 1994-11-06T08:49:37-05:00|2013-06-06T01:02:00+05:30
        parse-ietf-date('31 Feb 2000 00:00') => FORG0010",
    );
}

#[test]
fn integers_follow_their_picture() {
    check(
        "format-integer(-1234567, '#,##0'), format-integer(1234567, '0,00,000'), format-integer(7, '٠٠') => -1,234,567|12,34,567|٠٧
        format-integer(703, 'A'), format-integer(1994, 'i'), format-integer(0, 'a'), format-integer(112, '1;o') => AAA|mcmxciv|0|112th
        format-integer(2000105, 'w'), format-integer(1012, 'Ww;o') => two million one hundred and five|One Thousand and Twelfth
        (71, 80, 200, 80091) ! format-integer(., 'w', 'fr') => soixante et onze|quatre-vingts|deux cents|quatre-vingt mille quatre-vingt-onze
        format-integer(1231, 'w', 'de'), format-integer(14, 'Ww;o(-er)', 'de') => eintausendzweihunderteinunddreißig|Vierzehnter
        format-integer(188, 'w', 'it'), format-integer(23, 'w;o(-a)', 'it') => centottantotto|ventitreesima
        format-integer(1, '0#') => FODF1310",
    );
}

#[test]
fn numbers_follow_their_picture() {
    check(
        "format-number(12345.6, '#,###.00'), format-number(-6, '000;(0)'), format-number(0.145, '0%') => 12,345.60|(6)|14%
        format-number(1234.5678, '00.000e0'), format-number(0.234, '#.00e0'), format-number(0, '#.#') => 12.346e2|0.23e0|.0
        format-number(0.12345, '.##,##,#'), format-number((), '0'), format-number(-1 div 0e0, '[0]') => .12,34,5|NaN|-[Infinity]
        declare decimal-format de decimal-separator = ',' grouping-separator = '.'; format-number(1234.5, '#.##0,00', 'de') => 1.234,50
        format-number(1, '0.0.0') => FODF1310
        format-number(1, '0', 'absent') => FODF1280",
    );
}

#[test]
fn dates_follow_their_picture() {
    check(
        "format-date(xs:date('2002-12-31'), '[FNn] [D1o] [MN,*-3] [[[Y01]]] [d]') => Tuesday 31st DEC [02] 365
        format-date(xs:date('2021-01-03'), '[W] [w] [F1]'), format-date(xs:date('2002-03-01'), '[MNn]', 'de', (), ()) => 53 5 7|März
        format-time(xs:time('15:58:05.762+02:00'), '[h]:[m]:[s].[f01] [PN] [z0] [ZZ]') => 3:58:05.76 PM GMT+2 B
        format-dateTime(xs:dateTime('2015-08-15T12:00:00Z'), '[H] [ZN]', (), (), 'Europe/Paris') => 14 CEST
        format-date(xs:date('2002-03-01'), '[MNn]', 'tlh', 'OS', ()) => [Calendar: AD][Language: en]March
        format-date(xs:date('2013-01-29'), '[w]'), format-date(xs:date('2013-02-01'), '[w]') => 5|5
        format-date(xs:date('2002-03-01'), '[H]') => FOFD1350
        format-date(xs:date('2002-03-01'), '[Y') => FOFD1340
        if (1) then 1 else format-date((), '', ()) => XPST0017",
    );
}

#[test]
fn general_comparisons_see_prefixes_and_huge_ranges() {
    check(
        "<a>xs:int</a> = xs:QName('xs:int'), xs:QName('int') = <a>xs:int</a> => true|false
        100000000000000000005 = (100000000000000000000 to 200000000000000000000), 1 != (1 to 1), 2 > (2 to 1) => true|false|false",
    );
}

#[test]
fn machine_numbers_leave_overflow_and_errors_to_the_general_rules() {
    check(
        "let $n := 9223372036854775807 return ($n + 1 - 2, $n * 2 > $n, sum(($n, $n, -$n))) => 9223372036854775806|true|9223372036854775807
         let $n := 7 return ($n div 2, $n idiv 2e0, $n mod 2e0, ($n + 1) instance of xs:integer) => 3.5|3|1|true
         let $n := 0 return 1 + 1 mod $n => FOAR0001
         let $x := 0e0 return ($x div $x = $x div $x, $x div $x ne 1, 1 div $x) => false|true|INF
         let $b := xs:byte(1) return (($b + $b) instance of xs:byte, sum(($b, $b)) instance of xs:byte) => false|false",
    );
}
