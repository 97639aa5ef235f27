// Makes a query's changes as one workspace edit, once each file reads here as the server has read it.

import * as vscode from 'vscode';

import type { Preview } from './preview';
import type { Operation } from './protocol';
import { rangeOf } from './reveal';
import type { Server } from './server';
import { inert, messageOf } from './text';

const USE_WRITE = 'Nothing was changed. Use `xqlens run --write` instead.';
/** The encodings whose names here are not just their standard ones without punctuation. */
const ENCODINGS: Record<string, string> = { big5: 'cp950', ibm866: 'cp866', macintosh: 'macroman' };

/** VS Code 1.100 added the encoding. */
type Document = vscode.TextDocument & { encoding?: string };
const openAs = vscode.workspace.openTextDocument as unknown as (uri: vscode.Uri, options: { encoding: string }) => Thenable<Document>;

/** Opens a file in such a way that saving it will keep its bytes. */
async function open({ uri, name, encoding = 'UTF-8', bom, ascii }: Operation): Promise<Document> {
  const file = vscode.Uri.parse(uri);
  const plain = encoding.toLowerCase().replace(/[-_]/g, '');
  const wanted = plain === 'utf8' && bom ? 'utf8bom' : (ENCODINGS[plain] ?? plain);
  try {
    let document: Document = await vscode.workspace.openTextDocument(file);
    // An older editor tells no encoding, but follows a byte-order mark, and else its setting.
    const assumed = bom ? wanted : vscode.workspace.getConfiguration('files', document).get<string>('encoding');
    const used = document.encoding ?? assumed;
    if (used === wanted || (ascii && !used?.startsWith('utf16') && used !== 'utf8bom')) return document;
    if (document.isDirty) throw new Error(`it has unsaved text in the encoding ${used}, but is ${encoding}`);
    if (document.encoding !== undefined) document = await openAs(file, { encoding: wanted });
    if (document.encoding !== wanted) throw new Error(`this editor does not open it as ${encoding}`);
    return document;
  } catch (error) {
    throw new Error(`Cannot edit ${name}: ${messageOf(error)}. ${USE_WRITE}`, { cause: error });
  }
}

interface Applied {
  operations: Operation[];
  /** The files whose text was edited, each with that text. */
  edited: Map<Document, string>;
  /** What the deleted files held. */
  deleted: Map<string, Uint8Array>;
}

export class Applier {
  private last?: Applied;
  private isBusy = false;

  constructor(
    private readonly server: Server,
    private readonly preview: Preview,
  ) {}

  /** For a command that was given with no lens in sight. */
  async askAndApply(query: vscode.Uri): Promise<void> {
    const { summary, files, token, error } = await this.server.request('changes', query, {});
    if (error !== undefined) throw new Error(error);
    if (files.length === 0) return void vscode.window.showInformationMessage('The query changes no file.');
    const choice = await vscode.window.showInformationMessage(`Apply ${summary}?`, { modal: true }, 'Apply', 'Preview');
    if (choice === 'Apply') await this.apply(query, token);
    if (choice === 'Preview') await this.preview.show(query);
  }

  /** `token` names the changes that the user saw. */
  async apply(query: vscode.Uri, token: string): Promise<void> {
    if (this.isBusy) return;
    this.isBusy = true;
    const progress = { location: vscode.ProgressLocation.Window, title: 'xqlens: applying the changes' };
    try {
      await vscode.window.withProgress(progress, () => this.perform(query, token));
    } finally {
      this.isBusy = false;
    }
  }

  private async perform(query: vscode.Uri, token: string): Promise<void> {
    const { summary, operations } = await this.server.request('operations', query, { token });
    const documents = new Map<Operation, Document>();
    const deleted = new Map<string, Uint8Array>();
    for (const operation of operations) {
      const { action, uri } = operation;
      if (action === 'edit') documents.set(operation, await open(operation));
      if (action === 'delete') deleted.set(uri, await vscode.workspace.fs.readFile(vscode.Uri.parse(uri)));
    }
    // Nothing is awaited from here to the edit, which the editor refuses if a text has moved on.
    const edit = new vscode.WorkspaceEdit();
    for (const operation of operations) add(edit, operation, documents.get(operation));
    if (!(await vscode.workspace.applyEdit(edit))) {
      throw new Error('The editor did not apply the changes.');
    }
    // A workspace edit cannot make an empty folder.
    for (const { action, uri } of operations) {
      if (action === 'createFolder') await vscode.workspace.fs.createDirectory(vscode.Uri.parse(uri));
    }
    const edited = new Map([...documents.values()].map(document => [document, document.getText()]));
    this.last = { operations, edited, deleted };
    await this.preview.close();
    this.offer(summary, this.last).catch((error: unknown) => vscode.window.showErrorMessage(inert(messageOf(error))));
  }

