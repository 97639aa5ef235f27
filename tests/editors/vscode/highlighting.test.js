// The TextMate grammar, through the tokenizer that VS Code uses.

import assert from 'node:assert/strict';
import fs from 'node:fs';
import { test } from 'node:test';

import oniguruma from 'vscode-oniguruma';
import textmate from 'vscode-textmate';

const read = specifier => fs.readFileSync(new URL(import.meta.resolve(specifier)));

await oniguruma.loadWASM(read('vscode-oniguruma/release/onig.wasm'));
const registry = new textmate.Registry({
  onigLib: Promise.resolve(oniguruma),
  loadGrammar: async () => JSON.parse(read('../../../editors/vscode/language/xquery.tmLanguage.json')),
});
const grammar = await registry.loadGrammar('source.xquery');

/** `query` has the tokens `expected` in `scope`, and leaves nothing open. */
function check(query, scope, expected) {
  test(`${scope} in ${query}`, () => {
    const { tokens, ruleStack } = grammar.tokenizeLine(query, textmate.INITIAL);
    const found = tokens.filter(({ scopes }) => scopes.at(-1).startsWith(scope));
    assert.deepEqual(found.map(token => query.slice(token.startIndex, token.endIndex)), expected);
    assert.equal(ruleStack.depth, 1);
  });
}

check('for $for in a/for return $for/@return', 'keyword.control', ['for', 'in', 'return']);
check('(: a (: b :) $c :) $d', 'variable', ['$d']);
check('"a""$b" || $c', 'variable', ['$c']);
check('$a<b and $c < d', 'entity.name.tag', []);
check('return<a><b/>it\'s</a>, <c/>', 'entity.name.tag', ['a', 'b', 'a', 'c']);
check('<a b="{ $x }">$y {{ $y }} { map { 1: $z } }</a>', 'variable', ['$x', '$z']);
check('``[$a `{ $b }`]``', 'variable', ['$b']);
check('local:f(text(), count#1)', 'entity.name.function', ['local:f', 'count']);
check('a[b contains text "c" ftand "d"]', 'keyword.operator.expression', ['contains text', 'ftand']);
check('h1 + 2.5e3', 'constant.numeric', ['2.5e3']);
