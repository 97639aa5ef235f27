// Shows what a query would change in the diff editor. Both sides are read-only, and follow the query.

import * as path from 'node:path';

import * as vscode from 'vscode';

import type { ChangedFile } from './protocol';
import type { Server } from './server';

const SCHEME = 'xqlens-changes';

function sideOf(side: 'before' | 'after', file: string, query: vscode.Uri): vscode.Uri {
  const about = new URLSearchParams({ side, file, query: query.toString() });
  return vscode.Uri.from({ scheme: SCHEME, path: vscode.Uri.parse(file).path, query: about.toString() });
}

export class Preview implements vscode.TextDocumentContentProvider {
  private readonly changed = new vscode.EventEmitter<vscode.Uri>();
  private shown?: { query: vscode.Uri; title: string; token: string; files: Set<string> };

  readonly onDidChange = this.changed.event;

  constructor(
    context: vscode.ExtensionContext,
    private readonly server: Server,
  ) {
    context.subscriptions.push(
      vscode.workspace.registerTextDocumentContentProvider(SCHEME, this),
      server.onStatus(({ uri, state }) => {
        const isShown = vscode.Uri.parse(uri).toString() === this.shown?.query.toString();
        // The query's own views tell of a failure.
        if (isShown && state === 'done') this.follow().catch(() => undefined);
      }),
    );
  }

  async show(query: vscode.Uri): Promise<void> {
    const { files, token, error } = await this.server.request('changes', query, {});
    if (error !== undefined) throw new Error(error);
    const [first] = files;
    if (!first) return void vscode.window.showInformationMessage('The query changes no file.');
    await this.close();
    const title = `Changes by ${path.posix.basename(query.path)}`;
    this.shown = { query, title, token, files: new Set(files.map(({ uri }) => uri)) };
    this.reload();
    const sides = ({ uri }: ChangedFile) => [sideOf('before', uri, query), sideOf('after', uri, query)];
    if (files.length === 1) {
      const options = { viewColumn: vscode.ViewColumn.Beside, preserveFocus: true, preview: false };
      await vscode.commands.executeCommand('vscode.diff', ...sides(first), `${title}: ${first.name}`, options);
      return;
    }
    // This one opens in the active group, where it would cover the query.
    const isFirst = vscode.window.tabGroups.activeTabGroup.viewColumn === vscode.ViewColumn.One;
    await vscode.commands.executeCommand(`workbench.action.focus${isFirst ? 'Second' : 'First'}EditorGroup`);
    const entry = (file: ChangedFile) => {
      const [before, after] = sides(file);
      const isNew = file.action === 'create' || file.action === 'createFolder';
      const isGone = file.action === 'delete' || file.action === 'deleteFolder';
      return [vscode.Uri.parse(file.uri), isNew ? undefined : before, isGone ? undefined : after];
    };
    await vscode.commands.executeCommand('vscode.changes', title, files.map(entry));
  }

  async close(): Promise<void> {
    const tabs = this.tabs();
    this.shown = undefined;
    await vscode.window.tabGroups.close(tabs, true);
  }

  async provideTextDocumentContent(uri: vscode.Uri, token: vscode.CancellationToken): Promise<string> {
    const about = new URLSearchParams(uri.query);
    const query = vscode.Uri.parse(about.get('query') ?? '');
    const reply = await this.server.request('changes', query, { file: about.get('file') ?? '' }, token);
    return (about.get('side') === 'before' ? reply.before : reply.after) ?? '';
  }

  private tabs(): vscode.Tab[] {
    const all = vscode.window.tabGroups.all.flatMap(group => group.tabs);
    return all.filter(({ label, input }) => this.shown && label.startsWith(this.shown.title) && !(input instanceof vscode.TabInputText));
  }

  private async follow(): Promise<void> {
    const shown = this.shown;
    if (!shown || this.tabs().length === 0) return;
    const { files, token, error } = await this.server.request('changes', shown.query, {});
    if (error !== undefined || token === shown.token || shown !== this.shown) return;
    // A diff editor cannot be given more files, and must not show less than Apply would do.
    if (files.some(({ uri }) => !shown.files.has(uri))) return this.close();
    shown.token = token;
    this.reload();
  }

  private reload(): void {
    for (const { uri } of vscode.workspace.textDocuments) {
      if (uri.scheme === SCHEME) this.changed.fire(uri);
    }
  }
}
