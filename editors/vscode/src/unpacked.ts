// Shows a compressed file or a member of an archive as read-only text, which follows the file.

import * as vscode from 'vscode';

import type { Server } from './server';

export const PACKED_SCHEME = 'xqlens-packed';

export class Unpacked implements vscode.TextDocumentContentProvider {
  private readonly changed = new vscode.EventEmitter<vscode.Uri>();
  /** The version of each text that is open. */
  private readonly versions = new Map<string, string>();

  readonly onDidChange = this.changed.event;

  constructor(
    context: vscode.ExtensionContext,
    private readonly server: Server,
  ) {
    context.subscriptions.push(
      vscode.workspace.registerTextDocumentContentProvider(PACKED_SCHEME, this),
      vscode.workspace.onDidOpenTextDocument(chooseLanguage),
      // A query runs again when a file of it changes.
      server.onStatus(({ state }) => {
        for (const { uri } of state === 'running' ? [] : vscode.workspace.textDocuments) {
          if (uri.scheme === PACKED_SCHEME) void this.refresh(uri);
        }
      }),
    );
  }

  async provideTextDocumentContent(uri: vscode.Uri, token: vscode.CancellationToken): Promise<string> {
    const { version, text } = await this.server.request('unpacked', uri, {}, token);
    this.versions.set(uri.toString(), version);
    return text ?? '';
  }

  private async refresh(uri: vscode.Uri): Promise<void> {
    const unless = this.versions.get(uri.toString());
    // A file that has gone keeps its last text. The query tells of it.
    const reply = await this.server.request('unpacked', uri, { unless, maxBytes: 0 }).catch(() => undefined);
    if (reply && reply.version !== unless) this.changed.fire(uri);
  }
}

/** The size of the text; 0 if it is open already. */
export async function unpackedSize(uri: vscode.Uri, server: Server): Promise<number> {
  if (vscode.workspace.textDocuments.some(open => open.uri.toString() === uri.toString())) return 0;
  return (await server.request('unpacked', uri, { maxBytes: 0 })).bytes ?? 0;
}

/** The editor knows no language for a name such as `a.xml.gz`. */
async function chooseLanguage(document: vscode.TextDocument): Promise<void> {
  if (document.uri.scheme !== PACKED_SCHEME || document.languageId !== 'plaintext') return;
  if (!/^\s*</.test(document.getText(new vscode.Range(0, 0, 5, 0)))) return;
  await vscode.languages.setTextDocumentLanguage(document, /\.html?\.\w+$/i.test(document.uri.path) ? 'html' : 'xml');
}
