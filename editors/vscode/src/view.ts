// What the Steps and Results views share: a webview that redraws from the current query.

import { randomUUID } from 'node:crypto';
import { readFileSync } from 'node:fs';

import * as vscode from 'vscode';

import { Latest } from './latest';
import type { Action, Frame, Message } from './messages';
import type { Queries, Query } from './queries';
import type { Server } from './server';
import { inert, messageOf } from './text';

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
    // Results keeps its sorting, its folds and its place while another panel covers it.
    const webviewOptions = { retainContextWhenHidden: name === 'results' };
    context.subscriptions.push(
      vscode.window.registerWebviewViewProvider(`xqlens.${name}`, this, { webviewOptions }),
      queries.onChanged(() => this.refresh()),
    );
  }

  protected abstract load(query: Query, token: vscode.CancellationToken): Promise<Model>;
  protected abstract act(action: Action, query: Query): Promise<void> | void;
  /** Forgets what the user chose for another query. */
  protected abstract reset(): void;

  protected get isVisible(): boolean {
    return this.view?.visible === true;
  }

  resolveWebviewView(view: vscode.WebviewView): void {
    const { webview } = view;
    // Inline, so that the page needs no further request and may load nothing.
    const asset = (name: string) => readFileSync(this.context.asAbsolutePath(`dist/${name}`), 'utf8');
    const nonce = randomUUID();
    // A preview inherits this policy, and brings its own styles and embedded images.
    const styles = this.name === 'results' ? "'unsafe-inline'; img-src data:" : `'nonce-${nonce}'`;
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
            content="default-src 'none'; style-src ${styles}; script-src 'nonce-${nonce}'">
          <style nonce="${nonce}">${asset(`${this.name}.css`)}</style>
        </head>
        <body data-view="${this.name}"><script nonce="${nonce}">${asset(`${this.name}.js`)}</script></body>
      </html>`;
  }

  private async receive(action: Action): Promise<void> {
    const query = this.queries.current;
    if (action.type === 'ready') return this.refresh();
    if (!query || query !== this.query) return;
    if (action.type === 'leave') return query.focus();
    if (action.type === 'runInFull') return this.server.execute('runInFull', query.uri);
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
    if (!this.isVisible) return;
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
    this.post({ type: 'frame', query, notice, model: this.model } satisfies Frame<Model>);
  }

  protected post(message: Message<Model>): void {
    void this.view?.webview.postMessage(message);
  }
}
