// The VS Code extension, end to end, in a trusted workspace.

import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { after, before, test } from 'node:test';

import { GLANCE_MILLIS, Workbench, eventually, expect, plays, skipWithoutPlays as skip, texts } from './workbench.js';

const code = new Workbench();
before(() => code.start());
after(() => code.stop());

const press = keys => code.page.keyboard.press(keys);
const type = text => code.page.keyboard.type(text);
const openStep = () => texts(code.view('steps', '[aria-expanded=true] code'));
const clickLens = title => code.lenses.filter({ hasText: title }).first().click();

/** Waits for a query's text and its results. */
async function check(name, text, results) {
  await expect(() => code.text(name), text);
  await expect(() => code.results(), results);
}

test('types a query, picks by lens and by tick, and undoes each pick', async () => {
  const query = (...ids) => {
    const pick = ids.length ? `[mf:select(., (${ids.map(id => `"articles#${id}"`).join(', ')}))]` : '';
    return `for $a in doc("articles.xml")//article[author = "Silva"]${pick}\nreturn string($a/@id)`;
  };
  await code.openQuery('pick.xq');
  await type(query());
  await check('pick.xq', query(), ['a2', 'a4', 'a7', 'a8']);
  await expect(() => texts(code.statusItem), /4 items/);

  await press('ArrowUp');
  await press('End');
  await expect(openStep, ['[author = "Silva"]']);
  await expect(() => code.ticks(), ['[ ] a2', '[ ] a4', '[ ] a7', '[ ] a8']);

  await expect(() => texts(code.lenses), /^4 article.*☐ a2.*☐ a4.*☐ a7.*4 @id/);
  await clickLens('☐ a4');
  await check('pick.xq', query('a4'), ['a4']);
  await expect(() => code.ticks(), ['[ ] a2', '[x] a4', '[ ] a7', '[ ] a8']);

  await code.node('a8').locator('input').click();
  await check('pick.xq', query('a4', 'a8'), ['a4', 'a8']);
  await expect(() => code.ticks(), ['[ ] a2', '[x] a4', '[ ] a7', '[x] a8']);
  await expect(() => texts(code.lenses), /☐ a2.*☑ a4.*☐ a7.*☑ a8/);
  await expect(() => texts(code.view('steps', '[data-kind=source] .time')), ['reused']);

  // First with the focus in the view, then in the editor.
  await press('Control+z');
  await check('pick.xq', query('a4'), ['a4']);
  await code.clickAtEnd('pick.xq');
  await press('Control+z');
  await check('pick.xq', query(), ['a2', 'a4', 'a7', 'a8']);

  // A pick written by hand shows as a tick.
  await press('Control+Home');
  await press('End');
  await type('[mf:select(., ("articles#a7"))]');
  await check('pick.xq', query('a7'), ['a7']);
  await expect(() => code.ticks(), ['[ ] a2', '[ ] a4', '[x] a7', '[ ] a8']);
});

test('judges ranked hits, undoes, and reveals a node', async () => {
  const query = judged => `doc("articles.xml")//article[title contains text "XML"${judged}]\n! string(@id)`;
  await code.openQuery('judge.xq', query(''));
  await check('judge.xq', query(''), ['a2', 'a4', 'a6', 'a8']);
  await code.view('steps', '[data-kind=match] .head').click();
  await expect(async () => (await code.ticks()).toSorted(), ['[ ] t2', '[ ] t4', '[ ] t6', '[ ] t8']);
  assert.deepEqual(await texts(code.node('t6').locator('mark')), ['XML', 'XML']);
  const scores = (await texts(code.view('steps', '.score'))).map(Number);
  assert.equal(scores.filter(score => score > 0 && score < 1).length, 4);
  assert.deepEqual(scores, scores.toSorted((a, b) => b - a));

  await code.node('t8').locator('input').click();
  await check('judge.xq', query(' judgeRel ("articles#t8")'), ['a8']);
  await expect(() => texts(code.lenses), /1 picked/);
  await clickLens('☆ t2');
  await check('judge.xq', query(' judgeRel ("articles#t8", "articles#t2")'), ['a2', 'a8']);
  await expect(async () => (await code.ticks()).toSorted(), ['[ ] t4', '[ ] t6', '[x] t2', '[x] t8']);
  await code.clickAtEnd('judge.xq');
  await press('Control+z');
  await check('judge.xq', query(' judgeRel ("articles#t8")'), ['a8']);

  await press('Control+Home');
  await expect(openStep, ['doc("articles.xml")']);
  await code.view('steps', '[data-kind=match] .head').click();
  await code.node('t8').locator('.body').click();
  const line = code.read('articles.xml').split('\n').findIndex(text => text.includes('id="t8"')) + 1;
  await expect(() => texts(code.editor('articles.xml').locator('.active-line-number')), [`${line}`]);
  await expect(() => code.text('articles.xml'), /<title id="t8">/);
  const [left, right] = await Promise.all(['judge.xq', 'articles.xml'].map(name => code.editor(name).boundingBox()));
  assert(left.x < right.x, 'the document is beside the query');
  await expect(() => code.results(), ['a8']);
  await code.command('View: Join All Editor Groups');
});

