// The translation and the plan beside a query, and who may allow external procedures.

import { after, before, test } from 'node:test';

import { Workbench, expect, texts } from './workbench.js';

const code = new Workbench();

before(async () => {
  code.write('.vscode/settings.json', JSON.stringify({ 'xqlens.allowProcedures': true }));
  await code.start();
});
after(() => code.stop());

/** The visible text of the editor beside the query. */
async function beside(view) {
  const lines = code.page.locator(`.monaco-editor[data-uri^="xqlens-beside://${view}/"] .view-line`);
  return (await lines.allTextContents()).join('\n').replaceAll('\u00a0', ' ');
}

test('only the user can allow external procedures', async () => {
  await code.open('shop/big-orders-python.xq');
  await expect(async () => (await texts(code.view('results', 'body'))).join(), /allowProcedures/);
  code.configureMachine({ 'xqlens.allowProcedures': true });
  await code.show('XML');
  await expect(async () => (await code.results()).join(), /total="45600"/);
});

test('shows the translation and the plan beside the query, and keeps them up to date', async () => {
  await code.openQuery('view.xq', 'for $a in doc("articles.xml")//title where $a ftcontains "XML" return 1');
  await code.command('xqlens: Show as Standard XQuery');
  await expect(() => beside('translate'), /\$a contains text "XML" return 1\s+\(: Warning: /);
  await code.clickAtEnd('view.xq');
  await code.page.keyboard.type('23');
  await expect(() => beside('translate'), /return 123/);
  await code.command('xqlens: Show the Plan');
  await expect(() => beside('explain'), /index of words/);
});
