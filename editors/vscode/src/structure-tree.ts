// Turns the server's description of a source into the entries of the Structure view.

import * as vscode from 'vscode';

import type { Path, PathTarget, Source, Structure } from './protocol';
import { rangeOf } from './reveal';
import { counted, numeral } from './text';

const { Collapsed, Expanded } = vscode.TreeItemCollapsibleState;

export class Entry extends vscode.TreeItem {
  declare id: string;
  readonly children: Entry[] = [];
  /** What a click writes into the query. */
  target?: PathTarget;
  path?: Path;
  /** Adds the children that the server has yet to send. */
  load?: () => Promise<void>;

  /** `key` tells it from its siblings. The editor remembers by it which entries are open. */
  constructor(
    readonly parent: Entry | undefined,
    key: string,
    label: string,
    icon?: string,
  ) {
    super(label);
    this.id = JSON.stringify(key) + (parent?.id ?? '');
    this.iconPath = icon === undefined ? undefined : new vscode.ThemeIcon(icon);
    parent?.adopt(this);
  }

  private adopt(child: Entry): void {
    this.children.push(child);
    if (this.collapsibleState !== Expanded) this.collapsibleState = Collapsed;
  }

  writes(target: PathTarget): void {
    this.target = target;
    this.contextValue = target.value === undefined ? 'path' : 'value';
  }

  /** This entry and all below it. */
  *all(): Generator<Entry> {
    yield this;
    for (const child of this.children) yield* child.all();
  }
}

/** Asks the server for a source's paths, or for those below one of them. */
export type Describe = (source: Source, below?: string) => Promise<Structure>;

function distinctValues({ distinct, distinctAtLeast }: Path): string | undefined {
  return distinct === undefined ? undefined : `${distinctAtLeast ? 'at least ' : ''}${counted(distinct, 'different value')}`;
}

function pathEntry(parent: Entry, path: Path, source: Source, allFiles: number): Entry {
  const entry = new Entry(parent, path.id, path.label, path.kind === 'element' ? 'code' : 'symbol-field');
  const files = allFiles > 1 ? ` in ${counted(path.files, 'file')}` : '';
  entry.path = path;
  // What every file has goes without saying, which leaves room for the values.
  entry.description = [numeral(path.count) + (path.files < allFiles ? files : ''), path.summary].filter(Boolean).join(' · ');
  const facts = [path.path, path.namespace, counted(path.count, path.kind) + files, distinctValues(path), path.example ?? path.summary];
  entry.tooltip = facts.filter(Boolean).join('\n');
  entry.writes({ source, path: path.id });
  return entry;
}

function addValues(entry: Entry, path: Path, source: Source): void {
  if (path.values.length === 0) return;
  // Among child elements, values get a group of their own.
  const parent = entry.children.length > 0 ? new Entry(entry, 'values', 'Commonest values', 'list-ordered') : entry;
  for (const { value, text, count } of path.values) {
    const child = new Entry(parent, `=${value}`, `"${text}"`, 'symbol-string');
    child.description = numeral(count);
    child.tooltip = `${text}\n${counted(count, 'time')}`;
    child.writes({ source, path: path.id, value });
  }
}

function addPaths(top: Entry, { paths, files }: Structure, source: Source, describe: Describe): void {
  const entries: Entry[] = [];
  for (const path of paths) entries.push(pathEntry(entries[path.parent ?? -1] ?? top, path, source, files));
  for (const entry of entries) {
    const { path } = entry;
    if (!path) continue;
    if (!path.more) {
      addValues(entry, path, source);
      continue;
    }
    entry.collapsibleState = Collapsed;
    entry.load = async () => {
      const below = await describe(source, path.id);
      entry.children.length = 0;
      addPaths(entry, below, source, describe);
      addValues(entry, path, source);
      addNotes(entry, below.notes);
    };
  }
}

export function addNotes(parent: Entry, notes: string[], icon = 'info'): void {
  for (const text of new Set(notes)) new Entry(parent, `note ${text}`, text, icon);
}

function addBroken(root: Entry, { broken, brokenCount }: Structure): void {
  if (brokenCount === 0) return;
  const group = new Entry(root, 'broken', `${counted(brokenCount, 'file')} could not be read`, 'warning');
  for (const [index, { message, location }] of broken.entries()) {
    const entry = new Entry(group, `${index}`, message);
    const where = location && [vscode.Uri.parse(location.uri), { selection: rangeOf(location.range) }];
    entry.command = where && { title: 'Open', command: 'vscode.open', arguments: where };
  }
}

function addNamespaces(root: Entry, { namespaces }: Structure): void {
  if (namespaces.length === 0) return;
  const group = new Entry(root, 'namespaces', counted(namespaces.length, 'namespace'), 'symbol-namespace');
  for (const { uri, prefix } of namespaces) {
    const entry = new Entry(group, uri, prefix || '(default)');
    entry.description = entry.tooltip = uri;
  }
}

/** Opens the way to the commonest element, which is where most of the content is. */
function expandToCommonest(root: Entry): void {
  const elements = [...root.all()].filter(({ path }) => path?.kind === 'element');
  const commonest = elements.reduce((best, entry) => ((entry.path?.count ?? 0) > (best.path?.count ?? 0) ? entry : best), root);
  const deepest = commonest.parent === root && commonest.children.length > 0 ? commonest : commonest.parent;
  for (let entry = deepest; entry; entry = entry.parent) entry.collapsibleState = Expanded;
}

export function addStructure(root: Entry, structure: Structure, source: Source, describe: Describe): void {
  root.description = structure.summary;
  root.tooltip = `${structure.label}\n${structure.summary}`;
  addNotes(root, structure.notes);
  addBroken(root, structure);
  addNamespaces(root, structure);
  addPaths(root, structure, source, describe);
  expandToCommonest(root);
}
