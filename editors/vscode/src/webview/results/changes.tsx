// What a query would change: a bar to preview or apply that, and a row for each change.

import type { ComponentChildren } from 'preact';

import type { ChangeRow, Changes, ChangesSummary } from '../../protocol';
import { send } from '../host';

export function ChangesBar({ changes, isStale, children }: { changes: ChangesSummary; isStale: boolean; children?: ComponentChildren }) {
  const isOff = isStale || changes.count === 0;
  return (
    <div class="tools">
      <button class="tool" data-stop disabled={isOff} title="Show the changes in the diff editor" onClick={() => send({ type: 'preview' })}>
        Preview
      </button>
      <button class="tool" disabled={isOff} title="Make the changes, as one edit that can be undone" onClick={() => send({ type: 'apply', token: changes.token })}>
        Apply
      </button>
      {children}
    </div>
  );
}

function Row({ row, index }: { row: ChangeRow; index: number }) {
  const { name, location, note, before, removed, added, after } = row;
  return (
    <li>
      {location ? (
        <button class="link place" data-stop onClick={() => send({ type: 'showChange', index })}>
          {name}:{location.range.start.line + 1}
        </button>
      ) : (
        <span class="place">{name}</span>
      )}
      <code>
        {note !== undefined && <em>{note} </em>}
        {before}
        {removed && <del>{removed}</del>}
        {added && <ins>{added}</ins>}
        {after}
      </code>
    </li>
  );
}

export function ChangeList({ list }: { list: Changes }) {
  return (
    <main class="changes">
      <ol>
        {list.rows?.map((row, index) => <Row row={row} index={index} />)}
      </ol>
      {list.more && <p class="hint">These are the first {list.rows?.length}. Preview shows them all.</p>}
    </main>
  );
}
