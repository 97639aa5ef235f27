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

const corpora = path.join(process.env.XQLENS_SHARED ?? path.join(import.meta.dirname, '../../../../shared'), 'corpora');
export const plays = path.join(corpora, 'tei');
export const articles = path.join(corpora, 'jats');

/** The reason to skip a test that needs this corpus, if there is one. */
export function skipWithout(corpus) {
  return !fs.existsSync(corpus) && !process.env.XQLENS_REQUIRE_SHARED && `${corpus} is missing; see docs/testing.md`;
}
export const skipWithoutPlays = skipWithout(plays);

const HEIGHT = 900;
const WIDE = 1440;
const NARROW = 900;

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
  'window.autoDetectColorScheme': true,
  'remote.autoForwardPorts': false,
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

/** What `peer.py` answers. */
export function peer(...question) {
  const options = { encoding: 'utf8', maxBuffer: Infinity };
  return JSON.parse(execFileSync('python3', [path.join(import.meta.dirname, 'peer.py'), ...question], options));
}

export class Workbench {
  home = fs.realpathSync(fs.mkdtempSync(path.join(os.tmpdir(), 'xqlens-')));
  folder = path.join(this.home, 'coast');

  /** Opens a new copy of the examples and fixtures. */
  async start({ trusted = true, settings = {}, viewport = { width: 1600, height: 1000 } } = {}) {
    for (const source of ['../../../examples', '../fixtures']) {
      fs.cpSync(path.join(import.meta.dirname, source), this.folder, { recursive: true });
    }
    await this.launch({ trusted, settings });
    await this.inNewWindow(viewport, `folder=${this.folder}`, async () => {
      await this.inExplorer('articles.xml').waitFor();
      // The first query opens the Steps and Results views.
      await this.openQuery('first.xq');
    });
  }

  /** Starts the editor's server and the browser, but opens no window. */
  async launch({ trusted = true, settings = {} } = {}) {
    this.write('../data/User/settings.json', JSON.stringify({ ...SETTINGS, ...settings }));
    this.address = await this.#serve(trusted);
    this.browser = await chromium.launch({
      executablePath: execFileSync('sh', ['-c', 'command -v chromium'], { encoding: 'utf8' }).trim(),
      chromiumSandbox: process.getuid() !== 0,
      args: BROWSER_FLAGS,
      // Scroll bars take room, which the views must allow for.
      ignoreDefaultArgs: ['--hide-scrollbars'],
      timeout: PATIENCE_MILLIS,
    });
  }

  /** Each window has a new browser profile, so it remembers nothing of the last. */
  async inNewWindow(viewport, search, setUp) {
    const attempt = async () => {
      await this.page?.close();
      this.page = await this.browser.newPage({ viewport, permissions: ['clipboard-read', 'clipboard-write'] });
      this.page.setDefaultTimeout(PATIENCE_MILLIS);
      await this.page.goto(`${this.address}?${search}`);
      await setUp();
    };
    // On a loaded machine a webview has, rarely, stayed blank in a new browser profile.
    await attempt().catch(error => {
      console.warn(`The workbench did not come up; trying a new browser profile once.\n${error.message}`);
      return attempt();
    });
  }

  /** Begins with an empty window, and opens a copy of `corpus` in it. */
  async openCorpus(corpus) {
    this.folder = path.join(fs.mkdtempSync(path.join(this.home, 'corpus-')), path.basename(corpus));
    fs.cpSync(corpus, this.folder, { recursive: true, dereference: true });
    await this.inNewWindow({ width: WIDE, height: HEIGHT }, 'ew=true', async () => {
      await this.page.locator('.monaco-workbench .statusbar').waitFor();
      await this.command('File: Open Folder...');
      await this.#chooseFolder();
      await this.inExplorer(fs.readdirSync(corpus).toSorted()[0]).waitFor();
    });
  }

  /** The dialog opens the folder that it has last read, whatever its box says. Ours has no folders in it. */
  async #chooseFolder() {
    const input = this.page.locator('.quick-input-box input');
    const listed = () => texts(this.page.locator('.quick-input-list .monaco-list-row .label-name'));
    await this.page.locator('.quick-input-widget').getByRole('button', { name: 'OK' }).waitFor();
    await expect(async () => (await listed()).length > 1, true);
    await eventually(async () => {
      if ((await input.inputValue()) !== `${this.folder}/`) await input.fill(`${this.folder}/`);
      await this.page.locator('.quick-input-progress.active').waitFor({ state: 'hidden' });
      assert.deepEqual(await listed(), ['..']);
    });
    const opened = () => new URL(this.page.url()).searchParams.get('folder');
    const accept = this.page.locator('.quick-input-widget').getByRole('button', { name: 'OK' });
    await eventually(async () => {
      if (!opened()) await accept.click({ timeout: GLANCE_MILLIS });
      assert.equal(opened(), this.folder);
    });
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

