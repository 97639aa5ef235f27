// Installs the .vsix into a new code-server, and works it through Chromium as a user would.

import assert from 'node:assert/strict';
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { setTimeout as pause } from 'node:timers/promises';

import { chromium } from 'playwright-core';

const PATIENCE_MILLIS = 1000 * Number(process.env.XQLENS_TEST_PATIENCE ?? 120);
const POLL_MILLIS = 100;
/** How long one attempt may take, where a failed one is repeated. */
export const GLANCE_MILLIS = 5000;

export const plays = path.join(process.env.XQLENS_SHARED ?? path.join(import.meta.dirname, '../../../../shared'), 'corpora/tei');
export const skipWithoutPlays =
  !fs.existsSync(plays) && !process.env.XQLENS_REQUIRE_SHARED && `${plays} is missing; see docs/testing.md`;

const SETTINGS = {
  'telemetry.telemetryLevel': 'off',
  'update.mode': 'none',
  'extensions.autoCheckUpdates': false,
  'extensions.ignoreRecommendations': true,
  'chat.disableAIFeatures': true,
  'git.enabled': false,
  'workbench.startupEditor': 'none',
  'workbench.secondarySideBar.defaultVisibility': 'hidden',
  'security.workspace.trust.startupPrompt': 'never',
  'files.autoSave': 'off',
  'editor.minimap.enabled': false,
  'editor.quickSuggestions': { other: false },
};

const BROWSER_FLAGS = [
  '--disable-gpu',
  '--disable-quic',
  '--no-first-run',
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
  '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1',
];

function required(name) {
  assert(process.env[name], `${name} is not set; use tests/editors/run`);
  return process.env[name];
}

/** Retries `check` until it no longer throws. */
export async function eventually(check) {
  const deadline = Date.now() + PATIENCE_MILLIS;
  for (;;) {
    try {
      return await check();
    } catch (error) {
      if (Date.now() > deadline) throw error;
    }
    await pause(POLL_MILLIS);
  }
}

/** Waits until `read` gives `expected`, or text that matches it. */
export function expect(read, expected) {
  const compare = expected instanceof RegExp ? (seen, pattern) => assert.match(String(seen), pattern) : assert.deepEqual;
  return eventually(async () => compare(await read(), expected));
}

/** Monaco writes spaces as non-breaking ones, and the server parts `$(` with an invisible one. */
export async function texts(locator) {
  return (await locator.allTextContents()).map(text => text.replaceAll('\u00a0', ' ').replaceAll('\u200b', ''));
}

export class Workbench {
  home = fs.realpathSync(fs.mkdtempSync(path.join(os.tmpdir(), 'xqlens-')));
  folder = path.join(this.home, 'coast');

