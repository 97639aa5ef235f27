// The messages between the extension and its webviews.

import type { Location } from 'vscode-languageclient';

import type { Changes, Item, List, Overview, Page, Paging, PickMany, Requests, ResultView, Rows, Sorting, Step, Table, TableList } from './protocol';

/** The page of the open step. */
export type OpenStep = (Page<Item> | Table) &
  Paging & { step: string; filter: string; pickedOnly: boolean; picked: number; sorting?: Sorting };

export interface StepsModel {
  steps: Step[];
  /** Whether these are only the steps that are done so far. */
  running?: boolean;
  open?: OpenStep;
}

/** A stored node: its place in its file, and in the list that showed it. */
export interface NodePlace {
  location: Location;
  list: List;
  index: number;
  node?: string;
}

export interface ResultsModel extends Overview {
  /** Changes whenever the pages that the view holds may be out of date. */
  revision: number;
  /** The step that is on show in place of the result. */
  step?: Step;
  /** A node to read in place of the result, since its file is too large to open. */
  alone?: NodePlace;
  /** The first changes of a query that has no other result. */
  changeList?: Changes;
}

/** All that a webview draws. While there is a `notice`, the model is out of date. */
export interface Frame<Model> {
  type: 'frame';
  query?: { uri: string; name: string };
  notice?: string;
  model?: Model;
}

/** The requests that Results makes itself, since it knows best what it has on show. */
export const QUESTIONS = ['table', 'xml', 'reading', 'neighbours', 'preview'] as const;
export type Question = (typeof QUESTIONS)[number];

export interface Answer {
  type: 'answer';
  id: number;
  result?: Requests[Question][1];
  error?: string;
}

export type Message<Model> = Frame<Model> | Answer;

/** How Results shows the result, which is how it is saved. */
export interface Shown {
  table: Rows;
  view: ResultView;
}

export type Action =
  | { type: 'ready' | 'undo' | 'redo' | 'leave' | 'runInFull' }
  | { type: 'toggle'; step: string; node: string }
  | { type: 'pickMany'; range: PickMany }
  | { type: 'reveal'; place: NodePlace; anySize?: boolean }
  // From Steps.
  | { type: 'page'; offset: number }
  | { type: 'open'; step?: string }
  | { type: 'showInResults'; step: string }
  | { type: 'filter'; text: string }
  | { type: 'pickedOnly'; on: boolean }
  | { type: 'sort'; column: string }
  | { type: 'call'; step: string; call: number | null }
  // From Results.
  | { type: 'ask'; id: number; question: Question; params: Requests[Question][0] }
  | { type: 'cancel'; id: number }
  | { type: 'shown'; shown: Shown }
  | { type: 'export' | 'leaveNode' | 'leaveStep' }
  | { type: 'copyRows'; rows: Requests['export'][0] }
  | { type: 'copyCell'; table: TableList; row: number; column: number }
  | { type: 'saveChart'; svg: string }
  | { type: 'preview' }
  | { type: 'apply'; token: string }
  | { type: 'showChange'; index: number }
  | { type: 'showReason'; reason: number }
  | { type: 'fix'; reason: number; fix: number };
