// The status bar item, and the context keys that menus depend on.

import * as path from 'node:path';

import * as vscode from 'vscode';

import { Latest } from './latest';
import type { Queries, Query } from './queries';
import type { Server } from './server';
import { counted, inert } from './text';

export class StatusBar {
  private readonly item = vscode.window.createStatusBarItem('status', vscode.StatusBarAlignment.Left);
  private readonly latest = new Latest();

  constructor(
    context: vscode.ExtensionContext,
    private readonly server: Server,
    private readonly queries: Queries,
  ) {
    this.item.name = 'xqlens';
    this.item.command = 'xqlens.showMenu';
    context.subscriptions.push(
      this.item,
      queries.onChanged(() => this.refresh()),
    );
    void this.refresh();
  }

  private async refresh(): Promise<void> {
    const token = this.latest.next();
    const query = this.queries.current;
    void vscode.commands.executeCommand('setContext', 'xqlens.hasQuery', query !== undefined);
    void vscode.commands.executeCommand('setContext', 'xqlens.paused', query?.paused === true);
    if (!query) {
      this.item.hide();
      return;
    }
    const [icon, text] = await this.describe(query, token);
    if (token.isCancellationRequested) return;
    const context = query.context ? ` · ${path.basename(query.context.fsPath)}` : '';
    this.item.text = `$(${icon}) xqlens: ${inert(text + context)}`;
    this.item.tooltip = inert(`${query.name}: pause, re-run or choose the context document`);
    this.item.show();
  }

  private async describe(query: Query, token: vscode.CancellationToken): Promise<[icon: string, text: string]> {
    if (this.server.isDown) return ['error', 'no server'];
    if (query.state === undefined || query.state === 'running') return ['sync~spin', 'running'];
    if (query.paused) return ['debug-pause', 'paused'];
    const page = await this.server.request('result', query.uri, { offset: 0, limit: 0 }, token).catch(() => undefined);
    const changes = page?.total === 0 ? await this.server.request('changes', query.uri, {}, token).catch(() => undefined) : undefined;
    if (changes?.error !== undefined) return ['warning', 'error'];
    if (changes && changes.count > 0) return ['diff', changes.summary];
    return page && page.error === undefined ? ['check', counted(page.total, 'item')] : ['warning', 'error'];
  }
}
