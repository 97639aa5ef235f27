// Lets queries see the unsaved text of XML files. The server hears of a file only while it is dirty,
// and it is not in the client's selector, so no feature of XQuery is offered on it.

import * as vscode from 'vscode';
import type { LanguageClient } from 'vscode-languageclient/node';

const LANGUAGES = ['xml', 'xsl', 'dtd', 'html'];
const HEAD_LENGTH = 200;

/** Many endings of XML, such as `.tei`, open as plain text. */
function isXml(document: vscode.TextDocument): boolean {
  if (document.uri.scheme !== 'file' || document.languageId === 'xquery') return false;
  if (LANGUAGES.includes(document.languageId) || document.uri.path.endsWith('.ent')) return true;
  const head = document.getText(new vscode.Range(document.positionAt(0), document.positionAt(HEAD_LENGTH)));
  return head.trimStart().startsWith('<');
}

/** Lasts for one run of the server. */
export function shareUnsavedXml(client: LanguageClient): vscode.Disposable {
  const shared = new Set<string>();
  // A server that has gone needs no text, and gets it all when it is back.
  const send = (method: string, params: object) => void client.sendNotification(`textDocument/${method}`, params).catch(() => {});

  const withdraw = (document: vscode.TextDocument) => {
    const uri = document.uri.toString();
    if (shared.delete(uri)) send('didClose', { textDocument: { uri } });
  };
  const update = (document: vscode.TextDocument, changes: readonly vscode.TextDocumentContentChangeEvent[]) => {
    const { version } = document;
    const uri = document.uri.toString();
    if (!document.isDirty) {
      withdraw(document);
    } else if (shared.has(uri)) {
      const contentChanges = changes.map(({ range, text }) => ({ range: client.code2ProtocolConverter.asRange(range), text }));
      if (changes.length > 0) send('didChange', { textDocument: { uri, version }, contentChanges });
    } else if (isXml(document)) {
      shared.add(uri);
      send('didOpen', { textDocument: { uri, version, languageId: 'xml', text: document.getText() } });
    }
  };

  for (const document of vscode.workspace.textDocuments) update(document, []);
  return vscode.Disposable.from(
    vscode.workspace.onDidOpenTextDocument(document => update(document, [])),
    vscode.workspace.onDidChangeTextDocument(({ document, contentChanges }) => update(document, contentChanges)),
    vscode.workspace.onDidSaveTextDocument(withdraw),
    vscode.workspace.onDidCloseTextDocument(withdraw),
  );
}
