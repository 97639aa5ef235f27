// Restricted Mode, the settings that a workspace may not set, and a server that does not start.

import assert from 'node:assert/strict';
import path from 'node:path';
import { after, before, test } from 'node:test';

import { Workbench, expect, texts } from './workbench.js';

const code = new Workbench();
const [allowed, wanted] = ['allowed', 'wanted'].map(name => path.join(code.home, name));

before(async () => {
  code.write('../allowed/a.xml', '<a/>');
  code.write('../wanted/a.xml', '<a/>');
  code.write('.vscode/settings.json', JSON.stringify({ 'xqlens.roots': [wanted], 'xqlens.server.path': 'from-workspace' }));
  code.configureMachine({ 'xqlens.roots': [allowed] });
  await code.start({ trusted: false });
});
after(() => code.stop());

test('reads only the workspace until it is trusted, and then only the roots of the user', async () => {
  const readable = '("articles.xml", "../allowed/a.xml", "../wanted/a.xml") ! (try { exists(doc(.)) } catch * { false() })';
  await code.openQuery('reach.xq', readable);
  await expect(() => code.results(), ['true', 'false', 'false']);
  await code.command('Workspaces: Manage Workspace Trust');
  await code.page.getByRole('button', { name: /^Trust\b/ }).first().click();
  await expect(() => code.results(), ['true', 'true', 'false']);
});

test('says what to do when the server does not start, and recovers', async () => {
  code.configureMachine({ 'xqlens.server.path': path.join(code.home, 'no-such-server') });
  await expect(() => texts(code.notifications), /no-such-server: there is no such file.*xqlens\.server\.path/);
  assert.match((await texts(code.statusItem)).join(), /no server/);
  code.configureMachine({});
  await expect(() => code.results(), ['true', 'false', 'false']);
});
