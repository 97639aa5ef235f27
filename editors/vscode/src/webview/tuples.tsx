// The tuples of a clause, or the calls of a function, as a table.

import type { Cell, Step, TablePage } from '../protocol';
import { Box } from './box';
import { send } from './host';

function reveal({ location }: Cell): void {
  if (location) send({ type: 'reveal', location });
}

function Value({ cell }: { cell: Cell }) {
  // Quotes show what white space would hide.
  const text = cell.text === '' || cell.text.trim() !== cell.text ? `"${cell.text}"` : cell.text;
  const title = [cell.id, text].filter(Boolean).join('\n');
  if (!cell.location) return <td title={title}>{text}</td>;
  return (
    <td title={title}>
      <button onClick={() => reveal(cell)}>{text}</button>
    </td>
  );
}

/** What stands before a row: a tuple's box, or a call's number, which shows that call alone. */
function Lead({ step, cells, call }: { step: Step; cells: Cell[]; call?: number }) {
  const lead = cells.find(cell => cell.selected !== undefined);
  if (lead?.id !== undefined) {
    return <Box step={step} node={lead.id} label={lead.text} checked={lead.selected === true} onEnter={() => reveal(lead)} />;
  }
  if (call === undefined) return null;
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

export function Tuples({ step, page }: { step: Step; page: TablePage & { filter: string } }) {
  // Only in their own order do the rows tell the numbers of the calls.
  const hasCalls = step.kind === 'function' && page.sort === undefined && page.filter === '';
  const order = page.descending ? 'descending' : 'ascending';
  return (
    <div class="tuples">
      <table>
        <thead>
          <tr>
            <td />
            {page.columns.map(column => (
              <th aria-sort={column === page.sort ? order : undefined}>
                <button title={`Sort by ${column}`} onClick={() => send({ type: 'sort', column })}>
                  {column}
                </button>
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {page.items.map((cells, index) => (
            <tr data-id={cells.find(cell => cell.selected !== undefined)?.id}>
              <td class="lead">
                <Lead step={step} cells={cells} call={hasCalls ? page.offset + index : undefined} />
              </td>
              {cells.map(cell => (
                <Value cell={cell} />
              ))}
            </tr>
          ))}
        </tbody>
      </table>
    </div>
  );
}
