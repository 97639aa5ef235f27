// The nodes under the open step.

import { useState } from 'preact/hooks';

import type { Item, Step, StepsModel } from '../protocol';
import { send } from './host';
import { Pager } from './pager';

function Preview({ item: { preview, name, matches = [] } }: { item: Item }) {
  const marked = matches.flatMap(([start, end], index) => [
    preview.slice(matches[index - 1]?.[1] ?? 0, start),
    <mark>{preview.slice(start, end)}</mark>,
  ]);
  if (preview === '') return <span class="preview empty">{name ?? 'empty string'}</span>;
  return <span class="preview">{[...marked, preview.slice(matches.at(-1)?.[1] ?? 0)]}</span>;
}

function Node({ step, item }: { step: Step; item: Item }) {
  const { id, location, score } = item;
  const canPick = step.selectable && id !== undefined;
  const reveal = () => {
    if (location) send({ type: 'reveal', location });
  };
  const title = [item.name, id, item.preview].filter(Boolean).join('\n');
  return (
    <li class="node" data-id={id}>
      {canPick && (
        <input
          type="checkbox"
          data-stop
          aria-label={`Pick ${item.preview || id}`}
          checked={item.selected}
          onClick={event => {
            // The query's text is the truth: the tick appears once the pick is in it.
            event.preventDefault();
            send({ type: 'toggle', step: step.id, node: id });
          }}
          onKeyDown={({ key }) => {
            if (key === 'Enter') reveal();
          }}
        />
      )}
      <button
        class="body"
        data-stop={!canPick || undefined}
        tabIndex={canPick ? -1 : 0}
        aria-disabled={!location}
        title={title}
        onClick={reveal}
      >
        <Preview item={item} />
        {score !== undefined && (
          <span class="score">
            {score.toFixed(2)}
            <span class="gauge">
              <span style={{ width: `${100 * score}%` }} />
            </span>
          </span>
        )}
      </button>
    </li>
  );
}

export function Nodes({ step, page }: { step: Step; page: NonNullable<StepsModel['open']> }) {
  // Replies lag behind typing, so the box keeps its own text.
  const [filter, setFilter] = useState(page.filter);
  return (
    <div class="nodes">
      <div class="tools">
        <input
          type="search"
          data-stop
          placeholder="Filter"
          aria-label="Filter by text or ID"
          value={filter}
          onInput={({ currentTarget: { value } }) => {
            setFilter(value);
            send({ type: 'filter', text: value });
          }}
        />
        <Pager page={page} />
      </div>
      {page.total === 0 && <p class="hint">{page.filter ? 'Nothing matches the filter.' : 'This step found nothing.'}</p>}
      <ul>
        {page.items.map(item => (
          <Node step={step} item={item} />
        ))}
      </ul>
    </div>
  );
}
