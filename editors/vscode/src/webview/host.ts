// The way to the extension and back.

import type { Action, Message } from '../messages';

declare function acquireVsCodeApi(): { postMessage(action: Action): void };

const host = acquireVsCodeApi();

export function send(action: Action): void {
  host.postMessage(action);
}

export function listen<Model>(receive: (message: Message<Model>) => void): void {
  window.addEventListener('message', ({ data }: MessageEvent<Message<Model>>) => receive(data));
}
