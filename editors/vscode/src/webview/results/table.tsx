// The result as a table. Only the rows in sight exist; the server sorts and filters.

import { useLayoutEffect, useRef, useState } from 'preact/hooks';

import { nextSorting } from '../../lists';
import type { Sorting, TableList } from '../../protocol';
import { counted, numeral } from '../../text';
import { placeName, reveal } from '../controls';
import { send } from '../host';
import { consume } from '../keys';
import { Box } from '../picking';
import { type Cursor, HEAD, afterKey, moved, selectedRows } from './cursor';
import { markFound } from './find';
import { Pane, type PaneProps, hintFor } from './pane';
import { useRows } from './rows';
import { useScroll } from './scroll';
import { useSize } from './size';
import { useWidths } from './widths';

const ROW_HEIGHT = 22;
const FILE_WIDTH = 150;
const BOX_WIDTH = 20;
const DIGIT_WIDTH = 7;
const CURSOR_ID = 'cursor';

interface TableProps extends PaneProps {
  list: TableList;
  onSort: (sorting: Sorting | undefined) => void;
}

/** The edge of a column's head, by which it is dragged wider. */
function Grip({ width, onResize }: { width: number; onResize: (width: number) => void }) {
  const origin = useRef(0);
  return (
    <span
      class="grip"
      onPointerDown={({ currentTarget, pointerId, clientX }) => {
        origin.current = clientX - width;
        currentTarget.setPointerCapture(pointerId);
      }}
      onPointerMove={({ currentTarget, pointerId, clientX }) => {
        if (currentTarget.hasPointerCapture(pointerId)) onResize(clientX - origin.current);
      }}
    />
  );
}

