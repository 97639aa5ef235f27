// The Results pane.

import { useLayoutEffect } from 'preact/hooks';

import type { Frame, ResultsModel } from '../protocol';
import { itemCount } from '../text';
import { Header } from './header';
import { Pager } from './pager';

export function Results(frame: Frame<ResultsModel>) {
  const { model, notice } = frame;
  useLayoutEffect(() => window.scrollTo(0, 0), [model?.offset]);
  return (
    <>
      <Header frame={frame} summary={model && itemCount(model.total)}>
        {model && <Pager page={model} />}
      </Header>
      <ol class={notice === undefined ? 'results' : 'results stale'} tabIndex={0} aria-label="Results">
        {model?.items.map((item, index) => (
          <li>
            <span class="rank">{model.offset + index + 1}</span>
            <pre>{item}</pre>
          </li>
        ))}
      </ol>
    </>
  );
}
