// Runs requests of which only the last one counts.

import * as vscode from 'vscode';

export class Latest {
  private source?: vscode.CancellationTokenSource;

  /** Cancels the work before, and returns the token for the next. */
  next(): vscode.CancellationToken {
    this.source?.cancel();
    this.source = new vscode.CancellationTokenSource();
    return this.source.token;
  }
}
