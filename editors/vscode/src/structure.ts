// The Structure view: the paths of a file or a folder that the user chose, or else of the query's sources.

import * as path from 'node:path';

import * as vscode from 'vscode';

import { Latest } from './latest';
import type { Source } from './protocol';
import type { Queries } from './queries';
import { openBeside, positionOf } from './reveal';
import type { Server } from './server';
import { newQuery, offer, whileReading } from './starter';
import { type Describe, Entry, addNotes, addStructure } from './structure-tree';
import { messageOf, numeral } from './text';

const SETTLE_MILLIS = 500;

interface Root {
  label: string;
  source: Source;
}

export class StructureView implements vscode.TreeDataProvider<Entry> {
  private readonly changed = new vscode.EventEmitter<Entry | undefined>();
  private readonly latest = new Latest();
  private readonly view: vscode.TreeView<Entry>;
  private readonly loads = new WeakMap<Entry, Promise<void>>();
  private roots: Root[] = [];
  private entries: Entry[] = [];
  private isPinned = false;
  private timer?: NodeJS.Timeout;

  readonly onDidChangeTreeData = this.changed.event;

  constructor(
    context: vscode.ExtensionContext,
    private readonly server: Server,
    private readonly queries: Queries,
  ) {
    this.view = vscode.window.createTreeView('xqlens.structure', { treeDataProvider: this, showCollapseAll: true });
    const watcher = vscode.workspace.createFileSystemWatcher('**/*.{xml,XML}');
    for (const event of [watcher.onDidCreate, watcher.onDidChange, watcher.onDidDelete]) event(() => this.refreshSoon());
    context.subscriptions.push(
      this.view,
      watcher,
      this.view.onDidChangeVisibility(() => this.follow()),
      queries.onChanged(() => this.follow()),
      // The watcher sees neither other extensions nor files outside the workspace.
      vscode.workspace.onDidSaveTextDocument(({ languageId }) => {
        if (languageId === 'xml') this.refreshSoon();
      }),
    );
  }

  getTreeItem(entry: Entry): vscode.TreeItem {
    if (entry.target) entry.command = { title: 'Write into the Query', command: 'xqlens.structure.insert', arguments: [entry] };
    return entry;
  }

  getParent(entry: Entry): Entry | undefined {
    return entry.parent;
  }

  async getChildren(entry?: Entry): Promise<Entry[]> {
    if (!entry) return this.entries;
    if (entry.load && !this.loads.has(entry)) {
      const loaded = entry.load().catch((error: unknown) => addNotes(entry, [messageOf(error)], 'error'));
      this.loads.set(entry, loaded);
      // A root gains its summary.
      if (!entry.parent) void loaded.then(() => this.changed.fire(entry));
    }
    await this.loads.get(entry);
    return entry.children;
  }

  /** Shows a file or a folder until further notice, or with `undefined` the sources of the current query. */
  async show(uri: vscode.Uri | undefined, options?: { preserveFocus: boolean }): Promise<void> {
    this.isPinned = uri !== undefined;
    this.latest.next();
    if (uri) {
      this.roots = [{ label: path.basename(uri.fsPath), source: { uri: uri.toString() } }];
      this.refresh();
    }
    await vscode.commands.executeCommand('setContext', 'xqlens.structurePinned', this.isPinned);
    await vscode.commands.executeCommand('xqlens.structure.focus', options);
    await this.follow();
  }

  refresh(): void {
    const describe: Describe = (source, below) => this.server.request('structure', undefined, { source, below });
    const { Collapsed, Expanded } = vscode.TreeItemCollapsibleState;
    this.entries = this.roots.map(({ label, source }, index) => {
      const root = new Entry(undefined, label + JSON.stringify(source), label, 'database');
      root.collapsibleState = index === 0 ? Expanded : Collapsed;
      root.load = async () => addStructure(root, await describe(source), source, describe);
      return root;
    });
    this.changed.fire(undefined);
  }

  /** The editor's own search in a tree sees only the entries that have been opened. */
  async search(): Promise<void> {
    if (this.entries.length === 0) throw new Error('Show the structure of a file or a folder first.');
    const listed = async () => {
      const roots = this.entries;
      await Promise.all(roots.map(root => this.getChildren(root)));
      const paths = roots.flatMap(root => [...root.all()]).flatMap(entry => (entry.path ? [{ entry, ...entry.path }] : []));
      return paths
        .sort((a, b) => b.count - a.count)
        .map(({ entry, label, count, path }) => ({ entry, label, description: `${numeral(count)} · ${path}` }));
    };
    const choice = await vscode.window.showQuickPick(listed(), { placeHolder: 'The name of an element or an attribute' });
    if (choice) await this.view.reveal(choice.entry, { focus: true, expand: true });
  }

  /** Writes the path or the test at the query's cursor, or starts a query if none is open. */
  async insert({ target }: Entry): Promise<void> {
    const query = this.queries.current;
    if (!target) return;
    if (!query) return newQuery(this.server, target);
    await query.focus();
    const { line, character } = query.editor?.selection.active ?? new vscode.Position(0, 0);
    const { version, edits, cursor } = await this.server.request('insertPath', query.uri, { ...target, position: { line, character } });
    await this.server.apply({ changes: { [query.uri.toString()]: edits } }, query.document, version);
    await query.focus(new vscode.Range(positionOf(cursor), positionOf(cursor)));
  }

  async newQuery({ target }: Entry): Promise<void> {
    if (target) await offer(await whileReading(this.server.request('newQuery', undefined, target)), 'New Query');
  }

  async showFirst({ path }: Entry): Promise<void> {
    if (path?.location) await openBeside(path.location, this.queries.current);
  }

  async copyPath(entry: Entry): Promise<void> {
    if (entry.path) await vscode.env.clipboard.writeText(entry.path.path);
  }

  /** Files often change many at a time. */
  private refreshSoon(): void {
    clearTimeout(this.timer);
    this.timer = setTimeout(() => this.refresh(), SETTLE_MILLIS);
  }

  private async follow(): Promise<void> {
    const token = this.latest.next();
    const query = this.queries.current;
    // With no query open the last sources stay, so that a click can start another on them.
    if (this.isPinned || !this.view.visible || !query?.state) return;
    const reply = await this.server.request('sources', query.uri, {}, token).catch(() => undefined);
    if (!reply || token.isCancellationRequested) return;
    // They also stay for a query that names none: it is new, or half typed, or a library module.
    if (reply.sources.length === 0 || JSON.stringify(reply.sources) === JSON.stringify(this.roots)) return;
    this.roots = reply.sources;
    this.refresh();
  }
}
