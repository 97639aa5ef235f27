// Finds, starts and talks to the language server.

import { execFile } from 'node:child_process';
import { promisify } from 'node:util';

import * as vscode from 'vscode';
import { ErrorCodes, LanguageClient, type LanguageClientOptions, ResponseError, State, type WorkspaceEdit } from 'vscode-languageclient/node';

import { exampleFolder } from './example';
import type { Requests, Status } from './protocol';
import { inert, messageOf } from './text';
import { shareUnsavedXml } from './unsaved';

const PROBE_MILLIS = 30_000;
const LOG_LEVELS = ['error', 'warn', 'info', 'debug', 'trace'];

/** The server would refuse all options for the sake of one bad level. */
function logLevel(): string {
  const chosen = vscode.workspace.getConfiguration('xqlens').get('log');
  return LOG_LEVELS.find(level => level === chosen) ?? 'off';
}

export class Server {
  private readonly status = new vscode.EventEmitter<Status>();
  private readonly stopped = new vscode.EventEmitter<void>();
  private readonly log = vscode.window.createOutputChannel('xqlens', { log: true });
  private client?: LanguageClient;
  /** Starts and stops take turns. */
  private turn = Promise.resolve();

  readonly onStatus = this.status.event;
  readonly onStopped = this.stopped.event;
  /** Whether the last start failed, or the server has ended since. */
  isDown = false;

  constructor(private readonly context: vscode.ExtensionContext) {
    context.subscriptions.push(
      this.log,
      vscode.workspace.onDidGrantWorkspaceTrust(() => this.sendOptions()),
      vscode.workspace.onDidChangeConfiguration(async change => {
        if (change.affectsConfiguration('xqlens.server')) await this.restart();
        else if (change.affectsConfiguration('xqlens')) await this.sendOptions();
      }),
    );
  }

  restart(): Promise<void> {
    return (this.turn = this.stop().then(() => this.start()));
  }

  stop(): Promise<void> {
    return (this.turn = this.turn.then(async () => {
      const client = this.client;
      this.client = undefined;
      await client?.dispose().catch((error: unknown) => this.log.warn(messageOf(error)));
    }));
  }

  showLog(): void {
    if (logLevel() === 'off') this.log.info('The log is off. To turn it on, set xqlens.log to info or debug.');
    this.log.show(true);
  }

  /** `uri` is the document that the request is about, if it is about one. */
  async request<Name extends keyof Requests>(
    name: Name,
    uri: vscode.Uri | undefined,
    params: Requests[Name][0],
    token?: vscode.CancellationToken,
  ): Promise<Requests[Name][1]> {
    const client = await this.running();
    const [method, message] = [`xqlens/${name}`, { ...params, textDocument: uri && { uri: uri.toString() } }];
    try {
      // An undefined token would be sent as a second parameter.
      return await (token ? client.sendRequest(method, message, token) : client.sendRequest(method, message));
    } catch (error) {
      if (!(error instanceof ResponseError && error.code === ErrorCodes.MethodNotFound)) throw error;
      throw new Error('The server is older than this extension. Update it, or clear the setting xqlens.server.path.', { cause: error });
    }
  }

  async execute(name: string, uri: vscode.Uri, fields: object = {}): Promise<void> {
    await this.running();
    await vscode.commands.executeCommand(`xqlens.${name}`, { uri: uri.toString(), ...fields });
  }

  /** Applies an edit that the server made for `version` of `document`. */
  async apply(edit: WorkspaceEdit, document: vscode.TextDocument, version: number): Promise<void> {
    const converted = await (await this.running()).protocol2CodeConverter.asWorkspaceEdit(edit);
    if (document.version !== version) throw new Error('The query has changed since. Try again.');
    if (!(await vscode.workspace.applyEdit(converted))) throw new Error('The query could not be edited.');
  }

  private async running(): Promise<LanguageClient> {
    await this.turn;
    if (!this.client?.isRunning()) throw new Error('The xqlens server is not running.');
    return this.client;
  }

