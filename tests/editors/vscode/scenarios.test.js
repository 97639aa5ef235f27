// Three whole jobs on real documents, each from an empty window. Python works out what they should give.

import assert from 'node:assert/strict';
import path from 'node:path';
import { after, before, test } from 'node:test';

import { Workbench, articles, eventually, expect, peer, plays, skipWithout, texts } from './workbench.js';

const code = new Workbench();
before(() => code.launch());
after(() => code.stop());

const press = keys => code.page.keyboard.press(keys);
const type = text => code.page.keyboard.type(text);
const summary = () => texts(code.view('results', 'header .summary'));
const offers = () => texts(code.page.locator('.quick-input-list .monaco-list-row'));

/** Saves the table that is on show, and reads the file back as a record for each row. */
async function exportAs(name) {
  await code.button('Export…').click();
  await eventually(() => code.choose('CSV'));
  await code.answerDialog(/-results\.csv$/, name);
  await expect(() => texts(code.page.locator('.statusbar')), new RegExp(`Saved .* as ${name}`));
  const [columns, ...rows] = peer('table', path.join(code.folder, name));
  return rows.map(row => Object.fromEntries(columns.map((column, index) => [column, row[index]])));
}

test('from the TEI folder to a chart and a CSV of lines by speaker', { skip: skipWithout(plays) }, async () => {
  const expected = peer('lines-by-speaker', plays);
  const ranking = Object.entries(expected).toSorted((a, b) => b[1] - a[1]);
  await code.openCorpus(plays);
  await code.page.getByRole('tab', { name: 'xqlens' }).click();
  await code.page.getByRole('button', { name: 'Show Structure of Folder' }).click();
  await eventually(() => code.choose('tei'));
  await expect(() => texts(code.inStructure('tei')), /37 files/);
  // The view opens the way to the commonest element.
  await expect(() => texts(code.inStructure('sp').first()), /^sp\s*31,060$/);
  await expect(() => texts(code.inStructure('lg').first()), /525 in 23 files/);
  await code.inspect('structure', { hasResults: false });

  await code.chooseInMenu(code.inStructure('l').first(), 'New Query from This Path…');
  await eventually(() => code.choose('Count by sp/@who'));
  await expect(summary, [`${ranking.length.toLocaleString('en')} items`]);
  const top = ranking.slice(0, 3).map(([who, lines]) => [who, `${lines}`]);
  await expect(async () => (await code.table()).slice(1, 4), top);
  await code.inspect('speakers-table');

  const saved = await exportAs('lines.csv');
  assert.equal(saved.length, ranking.length);
  assert.deepEqual(Object.fromEntries(saved.map(Object.values).map(([who, lines]) => [who, Number(lines)])), expected);

  await code.show('Chart');
  const bars = () => code.view('results', '.chart [aria-label=rect] rect').evaluateAll(all => all.map(bar => bar.width.baseVal.value));
  await expect(async () => (await bars()).length, 25);
  const lengths = await bars();
  for (const [rank, length] of lengths.entries()) {
    assert(Math.abs(length / lengths[0] - ranking[rank][1] / ranking[0][1]) < 0.001, `bar ${rank + 1} is to scale`);
  }
  await code.inspect('speakers-chart');

  await code.button('Save SVG…').click();
  await code.answerDialog(/-chart\.svg$/, 'lines.svg');
  await expect(() => code.read('lines.svg'), new RegExp(`^<svg .*xmlns="http://www.w3.org/2000/svg".*>${ranking[0][0]}<`, 's'));
  assert.doesNotMatch(code.read('lines.svg'), /var\(--vscode/);
});

test('from speeches about madness to thirty of them, with their plays', { skip: skipWithout(plays) }, async () => {
  const expected = peer('speeches-on-madness', plays);
  const squeezed = text => text.replace(/\s+/g, '');
  await code.openCorpus(plays);
  await code.command('xqlens: New Query on This Folder');
  await eventually(() => code.choose('tei'));
  await expect(summary, /^\d+ items/);
  await type('//sp[. contains text "madness"]');
  await expect(summary, [`${expected.length} items`]);

  const hits = code.view('results', '.hit');
  await expect(() => texts(code.view('results', '[role=tab][aria-selected=true]')), ['Reading']);
  for (const [index, { file, title, text }] of expected.slice(0, 5).entries()) {
    const hit = hits.nth(index);
    await expect(async () => (await texts(hit.locator('.own'))).map(squeezed), [squeezed(text)]);
    assert.match((await texts(hit.locator('mark'))).join(' '), /^(madness ?)+$/i);
    assert.match(await hit.locator('.headings').textContent(), new RegExp(`^${title} › ACT \\d › Scene \\d`));
    const [name, line] = (await hit.locator('.source').textContent()).split(':');
    assert.equal(name, file);
    assert.match(code.read(file).split('\n')[line - 1], /<sp /);

    await hit.getByRole('button', { name: 'Context' }).click();
    await expect(() => hit.locator('.neighbour').count(), 2);
    const play = squeezed(code.read(file).replace(/<[^>]*>/g, ''));
    assert(play.includes(squeezed((await texts(hit.locator('.passage'))).join(''))), 'the three passages follow each other in the play');
  }
  await hits.first().scrollIntoViewIfNeeded();
  await code.inspect('madness-reading');

  await code.button('Pick').click();
  const boxes = hits.locator('input');
  await boxes.nth(0).click();
  await code.button('1 picked').waitFor();
  await boxes.nth(29).click({ modifiers: ['Shift'] });
  await expect(summary, ['30 items']);
  await expect(() => boxes.evaluateAll(all => all.map(box => box.checked)), Array.from({ length: 50 }, (_, index) => index < 30));
  await code.inspect('madness-picked');

  const essentials = ({ file, title, text }) => ({ file, title, text: squeezed(text) });
  assert.deepEqual((await exportAs('madness.csv')).map(essentials), expected.slice(0, 30).map(essentials));
});

test('from one affiliation in a JATS article to a table of them all', { skip: skipWithout(articles) }, async () => {
  const expected = peer('affiliations', articles);
  const name = 'elife00013.xml';
  await code.openCorpus(articles);
  await code.inExplorer(name).dblclick();
  await code.editor(name).locator('.view-line').first().waitFor();
  // The whole article is one line.
  await press('Control+g');
  await type(`1:${code.read(name).indexOf('<aff ') + 3}`);
  await press('Enter');
  await code.command('xqlens: Query for Nodes Like This…');
  const inFile = expected.filter(({ file }) => file === name).length;
  await expect(offers, new RegExp(`\\D${inFile}\\D.*\\D${expected.length}\\D`));
  await code.inspect('nodes-like-this', { hasResults: false });

  await eventually(() => code.choose('As a table'));
  await expect(summary, [`${expected.length} items`]);
  await expect(async () => (await code.table())[0], /institution.*country/);
  await code.inspect('affiliations');
  assert.deepEqual((await exportAs('affiliations.csv')).map(({ country }) => country), expected.map(({ country }) => country));

  await code.view('results', 'input[type=search]').fill('Switzerland');
  const swiss = expected.filter(({ country }) => country === 'Switzerland');
  await expect(() => texts(code.view('results', '[role=rowgroup] .file')), swiss.map(({ file }) => file));
  await code.view('results', '[role=rowgroup] [role=row]').first().locator('[role=gridcell]').last().dblclick();
  await code.editor(swiss[0].file).waitFor();
  await code.editor(swiss[0].file).locator('textarea, .native-edit-context').first().focus();
  await press('Control+c');
  await expect(() => code.clipboard(), /^<aff\b.*Switzerland<\/country><\/aff>$/);
});
