// The commands on the node at the cursor of an XML file.

import * as vscode from 'vscode';

import { note } from './save';
import type { Server } from './server';
import { offer, whileReading } from './starter';
import { inert } from './text';

function atCursor() {
  const editor = vscode.window.activeTextEditor;
  if (!editor) throw new Error('Put the cursor on a node of an XML file first. For a file over 50 MB, use Show Structure of File.');
  const { document, selection } = editor;
  // A click in Steps or Results selects a whole node, and its end is the start of the next.
  const position = { line: selection.start.line, character: selection.start.character };
  const text = document.isDirty || document.uri.scheme !== 'file' ? document.getText() : undefined;
  return { uri: document.uri, params: { position, text } };
}

export async function copyPath(server: Server): Promise<void> {
  const { uri, params } = atCursor();
  const { forms } = await whileReading(server.request('nodePath', uri, params));
  const items = forms.map(({ title, text }) => ({ label: inert(title), detail: inert(text), text }));
  const form = await vscode.window.showQuickPick(items, { placeHolder: 'The path to copy' });
  if (!form) return;
  await vscode.env.clipboard.writeText(form.text);
  note('Copied the path');
}

export async function queryForNodesLike(server: Server): Promise<void> {
  const { uri, params } = atCursor();
  const choices = await whileReading(server.request('nodesLike', uri, params));
  await offer(choices, `Nodes Like This ${choices.name}`);
}
