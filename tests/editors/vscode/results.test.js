// The views of Results, what they save, and picking many nodes.

import assert from 'node:assert/strict';
import { once } from 'node:events';
import http from 'node:http';
import path from 'node:path';
import { after, before, test } from 'node:test';

import { Workbench, eventually, expect, peer, texts } from './workbench.js';

const code = new Workbench();
// Files from 1 MB on count as too large to open.
before(() => code.start({ settings: { 'workbench.editorLargeFileConfirmation': 1 } }));
after(() => code.stop());

const press = keys => code.page.keyboard.press(keys);
const inResults = selector => code.view('results', selector);
const find = text => inResults('input[type=search]').fill(text);
const summary = () => texts(inResults('header .summary'));
const column = async index => (await code.table()).slice(1).map(row => row[index]);
const range = (from, to) => Array.from({ length: to - from + 1 }, (_, index) => from + index);
const lineOf = (name, text) => code.read(name).split('\n').findIndex(line => line.includes(text)) + 1;

async function saveAs(proposed, name) {
  await code.command('xqlens: Save Results As…');
  await code.answerDialog(proposed, name);
  await expect(() => texts(code.page.locator('.statusbar')), new RegExp(`Saved .*${name}`));
  return path.join(code.folder, name);
}

test('sorts, filters and copies a table, and leads from a row to its source', async () => {
  await code.openQuery('table.xq', 'doc("articles.xml")//article[position() <= 4]');
  await code.show('Table');
  await expect(async () => (await code.table())[0], ['id', 'year', 'title', 'author', 'abstract', 'references']);
  const year = inResults('[role=columnheader] button').getByText('year');
  await year.click();
  await inResults('[aria-sort=ascending]').waitFor();
  await year.click();
  await expect(() => column(1), ['2016', '2014', '2013', '2011']);
  // Find looks at the cells, and not at the IDs of their nodes.
  await find('articles');
  await expect(() => texts(inResults('.found')), ['0 found']);
  await find('SILVA');
  await expect(() => column(0), ['a4', 'a2']);

  await inResults('[role=gridcell]').getByText('a4').click();
  await press('ArrowRight');
  await press('Control+c');
  await expect(() => code.clipboard(), '2016');
  await code.button('Copy').click();
  await expect(() => code.clipboard(), /^id\tyear\t.*\r?\na4\t2016\t.*\r?\na2\t2013\t.*\s*$/);
  await code.screenshot('results-table');

  await inResults('[role=gridcell]').getByText('Reading old tide tables').dblclick();
  await expect(() => texts(code.editor('articles.xml').locator('.active-line-number')), [`${lineOf('articles.xml', 'id="t2"')}`]);
  await code.command('View: Join All Editor Groups');
});

test('saves every format, in the order on show', async () => {
  await code.openQuery('save.xq', '(["=1+1", -5], ["Åse, ""Ø""&#10;é", 2]) ! map { "name": ?1, "n": ?2 }');
  for (const direction of ['ascending', 'descending']) {
    await eventually(() => inResults('[role=columnheader] button').last().click());
    await inResults(`[aria-sort=${direction}]`).waitFor();
  }
  const name = 'Åse, "Ø"\né';
  const rows = formula => [['name', 'n'], [name, '2'], [formula, '-5']];
  const records = [{ name, n: 2 }, { name: '=1+1', n: -5 }];
  const proposed = /save-results\.csv$/;
  assert.deepEqual(peer('table', await saveAs(proposed, 'a.csv')), rows("'=1+1"));
  assert.deepEqual(peer('table', await saveAs(proposed, 'a.tsv')), rows("'=1+1"));
  assert.deepEqual(peer('workbook', await saveAs(proposed, 'a.xlsx')), rows('=1+1'));
  await saveAs(proposed, 'a.json');
  assert.deepEqual(JSON.parse(code.read('a.json')), records);
  await saveAs(proposed, 'a.jsonl');
  assert.deepEqual(code.read('a.jsonl').trim().split('\n').map(line => JSON.parse(line)), records);
});

