module namespace c = "urn:counter";

declare function c:zero() { 0 };
