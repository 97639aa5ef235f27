// The walkthrough's example.

import { cp } from 'node:fs/promises';
import * as path from 'node:path';

import * as vscode from 'vscode';

/** Users edit a copy, since an update replaces the extension's own folder. */
export function exampleFolder(context: vscode.ExtensionContext): vscode.Uri {
  return vscode.Uri.file(path.join(context.globalStorageUri.fsPath, 'examples'));
}

export async function openExample(context: vscode.ExtensionContext): Promise<void> {
  const folder = exampleFolder(context);
  await cp(context.asAbsolutePath('dist/examples'), folder.fsPath, { recursive: true, force: false });
  // Beside the walkthrough, if that is what the active group shows.
  const { activeTab } = vscode.window.tabGroups.activeTabGroup;
  const viewColumn = activeTab && !activeTab.input ? vscode.ViewColumn.Beside : vscode.ViewColumn.Active;
  await vscode.window.showTextDocument(vscode.Uri.joinPath(folder, 'ranked.xq'), { viewColumn, preview: false });
}