test('scrolls through a million rows, and draws only those in sight', async () => {
  await code.openQuery('million.xq', '(1 to 1000000) ! [., . * 7 mod 1000003]');
  await expect(summary, ['1,000,000 items']);
  /** The first and the last number in sight. Every row between must be there, with its own values. */
  const inSight = async () => {
    const rows = (await code.table()).slice(1);
    const first = Number(rows[0][0]);
    assert(rows.length < 40, 'few rows exist');
    assert.deepEqual(rows, rows.map((_, row) => [`${first + row}`, `${((first + row) * 7) % 1000003}`]));
    return { first, last: first + rows.length - 1 };
  };
  await expect(async () => (await inSight()).first, 1);

  // The scroll bar goes far, and the wheel moves by exact rows: 22 pixels each.
  await inResults('main').evaluate(main => main.scrollTo(0, (main.scrollHeight - main.clientHeight) / 2));
  await expect(async () => Math.abs((await inSight()).first - 500_000) < 100, true);
  const { first } = await inSight();
  await inResults('main').hover();
  for (const turn of range(1, 5)) {
    await code.page.mouse.wheel(0, 22 * 45);
    await expect(async () => (await inSight()).first, first + 45 * turn);
  }
  await code.screenshot('million');

  await inResults('[role=grid]').press('Control+End');
  await expect(async () => (await inSight()).last, 1_000_000);
  const bottom = selector => inResults(selector).last().evaluate(element => Math.round(element.getBoundingClientRect().bottom));
  assert.equal(await bottom('[role=row]'), await bottom('main'));

  // 7 × 714,288 is 5 × 1,000,003 + 1.
  await inResults('[role=columnheader] button').last().click();
  await expect(async () => (await code.table())[1], ['714288', '1']);
});

test('shows and exports the tuples of a clause, as long as the query has it', async () => {
  await code.openQuery('tuples.xq', 'for $n in 1 to 30\nlet $square := $n * $n\nwhere $n > 27\nreturn "x"');
  await code.view('steps', '.head').filter({ hasText: 'where' }).click();
  await code.view('steps', '.step:has(.head:has-text("where")) .tools .link').click();
  const rows = [['$n', '$square'], ['28', '784'], ['29', '841'], ['30', '900']];
  await expect(() => code.table(), rows);
  await expect(summary, ['3 tuples · where $n > 27']);
  await code.inspect('tuples');
  assert.deepEqual(peer('table', await saveAs(/tuples-results\.csv$/, 'tuples.csv')), rows);

  await code.editor('tuples.xq').getByText('where', { exact: true }).click();
  await press('Control+Shift+k');
  await expect(summary, ['30 items']);
});

