// Draws either view from the frames that the extension posts. Data only ever becomes text nodes.

import { render } from 'preact';

import type { Frame, ResultsModel, StepsModel } from '../protocol';
import { send } from './host';
import { listenToKeys } from './keys';
import { Results } from './results';
import { Steps } from './steps';
import './style.css';

const root = document.body.appendChild(document.createElement('div'));

window.addEventListener('message', ({ data }: MessageEvent<Frame<StepsModel> & Frame<ResultsModel>>) => {
  const Content = document.body.dataset.view === 'steps' ? Steps : Results;
  const hint = <p class="hint">Open an XQuery file, or right-click an XML file and choose New Query on This File.</p>;
  render(data.query ? <Content key={data.query.uri} {...data} /> : hint, root);
});
listenToKeys();
send({ type: 'ready' });
