// The server's log in its output channel.

import { after, before, test } from 'node:test';

import { Workbench, expect, texts } from './workbench.js';

const code = new Workbench();

before(() => code.start());
after(() => code.stop());

async function log() {
  return (await texts(code.page.locator('.output-view .view-line'))).join('\n');
}

test('shows the log, and follows its setting without a restart', async () => {
  await code.openQuery('logged.xq', 'count(doc("articles.xml")//title)');
  await code.command('xqlens: Show Log');
  await expect(log, /The log is off/);
  code.configureMachine({ 'xqlens.log': 'debug' });
  await expect(log, /logs at level debug/);
  await code.clickAtEnd('logged.xq');
  await code.page.keyboard.type(' + 1');
  await expect(log, /request\{method=\S+ id=\d+\}.* ms/);
});