  private async start(): Promise<void> {
    const chosen = vscode.workspace.getConfiguration('xqlens').get<string>('server.path', '');
    const bundled = `dist/bin/xqlens${process.platform === 'win32' ? '.exe' : ''}`;
    const command = chosen || this.context.asAbsolutePath(bundled);
    // In the workspace, a relative command could name one of the workspace's own files.
    const options = { cwd: this.context.extensionPath };
    try {
      const { stdout } = await promisify(execFile)(command, ['--version'], { ...options, timeout: PROBE_MILLIS });
      if (!stdout.startsWith('xqlens ')) throw new Error('it is another program');
      const client = new LanguageClient('xqlens', { command, args: ['lsp'], options }, this.clientOptions());
      client.onNotification('xqlens/status', (status: Status) => this.status.fire(status));
      let sharing: vscode.Disposable | undefined;
      client.onDidChangeState(({ newState }) => {
        this.isDown = newState === State.Stopped;
        if (this.isDown) this.stopped.fire();
        sharing?.dispose();
        sharing = newState === State.Running ? shareUnsavedXml(client) : undefined;
      });
      this.client = client;
      await client.start();
    } catch (error) {
      this.isDown = true;
      this.stopped.fire();
      void this.explainFailure(command, chosen !== '', error);
    }
  }

  private async explainFailure(command: string, isChosen: boolean, error: unknown): Promise<void> {
    const isMissing = error instanceof Error && 'code' in error && error.code === 'ENOENT';
    const cause = isMissing ? 'there is no such file' : messageOf(error).trim();
    const advice = isChosen
      ? 'Correct the setting xqlens.server.path, or clear it to use the bundled server.'
      : 'Install the package for this platform, or build xqlens and name it in the setting xqlens.server.path.';
    const message = `Cannot start the xqlens server ${command}: ${cause}. ${advice}`;
    this.log.error(message);
    if (await vscode.window.showErrorMessage(inert(message), 'Open Setting')) {
      await vscode.commands.executeCommand('workbench.action.openSettings', 'xqlens.server.path');
    }
  }

  private clientOptions(): LanguageClientOptions {
    return {
      documentSelector: ['file', 'untitled'].map(scheme => ({ scheme, language: 'xquery' })),
      initializationOptions: () => this.options(),
      outputChannel: this.log,
      markdown: { isTrusted: false, supportHtml: false },
      middleware: {
        executeCommand: async (command, given: { uri?: string; file?: string; token?: string }[], next): Promise<unknown> => {
          const { uri, file, token } = given[0] ?? {};
          // The server would show the plan as a message.
          if (command === 'xqlens.explain' && uri) return vscode.commands.executeCommand('xqlens.query.explain', vscode.Uri.parse(uri));
          // The extension can show a real diff, and knows how each file is open.
          if (command === 'xqlens.preview' && uri) return vscode.commands.executeCommand('xqlens.changes.preview', vscode.Uri.parse(uri));
          if (command === 'xqlens.apply' && uri) return vscode.commands.executeCommand('xqlens.changes.applySeen', { uri, token });
          if (command === 'xqlens.saveSettings' && file) await (await vscode.workspace.openTextDocument(vscode.Uri.parse(file))).save();
          return next(command, given);
        },
        // Progress names the file that is loading.
        handleWorkDoneProgress: (token, progress, next) =>
          next(token, progress.message ? { ...progress, message: inert(progress.message) } : progress),
      },
    };
  }

  private options(): { roots: string[]; allowProcedures: boolean; log: string } {
    const settings = vscode.workspace.isTrusted ? vscode.workspace.getConfiguration('xqlens') : undefined;
    return {
      roots: [exampleFolder(this.context).fsPath, ...(settings?.get<string[]>('roots') ?? [])],
      allowProcedures: settings?.get('allowProcedures') === true,
      log: logLevel(),
    };
  }

  private async sendOptions(): Promise<void> {
    await this.turn;
    if (!this.client?.isRunning()) return;
    await this.client.sendNotification('workspace/didChangeConfiguration', { settings: { xqlens: this.options() } });
  }
}