test('pages, filters and picks from the keyboard', async () => {
  const query = 'doc("articles.xml")//reference';
  const unticked = (...numbers) => numbers.map(number => `[ ] r${number}`);
  await code.openQuery('keys.xq', query);
  await expect(() => code.ticks(), unticked(1, 2, 3, 4, 5, 6, 7, 8, 9, 10));
  await code.view('steps', '[aria-label="Next page"]').click();
  await expect(() => code.ticks(), unticked(11, 12, 13, 14, 15));
  await press('Escape');
  await code.page.locator('.monaco-editor.focused').waitFor();

  await press('Control+Alt+s');
  await expect(() => code.view('steps', 'body').evaluate(body => body.ownerDocument.hasFocus()), true);
  await code.view('steps', '[aria-expanded=true]').press('ArrowDown');
  await type('northern');
  await expect(() => code.ticks(), unticked(9));
  await press('ArrowDown');
  await press('Space');
  await check('keys.xq', `${query}[mf:select(., ("articles#r9"))]`, [
    '<reference id="r9" year="1989">Landings of the northern fleet</reference>',
  ]);
  await expect(() => code.ticks(), ['[x] r9']);
});

test('keeps document text as text', async () => {
  const notes = [
    '<script>x()</script>',
    '$(zap) icon',
    '[go](command:workbench.action.files.newUntitledFile)',
    '<img src=x onerror=x()>',
    '🌊 é storm %{1+1}',
    'https://x.example www.x.example a@x.example',
  ];
  const markup = 'a, img, script, .codicon';
  await code.openQuery('text.xq', 'doc("markup.xml")//note\n! string()');
  await expect(() => code.results(), notes);
  assert.equal(await code.view('results', 'ol').locator(markup).count(), 0);

  await press('Control+Home');
  await press('End');
  await expect(openStep, ['note']);
  await expect(() => texts(code.view('steps', '.preview')), notes);
  assert.equal(await code.view('steps', 'ol').locator(markup).count(), 0);

  await expect(() => texts(code.lenses), /n1 <script>x\(\).*n2 \$\(zap\) icon.*n3 \[go\]\(comm.*<img/);
  assert.equal(await code.lenses.locator(markup).count(), 0);

  const table = code.page.locator('.monaco-hover table');
  await eventually(async () => {
    await code.command('Show or Focus Hover');
    await table.waitFor({ timeout: GLANCE_MILLIS });
  });
  assert.deepEqual((await texts(table.locator('td:last-child'))).map(text => text.trim()), notes);
  assert.equal(await table.locator(markup).count(), 0);

  await code.openQuery('marks.xq', 'doc("markup.xml")//note[. contains text "storm"]');
  await eventually(() => code.view('steps', '[data-kind=match] .head').click());
  await expect(() => texts(code.view('steps', 'mark')), ['storm']);

  await code.openQuery('error.xq', 'error((), doc("markup.xml")//note[3])');
  await expect(() => texts(code.statusItem), /error/);
  await code.command('xqlens: Save Results As…');
  await expect(() => texts(code.notifications), /\[go\]\(command:/);
  assert.equal(await code.notifications.locator(markup).count(), 0);
  await code.command('Notifications: Clear All Notifications');
});

test('pages the results, keeps them through an error, and saves them all', async () => {
  const numbers = (from, to) => Array.from({ length: to - from + 1 }, (_, index) => `${from + index}`);
  await code.openQuery('pages.xq', '1 to 120');
  await expect(() => code.results(), numbers(1, 50));
  await code.view('results', '[aria-label="Next page"]').click();
  await expect(() => code.results(), numbers(51, 100));

  await code.command('xqlens: Save Results As…');
  const input = code.page.locator('.quick-input-box input');
  await expect(() => input.inputValue(), /pages-results\.txt$/);
  await code.page.locator('.quick-input-widget').getByRole('button', { name: 'OK' }).click();
  await expect(() => code.read('pages-results.txt'), `${numbers(1, 120).join('\n')}\n`);

  await code.clickAtEnd('pages.xq');
  await press('Backspace');
  await check('pages.xq', '1 to 12', numbers(1, 12));
  await type('+');
  await expect(() => texts(code.view('results', '.notice')), /XPST0003/);
  assert.deepEqual(await code.results(), numbers(1, 12));
});

test('sets the context document, pauses, re-runs and resumes', async () => {
  await code.openQuery('live.xq', 'count(//article)');
  await expect(() => texts(code.view('results', '.notice')), /XPDY0002/);
  await code.statusItem.click();
  await eventually(() => code.choose(/Choose Context Document/));
  await eventually(() => code.choose('articles.xml'));
  await expect(() => code.results(), ['8']);
  await expect(() => texts(code.statusItem), /1 item · articles\.xml/);

  await code.command('xqlens: Pause Live Evaluation');
  await expect(() => texts(code.statusItem), /paused/);
  await code.clickAtEnd('live.xq');
  await type(' + 1');
  await expect(() => texts(code.view('results', '.notice')), ['Paused']);
  await check('live.xq', 'count(//article) + 1', ['8']);
  await code.command('xqlens: Re-run Query');
  await expect(() => code.results(), ['9']);
  await code.command('xqlens: Resume Live Evaluation');
  await type('0');
  await check('live.xq', 'count(//article) + 10', ['18']);
});

test('shows the steps before an endless one, and runs a stopped step in full', async () => {
  const counts = () => texts(code.view('steps', '.count'));
  const endless = 'declare function local:f() { local:f() };\ndoc("articles.xml")//article\n[local:f()]';
  await code.openQuery('endless.xq', endless);
  await expect(counts, /^\d+\+ calls,gave no value,1 document,8 article,gave no value,stopped,stopped$/);
  await expect(() => texts(code.lenses), /8 article.*stopped after 10 s · Run in full/);

  await code.view('steps', 'header .link').click();
  await expect(() => texts(code.view('steps', '.summary')), /^Running… 2 steps/);
  await expect(counts, ['1 document', '8 article']);
  await code.command('xqlens: Pause Live Evaluation');
  await expect(() => texts(code.statusItem), /paused/);
});

test('writes a new query on a file, with its namespaces', async () => {
  await code.open('letters/1871-03-02.xml');
  await code.command('xqlens: New Query on This File');
  const prolog = 'declare default element namespace "http://www.tei-c.org/ns/1.0";';
  await expect(() => code.text('1871-03-02.xq'), `${prolog}\n\ndoc("1871-03-02.xml")/TEI/*\n`);
  await type('/local-name()');
  await expect(() => code.results(), ['teiHeader', 'text']);

  await code.open('R&D #1.xml');
  await code.command('xqlens: New Query on This File');
  await expect(() => code.read('R&D #1.xq').split('\n'), [
    'declare namespace link = "urn:link";',
    'declare namespace ns1 = "urn:plain";',
    'declare namespace r = "urn:report?a&amp;b";',
    'declare namespace r1 = "urn:other";',
    '',
    'doc("R%26D %231.xml")/r:report/*',
    '',
  ]);
  await expect(() => texts(code.view('results', '.query')), ['R&D #1.xq']);
  await code.show('XML');
  await expect(() => code.results(), /One<.*Two<.*Three</);
});

test('knows the five extensions, comments and snippets', async () => {
  for (const extension of ['xq', 'xql', 'xqm', 'xqy', 'xquery']) {
    await code.openQuery(`kind.${extension}`, `"${extension}"`);
    await expect(() => code.results(), [extension]);
  }
  await press('Control+/');
  await expect(() => code.text('kind.xquery'), '(: "xquery" :)');
  await press('Control+a');
  await code.command('Snippets: Insert Snippet');
  await eventually(() => code.choose('if'));
  await check('kind.xquery', 'if (true()) then () else ()', []);
});

const copyPlays = () => fs.cpSync(plays, path.join(code.folder, 'tei'), { recursive: true, dereference: true });
const TEI = '"http://www.tei-c.org/ns/1.0"';

// The counts are those of Saxon-HE.
test('completes names and values from the TEI plays', { skip }, async () => {
  copyPlays();
  const chosen = () => texts(code.page.locator('.suggest-widget.visible .monaco-list-row.focused').locator('.label-name, .details-label'));
  await code.openQuery('names.xq', 'doc("tei/hamlet.xml")/');
  await type('/');
  await expect(chosen, ['tei:l', '2922 elements']);
  await type('sp');
  await expect(chosen, ['tei:sp', '1138 elements']);
  await press('Enter');
  const start = `declare namespace tei = ${TEI};\ndoc("tei/hamlet.xml")//tei:sp`;
  await expect(() => code.text('names.xq'), start);

  await type('[@who = "');
  await expect(chosen, ['#Hamlet_Ham', '358 times']);
  await type('oph');
  await expect(chosen, ['#Ophelia_Ham', '58 times']);
  await press('Enter');
  await expect(() => code.text('names.xq'), `${start}[@who = "#Ophelia_Ham"]`);
  await expect(() => texts(code.statusItem), /58 items/);
});

test('explains an empty step on the TEI plays, and declares the namespace', { skip }, async () => {
  copyPlays();
  const query = 'count(collection("tei")//sp)';
  await code.openQuery('empty.xq', query);
  await check('empty.xq', query, ['0']);
  await code.editor('empty.xq').locator('.squiggly-warning').waitFor();
  await press('Alt+F8');
  await expect(() => texts(code.page.locator('.marker-widget .message')), /'sp' exists in the TEI namespace/);
  await press('Escape');
  await press('Control+.');
  await expect(() => texts(code.page.locator('.action-widget .monaco-list-row.focused .title')), /^Declare the TEI namespace/);
  await press('Enter');
  await check('empty.xq', `declare default element namespace ${TEI};\n${query}`, ['31066']);
  await expect(() => code.editor('empty.xq').locator('.squiggly-warning').count(), 0);
});

test('completes a call with its signature, and renames across modules', async () => {
  code.write('m.xqm', 'module namespace m = "urn:m"; declare function m:twice($n) { 2 * $n };');
  const start = 'import module namespace m = "urn:m" at "m.xqm";\n';
  await code.openQuery('call.xq', start);
  await type('m:tw');
  await expect(() => texts(code.page.locator('.suggest-widget .focused .label-name')), ['m:twice']);
  await press('Enter');
  await type('4');
  await check('call.xq', `${start}m:twice(4)`, ['8']);
  await press('Control+Shift+Space');
  await expect(() => texts(code.page.locator('.parameter-hints-widget .parameter.active')), ['$n']);
  for (const key of ['Escape', 'Escape', 'ArrowLeft', 'ArrowLeft', 'ArrowLeft', 'F2']) await press(key);
  const box = code.page.locator('.rename-box input:visible');
  await expect(() => box.inputValue(), 'twice');
  await box.fill('double');
  await press('Enter');
  await check('call.xq', `${start}m:double(4)`, ['8']);
  await expect(() => code.read('m.xqm'), /function m:double/);
});

test('the walkthrough opens the bundled example', async () => {
  await code.command('Welcome: Open Walkthrough...');
  await eventually(() => code.choose('Get Started with xqlens'));
  await code.page.getByRole('button', { name: 'Open the Example' }).click();
  await expect(() => code.editor('ranked.xq').getAttribute('data-uri'), /globalStorage/);
  await expect(() => code.view('results', 'main li').count(), 4);
});
