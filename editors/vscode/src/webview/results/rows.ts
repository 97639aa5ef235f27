// The rows of a table that are near the screen, fetched a page at a time.

import { useEffect, useRef, useState } from 'preact/hooks';

import type { Cell, Listed, Table, TableList } from '../../protocol';
import { ask } from './ask';

const PAGE = 100;
/** Rows this far beyond the screen are fetched before they are needed. */
const AHEAD = 60;
/** Pages further than this from the last one fetched are dropped. */
const KEPT = 10;
const CELL_LENGTH = 500;

export interface Row {
  cells: Cell[];
  source: Listed;
}

interface Fetched {
  /** Stands for the list and the revision that the pages are of. */
  key?: string;
  pages: Map<number, Table>;
  /** The page that came last. Any page tells the columns and the total. */
  latest?: Table;
  failure?: { key: string; error?: string };
}

interface RowsInReach {
  latest?: Table;
  at: (position: number) => Row | undefined;
  isBusy: boolean;
  error?: string;
}

/** One request is under way at a time, so a drag of the scroll bar skips the pages that it has passed. */
export function useRows(list: TableList, revision: number, first: number, count: number): RowsInReach {
  const key = JSON.stringify([list, revision]);
  const [fetched, setFetched] = useState<Fetched>({ pages: new Map() });
  const cancel = useRef<() => void>();
  const isCurrent = fetched.key === key;
  const failure = fetched.failure?.key === key ? fetched.failure : undefined;
  const positions = [first, first + count, first + count + AHEAD, first - AHEAD];
  const wanted = isCurrent
    ? positions.filter(position => position >= 0).map(position => Math.floor(position / PAGE))
        .find(page => page * PAGE < (fetched.latest?.total ?? 0) && !fetched.pages.has(page))
    : Math.floor(first / PAGE);

  useEffect(
    () => () => {
      cancel.current?.();
      cancel.current = undefined;
    },
    [key],
  );
  useEffect(() => {
    if (wanted === undefined || failure || cancel.current) return;
    cancel.current = ask('table', { ...list, offset: wanted * PAGE, limit: PAGE, maxLength: CELL_LENGTH }, ({ result, error }) => {
      cancel.current = undefined;
      setFetched(last => {
        if (!result) return { ...last, failure: { key, error } };
        const near = last.key === key ? [...last.pages].filter(([page]) => Math.abs(page - wanted) <= KEPT) : [];
        return { key, pages: new Map([...near, [wanted, result]]), latest: result };
      });
    });
  });

  const at = (position: number) => {
    const page = fetched.pages.get(Math.floor(position / PAGE));
    const cells = page?.rows[position % PAGE];
    const source = page?.rowSources[position % PAGE];
    return cells && source && { cells, source };
  };
  return { latest: fetched.latest, at, isBusy: !isCurrent && !failure, error: failure?.error };
}
