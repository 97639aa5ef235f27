// The Steps view: which step is open, and what its ticks and clicks do.

import * as vscode from 'vscode';
import type { Location, Range } from 'vscode-languageclient';

import type { Action, Sorting, Step, StepsModel } from './protocol';
import type { Queries, Query } from './queries';
import type { Server } from './server';
import { View, pageAt } from './view';

const PAGE = 10;
const CELL_WIDTH = 120;

function rangeOf({ start, end }: Range): vscode.Range {
  return new vscode.Range(start.line, start.character, end.line, end.character);
}

/** The innermost step at the cursor. Between two steps, the earlier wins: it has just been typed. */
function stepAt(steps: Step[], cursor: vscode.Position): Step | undefined {
  const around = steps.filter(step => rangeOf(step.range).contains(cursor));
  return around.find(step => {
    const range = rangeOf(step.range);
    return !around.some(other => range.contains(rangeOf(other.range)) && !range.isEqual(rangeOf(other.range)));
  });
}

/** Clicks on a column's head sort up, then down, and then as evaluated. */
function nextSorting(last: Sorting | undefined, column: string): Sorting | undefined {
  if (last?.sort !== column) return { sort: column };
  return last.descending ? undefined : { sort: column, descending: true };
}

async function reveal({ uri, range }: Location, query: Query): Promise<void> {
  // `Beside` means beside the active group, which may be that of an earlier node.
  const groups = vscode.window.tabGroups.all;
  const next = groups[groups.findIndex(group => group.viewColumn === query.editor?.viewColumn) + 1];
  const options: vscode.TextDocumentShowOptions = {
    viewColumn: next?.viewColumn ?? vscode.ViewColumn.Beside,
    selection: rangeOf(range),
    preserveFocus: true,
    preview: true,
  };
  // Unlike `showTextDocument`, this opens files that are too large for extensions to see.
  await vscode.commands.executeCommand('vscode.open', vscode.Uri.parse(uri), options);
}

export class StepsView extends View<StepsModel> {
  private readonly outline = vscode.window.createTextEditorDecorationType({
    backgroundColor: new vscode.ThemeColor('editor.rangeHighlightBackground'),
    borderColor: new vscode.ThemeColor('focusBorder'),
    borderStyle: 'solid',
    borderWidth: '0 0 1px 0',
  });
  private open?: { step: string; offset: number; filter: string; sorting?: Sorting };
  /** Off from a choice in the view until the user moves the cursor. */
  private followsCursor = true;

  constructor(context: vscode.ExtensionContext, server: Server, queries: Queries) {
    super('steps', context, server, queries);
    context.subscriptions.push(
      this.outline,
      vscode.window.onDidChangeTextEditorSelection(async ({ textEditor, kind }) => {
        // The edit of a pick also moves the cursor, but with no `kind`.
        if (kind === undefined || textEditor.document !== queries.current?.document) return;
        this.followsCursor = true;
        textEditor.setDecorations(this.outline, []);
        const step = stepAt(this.model?.steps ?? [], textEditor.selection.active);
        if (step && step.id !== this.model?.open?.step) await this.refresh();
      }),
    );
  }

  protected reset(): void {
    this.open = undefined;
    this.followsCursor = true;
    for (const editor of vscode.window.visibleTextEditors) editor.setDecorations(this.outline, []);
  }

  protected async load(query: Query, token: vscode.CancellationToken): Promise<StepsModel> {
    const { steps, running } = await this.server.request('steps', query.uri, { partial: true }, token);
    if (token.isCancellationRequested) return { steps };
    // The open step may be among those still to come.
    if (running && !steps.some(({ id }) => id === this.open?.step)) return { steps, running };
    this.show(this.stepToShow(steps, query));
    if (!this.open) return { steps, running };
    const { step, offset, filter, sorting } = this.open;
    const wanted = { step, filter, candidates: true, partial: running };
    if (!steps.some(({ id, tuples }) => id === step && tuples)) {
      const page = await pageAt(offset, PAGE, paging => this.server.request('items', query.uri, { ...paging, ...wanted }, token));
      return { steps, running, open: { ...page, kind: 'items', step, filter } };
    }
    let columns: string[] = [];
    const page = await pageAt(offset, PAGE, async paging => {
      const params = { ...paging, ...wanted, ...sorting, maxLength: CELL_WIDTH };
      const table = await this.server.request('table', query.uri, params, token);
      columns = table.columns;
      return { total: table.total, items: table.rows };
    });
    return { steps, running, open: { ...page, ...sorting, kind: 'table', columns, step, filter } };
  }

  protected async act(action: Action, query: Query): Promise<void> {
    this.followsCursor = false;
    switch (action.type) {
      case 'toggle':
        return this.server.execute('toggle', query.uri, { step: action.step, node: action.node });
      case 'call':
        return this.server.execute('call', query.uri, { step: action.step, call: action.call });
      case 'runInFull':
        return this.server.execute('runInFull', query.uri);
      case 'reveal':
        return reveal(action.location, query);
      case 'open':
        this.show(action.step);
        this.mark(query);
        break;
      case 'page':
        this.open &&= { ...this.open, offset: action.offset };
        break;
      case 'sort':
        this.open &&= { ...this.open, offset: 0, sorting: nextSorting(this.open.sorting, action.column) };
        break;
      case 'filter':
        this.open &&= { ...this.open, offset: 0, filter: action.text };
        break;
    }
    await this.refresh();
  }

  private show(step: string | undefined): void {
    if (step !== this.open?.step) this.open = step === undefined ? undefined : { step, offset: 0, filter: '' };
  }

  /** Underlines the open step in the query. */
  private mark({ editor }: Query): void {
    const step = this.model?.steps.find(({ id }) => id === this.open?.step);
    editor?.setDecorations(this.outline, step ? [rangeOf(step.range)] : []);
    if (step) editor?.revealRange(rangeOf(step.range));
  }

  private stepToShow(steps: Step[], { editor }: Query): string | undefined {
    const atCursor = this.followsCursor && editor ? stepAt(steps, editor.selection.active) : undefined;
    if (atCursor) return atCursor.id;
    if (!this.open) {
      const first = steps.find(step => step.kind === 'match') ?? steps.at(-1);
      return this.followsCursor ? first?.id : undefined;
    }
    // A selection goes with its last pick, and leaves the step that it selected from.
    const before = (this.model?.steps ?? []).map(step => step.id);
    const fallbacks = [...before.slice(0, before.indexOf(this.open.step) + 1), this.open.step];
    return fallbacks.findLast(id => steps.some(step => step.id === id));
  }
}
