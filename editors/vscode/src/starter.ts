// "New Query on This File". The server writes the text, by running media/starter.xq.

import { existsSync } from 'node:fs';
import { readFile, writeFile } from 'node:fs/promises';
import * as path from 'node:path';

import * as vscode from 'vscode';

import type { Server } from './server';

function unusedQueryFile(document: string): string {
  const { dir, name } = path.parse(document);
  for (let number = 1; ; number++) {
    const file = path.join(dir, `${name}${number > 1 ? `-${number}` : ''}.xq`);
    if (!existsSync(file)) return file;
  }
}

export async function newQuery(context: vscode.ExtensionContext, server: Server, clicked?: vscode.Uri): Promise<void> {
  const document = clicked ?? vscode.window.activeTextEditor?.document.uri;
  if (document?.scheme !== 'file') throw new Error('Open an XML file that is saved on disk first.');
  const file = unusedQueryFile(document.fsPath);
  // With these escaped, the name is both a relative URI and the inside of a string literal.
  const reference = path.basename(document.fsPath).replace(/[%#?:&"\\]/g, encodeURIComponent);
  const starter = await readFile(context.asAbsolutePath('media/starter.xq'), 'utf8');
  const text = await server.evaluate(vscode.Uri.file(`${file}.new`), starter.replace('FILE_NAME', () => reference));
  await writeFile(file, text, { flag: 'wx' });
  const query = await vscode.workspace.openTextDocument(file);
  const { end } = query.lineAt(query.lineCount - 2).range;
  await vscode.window.showTextDocument(query, { selection: new vscode.Range(end, end), preview: false });
}
