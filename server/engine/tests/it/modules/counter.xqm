module namespace c = "urn:counter";

declare variable $c:step as xs:integer external := 1;
declare %private variable $c:node := <n/>;
declare %private variable $c:getter := c:node#0;

declare function c:next($n) { $n + $c:step };
declare function c:node() { $c:node };
declare function c:twice($f, $n) { $f($f($n)) };
declare function c:adder() { function($n) { c:next($n) } };
declare function c:fail() { 1 div 0 };
