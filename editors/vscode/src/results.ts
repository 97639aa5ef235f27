// The Results pane: a page of the current query's result.

import type * as vscode from 'vscode';

import type { Action, ResultsModel } from './protocol';
import type { Query } from './queries';
import { View, pageAt } from './view';

const PAGE = 50;
const ITEM_LENGTH = 10_000;

export class ResultsView extends View<ResultsModel> {
  private offset = 0;

  protected reset(): void {
    this.offset = 0;
  }

  protected async load(query: Query, token: vscode.CancellationToken): Promise<ResultsModel> {
    const page = await pageAt(this.offset, PAGE, paging =>
      this.server.request('result', query.uri, { ...paging, maxLength: ITEM_LENGTH }, token),
    );
    if (page.error !== undefined) throw new Error(page.error);
    if (!token.isCancellationRequested) this.offset = page.offset;
    return page;
  }

  protected async act(action: Action): Promise<void> {
    if (action.type !== 'page') return;
    this.offset = action.offset;
    await this.refresh();
  }
}
