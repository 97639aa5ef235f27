// Going to the source of a node in a compressed file or an archive.

import { execFileSync } from 'node:child_process';
import { after, before, test } from 'node:test';
import { gzipSync } from 'node:zlib';

import { Workbench, expect, texts } from './workbench.js';

const code = new Workbench();

before(() => code.start());
after(() => code.stop());

function pack(text) {
  code.write('source/member.xml', text);
  execFileSync('sh', ['-c', 'python3 -m zipfile -c new source/member.xml && mv new set.zip'], { cwd: code.folder });
}

async function reveal(id, name, line) {
  await code.node(id).locator('.body').click();
  await expect(() => texts(code.editor(name).locator('.active-line-number')), [`${line}`]);
}

test('opens a member read-only at its node, and follows a changed archive', async () => {
  pack('<set>\n<rec id="a">one</rec>\n<rec id="b">two</rec>\n</set>');
  await code.openQuery('member.xq', 'doc("set.zip/member.xml")//rec');
  await expect(() => code.ticks(), ['[ ] a', '[ ] b']);
  await reveal('b', 'member.xml', 3);
  await expect(() => code.text('member.xml'), /<rec id="b">two/);
  await code.screenshot('packed-member');

  pack('<set>\n<rec id="a">one</rec>\n\n\n<rec id="c">three</rec>\n</set>');
  await expect(() => code.ticks(), ['[ ] a', '[ ] c']);
  await expect(() => code.text('member.xml'), /<rec id="c">three/);
  await reveal('c', 'member.xml', 5);
  await code.clickAtEnd('member.xml');
  await code.page.keyboard.type('x');
  await expect(() => texts(code.page.locator('.monaco-editor-overlaymessage')), /read-only/);
  await code.command('View: Close All Editors');
});

test('opens a compressed file as XML', async () => {
  code.write('set.xml.gz', gzipSync('<set>\n<rec id="z">one</rec>\n</set>'));
  await code.openQuery('gzip.xq', 'doc("set.xml.gz")//rec');
  await expect(() => code.ticks(), ['[ ] z']);
  await reveal('z', 'set.xml.gz', 2);
  await code.page.locator('.editor-instance[data-mode-id="xml"]').waitFor();
  await code.screenshot('packed-gzip');
});
