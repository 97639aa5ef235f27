// The server's `xqlens/` messages, as docs/protocol.md describes them.

import type { Location, Position, Range, TextEdit, WorkspaceEdit } from 'vscode-languageclient';

export interface Step {
  id: string;
  kind: string;
  range: Range;
  text: string;
  summary: string;
  count: number;
  function?: string;
  call?: number;
  evaluated: boolean;
  partial?: boolean;
  tuples?: boolean;
  judged?: boolean;
  selectable: boolean;
  recomputed: boolean;
  millis: number;
  error?: string;
  stopped?: boolean;
}

/** Where a stored node is. A value that the query made has none of these. */
export interface Origin {
  id?: string;
  location?: Location;
  file?: string;
}

/** A member of a list. Its `index` is its place before any filter or sorting. */
export interface Listed extends Origin {
  index: number;
  name?: string;
  score?: number;
  selected?: boolean;
}

export type Match = [start: number, end: number];

export interface Item extends Listed {
  preview: string;
  matches?: Match[];
}

export interface Cell extends Origin {
  text: string;
  number?: number;
  selected?: boolean;
}

/** The length of a list. With `searched`, only that many first rows were sorted or filtered. */
export interface Total {
  total: number;
  searched?: number;
}

export interface Table extends Total {
  columns: string[];
  /** How many columns were left out. */
  moreColumns?: number;
  numeric: boolean[];
  rows: Cell[][];
  rowSources: Listed[];
}

export type Token = [kind: string, text: string];

export interface XmlItem extends Listed {
  lines: Token[][];
  folds: [first: number, last: number][];
  more?: boolean;
}

export interface Block {
  kind: 'heading' | 'label' | 'line' | 'paragraph' | 'aside' | 'gap';
  text: string;
  matches?: Match[];
}

export interface Passage extends Origin {
  blocks: Block[];
  more?: boolean;
}

interface HasNeighbours {
  hasBefore: boolean;
  hasAfter: boolean;
}

export interface Hit extends Listed, Passage, HasNeighbours {
  title?: string;
  headings: string[];
}

export type ResultView = 'table' | 'xml' | 'reading' | 'chart' | 'preview';

export interface ChartChoice {
  kind: 'bar' | 'line' | 'scatter';
  /** Without it, the row's number. */
  x?: string;
  y: string[];
}

export interface EmptyReason {
  message: string;
  range: Range;
  fixes: { title: string; edit: WorkspaceEdit }[];
}

export interface Overview {
  version: number;
  total: number;
  views: ResultView[];
  best: ResultView;
  chart?: ChartChoice;
  stored: boolean;
  pickStep?: string;
  picked?: number;
  caller?: string;
  empty?: EmptyReason[];
  changes?: ChangesSummary;
  error?: string;
}

export interface ChangesSummary {
  summary: string;
  count: number;
  token: string;
}

export interface ChangedFile {
  uri: string;
  name: string;
  action: 'edit' | 'create' | 'delete' | 'move' | 'createFolder' | 'deleteFolder';
  from?: string;
}

export interface ChangeRow extends Record<'name' | 'before' | 'removed' | 'added' | 'after', string> {
  location?: Location;
  note?: string;
}

export interface Changes extends ChangesSummary {
  files: ChangedFile[];
  rows?: ChangeRow[];
  more?: boolean;
  before?: string;
  after?: string;
  error?: string;
}

export interface Operation extends ChangedFile {
  content?: string;
  text?: string;
  edits?: TextEdit[];
  encoding?: string;
  bom?: boolean;
  ascii?: boolean;
  lineEnd?: string;
}

export interface Page<T> extends Total {
  items: T[];
  error?: string;
}

export interface Paging {
  offset: number;
  limit: number;
}

/** A step's items, or without `step` the result. */
export interface List {
  step?: string;
  candidates?: boolean;
  pickedOnly?: boolean;
  filter?: string;
  partial?: boolean;
}

export interface Sorting {
  sort?: string;
  descending?: boolean;
}

export interface TableList extends List, Sorting {
  /** Whether the filter looks at node IDs too, as it does by default. */
  filterIds?: boolean;
  source?: boolean | string[];
  sourceOnly?: boolean;
}

/** Rows of a list, or without paging all. A filter looks at what is on show, so `list` names the request that drew them. */
export type Rows = TableList & Partial<Paging> & { list?: 'items' | 'table' | 'xml' | 'reading' };

/** The argument of `xqlens.pickMany`. */
export type PickMany = Rows & { picked: boolean };

interface ViewText {
  text: string;
  line?: number;
  warnings?: { message: string }[];
  error?: string;
}

/** A file or a folder as `{uri}`, or whatever `xqlens/sources` gave. */
export type Source = object;

export interface Path {
  id: string;
  parent?: number;
  kind: 'element' | 'attribute';
  label: string;
  path: string;
  namespace?: string;
  count: number;
  files: number;
  summary: string;
  distinct?: number;
  distinctAtLeast?: boolean;
  values: { value: string; text: string; count: number }[];
  example?: string;
  /** That of its first node. */
  location?: Location;
  more?: { paths: number };
}

export interface Structure {
  label: string;
  summary: string;
  files: number;
  namespaces: { uri: string; prefix: string }[];
  broken: { file: string; message: string; location?: Location }[];
  brokenCount: number;
  notes: string[];
  paths: Path[];
}

export interface Choice {
  group: string;
  title: string;
  detail: string;
  text: string;
  cursor: Position;
}

/** Queries to start from. Their paths are relative to `uri`, which does not exist yet. */
export interface Choices {
  uri: string;
  choices: Choice[];
  notes: string[];
}

export interface PathTarget {
  source: Source;
  path?: string;
  value?: string;
}

interface InXmlFile {
  position: Position;
  text?: string;
}

type Clipped = Paging & { maxLength?: number };

/** What each request takes beside `textDocument`, and what it returns. */
export interface Requests {
  steps: [{ partial?: boolean }, { version: number; steps: Step[]; running?: boolean }];
  overview: [List, Overview];
  items: [List & Paging, Page<Item>];
  table: [TableList & Clipped, Table];
  xml: [List & Paging & { firstLine?: number; maxLines?: number }, Page<XmlItem> & { namespaces?: Structure['namespaces'] }];
  reading: [List & Clipped & { node?: string }, Total & { hits: Hit[] }];
  neighbours: [
    List & { index: number; node?: string; before: number; after: number; maxLength?: number },
    HasNeighbours & { before: Passage[]; after: Passage[] },
  ];
  preview: [List, { kind?: 'html' | 'svg'; markup: string }];
  export: [Rows & { target?: string; header?: boolean }, { rows: number; warnings: string[]; text?: string }];
  result: [Clipped, Page<string>];
  changes: [{ limit?: number; file?: string }, Changes];
  operations: [{ token: string }, { summary: string; operations: Operation[] }];
  translate: [object, ViewText];
  explain: [object, ViewText];
  unpacked: [{ unless?: string; maxBytes?: number }, { version: string; bytes?: number; text?: string }];
  sources: [object, { sources: { label: string; kind: 'file' | 'collection'; source: Source }[] }];
  structure: [{ source: Source; below?: string }, Structure];
  insertPath: [PathTarget & { position: Position }, { version: number; edits: TextEdit[]; cursor: Position }];
  newQuery: [PathTarget, Choices];
  nodePath: [InXmlFile, { path: string; forms: { title: string; text: string }[] }];
  nodesLike: [InXmlFile, Choices & { name: string }];
}

export interface Status {
  uri: string;
  version: number;
  state: 'running' | 'done' | 'paused' | 'failed';
}
