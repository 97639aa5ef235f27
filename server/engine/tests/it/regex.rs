//! The functions that take a regular expression.

use crate::check;

#[test]
fn the_syntax_is_that_of_xml_schema() {
    check(
        r"matches('b', '[a-z-[aeiou]]'), matches('e', '[a-z-[aeiou]]'), matches('a:1', '^\i\c*$') => true|false|true
        matches('_', '\w'), matches('٣', '\d'), matches('&#xA0;', '\s'), matches('α', '\p{IsGreek}') => false|true|false|true
        matches('&#13;', '.'), matches('&#13;', '.', 's'), matches('a b', 'a[ ] b', 'x'), matches('a', '.', 'q') => false|true|true|false
        matches('K', '[j-l]', 'i'), matches('k', '\p{Lu}', 'i'), matches('Q', '[^q]', 'i') => true|false|false
        for $p in ('(', 'a)', '[]', '[b-a]', 'a**', 'a{2,1}', '\b', '(?=a)', '(a\1)', '\p{Greek}') return try { matches('', $p) } catch err:FORX0002 { 0 } => 0|0|0|0|0|0|0|0|0|0
        matches('', 'a', 'g') => FORX0001",
    );
}

#[test]
fn a_final_newline_starts_no_line() {
    check(
        r"matches('a&#10;', '^$', 'm'), matches('a&#10;&#10;', '^$', 'm'), matches('a&#10;', 'a$') => false|true|false
        string-length(replace('a&#10;b&#10;', '\n^', '', 'm')) => 3",
    );
}

#[test]
fn matches_are_replaced_split_at_and_marked_up() {
    check(
        r"replace('abc', '(a)(x)?', '[$1$2$0$3\$]'), replace('a', '(a)', '$10'), replace('a.', '.', '$1\', 'q') => [aa$]bc|a0|a$1\
        replace('a', 'a', '$') => FORX0004
        replace('a', 'b*', '') => FORX0003
        tokenize(',a,,b,', ','), tokenize(' c  d '), tokenize('', ',') => |a||b||c|d
        analyze-string('xabx', '((a)b)')//* ! (local-name() || @nr || '=' || .) => non-match=x|match=ab|group1=ab|group2=a|non-match=x",
    );
}

#[test]
fn back_references_and_huge_counts_backtrack() {
    check(
        r"matches('abab', '^(.+)\1$'), matches('aA', '(a)\1', 'i'), matches('b', '^(a)?b\1$'), matches('aa0', '(a)\10') => true|true|true|true
        matches('aaa', 'a{2000000000}'), matches('aaa', '^a{2,2000000000}$') => false|true",
    );
}

/// A reference to an empty group changes no match, but rules out the automaton.
#[test]
fn both_matchers_agree() {
    check(
        r"empty(let $atoms := ('a', '[ab]', '(?:a|ab)', '(?:b|$)'), $counts := ('', '?', '*', '+?', '{2}', '{1,2}?') let $pieces := for $a in $atoms, $c in $counts return $a || $c for $p in $pieces, $q in $pieces[position() mod 5 = 0], $text in 'caabcabbacb caaab' let $pattern := 'c(' || $p || ')(' || $q || ')' where replace($text, $pattern, '<$1,$2>') != replace($text, $pattern || '()\3', '<$1,$2>') return $pattern) => true",
    );
}

#[test]
fn nested_repetition_takes_linear_time() {
    check(r"matches(string-join((1 to 5000) ! 'a'), '^(a+)+b') => false");
}