  private async offer(summary: string, applied: Applied): Promise<void> {
    const edited = [...applied.edited.keys()];
    const [note, choices] = edited.length > 0 ? [' The edits are not saved yet.', ['Save', 'Undo']] : ['', ['Undo']];
    const choice = await vscode.window.showInformationMessage(`Applied ${summary}.${note}`, ...choices);
    if (choice === 'Save') await Promise.all(edited.map(document => document.save()));
    if (choice === 'Undo' && applied === this.last) await this.undo();
  }

  /** The editor's own undo works from within a changed file. This finds one. */
  async undo(): Promise<void> {
    if (!this.last) throw new Error('No changes have been applied.');
    const { operations, edited, deleted } = this.last;
    for (const [document, text] of edited) {
      if (!document.isClosed && document.getText() === text) continue;
      throw new Error(`${vscode.workspace.asRelativePath(document.uri)} has been edited or closed since, so nothing was undone.`);
    }
    const [first] = edited.keys();
    if (first) {
      await vscode.window.showTextDocument(first);
      await vscode.commands.executeCommand('undo');
      // It may ask whether to undo in all files, and be told no.
      if (first.getText() === edited.get(first)) return;
    } else {
      await undoFiles(operations, deleted);
    }
    this.last = undefined;
    for (const { action, uri } of [...operations].reverse()) {
      const folder = vscode.Uri.parse(uri);
      const isEmpty = () => vscode.workspace.fs.readDirectory(folder).then(entries => entries.length === 0, () => false);
      if (action === 'createFolder' && (await isEmpty())) await vscode.workspace.fs.delete(folder);
    }
  }
}

function add(edit: vscode.WorkspaceEdit, operation: Operation, document?: Document): void {
  const { action, name, from, content = '', edits = [], lineEnd } = operation;
  const uri = vscode.Uri.parse(operation.uri);
  if (document) {
    if (document.getText().replaceAll('\r\n', '\n') !== operation.text) {
      throw new Error(`The editor's text of ${name} is not what the query has read. Nothing was changed.`);
    }
    const textEdits = edits.map(({ range, newText }) => vscode.TextEdit.replace(rangeOf(range), newText));
    const eol = lineEnd === '\r\n' ? vscode.EndOfLine.CRLF : vscode.EndOfLine.LF;
    edit.set(uri, lineEnd && eol !== document.eol ? [...textEdits, vscode.TextEdit.setEndOfLine(eol)] : textEdits);
    return;
  }
  const isDirty = (open: vscode.TextDocument) => open.isDirty && open.uri.toString() === vscode.Uri.parse(from ?? operation.uri).toString();
  if (vscode.workspace.textDocuments.some(isDirty)) throw new Error(`${name} has unsaved text. Nothing was changed.`);
  if (action === 'create') edit.createFile(uri, { contents: Buffer.from(content, 'base64') });
  if (action === 'delete' || action === 'deleteFolder') edit.deleteFile(uri);
  if (action === 'move' && from) edit.renameFile(vscode.Uri.parse(from), uri);
}

/** With no edited text, there is no editor to undo from. */
async function undoFiles(operations: Operation[], deleted: Map<string, Uint8Array>): Promise<void> {
  const edit = new vscode.WorkspaceEdit();
  for (const { action, name, uri, from, content = '' } of [...operations].reverse()) {
    const file = vscode.Uri.parse(uri);
    if (action === 'create' && !Buffer.from(content, 'base64').equals(await vscode.workspace.fs.readFile(file))) {
      throw new Error(`${name} has been changed since, so nothing was undone.`);
    }
    if (action === 'create') edit.deleteFile(file);
    if (action === 'delete') edit.createFile(file, { contents: deleted.get(uri) });
    if (action === 'move' && from) edit.renameFile(file, vscode.Uri.parse(from));
  }
  if (!(await vscode.workspace.applyEdit(edit))) throw new Error('The editor did not undo the changes.');
  for (const { action, uri } of operations) {
    if (action === 'deleteFolder') await vscode.workspace.fs.createDirectory(vscode.Uri.parse(uri));
  }
}
