// Saves and copies results. The server writes every table; this only asks where.

import * as path from 'node:path';

import * as vscode from 'vscode';

import type { Shown } from './messages';
import type { Requests, Rows, TableList } from './protocol';
import type { Query } from './queries';
import type { Server } from './server';
import { counted, inert } from './text';

const TABLE_FORMATS = [
  { label: 'CSV', extension: 'csv' },
  { label: 'Excel', extension: 'xlsx' },
  { label: 'TSV', extension: 'tsv' },
  { label: 'JSON', extension: 'json' },
  { label: 'JSON Lines', extension: 'jsonl' },
];
const FORMATS = [
  ...TABLE_FORMATS,
  { label: 'XML', extension: 'xml' },
  { label: 'HTML', extension: 'html' },
  { label: 'SVG', extension: 'svg' },
  { label: 'Text', extension: 'txt' },
];
const NOTE_MILLIS = 5000;
const WHOLE_CELL = 100_000_000;

function besideQuery(query: Query, ending: string): vscode.Uri | undefined {
  const folder = query.document.isUntitled ? vscode.workspace.workspaceFolders?.[0]?.uri : vscode.Uri.joinPath(query.uri, '..');
  return folder && vscode.Uri.joinPath(folder, `${path.parse(query.name).name}-${ending}`);
}

/** Confirms something in the status bar, for a few seconds. */
export function note(text: string): void {
  vscode.window.setStatusBarMessage(`$(check) ${inert(text)}`, NOTE_MILLIS);
}

/** Gives nothing if the user cancels. */
function runExport(server: Server, query: Query, title: string, params: Requests['export'][0]) {
  const options = { location: vscode.ProgressLocation.Notification, title: inert(title), cancellable: true };
  return vscode.window.withProgress(options, async (_progress, token) => {
    try {
      const done = await server.request('export', query.uri, params, token);
      for (const warning of done.warnings) void vscode.window.showWarningMessage(inert(warning));
      return done;
    } catch (error) {
      if (!token.isCancellationRequested) throw error;
    }
  });
}

/** The file's extension decides the format. A table is saved as Results shows it, and text whole. */
async function saveAs(server: Server, query: Query, proposed: string, shown?: Shown): Promise<void> {
  const formats = FORMATS.toSorted((a, b) => Number(b.extension === proposed) - Number(a.extension === proposed));
  const target = await vscode.window.showSaveDialog({
    title: 'Save Results (as a table if the name ends in .csv, .tsv, .json, .jsonl or .xlsx)',
    defaultUri: besideQuery(query, `results.${proposed}`),
    filters: { ...Object.fromEntries(formats.map(({ label, extension }) => [label, [extension]])), 'All Files': ['*'] },
  });
  if (!target) return;
  if (target.scheme !== 'file') throw new Error('Results can only be saved on the computer where the query runs.');
  const name = path.basename(target.fsPath);
  const isTable = TABLE_FORMATS.some(({ extension }) => name.toLowerCase().endsWith(`.${extension}`));
  const table: Rows | undefined = isTable ? shown?.table : { step: shown?.table.step };
  const done = await runExport(server, query, `Saving ${name}`, { ...table, target: target.toString() });
  if (!done) return;
  if (table?.filter) {
    const message = `Saved only the ${counted(done.rows, 'row')} with "${table.filter}" as ${name}. To save all, clear the Find box.`;
    void vscode.window.showInformationMessage(inert(message));
  } else {
    note(isTable ? `Saved ${counted(done.rows, 'row')} as ${name}` : `Saved ${name}`);
  }
}

/** Proposes the format that keeps what the user sees. */
export async function saveResults(server: Server, query: Query, shown?: Shown): Promise<void> {
  const list = { step: shown?.table.step };
  const { items, error } = await server.request('xml', query.uri, { ...list, offset: 0, limit: 1, maxLines: 1 });
  if (error !== undefined) throw new Error(error);
  let extension = items[0]?.lines[0]?.[0]?.[1].startsWith('<') ? 'xml' : 'txt';
  if (shown?.view === 'table' || shown?.view === 'chart') extension = 'csv';
  if (shown?.view === 'preview') extension = (await server.request('preview', query.uri, list)).kind ?? extension;
  await saveAs(server, query, extension, shown);
}

export async function exportTable(server: Server, query: Query, shown?: Shown): Promise<void> {
  const choices = TABLE_FORMATS.map(format => ({ ...format, description: `.${format.extension}` }));
  const format = await vscode.window.showQuickPick(choices, { placeHolder: 'The format of the table', matchOnDescription: true });
  if (format) await saveAs(server, query, format.extension, shown);
}

export async function saveChart(query: Query, svg: string): Promise<void> {
  const options = { title: 'Save Chart', defaultUri: besideQuery(query, 'chart.svg'), filters: { SVG: ['svg'] } };
  const target = await vscode.window.showSaveDialog(options);
  if (!target) return;
  await vscode.workspace.fs.writeFile(target, Buffer.from(svg));
  note(`Saved ${path.posix.basename(target.path)}`);
}

export async function copyRows(server: Server, query: Query, rows: Requests['export'][0]): Promise<void> {
  const done = await runExport(server, query, 'Copying', { ...rows, target: undefined });
  if (done?.text === undefined) return;
  await vscode.env.clipboard.writeText(done.text);
  note(`Copied ${counted(done.rows, 'row')}`);
}

export async function copyCell(server: Server, query: Query, at: { table: TableList; row: number; column: number }): Promise<void> {
  const { rows } = await server.request('table', query.uri, { ...at.table, offset: at.row, limit: 1, maxLength: WHOLE_CELL });
  const cell = rows[0]?.[at.column];
  if (!cell) return;
  await vscode.env.clipboard.writeText(cell.text);
  note('Copied the cell');
}