export function Table({ list, revision, picker, tools, onSort }: TableProps) {
  const scroller = useRef<HTMLElement>(null);
  const grid = useRef<HTMLDivElement>(null);
  const { width, height } = useSize(scroller);
  const [total, setTotal] = useState(0);
  const scroll = useScroll(scroller, (total + 1) * ROW_HEIGHT, height);
  const first = Math.floor(scroll.top / ROW_HEIGHT);
  const screen = Math.max(1, Math.floor(height / ROW_HEIGHT) - 1);
  const rows = useRows(list, revision, first, screen + 2);
  const { columns = [], numeric = [], rowSources = [] } = rows.latest ?? {};
  const [cursor, setCursor] = useState<Cursor>({ row: 0, column: 0 });
  const selection = selectedRows(cursor);

  // A filtered table keeps the rows' own numbers, which may be larger than its total.
  const digits = `${Math.max(total, ...rowSources.map(({ index }) => index + 1))}`.length;
  const leadWidth = 16 + DIGIT_WIDTH * digits + (picker ? BOX_WIDTH : 0);
  const hasFiles = rowSources.some(({ file }) => file !== undefined) && !list.source && !columns.includes('file');
  const [widths, resize] = useWidths(rows.latest, width - leadWidth - (hasFiles ? FILE_WIDTH : 0));
  const tracks = [leadWidth, ...(hasFiles ? [FILE_WIDTH] : []), ...widths];

  useLayoutEffect(() => setTotal(rows.latest?.total ?? 0), [rows.latest?.total]);
  useLayoutEffect(() => {
    scroll.moveTo(0);
    setCursor(({ row, column }) => ({ row: Math.min(row, 0), column }));
  }, [list.filter, list.sort, list.descending, list.pickedOnly, list.candidates]);
  // An edit of the query may take away the column that is sorted by.
  useLayoutEffect(() => {
    if (list.sort !== undefined && rows.error?.includes(list.sort)) onSort(undefined);
  }, [rows.error]);
  useLayoutEffect(() => void markFound(document, '[role=gridcell]', list.filter));

  const sortBy = (column: string | undefined) => {
    if (column !== undefined) onSort(nextSorting(list, column));
  };
  const goTo = (to: Cursor) => {
    setCursor(to);
    const top = to.row * ROW_HEIGHT;
    if (to.row !== HEAD) scroll.moveTo(Math.max(top + 2 * ROW_HEIGHT - height, Math.min(scroll.top, top)));
    const element = scroller.current;
    const left = tracks.slice(0, tracks.length - widths.length + to.column).reduce((sum, track) => sum + track, 0);
    if (element) element.scrollLeft = Math.min(left - leadWidth, Math.max(element.scrollLeft, left + (widths[to.column] ?? 0) - width));
  };
  /** A cell leads to its own node, or else to that of its row. */
  const showSource = (position: number, column?: number) => {
    const row = rows.at(position);
    const cell = row?.cells[column ?? -1];
    if (row) reveal(cell?.location ? cell : row.source, list, row.source.index);
  };
  const copyRows = () => send({ type: 'copyRows', rows: { ...list, ...selection, header: !selection || selection.limit === total } });

  /** Says whether the key was ours. */
  const press = (event: KeyboardEvent): boolean => {
    const to = afterKey(cursor, event, { rows: total, columns: columns.length, screen });
    const key = `${event.ctrlKey || event.metaKey ? 'Control+' : ''}${event.key.toLowerCase()}`;
    const source = rows.at(cursor.row)?.source;
    if (to) goTo(to);
    else if (key === 'Control+a') setCursor({ row: 0, column: cursor.column, anchor: Math.max(0, total - 1) });
    else if (key === 'Control+c' && (selection || cursor.row === HEAD)) copyRows();
    else if (key === 'Control+c') send({ type: 'copyCell', table: list, ...cursor });
    else if (key === 'enter' && cursor.row === HEAD) sortBy(columns[cursor.column]);
    else if (key === 'enter') showSource(cursor.row, cursor.column);
    else if (key !== ' ') return false;
    else if (picker && selection) send({ type: 'pickMany', range: { ...list, ...selection, list: 'table', picked: !source?.selected } });
    else if (source?.id !== undefined) picker?.click(source.id, cursor.row, source.selected === true, event.shiftKey);
    return true;
  };

  const cellProps = (row: number, column: number) => ({
    id: row === cursor.row && column === cursor.column ? CURSOR_ID : undefined,
    class: numeric[column] ? 'number' : undefined,
  });
  const head = (
    <div role="row" class="names" aria-rowindex={1}>
      <div role="columnheader" class="lead" aria-label="Row" />
      {hasFiles && (
        <div role="columnheader" class="file">
          from
        </div>
      )}
      {columns.map((name, column) => (
        <div role="columnheader" {...cellProps(HEAD, column)} aria-sort={name === list.sort ? (list.descending ? 'descending' : 'ascending') : undefined}>
          <button tabIndex={-1} title={`Sort by ${name}`} onClick={() => sortBy(name)}>
            {name}
          </button>
          <Grip width={widths[column] ?? 0} onResize={to => resize(name, to)} />
        </div>
      ))}
    </div>
  );
  const drawRow = (position: number) => {
    const { cells = [], source } = rows.at(position) ?? {};
    const isSelected = selection !== undefined && position >= selection.offset && position < selection.offset + selection.limit;
    const selectRow = ({ shiftKey }: MouseEvent) => setCursor(moved(shiftKey ? cursor : { row: position, column: 0 }, position, 0, true));
    return (
      <div key={position} role="row" aria-rowindex={position + 2} aria-selected={isSelected} data-id={source?.id}>
        <div role="rowheader" class="lead">
          {picker && source?.id !== undefined && (
            <Box picker={picker} node={source.id} position={position} label={`row ${source.index + 1}`} checked={source.selected === true} tabIndex={-1} />
          )}
          <span class="rank" onClick={selectRow}>
            {source && source.index + 1}
          </span>
        </div>
        {hasFiles && (
          <div role="rowheader" class="file">
            <button class="link" tabIndex={-1} title={source && placeName(source)} onClick={() => showSource(position)}>
              {source?.file}
            </button>
          </div>
        )}
        {cells.map((cell, column) => (
          <div
            role="gridcell"
            {...cellProps(position, column)}
            title={[cell.text, placeName(cell.location ? cell : (source ?? {}))].filter(Boolean).join('\n')}
            onClick={({ shiftKey }) => setCursor(moved(cursor, position, column, shiftKey))}
            onDblClick={() => showSource(position, column)}
          >
            {!hasFiles && columns[column] === 'file' && source?.location ? (
              <button class="link" tabIndex={-1} onClick={() => showSource(position)}>
                {cell.text}
              </button>
            ) : (
              cell.text
            )}
          </div>
        ))}
      </div>
    );
  };

  const ownTools = (
    <>
      <button class="tool" title="Copy as tab-separated text, to paste into a spreadsheet" onClick={copyRows}>
        {selection ? `Copy ${counted(selection.limit, 'row')}` : 'Copy'}
      </button>
      {(list.filter || list.candidates) && <span class="found">{list.filter ? `${numeral(total)} found` : counted(total, 'row')}</span>}
    </>
  );
  const moreColumns = rows.latest?.moreColumns;
  const hint = hintFor(list, rows.latest) ?? (moreColumns ? `The last ${counted(moreColumns, 'column')} cannot be shown.` : undefined);
  const inSight = Array.from({ length: Math.max(0, Math.min(screen + 2, total - first)) }, (_, row) => first + row);
  return (
    <Pane tools={[tools, ownTools]} status={rows} hint={hint} scroller={scroller}>
      <div style={{ height: scroll.standIn, minHeight: '100%', width: tracks.reduce((sum, track) => sum + track, 0), minWidth: '100%' }}>
        <div
          ref={grid}
          role="grid"
          data-stop
          tabIndex={0}
          aria-label="Result table"
          aria-rowcount={total + 1}
          aria-multiselectable
          aria-activedescendant={CURSOR_ID}
          style={{ height, '--tracks': tracks.map(track => `${track}px`).join(' '), '--row-height': `${ROW_HEIGHT}px` }}
          onMouseDown={event => {
            // The focus stays on the grid, since the row that was clicked may scroll away.
            event.preventDefault();
            grid.current?.focus({ preventScroll: true });
          }}
          onKeyDown={event => {
            if (press(event)) consume(event);
          }}
        >
          {head}
          <div role="rowgroup" style={{ marginTop: first * ROW_HEIGHT - scroll.top }}>
            {inSight.map(drawRow)}
          </div>
        </div>
      </div>
    </Pane>
  );
}
