// The Structure view, and the commands that start from a folder or from a node.

import assert from 'node:assert/strict';
import { after, before, test } from 'node:test';

import { GLANCE_MILLIS, Workbench, eventually, expect, texts } from './workbench.js';

const code = new Workbench();
before(() => code.start());
after(() => code.stop());

const summary = () => texts(code.view('results', 'header .summary'));
const entry = label => () => texts(code.inStructure(label).locator('.label-description'));

/** Finds a path by its name, which opens it. */
async function goTo(label) {
  await code.command('xqlens: Find a Path in the Structure…');
  await code.page.getByPlaceholder('The name of an element or an attribute').fill(label);
  await eventually(() => code.choose(label));
}

test('follows the sources of the query, and writes a path and a test into it', async () => {
  await code.openQuery('follow.xq', 'doc("articles.xml")');
  await expect(entry('article'), ['8']);
  await expect(entry('@year'), ['8 · 2011 to 2022']);
  await goTo('author');
  await expect(entry('author'), /^11\b/);
  await expect(entry('"Silva"'), ['4']);
  await code.inStructure('"Silva"').click();
  await expect(() => code.text('follow.xq'), /^doc\("articles.xml"\)\/.*author.* = "Silva"\]/);
  await expect(summary, ['4 items']);

  await code.page.keyboard.press('Control+z');
  await expect(() => code.text('follow.xq'), 'doc("articles.xml")');
  await code.inStructure('title').click();
  await expect(() => code.text('follow.xq'), /^doc\("articles.xml"\)\/.*title$/);
  await expect(summary, ['8 items']);

  await code.chooseInMenu(code.inStructure('title'), 'Show the First in Its File');
  await expect(() => texts(code.editor('articles.xml').locator('.active-line-number')), ['5']);
  await code.command('View: Join All Editor Groups');

  await code.openQuery('blank.xq');
  await code.inStructure('title').click();
  await expect(() => code.text('blank.xq'), /^doc\("articles.xml"\)\/articles\/article\/title\s*$/);
});

test('starts a query on a folder, and notices a new and a broken file', async () => {
  await code.command('View: Show Explorer');
  await code.chooseInMenu(code.inExplorer('letters'), 'New Query on This Folder');
  await expect(() => code.text('letters-2.xq'), /^declare default element namespace "http:..www.tei-c.org.ns.1.0";\s+collection\("letters"\)/);
  await expect(entry('TEI'), ['3']);
  code.write('letters/copy.xml', code.read('letters/1871-03-02.xml'));
  code.write('letters/torn.xml', '<TEI>\n<text></TEI>');
  await expect(entry('TEI'), ['4']);
  // Each change to the files redraws the tree, and a click that meets a redraw is lost.
  await eventually(async () => {
    const group = code.inStructure('1 file could not be read');
    if ((await group.getAttribute('aria-expanded')) === 'false') await group.click();
    await code.inStructure().filter({ hasText: 'torn.xml' }).click({ timeout: GLANCE_MILLIS });
    await code.editor('torn.xml').waitFor({ timeout: GLANCE_MILLIS });
  });
  await expect(() => texts(code.editor('torn.xml').locator('.active-line-number')), ['2']);
});

test('keeps values as text', async () => {
  await code.open('markup.xml');
  await code.command('xqlens: Show Structure of File');
  await expect(entry('note'), /^6 · /);
  await goTo('note');
  await code.inStructure('Commonest values').click();
  await expect(() => texts(code.inStructure()), /"<script>x\(\)<\/script>"1/);
  await expect(() => texts(code.inStructure()), /"\$\(zap\) icon"1/);
  assert.equal(await code.inStructure().locator('.label-name, .label-description').locator('a, img, script, .codicon').count(), 0);
});

test('copies the path to a node, and the path finds it', async () => {
  await code.open('letters/1871-03-02.xml');
  const copy = async form => {
    // After the first click, the editor's cursor lies over the word.
    await code.chooseInMenu(code.editor('1871-03-02.xml').getByText('Petrel'), 'Copy Path to Node', { force: true });
    await code.page.getByPlaceholder('The path to copy').waitFor();
    await code.page.locator('.quick-input-list .monaco-list-row').nth(form).click();
  };
  await copy(0);
  await expect(() => code.clipboard(), '/TEI/text/body/p[1]/rs');
  await copy(-1);
  await expect(() => code.clipboard(), /doc\(/);
  await code.openQuery('letters/pasted.xq', await code.clipboard());
  await code.show('XML');
  await expect(() => code.results(), ['<rs type="ship">Petrel</rs>']);
});
