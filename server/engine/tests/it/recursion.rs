//! Tail calls and deep recursion.

use xqlens_engine::on_large_stack;

use crate::check;

/// Checks on a stack that has room for no deep recursion.
fn check_on_small_stack(cases: &'static str) {
    let thread = std::thread::Builder::new().stack_size(2 << 20).spawn(|| check(cases));
    thread.unwrap().join().unwrap();
}

#[test]
fn tail_calls_run_in_constant_stack() {
    check_on_small_stack(
        "declare function local:f($n, $sum) as xs:integer { if ($n = 0) then $sum else local:f($n - 1, $sum + $n) }; local:f(50000, 0) => 1250025000
        declare function local:even($n) as xs:boolean { switch ($n) case 0 return true() default return local:odd($n - 1) }; declare function local:odd($n) as xs:boolean { let $m := $n - 1 where $m >= 0 return (local:even($m)) }; local:even(50000) => true
        declare function local:f($s) { typeswitch ($s) case empty-sequence() return 'end' default return local:f(tail($s)) }; local:f(1 to 50000) => end
        let $f := function($f, $n) { if ($n = 0) then 'end' else $f($f, ?)($n - 1) } return $f($f, 50000) => end
        declare function local:go($next as function(xs:integer) as xs:string, $n) { $next($n - 1) }; declare function local:f($n) { if ($n = 0) then 'end' else local:go(local:f#1, $n) }; local:f(50000) => end",
    );
}

#[test]
fn a_call_at_the_end_of_a_sequence_takes_little_stack() {
    check_on_small_stack(
        "declare function local:f($n) { if ($n = 0) then () else ($n, -1, local:f($n - 1)) }; sum(local:f(5000)) => 12497500
        declare function local:f($n) { if ($n = 0) then 'end' else (if ($n < 0) then error() else (), local:f($n - 1)) }; local:f(5000) => end
        declare function local:f($n) { $n, if ($n = 5000) then () else ('x'[$n = 1], local:f($n + 1)) }; let $all := local:f(1) return (count($all), $all[2], $all[last()]) => 5001|x|5000
        declare function local:from($n) { $n, local:from($n + 1) }; local:from(1)[5000] => 5000",
    );
}

#[test]
fn a_result_type_covers_what_comes_before_a_tail_call() {
    check(
        "declare function local:f($n) as xs:double* { $n, if ($n = 0) then () else local:g($n - 1) }; declare function local:g($n) { 'x'[$n = 5], $n, local:f($n) }; local:f(1) ! (. instance of xs:double) => true|true|true
        declare function local:f($n) as xs:integer? { $n, if ($n = 0) then () else local:f($n - 1) }; local:f(1) => XPTY0004
        declare function local:f($n) { 'a', local:g($n) }; declare function local:g($n) as xs:double* { $n, if ($n = 0) then () else local:f(0)[2] }; local:f(1) ! (. instance of xs:double) => false|true|true",
    );
}

#[test]
fn other_calls_stop_before_the_stack_ends() {
    check_on_small_stack(
        "declare function local:f($n) { if ($n = 0) then 0 else 1 + local:f($n - 1) }; local:f(50000) => XPDY0130
        declare function local:f() { <a>{ local:f() }</a> }; local:f() => XPDY0130
        declare function local:f($n) { $n, local:f($n + 1) }; count(local:f(1)) => XPDY0130
        declare function local:f($n) { $n[. < 0], local:f($n + 1) }; reverse(local:f(1)) => XPDY0130
        declare function local:f($x) { for-each($x, local:f#1) }; local:f(1) => XPDY0130",
    );
}

#[test]
fn deeply_nested_values_are_freed_on_any_stack() {
    check_on_small_stack(
        "count(fold-left(1 to 50000, (), function($inner, $i) { [$inner] })) => 1
        count(fold-left(1 to 50000, (), function($inner, $i) { map { $i: $inner } })) => 1
        count(fold-left(1 to 50000, (), function($inner, $i) { function() { $inner } })) => 1",
    );
}

#[test]
fn ordinary_recursion_goes_ten_thousand_deep() {
    on_large_stack(|| {
        check(
            "declare function local:f($n) { if ($n = 0) then 0 else $n + local:f($n - 1) }; local:f(10000) => 50005000
            declare function local:f($n) { for $m in $n[. > 0] return try { 1 + sum(for-each($m - 1, local:f#1)) } catch err:FOAR0001 { 0 } }; local:f(10000) => 10000",
        );
    });
}

#[test]
fn tail_calls_apply_every_result_type() {
    check(
        "declare function local:f() as xs:double { local:g() }; declare function local:g() as xs:integer { <a>1</a> }; local:f() instance of xs:double => true
        declare function local:f($n) as xs:integer { if ($n = 0) then 1 else local:g($n - 1) }; declare function local:g($n) as xs:double { local:f($n) }; local:f(3) => XPTY0004
        function($f as function() as xs:string) { $f() }(function() { 1 }) => XPTY0004",
    );
}
