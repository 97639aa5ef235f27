// The commands on the current query.

import * as vscode from 'vscode';

import type { Query } from './queries';
import type { Server } from './server';
import { inert } from './text';

const LISTED_FILES = 500;

/** Until the first query, Structure has the side bar to itself. */
export async function enableViews(): Promise<void> {
  await vscode.commands.executeCommand('setContext', 'xqlens.active', true);
}

export async function showViews(): Promise<void> {
  await enableViews();
  for (const view of ['steps', 'results']) {
    await vscode.commands.executeCommand(`xqlens.${view}.focus`, { preserveFocus: true });
  }
}

export async function showMenu(server: Server, query: Query): Promise<void> {
  const live = [
    query.paused
      ? { label: '$(debug-continue) Resume Live Evaluation', command: 'query.resume' }
      : { label: '$(debug-pause) Pause Live Evaluation', command: 'query.pause' },
    { label: '$(refresh) Re-run Query', command: 'query.rerun' },
    { label: '$(file-code) Choose Context Document…', command: 'query.chooseContext' },
    { label: '$(save-as) Save Results As…', command: 'query.saveResults' },
    { label: '$(export) Show as Standard XQuery', command: 'query.translate' },
    { label: '$(list-tree) Show the Plan', command: 'query.explain' },
    { label: '$(filter) Show Steps and Results', command: 'showViews' },
    { label: '$(type-hierarchy-sub) Show the Structure of Its Sources', command: 'structure.follow' },
  ];
  const choices = [
    ...(server.isDown ? [] : live),
    { label: '$(output) Show Log', command: 'showLog' },
    { label: '$(debug-restart) Restart Server', command: 'restart' },
  ];
  const choice = await vscode.window.showQuickPick(choices, { placeHolder: query.name });
  if (choice) await vscode.commands.executeCommand(`xqlens.${choice.command}`);
}

export async function setPaused(server: Server, query: Query, paused: boolean): Promise<void> {
  query.paused = paused;
  await server.execute('pause', query.uri, { paused });
}

export async function chooseContext(server: Server, query: Query): Promise<void> {
  const listed = async () => {
    const files = await vscode.workspace.findFiles('**/*.xml', undefined, LISTED_FILES);
    files.sort((a, b) => a.path.localeCompare(b.path));
    return [
      ...files.map(uri => ({ label: inert(vscode.workspace.asRelativePath(uri)), uri })),
      { label: '$(folder-opened) Browse…', alwaysShow: true, uri: 'browse' as const },
      { label: '$(discard) Default', description: 'the one in xqlens.toml, or none', uri: undefined },
    ];
  };
  const choice = await vscode.window.showQuickPick(listed(), { placeHolder: 'The document that / and . start from' });
  if (!choice) return;
  const context =
    choice.uri === 'browse' ? (await vscode.window.showOpenDialog({ title: 'Context Document' }))?.[0] : choice.uri;
  if (choice.uri === 'browse' && !context) return;
  query.context = context;
  await server.execute('setContext', query.uri, { context: context?.toString() ?? null });
}
