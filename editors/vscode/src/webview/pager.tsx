// Turning pages, with buttons and with keys.

import type { RefObject } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';

import { lastPage } from '../lists';
import type { Paging } from '../protocol';
import { numeral } from '../text';
import { consume } from './keys';

interface Paged {
  page: Paging & { total: number };
  onTurn: (offset: number) => void;
}

export function Pager({ page: { offset, limit, total }, onTurn }: Paged) {
  if (total <= limit) return null;
  // A button that became `disabled` would drop the keyboard focus.
  const turn = (label: string, sign: string, to: number) => {
    const exists = to >= 0 && to < total;
    const click = () => {
      if (exists) onTurn(to);
    };
    return (
      <button aria-label={label} title={label} aria-disabled={!exists} onClick={click}>
        {sign}
      </button>
    );
  };
  return (
    <nav class="pager">
      <span>
        {numeral(offset + 1)}–{numeral(Math.min(offset + limit, total))} of {numeral(total)}
      </span>
      {turn('Previous page', '‹', offset - limit)}
      {turn('Next page', '›', offset + limit)}
    </nav>
  );
}

/** Props for a list whose rows each have one `data-stop`. With them, keys go on past the ends of the page. */
export function usePageKeys<List extends HTMLElement>({ page: { offset, limit, total }, onTurn }: Paged) {
  const ref: RefObject<List> = useRef(null);
  /** The row to focus once its page is here: 0 for the first, -1 for the last. */
  const landing = useRef<number>();
  const stops = () => [...(ref.current?.querySelectorAll<HTMLElement>('[data-stop]') ?? [])];
  useLayoutEffect(() => {
    if (landing.current !== undefined) stops().at(landing.current)?.focus();
    landing.current = undefined;
  }, [offset]);

  const onKeyDown = (event: KeyboardEvent) => {
    const rows = stops();
    const at = rows.findIndex(stop => stop.closest('li, tr')?.contains(event.target as Node));
    const last = lastPage(total, limit);
    const moves: Record<string, [offset: number, row: number] | false> = {
      ArrowDown: at === rows.length - 1 && offset < last && [offset + limit, 0],
      ArrowUp: at === 0 && offset > 0 && [offset - limit, -1],
      PageDown: offset < last ? [offset + limit, 0] : [last, -1],
      PageUp: [Math.max(0, offset - limit), 0],
      Home: [0, 0],
      End: [last, -1],
    };
    const move = moves[event.key];
    if (!move || at < 0 || event.altKey || event.ctrlKey || event.metaKey) return;
    consume(event);
    const [to, row] = move;
    if (to === offset) return rows.at(row)?.focus();
    landing.current = row;
    onTurn(to);
  };
  return { ref, onKeyDown };
}