test('colours and folds XML, and names a namespace once', async () => {
  await code.openQuery('fold.xq', 'collection("letters")//*:body');
  await code.show('XML');
  await expect(() => code.results(), /^<body>\s+<opener>.*Dear sister/s);
  assert.deepEqual((await texts(inResults('body'))).join().match(/xmlns="http:..www.tei-c.org/g)?.length, 1);
  assert.equal((await texts(inResults('.source')))[0], `letters/1871-03-02.xml:${lineOf('letters/1871-03-02.xml', '<body>')}`);
  const colour = kind => inResults(`[data-token=${kind}]`).first().evaluate(token => token.ownerDocument.defaultView.getComputedStyle(token).color);
  assert.equal(new Set(await Promise.all(['tag', 'attribute', 'value', 'text'].map(colour))).size, 4);
  await code.inspect('xml');

  await inResults('.fold').first().click();
  await expect(async () => (await code.results())[0], '<body>');
  await find('biscuit');
  await expect(() => texts(inResults('.found')), ['1 found']);
  const marked = () => inResults('body').evaluate(body => [...body.ownerDocument.defaultView.CSS.highlights.get('found')].map(String));
  await expect(marked, ['biscuit']);
});

test('draws bars, a line and dots', async () => {
  await code.openQuery('chart.xq', '(1 to 6) ! map { "year": 1870 + ., "storms": . * ., "wrecks": 7 - . }');
  await code.show('Chart');
  const choose = (label, option) => eventually(() => inResults(`select[aria-label="${label}"]`).selectOption({ label: option }));
  await choose('Horizontal axis', 'year');
  await choose('Kind of chart', 'bar');
  await expect(async () => (await texts(inResults('.chart rect title'))).slice(0, 2), ['1871\nstorms: 1', '1872\nstorms: 4']);
  await choose('Kind of chart', 'line');
  await expect(() => inResults('.chart [aria-label=line] path').first().getAttribute('d'), /^M[\d.,]+(L[\d.,]+){5}$/);
  await code.inspect('line');
  await choose('Kind of chart', 'scatter');
  await expect(() => inResults('.chart [aria-label=line]').count(), 0);
  const heights = await inResults('.chart [aria-label=dot]').first().locator('circle').evaluateAll(dots => dots.map(dot => dot.cy.baseVal.value));
  assert.deepEqual(heights.map(y => Math.round((3 * (heights[0] - y)) / (heights[0] - heights[1])) + 1), [1, 4, 9, 16, 25, 36]);
});

test('keeps markup in a document as text, in every view', async () => {
  const notes = ['<script>x()</script>', '$(zap) icon', '[go](command:workbench.action.files.newUntitledFile)', '<img src=x onerror=x()>'];
  const markup = 'a, img, script, .codicon';
  const check = async (tab, read, expected, scope = () => inResults('#root')) => {
    await code.show(tab);
    await expect(read, expected);
    assert.equal(await scope().locator(markup).count(), 0, `no markup in ${tab}`);
  };
  const source = 'doc("markup.xml")//note[position() <= 4]';
  await code.openQuery('nodes.xq', source);
  await check('Reading', () => texts(inResults('.own')), notes);
  await check('XML', () => code.results(), /^<note id="n1">&lt;script(>|&gt;)x\(\)/);
  await check('Table', () => column(0), notes);

  // The text is a cell, a label, and the name of a column.
  await code.openQuery('keys.xq', `${source} ! map { "note": ., string(../note[4]): string-length() }`);
  await check('Table', () => code.table(), [['note', notes[3]], ...notes.map(note => [note, `${note.length}`])]);
  await check('Chart', () => texts(inResults('.chart rect title')), notes.map(note => `${note}\n${notes[3]}: ${note.length}`));
  await code.button('Save SVG…').click();
  await code.answerDialog(/keys-chart\.svg$/, 'keys.svg');
  await expect(() => code.read('keys.svg'), /&lt;script&gt;x\(\)/);
  assert.doesNotMatch(code.read('keys.svg'), /<(script|img)/);

  await code.openQuery('page.xq', `<html><body>{ ${source} ! <p>{ string() }</p> }</body></html>`);
  const page = () => inResults('iframe').contentFrame().locator('body');
  await check('Preview', () => texts(page().locator('p')), notes, page);
});

test('previews HTML and SVG, but runs no script and loads nothing', async context => {
  const requests = [];
  const mock = http.createServer((request, response) => response.end(String(requests.push(request.url))));
  let connections = 0;
  mock.on('connection', () => connections++).listen(0, '127.0.0.1');
  await once(mock, 'listening');
  context.after(() => mock.close().closeAllConnections());
  const at = `http://127.0.0.1:${mock.address().port}`;
  const run = `document.querySelector('h1').textContent = 'ran'`;
  const query = `<html><head>
    <link rel="stylesheet" href="${at}/sheet"/><link rel="preconnect" href="${at}"/>
    <meta http-equiv="refresh" content="0; url=${at}/refresh"/>
    <style>@import "${at}/import"; h1 {{ color: rgb(0, 128, 0); background: url(${at}/background) }}</style>
  </head><body onload="${run}">
    <h1>Tide report</h1><p>High tide, then low tide.</p>
    <script>${run}</script><script src="${at}/script"/><img src="${at}/image" onerror="${run}"/>
    <iframe src="${at}/frame"/><a href="${at}/link">a link</a> <a href="javascript:${run}">a script</a>
    <form action="${at}/form"><button>send</button></form>
  </body></html>`;
  await code.openQuery('preview.xq', query);
  const inPreview = selector => inResults('iframe').contentFrame().locator(selector);
  await expect(() => texts(inPreview('h1')), ['Tide report']);
  assert.equal(await inPreview('h1').evaluate(title => title.ownerDocument.defaultView.getComputedStyle(title).color), 'rgb(0, 128, 0)');
  for (const text of ['a link', 'a script', 'send']) await inPreview('body').getByText(text).click();
  await find('tide');
  await expect(() => texts(inResults('.found')), ['1 of 3']);
  await code.inspect('preview');

  // The frame holds by itself too, against what might get past the cleaning.
  await inPreview('body').evaluate((body, [at, run]) => {
    const page = body.ownerDocument;
    body.append(Object.assign(page.createElement('script'), { textContent: run }), Object.assign(page.createElement('img'), { id: 'late', src: `${at}/late` }));
  }, [at, run]);
  await expect(() => inPreview('#late').evaluate(image => image.complete), true);
  assert.deepEqual(await texts(inPreview('h1')), ['Tide report']);

  await code.openQuery('drawing.xq', `<svg xmlns="http://www.w3.org/2000/svg"><circle cx="50" cy="50" r="40"/><image href="${at}/drawing"/></svg>`);
  await expect(() => inPreview('circle').evaluate(circle => circle.getBoundingClientRect().width), 80);
  await saveAs(/drawing-results\.svg$/, 'drawing.svg');
  assert.match(code.read('drawing.svg'), /<circle /);
  assert.deepEqual({ requests, connections }, { requests: [], connections: 0 });

  // The browser can reach the mock, so silence means something.
  const tab = await code.browser.newPage();
  await tab.goto(`${at}/control`);
  await tab.close();
  assert(requests.includes('/control'));
});

test('gives the reason for an empty result, and applies its fix', async () => {
  await code.openQuery('none.xq', 'collection("letters")//salute');
  await expect(() => texts(inResults('.empty section')), /^Line 1: .*'salute' exists in the TEI namespace/);
  await code.inspect('empty');
  await inResults('.fix').first().click();
  await expect(() => code.text('none.xq'), /^declare default element namespace "http:..www.tei-c.org/);
  await expect(summary, ['3 items']);
});

test('reads a node among its neighbours if its file is too large to open', async () => {
  code.write('log.xml', `<log>\n${range(1, 30_000).map(day => `<entry>Day ${day}: wind and rain, as before.</entry>\n`).join('')}</log>`);
  await code.openQuery('large.xq', 'doc("log.xml")//entry[20000]');
  await eventually(() => inResults('.source').getByText('log.xml:20001').click());
  const days = async () => (await texts(inResults('.alone .passage'))).map(text => Number(/\d+/.exec(text)));
  await expect(days, range(19_999, 20_001));
  await code.button('↓ Later').click();
  await expect(days, range(19_999, 20_003));
  await code.screenshot('large-file');
  assert.equal(await code.editor('log.xml').count(), 0);
  await code.button('‹ Back to the result').click();
  await inResults('.alone').waitFor({ state: 'detached' });
});

test('picks ranges, all and none in Steps, and goes past the page by key', async () => {
  const inSteps = selector => code.view('steps', selector);
  const picks = async () => [...(await code.text('many.xq')).matchAll(/#r(\d+)/g)].map(([, number]) => Number(number)).toSorted((a, b) => a - b);
  await code.openQuery('many.xq', 'doc("articles.xml")//reference');
  await expect(() => texts(inSteps('.file')), ['articles.xml']);
  await code.node('r8').locator('input').click();
  await expect(picks, [8]);
  await code.node('r8').locator('input:checked').waitFor();
  for (const next of ['r9', 'r10', 'r11', 'r12']) {
    await press('ArrowDown');
    await code.node(next).locator('input:focus').waitFor();
  }
  await press('Shift+Space');
  await expect(picks, range(8, 12));

  await code.button('5 picked', 'steps').click();
  await expect(() => code.ticks(), range(8, 12).map(number => `[x] r${number}`));
  await code.button('5 picked', 'steps').click();
  await inSteps('input[type=search]').fill('r1');
  await expect(async () => (await code.ticks()).length, 7);
  await code.button('All', 'steps').click();
  await expect(picks, [1, ...range(8, 15)]);
  await code.screenshot('picking');
  await code.button('None', 'steps').click();
  await expect(picks, [8, 9]);

  // Each was one edit.
  await press('Control+z');
  await expect(picks, [1, ...range(8, 15)]);
});

test('picks rows of a sorted table', async () => {
  await code.openQuery('rows.xq', 'doc("articles.xml")//article[position() <= 4]');
  await code.show('Table');
  await code.button('Pick').click();
  await inResults('[role=columnheader] button').getByText('title').click();
  await expect(() => column(0), ['a1', 'a2', 'a3', 'a4']);
  await inResults('[role=columnheader] button').getByText('title').click();
  await expect(() => column(0), ['a4', 'a3', 'a2', 'a1']);
  await inResults('[role=row] input').nth(1).click({ modifiers: ['Shift'] });
  await code.button('2 picked').click();
  await expect(() => column(0), ['a4', 'a3']);
  await expect(() => code.text('rows.xq'), /mf:select\(\., \("articles#a[34]", "articles#a[34]"\)\)/);
});
