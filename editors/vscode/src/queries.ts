// The open queries, and which of them the views and commands are about.

import * as path from 'node:path';

import * as vscode from 'vscode';

import type { Status } from './protocol';
import type { Server } from './server';

export class Query {
  /** Absent until the server has reported on the query; it cannot be asked about before. */
  state?: Status['state'];
  /** A re-run while paused ends as `done`, so `state` does not tell this. */
  paused = false;
  context?: vscode.Uri;

  constructor(readonly document: vscode.TextDocument) {}

  get uri(): vscode.Uri {
    return this.document.uri;
  }

  get name(): string {
    return path.posix.basename(this.uri.path);
  }

  get editor(): vscode.TextEditor | undefined {
    const { activeTextEditor, visibleTextEditors } = vscode.window;
    return [activeTextEditor, ...visibleTextEditors].find(editor => editor?.document === this.document);
  }

  async focus(selection?: vscode.Range): Promise<void> {
    await vscode.window.showTextDocument(this.document, { viewColumn: this.editor?.viewColumn, selection });
  }
}

function isQuery({ languageId, uri }: vscode.TextDocument): boolean {
  return languageId === 'xquery' && ['file', 'untitled'].includes(uri.scheme);
}

export class Queries {
  private readonly known = new Map<vscode.TextDocument, Query>();
  private readonly changed = new vscode.EventEmitter<void>();

  /** Fires when another query becomes current, or the current one has news. */
  readonly onChanged = this.changed.event;
  /** The query last edited. It stays current while the user reads an XML file. */
  current?: Query;

  constructor(
    context: vscode.ExtensionContext,
    private readonly server: Server,
  ) {
    context.subscriptions.push(
      vscode.window.onDidChangeActiveTextEditor(() => this.choose()),
      vscode.window.tabGroups.onDidChangeTabs(() => this.choose()),
      // A change of language closes the document and opens it again.
      vscode.workspace.onDidOpenTextDocument(() => this.choose()),
      vscode.workspace.onDidCloseTextDocument(document => {
        this.known.delete(document);
        this.choose();
      }),
      server.onStatus(status => this.report(status)),
      server.onStopped(() => {
        this.known.clear();
        this.current &&= this.of(this.current.document);
        this.changed.fire();
      }),
    );
    this.choose();
  }

  private of(document: vscode.TextDocument): Query {
    const query = this.known.get(document) ?? new Query(document);
    this.known.set(document, query);
    return query;
  }

  private choose(): void {
    const { activeTextEditor, visibleTextEditors, tabGroups } = vscode.window;
    // A document outlives its last tab for a while.
    const hasTab = ({ uri }: vscode.TextDocument) =>
      tabGroups.all
        .flatMap(group => group.tabs)
        .some(({ input }) => input instanceof vscode.TabInputText && input.uri.toString() === uri.toString());
    const last = this.current && hasTab(this.current.document) ? this.current.document : undefined;
    const document = [activeTextEditor?.document, last, ...visibleTextEditors.map(editor => editor.document)].find(
      candidate => candidate && !candidate.isClosed && isQuery(candidate),
    );
    const query = document && this.of(document);
    if (query === this.current) return;
    this.current = query;
    // An open library module shows the steps for the query last used. Opening one says so too.
    if (query?.state) this.server.execute('use', query.uri).catch(() => undefined);
    this.changed.fire();
  }

  private report({ uri, state }: Status): void {
    const normal = vscode.Uri.parse(uri).toString();
    const document = vscode.workspace.textDocuments.find(open => open.uri.toString() === normal);
    if (!document) return;
    const query = this.of(document);
    query.state = state;
    if (query === this.current) this.changed.fire();
  }
}
