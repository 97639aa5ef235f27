// Starts a query on a file, a folder or a path. The server writes the text, and says where it belongs.

import { writeFile } from 'node:fs/promises';

import * as vscode from 'vscode';

import type { Choice, Choices, PathTarget } from './protocol';
import { positionOf } from './reveal';
import type { Server } from './server';
import { inert } from './text';

const SHORT_TITLE = 50;

/** The file on show. A tab knows it even if the file is too large for extensions to read. */
export function xmlFile(): vscode.Uri {
  const input = vscode.window.tabGroups.activeTabGroup.activeTab?.input;
  if (input instanceof vscode.TabInputText && input.uri.scheme === 'file') return input.uri;
  throw new Error('Open an XML file that is saved on disk first.');
}

export async function chooseFolder(): Promise<vscode.Uri | undefined> {
  const open = (vscode.workspace.workspaceFolders ?? []).map(({ name, uri }) => ({ label: inert(name), uri }));
  if (open.length > 0) {
    const browse = { label: '$(folder-opened) Browse…', uri: undefined };
    const choice = await vscode.window.showQuickPick([...open, browse], { placeHolder: 'A folder of XML files' });
    if (choice !== browse) return choice?.uri;
  }
  const options = { title: 'A Folder of XML Files', canSelectFiles: false, canSelectFolders: true };
  return (await vscode.window.showOpenDialog(options))?.[0];
}

/** Shows that the server is at work: its first look at a large folder takes a while. */
export function whileReading<T>(work: Promise<T>): Thenable<T> {
  return vscode.window.withProgress({ location: vscode.ProgressLocation.Window, title: 'Reading the documents' }, () => work);
}

async function create(uri: string, { text, cursor }: Choice): Promise<void> {
  const file = vscode.Uri.parse(uri);
  await writeFile(file.fsPath, text, { flag: 'wx' });
  const selection = new vscode.Range(positionOf(cursor), positionOf(cursor));
  await vscode.window.showTextDocument(file, { selection, preview: false });
}

/** Lets the user choose one of the queries, and creates it. */
export async function offer({ uri, choices, notes }: Choices, title: string): Promise<void> {
  const items = choices.flatMap((choice, index): (vscode.QuickPickItem & { choice?: Choice })[] => {
    // A long title would push its count out of sight.
    const item = { label: inert(choice.title), [choice.title.length > SHORT_TITLE ? 'detail' : 'description']: inert(choice.detail), choice };
    if (choice.group === choices[index - 1]?.group) return [item];
    return [{ label: inert(choice.group), kind: vscode.QuickPickItemKind.Separator }, item];
  });
  const placeHolder = notes.join(' ') || 'The query to start from';
  const chosen = await vscode.window.showQuickPick(items, { title: inert(title), placeHolder });
  if (chosen?.choice) await create(uri, chosen.choice);
}

/** Creates the plainest query for `target`. */
export async function newQuery(server: Server, target: PathTarget): Promise<void> {
  const { uri, choices, notes } = await whileReading(server.request('newQuery', undefined, target));
  for (const text of notes) void vscode.window.showInformationMessage(inert(text));
  if (choices[0]) await create(uri, choices[0]);
}