  /** Opens a new copy of the examples and fixtures. */
  async start({ trusted = true, settings = {}, viewport = { width: 1600, height: 1000 } } = {}) {
    for (const source of ['../../../examples', '../fixtures']) {
      fs.cpSync(path.join(import.meta.dirname, source), this.folder, { recursive: true });
    }
    this.write('../data/User/settings.json', JSON.stringify({ ...SETTINGS, ...settings }));
    const address = await this.#serve(trusted);
    this.browser = await chromium.launch({
      executablePath: execFileSync('sh', ['-c', 'command -v chromium'], { encoding: 'utf8' }).trim(),
      chromiumSandbox: process.getuid() !== 0,
      args: BROWSER_FLAGS,
      timeout: PATIENCE_MILLIS,
    });
    // On a loaded machine a webview has, rarely, stayed blank in a new browser profile.
    await this.#connect(address, viewport).catch(async error => {
      console.warn(`The workbench did not come up; trying a new browser profile once.\n${error.message}`);
      await this.page.close();
      await this.#connect(address, viewport);
    });
  }

  /** Ends with the Steps and Results views on show, which the first query opens. */
  async #connect(address, viewport) {
    this.page = await this.browser.newPage({ viewport });
    this.page.setDefaultTimeout(PATIENCE_MILLIS);
    await this.page.goto(`${address}?folder=${this.folder}`);
    await this.page.getByRole('treeitem', { name: 'articles.xml' }).waitFor();
    await this.openQuery('first.xq');
  }

  async #serve(trusted) {
    const installed = required('XQLENS_CODE_SERVER');
    const node = path.join(installed, 'node/bin/node');
    const common = [
      path.join(installed, 'cs/out/node/entry.js'),
      `--config=${this.home}/config.yaml`,
      `--user-data-dir=${this.home}/data`,
      `--extensions-dir=${this.home}/extensions`,
    ];
    const options = { cwd: this.home, env: { PATH: process.env.PATH, HOME: this.home, EXTENSIONS_GALLERY: '{}' } };
    execFileSync(node, [...common, '--install-extension', required('XQLENS_VSIX')], options);
    const off = ['telemetry', 'update-check', 'getting-started-override', 'proxy', ...(trusted ? ['workspace-trust'] : [])];
    const flags = ['--bind-addr=127.0.0.1:0', '--auth=none', ...off.map(name => `--disable-${name}`)];
    // In a process group of its own, so that the extension host and xqlens end with it.
    this.server = spawn(node, [...common, ...flags], { ...options, detached: true });
    let log = '';
    for (const stream of [this.server.stdout, this.server.stderr]) stream.on('data', data => (log += data));
    const listening = /listening on (http:\/\/127\.0\.0\.1:\d+\/)/;
    await expect(() => log, listening);
    return listening.exec(log)[1];
  }

  async stop() {
    await this.browser?.close();
    if (this.server?.exitCode === null) {
      process.kill(-this.server.pid, 'SIGKILL');
      await once(this.server, 'exit');
      for (const stream of this.server.stdio) stream.destroy();
    }
    fs.rmSync(this.home, { recursive: true, force: true, maxRetries: 10 });
  }

  write(name, text) {
    const file = path.join(this.folder, name);
    fs.mkdirSync(path.dirname(file), { recursive: true });
    fs.writeFileSync(file, text);
  }

  read(name) {
    return fs.readFileSync(path.join(this.folder, name), 'utf8');
  }

  /** Saves what the user sees, if `XQLENS_SCREENSHOTS` names a folder. */
  async screenshot(name) {
    const folder = process.env.XQLENS_SCREENSHOTS;
    if (!folder) return;
    // The editor redraws lenses with a delay.
    await pause(GLANCE_MILLIS / 2);
    await this.page.screenshot({ path: path.join(folder, `${name}.png`) });
  }

  /** Writes the settings that only the user can, as opposed to the workspace. */
  configureMachine(settings) {
    this.write('../data/Machine/settings.json', JSON.stringify(settings));
  }

  /** Chooses from the open quick pick. */
  async choose(label) {
    const entry = this.page.locator('.quick-input-list .label-name').getByText(label, { exact: true }).first();
    await entry.waitFor({ timeout: GLANCE_MILLIS });
    await entry.click({ timeout: PATIENCE_MILLIS / 2 });
  }

  /** A palette lists what there is when it opens, so it is opened anew until it has `label`. */
  async #palette(prefix, label) {
    await eventually(async () => {
      await this.page.keyboard.press('F1');
      await this.page.locator('.quick-input-box input').fill(prefix + label, { timeout: GLANCE_MILLIS });
      await this.choose(path.basename(label));
    });
  }

  command(title) {
    return this.#palette('>', title);
  }

  async open(name) {
    await this.#palette('', path.join(this.folder, name));
    await this.editor(name).locator('.view-line').first().waitFor();
  }

  /** Opens a new query file, and waits until its server has answered. */
  async openQuery(name, text = '') {
    this.write(name, text);
    await this.open(name);
    await expect(() => texts(this.view('results', '.query')), [name]);
    await expect(() => texts(this.view('steps', '.query')), [name]);
    await this.clickAtEnd(name);
  }

  /** Clicks below the last line, which focuses the editor with the cursor at its end. */
  clickAtEnd(name) {
    return this.editor(name).click({ position: { x: 400, y: 300 } });
  }

  editor(name) {
    return this.page.locator(`.editor-instance .monaco-editor[data-uri$="/${encodeURIComponent(path.basename(name))}"]`);
  }

  /** The visible text of an editor, without its inlay hints. */
  async text(name) {
    const lines = await this.editor(name).locator('.view-line').evaluateAll(all =>
      all
        .toSorted((a, b) => a.offsetTop - b.offsetTop)
        .map(line => [...line.querySelectorAll('span > span:not([class*="dyn-rule"])')].map(part => part.textContent).join('')),
    );
    return lines.join('\n').replaceAll('\u00a0', ' ');
  }

  get lenses() {
    return this.page.locator('.codelens-decoration a');
  }

  get statusItem() {
    return this.page.locator('.statusbar-item[id="xqlens.xqlens.status"]');
  }

  get notifications() {
    return this.page.locator('.notification-list-item-message');
  }

  /** Elements of a webview. This throws while the view is not there, so call it in `expect`. */
  view(name, selector) {
    const frame = this.page.frames().find(candidate => this.#viewNames.get(candidate) === name);
    if (frame) return frame.locator(selector);
    for (const candidate of this.page.frames()) {
      candidate.evaluate('document.body?.dataset.view').then(found => this.#viewNames.set(candidate, found), () => {});
    }
    throw new Error(`the ${name} view is not open`);
  }

  #viewNames = new WeakMap();

  results() {
    return texts(this.view('results', 'pre'));
  }

  /** The open step's nodes, such as `[x] a4`. */
  ticks() {
    return this.view('steps', '.node').evaluateAll(nodes =>
      nodes.map(node => `[${node.querySelector('input').checked ? 'x' : ' '}] ${node.dataset.id.split('#')[1]}`),
    );
  }

  node(id) {
    return this.view('steps', `.node[data-id$="#${id}"]`);
  }
}
