// The tuples of a clause, or the calls of a function, as a table.

import type { OpenStep } from '../../messages';
import type { Cell, Listed, Step, Table } from '../../protocol';
import { placeName, reveal } from '../controls';
import { send } from '../host';
import { Box, type Picker } from '../picking';

function Value({ cell, onClick }: { cell: Cell; onClick: () => void }) {
  // Quotes show what white space would hide.
  const text = cell.text === '' || cell.text.trim() !== cell.text ? `"${cell.text}"` : cell.text;
  const title = [placeName(cell), cell.id, text].filter(Boolean).join('\n');
  return <td title={title}>{cell.location ? <button onClick={onClick}>{text}</button> : text}</td>;
}

/** A call's number, which shows that call alone. */
function Call({ step, call }: { step: Step; call: number }) {
  const isChosen = step.call === call;
  return (
    <button
      class="link"
      data-stop
      aria-pressed={isChosen}
      title={isChosen ? 'Show all calls together' : 'Show this call alone'}
      onClick={() => send({ type: 'call', step: step.id, call: isChosen ? null : call })}
    >
      {call + 1}
    </button>
  );
}

function Row(props: { step: Step; picker: Picker; cells: Cell[]; source: Listed; position: number }) {
  const { step, picker, cells, source, position } = props;
  const show = (cell: Cell) => () => reveal(cell, { step: step.id, candidates: true }, source.index);
  const lead = cells.find(cell => cell.selected !== undefined);
  const control =
    lead?.id === undefined ? (
      step.kind === 'function' && <Call step={step} call={source.index} />
    ) : (
      <Box picker={picker} node={lead.id} position={position} label={lead.text} checked={lead.selected === true} onEnter={show(lead)} />
    );
  return (
    <tr data-id={lead?.id} data-stop={!control || undefined} tabIndex={control ? undefined : -1}>
      <td class="lead">{control}</td>
      {cells.map(cell => (
        <Value cell={cell} onClick={show(cell)} />
      ))}
    </tr>
  );
}

export function Tuples({ step, picker, page }: { step: Step; picker: Picker; page: OpenStep & Table }) {
  const { columns, rows, rowSources, sorting } = page;
  const order = sorting?.descending ? 'descending' : 'ascending';
  return (
    <div class="tuples">
      <table>
        <thead>
          <tr>
            <td />
            {columns.map(column => (
              <th aria-sort={column === sorting?.sort ? order : undefined}>
                <button title={`Sort by ${column}`} onClick={() => send({ type: 'sort', column })}>
                  {column}
                </button>
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {rowSources.map((source, row) => (
            <>
              {source.file !== undefined && source.file !== rowSources[row - 1]?.file && (
                <tr class="file">
                  <td colSpan={columns.length + 1}>{source.file}</td>
                </tr>
              )}
              <Row step={step} picker={picker} cells={rows[row] ?? []} source={source} position={page.offset + row} />
            </>
          ))}
        </tbody>
      </table>
    </div>
  );
}
