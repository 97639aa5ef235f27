// Quick fixes for files, and the unsaved text of XML files.

import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { after, before, test } from 'node:test';

import { GLANCE_MILLIS, Workbench, eventually, expect, texts } from './workbench.js';

const code = new Workbench();

before(() => code.start());
after(() => code.stop());

const lenses = async () => (await texts(code.lenses)).join(' | ');

/** Chooses a quick fix at the start of a query. */
async function fix(query, title, screenshot) {
  const entry = code.page.locator('.action-widget .monaco-list-row').filter({ hasText: title }).first();
  await eventually(async () => {
    await code.page.keyboard.press('Escape');
    await code.clickAtEnd(query);
    await code.page.keyboard.press('Control+Home');
    await code.page.keyboard.press('Control+.');
    await entry.waitFor({ timeout: GLANCE_MILLIS });
  });
  if (screenshot) await code.screenshot(screenshot);
  // The first fix is chosen already.
  await code.page.keyboard.press('Enter');
}

test('mends a mistyped folder, takes in its other files, and skips a broken one', async () => {
  fs.rmSync(path.join(code.folder, 'xqlens.toml'), { force: true });
  code.write('mail/a.xml', '<r><p/></r>');
  code.write('mail/b.tei', '<r><p/><p/></r>');
  code.write('mail/c.tei', '<r>\n</p>');
  await code.openQuery('letters.xq', 'collection("mial")//p');
  await fix('letters.xq', 'Use "mail"', 'sources-mistyped');
  await fix('letters.xq', 'Use "mail/**/*.{xml,tei}"', 'sources-left-out');
  await expect(() => code.text('letters.xq'), 'collection("mail/**/*.{xml,tei}")//p');
  await eventually(async () => {
    await code.page.keyboard.press('F8');
    assert.match((await texts(code.page.locator('.marker-widget'))).join(), /c\.tei\(2, 1\)/);
  });
  await code.screenshot('sources-broken');
  await fix('letters.xq', 'Set skip-broken-files = true');
  await expect(() => code.read('xqlens.toml'), 'skip-broken-files = true\n');
  await code.open('letters.xq');
  await expect(lenses, /\b3 /);
  await code.screenshot('sources-skipped');
});

test('follows the unsaved text of an XML file', async () => {
  code.write('draft.tei', '<r>\n<p/>\n</r>\n');
  await code.openQuery('draft.xq', 'doc("draft.tei")//p');
  await code.command('View: New Editor Group to the Right');
  await code.open('draft.tei');
  await code.editor('draft.tei').locator('.view-line').nth(1).click();
  await code.page.keyboard.press('End');
  await code.page.keyboard.type('<p/><p');
  await expect(async () => (await texts(code.view('results', 'body'))).join(), /draft\.tei:2:9: the tag <p has no closing/);
  await code.screenshot('sources-half-typed');
  await code.page.keyboard.type('/>');
  await expect(lenses, /\b3 /);
  assert.equal(await code.editor('draft.tei').locator('.squiggly-error, .codelens-decoration').count(), 0);
  await code.screenshot('sources-unsaved');
  await code.command('View: Revert and Close Editor');
  await expect(async () => /\b3 /.test(await lenses()), false);
  assert.equal(code.read('draft.tei'), '<r>\n<p/>\n</r>\n');
});
