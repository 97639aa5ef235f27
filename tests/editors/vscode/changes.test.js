// Previewing, applying and undoing the changes of a query.

import assert from 'node:assert/strict';
import { Buffer } from 'node:buffer';
import fs from 'node:fs';
import path from 'node:path';
import { after, afterEach, before, test } from 'node:test';

import { GLANCE_MILLIS, Workbench, eventually, expect, plays, skipWithoutPlays, texts } from './workbench.js';

const code = new Workbench();

before(() => code.start({ viewport: { width: 1440, height: 900 } }));
afterEach(async ({ name, passed }) => {
  if (!passed) await code.screenshot(`failed-${name.slice(0, 12)}`);
  await code.command('Notifications: Clear All Notifications');
  await code.command('File: Save All');
  await code.command('View: Close All Editor Groups');
});
after(() => code.stop());

const lenses = async () => (await texts(code.lenses)).join(' · ');
const messages = async () => (await texts(code.notifications)).join('\n');
const bytes = name => fs.readFileSync(path.join(code.folder, name));
const exists = name => fs.existsSync(path.join(code.folder, name));
const answer = name => code.page.locator('.notification-list-item, .monaco-dialog-box').getByRole('button', { name }).last().click();

async function clickLens(title) {
  await eventually(() => code.lenses.getByText(title, { exact: true }).click({ timeout: GLANCE_MILLIS }));
}

function words(prefix, picked) {
  const word = id => `  <w xml:id='${id}'>🌊<i k='${picked.includes(id) ? 'né' : 'old'}'/></w>\n`;
  return `<r>\n${Array.from({ length: 6 }, (_, index) => word(prefix + index)).join('')}</r>\n`;
}

test('picks three of many targets, applies them, and undoes that in all files', async () => {
  code.write('w/a.xml', words('a', []));
  code.write('w/b.xml', words('b', []));
  await code.openQuery('fix.xq', 'for $w in collection("w")//w\nreturn replace value of node $w/i/@k with "né"');
  await expect(lenses, /12 changes in 2 files · Preview · Apply/);
  await eventually(() => code.button('Pick').click({ timeout: GLANCE_MILLIS }));
  for (const [picked, place] of [1, 2, 8].entries()) {
    await eventually(() => code.view('results', 'main input[type=checkbox]').nth(place).click({ timeout: GLANCE_MILLIS }));
    await expect(lenses, new RegExp(`\\b${picked + 1} changes? in`));
  }
  await code.screenshot('changes-picking');
  await code.button('Pick').click();
  await expect(() => texts(code.view('results', 'ins')), ['né', 'né', 'né']);
  await clickLens('Preview');
  await expect(async () => (await texts(code.page.locator('.multiDiffEditor .view-line'))).join(), /'a1'>🌊<i k='né'.*'b2'>🌊<i k='né'/);

  await clickLens('Apply');
  await expect(messages, /Applied 3 changes in 2 files/);
  await code.open('w/b.xml');
  await expect(() => code.text('b.xml'), words('b', ['b2']));
  await code.open('w/a.xml');
  await expect(() => code.text('a.xml'), words('a', ['a1', 'a2']));
  assert.equal(code.read('w/a.xml'), words('a', []));
  await code.screenshot('changes-applied');

  await code.clickAtEnd('a.xml');
  await code.page.keyboard.press('Control+z');
  await expect(() => code.text('a.xml'), words('a', []));
  await code.open('w/b.xml');
  await expect(() => code.text('b.xml'), words('b', []));
});

test('keeps encodings, marks and line ends', async () => {
  const files = value => {
    const body = `<r>ü<w n="${value}"/></r>`;
    const declared = (encoding, text) => Buffer.from(`<?xml version="1.0" encoding="${encoding}"?>\n${text}\n`, 'latin1');
    return Object.entries({
      latin: declared('ISO-8859-1', body),
      ascii: declared('ISO-8859-1', body.replace('ü', '')),
      windows: declared('windows-1252', body.replace('ü', '\x80')),
      little: Buffer.from(`\uFEFF${body}\r\n`, 'utf16le'),
      big: Buffer.from(`\uFEFF${body}\r\n`, 'utf16le').swap16(),
      marked: Buffer.from(`\uFEFF${body}`),
      crlf: Buffer.from(`<!-- -->\r\n${body}\r\n`),
    });
  };
  for (const [name, content] of files('1')) code.write(`e/${name}.xml`, content);
  await code.openQuery('encodings.xq', 'for $n in collection("e")//@n return replace value of node $n with "é"');
  await clickLens('Apply');
  await answer('Save');
  for (const [name, content] of files('é')) await expect(() => bytes(`e/${name}.xml`), content);
});

