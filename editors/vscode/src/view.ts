// What the Steps and Results views share: a webview that redraws from the current query.

import { randomUUID } from 'node:crypto';
import { readFileSync } from 'node:fs';

import * as vscode from 'vscode';

import { Latest } from './latest';
import type { Action, Frame, Page, ShownPage } from './protocol';
import type { Queries, Query } from './queries';
import type { Server } from './server';
import { inert, messageOf } from './text';

/** The page at `offset`, or the last one if the list has become shorter than that. */
export async function pageAt<T>(
  offset: number,
  limit: number,
  fetch: (paging: { offset: number; limit: number }) => Promise<Page<T>>,
): Promise<ShownPage<T>> {
  const page = await fetch({ offset, limit });
  const last = Math.max(0, Math.ceil(page.total / limit) - 1) * limit;
  if (offset <= last || page.error !== undefined) return { ...page, offset, limit };
  return { ...(await fetch({ offset: last, limit })), offset: last, limit };
}

export abstract class View<Model extends object> implements vscode.WebviewViewProvider {
  private readonly latest = new Latest();
  private view?: vscode.WebviewView;
  private query?: Query;
  /** The last sound model. It stays on show through errors, so that typing does not flicker. */
  protected model?: Model;

  constructor(
    private readonly name: 'steps' | 'results',
    private readonly context: vscode.ExtensionContext,
    protected readonly server: Server,
    protected readonly queries: Queries,
  ) {
    context.subscriptions.push(
      vscode.window.registerWebviewViewProvider(`xqlens.${name}`, this),
      queries.onChanged(() => this.refresh()),
    );
  }

  protected abstract load(query: Query, token: vscode.CancellationToken): Promise<Model>;
  protected abstract act(action: Action, query: Query): Promise<void> | void;
  /** Forgets what the user chose for another query. */
  protected abstract reset(): void;

  resolveWebviewView(view: vscode.WebviewView): void {
    const { webview } = view;
    // Inline, so that the page needs no further request and may load nothing.
    const asset = (name: string) => readFileSync(this.context.asAbsolutePath(`dist/${name}`), 'utf8');
    const nonce = randomUUID();
    this.view = view;
    view.onDidDispose(() => {
      if (this.view === view) this.view = undefined;
    });
    view.onDidChangeVisibility(() => this.refresh());
    webview.onDidReceiveMessage((action: Action) =>
      this.receive(action).catch((error: unknown) => vscode.window.showErrorMessage(inert(messageOf(error)))),
    );
    webview.options = { enableScripts: true, enableForms: false, localResourceRoots: [] };
    webview.html = `<!DOCTYPE html>
      <html lang="en">
        <head>
          <meta charset="utf-8">
          <meta http-equiv="Content-Security-Policy"
            content="default-src 'none'; style-src 'nonce-${nonce}'; script-src 'nonce-${nonce}'">
          <style nonce="${nonce}">${asset('webview.css')}</style>
        </head>
        <body data-view="${this.name}"><script nonce="${nonce}">${asset('webview.js')}</script></body>
      </html>`;
  }

  private async receive(action: Action): Promise<void> {
    const query = this.queries.current;
    if (action.type === 'ready') return this.refresh();
    if (!query || query !== this.query) return;
    if (action.type === 'leave') return query.focus();
    if (action.type !== 'undo' && action.type !== 'redo') return this.act(action, query);
    // These commands work on whatever has the focus.
    await query.focus();
    await vscode.commands.executeCommand(action.type);
    this.view?.show();
  }

  protected async refresh(): Promise<void> {
    const token = this.latest.next();
    const query = this.queries.current;
    if (query !== this.query) {
      this.query = query;
      this.model = undefined;
      this.reset();
    }
    if (!this.view?.visible) return;
    if (!query?.state || query.state === 'paused') {
      this.draw(this.server.isDown ? 'The server is not running.' : query?.state && 'Paused');
      return;
    }
    if (query.state === 'running') this.draw('Running…');
    try {
      // The server holds back each unfinished model for a while, so this does not spin.
      do {
        const model = await this.load(query, token);
        if (token.isCancellationRequested) return;
        this.model = model;
        this.draw();
      } while ('running' in this.model && this.model.running === true);
    } catch (error) {
      if (!token.isCancellationRequested) this.draw(messageOf(error));
    }
  }

  private draw(notice?: string): void {
    const query = this.query && { uri: this.query.uri.toString(), name: this.query.name };
    void this.view?.webview.postMessage({ query, notice, model: this.model } satisfies Frame<Model>);
  }
}
