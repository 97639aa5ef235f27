// The cursor of a table, the rows that it selects, and the keys that move it.

/** The row of column names. */
export const HEAD = -1;

export interface Cursor {
  row: number;
  column: number;
  /** If present, all rows from this one to `row` are selected, and not one cell. */
  anchor?: number;
}

export function selectedRows({ row, anchor }: Cursor): { offset: number; limit: number } | undefined {
  return anchor === undefined ? undefined : { offset: Math.min(row, anchor), limit: Math.abs(row - anchor) + 1 };
}

/** With `extend`, the selection reaches from where it began to the new row. */
export function moved(from: Cursor, row: number, column: number, extend: boolean): Cursor {
  return extend ? { row: Math.max(0, row), column, anchor: Math.max(0, from.anchor ?? from.row) } : { row, column };
}

/** Where a key takes the cursor, if it is a key for that. `screen` is the number of rows in sight. */
export function afterKey(from: Cursor, event: KeyboardEvent, size: { rows: number; columns: number; screen: number }): Cursor | undefined {
  const { row, column } = from;
  const isFar = event.ctrlKey || event.metaKey;
  if (event.altKey) return undefined;
  const targets: Record<string, [row: number, column: number] | false> = {
    // From the head, the arrow goes on to the Find box.
    ArrowUp: row > HEAD && [isFar ? 0 : row - 1, column],
    ArrowDown: [isFar ? size.rows : row + 1, column],
    ArrowLeft: [row, column - 1],
    ArrowRight: [row, column + 1],
    PageUp: !isFar && [Math.max(0, row - size.screen), column],
    PageDown: !isFar && [row + size.screen, column],
    Home: isFar ? [0, column] : [row, 0],
    End: isFar ? [size.rows, column] : [row, size.columns],
  };
  const to = targets[event.key];
  if (!to) return undefined;
  return moved(from, Math.min(to[0], size.rows - 1), Math.max(0, Math.min(to[1], size.columns - 1)), event.shiftKey);
}