test('creates, moves and deletes files, and undoes that', async () => {
  code.write('old.txt', 'moved');
  code.write('gone.txt', 'deleted');
  await code.openQuery(
    'files.xq',
    `declare namespace file = "http://expath.org/ns/file";
file:create-dir("out"), file:write-binary("out/b", xs:base64Binary("AP8=")),
file:move("old.txt", "new.txt"), file:delete("gone.txt")`,
  );
  await eventually(() => code.button('Preview').click({ timeout: GLANCE_MILLIS }));
  await code.page.locator('.multiDiffEditor').waitFor();
  await code.screenshot('changes-files');
  await code.button('Apply').click();
  await expect(messages, /Applied/);
  assert.deepEqual([bytes('out/b'), code.read('new.txt'), exists('old.txt'), exists('gone.txt')], [Buffer.from([0, 255]), 'moved', false, false]);
  await answer('Undo');
  await expect(() => ['out', 'new.txt', 'old.txt', 'gone.txt'].map(exists), [false, false, true, true]);
  assert.deepEqual([code.read('old.txt'), code.read('gone.txt')], ['moved', 'deleted']);
});

test('shows one file in a diff that follows the query, and its Undo takes the edit back', async () => {
  code.write('one.xml', '<r>\n<p>sea</p>\n</r>\n');
  await code.openQuery('one.xq', 'rename node doc("one.xml")//p as "l"');
  await clickLens('Preview');
  const shown = async () => (await texts(code.page.locator('.monaco-diff-editor .view-line'))).join();
  await expect(shown, /<l>sea<\/l>/);
  await code.clickAtEnd('one.xq');
  await code.page.keyboard.type('||1');
  await expect(shown, /<l1>sea<\/l1>/);
  await eventually(() => code.button('Apply').click({ timeout: GLANCE_MILLIS }));
  await answer('Save');
  await expect(() => code.read('one.xml'), '<r>\n<l1>sea</l1>\n</r>\n');
  await code.command('xqlens: Undo Applied Changes');
  await expect(() => code.text('one.xml'), '<r>\n<p>sea</p>\n</r>\n');
});

test('corrects the plays', { skip: skipWithoutPlays }, async () => {
  fs.cpSync(plays, path.join(code.folder, 'tei'), { recursive: true, dereference: true });
  const names = fs.readdirSync(plays).filter(name => name.endsWith('.xml'));
  for (const name of names) fs.chmodSync(path.join(code.folder, 'tei', name), 0o644);
  const [wrong, right] = ['<stage xml:id="stg-0000" ', ' subtype="first"'];
  await code.openQuery(
    'plays.xq',
    `declare default element namespace "http://www.tei-c.org/ns/1.0";

for $stage in collection("tei")//stage[@xml:id = "stg-0000"]
return insert node attribute subtype { "first" } into $stage
`,
  );
  const affected = names.filter(name => code.read(`tei/${name}`).includes(wrong));
  await expect(lenses, new RegExp(`${affected.length} changes in ${affected.length} files · Preview · Apply`));
  await code.screenshot('changes-plays');
  await clickLens('Preview');
  await expect(async () => (await texts(code.page.locator('.multiDiffEditor .view-line'))).join(), /subtype="first"/);
  await code.screenshot('changes-plays-preview');
  await clickLens('Apply');
  await answer('Save');
  for (const name of affected) {
    await expect(() => code.read(`tei/${name}`).includes(right), true);
    assert.ok(code.read(`tei/${name}`).replace(right, '') === fs.readFileSync(path.join(plays, name), 'utf8'), name);
  }
});
