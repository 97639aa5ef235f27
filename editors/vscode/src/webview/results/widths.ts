// The widths of a table's columns.

import { useMemo, useState } from 'preact/hooks';

import type { Table } from '../../protocol';

const PADDING = 18;
const NARROWEST = 40;
/** A column starts no wider than this, unless there is room to spare. */
const WIDE = 220;
const ALWAYS_WHOLE = 120;
const MEASURED_LENGTH = 200;

const pen = document.createElement('canvas').getContext('2d');

/** The room for all the texts, but for a rare long one. */
function widthOf(texts: string[], weight = 400): number {
  if (!pen) return WIDE;
  const { fontSize, fontFamily } = getComputedStyle(document.body);
  pen.font = `${weight} ${fontSize} ${fontFamily}`;
  // Digits are all drawn as wide as a zero.
  const widths = texts.map(text => pen.measureText(text.slice(0, MEASURED_LENGTH).replace(/\d/g, '0')).width);
  const sorted = widths.filter(Boolean).sort((a, b) => a - b);
  const usual = sorted[Math.floor(0.9 * sorted.length)] ?? 0;
  return Math.ceil(Math.min(sorted.at(-1) ?? 0, Math.max(ALWAYS_WHOLE, 1.25 * usual))) + PADDING;
}

/** Gives the columns that want more than `WIDE` an equal part of what the others leave. */
function fit(wanted: number[], room: number): number[] {
  let left = room;
  let widest = WIDE;
  for (const [index, width] of wanted.toSorted((a, b) => a - b).entries()) {
    widest = Math.max(WIDE, Math.floor(left / (wanted.length - index)));
    if (width > widest) break;
    left -= width;
  }
  return wanted.map(width => Math.min(width, widest));
}

/** Columns grow to the texts that they have shown, and never shrink, so that scrolling leaves them still. */
export function useWidths(page: Table | undefined, room: number): [number[], (column: string, width: number) => void] {
  const columns = page?.columns ?? [];
  const seen = useMemo(() => columns.map(name => Math.max(NARROWEST, widthOf([`${name} ↓`], 600))), [JSON.stringify(columns)]);
  useMemo(() => {
    for (const [column, width] of seen.entries()) {
      seen[column] = Math.max(width, widthOf(page?.rows.map(cells => cells[column]?.text ?? '') ?? []));
    }
  }, [page]);
  const [dragged, setDragged] = useState(new Map<string, number>());
  const resize = (column: string, width: number) => setDragged(last => new Map(last).set(column, Math.max(NARROWEST, width)));
  const fitted = fit(seen, room);
  return [columns.map((name, column) => dragged.get(name) ?? fitted[column] ?? WIDE), resize];
}
