// Shows a node in its XML file.

import * as vscode from 'vscode';
import type { Location, Position, Range } from 'vscode-languageclient';

import type { Query } from './queries';
import type { Server } from './server';
import { PACKED_SCHEME, unpackedSize } from './unpacked';

/** From here on the editor is slow to open a file, and hides it from extensions. */
const LARGE_MEGABYTES = 50;

export function positionOf({ line, character }: Position): vscode.Position {
  return new vscode.Position(line, character);
}

export function rangeOf({ start, end }: Range): vscode.Range {
  return new vscode.Range(positionOf(start), positionOf(end));
}

export async function isTooLarge({ uri }: Location, server: Server): Promise<boolean> {
  const asksFrom = vscode.workspace.getConfiguration('workbench').get('editorLargeFileConfirmation', LARGE_MEGABYTES);
  const file = vscode.Uri.parse(uri);
  const size = file.scheme === PACKED_SCHEME ? await unpackedSize(file, server) : (await vscode.workspace.fs.stat(file)).size;
  return size > Math.min(asksFrom, LARGE_MEGABYTES) * 2 ** 20;
}

export async function openBeside({ uri, range }: Location, query: Query | undefined): Promise<void> {
  // `Beside` means beside the active group, which may be that of an earlier node.
  const groups = vscode.window.tabGroups.all;
  const next = groups[groups.findIndex(group => group.viewColumn === query?.editor?.viewColumn) + 1];
  const options: vscode.TextDocumentShowOptions = {
    viewColumn: next?.viewColumn ?? vscode.ViewColumn.Beside,
    selection: rangeOf(range),
    preserveFocus: true,
    preview: true,
  };
  // Unlike `showTextDocument`, this opens files that are too large for extensions to see.
  await vscode.commands.executeCommand('vscode.open', vscode.Uri.parse(uri), options);
}
