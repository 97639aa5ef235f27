// The nodes or tuples under the open step.

import { useState } from 'preact/hooks';

import type { Item, Step, StepsModel } from '../protocol';
import { Box } from './box';
import { send } from './host';
import { Pager } from './pager';
import { Tuples } from './tuples';

function Preview({ item: { preview, name, matches = [] } }: { item: Item }) {
  const marked = matches.flatMap(([start, end], index) => [
    preview.slice(matches[index - 1]?.[1] ?? 0, start),
    <mark>{preview.slice(start, end)}</mark>,
  ]);
  if (preview === '') return <span class="preview empty">{name ?? 'empty string'}</span>;
  return <span class="preview">{[...marked, preview.slice(matches.at(-1)?.[1] ?? 0)]}</span>;
}

function Node({ step, item, hasName }: { step: Step; item: Item; hasName: boolean }) {
  const { id, location, score } = item;
  const canPick = step.selectable && id !== undefined;
  const reveal = () => {
    if (location) send({ type: 'reveal', location });
  };
  const title = [item.name, id, item.preview].filter(Boolean).join('\n');
  return (
    <li class="node" data-id={id}>
      {canPick && <Box step={step} node={id} label={item.preview || id} checked={item.selected} onEnter={reveal} />}
      <button
        class="body"
        data-stop={!canPick || undefined}
        tabIndex={canPick ? -1 : 0}
        aria-disabled={!location}
        title={title}
        onClick={reveal}
      >
        {hasName && <span class="name">{item.name}</span>}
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

function Items({ step, items }: { step: Step; items: Item[] }) {
  // The summary names the items if they all have one name.
  const hasName = items.some(({ name }) => name !== undefined && !step.summary.includes(` ${name}`));
  return (
    <ul>
      {items.map(item => (
        <Node step={step} item={item} hasName={hasName} />
      ))}
    </ul>
  );
}

function nothing(step: Step): string {
  if (step.kind === 'function') return 'The query does not call this function.';
  return step.evaluated ? 'This step found nothing.' : 'The query does not get here.';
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
      {page.total === 0 && <p class="hint">{page.filter ? 'Nothing matches the filter.' : nothing(step)}</p>}
      {page.kind === 'table' ? page.total > 0 && <Tuples step={step} page={page} /> : <Items step={step} items={page.items} />}
    </div>
  );
}
