// The Results pane. Its webview gets an overview of the result, and asks for the pages that it shows.

import * as vscode from 'vscode';

import { type Action, type NodePlace, QUESTIONS, type ResultsModel, type Shown } from './messages';
import type { Query } from './queries';
import { isTooLarge, openBeside, rangeOf } from './reveal';
import { copyCell, copyRows, exportTable, saveChart } from './save';
import { messageOf } from './text';
import { View } from './view';

type ActionOf<Type> = Extract<Action, { type: Type }>;

const LISTED_CHANGES = 500;

export class ResultsView extends View<ResultsModel> {
  private readonly unanswered = new Map<number, vscode.CancellationTokenSource>();
  private revision = 0;
  /** It lasts until the query is edited, since the list that it names may then change. */
  private alone?: { place: NodePlace; version: number };
  /** The ID of a step to show in place of the result. It lasts as long as the query has that step. */
  private step?: string;
  private lastShown?: Shown;

  /** Absent while the pane is hidden, so that no filter out of sight decides what is saved. */
  get shown(): Shown | undefined {
    return this.isVisible ? this.lastShown : undefined;
  }

  /** Opens the node's file, or has the node read here if the file is too large for that. */
  async reveal({ place, anySize }: ActionOf<'reveal'>, query: Query): Promise<void> {
    if (anySize || !(await isTooLarge(place.location, this.server))) return openBeside(place.location, query);
    this.alone = { place, version: query.document.version };
    await this.bringUp();
  }

  async showStep(step: string): Promise<void> {
    this.alone = undefined;
    this.step = step;
    await this.bringUp();
  }

  private async bringUp(): Promise<void> {
    await vscode.commands.executeCommand('xqlens.results.focus', { preserveFocus: true });
    await this.refresh();
  }

  protected reset(): void {
    this.alone = undefined;
    this.step = undefined;
    this.lastShown = undefined;
  }

  protected async load(query: Query, token: vscode.CancellationToken): Promise<ResultsModel> {
    const steps = this.step === undefined ? [] : (await this.server.request('steps', query.uri, {}, token)).steps;
    const step = steps.find(({ id, error }) => id === this.step && error === undefined);
    const overview = await this.server.request('overview', query.uri, { step: step?.id }, token);
    const alone = this.alone?.version === query.document.version ? this.alone.place : undefined;
    // The steps before an error still have their nodes.
    if (overview.error !== undefined && !alone) throw new Error(overview.error);
    const hasOnlyChanges = overview.total === 0 && overview.changes !== undefined && overview.changes.count > 0;
    const changeList = hasOnlyChanges ? await this.server.request('changes', query.uri, { limit: LISTED_CHANGES }, token) : undefined;
    if (changeList?.error !== undefined) throw new Error(changeList.error);
    if (!token.isCancellationRequested) this.step = step?.id;
    return { ...overview, revision: ++this.revision, step, alone, changeList };
  }

  protected async act(action: Action, query: Query): Promise<void> {
    switch (action.type) {
      case 'ask':
        return this.answer(action, query);
      case 'cancel':
        return this.unanswered.get(action.id)?.cancel();
      case 'shown':
        this.lastShown = action.shown;
        return;
      case 'toggle':
        return this.server.execute('toggle', query.uri, { step: action.step, node: action.node });
      case 'pickMany':
        return this.server.execute('pickMany', query.uri, action.range);
      case 'reveal':
        return this.reveal(action, query);
      case 'leaveStep':
        this.step = undefined;
        return this.refresh();
      case 'leaveNode':
        this.alone = undefined;
        this.model &&= { ...this.model, alone: undefined };
        return this.refresh();
      case 'export':
        return exportTable(this.server, query, this.shown);
      case 'copyRows':
        return copyRows(this.server, query, action.rows);
      case 'copyCell':
        return copyCell(this.server, query, action);
      case 'saveChart':
        return saveChart(query, action.svg);
      case 'preview':
        return this.server.execute('preview', query.uri);
      case 'apply':
        return this.server.execute('apply', query.uri, { token: action.token });
      case 'showChange': {
        const location = this.model?.changeList?.rows?.[action.index]?.location;
        return location && openBeside(location, query);
      }
      case 'showReason': {
        const reason = this.model?.empty?.[action.reason];
        return query.focus(reason && rangeOf(reason.range));
      }
      case 'fix': {
        const fix = this.model?.empty?.[action.reason]?.fixes[action.fix];
        if (this.model && fix) await this.server.apply(fix.edit, query.document, this.model.version);
      }
    }
  }

  private async answer({ id, question, params }: ActionOf<'ask'>, query: Query): Promise<void> {
    if (!QUESTIONS.includes(question)) return;
    const source = new vscode.CancellationTokenSource();
    this.unanswered.set(id, source);
    try {
      const result = await this.server.request(question, query.uri, params, source.token);
      this.post({ type: 'answer', id, ...('error' in result ? { error: result.error } : { result }) });
    } catch (error) {
      this.post({ type: 'answer', id, error: messageOf(error) });
    } finally {
      this.unanswered.delete(id);
    }
  }
}
