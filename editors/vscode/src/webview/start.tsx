// Draws a view from the frames that the extension posts. Data only ever becomes text nodes.

import { type FunctionComponent, render } from 'preact';

import type { Frame } from '../messages';
import { listen, send } from './host';
import { listenToKeys } from './keys';

export function start<Model>(Content: FunctionComponent<Frame<Model>>): void {
  const root = document.body.appendChild(document.createElement('div'));
  const hint = <p class="hint">Open an XQuery file, or right-click an XML file or a folder to start a query on it.</p>;
  root.id = 'root';
  listen<Model>(message => {
    if (message.type === 'frame') render(message.query ? <Content key={message.query.uri} {...message} /> : hint, root);
  });
  listenToKeys();
  send({ type: 'ready' });
}
