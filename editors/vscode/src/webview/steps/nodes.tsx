// The nodes or tuples under the open step.

import { useState } from 'preact/hooks';

import type { OpenStep } from '../../messages';
import type { Item, Step } from '../../protocol';
import { Marked, placeName, reveal } from '../controls';
import { send } from '../host';
import { Pager, usePageKeys } from '../pager';
import { Box, PickTools, type Picker, usePicker } from '../picking';
import { Tuples } from './tuples';

function Preview({ item: { preview, name, matches } }: { item: Item }) {
  if (preview === '') return <span class="preview empty">{name ?? 'empty string'}</span>;
  return (
    <span class="preview">
      <Marked text={preview} matches={matches} />
    </span>
  );
}

function Node(props: { step: Step; picker: Picker; item: Item; position: number; hasName: boolean }) {
  const { step, picker, item, position, hasName } = props;
  const { id, location, score } = item;
  const canPick = step.selectable && id !== undefined;
  const show = () => reveal(item, { step: step.id, candidates: true }, item.index);
  const title = [item.name, placeName(item), id, item.preview].filter(Boolean).join('\n');
  return (
    <li class="node" data-id={id}>
      {canPick && (
        <Box picker={picker} node={id} position={position} label={item.preview || id} checked={item.selected === true} onEnter={show} />
      )}
      <button
        class="body"
        data-stop={!canPick || undefined}
        tabIndex={canPick ? -1 : 0}
        aria-disabled={!location}
        title={title}
        onClick={show}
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

/** A file's name stands above each run of nodes from it. */
function Items({ step, picker, items, offset }: { step: Step; picker: Picker; items: Item[]; offset: number }) {
  // The summary names the items if they all have one name.
  const hasName = items.some(({ name }) => name !== undefined && !step.summary.includes(` ${name}`));
  return (
    <ul>
      {items.map((item, row) => (
        <>
          {item.file !== items[row - 1]?.file && <li class="file">{item.file ?? 'made by the query'}</li>}
          <Node step={step} picker={picker} item={item} position={offset + row} hasName={hasName} />
        </>
      ))}
    </ul>
  );
}

function nothing(step: Step, { filter, pickedOnly }: OpenStep): string {
  if (filter) return 'Nothing matches the filter.';
  if (pickedOnly) return 'Nothing is picked.';
  if (step.kind === 'function') return 'The query does not call this function.';
  return step.evaluated ? 'This step found nothing.' : 'The query does not get here.';
}

export function Nodes({ step, page }: { step: Step; page: OpenStep }) {
  // Replies lag behind typing, so the box keeps its own text.
  const [filter, setFilter] = useState(page.filter);
  const { pickedOnly, picked, sorting } = page;
  const list = { step: step.id, filter: page.filter, pickedOnly };
  const picker = usePicker('rows' in page ? { ...list, ...sorting, list: 'table' } : list, step.judged);
  const paged = { page, onTurn: (offset: number) => send({ type: 'page', offset }) };
  const keys = usePageKeys<HTMLDivElement>(paged);
  const onPickedOnly = (on: boolean) => send({ type: 'pickedOnly', on });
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
        <Pager {...paged} />
      </div>
      <div class="tools">
        {step.selectable && (
          <PickTools picker={picker} picked={picked} isFiltered={page.filter !== ''} pickedOnly={pickedOnly} onPickedOnly={onPickedOnly} />
        )}
        {step.kind !== 'result' && (
          <button class="link" title="Show this step in Results, to read, chart or export it" onClick={() => send({ type: 'showInResults', step: step.id })}>
            In Results
          </button>
        )}
      </div>
      {page.total === 0 && <p class="hint">{nothing(step, page)}</p>}
      <div {...keys}>
        {'rows' in page ? (
          page.total > 0 && <Tuples step={step} picker={picker} page={page} />
        ) : (
          <Items step={step} picker={picker} items={page.items} offset={page.offset} />
        )}
      </div>
    </div>
  );
}
