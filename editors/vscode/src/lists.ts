// Paging and sorting, shared by the extension and its webviews.

import type { Sorting } from './protocol';

/** The offset of the last page. */
export function lastPage(total: number, limit: number): number {
  return Math.max(0, Math.ceil(total / limit) - 1) * limit;
}

/** Clicks on a column's head sort up, then down, and then as evaluated. */
export function nextSorting(last: Sorting | undefined, column: string): Sorting | undefined {
  if (last?.sort !== column) return { sort: column };
  return last.descending ? undefined : { sort: column, descending: true };
}
