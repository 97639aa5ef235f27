// Wires the server, the views and the commands together. What a query means is the server's business.

import * as vscode from 'vscode';

import { Applier } from './apply';
import { Beside, type View } from './beside';
import { chooseContext, enableViews, setPaused, showMenu, showViews } from './commands';
import { openExample } from './example';
import { copyPath, queryForNodesLike } from './from-node';
import { Preview } from './preview';
import { Queries, type Query } from './queries';
import { ResultsView } from './results';
import { saveResults } from './save';
import { Server } from './server';
import { chooseFolder, newQuery, xmlFile } from './starter';
import { StatusBar } from './status';
import { StepsView } from './steps';
import { StructureView } from './structure';
import type { Entry } from './structure-tree';
import { inert, messageOf } from './text';
import { Unpacked } from './unpacked';

let started: Server | undefined;

export function activate(context: vscode.ExtensionContext): void {
  const server = (started = new Server(context));
  const queries = new Queries(context, server);
  const results = new ResultsView('results', context, server, queries);
  const structure = new StructureView(context, server, queries);
  new StepsView(context, server, queries, results);
  new StatusBar(context, server, queries);
  new Unpacked(context, server);
  const beside = new Beside(context, server);
  const preview = new Preview(context, server);
  const applier = new Applier(server, preview);

  const onQuery = (run: (query: Query) => Promise<void>) => () => {
    if (!queries.current) throw new Error('Open an XQuery file first.');
    return run(queries.current);
  };
  const show = (view: View) => (clicked?: vscode.Uri) =>
    clicked ? beside.show(view, clicked) : onQuery(query => beside.show(view, query.uri))();
  const startOn = async (source?: vscode.Uri) => {
    if (!source) return;
    await newQuery(server, { source: { uri: source.toString() } });
    await structure.show(undefined, { preserveFocus: true });
  };
  // The server registers `xqlens.pause` and the like itself, so these have other names.
  const commands: Record<string, (clicked: never) => Promise<void> | void> = {
    showViews,
    showMenu: onQuery(query => showMenu(server, query)),
    showLog: () => server.showLog(),
    restart: () => server.restart(),
    openExample: () => openExample(context),
    newQuery: (clicked?: vscode.Uri) => startOn(clicked ?? xmlFile()),
    newQueryOnFolder: async (clicked?: vscode.Uri) => startOn(clicked ?? (await chooseFolder())),
    'xml.copyPath': () => copyPath(server),
    'xml.queryLike': () => queryForNodesLike(server),
    'structure.ofFile': (clicked?: vscode.Uri) => structure.show(clicked ?? xmlFile()),
    'structure.ofFolder': async (clicked?: vscode.Uri) => {
      const folder = clicked ?? (await chooseFolder());
      if (folder) await structure.show(folder);
    },
    'structure.follow': () => structure.show(undefined),
    'structure.refresh': () => structure.refresh(),
    'structure.search': () => structure.search(),
    'structure.insert': (entry: Entry) => structure.insert(entry),
    'structure.newQuery': (entry: Entry) => structure.newQuery(entry),
    'structure.showFirst': (entry: Entry) => structure.showFirst(entry),
    'structure.copyPath': (entry: Entry) => structure.copyPath(entry),
    'query.pause': onQuery(query => setPaused(server, query, true)),
    'query.resume': onQuery(query => setPaused(server, query, false)),
    'query.rerun': onQuery(query => server.execute('rerun', query.uri)),
    'query.chooseContext': onQuery(query => chooseContext(server, query)),
    'query.translate': show('translate'),
    'query.explain': show('explain'),
    'changes.preview': (clicked?: vscode.Uri) => (clicked ? preview.show(clicked) : onQuery(query => preview.show(query.uri))()),
    'changes.apply': onQuery(query => applier.askAndApply(query.uri)),
    'changes.applySeen': ({ uri, token }: { uri: string; token: string }) => applier.apply(vscode.Uri.parse(uri), token),
    'changes.undo': () => applier.undo(),
    'query.saveResults': onQuery(query => saveResults(server, query, results.shown)),
  };
  for (const [name, run] of Object.entries(commands)) {
    const guarded = async (clicked: never) => {
      try {
        await run(clicked);
      } catch (error) {
        void vscode.window.showErrorMessage(inert(messageOf(error)));
      }
    };
    context.subscriptions.push(vscode.commands.registerCommand(`xqlens.${name}`, guarded));
  }

  // The views introduce themselves once. After that, the layout is the user's.
  const introduce = async () => {
    if (!queries.current) return;
    await enableViews();
    if (context.globalState.get('introduced')) return;
    await Promise.all([context.globalState.update('introduced', true), showViews()]);
  };
  context.subscriptions.push(queries.onChanged(introduce));
  void introduce();
  void server.restart();
}

export async function deactivate(): Promise<void> {
  await started?.stop();
}
