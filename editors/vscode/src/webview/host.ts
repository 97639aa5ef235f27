// The way back to the extension.

import type { Action } from '../protocol';

declare function acquireVsCodeApi(): { postMessage(action: Action): void };

const host = acquireVsCodeApi();

export function send(action: Action): void {
  host.postMessage(action);
}