  /** Checks that the tools of Results fit a wide and a narrow window, and saves each in a light and a dark theme. */
  async inspect(name, { hasResults = true } = {}) {
    const viewport = this.page.viewportSize();
    const cutOff = tools => tools.filter(tool => tool.getBoundingClientRect().right > tool.ownerDocument.body.clientWidth).length;
    await this.page.mouse.move(0, 0);
    for (const width of [WIDE, NARROW]) {
      await this.page.setViewportSize({ width, height: HEIGHT });
      if (hasResults) {
        await expect(() => this.view('results', 'body').evaluate(body => body.clientWidth).then(seen => width - seen < 450 && seen < width), true);
        await expect(() => this.view('results', ':is(header, .tools) :is(button, select, input)').evaluateAll(cutOff), 0);
      }
      for (const colorScheme of process.env.XQLENS_SCREENSHOTS ? ['dark', 'light'] : []) {
        await this.page.emulateMedia({ colorScheme });
        await this.page.locator(colorScheme === 'dark' ? '.monaco-workbench.vs-dark' : '.monaco-workbench.vs').waitFor();
        await this.screenshot(`${name}-${width}-${colorScheme}`);
      }
    }
    await this.page.setViewportSize(viewport);
  }

  /** Writes the settings that only the user can, as opposed to the workspace. */
  configureMachine(settings) {
    this.write('../data/Machine/settings.json', JSON.stringify(settings));
  }

  /** Chooses from the open quick pick. */
  async choose(label) {
    const entry = this.page.locator('.quick-input-list .label-name').getByText(label, { exact: true }).first();
    await entry.waitFor({ timeout: GLANCE_MILLIS });
    // Unlike a locator, a handle gives up at once if the list closes, as it does when a view takes the focus.
    const handle = await entry.elementHandle({ timeout: GLANCE_MILLIS });
    await handle.click({ timeout: PATIENCE_MILLIS / 2 });
  }

  /** Waits for a file dialog to propose `proposed`, and gives it `answer` instead. */
  async answerDialog(proposed, answer) {
    const input = this.page.locator('.quick-input-box input');
    const accept = this.page.locator('.quick-input-widget').getByRole('button', { name: 'OK' });
    await accept.waitFor();
    await expect(() => input.inputValue(), proposed);
    // The dialog reads a folder whenever its path changes, and drops a click that comes meanwhile.
    await eventually(async () => {
      if (!(await accept.isVisible())) return;
      await input.fill(path.resolve(this.folder, answer), { timeout: GLANCE_MILLIS });
      await this.page.locator('.quick-input-progress.active').waitFor({ state: 'hidden' });
      assert.equal(path.resolve(await input.inputValue()), path.resolve(this.folder, answer));
      await accept.click({ timeout: GLANCE_MILLIS });
      await accept.waitFor({ state: 'hidden', timeout: GLANCE_MILLIS });
    });
  }

  /** Chooses from the context menu of `target`. */
  async chooseInMenu(target, label, clickOptions) {
    const entry = this.page.getByRole('menuitem', { name: label });
    await eventually(async () => {
      await this.page.keyboard.press('Escape');
      await target.click({ button: 'right', ...clickOptions });
      await entry.hover({ timeout: GLANCE_MILLIS });
    });
    // A menu ignores the mouse for a moment after it has opened.
    await this.page.keyboard.press('Enter');
  }

  /** A palette lists what there is when it opens, so it is opened anew until it has `label`. */
  async #palette(prefix, label) {
    let isRetry = false;
    await eventually(async () => {
      if (isRetry) await this.page.keyboard.press('Escape');
      isRetry = true;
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
    await expect(() => texts(this.view('results', '.query')), [path.basename(name)]);
    await expect(() => texts(this.view('steps', '.query')), [path.basename(name)]);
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

  inExplorer(name) {
    return this.page.locator('.explorer-folders-view').getByRole('treeitem', { name, exact: true });
  }

  /** The entries of the Structure view that are in sight, or those with this label. */
  inStructure(label) {
    const rows = this.page.locator('.part.sidebar .customview-tree .monaco-list-row');
    return label === undefined ? rows : rows.filter({ has: this.page.locator('.label-name').getByText(label, { exact: true }) });
  }

  clipboard() {
    return this.page.evaluate('navigator.clipboard.readText()');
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

  /** Switches Results to one of its views. */
  async show(tab) {
    await eventually(() => this.view('results', '[role=tab][aria-disabled=false]').getByText(tab).click({ timeout: GLANCE_MILLIS }));
  }

  /** A button of Results, or of Steps. */
  button(name, view = 'results') {
    return this.view(view, 'body').getByRole('button', { name, exact: true });
  }

  /** The items in the XML view. */
  results() {
    return texts(this.view('results', 'pre'));
  }

  /** The table's column names and the rows that are drawn, each as a list of texts. */
  table() {
    return this.view('results', '[role=row]').evaluateAll(rows =>
      rows.map(row => [...row.querySelectorAll('[role=gridcell], [role=columnheader] button')].map(cell => cell.textContent)),
    );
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
