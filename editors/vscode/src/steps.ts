// The Steps view: which step is open, and what its ticks and clicks do.

import * as vscode from 'vscode';

import { lastPage, nextSorting } from './lists';
import type { Action, StepsModel } from './messages';
import type { Item, Page, Paging, Sorting, Step, Table } from './protocol';
import type { Queries, Query } from './queries';
import type { ResultsView } from './results';
import { rangeOf } from './reveal';
import type { Server } from './server';
import { View } from './view';

const PAGE = 10;
const CELL_WIDTH = 120;

/** The page at `offset`, or the last one if the list has become shorter than that. */
async function pageAt<T extends { total: number }>(offset: number, fetch: (paging: Paging) => Promise<T>): Promise<T & Paging> {
  const wanted = { offset, limit: PAGE };
  const page = await fetch(wanted);
  const last = { offset: lastPage(page.total, PAGE), limit: PAGE };
  return offset <= last.offset ? { ...page, ...wanted } : { ...(await fetch(last)), ...last };
}

/** The innermost step at the cursor. Between two steps, the earlier wins: it has just been typed. */
function stepAt(steps: Step[], cursor: vscode.Position): Step | undefined {
  const around = steps.filter(step => rangeOf(step.range).contains(cursor));
  return around.find(step => {
    const range = rangeOf(step.range);
    return !around.some(other => range.contains(rangeOf(other.range)) && !range.isEqual(rangeOf(other.range)));
  });
}

export class StepsView extends View<StepsModel> {
  private readonly outline = vscode.window.createTextEditorDecorationType({
    backgroundColor: new vscode.ThemeColor('editor.rangeHighlightBackground'),
    borderColor: new vscode.ThemeColor('focusBorder'),
    borderStyle: 'solid',
    borderWidth: '0 0 1px 0',
  });
  private open?: { step: string; offset: number; filter: string; pickedOnly: boolean; sorting?: Sorting };
  /** Off from a choice in the view until the user moves the cursor. */
  private followsCursor = true;

  constructor(
    context: vscode.ExtensionContext,
    server: Server,
    queries: Queries,
    private readonly results: ResultsView,
  ) {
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
    const { offset, sorting, ...chosen } = this.open;
    const step = steps.find(({ id }) => id === chosen.step);
    const all = { step: chosen.step, candidates: true, partial: running };
    const list = { ...all, ...chosen };
    const [page, picks] = await Promise.all([
      pageAt<Page<Item> | Table>(offset, paging =>
        step?.tuples
          ? this.server.request('table', query.uri, { ...list, ...paging, ...sorting, maxLength: CELL_WIDTH }, token)
          : this.server.request('items', query.uri, { ...list, ...paging }, token),
      ),
      step?.selectable ? this.server.request('items', query.uri, { ...all, pickedOnly: true, offset: 0, limit: 0 }, token) : undefined,
    ]);
    return { steps, running, open: { ...page, ...chosen, sorting, picked: picks?.total ?? 0 } };
  }

  protected async act(action: Action, query: Query): Promise<void> {
    this.followsCursor = false;
    switch (action.type) {
      case 'toggle':
        return this.server.execute('toggle', query.uri, { step: action.step, node: action.node });
      case 'call':
        return this.server.execute('call', query.uri, { step: action.step, call: action.call });
      case 'pickMany':
        return this.server.execute('pickMany', query.uri, action.range);
      case 'reveal':
        return this.results.reveal(action, query);
      case 'showInResults':
        return this.results.showStep(action.step);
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
      case 'pickedOnly':
        this.open &&= { ...this.open, offset: 0, pickedOnly: action.on };
        break;
    }
    await this.refresh();
  }

  private show(step: string | undefined): void {
    if (step !== this.open?.step) this.open = step === undefined ? undefined : { step, offset: 0, filter: '', pickedOnly: false };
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
