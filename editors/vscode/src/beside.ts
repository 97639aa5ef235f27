// Read-only texts beside a query, which follow it as it changes: its translation and its plan.

import * as path from 'node:path';

import * as vscode from 'vscode';

import type { Server } from './server';
import { messageOf } from './text';

const SCHEME = 'xqlens-beside';
const ENDINGS = { translate: 'standard.xq', explain: 'plan.txt' };

export type View = keyof typeof ENDINGS;

export class Beside implements vscode.TextDocumentContentProvider {
  private readonly changed = new vscode.EventEmitter<vscode.Uri>();
  /** Where the query itself goes on, after the helpers. */
  private readonly lines = new Map<string, number>();

  readonly onDidChange = this.changed.event;

  constructor(
    context: vscode.ExtensionContext,
    private readonly server: Server,
  ) {
    context.subscriptions.push(
      vscode.workspace.registerTextDocumentContentProvider(SCHEME, this),
      server.onStatus(status => {
        const query = vscode.Uri.parse(status.uri).toString();
        for (const { uri } of vscode.workspace.textDocuments) {
          if (uri.scheme === SCHEME && uri.query === query) this.changed.fire(uri);
        }
      }),
    );
  }

  async show(view: View, query: vscode.Uri): Promise<void> {
    const name = `${path.posix.parse(query.path).name}.${ENDINGS[view]}`;
    const uri = vscode.Uri.from({ scheme: SCHEME, authority: view, path: `/${name}`, query: query.toString() });
    const document = await vscode.workspace.openTextDocument(uri);
    const options = { viewColumn: vscode.ViewColumn.Beside, preserveFocus: true, preview: false };
    const editor = await vscode.window.showTextDocument(document, options);
    const line = this.lines.get(uri.toString()) ?? 0;
    editor.revealRange(new vscode.Range(line, 0, line, 0), vscode.TextEditorRevealType.AtTop);
  }

  async provideTextDocumentContent(uri: vscode.Uri, token: vscode.CancellationToken): Promise<string> {
    const view = uri.authority === 'translate' ? 'translate' : 'explain';
    try {
      const { text, line, warnings, error } = await this.server.request(view, vscode.Uri.parse(uri.query), {}, token);
      this.lines.set(uri.toString(), line ?? 0);
      if (error !== undefined) return error;
      return text + (warnings ?? []).map(({ message }) => `\n${comment(`Warning: ${message}`)}`).join('');
    } catch (error) {
      return messageOf(error);
    }
  }
}

function comment(text: string): string {
  return `(: ${text.replaceAll('(:', '( :').replaceAll(':)', ': )')} :)`;
}
