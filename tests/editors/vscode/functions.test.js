// Steps in functions and modules, tables, and calm rows, in VS Code.

import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { after, before, test } from 'node:test';

import { Workbench, expect, plays, skipWithoutPlays as skip, texts } from './workbench.js';

const code = new Workbench();
before(() => code.start());
after(() => code.stop());

const clickLens = title => code.lenses.filter({ hasText: title }).first().click();
const line = (name, text) => code.editor(name).locator('.view-line').filter({ hasText: text });
const rows = () =>
  code.view('steps', '.tuples tr:not(.file)').evaluateAll(all => all.map(row => [...row.cells].slice(1).map(cell => cell.textContent).join('|')));

// Its screenshot is `docs/images/vscode.png`.
test('offers stars for judgments, and boxes for picks', async () => {
  const query = `for $a score $s in doc("articles.xml")//article[author = "Silva"]
  [title contains text "XML" judgeRel ("articles#t4", "articles#t2")]
return <hit year="{ $a/@year }">{ string($a/title) }</hit>
`;
  await code.openQuery('hits.xq', query);
  await expect(() => texts(code.lenses), /☐ a2.*★ t4.*★ t2/);
  await code.view('steps', '[data-kind=match] .head').click();
  await expect(async () => (await code.ticks()).toSorted(), ['[ ] t8', '[x] t2', '[x] t4']);
  await code.screenshot('vscode');
});

test('shows three planted bugs at their lines', { skip }, async () => {
  fs.cpSync(path.join(plays, 'hamlet.xml'), path.join(code.folder, 'tei/hamlet.xml'), { dereference: true });
  fs.cpSync(path.join(import.meta.dirname, '../planted'), code.folder, { recursive: true });
  await code.openQuery('report.xq', code.read('report.xq'));
  await expect(() => code.results(), ['0', '0', '100']);
  await expect(() => texts(line('report.xq', '*:speaker')), /sp\W*‹1138›.*"HAMLET"\]\W*‹0›/);
  await code.editor('report.xq').locator('.squiggly-warning').waitFor();
  // A hundred lines give a hundred words, each of which is a whole line.
  await expect(() => texts(line('report.xq', 'tokenize')), /s\+"\)\W*‹100›/);
  await expect(() => texts(code.lenses), /100 calls.*100 items.*Nay, answer me/);
  await code.view('steps', '.head').filter({ hasText: 'let $words' }).click();
  await expect(rows, /^\$line\|\$words,/);
  await code.screenshot('planted-query');

  await code.open('plays.xqm');
  await expect(() => texts(code.lenses), /Steps for report\.xq.*1 call/);
  await expect(() => texts(line('plays.xqm', '//tei:sp')), /sp\W*‹0›/);
  await code.editor('plays.xqm').locator('.squiggly-warning').waitFor();
  await expect(() => texts(code.view('results', '.query, header .summary')), ['report.xq', '3 items, from this caller of plays.xqm']);
  await expect(() => code.results(), ['0', '0', '100']);
  await code.screenshot('planted-module');
});

test('shows a clause as a table, sorts it, and picks a tuple', async () => {
  const query = pick => `for $a at $i in doc("articles.xml")//article\nwhere $i mod 3 = 0${pick}\nreturn $i`;
  await code.openQuery('table.xq', query(''));
  await code.view('steps', '.head').filter({ hasText: 'where' }).click();
  const numbers = async () => (await rows()).map(row => row.split('|')[1]);
  await expect(numbers, ['$i', '3', '6']);
  assert.deepEqual(await texts(code.view('steps', '.tuples .file')), ['articles.xml']);
  for (const direction of ['ascending', 'descending']) {
    await code.view('steps', 'th button').last().click();
    await code.view('steps', `[aria-sort=${direction}]`).waitFor();
  }
  await expect(numbers, ['$i', '6', '3']);
  await code.view('steps', 'tr[data-id$="#a6"] input').click();
  await expect(() => code.text('table.xq'), query('\nwhere mf:select($a, ("articles#a6"))'));
  await expect(() => code.results(), ['6']);
  await code.view('steps', 'tr[data-id$="#a6"] input:checked').waitFor();
  await expect(numbers, ['$i', '6', '3']);
  await code.screenshot('table');
});

test('pages through the calls of a function', async () => {
  await code.openQuery('calls.xq', 'declare function local:f($n) {\n  (1 to $n)[. > 1]\n};\n(3, 5) ! local:f(.)');
  await expect(() => texts(line('calls.xq', '1 to')), /‹6›/);
  await clickLens('each ›');
  await expect(() => texts(code.lenses), /^call 1 of 2/);
  await expect(() => texts(line('calls.xq', '1 to')), /‹2›/);
  await code.view('steps', '[data-kind=function] .head').click();
  await code.view('steps', '.lead button').last().click();
  await expect(() => texts(line('calls.xq', '1 to')), /‹4›/);
  await code.screenshot('calls');
});

test('writes a query for a module that none imports', async () => {
  await code.openQuery('lone.xqm', 'module namespace l = "urn:lone";\ndeclare function l:size($x) {\n  count($x)\n};');
  await clickLens('Write one');
  await expect(() => code.text('try-lone.xq'), /import module namespace l = "urn:lone" at "lone.xqm";\s+l:size/);
  await code.open('lone.xqm');
  await expect(() => texts(code.lenses), /Steps for try-lone\.xq.*1 call/);
});

test('keeps the lines in place while a condition is typed', async () => {
  const name = 'calm.xq';
  await code.openQuery(name, 'for $a in doc("articles.xml")//article\nlet $t := $a/title\norder by $t\nreturn string($a/@id)');
  await expect(() => texts(code.lenses), /8 article.*8 title.*8 @id/);
  // The editor replaces a line's element when it redraws it, so find and measure it in one step.
  const top = () =>
    code.editor(name).evaluate(editor => {
      const lines = [...editor.querySelectorAll('.view-line')];
      return lines.find(({ textContent }) => textContent.startsWith('return')).getBoundingClientRect().y;
    });
  await code.page.keyboard.press('Control+Home');
  await code.page.keyboard.press('End');
  const start = await top();
  for (const key of '[@year > 2015 and ') {
    await code.page.keyboard.type(key);
    await code.page.waitForTimeout(300);
    assert.equal(await top(), start, `after ${key}`);
  }
});
