// The server's `xqlens/` messages, and those between the extension and its webviews.

import type { Location, Range } from 'vscode-languageclient';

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

export interface Item {
  id?: string;
  name?: string;
  score?: number;
  preview: string;
  matches?: [number, number][];
  selected: boolean;
  location?: Location;
}

export interface Cell {
  text: string;
  id?: string;
  location?: Location;
  selected?: boolean;
}

export interface Page<T> {
  total: number;
  items: T[];
  error?: string;
}

interface ViewText {
  text: string;
  line?: number;
  warnings?: { message: string }[];
  error?: string;
}

interface Paging {
  offset: number;
  limit: number;
}

type StepPaging = Paging & { step: string; filter: string; candidates: boolean; partial?: boolean };

export interface Sorting {
  sort?: string;
  descending?: boolean;
}

/** What each request takes beside `textDocument`, and what it returns. */
export interface Requests {
  steps: [{ partial?: boolean }, { version: number; steps: Step[]; running?: boolean }];
  items: [StepPaging, Page<Item>];
  table: [StepPaging & Sorting & { maxLength: number }, { total: number; columns: string[]; rows: Cell[][] }];
  result: [Paging & { maxLength?: number }, Page<string>];
  output: [object, { text: string; error?: string }];
  translate: [object, ViewText];
  explain: [object, ViewText];
}

export interface Status {
  uri: string;
  version: number;
  state: 'running' | 'done' | 'paused' | 'failed';
}

export type ShownPage<T> = Page<T> & Paging;

export type ItemsPage = ShownPage<Item> & { kind: 'items' };
export type TablePage = ShownPage<Cell[]> & Sorting & { kind: 'table'; columns: string[] };

export interface StepsModel {
  steps: Step[];
  /** Whether these are only the steps that are done so far. */
  running?: boolean;
  open?: (ItemsPage | TablePage) & { step: string; filter: string };
}

export type ResultsModel = ShownPage<string>;

/** All that a webview draws. While there is a `notice`, the model is out of date. */
export interface Frame<Model> {
  query?: { uri: string; name: string };
  notice?: string;
  model?: Model;
}

export type Action =
  | { type: 'ready' | 'undo' | 'redo' | 'leave' | 'runInFull' }
  | { type: 'page'; offset: number }
  | { type: 'open'; step?: string }
  | { type: 'filter'; text: string }
  | { type: 'sort'; column: string }
  | { type: 'call'; step: string; call: number | null }
  | { type: 'toggle'; step: string; node: string }
  | { type: 'reveal'; location: Location };
